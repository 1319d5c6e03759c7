!> How to cut a cell: in halves, at a point, or along a jump or a kink that crosses it.
!>
!> Such a curve is first looked for on the four edges. Between the two crossings it is then found on 24 lines, and
!> becomes a warp if a series resolves it.
module levin_plane_cuts
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, node
   use levin_floats, only: ulp
   use levin_plane_frame, only: frame, warp, widths_of, inner_bounds
   use levin_plane_search, only: search, start_search, is_found, is_jump
   use levin_profile, only: profile, describe, noise_reach
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: can_split, halves_of, pieces_at, start_pursuit, follow_up

   !> A cell is at least this many doubles wide, and this wide.
   real(wp), parameter :: least_doubles = 64, least_width = 1.0e-100_wp
   !> Points within this share of a cell of each other are the same crossing.
   real(wp), parameter, public :: same_share = 1.0e-6_wp
   !> The lines keep this share of the way between the crossings off them, so that the curve is inside the cell.
   real(wp), parameter :: inset = 1.0e-4_wp
   !> Nodes keep this many roundings off a jump.
   real(wp), parameter :: margin_roundings = 8

   type, public :: cut
      type(frame), allocatable :: children(:)  !! not allocated if no curve was found
      real(wp), allocatable :: crossings(:, :)  !! crossing, direction
      logical :: is_futile = .false.  !! whatever is irregular lies on the cell's own edge
   end type cut

   !> The searches in one cell.
   type, public :: pursuit
      type(frame) :: where
      type(search), allocatable :: searches(:)  !! not allocated once it has ended
      type(cut) :: outcome
      type(warp) :: curve  !! for the last two of the children, whose warp is left to the caller
      real(wp), private :: span(2)  !! of the curve, in the direction along it
   end type pursuit

