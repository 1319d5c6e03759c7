!> Lays the first mesh, and the cells towards ends that no panel can reach.
module levin_open_ends
   use levin_kinds, only: wp
   use levin_cells, only: reach_of
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, position, distance_to
   use levin_mesh, only: clear_mesh, append_panel, split_panel, place_of
   use levin_extent, only: extent, touches_anchor
   use levin_samples, only: release_sample
   use levin_state, only: state
   use levin_survey, only: mass_beyond
   implicit none (type, external)
   private
   public :: lay_first_mesh, open_singular_ends, open_side, deepen_ends

contains

   !> One panel between neighbouring anchors and seams; an infinite one is void.
   pure subroutine lay_first_mesh(self)
      type(state), intent(inout) :: self
      type(extent) :: next
      integer :: gap, seam, seams

      call clear_mesh(self%net)
      seams = 0
      if (allocated(self%seams)) seams = size(self%seams)
      seam = 1
      do gap = 1, size(self%edges) - 1
         next = extent(self%edges(gap), self%edges(gap), gap, .false.)
         do while (next%upper < self%edges(gap + 1))
            next = extent(next%upper, self%edges(gap + 1), gap, [next%seam(2), .false.])
            do while (seam <= seams)
               if (self%seams(seam) > next%lower) exit
               seam = seam + 1
            end do
            if (seam <= seams) then
               next%seam(2) = self%seams(seam) < next%upper
               next%upper = min(next%upper, self%seams(seam))
            end if
            call append_panel(self%net, next, .not. is_finite(next%upper - next%lower))
         end do
      end do
   end subroutine lay_first_mesh

   !> Completes the first mesh once the survey is read.
   pure subroutine open_singular_ends(self)
      type(state), intent(inout) :: self
      logical :: touches(2)
      integer :: id, s, gap

      do id = 1, self%net%count
         if (.not. self%net%panels(id)%void) cycle
         gap = self%net%panels(id)%where%gap
         s = merge(1, 2, self%found%ladder%sides(1, gap)%infinite)
         associate (reading => self%found%sides(s, gap))
            if (reading%dies) then
               call lay_cells(self, id, s, min(merge(reading%alive, reading%nonzero, is_finite(self%bound)), &
                  reading%first_reach))
            else
               call lay_cells(self, id, s, reading%first_reach)
            end if
         end associate
      end do
      ! The right side goes first: a split leaves the left piece under the same number.
      do s = 2, 1, -1
         do id = 1, self%net%count
            if (.not. self%found%sides(s, self%net%panels(id)%where%gap)%singular) cycle
            touches = touches_anchor(self%found, self%net%panels(id)%where)
            if (touches(s)) call open_side(self, id, s)
         end do
      end do
   end subroutine open_singular_ends

   !> Replaces the panel at an anchor by cells and a void.
   pure subroutine open_side(self, id, s)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, s

      associate (it => self%net%panels(id))
         call release_sample(self%samples, it%sample)
         it%sample = 0
         it%void = .true.
      end associate
      call lay_cells(self, id, s, self%found%sides(s, self%net%panels(id)%where%gap)%first_reach)
   end subroutine open_side

   !> Cuts octaves off a void panel, as far as `reach`.
   pure subroutine lay_cells(self, id, s, reach)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, s
      real(wp), intent(in) :: reach
      real(wp) :: cuts(maxexponent(reach) - minexponent(reach) + 2), edge, now, distance
      type(side) :: it
      integer :: n

      associate (where => self%net%panels(id)%where)
         it = self%found%ladder%sides(s, where%gap)
         edge = merge(where%upper, where%lower, s == 1)
      end associate
      now = distance_to(it, edge)
      n = 0
      if (it%infinite) then
         distance = max(it%top, 2*power_of_two_below(1.25_wp*now))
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
         distance = min(it%top, power_of_two_below(0.75_wp*now))
         do while (distance >= reach)
            n = n + 1
            cuts(n) = position(it, distance)
            distance = distance/2
         end do
      end if
      if (s == 1) cuts(:n) = cuts(n:1:-1)
      if (n > 0) call split_panel(self%net, id, cuts(:n), [s == 1, s == 2])
   end subroutine lay_cells

   !> Lays more cells at each end whose rest is in doubt.
   pure subroutine deepen_ends(self, changed, look_further)
      type(state), intent(inout) :: self
      logical, intent(out) :: changed
      logical, intent(out) :: look_further  !! an end needs cells past the last probe
      integer, parameter :: deepening_octaves = 56  ! enough for most rests to vanish before powers of x overflow
      real(wp) :: reach
      integer :: gap, s, place, count_before, voids(2, self%found%ladder%gaps)

      changed = .false.
      look_further = .false.
      voids = 0
      do gap = 1, self%found%ladder%gaps
         do s = 1, 2
            place = place_of(self%net, s, gap)
            if (.not. self%net%panels(self%net%order(place))%void) cycle
            if (any(self%ends(s, gap, :)%doubt > self%totals%target/4 .and. self%ends(s, gap, :)%awaited == 0)) then
               voids(s, gap) = place
            end if
         end do
      end do

      do gap = 1, self%found%ladder%gaps
         do s = 1, 2
            if (voids(s, gap) == 0) cycle
            associate (it => self%found%ladder%sides(s, gap), reading => self%found%sides(s, gap))
               reach = reach_of(self%net, it, s, voids(s, gap))
               count_before = self%net%count
               if (reading%dies) then
                  reach = dead_distance(self, it, 2*reach)
               else if (it%infinite) then
                  reach = min(scale(reach, deepening_octaves), it%limit)
               else
                  reach = max(scale(reach, -deepening_octaves), it%limit)
               end if
               call lay_cells(self, self%net%order(voids(s, gap)), s, &
                  merge(min(reach, reading%nonzero), reach, reading%dies))
               changed = changed .or. self%net%count > count_before
               look_further = look_further .or. (self%net%count == count_before .and. reading%searchable)
            end associate
         end do
      end do
   end subroutine deepen_ends

   !> The distance, from `least` on, past which the probes leave f too little mass to matter.
   pure real(wp) function dead_distance(self, it, least) result(distance)
      type(state), intent(in) :: self
      type(side), intent(in) :: it
      real(wp), intent(in) :: least
      integer :: c

      distance = least
      do c = 1, size(self%totals)
         do while (distance < it%limit)
            if (self%bound*mass_beyond(self%found, it, c, distance) <= self%totals(c)%target/16) exit
            distance = 2*distance
         end do
      end do
   end function dead_distance
end module levin_open_ends
