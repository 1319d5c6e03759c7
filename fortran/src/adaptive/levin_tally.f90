!> Adds up a mesh for one component, shares out the error budget, and gives the final verdict.
module levin_tally
   use levin_kinds, only: wp, eps, infinity, not_a_number
   use levin_cells, only: gather_cells, reach_of
   use levin_ends, only: end_verdict, judge_end, end_converges, end_diverges, end_blocked
   use levin_factors, only: lost_radians
   use levin_floats, only: add_exactly, is_finite, magnitude
   use levin_ladder, only: end_of, position
   use levin_mesh, only: mesh, place_of, has_grown
   use levin_panel, only: value_of
   use levin_problem, only: options, answer, default_aim
   use levin_extent, only: touches_anchor
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_diverges_at_a, &
      levin_diverges_at_b, levin_diverges_inside, levin_slow_convergence, levin_phase_lost
   use levin_survey, only: survey, mass_beyond
   implicit none (type, external)
   private
   public :: add_up, verdict_on

   !> Even splits that must fail to lower a rough panel's error before it counts as noise.
   integer, parameter, public :: stalls_for_noise = 2
   !> With no tolerance given, noise and the error at an end may be these shares of the integrand's size.
   real(wp), parameter :: bearable_noise = 1.0e-9_wp, bearable_end_error = 1.0e-7_wp
   !> A forecast that the spacing of doubles limits counts as rounding, but not with fewer digits than this.
   real(wp), parameter :: bearable_forecast_error = 1.0e-4_wp
   !> A spike may be |x|**(-0.95), which holds this much more between the nodes than they show.
   real(wp), parameter :: spike_margin = 20

   !> An error with the place that gave the most of it.
   type :: share
      real(wp) :: total = 0, largest = 0, at = not_a_number
   end type share

   type, public :: tally
      complex(wp) :: integral = 0
      type(share) :: reducible  !! what splitting panels would remove
      type(share) :: floor  !! rounding
      type(share) :: lost  !! the part of the floor owed to a phase without a correct digit
      type(share) :: noise  !! roughness above rounding that splitting did not remove
      type(share) :: ends
      real(wp) :: forecasts = 0  !! the part of the floor owed to forecasts at nonzero anchors
      real(wp) :: size = 0  !! what the integral would be without cancellation
      real(wp) :: target = 0  !! for the reducible error
      integer :: status = levin_success  !! a failure that no tolerance excuses
      real(wp) :: trouble_at = not_a_number
      logical :: waiting = .false.  !! an end cannot be judged until its last cells are resolved
      logical :: swamped = .false.  !! unbounded terms of w cancel, and leave nothing but their rounding
      logical :: blocked = .false.  !! the largest error of the ends lies where NaN begins
   end type tally

