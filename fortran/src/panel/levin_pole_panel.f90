!> Turns the estimates of H = (x - c) f w, on a panel that holds the pole c, into those of its principal value.
!>
!> The waves are added up into one series for H, so they must hardly turn. What is wrong with H keeps its cause.
module levin_pole_panel
   use levin_kinds, only: wp, eps, infinity, imaginary_unit
   use levin_amplitude, only: form_amplitude
   use levin_cauchy_rule, only: cauchy_moments, cauchy_gain, terms_at_pole
   use levin_chebyshev, only: k, middle, node
   use levin_estimate, only: estimate, panel_facts, blame, cause_pole
   use levin_expansion, only: expansion, expand
   use levin_extent, only: extent
   use levin_floats, only: magnitude
   use levin_oscillator, only: oscillator
   use levin_pole_site, only: pole_site, offsets_from
   use levin_problem, only: layout
   use levin_profile, only: profile, describe, deviations, noise_reach
   use levin_sources, only: column_count, column_at, profile_in
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: take_principal_values, discount_pole, nearest_feature, added_waves, take_series

   !> A wave that turns by no more across the panel has several nodes to a period, so the tail shows its error.
   real(wp), parameter, public :: followed_radians = 16
   !> Moving the pole by the panel's width changes the integral by less than this many times the size of H.
   real(wp), parameter :: shift_gain = 8

   !> What a series must be summed with: for its principal value, and for its value at the pole.
   type :: pole_place
      real(wp) :: moments(0:k - 1), terms(0:k - 1)
      real(wp) :: gain
   end type pole_place

   !> One component of H at the nodes.
   type, public :: numerator
      complex(wp) :: values(k) = 0
      real(wp) :: peak = 0  !! the sum of its waves' peaks
      real(wp) :: noise = 0
      real(wp) :: span = 0  !! the furthest that a wave turns
   end type numerator

