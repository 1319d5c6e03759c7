!> Finds where a formula such as (1 - cos x)/x**2 or log(1 + 1/x**2) dissolves into rounding noise.
!>
!> Along a geometric ladder a sound function is smooth, so its high differences are small and keep their sign.
!> Noise makes them alternate; it starts faint and does not fade. A true feature fails one of the three tests.
!> The differences are the `wobble`; wobble(j) is centred on values(j + order/2).
module levin_cancellation
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite
   implicit none (type, external)
   private
   public :: find_cancellation, is_growing, noise_at

   integer, parameter :: order = 8  ! of the differences; it shrinks a power of x by 1e-6 or more
   real(wp), parameter :: noise_gain = sqrt(12870.0_wp)  ! what they multiply white noise by
   integer, parameter, public :: window = 10  ! rungs that are judged together
   integer, parameter :: least_flips = 6  ! in a window; differences of noise change sign 85% of the time
   !> How faint noise is when it first shows: against the value towards an anchor, the peak towards infinity.
   real(wp), parameter :: faint_inwards = 1.0e-6_wp, faint_outwards = 1.0e-8_wp
   !> Past this share of noise, values are of no use.
   real(wp), parameter, public :: useless_share = 1.0e-3_wp
   !> Noise grows by degrees; a leap by this factor is a feature.
   real(wp), parameter :: leap = 1.0e4_wp

   type, public :: cancellation
      logical :: found = .false.
      real(wp) :: onset = 0, limit = 0  !! the distances at which the noise shows, and at which it takes over
      real(wp) :: level = 0, power = 0  !! its size is level * (distance / onset)**power
      real(wp) :: ceiling = huge(1.0_wp)  !! on its size before the onset, where the power would be carried too far
      real(wp) :: crest = huge(1.0_wp)  !! on its size anywhere, if it is seen to end
      logical :: growing = .false.  !! the function was still growing at the limit
   end type cancellation

