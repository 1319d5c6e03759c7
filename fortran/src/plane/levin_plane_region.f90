!> The region of a double integral, as the image of a rectangle in (s, t).
!>
!> x is s, except towards a limit at which c or d has a square root, as on a disc: there the distance from the limit
!> is quadratic in s. y is t between constant limits; else t is the share of the way from c to d, or the distance from
!> the one that is finite.
module levin_plane_region
   use levin_kinds, only: wp, infinity, not_a_number
   use levin_chebyshev, only: k
   use levin_floats, only: is_finite
   implicit none (type, external)
   private
   public :: start_region, trial_abscissae, learn_limits, set_cuts, lay_points, place_in_x, place_in_y, map_s, &
      node_offsets

   !> The limits are tried at these shares of the range from each of its ends.
   real(wp), parameter :: trial_shares(3) = 2.0_wp**[-30, -26, -22]

   !> A double integral's range as the caller states it. Each pair is in either order, and perhaps infinite.
   type, public :: plane_limits
      real(wp) :: x(2) = 0, y(2) = 0
      logical :: curved = .false.  !! the limits of y are functions of x, and `y` is not read
   end type plane_limits

   type, public :: region
      real(wp) :: box(2, 2)  !! side, direction; ascending
      real(wp) :: cuts(2)  !! where the first cells meet
      real(wp) :: sense  !! -1 if the limits run backwards
      logical :: curved
      logical :: has_root(2) = .false.  !! at each end of s
      real(wp) :: far(2) = 0  !! c and d, where they are infinite functions
   end type region

   !> Points on their way from the rectangle to the plane.
   type, public :: point_set
      real(wp), allocatable :: places(:, :)  !! point; s and t
      real(wp), allocatable :: beside(:)  !! as for map_s
      real(wp), allocatable :: weights(:)  !! the Jacobian of the maps so far
      real(wp), allocatable :: x(:), y(:)
      real(wp), allocatable :: abscissae(:), widths(:)  !! for curved limits: the x that differ, and dy/dt at each point
      integer, allocatable :: which(:)  !! abscissa each point has
   end type point_set

