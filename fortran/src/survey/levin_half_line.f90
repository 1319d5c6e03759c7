!> Reads the probes along a half line: where the integrand's mass lies, and where it dies.
module levin_half_line
   use levin_kinds, only: wp, eps
   use levin_anchors, only: look_for_noise
   use levin_cancellation, only: cancellation
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, distance_to, zero_octaves, infinite_octaves, is_dense
   use levin_problem, only: layout
   use levin_survey, only: survey, side_reading, dead_share, far, largest_usable, nearly_overflowed, typical_probes
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: read_infinite_side

   !> The rungs of a half line, outwards from the first that is sound.
   type :: tail
      integer :: first  !! the probe that is rung 1
      real(wp), allocatable :: distances(:)
      real(wp), allocatable :: mass(:)  !! distance * |f|, each component against its own peak
      logical, allocatable :: valid(:)  !! f and g are finite
      integer :: heaviest  !! the first rung with a mass of 1, if any has mass
      integer :: alive  !! the last rung whose mass matters, or 0
      integer :: last  !! the last rung that can be believed
      logical :: underflows = .false.  !! f does past that one, under an oscillator that may make up for it
   end type tail

contains

   !> Finds the integrand's mass on a half line, and how far out it must and can be followed.
   pure subroutine read_infinite_side(self, simd, s, gap, centre)
      type(survey), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: s, gap
      integer, intent(out) :: centre  !! a probe a little short of the mass
      type(tail) :: rungs
      real(wp) :: unit

      associate (it => self%ladder%sides(s, gap), inner => self%ladder%sides(3 - s, gap), &
                 reading => self%sides(s, gap), columns => self%columns(:, :, gap))
         unit = it%top
         rungs%first = self%trusted(3 - s, gap)
         do while (distance_to(inner, self%ladder%x(rungs%first)) < maxval(columns(:, 3 - s)%noise%onset))
            rungs%first = rungs%first + it%towards
         end do
         call stop_at_noise(self, s, gap, rungs%first)
         allocate (rungs%distances, source=abs(self%ladder%x(rungs%first:it%deep:it%towards) - it%anchor))
         if (reading%noisy) call end_at_limit(rungs, it%limit, self%values(rungs%first:it%deep:it%towards, :))
         call weigh(rungs, simd, self%layout, self%values(rungs%first:it%deep:it%towards, :))
         call find_last_rungs(rungs, unit)
         if (self%layout%complex_g) call stop_at_underflow(rungs, &
            self%values(rungs%first:it%deep:it%towards, :self%layout%f_columns))

         reading%dies = rungs%alive < rungs%last .and. .not. reading%noisy
         if (reading%dies .and. rungs%alive > 0) reading%blurred_cliff = rungs%mass(rungs%alive + 1) == 0 &
            .and. .not. (self%ladder%thin .or. is_dense(rungs%distances(:rungs%alive + 1)))
         if (has_a_peak(rungs)) it%top = 2*power_of_two_below(2*rungs%distances(rungs%heaviest))
         ! Mass that rises all the way to a singular anchor is that side's concern.
         reading%off_centre = lies_off_centre(rungs, unit) &
            .and. (it%top /= unit .or. .not. self%sides(3 - s, gap)%singular)
         if (it%top == unit) it%top = small_phase_distance(it%top, rungs%distances(:rungs%last), self%values( &
            rungs%first:it%deep:it%towards, self%layout%f_columns + 1:self%layout%f_columns + self%layout%arguments))
         if (rungs%last < size(rungs%mass)) call stop_at_last_rung(self, s, gap, rungs)

         call share_range(it, inner, merge(maxval(columns(:, s)%noise%onset), huge(unit), reading%noisy))
         if (inner%anchor == 0) self%sides(3 - s, gap)%first_reach = max(inner%limit, &
            scale(min(it%top, unit), -zero_octaves))
         it%deep = rungs%first + it%towards*(rungs%last - 1)
         centre = rungs%first + it%towards*(count(rungs%distances(:rungs%last) < it%top) - typical_probes(self)/2)
         call note_reaches(reading, it, rungs, unit)
      end associate
   end subroutine read_infinite_side

   pure subroutine stop_at_noise(self, s, gap, first)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap, first
      real(wp), parameter :: overrun = 8  ! cells go this far past the noise's limit, to see that nothing rises there
      real(wp) :: limit
      integer :: column, past

      do column = 1, self%layout%f_columns
         call look_for_noise(self, s, gap, column, first)
      end do
      associate (noise => self%columns(:self%layout%f_columns, s, gap)%noise, &
                 m => self%layout%amplitudes*self%layout%components, &
                 it => self%ladder%sides(s, gap), reading => self%sides(s, gap))
         ! A sound component must be followed to the end, whatever the others do.
         reading%noisy = all(noise(:m)%found .or. noise(size(noise) - m + 1:)%found)
         if (reading%noisy) then
            reading%rounds_to_zero = all(self%values(it%deep, :size(noise)) == 0)
            limit = overrun*power_of_two_below(maxval(noise%limit))
            past = first + it%towards*count(distance_to(it, self%ladder%x(first:it%deep:it%towards)) <= limit)
            if (.not. outlasts_noise(noise, self%values(past:it%deep:it%towards, :), m)) it%limit = min(it%limit, limit)
         end if
         reading%searchable = .not. (self%ladder%thorough .or. reading%noisy)
      end associate
   end subroutine stop_at_noise

   !> Whether each component is complex, and has a sound part that stands above all the noise of its other part.
   pure logical function outlasts_noise(noise, values, components) result(does)
      type(cancellation), intent(in) :: noise(:)  !! for each column of f
      real(wp), intent(in) :: values(:, :)  !! at the rungs past the noise's limit
      integer, intent(in) :: components
      integer :: column, other

      does = size(noise) > components
      do column = 1, size(noise)
         if (.not. (does .and. noise(column)%found)) cycle
         other = column + merge(components, -components, column <= components)
         does = .not. noise(other)%found .and. any(abs(values(:, other)) > noise(column)%crest)
      end do
   end function outlasts_noise

   !> Drops the rungs past the limit, but not a first one that is not finite: that may reach back to the limit itself.
   pure subroutine end_at_limit(self, limit, values)
      type(tail), intent(inout) :: self
      real(wp), intent(in) :: limit, values(:, :)
      integer :: n

      n = count(self%distances <= limit)
      if (n == size(self%distances)) return
      if (.not. all(is_finite(values(n + 1, :)))) n = n + 1
      self%distances = self%distances(:n)
   end subroutine end_at_limit

   pure subroutine find_last_rungs(self, unit)
      type(tail), intent(inout) :: self
      real(wp), intent(in) :: unit

      self%alive = findloc(self%mass > dead_share, .true., 1, back=.true.)
      self%last = findloc(self%valid(self%alive + 1:), .false., 1) + self%alive - 1
      if (self%last < self%alive) self%last = size(self%mass)
      if (overflows_to_zero(self, unit)) self%last = self%alive
      self%last = max(self%last, 1)
      call keep_clear_of_nan(self, unit)
   end subroutine find_last_rungs

   !> A formula that rounding breaks, such as 1/(sqrt(x**2 + 1) - x), fails here and there before it fails everywhere.
   !> The rungs end well short of the first failure, if f has faded by then.
   pure subroutine keep_clear_of_nan(self, unit)
      type(tail), intent(inout) :: self
      real(wp), intent(in) :: unit
      real(wp), parameter :: clearance = 4
      real(wp), parameter :: faded = 1.0e-8_wp  ! of the peak mass: the cells judge whether the rest matters
      real(wp), parameter :: weightless = eps/100  ! nothing is lost by stopping here
      logical :: is_scattered, is_far
      integer :: failure, clear

      associate (mass => self%mass, heaviest => self%heaviest)
         failure = heaviest + findloc(self%valid(heaviest + 1:), .false., 1)
         if (failure == heaviest .or. failure > self%alive + 1) return
         clear = count(self%distances < self%distances(failure)/clearance)
         if (clear <= heaviest) return
         if (mass(clear) > faded .or. maxval(mass(clear:)) > 2*mass(clear)) return
         is_scattered = any(self%valid(failure:))
         is_far = self%distances(clear) > far*max(unit, self%distances(heaviest))
         if (.not. (is_scattered .or. is_far .or. mass(clear) < weightless)) return
      end associate
      self%last = min(self%last, clear)
      self%alive = self%last
   end subroutine keep_clear_of_nan

   !> A complex phase can grow as fast as f falls, so the zeros that follow an underflow say nothing of the integrand.
   pure subroutine stop_at_underflow(self, values)
      type(tail), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)  !! rung, column of f
      real(wp), parameter :: least_sound = tiny(eps)/eps  ! smaller values are about to lose digits
      integer :: sound

      sound = findloc(any(abs(values(:self%last, :)) > least_sound, 2), .true., 1, back=.true.)
      self%underflows = self%alive < sound .and. sound < self%last
      if (self%underflows) self%last = sound
   end subroutine stop_at_underflow

   !> A drop to exactly 0 very far out, or just before NaN, is a denominator that overflowed.
   pure logical function overflows_to_zero(self, unit) result(does)
      type(tail), intent(in) :: self
      real(wp), intent(in) :: unit
      real(wp), parameter :: steep = 100  ! a mass that falls by this from rung to rung is dying of itself
      integer, parameter :: octaves_with_nan = 30  ! NaN further on shows that the formula does overflow
      real(wp), parameter :: just_before = 1.5_wp  ! two sparse rungs
      logical :: drops, ends_in_nan, very_far, next_to_nan

      does = .false.
      if (self%alive <= 1 .or. self%alive >= self%last) return
      associate (alive => self%alive, mass => self%mass, distances => self%distances)
         drops = mass(alive + 1) == 0 .and. mass(alive) > mass(alive - 1)/steep
         ends_in_nan = self%last < size(mass)
         very_far = distances(alive) > scale(unit, merge(octaves_with_nan, infinite_octaves, ends_in_nan))
         next_to_nan = ends_in_nan .and. distances(self%last) < just_before*distances(alive)
      end associate
      does = drops .and. (very_far .or. next_to_nan)
   end function overflows_to_zero

   pure logical function has_a_peak(self)
      type(tail), intent(in) :: self
      real(wp), parameter :: prominence = 1000  ! over the mass at both ends; a lower hump sets no scale

      has_a_peak = max(self%mass(max(findloc(self%valid, .true., 1), 1)), self%mass(self%last)) &
         < self%mass(self%heaviest)/prominence
   end function has_a_peak

   pure logical function lies_off_centre(self, unit)
      type(tail), intent(in) :: self
      real(wp), intent(in) :: unit
      integer, parameter :: centred_octaves = 23  ! mass further from the ladder's centre leaves it too few on one side

      associate (heaviest => self%heaviest)
         lies_off_centre = abs(exponent(self%distances(heaviest)) - exponent(unit)) > centred_octaves &
            .and. self%mass(self%last) < self%mass(heaviest)/2
      end associate
   end function lies_off_centre

   !> The formula fails past the last rung, so nothing is sampled there.
   pure subroutine stop_at_last_rung(self, s, gap, rungs)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      type(tail), intent(in) :: rungs
      real(wp), parameter :: room_for_a_trend = 8  ! fewer than three cells cannot show that f has died
      logical :: is_near

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap), first => rungs%first, &
                 last => rungs%last, distance => rungs%distances(rungs%last))
         is_near = distance < far*it%top
         reading%searchable = .false.
         reading%cut_short = is_near &
            .and. (rungs%underflows .or. distance < room_for_a_trend*it%top .or. .not. reading%dies)
         reading%overflows = any(abs(self%values(first + it%towards*(last - 1), :self%layout%f_columns)) &
            > nearly_overflowed)
         it%limit = merge(distance, power_of_two_below(distance), is_near)
         self%trusted(s, gap) = first + it%towards*min(last - 1, abs(self%trusted(s, gap) - first))
      end associate
   end subroutine stop_at_last_rung

   !> Settles the distance at which the cells of the two sides meet, leaving each side one cell at least.
   pure subroutine share_range(outer, inner, noise_onset)
      type(side), intent(inout) :: outer, inner
      real(wp), intent(in) :: noise_onset
      real(wp), parameter :: sound_stretch = 8  ! three sound cells before the noise show where they are heading

      outer%top = min(outer%top, power_of_two_below(noise_onset/sound_stretch))
      outer%limit = max(outer%limit, 2*(2*inner%limit))
      outer%top = max(min(outer%top, power_of_two_below(outer%limit/2)), 2*inner%limit)
      inner%top = outer%top
   end subroutine share_range

   pure subroutine note_reaches(reading, it, rungs, unit)
      type(side_reading), intent(inout) :: reading
      type(side), intent(in) :: it
      type(tail), intent(in) :: rungs
      real(wp), intent(in) :: unit
      integer :: nonzero

      reading%suspect = .true.
      reading%alive = 2*power_of_two_below(rungs%distances(min(rungs%alive + 1, rungs%last)))
      nonzero = findloc(rungs%mass(:rungs%last) > 0, .true., 1, back=.true.)
      reading%nonzero = huge(unit)
      if (nonzero < rungs%last) reading%nonzero = min(2*power_of_two_below(rungs%distances(nonzero + 1)), it%limit)
      reading%first_reach = min(it%limit, scale(max(it%top, unit), infinite_octaves))
   end subroutine note_reaches

   !> With no mass to go by, the cells start before g is large: a panel's phase is only as exact as its largest value.
   pure real(wp) function small_phase_distance(furthest, distances, phases) result(top)
      real(wp), intent(in) :: furthest, distances(:)
      real(wp), intent(in) :: phases(:, :)  !! rung, argument
      real(wp), parameter :: many_radians = 1000  ! their rounding is a tenth of the default aim
      real(wp), parameter :: growth = 4  ! a phase that is large from the start loses little more up to here
      integer :: column, j

      top = furthest
      do column = 1, size(phases, 2)
         associate (g => phases(:size(distances), column))
            j = findloc(abs(g) > growth*abs(g(1)) + many_radians, .true., 1)
         end associate
         if (j > 0) top = min(top, power_of_two_below(distances(j)))
      end do
   end function small_phase_distance

   !> Gives the rungs their mass, which is 0 where f or g is not finite.
   pure subroutine weigh(self, simd, columns, values)
      type(tail), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! rung, column
      real(wp) :: heights(size(self%distances)), peak
      logical :: has_phase(size(self%distances))
      integer :: n, column, other

      n = size(self%distances)
      allocate (self%mass(n), source=0.0_wp)
      allocate (self%valid(n), source=.true.)
      associate (mass => self%mass, valid => self%valid, distances => self%distances)
         do column = columns%f_columns + 1, columns%last_argument
            valid = valid .and. abs(values(:n, column)) < largest_usable
         end do
         has_phase = valid
         do column = 1, columns%components
            heights = abs(values(:n, column))
            do other = column + columns%components, columns%f_columns, columns%components
               heights = heights + abs(values(:n, other))
            end do
            valid = valid .and. heights*max(distances, 1.0_wp) < largest_usable
            heights = merge(heights, 0.0_wp, has_phase .and. heights*max(distances, 1.0_wp) < largest_usable)
            peak = simd%largest_product(n, heights, distances)
            ! Against a large peak a mass may underflow, and must still not be taken for f = 0.
            if (peak > 0) mass = max(mass, heights*distances/peak, merge(tiny(peak), 0.0_wp, heights > 0))
         end do
      end associate
      self%heaviest = max(findloc(self%mass >= 1, .true., 1), 1)
   end subroutine weigh
end module levin_half_line
