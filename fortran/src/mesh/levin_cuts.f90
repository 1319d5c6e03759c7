!> Decides where to cut a panel, from the cause of its error. One round should remove that cause.
module levin_cuts
   use levin_kinds, only: wp
   use levin_amplitude, only: form_amplitude
   use levin_chebyshev, only: k, node
   use levin_cut_plan, only: cut_plan, start_plan, x_at, add, add_all, tidy, bracket, cut_evenly, &
      many_pieces
   use levin_expansion, only: expansion
   use levin_factors, only: argument_at_nodes, resolved_widths
   use levin_floats, only: is_finite, power_of_two_below
   use levin_grading, only: grade_stationary_points, find_crossing
   use levin_ladder, only: side, position, distance_to
   use levin_oscillator, only: oscillator, factor
   use levin_estimate, only: estimate, cause_amplitude, cause_probes, cause_argument, cause_phase, cause_hidden
   use levin_pole_cuts, only: plan_around_pole
   use levin_profile, only: profile, locate_roughness, band, probe_allowances, probe_noises
   use levin_extent, only: extent, touches_anchor
   use levin_sources, only: profile_in
   use levin_survey, only: survey, probes_to_check
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: plan_cuts

   !> Trouble at this many nodes from an edge is taken to be at the edge.
   integer, parameter :: edge_nodes = 3
   !> An interpolant with a tail below this share of its variation places stationary and turning points well enough to
   !> grade towards.
   real(wp), parameter :: usable_tail = 1.0e-5_wp

