!> Decides which members of a family are Fourier integrals that one FFT serves best, and gives them their sums.
module levin_row_transform
   use levin_kinds, only: wp, long, eps, imaginary_unit
   use levin_floats, only: magnitude, rough_size
   use levin_gridding, only: spectrum, highest_frequency, start_spectrum, spread_rows, finish_spectrum, spectrum_at
   use levin_oscillator, only: factor, oscillator, kind_expi, kind_cos, kind_sin
   use levin_problem, only: options, layout, answer
   use levin_resources, only: has_room, effort_per_step
   use levin_rows, only: rows, widths_of, highest_slow_frequency
   use levin_verdict, only: tolerance
   implicit none (type, external)
   private
   public :: plan_transform, advance_transform

   !> Spreading a row costs about as much as this many members on it, and a point of the FFT as the second number.
   integer, parameter :: fewest_members = 8, point_cost = 2
   !> The longest FFT takes about 300 MB and half a second.
   integer, parameter :: shortest = 256, longest = 2**23
   integer(long), parameter :: bytes_per_point = 40
   !> With more rows left to panels, the transform would save too little.
   real(wp), parameter :: most_left = 0.25_wp

   type, public :: row_transform
      integer, allocatable :: members(:)  !! that it serves
      logical, allocatable :: is_used(:)  !! of each row; the others need panels
      real(wp), allocatable :: tails(:)  !! for each component, the integral of what the used rows may lack, times w
      logical :: finished = .false.
      integer, private :: length, column = 1, rows_done = 0
      type(spectrum), private :: found  !! for that column
      real(wp), private :: highest
   end type row_transform

