!> The principal values Q_n of T_n(t)/(t - z) over [-1, 1], for any real z.
!>
!>     Q_0 = log |(1 - z)/(1 + z)|,   Q_1 = 2 + z Q_0,   Q_(n+1) = 2 z Q_n - Q_(n-1) + 2 I_n,   I_n = int T_n
!>
!> That recurrence is stable only for z on the panel or next to it. Further off, with 2 z = r + 1/r and |r| < 1, it
!> falls into two that are: D_n = r (D_(n+1) - 2 I_n) downwards, and then Q_n = r Q_(n-1) + D_n upwards.
module levin_cauchy_rule
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   implicit none (type, external)
   private
   public :: is_held, cauchy_moments, cauchy_gain, terms_at_pole

   !> A panel holds the poles up to this share of its width outside it. There T_23 has grown to no more than 50.
   real(wp), parameter :: holding_share = 0.01_wp
   !> Apart from the logarithm, an error in a series shows in its principal value up to this many times.
   real(wp), parameter :: quotient_gain = 4
   !> The downward recurrence forgets its start after this many times (1 + |r|)/(1 - |r|) steps.
   real(wp), parameter :: forgetting_steps = 16
   integer, parameter :: last_degree = 256

   integer :: j
   real(wp), parameter :: twice_integral(0:last_degree + 1) = [(4.0_wp/(1 - j**2), 0.0_wp, j=0, last_degree, 2)]

contains

   pure logical function is_held(offsets)
      real(wp), intent(in) :: offsets(2)  !! the panel's edges minus the pole
      is_held = max(offsets(1), -offsets(2)) <= holding_share*(offsets(2) - offsets(1))
   end function is_held

   pure real(wp) function place_of_pole(offsets) result(z)
      real(wp), intent(in) :: offsets(2)
      z = -(offsets(1) + offsets(2))/(offsets(2) - offsets(1))
   end function place_of_pole

   !> Two panels that meet at the pole both leave out the logarithm of 0. That is right if f is continuous there.
   pure real(wp) function logarithm_of(offsets, pole) result(logarithm)
      real(wp), intent(in) :: offsets(2), pole
      real(wp) :: distances(2)

      distances = merge(abs(offsets), merge(abs(pole), 1.0_wp, pole /= 0), offsets /= 0)
      logarithm = log(distances(2)/distances(1))
      ! The quotient has left the range of doubles.
      if (abs(logarithm) > -log(tiny(pole))) logarithm = log(distances(2)) - log(distances(1))
   end function logarithm_of

   !> The panel's integral is their sum with the coefficients of f; its width has cancelled.
   pure function cauchy_moments(edges, pole, low) result(q)
      real(wp), intent(in) :: edges(2), pole
      real(wp), intent(in) :: low  !! what rounding took from the pole
      real(wp) :: q(0:k - 1), offsets(2), z
      integer :: n

      offsets = (edges - pole) - low
      if (.not. is_held(offsets)) then
         q = moments_from_outside(offsets, edges(2) - edges(1))
         return
      end if
      z = place_of_pole(offsets)
      q(0) = logarithm_of(offsets, pole)
      q(1) = 2 + z*q(0)
      do n = 1, k - 2
         q(n + 1) = 2*z*q(n) + (twice_integral(n) - q(n - 1))
      end do
   end function cauchy_moments

   pure function moments_from_outside(offsets, width) result(q)
      real(wp), intent(in) :: offsets(2), width
      real(wp) :: q(0:k - 1), root, r, d
      integer :: n

      root = -sign(2*sqrt(abs(offsets(1)))*sqrt(abs(offsets(2))), offsets(1))/width  ! z - r
      r = 1/(root - (offsets(1) + offsets(2))/width)
      d = 0
      do n = min(k + 2*int(forgetting_steps/2*(1 + abs(r))/(1 - abs(r))), last_degree), k, -2
         d = r**2*d - r*twice_integral(n)
      end do
      do n = k - 1, 1, -1
         d = r*(d - twice_integral(n))
         q(n) = d
      end do
      q(0) = (d - 2)/root
      do n = 1, k - 1
         q(n) = q(n) + r*q(n - 1)
      end do
   end function moments_from_outside

   !> The error of a panel's integral over that of its series.
   pure real(wp) function cauchy_gain(offsets, logarithm) result(gain)
      real(wp), intent(in) :: offsets(2)
      real(wp), intent(in) :: logarithm  !! Q_0
      gain = abs(logarithm) + merge(quotient_gain, 0.0_wp, is_held(offsets))
   end function cauchy_gain

   !> T_n(z), for a pole that the panel holds.
   pure function terms_at_pole(offsets) result(t)
      real(wp), intent(in) :: offsets(2)
      real(wp) :: t(0:k - 1)
      integer :: n

      t(0:1) = [1.0_wp, place_of_pole(offsets)]
      do n = 1, k - 2
         t(n + 1) = 2*t(1)*t(n) - t(n - 1)
      end do
   end function terms_at_pole
end module levin_cauchy_rule
