!> The profile of f times a wave's amplitude, with the errors that the product's own series cannot show.
module levin_amplitude
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_extent, only: extent
   use levin_profile, only: profile, describe, crossed_peak, masked_share, crossing_ratio, deviations, few_roundings
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: form_amplitude

contains

   pure subroutine form_amplitude(u, simd, where, it, f)
      type(profile), intent(inout) :: u
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(wave), intent(in) :: it
      type(profile), intent(in) :: f
      !> A peak between two nodes fills only part of the panel: its height over this counts as tail.
      real(wp), parameter :: peak_dilution = 10
      real(wp) :: noise(k), heights(k), known_noise, offset, crossed
      logical :: noisy_f, peaks_unseen

      if (it%plain) then
         u = f
         return
      end if
      ! Noise at the level of rounding goes with each value; anything larger is taken to be the same everywhere.
      noisy_f = f%noise > few_roundings*eps*f%peak
      u%values = f%values*it%amplitude
      heights = abs(it%amplitude)
      noise = abs(f%values)*it%amplitude_noise + merge(f%noise, 0.0_wp, noisy_f .and. f%tail == 0)*heights
      if (it%damped) then
         u%values = (u%values*it%half_gain)*it%half_gain
         noise = (merge(0.0_wp, noise, f%values == 0)*it%half_gain)*it%half_gain
         heights = heights*min(it%half_gain, sqrt(sqrt(huge(crossed))))**2
      end if
      known_noise = maxval(noise)
      offset = 2*max(abs(where%lower), abs(where%upper))/(where%upper - where%lower)
      call describe(u, simd, offset, deviations*known_noise)

      u%noise = max(u%noise, known_noise/2)
      if (noisy_f .and. f%tail > 0) u%noise = max(u%noise, f%noise*maxval(heights))
      if (f%end_noise > 0) u%end_noise = f%end_noise*max(heights(1), heights(k))
      crossed = crossed_peak(f%values, heights)
      peaks_unseen = crossed > crossing_ratio*(u%peak + known_noise)
      if (peaks_unseen) u%tail = u%tail + crossed/peak_dilution
      if (f%tail > 0) u%tail = u%tail + f%tail*masked_share(heights)
   end subroutine form_amplitude
end module levin_amplitude
