!> Elementary pieces that the intrinsic functions give too inaccurately.
module levin_special_math
   use, intrinsic :: iso_c_binding, only: c_double
   use levin_kinds, only: wp, eps, pi
   implicit none (type, external)
   private
   public :: expm1, is_integer, half_turns, half_step_gamma_ratio, log_gamma_ratio, times_exp

   interface
      pure real(c_double) function expm1(x) bind(c, name="expm1")
         import :: c_double
         implicit none (type, external)
         real(c_double), value, intent(in) :: x
      end function expm1
      pure real(c_double) function log1p(x) bind(c, name="log1p")
         import :: c_double
         implicit none (type, external)
         real(c_double), value, intent(in) :: x
      end function log1p
   end interface

   !> From here on, the terms kept of the two asymptotic series below leave less than 1e-17.
   real(wp), parameter :: asymptotic_start = 24

contains

   elemental logical function is_integer(x)
      real(wp), intent(in) :: x

      is_integer = x == aint(x)
   end function is_integer

   !> exp(i pi (a + b)), with the sum taken exactly: each part has full relative accuracy, and zeros are exact.
   pure complex(wp) function half_turns(a, b)
      real(wp), intent(in) :: a, b
      complex(wp), parameter :: quarter_turn(0:3) = [(1, 0), (0, 1), (-1, 0), (0, -1)]
      real(wp) :: total, part_of_b, lost, quarters, rest

      total = a + b
      part_of_b = total - a
      lost = (a - (total - part_of_b)) + (b - part_of_b)
      quarters = anint(2*total)
      rest = pi*((total - quarters/2) + lost)
      half_turns = quarter_turn(int(modulo(quarters, 4.0_wp)))*cmplx(cos(rest), sin(rest), wp)
   end function half_turns

   !> Gamma((z + 1)/2)/Gamma(z/2 + 1) for z > -1.
   pure real(wp) function half_step_gamma_ratio(z) result(ratio)
      real(wp), intent(in) :: z
      !> The Euler numbers E_2k over 4k.
      real(wp), parameter :: series(7) = [-1/4.0_wp, 5/8.0_wp, -61/12.0_wp, 1385/16.0_wp, -50521/20.0_wp, &
                                          2702765/24.0_wp, -199360981/28.0_wp]
      real(wp) :: logarithm, v
      integer :: steps, k

      steps = ceiling(max(asymptotic_start - z, 0.0_wp)/2)
      v = 2*z + (4*steps + 1)
      logarithm = 0
      do k = size(series), 1, -1
         logarithm = (logarithm + series(k))/v**2
      end do
      ratio = 2/sqrt(v)*exp(logarithm)
      do k = steps, 1, -1
         ratio = ratio + ratio/(z + (2*k - 1))
      end do
   end function half_step_gamma_ratio

   !> log(Gamma(x + step)/Gamma(x)), without the cancellation of two large logarithms.
   pure subroutine log_gamma_ratio(x, step, ratio, error)
      real(wp), intent(in) :: x  !! positive
      real(wp), intent(in) :: step  !! not negative
      real(wp), intent(out) :: ratio
      real(wp), intent(out) :: error  !! a bound on the absolute error of the ratio
      real(wp) :: shifted, recurrence
      integer :: steps, k

      steps = ceiling(max(asymptotic_start - x, 0.0_wp))
      shifted = x + steps
      recurrence = 0
      do k = steps - 1, 0, -1
         recurrence = recurrence + log1p(step/(x + k))
      end do
      ratio = (shifted - 0.5_wp)*log1p(step/shifted) + step*(log(shifted + step) - 1) &
              + (stirling_remainder(shifted + step) - stirling_remainder(shifted))
      error = 2*eps*(ratio + recurrence)
      ratio = ratio - recurrence
   end subroutine log_gamma_ratio

   !> The sum in DLMF 5.11.1.
   pure real(wp) function stirling_remainder(x) result(remainder)
      real(wp), intent(in) :: x
      real(wp), parameter :: series(5) = [1/12.0_wp, -1/360.0_wp, 1/1260.0_wp, -1/1680.0_wp, 1/1188.0_wp]
      integer :: k

      remainder = 0
      do k = size(series), 1, -1
         remainder = remainder/x**2 + series(k)
      end do
      remainder = remainder/x
   end function stirling_remainder

   !> x exp(power), leaving the range of doubles only if the product does. Zero stays zero for any power.
   elemental real(wp) function times_exp(x, power)
      real(wp), intent(in) :: x, power
      real(wp) :: root

      times_exp = x
      if (x == 0 .or. power == 0) return
      root = exp(power/2)
      times_exp = (x*root)*root
   end function times_exp
end module levin_special_math
