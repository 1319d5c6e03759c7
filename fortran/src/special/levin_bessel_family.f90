!> Bessel, Hankel and spherical Bessel functions.
!>
!> With nu = |order| (|n + 1/2| for the spherical ones), u = sqrt(pi z/2) J_nu and v = -sqrt(pi z/2) Y_nu solve
!> y'' + (1 - (nu**2 - 1/4)/z**2) y = 0. The table is in s = -z, from the far series' start down to a tiny z.
module levin_bessel_family
   use levin_kinds, only: wp, eps, pi, infinity, imaginary_unit
   use levin_status, only: levin_success
   use levin_phase_grid, only: grid_size, node
   use levin_phase_table, only: phase_table, table_point, solution_pair, batch, from_end, look_up, table_pairs, &
                                pair_at, continued_pair, point_of_phase, modulus_at
   use levin_phase_march, only: coefficient, march_plan, march, out_of_range_growth
   use levin_special_math, only: half_turns, is_integer
   use levin_special_family, only: family, function_outline, wave_form, mixture, rounded_mixture, mix, &
                                   set_wave_values, underflow_error
   use levin_bessel_series, only: far_series, power_series, far_error, new_far_series, sum_far_series, &
                                  far_modulus_slope, new_power_series, sum_power_series, hankel_terms
   implicit none (type, external)
   private
   public :: build_bessel, bessel_hankel_series, bessel_ascending_series, bessel_far_series

   type, extends(family), public :: bessel_family
      private
      real(wp) :: nu
      logical :: is_spherical
      integer :: parts  !! 2 for a complex function
      type(mixture) :: weights(2)  !! of J_nu and -Y_nu, in the real and the imaginary part
      real(wp) :: parity  !! y(-z)/y(z), where the domain has both
      real(wp) :: turning_point
      complex(wp) :: far_turn  !! exp(i (theta - z - R))
      complex(wp) :: plus, minus  !! the wave form's constants when the phase is theta
      type(far_series) :: far
      type(power_series) :: near
      type(power_series) :: ascending  !! of the function itself, if it has one that can be integrated from 0
      type(phase_table) :: table
      type(solution_pair) :: last  !! u and v at the table's end, over sqrt(z)
   contains
      procedure :: whole => bessel_whole
      procedure :: choose_wave => bessel_choose_wave
      procedure :: wave => bessel_wave
   end type bessel_family

   type, extends(coefficient) :: bessel_coefficient
      real(wp) :: nu
   contains
      procedure :: sample => sample_bessel
   end type bessel_coefficient

   !> Below this z, the z**2 in Bessel's equation is lost in rounding, and the solutions are powers of z.
   real(wp), parameter :: table_end = 2.0_wp**(-29)
   real(wp), parameter :: root_two_over_pi = sqrt(2/pi)
   integer, parameter :: far_origin = 3

