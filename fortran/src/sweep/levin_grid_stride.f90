!> A stride: the longest next part of a panel on which one Gauss rule follows every member of a grid.
!>
!> Each argument comes as its value at the stride's centre and its offsets from there. The offsets are formed without
!> a subtraction, so that a large phase does not round at every node.
module levin_grid_stride
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, node
   use levin_extent, only: extent
   use levin_floats, only: add_exactly, product_error
   use levin_gauss, only: block_size
   use levin_profile, only: profile, deviations
   use levin_quadrature, only: shortest_gauss_rule
   use levin_sweep_panel, only: gauss_nodes, gauss_weights, most_nodes, least_half
   use levin_vector, only: vector_unit
   use levin_wave, only: wave
   implicit none (type, external)
   private
   public :: take_stride

   !> The search starts a little above the last half-width, and gives up little at each try.
   real(wp), parameter :: growth = 1.2_wp, shrinkage = 0.94_wp

   !> What all the factors of one argument ask of a rule.
   type, public :: demand
      real(wp) :: scale = 0  !! the sum of their largest scales
      real(wp) :: order = 0  !! the sum of their largest orders, with which they rise from an argument of 0
   end type demand

   type, public :: argument_on_stride
      real(wp) :: centre(2)  !! an unevaluated sum
      real(wp) :: offsets(most_nodes)
      real(wp) :: reach  !! the largest offset
      real(wp) :: tail = 0, noise = 0  !! bound its errors
      real(wp) :: unevenness = 1  !! the share of its noise that can vary across the stride
   end type argument_on_stride

   type, public :: stride
      real(wp) :: upper = -1, half = 1  !! in the panel's own variable t
      integer :: nodes  !! 0 if no rule will do
      real(wp) :: t(most_nodes), weights(most_nodes)
      type(argument_on_stride), allocatable :: arguments(:)  !! x is number 0
   end type stride

contains

   !> Moves on from self%upper.
   pure subroutine take_stride(self, demands, simd, where, g)
      type(stride), intent(inout) :: self
      type(demand), intent(in) :: demands(0:)
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(profile), intent(in) :: g(:)
      real(wp) :: steps(most_nodes)
      integer :: rule, n

      self%half = min(growth*self%half, (1 - self%upper)/2)
      rule = 0
      self%nodes = 0
      do while (self%half >= least_half)
         self%half = least_half*aint(self%half/least_half)
         rule = rule_for(self%upper + self%half, self%half, demands, simd, where, g)
         if (rule > 0) exit
         self%half = shrinkage*self%half
      end do
      if (rule == 0) return

      self%nodes = 2*block_size*rule
      if (.not. allocated(self%arguments)) allocate (self%arguments(0:size(g)))
      associate (nodes => self%nodes, centre => self%upper + self%half)
         steps(:nodes) = self%half*gauss_nodes(rule)
         self%t(:nodes) = centre + steps(:nodes)
         self%weights(:nodes) = self%half*(where%upper - where%lower)/2*gauss_weights(rule)
         call place_x(self%arguments(0), where, centre, steps(:nodes))
         do n = 1, size(g)
            call place_g(self%arguments(n), g(n), centre, steps(:nodes))
            self%arguments(n)%unevenness = min((g(n)%degree + 1)*self%half, 1.0_wp)
         end do
      end associate
      self%upper = self%upper + 2*self%half
   end subroutine take_stride

   pure integer function rule_for(centre, half, demands, simd, where, g) result(rule)
      real(wp), intent(in) :: centre, half
      type(demand), intent(in) :: demands(0:)
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(profile), intent(in) :: g(:)
      type(wave) :: fastest
      type(argument_on_stride) :: it
      real(wp) :: series(0:k - 1), unused(4)
      integer :: n

      fastest%phase = 0
      fastest%degree = 1
      call place_x(it, where, centre, [half])
      fastest%phase(1) = demands(0)%scale*it%reach + steepness(it, demands(0))
      do n = 1, size(g)
         if (demands(n)%scale == 0) cycle
         call place_g(it, g(n), centre, half*node)
         call simd%transform(it%offsets(:k), series, unused(1), unused(2), unused(3), unused(4))
         where (abs(series) > deviations*eps*it%reach) fastest%phase = fastest%phase + demands(n)%scale*abs(series)
         fastest%phase(1) = fastest%phase(1) + steepness(it, demands(n))
         fastest%degree = max(fastest%degree, g(n)%degree)
      end do
      rule = shortest_gauss_rule(fastest)
   end function rule_for

   !> The rate that stands for the rise of a power of the argument.
   pure real(wp) function steepness(it, asked)
      type(argument_on_stride), intent(in) :: it
      type(demand), intent(in) :: asked
      steepness = asked%order*(it%reach/max(abs(it%centre(1)) - it%reach, it%reach, tiny(eps)))
   end function steepness

   pure subroutine place_x(self, where, centre, steps)
      type(argument_on_stride), intent(inout) :: self
      type(extent), intent(in) :: where
      real(wp), intent(in) :: centre, steps(:)  !! in t
      real(wp) :: half(2)

      half = [where%upper/2, 0.0_wp]
      call add_exactly(half(1), half(2), -where%lower/2)
      self%centre = [where%lower, product_error(half(1), 1 + centre) + half(2)*(1 + centre)]
      call add_exactly(self%centre(1), self%centre(2), half(1)*(1 + centre))
      self%offsets(:size(steps)) = half(1)*steps
      self%reach = maxval(abs(self%offsets(:size(steps))))
   end subroutine place_x

   !> The quotients (T_n(t) - T_n(c))/(t - c) obey Chebyshev's recurrence in t, with 2 T_n(c) added.
   pure subroutine place_g(self, g, centre, steps)
      type(argument_on_stride), intent(inout) :: self
      type(profile), intent(in) :: g
      real(wp), intent(in) :: centre, steps(:)  !! in t
      !> Noise above one rounding may be a small jump, which is this many times as large as it looks.
      real(wp), parameter :: jump_ratio = 9
      real(wp), dimension(size(steps)) :: quotients, before, next, total
      real(wp) :: at_centre(0:k), rise
      integer :: n

      at_centre(:1) = [1.0_wp, centre]
      before = 0
      quotients = 1
      total = 0
      rise = 0
      do n = 1, g%degree
         total = total + g%coefficients(n)*quotients
         rise = rise + g%coefficients(n)*at_centre(n)
         next = 2*((centre + steps)*quotients + at_centre(n)) - before
         before = quotients
         quotients = next
         at_centre(n + 1) = 2*centre*at_centre(n) - at_centre(n - 1)
      end do
      self%centre = [g%coefficients(0), 0.0_wp]
      call add_exactly(self%centre(1), self%centre(2), rise)
      self%offsets(:size(steps)) = steps*total
      self%reach = maxval(abs(self%offsets(:size(steps))))
      self%tail = g%tail
      self%noise = eps*g%peak + max(deviations*max(g%noise, g%end_noise), jump_ratio*g%noise - deviations*eps*g%peak)
   end subroutine place_g
end module levin_grid_stride
