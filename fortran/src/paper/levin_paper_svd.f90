!> The Levin collocation system (D + i diag(rate)) p = f, solved by LAPACK's truncated SVD.
module levin_paper_svd
   use levin_kinds, only: wp, eps, not_a_number
   use levin_least_squares, only: collocation_matrix
   implicit none (type, external)
   private
   public :: solve_by_svd

   interface
      subroutine zgelss(m, n, nrhs, a, lda, b, ldb, s, rcond, rank, work, lwork, rwork, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, nrhs, lda, ldb, lwork
         complex(wp), intent(inout) :: a(lda, n), b(ldb, nrhs)
         real(wp), intent(out) :: s(n)
         real(wp), intent(in) :: rcond
         integer, intent(out) :: rank, info
         complex(wp), intent(out) :: work(lwork)
         real(wp), intent(out) :: rwork(5*n)
      end subroutine zgelss
   end interface

contains

   !> One decomposition serves all right-hand sides. The input must be finite.
   subroutine solve_by_svd(k, count, derivative, rate, sides)
      integer, intent(in) :: k  !! number of nodes
      integer, intent(in) :: count  !! number of right-hand sides
      real(wp), intent(in) :: derivative(k, k)  !! D
      real(wp), intent(in) :: rate(k)  !! the phase's derivative, in the variable of D
      complex(wp), intent(inout) :: sides(k, count)  !! f on entry; p on return, or NaN if the SVD did not converge
      ! The spare column is for OpenBLAS 0.3.21, which loads one element past the end of a row.
      complex(wp) :: matrix(k, k + 1), work(k*(3 + count))
      real(wp) :: singular_values(k), real_work(5*k)
      integer :: rank, info

      call collocation_matrix(k, derivative, rate, matrix)
      call zgelss(k, k, count, matrix, k, sides, k, singular_values, eps, rank, work, size(work), real_work, info)
      if (info /= 0) sides%re = not_a_number
   end subroutine solve_by_svd
end module levin_paper_svd
