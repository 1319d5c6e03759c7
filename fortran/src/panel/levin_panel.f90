!> The integral over one panel, for each component of f, with its errors and what causes them.
module levin_panel
   use levin_kinds, only: wp, imaginary_unit
   use levin_amplitude, only: form_amplitude
   use levin_chebyshev, only: k, middle
   use levin_estimate, only: estimate, panel_facts, value_of, blame, cause_amplitude, cause_probes, cause_argument, &
      cause_phase, cause_hidden
   use levin_expansion, only: expansion
   use levin_factors, only: lost_radians
   use levin_floats, only: is_finite, magnitude, ulp
   use levin_ladder, only: closest_doubles
   use levin_problem, only: layout
   use levin_profile, only: profile
   use levin_quadrature, only: rule, wave_integral, choose_rule, integrate, integrate_by_qr, rule_linear, rule_levin
   use levin_extent, only: extent
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: estimate_panel, estimate, panel_facts, value_of, form_amplitude

   !> Places in a panel's `inner_peaks` and `shoulders`.
   integer, parameter :: of_amplitude = 1, of_argument = 2

   !> How the wave at hand is integrated and booked, whichever column of f it meets.
   type :: setting
      type(layout) :: columns
      real(wp) :: half  !! of the panel's width
      logical :: narrow  !! the panel is only a few doubles wide
      logical :: mirrored, lost  !! as in the expansion
      integer :: wave  !! its place in the expansion
      type(rule) :: chosen
   end type setting

contains

   subroutine estimate_panel(facts, estimates, parts, simd, where, columns, sample)
      type(panel_facts), intent(out) :: facts
      type(estimate), intent(out) :: estimates(:)
      type(expansion), intent(in) :: parts  !! of the oscillator on this panel
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(setting) :: here
      integer :: w, column

      here%columns = columns
      here%half = (where%upper - where%lower)/2
      here%narrow = here%half <= closest_doubles*ulp(max(abs(where%lower), abs(where%upper)))
      here%mirrored = parts%mirrored
      here%lost = parts%lost
      facts%defined = all(sample%finite)
      facts%finite = facts%defined
      facts%outside = parts%outside
      facts%span = parts%span
      do column = columns%f_columns + 1, columns%columns
         call note_peak(facts, of_argument, 1.0_wp, sample(column), here%narrow)
      end do

      do w = 1, parts%count
         here%wave = w
         call choose_rule(here%chosen, parts%waves(w), simd)
         call note_rule(facts, here%chosen, parts%waves(w), here%half)
         call add_wave(facts, estimates, here, parts%waves(w), simd, where, sample)
      end do
      do column = 1, columns%f_columns
         if (parts%unseen%mass == 0) exit
         call blame(estimates(component_of(columns, column)), parts%unseen%mass*sample(column)%peak, &
            merge(cause_hidden, cause_argument, parts%unseen%hides), 1, column)
      end do

      do column = 1, size(estimates)
         associate (it => estimates(column))
            facts%finite = facts%finite .and. is_finite(it%mass + it%floor + sum(it%edge_sizes) + it%summed%re)
            if (.not. is_finite(it%error)) it%error = huge(it%error)
         end associate
      end do
   end subroutine estimate_panel

   !> The real parts of f's components come first among its columns, then any imaginary parts.
   pure integer function component_of(columns, column)
      type(layout), intent(in) :: columns
      integer, intent(in) :: column
      component_of = column - merge(columns%components, 0, column > columns%components)
   end function component_of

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
      type(profile), target :: formed
      type(profile), pointer :: u  ! spares a plain wave the copy of f
      type(wave_integral) :: outcome
      integer, allocatable :: waiting(:)
      integer :: column, failed
      logical :: vanishes

      failed = 0
      do column = 1, here%columns%f_columns
         u => sample(column)
         vanishes = u%peak + u%mismatch + u%noise == 0
         if (vanishes) cycle
         if (.not. it%plain) then
            call form_amplitude(formed, simd, where, it, sample(column))
            u => formed
         end if
         facts%finite = facts%finite .and. u%finite
         if (.not. u%finite) cycle
         call integrate(here%chosen, it, simd, u, outcome)
         if (outcome%wants_qr) then
            if (.not. allocated(waiting)) allocate (waiting(here%columns%f_columns))
            failed = failed + 1
            waiting(failed) = column
         else
            call record(facts, estimates, here, it, u, outcome, column, sample)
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
         call form_amplitude(u(n), simd, where, it, sample(waiting(n)))
      end do
      call integrate_by_qr(here%chosen, simd, u, outcomes)
      do n = 1, size(waiting)
         call record(facts, estimates, here, it, u(n), outcomes(n), waiting(n), sample)
      end do
   end subroutine add_by_qr

   !> Books the integral of one wave against one column of f; u is their amplitude.
   pure subroutine record(facts, estimates, here, it, u, outcome, column, sample)
      type(panel_facts), intent(inout) :: facts
      type(estimate), intent(inout) :: estimates(:)
      type(setting), intent(in) :: here
      type(wave), intent(in) :: it
      type(profile), intent(in) :: u, sample(:)
      type(wave_integral), intent(in) :: outcome
      integer, intent(in) :: column
      complex(wp) :: unit
      real(wp) :: weight, mass
      logical :: phase_lost

      unit = merge(imaginary_unit, (1.0_wp, 0.0_wp), column > here%columns%components)
      weight = magnitude(it%coefficient)
      mass = 2*here%half*weight*u%mean
      call note_peak(facts, of_amplitude, weight, u, here%narrow)
      associate (total => estimates(component_of(here%columns, column)), half => here%half)
         total%mass = total%mass + mass
         total%spiky = total%spiky .or. u%spiky
         total%floor = total%floor + half*weight*outcome%floor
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

         associate (w => here%wave, f => sample(column), g => sample(here%columns%f_columns + 1:))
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
