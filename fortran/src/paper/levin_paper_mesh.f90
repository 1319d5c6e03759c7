!> The panels of the published algorithm, linked twice: all of them from left to right, so that the final mesh
!> needs no sorting, and those still to be judged in a queue. First in, first out spreads a limited budget evenly.
module levin_paper_mesh
   use levin_kinds, only: wp
   implicit none (type, external)
   private
   public :: start_mesh, split_panel, enqueue, dequeue, read_mesh

   integer, parameter :: none = 0  !! the link that ends a list
   integer, parameter :: spare_panels = 64  !! most integrals never outgrow this, and so allocate once

   type, public :: paper_panel
      real(wp) :: left, right
      complex(wp) :: value  !! 0 when there is no estimate
      logical :: has_value  !! whether its samples gave a finite estimate
      real(wp) :: error  !! set when the panel is judged
      integer :: neighbour  !! the panel on its right
      integer :: behind  !! the next in the queue
   end type paper_panel

   type, public :: paper_mesh
      type(paper_panel), allocatable :: panels(:)  !! the first is always the leftmost
      integer :: count = 0
      integer :: queued = 0
      integer :: front = none, back = none
   end type paper_mesh

contains

   !> Queues every panel, from left to right.
   pure subroutine start_mesh(mesh, edges)
      type(paper_mesh), intent(out) :: mesh  !! the new mesh
      real(wp), intent(in) :: edges(:)  !! ascending, at least two
      integer :: j

      mesh%count = size(edges) - 1
      allocate (mesh%panels(mesh%count + spare_panels))
      do j = 1, mesh%count
         mesh%panels(j) = paper_panel(edges(j), edges(j + 1), 0, .false., 0, merge(j + 1, none, j < mesh%count), none)
         call enqueue(mesh, j)
      end do
   end subroutine start_mesh

   !> Replaces a panel by two, and queues them.
   pure subroutine split_panel(mesh, index, halves)
      type(paper_mesh), intent(inout) :: mesh  !! gains one panel
      integer, intent(in) :: index  !! a panel that is not in the queue
      type(paper_panel), intent(in) :: halves(2)  !! left and right; their links are ignored
      type(paper_panel), allocatable :: larger(:)
      integer :: added

      if (mesh%count == size(mesh%panels)) then
         allocate (larger(2*mesh%count))
         larger(:mesh%count) = mesh%panels
         call move_alloc(larger, mesh%panels)
      end if
      added = mesh%count + 1
      mesh%count = added
      mesh%panels(added) = halves(2)
      mesh%panels(added)%neighbour = mesh%panels(index)%neighbour
      mesh%panels(index) = halves(1)
      mesh%panels(index)%neighbour = added
      call enqueue(mesh, index)
      call enqueue(mesh, added)
   end subroutine split_panel

   pure subroutine enqueue(mesh, index)
      type(paper_mesh), intent(inout) :: mesh  !! its queue grows by one
      integer, intent(in) :: index  !! a panel that is not in the queue

      mesh%panels(index)%behind = none
      if (mesh%queued == 0) then
         mesh%front = index
      else
         mesh%panels(mesh%back)%behind = index
      end if
      mesh%back = index
      mesh%queued = mesh%queued + 1
   end subroutine enqueue

   pure subroutine dequeue(mesh, index)
      type(paper_mesh), intent(inout) :: mesh  !! its queue must not be empty
      integer, intent(out) :: index  !! the panel that has waited longest

      index = mesh%front
      mesh%front = mesh%panels(index)%behind
      mesh%queued = mesh%queued - 1
   end subroutine dequeue

   pure subroutine read_mesh(mesh, edges, errors)
      type(paper_mesh), intent(in) :: mesh  !! with every panel judged
      real(wp), allocatable, intent(out) :: edges(:)  !! ascending
      real(wp), allocatable, intent(out) :: errors(:)  !! of the panels between them
      integer :: index, j

      allocate (edges(mesh%count + 1), errors(mesh%count))
      index = 1
      edges(1) = mesh%panels(index)%left
      do j = 1, mesh%count
         edges(j + 1) = mesh%panels(index)%right
         errors(j) = mesh%panels(index)%error
         index = mesh%panels(index)%neighbour
      end do
   end subroutine read_mesh
end module levin_paper_mesh
