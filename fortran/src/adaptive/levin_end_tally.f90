!> What a singular or infinite end adds to a tally.
module levin_end_tally
   use levin_kinds, only: wp, infinity
   use levin_cells, only: gather_cells, reach_of
   use levin_ends, only: end_verdict, judge_end, end_converges, end_diverges, end_blocked
   use levin_floats, only: is_finite
   use levin_ladder, only: end_of, position
   use levin_mesh, only: mesh, place_of
   use levin_short_ends, only: rests_on_law, verdict_by_law
   use levin_status, only: levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside
   use levin_survey, only: survey, mass_beyond
   use levin_verdict, only: tally, add
   implicit none (type, external)
   private
   public :: verdict_at, add_end, watch_dropped, insist

   !> Even splits that must fail to lower a rough panel's error before it counts as noise.
   integer, parameter, public :: stalls_for_noise = 2

contains

   pure type(end_verdict) function verdict_at(net, found, regularize, bound, component, s, gap, place) result(self)
      type(mesh), intent(in) :: net
      type(survey), intent(in) :: found
      logical, intent(in) :: regularize
      real(wp), intent(in) :: bound  !! on the oscillator
      integer, intent(in) :: component, s, gap, place
      type(end_verdict) :: by_law
      real(wp) :: reach, largest
      logical :: last_word, is_bounded

      associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
         reach = reach_of(net, it, s, place)
         self = end_verdict()
         if (reading%dies .and. reach >= reading%nonzero) return
         is_bounded = reading%dies .and. reach < it%limit .and. is_finite(bound)
         if (is_bounded) self%error = bound*mass_beyond(found, it, component, reach)
         self%doubt = self%error
         if (rests_on_law(found, s, gap, reach)) then
            by_law = verdict_by_law(gather_cells(net, it, s, place, component), found, s, gap, component, reach, bound)
            if (by_law%doubt < self%doubt .or. .not. is_bounded) self = by_law
            return
         end if
         if (is_bounded) return
         largest = 0
         if (reading%cut_short) largest = merge(largest_size(net, gap, component), huge(reach), bound > 0)
         last_word = merge(reach >= it%limit, reach <= it%limit, it%infinite) .and. .not. reading%searchable
         self = judge_end(gather_cells(net, it, s, place, component), it, reading, regularize, last_word, largest)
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
      logical :: converges, blocked, limited_by_doubles

      associate (it => found%ladder%sides(s, gap))
         converges = verdict%finding == end_converges
         blocked = verdict%finding == end_blocked
         error = merge(verdict%error, infinity, converges .or. blocked)
         limited_by_doubles = converges .and. verdict%foretold .and. it%anchor /= 0 .and. .not. it%infinite
         if (limited_by_doubles) then
            call add(self%floor, error, it%anchor)
            self%forecasts = self%forecasts + error
            return
         end if
         if (error > self%ends%largest) then
            self%blocked = blocked
            self%ends_in_noise = found%sides(s, gap)%noisy
         end if
         call add(self%ends, error, merge(position(it, reach), end_of(it), blocked))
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
      real(wp), parameter :: near_floor = 10  ! an error within this factor of the floor is mostly rounding too
      logical :: settled, is_noise
      integer :: n

      do n = 1, verdict%dropped
         place = place + inwards
         associate (it => net%estimates(component, net%order(place)), own => net%panels(net%order(place)))
            settled = own%final .or. .not. own%facts%finite .or. it%error <= near_floor*it%floor
            is_noise = it%rough .and. own%stalls >= stalls_for_noise
            if (settled .or. is_noise) cycle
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
      real(wp), parameter :: resolved_share = 1.0e-4_wp  ! enough to show the least decay that an end accepts
      integer :: place

      do place = void + inwards, void + inwards*verdict%awaited, inwards
         associate (it => net%estimates(component, net%order(place)))
            if (errors(place) <= resolved_share*(it%summed_mass + sum(it%edge_sizes))) cycle
         end associate
         errors(place) = infinity
         self%waiting = .true.
      end do
   end subroutine insist
end module levin_end_tally
