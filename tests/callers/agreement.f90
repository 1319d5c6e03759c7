! Prints the integrals of test_library.py's agreement test. Each line of input gives weight, order, a, b, power, rate
! and degree, for f = x**power exp((2i - 1) x) and g = rate x**degree.

module agreement_integrand
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use levin, only: levin_integrand
   implicit none (type, external)
   private

   type, extends(levin_integrand), public :: spiral
      real(wp) :: power, rate, degree
   contains
      procedure :: evaluate
   end type spiral

contains

   subroutine evaluate(self, x, f, g)
      class(spiral), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      f = x**self%power*exp((-1.0_wp, 2.0_wp)*x)
      g = self%rate*x**self%degree
   end subroutine evaluate
end module agreement_integrand

program agreement
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use agreement_integrand, only: spiral
   use levin, only: levin_quad, levin_result, levin_bessel_j
   implicit none (type, external)

   type(spiral) :: it
   type(levin_result) :: found
   real(wp) :: order, a, b
   integer :: weight, read_status

   do
      read (*, *, iostat=read_status) weight, order, a, b, it%power, it%rate, it%degree
      if (read_status /= 0) exit
      if (weight >= levin_bessel_j) then
         found = levin_quad(it, a, b, weight, order)
      else
         found = levin_quad(it, a, b, weight)
      end if
      print "(i0, 3es26.17e3)", found%status, found%integral, found%error
   end do
end program agreement
