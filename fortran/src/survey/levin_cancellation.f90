!> Finds where a formula such as (1 - cos x)/x**2 or log(1 + 1/x**2) dissolves into rounding noise.
!>
!> Along a geometric ladder a sound function is smooth, so its high differences are small and keep their sign.
!> Noise makes them alternate; it starts faint and does not fade. A true feature fails one of the three tests.
module levin_cancellation
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite
   implicit none (type, external)
   private
   public :: find_cancellation, find_staircase, noise_at

   integer, parameter :: order = 8  ! of the differences; it shrinks a power of x by 1e-6 or more
   real(wp), parameter :: noise_gain = sqrt(12870.0_wp)  ! what they multiply white noise by
   integer, parameter :: window = 10, least_flips = 6  ! differences of noise change sign 85% of the time
   !> How faint noise is when it first shows: against the value towards an anchor, the peak towards infinity.
   real(wp), parameter :: faint_inwards = 1.0e-6_wp, faint_outwards = 1.0e-8_wp
   !> Past this share of noise, values are of no use.
   real(wp), parameter :: useless_share = 1.0e-3_wp
   !> Noise grows by degrees; a leap by this factor is a feature.
   real(wp), parameter :: leap = 1.0e4_wp

   type, public :: cancellation
      logical :: found = .false.
      real(wp) :: onset = 0, limit = 0  !! the distances at which the noise shows, and at which it takes over
      real(wp) :: level = 0, power = 0  !! its size is level * (distance / onset)**power
      real(wp) :: ceiling = huge(1.0_wp)  !! on its size before the onset, where the power would be carried too far
      logical :: growing = .false.  !! the function was still growing at the limit
   end type cancellation

