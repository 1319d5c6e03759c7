!     gfortran modern.f90 $(pkg-config --cflags --libs levin)

module example_integrands
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use levin, only: levin_integrand
   implicit none (type, external)
   private
   public :: wp, reciprocal

   !> An integrand with data of its own: f = exp(-x/length) and g = x.
   type, extends(levin_integrand), public :: decay
      real(wp) :: length
   contains
      procedure :: evaluate
   end type decay

contains

   !> Without data, a plain subroutine serves. This f is infinite at 0, and that is allowed.
   subroutine reciprocal(x, f, g)
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      f = 1/x
      g = x
   end subroutine reciprocal

   subroutine evaluate(self, x, f, g)
      class(decay), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      f = exp(-x/self%length)
      g = x
   end subroutine evaluate
end module example_integrands

program modern
   use example_integrands, only: wp, reciprocal, decay
   use levin, only: levin_quad, levin_sweep, levin_start, levin_nodes, levin_values, levin_finish, levin_handle, &
      levin_result, levin_cos, levin_sin, levin_bessel_j, levin_success, levin_diverges_at_a
   implicit none (type, external)

   real(wp), parameter :: pi = acos(-1.0_wp), infinite = huge(pi)
   real(wp), parameter :: omega(*) = [1.0_wp, 1.0e3_wp, 1.0e6_wp]
   type(levin_result) :: outcome, transform(size(omega))
   integer :: k

   call show("sin x/x", levin_quad(reciprocal, 0.0_wp, infinite, weight=levin_sin), pi/2)

   outcome = levin_quad(reciprocal, 0.0_wp, infinite, weight=levin_cos)
   if (outcome%status /= levin_diverges_at_a) error stop "cos x/x should diverge at 0"

   transform = levin_sweep(decay(length=0.5_wp), 0.0_wp, infinite, omega, linear=.true., weight=levin_bessel_j, &
      order=0.0_wp, rtol=1.0e-10_wp)
   do k = 1, size(omega)
      call show("exp(-2x) J0(omega x)", transform(k), 1/hypot(2.0_wp, omega(k)))
   end do

   call show("sin(pi/x)/x**2", by_reverse_communication(), 2/pi)

contains

   !> The caller keeps the loop, and needs no callback.
   type(levin_result) function by_reverse_communication() result(found)
      type(levin_handle) :: handle
      real(wp), allocatable :: x(:)

      call levin_start(handle, 1.0_wp, infinite, weight=levin_sin)
      do
         call levin_nodes(handle, x)
         if (size(x) == 0) exit
         call levin_values(handle, f=cmplx(1/x**2, kind=wp), g=pi/x)
      end do
      call levin_finish(handle, found)
   end function by_reverse_communication

   subroutine show(name, found, exact)
      character(*), intent(in) :: name
      type(levin_result), intent(in) :: found
      real(wp), intent(in) :: exact

      print "(a22, es23.15, a, es8.1)", name, found%integral%re, "  error", found%error
      if (found%status /= levin_success .or. abs(found%integral - exact) > found%error) error stop "wrong"
   end subroutine show
end program modern