contains

   pure function can_split(self)
      type(frame), intent(in) :: self
      logical :: can_split(2)
      can_split = widths_of(self) > 2*least_steps(self)
   end function can_split

   pure function least_steps(self)
      type(frame), intent(in) :: self
      real(wp) :: least_steps(2)
      least_steps = max(least_doubles/2*ulp(maxval(abs(self%bounds), 1)), least_width)
   end function least_steps

   pure function halves_of(self, directions) result(children)
      type(frame), intent(in) :: self
      logical, intent(in) :: directions(2)
      type(frame), allocatable :: children(:)
      children = pieces_at(self, sum(self%bounds/2, 1), directions)
   end function halves_of

   pure function pieces_at(self, place, directions) result(children)
      type(frame), intent(in) :: self
      real(wp), intent(in) :: place(2)
      logical, intent(in) :: directions(2)
      type(frame), allocatable :: children(:)
      integer :: n, d, side

      allocate (children(2**count(directions)), source=self)
      do n = 1, size(children)
         do d = 1, 2
            if (.not. directions(d)) cycle
            side = 2 - ibits(n - 1, count(directions(:d - 1)), 1)
            children(n)%bounds(side, d) = place(d)
            children(n)%margins(side, d) = 0
         end do
      end do
   end function pieces_at

   pure type(pursuit) function start_pursuit(where) result(self)
      type(frame), intent(in) :: where
      real(wp) :: bounds(2, 2)
      integer :: d, side

      self%where = where
      bounds = inner_bounds(where)
      allocate (self%searches(4), self%outcome%crossings(0, 2))
      do d = 1, 2
         do side = 1, 2
            self%searches(2*d + side - 2) = start_search(d, bounds(side, 3 - d), bounds(:, d))
         end do
      end do
   end function start_pursuit

   !> For when all its searches are finished: starts the next ones, or ends.
   pure subroutine follow_up(self, simd)
      type(pursuit), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(search), allocatable :: done(:)

      call move_alloc(self%searches, done)
      if (size(done) == k) then
         call fit_curve(self, simd, done)
      else
         call read_edges(self, pack(done, is_found(done)))
      end if
   end subroutine follow_up

   pure subroutine read_edges(self, found)
      type(pursuit), intent(inout) :: self
      type(search), intent(in) :: found(:)
      real(wp) :: points(size(found), 2), widths(2), apart(2), best(2)
      integer :: i, j, pair(2)
      logical :: at_edge(size(found), 2)

      widths = widths_of(self%where)
      do i = 1, size(found)
         points(i, found(i)%direction) = sum(found(i)%bracket/2)
         points(i, 3 - found(i)%direction) = found(i)%across
         at_edge(i, :) = minval(abs(self%where%bounds - spread(points(i, :), 1, 2)), 1) <= same_share*widths
      end do
      self%outcome%crossings = points
      best = 0
      pair = 1
      do i = 1, size(found)
         do j = 1, i - 1
            apart = abs(points(i, :) - points(j, :))/widths
            ! Of several curves, that with the longest and straightest run is tried.
            if (maxval(apart) - minval(apart)/2 <= maxval(best) - minval(best)/2) cycle
            best = apart
            pair = [i, j]
         end do
      end do
      self%outcome%is_futile = size(found) > 0 .and. all(at_edge) .and. minval(best) <= same_share
      if (maxval(best) <= same_share .or. (self%outcome%is_futile .and. .not. all(is_jump(found)))) return
      call start_lines(self, maxloc(best, 1), points(pair, maxloc(best, 1)))
   end subroutine read_edges

   pure subroutine start_lines(self, along, ends)
      type(pursuit), intent(inout) :: self
      integer, intent(in) :: along
      real(wp), intent(in) :: ends(2)
      real(wp) :: bounds(2, 2)
      integer :: j

      self%span = [minval(ends), maxval(ends)]
      self%curve%outer = self%where%warp
      self%curve%direction = 3 - along
      self%curve%centre = sum(ends/2)
      self%curve%half = (1 - inset)*(self%span(2) - self%span(1))/2
      bounds = inner_bounds(self%where)
      allocate (self%searches(k))
      do j = 1, k
         self%searches(j) = start_search(3 - along, self%curve%centre + self%curve%half*node(j), bounds(:, 3 - along))
      end do
   end subroutine start_lines

   pure subroutine fit_curve(self, simd, lines)
      type(pursuit), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(search), intent(in) :: lines(k)
      type(profile) :: path
      real(wp) :: roundings(2), doubt, slope
      logical :: hugs_edge
      integer :: j

      if (.not. all(is_found(lines))) return
      associate (d => self%curve%direction)
         path%values = [(sum(lines(j)%bracket/2), j=1, k)]
         associate (edges => self%where%bounds(:, d))
            hugs_edge = min(maxval(path%values) - edges(1), edges(2) - minval(path%values)) &
               <= same_share*(edges(2) - edges(1))
         end associate
         if (hugs_edge .and. .not. all(is_jump(lines))) then
            self%outcome%is_futile = .true.
            return
         end if
         roundings = eps*maxval(abs(self%where%bounds), 1)
         ! The rounding of the other coordinate moves a sloping curve too.
         slope = maxval(abs(path%values(2:) - path%values(:k - 1))/(node(2:) - node(:k - 1)))/self%curve%half
         roundings(d) = roundings(d) + slope*roundings(3 - d)
         doubt = maxval([(lines(j)%bracket(2) - lines(j)%bracket(1), j=1, k)]) + 2*roundings(d)
         call describe(path, simd, abs(self%curve%centre)/self%curve%half, doubt)
         if (path%tail > 0 .or. grazes(path, simd, self%where%bounds(:, d))) return
         self%curve%series = path%coefficients
         self%curve%degree = path%degree
         ! The mask's formula may round far more coarsely than the coordinates, and one series measures that roughly.
         roundings = max(roundings, noise_reach*path%noise)
         if (.not. any(is_jump(lines))) roundings = 0
         self%curve%margin = margin_roundings*roundings(d)
      end associate
      call add_own_ends(self, simd)
      call lay_children(self, margin_roundings*roundings)
   end subroutine fit_curve

   !> The two crossings may belong to different curves, as around the corner of a mask. The curve that was found then
   !> runs on into a neighbour somewhere else.
   pure subroutine add_own_ends(self, simd)
      type(pursuit), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), allocatable :: longer(:, :)
      real(wp) :: ends(2, 2), near(2)
      integer :: side, n

      associate (it => self%curve)
         ends(:, 3 - it%direction) = self%span
         call simd%interpolate(it%degree, it%series, 2, (self%span - it%centre)/it%half, ends(:, it%direction))
      end associate
      near = same_share*widths_of(self%where)
      do side = 1, 2
         associate (known => self%outcome%crossings, at => ends(side, :))
            if (any(abs(known(:, 1) - at(1)) <= near(1) .and. abs(known(:, 2) - at(2)) <= near(2))) cycle
         end associate
         n = size(self%outcome%crossings, 1)
         allocate (longer(n + 1, 2))
         longer(:n, :) = self%outcome%crossings
         longer(n + 1, :) = ends(side, :)
         call move_alloc(longer, self%outcome%crossings)
      end do
   end subroutine add_own_ends

   !> Whether a curve turns back close to an edge. It may then leave the cell between two lines.
   pure logical function grazes(path, simd, edges)
      type(profile), intent(in) :: path
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: edges(2)
      integer, parameter :: n = 257
      integer :: j
      real(wp), parameter :: steps(n) = [(2*real(j, wp)/(n - 1) - 1, j=0, n - 1)]
      real(wp) :: curve(n), gaps(n)

      call simd%interpolate(path%degree, path%coefficients, n, steps, curve)
      gaps = min(curve - edges(1), edges(2) - curve)
      associate (inner => gaps(2:n - 1), before => gaps(:n - 2), after => gaps(3:))
         grazes = path%degree > 1 .and. any(inner < min(before, after) .and. inner < before + after - 2*inner)
      end associate
   end function grazes

   !> The two halves of the strip between the crossings, after whatever lies to either side of it.
   pure subroutine lay_children(self, margins)
      type(pursuit), intent(inout) :: self
      real(wp), intent(in) :: margins(2)
      type(frame) :: strip, beside(2)
      real(wp) :: least(2)
      logical :: has_side(2)
      integer :: side, along

      along = 3 - self%curve%direction
      least = least_steps(self%where)
      strip = self%where
      strip%margins = max(strip%margins, spread(margins, 1, 2))
      beside = strip
      has_side = abs(self%span - strip%bounds(:, along)) > least(along) + maxval(self%where%margins(:, along))
      do side = 1, 2
         beside(side)%bounds(3 - side, along) = self%span(side)
         if (has_side(side)) strip%bounds(side, along) = self%span(side)
      end do
      self%curve%bounds = strip%bounds
      self%outcome%children = [pack(beside, has_side), halves_of(strip, [1, 2] /= along)]
   end subroutine lay_children
end module levin_plane_cuts
