!> Members of a sweep whose frequencies are so close that one rule serves them all, and their running sums.
module levin_sweep_block
   use levin_kinds, only: wp
   use levin_lane_shapes, only: lanes
   use levin_sweep_panel, only: measures
   implicit none (type, external)
   private

   type, public :: frequency_block
      integer :: count  !! of members; the other lanes repeat the last
      integer :: members(lanes)
      real(wp) :: frequencies(lanes), inverses(lanes)  !! positive
      real(wp) :: lows(lanes)  !! what rounding took from the frequencies
      logical :: has_lows
      real(wp) :: lowest, highest
      logical :: spoiled  !! some panel had no rule for it
      real(wp) :: turned_at  !! the last edge whose phasors were needed
      logical :: cancelled  !! an error in their phase drops out there
      real(wp) :: phasors(lanes, 2)
   end type frequency_block

   !> For one column of f. The sums are laid out as in levin_lanes.
   type, public :: block_sums
      real(wp) :: far(lanes, 2, 2)  !! the integral against H x**(-power), on this side of 0
      real(wp) :: near(lanes, 2, 2)  !! against y, on this side of 0
      real(wp) :: total(lanes, 2)  !! of the finished sides
      real(wp) :: sizes(lanes, measures)
      real(wp) :: shared_sizes(measures)  !! the same in all lanes, and to be added to theirs
      real(wp) :: faint  !! a part of the integrand with no more mass than this is charged and left out
   end type block_sums
end module levin_sweep_block
