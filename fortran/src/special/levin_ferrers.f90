!> The Ferrers functions of x, or of the angle in x = cos(angle).
!>
!> In s = atanh(x) they solve y'' + (K sech(s)**2 - M**2 tanh(s)**2) y = 0, with K = L (L + 1) - M**2
!> and the L and M of levin_ferrers_weights.
module levin_ferrers
   use levin_kinds, only: wp, eps, pi, infinity
   use levin_status, only: levin_success
   use levin_phase_grid, only: grid_size, node
   use levin_phase_table, only: solution_pair, batch, from_nearer, table_pairs, continued_pair
   use levin_phase_march, only: coefficient, march_plan, march
   use levin_special_math, only: expm1, half_step_gamma_ratio, is_integer, times_exp
   use levin_special_family, only: family, function_outline, wave_form
   use levin_symmetric_well, only: symmetric_well, find_turning_point, mix_in_well, choose_well_wave, well_wave
   use levin_ferrers_weights, only: has_waves, ferrers_weights
   implicit none (type, external)
   private
   public :: build_ferrers

   type, extends(family), public :: ferrers_family
      private
      type(symmetric_well) :: well
      real(wp) :: order  !! M
      logical :: is_angle
      logical :: has_unit_ends  !! plain P of order 0, which is exactly 1 or -1 at an end where it is finite
      real(wp) :: wave_lower = infinity, wave_upper = -infinity  !! the arguments that have a wave form
   contains
      procedure :: whole => ferrers_whole
      procedure :: choose_wave => ferrers_choose_wave
      procedure :: wave => ferrers_wave
   end type ferrers_family

   type, extends(coefficient) :: ferrers_coefficient
      real(wp) :: height  !! K
      real(wp) :: order  !! M
      real(wp) :: root  !! the s at which q = 0, or minus infinity where the plain form of q is good enough
   contains
      procedure :: sample => sample_ferrers
   end type ferrers_coefficient

   !> This far past log(L + 1), L**2 sech(s)**2 is below rounding and the equation is y'' = M**2 y.
   real(wp), parameter :: end_margin = 20
   !> The relative error of s as found from x or the angle, and of the root of q.
   real(wp), parameter :: s_rounding = 2*eps

