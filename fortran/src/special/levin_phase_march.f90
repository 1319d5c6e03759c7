!> Builds a phase table by marching y'' + q(s) y = 0 from the waves towards the end, panel by panel.
!> The symbols are those of levin_phase_table and levin_phase_panel.
module levin_phase_march
   use levin_kinds, only: wp, eps, infinity
   use levin_status, only: levin_success, levin_panel_limit
   use levin_phase_grid, only: grid_size, node, quadrature_weight, chebyshev_series, mean_series, chebyshev_tail, &
                               series_value
   use levin_phase_panel, only: panel_solution, solve_oscillatory, solve_directly, solve_growth, solve_product
   use levin_phase_table, only: phase_table, table_panel, from_end, from_start, point_of_phase
   implicit none (type, external)
   private
   public :: march, find_slow_modulus

   !> The coefficient q of an equation.
   type, abstract, public :: coefficient
   contains
      procedure(sample_coefficient), deferred :: sample
   end type coefficient

   abstract interface
      !> q on the panel from a to b. Forming each node as an offset from a avoids cancellation at a turning point.
      pure subroutine sample_coefficient(self, a, b, q, noise)
         import :: coefficient, wp, grid_size
         implicit none (type, external)
         class(coefficient), intent(in) :: self
         real(wp), intent(in) :: a, b
         real(wp), intent(out) :: q(grid_size)  !! at a + (b - a) node
         real(wp), intent(out) :: noise  !! absolute error of q, beyond the rounding of its value
      end subroutine sample_coefficient
   end interface

   type, public :: march_plan
      real(wp) :: start, modulus, slope  !! the first s, and m and m' there
      real(wp), allocatable :: stops(:)  !! ascending s that no panel may straddle; the last is the end
      real(wp) :: end_decay = 0  !! -u'/u at the end
      real(wp) :: max_growth = infinity  !! stop once log(v) passes this
      real(wp) :: barrier = -infinity  !! q <= 0 from here on, wherever m grows large
      logical :: may_stop = .false.  !! stop short where m has ceased to vary slowly, so that another table takes over
   end type march_plan

   !> For functions of unit size: exp(-800) underflows, and exp(800) overflows even times the sine of a rounding error.
   real(wp), parameter, public :: out_of_range_growth = 800

   integer, parameter :: oscillatory = 1, direct = 2, growing = 3

   type :: marched_panel
      real(wp) :: a, b
      integer :: method
      type(panel_solution) :: solution
      real(wp) :: product(grid_size)  !! w, on a growth panel
      real(wp) :: largest_q, noise
      real(wp) :: mismatch  !! between an oscillatory panel and the values that reached it
   end type marched_panel

   !> With fewer radians the grid nearly resolves the waves, and collocation no longer singles out the slow solution.
   real(wp), parameter :: min_oscillatory_radians = 40
   !> The same for w, which has twice as many e-foldings.
   real(wp), parameter :: min_stiff_foldings = 50
   !> The grid resolves a wave of this many radians to rounding.
   real(wp), parameter :: max_direct_radians = 7
   !> With this many e-foldings of y, m stays within the ratio that a panel allows.
   real(wp), parameter :: max_direct_foldings = 1.4_wp
   !> The smallest relative tail that rounding in the solvers reliably lets a series reach.
   real(wp), parameter :: tail_tolerance = 8*eps
   !> Rounding alone stays well below this jump in m or m' between panels; more is a reflected wave.
   real(wp), parameter :: max_mismatch = 3e-13_wp
   !> theta is about 1/m', so past this m' the dominant solution is sqrt(m) to rounding.
   real(wp), parameter :: growth_slope = 1e9_wp
   !> A slowly varying m has |m'| of order one at most where q > 0.
   real(wp), parameter :: erratic_slope = 100
   !> A run of direct panels looks this often for a way back to long ones.
   integer, parameter :: retry_period = 4
   !> The special functions take a few hundred attempts at most; this bounds the time and memory spent on a hopeless q.
   integer, parameter :: max_attempts = 50000