contains

   pure subroutine plan_cuts(self, worst, parts, w, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      type(estimate), intent(in) :: worst  !! of the component that needs the split most
      type(expansion), intent(in) :: parts
      type(oscillator), intent(in) :: w
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      type(profile) :: culprit
      integer :: j

      call start_plan(self)
      call plan_around_pole(self, parts%site, worst, where, all(sample(:found%layout%f_columns)%tail == 0))
      if (self%count > 0) return
      do j = 1, size(w%factors)
         if (.not. associated(w%factors(j)%special)) cycle
         if (parts%factors(j)%whole) call grade_turning_point(self, w%factors(j), simd, found, where, sample)
         call tidy(self, where)
         if (self%count > 0) return
      end do

      select case (worst%cause)
      case (cause_amplitude)
         call form_amplitude(culprit, simd, where, parts%waves(worst%wave), profile_in(sample, worst%column))
         call cut_for_profile(self, culprit, simd, found, where)
      case (cause_probes)
         call cut_for_column(self, worst%column, simd, found, where, sample)
      case (cause_hidden)
         if (parts%waves(worst%wave)%damped) then
            call cut_for_peak(self, parts%waves(worst%wave)%half_gain, sample, found, where)
         else if (parts%unseen%steep_at > 0) then
            call close_in(self, parts%unseen%steep_at, found, where)
         end if
      case (cause_argument, cause_phase)
         call cut_for_argument(self, worst%cause == cause_phase, simd, found, where, sample)
         if (self%count == 0 .and. worst%cause == cause_phase .and. parts%count > 0) then
            call cut_for_phase(self, parts%waves(worst%wave), simd, where)
         end if
      case default
      end select
      call tidy(self, where)
      if (self%count == 0) call cut_evenly(self, where, 2)
   end subroutine plan_cuts

   !> Cuts for the least resolved function g, unless it is good enough to plan from.
   pure subroutine cut_for_argument(self, phase_to_blame, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      logical, intent(in) :: phase_to_blame  !! no rule could take the phase; else g's own error is the largest
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      integer :: column
      logical :: may_grade, unresolved

      column = worst_argument(found, where, sample)
      if (column == 0) return
      associate (g => sample(column))
         may_grade = phase_to_blame .and. .not. g%rough
         unresolved = g%surprised .or. g%tail > merge(usable_tail*g%variation, 0.0_wp, may_grade)
      end associate
      if (unresolved) call cut_for_column(self, column, simd, found, where, sample)
   end subroutine cut_for_argument

   pure subroutine cut_for_phase(self, it, simd, where)
      type(cut_plan), intent(inout) :: self
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where

      if (it%degree <= 1) return  ! a linear phase has no stationary point
      call grade_stationary_points(it, simd, self%count, self%cuts)
      self%cuts(:self%count) = x_at(where, self%cuts(:self%count))
   end subroutine cut_for_phase

   !> The column of the least resolved function g, or 0 if all are resolved.
   pure integer function worst_argument(found, where, sample) result(worst)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp) :: share, largest
      integer :: column

      worst = 0
      largest = 0
      do column = found%layout%f_columns + 1, found%layout%last_argument
         associate (g => sample(column))
            share = (g%tail + g%mismatch/(where%upper - where%lower))/max(g%variation, tiny(share))
         end associate
         if (share > largest) worst = column
         largest = max(largest, share)
      end do
   end function worst_argument

   pure subroutine cut_for_column(self, column, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      integer, intent(in) :: column
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)

      if (sample(column)%surprised) call cut_around_probe(self, sample(column), column, simd, found, where)
      call tidy(self, where)
      if (self%count == 0) call cut_for_profile(self, sample(column), simd, found, where)
   end subroutine cut_for_column

   !> Brackets the probe that the series missed most, in octaves of distance from its anchor.
   pure subroutine cut_around_probe(self, it, column, simd, found, where)
      type(cut_plan), intent(inout) :: self
      type(profile), intent(in) :: it
      integer, intent(in) :: column
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      real(wp), allocatable :: misses(:)
      real(wp) :: x, distance
      integer :: probes(2), s, j

      probes = probes_to_check(found, where%gap, where%lower, where%upper, column)
      allocate (misses(probes(2) - probes(1) + 1))
      associate (xs => found%ladder%x(probes(1):probes(2)), sides => found%ladder%sides(:, where%gap))
         call simd%interpolate(it%degree, it%coefficients, size(xs), &
            2*(xs - where%lower)/(where%upper - where%lower) - 1, misses)
         misses = abs(misses - found%values(probes(1):probes(2), column))
         j = findloc(is_finite(misses), .false., 1)
         if (j > 0) then
            call add(self, xs(j))
            return
         end if
         misses = max(misses - probe_allowances*it%allowance - probe_noises*it%noise - it%tail, 0.0_wp)
         s = minloc(distance_to(sides, xs(maxloc(misses, 1))), 1)
         x = xs(maxloc(misses*distance_to(sides(s), xs), 1))
         distance = power_of_two_below(distance_to(sides(s), x))
         do j = -1, 2
            call add(self, position(sides(s), scale(distance, j)))
         end do
         call tidy(self, where)
         ! A panel within one octave gets a node on the probe itself.
         if (self%count == 0) call add(self, x)
      end associate
   end subroutine cut_around_probe

   pure subroutine cut_for_peak(self, heights, sample, found, where)
      type(cut_plan), intent(inout) :: self
      real(wp), intent(in) :: heights(k)
      type(profile), intent(in) :: sample(:)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer :: j

      j = maxloc(heights, 1)
      ! Gains that all underflow still leave the imaginary part of g to go by.
      if (heights(j) == 0 .and. found%layout%arguments == 1) then
         j = minloc(abs(sample(found%layout%last_argument)%values), 1)
      end if
      if (heights(j) > 0 .or. found%layout%arguments == 1) call close_in(self, j, found, where)
   end subroutine cut_for_peak

   !> Closes in on trouble that sits at one place; else cuts evenly, as finely as the tail's size calls for.
   pure subroutine cut_for_profile(self, it, simd, found, where)
      type(cut_plan), intent(inout) :: self
      type(profile), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      real(wp), parameter :: halving_suffices = 1.0e-9_wp  ! halving a panel about squares its tail
      real(wp), parameter :: peak_fall = 5  ! a last band that falls by more belongs to a smooth peak
      integer :: place
      logical :: smooth_peak, nearly_resolved

      place = locate_roughness(it, simd)
      ! A smooth peak is wider than a bracket.
      smooth_peak = is_inner(place) .and. &
         sum(abs(it%coefficients(k - band:))) < sum(abs(it%coefficients(k - 2*band:k - band - 1)))/peak_fall
      if (place > 0 .and. .not. smooth_peak) call close_in(self, place, found, where)
      call tidy(self, where)
      nearly_resolved = it%tail < halving_suffices*it%variation
      if (self%count == 0) call cut_evenly(self, where, merge(2, many_pieces, nearly_resolved))
   end subroutine cut_for_profile

   pure logical function is_inner(j)
      integer, intent(in) :: j  !! a node
      is_inner = j > edge_nodes .and. j <= k - edge_nodes
   end function is_inner

   !> Cuts around node j.
   pure subroutine close_in(self, j, found, where)
      type(cut_plan), intent(inout) :: self
      integer, intent(in) :: j
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer :: s
      logical :: touches(2)

      if (is_inner(j)) then
         call add_all(self, x_at(where, bracket(node(j - 1), node(j + 1))))
      else
         s = merge(1, 2, j <= edge_nodes)
         touches = touches_anchor(found, where)
         call close_in_on_edge(self, s, found%ladder%sides(s, where%gap), touches(s), where)
      end if
   end subroutine close_in

   !> Cuts geometrically towards edge s: in octaves from the anchor, if that is at or near it.
   pure subroutine close_in_on_edge(self, s, it, at_anchor, where)
      type(cut_plan), intent(inout) :: self
      integer, intent(in) :: s
      type(side), intent(in) :: it
      logical, intent(in) :: at_anchor
      type(extent), intent(in) :: where
      integer, parameter :: least_octaves = 6, most_octaves = 64  ! cut in one round
      real(wp), parameter :: first_cut = 0.75_wp  ! at most this far across the panel, so as to leave no sliver
      real(wp), parameter :: near_ratio = 4  ! an anchor is near if the panel spans over two octaves of distance
      !> Without an anchor, each cut is this much nearer the edge, and the last about as near as the edge nodes.
      real(wp), parameter :: edge_ratio = 3
      integer, parameter :: edge_cuts = 4
      real(wp) :: distances(2), distance
      integer :: n, octaves
      logical :: near_anchor

      distances = distance_to(it, [where%lower, where%upper])
      near_anchor = .not. it%infinite .and. distances(3 - s) > near_ratio*distances(s)
      if (at_anchor) then
         ! Each round doubles the depth, so that any scale is reached in a few.
         distance = min(power_of_two_below(first_cut*distances(3 - s)), it%top)
         octaves = min(max(exponent(it%top) - exponent(distance), least_octaves), most_octaves)
         self%graded_side = s
         do n = 0, octaves - 1
            call add(self, position(it, scale(distance, -n)))
         end do
      else if (near_anchor) then
         octaves = exponent(distances(3 - s)) - exponent(distances(s))
         do n = 1, min(octaves, most_octaves)
            call add(self, position(it, scale(power_of_two_below(distances(s)), n)))
         end do
      else
         do n = 1, edge_cuts
            call add(self, x_at(where, merge(-1, 1, s == 1)*(1 - 2*edge_ratio**(-n))))
         end do
      end if
   end subroutine close_in_on_edge

   !> Cuts in octaves around the first turning point that a whole special factor crosses.
   pure subroutine grade_turning_point(self, it, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      type(factor), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp), parameter :: least_radii = 3  ! the innermost panel takes two; a span little wider needs no grading
      real(wp) :: z(k), centre, radius
      integer :: n, j

      z = argument_at_nodes(it, where, found%layout, sample)
      do n = 1, size(it%special%turning_points)
         associate (point => it%special%turning_points(n), change => resolved_widths*it%special%turning_widths(n))
            j = findloc((z(:k - 1) < point) .neqv. (z(2:) < point), .true., 1)
            if (j == 0 .or. maxval(z) - minval(z) < least_radii*change) cycle
            if (it%argument == 0) then
               centre = point/it%scale
               radius = change/abs(it%scale)
            else
               associate (g => sample(found%layout%f_columns + it%argument))
                  if (g%tail > usable_tail*g%variation) return
                  call find_crossing(g, simd, j, point/it%scale, change/abs(it%scale), centre, radius)
               end associate
               centre = x_at(where, centre)
               radius = radius*(where%upper - where%lower)/2
            end if
         end associate
         call cut_in_octaves(self, centre, radius, where%upper - where%lower)
         return
      end do
   end subroutine grade_turning_point

   !> Cuts to both sides of a centre, at round numbers, which the integrals of a sweep then share.
   pure subroutine cut_in_octaves(self, centre, nearest_cut, width)
      type(cut_plan), intent(inout) :: self
      real(wp), intent(in) :: centre, nearest_cut, width
      real(wp) :: radius, grid
      integer :: direction

      radius = power_of_two_below(max(nearest_cut, tiny(radius)))
      do while (radius < width)
         grid = radius/2
         do direction = -1, 1, 2
            call add(self, grid*anint(centre/grid + 2*direction))
         end do
         radius = 2*radius
         if (self%count == size(self%cuts)) exit
      end do
   end subroutine cut_in_octaves
end module levin_cuts
