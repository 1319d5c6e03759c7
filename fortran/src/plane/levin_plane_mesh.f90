!> The cells of a double integral, as a tree of frames, with the probes that each holds.
module levin_plane_mesh
   use levin_kinds, only: wp, long, infinity
   use levin_plane_cell, only: cell_estimate
   use levin_plane_cuts, only: can_split, pieces_at, same_share
   use levin_plane_frame, only: frame, warp, widths_of, unbend
   use levin_resources, only: has_room
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: start_mesh, add_children, is_leaf, find_coarse_neighbours, cut_at_crossing

   !> Along an edge that they share, a cell may be this many times as long as the detail of its neighbour.
   real(wp), parameter :: coarseness = 4.5_wp
   integer, parameter :: most_children = 4

   type, public :: cell
      type(frame) :: where
      real(wp) :: detail(2)  !! the widths at which its samples, and not its rule, last called for a split
      integer :: parent = 0
      integer :: probes(2) = [1, 0]  !! its stretch of the mesh's list
      integer :: children(2) = [1, 0]  !! the first and the last
      integer :: futile = 0  !! generations since a search for a curve was first futile
      real(wp) :: barren(2, 2) = 0  !! the bounds of that cell; what lies off its edges is searched afresh
      real(wp) :: centre(2) = 0  !! x and y
      type(cell_estimate) :: estimate = cell_estimate()
   end type cell

   type, public :: plane_mesh
      type(cell), allocatable :: cells(:)
      integer :: count = 0
      real(wp), allocatable :: places(:, :)  !! of the probes in their cells' frames: probe, direction
      real(wp), allocatable :: stretches(:)  !! the Jacobian of the warps at each probe
      integer, allocatable :: probes(:)  !! their numbers, cell by cell
      logical :: out_of_memory = .false.
   end type plane_mesh

