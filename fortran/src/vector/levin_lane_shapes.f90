!> The shapes that every copy of a sweep's hot loops shares.
module levin_lane_shapes
   use levin_kinds, only: wp
   implicit none (type, external)
   private

   !> Four independent chains of the widest vectors hide the latency of a multiply-add.
   integer, parameter, public :: lanes = 32
   !> The terms of a piece of a table: four vectors of four.
   integer, parameter, public :: piece_terms = 16

   !> A real function on a short interval, as a polynomial in s = (z - centre)*stretch.
   type, public :: piece
      real(wp) :: terms(piece_terms)
      real(wp) :: centre, stretch
      real(wp) :: error, slope  !! bounds on its error, and on its derivative in z
   end type piece
end module levin_lane_shapes
