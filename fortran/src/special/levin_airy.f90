!> The Airy functions: sqrt(pi) Ai and sqrt(pi) Bi are the u and v of y'' - z y = 0.
!>
!> Far to the left, with zeta = (2/3) |z|**(3/2) and the m and R of Bessel functions of order 1/3 at zeta,
!> the modulus is m/sqrt(|z|) and theta = zeta + R + pi/4 (DLMF 9.8.9 to 9.8.11).
module levin_airy
   use levin_kinds, only: wp, eps, pi
   use levin_status, only: levin_success
   use levin_phase_grid, only: grid_size, node
   use levin_phase_table, only: phase_table, table_point, solution_pair, batch, from_end, look_up, table_pairs, &
                                point_of_phase, modulus_at
   use levin_phase_march, only: coefficient, march_plan, march, out_of_range_growth
   use levin_special_family, only: family, function_outline, wave_form, mixture, rounded_mixture, mix, &
                                   set_wave_constants, set_wave_values
   use levin_bessel_series, only: far_series, far_error, new_far_series, sum_far_series, far_modulus_slope
   implicit none (type, external)
   private
   public :: build_airy

   type, extends(family), public :: airy_family
      private
      type(mixture) :: weights
      real(wp) :: turning_point
      type(far_series) :: far
      type(phase_table) :: table
   contains
      procedure :: whole => airy_whole
      procedure :: choose_wave => airy_choose_wave
      procedure :: wave => airy_wave
   end type airy_family

   type, extends(coefficient) :: linear_coefficient
      real(wp) :: slope
   contains
      procedure :: sample => sample_linear
   end type linear_coefficient

   !> Here zeta = 31.2, just inside the far series' range.
   real(wp), parameter :: table_start = -13
   !> Ai has underflowed, and Bi overflowed, well before this.
   real(wp), parameter :: table_end = 120
   !> Beyond this, zeta comes close to overflow.
   real(wp), parameter :: leftmost_wave = -1e200_wp

contains

   subroutine build_airy(self, outline, is_ai, status)
      type(airy_family), intent(out) :: self
      type(function_outline), intent(out) :: outline
      logical, intent(in) :: is_ai  !! Ai, or else Bi
      integer, intent(out) :: status
      !> Ai is largest at its first maximum, 0.535657 at z = -1.0188.
      real(wp), parameter :: ai_bound = 0.5357_wp
      type(march_plan) :: plan
      type(table_point) :: first

      self%far = new_far_series(1/3.0_wp)
      first = far_point(self, table_start)
      plan%start = table_start
      plan%modulus = first%modulus
      plan%slope = -first%modulus/(2*table_start) - far_modulus_slope(self%far, zeta(table_start))
      plan%stops = [table_end]
      plan%end_decay = sqrt(table_end)
      plan%max_growth = out_of_range_growth
      call march(linear_coefficient(-1.0_wp), plan, self%table, status)
      if (status /= levin_success) return
      self%weights = rounded_mixture(merge(1, 0, is_ai)/sqrt(pi), merge(0, 1, is_ai)/sqrt(pi))
      self%turning_point = point_of_phase(self%table, 1.0_wp)
      if (is_ai) outline%bound = ai_bound
      outline%turning_points = [self%turning_point]
      outline%turning_widths = [modulus_at(self%table, self%turning_point)]
   end subroutine build_airy

   pure subroutine sample_linear(self, a, b, q, noise)
      class(linear_coefficient), intent(in) :: self
      real(wp), intent(in) :: a, b
      real(wp), intent(out) :: q(grid_size), noise

      q = self%slope*(a + (b - a)*node)
      noise = 0
   end subroutine sample_linear

   pure real(wp) function zeta(z)
      real(wp), intent(in) :: z  !! negative

      zeta = -2*z*sqrt(-z)/3
   end function zeta

   pure type(table_point) function far_point(self, z) result(point)
      type(airy_family), intent(in) :: self
      real(wp), intent(in) :: z  !! at most the table's start
      real(wp) :: argument(1), excess(1), remainder(1)

      argument = zeta(max(z, leftmost_wave))
      call sum_far_series(self%far, 1, argument, excess, remainder)
      point = table_point((1 + excess(1))/sqrt(-z), argument(1) + (remainder(1) + pi/4), far_error, &
                          2*eps*argument(1), from_end, .false.)
   end function far_point

   pure subroutine airy_whole(self, n, z, values, errors)
      class(airy_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)
      type(solution_pair) :: pairs(batch)
      type(table_point) :: point
      real(wp) :: inside(batch), amplitude, error, value
      integer :: i

      inside(:n) = max(z, table_start)
      if (any(z >= table_start)) call table_pairs(self%table, from_end, 0.0_wp, n, inside, pairs)
      do i = 1, n
         if (z(i) < table_start) then
            point = far_point(self, z(i))
            amplitude = sqrt(point%modulus)
            error = amplitude*min(point%amplitude_error + point%phase_error, 2.0_wp)
            pairs(i) = solution_pair(amplitude*sin(point%phase), amplitude*cos(point%phase), error, error, 0, from_end)
         end if
         call mix(self%weights, pairs(i), value, errors(i))
         values(i) = value
      end do
   end subroutine airy_whole

   pure type(wave_form) function airy_choose_wave(self, lowest, highest) result(wave)
      class(airy_family), intent(in) :: self
      real(wp), intent(in) :: lowest, highest

      wave = wave_form()
      if (lowest >= leftmost_wave .and. highest <= self%turning_point) then
         call set_wave_constants(self%weights, from_end, wave)
      end if
   end function airy_choose_wave

   pure subroutine airy_wave(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
      class(airy_family), intent(in) :: self
      type(wave_form), intent(in) :: wave
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error
      type(table_point) :: points(batch)
      real(wp) :: inside(batch)
      integer :: i

      inside(:n) = max(z, table_start)
      if (any(z >= table_start)) call look_up(self%table, wave%origin, n, inside, points)
      do i = 1, n
         if (z(i) < table_start) points(i) = far_point(self, z(i))
         call set_wave_values(points(i), amplitude(i), phase(i), phase_rate(i), phase_error, amplitude_error)
      end do
      phase_rate = -phase_rate
   end subroutine airy_wave
end module levin_airy
