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

   !> A level tail up to this many roundings of the peak is noise: library special functions are that rough.
   real(wp), parameter :: level_roundings = 256
   !> The same for a phase, whose formula often cancels, and in which a ripple this small is not to be expected.
   real(wp), parameter :: phase_roundings = 16384
   !> A level tail larger than this share of the function is a feature of it, and never noise.
   real(wp), parameter :: noise_share = 1.0e-3_wp
   !> Rounding x explains a level tail only up to this share of the variation; a kink's is larger.
   real(wp), parameter :: node_share = 4.0e-3_wp
   !> A level tail below this share of the function needs no further proof that it is too small to chase.
   real(wp), parameter :: faint_share = 1.0e-10_wp
   !> The offset of a panel some 10,000 doubles wide.
   real(wp), parameter :: narrow_offset = 1.0e12_wp
   !> Below the normal range, rounding is absolute: a few of the smallest doubles.
   real(wp), parameter :: underflow_noise = 4*eps*tiny(1.0_wp)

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
      real(wp) :: slope, last_band, band_before, least_noise, roundings, elsewhere
      integer :: place
      logical :: level, quiet

      associate (c => self%coefficients)
         call simd%transform(self%values, c, self%peak, self%mean, self%variation, slope)
         self%rise = c(0) + (self%values(middle) - self%values(1))
         c(0) = c(0) + self%values(middle)
         self%finite = is_finite(self%mean + slope)
         self%mismatch = 0
         self%end_noise = 0
         self%surprised = .false.

         ! For white noise, four coefficients add up to about one standard deviation of the values.
         last_band = (abs(c(k - 1)) + abs(c(k - 2))) + (abs(c(k - 3)) + abs(c(k - 4)))
         band_before = (abs(c(k - 5)) + abs(c(k - 6))) + (abs(c(k - 7)) + abs(c(k - 8)))
         level = last_band > band_before/4
         least_noise = eps/3*self%peak
         if (self%peak < tiny(slope)/eps .and. self%peak > 0) least_noise = least_noise + underflow_noise
         self%allowance = 9*least_noise + eps*slope*min(offset, 2.0_wp) + known_noise
         ! Halving a panel that is already narrow blurs its nodes, and a large phase with them.
         if (offset > narrow_offset) self%allowance = self%allowance + phase_roundings*eps*self%peak
         quiet = last_band <= self%allowance
         self%rough = .false.
         place = masked
         if (last_band > band_before/16 .and. .not. quiet) place = locate_roughness(self, simd)
         self%spiky = place > 0 .or. place == unclear
         if (level .and. .not. quiet .and. last_band <= max(noise_share*self%peak, node_share*self%variation)) then
            roundings = level_roundings
            elsewhere = 0
            if (present(typical) .and. place == all_over) then
               elsewhere = typical
               if (is_phase) roundings = phase_roundings
            end if
            if (place < 1) self%allowance = self%allowance + min(eps*offset*slope, node_share*self%variation) &
               + min(roundings*eps*max(self%peak, elsewhere/16), noise_share*self%peak)
            quiet = last_band <= self%allowance
            self%rough = place == all_over .and. .not. quiet .and. last_band <= noise_share*self%peak
            ! What passes for noise could be two small jumps, and those are larger than their coefficients.
            if (quiet) least_noise = max(least_noise, last_band + band_before)
         end if
         self%faint = self%rough .and. last_band <= faint_share*self%peak

         self%degree = k - 1
         if (quiet) then
            self%tail = 0
            self%noise = max(least_noise, last_band)
            if (level) self%noise = max(self%noise, (last_band + band_before)/2)
            do while (self%degree > 0)
               if (abs(c(self%degree)) > self%noise) exit
               self%degree = self%degree - 1
            end do
            c(self%degree + 1:) = 0
         else
            ! Fast decay leaves less than the last pair; no decay, as at a jump or a pole, leaves many bands.
            self%tail = max(2*(abs(c(k - 1)) + abs(c(k - 2))), 16*last_band*min(0.5_wp, last_band/band_before))
            self%noise = least_noise
         end if
      end associate
   end subroutine describe

   !> The node at which an unresolved function is rough, if that is at one place. `masked` means that its smooth part
   !> reaches too high a degree to tell. The high degrees are filtered out gently, so that they stay in their place.
   pure integer function locate_roughness(self, simd) result(place)
      type(profile), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      integer, parameter :: highest_smooth_degree = 10
      real(wp), parameter :: local_share = 0.12_wp  ! of the filtered peak; noise has more than this away from it
      real(wp) :: filtered(0:k - 1), bumps(k), level, ramp
      integer :: smooth, n, reach

      ! Even a kink's coefficients fall more slowly than 1/n**3.
      level = 8*sum(abs(self%coefficients(k - 4:)))*k**3
      do smooth = k - 5, 1, -1
         if (abs(self%coefficients(smooth))*smooth**3 > level) exit
      end do
      place = masked
      if (smooth > highest_smooth_degree) return

      filtered = 0
      do n = smooth + 1, k - 1
         ramp = real(n - smooth, wp)/(k - 1 - smooth)
         filtered(n) = self%coefficients(n)*(ramp*(3 - ramp**2)/2)**6
      end do
      call simd%interpolate(k - 1, filtered, k, node, bumps)
      bumps = abs(bumps)
      place = max(maxloc(bumps, 1), 1)
      reach = 5*(k - 1)/(k - 1 - smooth)
      if (.not. max(maxval(bumps(:place - reach)), maxval(bumps(place + reach:))) < local_share*bumps(place)) then
         ! A kink halfway between two nodes hides from the highest degrees, but not from the middle ones.
         place = merge(all_over, unclear, sum(abs(self%coefficients(k - 12:k - 9))) &
            <= sum(abs(self%coefficients(k - 8:))))
      end if
   end function locate_roughness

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

      associate (edges => abs(values([1, k])), next => abs(values([2, k - 1])))
         share = node_fraction(2)*sum(next, edges < next/8)
      end associate
   end function masked_share

   !> A lower bound, from the curvature, for a smooth function that is known at the nodes.
   pure real(wp) function lowest_between_nodes(values) result(lowest)
      real(wp), intent(in) :: values(k)
      real(wp) :: mirrored(0:k + 1)

      mirrored = [values(2), values, values(k - 1)]
      lowest = minval(values - max(mirrored(:k - 1) - 2*values + mirrored(2:), 0.0_wp)/4)
   end function lowest_between_nodes
end module levin_profile
