!> The Levin collocation system (D + i diag(rate)) p = f, solved by LAPACK's truncated pivoted QR.
module levin_least_squares
   use levin_kinds, only: wp, eps
   implicit none (type, external)
   private
   public :: collocation_matrix, solve_by_qr

   interface
      subroutine zgelsy(m, n, nrhs, a, lda, b, ldb, jpvt, rcond, rank, work, lwork, rwork, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, nrhs, lda, ldb, lwork
         complex(wp), intent(inout) :: a(lda, n), b(ldb, nrhs)
         integer, intent(inout) :: jpvt(n)
         real(wp), intent(in) :: rcond
         integer, intent(out) :: rank, info
         complex(wp), intent(out) :: work(lwork)
         real(wp), intent(out) :: rwork(2*n)
      end subroutine zgelsy
   end interface

contains

   pure subroutine collocation_matrix(k, derivative, rate, matrix)
      integer, intent(in) :: k  !! number of nodes
      real(wp), intent(in) :: derivative(k, k)  !! D
      real(wp), intent(in) :: rate(k)  !! the phase's derivative, in the variable of D
      complex(wp), intent(out) :: matrix(k, k)
      integer :: j

      matrix = derivative
      do j = 1, k
         matrix(j, j) = cmplx(derivative(j, j), rate(j), wp)
      end do
   end subroutine collocation_matrix

   !> One factorisation serves all right-hand sides. The input must be finite.
   subroutine solve_by_qr(k, count, derivative, rate, sides)
      integer, intent(in) :: k  !! number of nodes
      integer, intent(in) :: count  !! number of right-hand sides
      real(wp), intent(in) :: derivative(k, k)
      real(wp), intent(in) :: rate(k)
      complex(wp), intent(inout) :: sides(k, count)  !! f on entry, p on return
      complex(wp) :: matrix(k, k), work(4*k + count)
      real(wp) :: real_work(2*k)
      integer :: pivots(k), rank, info

      call collocation_matrix(k, derivative, rate, matrix)
      pivots = 0
      call zgelsy(k, k, count, matrix, k, sides, k, pivots, eps, rank, work, size(work), real_work, info)
   end subroutine solve_by_qr
end module levin_least_squares
