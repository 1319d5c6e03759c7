!> One factor of an oscillator on one panel: whole where it hardly turns, else as two travelling waves.
!>
!> With z = scale * g(x), a split factor is amplitude * (plus exp(iT) + minus exp(-iT)), T = slope * g(x) + rest.
module levin_factors
   use levin_kinds, only: wp, eps, imaginary_unit
   use levin_bessel_series, only: power_series, power_terms
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_floats, only: magnitude, phasor
   use levin_oscillator, only: factor, is_special, is_pole, is_trigonometric, kind_expi, kind_cos
   use levin_problem, only: layout
   use levin_profile, only: profile, describe, lowest_between_nodes, few_roundings, noise_reach
   use levin_extent, only: extent, place_nodes
   use levin_special, only: special_function, wave_form, evaluate_whole, evaluate_wave, ascending_series
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: evaluate_factor, span_of, argument_at_nodes, trigonometric_weights

   !> A phase that moves less than this across a panel does not count as oscillating there.
   real(wp), parameter, public :: slow_radians = 1

   !> One panel resolves a special function this many of its widths to either side of a turning point.
   real(wp), parameter, public :: resolved_widths = 4
   !> A phase this uncertain has no correct digit.
   real(wp), parameter, public :: lost_radians = 0.1_wp
   !> However wrong its phase, a phasor is off by at most 2; and an amplitude's noise counts at half.
   real(wp), parameter, public :: most_phasor_noise = 4

   type, public :: factor_on_panel
      logical :: whole
      integer :: outside  !! a node where z left the function's domain, or 0
      ! Whole: the factor is base + values. The base keeps 1 - cos z and 1 - J_0 free of cancellation.
      real(wp) :: base, noise(k)
      complex(wp) :: values(k)
      real(wp) :: span  !! how far z moves
      real(wp) :: peak
      logical :: hides  !! between the nodes the factor may rise to `peak` unseen
      logical :: lost  !! z has no correct digit
      ! Split:
      complex(wp) :: plus, minus
      real(wp) :: slope
      logical :: special  !! only then are the fields below set
      real(wp) :: amplitude(k), amplitude_noise  !! the noise is relative
      type(profile) :: rest
      real(wp) :: rest_error  !! bounds its error at any node
      integer :: origin  !! of the rest, as in the wave form
      integer :: twin  !! the first factor with the same rest; their errors cancel with their phases
      real(wp) :: rest_rate  !! bounds d rest / dg
   end type factor_on_panel

