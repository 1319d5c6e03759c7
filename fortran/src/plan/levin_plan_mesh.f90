!> The mesh that a plan keeps: panels from anchor to anchor, and a void at each infinite end. A void has no series:
!> f counts as 0 there, and its mass as error.
!>
!> A panel that touches an anchor loses three quarters at each cut, and a void gives up two octaves at a time, so no
!> other panel is more than three times as wide as its distance.
module levin_plan_mesh
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_extent, only: extent, place_nodes
   use levin_floats, only: is_finite, ulp
   use levin_ladder, only: ladder, side, build_ladder, position, distance_to
   use levin_plan_weights, only: weights, move_weights
   use levin_problem, only: options
   implicit none (type, external)
   private
   public :: state_mesh, lay_blank_mesh, lay_panel, cut_mesh, borrow_weights, is_weighted, void_edge, outer_side
   public :: places_holding, places_beyond, can_cut

   !> The ratio of a panel's distances. A singularity at the anchor then leaves 3**(-23) of the series.
   real(wp), parameter :: grading = 4
   !> First cuts avoid round numbers, where a pole of w would make the moments on both sides diverge.
   real(wp), parameter :: off_round = 1.0371_wp
   !> A panel narrower than this share of its distance follows a jump or a pole, which will not stay in its place.
   real(wp), parameter :: least_share = 2.0_wp**(-12)
   !> A panel's width, in doubles and in the offset of its node from 0.
   real(wp), parameter :: least_doubles = 2.0_wp**14, least_offsets = 64
   !> Each gap costs hundreds of probes at every call.
   integer, parameter :: most_gaps = 32

   type, public :: plan_panel
      type(extent) :: where  !! its seams are the anchors that it touches
      real(wp) :: x(k)
      real(wp) :: offset  !! the most that a node lies from its place
      type(weights) :: w
   end type plan_panel

   type, public :: plan_mesh
      type(options) :: settings
      integer :: members, parts  !! there are 2 parts if w is complex
      real(wp) :: sign  !! of b - a
      real(wp), allocatable :: edges(:)  !! the limits and the anchors between them
      !> Of each member, or 0. A few wavelengths out, an antiderivative of w is about the envelope of |w| over this.
      real(wp), allocatable :: frequencies(:)
      type(ladder) :: ladder
      type(plan_panel), allocatable :: panels(:)  !! ascending; not allocated if the range does not suit a plan
      !> At rung j of a void, |w| is at most envelope(j) times the member's share.
      real(wp), allocatable :: envelope(:), shares(:)
      !> The rungs of a brief search; and the order that sorts its probes, followed by the panels' nodes.
      integer, allocatable :: brief_rungs(:), brief_order(:)
      real(wp), allocatable :: brief_envelope(:)  !! its largest value from each of those rungs to the next
   end type plan_mesh

