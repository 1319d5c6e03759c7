!> The integral over one panel, for each component of f, with its errors and what causes them.
module levin_panel
   use levin_kinds, only: wp, long, eps, imaginary_unit
   use levin_chebyshev, only: k, middle
   use levin_expansion, only: expansion
   use levin_factors, only: lost_radians
   use levin_floats, only: is_finite, magnitude, ulp
   use levin_ladder, only: closest_doubles
   use levin_problem, only: layout
   use levin_profile, only: profile, describe, crossed_peak, masked_share
   use levin_quadrature, only: rule, wave_integral, choose_rule, integrate, integrate_by_qr, rule_linear, rule_levin
   use levin_extent, only: extent
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: estimate_panel, value_of, form_amplitude

   !> The largest share of a panel's error comes from: the tail of f, or of f times a wave's amplitude; f at the
   !> probes; the tail of g, or g at the probes; a phase that no rule could take; a peak between the nodes.
   integer, parameter, public :: cause_amplitude = 1, cause_probes = 2, cause_argument = 3, cause_phase = 4, &
      cause_hidden = 5

   type, public :: estimate
      complex(wp) :: summed = 0  !! the integral of the waves that have no antiderivative here
      complex(wp) :: edges(2) = 0  !! the antiderivative of the rest
      real(wp) :: edge_sizes(2) = 0  !! the sum of its waves' moduli
      real(wp) :: edge_heights(2) = 0  !! the modulus of the summed integrand
      real(wp) :: summed_mass = 0, mass = 0  !! the integral of the modulus: of the summed waves, and of all
      real(wp) :: error = 0  !! what splitting the panel would remove
      real(wp) :: floor = 0  !! what it would not, apart from the phase's rounding at the edges
      real(wp) :: lost = 0  !! the part of the floor owed to a phase without a correct digit
      real(wp) :: largest_share = 0
      integer :: cause = cause_amplitude, wave = 1, column = 1
      logical :: rough = .false., faint = .false.  !! of the profile to blame
      logical :: spiky = .false.  !! of any amplitude
   end type estimate

   !> What holds for all components.
   type, public :: panel_facts
      logical :: finite = .true.
      logical :: defined = .true.  !! f and g are finite, whatever the oscillator is
      integer :: outside = 0  !! a node where a special function's argument left its domain
      integer(long) :: signature = 0  !! equal on two panels if the same waves have antiderivatives, turning alike
      real(wp) :: edge_noise(2) = 0  !! of the phases of those waves
      real(wp) :: edge_rates(2) = 0  !! of their sampled parts, per unit of x
      real(wp) :: span = 0  !! how far the other phases move
      !> Of the amplitude, and of g: the largest of a few values off the edges, where a pole may sit; and, on a
      !> narrow panel, the largest value clearly below the peak. A pole has high shoulders, and a jump has none.
      real(wp) :: inner_peaks(2) = 0, shoulders(2) = 0
   end type panel_facts

