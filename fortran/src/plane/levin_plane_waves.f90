!> Multiplies an integrand out into travelling waves, amplitude * exp(i sum of multiples of phases), at a set of points.
!>
!> The phases are the functions g, and then the rest of each factor.
module levin_plane_waves
   use levin_kinds, only: wp
   use levin_floats, only: is_finite, rough_size
   use levin_oscillator, only: oscillator, kind_expi, is_real, is_special
   use levin_plane_factors, only: factor_on_cell, evaluate_factor
   use levin_problem, only: layout
   implicit none (type, external)
   private
   public :: multiply_out, is_real_integrand

   !> One cell resolves a factor whose argument moves by no more than this.
   real(wp), parameter :: resolved_radians = 8

   type, public :: plane_wave
      real(wp), allocatable :: multiples(:)  !! of each phase
      real(wp), allocatable :: reach(:)  !! the same, if nothing in them had cancelled
      real(wp), allocatable :: amplitude(:, :)  !! point; real and imaginary part
      logical :: has_part(2) = .false.
      integer :: terms = 0
      real(wp) :: bulk = 0  !! its rounding is that of values this large, if they are larger than its own
   end type plane_wave

   type, public :: wave_list
      integer :: count = 0
      type(plane_wave), allocatable :: waves(:)
      type(factor_on_cell), allocatable :: factors(:)
   end type wave_list

