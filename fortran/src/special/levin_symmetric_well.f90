!> Solutions of an equation whose q is even. One table, in |s|, serves both sides, with weights for each.
module levin_symmetric_well
   use levin_kinds, only: wp
   use levin_phase_table, only: phase_table, table_point, solution_pair, batch, from_end, from_start, look_up, &
                                point_of_phase, modulus_at
   use levin_special_math, only: times_exp
   use levin_special_family, only: wave_form, mixture, mix, set_wave_constants, set_wave_values
   implicit none (type, external)
   private
   public :: find_turning_point, mix_in_well, choose_well_wave, well_wave

   type, public :: symmetric_well
      type(phase_table) :: table
      type(mixture) :: right, left  !! of u and v at |s|, for s >= 0 and for s < 0
      type(mixture) :: centre  !! of sqrt(m) sin(psi) and sqrt(m) cos(psi), with psi odd in s
   end type symmetric_well

contains

   pure subroutine find_turning_point(well, s, width)
      type(symmetric_well), intent(in) :: well
      real(wp), intent(out) :: s  !! at which theta = 1; zero if theta stays below that
      real(wp), intent(out) :: width  !! the length of a radian there

      s = point_of_phase(well%table, 1.0_wp)
      width = modulus_at(well%table, s)
   end subroutine find_turning_point

   pure subroutine mix_in_well(well, s, pair, value, error)
      type(symmetric_well), intent(in) :: well
      real(wp), intent(in) :: s
      type(solution_pair), intent(in) :: pair  !! at |s|
      complex(wp), intent(out) :: value
      real(wp), intent(out) :: error
      type(solution_pair) :: signed
      real(wp) :: real_value

      if (pair%origin == from_start) then
         signed = pair
         if (s < 0) signed%sine = -pair%sine
         call mix(well%centre, signed, real_value, error)
      else if (s < 0) then
         call mix(well%left, pair, real_value, error)
      else
         call mix(well%right, pair, real_value, error)
      end if
      value = real_value
   end subroutine mix_in_well

   !> The form for s from lowest to highest, all between the turning points. Its origin is negative on the left.
   pure type(wave_form) function choose_well_wave(well, lowest, highest) result(wave)
      type(symmetric_well), intent(in) :: well
      real(wp), intent(in) :: lowest, highest

      if (lowest >= 0 .and. highest > well%table%halfway) then
         call set_wave_constants(well%right, from_end, wave)
      else if (highest <= 0 .and. lowest < -well%table%halfway) then
         call set_wave_constants(well%left, -from_end, wave)
      else
         call set_wave_constants(well%centre, from_start, wave)
      end if
   end function choose_well_wave

   !> The wave's values, with the rate as d/ds.
   pure subroutine well_wave(well, origin, s_rounding, n, s, amplitude, phase, phase_rate, phase_error, amplitude_error)
      type(symmetric_well), intent(in) :: well
      integer, intent(in) :: origin  !! of the chosen form
      real(wp), intent(in) :: s_rounding  !! the relative error of s
      integer, intent(in) :: n
      real(wp), intent(in) :: s(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error  !! raised to cover these points
      type(table_point) :: points(batch)
      real(wp) :: radius(batch), shift, root_scale
      integer :: i

      radius(:n) = abs(s)
      call look_up(well%table, abs(origin), n, radius, points)
      do i = 1, n
         shift = s_rounding*radius(i)/points(i)%modulus
         points(i)%phase_error = points(i)%phase_error + shift
         ! The amplitude changes by order one only over the whole phase that is left before the turning point.
         if (origin /= from_start) shift = shift/points(i)%phase
         if (origin == from_start) shift = shift/max(1.0_wp, well%table%panel(1)%phase(from_end) - points(i)%phase)
         points(i)%amplitude_error = points(i)%amplitude_error + shift
         call set_wave_values(points(i), amplitude(i), phase(i), phase_rate(i), phase_error, amplitude_error)
      end do
      if (origin == from_start) phase = sign(phase, s)
      if (origin == from_end) phase_rate = -phase_rate
      root_scale = times_exp(1.0_wp, well%centre%log_scale/2)
      amplitude = (amplitude*root_scale)*root_scale
   end subroutine well_wave
end module levin_symmetric_well
