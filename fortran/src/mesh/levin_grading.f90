!> Plans, from a panel's interpolants, the whole graded mesh that a stationary point or a turning point needs.
!> Cuts are given as t in (-1, 1).
module levin_grading
   use levin_kinds, only: wp
   use levin_chebyshev, only: k, node
   use levin_gauss, only: rule_count
   use levin_profile, only: profile
   use levin_quadrature, only: highest_gauss_rate
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: grade_stationary_points, find_crossing

   !> Distances tried from each centre, each 1/sqrt(2) of the last. Anything finer waits for new samples, since an
   !> interpolant from a wide panel carries that panel's rounding.
   integer, parameter :: steps = 32
   integer, parameter, public :: most_graded_cuts = k*(steps + 1)
   integer :: i
   real(wp), parameter :: shrinking(0:steps - 1) = [(2.0_wp**(-i/2.0_wp), i=0, steps - 1)]
   real(wp), parameter :: even(steps) = [(real(i, wp)/(steps - 1), i=0, steps - 1)]
   real(wp), parameter :: gauss_rate = highest_gauss_rate(rule_count)
   !> Each pass narrows a bracket some fifteenfold, so these reach below the finest of the distances.
   integer, parameter :: most_passes = 6

contains

   !> Cuts at each point where the phase is slowest, and geometrically away from it.
   pure subroutine grade_stationary_points(it, simd, count, cuts)
      type(wave), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      integer, intent(out) :: count
      real(wp), intent(out) :: cuts(most_graded_cuts)  !! in no order
      real(wp), parameter :: least_dip = 3  ! a rate within this factor of the fastest needs no grading
      real(wp) :: rate(0:k - 1), speeds(0:k + 1), centres(0:k + 1), lowest, highest, border
      integer :: j, n
      logical :: no_minimum, shallow

      call simd%slope_of_series(it%degree, it%phase, speeds(1:k), lowest, highest)
      speeds = [huge(lowest), abs(speeds(1:k)), huge(lowest)]
      rate = derivative_series(it%phase)
      n = 0
      do j = 1, k
         no_minimum = speeds(j) > speeds(j - 1) .or. speeds(j) >= speeds(j + 1)
         shallow = speeds(j) > max(highest, -lowest)/least_dip
         if (no_minimum .or. shallow) cycle
         n = n + 1
         centres(n) = slowest_point(simd, it%degree - 1, rate, node(max(j - 1, 1)), node(min(j + 1, k)))
      end do

      count = 0
      do j = 1, n
         if (abs(centres(j)) < 1) call add(count, cuts, centres(j))
         border = -1
         if (j > 1) border = (centres(j - 1) + centres(j))/2
         call grade_side(simd, it%degree - 1, rate, centres(j), border, count, cuts)
         border = 1
         if (j < n) border = (centres(j) + centres(j + 1))/2
         call grade_side(simd, it%degree - 1, rate, centres(j), border, count, cuts)
         if (j < n) call add(count, cuts, border)
      end do
   end subroutine grade_stationary_points

   pure function derivative_series(series) result(slope)
      real(wp), intent(in) :: series(0:k - 1)
      real(wp) :: slope(0:k - 1)
      integer :: j

      slope(k - 1) = 0
      slope(k - 2) = 2*(k - 1)*series(k - 1)
      do j = k - 3, 0, -1
         slope(j) = slope(j + 2) + 2*(j + 1)*series(j + 1)
      end do
      slope(0) = slope(0)/2
   end function derivative_series

   !> Narrows a bracket on the least |rate| until the phase is flat across it. An edge that near is taken instead.
   pure real(wp) function slowest_point(simd, degree, rate, left, right) result(centre)
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: degree
      real(wp), intent(in) :: rate(0:k - 1), left, right
      real(wp), parameter :: flat_turn = gauss_rate/4  ! a bracket that turns less fits well inside one Gauss panel
      real(wp), parameter :: level_ratio = 1.2_wp  ! a rate that varies less has no sharper minimum to find
      real(wp) :: bracket(2), t(steps), speeds(steps), fastest
      integer :: pass, best
      logical :: found

      bracket = [left, right]
      do pass = 1, most_passes
         t = bracket(1) + (bracket(2) - bracket(1))*even
         call simd%interpolate(degree, rate, steps, t, speeds)
         speeds = abs(speeds)
         best = minloc(speeds, 1)
         centre = t(best)
         fastest = max(speeds(1), speeds(steps))
         found = fastest*(bracket(2) - bracket(1)) < flat_turn .or. fastest < level_ratio*speeds(best)
         if (found) exit
         bracket = [t(max(best - 1, 1)), t(min(best + 1, steps))]
      end do
      if (bracket(1) == -1) centre = -1
      if (bracket(2) >= 1 - epsilon(centre)) centre = 1
   end function slowest_point

   !> Works inwards from the border, so that integrals at different scales share their outer panels.
   pure subroutine grade_side(simd, degree, rate, centre, border, count, cuts)
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: degree
      real(wp), intent(in) :: rate(0:k - 1), centre, border
      integer, intent(inout) :: count
      real(wp), intent(inout) :: cuts(:)
      !> How much the rate may change over a panel of two steps and of three, for 1/rate to stay resolved.
      real(wp), parameter :: largest_change(2:3) = [17.0_wp, 3.3_wp]
      real(wp) :: t(0:steps - 1), speeds(0:steps - 1)
      integer :: inner, now, stride
      logical :: fits_gauss, levels_off

      if (border == centre) return
      t = centre + (border - centre)*shrinking
      t(steps - 1) = centre
      call simd%interpolate(degree, rate, steps, t, speeds)
      speeds = abs(speeds)
      do inner = 0, steps - 3
         fits_gauss = speeds(inner)*abs(t(inner) - centre)/2 <= gauss_rate
         levels_off = speeds(inner) <= 2*speeds(steps - 1)
         if (fits_gauss .or. levels_off) exit
      end do
      now = 0
      do while (now < inner)
         do stride = ubound(largest_change, 1), lbound(largest_change, 1), -1
            if (now + stride > inner) cycle
            if (speeds(now) <= largest_change(stride)*speeds(now + stride)) exit
         end do
         now = now + stride
         call add(count, cuts, t(now))
      end do
   end subroutine grade_side

   pure subroutine add(count, cuts, cut)
      integer, intent(inout) :: count
      real(wp), intent(inout) :: cuts(:)
      real(wp), intent(in) :: cut

      count = min(count + 1, size(cuts))
      cuts(count) = cut
   end subroutine add

   !> Where, between nodes j and j + 1, g equals `level`; and how far from there it has moved by `change`.
   pure subroutine find_crossing(g, simd, j, level, change, centre, radius)
      type(profile), intent(in) :: g
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: j
      real(wp), intent(in) :: level, change
      real(wp), intent(out) :: centre, radius
      real(wp) :: bracket(2), t(steps), gaps(steps), other_side(steps)
      integer :: pass, best

      bracket = node(j:j + 1)
      do pass = 1, most_passes
         t = bracket(1) + (bracket(2) - bracket(1))*even
         call simd%interpolate(g%degree, g%coefficients, steps, t, gaps)
         best = minloc(abs(gaps - level), 1)
         centre = t(best)
         if (abs(gaps(steps) - gaps(1)) < change) exit
         bracket = [t(max(best - 1, 1)), t(min(best + 1, steps))]
      end do
      call simd%interpolate(g%degree, g%coefficients, steps, max(centre - shrinking**2, -1.0_wp), gaps)
      call simd%interpolate(g%degree, g%coefficients, steps, min(centre + shrinking**2, 1.0_wp), other_side)
      best = findloc(max(abs(gaps - level), abs(other_side - level)) <= change, .true., 1)
      radius = shrinking(merge(best, steps, best > 0) - 1)**2
   end subroutine find_crossing
end module levin_grading
