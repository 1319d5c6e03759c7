!> An exchange behind four default integers: its address and a seal, so that stray numbers are not followed.
module levin_f77_handle
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc, c_f_pointer, c_null_ptr
   use levin_kinds, only: long
   use levin_exchange, only: exchange
   implicit none (type, external)
   private
   public :: handle_of, exchange_at

   integer, parameter, public :: handle_size = 4
   !> Any irregular pattern serves; this is "levinpy!" in ASCII.
   integer(long), parameter :: seal = int(z"6C6576696E707921", long)

contains

   function handle_of(it) result(handle)
      type(exchange), intent(in), pointer :: it
      integer :: handle(handle_size)
      integer(long) :: address

      address = transfer(c_loc(it), 0_c_intptr_t)
      handle = transfer([address, ieor(address, seal)], handle)
   end function handle_of

   !> Null unless handle_of made the handle.
   function exchange_at(handle) result(it)
      integer, intent(in) :: handle(handle_size)
      type(exchange), pointer :: it
      integer(long) :: words(2)

      words = transfer(handle, words)
      it => null()
      if (ieor(words(1), words(2)) == seal) call c_f_pointer(transfer(int(words(1), c_intptr_t), c_null_ptr), it)
   end function exchange_at
end module levin_f77_handle
