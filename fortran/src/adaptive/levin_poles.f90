!> Singular points that the caller did not name: noted where the mesh runs into them, and then made anchors.
module levin_poles
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_extent, only: extent, place_nodes
   use levin_floats, only: sort, ulp
   implicit none (type, external)
   private
   public :: note_pole, adopt_poles, add_anchors

   !> Each anchor costs some 500 probes. Of the poles that are noted, many are neighbours of one another.
   integer, parameter :: most_anchors = 2048, most_poles = 2*most_anchors
   !> A gap needs this many doubles for its cells.
   real(wp), parameter :: cluster_doubles = 2.0_wp**20

   type, public :: pole
      real(wp) :: x, height
   end type pole

contains

   pure subroutine note_pole(poles, where, node, height)
      type(pole), allocatable, intent(inout) :: poles(:)
      type(extent), intent(in) :: where
      integer, intent(in) :: node
      real(wp), intent(in) :: height
      real(wp) :: x(k)

      call place_nodes(where, x)
      if (where%seam(1) .and. x(node) == x(1)) x(node) = where%lower
      if (where%seam(2) .and. x(node) == x(k)) x(node) = where%upper
      if (.not. allocated(poles)) allocate (poles(0))
      if (size(poles) < most_poles) poles = [poles, pole(x(node), height)]
   end subroutine note_pole

   !> Adds the highest pole of each cluster to the edges.
   pure subroutine adopt_poles(edges, poles)
      real(wp), allocatable, intent(inout) :: edges(:)
      type(pole), intent(in) :: poles(:)
      logical :: waiting(size(poles))
      integer :: highest

      waiting = .true.
      do while (any(waiting) .and. size(edges) < most_anchors)
         highest = maxloc(poles%height, 1, waiting)
         waiting(highest) = .false.
         associate (x => poles(highest)%x)
            if (all(abs(edges - x) > cluster_doubles*ulp(x))) call add_anchors(edges, [x])
         end associate
      end do
   end subroutine adopt_poles

   pure subroutine add_anchors(edges, points)
      real(wp), allocatable, intent(inout) :: edges(:)
      real(wp), intent(in) :: points(:)
      real(wp), allocatable :: more(:)

      allocate (more, source=[edges, pack(points, points > edges(1) .and. points < edges(size(edges)))])
      call sort(more)
      edges = pack(more, [.true., more(2:) > more(:size(more) - 1)])
   end subroutine add_anchors
end module levin_poles
