!> Merges a table's rows into smooth panels, and bounds what that does to each integral.
!>
!> On a merged panel f is replaced by p, its least-squares polynomial. The integral changes by that of (f - p) w. This
!> is small if f is smooth. It is also small, however noisy f is, if w is nearly a polynomial: f - p is orthogonal to
!> those. So the bound is the integral of |f - p|, times the lesser of w's height and its distance from a polynomial.
module levin_merging
   use levin_kinds, only: wp, eps, infinity
   use levin_chebyshev, only: k, node_fraction, to_coefficients
   use levin_envelope, only: envelope, height_on, roughness_on
   use levin_floats, only: is_finite
   use levin_row_shapes, only: merged_terms
   use levin_rows, only: rows, value_at, row_of
   use levin_vector, only: vector_unit, best_vector_unit
   implicit none (type, external)
   private
   public :: start_merging, merge_more_rows, leave_out_rows, replace_values, add_merging_errors, &
      guess_sizes, is_wholly_merged

   !> A merged panel costs about as much as this many rows.
   integer, parameter :: fewest_rows = 3
   !> A panel may take its rows' share of the allowed error; or this share, as few panels come near their limit.
   real(wp), parameter :: least_share = 1.0_wp/32

   !> Rows times columns in one step, and so in one panel: a tenth of a second at worst.
   integer, parameter :: step_rows = 2**15, least_step = 64

   !> One column of f on a merged panel. The sizes are integrals over it.
   type :: fit
      real(wp) :: series(0:k - 1) = 0
      real(wp) :: distance = 0  !! of the series from the rows
      real(wp) :: tail = 0, noise = 0, mass = 0  !! of the rows
   end type fit

   type, public :: merged_table
      integer :: count = 0
      real(wp), allocatable :: edges(:)  !! from 0
      logical :: finished = .false.
      integer, private :: merged = 0, rows_done = 0
      type(vector_unit), private :: simd
      integer, allocatable, private :: places(:)  !! of each panel among the fits; 0 if f stays as it is
      type(fit), allocatable, private :: fits(:, :)  !! column, place
   end type merged_table

   !> A member that stands for others, with the errors that merging may cause in each of its components.
   type, public :: sentinel
      type(envelope) :: w
      real(wp), allocatable :: wanted(:)
      real(wp), allocatable :: bearable(:)  !! where only the knots themselves would do better
   end type sentinel
   !> Gauss's rule on a row only samples the distance from it.
   real(wp), parameter :: sampling_margin = 1.25_wp

