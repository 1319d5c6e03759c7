!> The matrix products, on whole numbers so that every order of summing is exact, at sizes that leave each remainder.
program test_product
   use checks, only: check, report
   use levin_kinds, only: wp
   use levin_product, only: add_product
   implicit none (type, external)

   integer, parameter :: rows(*) = [0, 1, 7, 24, 53], columns(*) = [0, 1, 2, 4, 5, 11], depths(*) = [0, 1, 6, 128, 301]
   integer :: i, j, l

   do i = 1, size(rows)
      do j = 1, size(columns)
         do l = 1, size(depths)
            call test_shape(filled(rows(i), depths(l)), filled(depths(l), columns(j)), filled(rows(i), columns(j)))
         end do
      end do
   end do
   call report()

contains

   pure function filled(m, n) result(a)
      integer, intent(in) :: m, n
      complex(wp) :: a(m, n)
      integer :: p

      a = reshape([(cmplx(mod(p*p + n, 17) - 8, mod(7*p + m, 23) - 11, wp), p=1, m*n)], [m, n])
   end function filled

   subroutine test_shape(a, b, c)
      complex(wp), intent(in) :: a(:, :), b(:, :), c(:, :)
      complex(wp) :: total(size(c, 1), size(c, 2))
      real(wp) :: real_total(size(c, 1), size(c, 2))

      real_total = real(c)
      call add_product(real(a), real(b), real_total)
      call check(all(real_total == real(c) + matmul(real(a), real(b))), "real by real")
      total = c
      call add_product(a, real(b), total)
      call check(all(total == c + matmul(a, real(b))), "complex by real")
      total = c
      call add_product(real(a), b, total)
      call check(all(total == c + matmul(real(a), b)), "real by complex")
      total = c
      call add_product(a, b, total)
      call check(all(total == c + matmul(a, b)), "complex by complex")
   end subroutine test_shape
end program test_product
