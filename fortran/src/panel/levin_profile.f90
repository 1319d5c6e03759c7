!> A real function on one panel: its Chebyshev series, and what the series' tail says about it.
!>
!> The tail is either `noise`, which no subdivision removes, or `tail`, which a subdivision does.
module levin_profile
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, middle, node, node_fraction
   use levin_floats, only: is_finite
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: describe, locate_roughness, crossed_peak, masked_share, lowest_between_nodes
   public :: roughness_of, roughest_node, take_for_noise

   !> A tail is judged by bands of this many coefficients. For white noise, one band adds up to about one standard
   !> deviation of the values.
   integer, parameter, public :: band = 4
   !> An error bound counts this many standard deviations of noise.
   real(wp), parameter, public :: deviations = 3
   !> Noise of a typical size may show in a band as this many times that.
   real(wp), parameter, public :: noise_reach = 4
   !> A ripple that hides in noise, and resonates, adds at most this many standard deviations over the whole width.
   real(wp), parameter, public :: hidden_ripple = 2
   !> Up to this many roundings are what any short formula leaves.
   real(wp), parameter, public :: few_roundings = 4
   !> Rounding alone may part a probe from the series by this many allowances, plus this many times the noise.
   real(wp), parameter, public :: probe_allowances = 8, probe_noises = 16
   !> A `crossed_peak` this many times the largest product at a node means a peak between the nodes.
   real(wp), parameter, public :: crossing_ratio = 100

   !> A level tail up to this many roundings of the peak is noise: library special functions are that rough.
   real(wp), parameter :: level_roundings = 256
   !> The same for a phase, whose formula often cancels, and in which a ripple this small is not to be expected.
   real(wp), parameter :: phase_roundings = 16384
   !> A level tail larger than this share of the function is no rounding; only a trial can show it to be noise.
   real(wp), parameter :: noise_share = 1.0e-3_wp
   !> Rounding x explains a level tail only up to this share of the variation; a kink's is larger.
   real(wp), parameter :: node_share = 4.0e-3_wp
   !> A level tail below this share of the function needs no further proof that it is too small to chase.
   real(wp), parameter :: faint_share = 1.0e-10_wp
   !> The offset of a panel some 10,000 doubles wide.
   real(wp), parameter :: narrow_offset = 1.0e12_wp
   !> Below the normal range, rounding is absolute: a few of the smallest doubles.
   real(wp), parameter :: underflow_noise = 4*eps*tiny(1.0_wp)
   !> The typical error of a rounded value, relative to it.
   real(wp), parameter :: rounding_noise = eps/3

   !> What locate_roughness returns, other than a node.
   integer, parameter, public :: all_over = 0, unclear = -1, masked = -2

   type, public :: profile
      real(wp) :: values(k)
      real(wp) :: coefficients(0:k - 1)  !! zero past `degree`
      real(wp) :: rise  !! coefficients(0) - values(1), free of cancellation
      real(wp) :: peak, mean  !! of the absolute values
      real(wp) :: variation  !! bounds the distance from coefficients(0)
      real(wp) :: tail  !! bounds the error of interpolation; 0 if only noise is left
      real(wp) :: noise  !! typical rounding error of a value
      real(wp) :: end_noise  !! the same for a value at an edge, where that was extrapolated; else 0
      real(wp) :: allowance  !! the most that rounding could explain
      real(wp) :: mismatch  !! the integral of what the probes found and the series lacks
      integer :: degree
      logical :: finite
      logical :: rough  !! the tail is level and small: it may yet prove to be noise
      logical :: ragged  !! the tail is level, of any size, and not owed to one place
      logical :: noisy  !! a trial has shown such a tail to be noise, far above rounding
      logical :: spiky  !! the tail falls slowly and is not noise: a jump, a kink or a pole
      logical :: faint  !! rough, and below faint_share
      logical :: surprised  !! the probes found far more than the tail foretold
   end type profile

