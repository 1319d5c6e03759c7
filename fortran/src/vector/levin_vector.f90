!> Chooses the hot loops that suit the processor.
module levin_vector
   use, intrinsic :: iso_c_binding, only: c_int
   use levin_vector_unit, only: vector_unit
   use levin_table_baseline, only: baseline_unit
   use levin_table_avx2, only: avx2_unit
   use levin_table_avx512, only: avx512_unit
   use levin_lane_unit, only: lane_unit
   use levin_lane_table_baseline, only: baseline_lanes
   use levin_lane_table_avx2, only: avx2_lanes
   use levin_lane_table_avx512, only: avx512_lanes
   implicit none (type, external)
   private
   public :: vector_unit, best_vector_unit, lane_unit, best_lane_unit, vector_level

   interface
      !> 0 for baseline, 1 for AVX2, 2 for AVX-512.
      integer(c_int) function vector_level() bind(c, name="levin_vector_level")
         import :: c_int
         implicit none (type, external)
      end function vector_level
   end interface

contains

   function best_vector_unit() result(unit)
      type(vector_unit) :: unit

      select case (vector_level())
      case (2)
         unit = avx512_unit()
      case (1)
         unit = avx2_unit()
      case default
         unit = baseline_unit()
      end select
   end function best_vector_unit

   function best_lane_unit() result(unit)
      type(lane_unit) :: unit

      select case (vector_level())
      case (2)
         unit = avx512_lanes()
      case (1)
         unit = avx2_lanes()
      case default
         unit = baseline_lanes()
      end select
   end function best_lane_unit
end module levin_vector
