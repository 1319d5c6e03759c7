!> What a formula could hide between a few nodes, judged by the operands inside it.
!>
!> Sums and products of functions without narrow features have none. One is made where an exponent comes steeply
!> towards 0, as -((x - c)/w)**2 does at c; where the operand of a switch such as tanh does; or where a divisor dips.
!> The operand shows that at nodes far from the feature, however narrow and faint the feature is.
module levin_plan_operands
   use levin_kinds, only: wp
   use levin_ordering, only: count_below
   implicit none (type, external)
   private
   public :: begin_inspection, inspect

   integer, parameter, public :: as_exponent = 0, as_divisor = 1, as_switch = 2, as_phase = 3

   !> From one node to the next. A Gaussian whose exponent never rises by more is above 1e-7 of its top at some node.
   real(wp), parameter :: steep = 4
   !> A dip is judged by so many nodes on each side, because two nodes may all but coincide.
   integer, parameter :: around = 2
   !> A dip in a divisor is deep if a node around it is this many times higher. A lesser dip than the least is rounding.
   real(wp), parameter :: deep = 2, least_dip = 1.0e-6_wp
   !> More spots than this in one operand are its texture, and no lone features.
   integer, parameter :: most_spots = 4

   type, public :: inspection
      logical :: is_tame  !! no operand could hide a narrow feature
      logical :: has_waves  !! a phase turns faster than the nodes follow
      logical :: has_features  !! narrow ones, resolved or not
      logical, allocatable :: is_spot(:)  !! beside that node lies a feature that the nodes do not resolve
   end type inspection

contains

   pure subroutine begin_inspection(self, nodes)
      type(inspection), intent(out) :: self
      integer, intent(in) :: nodes

      self%is_tame = .true.
      self%has_waves = .false.
      self%has_features = .false.
      allocate (self%is_spot(nodes), source=.false.)
   end subroutine begin_inspection

   pure subroutine inspect(self, role, x, values)
      type(inspection), intent(inout) :: self
      integer, intent(in) :: role
      real(wp), intent(in) :: x(:)  !! ascending
      real(wp), intent(in), contiguous :: values(:, :, :)  !! real and perhaps imaginary part, node, row
      real(wp) :: v(size(x))
      integer :: row, negatives

      negatives = count_below(x, 0.0_wp, .false.)
      do row = 1, size(values, 3)
         if (role == as_phase .or. (role /= as_divisor .and. size(values, 1) == 2)) then
            if (.not. self%has_waves) self%has_waves = turns_fast(values(size(values, 1), :, row))
         end if
         if (role == as_phase .or. (role == as_divisor .and. .not. self%is_tame)) cycle
         call take_row(role, size(values, 1), size(x), values(:, :, row), v)
         v(:negatives) = v(negatives:1:-1)
         call inspect_outwards(role, v(:negatives), self%is_tame, self%has_features, self%is_spot(negatives:1:-1))
         call inspect_outwards(role, v(negatives + 1:), self%is_tame, self%has_features, self%is_spot(negatives + 1:))
      end do
      ! A few nodes are evenly spaced, so on them a short packet of waves can pass for a smooth bump.
      if (self%has_features .and. self%has_waves) self%is_tame = .false.
   end subroutine inspect

   pure logical function turns_fast(phase)
      real(wp), intent(in) :: phase(:)
      turns_fast = any(abs(phase(2:) - phase(:size(phase) - 1)) > steep)
   end function turns_fast

   pure subroutine take_row(role, parts, nodes, values, v)
      integer, intent(in) :: role, parts, nodes
      real(wp), intent(in) :: values(parts*nodes)
      real(wp), intent(out) :: v(nodes)

      if (parts == 1) then
         v = merge(abs(values), values, role == as_divisor)
      else if (role == as_divisor) then
         v = abs(values(1::2)) + abs(values(2::2))
      else
         v = values(1::2)
      end if
   end subroutine take_row

   pure subroutine inspect_outwards(role, v, is_tame, has_features, is_spot)
      integer, intent(in) :: role
      real(wp), intent(in), contiguous :: v(:)  !! at nodes that lead away from 0
      logical, intent(inout) :: is_tame, has_features, is_spot(:)
      real(wp) :: grows, nears
      integer :: j

      if (role == as_divisor) then
         if (has_deep_dip(v)) is_tame = .false.
         return
      end if
      grows = 0
      nears = 0
      !$omp simd reduction(max:grows, nears)
      do j = 2, size(v)
         grows = max(grows, merge(1.0_wp, 0.0_wp, min(max(v(j - 1), v(j)), abs(v(j) - v(j - 1))) > steep))
         nears = max(nears, merge(1.0_wp, 0.0_wp, approach(v(j - 1), v(j)) > steep))
      end do
      ! Such an exponential makes a bump with any factor that falls as steeply.
      if (grows > 0 .and. role == as_exponent) is_tame = .false.
      has_features = has_features .or. nears > 0
      if (nears > 0) call follow_approaches(v, is_tame, is_spot)
   end subroutine inspect_outwards

   !> How far a step goes towards 0, and past it.
   elemental real(wp) function approach(from, to)
      real(wp), intent(in) :: from, to
      approach = sign(1.0_wp, from)*(from - to)
   end function approach

   !> A steep approach to 0 is harmless if the nodes resolve its nearest point, and see it leave again.
   pure subroutine follow_approaches(v, is_tame, is_spot)
      real(wp), intent(in) :: v(:)
      logical, intent(inout) :: is_tame, is_spot(:)
      logical :: is_near, has_turned, is_own_spot(size(v))
      real(wp) :: nearest
      integer :: j

      is_near = .false.
      has_turned = .false.
      is_own_spot = .false.
      nearest = 0
      do j = 2, size(v)
         if (has_turned .and. abs(v(j)) > nearest + steep) is_near = .false.
         if (approach(v(j - 1), v(j)) > steep) then
            is_own_spot(j) = (v(j - 1) < 0) .neqv. (v(j) < 0)
            is_near = .true.
            has_turned = .false.
         end if
         if (j == size(v) .or. has_turned .or. .not. is_near) cycle
         has_turned = is_own_spot(j) .or. abs(v(j)) < (1 - least_dip)*abs(v(j + 1))
         nearest = abs(v(j))
         if (has_turned) is_own_spot(j) = any(abs(v(max(j - around, 1):min(j + around, size(v))) - v(j)) > steep)
      end do
      if (is_near .or. any(is_own_spot)) is_tame = .false.
      if (count(is_own_spot) <= most_spots) is_spot = is_spot .or. is_own_spot
   end subroutine follow_approaches

   pure logical function has_deep_dip(v) result(has)
      real(wp), intent(in), contiguous :: v(:)
      integer :: j

      has = .false.
      do j = 2, size(v) - 1
         if (.not. (v(j) < (1 - least_dip)*v(j - 1) .and. v(j) <= v(j + 1)*(1 + least_dip))) cycle
         if (any(v(max(j - around, 1):min(j + around, size(v))) > deep*v(j))) has = .true.
      end do
   end function has_deep_dip
end module levin_plan_operands
