!> A real function on one cell: its Chebyshev series in both directions, and what the series' tails say about it.
!>
!> Each of the 24 lines of nodes in each direction is judged as a panel is, and the worst line speaks for the cell.
module levin_plane_surface
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, middle, node, mean_weight
   use levin_floats, only: is_finite
   use levin_profile, only: profile, describe, probe_allowances, probe_noises
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: describe_surface, series_along, worst_probe, is_wavy

   integer, parameter, public :: cell_nodes = k*k
   real(wp), parameter :: inverse_gap(k - 1) = 1/(node(2:) - node(:k - 1))

   type, public :: surface
      real(wp) :: values(k, k)
      real(wp) :: series(0:k - 1, 0:k - 1)  !! of the values less `centre`; zero past `degree`
      real(wp) :: centre
      real(wp) :: peak, mean  !! of the absolute values
      real(wp) :: noise, allowance  !! as in a profile
      real(wp) :: tail(2)  !! in each direction
      integer :: degree(2)
      logical :: finite  !! else nothing is known but the values and the peak, in which the others count as 0
      logical :: spiky  !! on some line
      logical :: rough  !! every line that has a tail may be only noisy
   end type surface

contains

   pure subroutine describe_surface(self, simd, values, offsets, known_noise, typical)
      type(surface), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: values(k, k)
      real(wp), intent(in) :: offsets(2)  !! rounding a node moves it by this many roundings of the half-width
      real(wp), intent(in) :: known_noise
      real(wp), intent(in), optional :: typical  !! given for a phase: its size elsewhere
      !> A filled gap flattens the tail of a singularity, while x**(-0.97) hides ten times its nodes' mass beside it.
      real(wp), parameter :: hidden_by_gap = 32
      real(wp) :: lines(0:k - 1, k), slopes(2), spread, noise
      logical :: has_gaps

      self%values = values
      call measure(self, slopes, spread)
      has_gaps = .not. self%finite
      if (has_gaps) call mend(self, slopes, spread)
      self%centre = self%values(middle, middle)
      self%noise = eps/3*self%peak
      self%allowance = self%noise
      self%tail = 0
      self%degree = 0
      self%spiky = .false.
      self%rough = .true.
      self%series = 0
      if (spread == 0 .or. .not. self%finite) return
      noise = known_noise + rounding_of(self%peak, spread, sum(offsets*slopes))
      call judge_lines(self, simd, 2, noise, lines, typical)
      call judge_lines(self, simd, 1, noise, lines, typical)
      if (has_gaps) self%tail = hidden_by_gap*self%tail
      call take_series(self, simd, lines)
   end subroutine describe_surface

   !> A line has the rounding of the whole cell, though it may itself be small or level.
   pure real(wp) function rounding_of(peak, spread, moved)
      real(wp), intent(in) :: peak, spread
      real(wp), intent(in) :: moved  !! the change in a value from moving its node by a rounding, over eps
      !> Rounded nodes explain no more than this share of the spread, or a jump would pass for noise.
      real(wp), parameter :: node_share = 1.0e-4_wp
      rounding_of = 2*eps*peak + min(eps*moved, node_share*spread)
   end function rounding_of

   pure subroutine measure(self, slopes, spread)
      type(surface), intent(inout) :: self
      real(wp), intent(out) :: slopes(2), spread
      real(wp), dimension(k) :: lowest, highest, means, across
      real(wp) :: along(k - 1)
      integer :: j

      lowest = self%values(:, 1)
      highest = lowest
      means = 0
      along = 0
      across = 0
      do j = 1, k
         associate (line => self%values(:, j))
            lowest = min(lowest, line)
            highest = max(highest, line)
            means = means + mean_weight(j)*abs(line)
            along = max(along, abs(line(2:) - line(:k - 1)))
         end associate
      end do
      do j = 2, k
         across = max(across, abs(self%values(:, j) - self%values(:, j - 1))*inverse_gap(j - 1))
      end do
      self%mean = sum(mean_weight*means)
      self%peak = max(maxval(highest), -minval(lowest))
      slopes = [maxval(along*inverse_gap), maxval(across)]
      spread = maxval(highest) - minval(lowest)
      self%finite = is_finite(self%mean + spread)
   end subroutine measure

   !> Fills each lone gap in a line with the value that leaves the line no term of the highest degree. That is the limit
   !> of a removable 0/0, and leaves a singularity its tail.
   pure subroutine mend(self, slopes, spread)
      type(surface), intent(inout) :: self
      real(wp), intent(out) :: slopes(2), spread
      integer :: j, pass
      real(wp), parameter :: top_term(k) = [-0.5_wp, (real((-1)**j, wp), j=2, k - 1), 0.5_wp]
      integer :: gap
      logical :: is_whole

      do pass = 1, 4
         do j = 1, k
            if (count(.not. is_finite(self%values(:, j))) /= 1) cycle
            gap = findloc(is_finite(self%values(:, j)), .false., 1)
            self%values(gap, j) = 0
            self%values(gap, j) = -sum(top_term*self%values(:, j))/top_term(gap)
         end do
         self%values = transpose(self%values)
      end do
      is_whole = all(is_finite(self%values))
      where (.not. is_finite(self%values)) self%values = 0
      call measure(self, slopes, spread)
      self%finite = self%finite .and. is_whole
   end subroutine mend

   pure subroutine judge_lines(self, simd, direction, known_noise, lines, typical)
      type(surface), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: direction
      real(wp), intent(in) :: known_noise
      real(wp), intent(out) :: lines(0:k - 1, k)  !! the series of each
      real(wp), intent(in), optional :: typical
      type(profile) :: line
      integer :: j

      do j = 1, k
         if (direction == 1) then
            line%values = self%values(:, j)
         else
            line%values = self%values(j, :)
         end if
         call describe(line, simd, 0.0_wp, known_noise, typical, present(typical))
         lines(:, j) = line%coefficients
         self%tail(direction) = max(self%tail(direction), line%tail)
         self%noise = max(self%noise, line%noise)
         self%allowance = max(self%allowance, line%allowance)
         self%finite = self%finite .and. line%finite
         self%spiky = self%spiky .or. line%spiky
         self%rough = self%rough .and. (line%rough .or. line%tail == 0)
      end do
   end subroutine judge_lines

   !> From the series of the lines in the first direction. Rows and columns of mere noise at its end are dropped.
   pure subroutine take_series(self, simd, lines)
      type(surface), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: lines(0:k - 1, k)
      real(wp) :: row(k), terms(0:k - 1), largest(0:k - 1), unused(4)
      integer :: j

      largest = 0
      do j = k - 1, 0, -1
         row = lines(j, :)
         if (j == 0) row = row - self%centre
         if (all(row == 0)) cycle
         call simd%transform(row, terms, unused(1), unused(2), unused(3), unused(4))
         terms(0) = terms(0) + row(middle)
         if (j > self%degree(1)) then
            if (all(abs(terms) <= self%noise/2)) cycle
            self%degree(1) = j
         end if
         self%series(j, :) = terms
         largest = max(largest, abs(terms))
      end do
      self%degree(2) = max(findloc(largest > self%noise/2, .true., 1, back=.true.) - 1, 0)
      self%series(:, self%degree(2) + 1:) = 0
   end subroutine take_series

   !> The series in one direction, on each line of nodes.
   pure function series_along(simd, series, degree, direction) result(lines)
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: series(0:k - 1, 0:k - 1)
      integer, intent(in) :: degree(2), direction
      real(wp) :: lines(0:k - 1, k), terms(0:k - 1), values(k)
      integer :: j

      lines = 0
      do j = 0, degree(direction)
         if (direction == 1) then
            terms = series(j, :)
         else
            terms = series(:, j)
         end if
         call simd%interpolate(degree(3 - direction), terms, k, node, values)
         lines(j, :) = values
      end do
   end function series_along

   !> By how much more a probe lies off the series than the tails and the noise explain.
   pure subroutine worst_probe(self, simd, places, samples, worst, excess)
      type(surface), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in), contiguous :: places(:, :)  !! probe, direction; from -1 to 1
      real(wp), intent(in) :: samples(:)
      integer, intent(out) :: worst
      real(wp), intent(out) :: excess
      integer, parameter :: batch = 512  ! stays in the cache
      real(wp) :: misses(batch), largest
      integer :: degrees(0:k - 1), j, done, n

      do j = 0, self%degree(2)
         degrees(j) = max(findloc(abs(self%series(:, j)) > self%noise/k, .true., 1, back=.true.) - 1, 0)
      end do
      worst = 1
      largest = 0
      do done = 0, size(samples) - 1, batch
         n = min(batch, size(samples) - done)
         call sum_series(self, simd, degrees, n, places(done + 1:done + n, 1), places(done + 1:done + n, 2), misses)
         misses(:n) = abs((samples(done + 1:done + n) - self%centre) - misses(:n))
         do j = 1, n
            if (misses(j) <= largest) cycle
            ! A probe without a value is as bad as one far off.
            if (.not. misses(j) <= huge(largest)) misses(j) = max(self%peak + tiny(largest), largest)
            largest = misses(j)
            worst = done + j
         end do
      end do
      excess = max(largest - probe_allowances*(self%allowance + sum(self%tail)) - probe_noises*self%noise, 0.0_wp)
   end subroutine worst_probe

   pure subroutine sum_series(self, simd, degrees, n, s, t, values)
      type(surface), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: degrees(0:k - 1), n  !! of each column of the series; and the number of points
      real(wp), intent(in) :: s(n), t(n)
      real(wp), intent(out) :: values(n)
      real(wp) :: sums(n, 0:1)
      integer :: j

      sums = 0
      do j = self%degree(2), 0, -1
         call simd%interpolate(degrees(j), self%series(:, j), n, s, values)
         associate (next => sums(:, mod(j, 2)), last => sums(:, 1 - mod(j, 2)))
            next = (values - next) + merge(2, 1, j > 0)*t*last
         end associate
      end do
      values = sums(:, 0)
   end subroutine sum_series

   !> Whether the values go up and down too often to be a few jumps or peaks, and do so over most of the cell.
   pure logical function is_wavy(self)
      type(surface), intent(in) :: self
      integer, parameter :: least_turns = 6
      real(wp), parameter :: least_swing = 1.0e-6_wp  ! of the peak; noise is smaller
      real(wp) :: steps(k - 1, 2)
      integer :: j, direction, lines(2)

      lines = 0
      do j = 1, k
         steps(:, 1) = self%values(2:, j) - self%values(:k - 1, j)
         steps(:, 2) = self%values(j, 2:) - self%values(j, :k - 1)
         where (abs(steps) <= least_swing*self%peak) steps = 0
         do direction = 1, 2
            associate (before => steps(:k - 2, direction), after => steps(2:, direction))
               if (count((before > 0 .and. after < 0) .or. (before < 0 .and. after > 0)) >= least_turns) then
                  lines(direction) = lines(direction) + 1
               end if
            end associate
         end do
      end do
      is_wavy = maxval(lines) >= k/4
   end function is_wavy
end module levin_plane_surface