contains

   pure type(cancellation) function find_cancellation(values, distances, anchor, outwards) result(self)
      real(wp), intent(in), contiguous :: values(:), distances(:)  !! along the ladder, towards the end
      real(wp), intent(in) :: anchor
      logical, intent(in) :: outwards  !! the end is infinite
      real(wp) :: wobble(size(values))
      logical :: flips(size(values))
      integer :: n, j, recent, resume

      n = size(values) - order
      if (n < 2*window) return
      wobble = values
      call take_differences(wobble)

      ! wobble(j) is centred on values(j + order/2).
      flips = .false.
      do j = 2, n
         if (wobble(j) > 0 .neqv. wobble(j - 1) > 0) flips(j) = abs(wobble(j)) > 2*noise_gain*rounding(j + order/2)
      end do
      recent = count(flips(:window))
      resume = 0
      do j = window + 1, n - window
         recent = recent + merge(1, 0, flips(j)) - merge(1, 0, flips(j - window))
         if (recent < least_flips .or. j < resume) cycle
         ! A lone jump or bump makes no more flips than the order of the differences.
         if (count(flips(j + 1:min(j + 2*window, n))) < order) cycle
         if (.not. starts_faint_and_stays(j) .or. sets_in_at_once(j)) cycle
         call follow(last_sound(j), self, resume)
         if (self%found) return
      end do

   contains

      !> The noise that rounding the value and x would give anyway.
      pure real(wp) function rounding(i)
         integer, intent(in) :: i
         rounding = eps*(tiny(rounding) + abs(values(i)) &
            + abs(anchor*(values(i + 1) - values(i))/(distances(i + 1) - distances(i))))
      end function rounding

      pure real(wp) function level_up_to(i)
         integer, intent(in) :: i
         level_up_to = maxval(abs(wobble(i - window/2 + 1:i)))/noise_gain
      end function level_up_to

      pure real(wp) function peak_up_to(i)
         integer, intent(in) :: i
         peak_up_to = maxval(abs(values(:i)), is_finite(values(:i)))
      end function peak_up_to

      pure real(wp) function size_near(i)
         integer, intent(in) :: i
         size_near = maxval(abs(values(i:i + order/2)))
      end function size_near

      pure logical function starts_faint_and_stays(i)
         integer, intent(in) :: i
         real(wp) :: now, later, peak

         now = level_up_to(i - window/2)
         later = max(level_up_to(i + window/2), level_up_to(i + window))
         starts_faint_and_stays = now <= merge(useless_share/3, faint_inwards, outwards)*size_near(i - window/2) &
            .and. later/size_near(i + window) >= 2*now/size_near(i - window/2)
         if (.not. outwards) return

         ! A difference of two decaying terms has noise that fades too, but more slowly than the difference.
         peak = peak_up_to(i)
         if (starts_faint_and_stays .and. now <= 64*eps*peak) return
         starts_faint_and_stays = now <= faint_outwards*peak .and. later >= 0.7_wp*now
         if (.not. starts_faint_and_stays .or. i + 4*window > n) return
         later = maxval(abs(wobble(i + 2*window:i + 4*window)))/noise_gain
         starts_faint_and_stays = later >= 0.7_wp*now .or. all(values(i + 4*window:) == 0)
      end function starts_faint_and_stays

      !> Whether it leaps, or stops being faint, before the rung from which it would be followed. Jumps in f do that.
      pure logical function sets_in_at_once(i) result(does)
         integer, intent(in) :: i
         real(wp), parameter :: early_growth = 100
         real(wp) :: faint
         integer :: m

         faint = faint_inwards*size_near(i)
         if (outwards) faint = faint_outwards*peak_up_to(i)
         does = level_up_to(i) > early_growth*faint &
            .or. any([(level_up_to(m) > leap*level_up_to(m - 1), m=i - window/2 + 1, i)])
      end function sets_in_at_once

      !> Steep noise may have taken over by the time it has flipped often enough.
      pure integer function last_sound(i) result(m)
         integer, intent(in) :: i

         do m = i, max(i - window/2, window) + 1, -1
            if (level_up_to(m) <= useless_share/10*size_near(m)) return
         end do
      end function last_sound

      !> Walks on from the onset until the noise takes over.
      pure subroutine follow(first, noise, i)
         integer, intent(in) :: first
         type(cancellation), intent(out) :: noise
         integer, intent(out) :: i  !! where the walk ended
         real(wp) :: level, steepest_growth

         level = level_up_to(first)
         do i = first + 1, n
            if (.not. is_finite(wobble(i))) exit
            if (abs(wobble(i))/noise_gain > leap*level) return
            if (count(flips(i - window + 1:i)) < 2) exit
            level = max(level_up_to(i), level/2)
            if (level > useless_share*size_near(i)) exit
         end do
         if (i > n) return
         if (is_finite(wobble(i)) .and. .not. level > useless_share*size_near(i)) then
            ! Noise that grew this much and then stopped was in a term that has cancelled to nothing beside a larger.
            level = maxval(abs(wobble(first:i)))/noise_gain
            if (level < level_up_to(first)/useless_share**2) return
            i = first + findloc(abs(wobble(first + 1:i))/noise_gain > useless_share*level, .true., 1)
            level = level_up_to(i)
         end if
         if (outwards) then
            steepest_growth = 1 + max(0.0_wp, log(level/level_up_to(first))/log(distances(i)/distances(first)))
            if (any(abs(values(i + order:)) &
                    > leap*(size_near(i) + level)*(distances(i + order:)/distances(i))**steepest_growth &
                    .and. is_finite(values(i + order:)))) return
         end if
         noise%found = .true.
         noise%onset = distances(first + order/2)
         noise%limit = distances(i + order/2)
         noise%level = level_up_to(first)
         noise%ceiling = max(noise%level, eps*peak_up_to(first))
         if (i > first + window) noise%power = log(level/noise%level)/log(noise%limit/noise%onset)
         ! Cells go on a little past the limit, and noise that is still there tells its growth better.
         if (outwards .and. i + window <= n) then
            if (is_finite(level_up_to(i + window))) noise%power = max(noise%power, &
               log(level_up_to(i + window)/noise%level)/log(distances(i + window)/distances(first)))
         end if
         noise%growing = abs(values(i)) > (1 + 20*useless_share)*abs(values(i - order))
      end subroutine follow
   end function find_cancellation

   !> Leaves the differences at the front; the last `order` values are then of no use.
   pure subroutine take_differences(values)
      real(wp), intent(inout), contiguous :: values(:)
      integer :: pass, j

      do pass = 1, order
         do j = 1, size(values) - pass
            values(j) = values(j + 1) - values(j)
         end do
      end do
   end subroutine take_differences

   !> A tail such as log(1 + exp(-x)) dissolves within too few rungs for find_cancellation, and ends in steps and then
   !> zeros. Its logarithm is smooth however fast it falls, so the roughness of that shows the steps coming.
   pure type(cancellation) function find_staircase(values, distances) result(self)
      real(wp), intent(in) :: values(:), distances(:)  !! at all the probes, outwards
      integer, parameter :: most = 96, low_order = 4, stretch = 3
      real(wp), parameter :: gain = sqrt(70.0_wp), negligible = 1.0e-20_wp, sound = 1.0e-6_wp
      real(wp) :: wobble(most), roughness(most)
      integer :: last, first, n, j, onset, limit

      last = findloc(abs(values) > 0, .true., 1, back=.true.)
      if (last <= window .or. last == size(values)) return
      if (values(last + 1) /= 0) return
      if (.not. abs(values(last))*distances(last) > negligible*maxval(abs(values(:last))*distances(:last))) return
      ! The dense and the sparse rungs do not mix.
      do first = last - 1, max(last - most + 2, 2), -1
         if (abs((distances(first)/distances(first - 1))*(distances(last - 1)/distances(last)) - 1) > 0.01_wp) exit
      end do
      n = last - first + 1
      if (n < window + low_order .or. any(values(first:last) == 0)) return
      wobble(:n) = log(abs(values(first:last)/values(last)))
      do j = 1, low_order
         n = n - 1
         wobble(:n) = wobble(2:n + 1) - wobble(:n)
      end do
      roughness(:n) = [(maxval(abs(wobble(max(j - stretch, 1):j)))/gain, j=1, n)]

      limit = findloc(roughness(:n) <= useless_share, .true., 1, back=.true.) + 1
      onset = findloc(roughness(:min(limit, n)) <= max(sound, 10*minval(roughness(:n))), .true., 1, back=.true.)
      if (limit > n .or. onset < 1 .or. limit - onset < 2 .or. n - onset < low_order + 2) return
      if (roughness(onset) > useless_share/30 .or. any(roughness(onset + 1:n) > 100*roughness(onset:n - 1))) return
      if (all(wobble(onset + 1:n) > 0 .eqv. wobble(onset) > 0)) return

      associate (centre => first + low_order/2 - 1)
         self = cancellation(.true., distances(centre + onset), distances(centre + limit), &
            roughness(onset)*abs(values(centre + onset)))
         self%power = log(roughness(limit)*abs(values(centre + limit))/self%level)/log(self%limit/self%onset)
         self%power = max(self%power, 0.0_wp)
      end associate
   end function find_staircase

   !> A generous bound on the noise between two distances.
   pure real(wp) function noise_at(self, near, far)
      type(cancellation), intent(in) :: self
      real(wp), intent(in) :: near, far
      real(wp), parameter :: margin = 10  ! the level and the power are rough fits
      real(wp) :: levels(2)

      noise_at = 0
      if (.not. self%found) return
      levels = self%level*([near, far]/self%onset)**self%power
      where ([near, far] < self%onset .eqv. self%onset < self%limit) levels = min(levels, self%ceiling)
      noise_at = margin*maxval(levels)
   end function noise_at
end module levin_cancellation
