!> Multiplies an integrand out into travelling waves, amplitude * exp(i sum of multiples of the functions g), at a set
!> of points. Its factors must be exp, cos or sin.
module levin_plane_waves
   use levin_kinds, only: wp, imaginary_unit
   use levin_floats, only: is_finite, rough_size
   use levin_oscillator, only: factor, oscillator, kind_expi, kind_cos, kind_sin, is_real
   use levin_problem, only: layout
   implicit none (type, external)
   private
   public :: multiply_out, is_real_integrand

   !> A factor whose argument stays below this is left in the amplitude, where it may cancel a pole, as in sin(kx)/x.
   real(wp), parameter :: small_argument = 2

   type, public :: plane_wave
      real(wp), allocatable :: multiples(:)  !! of each g
      real(wp), allocatable :: reach(:)  !! the same, if nothing in them had cancelled
      real(wp), allocatable :: amplitude(:, :)  !! point; real and imaginary part
      logical :: has_part(2) = .false.
      integer :: terms = 0
      real(wp) :: bulk = 0  !! the peaks of its terms added up, if there are several
   end type plane_wave

   type, public :: wave_list
      integer :: count = 0
      type(plane_wave), allocatable :: waves(:)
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
      real(wp) :: amplitude(size(weights), 2)
      logical :: slow(size(w%factors)), is_complex
      integer :: span(2), t, j

      slow = .false.
      if (size(w%coefficients) > 1 .or. any(w%factors%kind /= kind_expi)) then
         do j = 1, size(w%factors)
            slow(j) = .not. any(abs(w%factors(j)%scale*values(:, columns%f_columns + w%factors(j)%argument)) &
               > small_argument)
         end do
      end if
      span = chosen_terms(w, slow)
      allocate (self%waves(sum([(product(choices(w%factors, w%powers(:, t), slow)), t=span(1), span(2))])))
      do t = span(1), span(2)
         j = 1
         if (allocated(w%amplitudes)) j = w%amplitudes(t)
         call take_amplitude(amplitude, columns, values, j, weights)
         is_complex = columns%complex_f
         do j = 1, size(w%factors)
            if (.not. slow(j) .or. w%powers(j, t) == 0) cycle
            call fold_in(amplitude, w%factors(j), w%powers(j, t), columns, values)
            is_complex = is_complex .or. columns%complex_g .or. w%factors(j)%kind == kind_expi
         end do
         call add_term(self, w, t, slow, amplitude, is_complex, is_real_integrand(w, columns), columns%arguments)
      end do
      if (columns%complex_g) call damp_waves(self, values(:, columns%f_columns + columns%arguments + 1:))
   end subroutine multiply_out

   !> Of a traced integrand: its own value where nothing that was found in it is fast, and else the first form.
   pure function chosen_terms(w, slow) result(span)
      type(oscillator), intent(in) :: w
      logical, intent(in) :: slow(:)
      integer :: span(2)

      span = [1, size(w%coefficients)]
      if (.not. allocated(w%forms)) return
      associate (last => w%forms(size(w%forms)))
         span = [last%first, last%last]
         if (all(slow .or. any(w%powers(:, last%first:last%last) /= 0, 2))) return
      end associate
      span = [w%forms(1)%first, w%forms(1)%last]
   end function chosen_terms

   !> The number of waves in a power of a factor.
   elemental integer function choices(it, power, slow)
      type(factor), intent(in) :: it
      integer, intent(in) :: power
      logical, intent(in) :: slow
      choices = merge(1, power + 1, slow .or. it%kind == kind_expi)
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

   pure subroutine fold_in(amplitude, it, power, columns, values)
      real(wp), intent(inout), contiguous :: amplitude(:, :)
      type(factor), intent(in) :: it
      integer, intent(in) :: power
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)
      complex(wp) :: z(size(amplitude, 1))

      associate (column => columns%f_columns + it%argument)
         z = it%scale*values(:, column)
         if (columns%complex_g) z = z + imaginary_unit*it%scale*values(:, column + columns%arguments)
      end associate
      select case (it%kind)
      case (kind_cos)
         z = cos(z)
      case (kind_sin)
         z = sin(z)
      case default
         z = exp(imaginary_unit*z)
      end select
      z = z**power*cmplx(amplitude(:, 1), amplitude(:, 2), wp)
      amplitude(:, 1) = real(z, wp)
      amplitude(:, 2) = aimag(z)
   end subroutine fold_in

   !> A power n of a cosine or a sine has the waves n, n - 2, ..., -n times its argument, with binomial weights.
   pure subroutine add_term(self, w, t, slow, amplitude, is_complex, pairs_up, arguments)
      type(wave_list), intent(inout) :: self
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t, arguments
      logical, intent(in) :: slow(:), is_complex, pairs_up
      real(wp), intent(in), contiguous :: amplitude(:, :)
      real(wp), dimension(arguments) :: multiples, lows, reach
      complex(wp) :: coefficient
      integer :: counts(size(slow)), choice, rest, j, back, leading, i

      counts = choices(w%factors, w%powers(:, t), slow)
      do choice = 0, product(counts) - 1
         coefficient = w%coefficients(t)
         multiples = 0
         lows = 0
         reach = 0
         rest = choice
         do j = 1, size(slow)
            if (slow(j)) cycle
            back = mod(rest, counts(j))
            rest = rest/counts(j)
            associate (it => w%factors(j), n => w%powers(j, t), g => w%factors(j)%argument)
               multiples(g) = multiples(g) + (n - 2*back)*it%scale
               lows(g) = lows(g) + (n - 2*back)*it%scale_low
               reach(g) = reach(g) + abs((n - 2*back)*it%scale)
               if (it%kind /= kind_expi) coefficient = coefficient*product([(real(n - i + 1, wp)/i, i=1, back)])/2.0_wp**n
               if (it%kind == kind_sin) coefficient = coefficient*(-1)**back*(-imaginary_unit)**n
            end associate
         end do
         multiples = multiples + lows
         leading = findloc(multiples /= 0, .true., 1)
         if (pairs_up .and. leading > 0) coefficient = merge(2, 0, multiples(leading) > 0)*coefficient
         if (leading == 0) reach = 0
         if (coefficient /= 0) call add_wave(self, multiples, reach, coefficient, amplitude, is_complex)
      end do
   end subroutine add_term

   pure subroutine add_wave(self, multiples, reach, coefficient, amplitude, is_complex)
      type(wave_list), intent(inout) :: self
      real(wp), intent(in) :: multiples(:), reach(:)
      complex(wp), intent(in) :: coefficient
      real(wp), intent(in), contiguous :: amplitude(:, :)
      logical, intent(in) :: is_complex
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
            if (it%terms == 1) it%bulk = finite_peak(it%amplitude)
            it%bulk = it%bulk + rough_size(coefficient)*finite_peak(amplitude)
            it%reach = max(it%reach, reach)
         end if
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
      real(wp), intent(in) :: imaginary_parts(:, :)  !! point; each g, and perhaps other columns after them
      real(wp) :: decay(size(imaginary_parts, 1))
      integer :: n, g

      do n = 1, self%count
         associate (it => self%waves(n))
            decay = 0
            do g = 1, size(it%multiples)
               if (it%multiples(g) /= 0) decay = decay + it%multiples(g)*imaginary_parts(:, g)
            end do
            it%amplitude = it%amplitude*spread(exp(-decay), 2, 2)
            it%bulk = it%bulk*maxval(exp(-decay)) + finite_peak(it%amplitude*spread(decay, 2, 2))
         end associate
      end do
   end subroutine damp_waves
end module levin_plane_waves
