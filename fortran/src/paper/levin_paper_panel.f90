!> The published estimate of the integral over one panel.
!>
!> With x = middle + h t for t in [-1, 1], and D the Chebyshev differentiation matrix in t,
!> solve (D + i diag(D g)) p = f. The integral of f exp(ig) is then h [p exp(ig)] between the panel's ends.
module levin_paper_panel
   use levin_kinds, only: wp, xp, not_a_number
   use levin_least_squares, only: solve_by_qr
   use levin_paper_svd, only: solve_by_svd
   implicit none (type, external)
   private
   public :: midpoint, place_nodes, panel_estimate, is_finite

   integer, parameter, public :: panel_nodes = 12  !! the k of all the paper's experiments
   integer, parameter, public :: weight_exp = 0, weight_cos = 1, weight_sin = 2

   integer, parameter :: k = panel_nodes
   integer :: i  ! only the index of the constant constructors below
   real(xp), parameter :: t(k) = [(-cos(acos(-1.0_xp)*i/(k - 1)), i=0, k - 1)]
   real(xp), parameter :: barycentric(k) = [(merge(0.5_xp, 1.0_xp, i == 1 .or. i == k)*(-1)**i, i=1, k)]
   real(xp), parameter :: identity(k, k) = reshape([(merge(1, 0, mod(i, k + 1) == 0), i=0, k*k - 1)], [k, k])
   real(xp), parameter :: off_diagonal(k, k) = spread(barycentric, 1, k)/spread(barycentric, 2, k) &
                                               /(spread(t, 2, k) - spread(t, 1, k) + identity) - identity
   real(wp), parameter :: derivative(k, k) = real(off_diagonal - identity*spread(sum(off_diagonal, 2), 2, k), wp)
   real(wp), parameter :: unit_nodes(k) = real(t, wp)

contains

   !> Halving first keeps the sum from overflowing.
   elemental real(wp) function midpoint(left, right)
      real(wp), intent(in) :: left, right  !! the panel's ends

      midpoint = left/2 + right/2
   end function midpoint

   !> Unlike ieee_is_finite, this does not make gfortran save and restore the floating-point state in callers.
   elemental logical function is_finite(value)
      real(wp), intent(in) :: value  !! any number, NaN included

      is_finite = abs(value) <= huge(value)
   end function is_finite

   pure subroutine place_nodes(left, right, x)
      real(wp), intent(in) :: left, right  !! the panel's ends
      real(wp), intent(out) :: x(k)  !! its extremal Chebyshev nodes, ascending and never outside it

      x = min(max(midpoint(left, right) + (right/2 - left/2)*unit_nodes, left), right)
      x(1) = left
      x(k) = right
   end subroutine place_nodes

   !> NaN if a sample is not finite.
   function panel_estimate(left, right, f_real, f_imag, g, weight, use_svd) result(estimate)
      real(wp), intent(in) :: left, right  !! the panel's ends
      real(wp), intent(in) :: f_real(k), f_imag(k), g(k)  !! samples at its nodes
      integer, intent(in) :: weight  !! weight_exp, weight_cos or weight_sin
      logical, intent(in) :: use_svd  !! truncated SVD in place of pivoted QR
      complex(wp) :: estimate
      complex(wp) :: p(k, 2), integrals(2)
      real(wp) :: rate(k)
      integer :: sides

      rate = matmul(derivative, g)
      if (.not. all(is_finite(rate) .and. is_finite(f_real) .and. is_finite(f_imag))) then
         estimate = transfer([not_a_number, not_a_number], estimate)
         return
      end if

      ! cos g and sin g are parts of exp(ig) only under a real f, so they take f's two parts separately.
      sides = 1
      if (weight == weight_exp) then
         p(:, 1) = cmplx(f_real, f_imag, wp)
      else
         p(:, 1) = f_real
         if (any(abs(f_imag) > 0)) then
            sides = 2
            p(:, 2) = f_imag
         end if
      end if

      if (use_svd) then
         call solve_by_svd(k, sides, derivative, rate, p)
      else
         call solve_by_qr(k, sides, derivative, rate, p)
      end if

      integrals = 0
      integrals(:sides) = (right/2 - left/2) &
                          *(p(k, :sides)*cmplx(cos(g(k)), sin(g(k)), wp) - p(1, :sides)*cmplx(cos(g(1)), sin(g(1)), wp))
      select case (weight)
      case (weight_cos)
         estimate = cmplx(real(integrals(1)), real(integrals(2)), wp)
      case (weight_sin)
         estimate = cmplx(aimag(integrals(1)), aimag(integrals(2)), wp)
      case default
         estimate = integrals(1)
      end select
   end function panel_estimate
end module levin_paper_panel
