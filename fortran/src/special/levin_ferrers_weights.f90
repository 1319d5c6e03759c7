!> The Ferrers functions P and Q of any real degree nu and order mu, as mixtures of the solutions of one table.
!>
!> L = max(nu, -nu - 1) and M = |mu| give the same equation. Its recessive solution u is a multiple of P_L^(-M).
!> N**2 = (nu + 1/2) Gamma(nu - mu + 1)/Gamma(nu + mu + 1) is the normalisation.
!>
!> If L - M > -1/2, theta = (L - M + 1) pi/2 at x = 0, and with R = Gamma(L + M + 1)/Gamma(L - M + 1)
!>    P_L^(-M) = sqrt(2/(pi R)) u,  Q_L^(-M) = sqrt(pi/(2R)) v;  order +M has R for 1/R and theta + M pi for theta.
!> Otherwise nothing oscillates, theta = pi/4 at x = 0, and with G = Gamma(L + M + 1) Gamma(M - L)
!>    P_L^(-M)(x) = sqrt(2/G) u,  P_L^(-M)(-x) = sqrt(2/G) v.
!> The other functions follow from the connection formulas of DLMF 14.9. Sums of sines and cosines are written as
!> products: a weight that vanishes must do so exactly, since it may multiply a huge solution.
module levin_ferrers_weights
   use levin_kinds, only: wp, eps, pi, imaginary_unit
   use levin_special_math, only: half_turns, log_gamma_ratio
   use levin_special_family, only: mixture
   implicit none (type, external)
   private
   public :: is_ferrers_defined, has_waves, ferrers_weights

   !> The weights of a mixture, as cosine + i sine: on the right, on the left and about the centre.
   type :: weight_set
      complex(wp) :: right, left, centre
      real(wp) :: cancelled = 0  !! the size of terms that may have cancelled in the sines of the two sides
      real(wp) :: log_scale = 0, log_scale_error = 0
   end type weight_set

