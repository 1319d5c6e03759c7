!> Special functions at a cost independent of order and argument, whole or as an amplitude and a phase.
module levin_special
   use levin_kinds, only: wp, infinity, not_a_number, imaginary_unit
   use levin_status, only: levin_success, levin_invalid_input
   use levin_phase_table, only: batch
   use levin_special_math, only: is_integer
   use levin_special_family, only: family, function_outline, wave_form
   use levin_bessel_family, only: bessel_family, build_bessel, bessel_hankel_series, bessel_ascending_series, &
      bessel_far_series
   use levin_bessel_series, only: power_series, far_series
   use levin_airy, only: airy_family, build_airy
   use levin_hermite, only: hermite_family, build_hermite
   use levin_ferrers, only: ferrers_family, build_ferrers
   use levin_ferrers_weights, only: is_ferrers_defined
   use levin_sampled_coefficient, only: sampled_coefficient, start_sampling, accept_samples, is_sampled_from
   use levin_equation, only: equation_family, build_equation_family, polar_form
   implicit none (type, external)
   private
   public :: wave_form, order_fault, build_special, evaluate_whole, evaluate_wave, hankel_series, ascending_series
   public :: sampled_coefficient, start_sampling, accept_samples, build_equation, evaluate_polar, polar_series

   integer, parameter, public :: kind_bessel_j = 10, kind_bessel_y = 11, kind_hankel_1 = 12, kind_hankel_2 = 13, &
                                 kind_spherical_j = 14, kind_spherical_y = 15, kind_airy_ai = 16, kind_airy_bi = 17, &
                                 kind_hermite = 18, kind_legendre_p = 19, kind_legendre_q = 20, kind_equation = 21

   !> Why an order is refused.
   integer, parameter, public :: no_fault = 0, unknown_kind = 1, order_out_of_range = 2, &
                                 second_order_out_of_range = 3, order_not_integer = 4, order_negative = 5, &
                                 function_undefined = 6, normalization_undefined = 7

   !> The largest size of an order or degree. Rounding leaves about seven digits of the phase there.
   real(wp), parameter, public :: max_order = 1e8_wp

   !> Immutable once built, and so safe to share between threads. Its public components are those of the outline.
   type, extends(function_outline), public :: special_function
      class(family), allocatable, private :: member
   end type special_function