contains

   subroutine build_ferrers(self, outline, nu, mu, is_q, normalized, is_angle, status)
      type(ferrers_family), intent(out) :: self
      type(function_outline), intent(out) :: outline
      real(wp), intent(in) :: nu, mu  !! for which the function is defined
      logical, intent(in) :: is_q, normalized, is_angle
      integer, intent(out) :: status
      type(ferrers_coefficient) :: equation
      type(march_plan) :: plan
      real(wp) :: degree, gap

      degree = max(nu, -nu - 1)
      self%order = abs(mu)
      self%is_angle = is_angle
      self%has_unit_ends = mu == 0 .and. .not. (is_q .or. normalized)
      gap = degree - self%order
      equation = ferrers_coefficient(height(degree, self%order), self%order, -infinity)
      if (equation%height > 0 .and. self%order >= 1) equation%root = asinh(sqrt(equation%height)/self%order)
      if (.not. has_waves(degree, self%order)) gap = -gap - 1
      plan%start = 0
      plan%modulus = half_step_gamma_ratio(degree + self%order)*half_step_gamma_ratio(gap)/2
      plan%slope = 0
      plan%stops = [log(degree + 1) + end_margin]
      plan%end_decay = self%order
      call march(equation, plan, self%well%table, status)
      if (status /= levin_success) return
      call ferrers_weights(nu, mu, is_q, normalized, self%well%right, self%well%left, self%well%centre)

      outline%lower = merge(0, -1, is_angle)
      outline%upper = merge(pi, 1.0_wp, is_angle)
      if (is_integer(nu) .and. is_integer(mu) .and. degree >= self%order .and. .not. is_q) then
         ! By the addition theorem, |N P| <= sqrt(nu + 1/2).
         outline%bound = times_exp(merge(sqrt(degree + 0.5_wp), 1.0_wp, normalized), self%well%centre%log_scale)
      end if
      call place_turning_points(self, outline)
   end subroutine build_ferrers

   !> K, in a form that does not cancel when L is near M.
   pure real(wp) function height(degree, order)
      real(wp), intent(in) :: degree, order

      height = ((degree - order) + 0.5_wp)*((degree + order) + 0.5_wp) - 0.25_wp
   end function height

   pure subroutine place_turning_points(self, outline)
      type(ferrers_family), intent(inout) :: self
      type(function_outline), intent(inout) :: outline
      real(wp) :: s, width

      call find_turning_point(self%well, s, width)
      if (s <= 0) then
         allocate (outline%turning_points(0), outline%turning_widths(0))
         return
      end if
      if (self%is_angle) then
         self%wave_lower = 2*atan(exp(-s))
         self%wave_upper = pi - self%wave_lower
         width = min(width/cosh(s), self%wave_lower)
      else
         self%wave_upper = min(tanh(s), nearest(1.0_wp, -1.0_wp))
         self%wave_lower = -self%wave_upper
         width = min(width/cosh(s)**2, 1 - self%wave_upper)
      end if
      outline%turning_points = [self%wave_lower, self%wave_upper]
      outline%turning_widths = [width, width]
   end subroutine place_turning_points

   pure subroutine sample_ferrers(self, a, b, q, noise)
      class(ferrers_coefficient), intent(in) :: self
      real(wp), intent(in) :: a, b
      real(wp), intent(out) :: q(grid_size), noise
      real(wp) :: offset, decay, first_decay, root_factor
      integer :: i

      first_decay = exp(-2*a)
      root_factor = expm1(-2*max(self%root, 0.0_wp))
      do i = 1, grid_size
         offset = (b - a)*node(i)
         decay = first_decay*exp(-2*offset)
         q(i) = self%height*(4*decay/(1 + decay)**2)
         if (a < self%root + 1) then
            ! 1 - (sinh(s)/sinh(root))**2, factored so that it keeps relative accuracy at the turning point.
            q(i) = q(i)*(expm1(-2*((self%root - a) - offset))/root_factor) &
                   *(expm1(-2*((self%root + a) + offset))/root_factor)
         else
            q(i) = q(i) - (self%order*tanh(a + offset))**2
         end if
      end do
      noise = 0
   end subroutine sample_ferrers

   !> s and ds/dz.
   pure subroutine to_table_variable(self, z, s, rate)
      type(ferrers_family), intent(in) :: self
      real(wp), intent(in) :: z
      real(wp), intent(out) :: s, rate
      real(wp) :: sine

      if (.not. self%is_angle) then
         s = atanh(z)
         rate = 1/((1 - z)*(1 + z))
      else if (z < eps) then
         ! The cotangent of a subnormal angle would overflow.
         s = log(2.0_wp) - log(abs(z))
         rate = -1/z
      else
         sine = sin(z)
         s = asinh(cos(z)/sine)
         rate = -1/sine
      end if
   end subroutine to_table_variable

   pure subroutine ferrers_whole(self, n, z, values, errors)
      class(ferrers_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)
      type(solution_pair) :: pairs(batch)
      real(wp) :: s(batch), radius(batch), rate, distance
      integer :: i

      do i = 1, n
         call to_table_variable(self, z(i), s(i), rate)
      end do
      radius(:n) = abs(s(:n))
      call table_pairs(self%well%table, from_nearer, s_rounding, n, radius, pairs)
      do i = 1, n
         distance = radius(i) - self%well%table%edge(self%well%table%count)
         if (distance > 0) pairs(i) = continued_pair(pairs(i), self%order, distance, s_rounding*distance)
         call mix_in_well(self%well, s(i), pairs(i), values(i), errors(i))
         if (self%has_unit_ends .and. distance == infinity) values(i) = anint(real(values(i)))
      end do
   end subroutine ferrers_whole

   pure type(wave_form) function ferrers_choose_wave(self, lowest, highest) result(wave)
      class(ferrers_family), intent(in) :: self
      real(wp), intent(in) :: lowest, highest
      real(wp) :: first, last, rate

      wave = wave_form()
      if (lowest < self%wave_lower .or. highest > self%wave_upper) return
      call to_table_variable(self, lowest, first, rate)
      call to_table_variable(self, highest, last, rate)
      wave = choose_well_wave(self%well, min(first, last), max(first, last))
   end function ferrers_choose_wave

   pure subroutine ferrers_wave(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
      class(ferrers_family), intent(in) :: self
      type(wave_form), intent(in) :: wave
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error
      real(wp) :: s(batch), rate(batch)
      integer :: i

      do i = 1, n
         call to_table_variable(self, z(i), s(i), rate(i))
      end do
      call well_wave(self%well, wave%origin, s_rounding, n, s, amplitude, phase, phase_rate, phase_error, &
                     amplitude_error)
      phase_rate = phase_rate*rate(:n)
   end subroutine ferrers_wave
end module levin_ferrers
