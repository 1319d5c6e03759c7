!> The integral over the square -1 <= s, t <= 1 of u(s, t) exp(i phase(s, t)), for one wave and a real u.
!>
!> A phase that is slow in both directions is summed by a tensor Gauss rule. One that is fast in some direction, and
!> keeps its sense there, is delaminated: Levin's equation is solved on each line in that direction, which leaves the
!> integrals of p exp(i phase) along two edges. Any other cell has to be split.
module levin_plane_rules
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, integral_of_term, mean_weight
   use levin_floats, only: magnitude
   use levin_gauss, only: block_size, rule_count, first_block, gauss_weight, chebyshev_at_gauss
   use levin_plane_edge, only: edge, edge_integral, integrate_edge
   use levin_plane_surface, only: surface, series_along
   use levin_profile, only: profile, describe
   use levin_quadrature, only: rule, wave_integral, shortest_gauss_rule, integrate, rule_linear, rule_levin, &
      least_linear_rate
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: study_phase, integrate_square

   !> Below this rate the iteration for Levin's equation seldom converges.
   real(wp), parameter :: least_rate = 32
   !> Where the rate varies by more than this factor over the cell, p is not resolved.
   real(wp), parameter :: even_rates = 8

   !> How a phase behaves in one direction.
   type :: course
      real(wp) :: lines(0:k - 1, k), rates(k, k)  !! its series, and its slope, on each line
      real(wp) :: swing  !! the most that it may differ from its mean on a line
      integer :: gauss_rule  !! or 0
      real(wp) :: evenness  !! the lowest rate over the highest; 0 if it cannot be delaminated
   end type course

   type, public :: square_phase
      real(wp) :: series(0:k - 1, 0:k - 1)  !! zero past `degree`
      integer :: degree(2)
      real(wp) :: noise, bias  !! as in a wave
      type(course), private :: along(2)
   end type square_phase

   type, public :: square_integral
      complex(wp) :: value = 0
      real(wp) :: tail(2) = 0  !! the error that a split in each direction would remove
      real(wp) :: floor = 0
   end type square_integral
   !> The error of a cell without a usable value, over its mean modulus: twice the area of the square [-1, 1]**2.
   real(wp), parameter, public :: blind_error = 8

