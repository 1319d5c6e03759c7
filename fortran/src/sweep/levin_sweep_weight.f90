!> The function y(z) that a sweep scales, for z >= 0, as two series.
!>
!> From `start` on, y = z**(-power) (plus H + minus conj(H)), where H = exp(iz) times the sum of terms(j) (i/z)**j.
!> Up to `reach`, its real and imaginary parts are each a power of z times a series in z**2.
!> Between them it has a table, and from about twice its order on a modulus and a phase: see levin_sweep_middle.
module levin_sweep_weight
   use levin_kinds, only: wp, eps, pi, imaginary_unit
   use levin_bessel_series, only: far_series, power_series, power_terms, far_error
   use levin_factors, only: trigonometric_weights
   use levin_floats, only: is_finite, magnitude
   use levin_oscillator, only: factor, is_special, kind_expi, kind_cos
   use levin_special, only: hankel_series, ascending_series, polar_series, evaluate_whole
   implicit none (type, external)
   private
   public :: describe_weight, terms_needed, far_height, height_beyond, rough_height, raised
   public :: height_between, log_of_rise, where_rise_reaches, polar_terms_needed, polar_error, turn_of_part
   public :: steering_height, height_near_zero

   integer, parameter, public :: far_terms = 16
   !> Past this order the table would take 3 MB, and longer than most groups do on the general path.
   real(wp), parameter :: highest_order = 4096
   !> From this order on, y is far smaller on some panels than on others, and far smaller at one edge than at the other.
   real(wp), parameter :: least_steep_order = 16
   !> Next to the rest of a function that rises from 0, a part of this height is lost.
   real(wp), parameter :: foot_height = 1.0e-40_wp

   type, public :: sweep_weight
      logical :: suits = .true.
      logical :: special = .false.
      integer :: parts = 1  !! 2 if y is complex
      logical :: two_sided = .true.  !! y is defined for z < 0
      real(wp) :: parity(2) = 1  !! of each part
      real(wp) :: bound = 1
      real(wp) :: order = 0  !! its size, plus 1/2 for a spherical function
      logical :: is_steep = .false.
      logical :: rises = .false.  !! it is steep, and starts from 0 at z = 0
      real(wp) :: foot = -1  !! a panel that starts at 0 must end here
      real(wp) :: start = 0, power = 0
      complex(wp) :: plus, minus
      real(wp) :: terms(0:far_terms - 1) = 0
      real(wp) :: needed_below(far_terms - 1) = 0  !! the z past which a term is lost in rounding
      real(wp) :: excess = 0  !! the size of all terms but the first, at the start
      real(wp) :: reach = -1
      type(power_series) :: near(2)
      type(far_series) :: polar
   end type sweep_weight

   integer :: m
   !> Within a reach of 1 the terms hardly cancel.
   type(power_series), parameter :: &
      cosine = power_series(1, 0, [((-1)**m/gamma(2.0_wp*m + 1), m=0, power_terms)]), &
      sine = power_series(1, 1, [((-1)**m/gamma(2.0_wp*m + 2), m=0, power_terms)])

