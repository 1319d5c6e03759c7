!> Lets the cells at an end stop as soon as the tolerance allows, where the rungs beyond them vouch for the rest.
!>
!> The rungs do so by bounding its mass, or by showing that f keeps to the power law that the last cells follow.
module levin_short_ends
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: cell
   use levin_end_verdict, only: end_verdict, end_converges, end_unsettled, rest_margin
   use levin_ends, only: judge_end
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, distance_to
   use levin_laws, only: read_law, departure_beyond, fading_distance, peak_mass
   use levin_oscillator, only: oscillator, is_special
   use levin_problem, only: options
   use levin_quadrature, only: least_linear_rate
   use levin_special, only: kind_spherical_y
   use levin_survey, only: survey, side_reading, mass_border, full_search
   use levin_verdict, only: tolerance
   implicit none (type, external)
   private
   public :: is_thrifty, shorten_ends, rests_on_law, verdict_by_law, next_short_reach

   !> Cells are laid so far that the rest is expected below this share of the target, so that one round is enough.
   real(wp), parameter, public :: aimed_share = 0.0625_wp
   !> Cells that follow a law are at least this many: enough to extrapolate from.
   integer, parameter :: least_cells = 6

contains

   !> Whether the caller has asked to save work, by a tolerance or by vouching for f.
   pure logical function is_thrifty(found, settings)
      type(survey), intent(in) :: found
      type(options), intent(in) :: settings
      is_thrifty = found%search < full_search .or. settings%atol > 0 .or. settings%rtol > 0
   end function is_thrifty

   !> Gives each side that can have one its `short_reach`.
   pure subroutine shorten_ends(found, w, bound, settings)
      type(survey), intent(inout) :: found
      type(oscillator), intent(in) :: w
      real(wp), intent(in) :: bound  !! on the oscillator
      type(options), intent(in) :: settings
      real(wp) :: targets(found%layout%components), rate, reach
      integer :: gap, s, c

      if (allocated(found%departures)) deallocate (found%departures)
      if (.not. (is_thrifty(found, settings) .and. is_finite(bound))) return
      rate = steady_rate(w)
      do gap = 1, found%ladder%gaps
         do s = 1, 2
            associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
               if (.not. (it%infinite .or. reading%singular) .or. reading%noisy .or. reading%cut_short) cycle
               do c = 1, size(targets)
                  targets(c) = tolerance(settings, bound*peak_mass(found, s, gap, c, merge(1/rate, infinity, rate > 0)))
               end do
               reach = merge(infinity, 0.0_wp, it%infinite)
               if (fades(found, s, gap)) reach = reach_by_mass(found, it, fading_distance(found, it, reading%alive), &
                  targets/bound)
               if (is_short_of(it, scale(it%top, merge(least_cells, 0, it%infinite)), reach)) then
                  call follow_law(found, s, gap, w, rate, targets/bound, reach)
               end if
               if (is_short_of(it, reach, reading%first_reach)) reading%short_reach = reach
            end associate
         end do
      end do
   end subroutine shorten_ends

   !> 0 for a constant w, the scale of a lone wave or Bessel function of x, and -1 for any other w.
   pure real(wp) function steady_rate(w) result(rate)
      type(oscillator), intent(in) :: w

      rate = -1
      if (allocated(w%forms) .or. size(w%coefficients) > 1 .or. size(w%factors) > 1) return
      if (any(w%factors%argument /= 0 .or. w%factors%kind > kind_spherical_y) .or. any(w%powers /= 1)) return
      rate = sum(abs(w%factors%scale))
   end function steady_rate

   !> Whether f dies by degrees. A drop to 0 may be an overflow, which only cells can tell.
   pure logical function fades(found, s, gap)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap

      associate (reading => found%sides(s, gap))
         fades = reading%dies .and. (reading%nonzero > reading%alive .or. found%ladder%thin)
      end associate
   end function fades

   pure logical function is_short_of(it, distance, other)
      type(side), intent(in) :: it
      real(wp), intent(in) :: distance, other
      is_short_of = merge(distance < other, distance > other, it%infinite)
   end function is_short_of

   !> The first whole octave from `least` on that leaves too little mass to matter.
   pure real(wp) function reach_by_mass(found, it, least, targets) result(reach)
      type(survey), intent(in) :: found
      type(side), intent(in) :: it
      real(wp), intent(in) :: least, targets(:)
      integer :: c

      reach = 2*power_of_two_below(least)
      do c = 1, size(targets)
         reach = max(reach, 2*power_of_two_below(mass_border(found, it, c, aimed_share*targets(c))))
      end do
   end function reach_by_mass

   !> Shortens `reach` if the side is lawful, and its cells can stop sooner for that.
   pure subroutine follow_law(found, s, gap, w, rate, targets, reach)
      type(survey), intent(inout) :: found
      integer, intent(in) :: s, gap
      type(oscillator), intent(in) :: w
      real(wp), intent(in) :: rate, targets(:)
      real(wp), intent(inout) :: reach
      real(wp) :: own

      associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
         if (rate < 0 .or. may_change_past_rungs(found, s, gap, rate)) return
         if (it%infinite) reading%rate = rate
         call read_law(found, s, gap)
         if (reading%lawful == 0) return
         if (it%infinite) then
            reading%lawful = max(reading%lawful, it%top, settled_distance(w, rate))
            own = scale(power_of_two_below(reading%lawful), merge(1, least_cells, rate > 0))
         else
            own = scale(power_of_two_below(min(reading%lawful, it%top, 1/rate)), -least_cells)
         end if
         own = reach_by_law(found, s, gap, own, targets)
         if (is_short_of(it, own, reach)) reach = own
      end associate
   end subroutine follow_law

   !> What still shows at the last rung of a full ladder is followed further. A thin one is trusted.
   pure logical function may_change_past_rungs(found, s, gap, rate) result(may)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: rate
      integer :: c

      associate (it => found%ladder%sides(s, gap), last => found%trusted(s, gap))
         may = found%sides(s, gap)%suspect .and. .not. it%infinite
         if (.not. it%infinite .or. found%ladder%thin .or. rate > 0) return
         do c = 1, found%layout%components
            may = may .or. .not. sum(abs(found%values(last, c:found%layout%f_columns:found%layout%components))) &
               *distance_to(it, found%ladder%x(last)) <= eps*peak_mass(found, s, gap, c, infinity)
         end do
      end associate
   end function may_change_past_rungs

   !> How far out a lone factor has had an antiderivative for a few cells.
   pure real(wp) function settled_distance(w, rate) result(distance)
      type(oscillator), intent(in) :: w
      real(wp), intent(in) :: rate
      real(wp), parameter :: three_cells = 16  ! of the half width of the first of them

      distance = 0
      if (rate == 0) return
      distance = least_linear_rate
      if (is_special(w%factors(1))) distance = max(distance, maxval(abs(w%factors(1)%special%turning_points)))
      distance = three_cells*distance/rate
   end function settled_distance

   !> The first whole octave from `least` on that leaves too little departure to matter.
   pure real(wp) function reach_by_law(found, s, gap, least, targets) result(reach)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: least, targets(:)
      real(wp) :: border
      integer :: j

      associate (it => found%ladder%sides(s, gap), last => found%trusted(s, gap))
         do j = last, it%shallow, -it%towards
            if (.not. is_short_of(it, least, abs(found%ladder%x(j) - it%anchor))) exit
            if (any(found%departures(j - it%towards, :) > aimed_share*targets)) exit
         end do
         border = power_of_two_below(distance_to(it, found%ladder%x(j)))
         reach = merge(max(least, 2*border), min(least, border), it%infinite)
      end associate
   end function reach_by_law

   !> Whether cells that reach so far are judged as the last of their kind, with the rungs standing in for the others.
   pure logical function rests_on_law(found, s, gap, reach) result(does)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: reach

      associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
         does = reading%short_reach > 0 .and. reading%lawful > 0 .and. is_short_of(it, reach, reading%first_reach) &
            .and. .not. is_short_of(it, reach, reading%lawful)
      end associate
   end function rests_on_law

   !> The verdict of such cells. A finding against convergence must wait for all the others.
   pure type(end_verdict) function verdict_by_law(cells, found, s, gap, component, reach, bound) result(self)
      type(cell), intent(in) :: cells(:)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap, component
      real(wp), intent(in) :: reach, bound
      type(side_reading) :: vouched
      real(wp) :: departure, start
      integer :: skipped

      ! The rungs have shown that f does not change its ways, and that an antiderivative vanishes.
      vouched = found%sides(s, gap)
      vouched%suspect = .false.
      self = judge_end(cells, found%ladder%sides(s, gap), vouched, regularize=.true., last_word=.false., largest=0.0_wp)
      ! A forecast may start short of the last cell, and then nothing must change from there on.
      skipped = count(cells%beyond < self%dropped .and. cells%mass > 0)
      start = scale(reach, merge(-skipped, skipped, found%ladder%sides(s, gap)%infinite))
      if (self%finding /= end_converges .or. is_short_of(found%ladder%sides(s, gap), start, vouched%lawful)) then
         self = end_verdict(end_unsettled, doubt=infinity)
         return
      end if
      ! Masses that plunge past a bump say nothing of the law under it.
      if (.not. self%foretold) self%error = max(self%error, 2*rest_margin*cells(size(cells))%mass)
      if (self%foretold) self%error = max(self%error, 2*off_the_law(cells, self))
      departure = bound*departure_beyond(found, s, gap, component, start)
      self%doubt = max(self%doubt, self%error) + departure
      self%error = self%error + departure
   end function verdict_by_law

   !> How far a forecast lies from the geometric series of the last two cells. Extrapolation that has converged
   !> carries its limit on through the next few cells, even if f takes a step in them.
   pure real(wp) function off_the_law(cells, verdict) result(distance)
      type(cell), intent(in) :: cells(:)
      type(end_verdict), intent(in) :: verdict
      complex(wp) :: ratio

      associate (last => cells(size(cells)))
         ratio = last%summed/cells(size(cells) - 1)%summed
         distance = abs(sum(cells%value, cells%beyond < verdict%dropped) + last%rest + last%summed*ratio/(1 - ratio) &
            - verdict%rest)
      end associate
      if (.not. is_finite(distance)) distance = infinity
   end function off_the_law

   pure real(wp) function next_short_reach(found, s, gap, now, targets) result(reach)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: now, targets(:)  !! over the bound on the oscillator
      integer, parameter :: cells_per_extra = 16  ! longer steps would overtake those of a tighter tolerance
      integer :: octaves

      associate (it => found%ladder%sides(s, gap), first_reach => found%sides(s, gap)%first_reach)
         octaves = 2 + abs(exponent(now) - exponent(it%top))/cells_per_extra
         reach = reach_by_law(found, s, gap, scale(now, merge(octaves, -octaves, it%infinite)), targets)
         if (.not. is_short_of(it, reach, first_reach)) reach = first_reach
      end associate
   end function next_short_reach
end module levin_short_ends