contains

   pure type(cancellation) function find_cancellation(values, distances, anchor, outwards) result(self)
      real(wp), intent(in), contiguous :: values(:), distances(:)  !! along the ladder, towards the end
      real(wp), intent(in) :: anchor
      logical, intent(in) :: outwards  !! the end is infinite
      real(wp) :: wobble(size(values)), level, peak
      logical :: flips(size(values)), goes_on, takes_over
      integer :: n, j, recent, onset, limit, peak_to

      n = size(values) - order
      if (n < 2*window) return
      wobble = values
      call take_differences(wobble)
      call find_flips(values, distances, anchor, wobble(:n), flips(:n))

      recent = count(flips(:window))
      limit = 0
      peak = 0
      peak_to = 0
      do j = window + 1, n - window
         recent = recent + merge(1, 0, flips(j)) - merge(1, 0, flips(j - window))
         if (recent < least_flips .or. j < limit) cycle
         ! A lone jump or bump makes no more flips than the order of the differences.
         goes_on = count(flips(j + 1:min(j + 2*window, n))) >= order
         if (.not. goes_on) cycle
         peak = max(peak, peak_of(values(peak_to + 1:j)))
         peak_to = j
         if (.not. starts_faint_and_stays(values, wobble(:n), j, peak, outwards)) cycle
         if (sets_in_at_once(values, wobble(:n), j, peak, outwards)) cycle
         onset = last_sound(values, wobble(:n), j)
         call follow(values, wobble(:n), flips(:n), onset, limit, level, takes_over)
         if (.not. takes_over) cycle
         if (outwards) then
            if (recovers(values, distances, wobble(:n), onset, limit, level)) cycle
         else
            if (has_hump(values(onset:), wobble(onset:n))) cycle
         end if
         self = fitted_noise(values, distances, wobble(:n), onset, limit, level, outwards)
         return
      end do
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

   !> Where the wobble changes sign, by more than rounding the value and x would give anyway.
   pure subroutine find_flips(values, distances, anchor, wobble, flips)
      real(wp), intent(in), contiguous :: values(:), distances(:), wobble(:)
      real(wp), intent(in) :: anchor
      logical, intent(out), contiguous :: flips(:)
      real(wp) :: rounding
      integer :: i, j

      flips = .false.
      do j = 2, size(wobble)
         if (wobble(j) > 0 .eqv. wobble(j - 1) > 0) cycle
         i = j + order/2
         rounding = eps*(tiny(rounding) + abs(values(i)) &
            + abs(anchor*(values(i + 1) - values(i))/(distances(i + 1) - distances(i))))
         flips(j) = abs(wobble(j)) > 2*noise_gain*rounding
      end do
   end subroutine find_flips

   pure real(wp) function level_up_to(wobble, i)
      real(wp), intent(in) :: wobble(:)
      integer, intent(in) :: i
      level_up_to = maxval(abs(wobble(i - window/2 + 1:i)))/noise_gain
   end function level_up_to

   pure real(wp) function peak_of(values)
      real(wp), intent(in) :: values(:)
      peak_of = maxval(abs(values), is_finite(values))
   end function peak_of

   pure real(wp) function size_near(values, i)
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: i
      size_near = maxval(abs(values(i:i + order/2)))
   end function size_near

   pure logical function starts_faint_and_stays(values, wobble, i, peak, outwards) result(does)
      real(wp), intent(in) :: values(:), wobble(:)
      integer, intent(in) :: i
      real(wp), intent(in) :: peak  !! of the values up to i
      logical, intent(in) :: outwards
      real(wp), parameter :: usable_share = useless_share/3  ! leaves some rungs to follow the noise on
      real(wp), parameter :: rounding_of_terms = 64*eps  ! of the peak, in a formula of a few operations
      real(wp), parameter :: steady = 0.7_wp  ! the largest of a few random values varies this much
      integer, parameter :: long_look = 4*window  ! a true ripple has faded by then
      real(wp), parameter :: clear_rise = 10  ! far more than such a level varies
      real(wp) :: now, later
      integer :: m
      logical :: gains_on_values

      now = level_up_to(wobble, i - window/2)
      later = max(level_up_to(wobble, i + window/2), level_up_to(wobble, i + window))
      gains_on_values = now <= merge(usable_share, faint_inwards, outwards)*size_near(values, i - window/2) &
         .and. later/size_near(values, i + window) >= 2*now/size_near(values, i - window/2)
      does = gains_on_values
      if (.not. outwards) return

      ! A difference of two decaying terms has noise that fades too, but more slowly than the difference.
      if (gains_on_values .and. now <= rounding_of_terms*peak) return
      does = now <= faint_outwards*peak .and. later >= steady*now
      if (.not. does .or. i + long_look > size(wobble)) return
      later = maxval(abs(wobble(i + long_look/2:i + long_look)))/noise_gain
      does = later >= steady*now .or. all(values(i + long_look:) == 0)
      ! Noise ends too where its term has cancelled to nothing beside a sound one, but only after it has taken over.
      if (does .or. .not. gains_on_values) return
      does = any([(level_up_to(wobble, m) > max(useless_share*size_near(values, m), clear_rise*now), &
         m=i, i + long_look/2)])
   end function starts_faint_and_stays

   !> Whether it leaps, or stops being faint, before the rung from which it would be followed. Jumps in f do that.
   pure logical function sets_in_at_once(values, wobble, i, peak, outwards) result(does)
      real(wp), intent(in) :: values(:), wobble(:)
      integer, intent(in) :: i
      real(wp), intent(in) :: peak  !! of the values up to i
      logical, intent(in) :: outwards
      real(wp), parameter :: early_growth = 100  ! the most that noise gains while it makes its first flips
      real(wp) :: faint
      integer :: m

      faint = faint_inwards*size_near(values, i)
      if (outwards) faint = faint_outwards*peak
      does = level_up_to(wobble, i) > early_growth*faint &
         .or. any([(level_up_to(wobble, m) > leap*level_up_to(wobble, m - 1), m=i - window/2 + 1, i)])
   end function sets_in_at_once

   !> Steep noise may have taken over by the time it has flipped often enough.
   pure integer function last_sound(values, wobble, i) result(m)
      real(wp), intent(in) :: values(:), wobble(:)
      integer, intent(in) :: i
      real(wp), parameter :: sound_share = useless_share/10  ! leaves a stretch to measure the growth on

      do m = i, max(i - window/2, window) + 1, -1
         if (level_up_to(wobble, m) <= sound_share*size_near(values, m)) return
      end do
   end function last_sound

   !> Walks on from the onset until the noise takes over.
   pure subroutine follow(values, wobble, flips, onset, i, level, takes_over)
      real(wp), intent(in) :: values(:), wobble(:)
      logical, intent(in) :: flips(:)
      integer, intent(in) :: onset
      integer, intent(out) :: i  !! where the walk ended
      real(wp), intent(out) :: level  !! of the noise there
      logical, intent(out) :: takes_over
      real(wp), parameter :: least_gain = 100  ! on the values; rounding in step with the rungs may vary by tens
      logical :: leaps, has_stopped

      takes_over = .false.
      level = level_up_to(wobble, onset)
      do i = onset + 1, size(wobble)
         if (.not. is_finite(wobble(i))) exit
         leaps = abs(wobble(i))/noise_gain > leap*level
         if (leaps) return
         has_stopped = count(flips(i - window + 1:i)) < 2
         if (has_stopped) exit
         level = max(level_up_to(wobble, i), level/2)
         if (level > useless_share*size_near(values, i)) exit
      end do
      if (i > size(wobble)) return
      takes_over = .not. is_finite(wobble(i)) .or. level > useless_share*size_near(values, i)
      if (takes_over) return

      ! Noise that grew this much and then stopped was in a term that has cancelled to nothing beside a larger.
      level = maxval(abs(wobble(onset:i)))/noise_gain
      takes_over = .not. level < level_up_to(wobble, onset)/useless_share**2
      if (.not. takes_over) return
      i = onset + findloc(abs(wobble(onset + 1:i))/noise_gain > useless_share*level, .true., 1)
      level = level_up_to(wobble, i)
      ! Noise that only keeps pace with a growing function is no cancellation.
      takes_over = level/size_near(values, i) > least_gain*level_up_to(wobble, onset)/size_near(values, onset)
   end subroutine follow

   !> Whether values further out stand far above anything that the noise could grow to.
   pure logical function recovers(values, distances, wobble, onset, limit, level)
      real(wp), intent(in) :: values(:), distances(:), wobble(:), level
      integer, intent(in) :: onset, limit
      real(wp) :: steepest_growth

      steepest_growth = 1 + max(0.0_wp, log(level/level_up_to(wobble, onset))/log(distances(limit)/distances(onset)))
      associate (later => values(limit + order:), further => distances(limit + order:))
         recovers = any(is_finite(later) &
            .and. abs(later) > leap*(size_near(values, limit) + level)*(further/distances(limit))**steepest_growth)
      end associate
   end function recovers

   !> Whether the values, from the onset towards an anchor, rise smoothly and then level off.
   !>
   !> What a cancelled formula leaves is a power, or is reached by jumps of its own size.
   pure logical function has_hump(values, wobble) result(has)
      real(wp), intent(in) :: values(:), wobble(:)
      real(wp), parameter :: clear_bend = 2  ! of the growth over one window, against that over the next
      real(wp) :: level, before, here, after
      integer :: i

      has = .false.
      level = maxval(abs(wobble(:min(2*window, size(wobble)))))/noise_gain
      do i = window + 1, size(wobble) - window
         if (.not. is_finite(wobble(i + window))) return
         level = max(level, abs(wobble(i + window))/noise_gain)
         before = abs(values(i - window + order/2))
         here = abs(values(i + order/2))
         after = abs(values(i + window + order/2))
         if (.not. (useless_share*here > level .and. here > clear_bend*size_near(values, 1))) cycle
         has = here > clear_bend*before*(after/here)
         if (has) return
      end do
   end function has_hump

   pure type(cancellation) function fitted_noise(values, distances, wobble, onset, limit, level, outwards) result(self)
      real(wp), intent(in) :: values(:), distances(:), wobble(:)
      integer, intent(in) :: onset, limit
      real(wp), intent(in) :: level  !! at the limit
      logical, intent(in) :: outwards

      self%found = .true.
      self%onset = distances(onset + order/2)
      self%limit = distances(limit + order/2)
      self%level = level_up_to(wobble, onset)
      self%ceiling = max(self%level, eps*peak_of(values(:onset)))
      if (limit > onset + window) self%power = log(level/self%level)/log(self%limit/self%onset)
      ! Cells go on a little past the limit, and noise that is still there tells its growth better.
      if (outwards .and. limit + window <= size(wobble)) then
         associate (later => level_up_to(wobble, limit + window))
            if (is_finite(later)) self%power = max(self%power, &
               log(later/self%level)/log(distances(limit + window)/distances(onset)))
         end associate
      end if
      self%growing = is_growing(values(:limit))
      if (outwards) self%crest = crest_of(values(limit:), wobble(limit:))
   end function fitted_noise

   !> The highest that noise gets before its term has cancelled to nothing beside a sound one; huge if it goes on.
   pure real(wp) function crest_of(values, wobble) result(crest)
      real(wp), intent(in) :: values(:), wobble(:)  !! from the limit outwards
      integer, parameter :: over = 4*window  ! rungs, within which the last digits of a term go

      crest = huge(crest)
      if (size(wobble) < over + window .or. .not. all(is_finite(values))) return
      ! The term that was lost is taken to be no larger than what is left.
      if (maxval(abs(values(over:))) < maxval(abs(wobble(:over)))/noise_gain) crest = maxval(abs(values(order:over)))
   end function crest_of

   !> Whether values that end at the limit of their noise are still growing there.
   pure logical function is_growing(values)
      real(wp), intent(in) :: values(:)
      real(wp), parameter :: clear_growth = 1 + 20*useless_share  ! more than that noise can feign

      is_growing = abs(values(size(values))) > clear_growth*abs(values(size(values) - order))
   end function is_growing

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
      noise_at = margin*min(maxval(levels), self%crest)
   end function noise_at
end module levin_cancellation
