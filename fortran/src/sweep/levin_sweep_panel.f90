!> One panel of a sweep's mesh, mirrored if need be so that x >= 0, and what no frequency changes in its rules.
!>
!> With x = centre + half t and the rate r = frequency * half, term j of the weight's far series has the amplitude
!> u_j = terms(j) f x**(-power) (lower/x)**j, times (i/(frequency lower))**j. Integration by parts ends on a polynomial,
!> so the antiderivative at an edge is exp(i frequency x) times a polynomial in i/r.
module levin_sweep_panel
   use levin_kinds, only: wp, xp, eps, pi, inverse_pi_rest, infinity
   use levin_chebyshev, only: k, node_fraction
   use levin_floats, only: add_exactly, product_error
   use levin_gauss, only: block_size, rule_count, first_block, gauss_weight, chebyshev_at_gauss
   use levin_profile, only: profile, describe, hidden_ripple
   use levin_quadrature, only: least_linear_rate, highest_gauss_rate, end_noise_dilution
   use levin_sweep_weight, only: sweep_weight, far_terms, terms_needed, raised
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: load_panel, errors_of, prepare_gauss, prepare_waves, prepare_edges
   public :: gauss_rule_for, gauss_nodes, gauss_weights, half_turns_of

   !> The kinds of error, as in a tally, and the size that they are judged against.
   integer, parameter, public :: reducible = 1, noise = 2, rounding = 3, bulk = 4, measures = 4
   integer, parameter, public :: most_nodes = 2*block_size*rule_count
   !> Below this rate the two edges cancel, however smooth f is.
   real(wp), parameter, public :: least_edge_rate = 2
   !> Below this size, a product on the way may have underflowed.
   real(wp), parameter, public :: least_bulk = 1.0e-200_wp
   !> The half-widths of strides are multiples of this, so that they tile a panel exactly.
   real(wp), parameter, public :: least_half = 2.0_wp**(-30)
   integer, parameter :: edge_terms = k + far_terms

   integer :: n, m
   !> The m-th derivative of T_n at t = 1: n 2**m m! (n + m - 1)!/((2m)! (n - m)!).
   real(wp), parameter :: end_derivative(0:k - 1, 0:k - 1) = reshape([((real(merge(max(n, 1), 0, m <= n)*2.0_xp**m &
      *gamma(m + 1.0_xp)*gamma(real(max(n + m, 1), xp))/(gamma(2*m + 1.0_xp)*gamma(abs(n - m) + 1.0_xp)), wp), &
      m=0, k - 1), n=0, k - 1)], [k, k])
   real(wp), parameter :: alternating(0:k - 1) = [((-1)**n, n=0, k - 1)]

   !> A panel as the pilot leaves it.
   type, public :: stretch
      real(wp) :: lower, upper  !! distances from 0
      integer :: id  !! in the mesh
      logical :: proxy = .false.  !! its mass also bounds that of the void at 0
      logical :: joined = .false.  !! f is continuous into the next panel
   end type stretch

   type, public :: panel_column
      type(profile) :: f
      real(wp) :: sizes(measures)  !! against a weight of 1
      real(wp) :: edges(2, 0:edge_terms - 1)  !! the polynomials in i/r
      integer :: pairs  !! of their terms
      real(wp) :: leading, growth  !! bound their first term, and the others at the least rate, as shares of u_0's scale
      real(wp) :: edge_noise  !! of the amplitudes, on the same scale
   end type panel_column

   type, extends(stretch), public :: sweep_panel
      real(wp) :: half, centre(2)  !! the centre is an unevaluated sum
      type(panel_column), allocatable :: columns(:)
      real(wp) :: least_rate  !! for integration by parts; negative until the edges are prepared
      integer :: gauss_rule, wave_rule, wave_terms  !! what the two arrays below were made for, or 0
      real(wp), allocatable :: weighted(:, :)  !! half * weight * f at Gauss's nodes: node, column
      real(wp), allocatable :: waves(:, :)  !! the same for each u_j, folded
   end type sweep_panel

