!> Solvers of y'' + q(s) y = 0 on one panel s = a + h t, 0 <= t <= 1.
!>
!> m   the modulus: sqrt(m) sin(theta) and sqrt(m) cos(theta) are solutions when |theta'| = 1/m
!> r   a logarithmic derivative y'/y, which solves Riccati's equation r' + r**2 + q = 0
!> w   the product of a growing and a decaying solution with unit Wronskian: w' = 2 r w - 1, r of the growing one
module levin_phase_panel
   use levin_kinds, only: wp, eps, infinity
   use levin_phase_grid, only: grid_size, node, differentiation, double_integration, quadrature_weight, &
                               derivative, chebyshev_tail, times
   implicit none (type, external)
   private
   public :: solve_oscillatory, solve_directly, solve_growth, solve_product

   type, public :: panel_solution
      real(wp) :: values(grid_size) = 1  !! m, r or w at the nodes
      real(wp) :: first_slope = 0, last_slope = 0  !! m' at the two edges
      real(wp) :: tail = infinity  !! relative size of what the grid does not resolve; infinite on failure
   end type panel_solution

   integer, parameter :: n = grid_size
   !> Newton's method from these starting guesses needs about four steps; many more mean that the panel is too long.
   integer, parameter :: max_iterations = 12
   !> A Newton step below this leaves an error at rounding level, as the next is smaller by 1e-2 or more.
   real(wp), parameter :: converged_step = 1e-14_wp
   !> Past this many radians a panel, the derivative in the Jacobian is small beside its diagonal.
   real(wp), parameter :: diagonal_radians = 500
   !> Integration divides an unresolved term of y'' by more than this before it reaches y and y'.
   real(wp), parameter :: integration_damping = 100

   interface
      subroutine dgetf2(rows, columns, matrix, leading, pivots, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: rows, columns, leading
         real(wp), intent(inout) :: matrix(leading, columns)
         integer, intent(out) :: pivots(rows), info
      end subroutine dgetf2
      subroutine zgetf2(rows, columns, matrix, leading, pivots, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: rows, columns, leading
         complex(wp), intent(inout) :: matrix(leading, columns)
         integer, intent(out) :: pivots(rows), info
      end subroutine zgetf2
   end interface

contains

   !> The slowly varying m of a panel that holds many waves, from r = m'/(2m) + i/m. It needs no initial values.
   function solve_oscillatory(h, q) result(panel)
      real(wp), intent(in) :: h
      real(wp), intent(in) :: q(n)  !! positive
      type(panel_solution) :: panel
      real(wp) :: wavenumber(n), wavenumber_slope(n)
      complex(wp) :: shift(n), step(n), jacobian(n, n)  ! h r = i wavenumber + shift
      integer :: pivots(n), iteration, info, i
      logical :: is_diagonal

      wavenumber = h*sqrt(q)
      wavenumber_slope = derivative(wavenumber)
      shift = -wavenumber_slope/(2*wavenumber)
      is_diagonal = minval(wavenumber) > diagonal_radians
      if (.not. is_diagonal) then
         jacobian = differentiation
         do i = 1, n
            jacobian(i, i) = jacobian(i, i) + 2*(shift(i) + cmplx(0, wavenumber(i), wp))
         end do
         call zgetf2(n, n, jacobian, n, pivots, info)
         if (info /= 0) return
      end if
      do iteration = 1, max_iterations
         step = cmplx(derivative(real(shift)), derivative(aimag(shift)) + wavenumber_slope, wp) &
                + shift*(shift + cmplx(0, 2*wavenumber, wp))
         if (is_diagonal) then
            step = cmplx(aimag(step), -real(step), wp)*(0.5_wp/wavenumber)
         else
            call substitute_complex(jacobian, pivots, step)
         end if
         shift = shift - step
         if (all(abs(real(step)) + abs(aimag(step)) <= eps*wavenumber)) exit
      end do
      if (iteration > max_iterations) return
      panel%values = h/(wavenumber + aimag(shift))
      panel%first_slope = 2*panel%values(1)*real(shift(1))/h
      panel%last_slope = 2*panel%values(n)*real(shift(n))/h
      panel%tail = max(relative_tail(panel%values), relative_tail(1/panel%values))
   end function solve_oscillatory

   !> m on a panel of at most a wave or so, from the solution sqrt(m) exp(i theta) itself.
   !> The unknown is the second derivative of its departure from a plain wave, which keeps rounding small.
   function solve_directly(h, q, m, slope) result(panel)
      real(wp), intent(in) :: h, q(n)
      real(wp), intent(in) :: m, slope  !! m and m' at t = 0
      type(panel_solution) :: panel
      real(wp) :: matrix(n, n), scaled_q(n), curvature(n), y(n, 2), first_rate(2), last_rate(2), tail
      real(wp) :: wavenumber, cosine(n), sine(n), first(2)  ! of the plain wave; its sine is over the wavenumber
      integer :: pivots(n), info, i, part

      scaled_q = h*(h*q)
      do i = 1, n
         matrix(:, i) = scaled_q*double_integration(:, i)
         matrix(i, i) = matrix(i, i) + 1
      end do
      call dgetf2(n, n, matrix, n, pivots, info)
      if (info /= 0) return
      wavenumber = sqrt(max(sum(quadrature_weight*scaled_q), 0.0_wp))
      if (wavenumber > 1) then
         cosine = cos(wavenumber*node)
         sine = sin(wavenumber*node)/wavenumber
      else
         wavenumber = 0
         cosine = 1
         sine = node
      end if
      first = [1, 0]
      first_rate = [slope/2, 1.0_wp]*(h/m)
      tail = 0
      do part = 1, 2
         y(:, part) = first(part)*cosine + first_rate(part)*sine
         curvature = (wavenumber**2 - scaled_q)*y(:, part)
         call substitute(matrix, pivots, curvature)
         y(:, part) = y(:, part) + times(double_integration, curvature)
         last_rate(part) = first_rate(part)*cosine(n) - first(part)*wavenumber**2*sine(n) &
                           + sum(quadrature_weight*curvature)
         tail = max(tail, chebyshev_tail(curvature)/integration_damping)
      end do
      panel%values = m*(y(:, 1)**2 + y(:, 2)**2)
      panel%first_slope = slope
      panel%last_slope = 2*(m/h)*sum(y(n, :)*last_rate)
      panel%tail = max(relative_tail(panel%values), relative_tail(1/panel%values), tail/maxval(abs(y)))
   end function solve_directly

   !> r of a growing solution where q <= 0. That is the stable direction, so the panel may span many e-foldings.
   function solve_growth(h, q, first) result(panel)
      real(wp), intent(in) :: h, q(n)
      real(wp), intent(in) :: first  !! r at t = 0, positive
      type(panel_solution) :: panel
      !> The Jacobian is kept once steps are this small: it then still gains three digits a step.
      real(wp), parameter :: frozen_step = 1e-3_wp
      real(wp) :: jacobian(n, n), scaled_q(n), rate(n), step(n), step_size  ! rate = h r
      integer :: pivots(n), iteration, info

      scaled_q = h*(h*q)
      rate = sqrt(abs(scaled_q) + eps*(h*first)**2)
      rate = h*first*(rate/rate(1))
      step_size = 1
      do iteration = 1, max_iterations
         if (step_size > frozen_step) then
            call factor_first_order(2*rate, 1, jacobian, pivots, info)
            if (info /= 0) return
         end if
         step = derivative(rate) + (rate**2 + scaled_q)
         step(1) = 0
         call substitute(jacobian, pivots, step)
         rate = rate - step
         if (.not. all(rate > 0)) return
         step_size = maxval(abs(step))/maxval(rate)
         if (step_size <= converged_step) exit
      end do
      if (iteration > max_iterations) return
      panel%values = rate/h
      panel%tail = relative_tail(rate)
   end function solve_growth

   !> w, solved from t = 1 backwards, which is its stable direction.
   function solve_product(h, r, last) result(panel)
      real(wp), intent(in) :: h, r(n)
      real(wp), intent(in), optional :: last  !! w at t = 1; without it, the slowly varying w of a long panel
      type(panel_solution) :: panel
      real(wp) :: matrix(n, n), change(n), base
      integer :: pivots(n), info

      base = 1/(2*r(n))
      if (present(last)) base = last
      call factor_first_order(-2*h*r, merge(n, 0, present(last)), matrix, pivots, info)
      if (info /= 0) return
      change = h*(2*r*base - 1)
      if (present(last)) change(n) = 0
      call substitute(matrix, pivots, change)
      panel%values = base + change
      panel%tail = relative_tail(panel%values)
   end function solve_product

   !> The LU factors of d/dt + diagonal.
   subroutine factor_first_order(diagonal, fixed, matrix, pivots, info)
      real(wp), intent(in) :: diagonal(n)
      integer, intent(in) :: fixed  !! the node at which the unknown is given instead, or 0
      real(wp), intent(out) :: matrix(n, n)
      integer, intent(out) :: pivots(n), info
      integer :: i

      matrix = differentiation
      do i = 1, n
         matrix(i, i) = matrix(i, i) + diagonal(i)
      end do
      if (fixed > 0) then
         matrix(fixed, :) = 0
         matrix(:, fixed) = 0
         matrix(fixed, fixed) = 1
      end if
      call dgetf2(n, n, matrix, n, pivots, info)
   end subroutine factor_first_order

   !> Solves with LU factors. At this size LAPACK's own routine spends its time on overhead and waking threads.
   pure subroutine substitute(factors, pivots, x)
      real(wp), intent(in) :: factors(n, n)
      integer, intent(in) :: pivots(n)
      real(wp), intent(inout) :: x(n)  !! the right-hand side, then the solution
      real(wp) :: held
      integer :: i

      do i = 1, n
         held = x(pivots(i))
         x(pivots(i)) = x(i)
         x(i) = held
      end do
      do i = 1, n - 1
         x(i + 1:) = x(i + 1:) - x(i)*factors(i + 1:, i)
      end do
      do i = n, 1, -1
         x(i) = x(i)/factors(i, i)
         x(:i - 1) = x(:i - 1) - x(i)*factors(:i - 1, i)
      end do
   end subroutine substitute

   pure subroutine substitute_complex(factors, pivots, x)
      complex(wp), intent(in) :: factors(n, n)
      integer, intent(in) :: pivots(n)
      complex(wp), intent(inout) :: x(n)  !! the right-hand side, then the solution
      complex(wp) :: held
      integer :: i

      do i = 1, n
         held = x(pivots(i))
         x(pivots(i)) = x(i)
         x(i) = held
      end do
      do i = 1, n - 1
         x(i + 1:) = x(i + 1:) - x(i)*factors(i + 1:, i)
      end do
      do i = n, 1, -1
         x(i) = x(i)/factors(i, i)
         x(:i - 1) = x(:i - 1) - x(i)*factors(:i - 1, i)
      end do
   end subroutine substitute_complex

   !> Infinite unless the values are positive and even enough for a series to keep their relative accuracy.
   pure real(wp) function relative_tail(values)
      real(wp), intent(in) :: values(n)
      !> Summing a series loses this factor in relative accuracy where the function is smallest.
      real(wp), parameter :: max_ratio = 20

      relative_tail = infinity
      if (.not. all(values > 0 .and. values < infinity)) return
      if (maxval(values) <= max_ratio*minval(values)) relative_tail = chebyshev_tail(values)/maxval(values)
   end function relative_tail
end module levin_phase_panel
