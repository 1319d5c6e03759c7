!> What the probes say about each end: whether it is singular, how far it can be sampled, where the integrand dies.
module levin_survey
   use levin_kinds, only: wp
   use levin_cancellation, only: cancellation
   use levin_ladder, only: ladder, side, build_ladder, position, distance_to, probes_between
   use levin_problem, only: layout
   use levin_witness, only: witnesses
   implicit none (type, external)
   private
   public :: lay_probes, typical_probes, mass_beyond, mass_border, probes_to_check

   !> How much is probed. A caller who vouches for f starts with nothing, and each doubt moves the search one step on.
   integer, parameter, public :: no_search = 0, thin_search = 1, full_search = 2

   !> How a panel gets its value at an anchor.
   integer, parameter, public :: end_sampled = 0, end_replaced = 1, end_extrapolated = 2

   !> NaN this far from the integrand's mass is overflow in the formula, and no fault of the integrand.
   real(wp), parameter, public :: far = 2.0_wp**40
   !> A panel's sums overflow some way below the largest double.
   real(wp), parameter, public :: largest_usable = 1.0e302_wp
   !> An f this large just before a NaN has overflowed.
   real(wp), parameter, public :: nearly_overflowed = 1.0e100_wp
   !> Mass below this share of the peak cannot matter, even to an integral that cancels to 1e-12 of it.
   real(wp), parameter, public :: dead_share = 1.0e-24_wp
   !> Probes between which the typical size of a column is taken: four octaves.
   integer, parameter, public :: most_typical_probes = 96

   type, public :: column_reading
      integer :: end_rule = end_sampled
      real(wp) :: end_value = 0
      type(cancellation) :: noise
   end type column_reading

   type, public :: side_reading
      logical :: singular = .false.  !! no panel can reach this end
      logical :: levels_off = .false.  !! a column rises towards the anchor, but to a finite value
      logical :: undefined = .false.  !! a column is NaN somewhere between the limit and the anchor
      logical :: noisy = .false.  !! cancellation sets the limit
      logical :: rounds_to_zero = .false.  !! and leaves only zeros past it, as no wave that outruns the probes does
      logical :: cut_short = .false.  !! NaN sets the limit, too near to extrapolate
      logical :: overflows = .false.  !! f was huge just before that
      logical :: searchable = .false.  !! a thorough ladder would see further
      logical :: suspect = .false.  !! the integrand may change its ways past the limit
      logical :: off_centre = .false.  !! f's mass on a half line lies far from where the ladder is centred
      logical :: hidden_top = .false.  !! f's mass still grows at the last rung, and f levels off only past it
      logical :: blurred_cliff = .false.  !! f drops to 0 among probes too sparse to show if rounding did it
      logical :: dies = .false.  !! past `alive` the probes find no mass
      real(wp) :: alive = 0, nonzero = 0  !! the distances to which f matters, and to which it is not exactly 0
      real(wp) :: first_reach = 0  !! how far cells are laid at first
      !> Cells may stop short of that, where the rungs beyond vouch for the rest. They begin by going this far, or 0.
      real(wp) :: short_reach = 0
      real(wp) :: lawful = 0  !! the distance past which f follows a power law with a finite rest, or 0
      real(wp) :: rate = 0  !! at which the oscillator turns there, if that damps a departure from the law
   end type side_reading

   type, public :: survey
      integer :: search = full_search
      type(ladder) :: ladder
      type(layout) :: layout
      real(wp), allocatable :: values(:, :)  !! at the probes
      type(side_reading), allocatable :: sides(:, :)
      type(column_reading), allocatable :: columns(:, :, :)  !! column, side, gap
      real(wp), allocatable :: typical(:, :)  !! column, gap
      integer, allocatable :: trusted(:, :)  !! the first and last probe of each gap that panels must agree with
      real(wp), allocatable :: holes(:, :, :)  !! side, column, gap: the x past which NaN is 0; only if there is one
      !> Rung, component: the effect of all departures from a power law past that rung; only if a side is lawful.
      real(wp), allocatable :: departures(:, :)
      type(witnesses) :: witnesses
      logical :: wants_probes = .false.  !! there has been no search, and the mesh has found trouble at an anchor
      logical :: too_short  !! the probes found nothing, or found f near the end of their reach or too sparsely
   end type survey

contains

   pure subroutine lay_probes(self, edges, is_searched, further)
      type(survey), intent(inout) :: self
      real(wp), intent(in) :: edges(:)
      logical, intent(in) :: is_searched  !! by an earlier integral
      logical, value :: further  !! the usual probes have left something open
      logical :: thorough

      self%wants_probes = .false.
      thorough = further .and. self%search == full_search
      if (further) self%search = min(self%search + 1, full_search)
      call build_ladder(self%ladder, edges, self%search > no_search .and. .not. is_searched, thorough, &
         thin=self%search == thin_search)
   end subroutine lay_probes

   pure integer function typical_probes(self)
      type(survey), intent(in) :: self
      typical_probes = merge(4, most_typical_probes, self%ladder%thin)
   end function typical_probes

   !> The probes inside a panel that a column must agree with: all but those lost in its noise.
   pure function probes_to_check(self, gap, lower, upper, column) result(span)
      type(survey), intent(in) :: self
      integer, intent(in) :: gap, column
      real(wp), intent(in) :: lower, upper
      integer :: span(2)

      span = self%trusted(:, gap)
      associate (noise => self%columns(column, :, gap)%noise, sides => self%ladder%sides(:, gap))
         call probes_between(self%ladder, max(lower, &
            merge(position(sides(1), noise(1)%onset), lower, noise(1)%found)), &
            min(upper, merge(position(sides(2), noise(2)%onset), upper, noise(2)%found)), span)
      end associate
   end function probes_to_check

   !> A bound on the integral of |f| past a distance on a side where f dies, a bump between probes included.
   pure real(wp) function mass_beyond(self, it, component, distance) result(mass)
      type(survey), intent(in) :: self
      type(side), intent(in) :: it
      integer, intent(in) :: component
      real(wp), intent(in) :: distance
      integer :: j, column

      mass = 0
      do column = component, self%layout%f_columns, self%layout%components
         do j = it%deep, it%shallow, -it%towards
            mass = mass + rung_mass(self, j, column)
            ! The probe just inside counts too: it bounds a decay that is over before the next.
            if (abs(self%ladder%x(j) - it%anchor) < distance) exit
         end do
      end do
   end function mass_beyond

   !> The distance past which that bound stays within `allowed`.
   pure real(wp) function mass_border(self, it, component, allowed) result(distance)
      type(survey), intent(in) :: self
      type(side), intent(in) :: it
      integer, intent(in) :: component
      real(wp), intent(in) :: allowed
      real(wp) :: mass
      integer :: j, column

      mass = 0
      do j = it%deep, it%shallow + it%towards, -it%towards
         do column = component, self%layout%f_columns, self%layout%components
            mass = mass + rung_mass(self, j - it%towards, column)
         end do
         if (mass > allowed) exit
      end do
      distance = distance_to(it, self%ladder%x(j))
   end function mass_border

   !> 0 where f is not finite.
   pure real(wp) function rung_mass(self, j, column) result(mass)
      type(survey), intent(in) :: self
      integer, intent(in) :: j, column

      mass = abs(self%values(j, column))
      mass = merge(mass*self%ladder%weight(j), 0.0_wp, mass <= huge(mass))
   end function rung_mass
end module levin_survey