contains

   !> Fills in everything from self%values.
   pure subroutine describe(self, simd, offset, known_noise, typical, is_phase)
      type(profile), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: offset  !! |x| over the half-width: rounding x moves t by this many roundings
      real(wp), intent(in) :: known_noise  !! noise that the caller knows the values to carry
      real(wp), intent(in), optional :: typical  !! the function's size elsewhere; cancellation leaves noise from it
      logical, intent(in), optional :: is_phase
      !> A last band that has fallen by less than these factors is level, or at least slower than a smooth function's.
      real(wp), parameter :: level_fall = 4, slow_fall = 16
      real(wp) :: slope, last_band, band_before, least_noise
      integer :: place
      logical :: level, quiet, falls_slowly, may_be_noise

      call take_series(self, simd, slope)
      last_band = band_below(self%coefficients, k)
      band_before = band_below(self%coefficients, k - band)
      call allow_for_rounding(self, offset, slope, known_noise, least_noise)

      quiet = last_band <= self%allowance
      level = last_band > band_before/level_fall
      falls_slowly = last_band > band_before/slow_fall .and. .not. quiet
      place = masked
      if (falls_slowly) place = locate_roughness(self, simd)
      self%spiky = place > 0 .or. place == unclear
      self%rough = .false.
      may_be_noise = level .and. .not. quiet .and. last_band <= max(noise_share*self%peak, node_share*self%variation)
      if (may_be_noise) then
         ! Roughness at one node is a feature, however small.
         if (place < 1) call allow_for_formula(self, offset, slope, place == all_over, typical, is_phase)
         quiet = last_band <= self%allowance
         self%rough = place == all_over .and. .not. quiet .and. last_band <= noise_share*self%peak
         ! What passes for noise could be two small jumps, and those are larger than their coefficients.
         if (quiet) least_noise = max(least_noise, last_band + band_before)
      end if
      self%faint = self%rough .and. last_band <= faint_share*self%peak
      self%ragged = level .and. .not. quiet .and. (place == all_over .or. place == unclear)

      if (quiet) then
         self%noise = max(least_noise, last_band)
         if (level) self%noise = max(self%noise, (last_band + band_before)/2)
         call drop_noise(self)
      else
         self%noise = least_noise
         self%tail = tail_beyond(self%coefficients, last_band, band_before)
      end if
   end subroutine describe

   pure subroutine take_series(self, simd, slope)
      type(profile), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(out) :: slope  !! bounds the derivative in t

      call simd%transform(self%values, self%coefficients, self%peak, self%mean, self%variation, slope)
      self%rise = self%coefficients(0) + (self%values(middle) - self%values(1))
      self%coefficients(0) = self%coefficients(0) + self%values(middle)
      self%degree = k - 1
      self%finite = is_finite(self%mean + slope)
      self%mismatch = 0
      self%end_noise = 0
      self%surprised = .false.
      self%noisy = .false.
   end subroutine take_series

   !> The size of the band of coefficients just below degree n.
   pure real(wp) function band_below(c, n)
      real(wp), intent(in) :: c(0:k - 1)
      integer, intent(in) :: n
      band_below = (abs(c(n - 1)) + abs(c(n - 2))) + (abs(c(n - band + 1)) + abs(c(n - band)))
   end function band_below

   !> The standard deviation of the values, if the tail is noise.
   pure real(wp) function roughness_of(self)
      type(profile), intent(in) :: self
      roughness_of = (band_below(self%coefficients, k) + band_below(self%coefficients, k - band))/2
   end function roughness_of

   !> The inner node at which the highest degrees are largest.
   pure integer function roughest_node(self, simd) result(place)
      type(profile), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp) :: bumps(k)

      call simd%interpolate(k - 1, high_degrees(self%coefficients, k - 3*band), k, node, bumps)
      place = band + max(maxloc(abs(bumps(band + 1:k - band)), 1), 1)
   end function roughest_node

   pure subroutine take_for_noise(self)
      type(profile), intent(inout) :: self

      self%noise = max(self%noise, roughness_of(self), band_below(self%coefficients, k))
      self%allowance = max(self%allowance, self%noise)
      call drop_noise(self)
      self%noisy = .true.
      self%ragged = .false.
      self%rough = .false.
      self%spiky = .false.
      self%faint = .false.
      self%surprised = .false.
      self%mismatch = 0
   end subroutine take_for_noise

   !> Sets the allowance that any function gets, for rounding its values and its nodes.
   pure subroutine allow_for_rounding(self, offset, slope, known_noise, least_noise)
      type(profile), intent(inout) :: self
      real(wp), intent(in) :: offset, slope, known_noise
      real(wp), intent(out) :: least_noise
      real(wp), parameter :: allowed_noises = 9  ! three roundings of the peak
      logical :: underflows

      least_noise = rounding_noise*self%peak
      underflows = self%peak < tiny(slope)/eps .and. self%peak > 0
      if (underflows) least_noise = least_noise + underflow_noise
      self%allowance = allowed_noises*least_noise + eps*slope*min(offset, 2.0_wp) + known_noise
      ! Halving a panel that is already narrow blurs its nodes, and a large phase with them.
      if (offset > narrow_offset) self%allowance = self%allowance + phase_roundings*eps*self%peak
   end subroutine allow_for_rounding

   !> Widens the allowance for a level tail, by what the caller's formula may make of rounding.
   pure subroutine allow_for_formula(self, offset, slope, rough_all_over, typical, is_phase)
      type(profile), intent(inout) :: self
      real(wp), intent(in) :: offset, slope
      logical, intent(in) :: rough_all_over  !! as cancellation leaves it
      real(wp), intent(in), optional :: typical
      logical, intent(in), optional :: is_phase
      !> The terms that cancelled are only presumed, so this share of the function's size elsewhere counts.
      real(wp), parameter :: typical_share = 1.0_wp/16
      real(wp) :: roundings, elsewhere

      roundings = level_roundings
      elsewhere = 0
      if (present(typical) .and. rough_all_over) then
         elsewhere = typical
         if (is_phase) roundings = phase_roundings
      end if
      self%allowance = self%allowance + min(eps*offset*slope, node_share*self%variation) &
         + min(roundings*eps*max(self%peak, typical_share*elsewhere), noise_share*self%peak)
   end subroutine allow_for_formula

   !> Ends the series at its last coefficient above the noise.
   pure subroutine drop_noise(self)
      type(profile), intent(inout) :: self

      self%tail = 0
      do while (self%degree > 0)
         if (abs(self%coefficients(self%degree)) > self%noise) exit
         self%degree = self%degree - 1
      end do
      self%coefficients(self%degree + 1:) = 0
   end subroutine drop_noise

   !> Fast decay leaves less than the last pair; no decay, as at a jump or a pole, leaves many bands.
   pure real(wp) function tail_beyond(c, last_band, band_before) result(tail)
      real(wp), intent(in) :: c(0:k - 1), last_band, band_before
      real(wp), parameter :: next_bands = 16  ! each as large as the decay foretells for the next one

      tail = max(2*(abs(c(k - 1)) + abs(c(k - 2))), next_bands*last_band*min(0.5_wp, last_band/band_before))
   end function tail_beyond

   !> The node at which an unresolved function is rough, if that is at one place. `masked` means that its smooth part
   !> reaches too high a degree to tell.
   pure integer function locate_roughness(self, simd) result(place)
      type(profile), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      integer, parameter :: highest_smooth_degree = 10
      real(wp), parameter :: local_share = 0.12_wp  ! of the filtered peak; noise has more than this away from it
      real(wp), parameter :: smooth_margin = 8  ! a coefficient this far above a kink's belongs to the smooth part
      integer, parameter :: kink_power = 3  ! even a kink's coefficients fall more slowly than 1/n to this power
      integer, parameter :: least_spread = 5  ! nodes to either side of a bump; fewer degrees spread it wider
      real(wp) :: bumps(k), kink_level
      integer :: smooth, spread
      logical :: local, level_from_middle

      kink_level = smooth_margin*sum(abs(self%coefficients(k - band:)))*k**kink_power
      do smooth = k - band - 1, 1, -1
         if (abs(self%coefficients(smooth))*smooth**kink_power > kink_level) exit
      end do
      place = masked
      if (smooth > highest_smooth_degree) return

      call simd%interpolate(k - 1, high_degrees(self%coefficients, smooth), k, node, bumps)
      bumps = abs(bumps)
      place = max(maxloc(bumps, 1), 1)
      spread = least_spread*(k - 1)/(k - 1 - smooth)
      local = max(maxval(bumps(:place - spread)), maxval(bumps(place + spread:))) < local_share*bumps(place)
      if (local) return
      ! A kink halfway between two nodes hides from the highest degrees, but not from the middle ones.
      associate (last_two => k - 2*band)
         level_from_middle = sum(abs(self%coefficients(last_two - band:last_two - 1))) &
            <= sum(abs(self%coefficients(last_two:)))
      end associate
      place = merge(all_over, unclear, level_from_middle)
   end function locate_roughness

   !> The series above degree `smooth`, faded in gently, so that its roughness stays in its place.
   pure function high_degrees(c, smooth) result(filtered)
      real(wp), intent(in) :: c(0:k - 1)
      integer, intent(in) :: smooth
      integer, parameter :: gentleness = 6  ! the order to which the filter vanishes at `smooth`
      real(wp) :: filtered(0:k - 1), ramp
      integer :: n

      filtered = 0
      do n = smooth + 1, k - 1
         ramp = real(n - smooth, wp)/(k - 1 - smooth)
         filtered(n) = c(n)*(ramp*(3 - ramp**2)/2)**gentleness
      end do
   end function high_degrees

   !> The largest product of one function with another at the next node. Where one rises steeply and the other falls,
   !> their product may reach that much between the nodes.
   pure real(wp) function crossed_peak(one, other) result(peak)
      real(wp), intent(in) :: one(k), other(k)
      integer :: j

      peak = 0
      !$omp simd reduction(max:peak)
      do j = 2, k
         peak = max(peak, abs(one(j)*other(j - 1)), abs(one(j - 1)*other(j)))
      end do
   end function crossed_peak

   !> A function that all but vanishes at an edge masks a step in another between that edge and the next node. This is
   !> the mean of their product over the panel, for a step of 1.
   pure real(wp) function masked_share(values) result(share)
      real(wp), intent(in) :: values(k)
      real(wp), parameter :: vanishing = 8  ! an edge value this many times below the next all but vanishes

      associate (edges => abs(values([1, k])), next => abs(values([2, k - 1])))
         share = node_fraction(2)*sum(next, edges < next/vanishing)
      end associate
   end function masked_share

   !> A lower bound, from the curvature, for a smooth function that is known at the nodes.
   pure real(wp) function lowest_between_nodes(values) result(lowest)
      real(wp), intent(in) :: values(k)
      real(wp), parameter :: dip = 0.25_wp  ! of the second difference: twice the most that a parabola dips
      real(wp) :: mirrored(0:k + 1)

      mirrored = [values(2), values, values(k - 1)]
      lowest = minval(values - dip*max(mirrored(:k - 1) - 2*values + mirrored(2:), 0.0_wp))
   end function lowest_between_nodes
end module levin_profile