contains

   pure subroutine take_principal_values(facts, estimates, parts, w, real_w, simd, where, columns, sample)
      type(panel_facts), intent(inout) :: facts
      type(estimate), intent(inout) :: estimates(:)
      type(expansion), intent(inout) :: parts
      type(oscillator), intent(in) :: w  !! times x - c
      logical, intent(in) :: real_w
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(pole_site) :: site
      type(pole_place) :: place
      type(numerator) :: h
      real(wp) :: width
      integer :: c

      if (.not. facts%finite) return
      site = parts%site
      place%moments = cauchy_moments([where%lower, where%upper], site%pole%scale, site%pole%scale_low)
      place%terms = terms_at_pole(offsets_from(site%pole, where))
      place%gain = cauchy_gain(offsets_from(site%pole, where), place%moments(0))
      width = where%upper - where%lower
      do c = 1, size(estimates)
         if (c == 1 .or. parts%f%components == 1) then
            call expand(parts, w, real_w, facts%form, c, simd, where, columns, sample)
         end if
         h = added_waves(parts, min(c, parts%f%components), simd, where, sample)
         facts%span = max(facts%span, h%span)
         call rescale(estimates(c), place, width, h)
         if (any(sample(:columns%last_argument)%surprised)) then
            estimates(c)%error = min(estimates(c)%error*(width/nearest_feature(site%pole%scale, width)), huge(width))
         end if
         if (site%crowded) then
            ! H lacks the other poles, so its size bounds nothing.
            call blame(estimates(c), merge(huge(width) - estimates(c)%error, 0.0_wp, h%peak > 0), cause_pole, 1, 1)
         else if (h%span > followed_radians) then
            call blame(estimates(c), 2*(place%gain + log(1 + h%span))*h%peak*max(1.0_wp, width/site%separation), &
               cause_pole, 1, 1)
         else
            call integrate_numerator(estimates(c), place, simd, h)
         end if
         estimates(c)%floor = estimates(c)%floor + shift_gain*h%peak*(site%divided%doubt/width)
         if (site%divided%radius > 0 .and. is_rough_model(sample(:columns%f_columns))) estimates(c)%noisy = .true.
      end do
      facts%signature = 0
      facts%edge_noise = 0
   end subroutine take_principal_values

   !> A model far worse than rounding may hide a faint flaw at the pole, so its error counts as noise.
   pure logical function is_rough_model(f)
      type(profile), intent(in) :: f(:)
      real(wp), parameter :: rough_share = 1.0e-9_wp
      is_rough_model = maxval(f%noise) > rough_share*maxval(f%peak)
   end function is_rough_model

   !> For a panel beside the pole: its peaks become those of H, so that the pole's flank is no new singular point.
   pure subroutine discount_pole(facts, site, where)
      type(panel_facts), intent(inout) :: facts
      type(pole_site), intent(in) :: site
      type(extent), intent(in) :: where

      if (site%clearance == 0 .or. site%clearance == infinity) return
      facts%inner_peaks(1) = facts%inner_peaks(1)*(site%clearance + (where%upper - where%lower))
      facts%shoulders(1) = facts%shoulders(1)*site%clearance
   end subroutine discount_pole

   !> A bump that only the probes found counts with its mass over its distance from the pole. This stands for that
   !> distance: a surprise is already weighted far above its mass.
   pure real(wp) function nearest_feature(pole, width) result(distance)
      real(wp), intent(in) :: pole, width
      real(wp), parameter :: closest_share = 1.0e-9_wp
      distance = min(max(closest_share*abs(pole), eps*min(width, 1.0_wp), tiny(width)), width)
   end function nearest_feature

   pure type(numerator) function added_waves(parts, component, simd, where, sample) result(h)
      type(expansion), intent(in) :: parts
      integer, intent(in) :: component  !! among those of the expansion
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp), parameter :: series_noise = eps/2  ! of the peak: summed at one point, its terms' roundings add up
      type(profile) :: u
      complex(wp) :: turns(k), values(k)
      real(wp) :: angles(k), span
      integer :: n, place

      do n = 1, parts%count
         associate (it => parts%waves(n), weight => magnitude(parts%waves(n)%coefficient))
            span = 2*sum(abs(it%phase(1:it%degree)))
            h%span = max(h%span, span)
            turns = it%coefficient*it%phasors(1)
            if (it%degree > 0 .and. span <= followed_radians) then
               call simd%interpolate(it%degree, it%phase, k, node, angles)
               turns = turns*cmplx(cos(angles), sin(angles), wp)
            end if
            if (parts%mirrored) turns = turns%re
            do place = component, column_count(parts%f), parts%f%components
               call form_amplitude(u, simd, where, it, profile_in(sample, column_at(parts%f, place)))
               values = u%values*turns
               h%values = h%values + merge(values, imaginary_unit*values, place == component)
               h%peak = h%peak + weight*u%peak
               h%noise = h%noise + weight*(max(u%noise, u%end_noise) + series_noise*u%peak &
                  + u%peak*min(it%noise + it%bias + eps/2*min(span, followed_radians), 1.0_wp))
            end do
         end associate
      end do
   end function added_waves

   !> From the integral of H to its principal value, for all but the value itself.
   pure subroutine rescale(self, place, width, h)
      type(estimate), intent(inout) :: self
      type(pole_place), intent(in) :: place
      real(wp), intent(in) :: width
      type(numerator), intent(in) :: h

      self%summed = 0
      self%edges = 0
      self%edge_sizes = 0
      self%edge_heights = self%edge_heights/width
      self%mass = (2 + abs(place%moments(0)))*(self%mass/width)
      self%summed_mass = self%mass
      self%error = place%gain*(self%error/width)
      self%largest_share = place%gain*(self%largest_share/width)
      self%floor = place%gain*max(self%floor/width, deviations*h%noise)
      self%lost = place%gain*(self%lost/width)
   end subroutine rescale

   !> The series keeps the terms that pass for noise: a pole weighs them as much as any other.
   pure subroutine take_series(h, of_real_part, simd, series, tail)
      type(numerator), intent(in) :: h
      logical, intent(in) :: of_real_part
      type(vector_unit), intent(in) :: simd
      real(wp), intent(out) :: series(k)
      real(wp), intent(inout) :: tail  !! gains that of a series whose waves turn
      type(profile) :: part
      real(wp) :: slope

      part%values = merge(real(h%values, wp), aimag(h%values), of_real_part)
      call simd%transform(part%values, series, part%peak, part%mean, part%variation, slope)
      series(1) = series(1) + part%values(middle)
      if (h%span == 0) return
      call describe(part, simd, 0.0_wp, noise_reach*(h%noise + eps*h%peak))
      tail = tail + part%tail
   end subroutine take_series

   pure subroutine integrate_numerator(self, place, simd, h)
      type(estimate), intent(inout) :: self
      type(pole_place), intent(in) :: place
      type(vector_unit), intent(in) :: simd
      type(numerator), intent(in) :: h
      real(wp) :: series(k), integrals(2), at_pole(2), tail
      integer :: n

      tail = 0
      do n = 1, 2
         call take_series(h, n == 1, simd, series, tail)
         integrals(n) = dot_product(place%moments, series)
         at_pole(n) = dot_product(place%terms, series)
      end do
      self%summed = cmplx(integrals(1), integrals(2), wp)
      self%residue = cmplx(at_pole(1), at_pole(2), wp)
      ! The tails of the amplitudes are in the error already; what is beyond them comes from the turning.
      if (h%span > 0) call blame(self, max(place%gain*tail - 2*self%error, 0.0_wp), cause_pole, 1, 1)
   end subroutine integrate_numerator
end module levin_pole_panel
