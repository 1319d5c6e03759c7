!> Lays the first mesh, and the cells towards ends that no panel can reach.
module levin_open_ends
   use levin_kinds, only: wp
   use levin_cells, only: reach_of
   use levin_ends, only: end_verdict
   use levin_extent, only: extent, touches_anchor
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, position, distance_to
   use levin_mesh, only: mesh, clear_mesh, append_panel, split_panel, place_of
   use levin_samples, only: sample_store, release_sample
   use levin_short_ends, only: aimed_share, rests_on_law, next_short_reach
   use levin_survey, only: survey, mass_beyond
   implicit none (type, external)
   private
   public :: lay_first_mesh, open_singular_ends, open_side, lay_cells, deepen_ends

   !> A distance that was rounded on its way through x is within this share of the power of two that it stands for.
   real(wp), parameter, public :: limit_slack = 0.25_wp
   !> An end is deepened while its doubt is above this share of the target.
   real(wp), parameter :: end_share = 0.25_wp
   !> Enough for most rests to vanish before powers of x overflow.
   integer, parameter :: deepening_octaves = 56

contains

   !> One panel between neighbouring anchors and seams; an infinite one is void.
   pure subroutine lay_first_mesh(net, edges, seams)
      type(mesh), intent(inout) :: net
      real(wp), intent(in) :: edges(:), seams(:)
      type(extent) :: next
      integer :: gap, seam

      call clear_mesh(net)
      seam = 1
      do gap = 1, size(edges) - 1
         next = extent(edges(gap), edges(gap), gap, .false.)
         do while (next%upper < edges(gap + 1))
            next = extent(next%upper, edges(gap + 1), gap, [next%seam(2), .false.])
            do while (seam <= size(seams))
               if (seams(seam) > next%lower) exit
               seam = seam + 1
            end do
            if (seam <= size(seams)) then
               next%seam(2) = seams(seam) < next%upper
               next%upper = min(next%upper, seams(seam))
            end if
            call append_panel(net, next, .not. is_finite(next%upper - next%lower))
         end do
      end do
   end subroutine lay_first_mesh

   !> Completes the first mesh once the survey is read.
   pure subroutine open_singular_ends(net, samples, found, is_bounded)
      type(mesh), intent(inout) :: net
      type(sample_store), intent(inout) :: samples
      type(survey), intent(in) :: found
      logical, intent(in) :: is_bounded  !! the oscillator is
      logical :: touches(2)
      real(wp) :: reach
      integer :: id, s, gap

      do id = 1, net%count
         if (.not. net%panels(id)%void) cycle
         gap = net%panels(id)%where%gap
         s = merge(1, 2, found%ladder%sides(1, gap)%infinite)
         associate (reading => found%sides(s, gap))
            reach = reading%first_reach
            if (reading%dies) reach = min(merge(reading%alive, reading%nonzero, is_bounded), reach)
            if (reading%short_reach > 0) reach = min(reading%short_reach, reach)
         end associate
         call lay_cells(net, id, found%ladder%sides(s, gap), s, reach)
      end do
      ! The right side goes first: a split leaves the left piece under the same number.
      do s = 2, 1, -1
         do id = 1, net%count
            if (.not. found%sides(s, net%panels(id)%where%gap)%singular) cycle
            touches = touches_anchor(found, net%panels(id)%where)
            if (touches(s)) call open_side(net, samples, found, id, s)
         end do
      end do
   end subroutine open_singular_ends

   !> Replaces the panel at an anchor by cells and a void.
   pure subroutine open_side(net, samples, found, id, s)
      type(mesh), intent(inout) :: net
      type(sample_store), intent(inout) :: samples
      type(survey), intent(in) :: found
      integer, intent(in) :: id, s
      integer :: gap

      call release_sample(samples, net%panels(id)%sample)
      net%panels(id)%sample = 0
      net%panels(id)%void = .true.
      gap = net%panels(id)%where%gap
      call lay_cells(net, id, found%ladder%sides(s, gap), s, &
         max(found%sides(s, gap)%first_reach, found%sides(s, gap)%short_reach))
   end subroutine open_side

   !> Cuts octaves off a void panel, as far as `reach`.
   pure subroutine lay_cells(net, id, it, s, reach)
      type(mesh), intent(inout) :: net
      integer, value, intent(in) :: id
      type(side), intent(in) :: it
      integer, intent(in) :: s
      real(wp), intent(in) :: reach
      real(wp) :: cuts(maxexponent(reach) - minexponent(reach) + 2), edge, now, distance
      integer :: n

      edge = merge(net%panels(id)%where%upper, net%panels(id)%where%lower, s == 1)
      now = distance_to(it, edge)
      n = 0
      if (it%infinite) then
         distance = max(it%top, 2*power_of_two_below((1 + limit_slack)*now))
         do while (distance < max(reach, 2*it%top) .and. distance < it%limit)
            n = n + 1
            cuts(n) = position(it, distance)
            distance = 2*distance
         end do
         ! The edge may be this very cut, rounded; laying it again and again would never end.
         if (it%direction*(position(it, min(distance, it%limit)) - edge) > 0) then
            n = n + 1
            cuts(n) = position(it, min(distance, it%limit))
         end if
      else
         distance = min(it%top, power_of_two_below((1 - limit_slack)*now))
         do while (distance >= reach)
            n = n + 1
            cuts(n) = position(it, distance)
            distance = distance/2
         end do
      end if
      if (s == 1) cuts(:n) = cuts(n:1:-1)
      if (n > 0) call split_panel(net, id, cuts(:n), [s == 1, s == 2])
   end subroutine lay_cells

   !> Lays more cells at each end whose rest is in doubt.
   pure subroutine deepen_ends(net, found, ends, targets, bound, changed, look_further)
      type(mesh), intent(inout) :: net
      type(survey), intent(in) :: found
      type(end_verdict), intent(in) :: ends(:, :, :)  !! side, gap, component
      real(wp), intent(in) :: targets(:)  !! of each component
      real(wp), intent(in) :: bound  !! on the oscillator
      logical, intent(out) :: changed
      logical, intent(out) :: look_further  !! an end needs cells past the last probe
      real(wp) :: reach
      integer :: gap, s, count_before, places(2, found%ladder%gaps)
      logical :: in_doubt

      changed = .false.
      look_further = .false.
      do gap = 1, found%ladder%gaps
         do s = 1, 2
            places(s, gap) = place_of(net, s, gap)
            in_doubt = net%panels(net%order(places(s, gap)))%void &
               .and. any(ends(s, gap, :)%doubt > end_share*targets .and. ends(s, gap, :)%awaited == 0)
            if (.not. in_doubt) places(s, gap) = 0
         end do
      end do
      do gap = 1, found%ladder%gaps
         do s = 1, 2
            if (places(s, gap) == 0) cycle
            associate (it => found%ladder%sides(s, gap))
               reach = next_reach(found, s, gap, reach_of(net, it, s, places(s, gap)), targets, bound)
               count_before = net%count
               call lay_cells(net, net%order(places(s, gap)), it, s, reach)
            end associate
            changed = changed .or. net%count > count_before
            look_further = look_further .or. (net%count == count_before .and. found%sides(s, gap)%searchable)
         end do
      end do
   end subroutine deepen_ends

   pure real(wp) function next_reach(found, s, gap, now, targets, bound) result(reach)
      type(survey), intent(in) :: found
      integer, intent(in) :: s, gap
      real(wp), intent(in) :: now, targets(:), bound
      integer :: c

      associate (it => found%ladder%sides(s, gap), reading => found%sides(s, gap))
         if (reading%dies) then
            ! Out to where the probes leave f too little mass to matter.
            reach = 2*now
            do c = 1, size(targets)
               do while (reach < it%limit)
                  if (bound*mass_beyond(found, it, c, reach) <= aimed_share*targets(c)) exit
                  reach = 2*reach
               end do
            end do
            reach = min(reach, reading%nonzero)
         else if (it%infinite) then
            reach = min(scale(now, deepening_octaves), it%limit)
         else
            reach = max(scale(now, -deepening_octaves), it%limit)
         end if
         if (.not. rests_on_law(found, s, gap, now)) return
         associate (short => next_short_reach(found, s, gap, now, targets/bound))
            reach = merge(min(reach, short), max(reach, short), it%infinite)
         end associate
      end associate
   end function next_reach
end module levin_open_ends
