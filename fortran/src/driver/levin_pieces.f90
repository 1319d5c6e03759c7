!> Cuts a range with many points or seams into pieces of bounded memory.
module levin_pieces
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_ordering, only: count_below
   use levin_statement, only: breaks
   implicit none (type, external)
   private
   public :: inside, next_cut, piece_count, weight_of

   !> What is worked on at one time, in panels: about 10 MB of them, and at most 30 MB of profiles.
   integer, parameter :: most_panels = 8192, most_profiles = 65536
   !> The probes of a gap take the memory of about this many panels, if they call for no cells.
   integer, parameter :: gap_panels = 128
   !> Any piece may hold this many seams, and one point.
   integer, parameter :: least_seams = 16

contains

   !> The places of the first and last entry of an ascending list that lie strictly between two limits.
   pure function inside(list, lower, upper) result(span)
      real(wp), intent(in) :: list(:), lower, upper
      integer :: span(2)
      span = [count_below(list, lower, or_at=.true.) + 1, count_below(list, upper, or_at=.false.)]
   end function inside

   pure integer function capacity(columns)
      integer, intent(in) :: columns
      capacity = min(most_panels, max(most_profiles/columns, least_seams))
   end function capacity

   !> The end of the piece that starts at `lower`.
   pure real(wp) function next_cut(at, lower, upper, columns) result(cut)
      type(breaks), intent(in) :: at
      real(wp), intent(in) :: lower, upper
      integer, intent(in) :: columns
      integer :: place

      cut = upper
      place = count_below(at%seams, lower, or_at=.true.) + capacity(columns) + 1
      if (place <= size(at%seams)) cut = min(cut, cut_near(at%seams(place - 1:place), at%may_be_poles))
      place = count_below(at%points, lower, or_at=.true.) + max(capacity(columns)/gap_panels, 1) + 1
      if (place <= size(at%points)) cut = min(cut, cut_near(at%points(place - 1:place), at%may_be_poles))
   end function next_cut

   !> A pole on a cut would have no principal value on either side.
   pure real(wp) function cut_near(pair, may_be_poles) result(cut)
      real(wp), intent(in) :: pair(2)  !! neighbouring breaks
      logical, intent(in) :: may_be_poles
      real(wp), parameter :: odd_share = 0.3819660112501051_wp  ! no simple fraction

      cut = pair(2)
      if (may_be_poles .and. is_finite(cut)) cut = cut - odd_share*(pair(2) - pair(1))
   end function cut_near

   pure integer function piece_count(at, lower, upper, columns) result(count)
      type(breaks), intent(in) :: at
      real(wp), intent(in) :: lower, upper
      integer, intent(in) :: columns
      real(wp) :: cut

      cut = lower
      count = 0
      do while (cut < upper)
         cut = next_cut(at, cut, upper, columns)
         count = count + 1
      end do
   end function piece_count

   !> The share of the working memory that the first request for a range takes.
   pure real(wp) function weight_of(at, lower, upper, probed, columns) result(weight)
      type(breaks), intent(in) :: at
      real(wp), intent(in) :: lower, upper
      logical, intent(in) :: probed
      integer, intent(in) :: columns
      real(wp), parameter :: bare_panels = 8  ! for the state of a run
      integer :: points(2), seams(2)

      points = inside(at%points, lower, upper)
      seams = inside(at%seams, lower, upper)
      weight = (merge(real(gap_panels, wp), bare_panels, probed)*(points(2) - points(1) + 2) &
         + (seams(2) - seams(1) + 1))/capacity(columns)
   end function weight_of
end module levin_pieces