contains

   elemental complex(wp) function value_of(self)
      type(estimate), intent(in) :: self
      value_of = self%summed + (self%edges(2) - self%edges(1))
   end function value_of

   subroutine estimate_panel(facts, estimates, parts, simd, where, columns, sample)
      type(panel_facts), intent(out) :: facts
      type(estimate), intent(out) :: estimates(:)
      type(expansion), intent(in) :: parts  !! of the oscillator on this panel
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(rule) :: chosen
      type(profile) :: u
      type(wave_integral) :: outcome
      integer, allocatable :: waiting(:)
      real(wp) :: half
      integer :: w, column
      logical :: narrow

      half = (where%upper - where%lower)/2
      narrow = half <= closest_doubles*ulp(max(abs(where%lower), abs(where%upper)))
      facts%defined = all(sample%finite)
      facts%finite = facts%defined
      facts%outside = parts%outside
      facts%span = parts%span
      do column = columns%f_columns + 1, columns%columns
         call note_peak(facts, 2, 1.0_wp, sample(column), narrow)
      end do
      do w = 1, parts%count
         associate (it => parts%waves(w))
            call choose_rule(chosen, it, simd)
            call note_rule(facts, chosen, it, half)
            do column = 1, columns%f_columns
               if (sample(column)%peak + sample(column)%mismatch + sample(column)%noise == 0) cycle
               if (it%plain) then
                  call try(sample(column))
               else
                  call form_amplitude(u, simd, where, it, sample(column))
                  call try(u)
               end if
            end do
            if (allocated(waiting)) call fall_back_on_qr()
         end associate
      end do

      do column = 1, columns%f_columns
         if (parts%unseen%mass == 0) exit
         call blame(estimates(component_of(column)), parts%unseen%mass*sample(column)%peak, &
            merge(cause_hidden, cause_argument, parts%unseen%hides), 1, column)
      end do
      do column = 1, size(estimates)
         associate (it => estimates(column))
            facts%finite = facts%finite .and. is_finite(it%mass + it%floor + sum(it%edge_sizes) + it%summed%re)
            if (.not. is_finite(it%error)) it%error = huge(half)
         end associate
      end do

   contains

      pure integer function component_of(f_column)
         integer, intent(in) :: f_column
         component_of = f_column - merge(columns%components, 0, f_column > columns%components)
      end function component_of

      subroutine try(amplitude)
         type(profile), intent(in) :: amplitude

         facts%finite = facts%finite .and. amplitude%finite
         if (.not. amplitude%finite) return
         call integrate(chosen, parts%waves(w), simd, amplitude, outcome)
         if (.not. outcome%wants_qr) then
            call record(amplitude, outcome, column)
         else if (allocated(waiting)) then
            waiting = [waiting, column]
         else
            waiting = [column]
         end if
      end subroutine try

      subroutine fall_back_on_qr()
         type(profile), allocatable :: amplitudes(:)
         type(wave_integral), allocatable :: outcomes(:)
         integer :: n

         allocate (amplitudes(size(waiting)), outcomes(size(waiting)))
         do n = 1, size(waiting)
            call form_amplitude(amplitudes(n), simd, where, parts%waves(w), sample(waiting(n)))
         end do
         call integrate_by_qr(chosen, simd, amplitudes, outcomes)
         do n = 1, size(waiting)
            call record(amplitudes(n), outcomes(n), waiting(n))
         end do
         deallocate (waiting)
      end subroutine fall_back_on_qr

      subroutine record(amplitude, result, f_column)
         type(profile), intent(in) :: amplitude
         type(wave_integral), intent(in) :: result
         integer, intent(in) :: f_column
         complex(wp) :: unit
         real(wp) :: weight, mass, height

         associate (it => parts%waves(w), total => estimates(component_of(f_column)), f => sample(f_column))
            unit = merge(imaginary_unit, (1.0_wp, 0.0_wp), f_column > columns%components)
            weight = magnitude(it%coefficient)
            mass = 2*half*weight*amplitude%mean
            call note_peak(facts, 1, weight, amplitude, narrow)
            total%mass = total%mass + mass
            total%spiky = total%spiky .or. amplitude%spiky
            total%floor = total%floor + half*weight*result%floor
            if (result%solved .and. (chosen%kind == rule_linear .or. chosen%kind == rule_levin)) then
               total%edges = total%edges + unit*realised(half*it%coefficient*result%p*it%phasors)
               total%edge_sizes = total%edge_sizes + half*weight*magnitude(result%p)
            else
               total%summed = total%summed + unit*realised(half*it%coefficient*result%summed)
               total%summed_mass = total%summed_mass + mass
               total%edge_heights = total%edge_heights + weight*abs([amplitude%values(1), amplitude%values(k)])
               if (it%noise + it%bias > lost_radians .or. parts%lost) total%lost = total%lost + half*weight*result%floor
            end if

            call blame(total, 2*half*weight*amplitude%tail, cause_amplitude, w, f_column, amplitude)
            call blame(total, merge(half*weight*result%tail, 2*mass, result%solved), cause_phase, w, f_column)
            if (it%tail + it%mismatch > 0) then
               call blame(total, min(it%tail, 1.0_wp)*mass + it%mismatch*weight*amplitude%peak, cause_argument, w, &
                  f_column, worst_argument())
            end if
            if (it%hidden > 0) call blame(total, 2*half*weight*it%hidden*f%peak, cause_hidden, w, f_column)
            if (f%mismatch == 0) return
            height = 1
            if (.not. it%plain) height = maxval(abs(it%amplitude))
            if (it%damped) height = max(height*min(maxval(it%half_gain), sqrt(huge(height)))**2, it%hidden)
            call blame(total, f%mismatch*weight*height, cause_probes, w, f_column, f)
         end associate
      end subroutine record

      elemental complex(wp) function realised(z)
         complex(wp), intent(in) :: z
         realised = cmplx(z%re, merge(0.0_wp, z%im, parts%mirrored), wp)
      end function realised

      !> Stands for all the functions g: rough if none of them is worse than that.
      pure type(profile) function worst_argument() result(worst)
         associate (g => sample(columns%f_columns + 1:))
            worst%rough = any(g%rough) .and. all(g%rough .or. g%tail == 0) .and. .not. any(g%surprised)
            worst%faint = worst%rough .and. all(g%faint .or. g%tail == 0)
            worst%surprised = .false.
         end associate
      end function worst_argument
   end subroutine estimate_panel

   pure subroutine note_peak(facts, which, weight, it, narrow)
      type(panel_facts), intent(inout) :: facts
      integer, intent(in) :: which
      real(wp), intent(in) :: weight
      type(profile), intent(in) :: it
      logical, intent(in) :: narrow
      real(wp) :: inner

      if (narrow) facts%shoulders(which) = max(facts%shoulders(which), &
         weight*maxval(abs(it%values), abs(it%values) < 0.98_wp*it%peak))
      inner = max(abs(it%values(2)), abs(it%values(middle)), abs(it%values(k - 1)))
      facts%inner_peaks(which) = max(facts%inner_peaks(which), weight*merge(inner, it%peak, inner > 0))
   end subroutine note_peak

   pure subroutine note_rule(facts, chosen, it, half)
      type(panel_facts), intent(inout) :: facts
      type(rule), intent(in) :: chosen
      type(wave), intent(in) :: it
      real(wp), intent(in) :: half

      if (chosen%kind == rule_linear .or. chosen%kind == rule_levin) then
         facts%signature = ieor(ishftc(facts%signature, 7), merge(it%tag, not(it%tag), chosen%rate(1) > 0))
         facts%edge_noise = max(facts%edge_noise, it%edge_noise)
         if (it%noise > 0) facts%edge_rates = max(facts%edge_rates, abs(chosen%rate([1, k]) - it%exact_rate)/half)
      else if (it%degree > 0) then
         facts%span = max(facts%span, 2*sum(abs(it%phase(1:it%degree))))
      end if
      facts%finite = facts%finite .and. is_finite(it%phase(0) + it%phasors(1)%re + it%phasors(2)%re)
   end subroutine note_rule

   pure subroutine blame(self, error, cause, wave, column, culprit)
      type(estimate), intent(inout) :: self
      real(wp), intent(in) :: error
      integer, intent(in) :: cause, wave, column
      type(profile), intent(in), optional :: culprit

      self%error = self%error + error
      if (error <= self%largest_share) return
      self%largest_share = error
      self%cause = cause
      self%wave = wave
      self%column = column
      self%rough = .false.
      if (.not. present(culprit)) return
      self%rough = culprit%rough .and. .not. culprit%surprised
      self%faint = culprit%faint
   end subroutine blame

   !> f times a wave's amplitude.
   pure subroutine form_amplitude(u, simd, where, it, f)
      type(profile), intent(inout) :: u
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(wave), intent(in) :: it
      type(profile), intent(in) :: f
      real(wp) :: noise(k), heights(k), f_noise, known_noise, crossed

      if (it%plain) then
         u = f
         return
      end if
      ! Noise at the level of rounding goes with each value; anything larger is taken to be the same everywhere.
      f_noise = merge(f%noise, 0.0_wp, f%noise > 4*eps*f%peak .and. f%tail == 0)
      u%values = f%values*it%amplitude
      noise = abs(f%values)*it%amplitude_noise + f_noise*abs(it%amplitude)
      if (it%damped) then
         u%values = (u%values*it%half_gain)*it%half_gain
         noise = (merge(0.0_wp, noise, f%values == 0)*it%half_gain)*it%half_gain
      end if
      known_noise = maxval(noise)
      call describe(u, simd, 2*max(abs(where%lower), abs(where%upper))/(where%upper - where%lower), 3*known_noise)
      heights = abs(it%amplitude)
      if (it%damped) heights = heights*min(it%half_gain, sqrt(sqrt(huge(crossed))))**2
      u%noise = max(u%noise, known_noise/2)
      if (f%tail > 0 .and. f%noise > 4*eps*f%peak) u%noise = max(u%noise, f%noise*maxval(heights))
      if (f%end_noise > 0) u%end_noise = f%end_noise*max(heights(1), heights(k))
      crossed = crossed_peak(f%values, heights)
      if (crossed > 100*(u%peak + known_noise)) u%tail = u%tail + crossed/10
      if (f%tail > 0) u%tail = u%tail + f%tail*masked_share(heights)
   end subroutine form_amplitude
end module levin_panel
