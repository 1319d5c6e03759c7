!> A list of cuts for one panel, and the plans that need nothing but its extent.
module levin_cut_plan
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_extent, only: extent, place_nodes
   use levin_floats, only: sort
   use levin_grading, only: most_graded_cuts
   implicit none (type, external)
   private
   public :: start_plan, x_at, add, add_all, tidy, bracket, cut_evenly, plan_around_nan, spare_cuts

   !> Where halving would not be enough, a stretch is cut into this many pieces, which saves a round.
   integer, parameter, public :: many_pieces = 4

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

   pure subroutine add_all(self, cuts)
      type(cut_plan), intent(inout) :: self
      real(wp), intent(in) :: cuts(:)
      integer :: j

      do j = 1, size(cuts)
         call add(self, cuts(j))
      end do
   end subroutine add_all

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

   !> Drops those cuts towards an anchor that only full accuracy needs.
   pure subroutine spare_cuts(self, allowed, excess)
      type(cut_plan), intent(inout) :: self
      real(wp), intent(in) :: allowed  !! the error, as a share of the panel's mass
      real(wp), intent(in) :: excess  !! the factor by which the panel's error is too large for a spike
      real(wp), parameter :: two_octave_error = 1.0e-9_wp  ! a power of x on such a panel is resolved far better
      integer, parameter :: spare_octaves = 5  ! for the margin that is put on a spike's error
      integer :: octaves, stride

      if (self%graded_side == 0 .or. self%count == 0) return
      ! The error of a bounded function falls at least as fast as the width.
      octaves = min(self%count, max(exponent(min(excess, huge(excess))), 0) + spare_octaves)
      stride = merge(2, 1, allowed > two_octave_error)
      if (self%graded_side == 1) then
         self%cuts(:(octaves - 1)/stride + 1) = self%cuts(self%count - octaves + 1:self%count:stride)
      else
         self%cuts(:(octaves - 1)/stride + 1) = self%cuts(mod(octaves - 1, stride) + 1:octaves:stride)
      end if
      self%count = (octaves - 1)/stride + 1
   end subroutine spare_cuts

   !> The ends of a stretch that holds trouble, and even cuts between them.
   pure function bracket(left, right) result(cuts)
      real(wp), intent(in) :: left, right
      real(wp) :: cuts(0:many_pieces)
      integer :: n

      cuts = [(left + (right - left)*n/many_pieces, n=0, many_pieces)]
   end function bracket

   !> For a panel with values that are not finite: brackets the first border of such a stretch.
   pure subroutine plan_around_nan(self, finite, where)
      type(cut_plan), intent(inout) :: self
      logical, intent(in) :: finite(k)  !! at the nodes
      type(extent), intent(in) :: where
      real(wp) :: x(k)
      integer :: j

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
         call add_all(self, bracket(x(j), x(j + 1)))
         call tidy(self, where)
      else if (.not. self%hopeless) then
         call cut_evenly(self, where, many_pieces)
      end if
   end subroutine plan_around_nan
end module levin_cut_plan
