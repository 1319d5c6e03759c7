!> The Fourier transform of a table's rows at any frequencies up to a highest one, by one FFT.
!>
!> Gauss's rule turns the rows into point masses, and a window spreads those over an even grid. The grid's sum against
!> exp(i frequency x) is then the wanted one times the window's transform. The same window reads that sum between the
!> harmonics of an FFT, so neither the knots nor the frequencies need equal steps.
module levin_gridding
   use levin_kinds, only: wp, eps, pi, inverse_pi_rest
   use levin_fft, only: lowest_harmonics
   use levin_floats, only: add_exactly, product_error, phasor, power_of_two_below
   use levin_row_shapes, only: row_nodes, short_rule, short_node, short_weight, at_short_nodes, long_rule, long_node, &
      long_weight, at_long_nodes, window_cells, window_beta, oversampling
   use levin_rows, only: rows, series_at
   implicit none (type, external)
   private
   public :: highest_frequency, start_spectrum, spread_rows, finish_spectrum, spectrum_at

   integer, parameter :: margin = window_cells/2 + 2  ! cells past the last mass, or the last frequency
   !> The step has so few digits that its multiples are exact.
   real(wp), parameter :: step_digits = 256
   integer, parameter :: buffered = 512  ! masses

   type, public :: spectrum
      real(wp), private :: centre, step
      real(wp), private :: density(2)  !! harmonics in a unit of frequency, as an unevaluated sum
      real(wp), private :: highest  !! frequency that will be asked for
      integer, private :: length
      real(wp), allocatable, private :: grid(:, :)  !! the sums, and what rounding took from them
      real(wp), allocatable, private :: re(:), im(:)
   end type spectrum

   !> Masses on their way to the grid, each at t in [-1, 1] across its cell.
   type :: buffer
      integer :: count = 0, cells(buffered)
      real(wp) :: t(buffered), masses(buffered)
   end type buffer