contains

   pure logical function is_ferrers_defined(nu, mu, is_q, normalized) result(defined)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized

      defined = .not. (is_q .and. gamma_sign(nu, mu) == 0)
      if (normalized) defined = (nu + 0.5_wp)*gamma_sign(nu, mu)*gamma_sign(nu, -mu) > 0
   end function is_ferrers_defined

   !> The sign of Gamma(a + b + 1), or 0 at a pole.
   pure integer function gamma_sign(a, b)
      real(wp), intent(in) :: a, b
      !> Only a vanishing a or b comes this close to a pole, and the weights would overflow there.
      real(wp), parameter :: least_sine = 1e-290_wp
      real(wp) :: sine

      gamma_sign = 1
      if (a + b > -0.5_wp) return
      sine = -aimag(half_turns(a, b))
      gamma_sign = merge(0, nint(sign(1.0_wp, sine)), abs(sine) < least_sine)
   end function gamma_sign

   pure logical function has_waves(degree, order)
      real(wp), intent(in) :: degree, order  !! L and M

      has_waves = degree - order > -0.5_wp
   end function has_waves

   pure subroutine ferrers_weights(nu, mu, is_q, normalized, right, left, centre)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized
      type(mixture), intent(out) :: right, left, centre  !! as in a symmetric well
      type(weight_set) :: weights
      real(wp) :: degree, error

      degree = max(nu, -nu - 1)
      if (has_waves(degree, abs(mu))) then
         weights = oscillating_weights(nu, mu, is_q, normalized)
      else
         weights = monotone_weights(nu, mu, is_q, normalized)
      end if
      error = 4*eps + weights%log_scale_error
      right = as_mixture(weights%right, weights%log_scale, error)
      left = as_mixture(weights%left, weights%log_scale, error)
      centre = as_mixture(weights%centre, weights%log_scale, error)
      right%sine_error = right%sine_error + error*weights%cancelled
      left%sine_error = left%sine_error + error*weights%cancelled
   end subroutine ferrers_weights

   pure type(mixture) function as_mixture(weights, log_scale, error)
      complex(wp), intent(in) :: weights
      real(wp), intent(in) :: log_scale
      real(wp), intent(in) :: error  !! relative

      as_mixture = mixture(aimag(weights), real(weights), error*abs(aimag(weights)), error*abs(real(weights)), &
                           log_scale)
   end function as_mixture

   !> The weights of cos(theta + shift pi), or of the sine, given that theta = (L - M + 1) pi/2 - psi.
   pure type(weight_set) function shifted_wave(degree, order, is_shifted, is_cosine) result(weights)
      real(wp), intent(in) :: degree, order  !! L and M
      logical, intent(in) :: is_shifted  !! the shift is M, or else 0
      logical, intent(in) :: is_cosine
      complex(wp) :: quarter
      real(wp) :: shift

      shift = merge(order, 0.0_wp, is_shifted)
      quarter = merge((1.0_wp, 0.0_wp), -imaginary_unit, is_cosine)
      weights%right = conjg(quarter*half_turns(shift, 0.0_wp))
      weights%left = -quarter*half_turns(degree, shift - order)
      weights%centre = imaginary_unit*quarter*half_turns(degree/2, shift - order/2)
   end function shifted_wave

   !> The weights of Q of degree -L - 1, on the scale on which those of degree L have size 1 (DLMF 14.9.6).
   pure type(weight_set) function reflected_q(degree, order, is_positive) result(weights)
      real(wp), intent(in) :: degree, order  !! L and M
      logical, intent(in) :: is_positive  !! the order is +M
      complex(wp) :: degree_turn, order_turn, total, gap, half_total, half_gap
      real(wp) :: even, odd

      degree_turn = half_turns(degree, 0.0_wp)
      order_turn = half_turns(order, 0.0_wp)
      total = half_turns(degree, order)
      gap = half_turns(degree, -order)
      half_total = half_turns(degree/2, order/2)
      half_gap = half_turns(degree/2, -order/2)
      even = half_total%re*half_gap%re
      odd = half_total%im*half_gap%im
      if (is_positive) then
         weights%right = cmplx(order_turn%re, -order_turn%im - 2*degree_turn%re/gap%im, wp)
         weights%left = cmplx(degree_turn%re, -degree_turn%im - 2*degree_turn%re*gap%re/gap%im, wp)
         weights%centre = cmplx(-even/half_gap%im, odd/half_gap%re, wp)
         weights%cancelled = 2
      else
         weights%right = cmplx(gap%im, -2*degree_turn%re*order_turn%re, wp)/total%im
         weights%left = cmplx(total%re*gap%im/total%im, -2*(even*(even/total%im) + odd*(odd/total%im)), wp)
         weights%centre = cmplx(-even/half_total%im, odd/half_total%re, wp)
      end if
   end function reflected_q

   pure type(weight_set) function oscillating_weights(nu, mu, is_q, normalized) result(weights)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized
      real(wp) :: degree, order, factor

      degree = max(nu, -nu - 1)
      order = abs(mu)
      if (is_q .and. nu < degree) then
         weights = reflected_q(degree, order, mu > 0)
      else
         weights = shifted_wave(degree, order, mu > 0, is_q)
      end if
      factor = merge(sqrt(pi/2), sqrt(2/pi), is_q)
      if (normalized) then
         factor = factor*sqrt(degree + 0.5_wp)
         if (nu < degree) factor = factor*sqrt(-aimag(half_turns(degree, -mu))/aimag(half_turns(degree, mu)))
      end if
      weights = weight_set(factor*weights%right, factor*weights%left, factor*weights%centre, factor*weights%cancelled)
      if (normalized) return
      call log_gamma_ratio((degree - order) + 1, 2*order, weights%log_scale, weights%log_scale_error)
      weights%log_scale = sign(0.5_wp, mu)*weights%log_scale
   end function oscillating_weights

   pure type(weight_set) function monotone_weights(nu, mu, is_q, normalized) result(weights)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized
      complex(wp) :: nu_turn, order_turn, gap_turn, half_total, half_gap
      complex(wp) :: centre  ! (mirrored + own)/2 + i (mirrored - own)/2
      real(wp) :: order, own, mirrored, factor, arguments(2)  ! own multiplies u, and mirrored v, for x > 0

      order = abs(mu)
      nu_turn = half_turns(nu, 0.0_wp)
      order_turn = half_turns(order, 0.0_wp)
      gap_turn = half_turns(nu, -order)
      half_total = half_turns(order/2, nu/2)
      half_gap = half_turns(order/2, -nu/2)
      if (mu > 0 .and. is_q) then
         own = -real(nu_turn)/2
         mirrored = real(order_turn)/2
         centre = cmplx(-half_total%im*half_gap%im, half_total%re*half_gap%re, wp)/2
      else if (mu > 0) then
         own = -aimag(nu_turn)/pi
         mirrored = aimag(order_turn)/pi
         centre = cmplx(half_total%re*half_gap%im, half_total%im*half_gap%re, wp)/pi
      else if (is_q) then
         mirrored = -pi/(2*aimag(gap_turn))
         own = -real(gap_turn)*mirrored
         centre = cmplx((mirrored*half_gap%im)*half_gap%im, (mirrored*half_gap%re)*half_gap%re, wp)
      else
         own = 1
         mirrored = 0
         centre = (0.5_wp, -0.5_wp)
      end if
      factor = sqrt(2.0_wp)
      if (normalized .and. mu > 0) then
         factor = sqrt(-2*pi*(nu + 0.5_wp)/aimag(gap_turn))
      else if (normalized) then
         factor = sqrt(-2*(nu + 0.5_wp)*aimag(gap_turn)/pi)
      else
         arguments = [(nu + order) + 1, order - nu]
         weights%log_scale = merge(0.5_wp, -0.5_wp, mu > 0)*sum(log_gamma(arguments))
         weights%log_scale_error = eps*sum(1 + 2*arguments*abs(log(arguments)))
      end if
      weights%right = factor*cmplx(mirrored, own, wp)
      weights%left = factor*cmplx(own, mirrored, wp)
      weights%centre = factor*sqrt(2.0_wp)*centre
   end function monotone_weights
end module levin_ferrers_weights
