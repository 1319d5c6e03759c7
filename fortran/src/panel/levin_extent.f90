!> Where a panel lies, and where its nodes are.
module levin_extent
   use levin_kinds, only: wp
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_floats, only: ulp
   use levin_survey, only: survey
   implicit none (type, external)
   private
   public :: place_nodes, touches_anchor

   type, public :: extent
      real(wp) :: lower, upper
      integer :: gap
      logical :: seam(2)  !! the integrand may jump at that edge, so it is sampled one double inside
   end type extent

contains

   !> Each half is measured from its own edge, so the edges are exact and no node falls outside.
   pure subroutine place_nodes(where, x)
      type(extent), intent(in) :: where
      real(wp), intent(out) :: x(k)

      x(:middle) = where%lower + (where%upper - where%lower)*node_fraction(:middle)
      x(middle + 1:) = where%upper - (where%upper - where%lower)*node_fraction(middle:1:-1)
      if (.not. any(where%seam)) return
      if (where%upper - where%lower <= 2*ulp(where%upper)) return
      if (where%seam(1)) x = max(x, nearest(where%lower, 1.0_wp))
      if (where%seam(2)) x = min(x, nearest(where%upper, -1.0_wp))
   end subroutine place_nodes

   !> Whether the panel's left and right edges are the ends of its gap.
   pure function touches_anchor(found, where) result(touches)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      logical :: touches(2)

      associate (sides => found%ladder%sides)
         touches(1) = where%lower == sides(1, where%gap)%anchor .and. .not. sides(1, where%gap)%infinite
         touches(2) = where%upper == sides(2, where%gap)%anchor .and. .not. sides(2, where%gap)%infinite
      end associate
   end function touches_anchor
end module levin_extent
