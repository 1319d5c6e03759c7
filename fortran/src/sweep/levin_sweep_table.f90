!> A special function between its two series, as short polynomials that cost a few multiplications a value.
module levin_sweep_table
   use levin_kinds, only: wp, eps, pi
   use levin_lane_shapes, only: piece, piece_terms
   use levin_special, only: special_function, evaluate_whole
   implicit none (type, external)
   private
   public :: build_table

   integer :: i
   !> Chebyshev nodes, rounded so that the arguments at them are exact.
   real(wp), parameter :: nodes(piece_terms) = [(anint(1024*cos(pi*(i - 0.5_wp)/piece_terms))/1024, i=1, piece_terms)]
   integer, parameter :: fewest_bits = 4
   !> Only a function without an ascending series is wanted so near 0.
   real(wp), parameter :: least_argument = 2.0_wp**(-40)

   type, public :: weight_table
      real(wp) :: lowest = 1, highest = 0  !! the arguments it serves
      integer :: bits  !! there are 2**bits pieces an octave, until they are 1 wide; from there on they stay so
      type(piece), allocatable :: pieces(:, :)  !! piece, part
   end type weight_table

contains

   pure subroutine build_table(self, fn, parts, order, lowest, highest)
      type(weight_table), intent(out) :: self
      type(special_function), intent(in) :: fn
      integer, intent(in) :: parts
      real(wp), intent(in) :: order, lowest, highest
      complex(wp) :: values(piece_terms)
      real(wp) :: errors(piece_terms), centre, half
      integer :: place

      self%lowest = max(lowest, least_argument)
      self%highest = highest
      if (self%highest < self%lowest) return
      ! Across a piece, z**order then grows by e**2 at most.
      self%bits = max(fewest_bits, exponent(order/2))
      ! A spare piece at each end takes arguments that rounding pushes out.
      allocate (self%pieces(place_of(self%lowest, self%bits) - 1:place_of(self%highest, self%bits) + 1, parts))
      do place = lbound(self%pieces, 1), ubound(self%pieces, 1)
         half = (edge(place + 1, self%bits) - edge(place, self%bits))/2
         centre = edge(place, self%bits) + half
         call evaluate_whole(fn, piece_terms, centre + half*nodes, values, errors)
         self%pieces(place, 1) = fitted(real(values, wp), maxval(errors), centre, half)
         if (parts > 1) self%pieces(place, 2) = fitted(aimag(values), maxval(errors), centre, half)
      end do
   end subroutine build_table

   pure integer function place_of(z, bits) result(place)
      real(wp), intent(in) :: z
      integer, intent(in) :: bits

      place = int(z - 2**bits)
      if (z < 2**bits) place = 2**bits*(exponent(z) - bits - 1) + int((2*fraction(z) - 1)*2**bits)
   end function place_of

   pure real(wp) function edge(place, bits)
      integer, intent(in) :: place, bits

      edge = 2**bits + place
      if (place < 0) edge = scale(real(2**bits + modulo(place, 2**bits), wp), shifta(place, bits))
   end function edge

   !> Newton's divided differences, multiplied out.
   pure type(piece) function fitted(values, error, centre, half) result(self)
      real(wp), intent(in) :: values(piece_terms), error, centre, half
      integer :: n

      associate (c => self%terms)
         c = values
         do n = 1, piece_terms - 1
            c(n + 1:) = (c(n + 1:) - c(n:piece_terms - 1))/(nodes(n + 1:) - nodes(:piece_terms - n))
         end do
         do n = piece_terms - 1, 1, -1
            c(n:piece_terms - 1) = c(n:piece_terms - 1) - nodes(n)*c(n + 1:)
         end do
         self%centre = centre
         self%stretch = 1/half
         self%error = error + 2*eps*maxval(abs(values))
         self%slope = (abs(c(2)) + 2*abs(c(3)))/half
      end associate
   end function fitted
end module levin_sweep_table
