!> Where the integrand is probed before any panel is trusted.
!>
!> Anchors are the finite limits, 0 and the caller's points. They cut the range into gaps, each with two sides.
!> Probes stand at geometrically spaced distances from the anchors, so that they see features of every scale.
module levin_ladder
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite, ulp, power_of_two_below
   implicit none (type, external)
   private
   public :: build_ladder, position, distance_to, end_of, probes_between, is_dense, insert_rungs

   !> Probes an octave. Dense ones are 3% apart and meet any bump that wide; sparse ones meet its flanks.
   integer, parameter :: dense_steps = 24, sparse_steps = 4
   integer, parameter :: finite_dense_octaves = 9, infinite_dense_octaves(2) = [-8, 16]
   !> A thin ladder has one rung an octave at first; further off, each step is this much of the way come so far.
   real(wp), parameter :: thin_stride = 0.25_wp
   !> Octaves searched towards 0 and towards infinity at first, and when that left the answer open.
   integer, parameter, public :: zero_octaves = 64, infinite_octaves = 70
   integer, parameter :: thorough_octaves = 330  ! 1e99, whose cube is still a double
   !> Closer to a nonzero anchor than this many doubles, the rounding of x blurs a panel's nodes.
   real(wp), parameter, public :: closest_doubles = 2.0_wp**11
   !> The probe for the one-sided limit stands this many doubles inside, past any slip in the caller's point.
   real(wp), parameter, public :: limit_doubles = 4
   !> A pole within this many doubles of an anchor, as at a rounded pi/2, is meant to be on it.
   real(wp), parameter, public :: misplaced_doubles = 1.5_wp
   real(wp), parameter, public :: limit_at_zero = 2.0_wp**(-960)
   !> The mass of a bump over the height that a probe sees and its distance. A sparse probe may see only 1e-4 of it.
   real(wp), parameter :: dense_weight = 0.1_wp, sparse_weight = 1.0e3_wp

   integer, parameter :: probes_at_anchor = 2  ! one on it, and one for the one-sided limit

   integer :: step
   !> The shift keeps probes off round numbers, where integrands have their isolated NaNs.
   real(wp), parameter :: octave(dense_steps) = [(2.0_wp**((step + 0.37_wp)/dense_steps), step=0, dense_steps - 1)]
   real(wp), parameter :: sparse_octave(sparse_steps) = octave(::dense_steps/sparse_steps)

   !> One end of a gap. An infinite side measures its distances from the gap's other end.
   type, public :: side
      real(wp) :: anchor, direction  !! x = anchor + direction * distance
      logical :: infinite
      integer :: shallow, deep  !! the probes furthest from this end and nearest to it
      integer :: towards  !! the step from shallow to deep
      integer :: at_anchor  !! the probe on the anchor, or 0; the next one takes the one-sided limit
      real(wp) :: top  !! the distance at which geometric cells begin
      real(wp) :: limit  !! the distance past which none is laid
   end type side

   type, public :: ladder
      integer :: gaps, rungs, count  !! the rungs ascend; the probes at the anchors follow them
      logical :: thorough
      logical :: thin = .false.  !! its few rungs only show where f is heading, and meet no narrow feature
      type(side), allocatable :: sides(:, :)  !! left and right, for each gap
      real(wp), allocatable :: x(:), weight(:)
   end type ladder

