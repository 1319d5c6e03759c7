!> The factors of one axis of a grid at the nodes of a stride, with their errors.
module levin_grid_factors
   use levin_kinds, only: wp, eps, pi, infinity
   use levin_bessel_series, only: far_series
   use levin_floats, only: is_finite, phasor
   use levin_grid_axes, only: axis
   use levin_grid_stride, only: stride, argument_on_stride
   use levin_oscillator, only: factor, is_special, kind_expi, kind_cos, kind_sin
   use levin_special, only: wave_form, evaluate_wave, evaluate_whole, polar_series, kind_bessel_j, kind_spherical_j
   use levin_sweep_panel, only: noise, rounding
   use levin_vector, only: vector_unit, lane_unit
   implicit none (type, external)
   private
   public :: suits_a_grid, order_of, heights_within, evaluate_axis

   !> What an entry's values may err by.
   type, public :: bounds
      real(wp) :: height = 1  !! of their modulus
      real(wp) :: errors(rounding) = 0  !! by kind
      real(wp) :: turn = 0  !! an angle by which they may all be turned alike
   end type bounds

contains

   !> Gauss's rule can count on a function that is an average of waves no faster than exp(iz).
   elemental logical function suits_a_grid(it) result(suits)
      type(factor), intent(in) :: it

      suits = .not. is_special(it)
      if (it%kind == kind_bessel_j .or. it%kind == kind_spherical_j) then
         suits = it%special%lower < 0 .and. is_finite(it%special%bound)
      end if
   end function suits_a_grid

   !> About the order: the function rises as a power up to its turning point.
   elemental real(wp) function order_of(it)
      type(factor), intent(in) :: it

      order_of = 0
      if (is_special(it)) order_of = maxval(it%special%turning_points)
   end function order_of

   !> For each entry, a bound on its modulus wherever |x| is at most `reach`.
   pure function heights_within(self, members, reach) result(heights)
      type(axis), intent(in) :: self
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: reach
      real(wp) :: heights(size(self%examples)), z
      integer :: n, j

      heights = 1
      do j = 1, size(self%powers)
         do n = 1, merge(size(heights), 0, self%powers(j) > 0)
            associate (it => members(j, self%examples(n)))
               z = 0
               if (it%scale /= 0) z = abs(it%scale)*merge(reach, infinity, it%argument == 0)
               heights(n) = heights(n)*height_up_to(it, z)**self%powers(j)
            end associate
         end do
      end do
   end function heights_within

   pure real(wp) function height_up_to(it, z) result(height)
      type(factor), intent(in) :: it
      real(wp), intent(in) :: z
      real(wp), parameter :: overshoot = 2  ! the first maximum may come just before the turning point
      complex(wp) :: values(2)
      real(wp) :: errors(2)

      height = merge(min(z, 1.0_wp), 1.0_wp, it%kind == kind_sin)
      if (z >= order_of(it)) return
      call evaluate_whole(it%special, 2, [0.0_wp, z], values, errors)
      height = min(overshoot*maxval(abs(values%re)) + merge(errors(2), 0.0_wp, z > 0), height)
   end function height_up_to

   pure subroutine evaluate_axis(self, members, here, simd, loops, values, sizes)
      type(axis), intent(in) :: self
      type(factor), intent(in) :: members(:, :)
      type(stride), intent(in) :: here
      type(vector_unit), intent(in) :: simd
      type(lane_unit), intent(in) :: loops
      complex(wp), intent(out) :: values(here%nodes, size(self%examples))
      type(bounds), intent(out) :: sizes(:)
      complex(wp) :: own(here%nodes)
      type(bounds) :: own_size
      integer :: n, j, power

      values = 1
      do n = 1, size(self%examples)
         do j = 1, size(self%powers)
            if (self%powers(j) == 0) cycle
            associate (it => members(j, self%examples(n)), total => sizes(n))
               if (is_special(it)) then
                  call evaluate_cylinder(it, here%arguments(it%argument), simd, loops, own, own_size)
               else
                  call evaluate_trigonometric(it, here%arguments(it%argument), simd, own, own_size)
               end if
               do power = 1, self%powers(j)
                  values(:, n) = values(:, n)*own
                  total = bounds(total%height*own_size%height, &
                     total%errors*own_size%height + total%height*own_size%errors, total%turn + own_size%turn)
               end do
            end associate
         end do
      end do
   end subroutine evaluate_axis

   !> exp(i (sense z + rest)) at the nodes, and its rounding error.
   pure subroutine turn_nodes(it, g, simd, sense, rest, waves, error)
      type(factor), intent(in) :: it
      type(argument_on_stride), intent(in) :: g
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: sense, rest(:)
      complex(wp), intent(out) :: waves(:)
      real(wp), intent(out) :: error  !! beyond the last roundings
      real(wp) :: sines(size(rest)), cosines(size(rest)), low

      low = it%scale*g%centre(2) + it%scale_low*g%centre(1)
      call simd%sincos(size(rest), sense*(it%scale*g%offsets(:size(rest)) + low) + rest, sines, cosines)
      waves = phasor(sense*it%scale, g%centre(1))*cmplx(cosines, sines, wp)
      error = phase_rounding(it, g, low)
   end subroutine turn_nodes

   pure subroutine evaluate_trigonometric(it, g, simd, values, own)
      type(factor), intent(in) :: it
      type(argument_on_stride), intent(in) :: g
      type(vector_unit), intent(in) :: simd
      complex(wp), intent(out) :: values(:)
      type(bounds), intent(out) :: own
      real(wp) :: no_rest(size(values)), error

      no_rest = 0
      call turn_nodes(it, g, simd, 1.0_wp, no_rest, values, error)
      own%errors(:noise) = abs(it%scale)*[g%tail, g%noise]
      if (it%kind == kind_expi) then
         own%turn = own%errors(noise)
         own%errors(noise) = g%unevenness*own%turn
      else
         values = merge(values%re, values%im, it%kind == kind_cos)
         own%height = maxval(abs(values%re))
      end if
      own%errors(rounding) = error + 3*eps*own%height
   end subroutine evaluate_trigonometric

   pure subroutine evaluate_cylinder(it, g, simd, loops, values, own)
      type(factor), intent(in) :: it
      type(argument_on_stride), intent(in) :: g
      type(vector_unit), intent(in) :: simd
      type(lane_unit), intent(in) :: loops
      complex(wp), intent(out) :: values(:)
      type(bounds), intent(out) :: own
      real(wp), dimension(size(values)) :: z, amplitudes, phases, rates, errors
      type(wave_form) :: form
      real(wp) :: error, slope
      integer :: n

      ! In the far series, the two outermost arguments give every bound.
      n = 2
      z(:n) = it%scale*(g%centre(1) + [-g%reach, g%reach])
      call evaluate_wave(it%special, n, z, form, amplitudes, phases, rates)
      if (form%available .and. form%slope /= 0) then
         call sum_far_wave(it, g, loops, form, minval(abs(z(:n))), values, error)
      else
         n = size(z)
         z = it%scale*(g%centre(1) + (g%offsets(:n) + g%centre(2)))
         call evaluate_wave(it%special, n, z, form, amplitudes, phases, rates)
         if (form%available) call turn_nodes(it, g, simd, form%slope, phases, values, error)
         if (form%available) values = 2*amplitudes*(form%plus%re*values%re - form%plus%im*values%im)
      end if
      if (form%available) then
         own%height = 2*abs(form%plus)*maxval(amplitudes(:n))
         own%errors(rounding) = own%height &
            *(error + form%phase_error + form%amplitude_error + eps*(3 + maxval(abs(z(:n)*rates(:n)))/2))
         slope = 2*own%height
      else
         call evaluate_whole(it%special, size(z), z, values, errors)
         own%height = maxval(abs(values%re))
         ! The last term bounds z y', through which the rounding of z acts.
         own%errors(rounding) = maxval(errors) + eps/2*(maxval(abs(z*values%re)) + order_of(it)*own%height)
         slope = 1
      end if
      own%errors(:noise) = slope*abs(it%scale)*[g%tail, g%noise]
   end subroutine evaluate_cylinder

   pure subroutine sum_far_wave(it, g, loops, form, innermost, values, error)
      type(factor), intent(in) :: it
      type(argument_on_stride), intent(in) :: g
      type(lane_unit), intent(in) :: loops
      type(wave_form), intent(in) :: form
      real(wp), intent(in) :: innermost  !! the least size of the argument
      complex(wp), intent(out) :: values(:)
      real(wp), intent(out) :: error  !! of the phase
      real(wp) :: steps(size(values)), own(size(values)), low
      type(far_series) :: series
      logical :: is_spherical

      series = polar_series(it%special)
      is_spherical = it%kind == kind_spherical_j
      low = it%scale*g%centre(2) + it%scale_low*g%centre(1)
      steps = form%slope*(it%scale*g%offsets(:size(steps)) + low)
      call loops%polar_values(findloc(series%reach(1:) >= (series%start/innermost)**2, .true., 1), series%terms, &
         series%start, merge(1.0_wp, 0.5_wp, is_spherical), &
         2*merge(1.0_wp, sqrt(2/pi), is_spherical)*form%plus*phasor(form%slope*it%scale, g%centre(1)), &
         abs(it%scale*g%centre(1)), size(steps), steps, own)
      values = own
      error = phase_rounding(it, g, low)
   end subroutine sum_far_wave

   !> The offsets round at each node, but those errors mostly cancel.
   pure real(wp) function phase_rounding(it, g, low)
      type(factor), intent(in) :: it
      type(argument_on_stride), intent(in) :: g
      real(wp), intent(in) :: low  !! the part of the centre's phase that is added to them
      phase_rounding = eps*(abs(it%scale)*g%reach/4 + abs(low))
   end function phase_rounding
end module levin_grid_factors