contains

   subroutine start_merging(self, table)
      type(merged_table), intent(out) :: self
      type(rows), intent(in) :: table

      allocate (self%edges(0:table%count), self%places(table%count), self%fits(size(table%peaks, 2), 1))
      self%edges(0) = table%edges(0)
      self%simd = best_vector_unit()
   end subroutine start_merging

   pure subroutine append(self, upper, fits)
      type(merged_table), intent(inout) :: self
      real(wp), intent(in) :: upper
      type(fit), intent(in), optional :: fits(:)
      type(fit), allocatable :: longer(:, :)

      self%count = self%count + 1
      self%edges(self%count) = upper
      self%places(self%count) = 0
      if (.not. present(fits)) return
      if (self%merged == size(self%fits, 2)) then
         allocate (longer(size(fits), 2*self%merged))
         longer(:, :self%merged) = self%fits
         call move_alloc(longer, self%fits)
      end if
      self%merged = self%merged + 1
      self%fits(:, self%merged) = fits
      self%places(self%count) = self%merged
   end subroutine append

   pure logical function is_wholly_merged(self)
      type(merged_table), intent(in) :: self
      is_wholly_merged = self%merged == self%count
   end function is_wholly_merged

   !> Makes f 0 on the rows that are dealt with otherwise.
   subroutine leave_out_rows(self, table, is_left_out)
      type(merged_table), intent(out) :: self
      type(rows), intent(in) :: table
      logical, intent(in) :: is_left_out(:)
      type(fit) :: nothing(size(table%peaks, 2))
      integer :: row

      call start_merging(self, table)
      do row = 1, table%count
         if (.not. is_left_out(row)) then
            call append(self, table%edges(row))
         else if (row == table%count .or. .not. is_left_out(min(row + 1, table%count))) then
            call append(self, table%edges(row), nothing)
         end if
      end do
   end subroutine leave_out_rows

   pure subroutine merge_more_rows(self, table, sentinels, effort)
      type(merged_table), intent(inout) :: self
      type(rows), intent(in) :: table
      type(sentinel), intent(in) :: sentinels(:)
      integer, intent(inout) :: effort
      integer :: first

      first = self%rows_done
      self%rows_done = min(first + max(step_rows/size(table%peaks, 2), least_step), table%count)
      call merge_between(self, table, sentinels, first, (self%rows_done))
      self%finished = self%rows_done == table%count
      effort = effort - 2*(self%rows_done - first)*size(table%peaks, 2)
   end subroutine merge_more_rows

   !> Between two edges of the table: one panel if that will do, and else each half in turn.
   pure recursive subroutine merge_between(self, table, sentinels, first, last)
      type(merged_table), intent(inout) :: self
      type(rows), intent(in) :: table
      type(sentinel), intent(in) :: sentinels(:)
      integer, intent(in) :: first, last
      type(fit), allocatable :: fits(:)
      logical :: will_do
      integer :: row

      if (last - first < fewest_rows) then
         do row = first + 1, last
            call append(self, table%edges(row))
         end do
         return
      end if
      allocate (fits(size(table%peaks, 2)))
      call try_panel(table, sentinels, first, last, fits, will_do)
      if (will_do) then
         call append(self, table%edges(last), fits)
      else
         call merge_between(self, table, sentinels, first, (first + last)/2)
         call merge_between(self, table, sentinels, (first + last)/2, last)
      end if
   end subroutine merge_between

   !> A few samples rule out most panels, before every row is gone through.
   pure subroutine try_panel(table, sentinels, first, last, fits, will_do)
      type(rows), intent(in) :: table
      type(sentinel), intent(in) :: sentinels(:)
      integer, intent(in) :: first, last
      type(fit), intent(inout) :: fits(:)
      logical, intent(out) :: will_do
      real(wp) :: allowed(size(fits)), height(size(fits)), reach(size(fits))
      logical :: is_level
      integer :: column

      will_do = .false.
      associate (edges => table%edges(first:last), width => table%edges(last) - table%edges(first))
         do column = 1, size(fits)
            associate (it => fits(column))
               it%tail = over_rows(edges, table%tails(first + 1:last, column))
               will_do = is_finite(it%tail)
               if (.not. will_do) return
               call sketch(table, first, last, column, it%distance, is_level)
               call find_limits(sentinels, column, edges(1), edges(size(edges)), is_level, height(column), &
                  reach(column))
               allowed(column) = max(real(last - first, wp)/table%count, least_share)
               will_do = it%distance*reach(column) + it%tail*height(column) <= allowed(column)
            end associate
            if (.not. will_do) return
         end do
         do column = 1, size(fits)
            associate (it => fits(column), series => table%series(:, first + 1:last, column))
               call project(table, edges, series, it%series)
               it%distance = sampling_margin*width &
                  *table%loops%distance_from_rows(last - first, edges, series, it%series)
               it%mass = over_rows(edges, table%peaks(first + 1:last, column))
               it%noise = over_rows(edges, table%noises(first + 1:last, column))
               will_do = it%distance*reach(column) + it%tail*height(column) <= allowed(column)
            end associate
            if (.not. will_do) return
         end do
      end associate
   end subroutine try_panel

   pure real(wp) function over_rows(edges, heights) result(integral)
      real(wp), intent(in) :: edges(0:), heights(:)
      integer :: row

      integral = 0
      !$omp simd reduction(+:integral)
      do row = 1, size(heights)
         integral = integral + (edges(row) - edges(row - 1))*heights(row)
      end do
   end function over_rows

   !> Guesses the distance from the series through a panel's nodes.
   pure subroutine sketch(table, first, last, column, distance, is_level)
      type(rows), intent(in) :: table
      integer, intent(in) :: first, last, column
      real(wp), intent(out) :: distance
      logical, intent(out) :: is_level  !! the series has stopped falling, so halves would do no better
      real(wp), parameter :: level_fall = 4
      real(wp) :: x, c(0:k - 1)
      integer :: j

      c = 0
      associate (width => table%edges(last) - table%edges(first))
         do j = 1, k
            x = table%edges(first) + width*node_fraction(j)
            c = c + to_coefficients(:, j)*value_at(table, first + row_of(table%edges(first:last), x), column, x)
         end do
         distance = width*sum(abs(c(merged_terms:)))/2
      end associate
      is_level = level_fall*sum(abs(c(merged_terms:))) > sum(abs(c(2*merged_terms - k - 2:merged_terms - 3)))
   end subroutine sketch

   !> The most, over the sentinels, that a unit of tail and one of distance take of the allowed error.
   pure subroutine find_limits(sentinels, column, lower, upper, is_level, height, reach)
      type(sentinel), intent(in) :: sentinels(:)
      integer, intent(in) :: column
      real(wp), intent(in) :: lower, upper
      logical, intent(in) :: is_level
      real(wp), intent(out) :: height, reach
      real(wp) :: own, allowed
      logical :: cannot_gain
      integer :: n

      height = 0
      reach = 0
      do n = 1, size(sentinels)
         associate (it => sentinels(n), c => modulo(column - 1, size(sentinels(n)%wanted)) + 1)
            cannot_gain = is_level .and. .not. is_finite(roughness_on(it%w, (upper - lower)/2))
            allowed = max(merge(it%bearable(c), it%wanted(c), cannot_gain), tiny(own))
            own = height_on(it%w, lower, upper)
            height = max(height, own/allowed)
            reach = max(reach, min(own, roughness_on(it%w, upper - lower))/allowed)
         end associate
      end do
      if (is_finite(height)) return
      ! Only a distance of 0 passes, and only if w is bounded.
      height = merge(huge(own), infinity, is_finite(own))
      reach = min(reach, height)
   end subroutine find_limits

   !> The least-squares polynomial, as a Chebyshev series.
   pure subroutine project(table, edges, series, merged)
      type(rows), intent(in) :: table
      real(wp), intent(in), contiguous :: edges(:), series(:, :)
      real(wp), intent(out) :: merged(0:k - 1)
      integer :: j, n
      !> P_n(cos a) is the sum over j of halves(j) halves(n - j) cos((n - 2j) a).
      real(wp), parameter :: halves(0:merged_terms - 1) = [(gamma(2*j + 1.0_wp)/gamma(j + 1.0_wp)**2/4.0_wp**j, &
         j=0, merged_terms - 1)]
      real(wp) :: legendre(0:merged_terms - 1)

      call table%loops%project_rows(size(series, 2), edges, series, legendre)
      merged = 0
      do n = merged_terms - 1, 0, -1
         do j = 0, n
            merged(abs(n - 2*j)) = merged(abs(n - 2*j)) + legendre(n)*(halves(j)*halves(n - j))
         end do
      end do
   end subroutine project

   !> Puts the merged panels' polynomials in the place of the caller's values.
   pure subroutine replace_values(self, x, values, are_all)
      type(merged_table), intent(in) :: self
      real(wp), intent(in) :: x(:)
      real(wp), intent(inout), contiguous :: values(:, :)  !! node, column
      logical, intent(out) :: are_all  !! replaced
      integer :: first, last, panel, column

      are_all = .true.
      last = 0
      do while (last < size(x))
         first = last + 1
         panel = row_of(self%edges(:self%count), x(first))
         associate (lower => self%edges(panel - 1), upper => self%edges(panel), place => self%places(panel))
            do last = first, size(x) - 1
               if (x(last + 1) < lower .or. x(last + 1) >= upper) exit
            end do
            are_all = are_all .and. place > 0
            if (place == 0) cycle
            do column = 1, size(self%fits, 1)
               call self%simd%interpolate(merged_terms - 1, self%fits(column, place)%series, last - first + 1, &
                  ((x(first:last) - lower) - (upper - x(first:last)))/(upper - lower), values(first:last, column))
            end do
         end associate
      end do
   end subroutine replace_values

   !> What merging may have done to one member's integrals.
   pure subroutine add_merging_errors(self, w, reducible, rounding)
      type(merged_table), intent(in) :: self
      type(envelope), intent(in) :: w
      real(wp), intent(inout) :: reducible(:), rounding(:)  !! of each component
      !> Rounding leaves f - p not quite orthogonal, the more so to the higher degrees that a faster w has.
      real(wp), parameter :: roundings = 4
      real(wp) :: height, roughness, slip
      integer :: panel, column

      do panel = 1, self%count
         if (self%places(panel) == 0) cycle
         height = height_on(w, self%edges(panel - 1), self%edges(panel))
         roughness = roughness_on(w, self%edges(panel) - self%edges(panel - 1))
         do column = 1, size(self%fits, 1)
            associate (it => self%fits(column, self%places(panel)), c => modulo(column - 1, size(rounding)) + 1)
               if (it%mass + it%tail == 0) cycle
               slip = min(roundings*eps*it%mass*(1 + min(w%bandwidth*(self%edges(panel) - self%edges(panel - 1))/4, &
                  real(merged_terms, wp))), it%distance)
               rounding(c) = rounding(c) + height*(it%noise + slip)
               reducible(c) = reducible(c) + height*it%tail + min(height, roughness)*(it%distance - slip)
            end associate
         end do
      end do
   end subroutine add_merging_errors

   !> About the integral of |f w|, for each component.
   pure function guess_sizes(table, w, components) result(sizes)
      type(rows), intent(in) :: table
      type(envelope), intent(in) :: w
      integer, intent(in) :: components
      real(wp) :: sizes(components), height
      integer, parameter :: stretches = 32
      integer :: first, last, column

      sizes = 0
      last = 0
      do while (last < table%count)
         first = last
         last = min(first + 1 + table%count/stretches, table%count)
         height = height_on(w, table%edges(first), table%edges(last))
         if (.not. is_finite(height)) cycle
         do column = 1, size(table%peaks, 2)
            associate (it => sizes(modulo(column - 1, components) + 1))
               it = it + height*over_rows(table%edges(first:last), table%peaks(first + 1:last, column))
            end associate
         end do
      end do
   end function guess_sizes
end module levin_merging
