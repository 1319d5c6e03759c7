!> One round of the adaptive loop: judge the new panels, add up, and split those that hold the error.
module levin_refinement
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k
   use levin_cuts, only: cut_plan, plan_cuts, plan_around_nan, cut_evenly
   use levin_floats, only: ulp
   use levin_ladder, only: distance_to
   use levin_mesh, only: split_panel, sort_mesh, has_grown
   use levin_open_ends, only: open_side
   use levin_panel, only: estimate_panel, form_amplitude
   use levin_problem, only: default_aim
   use levin_profile, only: profile
   use levin_extent, only: place_nodes, touches_anchor
   use levin_samples, only: release_sample
   use levin_state, only: state, pole, expand_on
   use levin_status, only: levin_success, levin_not_finite
   use levin_tally, only: add_up
   implicit none (type, external)
   private
   public :: judge_panels, retire_samples, weigh_panels, split_heavy_panels

   !> A panel this few doubles wide has a node on every one of them.
   real(wp), parameter :: narrowest_doubles = 8
   !> A panel this many doubles wide is still far from showing the top of a pole.
   real(wp), parameter :: wide_doubles = 2.0_wp**24
   !> Panels times columns: this many profiles take about 250 MB.
   integer, parameter :: most_profiles = 500000
   integer, parameter :: most_poles = 4096

