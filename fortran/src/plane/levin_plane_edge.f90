!> The integral over -1 <= t <= 1 of p(t) exp(i phase(t)), for the polynomials that delamination leaves on an edge.
!>
!> The rules are those of a panel. Nothing is sampled: a piece that no rule takes is halved, and its halves are
!> interpolated.
module levin_plane_edge
   use levin_kinds, only: wp, long, eps, imaginary_unit
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_floats, only: magnitude
   use levin_profile, only: profile, describe, deviations, noise_reach
   use levin_quadrature, only: rule, wave_integral, choose_rule, integrate, rule_none, rule_linear, rule_levin
   use levin_vector, only: vector_unit
   use levin_wave, only: wave, start_wave, finish_phase
   implicit none (type, external)
   private
   public :: integrate_edge

   !> The real and the imaginary part of an amplitude count with these.
   complex(wp), parameter, public :: part_unit(2) = [(1.0_wp, 0.0_wp), imaginary_unit]
   !> Several stationary points at the highest frequency that has a correct digit need fewer.
   integer, parameter :: most_pieces = 1000

   type, public :: edge
      type(profile) :: p(2)  !! the real and the imaginary part
      real(wp) :: phase(0:k - 1)
      integer :: degree
      real(wp) :: noise, bias  !! of the phase, as in a wave
   end type edge

   type, public :: edge_integral
      complex(wp) :: value = 0
      real(wp) :: floor = 0
      real(wp) :: unsolved = 0  !! the mass of the pieces that were given up
      integer :: pieces = 0
   end type edge_integral

contains

   pure type(edge_integral) function integrate_edge(self, simd) result(total)
      type(edge), intent(in) :: self
      type(vector_unit), intent(in) :: simd

      total = edge_integral()
      if (self%noise + self%bias > 1) then
         total%floor = 2*sum(self%p%mean)
      else
         call add_piece(total, self, simd, -1.0_wp, 2.0_wp)
      end if
   end function integrate_edge

   pure recursive subroutine add_piece(total, self, simd, lower, width)
      type(edge_integral), intent(inout) :: total
      type(edge), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: lower, width
      complex(wp) :: value
      real(wp) :: floor
      logical :: solved

      total%pieces = total%pieces + 1
      call solve_piece(self, simd, lower + width*node_fraction, value, floor, solved)
      if (solved) then
         total%value = total%value + width/2*value
         total%floor = total%floor + width/2*floor
      else if (total%pieces > most_pieces) then
         total%unsolved = total%unsolved + width*sum(self%p%peak)
      else
         call add_piece(total, self, simd, lower, width/2)
         call add_piece(total, self, simd, lower + width/2, width/2)
      end if
   end subroutine add_piece

   pure subroutine solve_piece(self, simd, t, value, floor, solved)
      type(edge), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: t(k)
      complex(wp), intent(out) :: value
      real(wp), intent(out) :: floor
      logical, intent(out) :: solved
      type(wave) :: it
      type(rule) :: chosen
      type(profile) :: u
      type(wave_integral) :: outcome
      integer :: part

      value = 0
      floor = 0
      call restrict_phase(it, self, simd, t)
      call choose_rule(chosen, it, simd)
      solved = chosen%kind /= rule_none
      do part = 1, 2
         if (.not. solved) return
         associate (whole => self%p(part))
            if (whole%peak == 0) cycle
            call simd%interpolate(whole%degree, whole%coefficients, k, t, u%values)
            call describe(u, simd, 0.0_wp, noise_reach*eps*(whole%peak + whole%variation))
         end associate
         call integrate(chosen, it, simd, u, outcome)
         solved = outcome%solved .and. outcome%tail == 0
         floor = floor + outcome%floor
         if (chosen%kind == rule_linear .or. chosen%kind == rule_levin) then
            value = value + part_unit(part)*(outcome%p(2)*it%phasors(2) - outcome%p(1)*it%phasors(1))
            floor = floor + sum(magnitude(outcome%p))*(deviations*it%noise + it%bias)
         else
            value = value + part_unit(part)*outcome%summed
         end if
      end do
   end subroutine solve_piece

   pure subroutine restrict_phase(it, self, simd, t)
      type(wave), intent(inout) :: it
      type(edge), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: t(k)
      real(wp) :: values(k), unused(4)

      call start_wave(it, part_unit(1), 0_long)
      call simd%interpolate(self%degree, self%phase, k, t, values)
      call simd%transform(values, it%phase, unused(1), unused(2), unused(3), unused(4))
      it%phase(0) = it%phase(0) + (values(middle) - values(1))
      it%phase(self%degree + 1:) = 0
      it%degree = self%degree
      ! Only this rounding is new, so only terms below it may go; the noise of the samples is part of the series.
      it%noise = eps/2*sum(abs(self%phase))
      call finish_phase(it)
      it%noise = it%noise + self%noise
      it%bias = self%bias
      it%phasors = cmplx(cos(values([1, k])), sin(values([1, k])), wp)
   end subroutine restrict_phase
end module levin_plane_edge