contains

   pure integer function reach_of(length)
      integer, intent(in) :: length
      reach_of = int(length/(2*oversampling))
   end function reach_of

   pure real(wp) function step_for(table, length) result(step)
      type(rows), intent(in) :: table
      integer, intent(in) :: length
      real(wp) :: unit

      step = (table%edges(table%count) - table%edges(0))/(2*(reach_of(length) - margin))
      unit = power_of_two_below(step)/step_digits
      step = unit*ceiling(step/unit)
   end function step_for

   !> That an FFT of this length serves.
   pure real(wp) function highest_frequency(table, length)
      type(rows), intent(in) :: table
      integer, intent(in) :: length
      highest_frequency = pi/(oversampling*step_for(table, length))
   end function highest_frequency

   !> One over the window's transform, at so many radians a cell.
   elemental real(wp) function correction(radians)
      real(wp), intent(in) :: radians
      real(wp) :: square, root

      square = (window_cells/2*radians)**2
      root = sqrt(window_beta**2 - square)
      correction = root*(1/window_beta)*exp(square/(window_beta + root))
   end function correction

   pure subroutine start_spectrum(self, table, length, highest)
      type(spectrum), intent(out) :: self
      type(rows), intent(in) :: table
      integer, intent(in) :: length
      real(wp), intent(in) :: highest
      real(wp), parameter :: turns_high = 1/(2*pi), turns_low = inverse_pi_rest/2

      self%length = length
      self%highest = highest
      self%centre = table%edges(0)/2 + table%edges(table%count)/2
      self%step = step_for(table, length)
      associate (period => length*self%step)
         self%density = [period*turns_high, product_error(period, turns_high) + period*turns_low]
      end associate
      allocate (self%grid(-reach_of(length):reach_of(length), 2), source=0.0_wp)
   end subroutine start_spectrum

   !> Once every row is spread.
   pure subroutine finish_spectrum(self)
      type(spectrum), intent(inout) :: self
      real(wp), allocatable :: padded(:)
      real(wp) :: factor
      integer :: m

      allocate (padded(0:self%length - 1), source=0.0_wp)
      do m = 0, ubound(self%grid, 1)
         factor = correction(m*(2*pi/self%length))
         padded(m) = factor*(self%grid(m, 1) + self%grid(m, 2))
         padded(iand(self%length - m, self%length - 1)) = factor*(self%grid(-m, 1) + self%grid(-m, 2))
      end do
      deallocate (self%grid)
      m = int(self%highest*self%density(1)) + margin
      allocate (self%re(-margin:m), self%im(-margin:m))
      call lowest_harmonics(padded, self%re(0:), self%im(0:))
      self%re(:-1) = self%re(margin:1:-1)
      self%im(:-1) = -self%im(margin:1:-1)
   end subroutine finish_spectrum

   pure subroutine spread_rows(self, table, column, first, last, is_used)
      type(spectrum), intent(inout) :: self
      type(rows), intent(in) :: table
      integer, intent(in) :: column, first, last
      logical, intent(in) :: is_used(:)  !! of each row
      !> Up to this rate, the long rule is exact for any row.
      real(wp), parameter :: long_rate = 4
      type(buffer) :: waiting
      real(wp) :: rate, cuts(2), t(2), values(long_rule)
      integer :: row, parts, part, j

      do row = first, last
         if (.not. is_used(row) .or. table%peaks(row, column) == 0) cycle
         associate (lower => table%edges(row - 1), upper => table%edges(row), c => table%series(:, row, column))
            rate = self%highest*(upper - lower)/2
            parts = 1 + int(rate/long_rate)
            cuts = lower
            do part = 1, parts
               if (waiting%count + long_rule > buffered) call empty_buffer(waiting, table, self%grid)
               cuts = [cuts(2), merge(upper, lower + (upper - lower)*part/parts, part == parts)]
               if (parts > 1) then
                  t = ((cuts - lower) - (upper - cuts))/(upper - lower)
                  values = [(series_at(c, t(1) + (t(2) - t(1))*(1 + long_node(j))/2), j=1, long_rule)]
                  call add_masses(waiting, self, cuts, long_rule, long_node, long_weight*values)
               else if (short_rule_error(c, rate) <= eps/4*table%peaks(row, column)) then
                  call add_masses(waiting, self, cuts, short_rule, short_node, short_weight*matmul(at_short_nodes, c))
               else
                  call add_masses(waiting, self, cuts, long_rule, long_node, long_weight*matmul(at_long_nodes, c))
               end if
            end do
         end associate
      end do
      call empty_buffer(waiting, table, self%grid)
   end subroutine spread_rows

   !> The rule is exact below degree 16, and term n of exp(i rate t) is at most 2 (rate/2)**n/n!.
   pure real(wp) function short_rule_error(c, rate) result(error)
      real(wp), intent(in) :: c(0:row_nodes - 1), rate
      integer :: j
      real(wp), parameter :: factors(0:row_nodes - 1) = [(2/gamma(2*short_rule - j + 1.0_wp), j=0, row_nodes - 1)]

      error = 0
      do j = 0, row_nodes - 1
         error = error*(rate/2) + factors(j)*abs(c(j))
      end do
      error = error*(rate/2)**(2*short_rule - row_nodes + 1)
   end function short_rule_error

   !> The places are measured from the nearest grid point, so that a long table loses no digits of the phase.
   pure subroutine add_masses(waiting, self, cuts, n, nodes, weighted)
      type(buffer), intent(inout) :: waiting
      type(spectrum), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: cuts(2), nodes(n), weighted(n)
      real(wp) :: high, low, half, middle, place
      integer :: cell, j

      high = cuts(1)
      low = 0
      call add_exactly(high, low, -self%centre)
      cell = floor(high/self%step)
      half = (cuts(2) - cuts(1))/2
      middle = (((high - cell*self%step) + low) + half)/self%step
      !$omp simd private(place)
      do j = 1, n
         place = middle + (half/self%step)*nodes(j)
         waiting%cells(waiting%count + j) = cell + int(place)
         waiting%t(waiting%count + j) = 2*(place - int(place)) - 1
         waiting%masses(waiting%count + j) = half*weighted(j)
      end do
      waiting%count = waiting%count + n
   end subroutine add_masses

   pure subroutine empty_buffer(waiting, table, grid)
      type(buffer), intent(inout) :: waiting
      type(rows), intent(in) :: table
      real(wp), intent(inout), contiguous :: grid(:, :)

      call table%loops%spread_masses(waiting%count, waiting%cells, waiting%t, waiting%masses, size(grid, 1)/2, grid)
      waiting%count = 0
   end subroutine empty_buffer

   !> The integral against exp(i (frequency + low) x).
   pure subroutine spectrum_at(self, table, frequency, low, integral, gain)
      type(spectrum), intent(in) :: self
      type(rows), intent(in) :: table
      real(wp), intent(in) :: frequency, low
      complex(wp), intent(out) :: integral
      real(wp), intent(out) :: gain  !! by which the grid's rounding was multiplied
      real(wp) :: place, rest
      integer :: cell

      place = abs(frequency)*self%density(1)
      rest = product_error(abs(frequency), self%density(1)) + abs(frequency)*self%density(2) &
         + sign(1.0_wp, frequency)*low*self%density(1)
      cell = int(place)
      associate (first => cell + 1 - window_cells/2, last => cell + window_cells/2)
         integral = table%loops%read_grid(2*((place - cell) + rest) - 1, self%re(first:last), self%im(first:last))
      end associate
      if (frequency < 0) integral = conjg(integral)
      gain = correction(frequency*self%step)
      integral = gain*integral*phasor(frequency, self%centre)
      if (low /= 0) integral = integral*phasor(low, self%centre)
   end subroutine spectrum_at
end module levin_gridding