contains

   subroutine judge_panels(self, outside_at)
      type(state), intent(inout) :: self
      real(wp), intent(out) :: outside_at  !! where a special function's argument left its domain; else infinity
      real(wp) :: x(k)
      integer :: id

      outside_at = infinity
      call sort_mesh(self%net, self%found%layout%components)
      do id = 1, self%net%count
         associate (it => self%net%panels(id))
            if (it%void) cycle
            if (.not. it%judged) call judge_panel(self, id)
            if (it%facts%outside == 0) cycle
            call place_nodes(it%where, x)
            outside_at = x(it%facts%outside)
         end associate
      end do
   end subroutine judge_panels

   subroutine judge_panel(self, id)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      real(wp) :: width, density

      call expand_on(self, id)
      associate (it => self%net%panels(id), estimates => self%net%estimates(:, id))
         call estimate_panel(it%facts, estimates, self%parts, self%simd, it%where, self%found%layout, &
            self%samples%profiles(:, it%sample))
         it%judged = .true.
         width = it%where%upper - it%where%lower
         if (it%new_cell .or. width > wide_doubles*ulp(max(abs(it%where%lower), abs(it%where%upper)))) then
            it%early_peaks = it%facts%inner_peaks
         end if
         density = sum(estimates%error)/width
         it%stalls = merge(it%stalls + 1, 0, any(estimates%rough) .and. density > it%density/4)
         it%density = density
      end associate
   end subroutine judge_panel

   !> In a round of many requests, panels that are down to rounding make room for the next: new memory is slow.
   subroutine retire_samples(self, first, last)
      type(state), intent(inout) :: self
      integer, intent(in) :: first, last  !! the panels among which some have just been sampled
      integer :: id

      call sort_mesh(self%net, self%found%layout%components)
      do id = first, last
         associate (it => self%net%panels(id), estimates => self%net%estimates(:, id))
            if (it%void .or. it%judged) cycle
            call judge_panel(self, id)
            if (.not. it%facts%finite .or. any(estimates%error > estimates%floor .or. estimates%spiky)) cycle
            if (any(touches_anchor(self%found, it%where)) .or. any(has_grown(it))) cycle
            call release_sample(self%samples, it%sample)
            it%sample = 0
         end associate
      end do
   end subroutine retire_samples

   !> Adds up every component. A panel's weight is its error over the target, for the component that suffers most.
   pure subroutine weigh_panels(self, weights, neediest)
      type(state), intent(inout) :: self
      real(wp), intent(out) :: weights(self%net%count)  !! by place
      integer, intent(out) :: neediest(self%net%count)
      real(wp), allocatable :: errors(:)
      integer :: c
      logical :: suspicious

      allocate (errors(self%net%count))
      weights = 0
      neediest = 1
      do c = 1, size(self%totals)
         associate (total => self%totals(c))
            call add_up(total, self%net, self%found, self%settings, self%bound, c, self%ends(:, :, c), errors)
            call stress_spikes(self, c, errors, suspicious)
            if (total%status /= levin_not_finite .and. .not. (total%waiting .or. suspicious)) then
               if (total%status /= levin_success .or. total%reducible%total <= total%target) cycle
            end if
            errors = errors/total%target
            where (errors > weights) neediest = c
            weights = max(weights, errors)
         end associate
      end do
   end subroutine weigh_panels

   !> A faint spike may be the foot of a pole, so it is followed well past a loose tolerance, and a pole to its top.
   pure subroutine stress_spikes(self, component, errors, suspicious)
      type(state), intent(in) :: self
      integer, intent(in) :: component
      real(wp), intent(inout) :: errors(:)  !! by place
      logical, intent(out) :: suspicious
      real(wp), parameter :: margin = 1.0e-4_wp
      real(wp) :: threshold
      integer :: place

      suspicious = .false.
      associate (total => self%totals(component))
         if (total%status /= levin_success) return
         threshold = max(margin*total%target, min(total%target, default_aim*total%size))
      end associate
      do place = 1, size(errors)
         if (errors(place) == 0) cycle
         associate (id => self%net%order(place))
            if (.not. (any(has_grown(self%net%panels(id))) &
                       .or. (self%net%estimates(component, id)%spiky .and. errors(place) > threshold))) cycle
         end associate
         errors(place) = infinity
         suspicious = .true.
      end do
   end subroutine stress_spikes

   !> Splits the fewest panels that leave at most half of the target in the others.
   subroutine split_heavy_panels(self, weights, neediest, changed)
      type(state), intent(inout) :: self
      real(wp), intent(in) :: weights(:)
      integer, intent(in) :: neediest(:)
      logical, intent(out) :: changed
      integer, parameter :: lightest = -24  ! octaves; a whole budget of such panels weighs nothing
      real(wp) :: sums(lightest:0), threshold, spared
      integer :: place, octave

      changed = .false.
      if (all(weights == 0)) return
      sums = 0
      do place = 1, size(weights)
         if (weights(place) == 0 .or. weights(place) >= 1) cycle
         octave = max(exponent(weights(place)), lightest)
         sums(octave) = sums(octave) + weights(place)
      end do
      spared = 0
      threshold = 2.0_wp**(lightest - 1)
      do octave = lightest, 0
         spared = spared + sums(octave)
         if (spared > 0.5_wp) exit
         threshold = 2*threshold
      end do
      do place = 1, size(weights)
         if (weights(place) >= threshold) call refine(self, self%net%order(place), neediest(place), changed)
      end do
   end subroutine split_heavy_panels

   subroutine refine(self, id, component, changed)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      logical, intent(inout) :: changed
      type(cut_plan) :: plan
      logical :: touches(2), narrow
      integer :: room, s

      room = min(self%settings%max_panels, max(most_profiles/self%found%layout%columns, 1000)) - self%net%count
      ! Every round must add a panel or close one, or the loop would not end.
      if (room < 1 .or. self%net%panels(id)%final) return
      changed = .true.
      associate (it => self%net%panels(id), worst => self%net%estimates(component, id))
         narrow = it%where%upper - it%where%lower &
            <= narrowest_doubles*ulp(max(abs(it%where%lower), abs(it%where%upper)))
         touches = touches_anchor(self%found, it%where)
         if (it%sample > 0) call expand_on(self, id)
         if (it%sample == 0) then
            ! Its samples were retired, and with them the cause of its error.
            s = 0
            plan%count = 0
            if (.not. narrow) call cut_evenly(plan, it%where, 2)
         else if (it%facts%finite) then
            if (narrow) then
               if (any(has_grown(it))) call note_highest_node(self, id, component)
               it%final = .true.
               return
            end if
            call plan_cuts(plan, worst, self%parts, self%w, self%simd, self%found, it%where, &
               self%samples%profiles(:, it%sample))
            call respect_limits(self, id, touches, plan, s)
         else
            call plan_around_nan(plan, finite_nodes(self, id), it%where)
            s = merge(1, merge(2, 0, plan%pole == k), plan%pole == 1)
            if (s > 0) s = merge(s, 0, touches(s))
            if (s == 0 .and. plan%pole > 0) call note_pole(self, id, plan%pole, infinity)
            it%final = s == 0 .and. (plan%hopeless .or. narrow .or. plan%pole > 0)
         end if
         if (s == 0 .and. plan%count == 0) it%final = .true.
         if (it%final) return
         if (s == 0) then
            if (plan%count > room) call cut_evenly(plan, it%where, 2)
            if (.not. plan%even) it%density = infinity
            call release_sample(self%samples, it%sample)
         end if
      end associate
      if (s > 0) then
         call open_side(self, id, s)
      else
         call split_panel(self%net, id, plan%cuts(:plan%count), [.false., .false.])
      end if
   end subroutine refine

   !> Keeps cuts out of the zone next to an anchor where rounding rules, unless the integrand is bounded there.
   pure subroutine respect_limits(self, id, touches, plan, opened)
      type(state), intent(in) :: self
      integer, intent(in) :: id
      logical, intent(in) :: touches(2)
      type(cut_plan), intent(inout) :: plan
      integer, intent(out) :: opened  !! the side that needs cells instead, or 0
      !> A panel's first inner node is about this much nearer to the anchor than its far edge.
      real(wp), parameter :: node_clearance = 64
      logical :: kept(plan%count)
      integer :: s

      opened = 0
      do s = 1, 2
         if (.not. touches(s)) cycle
         associate (own => self%net%panels(id), it => self%found%ladder%sides(s, self%net%panels(id)%where%gap), &
                    reading => self%found%sides(s, self%net%panels(id)%where%gap), n => plan%count)
            if (reading%noisy) then
               kept(:n) = distance_to(it, plan%cuts(:n)) >= node_clearance*it%limit
               if (.not. any(kept(:n))) opened = s
            else if (plan%graded_side == s .and. (it%anchor /= 0 .or. reading%undefined)) then
               kept(:n) = distance_to(it, plan%cuts(:n)) >= 0.75_wp*it%limit
               if (.not. any(kept(:n))) then
                  if (reading%undefined .or. (any(has_grown(own)) .and. .not. reading%levels_off)) opened = s
                  cycle
               end if
            else
               cycle
            end if
            plan%cuts(:count(kept(:n))) = pack(plan%cuts(:n), kept(:n))
            n = count(kept(:n))
         end associate
      end do
   end subroutine respect_limits

   !> Needs the panel's waves in self%parts.
   pure function finite_nodes(self, id) result(finite)
      type(state), intent(in) :: self
      integer, intent(in) :: id
      logical :: finite(k)
      real(wp), parameter :: summable = 1.0e305_wp  ! larger values overflow a panel's sums
      type(profile) :: u
      integer :: column, w

      associate (sample => self%samples%profiles(:, self%net%panels(id)%sample))
         finite = .true.
         do column = 1, size(sample)
            finite = finite .and. abs(sample(column)%values) < summable
         end do
         if (.not. all(finite)) return
         do w = 1, self%parts%count
            do column = 1, self%found%layout%f_columns
               call form_amplitude(u, self%simd, self%net%panels(id)%where, self%parts%waves(w), sample(column))
               finite = finite .and. abs(u%values) < summable
            end do
         end do
      end associate
      ! What is left is an overflow in the sums, which no cut mends.
      if (all(finite)) finite = .false.
   end function finite_nodes

   pure subroutine note_highest_node(self, id, component)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      type(profile) :: culprit
      logical :: grown(2)

      associate (it => self%net%panels(id), worst => self%net%estimates(component, id), &
                 sample => self%samples%profiles(:, self%net%panels(id)%sample), &
                    first_g => self%found%layout%f_columns + 1)
         grown = has_grown(it)
         if (grown(1)) then
            call form_amplitude(culprit, self%simd, it%where, self%parts%waves(worst%wave), sample(worst%column))
         else
            culprit = sample(first_g - 1 + maxloc(sample(first_g:)%peak, 1))
         end if
      end associate
      call note_pole(self, id, maxloc(abs(culprit%values), 1), culprit%peak)
   end subroutine note_highest_node

   pure subroutine note_pole(self, id, node, height)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, node
      real(wp), intent(in) :: height
      real(wp) :: x(k)

      associate (where => self%net%panels(id)%where)
         call place_nodes(where, x)
         if (where%seam(1) .and. x(node) == x(1)) x(node) = where%lower
         if (where%seam(2) .and. x(node) == x(k)) x(node) = where%upper
      end associate
      if (.not. allocated(self%poles)) allocate (self%poles(0))
      if (size(self%poles) < most_poles) self%poles = [self%poles, pole(x(node), height)]
   end subroutine note_pole
end module levin_refinement