contains

   !> The first cell is the whole box, and is never sampled.
   pure subroutine start_mesh(self, box, cuts, places)
      type(plane_mesh), intent(out) :: self
      real(wp), intent(in) :: box(2, 2), cuts(2), places(:, :)
      integer, parameter :: first_room = 32
      integer :: n

      allocate (self%cells(first_room))
      allocate (self%stretches(size(places, 1)), source=1.0_wp)
      self%places = places
      self%probes = [(n, n=1, size(places, 1))]
      self%count = 1
      self%cells(1) = cell(frame(box), box(2, :) - box(1, :), probes=[1, size(places, 1)], &
         estimate=cell_estimate(error=infinity, mass=infinity, unresolved=.true.))
      call add_children(self, 1, pieces_at(frame(box), cuts, [.true., .true.]), .false.)
   end subroutine start_mesh

   elemental logical function is_leaf(self)
      type(cell), intent(in) :: self
      is_leaf = self%children(2) == 0
   end function is_leaf

   !> A cell whose samples were resolved has met its probes, and its children need not.
   pure subroutine add_children(self, n, frames, is_finer)
      type(plane_mesh), intent(inout) :: self
      integer, intent(in) :: n
      type(frame), intent(in) :: frames(:)
      logical, intent(in) :: is_finer  !! they are halves, whose size tells of the detail
      integer :: j, left(2)

      call make_room(self)
      if (self%out_of_memory) return
      associate (parent => self%cells(n))
         left = merge(parent%probes, [1, 0], any(parent%estimate%unresolved))
         parent%children = self%count + [1, size(frames)]
         do j = 1, size(frames)
            self%count = self%count + 1
            associate (it => self%cells(self%count))
               it = cell(frames(j), parent%detail, n, barren=parent%barren)
               if (parent%futile > 0 .and. any(it%where%bounds == it%barren)) it%futile = parent%futile + 1
               where (parent%estimate%unresolved .and. is_finer) it%detail = widths_of(it%where)
               call claim_probes(self%probes, self%places, left, it)
            end associate
         end do
      end associate
   end subroutine add_children

   pure subroutine claim_probes(probes, places, left, child)
      integer, intent(inout) :: probes(:)
      real(wp), intent(in) :: places(:, :)
      integer, intent(inout) :: left(2)  !! the stretch of the list that no child has claimed
      type(cell), intent(inout) :: child
      integer :: j, number

      child%probes(1) = left(1)
      associate (bounds => child%where%bounds)
         do j = child%probes(1), left(2)
            number = probes(j)
            if (places(number, 1) > bounds(2, 1) .or. places(number, 2) > bounds(2, 2)) cycle
            if (places(number, 1) <= bounds(1, 1) .or. places(number, 2) <= bounds(1, 2)) cycle
            probes(j) = probes(left(1))
            probes(left(1)) = number
            left(1) = left(1) + 1
         end do
      end associate
      child%probes(2) = left(1) - 1
   end subroutine claim_probes

   pure subroutine make_room(self)
      type(plane_mesh), intent(inout) :: self
      type(cell), allocatable :: longer(:)

      if (self%count + most_children <= size(self%cells)) return
      self%out_of_memory = .not. has_room(self%count, 3*storage_size(self%cells, long)/8)
      if (self%out_of_memory) return
      allocate (longer(2*size(self%cells)))
      longer(:self%count) = self%cells(:self%count)
      call move_alloc(longer, self%cells)
   end subroutine make_room

   !> A feature that one cell has resolved may reach into the next, between the nodes of their common edge. So this
   !> marks the directions in which the leaves under cell n are too long for a neighbour.
   pure recursive subroutine find_coarse_neighbours(self, n, fine, marks)
      type(plane_mesh), intent(in) :: self
      integer, intent(in) :: n
      type(cell), intent(in) :: fine
      logical, intent(inout) :: marks(:, :)  !! direction, cell
      real(wp) :: overlaps(2)
      logical :: too_long(2)
      integer :: child

      associate (it => self%cells(n), bounds => self%cells(n)%where%bounds)
         overlaps = min(bounds(2, :), fine%where%bounds(2, :)) - max(bounds(1, :), fine%where%bounds(1, :))
         too_long = overlaps > 0 .and. widths_of(it%where) > coarseness*fine%detail
         if (any(overlaps < 0) .or. .not. any(too_long)) return
         if (is_leaf(it)) marks(:, n) = marks(:, n) .or. (too_long .and. can_split(it%where))
         do child = it%children(1), it%children(2)
            call find_coarse_neighbours(self, child, fine, marks)
         end do
      end associate
   end subroutine find_coarse_neighbours

   !> A curve that leaves one cell enters the next, perhaps between its nodes. So each leaf under cell n that has the
   !> crossing inside an edge is cut there.
   pure recursive subroutine cut_at_crossing(self, n, warps, simd, crossing)
      type(plane_mesh), intent(inout) :: self
      integer, intent(in) :: n
      type(warp), intent(in) :: warps(:)
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: crossing(2)  !! in the coordinates of the cell's parent
      !> Doubles within which a crossing is known, margins included.
      real(wp), parameter :: slack = 256*epsilon(1.0_wp)
      type(frame) :: where
      real(wp) :: place(2), near(2), unused
      logical :: inside(2)
      integer :: children(2), child

      where = self%cells(n)%where
      children = self%cells(n)%children
      place = crossing
      unused = 1
      if (n > 1) then
         if (where%warp /= self%cells(self%cells(n)%parent)%where%warp) then
            call unbend(warps(where%warp), simd, place, unused)
         end if
      end if
      near = same_share*widths_of(where) + slack*maxval(abs(where%bounds), 1)
      if (any(place < where%bounds(1, :) - near .or. place > where%bounds(2, :) + near)) return
      do child = children(1), children(2)
         call cut_at_crossing(self, child, warps, simd, place)
      end do
      inside = place > where%bounds(1, :) + near .and. place < where%bounds(2, :) - near
      if (children(2) > 0 .or. count(inside) /= 1 .or. self%cells(n)%estimate%irregular) return
      call add_children(self, n, pieces_at(where, place, inside), .false.)
   end subroutine cut_at_crossing
end module levin_plane_mesh