contains

   !> Needs the public part of the phase.
   pure subroutine study_phase(self, simd)
      type(square_phase), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(wave) :: envelope
      integer :: direction

      do direction = 1, 2
         associate (it => self%along(direction))
            it%lines = series_along(simd, self%series, self%degree, direction)
            envelope%degree = self%degree(direction)
            envelope%phase(:envelope%degree) = maxval(abs(it%lines(:envelope%degree, :)), 2)
            it%swing = sum(envelope%phase(1:envelope%degree))
            it%gauss_rule = shortest_gauss_rule(envelope)
         end associate
      end do
      if (all(self%along%gauss_rule > 0)) return
      do direction = 1, 2
         call take_rates(self%along(direction), simd, self%degree(direction), self%noise)
      end do
   end subroutine study_phase

   pure subroutine take_rates(self, simd, degree, noise)
      type(course), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: degree
      real(wp), intent(in) :: noise
      real(wp), parameter :: margin = 4  ! over its noise, for the sign of a rate to be trusted
      real(wp) :: lowest(k), highest(k), slowest, fastest
      integer :: j

      do j = 1, k
         call simd%slope_of_series(degree, self%lines(:, j), self%rates(:, j), lowest(j), highest(j))
      end do
      slowest = max(minval(lowest), -maxval(highest))
      fastest = max(maxval(highest), -minval(lowest))
      self%evenness = 0
      if (slowest >= max(least_rate, fastest/even_rates, margin*(degree + 1)**2*noise)) self%evenness = slowest/fastest
   end subroutine take_rates

   pure type(square_integral) function integrate_square(phase, simd, u) result(outcome)
      type(square_phase), intent(in) :: phase
      type(vector_unit), intent(in) :: simd
      type(surface), intent(in) :: u
      !> A direction in which the phase swings less than this share of the other's gains nothing from a split.
      real(wp), parameter :: least_swing = 0.25_wp
      integer :: direction, try
      logical :: solved, splits(2)

      outcome = square_integral()
      if (all(phase%along%gauss_rule > 0)) then
         outcome%value = tensor_gauss(phase, simd, u)
         outcome%floor = 4*(u%noise + u%mean*min(phase%noise + eps*(2 + sum(phase%along%swing)/4), 2.0_wp)) &
            + magnitude(outcome%value)*min(phase%bias, 2.0_wp)
         return
      end if
      direction = maxloc(phase%along%evenness, 1)
      do try = 1, 2
         if (phase%along(direction)%evenness == 0) exit
         call delaminate(phase, simd, u, direction, outcome, solved)
         if (solved) return
         direction = 3 - direction
      end do
      splits = phase%along%gauss_rule == 0
      if (all(splits)) splits = .not. phase%along%swing < least_swing*maxval(phase%along%swing)
      outcome = square_integral(tail=merge(blind_error*u%mean/count(splits), 0.0_wp, splits))
   end function integrate_square

   pure complex(wp) function tensor_gauss(phase, simd, u) result(total)
      type(square_phase), intent(in) :: phase
      type(vector_unit), intent(in) :: simd
      type(surface), intent(in) :: u
      real(wp), dimension(0:k - 1, block_size, 2) :: angles, heights
      real(wp) :: factors(block_size, 4, rule_count)
      integer :: b, q, side

      if (all(phase%degree == 0)) then
         total = (4*u%centre + dot_product(integral_of_term, matmul(u%series, integral_of_term))) &
            *cmplx(cos(phase%series(0, 0)), sin(phase%series(0, 0)), wp)
         return
      end if
      total = 0
      associate (outer => phase%along(2)%gauss_rule, inner => phase%along(1)%gauss_rule)
         do b = first_block(outer), first_block(outer) + outer - 1
            call on_gauss_lines(phase%series, phase%degree(2), b, angles)
            call on_gauss_lines(u%series, u%degree(2), b, heights)
            heights(0, :, :) = heights(0, :, :) + u%centre
            do q = 1, block_size
               do side = 1, 2
                  call simd%gauss_factors(inner, phase%degree(1), angles(:, q, side), factors)
                  total = total + gauss_weight(q, b)*simd%gauss_sum(inner, u%degree(1), heights(:, q, side), factors)
               end do
            end do
         end do
      end associate
   end function tensor_gauss

   !> The series in s, at one block of Gauss nodes in t and at their mirror images.
   pure subroutine on_gauss_lines(series, degree, which, lines)
      real(wp), intent(in) :: series(0:k - 1, 0:k - 1)
      integer, intent(in) :: degree, which
      real(wp), intent(out) :: lines(0:k - 1, block_size, 2)
      real(wp) :: even(0:k - 1), odd(0:k - 1)
      integer :: q, j

      do q = 1, block_size
         even = 0
         odd = 0
         do j = ior(degree, 1), 1, -2
            even = even + series(:, j - 1)*chebyshev_at_gauss(q, j - 1, which)
            odd = odd + series(:, j)*chebyshev_at_gauss(q, j, which)
         end do
         lines(:, q, 1) = even + odd
         lines(:, q, 2) = even - odd
      end do
   end subroutine on_gauss_lines

   pure subroutine delaminate(phase, simd, u, direction, outcome, solved)
      type(square_phase), intent(in) :: phase
      type(vector_unit), intent(in) :: simd
      type(surface), intent(in) :: u
      integer, intent(in) :: direction
      type(square_integral), intent(out) :: outcome
      logical, intent(out) :: solved
      type(wave_integral) :: lines(k)
      type(edge) :: rim
      type(edge_integral) :: along_rim
      integer :: side, part, j

      call solve_lines(phase, simd, u, direction, lines, solved)
      if (.not. solved) return
      outcome%tail(direction) = 2*maxval(lines%tail)
      outcome%floor = 2*sum(mean_weight*lines%floor)
      rim%degree = phase%degree(3 - direction)
      rim%noise = phase%noise
      rim%bias = phase%bias
      do side = 1, 2
         rim%phase = phase%along(3 - direction)%lines(:, merge(1, k, side == 1))
         rim%p(1)%values = [(lines(j)%p(side)%re, j=1, k)]
         rim%p(2)%values = [(lines(j)%p(side)%im, j=1, k)]
         do part = 1, 2
            call describe(rim%p(part), simd, 0.0_wp, maxval(lines%floor))
         end do
         along_rim = integrate_edge(rim, simd)
         outcome%value = outcome%value + merge(-1, 1, side == 1)*along_rim%value
         outcome%tail(3 - direction) = outcome%tail(3 - direction) + 2*sum(rim%p%tail) + along_rim%unsolved
         outcome%floor = outcome%floor + along_rim%floor + 2*sum(rim%p%noise)
      end do
   end subroutine delaminate

   !> Levin's equation on each line of nodes in one direction.
   pure subroutine solve_lines(phase, simd, u, direction, lines, solved)
      type(square_phase), intent(in) :: phase
      type(vector_unit), intent(in) :: simd
      type(surface), intent(in) :: u
      integer, intent(in) :: direction
      type(wave_integral), intent(out) :: lines(k)
      logical, intent(out) :: solved
      type(rule) :: chosen
      type(wave) :: unread
      type(profile) :: line
      real(wp) :: series(0:k - 1, k)
      integer :: j
      logical :: is_linear

      is_linear = phase%degree(direction) == 1 .and. all(abs(phase%along(direction)%rates(1, :)) >= least_linear_rate)
      chosen%kind = merge(rule_linear, rule_levin, is_linear)
      chosen%rate_noise = (phase%degree(direction) + 1)**2*phase%noise
      if (is_linear) series = series_along(simd, u%series, u%degree, direction)
      line%degree = u%degree(direction)
      line%noise = u%noise
      line%end_noise = 0
      line%peak = u%peak
      do j = 1, k
         chosen%rate = phase%along(direction)%rates(:, j)
         chosen%inverse_rate = 1/chosen%rate
         chosen%slowest = minval(abs(chosen%rate))
         chosen%fastest = maxval(abs(chosen%rate))
         if (is_linear) then
            line%coefficients = series(:, j)
            line%coefficients(0) = line%coefficients(0) + u%centre
         else if (direction == 1) then
            line%values = u%values(:, j)
         else
            line%values = u%values(j, :)
         end if
         call integrate(chosen, unread, simd, line, lines(j))
         solved = lines(j)%solved
         if (.not. solved) return
      end do
   end subroutine solve_lines
end module levin_plane_rules
