!> The discrete Fourier transform of a real sequence whose length is a power of two.
module levin_fft
   use levin_kinds, only: wp, pi, imaginary_unit
   implicit none (type, external)
   private
   public :: lowest_harmonics

contains

   !> The sums over m of a(m) exp(2 pi i l m/size(a)), for l from 0 to less than a quarter of that size.
   pure subroutine lowest_harmonics(a, re, im)
      real(wp), intent(in) :: a(0:)
      real(wp), intent(out) :: re(0:), im(0:)
      complex(wp), allocatable :: z(:), roots(:)
      complex(wp) :: mirror, total, half_step
      integer :: n, l

      ! The even and the odd entries go through one transform of half the length.
      n = size(a)/2
      allocate (z(0:n - 1), roots(0:n - 1))
      z(:) = cmplx(a(0::2), a(1::2), wp)
      call find_roots(roots)
      call transform(z, roots)
      half_step = cmplx(cos(pi/n), sin(pi/n), wp)
      do l = 0, ubound(re, 1)
         mirror = conjg(z(iand(n - l, n - 1)))
         total = -imaginary_unit*(z(l) - mirror)*roots(l/2)
         if (btest(l, 0)) total = total*half_step
         total = ((z(l) + mirror) + total)/2
         re(l) = total%re
         im(l) = total%im
      end do
   end subroutine lowest_harmonics

   !> The roots of unity. Each in the first quarter is a coarse one plus a small step, and so is rounded only twice.
   pure subroutine find_roots(roots)
      complex(wp), intent(out) :: roots(0:)
      integer, parameter :: most_steps = 64
      real(wp) :: angles(0:min(most_steps, size(roots)/4) - 1), unit
      complex(wp) :: steps(0:size(angles) - 1), coarse
      integer :: quarter, first, j

      quarter = size(roots)/4
      unit = 2*pi/size(roots)
      angles = unit*[(j, j=0, size(angles) - 1)]
      steps = cmplx(-2*sin(angles/2)**2, sin(angles), wp)
      do first = 0, quarter - 1, size(steps)
         coarse = cmplx(cos(unit*first), sin(unit*first), wp)
         roots(first:first + size(steps) - 1) = coarse + coarse*steps
      end do
      do j = quarter, ubound(roots, 1)
         roots(j) = cmplx(-roots(j - quarter)%im, roots(j - quarter)%re, wp)
      end do
   end subroutine find_roots

   !> Stockham's passes, which leave the result in order.
   pure subroutine transform(z, roots)
      complex(wp), allocatable, intent(inout) :: z(:)
      complex(wp), intent(in), contiguous :: roots(0:)
      complex(wp), allocatable :: next(:), spare(:)
      integer :: stride, n

      n = size(z)
      allocate (next(0:n - 1))
      stride = 1
      do while (stride < n)
         if (4*stride <= n) then
            call pass_of_four(stride, n/(4*stride), roots, z, next)
         else
            next(:stride - 1) = z(:stride - 1) + z(stride:)
            next(stride:) = z(:stride - 1) - z(stride:)
         end if
         call move_alloc(z, spare)
         call move_alloc(next, z)
         call move_alloc(spare, next)
         stride = 4*stride
      end do
   end subroutine transform

   pure subroutine pass_of_four(stride, count, roots, from, to)
      integer, intent(in) :: stride, count
      complex(wp), intent(in) :: roots(0:4*stride*count - 1), from(stride, 0:count - 1, 4)
      complex(wp), intent(out) :: to(stride, 4, 0:count - 1)
      complex(wp) :: even_sum, even_difference, odd_sum, odd_difference
      integer :: p, q

      do p = 0, count - 1
         do q = 1, stride
            even_sum = from(q, p, 1) + from(q, p, 3)
            even_difference = from(q, p, 1) - from(q, p, 3)
            odd_sum = from(q, p, 2) + from(q, p, 4)
            odd_difference = from(q, p, 2) - from(q, p, 4)
            odd_difference = cmplx(-odd_difference%im, odd_difference%re, wp)
            to(q, 1, p) = even_sum + odd_sum
            to(q, 2, p) = (even_difference + odd_difference)*roots(p*stride)
            to(q, 3, p) = (even_sum - odd_sum)*roots(2*p*stride)
            to(q, 4, p) = (even_difference - odd_difference)*roots(3*p*stride)
         end do
      end do
   end subroutine pass_of_four
end module levin_fft
