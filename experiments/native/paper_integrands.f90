!> The paper's integrals I5 to I9 and I22, as a Fortran caller would write them.
module paper_integrands
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use levin, only: levin_integrand
   implicit none (type, external)
   private

   type, extends(levin_integrand), public :: paper_integrand
      integer :: number  !! 5 for I5, and so on
      real(wp) :: lambda
      integer :: m
   contains
      procedure :: evaluate
      procedure :: limits
   end type paper_integrand

contains

   subroutine evaluate(self, x, f, g)
      class(paper_integrand), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)
      real(wp), parameter :: pi = acos(-1.0_wp)

      select case (self%number)
      case (5)
         f = x*exp(-x)
         g = self%lambda*x**2
      case (6)
         f = 1 + x**2
         g = self%lambda*x**2
      case (7)
         f = 1
         g = self%lambda*x**2
      case (8)
         f = 1/(0.01_wp + x**4)
         g = self%lambda*x**4
      case (9)
         f = cos(x)/(1 + x**2)
         g = self%lambda*x**self%m
      case default
         f = 1/(1 + x**2)
         g = self%lambda*cos(pi/2*self%m*x)**2
      end select
   end subroutine evaluate

   pure function limits(self)
      class(paper_integrand), intent(in) :: self
      real(wp) :: limits(2)

      limits = [-1, 1]
      if (self%number == 5) limits = [0, 1]
      if (self%number == 7) limits = [-4, 4]
   end function limits
end module paper_integrands