contains

   pure subroutine add(self, error, at)
      type(share), intent(inout) :: self
      real(wp), intent(in) :: error, at

      self%total = self%total + error
      if (.not. error > self%largest) return
      self%largest = error
      self%at = at
   end subroutine add

   pure subroutine add_up(self, net, found, settings, bound, component, ends, errors)
      type(tally), intent(out) :: self
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      type(options), intent(in) :: settings
      real(wp), intent(in) :: bound  !! on the oscillator
      integer, intent(in) :: component
      type(end_verdict), intent(out) :: ends(:, :)  !! for each side of each gap
      real(wp), intent(out) :: errors(:)  !! the reducible error of each panel, by its place
      real(wp) :: high(2), low(2), fixed
      integer :: gap, s, places(2), voids(2)

      high = 0
      low = 0
      errors(:net%count) = 0
      do gap = 1, found%ladder%gaps
         do s = 1, 2
            places(s) = place_of(net, s, gap)
            voids(s) = merge(places(s), 0, net%panels(net%order(places(s)))%void)
            if (voids(s) == 0) cycle
            ends(s, gap) = verdict_at(net, found, settings, bound, component, s, gap, places(s))
            call add_end(self, ends(s, gap), found, s, gap, reach_of(net, found%ladder%sides(s, gap), s, places(s)))
            call add_exactly(high, low, [ends(s, gap)%rest%re, ends(s, gap)%rest%im])
            call watch_dropped(self, net, component, places(s), merge(1, -1, s == 1), ends(s, gap), errors)
         end do
         call add_panels(self, net, found, component, places, high, low, errors)
         do s = 1, 2
            if (voids(s) > 0) call insist(self, net, component, voids(s), merge(1, -1, s == 1), ends(s, gap), errors)
         end do
      end do
      self%integral = cmplx(high(1) + low(1), high(2) + low(2), wp)
      ! Below the normal range, each panel's rounding is absolute.
      call add(self%floor, eps*(magnitude(self%integral) + merge(4*net%count*tiny(fixed), 0.0_wp, self%size > 0)), &
         self%floor%at)

      self%swamped = .not. is_finite(bound) .and. self%floor%total > self%size/10 + tiny(fixed)
      fixed = self%floor%total + self%noise%total + merge(self%ends%total, 0.0_wp, is_finite(self%ends%total))
      self%target = tolerance(settings, self%integral) - fixed
      self%target = max(self%target, merge(fixed/50, fixed/4, self%target > 0 .and. is_given(settings)))
      ! While the integral is unknown, panels that cannot matter are left alone.
      self%target = max(self%target, 1.0e-18_wp*min(self%reducible%total, huge(fixed)), tiny(fixed))
   end subroutine add_up

   pure logical function is_given(settings)
      type(options), intent(in) :: settings
      is_given = settings%atol > 0 .or. settings%rtol > 0
   end function is_given

   pure real(wp) function tolerance(settings, integral)
      type(options), intent(in) :: settings
      complex(wp), intent(in) :: integral

      tolerance = default_aim*magnitude(integral)
      if (is_given(settings)) tolerance = max(settings%atol, settings%rtol*magnitude(integral))
   end function tolerance

   pure type(end_verdict) function verdict_at(net, found, settings, bound, component, s, gap, place) result(self)
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      type(options), intent(in) :: settings
      real(wp), intent(in) :: bound
      integer, intent(in) :: component, s, gap, place
      real(wp) :: reach, largest

      associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
         reach = reach_of(net, it, s, place)
         self = end_verdict()
         if (reading%dies .and. reach >= reading%nonzero) return
         if (reading%dies .and. reach < it%limit .and. is_finite(bound)) then
            self%error = bound*mass_beyond(found, it, component, reach)
            self%doubt = self%error
            return
         end if
         largest = 0
         if (reading%cut_short) largest = merge(largest_size(net, gap, component), huge(reach), bound > 0)
         self = judge_end(gather_cells(net, it, s, place, component), it, reading, settings%regularize, &
            merge(reach >= it%limit, reach <= it%limit, it%infinite) .and. .not. reading%searchable, largest)
      end associate
   end function verdict_at

   pure real(wp) function largest_size(net, gap, component) result(largest)
      type(mesh), intent(in) :: net
      integer, intent(in) :: gap, component
      integer :: place

      largest = 0
      do place = place_of(net, 1, gap), place_of(net, 2, gap)
         associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
            if (.not. own%void .and. own%facts%finite) largest = max(largest, it%summed_mass + maxval(it%edge_sizes))
         end associate
      end do
   end function largest_size

   pure subroutine add_end(self, verdict, found, s, gap, reach)
      type(tally), intent(inout) :: self
      type(end_verdict), intent(in) :: verdict
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: reach
      real(wp) :: error

      associate (it => found%ladder%sides(s, gap))
         error = verdict%error
         if (verdict%finding /= end_converges .and. verdict%finding /= end_blocked) error = infinity
         ! At a nonzero anchor it is the spacing of doubles that limits a forecast.
         if (verdict%finding == end_converges .and. verdict%foretold .and. it%anchor /= 0 .and. .not. it%infinite) then
            call add(self%floor, error, it%anchor)
            self%forecasts = self%forecasts + error
            return
         end if
         if (error > self%ends%largest) self%blocked = verdict%finding == end_blocked
         call add(self%ends, error, merge(position(it, reach), end_of(it), verdict%finding == end_blocked))
         if (verdict%finding /= end_diverges) return
         self%trouble_at = end_of(it)
         self%status = levin_diverges_inside
         if (s == 1 .and. gap == 1) self%status = levin_diverges_at_a
         if (s == 2 .and. gap == found%ladder%gaps) self%status = levin_diverges_at_b
      end associate
   end subroutine add_end

   !> Cells that a forecast stands in for still have to be resolved, or they could not contradict it.
   pure subroutine watch_dropped(self, net, component, place, inwards, verdict, errors)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      integer, intent(in) :: component, inwards
      integer, intent(inout) :: place  !! of the void on entry; of the first panel that counts on return
      type(end_verdict), intent(in) :: verdict
      real(wp), intent(inout) :: errors(:)
      integer :: n

      do n = 1, verdict%dropped
         place = place + inwards
         associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
            if (own%final .or. .not. own%facts%finite .or. it%error <= 10*it%floor) cycle
            if (it%rough .and. own%stalls >= stalls_for_noise) cycle
            errors(place) = it%error
            call add(self%reducible, it%error, own%where%lower)
         end associate
      end do
      place = place + inwards
   end subroutine watch_dropped

   !> Marks the unresolved panels that an end is waiting for, however little they add.
   pure subroutine insist(self, net, component, void, inwards, verdict, errors)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      integer, intent(in) :: component, void, inwards
      type(end_verdict), intent(in) :: verdict
      real(wp), intent(inout) :: errors(:)
      integer :: place

      do place = void + inwards, void + inwards*verdict%awaited, inwards
         associate (it => net%estimates(component, net%order(place)))
            if (errors(place) <= 1.0e-4_wp*(it%summed_mass + sum(it%edge_sizes))) cycle
         end associate
         errors(place) = infinity
         self%waiting = .true.
      end do
   end subroutine insist

   pure subroutine add_panels(self, net, found, component, places, high, low, errors)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      integer, intent(in) :: component, places(2)
      real(wp), intent(inout) :: high(2), low(2), errors(:)
      complex(wp) :: value
      real(wp) :: centre, mass
      integer :: place

      mass = 0
      do place = places(1), places(2)
         associate (it => net%estimates(component, net%order(place)))
            if (net%panels(net%order(place))%facts%finite) mass = mass + merge(it%mass, it%summed_mass, it%rough) &
               + sum(it%edge_sizes)
         end associate
      end do
      self%size = self%size + mass

      do place = places(1), places(2)
         associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
            centre = own%where%lower/2 + own%where%upper/2
            if (.not. own%facts%finite) then
               if (.not. own%final) errors(place) = infinity
               if (self%status /= levin_success) cycle
               self%status = levin_not_finite
               self%trouble_at = centre
               cycle
            end if
            ! An estimate that is all error would only spoil the best value of a failure.
            value = value_of(it)
            if (it%error < it%mass + magnitude(value) .or. own%final) call add_exactly(high, low, [value%re, value%im])
            call add(self%floor, it%floor, centre)
            call add(self%lost, it%lost, centre)
            if (own%final .and. .not. any(has_grown(own))) then
               call add(self%floor, it%error, centre)
            else if (own%final .or. (it%rough .and. own%stalls >= stalls_for_noise &
                                     .and. (it%faint .or. it%error <= default_aim*mass))) then
               call add(self%noise, it%error, centre)
            else
               errors(place) = merge(spike_margin, 1.0_wp, it%spiky)*it%error
               call add(self%reducible, errors(place), centre)
            end if
         end associate
         call add_edges(self, net, found, component, place, places)
      end do
   end subroutine add_panels

   !> The phase's rounding at a panel's left edge, and at its right if it is the last. Where the same antiderivative
   !> goes on across an edge, both panels used the same phase there, and its error cancels.
   pure subroutine add_edges(self, net, found, component, place, places)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      integer, intent(in) :: component, place, places(2)
      logical :: touches(2), at_end
      real(wp) :: x(2), noise
      integer :: s, other

      associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
         if (all(own%facts%edge_noise == 0)) return
         touches = touches_anchor(found, own%where)
         x = [own%where%lower, own%where%upper]
         do s = 1, 2
            at_end = place == places(s)
            if (at_end .and. .not. touches(s)) cycle
            if (.not. at_end .and. .not. own%where%seam(s)) then
               other = net%order(place + 2*s - 3)
               if (net%panels(other)%facts%signature == own%facts%signature) then
                  call add_edge(self, max(it%edge_sizes(s) - net%estimates(component, other)%edge_sizes(3 - s), &
                     0.0_wp), &
                     own%facts%edge_noise(s), x(s))
                  cycle
               end if
            end if
            noise = own%facts%edge_noise(s)
            ! The caller's g rounds x too, as if the limit had moved.
            if (at_end) noise = noise + eps*abs(x(s))*own%facts%edge_rates(s)
            call add_edge(self, it%edge_sizes(s), noise, x(s))
         end do
      end associate
   end subroutine add_edges

   pure subroutine add_edge(self, size, noise, x)
      type(tally), intent(inout) :: self
      real(wp), intent(in) :: size, noise, x

      call add(self%floor, size*min(noise, 2.0_wp), x)
      if (noise > lost_radians) call add(self%lost, size*min(noise, 2.0_wp), x)
   end subroutine add_edge

   pure type(answer) function verdict_on(self, settings) result(final)
      type(tally), intent(in) :: self
      type(options), intent(in) :: settings
      logical :: unfinished, lost, noisy, open_ended

      final = answer(self%integral, self%reducible%total + self%floor%total + self%noise%total + self%ends%total)
      if (self%status /= levin_success .or. .not. is_finite(magnitude(self%integral))) then
         final = answer(self%integral, infinity, merge(self%status, levin_not_finite, self%status /= levin_success), &
            self%trouble_at)
         return
      end if
      if (is_given(settings) .and. final%error <= tolerance(settings, self%integral)) return

      unfinished = self%reducible%total > self%target .or. self%waiting
      lost = self%lost%total > max(tolerance(settings, self%integral), final%error/2)
      noisy = self%noise%total > bearable_noise*self%size .or. self%swamped &
         .or. self%forecasts > bearable_forecast_error*max(self%size, magnitude(self%integral))
      open_ended = self%ends%total > merge(default_aim, bearable_end_error, self%blocked)*self%size
      if (is_given(settings)) open_ended = open_ended .and. self%ends%total >= final%error/2
      if (unfinished) then
         final%status = levin_panel_limit
         final%trouble_at = self%reducible%at
      else if (open_ended) then
         final%status = merge(levin_not_finite, levin_slow_convergence, self%blocked)
         final%trouble_at = self%ends%at
         final%error = infinity
      else if (lost) then
         final%status = levin_phase_lost
         final%trouble_at = self%lost%at
      else if (noisy .or. is_given(settings)) then
         final%status = levin_roundoff
         final%trouble_at = merge(self%noise%at, self%floor%at, self%noise%total > self%floor%total)
      end if
   end function verdict_on
end module levin_tally
