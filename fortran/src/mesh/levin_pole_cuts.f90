!> Cuts in octaves of distance from a pole, on each of which 1/(x - c) is resolved.
module levin_pole_cuts
   use levin_kinds, only: wp
   use levin_cut_plan, only: cut_plan, add, tidy
   use levin_estimate, only: estimate, cause_amplitude, cause_pole
   use levin_extent, only: extent
   use levin_floats, only: power_of_two_below, ulp
   use levin_pole_site, only: pole_site
   implicit none (type, external)
   private
   public :: plan_around_pole

   !> One series resolves a wave that turns this far to each side of the panel's middle.
   real(wp), parameter :: resolved_radians = 3
   !> No cut is made within this share of its distance from the pole to an edge, so as to leave no sliver.
   real(wp), parameter :: sliver_share = 0.125_wp
   !> Cuts are rounded to this share of their distance, so that the panels of neighbouring poles share their samples.
   real(wp), parameter :: grid_share = 0.25_wp

contains

   !> Plans nothing unless the pole is to blame.
   pure subroutine plan_around_pole(self, site, worst, where, is_resolved)
      type(cut_plan), intent(inout) :: self
      type(pole_site), intent(in) :: site
      type(estimate), intent(in) :: worst
      type(extent), intent(in) :: where
      logical, intent(in) :: is_resolved  !! f is
      real(wp) :: width, radius, cut
      logical :: turns_too_far, rises_too_steeply
      integer :: direction

      width = where%upper - where%lower
      turns_too_far = worst%cause == cause_pole
      rises_too_steeply = worst%cause == cause_amplitude .and. is_resolved .and. .not. site%held &
         .and. site%clearance > 0 .and. site%clearance < width
      if (.not. (turns_too_far .or. rises_too_steeply)) return
      radius = site%clearance
      if (turns_too_far) radius = min(width/4, site%separation/3, width*(resolved_radians/max(site%span, 1.0_wp)))
      radius = power_of_two_below(max(radius, ulp(site%pole%scale)))
      do while (radius < width + site%clearance .and. self%count < size(self%cuts) - 1)
         do direction = -1, 1, 2
            cut = (grid_share*radius)*anint((site%pole%scale + direction*radius)/(grid_share*radius))
            if (min(cut - where%lower, where%upper - cut) > sliver_share*radius) call add(self, cut)
         end do
         radius = 2*radius
      end do
      call tidy(self, where)
   end subroutine plan_around_pole
end module levin_pole_cuts