contains

   !> The table ends short of the plan's end if it reaches max_growth, or stops as may_stop allows.
   subroutine march(equation, plan, table, status)
      class(coefficient), intent(in) :: equation
      type(march_plan), intent(in) :: plan
      type(phase_table), intent(out) :: table
      integer, intent(out) :: status
      type(marched_panel), allocatable :: panels(:)
      real(wp) :: end_decay, q(grid_size), noise
      integer :: count

      allocate (panels(64))
      call march_outward(equation, plan, panels, count, table%ends_out_of_range, status)
      if (status /= levin_success .or. count == 0) return
      end_decay = plan%end_decay
      if (panels(count)%b < plan%stops(size(plan%stops))) then
         call equation%sample(panels(count)%a, panels(count)%b, q, noise)
         end_decay = sqrt(max(-q(grid_size), 0.0_wp))
      end if
      call march_product_back(end_decay, panels, count, status)
      if (status == levin_success) call tabulate(panels(:count), end_decay, table)
   end subroutine march

   !> m and m' of the slowly varying phase function at the plan's start, if a long enough panel begins there.
   subroutine find_slow_modulus(equation, plan, found)
      class(coefficient), intent(in) :: equation
      type(march_plan), intent(inout) :: plan
      logical, intent(out) :: found
      type(panel_solution) :: solution
      real(wp) :: q(grid_size), noise, b, h

      found = .false.
      b = plan%stops(1)
      do while (b > plan%start .and. .not. found)
         h = b - plan%start
         call equation%sample(plan%start, b, q, noise)
         if (.not. h*sqrt(max(maxval(q), 0.0_wp)) > min_oscillatory_radians) return
         call try_oscillatory(h, q, noise, solution, found)
         b = min(plan%start + h/2, nearest(b, -1.0_wp))
      end do
      if (.not. found) return
      plan%modulus = solution%values(1)
      plan%slope = solution%first_slope
   end subroutine find_slow_modulus

   subroutine try_oscillatory(h, q, noise, solution, accepted)
      real(wp), intent(in) :: h, q(grid_size), noise
      type(panel_solution), intent(out) :: solution
      logical, intent(out) :: accepted
      real(wp) :: first_guess(grid_size)

      accepted = h*sqrt(max(minval(q), 0.0_wp)) > min_oscillatory_radians
      if (.not. accepted) return
      first_guess = 1/sqrt(q)
      accepted = chebyshev_tail(first_guess) <= tolerance(h, q, noise)*maxval(first_guess)
      if (.not. accepted) return
      solution = solve_oscillatory(h, q)
      accepted = solution%tail <= tolerance(h, q, noise)
   end subroutine try_oscillatory

   !> No series can be cleaner than the q it is made from.
   pure real(wp) function tolerance(h, q, noise)
      real(wp), intent(in) :: h, q(grid_size), noise

      tolerance = tail_tolerance + 2*h*(h*noise)/(1 + h*(h*minval(abs(q))))
   end function tolerance

   subroutine march_outward(equation, plan, panels, count, out_of_range, status)
      class(coefficient), intent(in) :: equation
      type(march_plan), intent(in) :: plan
      type(marched_panel), allocatable, intent(inout) :: panels(:)
      integer, intent(out) :: count
      logical, intent(out) :: out_of_range  !! max_growth was reached
      integer, intent(out) :: status
      type(marched_panel) :: next
      real(wp) :: q(grid_size), h, m, slope, growth  ! on growth panels the slope is r
      integer :: attempt, stop_index, direct_run
      logical :: accepted, is_growing

      status = levin_success
      out_of_range = .false.
      is_growing = .false.
      count = 0
      direct_run = 0
      stop_index = 1
      next%a = plan%start
      m = plan%modulus
      slope = plan%slope
      growth = 0
      h = infinity
      do attempt = 1, max_attempts
         if (next%a >= plan%stops(stop_index)) then
            if (stop_index == size(plan%stops)) return
            stop_index = stop_index + 1
            h = infinity
         end if
         next%b = min(next%a + h, plan%stops(stop_index))
         h = next%b - next%a
         if (.not. h > 0) exit
         call equation%sample(next%a, next%b, q, next%noise)
         next%largest_q = maxval(abs(q))
         next%mismatch = 0
         if (is_growing) then
            next%method = growing
            next%solution = solve_growth(h, q, slope)
            accepted = next%solution%tail <= tolerance(h, q, next%noise)
         else if (h*sqrt(next%largest_q) > min_oscillatory_radians) then
            next%method = oscillatory
            call try_oscillatory(h, q, next%noise, next%solution, accepted)
            if (accepted) then
               next%mismatch = abs(next%solution%values(1)/m - 1) + abs(next%solution%first_slope - slope)
               accepted = next%mismatch <= max_mismatch + 16*tolerance(h, q, next%noise)
               if (plan%may_stop .and. .not. accepted) return
            end if
         else if (h > longest_direct_step(q)) then
            ! The margin keeps the slightly different nodes of the shorter panel from failing the same test.
            h = min(max(0.9_wp*longest_direct_step(q), h/4), nearest(next%b, -1.0_wp) - next%a)
            cycle
         else
            next%method = direct
            next%solution = solve_directly(h, q, m, slope)
            accepted = next%solution%tail <= tolerance(h, q, next%noise)
         end if
         if (.not. accepted) then
            h = min(h/2, nearest(next%b, -1.0_wp) - next%a)
            cycle
         end if

         call append(panels, count, next)
         next%a = next%b
         if (is_growing) then
            slope = next%solution%values(grid_size)
            growth = growth + h*sum(quadrature_weight*next%solution%values)
            out_of_range = growth > plan%max_growth
            if (out_of_range) return
         else
            m = next%solution%values(grid_size)
            slope = next%solution%last_slope
            if (plan%may_stop .and. q(grid_size) > 0 .and. abs(slope) > erratic_slope) return
            is_growing = slope > growth_slope .and. next%a >= plan%barrier
            if (is_growing) then
               slope = slope/(2*m)
               growth = log(m)/2
               h = 4*h
            end if
         end if
         h = 2*h
         direct_run = merge(direct_run + 1, 0, next%method == direct .and. q(grid_size) > 0)
         if (direct_run == retry_period) then
            direct_run = 0
            h = max(h, 1.5_wp*min_oscillatory_radians/sqrt(q(grid_size)))
         end if
      end do
      status = levin_panel_limit
   end subroutine march_outward

   pure real(wp) function longest_direct_step(q)
      real(wp), intent(in) :: q(grid_size)

      longest_direct_step = 1/sqrt(max(maxval(q)/max_direct_radians**2, -minval(q)/max_direct_foldings**2, tiny(q)))
   end function longest_direct_step

   !> Finds w on the growth panels, from the end inwards, and splits those on which it is rougher than r.
   subroutine march_product_back(end_decay, panels, count, status)
      real(wp), intent(in) :: end_decay
      type(marched_panel), allocatable, intent(inout) :: panels(:)
      integer, intent(inout) :: count
      integer, intent(out) :: status
      type(marched_panel), allocatable :: finished(:)
      type(marched_panel) :: last
      type(panel_solution) :: product
      real(wp) :: h, series(grid_size), middle, share
      integer :: attempt, finished_count, i

      allocate (finished(16))
      finished_count = 0
      status = levin_panel_limit
      do attempt = 1, max_attempts
         last = panels(count)
         if (last%method /= growing) exit
         h = last%b - last%a
         associate (r => last%solution%values)
            if (finished_count > 0) then
               product = solve_product(h, r, finished(finished_count)%product(1))
            else if (h*minval(r) > min_stiff_foldings) then
               product = solve_product(h, r)
            else
               product = solve_product(h, r, 1/(r(grid_size) + end_decay))
            end if
            if (product%tail <= 2*tolerance(h, r**2, last%noise)) then
               last%product = product%values
               last%solution%tail = max(last%solution%tail, product%tail)
               call append(finished, finished_count, last)
               count = count - 1
               cycle
            end if
            series = chebyshev_series(r)
         end associate
         middle = last%a + h/2
         if (middle <= last%a .or. middle >= last%b) return
         share = (middle - last%a)/h
         panels(count)%b = middle
         panels(count)%solution%values = series_value(series, share*node)
         last%a = middle
         last%solution%values = series_value(series, share + (1 - share)*node)
         call append(panels, count, last)
      end do
      if (attempt > max_attempts) return
      do i = finished_count, 1, -1
         call append(panels, count, finished(i))
      end do
      status = levin_success
   end subroutine march_product_back

   pure subroutine append(panels, count, next)
      type(marched_panel), allocatable, intent(inout) :: panels(:)
      integer, intent(inout) :: count
      type(marched_panel), intent(in) :: next
      type(marched_panel), allocatable :: larger(:)

      if (count == size(panels)) then
         allocate (larger(2*count))
         larger(:count) = panels
         call move_alloc(larger, panels)
      end if
      count = count + 1
      panels(count) = next
   end subroutine append

   !> Turns the marched values into series, phases and error bounds.
   subroutine tabulate(panels, end_decay, table)
      type(marched_panel), intent(in) :: panels(:)
      real(wp), intent(in) :: end_decay
      type(phase_table), intent(inout) :: table
      real(wp) :: gain(size(panels)), end_phase, cancellation
      integer :: p, last

      table%count = size(panels)
      last = count(panels%method /= growing)
      table%phase_count = last
      allocate (table%edge(0:table%count), table%edge_slope(0:table%count), table%panel(table%count))
      table%edge(0) = panels(1)%a
      table%edge(1:) = panels%b
      do p = 1, table%count
         call fill_series(panels(p), table%panel(p), gain(p))
         table%edge_slope(p - 1:p) = [panels(p)%solution%first_slope, panels(p)%solution%last_slope]
         if (p > last) table%edge_slope(p - 1:p) = panels(p)%solution%values([1, grid_size])
      end do

      associate (m => panels(last)%solution%values(grid_size), slope => panels(last)%solution%last_slope)
         if (last < table%count) then
            end_phase = panels(last + 1)%product(1)/m
            cancellation = 1
         else
            end_phase = atan2(1.0_wp, slope/2 + m*end_decay)
            cancellation = 1 + (abs(slope)/2 + m*end_decay)*min(end_phase, 1.0_wp)
         end if
         table%panel(last:1:-1)%phase(from_end) = running_sums(end_phase, gain(last:1:-1))
         table%panel(:last)%phase(from_start) = running_sums(0.0_wp, gain(:last))
         table%panel(last + 1:)%phase(from_start) = running_sums(log(m)/2, gain(last + 1:))
         table%panel(last + 1:)%phase(from_end) = 0
      end associate
      call bound_errors(panels, gain, 4*eps*cancellation*min(end_phase, 1.0_wp), table)
      table%halfway = point_of_phase(table, (table%panel(1)%phase(from_end) + gain(1))/2)
   end subroutine tabulate

   pure subroutine fill_series(marched, panel, gain)
      type(marched_panel), intent(in) :: marched
      type(table_panel), intent(out) :: panel
      real(wp), intent(out) :: gain  !! of psi or log(v) across the panel
      real(wp) :: rate(grid_size)

      if (marched%method == growing) then
         rate = marched%solution%values
         panel%series(1, :, from_start) = chebyshev_series(marched%product)
      else
         rate = 1/marched%solution%values
         panel%series(1, :, from_start) = chebyshev_series(marched%solution%values)
      end if
      panel%series(2, :, from_start) = mean_series(rate)
      panel%series(1, :, from_end) = panel%series(1, :, from_start)
      rate = rate(grid_size:1:-1)
      panel%series(2, :, from_end) = mean_series(rate)
      panel%series(2, 2::2, from_end) = -panel%series(2, 2::2, from_end)
      gain = (marched%b - marched%a)*sum(panel%series(2, grid_size:1:-1, from_start))
   end subroutine fill_series

   !> first plus the terms before each one, by compensated summation.
   pure function running_sums(first, terms) result(sums)
      real(wp), intent(in) :: first, terms(:)
      real(wp) :: sums(size(terms))
      real(wp) :: total, lost, term
      integer :: i

      total = first
      lost = 0
      do i = 1, size(terms)
         sums(i) = total
         term = terms(i) + lost
         total = sums(i) + term
         lost = term - (total - sums(i))
      end do
   end function running_sums

   !> A change dq of q over ds moves the phase, and the relative amplitude after it, by up to dq m min(theta, 1) ds.
   !> Rounding acts like such a change. Its shares from different panels are independent, and add in squares.
   pure subroutine bound_errors(panels, gain, end_error, table)
      type(marched_panel), intent(in) :: panels(:)
      real(wp), intent(in) :: gain(:)
      real(wp), intent(in) :: end_error  !! of theta at the last panel that has one
      type(phase_table), intent(inout) :: table
      !> Relative error of a gathered phase: rounding in q, its root, the series and their sum.
      real(wp), parameter :: base_drift = 2.5_wp*eps
      !> Relative error of the first m, of summing a series, and of the square root, sine and weights after it.
      real(wp), parameter :: base_error = 6*eps
      !> Differentiation at a panel's edge multiplies rounding by about this, over the radians in the panel.
      real(wp), parameter :: edge_gain = 500
      !> Relative noise in q below this is the rounding of a smooth function, and not part of the equation.
      real(wp), parameter :: least_roughness = 100*eps
      real(wp) :: squares, carried, local, h, m, exposure, noise_shift, error, disturbance(size(panels))
      integer :: p, last

      last = table%phase_count
      squares = 0
      carried = 0
      disturbance = 0
      do p = 1, table%count
         associate (marched => panels(p), values => panels(p)%solution%values, panel => table%panel(p))
            h = marched%b - marched%a
            local = eps*maxval(values)/minval(values)/2 + 2*marched%solution%tail
            panel%drift = base_drift + local/4
            select case (marched%method)
            case (oscillatory)
               noise_shift = marched%noise*maxval(values)**2
               local = local + (eps + noise_shift)*(1 + edge_gain/gain(p))
               squares = squares + marched%mismatch**2
               panel%drift = panel%drift + noise_shift/2
               ! Roughness in step with the waves would reflect this much of them.
               if (noise_shift > least_roughness) carried = carried + noise_shift*gain(p)/4
               panel%amplitude_error = base_error + sqrt(squares + local**2) + carried
               ! Another oscillatory panel starts afresh; only a direct one inherits this one's error.
               if (panels(min(p + 1, table%count))%method /= oscillatory) squares = squares + local**2
            case (direct)
               m = sum(quadrature_weight*values)
               exposure = min(1.0_wp, panel%phase(from_end) + gain(p))
               error = eps*(1 + exposure*(abs(marched%solution%last_slope) + m*h*marched%largest_q))
               squares = squares + error**2
               carried = carried + marched%noise*h*m*exposure
               disturbance(p) = (error + marched%noise*h*m*exposure)*exposure
               panel%amplitude_error = base_error + sqrt(squares) + carried + local
            case default
               local = local + eps*maxval(marched%product)/minval(marched%product)
               panel%drift = panel%drift + marched%noise*maxval(marched%product/values)
               panel%amplitude_error = base_error + sqrt(squares) + carried + local &
                                       + 4*marched%noise*maxval(marched%product)**2
            end select
         end associate
      end do

      error = 0
      do p = 1, table%count
         if (p == last + 1) error = 0
         table%panel(p)%phase_error = error
         error = error + table%panel(p)%drift*gain(p)
      end do
      error = end_error
      do p = last, 1, -1
         table%panel(p)%phase_error(from_end) = error
         ! What disturbs m on this panel shifts theta on all those before it.
         error = error + table%panel(p)%drift*gain(p) + disturbance(p)
      end do
   end subroutine bound_errors
end module levin_phase_march
