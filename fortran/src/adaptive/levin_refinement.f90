!> Splits the panels that hold the error.
module levin_refinement
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k
   use levin_cut_plan, only: cut_plan, plan_around_nan, cut_evenly, tidy, spare_cuts
   use levin_cuts, only: plan_cuts
   use levin_estimate, only: estimate, cause_amplitude, cause_probes
   use levin_expansion, only: expansion
   use levin_extent, only: extent, touches_anchor
   use levin_floats, only: ulp, power_of_two_below
   use levin_ladder, only: side, distance_to, position
   use levin_judging, only: spike_threshold
   use levin_mesh, only: split_panel, has_grown
   use levin_open_ends, only: open_side, limit_slack
   use levin_amplitude, only: form_amplitude
   use levin_poles, only: note_pole
   use levin_profile, only: profile
   use levin_resources, only: effort_per_step
   use levin_samples, only: release_sample
   use levin_short_ends, only: is_thrifty
   use levin_sources, only: column_count, column_at, profile_in
   use levin_state, only: state, expand_on, effort_on_panel, secure_memory
   use levin_survey, only: side_reading, no_search
   use levin_trials, only: choose_suspects, call_trial
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: split_heavy_panels

   !> A panel's first inner node is about this much nearer to the anchor than its far edge.
   real(wp), parameter, public :: node_clearance = 64
   !> A panel this few doubles wide has a node on every one of them.
   real(wp), parameter :: narrowest_doubles = 8
   !> Panels times columns: this many profiles take about 250 MB. The widest f still gets the second number of panels.
   integer, parameter :: most_profiles = 500000, least_panels = 1000