contains

   pure subroutine build_ladder(self, edges, probe, thorough, thin)
      type(ladder), intent(out) :: self
      real(wp), intent(in) :: edges(:)  !! the limits, with the anchors between them, ascending
      logical, intent(in) :: probe  !! false gives the sides without probes
      logical, value :: thorough  !! a copy, since callers pass the ladder's own
      logical, intent(in), optional :: thin
      integer :: gap, s, pass

      self%gaps = size(edges) - 1
      self%thorough = thorough
      if (present(thin)) self%thin = thin
      allocate (self%sides(2, self%gaps))
      ! The first pass only counts.
      do pass = 1, 2
         self%count = 0
         do gap = 1, self%gaps
            if (is_finite(edges(gap)) .and. is_finite(edges(gap + 1))) then
               call lay_finite_gap(self, gap, edges(gap), edges(gap + 1), probe)
            else
               call lay_infinite_gap(self, gap, edges(gap), edges(gap + 1))
            end if
         end do
         if (pass == 1) allocate (self%x(self%count + probes_at_anchor*size(self%sides)), self%weight(self%count))
      end do
      self%rungs = self%count

      do gap = 1, self%gaps
         do s = 1, 2
            associate (it => self%sides(s, gap))
               it%at_anchor = 0
               if (it%infinite .or. .not. probe) cycle
               it%at_anchor = self%count + 1
               self%x(self%count + 1) = it%anchor
               self%x(self%count + 2) = position(it, min(max(limit_doubles*ulp(it%anchor), limit_at_zero), it%top))
               self%count = self%count + probes_at_anchor
            end associate
         end do
      end do
   end subroutine build_ladder

   pure subroutine lay_finite_gap(self, gap, lower, upper, probe)
      type(ladder), intent(inout) :: self
      integer, intent(in) :: gap
      real(wp), intent(in) :: lower, upper
      logical, intent(in) :: probe
      real(wp) :: half
      integer :: s, first, octaves, dense

      half = (upper - lower)/2
      dense = merge(zero_octaves, finite_dense_octaves, self%thorough)
      do s = 1, 2
         associate (it => self%sides(s, gap))
            it%anchor = merge(lower, upper, s == 1)
            it%direction = merge(1, -1, s == 1)
            it%infinite = .false.
            it%top = power_of_two_below(half)
            it%limit = closest_distance(it%anchor, it%top, merge(thorough_octaves, zero_octaves, self%thorough))
            octaves = 0
            if (probe .and. it%top > it%limit) octaves = exponent(it%top) - exponent(it%limit)
            first = self%count + 1
            call lay_rungs(self, it%anchor, it%direction, half, [-octaves, 0], [-dense, 0])
            it%towards = merge(-1, 1, s == 1)
            it%deep = merge(first, self%count, s == 1)
            it%shallow = merge(self%count, first, s == 1)
         end associate
      end do
   end subroutine lay_finite_gap

   !> One run of probes serves both sides. The survey divides it where the integrand's mass lies.
   pure subroutine lay_infinite_gap(self, gap, lower, upper)
      type(ladder), intent(inout) :: self
      integer, intent(in) :: gap
      real(wp), intent(in) :: lower, upper
      real(wp) :: anchor, direction, unit, closest
      integer :: s, first, octaves, dense(2)

      direction = merge(1, -1, is_finite(lower))
      anchor = merge(lower, upper, is_finite(lower))
      unit = power_of_two_below(max(1.0_wp, abs(anchor)))
      octaves = merge(thorough_octaves, infinite_octaves, self%thorough)
      closest = closest_distance(anchor, unit, octaves)
      octaves = max(0, min(octaves, maxexponent(unit) - 2 - exponent(unit)))
      dense = merge([-zero_octaves, zero_octaves], infinite_dense_octaves, self%thorough)
      first = self%count + 1
      call lay_rungs(self, anchor, direction, unit, [exponent(closest) - exponent(unit), octaves], dense)
      do s = 1, 2
         associate (it => self%sides(s, gap))
            it%anchor = anchor
            it%direction = direction
            it%infinite = (s == 2) .eqv. (direction > 0)
            it%top = unit
            it%limit = merge(scale(unit, octaves), closest, it%infinite)
            it%towards = merge(-1, 1, s == 1)
            it%deep = merge(first, self%count, s == 1)
            it%shallow = merge(self%count, first, s == 1)
         end associate
      end do
   end subroutine lay_infinite_gap

   !> A huge range stands for a half line, so the search towards 0 starts from 1 at the latest.
   pure real(wp) function closest_distance(anchor, length, octaves)
      real(wp), intent(in) :: anchor, length
      integer, intent(in) :: octaves

      closest_distance = closest_doubles*ulp(anchor)
      if (anchor == 0) closest_distance = max(scale(min(length, 1.0_wp), -octaves), closest_doubles*limit_at_zero)
   end function closest_distance

   !> Appends probes at distances from unit * 2**span(1) to unit * 2**span(2), in ascending x.
   pure subroutine lay_rungs(self, anchor, direction, unit, span, dense)
      type(ladder), intent(inout) :: self
      real(wp), intent(in) :: anchor, direction, unit
      integer, intent(in) :: span(2), dense(2)  !! ranges of octaves
      real(wp) :: base
      integer :: o, n, total, last

      if (self%thin .or. span(2) <= span(1)) then
         call lay_thin_rungs(self, anchor, direction, unit, span)
         return
      end if
      total = sparse_steps*max(0, span(2) - span(1)) &
         + (dense_steps - sparse_steps)*max(0, min(span(2), dense(2)) - max(span(1), dense(1)))
      n = self%count
      last = n + total
      self%count = last
      if (.not. allocated(self%x)) return

      base = scale(unit, span(1))
      do o = span(1), span(2) - 1
         if (o >= dense(1) .and. o < dense(2)) then
            if (direction > 0) then
               self%x(n + 1:n + dense_steps) = anchor + base*octave
               self%weight(n + 1:n + dense_steps) = (dense_weight*base)*octave
            else
               self%x(last - dense_steps + 1:last) = anchor - base*octave(dense_steps:1:-1)
               self%weight(last - dense_steps + 1:last) = (dense_weight*base)*octave(dense_steps:1:-1)
            end if
            n = n + dense_steps
            last = last - dense_steps
         else
            if (direction > 0) then
               self%x(n + 1:n + sparse_steps) = anchor + base*sparse_octave
               self%weight(n + 1:n + sparse_steps) = (sparse_weight*base)*sparse_octave
            else
               self%x(last - sparse_steps + 1:last) = anchor - base*sparse_octave(sparse_steps:1:-1)
               self%weight(last - sparse_steps + 1:last) = (sparse_weight*base)*sparse_octave(sparse_steps:1:-1)
            end if
            n = n + sparse_steps
            last = last - sparse_steps
         end if
         base = 2*base
      end do
   end subroutine lay_rungs

   !> Each weighs the stretch up to the next one, which bounds the mass there if f falls with the distance.
   pure subroutine lay_thin_rungs(self, anchor, direction, unit, span)
      type(ladder), intent(inout) :: self
      real(wp), intent(in) :: anchor, direction, unit
      integer, intent(in) :: span(2)
      integer :: o, next, first

      first = self%count + 1
      o = span(1)
      do while (o < span(2))
         next = o + max(1, int(thin_stride*abs(o)))
         if (o < span(2) - 1) next = min(next, span(2) - 1)
         self%count = self%count + 1
         if (allocated(self%x)) then
            self%x(self%count) = anchor + direction*scale(unit*sparse_octave(2), o)
            self%weight(self%count) = scale(unit*sparse_octave(2), min(next, span(2)))
         end if
         o = next
      end do
      if (direction > 0 .or. .not. allocated(self%x)) return
      self%x(first:self%count) = self%x(self%count:first:-1)
      self%weight(first:self%count) = self%weight(self%count:first:-1)
   end subroutine lay_thin_rungs

   !> Adds rungs at those of these points that lie strictly between two rungs of a gap.
   pure subroutine insert_rungs(self, points, sources)
      type(ladder), intent(inout) :: self
      real(wp), intent(in) :: points(:)
      integer, allocatable, intent(out) :: sources(:)  !! for each rung: its former number, or minus that of its point
      integer :: j, m, before

      sources = [(j, j=1, self%rungs)]
      do m = 1, size(points)
         before = count(self%x(:self%rungs) < points(m))
         if (.not. any(self%sides(1, :)%deep <= before .and. before < self%sides(2, :)%deep)) cycle
         if (self%x(before + 1) == points(m)) cycle
         sources = [sources(:before), -m, sources(before + 1:)]
         self%x = [self%x(:before), points(m), self%x(before + 1:)]
         self%weight = [self%weight(:before), self%weight(before), self%weight(before + 1:)]
         where (self%sides%shallow > before) self%sides%shallow = self%sides%shallow + 1
         where (self%sides%deep > before) self%sides%deep = self%sides%deep + 1
         where (self%sides%at_anchor > before) self%sides%at_anchor = self%sides%at_anchor + 1
         self%rungs = self%rungs + 1
         self%count = self%count + 1
      end do
   end subroutine insert_rungs

   elemental real(wp) function position(self, distance)
      type(side), intent(in) :: self
      real(wp), intent(in) :: distance
      position = self%anchor + self%direction*distance
   end function position

   elemental real(wp) function distance_to(self, x)
      type(side), intent(in) :: self
      real(wp), intent(in) :: x
      distance_to = abs(x - self%anchor)
   end function distance_to

   elemental real(wp) function end_of(self)
      type(side), intent(in) :: self
      end_of = self%anchor
      if (self%infinite) end_of = self%direction*infinity
   end function end_of

   !> Whether the probes are dense over the last octave of these ascending distances.
   pure logical function is_dense(distances)
      real(wp), intent(in) :: distances(:)
      real(wp), parameter :: about_an_octave = 2.1_wp  ! a single sparse step would make it 2.3

      associate (n => size(distances))
         is_dense = n > dense_steps .and. distances(n) < about_an_octave*distances(max(n - dense_steps, 1))
      end associate
   end function is_dense

   !> Narrows the range of probes `span` to those strictly between lower and upper.
   pure subroutine probes_between(self, lower, upper, span)
      type(ladder), intent(in) :: self
      real(wp), intent(in) :: lower, upper
      integer, intent(inout) :: span(2)

      if (span(2) < span(1)) return
      if (self%x(span(1)) <= lower) span(1) = first_beyond(lower)
      if (span(2) < span(1)) return
      if (self%x(span(2)) >= upper) span(2) = first_beyond(upper) - 1

   contains

      pure integer function first_beyond(x) result(low)
         real(wp), intent(in) :: x
         integer :: high, halfway

         low = span(1)
         high = span(2) + 1
         do while (low < high)
            halfway = (low + high)/2
            if (self%x(halfway) > x) then
               high = halfway
            else
               low = halfway + 1
            end if
         end do
      end function first_beyond
   end subroutine probes_between
end module levin_ladder
