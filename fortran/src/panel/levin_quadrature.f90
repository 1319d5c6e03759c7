!> The integral over -1 <= t <= 1 of u(t) exp(i phase(t)), for one wave and a real u.
!>
!> A slow phase is summed by Gauss's rule, stationary point or not. A fast one that keeps its direction has an
!> antiderivative p exp(i phase) with a smooth p, from Levin's equation p' + i rate p = u, where rate = phase'.
!> Any other panel has to be split.
module levin_quadrature
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, node, derivative, integral_of_term
   use levin_floats, only: magnitude
   use levin_gauss, only: block_size, rule_count
   use levin_least_squares, only: solve_by_qr
   use levin_profile, only: profile, describe, lowest_between_nodes, deviations, noise_reach
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: choose_rule, shortest_gauss_rule, integrate, integrate_by_qr

   integer, parameter, public :: rule_none = 0, rule_flat = 1, rule_gauss = 2, rule_linear = 3, rule_levin = 4

   !> Below these rates the Levin equation is too near its homogeneous solution: for back substitution with a
   !> constant rate, and in general.
   real(wp), parameter, public :: least_linear_rate = 40
   real(wp), parameter :: least_levin_rate = 24
   !> Past this many radians of doubt, a phase is not worth a solve.
   real(wp), parameter :: worst_phase_tail = 0.1_wp
   !> A rate must be this many times its noise, for its sign and its inverse to be trusted.
   real(wp), parameter :: rate_margin = 4

   !> The highest rate, over half a panel, that each Gauss rule takes: `largest_demand` for a linear phase.
   real(wp), parameter, public :: highest_gauss_rate(rule_count) = [14, 58, 115]
   !> Differentiation amplifies noise this much at an edge: the norm of the differentiation matrix's first row.
   real(wp), parameter, public :: noise_amplification = 300
   !> Only the nodes next to an extrapolated end carry its noise, so their weight in a sum is 1 over this.
   real(wp), parameter, public :: end_noise_dilution = 25

   integer :: j
   !> Gauss's error is below exp(sum |phase_j| sinh(j eta) + (u's degree - 2 nodes) eta), for every eta.
   real(wp), parameter :: eta(*) = [0.4_wp, 0.6_wp, 0.8_wp, 1.3_wp]
   real(wp), parameter :: growth(size(eta), k - 1) = reshape([(sinh(j*eta), j=1, k - 1)], [size(eta), k - 1])
   !> What the sum may reach under each rule, for an error of exp(-38) when u is large up to degree 16.
   real(wp), parameter :: largest_demand(size(eta), rule_count) = &
      reshape([((4*block_size*j - 16)*eta - 38, j=1, rule_count)], [size(eta), rule_count])

   type, public :: rule
      integer :: kind
      integer :: gauss_rule
      real(wp) :: factors(block_size, 4, rule_count)
      real(wp) :: rate(k), inverse_rate(k)
      real(wp) :: slowest, fastest  !! of |rate|
      real(wp) :: rate_noise
      logical :: weighs_noise  !! of the phase, in a Gauss sum
      real(wp) :: node_weights(k)  !! if so: about the modulus of each sample's weight in that sum
   end type rule

   type, public :: wave_integral
      logical :: solved  !! else there is no value
      logical :: wants_qr  !! the fast solve failed its check
      complex(wp) :: summed  !! the value, if there is no antiderivative
      complex(wp) :: p(2)  !! at the edges
      real(wp) :: tail  !! the error that an unresolved p adds
      real(wp) :: floor  !! rounding, apart from that of the phase at the edges
   end type wave_integral

