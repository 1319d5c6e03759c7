!> One factor of an oscillator at the points of a cell: whole, or as two travelling waves.
!>
!> A split factor is amplitude * (plus exp(iT) + minus exp(-iT)), with T = slope * g + rest. Only a special function
!> has an amplitude and a rest.
module levin_plane_factors
   use levin_kinds, only: wp, eps, imaginary_unit
   use levin_factors, only: trigonometric_weights
   use levin_floats, only: is_finite, rough_size
   use levin_oscillator, only: factor, is_special, kind_cos, kind_sin
   use levin_problem, only: layout
   use levin_special, only: wave_form, evaluate_whole, evaluate_wave
   implicit none (type, external)
   private
   public :: evaluate_factor

   !> A factor whose argument stays below this is left in the amplitude, where it may cancel a pole, as in sin(kx)/x.
   real(wp), parameter :: small_argument = 2

   type, public :: factor_on_cell
      logical :: whole = .false.
      complex(wp), allocatable :: values(:)  !! of the whole factor, or of its amplitude
      real(wp) :: roundings = 0  !! of the peak of those values, in their error
      complex(wp) :: plus = 0, minus = 0
      real(wp) :: slope = 0, slope_low = 0
      real(wp), allocatable :: rest(:)
      real(wp) :: rest_error = 0
   end type factor_on_cell

contains

   pure subroutine evaluate_factor(self, it, columns, values, may_be_whole)
      type(factor_on_cell), intent(out) :: self
      type(factor), intent(in) :: it
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)
      logical, intent(in) :: may_be_whole  !! else an exp, cos or sin is always split

      associate (column => columns%f_columns + it%argument)
         if (is_special(it)) then
            call evaluate_special(self, it, it%scale*values(:, column))
            return
         end if
         if (may_be_whole) self%whole = .not. any(abs(it%scale*values(:, column)) > small_argument)
         if (self%whole) then
            self%values = it%scale*values(:, column)
            if (columns%complex_g) self%values%im = it%scale*values(:, column + columns%arguments)
            call take_trigonometric(self%values, it%kind)
         else
            call trigonometric_weights(it%kind, self%plus, self%minus)
            self%slope = it%scale
            self%slope_low = it%scale_low
         end if
      end associate
   end subroutine evaluate_factor

   pure subroutine take_trigonometric(z, kind)
      complex(wp), intent(inout) :: z(:)
      integer, intent(in) :: kind

      select case (kind)
      case (kind_cos)
         z = cos(z)
      case (kind_sin)
         z = sin(z)
      case default
         z = exp(imaginary_unit*z)
      end select
   end subroutine take_trigonometric

   pure subroutine evaluate_special(self, it, z)
      type(factor_on_cell), intent(inout) :: self
      type(factor), intent(in) :: it
      real(wp), intent(in) :: z(:)
      real(wp), allocatable :: amplitude(:), rest(:), rates(:)
      type(wave_form) :: form

      allocate (amplitude(size(z)), rest(size(z)), rates(size(z)), self%values(size(z)))
      call evaluate_wave(it%special, size(z), z, form, amplitude, rest, rates)
      self%whole = .not. form%available
      if (self%whole) then
         associate (errors => rates, sizes => amplitude)
            call evaluate_whole(it%special, size(z), z, self%values, errors)
            sizes = rough_size(self%values)
            self%roundings = max(maxval(errors, is_finite(errors)), 0.0_wp) &
               /max(eps*maxval(sizes, is_finite(sizes)), tiny(z))
         end associate
         return
      end if
      self%values = amplitude
      self%roundings = form%amplitude_error/eps
      self%plus = form%plus
      self%minus = form%minus
      self%slope = form%slope*it%scale
      self%slope_low = form%slope*it%scale_low
      self%rest_error = form%phase_error + eps*maxval(abs(rates*z))
      call move_alloc(rest, self%rest)
   end subroutine evaluate_special
end module levin_plane_factors
