!> The Ferrers functions P and Q of any real degree nu and order mu, as mixtures of the solutions of one table.
!>
!> L = max(nu, -nu - 1) and M = |mu| give the same equation. Its recessive solution u is a multiple of P_L^(-M).
!> N**2 = (nu + 1/2) Gamma(nu - mu + 1)/Gamma(nu + mu + 1) is the normalisation.
!>
!> If L - M > -1/2, theta = (L - M + 1) pi/2 at x = 0, and with R = Gamma(L + M + 1)/Gamma(L - M + 1)
!>    P_L^(-M) = sqrt(2/(pi R)) u,  Q_L^(-M) = sqrt(pi/(2R)) v;  order +M has R for 1/R and theta + M pi for theta.
!> Otherwise nothing oscillates, theta = pi/4 at x = 0, and with G = Gamma(L + M + 1) Gamma(M - L)
!>    P_L^(-M)(x) = sqrt(2/G) u,  P_L^(-M)(-x) = sqrt(2/G) v.
!> The other functions follow from the connection formulas of DLMF 14.9.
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
      error = 3*eps + weights%log_scale_error
      right = as_mixture(weights%right, weights%log_scale, error)
      left = as_mixture(weights%left, weights%log_scale, error)
      centre = as_mixture(weights%centre, weights%log_scale, error)
      ! A weight that is a sum may have lost digits to cancellation, unless symmetry made it exactly zero.
      if (nu < degree .or. .not. has_waves(degree, abs(mu))) then
         right%sine_error = error*abs(weights%right)
         left%sine_error = error*abs(weights%left)
         if (centre%sine /= 0) centre%sine_error = error*abs(weights%centre)
         if (centre%cosine /= 0) centre%cosine_error = error*abs(weights%centre)
      end if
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

   pure type(weight_set) function combined(a, first, b, second)
      real(wp), intent(in) :: a, b
      type(weight_set), intent(in) :: first, second

      combined = weight_set(a*first%right + b*second%right, a*first%left + b*second%left, &
                            a*first%centre + b*second%centre)
   end function combined

   pure type(weight_set) function oscillating_weights(nu, mu, is_q, normalized) result(weights)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized
      type(weight_set) :: recessive
      real(wp) :: degree, order, factor, sum_sine, gap_sine, degree_cosine

      degree = max(nu, -nu - 1)
      order = abs(mu)
      sum_sine = aimag(half_turns(degree, order))
      gap_sine = aimag(half_turns(degree, -order))
      degree_cosine = real(half_turns(degree, 0.0_wp))
      weights = shifted_wave(degree, order, mu > 0, is_q)
      if (is_q .and. nu < degree) then
         recessive = shifted_wave(degree, order, .false., .false.)
         if (mu > 0) then
            weights = combined(1.0_wp, weights, -2*degree_cosine/gap_sine, recessive)
         else
            weights = combined(gap_sine/sum_sine, weights, &
                               -2*degree_cosine*real(half_turns(order, 0.0_wp))/sum_sine, recessive)
         end if
      end if
      factor = merge(sqrt(pi/2), sqrt(2/pi), is_q)
      if (normalized) then
         factor = factor*sqrt(degree + 0.5_wp)
         if (nu < degree) factor = factor*sqrt(merge(-gap_sine/sum_sine, -sum_sine/gap_sine, mu > 0))
      end if
      weights = combined(factor, weights, 0.0_wp, weights)
      if (normalized) return
      call log_gamma_ratio((degree - order) + 1, 2*order, weights%log_scale, weights%log_scale_error)
      weights%log_scale = sign(0.5_wp, mu)*weights%log_scale
   end function oscillating_weights

   pure type(weight_set) function monotone_weights(nu, mu, is_q, normalized) result(weights)
      real(wp), intent(in) :: nu, mu
      logical, intent(in) :: is_q, normalized
      complex(wp) :: nu_turn, order_turn, gap_turn
      real(wp) :: order, own, mirrored, factor, arguments(2)  ! own multiplies u, and mirrored v, for x > 0

      order = abs(mu)
      nu_turn = half_turns(nu, 0.0_wp)
      order_turn = half_turns(order, 0.0_wp)
      gap_turn = half_turns(nu, -order)
      if (mu > 0 .and. is_q) then
         own = -real(nu_turn)/2
         mirrored = real(order_turn)/2
      else if (mu > 0) then
         own = -aimag(nu_turn)/pi
         mirrored = aimag(order_turn)/pi
      else if (is_q) then
         mirrored = -pi/(2*aimag(gap_turn))
         own = -real(gap_turn)*mirrored
      else
         own = 1
         mirrored = 0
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
      weights%centre = factor/sqrt(2.0_wp)*cmplx(mirrored + own, mirrored - own, wp)
   end function monotone_weights
end module levin_ferrers_weights