contains

   pure type(region) function start_region(limits) result(self)
      type(plane_limits), intent(in) :: limits

      self%curved = limits%curved
      self%box(:, 1) = [minval(limits%x), maxval(limits%x)]
      self%box(:, 2) = [0, 1]
      self%sense = merge(-1, 1, limits%x(1) > limits%x(2))
      self%cuts = 0
      if (self%curved) return
      self%box(:, 2) = [minval(limits%y), maxval(limits%y)]
      if (limits%y(1) > limits%y(2)) self%sense = -self%sense
   end function start_region

   !> Where learn_limits needs c and d.
   pure function trial_abscissae(self) result(x)
      type(region), intent(in) :: self
      real(wp) :: x(2*size(trial_shares)), ends(2), length

      ends = self%box(:, 1)
      length = max(maxval(abs(ends), is_finite(ends)), 1.0_wp)
      if (all(is_finite(ends))) length = ends(2) - ends(1)
      if (.not. is_finite(ends(1))) ends(1) = min(ends(2), 0.0_wp) - length
      if (.not. is_finite(ends(2))) ends(2) = max(ends(1), 0.0_wp) + length
      x = [ends(1) + length*trial_shares, ends(2) - length*trial_shares]
   end function trial_abscissae

   pure subroutine learn_limits(self, limits)
      type(region), intent(inout) :: self
      real(wp), intent(in) :: limits(size(trial_shares), 2, 2)  !! trial, end of x, c or d
      !> From one trial to the next a slope changes 16 times as much, and a square root 4 times.
      real(wp), parameter :: root_growth = 10
      integer :: side

      do side = 1, 2
         if (abs(limits(1, 1, side)) == infinity) self%far(side) = limits(1, 1, side)
         associate (it => limits(:, side, :))
            self%has_root(side) = is_finite(self%box(side, 1)) &
               .and. any(abs(it(3, :) - it(2, :)) < root_growth*abs(it(2, :) - it(1, :)))
         end associate
      end do
      if (any(self%far /= 0)) self%box(2, 2) = infinity
      if (all(self%far /= 0)) self%box(1, 2) = -infinity
   end subroutine learn_limits

   !> For a finite box. Features gather at 0, so the first cells meet there if they can.
   pure subroutine set_cuts(self)
      type(region), intent(inout) :: self

      self%cuts = self%box(1, :)/2 + self%box(2, :)/2
      where (self%box(1, :) < 0 .and. self%box(2, :) > 0) self%cuts = 0
   end subroutine set_cuts

   pure subroutine lay_points(points, count)
      type(point_set), intent(inout) :: points
      integer, intent(in) :: count

      if (allocated(points%places)) deallocate (points%places)
      if (allocated(points%beside)) deallocate (points%beside, points%weights)
      allocate (points%places(count, 2), points%beside(count))
      allocate (points%weights(count), source=1.0_wp)
   end subroutine lay_points

   !> Finishes the points, unless the limits are curved: then place_in_y needs those at the abscissae.
   pure subroutine place_in_x(self, points)
      type(region), intent(in) :: self
      type(point_set), intent(inout) :: points
      real(wp), allocatable :: stretch(:)
      integer :: i, distinct

      points%x = points%places(:, 1)
      points%y = points%places(:, 2)
      if (any(self%has_root)) then
         allocate (stretch(size(points%x)))
         call map_s(self, points%places(:, 1), points%beside, points%x, stretch)
         points%weights = points%weights*stretch
      else
         points%weights = points%weights*self%sense
      end if
      if (.not. self%curved) return
      points%which = [(0, i=1, size(points%x))]
      points%abscissae = points%x
      distinct = 0
      do i = 1, size(points%x)
         ! The nodes of a cell repeat their x after one line, and those of a search at once.
         if (points%x(i) == points%x(max(i - k, 1))) points%which(i) = points%which(max(i - k, 1))
         if (points%x(i) == points%x(max(i - 1, 1))) points%which(i) = points%which(max(i - 1, 1))
         if (points%which(i) > 0) cycle
         distinct = distinct + 1
         points%which(i) = distinct
         points%abscissae(distinct) = points%x(i)
      end do
      points%abscissae = points%abscissae(:distinct)
   end subroutine place_in_x

   pure subroutine place_in_y(self, points, c, d)
      type(region), intent(in) :: self
      type(point_set), intent(inout) :: points
      real(wp), intent(in) :: c(:), d(:)

      points%widths = points%y
      call map_t(self, points%places(:, 2), c(points%which), d(points%which), points%y, points%widths)
      points%weights = points%weights*points%widths
   end subroutine place_in_y

   elemental subroutine map_s(self, s, beside, x, stretch)
      type(region), intent(in) :: self
      real(wp), intent(in) :: s
      real(wp), intent(in) :: beside  !! a point on the same side of the cut, at which the stretch jumps
      real(wp), intent(out) :: x, stretch
      real(wp) :: share
      integer :: side

      side = merge(1, 2, beside < self%cuts(1))
      x = s
      stretch = self%sense
      if (.not. self%has_root(side)) return
      share = (s - self%box(side, 1))/(self%cuts(1) - self%box(side, 1))
      if (share /= 1) x = self%box(side, 1) + share*(s - self%box(side, 1))
      stretch = 2*share*self%sense
   end subroutine map_s

   !> For curved limits. The stretch is NaN where they are, or where they are not infinite as elsewhere.
   elemental subroutine map_t(self, t, c, d, y, stretch)
      type(region), intent(in) :: self
      real(wp), intent(in) :: t, c, d
      real(wp), intent(out) :: y, stretch
      logical :: is_as_learnt

      if (all(self%far == 0)) then
         stretch = d - c
         y = merge(c + t*stretch, d - (1 - t)*stretch, t <= 0.5_wp)
      else if (self%far(1) == 0) then
         stretch = sign(1.0_wp, d)
         y = c + t*stretch
      else
         stretch = merge(0.0_wp, -sign(1.0_wp, c), c == d)
         y = merge(d, 0.0_wp, self%far(2) == 0) + t*sign(1.0_wp, c)
      end if
      is_as_learnt = merge(is_finite(c), c == self%far(1), self%far(1) == 0) &
         .and. merge(is_finite(d), d == self%far(2), self%far(2) == 0)
      if (is_as_learnt) return
      y = 0
      stretch = not_a_number
   end subroutine map_t

   !> By how many roundings of a cell's half-widths the rounding of x and y moves its nodes.
   pure function node_offsets(self, bounds, y_size, t_stretch) result(offsets)
      type(region), intent(in) :: self
      real(wp), intent(in) :: bounds(2, 2)  !! of the cell: side, direction
      real(wp), intent(in) :: y_size, t_stretch  !! the largest on it
      real(wp) :: offsets(2), halves(2), x(2), stretch(2)
      real(wp), parameter :: first_node = 0.01_wp  ! its distance from an edge, over the half-width

      halves = (bounds(2, :) - bounds(1, :))/2
      offsets = maxval(abs(bounds), 1)/halves
      if (.not. self%curved) return
      if (t_stretch > 0) offsets(2) = offsets(2) + y_size/(t_stretch*halves(2))
      call map_s(self, bounds(:, 1) + [first_node, -first_node]*halves(1), bounds(1, 1) + halves(1), x, stretch)
      if (all(abs(stretch) == 1)) return
      offsets(1) = maxval(abs(self%box(:, 1)))/(minval(abs(stretch))*halves(1))
   end function node_offsets
end module levin_plane_region
