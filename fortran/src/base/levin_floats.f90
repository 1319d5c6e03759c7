!> Small facts about doubles, and arithmetic that loses nothing.
!>
!> The IEEE intrinsic modules are avoided: gfortran saves and restores the floating-point state around their users.
module levin_floats
   use, intrinsic :: iso_c_binding, only: c_double
   use levin_kinds, only: wp, long, eps
   implicit none (type, external)
   private
   public :: is_finite, ulp, power_of_two_below, magnitude, rough_size, add_exactly, product_error, phasor, sort

   interface
      pure real(c_double) function fma(a, b, c) bind(c, name="fma")
         import :: c_double
         implicit none (type, external)
         real(c_double), value, intent(in) :: a, b, c
      end function fma
   end interface

contains

   elemental logical function is_finite(x)
      real(wp), intent(in) :: x
      is_finite = abs(x) <= huge(x)
   end function is_finite

   !> The largest power of two that is at most |x|.
   elemental real(wp) function power_of_two_below(x)
      real(wp), intent(in) :: x
      integer(long), parameter :: exponent_bits = shiftl(2047_long, 52)
      power_of_two_below = transfer(iand(transfer(x, 1_long), exponent_bits), x)
   end function power_of_two_below

   !> The distance between doubles near x, and no less than the smallest normal number.
   elemental real(wp) function ulp(x)
      real(wp), intent(in) :: x
      ulp = eps*max(power_of_two_below(x), tiny(x)/eps)
   end function ulp

   !> |z|, without the cost of hypot where the squares are in range.
   elemental real(wp) function magnitude(z)
      complex(wp), intent(in) :: z
      real(wp), parameter :: safe = 1.0e150_wp
      magnitude = abs(z%re) + abs(z%im)
      if (magnitude < safe .and. magnitude > 1/safe) then
         magnitude = sqrt(z%re**2 + z%im**2)
      else if (magnitude > 0) then
         magnitude = abs(z)
      end if
   end function magnitude

   !> Between |z| and 1.5 |z|.
   elemental real(wp) function rough_size(z)
      complex(wp), intent(in) :: z
      rough_size = abs(z%re) + abs(z%im)
   end function rough_size

   !> Adds `term` to the unevaluated sum high + low.
   elemental subroutine add_exactly(high, low, term)
      real(wp), intent(inout) :: high, low
      real(wp), intent(in) :: term
      real(wp) :: total, taken

      total = high + term
      taken = total - high
      low = low + ((high - (total - taken)) + (term - taken))
      high = total
   end subroutine add_exactly

   !> a*b minus its rounded value.
   elemental real(wp) function product_error(a, b)
      real(wp), intent(in) :: a, b
      product_error = fma(a, b, -fma(a, b, 0.0_wp))
   end function product_error

   !> exp(i a b) with the product taken exactly, so that a high frequency costs no digits.
   elemental complex(wp) function phasor(a, b)
      real(wp), intent(in) :: a, b
      real(wp), parameter :: first_order_limit = 1.0e-8_wp  ! its square is below rounding
      real(wp) :: high, low

      high = a*b
      low = fma(a, b, -high)
      phasor = cmplx(cos(high), sin(high), wp)
      if (abs(low) < first_order_limit) then
         phasor = phasor*cmplx(1.0_wp, low, wp)
      else
         phasor = phasor*cmplx(cos(low), sin(low), wp)
      end if
   end function phasor

   !> Shell sort: the lists are short or nearly sorted.
   pure subroutine sort(x)
      real(wp), intent(inout) :: x(:)
      real(wp) :: moved
      integer :: gap, i, j

      gap = 1
      do while (gap < size(x)/3)
         gap = 3*gap + 1
      end do
      do while (gap > 0)
         do i = gap + 1, size(x)
            moved = x(i)
            j = i
            do while (j > gap)
               if (x(j - gap) <= moved) exit
               x(j) = x(j - gap)
               j = j - gap
            end do
            x(j) = moved
         end do
         gap = gap/3
      end do
   end subroutine sort
end module levin_floats
