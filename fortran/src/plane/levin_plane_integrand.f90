!> One of the integrands of a call: one component of f, against one member's oscillator.
module levin_plane_integrand
   use levin_kinds, only: wp
   use levin_oscillator, only: factor, oscillator
   use levin_problem, only: layout, make_layout
   implicit none (type, external)
   private
   public :: choose_integrand, own_values

   !> Stand for columns that the caller does not fill.
   integer, parameter :: x_column = 0, zero_column = -1

   type, public :: integrand
      type(oscillator) :: w  !! a factor of x itself has x as one more function g
      type(layout) :: columns
      integer :: component = 0
      integer, allocatable :: sources(:)  !! of each column, among the caller's
   end type integrand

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
