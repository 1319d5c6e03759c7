!> The nodes, rules and window that every copy of a table's hot loops shares.
module levin_row_shapes
   use levin_kinds, only: wp, xp
   implicit none (type, external)
   private

   integer :: i, j
   real(xp), parameter :: pi = acos(-1.0_xp)

   !> Chebyshev nodes on a row: a cubic leaves four coefficients to show that it is one.
   integer, parameter, public :: row_nodes = 8
   real(xp), parameter :: angle(row_nodes) = [(pi*(row_nodes - i)/(row_nodes - 1), i=1, row_nodes)]
   real(xp), parameter :: halved_ends(row_nodes) = [0.5_xp, (1.0_xp, i=2, row_nodes - 1), 0.5_xp]
   real(wp), parameter, public :: row_node(row_nodes) = real(cos(angle), wp)
   real(wp), parameter, public :: row_fraction(row_nodes) = real((1 + cos(angle))/2, wp)
   real(wp), parameter, public :: to_row_series(row_nodes, row_nodes) = real(reshape([((2*halved_ends(i) &
      *halved_ends(j + 1)*cos(j*angle(i))/(row_nodes - 1), j=0, row_nodes - 1), i=1, row_nodes)], &
      [row_nodes, row_nodes]), wp)

   !> The terms of a merged panel: a panel's 24 nodes leave one band to show that it is resolved.
   integer, parameter, public :: merged_terms = 20

   !> Gauss-Legendre rules on [-1, 1].
   integer, parameter, public :: short_rule = 8, long_rule = 16
   real(xp), parameter :: short_half(short_rule/2, 2) = reshape([ &
      0.96028985649753623168_xp, 0.79666647741362673959_xp, 0.52553240991632898582_xp, 0.18343464249564980494_xp, &
      0.10122853629037625915_xp, 0.22238103445337447054_xp, 0.31370664587788728734_xp, 0.36268378337836198297_xp], &
      [short_rule/2, 2])
   real(xp), parameter :: long_half(long_rule/2, 2) = reshape([ &
      0.98940093499164993260_xp, 0.94457502307323257608_xp, 0.86563120238783174388_xp, 0.75540440835500303390_xp, &
      0.61787624440264374845_xp, 0.45801677765722738634_xp, 0.28160355077925891323_xp, 0.095012509837637440185_xp, &
      0.027152459411754094852_xp, 0.062253523938647892863_xp, 0.095158511682492784810_xp, 0.12462897125553387205_xp, &
      0.14959598881657673208_xp, 0.16915651939500253819_xp, 0.18260341504492358887_xp, 0.18945061045506849629_xp], &
      [long_rule/2, 2])
   real(wp), parameter, public :: short_node(short_rule) = &
      real([-short_half(:, 1), short_half(short_rule/2:1:-1, 1)], wp)
   real(wp), parameter, public :: short_weight(short_rule) = &
      real([short_half(:, 2), short_half(short_rule/2:1:-1, 2)], wp)
   real(wp), parameter, public :: long_node(long_rule) = real([-long_half(:, 1), long_half(long_rule/2:1:-1, 1)], wp)
   real(wp), parameter, public :: long_weight(long_rule) = real([long_half(:, 2), long_half(long_rule/2:1:-1, 2)], wp)
   !> T_j at their nodes.
   real(wp), parameter, public :: at_short_nodes(short_rule, row_nodes) = reshape([((real(cos(j &
      *acos(real(short_node(i), xp))), wp), i=1, short_rule), j=0, row_nodes - 1)], [short_rule, row_nodes])
   real(wp), parameter, public :: at_long_nodes(long_rule, row_nodes) = reshape([((real(cos(j &
      *acos(real(long_node(i), xp))), wp), i=1, long_rule), j=0, row_nodes - 1)], [long_rule, row_nodes])

   !> Kaiser's window, I0(beta sqrt(1 - (s/8)**2)) for |s| < 8 cells, scaled to a mass of 1. On a grid that is
   !> `oversampling` times finer than Nyquist's, its aliases are below rounding.
   integer, parameter, public :: window_cells = 16, window_terms = 16
   real(wp), parameter, public :: oversampling = 2.75_wp, window_beta = 41
   integer, parameter :: bessel_terms = 70
   real(xp), parameter :: cell_angle(window_terms) = [(pi*(i - 0.5_xp)/window_terms, i=1, window_terms)]
   real(xp), parameter :: squares(window_cells*window_terms) = [(((window_beta/2.0_xp)**2 &
      *(1 - ((2*i - window_cells - 1 - cos(cell_angle(j)))/window_cells)**2), i=1, window_cells), j=1, window_terms)]
   real(xp), parameter :: bessel_series(bessel_terms) = [(1/gamma(real(i, xp))**2, i=1, bessel_terms)]
   integer, parameter :: exponents(bessel_terms) = [(i - 1, i=1, bessel_terms)]
   real(xp), parameter :: heights(window_cells, window_terms) = reshape([(sum(bessel_series*squares(i)**exponents), &
      i=1, size(squares))], [window_cells, window_terms])*window_beta/(window_cells*sinh(real(window_beta, xp)))
   real(xp), parameter :: to_chebyshev(window_terms, window_terms) = reshape([((min(j + 1, 2)*cos(j*cell_angle(i)) &
      /window_terms, i=1, window_terms), j=0, window_terms - 1)], [window_terms, window_terms])
   !> The coefficient of t**j in T_i.
   real(xp), parameter :: to_powers(window_terms, window_terms) = reshape([((merge(merge(1.0_xp, i*2.0_xp**(j - 1), &
      i == 0)*cos(pi*(i - j)/2)*gamma(max(i + j, 1)/2.0_xp)/(gamma(abs(i - j)/2.0_xp + 1)*gamma(j + 1.0_xp)) &
      /merge(sqrt(pi), 1.0_xp, i == 0), 0.0_xp, j <= i .and. modulo(i - j, 2) == 0), i=0, window_terms - 1), &
      j=0, window_terms - 1)], [window_terms, window_terms])
   !> For a point at t in (-1, 1) across cell c, the window at grid points c - 7 to c + 8, by powers of t.
   real(wp), parameter, public :: window(window_cells, window_terms) = &
      real(matmul(matmul(heights, to_chebyshev), to_powers), wp)
end module levin_row_shapes
