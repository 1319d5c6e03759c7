!> Where a cell lies: a rectangle, perhaps bent by warps so that one of its edges follows a jump or a kink.
!>
!> A warp maps a rectangle onto itself. It moves points in one direction only, and takes the middle line to a curve.
!> Any curve gives the same integral; a well-chosen one leaves the integrand smooth on either side.
module levin_plane_frame
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, node_fraction
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: is_same_frame, widths_of, inner_bounds, place_nodes, bend, unbend, blur_of

   type, public :: frame
      real(wp) :: bounds(2, 2)  !! side, direction
      real(wp) :: margins(2, 2) = 0  !! by which the nodes keep off an edge that may lie on a jump
      integer :: warp = 0  !! the innermost, or 0
   end type frame

   type, public :: warp
      integer :: outer  !! the warp in whose coordinates it is stated, or 0
      integer :: direction  !! in which it moves points
      real(wp) :: bounds(2, 2)
      real(wp) :: centre, half  !! of the stretch on which the curve is a series
      real(wp) :: series(0:k - 1)
      integer :: degree
      real(wp) :: margin  !! by which points keep off the curve
   end type warp

contains

   pure logical function is_same_frame(one, other)
      type(frame), intent(in) :: one, other
      is_same_frame = all(one%bounds == other%bounds) .and. one%warp == other%warp &
         .and. all(one%margins == other%margins)
   end function is_same_frame

   pure function widths_of(self) result(widths)
      type(frame), intent(in) :: self
      real(wp) :: widths(2)
      widths = self%bounds(2, :) - self%bounds(1, :)
   end function widths_of

   pure function inner_bounds(self) result(bounds)
      type(frame), intent(in) :: self
      real(wp) :: bounds(2, 2)

      bounds(1, :) = self%bounds(1, :) + min(self%margins(1, :), node_fraction(2)/2*widths_of(self))
      bounds(2, :) = self%bounds(2, :) - min(self%margins(2, :), node_fraction(2)/2*widths_of(self))
   end function inner_bounds

   !> Before any warp. Each half of a line counts from its own end, so that a singular edge at 0 keeps its digits.
   pure subroutine place_nodes(self, places)
      type(frame), intent(in) :: self
      real(wp), intent(out) :: places(:, :)  !! node, direction
      real(wp) :: lines(k, 2), widths(2)
      integer :: j

      widths = widths_of(self)
      do j = 1, k/2
         lines(j, :) = self%bounds(1, :) + widths*node_fraction(j)
         lines(k + 1 - j, :) = self%bounds(2, :) - widths*node_fraction(j)
      end do
      lines([1, k], :) = inner_bounds(self)
      do j = 1, k
         places(k*j - k + 1:k*j, 1) = lines(:, 1)
         places(k*j - k + 1:k*j, 2) = lines(j, 2)
      end do
   end subroutine place_nodes

   pure function curve_at(self, simd, along) result(curve)
      type(warp), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: along(:)
      real(wp) :: curve(size(along))

      call simd%interpolate(self%degree, self%series, size(along), (along - self%centre)/self%half, curve)
      curve = min(max(curve, self%bounds(1, self%direction)), self%bounds(2, self%direction))
   end function curve_at

   !> Takes points of a frame through all its warps.
   pure subroutine bend(self, warps, simd, places, weights, beside)
      type(frame), intent(in) :: self
      type(warp), intent(in) :: warps(:)
      type(vector_unit), intent(in) :: simd
      real(wp), intent(inout) :: places(:, :), weights(:)
      real(wp), intent(out) :: beside(:)  !! the s of the frame's centre
      real(wp) :: centre(1, 2), unused(1)
      integer :: number, side

      centre(1, :) = sum(self%bounds/2, 1)
      unused = 1
      number = self%warp
      do while (number > 0)
         associate (it => warps(number))
            side = merge(1, 2, centre(1, it%direction) < sum(it%bounds(:, it%direction)/2))
            call bend_once(it, simd, side, places, weights)
            call bend_once(it, simd, side, centre, unused)
            number = it%outer
         end associate
      end do
      beside = centre(1, 1)
   end subroutine bend

   pure subroutine bend_once(self, simd, side, places, weights)
      type(warp), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: side  !! of the curve
      real(wp), intent(inout) :: places(:, :), weights(:)
      real(wp), dimension(size(weights)) :: reach, distance
      real(wp) :: inwards, half

      inwards = merge(1, -1, side == 1)
      associate (edge => self%bounds(side, self%direction), moved => places(:, self%direction))
         half = abs(sum(self%bounds(:, self%direction)/2) - edge)
         reach = inwards*(curve_at(self, simd, places(:, 3 - self%direction)) - edge)
         distance = min(inwards*(moved - edge)*(reach/half), reach - self%margin)
         moved = edge + inwards*max(distance, 0.0_wp)
      end associate
      weights = weights*(reach/half)
   end subroutine bend_once

   !> Takes a point back through one warp, if it lies inside. Its weight gains the warp's Jacobian.
   pure subroutine unbend(self, simd, place, weight)
      type(warp), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(inout) :: place(2), weight
      real(wp) :: curve(1), edge, stretch

      if (any(place < self%bounds(1, :) .or. place > self%bounds(2, :))) return
      curve = curve_at(self, simd, [place(3 - self%direction)])
      edge = self%bounds(merge(1, 2, place(self%direction) < curve(1)), self%direction)
      stretch = (curve(1) - edge)/(sum(self%bounds(:, self%direction)/2) - edge)
      if (stretch > 0) place(self%direction) = edge + (place(self%direction) - edge)/stretch
      weight = weight*stretch
   end subroutine unbend

   !> How far the margins and the warps' rounding move a frame's nodes, in roundings of its half-widths.
   pure function blur_of(self, warps, stretch) result(offsets)
      type(frame), intent(in) :: self
      type(warp), intent(in) :: warps(:)
      real(wp), intent(in) :: stretch  !! the largest Jacobian of the warps on it
      !> A shift of one node shows in a tail as this share of it.
      real(wp), parameter :: shown = 0.25_wp
      real(wp) :: offsets(2)
      integer :: number

      offsets = shown*maxval(self%margins, 1)/eps
      number = self%warp
      do while (number > 0 .and. stretch > 0)
         associate (it => warps(number), d => warps(number)%direction)
            offsets(d) = offsets(d) + (shown*it%margin/eps + maxval(abs(it%bounds(:, d))))/stretch
            number = it%outer
         end associate
      end do
      offsets = offsets/(widths_of(self)/2)
   end function blur_of
end module levin_plane_frame