contains

   !> The function j_weight J + y_weight Y of the given order, or the same of the spherical j and y.
   subroutine build_bessel(self, outline, order, is_spherical, j_weight, y_weight, status)
      type(bessel_family), intent(out) :: self
      type(function_outline), intent(out) :: outline
      real(wp), intent(in) :: order  !! an integer for the spherical functions
      logical, intent(in) :: is_spherical
      complex(wp), intent(in) :: j_weight, y_weight
      integer, intent(out) :: status
      !> Landau's bound: |J_nu| < 0.674886 nu**(-1/3) for nu > 0.
      real(wp), parameter :: landau = 0.675_wp
      complex(wp) :: sine, cosine, reflection
      real(wp) :: signed_nu, width

      signed_nu = order + merge(0.5_wp, 0.0_wp, is_spherical)
      self%nu = abs(signed_nu)
      self%is_spherical = is_spherical
      self%far = new_far_series(self%nu)
      self%near = new_power_series(self%nu, is_spherical)
      call build_table(self, status)
      if (status /= levin_success) return

      ! DLMF 10.4.7 and 10.4.8.
      reflection = half_turns(max(-signed_nu, 0.0_wp), 0.0_wp)
      sine = j_weight*real(reflection) + y_weight*aimag(reflection)
      cosine = j_weight*aimag(reflection) - y_weight*real(reflection)
      self%weights(1) = rounded_mixture(real(sine), real(cosine))
      self%weights(2) = rounded_mixture(aimag(sine), aimag(cosine))
      self%plus = (cosine - imaginary_unit*sine)/2
      self%minus = (cosine + imaginary_unit*sine)/2
      self%far_turn = half_turns(-self%nu/2, 0.25_wp)
      self%turning_point = -point_of_phase(self%table, 1.0_wp)
      width = min(modulus_at(self%table, -self%turning_point), self%turning_point)

      outline%is_real = aimag(j_weight) == 0 .and. aimag(y_weight) == 0
      self%parts = merge(1, 2, outline%is_real)
      if (cosine == 0) then
         self%ascending = power_series(self%near%reach, self%near%power, real(sine)*self%near%terms)
      else if (y_weight == 0 .and. signed_nu > -1 .and. .not. is_spherical) then
         self%ascending = new_power_series(signed_nu, .false.)
      end if
      if (cosine == 0) outline%bound = landau/max(self%nu, landau**3)**(1/3.0_wp)
      if (cosine == 0 .and. is_spherical) outline%bound = 1/sqrt(2*self%nu)
      if (is_spherical .or. (is_integer(order) .and. y_weight == 0)) then
         self%parity = real(half_turns(order, merge(0.0_wp, 1.0_wp, y_weight == 0)))
         outline%turning_points = [-self%turning_point, self%turning_point]
         outline%turning_widths = [width, width]
      else
         self%parity = 1
         outline%lower = 0
         outline%turning_points = [self%turning_point]
         outline%turning_widths = [width]
      end if
   end subroutine build_bessel

   subroutine build_table(self, status)
      type(bessel_family), intent(inout) :: self
      integer, intent(out) :: status
      type(march_plan) :: plan
      real(wp) :: excess(1), remainder(1), end_z
      integer :: k

      call sum_far_series(self%far, 1, [self%far%start], excess, remainder)
      plan%start = -self%far%start
      plan%modulus = 1 + excess(1)
      plan%slope = -far_modulus_slope(self%far, self%far%start)
      ! The singularity at z = 0 lets a panel at most halve z.
      plan%stops = [(scale(plan%start, -k), k=1, exponent(self%far%start/table_end))]
      plan%end_decay = -(self%nu + 0.5_wp)/plan%stops(size(plan%stops))
      plan%max_growth = out_of_range_growth
      call march(bessel_coefficient(self%nu), plan, self%table, status)
      if (status /= levin_success) return
      end_z = -self%table%edge(self%table%count)
      self%last = scaled(pair_at(self%table, -end_z), 1/sqrt(end_z))
   end subroutine build_table

   pure subroutine sample_bessel(self, a, b, q, noise)
      class(bessel_coefficient), intent(in) :: self
      real(wp), intent(in) :: a, b
      real(wp), intent(out) :: q(grid_size), noise
      real(wp) :: offset(grid_size), z(grid_size)

      offset = (b - a)*node
      z = -a - offset
      if (self%nu < 1) then
         q = 1 + (0.5_wp - self%nu)*(0.5_wp + self%nu)/z**2
      else
         q = (((-a - self%nu) - offset)*(z + self%nu) + 0.25_wp)/z**2
      end if
      noise = 0
   end subroutine sample_bessel

   pure type(solution_pair) function scaled(pair, factor)
      type(solution_pair), intent(in) :: pair
      real(wp), intent(in) :: factor

      scaled = solution_pair(pair%sine*factor, pair%cosine*factor, pair%sine_error*factor, pair%cosine_error*factor, &
                             pair%growth, pair%origin)
   end function scaled

   !> What turns u into J, or into j.
   pure real(wp) function envelope(self, z)
      type(bessel_family), intent(in) :: self
      real(wp), intent(in) :: z  !! positive

      if (self%is_spherical) then
         envelope = 1/z
      else
         envelope = root_two_over_pi/sqrt(z)
      end if
   end function envelope

   pure subroutine bessel_whole(self, n, z, values, errors)
      class(bessel_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)
      type(solution_pair) :: pairs(batch)
      type(mixture) :: dominant_only
      real(wp) :: radius(batch), near_z(batch), near_values(batch), near_errors(batch), parts(2), part_errors(2)
      integer :: i, part, near_count

      radius(:n) = abs(z)
      near_count = 0
      do i = 1, n
         if (radius(i) > self%near%reach) cycle
         near_count = near_count + 1
         near_z(near_count) = radius(i)
      end do
      call sum_power_series(self%near, near_count, near_z, near_values, near_errors)
      call bessel_pairs(self, n, radius, pairs)

      parts = 0
      part_errors = 0
      near_count = 0
      do i = 1, n
         if (radius(i) <= self%near%reach) near_count = near_count + 1
         do part = 1, self%parts
            associate (weights => self%weights(part))
               if (radius(i) > self%near%reach) then
                  call mix(weights, pairs(i), parts(part), part_errors(part))
                  cycle
               end if
               parts(part) = 0
               part_errors(part) = underflow_error
               if (weights%cosine /= 0) then
                  dominant_only = mixture(cosine=weights%cosine, cosine_error=weights%cosine_error)
                  call mix(dominant_only, pairs(i), parts(part), part_errors(part))
               end if
               parts(part) = parts(part) + weights%sine*near_values(near_count)
               part_errors(part) = part_errors(part) + abs(weights%sine)*near_errors(near_count)
            end associate
         end do
         if (z(i) < 0) parts(1) = self%parity*parts(1)
         values(i) = cmplx(parts(1), parts(2), wp)
         errors(i) = sum(part_errors)
      end do
   end subroutine bessel_whole

   !> J and -Y, or j and -y, except at points that the power series serves alone.
   pure subroutine bessel_pairs(self, n, z, pairs)
      type(bessel_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)  !! not negative
      type(solution_pair), intent(out) :: pairs(n)
      type(solution_pair) :: tabulated(batch)
      real(wp) :: far_z(batch), s(batch), excess(batch), remainder(batch), least, amplitude, error
      integer :: far_index(batch), table_index(batch), far_count, table_count, i
      complex(wp) :: turn

      least = -1
      if (all(self%weights%cosine == 0)) least = self%near%reach
      far_count = 0
      table_count = 0
      do i = 1, n
         if (z(i) == infinity) then
            pairs(i) = solution_pair(0, 0, 0, 0, 0, from_end)
         else if (z(i) >= self%far%start) then
            far_count = far_count + 1
            far_index(far_count) = i
            far_z(far_count) = z(i)
         else if (z(i) <= least) then
            cycle
         else if (-z(i) <= self%table%edge(self%table%count)) then
            table_count = table_count + 1
            table_index(table_count) = i
            s(table_count) = -z(i)
         else
            pairs(i) = pair_below_table(self, z(i))
         end if
      end do

      call table_pairs(self%table, from_end, 0.0_wp, table_count, s, tabulated)
      do i = 1, table_count
         pairs(table_index(i)) = scaled(tabulated(i), envelope(self, -s(i)))
      end do
      call sum_far_series(self%far, far_count, far_z, excess, remainder)
      do i = 1, far_count
         amplitude = sqrt(1 + excess(i))*envelope(self, far_z(i))
         turn = cmplx(cos(far_z(i)), sin(far_z(i)), wp)*(self%far_turn*cmplx(cos(remainder(i)), sin(remainder(i)), wp))
         error = amplitude*far_error*(1 + abs(remainder(i)))
         pairs(far_index(i)) = solution_pair(amplitude*aimag(turn), amplitude*real(turn), error, error, 0, from_end)
      end do
   end subroutine bessel_pairs

   !> In the variable -log(z), J and Y solve y'' = nu**2 y below the table.
   pure type(solution_pair) function pair_below_table(self, z) result(pair)
      type(bessel_family), intent(in) :: self
      real(wp), intent(in) :: z  !! not negative
      real(wp) :: end_z, distance

      pair = solution_pair(1, 1, 0, 0, infinity, from_end)
      if (self%table%ends_out_of_range .or. z == 0) return
      end_z = -self%table%edge(self%table%count)
      distance = log(fraction(end_z)/fraction(z)) + (exponent(end_z) - exponent(z))*log(2.0_wp)
      pair = continued_pair(self%last, self%nu, distance, eps*(1 + distance))
      pair = scaled(pair, merge(1/sqrt(z), root_two_over_pi, self%is_spherical))
   end function pair_below_table

   pure type(wave_form) function bessel_choose_wave(self, lowest, highest) result(wave)
      class(bessel_family), intent(in) :: self
      real(wp), intent(in) :: lowest, highest
      real(wp) :: innermost, side

      innermost = max(lowest, -highest)
      wave%available = innermost >= self%turning_point
      if (.not. wave%available) return
      side = sign(1.0_wp, lowest)
      wave%plus = merge(1.0_wp, self%parity, side > 0)*self%plus
      wave%minus = merge(1.0_wp, self%parity, side > 0)*self%minus
      wave%origin = nint(side)*from_end
      wave%phase_error = 2*eps
      wave%amplitude_error = 2*eps
      if (innermost < self%far%start) return
      wave%origin = nint(side)*far_origin
      wave%slope = side
      wave%plus = wave%plus*self%far_turn
      wave%minus = wave%minus*conjg(self%far_turn)
   end function bessel_choose_wave

   pure subroutine bessel_wave(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
      class(bessel_family), intent(in) :: self
      type(wave_form), intent(in) :: wave
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error
      type(table_point) :: points(batch)
      real(wp) :: radius(batch), inside(batch), excess(batch), remainder(batch)
      integer :: i

      radius(:n) = abs(z)
      amplitude_error = max(amplitude_error, far_error)
      if (wave%slope /= 0) then
         call sum_far_series(self%far, n, radius, excess, phase)
         amplitude = sqrt(1 + excess(:n))
         phase_rate = -excess(:n)/(1 + excess(:n))
         phase_error = max(phase_error, far_error*maxval(abs(phase)))
      else
         inside(:n) = -min(radius(:n), self%far%start)
         call look_up(self%table, from_end, n, inside, points)
         do i = 1, n
            if (radius(i) >= self%far%start) then
               call sum_far_series(self%far, 1, radius(i:i), excess(i:i), remainder(i:i))
               points(i)%modulus = 1 + excess(i)
               points(i)%phase = radius(i) + (remainder(i) - (self%nu/2 - 0.25_wp)*pi)
               points(i)%phase_error = eps*(points(i)%phase + 3*self%nu)
               points(i)%amplitude_error = far_error
            end if
            call set_wave_values(points(i), amplitude(i), phase(i), phase_rate(i), phase_error, amplitude_error)
         end do
      end if
      if (wave%origin < 0) phase_rate = -phase_rate
      if (self%is_spherical) then
         amplitude = amplitude/radius(:n)
      else
         amplitude = amplitude*root_two_over_pi/sqrt(radius(:n))
      end if
   end subroutine bessel_wave

   !> Hankel's expansion (DLMF 10.17.5, 10.17.6); see hankel_series in levin_special.
   pure subroutine bessel_hankel_series(self, start, power, coefficients)
      type(bessel_family), intent(in) :: self
      real(wp), intent(out) :: start, power
      complex(wp), intent(out) :: coefficients(0:, :)
      real(wp) :: terms(0:ubound(coefficients, 1))
      integer :: j

      call hankel_terms(self%nu, terms, start)
      ! Below the turning point the two exponentials would cancel.
      start = max(start, self%turning_point)
      power = merge(1.0_wp, 0.5_wp, self%is_spherical)
      terms = terms*envelope(self, 1.0_wp)
      do j = 0, ubound(terms, 1)
         coefficients(j, 1) = terms(j)*imaginary_unit**j*(self%plus*self%far_turn)
         coefficients(j, 2) = terms(j)*(-imaginary_unit)**j*(self%minus*conjg(self%far_turn))
      end do
   end subroutine bessel_hankel_series

   pure type(power_series) function bessel_ascending_series(self) result(series)
      type(bessel_family), intent(in) :: self
      series = self%ascending
   end function bessel_ascending_series

   pure type(far_series) function bessel_far_series(self) result(series)
      type(bessel_family), intent(in) :: self
      series = self%far
   end function bessel_far_series
end module levin_bessel_family