contains

   pure subroutine evaluate_factor(self, it, simd, where, columns, sample)
      type(factor_on_panel), intent(inout) :: self
      type(factor), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      real(wp) :: z(k), z_noise(k), z_tail

      self%outside = 0
      self%hides = .false.
      self%special = is_special(it)
      if (.not. (self%special .or. is_trigonometric(it))) then
         call evaluate_distance(self, it, where)
         return
      end if
      z = argument_at_nodes(it, where, columns, sample)
      z_noise = eps*abs(z)
      z_tail = 0
      if (it%argument > 0) then
         associate (g => sample(columns%f_columns + it%argument))
            if (g%noise > eps*g%peak) z_noise = z_noise + 2*abs(it%scale)*g%noise
            z_noise([1, k]) = z_noise([1, k]) + abs(it%scale)*g%end_noise
            z_tail = abs(it%scale)*g%tail
         end associate
      end if
      self%span = span_of(it, where, columns, sample)
      self%lost = max(z_noise(1), z_noise(middle), z_noise(k)) > lost_radians .and. (it%argument > 0 .or. self%special)
      if (self%special) then
         call evaluate_special(self, it, simd, z, z_noise, z_tail)
      else
         call evaluate_trigonometric(self, it, simd, where, columns, sample, z, z_noise)
      end if
   end subroutine evaluate_factor

   !> x - c, or its inverse. It is measured from the edges, so that the rounding of x costs no digits near c.
   pure subroutine evaluate_distance(self, it, where)
      type(factor_on_panel), intent(inout) :: self
      type(factor), intent(in) :: it
      type(extent), intent(in) :: where
      real(wp) :: offsets(2), values(k)

      offsets = ([where%lower, where%upper] - it%scale) - it%scale_low
      values(:middle) = offsets(1) + (where%upper - where%lower)*node_fraction(:middle)
      values(middle + 1:) = offsets(2) - (where%upper - where%lower)*node_fraction(middle:1:-1)
      if (is_pole(it)) values = 1/values
      self%whole = .true.
      self%lost = .false.
      self%span = 0
      self%base = 0
      self%values = values
      self%noise = eps*abs(values)
      self%peak = maxval(abs(values))
   end subroutine evaluate_distance

   !> How far a factor's argument moves on a panel.
   pure real(wp) function span_of(it, where, columns, sample) result(span)
      type(factor), intent(in) :: it
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)

      span = abs(it%scale)*(where%upper - where%lower)
      if (it%argument > 0) span = 2*abs(it%scale)*sample(columns%f_columns + it%argument)%variation
      if (.not. (is_special(it) .or. is_trigonometric(it))) span = 0
   end function span_of

   pure subroutine evaluate_trigonometric(self, it, simd, where, columns, sample, z, z_noise)
      type(factor_on_panel), intent(inout) :: self
      type(factor), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      real(wp), intent(in) :: z(k), z_noise(k)
      real(wp) :: damping(k)

      damping = 0
      if (columns%complex_g .and. it%argument > 0) then
         damping = it%scale*sample(columns%f_columns + columns%arguments + it%argument)%values
      end if
      self%whole = self%span <= slow_radians .and. all(abs(damping) <= slow_radians)
      if (.not. self%whole) then
         self%slope = it%scale
         call trigonometric_weights(it%kind, self%plus, self%minus)
      else if (any(damping /= 0)) then
         call evaluate_complex(self, it%kind, cmplx(z, damping, wp), z_noise)
      else if (all(abs(z) <= slow_radians)) then
         call evaluate_small(self, it%kind, simd, z, z_noise)
      else if (it%argument == 0) then
         call evaluate_turned(self, it%kind, simd, phasor(it%scale, where%lower)*turn_of(it%scale_low, where%lower), &
            it%scale*(where%upper - where%lower)*node_fraction, 0.0_wp)
      else
         associate (g => sample(columns%f_columns + it%argument)%values)
            call evaluate_turned(self, it%kind, simd, phasor(it%scale, g(1)), it%scale*(g - g(1)), maxval(z_noise))
         end associate
      end if
   end subroutine evaluate_trigonometric

   pure complex(wp) function turn_of(scale, x)
      real(wp), intent(in) :: scale, x

      turn_of = 1
      if (scale /= 0) turn_of = phasor(scale, x)
   end function turn_of

   pure function argument_at_nodes(it, where, columns, sample) result(z)
      type(factor), intent(in) :: it
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      real(wp) :: z(k)

      if (it%argument > 0) then
         z = it%scale*sample(columns%f_columns + it%argument)%values
      else
         call place_nodes(extent(where%lower, where%upper, where%gap, .false.), z)
         z = it%scale*z
      end if
   end function argument_at_nodes

   !> The factor is plus exp(iz) + minus exp(-iz).
   pure subroutine trigonometric_weights(kind, plus, minus)
      integer, intent(in) :: kind
      complex(wp), intent(out) :: plus, minus

      select case (kind)
      case (kind_expi)
         plus = 1
         minus = 0
      case (kind_cos)
         plus = 0.5_wp
         minus = plus
      case default
         plus = -imaginary_unit/2
         minus = -plus
      end select
   end subroutine trigonometric_weights

   pure subroutine evaluate_small(self, kind, simd, z, z_noise)
      type(factor_on_panel), intent(inout) :: self
      integer, intent(in) :: kind
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: z(k), z_noise(k)
      real(wp) :: sines(k), cosines(k)

      call simd%sincos(k, z/2, sines, cosines)
      select case (kind)
      case (kind_expi)
         self%base = 1
         self%values = cmplx(-2*sines**2, 2*sines*cosines, wp)
         self%noise = z_noise
      case (kind_cos)
         self%base = 1
         self%values = -2*sines**2
         self%noise = abs(z)*z_noise
      case default
         self%base = 0
         self%values = 2*sines*cosines
         self%noise = z_noise
      end select
      self%peak = 1
   end subroutine evaluate_small

   !> The argument is a large angle, given as `start` = exp(i angle), plus small steps.
   pure subroutine evaluate_turned(self, kind, simd, start, steps, z_noise)
      type(factor_on_panel), intent(inout) :: self
      integer, intent(in) :: kind
      type(vector_unit), intent(in) :: simd
      complex(wp), intent(in) :: start
      real(wp), intent(in) :: steps(k), z_noise
      real(wp) :: sines(k), cosines(k)

      call simd%sincos(k, steps, sines, cosines)
      self%values = start*cmplx(cosines, sines, wp)
      if (kind == kind_cos) then
         self%values = real(self%values, wp)
      else if (kind /= kind_expi) then
         self%values = aimag(self%values)
      end if
      self%base = 0
      self%noise = min(z_noise, most_phasor_noise) + eps*maxval(abs(real(self%values, wp)) + abs(aimag(self%values)))
      self%peak = 1
   end subroutine evaluate_turned

   pure subroutine evaluate_complex(self, kind, z, z_noise)
      type(factor_on_panel), intent(inout) :: self
      integer, intent(in) :: kind
      complex(wp), intent(in) :: z(k)
      real(wp), intent(in) :: z_noise(k)
      real(wp), parameter :: largest = exp(slow_radians)

      self%base = 1
      self%noise = largest*min(z_noise + eps*magnitude(z), 2.0_wp)
      select case (kind)
      case (kind_expi)
         self%values = 2*imaginary_unit*sin(z/2)*exp(imaginary_unit*z/2)
      case (kind_cos)
         self%values = -2*sin(z/2)**2
         self%noise = self%noise*min(magnitude(z), 1.0_wp)
      case default
         self%base = 0
         self%values = sin(z)
      end select
      self%peak = largest
   end subroutine evaluate_complex

   pure subroutine evaluate_special(self, it, simd, z, z_noise, z_tail)
      type(factor_on_panel), intent(inout) :: self
      type(factor), intent(in) :: it
      type(vector_unit), intent(in) :: simd
      real(wp), intent(inout) :: z(k)
      real(wp), intent(in) :: z_noise(k)
      real(wp), intent(in) :: z_tail  !! the error of interpolating z
      !> Rounding in g may step just over the end of the domain, and so may moving a kink's values to the nodes: by
      !> up to g's tail over this.
      real(wp), parameter :: tail_dilution = 100
      type(wave_form) :: form
      real(wp) :: rates(k), slack

      if (any(z < it%special%lower .or. z > it%special%upper)) then
         slack = noise_reach*maxval(z_noise) + z_tail/tail_dilution
         self%outside = findloc(z < it%special%lower - slack .or. z > it%special%upper + slack, .true., 1)
         z = min(max(z, it%special%lower), it%special%upper)
      end if

      call evaluate_wave(it%special, k, z, form, self%amplitude, self%rest%values, rates)
      self%whole = .not. form%available
      if (self%whole) then
         call keep_special_whole(self, it, z, z_noise)
         return
      end if

      self%origin = form%origin
      self%plus = form%plus
      self%minus = form%minus
      self%slope = form%slope*it%scale
      self%rest_rate = maxval(abs(rates))*abs(it%scale)
      self%rest_error = form%phase_error + maxval(abs(rates)*z_noise)/2
      call describe(self%rest, simd, 0.0_wp, noise_reach*self%rest_error)
      self%amplitude_noise = form%amplitude_error + abs(self%amplitude(k) - self%amplitude(1)) &
         /min(self%amplitude(1), self%amplitude(k))*maxval(z_noise)/max(abs(z(k) - z(1)), maxval(z_noise), tiny(z))
      self%peak = maxval(self%amplitude)*(magnitude(self%plus) + magnitude(self%minus))
   end subroutine evaluate_special

   pure subroutine keep_special_whole(self, it, z, z_noise)
      type(factor_on_panel), intent(inout) :: self
      type(factor), intent(in) :: it
      real(wp), intent(in) :: z(k), z_noise(k)
      real(wp), parameter :: near_one = 0.25_wp  ! J_0 stays this close to 1 while z is within slow_radians of 0
      real(wp) :: steepness(k + 1)
      logical :: may_have_base

      call evaluate_whole(it%special, k, z, self%values, self%noise)
      steepness = 0
      steepness(2:k) = magnitude(self%values(2:) - self%values(:k - 1)) &
         *(max(z_noise(2:), z_noise(:k - 1))/max(abs(z(2:) - z(:k - 1)), z_noise(2:), z_noise(:k - 1), tiny(z)))
      self%noise = self%noise + max(steepness(:k), steepness(2:))/2
      self%base = 0
      self%peak = maxval(magnitude(self%values))
      may_have_base = abs(self%peak - 1) < near_one .and. all(abs(z) <= slow_radians)
      if (may_have_base) call set_base_apart(self, it%special, z, z_noise)
      if (it%argument > 0) call look_between_nodes(self, it%special, z)
      call look_at_turning_points(self, it%special, minval(z), maxval(z))
   end subroutine keep_special_whole

   !> J_0 and j_0 are 1 plus a series in z**2.
   pure subroutine set_base_apart(self, fn, z, z_noise)
      type(factor_on_panel), intent(inout) :: self
      type(special_function), intent(in) :: fn
      real(wp), intent(in) :: z(k), z_noise(k)
      type(power_series) :: series
      real(wp) :: total(k)
      integer :: n
      logical :: starts_at_one

      series = ascending_series(fn)
      starts_at_one = series%power == 0 .and. abs(series%terms(0) - 1) <= few_roundings*eps
      if (.not. starts_at_one .or. series%reach < maxval(abs(z))) return
      total = 0
      do n = power_terms, 1, -1
         total = (total + series%terms(n))*z**2
      end do
      self%base = 1
      self%values = total
      self%noise = abs(z)*z_noise + few_roundings*eps*abs(total)
   end subroutine set_base_apart

   !> Between two nodes g may carry z out of a region where the function is all but 0.
   pure subroutine look_between_nodes(self, fn, z)
      type(factor_on_panel), intent(inout) :: self
      type(special_function), intent(in) :: fn
      real(wp), intent(in) :: z(k)
      real(wp), parameter :: hidden_rise = 10  ! a smaller rise is taken to show in the tail
      real(wp) :: extremes(2), errors(2), highest
      complex(wp) :: values(2)

      extremes(1) = max(lowest_between_nodes(z), fn%lower, maxval(fn%turning_points, fn%turning_points < minval(z)))
      extremes(2) = min(-lowest_between_nodes(-z), fn%upper, minval(fn%turning_points, fn%turning_points > maxval(z)))
      ! The end of the domain may be a pole that the argument only nears.
      if (extremes(1) == fn%lower) extremes(1) = minval(z)
      if (extremes(2) == fn%upper) extremes(2) = maxval(z)
      call evaluate_whole(fn, 2, extremes, values, errors)
      highest = maxval(magnitude(values))
      self%hides = highest > hidden_rise*self%peak
      if (self%hides) self%peak = min(highest, sqrt(huge(highest)))
   end subroutine look_between_nodes

   !> A panel that spans a turning point and much more cannot resolve the function, whatever its nodes happen to show.
   pure subroutine look_at_turning_points(self, fn, lowest, highest)
      type(factor_on_panel), intent(inout) :: self
      type(special_function), intent(in) :: fn
      real(wp), intent(in) :: lowest, highest  !! of z
      real(wp), parameter :: hiding_widths = 10*resolved_widths  ! far more than one panel resolves
      complex(wp) :: value(1)
      real(wp) :: error(1)
      integer :: n

      do n = 1, size(fn%turning_points)
         if (fn%turning_points(n) <= lowest .or. fn%turning_points(n) >= highest) cycle
         if (highest - lowest < hiding_widths*fn%turning_widths(n)) cycle
         call evaluate_whole(fn, 1, fn%turning_points(n:n), value, error)
         self%peak = max(self%peak, magnitude(value(1)))
         self%hides = .true.
      end do
   end subroutine look_at_turning_points
end module levin_factors