contains

   !> Whether build_special accepts these orders, and if not, why.
   elemental integer function order_fault(kind, order, second_order, normalized) result(fault)
      integer, intent(in) :: kind
      real(wp), intent(in) :: order, second_order
      logical, intent(in) :: normalized

      fault = no_fault
      if (kind < kind_bessel_j .or. kind > kind_legendre_q) then
         fault = unknown_kind
      else if (kind == kind_airy_ai .or. kind == kind_airy_bi) then
         return
      else if (.not. abs(order) <= max_order) then
         fault = order_out_of_range
      else if (any(kind == [kind_spherical_j, kind_spherical_y, kind_hermite])) then
         if (kind == kind_hermite .and. order < 0) fault = order_negative
         if (.not. is_integer(order)) fault = order_not_integer
      else if (kind == kind_legendre_p .or. kind == kind_legendre_q) then
         if (.not. abs(second_order) <= max_order) then
            fault = second_order_out_of_range
         else if (.not. is_ferrers_defined(order, second_order, kind == kind_legendre_q, .false.)) then
            fault = function_undefined
         else if (.not. is_ferrers_defined(order, second_order, kind == kind_legendre_q, normalized)) then
            fault = normalization_undefined
         end if
      end if
   end function order_fault

   subroutine build_special(fn, kind, order, second_order, normalized, angle, status)
      type(special_function), intent(out) :: fn
      integer, intent(in) :: kind  !! any but kind_equation
      real(wp), intent(in) :: order  !! nu or n; the Airy functions ignore it
      real(wp), intent(in) :: second_order  !! mu; it and the next two matter only to the Ferrers functions
      logical, intent(in) :: normalized
      logical, intent(in) :: angle  !! z is the angle in x = cos(z)
      integer, intent(out) :: status  !! levin_invalid_input if order_fault finds one
      complex(wp), parameter :: one = (1, 0), zero = (0, 0)
      complex(wp), parameter :: j_weight(kind_bessel_j:kind_spherical_y) = [one, zero, one, one, one, zero]
      complex(wp), parameter :: y_weight(kind_bessel_j:kind_spherical_y) = &
         [zero, one, imaginary_unit, -imaginary_unit, zero, one]
      type(bessel_family), allocatable :: bessel
      type(airy_family), allocatable :: airy
      type(hermite_family), allocatable :: hermite
      type(ferrers_family), allocatable :: ferrers

      status = levin_invalid_input
      if (order_fault(kind, order, second_order, normalized) == no_fault) then
         select case (kind)
         case (kind_bessel_j:kind_spherical_y)
            allocate (bessel)
            call build_bessel(bessel, fn%function_outline, order, kind >= kind_spherical_j, j_weight(kind), &
                              y_weight(kind), status)
            call move_alloc(bessel, fn%member)
         case (kind_airy_ai, kind_airy_bi)
            allocate (airy)
            call build_airy(airy, fn%function_outline, kind == kind_airy_ai, status)
            call move_alloc(airy, fn%member)
         case (kind_hermite)
            allocate (hermite)
            call build_hermite(hermite, fn%function_outline, order, status)
            call move_alloc(hermite, fn%member)
         case default
            allocate (ferrers)
            call build_ferrers(ferrers, fn%function_outline, order, second_order, kind == kind_legendre_q, &
                               normalized, angle, status)
            call move_alloc(ferrers, fn%member)
         end select
      end if
      if (status /= levin_success) call make_undefined(fn)
   end subroutine build_special

   !> The solution of y'' + q y = 0 with y(x0) = y0 and y'(x0) = dy0: a function of kind_equation.
   subroutine build_equation(fn, q, x0, y0, dy0, status)
      type(special_function), intent(out) :: fn
      type(sampled_coefficient), intent(inout) :: q  !! sampled to the end, from start_sampling with this x0
      real(wp), intent(in) :: x0, y0, dy0
      integer, intent(out) :: status  !! levin_panel_limit if the solution is too intricate, near q%trouble
      type(equation_family), allocatable :: equation

      status = levin_invalid_input
      if (is_sampled_from(q, x0) .and. abs(y0) < infinity .and. abs(dy0) < infinity) then
         allocate (equation)
         call build_equation_family(equation, fn%function_outline, q, x0, y0, dy0, status)
         call move_alloc(equation, fn%member)
      end if
      if (status /= levin_success) call make_undefined(fn)
   end subroutine build_equation

   !> Gives a function that could not be built an empty domain, so that it evaluates to NaN.
   subroutine make_undefined(fn)
      type(special_function), intent(out) :: fn

      fn%lower = infinity
      fn%upper = -infinity
      allocate (fn%turning_points(0), fn%turning_widths(0))
   end subroutine make_undefined

   !> The function itself: NaN outside its domain, the limit at a singular end, and infinity on overflow.
   pure subroutine evaluate_whole(fn, n, z, values, errors)
      type(special_function), intent(in) :: fn
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)  !! absolute bounds, at exactly these z
      integer :: first, last, i

      do first = 1, n, batch
         last = min(first + batch - 1, n)
         if (all(z(first:last) >= fn%lower .and. z(first:last) <= fn%upper)) then
            call fn%member%whole(last - first + 1, z(first:last), values(first:last), errors(first:last))
            cycle
         end if
         do i = first, last
            values(i) = cmplx(not_a_number, merge(0.0_wp, not_a_number, fn%is_real), wp)
            errors(i) = not_a_number
            if (z(i) >= fn%lower .and. z(i) <= fn%upper) call fn%member%whole(1, z(i:i), values(i:i), errors(i:i))
         end do
      end do
   end subroutine evaluate_whole

   !> The function as a wave over one panel. The arrays are set only if the form is available.
   pure subroutine evaluate_wave(fn, n, z, wave, amplitude, phase, phase_rate)
      type(special_function), intent(in) :: fn
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)  !! in any order
      type(wave_form), intent(out) :: wave
      real(wp), intent(out) :: amplitude(n)  !! positive
      real(wp), intent(out) :: phase(n)
      real(wp), intent(out) :: phase_rate(n)  !! d phase/dz, without the slope
      real(wp) :: lowest, highest, phase_error, amplitude_error
      integer :: first, last, i

      if (n < 1) return
      lowest = z(1)
      highest = z(1)
      do i = 1, n
         if (.not. abs(z(i)) < infinity) return
         lowest = min(lowest, z(i))
         highest = max(highest, z(i))
      end do
      if (lowest < fn%lower .or. highest > fn%upper) return
      wave = fn%member%choose_wave(lowest, highest)
      if (.not. wave%available) return
      phase_error = 0
      amplitude_error = 0
      do first = 1, n, batch
         last = min(first + batch - 1, n)
         call fn%member%wave(wave, last - first + 1, z(first:last), amplitude(first:last), phase(first:last), &
                             phase_rate(first:last), phase_error, amplitude_error)
      end do
      wave%phase_error = wave%phase_error + phase_error
      wave%amplitude_error = wave%amplitude_error + amplitude_error
      wave%available = all(amplitude > 0 .and. amplitude < infinity)
   end subroutine evaluate_wave

   !> The solution of an equation as y = amplitude sin(phase). Other kinds, and z outside the domain, give NaN.
   pure subroutine evaluate_polar(fn, n, z, amplitude, phase)
      type(special_function), intent(in) :: fn
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n)
      integer :: i

      amplitude = not_a_number
      phase = not_a_number
      if (.not. allocated(fn%member)) return
      select type (member => fn%member)
      type is (equation_family)
         do i = 1, n
            if (z(i) >= fn%lower .and. z(i) <= fn%upper) call polar_form(member, z(i), amplitude(i), phase(i))
         end do
      end select
   end subroutine evaluate_polar

   !> For z >= start, to double precision and without cancellation,
   !> y(z) = z**(-power) (exp(iz) sum_j coefficients(j, 1) z**(-j) + exp(-iz) sum_j coefficients(j, 2) z**(-j)).
   pure subroutine hankel_series(fn, available, start, power, coefficients)
      type(special_function), intent(in) :: fn
      logical, intent(out) :: available  !! true for the Bessel, Hankel and spherical kinds
      real(wp), intent(out) :: start, power
      complex(wp), intent(out) :: coefficients(0:15, 2)

      available = .false.
      start = infinity
      power = 0
      coefficients = 0
      if (.not. allocated(fn%member)) return
      select type (member => fn%member)
      type is (bessel_family)
         available = .true.
         call bessel_hankel_series(member, start, power, coefficients)
      end select
   end subroutine hankel_series

   !> The series about 0 of J, for orders above -1, and of the spherical j. Any other has a negative reach.
   pure type(power_series) function ascending_series(fn) result(series)
      type(special_function), intent(in) :: fn

      series = power_series()
      if (.not. allocated(fn%member)) return
      select type (member => fn%member)
      type is (bessel_family)
         series = bessel_ascending_series(member)
      end select
   end function ascending_series

   !> The series for the modulus and the phase of a kind that has Hankel's series. Any other never starts.
   pure type(far_series) function polar_series(fn) result(series)
      type(special_function), intent(in) :: fn

      series = far_series(0, infinity, 0, 0)
      if (.not. allocated(fn%member)) return
      select type (member => fn%member)
      type is (bessel_family)
         series = bessel_far_series(member)
      end select
   end function polar_series
end module levin_special
