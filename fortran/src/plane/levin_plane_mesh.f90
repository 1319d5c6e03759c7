!> The cells of a double integral, as a tree of rectangles in (s, t), and the choice of those to split.
module levin_plane_mesh
   use levin_kinds, only: wp, long
   use levin_chebyshev, only: node_fraction
   use levin_floats, only: ulp
   use levin_plane_cell, only: cell_estimate
   use levin_resources, only: has_room
   implicit none (type, external)
   private
   public :: start_mesh, split_cell, can_split, find_coarse_neighbours

   !> A cell is at least this many doubles wide, and this wide.
   real(wp), parameter :: least_doubles = 64, least_width = 1.0e-100_wp
   !> Along an edge that they share, a cell may be this many times as long as the detail of its neighbour.
   real(wp), parameter :: coarseness = 4.5_wp
   integer, parameter :: most_children = 9

   type, public :: cell
      real(wp) :: bounds(2, 2)  !! side, direction
      real(wp) :: detail(2)  !! the widths at which its samples, and not its rule, last called for a split
      integer :: probes(2) = [1, 0]  !! its stretch of the mesh's list
      integer :: children(2) = [1, 0]  !! the first and the last
      logical :: was_noisy = .false.
      logical :: is_compared = .false.  !! with its neighbours
      type(cell_estimate) :: estimate
   end type cell

   type, public :: plane_mesh
      type(cell), allocatable :: cells(:)
      integer :: count = 0
      real(wp), allocatable :: places(:, :)  !! of the probes: probe, direction
      integer, allocatable :: probes(:)  !! their numbers, cell by cell
      logical :: out_of_memory = .false.
   end type plane_mesh

contains

   !> Needs self%places. The first cell is the whole box, and is never sampled.
   pure subroutine start_mesh(self, box, cuts)
      type(plane_mesh), intent(inout) :: self
      real(wp), intent(in) :: box(2, 2), cuts(2)
      integer, parameter :: first_room = 64
      integer :: n

      allocate (self%cells(first_room))
      self%probes = pack([(n, n=1, size(self%places, 1))], self%places(:, 1) > box(1, 1) &
         .and. self%places(:, 1) < box(2, 1) .and. self%places(:, 2) > box(1, 2) .and. self%places(:, 2) < box(2, 2))
      self%count = 1
      self%cells(1) = cell(box, box(2, :) - box(1, :), [1, size(self%probes)])
      call add_children(self, 1, [box(1, 1), cuts(1), box(2, 1)], [box(1, 2), cuts(2), box(2, 2)], .true.)
   end subroutine start_mesh

   pure function can_split(self)
      type(cell), intent(in) :: self
      logical :: can_split(2)
      can_split = self%bounds(2, :) - self%bounds(1, :) > 2*least_step(self%bounds(1, :), self%bounds(2, :))
   end function can_split

   elemental real(wp) function least_step(lower, upper)
      real(wp), intent(in) :: lower, upper
      least_step = max(least_doubles/2*ulp(max(abs(lower), abs(upper))), least_width)
   end function least_step

   pure subroutine split_cell(self, n, directions)
      type(plane_mesh), intent(inout) :: self
      integer, intent(in) :: n
      logical, intent(in) :: directions(2)
      type(cell) :: it

      it = self%cells(n)
      call add_children(self, n, edges_for(it%bounds(:, 1), directions(1), it%estimate%steps(1)), &
         edges_for(it%bounds(:, 2), directions(2), it%estimate%steps(2)), any(it%estimate%unresolved))
   end subroutine split_cell

   !> Halves; or a bracket around a step, and what lies to either side of it.
   pure function edges_for(ends, is_split, step) result(edges)
      real(wp), intent(in) :: ends(2)
      logical, intent(in) :: is_split
      integer, intent(in) :: step
      real(wp), allocatable :: edges(:)
      real(wp) :: bracket(2)

      edges = ends
      if (.not. is_split) return
      if (step > 0) then
         bracket = ends(1) + (ends(2) - ends(1))*node_fraction(step:step + 1)
         edges = [ends(1), pack(bracket, [step > 1, step + 1 < size(node_fraction)]), ends(2)]
         if (all(edges(2:) - edges(:size(edges) - 1) >= least_step(ends(1), ends(2)))) return
      end if
      edges = [ends(1), ends(1)/2 + ends(2)/2, ends(2)]
   end function edges_for

   !> A cell whose samples were resolved has met its probes, and its children need not.
   pure subroutine add_children(self, n, s, t, keeps_probes)
      type(plane_mesh), intent(inout) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: s(:), t(:)  !! the edges
      logical, intent(in) :: keeps_probes
      integer :: i, j, left(2)

      call make_room(self)
      if (self%out_of_memory) return
      associate (parent => self%cells(n))
         left = merge(parent%probes, [1, 0], keeps_probes)
         parent%children = self%count + [1, (size(s) - 1)*(size(t) - 1)]
         do j = 1, size(t) - 1
            do i = 1, size(s) - 1
               self%count = self%count + 1
               associate (it => self%cells(self%count))
                  it = cell(reshape([s(i:i + 1), t(j:j + 1)], [2, 2]), parent%detail, was_noisy=parent%estimate%noisy)
                  where (parent%estimate%unresolved) it%detail = it%bounds(2, :) - it%bounds(1, :)
                  call claim_probes(self%probes, self%places, left, it)
               end associate
            end do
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
      do j = child%probes(1), left(2)
         number = probes(j)
         if (places(number, 1) > child%bounds(2, 1) .or. places(number, 2) > child%bounds(2, 2)) cycle
         probes(j) = probes(left(1))
         probes(left(1)) = number
         left(1) = left(1) + 1
      end do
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

      associate (it => self%cells(n))
         overlaps = min(it%bounds(2, :), fine%bounds(2, :)) - max(it%bounds(1, :), fine%bounds(1, :))
         too_long = overlaps > 0 .and. it%bounds(2, :) - it%bounds(1, :) > coarseness*fine%detail
         if (any(overlaps < 0) .or. .not. any(too_long)) return
         if (it%children(2) == 0) marks(:, n) = marks(:, n) .or. (too_long .and. can_split(it))
         do child = it%children(1), it%children(2)
            call find_coarse_neighbours(self, child, fine, marks)
         end do
      end associate
   end subroutine find_coarse_neighbours
end module levin_plane_mesh
