!> f on every row of a table, as a short Chebyshev series. A row is the stretch between two seams.
module levin_rows
   use levin_kinds, only: wp, long, eps, infinity
   use levin_floats, only: is_finite, ulp
   use levin_ordering, only: count_below
   use levin_row_shapes, only: row_nodes, row_fraction
   use levin_row_unit, only: row_unit, best_row_unit
   implicit none (type, external)
   private
   public :: start_rows, row_nodes_of, read_rows, check_probe, value_at, series_at, widths_of, row_of, &
      highest_slow_frequency, breaks_at_knots

   !> In a row of fewer doubles, the nodes are too far from their places for the fit to be corrected.
   real(wp), parameter :: least_doubles = 2.0_wp**15
   !> Products with anything smaller may underflow, and sums of anything larger overflow.
   real(wp), parameter :: least_peak = 1.0e-290_wp, largest_peak = 1.0e200_wp

   !> Above this share of its peak, what a row's series lacks may be the foot of something; or above the second, if
   !> the terms fall as a smooth function's do.
   real(wp), parameter :: faint_share = 1.0e-11_wp, smooth_share = 1.0e-7_wp

   type, public :: rows
      integer :: count = 0, known = 0  !! of rows, and of those that have been read
      real(wp), allocatable :: edges(:)  !! from 0
      real(wp), allocatable :: series(:, :, :)  !! term, row, column
      !> By row and column, bounds on |f|, on what rounding did to it, and on what else the series may lack.
      real(wp), allocatable :: peaks(:, :), noises(:, :), tails(:, :)
      type(row_unit) :: loops = row_unit()
   end type rows

