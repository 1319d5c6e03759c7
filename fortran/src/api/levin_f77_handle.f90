!> An object behind four default integers: its address and a seal, so that stray numbers are not followed.
module levin_f77_handle
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_ptr, c_loc, c_f_pointer, c_associated, c_null_ptr
   use levin_kinds, only: long
   use levin_dialogue, only: dialogue, is_found
   use levin_exchange, only: exchange
   implicit none (type, external)
   private
   public :: handle_of, exchange_at, handle_of_dialogue, has_dialogue

   integer, parameter, public :: handle_size = 4
   !> Any irregular pattern serves; this is "levinpy!" in ASCII. Each type of object has its own.
   integer(long), parameter :: exchange_seal = int(z"6C6576696E707921", long), dialogue_seal = not(exchange_seal)

contains

   function sealed(location, seal) result(handle)
      type(c_ptr), intent(in) :: location
      integer(long), intent(in) :: seal
      integer :: handle(handle_size)
      integer(long) :: address

      address = transfer(location, 0_c_intptr_t)
      handle = transfer([address, ieor(address, seal)], handle)
   end function sealed

   !> Null unless the handle has this seal.
   type(c_ptr) function unsealed(handle, seal) result(location)
      integer, intent(in) :: handle(handle_size)
      integer(long), intent(in) :: seal
      integer(long) :: words(2)

      words = transfer(handle, words)
      location = c_null_ptr
      if (ieor(words(1), words(2)) == seal) location = transfer(int(words(1), c_intptr_t), location)
   end function unsealed

   function handle_of(it) result(handle)
      type(exchange), intent(in), pointer :: it
      integer :: handle(handle_size)
      handle = sealed(c_loc(it), exchange_seal)
   end function handle_of

   function exchange_at(handle) result(it)
      integer, intent(in) :: handle(handle_size)
      type(exchange), pointer :: it
      type(c_ptr) :: location

      it => null()
      location = unsealed(handle, exchange_seal)
      if (c_associated(location)) call c_f_pointer(location, it)
   end function exchange_at

   function handle_of_dialogue(it) result(handle)
      type(dialogue), intent(in), pointer :: it
      integer :: handle(handle_size)
      handle = sealed(c_loc(it), dialogue_seal)
   end function handle_of_dialogue

   logical function has_dialogue(handle, it, status)
      integer, intent(in) :: handle(handle_size)
      type(dialogue), pointer, intent(out) :: it
      integer, intent(out) :: status
      has_dialogue = is_found(unsealed(handle, dialogue_seal), it, status)
   end function has_dialogue
end module levin_f77_handle
