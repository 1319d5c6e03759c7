! A product of weights, a plan and a double integral, each as a levin_integral.
!
!     gfortran described.f90 $(pkg-config --cflags --libs levin)
module described_model
   use, intrinsic :: iso_fortran_env, only: real64
   use levin, only: levin_want_integrand, levin_want_y_from, levin_want_y_to
   implicit none (type, external)
   private
   public :: damped, aperture

   real(real64), public :: damping = 1

contains

   subroutine damped(want, x, y, f, g)
      integer, intent(in) :: want
      real(real64), intent(in) :: x(:), y(:)
      complex(real64), intent(inout) :: f(:, :), g(:, :)

      f(1, :) = exp(-damping*x)
   end subroutine damped

   subroutine aperture(want, x, y, f, g)
      integer, intent(in) :: want
      real(real64), intent(in) :: x(:), y(:)
      complex(real64), intent(inout) :: f(:, :), g(:, :)

      select case (want)
      case (levin_want_y_from)
         f(1, :) = -sqrt(1 - x**2)
      case (levin_want_y_to)
         f(1, :) = sqrt(1 - x**2)
      case (levin_want_integrand)
         f(1, :) = 1
         g(1, :) = 0.6_real64*x + 0.8_real64*y
      case default
         error stop "there is no equation"
      end select
   end subroutine aperture
end module described_model

program described
   use, intrinsic :: iso_fortran_env, only: real64
   use described_model, only: damping, damped, aperture
   use levin, only: levin_integral, levin_result, levin_set, levin_add_factor, levin_solve, levin_from, levin_to, &
      levin_rtol, levin_keep_plan, levin_curved, levin_bessel_j, levin_cos, levin_expi, levin_success
   implicit none (type, external)

   call fit()
   call diffract()

contains

   !> exp(-px) J0(kx) cos 5x at three k, for one p after another.
   subroutine fit()
      real(real64), parameter :: k(3) = [1, 10, 1000]
      type(levin_integral) :: transform
      type(levin_result), allocatable :: found(:)
      integer :: step

      call levin_set(transform, levin_from, 0)
      call levin_set(transform, levin_to, huge(k))
      call levin_set(transform, levin_rtol, 1e-8_real64)
      call levin_set(transform, levin_keep_plan, .true.)
      call levin_add_factor(transform, levin_bessel_j, scales=k, order=0.0_real64)
      call levin_add_factor(transform, levin_cos, scales=[5.0_real64])
      do step = 1, 2
         damping = step
         call levin_solve(transform, damped, found)
         call show("exp(-px) J0(kx) cos 5x", found, real(1/sqrt(cmplx(damping, 5, real64)**2 + k**2), real64))
      end do
   end subroutine fit

   !> A plane wave over the unit disc.
   subroutine diffract()
      real(real64), parameter :: k(1) = 40, pi = acos(-1.0_real64)
      type(levin_integral) :: pattern
      type(levin_result), allocatable :: found(:)

      call levin_set(pattern, levin_from, -1)
      call levin_set(pattern, levin_to, 1)
      call levin_set(pattern, levin_curved, .true.)
      call levin_add_factor(pattern, levin_expi, g=1, scales=k)
      call levin_solve(pattern, aperture, found)
      call show("a round aperture", found, 2*pi*bessel_j1(k)/k)
   end subroutine diffract

   subroutine show(name, found, exact)
      character(*), intent(in) :: name
      type(levin_result), intent(in) :: found(:)
      real(real64), intent(in) :: exact(:)
      integer :: n

      print "(a24, es24.15, '  error', es9.1)", (name, found(n)%integral%re, found(n)%error, n=1, size(found))
      if (any(found%status /= levin_success .or. abs(found%integral - exact) > found%error)) error stop
   end subroutine show
end program described
