!> Decides where to cut a panel, from the cause of its error. One round should remove that cause.
module levin_cuts
   use levin_kinds, only: wp
   use levin_chebyshev, only: k, node
   use levin_expansion, only: expansion
   use levin_factors, only: argument_at_nodes, resolved_widths
   use levin_floats, only: is_finite, power_of_two_below, sort
   use levin_grading, only: grade_stationary_points, find_crossing, most_graded_cuts
   use levin_ladder, only: position, distance_to
   use levin_oscillator, only: oscillator, factor
   use levin_panel, only: estimate, form_amplitude, cause_amplitude, cause_probes, cause_argument, cause_phase, &
      cause_hidden
   use levin_profile, only: profile, locate_roughness
   use levin_extent, only: extent, place_nodes, touches_anchor
   use levin_survey, only: survey, probes_to_check
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: plan_cuts, plan_around_nan, cut_evenly

   !> Trouble at this many nodes from an edge is taken to be at the edge.
   integer, parameter :: edge_nodes = 3

   type, public :: cut_plan
      integer :: count
      real(wp) :: cuts(most_graded_cuts)
      logical :: even  !! the trouble was spread over the panel
      integer :: graded_side  !! the side of the gap whose anchor the cuts close in on, or 0
      integer :: pole  !! the one node that is not finite, or 0
      logical :: hopeless  !! no node is finite
   end type cut_plan

