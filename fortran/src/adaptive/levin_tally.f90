!> Adds up a mesh for one component, and sorts its errors by kind.
module levin_tally
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: reach_of
   use levin_end_tally, only: verdict_at, add_end, watch_dropped, insist, stalls_for_noise
   use levin_ends, only: end_verdict
   use levin_extent, only: touches_anchor
   use levin_factors, only: lost_radians
   use levin_floats, only: add_exactly, is_finite, magnitude
   use levin_holes, only: reaches_holes
   use levin_mesh, only: mesh, panel, place_of, has_grown
   use levin_estimate, only: estimate, value_of
   use levin_problem, only: options, default_aim
   use levin_status, only: levin_success, levin_not_finite
   use levin_survey, only: survey
   use levin_verdict, only: tally, add, set_target
   implicit none (type, external)
   private
   public :: add_up

   !> A spike may be |x|**(-0.95), which holds this much more between the nodes than they show.
   real(wp), parameter, public :: spike_margin = 20
   !> A floor above this share of the integrand's size leaves no digit.
   real(wp), parameter :: swamping_share = 0.1_wp
   !> Below the normal range a panel's sums round absolutely, about this many times.
   integer, parameter :: panel_roundings = 4

contains

   pure subroutine add_up(self, net, found, settings, bound, component, ends, errors)
      type(tally), intent(out) :: self
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      type(options), intent(in) :: settings
      real(wp), intent(in) :: bound  !! on the oscillator
      integer, intent(in) :: component
      type(end_verdict), intent(out) :: ends(:, :)  !! for each side of each gap
      real(wp), intent(out) :: errors(:)  !! the reducible error of each panel, by its place
      real(wp) :: high(2), low(2), underflow, floor_before
      integer :: gap, s, place, places(2), voids(2)

      high = 0
      low = 0
      errors(:net%count) = 0
      do gap = 1, found%ladder%gaps
         floor_before = self%floor%total
         do s = 1, 2
            places(s) = place_of(net, s, gap)
            voids(s) = merge(places(s), 0, net%panels(net%order(places(s)))%void)
            if (voids(s) == 0) cycle
            ends(s, gap) = verdict_at(net, found, settings%regularize, bound, component, s, gap, places(s))
            call add_end(self, ends(s, gap), found, s, gap, &
               reach_of(net, found%ladder%sides(s, gap), s, places(s)))
            call add_exactly(high, low, [ends(s, gap)%rest%re, ends(s, gap)%rest%im])
            call watch_dropped(self, net, component, places(s), merge(1, -1, s == 1), ends(s, gap), errors)
         end do
         call add_panels(self, net, component, places, high, low, errors)
         if (any(found%columns(:, :, gap)%noise%found)) then
            self%cancelled = self%cancelled + (self%floor%total - floor_before)
         end if
         do place = places(1), places(2)
            if (net%panels(net%order(place))%facts%finite) call add_edges(self, net, found, component, place, places)
         end do
         do s = 1, 2
            if (voids(s) > 0) call insist(self, net, component, voids(s), merge(1, -1, s == 1), ends(s, gap), errors)
         end do
      end do
      if (allocated(found%holes) .and. .not. is_finite(bound)) call check_holes(self, net, found, component)
      self%integral = cmplx(high(1) + low(1), high(2) + low(2), wp)
      underflow = merge(panel_roundings*(net%count*tiny(eps)), 0.0_wp, self%size > 0)
      call add(self%floor, eps*(magnitude(self%integral) + underflow), self%floor%at)
      self%swamped = .not. is_finite(bound) .and. self%floor%total > swamping_share*self%size + tiny(eps)
      call set_target(self, settings)
   end subroutine add_up

   !> NaN counts as 0 where f has faded, unless the oscillator has grown to make up for that.
   pure subroutine check_holes(self, net, found, component)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      integer, intent(in) :: component
      integer :: id

      do id = 1, net%count
         associate (where => net%panels(id)%where)
            if (net%panels(id)%void .or. .not. reaches_holes(found, where%gap, where%lower, where%upper)) cycle
            if (self%status /= levin_success .or. net%estimates(component, id)%mass <= eps*self%size) cycle
            self%status = levin_not_finite
            self%trouble_at = where%lower/2 + where%upper/2
         end associate
      end do
   end subroutine check_holes

   pure subroutine add_panels(self, net, component, places, high, low, errors)
      type(tally), intent(inout) :: self
      type(mesh), intent(in) :: net
      integer, intent(in) :: component, places(2)
      real(wp), intent(inout) :: high(2), low(2), errors(:)
      complex(wp) :: value
      real(wp) :: mass
      integer :: place
      logical :: worth_adding

      mass = 0
      do place = places(1), places(2)
         associate (it => net%estimates(component, net%order(place)))
            if (net%panels(net%order(place))%facts%finite) mass = mass + &
               merge(it%mass, it%summed_mass, it%rough .or. it%noisy) + sum(it%edge_sizes)
         end associate
      end do
      self%size = self%size + mass

      do place = places(1), places(2)
         associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
            call add_errors(self, own, it, mass, errors(place))
            if (.not. own%facts%finite) cycle
            value = value_of(it)
            ! An estimate that is all error would only spoil the best value of a failure.
            worth_adding = it%error < it%mass + magnitude(value) .or. own%final
            if (worth_adding) call add_exactly(high, low, [value%re, value%im])
         end associate
      end do
   end subroutine add_panels

   pure subroutine add_errors(self, own, it, mass, reducible)
      type(tally), intent(inout) :: self
      type(panel), intent(in) :: own
      type(estimate), intent(in) :: it
      real(wp), intent(in) :: mass  !! of the whole gap
      real(wp), intent(inout) :: reducible
      real(wp) :: centre
      logical :: has_stalled, too_small_to_chase

      centre = own%where%lower/2 + own%where%upper/2
      if (.not. own%facts%finite) then
         if (.not. own%final) reducible = infinity
         if (self%status /= levin_success) return
         self%status = levin_not_finite
         self%trouble_at = centre
         return
      end if
      if (it%noisy) then
         call add(self%noise, it%floor, centre)
      else
         call add(self%floor, it%floor, centre)
      end if
      call add(self%lost, it%lost, centre)
      has_stalled = it%rough .and. own%stalls >= stalls_for_noise
      too_small_to_chase = it%faint .or. it%error <= default_aim*mass
      if (own%final .and. .not. any(has_grown(own))) then
         call add(self%floor, it%error, centre)
      else if (own%final .or. (has_stalled .and. too_small_to_chase)) then
         call add(self%noise, it%error, centre)
      else
         reducible = merge(spike_margin, 1.0_wp, it%spiky)*it%error
         call add(self%reducible, reducible, centre)
      end if
   end subroutine add_errors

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
end module levin_tally