contains

   pure type(sweep_weight) function describe_weight(it) result(self)
      type(factor), intent(in) :: it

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
      self%foot = self%reach
   end function describe_weight

   pure subroutine describe_cylinder(self, it)
      type(sweep_weight), intent(inout) :: self
      type(factor), intent(in) :: it
      complex(wp) :: coefficients(0:far_terms - 1, 2), values(2)
      real(wp) :: errors(2)
      integer :: j

      call hankel_series(it%special, self%suits, self%start, self%power, coefficients)
      self%polar = polar_series(it%special)
      self%order = self%polar%nu
      self%suits = self%suits .and. self%order <= highest_order
      if (.not. self%suits) return
      self%special = .true.
      self%parts = merge(1, 2, it%special%is_real)
      self%bound = it%special%bound
      self%is_steep = self%order >= least_steep_order
      self%rises = self%is_steep .and. is_finite(self%bound)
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
      self%foot = self%reach
      if (self%rises .and. self%reach < 0) self%foot = where_rise_reaches(self, foot_height)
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
      if (z >= self%start) then
         height = min(height, far_height(self, z))
      else if (self%special) then
         if (z >= self%polar%start) height = min(height, polar_height(self, z))
      end if
   end function height_beyond

   !> A bound on the modulus from z >= polar%start on.
   elemental real(wp) function polar_height(self, z) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z
      real(wp), parameter :: largest_modulus = 1.08_wp  ! (1 - order**2/z**2)**(-1/4) at twice the order

      height = largest_modulus*(magnitude(self%plus) + magnitude(self%minus))/raised(z, self%power)
   end function polar_height

   !> A bound on |y| between two arguments, or infinity.
   pure real(wp) function height_between(self, lowest, highest) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: lowest, highest

      height = height_beyond(self, lowest)
      if (self%rises .and. highest < self%order) height = min(height, exp(log_of_rise(self, highest)))
   end function height_between

   !> The logarithm of a bound on a function that rises, up to z (DLMF 10.14.5).
   pure real(wp) function log_of_rise(self, z)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z
      real(wp) :: share, root

      share = min(max(z/self%order, tiny(z)), 1.0_wp)
      root = sqrt(1 - share**2)
      log_of_rise = self%order*(log(share/(1 + root)) + root)
      if (self%power == 1) log_of_rise = log_of_rise + log(pi/(2*self%order*share))/2
   end function log_of_rise

   !> A z up to which J of this order is below a height, by the bound (e z/(2 order))**order.
   pure real(wp) function where_rise_reaches(self, height) result(z)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: height
      z = 2*self%order*exp(log(height)/max(self%order, 1.0_wp) - 1)
   end function where_rise_reaches

   pure integer function polar_terms_needed(self, z) result(count)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z  !! at least polar%start
      count = findloc(self%polar%reach(1:) >= (self%polar%start/z)**2, .true., 1)
   end function polar_terms_needed

   !> Of polar_values from z on, where the steps are at most `rate`. Their roundings mostly cancel.
   elemental real(wp) function polar_error(self, z, rate) result(error)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z, rate
      error = polar_height(self, z)*(far_error*(2 + self%order**2/(2*z)) + eps*rate/4)
   end function polar_error

   !> The real or the imaginary part of y is the real part of this times z**(-power) H.
   pure complex(wp) function turn_of_part(self, part) result(turn)
      type(sweep_weight), intent(in) :: self
      integer, intent(in) :: part

      turn = self%plus + conjg(self%minus)
      if (part == 2) turn = -imaginary_unit*(self%plus - conjg(self%minus))
   end function turn_of_part

   !> About the largest |y| between two arguments. It steers the mesh, and is no part of any error.
   pure real(wp) function rough_height(self, lowest, highest) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: lowest, highest

      height = min(height_between(self, lowest, highest), 1.0_wp)
      if (self%reach < 0) return
      associate (leading => abs(self%near(1)%terms(0))*raised(highest, self%near(1)%power))
         height = merge(max(height, leading), min(height, leading), self%near(1)%power < 0)
      end associate
   end function rough_height

   !> For the lowest frequency of a function that rises. If that one underflows, higher ones still need their mesh.
   pure real(wp) function steering_height(self, z) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z(2)
      real(wp), parameter :: least_height = 1.0e-100_wp

      height = max(rough_height(self, z(1), z(2)), least_height)
   end function steering_height

   !> About |y| up to its foot.
   pure real(wp) function height_near_zero(self, z) result(height)
      type(sweep_weight), intent(in) :: self
      real(wp), intent(in) :: z

      if (self%rises) then
         height = exp(log_of_rise(self, z))
      else
         height = abs(self%near(1)%terms(0))*raised(z, self%near(1)%power)
      end if
   end function height_near_zero
end module levin_sweep_weight