contains

   !> Splits the fewest panels that leave at most half of the target in the others.
   subroutine split_heavy_panels(self, weights, neediest, changed)
      type(state), intent(inout) :: self
      real(wp), intent(in) :: weights(:)  !! by place
      integer, intent(in) :: neediest(:)
      logical, intent(out) :: changed
      real(wp) :: threshold
      integer, allocatable :: suspects(:)
      integer :: place, budget, effort

      changed = .false.
      if (all(weights == 0)) return
      threshold = lightest_to_split(weights)
      budget = min(self%settings%max_panels, max(most_profiles/self%found%layout%columns, least_panels))
      suspects = choose_suspects(self, weights, threshold)
      effort = 0
      do place = 1, size(weights)
         if (.not. weights(place) >= threshold .or. self%net%panels(self%net%order(place))%final) cycle
         if (self%net%count >= budget .or. effort > effort_per_step .or. self%out_of_memory) return
         ! Every round must add a panel or close one, or the loop would not end.
         changed = .true.
         call refine(self, self%net%order(place), neediest(place), budget - self%net%count, any(suspects == place))
         effort = effort + effort_on_panel(self)/self%found%layout%f_columns
      end do
   end subroutine split_heavy_panels

   pure real(wp) function lightest_to_split(weights) result(threshold)
      real(wp), intent(in) :: weights(:)
      integer, parameter :: lightest = -24  ! octaves; a whole budget of such panels weighs nothing
      real(wp) :: sums(lightest:0), spared
      integer :: place, octave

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
   end function lightest_to_split

   !> Splits a panel, replaces it by cells and a void, or marks it as final.
   subroutine refine(self, id, component, room, suspect)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      integer, intent(in) :: room  !! for more panels
      logical, intent(in) :: suspect  !! of being noisy
      type(cut_plan) :: plan
      integer :: opened  ! the side that needs cells, or 0

      opened = 0
      plan%count = 0
      associate (it => self%net%panels(id))
         if (it%sample == 0) then
            ! Its samples were retired, and with them the cause of its error.
            if (.not. is_narrow(it%where)) call cut_evenly(plan, it%where, 2)
         else if (it%facts%finite) then
            call plan_for_error(self, id, component, plan, opened)
         else
            call plan_for_nan(self, id, component, plan, opened)
         end if
         it%final = opened == 0 .and. plan%count == 0
         if (it%final) return
         if (opened == 0) then
            if (plan%count > room) call cut_evenly(plan, it%where, 2)
            if (suspect .and. plan%count + 2 <= room) call call_trial(self, id, plan)
            if (.not. plan%even) it%density = infinity
            call release_sample(self%samples, it%sample)
         end if
      end associate
      if (self%net%count + plan%count >= size(self%net%panels)) call secure_memory(self, self%net%count + plan%count)
      if (self%out_of_memory) return
      if (opened > 0) then
         call open_side(self%net, self%samples, self%found, id, opened)
      else
         call split_panel(self%net, id, plan%cuts(:plan%count), [.false., .false.])
      end if
   end subroutine refine

   pure logical function is_narrow(where)
      type(extent), intent(in) :: where
      is_narrow = where%upper - where%lower <= narrowest_doubles*ulp(max(abs(where%lower), abs(where%upper)))
   end function is_narrow

   pure subroutine plan_for_error(self, id, component, plan, opened)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      type(cut_plan), intent(inout) :: plan
      integer, intent(inout) :: opened
      type(profile) :: culprit
      logical :: touches(2), grown(2), needs_cells, may_spare, may_halve
      integer :: s

      call expand_on(self, id, component)
      associate (it => self%net%panels(id), worst => self%net%estimates(component, id), &
                 sample => self%samples%profiles(:, self%net%panels(id)%sample), f => self%found%layout%f_columns)
         grown = has_grown(it)
         if (is_narrow(it%where)) then
            if (grown(1)) then
               call form_amplitude(culprit, self%simd, it%where, self%parts%waves(worst%wave), &
                  profile_in(sample, worst%column))
            else if (grown(2)) then
               culprit = sample(f + maxloc(sample(f + 1:self%found%layout%last_argument)%peak, 1))
            end if
            if (any(grown)) call note_pole(self%poles, it%where, maxloc(abs(culprit%values), 1), culprit%peak)
            return
         end if
         call plan_cuts(plan, worst, self%parts, self%w, self%simd, self%found, it%where, sample)
         ! Integrals that share their samples save more by cutting alike.
         may_spare = is_thrifty(self%found, self%settings) .and. .not. self%samples%shared
         if (may_spare .and. any(worst%cause == [cause_amplitude, cause_probes])) then
            call spare_cuts(plan, self%totals(component)%target/worst%mass, &
               worst%error/spike_threshold(self%totals(component)))
            may_halve = plan%even .and. self%found%search == no_search
            if (may_halve .and. halving_meets(worst, self%totals(component)%target)) call cut_evenly(plan, it%where, 2)
         end if
         touches = touches_anchor(self%found, it%where)
         do s = 1, 2
            if (.not. touches(s)) cycle
            if (self%found%search == no_search .and. is_deep(self%found%ladder%sides(s, it%where%gap), it%where)) then
               self%found%wants_probes = .true.
            end if
            call respect_limit(plan, self%found%ladder%sides(s, it%where%gap), self%found%sides(s, it%where%gap), &
               plan%graded_side == s, any(grown), needs_cells)
            if (needs_cells) opened = s
            if (self%found%sides(s, it%where%gap)%noisy) then
               call keep_from_noise(plan, self%found%ladder%sides(s, it%where%gap), it%where)
            end if
         end do
      end associate
   end subroutine plan_for_error

   !> Whether a nearly resolved panel can be expected to meet the target once it is halved.
   pure logical function halving_meets(it, target) result(does)
      type(estimate), intent(in) :: it
      real(wp), intent(in) :: target
      real(wp), parameter :: nearly_resolved = 1.0e-5_wp  ! a larger share of error says little about the halves
      real(wp), parameter :: halving_power = 1.4_wp  ! of that share, if a singularity just past an edge causes it

      does = it%cause == cause_amplitude .and. .not. (it%spiky .or. it%rough) .and. it%error < nearly_resolved*it%mass
      if (does) does = (it%error/it%mass)**halving_power < target/it%mass
   end function halving_meets

   !> Whether a panel at an anchor is so narrow that only probes can tell what f does there.
   pure logical function is_deep(it, where)
      type(side), intent(in) :: it
      type(extent), intent(in) :: where
      integer, parameter :: unprobed_octaves = 30  ! past three rounds of grading; a fourth settles a root

      is_deep = where%upper - where%lower < max(scale(it%top, -unprobed_octaves), node_clearance**2*it%limit)
   end function is_deep

   !> Keeps cuts out of the zone next to an anchor where rounding rules, unless the integrand is bounded there.
   pure subroutine respect_limit(plan, it, reading, graded, grown, needs_cells)
      type(cut_plan), intent(inout) :: plan
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      logical, intent(in) :: graded  !! the cuts close in on this anchor
      logical, intent(in) :: grown  !! the panel's peak has outgrown its ancestors'
      logical, intent(out) :: needs_cells
      logical :: kept(plan%count), has_limit, may_be_singular

      needs_cells = .false.
      has_limit = reading%noisy .or. (graded .and. (it%anchor /= 0 .or. reading%undefined))
      if (.not. has_limit) return
      kept = distance_to(it, plan%cuts(:plan%count)) >= merge(node_clearance, 1 - limit_slack, reading%noisy)*it%limit
      may_be_singular = reading%noisy .or. reading%undefined .or. (grown .and. .not. reading%levels_off)
      needs_cells = may_be_singular .and. .not. any(kept)
      if (.not. (any(kept) .or. reading%noisy)) return
      plan%cuts(:count(kept)) = pack(plan%cuts(:plan%count), kept)
      plan%count = count(kept)
   end subroutine respect_limit

   !> Noise grows towards the anchor, so the panel there narrows by steps, and no further than it must.
   pure subroutine keep_from_noise(plan, it, where)
      type(cut_plan), intent(inout) :: plan
      type(side), intent(in) :: it
      type(extent), intent(in) :: where
      real(wp) :: nearest_cut

      nearest_cut = power_of_two_below((where%upper - where%lower)/2)
      associate (cuts => plan%cuts(:plan%count))
         where (distance_to(it, cuts) < nearest_cut) cuts = position(it, nearest_cut)
      end associate
      call tidy(plan, where)
   end subroutine keep_from_noise

   pure subroutine plan_for_nan(self, id, component, plan, opened)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      type(cut_plan), intent(inout) :: plan
      integer, intent(inout) :: opened
      logical :: touches(2)

      call expand_on(self, id, component)
      associate (where => self%net%panels(id)%where, sample => self%samples%profiles(:, self%net%panels(id)%sample))
         call plan_around_nan(plan, finite_nodes(sample(:self%found%layout%last_argument), self%parts, self%simd, &
            where), where)
         touches = touches_anchor(self%found, where)
         if (plan%pole == 1 .and. touches(1)) opened = 1
         if (plan%pole == k .and. touches(2)) opened = 2
         if (opened > 0) return
         if (plan%pole > 0) call note_pole(self%poles, where, plan%pole, infinity)
         if (plan%hopeless .or. plan%pole > 0 .or. is_narrow(where)) plan%count = 0
      end associate
   end subroutine plan_for_nan

   pure function finite_nodes(sample, parts, simd, where) result(finite)
      type(profile), intent(in) :: sample(:)
      type(expansion), intent(in) :: parts  !! of the first form
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      logical :: finite(k)
      real(wp), parameter :: summable = 1.0e305_wp  ! larger values overflow a panel's sums
      type(profile) :: u
      integer :: column, w

      finite = .true.
      do column = 1, size(sample)
         finite = finite .and. abs(sample(column)%values) < summable
      end do
      if (.not. all(finite)) return
      do w = 1, parts%count
         do column = 1, column_count(parts%f)
            call form_amplitude(u, simd, where, parts%waves(w), profile_in(sample, column_at(parts%f, column)))
            finite = finite .and. abs(u%values) < summable
         end do
      end do
      ! What is left is an overflow in the sums, which no cut mends.
      if (all(finite)) finite = .false.
   end function finite_nodes
end module levin_refinement