contains

   pure subroutine choose_rule(self, it, simd)
      type(rule), intent(inout) :: self
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      real(wp) :: lowest, highest
      logical :: phase_known, fast_and_linear

      self%kind = rule_none
      self%weighs_noise = .false.
      phase_known = it%tail <= worst_phase_tail
      if (.not. phase_known) return
      if (it%degree == 0) then
         self%kind = rule_flat
         return
      end if
      self%rate_noise = (it%degree + 1)**2*it%noise
      fast_and_linear = it%degree == 1 .and. abs(it%phase(1)) >= max(least_linear_rate, rate_margin*self%rate_noise)
      if (fast_and_linear) then
         self%kind = rule_linear
         self%rate([1, k]) = it%phase(1)
         self%slowest = abs(it%phase(1))
         return
      end if

      self%gauss_rule = shortest_gauss_rule(it)
      if (self%gauss_rule > 0) then
         self%kind = rule_gauss
         call simd%gauss_factors(self%gauss_rule, it%degree, it%phase, self%factors)
         call weigh_nodes(self, it, simd)
         return
      end if

      call simd%slope_of_series(it%degree, it%phase, self%rate, lowest, highest)
      self%slowest = max(lowest, -highest)
      self%fastest = max(highest, -lowest)
      if (.not. stays_fast(self)) return
      self%kind = rule_levin
      self%inverse_rate = 1/self%rate
   end subroutine choose_rule

   !> Where the wave turns faster than the samples can, it averages their rounding away.
   pure subroutine weigh_nodes(self, it, simd)
      type(rule), intent(inout) :: self
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      !> Noise of more than this many times the bias may be a ripple in the phase, and that can resonate.
      real(wp), parameter :: plain_rounding = 64
      real(wp), parameter :: half_turn = acos(-1.0_wp)
      real(wp), parameter :: spacings(k) = half_turn/(k - 1)*sqrt(1 - node**2 + 1.0_wp/k**2)
      real(wp) :: lowest, highest

      self%weighs_noise = it%noise > 0 .and. it%noise <= plain_rounding*it%bias
      if (.not. self%weighs_noise) return
      call simd%slope_of_series(it%degree, it%phase, self%rate, lowest, highest)
      self%node_weights = spacings*(half_turn/max(spacings*abs(self%rate), half_turn))**2
   end subroutine weigh_nodes

   !> The first Gauss rule that is exact to rounding for this phase, or 0.
   pure integer function shortest_gauss_rule(it) result(n)
      type(wave), intent(in) :: it
      real(wp) :: demand(size(eta))

      demand = 0
      do n = 1, it%degree
         demand = demand + growth(:, n)*abs(it%phase(n))
      end do
      do n = 1, rule_count
         if (any(demand <= largest_demand(:, n))) return
      end do
      n = 0
   end function shortest_gauss_rule

   !> Whether the phase turns fast, and one way, all over the panel.
   pure logical function stays_fast(self)
      type(rule), intent(in) :: self
      !> Where the rate varies by more than this factor, two stationary points can hide between neighbouring nodes.
      real(wp), parameter :: even_rates = 8

      stays_fast = self%slowest >= max(least_levin_rate, rate_margin*self%rate_noise)
      if (stays_fast .and. self%fastest > even_rates*self%slowest) then
         stays_fast = .not. lowest_between_nodes(abs(self%rate)) < self%slowest/2
      end if
   end function stays_fast

   pure subroutine integrate(self, it, simd, u, outcome)
      type(rule), intent(in) :: self
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(profile), intent(in) :: u
      type(wave_integral), intent(out) :: outcome
      real(wp) :: p(k, 2)
      logical :: converged

      outcome = wave_integral(self%kind /= rule_none, .false., 0, 0, 0, 0)
      select case (self%kind)
      case (rule_flat)
         outcome%summed = sum(integral_of_term(::2)*u%coefficients(::2))
         if (it%phase(0) /= 0) outcome%summed = outcome%summed*cmplx(cos(it%phase(0)), sin(it%phase(0)), wp)
         call finish_sum(self, it, u, outcome)
      case (rule_gauss)
         outcome%summed = simd%gauss_sum(self%gauss_rule, u%degree, u%coefficients, self%factors)
         call finish_sum(self, it, u, outcome)
      case (rule_linear)
         call substitute_back(self%rate(1), u, outcome)
         call add_levin_floor(self, u, outcome)
      case (rule_levin)
         call simd%levin_series(u%values, self%inverse_rate, p, converged)
         if (converged) then
            call finish_levin(self, simd, u, p, outcome)
         else
            outcome%solved = .false.
            outcome%wants_qr = has_smooth_solution(self, simd, u)
         end if
      case default
      end select
   end subroutine integrate

   pure subroutine finish_sum(self, it, u, outcome)
      type(rule), intent(in) :: self
      type(wave), intent(in) :: it
      type(profile), intent(in) :: u
      type(wave_integral), intent(inout) :: outcome
      !> Noise at the nodes, and rounding at the Gauss nodes, mostly cancel: three deviations of what is left count.
      real(wp), parameter :: noise_left = 0.7_wp, rounding_left = 0.125_wp
      real(wp) :: left, phase_noise

      left = noise_left
      if (self%weighs_noise .and. u%mean >= tiny(left)) then
         left = min(left, deviations/2*sqrt(sum((self%node_weights*(u%values*(1/u%mean)))**2)))
      end if
      phase_noise = left*it%noise + it%table_error/2 &
         + eps*(1 + rounding_left*(abs(it%phase(1)) + abs(it%phase(2))))
      outcome%summed = outcome%summed*it%phasors(1)
      outcome%floor = 2*u%noise + u%end_noise/end_noise_dilution + 2*u%mean*min(phase_noise, 2.0_wp) &
         + magnitude(outcome%summed)*min(it%bias + eps*(2 + abs(it%phase(0))), 2.0_wp)
   end subroutine finish_sum

   !> For a constant rate, Levin's equation is triangular in Chebyshev coefficients.
   pure subroutine substitute_back(rate, u, outcome)
      real(wp), intent(in) :: rate
      type(profile), intent(in) :: u
      type(wave_integral), intent(inout) :: outcome
      complex(wp) :: p, slope, slope_above, rest, sums(0:1)
      real(wp) :: inverse_rate, total_size
      integer :: n

      inverse_rate = 1/rate
      slope = 0  ! coefficient n of p', doubled at n = 0
      slope_above = 0
      sums = 0
      total_size = 0
      do n = u%degree, 0, -1
         rest = u%coefficients(n) - merge(slope/2, slope, n == 0)
         p = cmplx(rest%im*inverse_rate, -rest%re*inverse_rate, wp)
         sums(mod(n, 2)) = sums(mod(n, 2)) + p
         total_size = total_size + abs(p%re) + abs(p%im)
         rest = slope_above + cmplx(2*n*p%re, 2*n*p%im, wp)
         slope_above = slope
         slope = rest
      end do
      outcome%p = [sums(0) - sums(1), sums(0) + sums(1)]
      outcome%floor = 2*eps*total_size
   end subroutine substitute_back

   !> Whether u/rate, the leading term of p, is resolved. If not, no solver can help.
   pure logical function has_smooth_solution(self, simd, u)
      type(rule), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      type(profile), intent(in) :: u
      real(wp), parameter :: resolved = 1.0e-14_wp  ! QR costs as much as a dozen smaller panels
      type(profile) :: leading

      leading%values = u%values*self%inverse_rate
      call describe(leading, simd, 0.0_wp, noise_reach*u%noise/self%slowest)
      has_smooth_solution = leading%finite .and. leading%tail <= resolved*leading%peak
   end function has_smooth_solution

   !> Solves for several u with one factorisation.
   subroutine integrate_by_qr(self, simd, u, outcomes)
      type(rule), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      type(profile), intent(in) :: u(:)
      type(wave_integral), intent(out) :: outcomes(size(u))
      real(wp), parameter :: qr_roundings = 8  ! of the factorisation, whose rounding goes with the largest rate
      complex(wp), allocatable :: sides(:, :)
      integer :: n

      allocate (sides(k, size(u)))
      do n = 1, size(u)
         sides(:, n) = u(n)%values
      end do
      call solve_by_qr(k, size(u), derivative, self%rate, sides)
      do n = 1, size(u)
         outcomes(n) = wave_integral(.true., .false., 0, 0, 0, 0)
         call finish_levin(self, simd, u(n), reshape([real(sides(:, n), wp), aimag(sides(:, n))], [k, 2]), outcomes(n))
         outcomes(n)%floor = outcomes(n)%floor &
            + qr_roundings*eps*self%fastest/self%slowest*sum(magnitude(outcomes(n)%p))
      end do
   end subroutine integrate_by_qr

   !> Judges p. Its residual is what the product rate * p aliases, and the oscillation all but cancels it.
   pure subroutine finish_levin(self, simd, u, p, outcome)
      type(rule), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      type(profile), intent(in) :: u
      real(wp), intent(in) :: p(k, 2)
      type(wave_integral), intent(inout) :: outcome
      real(wp), parameter :: unresolved = 1.0e-4_wp  ! past this share, the tail is no measure of the error
      real(wp), parameter :: aliasing = 50  ! the slope of T_24 - T_22 at an edge, halved
      real(wp), parameter :: amplifying_rate = 150  ! below it, the solution magnifies noise in the high degrees
      real(wp), parameter :: least_tail_weight = 1.0e-2_wp  ! however fast the phase, this much of p's tail counts
      type(profile) :: part
      real(wp) :: peak, noise, tail, aliased
      integer :: n
      logical :: amplifies

      outcome%p = [cmplx(p(1, 1), p(1, 2), wp), cmplx(p(k, 1), p(k, 2), wp)]
      peak = u%peak/self%slowest
      amplifies = self%slowest < amplifying_rate
      aliased = aliasing*(self%fastest/self%slowest)/self%slowest
      noise = noise_reach*(u%noise + u%peak*(eps*self%fastest + self%rate_noise)/self%slowest)/self%slowest &
         *(1 + (amplifying_rate/self%slowest)**2)
      tail = 0
      do n = 1, 2
         part%values = p(:, n)
         call describe(part, simd, 0.0_wp, noise)
         tail = tail + part%tail
         ! Noise that a low rate amplified goes with a split, which hands the panel to Gauss's rule.
         if (amplifies .and. part%noise > eps*peak) tail = tail + part%noise
         if (amplifies) part%noise = min(part%noise, eps*peak)
         outcome%floor = outcome%floor + part%noise*(2 + aliased)
         if (.not. part%finite) tail = huge(tail)
      end do
      outcome%solved = tail <= unresolved*peak
      if (.not. outcome%solved) then
         outcome = wave_integral(.false., .false., 0, 0, 0, 0)
         return
      end if
      outcome%tail = tail*(least_tail_weight + aliased)
      call add_levin_floor(self, u, outcome)
   end subroutine finish_levin

   !> Noise reaches p at an edge through u and through u', which differentiation amplifies.
   pure subroutine add_levin_floor(self, u, outcome)
      type(rule), intent(in) :: self
      type(profile), intent(in) :: u
      type(wave_integral), intent(inout) :: outcome
      real(wp) :: inverse(2)

      inverse = 1/abs(self%rate([1, k]))
      outcome%floor = outcome%floor + sum(max(u%noise, u%end_noise)*inverse*(deviations + noise_amplification*inverse) &
         + magnitude(outcome%p)*(2*eps + self%rate_noise*inverse))
   end subroutine add_levin_floor
end module levin_quadrature
