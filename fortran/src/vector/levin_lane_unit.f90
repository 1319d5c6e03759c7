!> One set of a sweep's hot loops.
module levin_lane_unit
   use levin_lanes_baseline, only: turn, wave_factors, add_edges, add_wave, look_up, polar_values, add_products
   implicit none (type, external)
   private

   type, public :: lane_unit
      procedure(turn), pointer, nopass :: turn
      procedure(wave_factors), pointer, nopass :: wave_factors
      procedure(add_edges), pointer, nopass :: add_edges
      procedure(add_wave), pointer, nopass :: add_wave
      procedure(look_up), pointer, nopass :: look_up
      procedure(polar_values), pointer, nopass :: polar_values
      procedure(add_products), pointer, nopass :: add_products
   end type lane_unit
end module levin_lane_unit
