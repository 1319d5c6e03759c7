!> Finds a jump or a kink on a line, to rounding.
!>
!> Each round samples a bracket at even steps, and keeps the five points with the largest fourth difference. Those of a
!> smooth function fall to rounding within a few rounds.
module levin_plane_search
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite, ulp
   implicit none (type, external)
   private
   public :: start_search, place_search, narrow, is_found, is_jump

   integer, parameter, public :: search_nodes = 33
   !> After so many rounds only a narrow peak or a break in the second derivative, or a lower one, still shows. Only
   !> beside 0 are there doubles enough for the most.
   integer, parameter :: telling_rounds = 5, most_rounds = 36
   !> In a round the differences of a smooth function fall by 8**4, and those at such a break by about 8**2 or less.
   real(wp), parameter :: smooth_fall = 1000

   type, public :: search
      integer :: direction
      real(wp) :: across  !! the other coordinate of the line
      real(wp) :: bracket(2)
      logical :: finished = .false.
      logical :: is_singular = .false.  !! it met a value that is not finite
      integer, private :: rounds = 0
      real(wp), private :: first = 0, last(3) = 0  !! the largest differences of those rounds, the latest at the end
      real(wp), allocatable, private :: sizes(:), noises(:)  !! of each column
   end type search

contains

   pure type(search) function start_search(direction, across, ends) result(self)
      integer, intent(in) :: direction
      real(wp), intent(in) :: across, ends(2)

      self%direction = direction
      self%across = across
      self%bracket = ends
   end function start_search

   pure function steps_of(bracket) result(steps)
      real(wp), intent(in) :: bracket(2)
      real(wp) :: steps(search_nodes)
      integer :: j

      steps = bracket(1) + (bracket(2) - bracket(1))/(search_nodes - 1)*[(j, j=0, search_nodes - 1)]
      steps(search_nodes) = bracket(2)
   end function steps_of

   pure subroutine place_search(self, places)
      type(search), intent(in) :: self
      real(wp), intent(out) :: places(:, :)

      places(:, self%direction) = steps_of(self%bracket)
      places(:, 3 - self%direction) = self%across
   end subroutine place_search

   pure subroutine narrow(self, values)
      type(search), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)  !! node, column
      integer, parameter :: n = search_nodes
      real(wp) :: v(n), differences(n - 4), total(n - 4), steps(n)
      integer :: column, j

      if (self%rounds == 0) call take_sizes(self, values)
      self%is_singular = self%is_singular .or. .not. all(is_finite(values))
      total = 0
      do column = 1, size(values, 2)
         v = merge(values(:, column), 0.0_wp, is_finite(values(:, column)))
         self%sizes(column) = max(self%sizes(column), tiny(v))
         differences = abs((v(:n - 4) + v(5:)) - 4*(v(2:n - 3) + v(4:n - 1)) + 6*v(3:n - 2))
         total = total + max(differences - self%noises(column), 0.0_wp)/self%sizes(column)
      end do
      j = max(maxloc(total, 1), 1)
      self%finished = .not. total(j) > 0
      if (self%finished) return
      self%rounds = self%rounds + 1
      if (self%rounds == 1) self%first = total(j)
      self%last = [self%last(2:), total(j)]
      steps = steps_of(self%bracket)
      self%bracket = steps([j, j + 4])
      self%finished = self%rounds == most_rounds .or. steps(j + 4) - steps(j) <= 2*ulp(maxval(abs(self%bracket)))
   end subroutine narrow

   pure subroutine take_sizes(self, values)
      type(search), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)
      real(wp), parameter :: roundings = 32  ! the weights of a fourth difference add up to half of this
      real(wp) :: offset

      offset = maxval(abs(self%bracket))/(self%bracket(2) - self%bracket(1))
      self%sizes = max(maxval(abs(values), 1, is_finite(values)), 0.0_wp)
      self%noises = roundings*eps*(self%sizes + offset*max(maxval(values, 1, is_finite(values))/2 &
         - minval(values, 1, is_finite(values))/2, 0.0_wp))
   end subroutine take_sizes

   elemental logical function is_found(self)
      type(search), intent(in) :: self
      ! The latest has sunk into the noise by an unknown share.
      is_found = self%rounds >= telling_rounds .and. self%last(1) < smooth_fall*self%last(2)
   end function is_found

   !> Whether the differences neither died away, as at a kink, nor grew, as at a pole.
   elemental logical function is_jump(self)
      type(search), intent(in) :: self
      real(wp), parameter :: least_share = 1.0e-4_wp, most_growth = 8
      is_jump = is_found(self) .and. .not. self%is_singular .and. self%last(3) >= least_share*self%first &
         .and. self%last(3) <= most_growth*self%first
   end function is_jump
end module levin_plane_search
