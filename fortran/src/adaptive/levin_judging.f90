!> Gives sampled panels their estimates, and each panel a weight: its error over what the tolerance allows.
module levin_judging
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k
   use levin_extent, only: extent, place_nodes, touches_anchor
   use levin_floats, only: ulp
   use levin_forms, only: estimate_best_form
   use levin_mesh, only: mesh, panel, sort_mesh, has_grown
   use levin_estimate, only: estimate
   use levin_oscillator, only: oscillator
   use levin_pole_panel, only: take_principal_values, discount_pole
   use levin_problem, only: default_aim
   use levin_profile, only: profile
   use levin_samples, only: release_sample
   use levin_state, only: state, effort_on_panel, has_poles, local_oscillator
   use levin_status, only: levin_success, levin_not_finite
   use levin_tally, only: add_up
   use levin_trials, only: hear_trials, recognise_noise, is_sliver
   use levin_verdict, only: tally
   implicit none (type, external)
   private
   public :: judge_panels, retire_samples, weigh_panels, first_outside, spike_threshold

   !> A panel this many doubles wide is still far from showing the top of a pole, or the rounding of x.
   real(wp), parameter :: wide_doubles = 2.0_wp**24
   !> A split that leaves more than this share of the error per length has not helped.
   real(wp), parameter :: stalling_share = 0.25_wp
   !> A faint spike may be the foot of a pole, so it is followed this far below a loose tolerance.
   real(wp), parameter :: spike_share = 1.0e-4_wp

