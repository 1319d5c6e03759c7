!> Keeps one step of the kernel within the memory that there is, and short enough for the caller to interrupt.
!>
!> Fortran cannot check the allocations that assignments and temporaries make. So before anything grows, all that the
!> step could need is asked for, and given back.
module levin_resources
   use, intrinsic :: iso_c_binding, only: c_bool, c_int64_t
   use levin_kinds, only: long
   implicit none (type, external)
   private
   public :: has_room

   !> The effort after which a step ends. A unit is one wave on one panel for one column, about a microsecond.
   integer, parameter, public :: effort_per_step = 2**17

   !> Covers the allocations that grow with nothing, a phase function's among them.
   integer(long), parameter :: spare_bytes = 2*1024**2

   interface
      pure logical(c_bool) function can_allocate(bytes) bind(c, name="levin_can_allocate")
         import :: c_bool, c_int64_t
         implicit none (type, external)
         integer(c_int64_t), value, intent(in) :: bytes
      end function can_allocate
   end interface

contains

   pure logical function has_room(count, bytes_each)
      integer, intent(in) :: count
      integer(long), intent(in) :: bytes_each
      has_room = can_allocate(spare_bytes + count*bytes_each)
   end function has_room
end module levin_resources
