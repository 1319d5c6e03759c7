!> What lies beyond the windows, from the mean size and steepness of f in each octave of |x|.
!>
!> Windows foretell a tail that keeps its ways: whose size and frequency follow powers of x, and whose waves never fall
!> into step with w. All the mass from a place where that fails is in doubt, until the windows have passed it.
module levin_outlook
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite, sort
   use levin_problem, only: layout
   implicit none (type, external)
   private
   public :: outlook_nodes, read_outlook, phase_rates, doubt_from

   !> Past so many octaves from its first turn, a phase has no digits left.
   integer, parameter, public :: outlook_octaves = 46
   integer, parameter :: pairs = 64  ! an octave
   real(wp), parameter :: pair_gap = 2.0_wp**(-44)  ! relative to x
   !> A steepness gives a frequency between these numbers of radians, counted from x = 0.
   real(wp), parameter :: least_radians = 64, most_radians = 0.05_wp/pair_gap
   !> Standard deviations that chance does not reach.
   real(wp), parameter :: beyond_chance = 5

   !> Of one component. Each array has an entry for each octave.
   type, public :: outlook
      real(wp) :: masses(outlook_octaves) = 0
      real(wp) :: rests(outlook_octaves) = 0  !! the mass from there on
      real(wp) :: doubts(outlook_octaves) = 0  !! the mass in doubt, if the windows have come so far
      real(wp) :: radians(outlook_octaves) = 0  !! x times the frequency
      real(wp) :: power = 0, power_error = 0  !! of x, in the size of f
      real(wp) :: chirp = 0, chirp_error = 0  !! the same for its frequency
      logical :: keeps_height = .false.  !! its peaks are seen not to fall
   end type outlook