contains

   subroutine start_rows(self, edges)
      type(rows), intent(out) :: self
      real(wp), intent(in) :: edges(0:)

      self%count = ubound(edges, 1)
      self%edges = edges
      self%loops = best_row_unit()
   end subroutine start_rows

   !> Of the next rows to be read. f may jump at a seam, so it is sampled one double inside.
   pure function row_nodes_of(self, most_rows) result(nodes)
      type(rows), intent(in) :: self
      integer, intent(in) :: most_rows
      real(wp) :: nodes(row_nodes*min(most_rows, self%count - self%known))
      integer, parameter :: half = row_nodes/2
      integer :: n

      do n = 1, size(nodes)/row_nodes
         associate (lower => self%edges(self%known + n - 1), upper => self%edges(self%known + n), &
                    x => nodes(row_nodes*(n - 1) + 1:row_nodes*n))
            x(:half) = lower + (upper - lower)*row_fraction(:half)
            x(half + 1:row_nodes) = upper - (upper - lower)*row_fraction(half:1:-1)
            x(1) = next_above(lower)
            x(row_nodes) = -next_above(-upper)
         end associate
      end do
   end function row_nodes_of

   !> Unlike `nearest`, it calls no library.
   elemental real(wp) function next_above(x)
      real(wp), intent(in) :: x
      next_above = merge(tiny(x), transfer(transfer(x, 1_long) + merge(1, -1, x > 0), x), x == 0)
   end function next_above

   pure subroutine read_rows(self, count, x, values)
      type(rows), intent(inout) :: self
      integer, intent(in) :: count
      real(wp), intent(in), contiguous :: x(:), values(:, :)  !! node, column of f; they start with the rows' nodes
      integer :: column, row

      associate (n => self%count, columns => size(values, 2))
         if (.not. allocated(self%series)) then
            allocate (self%series(row_nodes, n, columns), self%peaks(n, columns), self%noises(n, columns), &
                      self%tails(n, columns))
         end if
      end associate
      do column = 1, size(values, 2)
         call self%loops%fit_rows(count, self%edges(self%known:), x, values(:, column), &
            self%series(:, self%known + 1:, column))
         do row = self%known + 1, self%known + count
            call judge_row(self%edges(row - 1), self%edges(row), self%series(:, row, column), &
               self%peaks(row, column), self%noises(row, column), self%tails(row, column))
         end do
      end do
      self%known = self%known + count
   end subroutine read_rows

   !> Whether another function, sampled on the next rows, is made of pieces too: a row's series misses its neighbour.
   pure logical function breaks_at_knots(self, count, x, values) result(breaks)
      type(rows), intent(in) :: self
      integer, intent(in) :: count
      real(wp), intent(in), contiguous :: x(:), values(:)  !! they start with the rows' nodes
      !> This node lies a fifth of a row from the edge, where the next row's series magnifies rounding 200 times.
      integer, parameter :: depth = 3
      real(wp), parameter :: roundings = 2.0_wp**12
      real(wp), allocatable :: series(:, :)
      real(wp) :: allowed
      integer :: row, wider, node

      allocate (series(row_nodes, count))
      call self%loops%fit_rows(count, self%edges(self%known:), x, values, series)
      allowed = roundings*eps*maxval(abs(values(:row_nodes*count)))
      breaks = .false.
      do row = 1, count - 1
         associate (near => self%edges(self%known + row - 1:self%known + row + 1))
            wider = merge(0, 1, near(2) - near(1) >= near(3) - near(2))
            node = row_nodes*row + merge(depth, 1 - depth, wider == 0)
            associate (lower => near(1 + wider), upper => near(2 + wider))
               breaks = .not. abs(series_at(series(:, row + wider), ((x(node) - lower) - (upper - x(node))) &
                  /(upper - lower)) - values(node)) <= allowed
            end associate
         end associate
         if (breaks) return
      end do
   end function breaks_at_knots

   !> A row that cannot be used gets an infinite tail.
   pure subroutine judge_row(lower, upper, c, peak, noise, tail)
      real(wp), intent(in) :: lower, upper
      real(wp), intent(inout) :: c(row_nodes)
      real(wp), intent(out) :: peak, noise, tail
      real(wp), parameter :: allowed_roundings = 8
      !> A jump between two nodes leaves a mean error of this many times the last terms.
      real(wp), parameter :: jump_gain = 4
      !> A last pair that has fallen by more than this belongs to a smooth function, whose next terms fall further.
      real(wp), parameter :: smooth_fall = 16
      integer :: j
      real(wp), parameter :: slopes(row_nodes) = [(j**2, j=0, row_nodes - 1)]
      real(wp) :: sizes(row_nodes), last, before, largest_x

      sizes = abs(c)
      peak = sum(sizes)
      last = sizes(row_nodes) + sizes(row_nodes - 1)
      before = sizes(row_nodes - 2) + sizes(row_nodes - 3)
      largest_x = max(abs(lower), abs(upper))
      noise = eps/2*peak
      tail = 0
      if (.not. (peak < largest_peak .and. upper - lower > least_doubles*ulp(largest_x))) then
         c = 0
         peak = 0
         noise = 0
         tail = infinity
      else if (peak < least_peak) then
         noise = peak
      else if (last <= allowed_roundings*eps*peak) then
         noise = max(noise, last)
      else if (last*(upper - lower) <= 2*eps*largest_x*sum(slopes*sizes)) then
         ! The formula has rounded a multiple of x.
         noise = 2*last
      else if (smooth_fall*last < before .and. last <= smooth_share*peak) then
         tail = jump_gain*(sizes(row_nodes) + sizes(row_nodes - 1)*(smooth_fall*last/before))
      else
         tail = merge(jump_gain*last, infinity, last <= faint_share*peak)
      end if
   end subroutine judge_row

   !> A probe that the series misses may be the foot of something, and then its row cannot be used.
   pure subroutine check_probe(self, x, values)
      type(rows), intent(inout) :: self
      real(wp), intent(in) :: x, values(:)  !! of each column
      !> One value may err by this many times what the last terms show.
      real(wp), parameter :: chance = 32
      real(wp) :: miss
      integer :: row, column

      row = row_of(self%edges, x)
      if (x == self%edges(row - 1) .or. x == self%edges(row)) return
      do column = 1, size(values)
         miss = abs(values(column) - value_at(self, row, column, x))
         associate (tail => self%tails(row, column))
            if (miss <= chance*(tail + self%noises(row, column))) cycle
            tail = merge(miss, infinity, is_finite(miss) .and. miss <= faint_share*self%peaks(row, column))
         end associate
      end do
   end subroutine check_probe

   !> The place, from 1, of the stretch between two edges that holds x.
   pure integer function row_of(edges, x)
      real(wp), intent(in) :: edges(:), x
      row_of = count_below(edges(2:size(edges) - 1), x, or_at=.true.) + 1
   end function row_of

   pure real(wp) function value_at(self, row, column, x)
      type(rows), intent(in) :: self
      integer, intent(in) :: row, column
      real(wp), intent(in) :: x

      associate (lower => self%edges(row - 1), upper => self%edges(row))
         value_at = series_at(self%series(:, row, column), ((x - lower) - (upper - x))/(upper - lower))
      end associate
   end function value_at

   pure real(wp) function series_at(c, t) result(total)
      real(wp), intent(in) :: c(row_nodes), t
      real(wp) :: even, odd
      integer :: j

      even = 0
      odd = c(row_nodes)
      do j = row_nodes - 1, 3, -2
         even = (c(j) - even) + 2*t*odd
         odd = (c(j - 1) - odd) + 2*t*even
      end do
      total = (c(1) - even) + t*odd
   end function series_at

   !> Up to it, w turns too little on a mean row to lower the rounding floor by much.
   pure real(wp) function highest_slow_frequency(self)
      type(rows), intent(in) :: self
      real(wp), parameter :: radians = 32
      highest_slow_frequency = radians*self%count/(self%edges(self%count) - self%edges(0))
   end function highest_slow_frequency

   pure function widths_of(self) result(widths)
      type(rows), intent(in) :: self
      real(wp) :: widths(self%count)
      widths = self%edges(1:) - self%edges(:self%count - 1)
   end function widths_of
end module levin_rows
