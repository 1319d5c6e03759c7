!> The phases in a product of oscillators, as keys: the slope in x (an exact sum of two doubles), the multiple of
!> each of the caller's functions g, and the multiple of each special factor's remaining phase.
module levin_keys
   use levin_kinds, only: wp, long
   use levin_floats, only: add_exactly
   implicit none (type, external)
   private
   public :: convolve, add_key, tag_of

   !> Rows of a key before the caller's functions.
   integer, parameter, public :: x_high = 1, x_low = 2

   !> Keys with a coefficient each.
   type, public :: key_list
      integer :: count = 0
      real(wp), allocatable :: keys(:, :)
      complex(wp), allocatable :: coefficients(:)
   end type key_list

contains

   pure subroutine convolve(list, step, plus, minus, longer)
      type(key_list), intent(in) :: list
      real(wp), intent(in) :: step(:)
      complex(wp), intent(in) :: plus, minus
      type(key_list), intent(inout) :: longer
      real(wp) :: key(size(step)), low
      integer :: i, direction, place

      longer%count = 0
      do direction = 1, -1, -2
         if (merge(plus, minus, direction > 0) == 0) cycle
         do i = 1, list%count
            key = list%keys(:, i) + direction*step
            key(x_high) = list%keys(x_high, i)
            call add_exactly(key(x_high), key(x_low), direction*step(x_high))
            low = key(x_low)
            key(x_low) = 0
            call add_exactly(key(x_high), key(x_low), low)
            call add_key(longer, key, list%coefficients(i)*merge(plus, minus, direction > 0), place)
         end do
      end do
   end subroutine convolve

   !> Adds to the coefficient of a key, which joins the list if it is new.
   pure subroutine add_key(self, key, coefficient, place)
      type(key_list), intent(inout) :: self
      real(wp), intent(in) :: key(:)
      complex(wp), intent(in) :: coefficient
      integer, intent(out) :: place
      integer, parameter :: first_room = 4  ! for a product of two cosines

      do place = 1, self%count
         if (any(self%keys(:, place) /= key)) cycle
         self%coefficients(place) = self%coefficients(place) + coefficient
         return
      end do
      if (.not. allocated(self%keys)) allocate (self%keys(size(key), first_room), self%coefficients(first_room))
      if (self%count == size(self%coefficients)) then
         self%keys = reshape(self%keys, [size(key), 2*self%count], pad=[0.0_wp])
         self%coefficients = [self%coefficients, self%coefficients]
      end if
      self%count = self%count + 1
      place = self%count
      self%keys(:, place) = key
      self%coefficients(place) = coefficient
   end subroutine add_key

   pure integer(long) function tag_of(key) result(tag)
      real(wp), intent(in) :: key(:)
      integer, parameter :: hash_turn = 11  ! bits, so that the row of each number counts
      integer :: j

      tag = 1
      do j = 1, size(key)
         if (key(j) /= 0) tag = ieor(tag, transfer(key(j), tag))
         tag = ishftc(tag, hash_turn)
      end do
   end function tag_of
end module levin_keys
