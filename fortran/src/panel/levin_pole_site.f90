!> The pole nearest to a panel, and the oscillator that the panel is expanded with.
!>
!> A pole further off is an ordinary factor. A panel that holds one is expanded with (x - c) w, which has none.
module levin_pole_site
   use levin_kinds, only: wp, infinity
   use levin_cauchy_rule, only: is_held
   use levin_extent, only: extent
   use levin_oscillator, only: oscillator, factor, kind_pole, kind_distance
   implicit none (type, external)
   private
   public :: localise, order_of, offsets_from

   !> What a panel inside a patch must know of it. The samples there are f (x - c)/radius.
   type, public :: divided_pole
      real(wp) :: at = 0, low = 0  !! c is their sum
      real(wp) :: radius = 0  !! 0 outside all patches
      real(wp) :: doubt = 0  !! in c
   end type divided_pole

   type, public :: pole_site
      type(factor) :: pole
      real(wp) :: clearance = infinity  !! between it and the panel
      real(wp) :: separation = infinity  !! between it and the next pole
      real(wp) :: span = 0  !! how far the waves turn on the panel, once it has been estimated
      logical :: held = .false.
      logical :: crowded = .false.  !! the panel holds a second pole
      type(divided_pole) :: divided
   end type pole_site

contains

   pure subroutine localise(w, divided, where, limits, site)
      type(oscillator), intent(inout) :: w  !! a copy of the caller's
      type(divided_pole), intent(in) :: divided
      type(extent), intent(in) :: where
      real(wp), intent(in) :: limits(2)  !! of the range
      type(pole_site), intent(out) :: site

      if (divided%radius > 0) call restore_pole(w, divided)
      site = nearest_pole(w, where, limits)
      site%divided = divided
      if (site%held) call multiply_by_distance(w, site%pole, where)
   end subroutine localise

   pure subroutine restore_pole(w, divided)
      type(oscillator), intent(inout) :: w
      type(divided_pole), intent(in) :: divided
      integer, allocatable :: powers(:, :)

      allocate (powers(size(w%factors) + 1, size(w%coefficients)), source=1)
      powers(:size(w%factors), :) = w%powers
      call move_alloc(powers, w%powers)
      w%factors = [w%factors, factor(kind_pole, scale=divided%at, scale_low=divided%low)]
      w%coefficients = divided%radius*w%coefficients
      ! A patch has no model of the spares.
      if (allocated(w%forms)) w%forms = w%forms(:1)
   end subroutine restore_pole

   !> The panel's edges minus the pole.
   pure function offsets_from(pole, where) result(offsets)
      type(factor), intent(in) :: pole
      type(extent), intent(in) :: where
      real(wp) :: offsets(2)
      offsets = ([where%lower, where%upper] - pole%scale) - pole%scale_low
   end function offsets_from

   elemental logical function coincides(one, pole)
      type(factor), intent(in) :: one, pole
      coincides = one%kind == kind_pole .and. one%scale == pole%scale .and. one%scale_low == pole%scale_low
   end function coincides

   !> The highest power of 1/(x - c) in any term.
   pure integer function order_of(w, pole) result(order)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: pole
      integer :: t

      order = 0
      do t = 1, size(w%coefficients)
         order = max(order, sum(w%powers(:, t), coincides(w%factors, pole)))
      end do
   end function order_of

   pure type(pole_site) function nearest_pole(w, where, limits) result(site)
      type(oscillator), intent(in) :: w
      type(extent), intent(in) :: where
      real(wp), intent(in) :: limits(2)
      real(wp) :: offsets(2), clearance
      logical :: at_limit
      integer :: j

      do j = 1, size(w%factors)
         if (w%factors(j)%kind /= kind_pole) cycle
         offsets = offsets_from(w%factors(j), where)
         clearance = max(offsets(1), -offsets(2), 0.0_wp)
         if (clearance >= site%clearance) cycle
         site%pole = factor(kind_pole, scale=w%factors(j)%scale, scale_low=w%factors(j)%scale_low)
         site%clearance = clearance
      end do
      if (site%clearance == infinity) return
      ! At a limit there is no principal value, so the pole is a singular end like any other.
      at_limit = any(site%pole%scale == limits)
      site%held = is_held(offsets_from(site%pole, where)) .and. order_of(w, site%pole) == 1 .and. .not. at_limit
      do j = 1, size(w%factors)
         associate (other => w%factors(j))
            if (other%kind /= kind_pole .or. coincides(other, site%pole)) cycle
            site%separation = min(site%separation, &
               abs((other%scale - site%pole%scale) + (other%scale_low - site%pole%scale_low)))
            site%crowded = site%crowded .or. (site%held .and. is_held(offsets_from(other, where)))
         end associate
      end do
   end function nearest_pole

   !> Any other pole that the panel holds is dropped: such a panel is only estimated to be split.
   pure subroutine multiply_by_distance(w, pole, where)
      type(oscillator), intent(inout) :: w
      type(factor), intent(in) :: pole
      type(extent), intent(in) :: where
      logical :: same(size(w%factors))
      integer :: powers(size(w%coefficients)), t, j

      same = coincides(w%factors, pole)
      powers = [(1 - sum(w%powers(:, t), same), t=1, size(powers))]
      do j = 1, size(w%factors)
         if (w%factors(j)%kind /= kind_pole) cycle
         if (.not. is_held(offsets_from(w%factors(j), where))) cycle
         w%factors(j)%kind = kind_distance
         w%powers(j, :) = 0
      end do
      w%powers(findloc(same, .true., 1), :) = powers
   end subroutine multiply_by_distance
end module levin_pole_site
