!> The integrands of the tests of the public interfaces, and the check of a result against its closed form.
module integrands
   use, intrinsic :: iso_fortran_env, only: wp => real64, int64
   use checks, only: check, check_close
   use levin, only: levin_integrand, levin_result, levin_success
   implicit none (type, external)
   private
   public :: wp, check_result, fourier_of_decay, hankel_of_decay

   real(wp), parameter, public :: pi = acos(-1.0_wp)
   real(wp), parameter, public :: infinity = transfer(shiftl(2047_int64, 52), 1.0_wp)
   real(wp), parameter, public :: nan = transfer(shiftl(4095_int64, 51), 1.0_wp)
   complex(wp), parameter, public :: i = (0.0_wp, 1.0_wp)
   real(wp), parameter, public :: feature = 0.3_wp  !! never an edge under bisection
   real(wp), parameter, public :: sliver_end = feature + 1.0e-6_wp  !! no first sample falls in the sliver

   integer, parameter, public :: one = 1, decay = 2, spiral = 3, gaussian = 4, step = 5, kink = 6, power = 7, &
      log_decay = 8, power_at_feature = 9, half_nan = 10, step_with_sliver = 11, spike = 12

   !> One of the amplitudes above, and the phase rate * (x - centre)**degree.
   type, extends(levin_integrand), public :: sample
      integer :: amplitude
      real(wp) :: rate = 1
      integer :: degree = 1
      real(wp) :: centre = 0
      real(wp) :: exponent = 0  !! of the two power amplitudes
   contains
      procedure :: evaluate
   end type sample

contains

   subroutine evaluate(self, x, f, g)
      class(sample), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      g = self%rate*(x - self%centre)**self%degree
      select case (self%amplitude)
      case (decay)
         f = exp(-x)
      case (spiral)
         f = exp((1 + 2*i)*x)
      case (gaussian)
         f = exp(-x**2)
      case (step)
         f = merge(1, 0, x > feature)
      case (kink)
         f = max(x - feature, 0.0_wp)
      case (power)
         f = x**self%exponent
      case (log_decay)
         f = log(x)*exp(-x)
      case (power_at_feature)
         f = abs(x - feature)**self%exponent
      case (half_nan)
         f = merge(nan, 1.0_wp, x > feature)
      case (step_with_sliver)
         f = cmplx(merge(1, 0, x > feature), merge(1, 0, x > feature .and. x < sliver_end), wp)
      case (spike)
         f = exp(-(1.0e6_wp*(x - feature))**2)
      case default
         f = 1
      end select
   end subroutine evaluate

   !> The result succeeds, its error covers the true one, and that error is small enough to mean something.
   subroutine check_result(outcome, expected, largest_error, name)
      type(levin_result), intent(in) :: outcome
      complex(wp), intent(in) :: expected  !! a closed form, good to a few roundings
      real(wp), intent(in) :: largest_error  !! relative
      character(*), intent(in) :: name

      call check(outcome%status == levin_success, name//": succeeds")
      call check_close(outcome%integral, expected, outcome%error + 4*epsilon(1.0_wp)*abs(expected), name//": value")
      call check_close(outcome%error, 0.0_wp, largest_error*abs(expected), name//": reported error")
   end subroutine check_result

   !> The integral of exp(-x) exp(i omega x) over the half line.
   elemental complex(wp) function fourier_of_decay(omega)
      real(wp), intent(in) :: omega
      fourier_of_decay = 1/(1 - i*omega)
   end function fourier_of_decay

   !> The integral of exp(-x) J_order(omega x) over the half line.
   elemental complex(wp) function hankel_of_decay(order, omega)
      real(wp), intent(in) :: order, omega
      hankel_of_decay = (omega/(1 + hypot(1.0_wp, omega)))**order/hypot(1.0_wp, omega)
   end function hankel_of_decay
end module integrands
