!> The working precision and the constants that every module shares.
module levin_kinds
   use, intrinsic :: iso_fortran_env, only: real64, int64
   implicit none (type, external)
   private

   integer, parameter, public :: wp = real64
   !> Only for constant expressions: tables are worked out in it at compile time, then rounded once.
   integer, parameter, public :: xp = max(wp, selected_real_kind(30))
   integer, parameter, public :: long = int64

   real(wp), parameter, public :: eps = epsilon(1.0_wp)
   real(wp), parameter, public :: pi = acos(-1.0_wp)
   real(wp), parameter, public :: infinity = transfer(shiftl(2047_long, 52), 1.0_wp)
   real(wp), parameter, public :: not_a_number = transfer(shiftl(4095_long, 51), 1.0_wp)
   complex(wp), parameter, public :: imaginary_unit = (0.0_wp, 1.0_wp)
end module levin_kinds