contains

   !> Whether each term of w is one exp, cos or sin of x itself, and the members are many.
   pure logical function is_fourier_sweep(w, members)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)

      is_fourier_sweep = size(members, 2) >= fewest_members
      if (.not. is_fourier_sweep) return
      is_fourier_sweep = all(sum(abs(w%powers), 1) == 1) .and. all(w%powers >= 0) &
         .and. all(members(:, 1)%argument == 0) &
         .and. all(members(:, 1)%kind >= kind_expi .and. members(:, 1)%kind <= kind_sin)
   end function is_fourier_sweep

   !> Leaves self%members empty if the transform does not pay.
   pure subroutine plan_transform(self, table, w, members, settings, columns)
      type(row_transform), intent(out) :: self
      type(rows), intent(in) :: table
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      type(options), intent(in) :: settings
      type(layout), intent(in) :: columns
      real(wp), parameter :: least_rise = 0.125_wp  ! a sine that rises less is far below the rounding of the grid
      real(wp), allocatable :: frequencies(:)
      logical, allocatable :: suits(:)
      real(wp) :: saving, best
      integer :: length, served, m

      allocate (self%members(0))
      if (.not. is_fourier_sweep(w, members)) return
      call choose_rows(self, table, settings, columns%components)
      self%tails = self%tails*sum(magnitude(w%coefficients))
      if (count(.not. self%is_used) > most_left*table%count) return
      frequencies = [(maxval(abs(members(:, m)%scale)), m=1, size(members, 2))]
      suits = frequencies <= highest_slow_frequency(table)
      if (all(members(:, 1)%kind == kind_sin)) then
         suits = suits .and. (frequencies == 0 .or. frequencies*typical_x(table) >= least_rise)
      end if
      best = 0
      length = shortest
      do while (length <= longest)
         served = count(suits .and. frequencies <= highest_frequency(table, length))
         saving = (served - fewest_members + 1.0_wp)*table%count - point_cost*length
         if (saving > best) self%length = length
         best = max(best, saving)
         if (served == count(suits)) exit
         length = 2*length
      end do
      if (best == 0) return
      if (.not. has_room(self%length, bytes_per_point)) return
      self%members = pack([(m, m=1, size(suits))], suits .and. frequencies <= highest_frequency(table, self%length))
      self%highest = maxval(frequencies(self%members))
   end subroutine plan_transform

   !> The rows whose tails, even all together, are lost in rounding or far below the tolerance.
   pure subroutine choose_rows(self, table, settings, components)
      type(row_transform), intent(inout) :: self
      type(rows), intent(in) :: table
      type(options), intent(in) :: settings
      integer, intent(in) :: components
      real(wp), parameter :: cancellation = 1.0e-6_wp  ! a spectrum may well fall to this share of the mass
      real(wp), allocatable :: widths(:)
      real(wp) :: mass
      integer :: column

      allocate (widths, source=widths_of(table))
      allocate (self%is_used(table%count), source=.true.)
      allocate (self%tails(components), source=0.0_wp)
      do column = 1, size(table%tails, 2)
         if (all(table%tails(:, column) == 0)) cycle
         mass = sum(widths*table%peaks(:, column))
         self%is_used = self%is_used .and. widths*table%tails(:, column) &
            <= max(tolerance(settings, cancellation*mass)/4, 2*eps*mass)/count(table%tails(:, column) > 0)
      end do
      do column = 1, size(table%tails, 2)
         associate (it => self%tails(modulo(column - 1, components) + 1))
            it = it + sum(widths*table%tails(:, column), self%is_used)
         end associate
      end do
   end subroutine choose_rows

   !> The least, over the columns, of the geometric mean of |x| under f's mass.
   pure real(wp) function typical_x(table) result(x)
      type(rows), intent(in) :: table
      real(wp), allocatable :: masses(:), octaves(:)
      integer :: column

      allocate (octaves, source=real(exponent(abs(table%edges(1:)) + abs(table%edges(:table%count - 1))) - 2, wp))
      allocate (masses(table%count))
      x = huge(x)
      do column = 1, size(table%peaks, 2)
         masses(:) = widths_of(table)*table%peaks(:, column)
         if (sum(masses) > 0) x = min(x, 2**sum(masses/sum(masses)*octaves))
      end do
   end function typical_x

   !> One step: spreads some rows of a column, or adds its integrals to the sums.
   pure subroutine advance_transform(self, table, w, members, sums, effort)
      type(row_transform), intent(inout) :: self
      type(rows), intent(in) :: table
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      type(answer), intent(inout) :: sums(:, :)  !! component, member
      integer, intent(inout) :: effort
      integer :: first

      if (self%rows_done == 0) call start_spectrum(self%found, table, self%length, self%highest)
      if (self%rows_done < table%count) then
         first = self%rows_done + 1
         self%rows_done = min(self%rows_done + effort_per_step, table%count)
         call spread_rows(self%found, table, self%column, first, self%rows_done, self%is_used)
         effort = effort - (self%rows_done - first)
         return
      end if
      call finish_spectrum(self%found)
      call add_column(self, table, self%column, w, members, sums)
      effort = effort - (self%length + size(self%members))/4
      self%finished = self%column == size(table%peaks, 2)
      self%column = self%column + 1
      self%rows_done = 0
   end subroutine advance_transform

   !> Adds one column's integrals over the used rows, and their rounding.
   pure subroutine add_column(self, table, column, w, members, sums)
      type(row_transform), intent(in) :: self
      type(rows), intent(in) :: table
      integer, intent(in) :: column
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      type(answer), intent(inout) :: sums(:, :)  !! component, member
      !> Of the mass: by the two windows and the FFT between them, before the gain.
      real(wp), parameter :: grid_roundings = 8
      complex(wp) :: unit, integral
      real(wp) :: mass, noise, gain
      integer :: n, term, j

      mass = sum(widths_of(table)*table%peaks(:, column), self%is_used)
      noise = sum(widths_of(table)*table%noises(:, column), self%is_used)
      if (mass > 0) noise = noise + self%length*tiny(mass)
      do term = 1, size(w%coefficients)
         j = findloc(w%powers(:, term), 1, 1)
         unit = w%coefficients(term)*merge(imaginary_unit, (1.0_wp, 0.0_wp), column > size(sums, 1))
         do n = 1, size(self%members)
            associate (it => members(j, self%members(n)), &
                       total => sums(modulo(column - 1, size(sums, 1)) + 1, self%members(n)))
               if (it%kind == kind_sin .and. it%scale == 0) cycle
               call spectrum_at(self%found, table, it%scale, it%scale_low, integral, gain)
               if (it%kind == kind_cos) integral = integral%re
               if (it%kind == kind_sin) integral = integral%im
               total%integral = total%integral + unit*integral
               total%error = total%error + rough_size(unit)*(noise + grid_roundings*eps*gain*mass)
            end associate
         end do
      end do
   end subroutine add_column
end module levin_row_transform
