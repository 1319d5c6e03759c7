!> An integrator for a compiled caller: a complex f and a real g against one weight, at one scale or several.
!>
!> The caller holds the floating-point environment, and fills f and g at x until node_count is 0.
module levin_task
   use levin_kinds, only: wp, long, infinity
   use levin_integrator, only: integrator, start, copy_nodes, advance, skip_pauses, refuse, point_at_special
   use levin_oscillator, only: factor, kind_expi, kind_cos, kind_sin
   use levin_problem, only: options, layout, make_layout, method_auto
   use levin_resources, only: has_room
   use levin_run, only: bytes_per_answer
   use levin_special, only: special_function, build_special, kind_bessel_j, kind_bessel_y
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   implicit none (type, external)
   private
   public :: is_bessel, as_limit, start_task, advance_task, refuse_task

   !> By the public numbers of the weights.
   integer, parameter :: kind_of(0:4) = [kind_expi, kind_cos, kind_sin, kind_bessel_j, kind_bessel_y]
   !> For x, f and g, and the columns made from them.
   integer(long), parameter :: bytes_per_node = 56

   !> The integral as the caller states it, unchecked.
   type, public :: request
      real(wp) :: a, b
      integer :: weight = 0
      real(wp) :: order = 0  !! of a Bessel weight
      type(options) :: settings
      logical :: linear = .false.  !! g is x itself, free of rounding, and the caller's values of g are not read
   end type request

   type, public :: task
      type(request) :: asked  !! set before start_task
      integer :: node_count = 0  !! 0 once finished
      real(wp), allocatable :: x(:), g(:)
      complex(wp), allocatable :: f(:)
      type(integrator) :: driver
      real(wp), allocatable, private :: values(:)
      type(special_function), allocatable, private :: bessel
      logical, private :: complex_f = .false.
   end type task

contains

   elemental logical function is_bessel(weight)
      integer, intent(in) :: weight
      is_bessel = weight > kind_sin .and. weight <= ubound(kind_of, 1)
   end function is_bessel

   subroutine start_task(self, points, scales)
      type(task), intent(inout), target :: self
      real(wp), intent(in), optional :: points(:)
      real(wp), intent(in), optional :: scales(:)  !! of g, for a sweep
      real(wp) :: none(0)
      integer :: members, status

      members = 1
      if (present(scales)) members = size(scales)
      call prepare_weight(self, members, status)
      if (status /= levin_success) then
         call refuse(self%driver, status)
         return
      end if
      associate (asked => self%asked, stated => self%driver%asked)
         stated%settings = asked%settings
         stated%a = [as_limit(asked%a)]
         stated%b = [as_limit(asked%b)]
         allocate (stated%w%coefficients(1), source=(1.0_wp, 0.0_wp))
         allocate (stated%w%powers(1, 1), source=1)
         allocate (stated%members(1, members, 1), source=factor(kind_of(asked%weight), merge(0, 1, asked%linear)))
         if (present(scales)) stated%members(1, :, 1)%scale = scales
      end associate
      if (allocated(self%bessel)) call point_at_special(self%driver, self%bessel)
      ! The published method costs the same for a real f, and must not pay for a restart.
      self%complex_f = self%asked%settings%method /= method_auto
      if (present(points)) then
         call start(self%driver, points)
      else
         call start(self%driver, none)
      end if
      call fetch_nodes(self)
   end subroutine start_task

   subroutine prepare_weight(self, members, status)
      type(task), intent(inout) :: self
      integer, intent(in) :: members
      integer, intent(out) :: status

      status = levin_invalid_input
      if (self%asked%weight < lbound(kind_of, 1) .or. self%asked%weight > ubound(kind_of, 1) .or. members == 0) return
      status = levin_success
      if (members > 1 .or. is_bessel(self%asked%weight)) then
         if (.not. has_room(members, bytes_per_answer)) status = levin_out_of_memory
      end if
      if (status /= levin_success .or. .not. is_bessel(self%asked%weight)) return
      allocate (self%bessel)
      call build_special(self%bessel, kind_of(self%asked%weight), self%asked%order, 0.0_wp, .false., .false., status)
   end subroutine prepare_weight

   !> Fortran 77 cannot write an infinity, so the largest number stands for one.
   elemental real(wp) function as_limit(x)
      real(wp), intent(in) :: x
      as_limit = merge(sign(infinity, x), x, abs(x) == huge(x))
   end function as_limit

   subroutine fetch_nodes(self)
      type(task), intent(inout) :: self
      integer, parameter :: most_columns = 3
      integer :: n

      call skip_pauses(self%driver)
      n = self%driver%node_count
      if (allocated(self%x)) then
         if (size(self%x) < n) deallocate (self%x, self%f, self%g, self%values)
      end if
      if (n > 0 .and. .not. allocated(self%x)) then
         if (has_room(n, bytes_per_node)) then
            allocate (self%x(n), self%f(n), self%g(n), self%values(most_columns*n))
         else
            call refuse(self%driver, levin_out_of_memory)
         end if
      end if
      self%node_count = self%driver%node_count
      if (self%node_count > 0) call copy_nodes(self%driver, self%x)
   end subroutine fetch_nodes

   !> f counts as real until it shows an imaginary part.
   subroutine advance_task(self, overflowed)
      type(task), intent(inout), target :: self
      logical, intent(in) :: overflowed  !! while f and g were computed
      type(layout) :: columns
      integer :: n

      n = self%node_count
      if (.not. self%complex_f) self%complex_f = has_imaginary_part(n, self%f)
      columns = make_layout(1, self%complex_f, merge(0, 1, self%asked%linear), .false.)
      self%values(:n) = real(self%f(:n), wp)
      if (self%complex_f) self%values(n + 1:2*n) = aimag(self%f(:n))
      if (.not. self%asked%linear) self%values(columns%f_columns*n + 1:columns%columns*n) = self%g(:n)
      if (allocated(self%bessel)) call point_at_special(self%driver, self%bessel)
      call advance(self%driver, columns, self%values, merge(1, 0, overflowed))
      call fetch_nodes(self)
   end subroutine advance_task

   !> NaN counts. The bits are joined rather than compared so that the loop vectorises.
   pure logical function has_imaginary_part(n, f)
      integer, intent(in) :: n
      complex(wp), intent(in) :: f(n)
      integer(long) :: bits
      integer :: i

      bits = 0
      do i = 1, n
         bits = ior(bits, transfer(aimag(f(i)), bits))
      end do
      has_imaginary_part = iand(bits, huge(bits)) /= 0
   end function has_imaginary_part

   !> Ends the task as invalid input, unless it has run out of memory.
   pure subroutine refuse_task(self)
      type(task), intent(inout) :: self

      if (self%driver%status /= levin_out_of_memory) call refuse(self%driver, levin_invalid_input)
      self%node_count = 0
   end subroutine refuse_task
end module levin_task
