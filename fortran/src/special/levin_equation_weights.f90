!> Carries initial values (y, y') from branch to branch, to find the solution's weights on each.
!>
!> Errors travel as vectors beside the solution, through the same linear maps. A bound on each component instead
!> would grow at every junction, even where the equation itself is well conditioned.
module levin_equation_weights
   use levin_kinds, only: wp, eps
   use levin_phase_table, only: phase_table, table_point, solution_pair, from_end, look_up, pair_at
   use levin_special_family, only: mixture
   use levin_equation_cover, only: segment_tables, down, up, direction
   implicit none (type, external)
   private
   public :: find_weights

   type, public :: segment_weights
      type(mixture) :: branch(down:up)  !! of u and v
      type(mixture) :: centre  !! of sqrt(m) sin(psi) and sqrt(m) cos(psi), with psi increasing in x
   end type segment_weights

   !> A vector, (y, y') or two weights, times exp(log_scale). Its error is a sum of the columns of errors,
   !> each times some number in [-1, 1].
   type :: carried_vector
      real(wp) :: value(2)
      real(wp), allocatable :: errors(:, :)
      real(wp) :: log_scale = 0
   end type carried_vector

   !> Two solutions in the columns, their values above their d/dx.
   type :: basis
      real(wp) :: matrix(2, 2), errors(2, 2)
      real(wp) :: wronskian  !! 1 or -1
      real(wp) :: growth  !! the columns are to be multiplied by exp(-growth) and exp(growth)
   end type basis

   !> Vectors are rescaled only outside this range, which leaves room for any one step.
   real(wp), parameter :: safe_size = 1e50_wp

contains

   pure subroutine find_weights(segments, x0, y0, dy0, weights)
      type(segment_tables), intent(in) :: segments(:)  !! ascending, with x0 at an edge of a panel
      real(wp), intent(in) :: x0, y0, dy0
      type(segment_weights), intent(out) :: weights(:)
      type(carried_vector) :: state
      real(wp) :: x, far
      integer :: travel, k, step, side

      do travel = down, up
         x = x0
         state = carried_vector([y0, dy0], reshape([0.0_wp, 0.0_wp], [2, 1]))
         call rescale(state)
         do step = 1, size(segments)
            k = merge(step, size(segments) + 1 - step, travel == up)
            ! Inwards along the branch that faces back, then outwards along the other.
            do side = down + up - travel, travel, merge(1, -1, travel == up)
               far = merge(segments(k)%ends(side), segments(k)%start, side == travel)
               if (x == segments(k)%start) weights(k)%centre = centre_mixture(segments(k), state)
               if (direction(travel)*(far - x) <= 0) cycle
               call cross_branch(segments(k)%table(side), direction(side), x, far, state, weights(k)%branch(side))
               x = far
            end do
         end do
      end do
   end subroutine find_weights

   pure subroutine cross_branch(table, facing, entry, far, state, weights)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: facing  !! ds/dx
      real(wp), intent(in) :: entry, far  !! two x at edges of the table's panels
      type(carried_vector), intent(inout) :: state  !! (y, y') at the entry, then at the far point
      type(mixture), intent(out) :: weights
      type(basis) :: first, last
      real(wp) :: growth, fading(2)

      first = edge_basis(table, facing, entry)
      last = edge_basis(table, facing, far)
      call to_weights(first, state)
      weights = as_mixture(state, first%growth)
      growth = last%growth - first%growth
      fading = exp([-growth, growth] - abs(growth))
      state%log_scale = state%log_scale + abs(growth)
      call transform(last%matrix*spread(fading, 1, 2), &
                     (last%errors + eps*abs(state%log_scale)*abs(last%matrix))*spread(fading, 1, 2), state)
   end subroutine cross_branch

   pure type(mixture) function centre_mixture(segment, state)
      type(segment_tables), intent(in) :: segment
      type(carried_vector), intent(in) :: state  !! (y, y') at the segment's start
      type(carried_vector) :: weights
      real(wp) :: root, matrix(2, 2)

      root = sqrt(segment%modulus)
      matrix = reshape([0.0_wp, 1/root, root, segment%slope/(2*root)], [2, 2])
      weights = state
      call to_weights(basis(matrix, eps*abs(matrix), -1, 0), weights)
      centre_mixture = as_mixture(weights, 0.0_wp)
   end function centre_mixture

   pure type(mixture) function as_mixture(weights, shift)
      type(carried_vector), intent(in) :: weights
      real(wp), intent(in) :: shift
      real(wp) :: errors(2)

      errors = sum(abs(weights%errors), 2) + eps*(1 + abs(weights%log_scale))*abs(weights%value)
      as_mixture = mixture(weights%value(1), weights%value(2), errors(1), errors(2), weights%log_scale, shift)
   end function as_mixture

   !> u and v at an edge of a panel, where the table holds m' or v'/v.
   pure type(basis) function edge_basis(table, facing, x)
      type(phase_table), intent(in) :: table
      real(wp), intent(in) :: facing, x
      type(solution_pair) :: pair
      type(table_point) :: point(1)
      real(wp) :: values(2), errors(2), rates(2), rate_errors(2), slope

      slope = table%edge_slope(minloc(abs(table%edge - facing*x), 1) - 1)
      pair = pair_at(table, facing*x)
      call look_up(table, from_end, 1, [facing*x], point)
      values = [pair%sine, pair%cosine]
      errors = [pair%sine_error, pair%cosine_error]
      associate (m => point(1)%modulus)
         if (point(1)%is_growth) then
            rates = [slope*m - 1, slope]
            rate_errors = (errors(2) + point(1)%amplitude_error)*[slope*m + 1, slope]
         else
            rates = (slope/2*values + [-values(2), values(1)])/m
            rate_errors = (abs(slope)/2*errors + errors(2:1:-1) &
                           + 2*point(1)%amplitude_error*(1 + abs(slope))*abs(values))/m
         end if
      end associate
      edge_basis = basis(transpose(reshape([values, facing*rates], [2, 2])), &
                         transpose(reshape([errors, rate_errors], [2, 2])), facing, pair%growth)
   end function edge_basis

   pure subroutine to_weights(solutions, state)
      type(basis), intent(in) :: solutions
      type(carried_vector), intent(inout) :: state  !! (y, y'), then the weights of the two solutions

      associate (f => solutions%matrix, e => solutions%errors)
         call transform(solutions%wronskian*reshape([f(2, 2), -f(2, 1), -f(1, 2), f(1, 1)], [2, 2]), &
                        reshape([e(2, 2), e(2, 1), e(1, 2), e(1, 1)], [2, 2]), state)
      end associate
   end subroutine to_weights

   pure subroutine transform(matrix, matrix_errors, state)
      real(wp), intent(in) :: matrix(2, 2), matrix_errors(2, 2)
      type(carried_vector), intent(inout) :: state
      real(wp), allocatable :: errors(:, :)
      real(wp) :: magnitude(2), fresh(2)
      integer :: count

      count = size(state%errors, 2)
      magnitude = abs(state%value) + sum(abs(state%errors), 2)
      fresh = matrix_errors(:, 1)*magnitude(1) + matrix_errors(:, 2)*magnitude(2)
      allocate (errors(2, count + 2))
      errors(:, :count) = matmul(matrix, state%errors)
      errors(:, count + 1) = [fresh(1), 0.0_wp]
      errors(:, count + 2) = [0.0_wp, fresh(2)]
      call move_alloc(errors, state%errors)
      state%value = matmul(matrix, state%value)
      call rescale(state)
   end subroutine transform

   pure subroutine rescale(state)
      type(carried_vector), intent(inout) :: state
      real(wp) :: largest
      integer :: power

      largest = max(maxval(abs(state%value)), maxval(abs(state%errors)))
      if (largest == 0 .or. (largest < safe_size .and. largest > 1/safe_size)) return
      power = exponent(largest)
      state%value = scale(state%value, -power)
      state%errors = scale(state%errors, -power)
      state%log_scale = state%log_scale + power*log(2.0_wp)
   end subroutine rescale
end module levin_equation_weights
