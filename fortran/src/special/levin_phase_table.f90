!> A phase function as piecewise Chebyshev series, and its evaluation.
!>
!> s       the table's variable; it increases from the start, among the waves, to the end
!> m       the modulus
!> theta   the integral of 1/m from s to the end, plus the end's own phase. It keeps relative accuracy when tiny.
!> psi     the integral of 1/m from the start to s
!> u, v    sqrt(m) sin(theta), the recessive solution, and sqrt(m) cos(theta), a dominant one; u v' - u' v = 1
!>
!> Once theta is negligible, growth panels hold w = u v in the place of m and log(v) in the place of psi,
!> so that nothing overflows.
module levin_phase_table
   use levin_kinds, only: wp, eps, infinity
   use levin_phase_grid, only: grid_size
   use levin_special_math, only: expm1
   implicit none (type, external)
   private
   public :: look_up, table_pairs, pair_at, continued_pair, point_of_phase, modulus_at

   !> The most points that one call of these routines takes.
   integer, parameter, public :: batch = 24
   !> Where a phase is measured from. The nearer origin gives the smaller phase, and so the smaller rounding error.
   integer, parameter, public :: from_end = 1, from_start = 2, from_nearer = 3

   type, public :: table_panel
      !> For each origin, the series of m, and of the mean of 1/m between s and the edge on the origin's side.
      real(wp) :: series(2, grid_size, from_end:from_start)
      real(wp) :: phase(from_end:from_start)  !! at the edge on the origin's side
      real(wp) :: phase_error(from_end:from_start)
      real(wp) :: drift  !! relative error of the phase gathered inside this panel
      real(wp) :: amplitude_error  !! relative
   end type table_panel

   type, public :: phase_table
      integer :: count = 0  !! of panels
      integer :: phase_count = 0  !! the panels after these are growth panels
      real(wp), allocatable :: edge(:)  !! (0:count)
      real(wp), allocatable :: edge_slope(:)  !! (0:count): m', or v'/v from the first growth panel on
      type(table_panel), allocatable :: panel(:)
      real(wp) :: halfway = -infinity  !! the start is the nearer origin below this s
      logical :: ends_out_of_range = .false.  !! past the end u underflows and v overflows
   end type phase_table

   type, public :: table_point
      real(wp) :: modulus, phase
      real(wp) :: amplitude_error  !! relative
      real(wp) :: phase_error  !! absolute
      integer :: origin
      logical :: is_growth
   end type table_point

   !> Two solutions at one point: sine exp(-growth) and cosine exp(growth), that is u and v, or their like with psi.
   type, public :: solution_pair
      real(wp) :: sine, cosine
      real(wp) :: sine_error, cosine_error  !! absolute, on the same scale
      real(wp) :: growth
      integer :: origin
   end type solution_pair

   !> Points summed together, to hide the latency of Clenshaw's recurrence. It divides the batch.
   integer, parameter :: lanes = 4

