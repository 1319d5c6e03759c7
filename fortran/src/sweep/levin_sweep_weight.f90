!> The function y(z) that a sweep scales, for z >= 0, as two series.
!>
!> From `start` on, y = z**(-power) (plus H + minus conj(H)), where H = exp(iz) times the sum of terms(j) (i/z)**j.
!> Up to `reach`, its real and imaginary parts are each a power of z times a series in z**2.
module levin_sweep_weight
   use levin_kinds, only: wp, eps, infinity, imaginary_unit
   use levin_bessel_series, only: power_series, power_terms
   use levin_factors, only: trigonometric_weights
   use levin_floats, only: magnitude
   use levin_oscillator, only: factor, is_special, kind_expi, kind_cos
   use levin_special, only: hankel_series, ascending_series, evaluate_whole
   implicit none (type, external)
   private
   public :: describe_weight, terms_needed, far_height, height_beyond, rough_height, raised

   integer, parameter, public :: far_terms = 16
   !> Hankel's series starts here at order 50, past which the table before it costs more than it saves.
   real(wp), parameter :: latest_start = 1300
   !> With two panels an octave, the largest Gauss rule follows y up to here.
   real(wp), parameter :: start_per_panel_pair = 280

   type, public :: sweep_weight
      logical :: suits = .true.
      logical :: special = .false.
      integer :: parts = 1  !! 2 if y is complex
      logical :: two_sided = .true.  !! y is defined for z < 0
      real(wp) :: parity(2) = 1  !! of each part
      real(wp) :: bound = 1
      real(wp) :: widest_ratio = infinity  !! of the edges of a panel past the reach
      real(wp) :: start = 0, power = 0
      complex(wp) :: plus, minus
      real(wp) :: terms(0:far_terms - 1) = 0
      real(wp) :: needed_below(far_terms - 1) = 0  !! the z past which a term is lost in rounding
      real(wp) :: excess = 0  !! the size of all terms but the first, at the start
      real(wp) :: reach = -1
      type(power_series) :: near(2)
   end type sweep_weight

contains

   pure type(sweep_weight) function describe_weight(it) result(self)
      type(factor), intent(in) :: it
      integer :: m
      !> Within a reach of 1 the terms hardly cancel.
      type(power_series), parameter :: &
         cosine = power_series(1, 0, [((-1)**m/gamma(2.0_wp*m + 1), m=0, power_terms)]), &
         sine = power_series(1, 1, [((-1)**m/gamma(2.0_wp*m + 2), m=0, power_terms)])

      if (is_special(it)) then
         call describe_cylinder(self, it)
         return
      end if
      call trigonometric_weights(it%kind, self%plus, self%minus)
      self%terms(0) = 1
      self%parts = merge(2, 1, it%kind == kind_expi)
      self%near = [cosine, sine]
      if (it%kind /= kind_expi .and. it%kind /= kind_cos) self%near(1) = sine
      self%parity = 1 - 2*self%near%power
      self%reach = cosine%reach
   end function describe_weight

   pure subroutine describe_cylinder(self, it)
      type(sweep_weight), intent(inout) :: self
      type(factor), intent(in) :: it
      complex(wp) :: coefficients(0:far_terms - 1, 2), values(2)
      real(wp) :: errors(2)
      integer :: j

      call hankel_series(it%special, self%suits, self%start, self%power, coefficients)
      self%suits = self%suits .and. self%start <= latest_start
      if (.not. self%suits) return
      self%special = .true.
      self%parts = merge(1, 2, it%special%is_real)
      self%bound = it%special%bound
      self%widest_ratio = 1 + 0.5_wp/ceiling(self%start/start_per_panel_pair)
      self%plus = coefficients(0, 1)
      self%minus = coefficients(0, 2)
      self%terms(0) = 1
      do j = 1, far_terms - 1
         if (self%plus /= 0) then
            self%terms(j) = real(coefficients(j, 1)*(-imaginary_unit)**j/self%plus, wp)
         else
            self%terms(j) = real(coefficients(j, 2)*imaginary_unit**j/self%minus, wp)
         end if
         self%needed_below(j) = (abs(self%terms(j))/(eps/8))**(1.0_wp/j)
         self%excess = self%excess + abs(self%terms(j))/self%start**j
      end do
      self%near(1) = ascending_series(it%special)
      self%reach = self%near(1)%reach
      self%two_sided = it%special%lower < 0
      if (.not. self%two_sided) return
      call evaluate_whole(it%special, 2, [self%start, -self%start], values, errors)
      self%parity(1) = merge(1, -1, values(1) == values(2))
   end subroutine describe_cylinder

   !> How many terms of the far series count from z on.
   pure integer function terms_needed(self, z)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z

      terms_needed = 1
      if (self%special) terms_needed = 1 + findloc(self%needed_below > z, .true., 1, back=.true.)
   end function terms_needed

   !> z**power, without the cost of a general power in the common cases.
   elemental real(wp) function raised(z, power)
      real(wp), intent(in) :: z, power

      if (power == 0) then
         raised = 1
      else if (power == 1) then
         raised = z
      else if (power == 0.5_wp) then
         raised = sqrt(z)
      else
         raised = z**power
      end if
   end function raised

   !> A bound on the far series from z >= start on, even if nothing in it cancels.
   pure real(wp) function far_height(self, z) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z

      height = 1
      if (.not. self%special) return
      height = (magnitude(self%plus) + magnitude(self%minus))*(1 + self%excess*(self%start/z))/raised(z, self%power)
   end function far_height

   !> A bound on |y| from z on, or infinity.
   pure real(wp) function height_beyond(self, z) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z

      height = self%bound
      if (z >= self%start) height = min(height, far_height(self, z))
   end function height_beyond

   !> About the largest |y| between two arguments. It steers the mesh, and is no part of any error.
   pure real(wp) function rough_height(self, lowest, highest) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: lowest, highest

      height = min(height_beyond(self, lowest), 1.0_wp)
      if (self%reach < 0) return
      associate (leading => abs(self%near(1)%terms(0))*raised(highest, self%near(1)%power))
         height = merge(max(height, leading), min(height, leading), self%near(1)%power < 0)
      end associate
   end function rough_height
end module levin_sweep_weight
