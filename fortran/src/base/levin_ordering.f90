!> Sorting and searching of long lists.
module levin_ordering
   use levin_kinds, only: wp
   implicit none (type, external)
   private
   public :: ascending_order, sort_distinct, count_below

contains

   !> The places of x from its least entry to its greatest, by a stable merge sort.
   pure function ascending_order(x) result(order)
      real(wp), intent(in) :: x(:)
      integer, allocatable :: order(:), merged(:)
      integer :: width, first, middle, last, i

      order = [(i, i=1, size(x))]
      if (all(x(2:) >= x(:size(x) - 1))) return
      allocate (merged(size(x)))
      width = 1
      do while (width < size(x))
         do first = 1, size(x), 2*width
            middle = min(first + width - 1, size(x))
            last = middle + min(width, size(x) - middle)
            call merge_runs(x, order(first:middle), order(middle + 1:last), merged(first:last))
         end do
         order = merged
         width = 2*width
      end do
   end function ascending_order

   pure subroutine sort_distinct(x)
      real(wp), allocatable, intent(inout) :: x(:)  !! with no NaN

      if (size(x) < 2) return
      x = x(ascending_order(x))
      x = pack(x, [.true., x(2:) > x(:size(x) - 1)])
   end subroutine sort_distinct

   pure subroutine merge_runs(x, left, right, merged)
      real(wp), intent(in) :: x(:)
      integer, intent(in) :: left(:), right(:)
      integer, intent(out) :: merged(:)
      integer :: i, j

      i = 1
      j = 1
      do while (i <= size(left) .and. j <= size(right))
         if (x(right(j)) < x(left(i))) then
            merged(i + j - 1) = right(j)
            j = j + 1
         else
            merged(i + j - 1) = left(i)
            i = i + 1
         end if
      end do
      if (i <= size(left)) merged(i + j - 1:) = left(i:)
      if (j <= size(right)) merged(i + j - 1:) = right(j:)
   end subroutine merge_runs

   !> How many entries of an ascending list are below x; or, with `or_at`, not above it.
   pure integer function count_below(list, x, or_at) result(low)
      real(wp), intent(in) :: list(:), x
      logical, intent(in) :: or_at
      integer :: high, halfway

      low = 0
      high = size(list)
      do while (low < high)
         halfway = low + (high - low + 1)/2
         if (list(halfway) < x .or. (or_at .and. list(halfway) == x)) then
            low = halfway
         else
            high = halfway - 1
         end if
      end do
   end function count_below
end module levin_ordering
