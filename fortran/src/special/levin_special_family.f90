!> What every family of special functions provides, and how a function is mixed from a table's two solutions.
module levin_special_family
   use levin_kinds, only: wp, eps, infinity
   use levin_phase_table, only: solution_pair, table_point
   use levin_special_math, only: times_exp
   implicit none (type, external)
   private
   public :: mix, rounded_mixture, set_wave_constants, set_wave_values

   !> y(z) = amplitude(z) (plus exp(iT) + minus exp(-iT)) over one panel, with T = slope z + phase(z).
   type, public :: wave_form
      logical :: available = .false.  !! all the arguments lie in one oscillatory region
      real(wp) :: slope = 0
      complex(wp) :: plus = 0, minus = 0
      real(wp) :: phase_error = 0  !! absolute bound over the arguments
      real(wp) :: amplitude_error = 0  !! relative bound over the arguments
      !> Tells the forms of one function apart: the phase is measured from whichever end or centre keeps it smallest.
      !> Two forms with the same origin give the same bits at the same z; others agree only to their errors.
      integer :: origin = 0
   end type wave_form

   !> What a caller needs to know of a function before evaluating it.
   type, public :: function_outline
      logical :: is_real = .true.  !! false only for the Hankel functions
      real(wp) :: lower = -infinity, upper = infinity  !! the closed domain of z
      real(wp) :: bound = infinity  !! of |y| over the domain, if one is known
      real(wp), allocatable :: turning_points(:)  !! ascending z at which the wave form starts or stops
      real(wp), allocatable :: turning_widths(:)  !! the length over which y changes by order one at each
   end type function_outline

   type, abstract, public :: family
   contains
      procedure(whole_values), deferred :: whole
      procedure(wave_choice), deferred :: choose_wave
      procedure(wave_values), deferred :: wave
   end type family

   abstract interface
      pure subroutine whole_values(self, n, z, values, errors)
         import :: family, wp
         implicit none (type, external)
         class(family), intent(in) :: self
         integer, intent(in) :: n  !! at most the batch
         real(wp), intent(in) :: z(n)  !! inside the domain
         complex(wp), intent(out) :: values(n)
         real(wp), intent(out) :: errors(n)  !! absolute
      end subroutine whole_values

      !> The form that serves all arguments from lowest to highest, with the errors of its constants.
      pure type(wave_form) function wave_choice(self, lowest, highest)
         import :: family, wave_form, wp
         implicit none (type, external)
         class(family), intent(in) :: self
         real(wp), intent(in) :: lowest, highest  !! finite, inside the domain
      end function wave_choice

      pure subroutine wave_values(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
         import :: family, wave_form, wp
         implicit none (type, external)
         class(family), intent(in) :: self
         type(wave_form), intent(in) :: wave  !! an available form, chosen for these arguments
         integer, intent(in) :: n  !! at most the batch
         real(wp), intent(in) :: z(n)
         real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
         real(wp), intent(inout) :: phase_error, amplitude_error  !! raised to cover these arguments
      end subroutine wave_values
   end interface

   !> The solution sine u exp(log_scale + shift) + cosine v exp(log_scale - shift).
   type, public :: mixture
      real(wp) :: sine = 0, cosine = 0
      real(wp) :: sine_error = 0, cosine_error = 0  !! absolute
      real(wp) :: log_scale = 0, shift = 0
   end type mixture

   !> The spacing of doubles at zero, which is all the accuracy that an underflowing value has.
   real(wp), parameter, public :: underflow_error = 2*tiny(1.0_wp)*eps

contains

   !> A mixture whose weights carry only their own rounding.
   pure type(mixture) function rounded_mixture(sine, cosine)
      real(wp), intent(in) :: sine, cosine

      rounded_mixture = mixture(sine, cosine, 2*eps*abs(sine), 2*eps*abs(cosine))
   end function rounded_mixture

   pure subroutine mix(weights, pair, value, error)
      type(mixture), intent(in) :: weights
      type(solution_pair), intent(in) :: pair
      real(wp), intent(out) :: value
      real(wp), intent(out) :: error  !! absolute
      real(wp) :: recessive, dominant, recessive_error, dominant_error, growth

      recessive = weights%sine*pair%sine
      recessive_error = abs(weights%sine)*pair%sine_error + weights%sine_error*(abs(pair%sine) + pair%sine_error)
      ! A function that has none of the dominant solution stays finite where that is infinite.
      dominant = 0
      dominant_error = 0
      if (weights%cosine /= 0 .or. weights%cosine_error /= 0) then
         dominant = weights%cosine*pair%cosine
         dominant_error = abs(weights%cosine)*pair%cosine_error &
                          + weights%cosine_error*(abs(pair%cosine) + pair%cosine_error)
      end if
      growth = pair%growth - weights%shift
      if (growth == 0) then
         value = times_exp(recessive + dominant, weights%log_scale)
         error = times_exp(recessive_error + dominant_error, weights%log_scale)
      else
         value = times_exp(recessive, weights%log_scale - growth)
         error = times_exp(recessive_error, weights%log_scale - growth) &
                 + times_exp(dominant_error, weights%log_scale + growth)
         dominant = times_exp(dominant, weights%log_scale + growth)
         if (abs(value) < infinity .or. abs(dominant) < infinity) then
            value = value + dominant
         else if (abs(weights%cosine*pair%cosine) > times_exp(abs(recessive), -2*growth)) then
            value = dominant
         end if
      end if
      error = error + underflow_error
      if (abs(value) == infinity) error = infinity
   end subroutine mix

   !> Makes the form available with the mixture's constants, unless the mixture is zero.
   pure subroutine set_wave_constants(weights, origin, wave)
      type(mixture), intent(in) :: weights
      integer, intent(in) :: origin
      type(wave_form), intent(out) :: wave
      real(wp) :: cosine, size

      cosine = times_exp(weights%cosine, -2*weights%shift)
      size = max(abs(weights%sine), abs(cosine))
      wave%available = size > 0
      if (.not. wave%available) return
      wave%origin = origin
      wave%plus = cmplx(cosine, -weights%sine, wp)/2
      wave%minus = conjg(wave%plus)
      wave%phase_error = (weights%sine_error + times_exp(weights%cosine_error, -2*weights%shift))/size
      wave%amplitude_error = wave%phase_error
   end subroutine set_wave_constants

   !> The wave's values at one point of a table, with the rate as d/ds of a phase that grows away from its origin.
   pure subroutine set_wave_values(point, amplitude, phase, phase_rate, phase_error, amplitude_error)
      type(table_point), intent(in) :: point
      real(wp), intent(out) :: amplitude, phase, phase_rate
      real(wp), intent(inout) :: phase_error, amplitude_error  !! raised to cover this point

      amplitude = sqrt(point%modulus)
      phase = point%phase
      phase_rate = 1/point%modulus
      phase_error = max(phase_error, point%phase_error)
      amplitude_error = max(amplitude_error, point%amplitude_error)
   end subroutine set_wave_values
end module levin_special_family
