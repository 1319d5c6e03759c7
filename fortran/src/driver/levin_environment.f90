!> Keeps the kernel's infinities and NaNs from the caller's traps and flags, and the caller's modes from the kernel.
module levin_environment
   use, intrinsic :: iso_c_binding, only: c_bool, c_int64_t
   implicit none (type, external)
   private
   public :: hold_environment, restore_environment, has_overflowed, clear_overflow, set_overflow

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

      !> Whether this thread's overflow flag is up.
      logical(c_bool) function has_overflowed() bind(c, name="levin_has_overflowed")
         import :: c_bool
         implicit none (type, external)
      end function has_overflowed

      subroutine clear_overflow() bind(c, name="levin_clear_overflow")
         implicit none (type, external)
      end subroutine clear_overflow

      !> Sets off no trap.
      subroutine set_overflow() bind(c, name="levin_set_overflow")
         implicit none (type, external)
      end subroutine set_overflow
   end interface
end module levin_environment