contains

   !> x/pi as an unevaluated sum, from one for x.
   pure function half_turns_of(high, low) result(turns)
      real(wp), intent(in) :: high, low
      real(wp) :: turns(2)
      real(wp), parameter :: inverse_high = 1/pi, inverse_low = inverse_pi_rest

      turns = [high*inverse_high, product_error(high, inverse_high) + (high*inverse_low + low*inverse_high)]
   end function half_turns_of

   !> The smallest rule that follows a rate, or 0.
   pure integer function gauss_rule_for(rate) result(rule)
      real(wp), intent(in) :: rate
      rule = findloc(rate <= highest_gauss_rate, .true., 1)
   end function gauss_rule_for

   !> The positive nodes, and then their negatives.
   pure function gauss_nodes(rule) result(t)
      integer, intent(in) :: rule
      real(wp) :: t(2*block_size*rule)
      integer :: b

      do b = 0, rule - 1
         t(b*block_size + 1:(b + 1)*block_size) = chebyshev_at_gauss(:, 1, first_block(rule) + b)
      end do
      t(block_size*rule + 1:) = -t(:block_size*rule)
   end function gauss_nodes

   pure function gauss_weights(rule) result(weights)
      integer, intent(in) :: rule
      real(wp) :: weights(2*block_size*rule)
      integer :: b

      do b = 0, rule - 1
         weights(b*block_size + 1:(b + 1)*block_size) = gauss_weight(:, first_block(rule) + b)
      end do
      weights(block_size*rule + 1:) = weights(:block_size*rule)
   end function gauss_weights

   pure subroutine load_panel(self, where, sample, mirrored, is_noise)
      type(sweep_panel), intent(inout) :: self
      type(stretch), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      logical, intent(in) :: mirrored
      logical, intent(in) :: is_noise(:)  !! for each column: no split would lower its error
      integer :: column

      self%stretch = where
      self%half = (where%upper - where%lower)/2
      self%centre = [where%lower/2, 0.0_wp]
      call add_exactly(self%centre(1), self%centre(2), where%upper/2)
      self%least_rate = -1
      self%gauss_rule = 0
      self%wave_rule = 0
      self%wave_terms = 0
      if (.not. allocated(self%columns)) allocate (self%columns(size(sample)), self%weighted(most_nodes, size(sample)))
      do column = 1, size(sample)
         associate (f => self%columns(column)%f, sizes => self%columns(column)%sizes)
            f = sample(column)
            if (mirrored) f%values = sample(column)%values(k:1:-1)
            if (mirrored) f%coefficients = f%coefficients*alternating
            sizes = errors_of(f, self%half, is_noise(column))
            if (where%proxy) sizes(reducible) = sizes(reducible) + sizes(bulk)
         end associate
      end do
   end subroutine load_panel

   !> Of f against a weight of 1, with its bulk.
   pure function errors_of(f, half, is_noise) result(sizes)
      type(profile), intent(in) :: f
      real(wp), intent(in) :: half
      logical, intent(in) :: is_noise
      real(wp) :: sizes(measures)

      sizes = 0
      sizes(merge(noise, reducible, is_noise)) = 2*half*f%tail + f%mismatch
      if (f%noisy) sizes(noise) = sizes(noise) + 2*half*hidden_ripple*f%noise
      ! The nodes next to an extrapolated end carry its noise, with a small weight.
      sizes(rounding) = half*(2*f%noise + f%end_noise/end_noise_dilution)
      sizes(bulk) = 2*half*f%mean
   end function errors_of

   pure subroutine prepare_gauss(self, rule)
      type(sweep_panel), intent(inout) :: self
      integer, intent(in) :: rule
      real(wp), dimension(block_size) :: even, odd, weights
      integer :: column, b, j

      if (self%gauss_rule == rule) return
      self%gauss_rule = rule
      do column = 1, size(self%columns)
         do b = 0, rule - 1
            even = 0
            odd = 0
            associate (f => self%columns(column)%f, which => first_block(rule) + b)
               do j = ior(f%degree, 1), 1, -2
                  even = even + chebyshev_at_gauss(:, j - 1, which)*f%coefficients(j - 1)
                  odd = odd + chebyshev_at_gauss(:, j, which)*f%coefficients(j)
               end do
               weights = self%half*gauss_weight(:, which)
            end associate
            self%weighted(b*block_size + 1:(b + 1)*block_size, column) = weights*(even + odd)
            self%weighted((rule + b)*block_size + 1:(rule + b + 1)*block_size, column) = weights*(even - odd)
         end do
      end do
   end subroutine prepare_gauss

   pure subroutine prepare_waves(self, y, rule, count)
      type(sweep_panel), intent(inout) :: self
      type(sweep_weight), intent(in) :: y
      integer, intent(in) :: rule, count  !! of terms
      real(wp), dimension(2*block_size*rule) :: x, decay, u
      integer :: column, j, nodes

      if (self%wave_rule == rule .and. self%wave_terms >= count) return
      self%wave_rule = rule
      self%wave_terms = count
      if (.not. allocated(self%waves)) then
         allocate (self%waves(most_nodes*terms_needed(y, y%start), size(self%columns)))
      end if
      call prepare_gauss(self, rule)
      nodes = block_size*rule
      x = self%centre(1) + self%half*gauss_nodes(rule)
      decay = 1/raised(x, y%power)
      do j = 0, count - 1
         do column = 1, size(self%columns)
            u = y%terms(j)*decay*self%weighted(:2*nodes, column)
            self%waves(2*nodes*j + 1:2*nodes*j + nodes, column) = u(:nodes) + u(nodes + 1:)
            self%waves(2*nodes*j + nodes + 1:2*nodes*(j + 1), column) = u(:nodes) - u(nodes + 1:)
         end do
         if (j < count - 1) decay = decay*(self%lower/x)
      end do
   end subroutine prepare_waves

   !> Finds the polynomials at the edges, and the least rate at which summing them loses no digits.
   pure subroutine prepare_edges(self, y, simd, lowest)
      type(sweep_panel), intent(inout) :: self
      type(sweep_weight), intent(in) :: y
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: lowest  !! no lower frequency will ask
      !> Hankel's terms alone may add up to 1.7 times the first.
      real(wp), parameter :: most_growth = 3
      real(wp), parameter :: step = 1.25_wp  ! the frequencies of a block differ by as much
      real(wp) :: bounds(0:edge_terms - 1, size(self%columns))
      integer :: column

      self%least_rate = max(least_edge_rate, lowest*self%half)
      do column = 1, size(self%columns)
         associate (it => self%columns(column))
            call sum_derivatives(it, bounds(:, column), y, simd, self%lower, self%half, lowest)
            it%leading = bounds(0, column)
            do while (self%least_rate < least_linear_rate)
               if (later_terms(bounds(1:2*it%pairs - 1, column), self%least_rate) <= most_growth*it%leading) exit
               self%least_rate = min(step*self%least_rate, least_linear_rate)
            end do
         end associate
      end do
      do column = 1, size(self%columns)
         associate (it => self%columns(column))
            it%growth = later_terms(bounds(1:2*it%pairs - 1, column), self%least_rate)
         end associate
      end do
   end subroutine prepare_edges

   pure real(wp) function later_terms(bounds, rate) result(total)
      real(wp), intent(in) :: bounds(:), rate
      integer :: j

      total = 0
      do j = size(bounds), 1, -1
         total = (total + bounds(j))*(1/rate)
      end do
   end function later_terms

   pure subroutine sum_derivatives(self, bounds, y, simd, lower, half, lowest)
      type(panel_column), intent(inout) :: self
      real(wp), intent(out) :: bounds(0:edge_terms - 1)  !! on each term, if nothing in it cancels
      type(sweep_weight), intent(in) :: y
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: lower, half, lowest
      type(profile) :: u
      real(wp) :: ratios(k), factor
      integer :: j

      self%edges = 0
      self%pairs = 1
      bounds = 0
      self%edge_noise = max(self%f%noise, self%f%end_noise)
      if (.not. y%special) then
         call add_derivatives(self, bounds, self%f, 0, 1.0_wp)
         self%edges = -half*self%edges
         return
      end if

      ratios = 1/(1 + (2*half/lower)*node_fraction)
      u%values = self%f%values*raised(ratios, y%power)
      do j = 0, terms_needed(y, lowest*lower) - 1
         ! f's own tail is charged apart. What the product adds is smooth, and the oscillation damps it like noise.
         call describe(u, simd, 0.0_wp, infinity)
         factor = y%terms(j)*(half/lower)**j
         call add_derivatives(self, bounds, u, j, factor)
         if (j == 0) then
            self%edge_noise = max(self%edge_noise, u%noise) + eps/2*u%peak
         else
            self%edge_noise = self%edge_noise + u%noise*abs(y%terms(j))/(lowest*lower)**j
         end if
         u%values = u%values*ratios
      end do
      self%edges = -(half/raised(lower, y%power))*self%edges
   end subroutine sum_derivatives

   !> Derivative m of amplitude j belongs to term j + m.
   pure subroutine add_derivatives(self, bounds, u, j, factor)
      type(panel_column), intent(inout) :: self
      real(wp), intent(inout) :: bounds(0:edge_terms - 1)
      type(profile), intent(in) :: u
      integer, intent(in) :: j
      real(wp), intent(in) :: factor
      real(wp), dimension(0:k - 1) :: even, odd, sizes
      integer :: degree

      even = 0
      odd = 0
      sizes = 0
      do degree = ior(u%degree, 1), 1, -2
         odd = odd + u%coefficients(degree)*end_derivative(:, degree)
         even = even + u%coefficients(degree - 1)*end_derivative(:, degree - 1)
         sizes = sizes + abs(u%coefficients(degree))*end_derivative(:, degree) &
            + abs(u%coefficients(degree - 1))*end_derivative(:, degree - 1)
      end do
      self%edges(1, j:j + k - 1) = self%edges(1, j:j + k - 1) + factor*alternating*(even - odd)
      self%edges(2, j:j + k - 1) = self%edges(2, j:j + k - 1) + factor*(even + odd)
      bounds(j:j + k - 1) = bounds(j:j + k - 1) + abs(factor)*sizes
      self%pairs = max(self%pairs, (j + u%degree)/2 + 1)
   end subroutine add_derivatives
end module levin_sweep_panel
