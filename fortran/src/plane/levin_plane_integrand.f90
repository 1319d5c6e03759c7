!> One of the integrands of a call: one component of f, against one member's oscillator.
module levin_plane_integrand
   use levin_kinds, only: wp
   use levin_oscillator, only: factor, oscillator, is_trigonometric
   use levin_problem, only: layout, make_layout
   implicit none (type, external)
   private
   public :: choose_integrand, own_values, separate, keep_whole

   !> Stand for columns that the caller does not fill.
   integer, parameter :: x_column = 0, zero_column = -1

   type, public :: integrand
      type(oscillator) :: w  !! a factor of x itself has x as one more function g
      type(layout) :: columns
      integer :: component = 0
      integer, allocatable :: sources(:)  !! of each column, among the caller's
   end type integrand

   !> A term of an integrand, as a product of waves in x alone and the rest.
   type, public :: separated
      type(factor), allocatable :: outer(:)
      integer, allocatable :: powers(:)  !! of those
      type(integrand) :: inner
   end type separated

contains

   subroutine choose_integrand(self, w, factors, given, component)
      type(integrand), intent(out) :: self
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: factors(:)
      type(layout), intent(in) :: given
      integer, intent(in) :: component
      integer :: j, extra

      self%w = w
      self%w%factors = factors
      self%component = component
      extra = merge(1, 0, any(factors%argument == 0))
      where (factors%argument == 0) self%w%factors%argument = given%arguments + 1
      self%columns = make_layout(1, given%complex_f, given%arguments + extra, given%complex_g, given%amplitudes, &
         given%spares)
      self%sources = [(j, j=component, given%f_columns, given%components), &
         (given%f_columns + j, j=1, given%arguments), (x_column, j=1, extra), &
         (j, j=given%f_columns + given%arguments + 1, given%last_argument), &
         (zero_column, j=1, merge(extra, 0, given%complex_g)), &
         (j, j=given%last_argument + component, given%columns, given%components)]
   end subroutine choose_integrand

   !> Into parts that add up to it. It stays whole unless every term has a wave in x.
   subroutine separate(self, parts)
      type(integrand), intent(in) :: self
      type(separated), allocatable, intent(out) :: parts(:)
      logical :: is_outer(size(self%w%factors))
      integer :: terms, t

      is_outer = self%sources(self%columns%f_columns + self%w%factors%argument) == x_column &
         .and. is_trigonometric(self%w%factors)
      terms = size(self%w%coefficients)
      if (allocated(self%w%forms)) terms = self%w%forms(1)%last
      if (.not. all([(any(is_outer .and. self%w%powers(:, t) > 0), t=1, terms)])) then
         call keep_whole(self, parts)
         return
      end if
      allocate (parts(terms))
      do t = 1, terms
         call take_term(parts(t), self, t, is_outer .and. self%w%powers(:, t) > 0)
      end do
   end subroutine separate

   subroutine keep_whole(self, parts)
      type(integrand), intent(in) :: self
      type(separated), allocatable, intent(out) :: parts(:)

      allocate (parts(1))
      allocate (parts(1)%outer(0), parts(1)%powers(0))
      parts(1)%inner = self
   end subroutine keep_whole

   subroutine take_term(self, whole, t, is_outer)
      type(separated), intent(inout) :: self
      type(integrand), intent(in) :: whole
      integer, intent(in) :: t
      logical, intent(in) :: is_outer(:)
      logical :: is_inner(size(is_outer))
      integer :: amplitude

      is_inner = whole%w%powers(:, t) > 0 .and. .not. is_outer
      self%outer = pack(whole%w%factors, is_outer)
      self%outer%argument = 0
      self%powers = pack(whole%w%powers(:, t), is_outer)
      self%inner%w%factors = pack(whole%w%factors, is_inner)
      self%inner%w%powers = reshape(pack(whole%w%powers(:, t), is_inner), [count(is_inner), 1])
      self%inner%w%coefficients = whole%w%coefficients(t:t)
      amplitude = 1
      if (allocated(whole%w%amplitudes)) amplitude = whole%w%amplitudes(t)
      associate (given => whole%columns)
         self%inner%columns = make_layout(1, given%complex_f, given%arguments, given%complex_g)
         self%inner%sources = [whole%sources(amplitude:given%f_columns:given%amplitudes), &
            whole%sources(given%f_columns + 1:given%last_argument)]
      end associate
   end subroutine take_term

   pure subroutine own_values(self, given, x, values)
      type(integrand), intent(in) :: self
      real(wp), intent(in) :: given(:, :), x(:)  !! point, column
      real(wp), intent(out) :: values(:, :)
      integer :: j

      do j = 1, size(self%sources)
         select case (self%sources(j))
         case (x_column)
            values(:, j) = x
         case (zero_column)
            values(:, j) = 0
         case default
            values(:, j) = given(:, self%sources(j))
         end select
      end do
   end subroutine own_values
end module levin_plane_integrand
