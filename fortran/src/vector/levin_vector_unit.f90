!> One set of hot loops. Each integration carries its own, so the library needs no global state.
module levin_vector_unit
   use levin_loops_baseline, only: transform, differentiate, slope_of_series, interpolate, compare, largest_product, &
      sincos, gauss_factors, gauss_sum, levin_series
   implicit none (type, external)
   private

   type, public :: vector_unit
      procedure(transform), pointer, nopass :: transform
      procedure(differentiate), pointer, nopass :: differentiate
      procedure(slope_of_series), pointer, nopass :: slope_of_series
      procedure(interpolate), pointer, nopass :: interpolate
      procedure(compare), pointer, nopass :: compare
      procedure(largest_product), pointer, nopass :: largest_product
      procedure(sincos), pointer, nopass :: sincos
      procedure(gauss_factors), pointer, nopass :: gauss_factors
      procedure(gauss_sum), pointer, nopass :: gauss_sum
      procedure(levin_series), pointer, nopass :: levin_series
   end type vector_unit
end module levin_vector_unit
