!> What the rules of a sweep share.
module levin_sweep_tools
   use levin_kinds, only: wp
   use levin_lane_shapes, only: lanes
   use levin_sweep_block, only: frequency_block
   use levin_sweep_table, only: weight_table
   use levin_sweep_weight, only: sweep_weight
   use levin_vector, only: vector_unit, lane_unit
   implicit none (type, external)
   private
   public :: turn_block

   !> All that the rules need besides the panel.
   type, public :: toolkit
      type(sweep_weight) :: y
      type(weight_table) :: table
      type(vector_unit) :: simd
      type(lane_unit) :: loops
      real(wp) :: doubt = 0  !! of each frequency, relative to it
   end type toolkit

contains

   !> exp(i frequency x), with the frequencies' low parts.
   pure subroutine turn_block(tools, members, half_turns, phasors)
      type(toolkit), intent(in) :: tools
      type(frequency_block), intent(in) :: members
      real(wp), intent(in) :: half_turns(2)  !! x/pi, as an unevaluated sum
      real(wp), intent(out) :: phasors(lanes, 2)
      real(wp) :: high(lanes, 2), low(lanes, 2)

      call tools%loops%turn(members%frequencies, half_turns, phasors)
      if (.not. members%has_lows) return
      high = phasors
      call tools%loops%turn(abs(members%lows), half_turns, low)
      low(:, 2) = sign(1.0_wp, members%lows)*low(:, 2)
      phasors(:, 1) = high(:, 1)*low(:, 1) - high(:, 2)*low(:, 2)
      phasors(:, 2) = high(:, 1)*low(:, 2) + high(:, 2)*low(:, 1)
   end subroutine turn_block
end module levin_sweep_tools