contains

   !> The first of all pairs, then the second.
   pure function outlook_nodes(start) result(x)
      real(wp), intent(in) :: start
      real(wp) :: x(2*pairs*outlook_octaves)
      real(wp), parameter :: golden = (sqrt(5.0_wp) - 1)/2
      integer :: n

      ! The jitter keeps the nodes out of step with every wave.
      associate (half => size(x)/2)
         x(:half) = [(start*2**((n + modulo(n*(n*golden), 1.0_wp))/pairs), n=0, half - 1)]
         x(half + 1:) = x(:half)*(1 + pair_gap)
      end associate
   end function outlook_nodes

   !> The mean slope of a function g in each octave.
   pure function phase_rates(x, g) result(rates)
      real(wp), intent(in) :: x(:), g(:)  !! at outlook_nodes
      real(wp) :: rates(outlook_octaves)
      integer, parameter :: last = pairs*outlook_octaves

      rates = (g(pairs:last:pairs) - g(1:last:pairs))/(x(pairs:last:pairs) - x(1:last:pairs))
   end function phase_rates

   pure type(outlook) function read_outlook(x, columns, values, component, w_radians, w_drifts) result(self)
      real(wp), intent(in) :: x(:), values(:, :)  !! at outlook_nodes
      type(layout), intent(in) :: columns
      integer, intent(in) :: component
      real(wp), intent(in) :: w_radians(outlook_octaves)  !! x times the highest frequency in w
      logical, intent(in) :: w_drifts(outlook_octaves)  !! further out, w has frequencies that it has not there
      real(wp), dimension(pairs, outlook_octaves) :: heights, steps
      integer :: n, sound, timed

      associate (f => values(:, component:columns%f_columns:columns%components), half => size(heights))
         heights = reshape(sum(abs(f(:half, :)), 2), shape(heights))
         steps = reshape(sum(abs(f(half + 1:2*half, :) - f(:half, :)), 2), shape(steps))/pair_gap
         self%masses = sum(heights*reshape(abs(x(:half))/pairs, shape(heights)), 1)
      end associate
      sound = findloc(is_finite(self%masses), .false., 1) - 1
      if (sound < 0) sound = outlook_octaves
      self%masses(sound + 1:) = merge(self%masses(max(sound, 1)), infinity, sound > 0)
      self%rests = [(sum(self%masses(n:)), n=1, outlook_octaves)]
      if (sound < outlook_octaves) call doubt_from(self, max(sound, 1), max(sound, 1))
      self%doubts(sound + 1:) = self%rests(sound + 1:)
      if (sound == 0) return

      self%radians = sum(steps, 1)/max(sum(heights, 1), tiny(x))
      timed = findloc(self%radians(:sound) > most_radians, .true., 1) - 1
      if (timed < 0) timed = sound
      call doubt_bends(self, heights(:, :sound))
      call doubt_bends(self, steps(:, :timed))
      call doubt_crests(self, heights(:, :sound))
      call find_powers(self, heights(:, :sound), steps(:, :timed))
      do n = 1, outlook_octaves
         if (w_drifts(n) .or. may_meet(self, n, w_radians(n))) self%doubts(n) = self%rests(n)
      end do
   end function read_outlook

   !> Whether a chirp has yet to pass a frequency of w.
   pure logical function may_meet(self, octave, w_radians) result(may)
      type(outlook), intent(in) :: self
      integer, intent(in) :: octave
      real(wp), intent(in) :: w_radians
      real(wp), parameter :: clearance = 4, harmonics = 64

      may = self%chirp > 0 .and. self%radians(octave) < min(clearance*w_radians, most_radians)
      if (self%chirp < 0) may = w_radians > 0 .and. w_radians < harmonics*self%radians(octave)
   end function may_meet

   pure subroutine doubt_from(self, seen_until, octave)
      type(outlook), intent(inout) :: self
      integer, intent(in) :: seen_until, octave
      self%doubts(:seen_until) = max(self%doubts(:seen_until), self%rests(octave))
   end subroutine doubt_from

   pure function levels_of(samples) result(levels)
      real(wp), intent(in) :: samples(:, :)  !! pair, octave
      real(wp) :: levels(size(samples, 2))
      levels = log(max(sum(samples/pairs, 1), tiny(levels)))
   end function levels_of

   !> The standard deviation that chance gives to a level, in a typical octave.
   pure real(wp) function scatter_of(samples) result(scatter)
      real(wp), intent(in) :: samples(:, :)
      real(wp) :: scatters(size(samples, 2)), own
      integer :: n, known

      known = 0
      do n = 1, size(scatters)
         own = norm2((samples(2:, n) - samples(:pairs - 1, n))/sum(samples(:, n)))/sqrt(2.0_wp)
         if (.not. is_finite(own)) cycle
         known = known + 1
         scatters(known) = own
      end do
      call sort(scatters(:known))
      scatter = 0
      if (known > 0) scatter = scatters(known/2 + 1)
   end function scatter_of

   !> Second differences of the levels, over runs of 1, 2 and 4 octaves.
   pure subroutine doubt_bends(self, samples)
      type(outlook), intent(inout) :: self
      real(wp), intent(in) :: samples(:, :)
      real(wp), parameter :: gentle = 0.05_wp  ! an octave: a logarithm bends no more
      real(wp), parameter :: gain = sqrt(6.0_wp)  ! of a second difference
      real(wp) :: levels(size(samples, 2)), scatter, bend
      integer :: n, run, doubling

      levels = levels_of(samples)
      scatter = scatter_of(samples)
      do doubling = 0, 2
         run = 2**doubling
         do n = 1, size(levels) - 3*run + 1
            bend = (sum(levels(n:n + 3*run - 1)) - 3*sum(levels(n + run:n + 2*run - 1)))/run
            if (abs(bend) > gentle*run + beyond_chance*gain*scatter/sqrt(real(run, wp))) then
               call doubt_from(self, n + run - 1, n + run - 1)
            end if
         end do
      end do
   end subroutine doubt_bends

   !> A peak too narrow to raise the level of its octave.
   pure subroutine doubt_crests(self, heights)
      type(outlook), intent(inout) :: self
      real(wp), intent(in) :: heights(:, :)
      real(wp), parameter :: prominence = 1.5_wp
      integer, parameter :: exceptions = 4  ! octaves that may be unlike the others
      real(wp), dimension(size(heights, 2) - 2) :: crests, ranked
      integer :: n
      real(wp), parameter :: offsets(pairs) = [((n - (pairs + 1)/2.0_wp)/pairs, n=1, pairs)]  ! in octaves
      real(wp) :: levels(size(heights, 2)), usual

      if (size(crests) <= exceptions) return
      levels = levels_of(heights)
      do n = 1, size(crests)
         associate (trend => (levels(n + 2) + levels(n))/2 + offsets*(levels(n + 2) - levels(n))/2)
            crests(n) = maxval(log(max(heights(:, n + 1), tiny(usual))) - trend)
         end associate
      end do
      ranked = crests
      call sort(ranked)
      usual = ranked(size(ranked) - exceptions) + log(prominence) + beyond_chance*scatter_of(heights)
      do n = 1, size(crests)
         if (crests(n) > usual) call doubt_from(self, n + 1, n + 1)
      end do
   end subroutine doubt_crests

   pure subroutine find_powers(self, heights, steps)
      type(outlook), intent(inout) :: self
      real(wp), intent(in) :: heights(:, :), steps(:, :)
      real(wp), parameter :: least_chirp = 0.05_wp
      real(wp), parameter :: level_peaks = 0.999_wp  ! the samples of several octaves come this near the top of a wave
      integer :: first, third

      third = size(heights, 2)/3
      call fit_power(levels_of(heights(:, third + 1:)), scatter_of(heights), self%power, self%power_error)
      self%keeps_height = maxval(heights(:, 2*third + 1:)) >= level_peaks*maxval(heights(:, third + 1:2*third))
      first = max(findloc(self%radians(:size(steps, 2)) < least_radians, .true., 1, back=.true.), size(steps, 2)/3) + 1
      call fit_power(log(self%radians(first:size(steps, 2))), scatter_of(heights) + scatter_of(steps), self%chirp, &
         self%chirp_error)
      self%chirp = self%chirp - 1
      if (abs(self%chirp) > least_chirp + self%chirp_error) return
      self%chirp = 0
      self%chirp_error = 0
   end subroutine find_powers

   pure subroutine fit_power(levels, scatter, power, error)
      real(wp), intent(in) :: levels(:), scatter
      real(wp), intent(out) :: power, error
      real(wp) :: places(size(levels))
      integer :: n

      power = 0
      error = infinity
      if (size(levels) <= 2) return
      places = log(2.0_wp)*[(n - (size(levels) + 1)/2.0_wp, n=1, size(levels))]
      power = sum(places*levels)/sum(places**2)
      error = beyond_chance*scatter/norm2(places)
   end subroutine fit_power
end module levin_outlook
