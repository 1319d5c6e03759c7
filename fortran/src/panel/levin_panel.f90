!> The integral over one panel, for each component of f, with its errors and what causes them.
module levin_panel
   use levin_kinds, only: wp, imaginary_unit
   use levin_amplitude, only: form_amplitude
   use levin_chebyshev, only: k, middle
   use levin_estimate, only: estimate, panel_facts, blame, cause_amplitude, cause_probes, cause_argument, &
      cause_phase, cause_hidden
   use levin_expansion, only: expansion
   use levin_factors, only: lost_radians
   use levin_floats, only: is_finite, magnitude, ulp
   use levin_ladder, only: closest_doubles
   use levin_problem, only: layout
   use levin_profile, only: profile, hidden_ripple
   use levin_quadrature, only: rule, wave_integral, choose_rule, integrate, integrate_by_qr, rule_linear, rule_levin
   use levin_extent, only: extent
   use levin_sources, only: f_columns, column_count, column_at, profile_in, no_column, one
   use levin_unseen, only: unseen_mass
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: estimate_panel

   !> Places in a panel's `inner_peaks` and `shoulders`.
   integer, parameter :: of_amplitude = 1, of_argument = 2

   !> How the wave at hand is integrated and booked, whichever column of f it meets.
   type :: setting
      type(layout) :: columns
      type(f_columns) :: f
      real(wp) :: half  !! of the panel's width
      logical :: narrow  !! the panel is only a few doubles wide
      logical :: mirrored, lost  !! as in the expansion
      logical :: noisy  !! a function g is, or an amplitude that is part of the waves
      integer :: wave  !! its place in the expansion
      type(rule) :: chosen
   end type setting

