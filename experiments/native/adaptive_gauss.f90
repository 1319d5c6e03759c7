!> The paper's comparison: adaptive 30-point Gauss-Legendre quadrature, a panel against its halves.
module adaptive_gauss
   use, intrinsic :: iso_fortran_env, only: wp => real64
   use levin, only: levin_integrand, levin_result, levin_success
   implicit none (type, external)
   private
   public :: make_rule, gauss_quad

   integer, parameter :: order = 30
   !> Rounding can keep halves from ever agreeing; a panel this many halvings deep is taken as it is.
   integer, parameter :: deepest = 50

   type, public :: gauss_rule
      real(wp) :: nodes(order), weights(order)
   end type gauss_rule

contains

   !> Newton's method on the Legendre polynomial, from its three-term recurrence.
   pure type(gauss_rule) function make_rule() result(rule)
      real(wp), dimension(order) :: x, now, before, next, slope
      integer :: pass, n

      x = [(cos(acos(-1.0_wp)*(n - 0.25_wp)/(order + 0.5_wp)), n=1, order)]
      do pass = 1, 8
         before = 1
         now = x
         do n = 2, order
            next = ((2*n - 1)*x*now - (n - 1)*before)/n
            before = now
            now = next
         end do
         slope = order*(before - x*now)/(1 - x**2)
         x = x - now/slope
      end do
      rule = gauss_rule(x, 2/((1 - x**2)*slope**2))
   end function make_rule

   type(levin_result) function gauss_quad(rule, integrand, a, b, tolerance) result(outcome)
      type(gauss_rule), intent(in) :: rule
      class(levin_integrand), intent(in) :: integrand
      real(wp), intent(in) :: a, b, tolerance
      real(wp) :: edges(2, deepest), middle
      complex(wp) :: values(deepest), halves(2)
      integer :: depths(deepest), top

      outcome = levin_result(error=0, status=levin_success, nfev=order)
      top = 1
      edges(:, 1) = [a, b]
      depths(1) = 1
      values(1) = panel_sum(rule, integrand, a, b)
      do while (top > 0)
         middle = sum(edges(:, top))/2
         halves = [panel_sum(rule, integrand, edges(1, top), middle), panel_sum(rule, integrand, middle, edges(2, top))]
         outcome%nfev = min(outcome%nfev, huge(top) - 2*order) + 2*order
         if (abs(values(top) - sum(halves)) <= tolerance .or. depths(top) == deepest) then
            outcome%integral = outcome%integral + values(top)
            top = top - 1
         else
            edges(:, top + 1) = [edges(1, top), middle]
            edges(1, top) = middle
            values(top:top + 1) = halves([2, 1])
            depths(top:top + 1) = depths(top) + 1
            top = top + 1
         end if
      end do
   end function gauss_quad

   complex(wp) function panel_sum(rule, integrand, a, b)
      type(gauss_rule), intent(in) :: rule
      class(levin_integrand), intent(in) :: integrand
      real(wp), intent(in) :: a, b
      complex(wp) :: f(order)
      real(wp) :: g(order)

      call integrand%evaluate((a + b)/2 + (b - a)/2*rule%nodes, f, g)
      panel_sum = (b - a)/2*sum(rule%weights*f*cmplx(cos(g), sin(g), wp))
   end function panel_sum
end module adaptive_gauss