contains

   pure subroutine state_mesh(self, settings, a, b, points, frequencies, parts)
      type(plan_mesh), intent(out) :: self
      type(options), intent(in) :: settings
      real(wp), intent(in) :: a, b
      real(wp), intent(in) :: points(:)  !! ascending and distinct
      real(wp), intent(in) :: frequencies(:)
      integer, intent(in) :: parts
      real(wp), allocatable :: inner(:)

      self%settings = settings
      self%members = size(frequencies)
      self%frequencies = frequencies
      self%parts = parts
      self%sign = merge(1, -1, a < b)
      if (.not. abs(b - a) > 0 .or. self%members == 0) return
      allocate (inner, source=[pack(points, points < 0), 0.0_wp, pack(points, points > 0)])
      self%edges = [min(a, b), pack(inner, inner > min(a, b) .and. inner < max(a, b)), max(a, b)]
      if (size(self%edges) - 1 <= most_gaps) call lay_blank_mesh(self, .false.)
   end subroutine state_mesh

   !> One panel for each gap, and no weights.
   pure subroutine lay_blank_mesh(self, thorough)
      type(plan_mesh), intent(inout) :: self
      logical, value :: thorough
      real(wp) :: ends(2)
      integer :: gap

      call build_ladder(self%ladder, self%edges, .true., thorough)
      if (allocated(self%panels)) deallocate (self%panels)
      if (allocated(self%envelope)) deallocate (self%envelope, self%shares)
      allocate (self%panels(self%ladder%gaps))
      do gap = 1, self%ladder%gaps
         associate (sides => self%ladder%sides(:, gap))
            ends = merge(position(sides, off_round*sides%top), self%edges(gap:gap + 1), sides%infinite)
            call lay_panel(self%panels(gap), self%ladder, extent(ends(1), ends(2), gap, .not. sides%infinite))
         end associate
      end do
      if (.not. all(is_usable(self%panels))) deallocate (self%panels)
   end subroutine lay_blank_mesh

   !> An anchor is sampled from one double inside, and 0 from where the rungs end: f need have no value on it.
   pure subroutine lay_panel(self, rungs, where)
      type(plan_panel), intent(out) :: self
      type(ladder), intent(in) :: rungs
      type(extent), intent(in) :: where
      integer :: s

      self%where = where
      call place_nodes(where, self%x)
      self%offset = 0
      do s = 1, 2
         associate (it => rungs%sides(s, where%gap))
            if (.not. where%seam(s) .or. it%anchor /= 0) cycle
            self%x(merge(1, k, s == 1)) = position(it, it%limit)
            self%offset = it%limit
         end associate
      end do
   end subroutine lay_panel

   elemental logical function is_usable(self)
      type(plan_panel), intent(in) :: self

      associate (width => self%where%upper - self%where%lower)
         is_usable = is_finite(width) .and. width >= least_offsets*self%offset &
            .and. width >= least_doubles*ulp(maxval(abs(self%x)))
      end associate
   end function is_usable

   !> From the nearest anchor.
   pure real(wp) function distance_of(self, where) result(distance)
      type(plan_mesh), intent(in) :: self
      type(extent), intent(in) :: where

      associate (sides => self%ladder%sides(:, where%gap))
         distance = min(minval(distance_to(sides, where%lower)), minval(distance_to(sides, where%upper)))
      end associate
   end function distance_of

   !> Where the void at the left or the right end begins.
   pure real(wp) function void_edge(self, s) result(x)
      type(plan_mesh), intent(in) :: self
      integer, intent(in) :: s
      x = merge(self%panels(1)%where%lower, self%panels(size(self%panels))%where%upper, s == 1)
   end function void_edge

   pure type(side) function outer_side(self, s)
      type(plan_mesh), intent(in) :: self
      integer, intent(in) :: s
      outer_side = self%ladder%sides(s, merge(1, self%ladder%gaps, s == 1))
   end function outer_side

   !> The left void, the panels and the right void. Far out in a void, a point does not count.
   pure function places_holding(self, points) result(holds)
      type(plan_mesh), intent(in) :: self
      real(wp), intent(in) :: points(:)
      logical :: holds(0:size(self%panels) + 1)
      real(wp), parameter :: far = 2.0_wp**20  ! beyond, what cancels in a formula leaves more rounding than features
      type(side) :: it
      integer :: p, s

      holds(1:size(self%panels)) = [(any(points >= self%panels(p)%where%lower &
         .and. points <= self%panels(p)%where%upper), p=1, size(self%panels))]
      do s = 1, 2
         it = outer_side(self, s)
         holds(merge(0, size(self%panels) + 1, s == 1)) = it%infinite &
            .and. any(it%direction*(points - void_edge(self, s)) > 0 .and. distance_to(it, points) < far*it%top)
      end do
   end function places_holding

   !> The places that lie wholly outside their gap's range.
   pure function places_beyond(self, ranges) result(lies)
      type(plan_mesh), intent(in) :: self
      real(wp), intent(in) :: ranges(:, :)  !! side, gap
      logical :: lies(0:size(self%panels) + 1)

      associate (it => self%panels%where)
         lies = [void_edge(self, 1) < ranges(1, 1), it%upper < ranges(1, it%gap) .or. it%lower > ranges(2, it%gap), &
            void_edge(self, 2) > ranges(2, self%ladder%gaps)]
      end associate
   end function places_beyond

   pure logical function is_weighted(self)
      type(plan_mesh), intent(in) :: self
      integer :: p
      is_weighted = all([(allocated(self%panels(p)%w%moments), p=1, size(self%panels))])
   end function is_weighted

   !> From the panels that another mesh has in the same places.
   pure subroutine borrow_weights(self, other)
      type(plan_mesh), intent(inout) :: self
      type(plan_mesh), intent(in) :: other
      integer :: p, twin

      do p = 1, size(self%panels)
         if (allocated(self%panels(p)%w%heights)) cycle
         associate (it => self%panels(p)%where)
            twin = findloc(other%panels%where%lower == it%lower .and. other%panels%where%upper == it%upper, .true., 1)
         end associate
         if (twin > 0) self%panels(p)%w = other%panels(twin)%w
      end do
   end subroutine borrow_weights

   pure logical function can_cut(self, wanted) result(can)
      type(plan_mesh), intent(in) :: self
      logical, intent(in) :: wanted(0:)  !! the left void, the panels, the right void
      type(extent), allocatable :: pieces(:)
      type(plan_panel) :: trial
      integer :: p, piece

      can = .true.
      do p = 0, size(self%panels) + 1
         if (.not. wanted(p)) cycle
         pieces = pieces_of(self, p)
         do piece = 1, size(pieces)
            call lay_panel(trial, self%ladder, pieces(piece))
            can = can .and. is_usable(trial) .and. is_within_rungs(self%ladder, pieces(piece)) &
               .and. pieces(piece)%upper - pieces(piece)%lower >= least_share*distance_of(self, pieces(piece))
         end do
      end do
   end function can_cut

   !> Splits panels in two, and lays a new one into voids.
   pure subroutine cut_mesh(self, wanted, sources)
      type(plan_mesh), intent(inout) :: self
      logical, intent(in) :: wanted(0:)  !! the left void, the panels, the right void
      integer, allocatable, intent(out) :: sources(:)  !! for each panel: its former place, or 0
      type(plan_panel), allocatable :: panels(:)
      type(extent), allocatable :: pieces(:)
      integer :: p, n, piece

      allocate (panels(size(self%panels) + count(wanted)))
      allocate (sources(size(panels)), source=0)
      n = 0
      do p = 0, size(self%panels) + 1
         if (wanted(p)) then
            pieces = pieces_of(self, p)
            do piece = 1, size(pieces)
               n = n + 1
               call lay_panel(panels(n), self%ladder, pieces(piece))
            end do
         else if (p >= 1 .and. p <= size(self%panels)) then
            n = n + 1
            sources(n) = p
            call lay_panel(panels(n), self%ladder, self%panels(p)%where)
            call move_weights(self%panels(p)%w, panels(n)%w)
         end if
      end do
      call move_alloc(panels, self%panels)
   end subroutine cut_mesh

   !> A void needs some rungs, to show that f still falls.
   pure logical function is_within_rungs(rungs, where)
      type(ladder), intent(in) :: rungs
      type(extent), intent(in) :: where

      associate (sides => rungs%sides(:, where%gap))
         is_within_rungs = .not. any(sides%infinite &
            .and. 2*distance_to(sides, [where%lower, where%upper]) > sides%limit)
      end associate
   end function is_within_rungs

   pure function pieces_of(self, place) result(pieces)
      type(plan_mesh), intent(in) :: self
      integer, intent(in) :: place  !! of a panel or a void
      type(extent), allocatable :: pieces(:)
      real(wp) :: x, further
      integer :: s, gap

      if (place >= 1 .and. place <= size(self%panels)) then
         associate (it => self%panels(place)%where)
            x = cut_of(self, it)
            pieces = [extent(it%lower, x, it%gap, [it%seam(1), .false.]), &
               extent(x, it%upper, it%gap, [.false., it%seam(2)])]
         end associate
         return
      end if
      s = merge(1, 2, place == 0)
      gap = merge(1, self%ladder%gaps, s == 1)
      x = void_edge(self, s)
      further = position(self%ladder%sides(s, gap), grading*distance_to(self%ladder%sides(s, gap), x))
      pieces = [extent(min(x, further), max(x, further), gap, [.false., .false.])]
   end function pieces_of

   pure real(wp) function cut_of(self, where) result(x)
      type(plan_mesh), intent(in) :: self
      type(extent), intent(in) :: where
      real(wp) :: width, near
      integer :: s

      width = where%upper - where%lower
      x = where%lower + off_round*(width/2)
      if (all(where%seam)) return
      near = distance_of(self, where)
      associate (sides => self%ladder%sides(:, where%gap))
         s = merge(1, 2, .not. sides(1)%infinite .and. distance_to(sides(1), where%lower) == near)
         x = position(sides(s), merge(width/grading, sqrt(near)*sqrt(near + width), any(where%seam)))
      end associate
   end function cut_of
end module levin_plan_mesh
