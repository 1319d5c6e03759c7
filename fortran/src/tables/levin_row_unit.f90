!> Chooses the loops over a table's rows that suit the processor.
module levin_row_unit
   use levin_row_loops_baseline, only: fit_rows, project_rows, distance_from_rows, spread_masses, read_grid
   use levin_vector, only: vector_level
   implicit none (type, external)
   private
   public :: best_row_unit

   type, public :: row_unit
      procedure(fit_rows), pointer, nopass :: fit_rows => null()
      procedure(project_rows), pointer, nopass :: project_rows => null()
      procedure(distance_from_rows), pointer, nopass :: distance_from_rows => null()
      procedure(spread_masses), pointer, nopass :: spread_masses => null()
      procedure(read_grid), pointer, nopass :: read_grid => null()
   end type row_unit

contains

   type(row_unit) function best_row_unit() result(unit)
      select case (vector_level())
      case (2)
         unit = avx512_unit()
      case (1)
         unit = avx2_unit()
      case default
         unit = row_unit(fit_rows, project_rows, distance_from_rows, spread_masses, read_grid)
      end select
   end function best_row_unit

   type(row_unit) function avx2_unit() result(unit)
      use levin_row_loops_avx2, only: fit => fit_rows, project => project_rows, distance => distance_from_rows, &
         scatter => spread_masses, gather => read_grid
      unit = row_unit(fit, project, distance, scatter, gather)
   end function avx2_unit

   type(row_unit) function avx512_unit() result(unit)
      use levin_row_loops_avx512, only: fit => fit_rows, project => project_rows, distance => distance_from_rows, &
         scatter => spread_masses, gather => read_grid
      unit = row_unit(fit, project, distance, scatter, gather)
   end function avx512_unit
end module levin_row_unit
