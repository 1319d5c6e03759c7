!> Products and sums of amplitudes at a panel's nodes, with the noise that they carry.
module levin_products
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_floats, only: magnitude, rough_size
   implicit none (type, external)
   private
   public :: multiply, add_product

   real(wp), parameter :: smallest_double = nearest(0.0_wp, 1.0_wp)

   type, public :: product_wave
      complex(wp) :: coefficient
      logical :: plain  !! no factor has gone into the amplitude
      complex(wp) :: amplitude(k)
      real(wp) :: noise(k)
   end type product_wave

contains

   !> (base + amplitude) times (other_base + other), keeping the product of the bases apart.
   pure subroutine multiply(self, base, other_base, other, other_noise)
      type(product_wave), intent(inout) :: self
      real(wp), intent(inout) :: base
      real(wp), intent(in) :: other_base, other_noise(k)
      complex(wp), intent(in) :: other(k)
      logical :: inexact(k)

      if (self%plain) then
         self%amplitude = other
         self%noise = other_noise
      else
         inexact = self%amplitude /= 0 .or. self%noise > 0
         self%noise = self%noise*rough_size(other_base + other) + other_noise*rough_size(base + self%amplitude)
         ! A product that underflows has lost its digits, which a huge f may bring to light.
         where (inexact .and. other /= 0) self%noise = max(self%noise, smallest_double)
         self%amplitude = self%amplitude*(other_base + other) + base*other
      end if
      base = base*other_base
      self%plain = .false.
   end subroutine multiply

   !> Adds coefficient times the amplitude of `new`, which has the same phase.
   pure subroutine add_product(self, coefficient, new)
      type(product_wave), intent(inout) :: self
      complex(wp), intent(in) :: coefficient
      type(product_wave), intent(in) :: new

      if (self%plain .and. new%plain .and. .not. cancels_partly(self%coefficient, coefficient)) then
         self%coefficient = self%coefficient + coefficient
         return
      end if
      self%noise = magnitude(self%coefficient)*(self%noise + eps*rough_size(self%amplitude)) &
         + magnitude(coefficient)*(new%noise + eps*rough_size(new%amplitude))
      self%amplitude = self%coefficient*self%amplitude + coefficient*new%amplitude
      self%coefficient = 1
      self%plain = .false.
   end subroutine add_product

   pure logical function cancels_partly(one, other)
      complex(wp), intent(in) :: one, other
      real(wp), parameter :: harmless_loss = 4  ! a sum that shrinks by more carries its terms' rounding as noise

      cancels_partly = one + other /= 0 .and. harmless_loss*rough_size(one + other) < rough_size(one)
   end function cancels_partly
end module levin_products