contains

   !> If so, multiply_out gives one wave of each conjugate pair, doubled, and only the real part counts.
   pure logical function is_real_integrand(w, columns)
      type(oscillator), intent(in) :: w
      type(layout), intent(in) :: columns
      is_real_integrand = is_real(w, columns%complex_g) .and. .not. columns%complex_f
   end function is_real_integrand

   pure subroutine multiply_out(self, w, columns, values, weights)
      type(wave_list), intent(out) :: self
      type(oscillator), intent(in) :: w
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)  !! point, column
      real(wp), intent(in), contiguous :: weights(:)  !! multiply the amplitudes
      real(wp), allocatable :: amplitude(:, :)
      logical :: is_complex, may_be_whole
      integer :: span(2), t, j

      span = chosen_terms(w, columns, values)
      may_be_whole = span(2) > span(1) .or. any(w%factors%kind /= kind_expi)
      allocate (self%factors(size(w%factors)), amplitude(size(weights), 2))
      do j = 1, size(w%factors)
         if (all(w%powers(j, span(1):span(2)) == 0)) cycle
         call evaluate_factor(self%factors(j), w%factors(j), columns, values, may_be_whole)
      end do
      allocate (self%waves(sum([(product(choices(self%factors, w%powers(:, t))), t=span(1), span(2))])))
      do t = span(1), span(2)
         j = 1
         if (allocated(w%amplitudes)) j = w%amplitudes(t)
         call take_amplitude(amplitude, columns, values, j, weights)
         is_complex = columns%complex_f
         do j = 1, size(w%factors)
            if (w%powers(j, t) == 0 .or. .not. allocated(self%factors(j)%values)) cycle
            call fold_in(amplitude, self%factors(j)%values**w%powers(j, t))
            is_complex = is_complex .or. any(self%factors(j)%values%im /= 0)
         end do
         call add_term(self, w, t, amplitude, is_complex, is_real_integrand(w, columns), columns%arguments)
      end do
      if (columns%complex_g) call damp_waves(self, values(:, columns%last_argument - columns%arguments + 1: &
         columns%last_argument))
   end subroutine multiply_out

   !> Of a traced integrand: its own value where nothing that was found in it is fast, and else the first form.
   pure function chosen_terms(w, columns, values) result(span)
      type(oscillator), intent(in) :: w
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)
      integer :: span(2), j
      real(wp) :: swing

      span = [1, size(w%coefficients)]
      if (.not. allocated(w%forms)) return
      span = [w%forms(1)%first, w%forms(1)%last]
      if (size(w%forms) == 1) return
      associate (last => w%forms(size(w%forms)))
         do j = 1, size(w%factors)
            if (any(w%powers(j, last%first:last%last) /= 0)) cycle
            associate (g => values(:, columns%f_columns + w%factors(j)%argument))
               swing = abs(w%factors(j)%scale)*(maxval(g, is_finite(g)) - minval(g, is_finite(g)))
            end associate
            if (swing > resolved_radians) return
         end do
         span = [last%first, last%last]
      end associate
   end function chosen_terms

   !> The number of waves in a power of a factor.
   elemental integer function choices(it, power)
      type(factor_on_cell), intent(in) :: it
      integer, intent(in) :: power
      choices = merge(1, power + 1, it%minus == 0)
   end function choices

   pure subroutine take_amplitude(amplitude, columns, values, number, weights)
      real(wp), intent(out), contiguous :: amplitude(:, :)
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :), weights(:)
      integer, intent(in) :: number
      integer :: column, to_imaginary

      column = number
      to_imaginary = columns%amplitudes
      if (number > columns%amplitudes) then
         column = columns%last_argument + number - columns%amplitudes
         to_imaginary = columns%spares
      end if
      amplitude(:, 1) = weights*values(:, column)
      amplitude(:, 2) = 0
      if (columns%complex_f) amplitude(:, 2) = weights*values(:, column + to_imaginary)
   end subroutine take_amplitude

   pure subroutine fold_in(amplitude, z)
      real(wp), intent(inout), contiguous :: amplitude(:, :)
      complex(wp), intent(in) :: z(:)
      complex(wp) :: both
      integer :: i

      do i = 1, size(z)
         both = z(i)*cmplx(amplitude(i, 1), amplitude(i, 2), wp)
         amplitude(i, :) = [both%re, both%im]
      end do
   end subroutine fold_in

   !> A power n of a split factor has the waves n, n - 2, ..., -n times its phase, with binomial weights.
   pure subroutine add_term(self, w, t, amplitude, is_complex, pairs_up, arguments)
      type(wave_list), intent(inout) :: self
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t, arguments
      logical, intent(in) :: is_complex, pairs_up
      real(wp), intent(in), contiguous :: amplitude(:, :)
      real(wp), dimension(arguments + size(w%factors)) :: multiples, lows, reach
      complex(wp) :: coefficient
      integer :: counts(size(w%factors)), choice, rest, j, back, leading, i

      counts = choices(self%factors, w%powers(:, t))
      do choice = 0, product(counts) - 1
         coefficient = w%coefficients(t)
         multiples = 0
         lows = 0
         reach = 0
         rest = choice
         do j = 1, size(counts)
            if (self%factors(j)%whole .or. w%powers(j, t) == 0) cycle
            back = mod(rest, counts(j))
            rest = rest/counts(j)
            associate (it => self%factors(j), n => w%powers(j, t), g => w%factors(j)%argument)
               multiples(g) = multiples(g) + (n - 2*back)*it%slope
               lows(g) = lows(g) + (n - 2*back)*it%slope_low
               reach(g) = reach(g) + abs((n - 2*back)*it%slope)
               if (is_special(w%factors(j))) multiples(arguments + j) = n - 2*back
               coefficient = coefficient*product([(it%minus*(n - i + 1)/i, i=1, back)])*it%plus**(n - back)
            end associate
         end do
         multiples = multiples + lows
         leading = findloc(multiples /= 0, .true., 1)
         if (pairs_up .and. leading > 0) coefficient = merge(2, 0, multiples(leading) > 0)*coefficient
         if (coefficient == 0) cycle
         call add_wave(self, multiples, max(reach, abs(multiples)), coefficient, amplitude, is_complex, &
            sum(w%powers(:, t)*self%factors%roundings)/2)
      end do
   end subroutine add_term

   pure subroutine add_wave(self, multiples, reach, coefficient, amplitude, is_complex, roundings)
      type(wave_list), intent(inout) :: self
      real(wp), intent(in) :: multiples(:), reach(:)
      complex(wp), intent(in) :: coefficient
      real(wp), intent(in), contiguous :: amplitude(:, :)
      logical, intent(in) :: is_complex
      real(wp), intent(in) :: roundings  !! that special functions have added to the amplitude
      integer :: n

      do n = 1, self%count
         if (all(self%waves(n)%multiples == multiples)) exit
      end do
      associate (it => self%waves(n))
         if (n > self%count) then
            self%count = n
            it%multiples = multiples
            it%reach = reach
            allocate (it%amplitude(size(amplitude, 1), 2), source=0.0_wp)
         else
            if (it%terms == 1) it%bulk = it%bulk + finite_peak(it%amplitude)
            it%bulk = it%bulk + rough_size(coefficient)*finite_peak(amplitude)
            it%reach = max(it%reach, reach)
         end if
         if (roundings > 0) it%bulk = it%bulk + roundings*rough_size(coefficient)*finite_peak(amplitude)
         it%terms = it%terms + 1
         call add_to_part(it, 1, coefficient%re, amplitude(:, 1))
         call add_to_part(it, 2, coefficient%im, amplitude(:, 1))
         if (is_complex) call add_to_part(it, 1, -coefficient%im, amplitude(:, 2))
         if (is_complex) call add_to_part(it, 2, coefficient%re, amplitude(:, 2))
      end associate
   end subroutine add_wave

   pure subroutine add_to_part(self, part, multiple, values)
      type(plane_wave), intent(inout) :: self
      integer, intent(in) :: part
      real(wp), intent(in) :: multiple
      real(wp), intent(in), contiguous :: values(:)

      if (multiple == 0) return
      self%amplitude(:, part) = self%amplitude(:, part) + multiple*values
      self%has_part(part) = .true.
   end subroutine add_to_part

   pure real(wp) function finite_peak(values)
      real(wp), intent(in) :: values(:, :)
      finite_peak = max(maxval(abs(values), is_finite(values)), 0.0_wp)
   end function finite_peak

   !> The imaginary part of a phase belongs to the amplitude.
   pure subroutine damp_waves(self, imaginary_parts)
      type(wave_list), intent(inout) :: self
      real(wp), intent(in) :: imaginary_parts(:, :)  !! point, g
      real(wp) :: decay(size(imaginary_parts, 1))
      integer :: n, g

      do n = 1, self%count
         associate (it => self%waves(n))
            decay = 0
            do g = 1, size(imaginary_parts, 2)
               if (it%multiples(g) /= 0) decay = decay + it%multiples(g)*imaginary_parts(:, g)
            end do
            it%amplitude = it%amplitude*spread(exp(-decay), 2, 2)
            it%bulk = it%bulk*maxval(exp(-decay)) + finite_peak(it%amplitude*spread(decay, 2, 2))
         end associate
      end do
   end subroutine damp_waves
end module levin_plane_waves