contains

   subroutine estimate_panel(facts, estimates, parts, simd, where, columns, sample)
      type(panel_facts), intent(inout) :: facts  !! gathers those of all expansions on the panel
      type(estimate), intent(inout) :: estimates(:)  !! new, for the components that the expansion serves
      type(expansion), intent(in) :: parts  !! of the oscillator on this panel
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(setting) :: here
      integer :: w, column

      here%columns = columns
      here%f = parts%f
      here%half = (where%upper - where%lower)/2
      here%narrow = here%half <= closest_doubles*ulp(max(abs(where%lower), abs(where%upper)))
      here%mirrored = parts%mirrored
      here%lost = parts%lost
      here%noisy = any(sample(merge(1, columns%f_columns + 1, parts%f%first == no_column):)%noisy)
      facts%defined = facts%defined .and. parts%unseen%defined
      facts%outside = parts%outside
      facts%span = max(facts%span, parts%span)
      do column = columns%f_columns + 1, columns%last_argument
         facts%defined = facts%defined .and. sample(column)%finite
         call note_peak(facts, of_argument, 1.0_wp, sample(column), here%narrow)
      end do

      do w = 1, parts%count
         here%wave = w
         call choose_rule(here%chosen, parts%waves(w), simd)
         call note_rule(facts, here%chosen, parts%waves(w), here%half)
         call add_wave(facts, estimates, here, parts%waves(w), simd, where, sample)
      end do
      call add_unseen_errors(estimates, parts%f, parts%unseen, sample)

      facts%finite = facts%finite .and. facts%defined
      do column = 1, size(estimates)
         associate (it => estimates(column))
            facts%finite = facts%finite .and. is_finite(it%mass + it%floor + sum(it%edge_sizes) + it%summed%re)
            if (.not. is_finite(it%error)) it%error = huge(it%error)
         end associate
      end do
   end subroutine estimate_panel

   pure subroutine add_unseen_errors(estimates, f, unseen, sample)
      type(estimate), intent(inout) :: estimates(:)
      type(f_columns), intent(in) :: f
      type(unseen_mass), intent(in) :: unseen
      type(profile), intent(in) :: sample(:)
      type(profile) :: it
      integer :: place

      do place = 1, column_count(f)
         if (unseen%mass == 0) exit
         it = profile_in(sample, column_at(f, place))
         call blame(estimates(component_at(f, place)), unseen%mass*it%peak, &
            merge(cause_hidden, cause_argument, unseen%hides), 1, column_at(f, place))
      end do
      if (unseen%column == 0) return
      call blame(estimates(1), unseen%in_amplitudes, cause_probes, 1, unseen%column, sample(unseen%column))
      estimates(1)%spiky = estimates(1)%spiky .or. sample(unseen%column)%spiky
   end subroutine add_unseen_errors

   pure integer function component_at(f, place)
      type(f_columns), intent(in) :: f
      integer, intent(in) :: place
      component_at = place - merge(f%components, 0, place > f%components)
   end function component_at

   pure logical function has_antiderivative(chosen)
      type(rule), intent(in) :: chosen
      has_antiderivative = chosen%kind == rule_linear .or. chosen%kind == rule_levin
   end function has_antiderivative

   !> Integrates one wave against every column of f.
   subroutine add_wave(facts, estimates, here, it, simd, where, sample)
      type(panel_facts), intent(inout) :: facts
      type(estimate), intent(inout) :: estimates(:)
      type(setting), intent(in) :: here
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(profile), intent(in), target :: sample(:)
      type(profile), target :: formed, unit
      type(profile), pointer :: f, u  ! these spare a plain wave the copy of f
      type(wave_integral) :: outcome
      integer, allocatable :: waiting(:)
      integer :: place, failed
      logical :: vanishes

      failed = 0
      do place = 1, column_count(here%f)
         if (here%f%first == no_column) then
            unit = one
            f => unit
         else
            f => sample(column_at(here%f, place))
         end if
         facts%defined = facts%defined .and. f%finite
         vanishes = f%peak + f%mismatch + f%noise == 0
         if (vanishes) cycle
         u => f
         if (.not. it%plain) then
            call form_amplitude(formed, simd, where, it, f)
            u => formed
         end if
         facts%finite = facts%finite .and. u%finite
         if (.not. u%finite) cycle
         call integrate(here%chosen, it, simd, u, outcome)
         if (outcome%wants_qr) then
            if (.not. allocated(waiting)) allocate (waiting(column_count(here%f)))
            failed = failed + 1
            waiting(failed) = place
         else
            call record(facts, estimates, here, it, f, u, outcome, place, sample)
         end if
      end do
      if (allocated(waiting)) call add_by_qr(facts, estimates, here, it, simd, where, sample, waiting(1:failed))
   end subroutine add_wave

   !> The columns whose fast solve failed share one factorisation.
   subroutine add_by_qr(facts, estimates, here, it, simd, where, sample, waiting)
      type(panel_facts), intent(inout) :: facts
      type(estimate), intent(inout) :: estimates(:)
      type(setting), intent(in) :: here
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      integer, intent(in) :: waiting(:)
      type(profile), allocatable :: u(:)
      type(wave_integral), allocatable :: outcomes(:)
      integer :: n

      allocate (u(size(waiting)), outcomes(size(waiting)))
      do n = 1, size(waiting)
         call form_amplitude(u(n), simd, where, it, profile_in(sample, column_at(here%f, waiting(n))))
      end do
      call integrate_by_qr(here%chosen, simd, u, outcomes)
      do n = 1, size(waiting)
         call record(facts, estimates, here, it, profile_in(sample, column_at(here%f, waiting(n))), u(n), &
            outcomes(n), waiting(n), sample)
      end do
   end subroutine add_by_qr

   !> Books the integral of one wave against one column of f; u is their amplitude.
   pure subroutine record(facts, estimates, here, it, f, u, outcome, place, sample)
      type(panel_facts), intent(inout) :: facts
      type(estimate), intent(inout) :: estimates(:)
      type(setting), intent(in) :: here
      type(wave), intent(in) :: it
      type(profile), intent(in) :: f, u, sample(:)
      type(wave_integral), intent(in) :: outcome
      integer, intent(in) :: place  !! among the columns of f
      complex(wp) :: unit
      real(wp) :: weight, mass
      logical :: phase_lost

      unit = merge(imaginary_unit, (1.0_wp, 0.0_wp), place > here%f%components)
      weight = magnitude(it%coefficient)
      mass = 2*here%half*weight*u%mean
      call note_peak(facts, of_amplitude, weight, u, here%narrow)
      associate (total => estimates(component_at(here%f, place)), half => here%half)
         total%mass = total%mass + mass
         total%spiky = total%spiky .or. u%spiky
         total%floor = total%floor + half*weight*outcome%floor
         if (f%noisy .or. here%noisy) then
            total%noisy = .true.
            total%floor = total%floor + hidden_ripple*(2*half*weight*u%noise + mass*min(it%noise, 1.0_wp))
         end if
         if (outcome%solved .and. has_antiderivative(here%chosen)) then
            total%edges = total%edges + unit*realised(half*it%coefficient*outcome%p*it%phasors, here%mirrored)
            total%edge_sizes = total%edge_sizes + half*weight*magnitude(outcome%p)
         else
            total%summed = total%summed + unit*realised(half*it%coefficient*outcome%summed, here%mirrored)
            total%summed_mass = total%summed_mass + mass
            total%edge_heights = total%edge_heights + weight*abs([u%values(1), u%values(k)])
            phase_lost = it%noise + it%bias > lost_radians .or. here%lost
            if (phase_lost) total%lost = total%lost + half*weight*outcome%floor
         end if

         associate (w => here%wave, column => column_at(here%f, place), &
                    g => sample(here%columns%f_columns + 1:here%columns%last_argument))
            call blame(total, 2*half*weight*u%tail, cause_amplitude, w, column, u)
            call blame(total, merge(half*weight*outcome%tail, 2*mass, outcome%solved), cause_phase, w, column)
            if (it%tail + it%mismatch > 0) call blame(total, min(it%tail, 1.0_wp)*mass + it%mismatch*weight*u%peak, &
               cause_argument, w, column, worst_of(g))
            if (it%hidden > 0) call blame(total, 2*half*weight*it%hidden*f%peak, cause_hidden, w, column)
            if (f%mismatch /= 0) call blame(total, f%mismatch*weight*height_of(it), cause_probes, w, column, f)
         end associate
      end associate
   end subroutine record

   elemental complex(wp) function realised(z, mirrored)
      complex(wp), intent(in) :: z
      logical, intent(in) :: mirrored
      realised = cmplx(z%re, merge(0.0_wp, z%im, mirrored), wp)
   end function realised

   !> The most that a wave's amplitude reaches on the panel.
   pure real(wp) function height_of(it) result(height)
      type(wave), intent(in) :: it

      height = 1
      if (.not. it%plain) height = maxval(abs(it%amplitude))
      if (it%damped) height = max(height*min(maxval(it%half_gain), sqrt(huge(height)))**2, it%hidden)
   end function height_of

   !> Stands for all the functions g: rough if none of them is worse than that.
   pure type(profile) function worst_of(g) result(worst)
      type(profile), intent(in) :: g(:)

      worst%rough = any(g%rough) .and. all(g%rough .or. g%tail == 0) .and. .not. any(g%surprised)
      worst%faint = worst%rough .and. all(g%faint .or. g%tail == 0)
      worst%surprised = .false.
   end function worst_of

   pure subroutine note_peak(facts, which, weight, it, narrow)
      type(panel_facts), intent(inout) :: facts
      integer, intent(in) :: which
      real(wp), intent(in) :: weight
      type(profile), intent(in) :: it
      logical, intent(in) :: narrow
      real(wp), parameter :: below_peak = 0.98_wp  ! the values on top of a jump stay above this share of the peak
      real(wp) :: inner

      if (narrow) facts%shoulders(which) = max(facts%shoulders(which), &
         weight*maxval(abs(it%values), abs(it%values) < below_peak*it%peak))
      inner = max(abs(it%values(2)), abs(it%values(middle)), abs(it%values(k - 1)))
      facts%inner_peaks(which) = max(facts%inner_peaks(which), weight*merge(inner, it%peak, inner > 0))
   end subroutine note_peak

   pure subroutine note_rule(facts, chosen, it, half)
      type(panel_facts), intent(inout) :: facts
      type(rule), intent(in) :: chosen
      type(wave), intent(in) :: it
      real(wp), intent(in) :: half
      integer, parameter :: hash_turn = 7  ! bits, so that the order of the waves counts

      if (has_antiderivative(chosen)) then
         facts%signature = ieor(ishftc(facts%signature, hash_turn), merge(it%tag, not(it%tag), chosen%rate(1) > 0))
         facts%edge_noise = max(facts%edge_noise, it%edge_noise)
         if (it%noise > 0) facts%edge_rates = max(facts%edge_rates, abs(chosen%rate([1, k]) - it%exact_rate)/half)
      else if (it%degree > 0) then
         facts%span = max(facts%span, 2*sum(abs(it%phase(1:it%degree))))
      end if
      facts%finite = facts%finite .and. is_finite(it%phase(0) + it%phasors(1)%re + it%phasors(2)%re)
   end subroutine note_rule
end module levin_panel