contains

   pure subroutine start_plan(self)
      type(cut_plan), intent(inout) :: self

      self%count = 0
      self%even = .false.
      self%graded_side = 0
      self%pole = 0
      self%hopeless = .false.
   end subroutine start_plan

   pure subroutine plan_cuts(self, worst, parts, w, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      type(estimate), intent(in) :: worst  !! of the component that needs the split most
      type(expansion), intent(in) :: parts
      type(oscillator), intent(in) :: w
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      !> An interpolant this good places stationary points well enough to grade towards.
      real(wp), parameter :: usable = 1.0e-5_wp
      type(profile) :: culprit
      integer :: j, g

      call start_plan(self)
      g = worst_argument(found, where, sample)
      do j = 1, size(w%factors)
         if (.not. associated(w%factors(j)%special)) cycle
         if (parts%factors(j)%whole) call grade_turning_point(self, w%factors(j), simd, found, where, sample)
         call tidy(self, where)
         if (self%count > 0) return
      end do

      select case (worst%cause)
      case (cause_amplitude)
         call form_amplitude(culprit, simd, where, parts%waves(worst%wave), sample(worst%column))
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
         if (g > 0) then
            if (sample(g)%surprised .or. sample(g)%tail > merge(usable*sample(g)%variation, 0.0_wp, &
                worst%cause == cause_phase .and. .not. sample(g)%rough)) then
               call cut_for_column(self, g, simd, found, where, sample)
            end if
         end if
         if (self%count == 0 .and. parts%count > 0) then
            if (worst%cause == cause_phase .and. parts%waves(worst%wave)%degree > 1) then
               call grade_stationary_points(parts%waves(worst%wave), simd, self%count, self%cuts)
               self%cuts(:self%count) = x_at(where, self%cuts(:self%count))
            end if
         end if
      case default
      end select
      call tidy(self, where)
      if (self%count == 0) call cut_evenly(self, where, 2)
   end subroutine plan_cuts

   !> The column of the least resolved function g, or 0 if all are resolved.
   pure integer function worst_argument(found, where, sample) result(worst)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp) :: share, largest
      integer :: column

      worst = 0
      largest = 0
      do column = found%layout%f_columns + 1, found%layout%columns
         associate (g => sample(column))
            share = (g%tail + g%mismatch/(where%upper - where%lower))/max(g%variation, tiny(share))
         end associate
         if (share > largest) worst = column
         largest = max(largest, share)
      end do
   end function worst_argument

   elemental real(wp) function x_at(where, t)
      type(extent), intent(in) :: where
      real(wp), intent(in) :: t
      real(wp) :: half

      half = (where%upper - where%lower)/2
      x_at = merge(where%lower + half*(1 + t), where%upper - half*(1 - t), t <= 0)
   end function x_at

   pure subroutine add(self, cut)
      type(cut_plan), intent(inout) :: self
      real(wp), intent(in) :: cut

      self%count = min(self%count + 1, size(self%cuts))
      self%cuts(self%count) = cut
   end subroutine add

   !> Sorts the cuts, and keeps one each of those strictly inside the panel.
   pure subroutine tidy(self, where)
      type(cut_plan), intent(inout) :: self
      type(extent), intent(in) :: where
      real(wp) :: last
      integer :: j, given

      call sort(self%cuts(:self%count))
      given = self%count
      self%count = 0
      last = where%lower
      do j = 1, given
         if (.not. (self%cuts(j) > last .and. self%cuts(j) < where%upper)) cycle
         last = self%cuts(j)
         call add(self, last)
      end do
   end subroutine tidy

   pure subroutine cut_evenly(self, where, pieces)
      type(cut_plan), intent(inout) :: self
      type(extent), intent(in) :: where
      integer, intent(in) :: pieces
      integer :: j

      call start_plan(self)
      self%even = .true.
      do j = 1, pieces - 1
         call add(self, x_at(where, 2*real(j, wp)/pieces - 1))
      end do
      call tidy(self, where)
   end subroutine cut_evenly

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
            2*(xs - where%lower)/(where%upper - where%lower) - 1, &
            misses)
         misses = abs(misses - found%values(probes(1):probes(2), column))
         j = findloc(is_finite(misses), .false., 1)
         if (j > 0) then
            call add(self, xs(j))
            return
         end if
         misses = max(misses - 8*it%allowance - 16*it%noise - it%tail, 0.0_wp)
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
      if (heights(j) == 0 .and. found%layout%arguments == 1) j = minloc(abs(sample(size(sample))%values), 1)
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
      integer :: place

      place = locate_roughness(it, simd)
      ! A smooth peak, whose coefficients still fall, is wider than a bracket.
      if (place > edge_nodes .and. place <= k - edge_nodes .and. &
          sum(abs(it%coefficients(k - 4:))) < sum(abs(it%coefficients(k - 8:k - 5)))/5) place = 0
      if (place > 0) call close_in(self, place, found, where)
      call tidy(self, where)
      if (self%count == 0) call cut_evenly(self, where, merge(2, 4, it%tail < halving_suffices*it%variation))
   end subroutine cut_for_profile

   !> Cuts around node j. Near an edge that means geometrically, in octaves if an anchor is at or near it.
   pure subroutine close_in(self, j, found, where)
      type(cut_plan), intent(inout) :: self
      integer, intent(in) :: j
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer, parameter :: least_octaves = 6, most_octaves = 64
      real(wp) :: distances(2), distance
      integer :: s, n, octaves
      logical :: touches(2)

      if (j > edge_nodes .and. j <= k - edge_nodes) then
         do n = 0, 4
            call add(self, x_at(where, node(j - 1) + (node(j + 1) - node(j - 1))*n/4))
         end do
         return
      end if

      s = merge(1, 2, j <= edge_nodes)
      touches = touches_anchor(found, where)
      associate (it => found%ladder%sides(s, where%gap))
         distances = distance_to(it, [where%lower, where%upper])
         if (touches(s)) then
            ! Each round doubles the depth, so that any scale is reached in a few.
            distance = min(power_of_two_below(0.75_wp*distances(3 - s)), it%top)
            octaves = min(max(exponent(it%top) - exponent(distance), least_octaves), most_octaves)
            self%graded_side = s
            do n = 0, octaves - 1
               call add(self, position(it, scale(distance, -n)))
            end do
         else if (.not. it%infinite .and. distances(3 - s) > 4*distances(s)) then
            octaves = exponent(distances(3 - s)) - exponent(distances(s))
            do n = 1, min(octaves, most_octaves)
               call add(self, position(it, scale(power_of_two_below(distances(s)), n)))
            end do
         else
            do n = 1, 4
               call add(self, x_at(where, (2*s - 3)*(1 - 2*3.0_wp**(-n))))
            end do
         end if
      end associate
   end subroutine close_in

   !> Cuts in octaves around the first turning point that a whole special factor crosses.
   pure subroutine grade_turning_point(self, it, simd, found, where, sample)
      type(cut_plan), intent(inout) :: self
      type(factor), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp) :: z(k), centre, radius, grid
      integer :: n, j, direction

      z = argument_at_nodes(it, where, found%layout, sample)
      do n = 1, size(it%special%turning_points)
         associate (point => it%special%turning_points(n), change => resolved_widths*it%special%turning_widths(n))
            j = findloc((z(:k - 1) < point) .neqv. (z(2:) < point), .true., 1)
            if (j == 0 .or. maxval(z) - minval(z) < 3*change) cycle
            if (it%argument == 0) then
               centre = point/it%scale
               radius = change/abs(it%scale)
            else
               associate (g => sample(found%layout%f_columns + it%argument))
                  if (g%tail > 1.0e-5_wp*g%variation) return
                  call find_crossing(g, simd, j, point/it%scale, change/abs(it%scale), centre, radius)
               end associate
               centre = x_at(where, centre)
               radius = radius*(where%upper - where%lower)/2
            end if
         end associate
         ! Round cuts are shared among the integrals of a sweep.
         radius = power_of_two_below(max(radius, tiny(radius)))
         do while (radius < where%upper - where%lower)
            grid = radius/2
            do direction = -1, 1, 2
               call add(self, grid*anint(centre/grid + 2*direction))
            end do
            radius = 2*radius
            if (self%count == size(self%cuts)) exit
         end do
         return
      end do
   end subroutine grade_turning_point

   !> For a panel with values that are not finite: brackets the first border of such a stretch.
   pure subroutine plan_around_nan(self, finite, where)
      type(cut_plan), intent(inout) :: self
      logical, intent(in) :: finite(k)  !! at the nodes
      type(extent), intent(in) :: where
      real(wp) :: x(k)
      integer :: j, n

      call start_plan(self)
      self%hopeless = .not. any(finite)
      call place_nodes(where, x)
      ! In a narrow panel several nodes fall on one double.
      j = findloc(finite, .false., 1)
      if (j > 0 .and. .not. self%hopeless) then
         if (all(finite .or. x == x(j))) self%pole = merge(k, j, x(j) == x(k))
      end if
      j = findloc(finite(:k - 1) .neqv. finite(2:), .true., 1)
      if (j > 0) then
         do n = 0, 4
            call add(self, x(j) + (x(j + 1) - x(j))*n/4)
         end do
         call tidy(self, where)
      else if (.not. self%hopeless) then
         call cut_evenly(self, where, 4)
      end if
   end subroutine plan_around_nan
end module levin_cuts
