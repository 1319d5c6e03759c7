!> Keeps the kernel's infinities and NaNs from the caller's traps and flags, and the caller's modes from the kernel.
module levin_environment
   use, intrinsic :: iso_c_binding, only: c_int64_t
   implicit none (type, external)
   private
   public :: hold_environment, restore_environment

   type, bind(c), public :: saved_environment
      integer(c_int64_t) :: words(10)  !! float_environment.c checks that what it saves fits
   end type saved_environment

   interface
      !> Turns traps off, and rounding to nearest and gradual underflow on, in this thread.
      subroutine hold_environment(saved) bind(c, name="levin_hold_environment")
         import :: saved_environment
         implicit none (type, external)
         type(saved_environment), intent(out) :: saved  !! the caller's modes and flags
      end subroutine hold_environment

      !> Drops the flags raised since the hold.
      subroutine restore_environment(saved) bind(c, name="levin_restore_environment")
         import :: saved_environment
         implicit none (type, external)
         type(saved_environment), intent(in) :: saved  !! from hold_environment
      end subroutine restore_environment
   end interface
end module levin_environment
