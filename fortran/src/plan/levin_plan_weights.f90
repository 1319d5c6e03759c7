!> What a plan keeps of w on one panel.
!>
!> The moments are M_j = integral of T_j w, for each member. A series with coefficients c_j has the integral
!> sum of c_j M_j, and each kind of error is a size of f times one of the member's own sizes below.
module levin_plan_weights
   use levin_kinds, only: wp, long, eps
   use levin_chebyshev, only: k, node_fraction, to_coefficients, degree_squared
   use levin_floats, only: is_finite, rough_size
   use levin_problem, only: answer
   use levin_profile, only: deviations
   use levin_status, only: levin_success
   use levin_verdict, only: is_imprecise
   implicit none (type, external)
   private
   public :: height_nodes, take_heights, take_moments, move_weights, bytes_of_weights

   !> How the rounding of T_j, and so of its moment, grows with j.
   real(wp), parameter, public :: growth(0:k - 1) = 1 + degree_squared/4
   !> The relative tolerance for moments: below any floor, because the panels may cancel.
   real(wp), parameter, public :: moment_aim = 1.0e-20_wp
   integer, parameter, public :: heights_per_panel = k - 1

   type, public :: weights
      real(wp), allocatable :: heights(:)  !! bound the integral of |w|
      real(wp), allocatable :: moments(:, :)  !! part and member, degree
      real(wp), allocatable :: gains(:)  !! the error that a noise of 1 in the values makes
      real(wp), allocatable :: slips(:)  !! bound the error of moment j, over growth(j)
   end type weights

contains

   pure integer(long) function bytes_of_weights(members, parts) result(bytes)
      integer, intent(in) :: members, parts
      integer, parameter :: sizes = 3
      bytes = storage_size(eps, long)/8*members*(parts*k + sizes)
   end function bytes_of_weights

   !> Where |w| is asked for: off the edges, where it may be infinite.
   pure function height_nodes(lower, upper) result(x)
      real(wp), intent(in) :: lower, upper
      real(wp) :: x(heights_per_panel)
      x = lower + (upper - lower)*((node_fraction(:k - 1) + node_fraction(2:))/2)
   end function height_nodes

   pure subroutine take_heights(self, width, moduli, is_sound)
      type(weights), intent(inout) :: self
      real(wp), intent(in) :: width
      real(wp), intent(in) :: moduli(:, :)  !! of w: node, member
      logical, intent(out) :: is_sound

      self%heights = width*maxval(moduli, 1)
      is_sound = all(is_finite(width*moduli))
   end subroutine take_heights

   pure subroutine take_moments(self, parts, moments, is_sound)
      type(weights), intent(inout) :: self
      integer, intent(in) :: parts  !! 2 if w is complex
      type(answer), intent(in) :: moments(0:, :)  !! degree, member
      logical, intent(out) :: is_sound
      real(wp) :: at_nodes(k)
      integer :: member

      is_sound = all(moments%status == levin_success .or. is_imprecise(moments%status)) &
         .and. all(is_finite(moments%error + rough_size(moments%integral)))
      if (.not. is_sound) return
      associate (members => size(moments, 2))
         allocate (self%moments(parts*members, k), self%gains(members), self%slips(members))
      end associate
      do member = 1, size(moments, 2)
         associate (own => moments(:, member)%integral)
            self%moments(parts*(member - 1) + 1, :) = real(own, wp)
            if (parts == 2) self%moments(2*member, :) = aimag(own)
            at_nodes = abs(matmul(own, to_coefficients))
            self%gains(member) = max(sum(at_nodes), deviations*norm2(at_nodes))
            self%slips(member) = maxval((moments(:, member)%error + 2*eps*rough_size(own))/growth)
            ! The moments also see a peak of w that lies between the nodes.
            self%heights(member) = max(self%heights(member), sum(at_nodes))
         end associate
      end do
   end subroutine take_moments

   pure subroutine move_weights(from, to)
      type(weights), intent(inout) :: from, to

      call move_alloc(from%heights, to%heights)
      call move_alloc(from%moments, to%moments)
      call move_alloc(from%gains, to%gains)
      call move_alloc(from%slips, to%slips)
   end subroutine move_weights
end module levin_plan_weights