contains

   !> The table at n points. What one point gets does not depend on the others.
   pure subroutine look_up(table, origin, n, s, points)
      type(phase_table), intent(in) :: table
      integer, intent(in) :: origin
      integer, intent(in) :: n  !! at most the batch
      real(wp), intent(in) :: s(n)  !! within the table
      type(table_point), intent(out) :: points(n)
      real(wp) :: x(batch), sums(2, batch), gathered
      integer :: panel_of(batch), origin_of(batch), i, p

      if (n == 0) return
      p = 1
      do i = 1, n
         if (.not. (s(i) >= table%edge(p - 1) .and. s(i) < table%edge(p))) p = find_panel(table, s(i))
         panel_of(i) = p
         origin_of(i) = origin
         if (origin == from_nearer) origin_of(i) = merge(from_start, from_end, s(i) < table%halfway)
         if (p > table%phase_count) origin_of(i) = from_start
         x(i) = 2*(s(i) - table%edge(p - 1))/(table%edge(p) - table%edge(p - 1)) - 1
      end do
      panel_of(n + 1:) = p
      origin_of(n + 1:) = from_start
      x(n + 1:) = 0
      do i = 1, n, lanes
         call sum_series(table%panel(panel_of(i))%series(:, :, origin_of(i)), &
                         table%panel(panel_of(i + 1))%series(:, :, origin_of(i + 1)), &
                         table%panel(panel_of(i + 2))%series(:, :, origin_of(i + 2)), &
                         table%panel(panel_of(i + 3))%series(:, :, origin_of(i + 3)), &
                         x(i:i + lanes - 1), sums(:, i:i + lanes - 1))
      end do
      do i = 1, n
         p = panel_of(i)
         associate (panel => table%panel(p), point => points(i), side => origin_of(i))
            gathered = sums(2, i)*abs(s(i) - table%edge(merge(p, p - 1, side == from_end)))
            point%modulus = sums(1, i)
            point%phase = panel%phase(side) + gathered
            point%amplitude_error = panel%amplitude_error
            point%phase_error = panel%phase_error(side) + panel%drift*gathered + eps*abs(point%phase) &
                                + panel%amplitude_error*min(1.0_wp, abs(point%phase))
            point%origin = side
            point%is_growth = p > table%phase_count
         end associate
      end do
   end subroutine look_up

   !> Clenshaw's recurrence for two series at each of four points.
   pure subroutine sum_series(first, second, third, fourth, x, sums)
      real(wp), intent(in), dimension(2, grid_size) :: first, second, third, fourth  !! the series of each point
      real(wp), intent(in) :: x(lanes)  !! in [-1, 1]
      real(wp), intent(out) :: sums(2, lanes)
      real(wp) :: even(2, lanes), odd(2, lanes), twice_x(lanes)
      integer :: k

      twice_x = 2*x
      even = 0
      odd = 0
      do k = grid_size, 2, -2
         even(:, 1) = (first(:, k) - even(:, 1)) + twice_x(1)*odd(:, 1)
         even(:, 2) = (second(:, k) - even(:, 2)) + twice_x(2)*odd(:, 2)
         even(:, 3) = (third(:, k) - even(:, 3)) + twice_x(3)*odd(:, 3)
         even(:, 4) = (fourth(:, k) - even(:, 4)) + twice_x(4)*odd(:, 4)
         if (k == 2) exit
         odd(:, 1) = (first(:, k - 1) - odd(:, 1)) + twice_x(1)*even(:, 1)
         odd(:, 2) = (second(:, k - 1) - odd(:, 2)) + twice_x(2)*even(:, 2)
         odd(:, 3) = (third(:, k - 1) - odd(:, 3)) + twice_x(3)*even(:, 3)
         odd(:, 4) = (fourth(:, k - 1) - odd(:, 4)) + twice_x(4)*even(:, 4)
      end do
      sums(:, 1) = first(:, 1) + (x(1)*even(:, 1) - odd(:, 1))
      sums(:, 2) = second(:, 1) + (x(2)*even(:, 2) - odd(:, 2))
      sums(:, 3) = third(:, 1) + (x(3)*even(:, 3) - odd(:, 3))
      sums(:, 4) = fourth(:, 1) + (x(4)*even(:, 4) - odd(:, 4))
   end subroutine sum_series

   pure integer function find_panel(table, s) result(low)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: s
      integer :: high, middle

      low = 1
      high = table%count
      do while (low < high)
         middle = (low + high)/2
         if (s < table%edge(middle)) then
            high = middle
         else
            low = middle + 1
         end if
      end do
   end function find_panel

   !> The two solutions at n points. Past the table's end they are those of the end, or out of range.
   pure subroutine table_pairs(table, origin, s_rounding, n, s, pairs)
      type(phase_table), intent(in) :: table
      integer, intent(in) :: origin
      real(wp), intent(in) :: s_rounding  !! the relative error of s, where it is computed from the argument
      integer, intent(in) :: n  !! at most the batch
      real(wp), intent(in) :: s(n)
      type(solution_pair), intent(out) :: pairs(n)
      type(table_point) :: points(batch)
      real(wp) :: inside(batch), amplitude, shift, scale_error, turn_error
      integer :: i

      inside(:n) = min(s, table%edge(table%count))
      call look_up(table, origin, n, inside, points)
      do i = 1, n
         associate (point => points(i), pair => pairs(i))
            shift = s_rounding*abs(inside(i))/point%modulus
            if (point%is_growth) then
               scale_error = point%phase_error + shift
               pair = solution_pair(point%modulus, 1, point%modulus*scale_error, scale_error, point%phase, from_end)
               if (table%ends_out_of_range .and. s(i) > inside(i)) pair%growth = infinity
            else
               amplitude = sqrt(point%modulus)
               pair%sine = amplitude*sin(point%phase)
               pair%cosine = amplitude*cos(point%phase)
               turn_error = point%phase_error + shift
               ! Where theta is small, the amplitude changes about as fast as log(theta).
               if (point%origin == from_end) shift = shift/point%phase
               scale_error = point%amplitude_error + shift + turn_error**2
               pair%sine_error = min(scale_error*abs(pair%sine) + turn_error*abs(pair%cosine), 2*amplitude)
               pair%cosine_error = min(scale_error*abs(pair%cosine) + turn_error*abs(pair%sine), 2*amplitude)
               pair%growth = 0
               pair%origin = point%origin
            end if
         end associate
      end do
   end subroutine table_pairs

   !> u and v at one point.
   pure type(solution_pair) function pair_at(table, s)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: s
      type(solution_pair) :: pairs(1)

      call table_pairs(table, from_end, 0.0_wp, 1, [s], pairs)
      pair_at = pairs(1)
   end function pair_at

   !> u and v at a distance past a point beyond which the equation is y'' = rate**2 y.
   pure type(solution_pair) function continued_pair(last, rate, distance, distance_error) result(pair)
      type(solution_pair), intent(in) :: last  !! at that point
      real(wp), intent(in) :: rate  !! not negative
      real(wp), intent(in) :: distance  !! may be infinite
      real(wp), intent(in) :: distance_error
      real(wp) :: growth, spread, fading, sine_error

      growth = 0
      if (rate > 0) growth = rate*distance
      spread = distance
      if (growth > eps) spread = -expm1(-2*growth)/(2*rate)
      fading = exp(-2*growth)
      pair = last
      pair%growth = last%growth + growth
      pair%cosine = last%cosine*fading + spread/last%sine
      if (distance == infinity) return
      sine_error = last%sine_error/last%sine + rate*distance_error + eps*(2 + pair%growth)
      pair%sine_error = last%sine*sine_error
      pair%cosine_error = (last%cosine_error + distance_error/last%sine)*fading + pair%cosine*sine_error
   end function continued_pair

   !> The s at which theta falls to a value; the start or the end if it does not pass that value between them.
   pure real(wp) function point_of_phase(table, theta) result(s)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: theta
      !> Newton's method, with m varying at most twentyfold, settles well within this.
      integer, parameter :: max_iterations = 40
      type(table_point) :: point(1)
      real(wp) :: next
      integer :: p, iteration

      s = table%edge(table%phase_count)
      p = findloc(table%panel(:table%phase_count)%phase(from_end) < theta, .true., 1)
      if (p == 0) return
      s = table%edge(p - 1)
      do iteration = 1, max_iterations
         call look_up(table, from_end, 1, [s], point)
         next = s + (point(1)%phase - theta)*point(1)%modulus
         next = min(max(next, (s + table%edge(p - 1))/2), (s + table%edge(p))/2)
         if (next == s .or. abs(point(1)%phase - theta) <= point(1)%phase_error) return
         s = next
      end do
   end function point_of_phase

   !> m, which is also the length over which the phase gains a radian.
   pure real(wp) function modulus_at(table, s)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: s
      type(table_point) :: point(1)

      call look_up(table, from_end, 1, [s], point)
      modulus_at = point(1)%modulus
   end function modulus_at
end module levin_phase_table
