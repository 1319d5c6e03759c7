!> The Chebyshev grid of a panel, and its matrices.
!>
!> The nodes are t_i = cos(angle_i), i = 1..k, ascending from -1 to 1. A function on the panel is the sum of
!> c_j T_j(t), j = 0..k-1.
module levin_chebyshev
   use levin_kinds, only: wp, xp
   implicit none (type, external)
   private

   !> Nodes a panel: three AVX-512 vectors, and enough to resolve 1/x on [1, 2] to rounding.
   integer, parameter, public :: k = 24
   integer, parameter, public :: middle = k/2

   integer :: i, j
   real(xp), parameter :: angle(k) = [(acos(-1.0_xp)*(k - i)/(k - 1), i=1, k)]
   real(xp), parameter :: halved_ends(k) = [0.5_xp, (1.0_xp, i=2, k - 1), 0.5_xp]
   real(xp), parameter :: transform(k, k) = reshape( &
      [((2*halved_ends(i)*halved_ends(j + 1)*cos(j*angle(i))/(k - 1), j=0, k - 1), i=1, k)], [k, k])
   real(xp), parameter :: slopes(k, k) = reshape([(real((-1)**(j + 1)*j**2, xp), &
      (j*sin(j*angle(i))/sin(angle(i)), i=2, k - 1), real(j**2, xp), j=0, k - 1)], [k, k])
   real(xp), parameter :: integrals(k) = [(2.0_xp/(1 - j**2), 0.0_xp, j=0, k - 2, 2)]

   real(wp), parameter, public :: node(k) = real(cos(angle), wp)
   !> (1 + t_i)/2, accurate near the left end.
   real(wp), parameter, public :: node_fraction(k) = [0.0_wp, real(cos(angle(2:)/2)**2, wp)]
   !> Values to coefficients.
   real(wp), parameter, public :: to_coefficients(0:k - 1, k) = real(transform, wp)
   !> T_j'(t_i): coefficients to values of the derivative.
   real(wp), parameter, public :: slope_of_term(k, 0:k - 1) = real(slopes, wp)
   !> Values to values of the derivative.
   real(wp), parameter, public :: derivative(k, k) = real(matmul(slopes, transform), wp)
   !> The integral of T_j over [-1, 1].
   real(wp), parameter, public :: integral_of_term(0:k - 1) = real(integrals, wp)
   !> Clenshaw-Curtis weights for the mean over the panel.
   real(wp), parameter, public :: mean_weight(k) = real(matmul(integrals, transform)/2, wp)
   real(wp), parameter, public :: degree_squared(0:k - 1) = [(j**2, j=0, k - 1)]
end module levin_chebyshev
