!> An integral as a compiled caller describes it, one setting at a time. It is plain data, safe to copy.
module levin_description
   use levin_kinds, only: wp, long, infinity
   use levin_described_weight, only: described_weight, check_weight
   use levin_oscillator, only: kind_pole
   use levin_problem, only: options
   use levin_statement, only: most_points
   use levin_task, only: as_limit
   implicit none (type, external)
   private
   public :: apply_setting, check_description, is_double, range_count, result_count, f_rows

   !> The public numbers of the settings.
   integer, parameter :: key_from = 1, key_to = 2, key_points = 3, key_y_from = 4, key_y_to = 5, key_atol = 6, &
      key_rtol = 7, key_max_panels = 8, key_components = 9, key_curved = 10, key_regularize = 11, key_probe = 12, &
      key_principal = 13, key_keep_plan = 14

   type, public :: description
      type(described_weight) :: w
      type(options) :: settings
      logical :: has_budget = .false.
      integer :: components = 1
      real(wp), allocatable :: a(:), b(:), points(:)
      real(wp), allocatable :: c, d  !! the limits in y
      logical :: curved = .false., keeps_plan = .false.
   end type description

contains

   pure subroutine apply_setting(self, key, values, fault)
      type(description), intent(inout) :: self
      integer, intent(in) :: key
      real(wp), intent(in) :: values(:)
      character(:), allocatable, intent(out) :: fault  !! here and below, allocated only if the input is refused

      if (key < key_from .or. key > key_keep_plan) then
         fault = "there is no such setting"
      else if (.not. all(values <= infinity)) then
         fault = "a setting is NaN"
      else if (key == key_points) then
         self%points = values
      else if (size(values) == 0 .or. (size(values) > 1 .and. key > key_to)) then
         fault = "levin_from and levin_to take one value or more, and the other settings but levin_points take one"
      else if (key == key_from) then
         self%a = as_limit(values)
      else if (key == key_to) then
         self%b = as_limit(values)
      else if (key < key_curved) then
         call apply_number(self, key, values(1), fault)
      else if (values(1) == 0 .or. values(1) == 1) then
         call apply_switch(self, key, values(1) == 1)
      else
         fault = "a switch is 0 or 1"
      end if
   end subroutine apply_setting

   pure subroutine apply_number(self, key, value, fault)
      type(description), intent(inout) :: self
      integer, intent(in) :: key
      real(wp), intent(in) :: value
      character(:), allocatable, intent(out) :: fault

      if (key >= key_atol .and. value < 0) fault = "a tolerance is negative"
      if (key >= key_max_panels .and. (value < 1 .or. value > huge(0) .or. value /= aint(value))) then
         fault = "levin_max_panels and levin_components are whole numbers from 1"
      end if
      if (allocated(fault)) return
      select case (key)
      case (key_y_from)
         self%c = as_limit(value)
      case (key_y_to)
         self%d = as_limit(value)
      case (key_atol)
         self%settings%atol = value
      case (key_rtol)
         self%settings%rtol = value
      case (key_max_panels)
         self%settings%max_panels = nint(value)
         self%has_budget = .true.
      case default
         self%components = nint(value)
      end select
   end subroutine apply_number

   pure subroutine apply_switch(self, key, is_on)
      type(description), intent(inout) :: self
      integer, intent(in) :: key
      logical, intent(in) :: is_on

      select case (key)
      case (key_curved)
         self%curved = is_on
      case (key_regularize)
         self%settings%regularize = is_on
      case (key_probe)
         self%settings%probe = is_on
      case (key_principal)
         self%settings%principal = is_on
      case default
         self%keeps_plan = is_on
      end select
   end subroutine apply_switch

   !> Once it is complete.
   pure subroutine check_description(self, fault)
      type(description), intent(inout) :: self
      character(:), allocatable, intent(out) :: fault

      call check_weight(self%w, fault)
      if (.not. allocated(self%points)) allocate (self%points(0))
      if (.not. (allocated(self%a) .and. allocated(self%b))) then
         fault = "levin_from and levin_to must be set"
      else if (min(size(self%a), size(self%b)) > 1 .and. size(self%a) /= size(self%b)) then
         fault = "levin_from and levin_to need equally many values, unless one has a single value"
      else if (real(self%components, wp)*max(real(self%w%members, wp)*range_count(self), 1.0_wp*self%w%amplitudes) &
         > huge(0)) then
         fault = "the results could not be counted in an integer"
      else if (size(self%points, kind=long)*self%components > most_points) then
         fault = "there are too many points, for so many components"
      else if (is_double(self)) then
         call check_double(self, fault)
      end if
   end subroutine check_description

   pure subroutine check_double(self, fault)
      type(description), intent(in) :: self
      character(:), allocatable, intent(inout) :: fault

      if (.not. all([allocated(self%c), allocated(self%d)] .neqv. self%curved)) then
         fault = "a double integral needs both levin_y_from and levin_y_to, or else levin_curved"
      else if (range_count(self) > 1 .or. size(self%points) > 0) then
         fault = "a double integral has one range, and no points"
      else if (self%settings%regularize .or. self%settings%principal) then
         fault = "a double integral takes neither levin_regularize nor levin_principal"
      else if (any(self%w%factors%y%kind == kind_pole)) then
         fault = "a double integral takes no Cauchy factor"
      end if
   end subroutine check_double

   pure logical function is_double(self)
      type(description), intent(in) :: self
      is_double = self%curved .or. allocated(self%c) .or. allocated(self%d)
   end function is_double

   pure integer function range_count(self)
      type(description), intent(in) :: self
      range_count = max(size(self%a), size(self%b))
   end function range_count

   pure integer function result_count(self)
      type(description), intent(in) :: self
      result_count = self%components*self%w%members*range_count(self)
   end function result_count

   !> The values of f at one node: the components of the first amplitude, then those of the next.
   pure integer function f_rows(self)
      type(description), intent(in) :: self
      f_rows = self%components*self%w%amplitudes
   end function f_rows
end module levin_description
