!> The Chebyshev grid on which phase functions are built: 24 extreme points t of [0, 1], ascending.
!> Series are in T_k(2t - 1).
module levin_phase_grid
   use levin_kinds, only: wp, xp
   implicit none (type, external)
   private
   public :: chebyshev_series, mean_series, derivative, chebyshev_tail, series_value, times

   integer, parameter, public :: grid_size = 24
   integer, parameter :: degree = grid_size - 1
   integer :: i, k  ! only to give the implied loops below a type

   real(xp), parameter :: angle(0:degree) = [(acos(-1.0_xp)*(degree - i)/degree, i=0, degree)]
   real(xp), parameter :: exact_node(0:degree) = (1 + cos(angle))/2
   real(xp), parameter :: end_halved(0:degree) = [0.5_xp, (1.0_xp, i=1, degree - 1), 0.5_xp]
   real(xp), parameter :: identity(grid_size, grid_size) = &
      reshape([((merge(1, 0, i == k), i=0, degree), k=0, degree)], [grid_size, grid_size])
   real(xp), parameter :: exact_transform(grid_size, grid_size) = reshape( &
      [((2*end_halved(i)*end_halved(k)*cos(k*angle(i))/degree, k=0, degree), i=0, degree)], [grid_size, grid_size])
   real(xp), parameter :: integral_of_chebyshev(grid_size, grid_size) = reshape( &
      [(((cos((k + 1)*angle(i)) + (-1)**k)/(4*(k + 1)) &
         - (cos((k - 1)*angle(i)) + (-1)**k)/(4*merge(1, k - 1, k == 1))*merge(0, 1, k == 1), &
         i=0, degree), k=0, degree)], [grid_size, grid_size])
   real(xp), parameter :: exact_integral(grid_size, grid_size) = matmul(integral_of_chebyshev, exact_transform)
   real(xp), parameter :: exact_mean(grid_size, grid_size) = reshape( &
      [((exact_integral(i + 1, k + 1)/(exact_node(i) + merge(1, 0, i == 0)) + merge(1, 0, i + k == 0), &
         i=0, degree), k=0, degree)], [grid_size, grid_size])
   real(xp), parameter :: off_diagonal(grid_size, grid_size) = (1 - identity)*reshape( &
      [(((-1)**(i + k)*end_halved(k)/end_halved(i)/(exact_node(i) - exact_node(k) + merge(1, 0, i == k)), &
         i=0, degree), k=0, degree)], [grid_size, grid_size])

   real(wp), parameter, public :: node(grid_size) = real(exact_node, wp)
   !> These map values at the nodes to values at the nodes. Integrals start from t = 0.
   real(wp), parameter, public :: integration(grid_size, grid_size) = real(exact_integral, wp)
   real(wp), parameter, public :: double_integration(grid_size, grid_size) = &
      real(matmul(exact_integral, exact_integral), wp)
   real(wp), parameter, public :: differentiation(grid_size, grid_size) = &
      real(off_diagonal - identity*spread(sum(off_diagonal, 2), 2, grid_size), wp)
   real(wp), parameter, public :: quadrature_weight(grid_size) = real(exact_integral(grid_size, :), wp)

   real(wp), parameter :: transform(grid_size, grid_size) = real(exact_transform, wp)
   real(wp), parameter :: mean_transform(grid_size, grid_size) = real(matmul(exact_transform, exact_mean), wp)
   !> Subtracting the value at this node first keeps rounding proportional to a function's variation, not its size.
   integer, parameter :: middle = grid_size/2

contains

   !> The product of a matrix and a vector of the grid's size.
   pure function times(matrix, vector) result(image)
      real(wp), intent(in) :: matrix(grid_size, grid_size), vector(grid_size)
      real(wp) :: image(grid_size)
      integer :: column

      image = 0
      do column = 1, grid_size
         image = image + matrix(:, column)*vector(column)
      end do
   end function times

   pure function chebyshev_series(values) result(series)
      real(wp), intent(in) :: values(grid_size)  !! at the nodes
      real(wp) :: series(grid_size)

      series = times(transform, values - values(middle))
      series(1) = series(1) + values(middle)
   end function chebyshev_series

   !> The series of the mean over [0, t]. Multiplied by t it gives the integral, with relative accuracy near t = 0.
   pure function mean_series(values) result(series)
      real(wp), intent(in) :: values(grid_size)  !! at the nodes
      real(wp) :: series(grid_size)

      series = times(mean_transform, values - values(middle))
      series(1) = series(1) + values(middle)
   end function mean_series

   !> d/dt at the nodes.
   pure function derivative(values)
      real(wp), intent(in) :: values(grid_size)  !! at the nodes
      real(wp) :: derivative(grid_size)

      derivative = times(differentiation, values - values(middle))
   end function derivative

   !> The larger of the last two Chebyshev coefficients; one alone vanishes for an even or an odd function.
   pure real(wp) function chebyshev_tail(values)
      real(wp), intent(in) :: values(grid_size)  !! at the nodes

      chebyshev_tail = max(abs(sum(transform(grid_size - 1, :)*(values - values(middle)))), &
                           abs(sum(transform(grid_size, :)*(values - values(middle)))))
   end function chebyshev_tail

   !> A series at any points of [0, 1], by Clenshaw's recurrence.
   pure function series_value(series, t) result(values)
      real(wp), intent(in) :: series(grid_size)
      real(wp), intent(in) :: t(grid_size)
      real(wp) :: values(grid_size)
      real(wp) :: twice_x(grid_size), previous(grid_size), next(grid_size)
      integer :: term

      twice_x = 4*t - 2
      values = 0
      previous = 0
      do term = grid_size, 2, -1
         next = (series(term) - previous) + twice_x*values
         previous = values
         values = next
      end do
      values = series(1) + (twice_x/2*values - previous)
   end function series_value
end module levin_phase_grid
