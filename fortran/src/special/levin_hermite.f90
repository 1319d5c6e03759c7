!> The Hermite function of degree n with unit norm: sqrt(2/pi) times the u of y'' + (2n + 1 - z**2) y = 0,
!> whose theta is (n + 1) pi/2 at z = 0.
module levin_hermite
   use, intrinsic :: iso_fortran_env, only: real32
   use levin_kinds, only: wp, pi
   use levin_status, only: levin_success
   use levin_phase_grid, only: grid_size, node
   use levin_phase_table, only: solution_pair, batch, from_nearer, table_pairs
   use levin_phase_march, only: coefficient, march_plan, march, out_of_range_growth
   use levin_special_math, only: half_turns, half_step_gamma_ratio
   use levin_special_family, only: family, function_outline, wave_form, rounded_mixture
   use levin_symmetric_well, only: symmetric_well, find_turning_point, mix_in_well, choose_well_wave, well_wave
   implicit none (type, external)
   private
   public :: build_hermite

   type, extends(family), public :: hermite_family
      private
      type(symmetric_well) :: well
      real(wp) :: turning_point
   contains
      procedure :: whole => hermite_whole
      procedure :: choose_wave => hermite_choose_wave
      procedure :: wave => hermite_wave
   end type hermite_family

   !> q = (root - z)(root + z) + residual. The root has single precision, so that the residual is exact.
   type, extends(coefficient) :: hermite_coefficient
      real(wp) :: root, residual
   contains
      procedure :: sample => sample_hermite
   end type hermite_coefficient

contains

   subroutine build_hermite(self, outline, n, status)
      type(hermite_family), intent(out) :: self
      type(function_outline), intent(out) :: outline
      real(wp), intent(in) :: n  !! an integer, not negative
      integer, intent(out) :: status
      !> Even the function of degree 0 has underflowed this far past its turning point.
      real(wp), parameter :: decay_length = 42
      !> Indritz's bound on all Hermite functions is pi**(-1/4) = 0.751126.
      real(wp), parameter :: indritz = 0.7512_wp
      type(march_plan) :: plan
      complex(wp) :: centre
      real(wp) :: root, width

      root = real(real(sqrt(2*n + 1), real32), wp)
      plan%start = 0
      plan%modulus = half_step_gamma_ratio(n)/2
      plan%slope = 0
      plan%stops = [root + decay_length]
      plan%end_decay = sqrt(decay_length*(2*root + decay_length))
      plan%max_growth = out_of_range_growth
      call march(hermite_coefficient(root, (2*n + 1) - root**2), plan, self%well%table, status)
      if (status /= levin_success) return
      centre = sqrt(2/pi)*half_turns(n/2, 0.0_wp)
      self%well%centre = rounded_mixture(aimag(centre), real(centre))
      self%well%right = rounded_mixture(sqrt(2/pi), 0.0_wp)
      self%well%left = rounded_mixture(sqrt(2/pi)*real(half_turns(n, 0.0_wp)), 0.0_wp)
      call find_turning_point(self%well, self%turning_point, width)
      outline%bound = indritz
      outline%turning_points = [-self%turning_point, self%turning_point]
      outline%turning_widths = [width, width]
   end subroutine build_hermite

   pure subroutine sample_hermite(self, a, b, q, noise)
      class(hermite_coefficient), intent(in) :: self
      real(wp), intent(in) :: a, b
      real(wp), intent(out) :: q(grid_size), noise

      q = ((self%root - a) - (b - a)*node)*((self%root + a) + (b - a)*node) + self%residual
      noise = 0
   end subroutine sample_hermite

   pure subroutine hermite_whole(self, n, z, values, errors)
      class(hermite_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)
      type(solution_pair) :: pairs(batch)
      real(wp) :: radius(batch)
      integer :: i

      radius(:n) = abs(z)
      call table_pairs(self%well%table, from_nearer, 0.0_wp, n, radius, pairs)
      do i = 1, n
         call mix_in_well(self%well, z(i), pairs(i), values(i), errors(i))
      end do
   end subroutine hermite_whole

   pure type(wave_form) function hermite_choose_wave(self, lowest, highest) result(wave)
      class(hermite_family), intent(in) :: self
      real(wp), intent(in) :: lowest, highest

      wave = wave_form()
      if (max(-lowest, highest) <= self%turning_point) wave = choose_well_wave(self%well, lowest, highest)
   end function hermite_choose_wave

   pure subroutine hermite_wave(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
      class(hermite_family), intent(in) :: self
      type(wave_form), intent(in) :: wave
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error

      call well_wave(self%well, wave%origin, 0.0_wp, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
   end subroutine hermite_wave
end module levin_hermite
