!> A real function on one panel: its Chebyshev series, and what the series' tail says about it.
!>
!> The tail is either `noise`, which no subdivision removes, or `tail`, which a subdivision does.
module levin_profile
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, middle
   use levin_floats, only: is_finite
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: describe, lowest_between_nodes

   !> A level tail up to this many roundings of the peak is noise: library special functions are that rough.
   real(wp), parameter :: level_roundings = 256
   !> A level tail larger than this share of the function is a feature of it, and never noise.
   real(wp), parameter :: noise_share = 1.0e-3_wp
   !> A level tail below this share of the function needs no further proof that it is too small to chase.
   real(wp), parameter :: faint_share = 1.0e-10_wp
   !> Below the normal range, rounding is absolute: a few of the smallest doubles.
   real(wp), parameter :: underflow_noise = 4*eps*tiny(1.0_wp)

   type, public :: profile
      real(wp) :: values(k)
      real(wp) :: coefficients(0:k - 1)  !! zero past `degree`
      real(wp) :: rise  !! coefficients(0) - values(1), free of cancellation
      real(wp) :: peak, mean  !! of the absolute values
      real(wp) :: variation  !! bounds the distance from coefficients(0)
      real(wp) :: tail  !! bounds the error of interpolation; 0 if only noise is left
      real(wp) :: noise  !! typical rounding error of a value
      real(wp) :: allowance  !! the most that rounding could explain
      real(wp) :: mismatch  !! the integral of what the probes found and the series lacks
      integer :: degree
      logical :: finite
      logical :: rough  !! the tail is level and small: it may yet prove to be noise
      logical :: faint  !! rough, and below faint_share
      logical :: surprised  !! the probes found far more than the tail foretold
   end type profile

contains

   !> Fills in everything from self%values.
   pure subroutine describe(self, simd, offset, known_noise, typical)
      type(profile), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: offset  !! |x| over the half-width: rounding x moves t by this many roundings
      real(wp), intent(in) :: known_noise  !! noise that the caller knows the values to carry
      real(wp), intent(in) :: typical  !! the function's size elsewhere, which cancellation may have left its noise from
      real(wp) :: slope, last_band, band_before, least_noise
      logical :: level, quiet

      associate (c => self%coefficients)
         call simd%transform(self%values, c, self%peak, self%mean, self%variation, slope)
         self%rise = c(0) + (self%values(middle) - self%values(1))
         c(0) = c(0) + self%values(middle)
         self%finite = is_finite(self%mean + slope)
         self%mismatch = 0
         self%surprised = .false.

         ! For white noise, four coefficients add up to about one standard deviation of the values.
         last_band = (abs(c(k - 1)) + abs(c(k - 2))) + (abs(c(k - 3)) + abs(c(k - 4)))
         band_before = (abs(c(k - 5)) + abs(c(k - 6))) + (abs(c(k - 7)) + abs(c(k - 8)))
         level = last_band > band_before/4
         least_noise = eps/3*self%peak
         if (self%peak < tiny(slope)/eps .and. self%peak > 0) least_noise = least_noise + underflow_noise
         self%allowance = 9*least_noise + eps*slope*min(offset, 2.0_wp) + known_noise
         if (level) self%allowance = self%allowance + level_roundings*eps*self%peak &
            + min(eps*offset*slope, noise_share*self%variation) + min(16*eps*typical, noise_share*self%peak)
         quiet = last_band <= self%allowance
         self%rough = level .and. .not. quiet .and. last_band <= noise_share*self%peak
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

   !> A lower bound, from the curvature, for a smooth function that is known at the nodes.
   pure real(wp) function lowest_between_nodes(values) result(lowest)
      real(wp), intent(in) :: values(k)
      real(wp) :: mirrored(0:k + 1)

      mirrored = [values(2), values, values(k - 1)]
      lowest = minval(values - max(mirrored(:k - 1) - 2*values + mirrored(2:), 0.0_wp)/4)
   end function lowest_between_nodes
end module levin_profile