contains

   !> Stops early if the effort runs out. If any is left, all panels are judged.
   subroutine judge_panels(self, effort)
      type(state), intent(inout) :: self
      integer, intent(inout) :: effort
      integer :: id

      call sort_mesh(self%net, self%found%layout%components)
      if (allocated(self%trials)) call hear_trials(self)
      do id = 1, self%net%count
         if (effort <= 0) return
         if (self%net%panels(id)%void .or. self%net%panels(id)%judged) cycle
         call judge_panel(self, id, effort)
      end do
   end subroutine judge_panels

   subroutine judge_panel(self, id, effort)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      integer, intent(inout) :: effort

      if (self%noisy) call recognise_noise(self, id)
      associate (it => self%net%panels(id), estimates => self%net%estimates(:, id), &
                 sample => self%samples%profiles(:, self%net%panels(id)%sample))
         if (has_poles(self)) then
            call estimate_among_poles(self, id)
         else
            call estimate_best_form(it%facts, estimates, self%parts, self%w, self%real_w, self%simd, it%where, &
               self%found%layout, sample)
         end if
         if (.not. self%wavy .and. is_wide(it%where)) then
            self%wavy = any(seems_to_oscillate(sample(:self%found%layout%f_columns)))
         end if
         call note_history(it, estimates)
      end associate
      effort = effort - effort_on_panel(self)
   end subroutine judge_panel

   subroutine estimate_among_poles(self, id)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      type(oscillator) :: own

      call local_oscillator(self, id, own)
      associate (it => self%net%panels(id), estimates => self%net%estimates(:, id), &
                 sample => self%samples%profiles(:, self%net%panels(id)%sample))
         call estimate_best_form(it%facts, estimates, self%parts, own, self%real_w, self%simd, it%where, &
            self%found%layout, sample)
         if (self%parts%site%held) then
            call take_principal_values(it%facts, estimates, self%parts, own, self%real_w, self%simd, it%where, &
               self%found%layout, sample)
         else
            call discount_pole(it%facts, self%parts%site, it%where)
         end if
      end associate
   end subroutine estimate_among_poles

   pure logical function is_wide(where)
      type(extent), intent(in) :: where
      is_wide = where%upper - where%lower > wide_doubles*ulp(max(abs(where%lower), abs(where%upper)))
   end function is_wide

   !> An unresolved wave shows as turns at the nodes; a faint one, on top of a larger function, as roughness.
   elemental logical function seems_to_oscillate(f) result(does)
      type(profile), intent(in) :: f
      integer, parameter :: least_turns = 5  ! a peak or two make fewer
      real(wp), parameter :: least_step = 1.0e-4_wp  ! of the variation; rounding beside a jump makes smaller turns
      real(wp) :: steps(k - 1)

      does = f%rough .and. .not. f%surprised
      if (does .or. f%tail == 0) return
      steps = f%values(2:) - f%values(:k - 1)
      associate (large => abs(steps) > least_step*f%variation)
         does = count((steps(2:) > 0 .neqv. steps(:k - 2) > 0) .and. (large(2:) .or. large(:k - 2))) >= least_turns
      end associate
   end function seems_to_oscillate

   !> Keeps what the panel's pieces will be compared with.
   pure subroutine note_history(it, estimates)
      type(panel), intent(inout) :: it
      type(estimate), intent(in) :: estimates(:)
      real(wp) :: width, density
      logical :: has_stalled, is_first

      it%judged = .true.
      width = it%where%upper - it%where%lower
      ! A short range far from 0 has no wide panel, and with no peaks to start from everything would seem to grow.
      is_first = all(it%early_peaks == 0) .and. all(it%facts%shoulders == 0)
      if (it%new_cell .or. is_wide(it%where) .or. is_first) it%early_peaks = it%facts%inner_peaks
      density = sum(estimates%error)/width
      has_stalled = any(estimates%rough) .and. density > stalling_share*it%density
      it%stalls = merge(it%stalls + 1, 0, has_stalled)
      it%density = density
   end subroutine note_history

   !> An x at which a special function's argument left its domain; else infinity.
   pure real(wp) function first_outside(net) result(outside_at)
      type(mesh), intent(in) :: net
      real(wp) :: x(k)
      integer :: id

      outside_at = infinity
      do id = net%count, 1, -1
         associate (it => net%panels(id))
            if (it%void .or. it%facts%outside == 0) cycle
            call place_nodes(it%where, x)
            outside_at = x(it%facts%outside)
            return
         end associate
      end do
   end function first_outside

   !> In a round of many requests, panels that are down to rounding make room for the next: new memory is slow.
   subroutine retire_samples(self, first, last, effort)
      type(state), intent(inout) :: self
      integer, intent(in) :: first, last  !! the panels among which some have just been sampled
      integer, intent(inout) :: effort
      integer :: id
      logical :: at_floor, may_be_singular

      call sort_mesh(self%net, self%found%layout%components)
      do id = first, last
         associate (it => self%net%panels(id), estimates => self%net%estimates(:, id))
            if (effort <= 0) return
            if (it%void .or. it%judged) cycle
            call judge_panel(self, id, effort)
            at_floor = it%facts%finite .and. .not. any(estimates%error > estimates%floor .or. estimates%spiky)
            may_be_singular = any(touches_anchor(self%found, it%where)) .or. any(has_grown(it))
            if (may_be_singular .or. .not. at_floor .or. is_sliver(self, id)) cycle
            call release_sample(self%samples, it%sample)
            it%sample = 0
         end associate
      end do
   end subroutine retire_samples

   !> Adds up every component. A panel's weight is that of the component that suffers most.
   pure subroutine weigh_panels(self, weights, neediest)
      type(state), intent(inout) :: self
      real(wp), intent(out) :: weights(self%net%count)  !! by place
      integer, intent(out) :: neediest(self%net%count)
      real(wp), allocatable :: errors(:)
      integer :: c
      logical :: suspicious, over_target

      allocate (errors(self%net%count))
      weights = 0
      neediest = 1
      do c = 1, size(self%totals)
         associate (total => self%totals(c))
            call add_up(total, self%net, self%found, self%settings, self%bound, c, self%ends(:, :, c), errors)
            call stress_spikes(total, self%net, c, errors, suspicious)
            over_target = total%status == levin_success .and. .not. total%reducible%total <= total%target
            if (.not. (over_target .or. suspicious .or. total%waiting .or. total%status == levin_not_finite)) cycle
            errors = errors/total%target
            where (errors > weights) neediest = c
            weights = max(weights, errors)
         end associate
      end do
   end subroutine weigh_panels

   !> A spike is followed well past a loose tolerance, and a pole to its top.
   pure subroutine stress_spikes(total, net, component, errors, suspicious)
      type(tally), intent(in) :: total
      type(mesh), intent(in) :: net
      integer, intent(in) :: component
      real(wp), intent(inout) :: errors(:)  !! by place
      logical, intent(out) :: suspicious
      real(wp) :: threshold
      integer :: place
      logical :: is_spike

      suspicious = .false.
      if (total%status /= levin_success) return
      threshold = spike_threshold(total)
      do place = 1, size(errors)
         if (errors(place) == 0) cycle
         is_spike = net%estimates(component, net%order(place))%spiky .and. errors(place) > threshold
         if (.not. (is_spike .or. any(has_grown(net%panels(net%order(place)))))) cycle
         errors(place) = infinity
         suspicious = .true.
      end do
   end subroutine stress_spikes

   !> The error down to which a spike is followed.
   pure real(wp) function spike_threshold(total)
      type(tally), intent(in) :: total
      spike_threshold = max(spike_share*total%target, min(total%target, default_aim*total%size))
   end function spike_threshold
end module levin_judging
