!> The integrals of a grid, stride by stride: rows times weighted f times columns, as one matrix product.
module levin_grid_sums
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite, rough_size
   use levin_grid_factors, only: bounds
   use levin_problem, only: options, answer
   use levin_product, only: add_product
   use levin_status, only: levin_success
   use levin_sweep_batch, only: judge_member
   use levin_sweep_panel, only: reducible, noise, rounding, bulk, measures, least_bulk
   use levin_verdict, only: tolerance
   implicit none (type, external)
   private
   public :: clear_sums, add_unseen, add_stride, judge_entry

   !> The roundings of f at a node, of its products, and of the sum over a stride.
   real(wp), parameter :: stride_rounding = 6*eps

   !> Of one component.
   type, public :: grid_sums
      complex(wp), allocatable :: integrals(:, :)  !! row, column
      real(wp), allocatable :: sizes(:, :, :)  !! row, column, measure
   end type grid_sums

   !> One axis on one stride.
   type, public :: axis_values
      logical :: is_real
      complex(wp), allocatable :: values(:, :)  !! node, entry; or, for the rows, the other way round
      type(bounds), allocatable :: sizes(:)
   end type axis_values

contains

   pure subroutine clear_sums(self, rows, columns)
      type(grid_sums), intent(out) :: self
      integer, intent(in) :: rows, columns

      allocate (self%integrals(rows, columns), source=(0.0_wp, 0.0_wp))
      allocate (self%sizes(rows, columns, measures), source=0.0_wp)
   end subroutine clear_sums

   !> Charges a mass of f that no stride accounts for.
   pure subroutine add_unseen(self, rows, columns, mass)
      type(grid_sums), intent(inout) :: self
      real(wp), intent(in) :: rows(:), columns(:)  !! their heights there
      real(wp), intent(in) :: mass
      integer :: j

      do j = 1, size(columns)
         self%sizes(:, j, reducible) = self%sizes(:, j, reducible) + (mass*columns(j))*rows
      end do
   end subroutine add_unseen

   subroutine add_stride(self, rows, columns, f, f_errors, part)
      type(grid_sums), intent(inout) :: self
      type(axis_values), intent(in) :: rows, columns
      complex(wp), intent(in) :: f(:)  !! times Gauss's weights
      real(wp), intent(in) :: f_errors(rounding)  !! against a weight of 1
      complex(wp), intent(out), contiguous :: part(:, :)  !! work space
      real(wp), allocatable :: real_terms(:, :)
      complex(wp), allocatable :: terms(:, :)
      integer :: j

      part = 0
      if (columns%is_real .and. all(f%im == 0)) then
         allocate (real_terms(size(f), size(part, 2)))
         do j = 1, size(part, 2)
            real_terms(:, j) = real(f, wp)*real(columns%values(:, j), wp)
         end do
         call add_product(rows%values, real_terms, part)
      else
         terms = spread(f, 2, size(part, 2))*columns%values
         call add_product(rows%values, terms, part)
      end if
      call book(self, rows%sizes, columns%sizes, sum(rough_size(f)), f_errors, part)
   end subroutine add_stride

   pure subroutine book(self, rows, columns, mass, f_errors, part)
      type(grid_sums), intent(inout) :: self
      type(bounds), intent(in) :: rows(:), columns(:)
      real(wp), intent(in) :: mass, f_errors(rounding)
      complex(wp), intent(in), contiguous :: part(:, :)
      real(wp) :: with_f(size(rows), measures), turns(size(rows))
      integer :: j, m

      do m = 1, rounding
         with_f(:, m) = f_errors(m)*rows%height + mass*rows%errors(m)
      end do
      with_f(:, bulk) = mass*rows%height
      with_f(:, rounding) = with_f(:, rounding) + stride_rounding*with_f(:, bulk)
      turns = rows%turn
      do j = 1, size(columns)
         associate (sizes => self%sizes, total => self%integrals, it => columns(j))
            do m = 1, rounding
               sizes(:, j, m) = sizes(:, j, m) + (with_f(:, m)*it%height + with_f(:, bulk)*it%errors(m))
            end do
            sizes(:, j, bulk) = sizes(:, j, bulk) + with_f(:, bulk)*it%height
            total(:, j) = total(:, j) + part(:, j)
            sizes(:, j, noise) = sizes(:, j, noise) + (turns + it%turn)*(abs(part(:, j)%re) + abs(part(:, j)%im))
            ! Adding a part rounds by no more than the part itself.
            sizes(:, j, rounding) = sizes(:, j, rounding) &
               + min(eps/2*(abs(total(:, j)%re) + abs(total(:, j)%im)), abs(part(:, j)%re) + abs(part(:, j)%im))
         end associate
      end do
   end subroutine book

   !> The general path has a lower floor at a high frequency, so only a success is settled here.
   pure subroutine judge_entry(self, row, column, coefficient, settings, limit, it, settled)
      type(grid_sums), intent(in) :: self
      integer, intent(in) :: row, column
      complex(wp), intent(in) :: coefficient
      type(options), intent(in) :: settings
      real(wp), intent(in) :: limit  !! from rounding_limits
      type(answer), intent(out) :: it
      logical, intent(out) :: settled
      real(wp) :: sizes(measures)

      sizes = rough_size(coefficient)*self%sizes(row, column, :)
      it = answer(coefficient*self%integrals(row, column), sum(sizes(:rounding)), &
         at_floor=sizes(reducible) <= sizes(noise) + sizes(rounding))
      settled = (limit < 0 .or. min(sizes(bulk), self%sizes(row, column, bulk)) >= least_bulk) &
         .and. is_finite(it%error + it%integral%re + it%integral%im)
      if (.not. settled .or. it%error <= tolerance(settings, max(abs(it%integral%re), abs(it%integral%im)))) return
      call judge_member(it, settings, sizes, limit, settled)
      settled = settled .and. it%status == levin_success
   end subroutine judge_entry
end module levin_grid_sums
