! Prints the integrals of test_library.py's agreement test. Each line of input gives weight, order, a, b, power, rate,
! degree and shape, for g = rate x**degree and the f of that shape.

module agreement_integrand
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use levin, only: levin_integrand
   implicit none (type, external)
   private

   type, extends(levin_integrand), public :: spiral
      real(wp) :: power, rate, degree
      integer :: shape
   contains
      procedure :: evaluate
   end type spiral

contains

   subroutine evaluate(self, x, f, g)
      class(spiral), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      select case (self%shape)
      case (1)
         f = cosh(x)**self%power
      case (2)
         f = 1/log(1 + exp(x))
      case (3)
         f = merge(1/(1 + x)**2, 0.0_wp, x < 700) + 1/cosh(x)
      case (4)
         f = x**self%power
      case (5)
         f = exp(cos(x))*sin(sin(x))*x**self%power
      case default
         f = x**self%power*exp((-1.0_wp, 2.0_wp)*x)
      end select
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
      read (*, *, iostat=read_status) weight, order, a, b, it%power, it%rate, it%degree, it%shape
      if (read_status /= 0) exit
      if (weight >= levin_bessel_j) then
         found = levin_quad(it, a, b, weight, order)
      else
         found = levin_quad(it, a, b, weight)
      end if
      print "(i0, 3es26.17e3)", found%status, found%integral, found%error
   end do
end program agreement
