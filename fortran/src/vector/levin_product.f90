!> Matrix products at the speed of a tuned BLAS, which the build cannot count on.
module levin_product
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
   use levin_kinds, only: wp
   use levin_vector, only: vector_level
   use levin_tiles_baseline, only: baseline_product => add_real_product
   use levin_tiles_avx2, only: avx2_product => add_real_product
   use levin_tiles_avx512, only: avx512_product => add_real_product
   implicit none (type, external)
   private
   public :: add_product

   !> c = c + a b. c is complex if a or b is. It is fastest when c has many rows.
   interface add_product
      module procedure real_by_real, complex_by_real, real_by_complex, complex_by_complex
   end interface add_product

contains

   !> Complex matrices come as real ones with twice the rows; `step` is 2 to take one part of a complex b.
   subroutine add_parts(m, n, depth, a, b, step, c)
      integer, intent(in) :: m, n, depth, step
      real(wp), intent(in), contiguous :: a(:, :), b(:)
      real(wp), intent(inout), contiguous :: c(:, :)

      select case (vector_level())
      case (2)
         call avx512_product(m, n, depth, a, m, b, step, step*depth, c, m)
      case (1)
         call avx2_product(m, n, depth, a, m, b, step, step*depth, c, m)
      case default
         call baseline_product(m, n, depth, a, m, b, step, step*depth, c, m)
      end select
   end subroutine add_parts

   subroutine real_by_real(a, b, c)
      real(wp), intent(in), contiguous, target :: a(:, :), b(:, :)
      real(wp), intent(inout), contiguous :: c(:, :)
      real(wp), pointer, contiguous :: flat(:)

      if (size(b) == 0 .or. size(c) == 0) return
      flat(1:size(b)) => b
      call add_parts(size(c, 1), size(c, 2), size(b, 1), a, flat, 1, c)
   end subroutine real_by_real

   subroutine complex_by_real(a, b, c)
      complex(wp), intent(in), contiguous, target :: a(:, :)
      real(wp), intent(in), contiguous :: b(:, :)
      complex(wp), intent(inout), contiguous, target :: c(:, :)
      real(wp), pointer, contiguous :: a_parts(:, :), c_parts(:, :)

      if (size(b) == 0 .or. size(c) == 0) return
      call c_f_pointer(c_loc(a), a_parts, shape(a)*[2, 1])
      call c_f_pointer(c_loc(c), c_parts, shape(c)*[2, 1])
      call real_by_real(a_parts, b, c_parts)
   end subroutine complex_by_real

   subroutine real_by_complex(a, b, c)
      real(wp), intent(in), contiguous :: a(:, :)
      complex(wp), intent(in), contiguous, target :: b(:, :)
      complex(wp), intent(inout), contiguous :: c(:, :)
      real(wp), pointer, contiguous :: b_parts(:)
      real(wp), allocatable :: re(:, :), im(:, :)

      if (size(b) == 0 .or. size(c) == 0) return
      call c_f_pointer(c_loc(b), b_parts, [2*size(b)])
      re = real(c)
      im = aimag(c)
      call add_parts(size(c, 1), size(c, 2), size(b, 1), a, b_parts, 2, re)
      call add_parts(size(c, 1), size(c, 2), size(b, 1), a, b_parts(2:), 2, im)
      c = cmplx(re, im, wp)
   end subroutine real_by_complex

   subroutine complex_by_complex(a, b, c)
      complex(wp), intent(in), contiguous, target :: a(:, :), b(:, :)
      complex(wp), intent(inout), contiguous, target :: c(:, :)
      real(wp), pointer, contiguous :: a_parts(:, :), b_parts(:), c_parts(:, :)

      if (size(b) == 0 .or. size(c) == 0) return
      call c_f_pointer(c_loc(a), a_parts, shape(a)*[2, 1])
      call c_f_pointer(c_loc(b), b_parts, [2*size(b)])
      call c_f_pointer(c_loc(c), c_parts, shape(c)*[2, 1])
      ! c + a b = i (c/i + a Im b) + a Re b, and the quarter turns are exact.
      c = cmplx(aimag(c), -real(c), wp)
      call add_parts(2*size(c, 1), size(c, 2), size(b, 1), a_parts, b_parts(2:), 2, c_parts)
      c = cmplx(-aimag(c), real(c), wp)
      call add_parts(2*size(c, 1), size(c, 2), size(b, 1), a_parts, b_parts, 2, c_parts)
   end subroutine complex_by_complex
end module levin_product
