!> The phase that a key stands for, on one panel.
module levin_phases
   use levin_kinds, only: wp, long, eps
   use levin_chebyshev, only: k, node_fraction
   use levin_extent, only: extent
   use levin_factors, only: factor_on_panel
   use levin_keys, only: x_high, x_low
   use levin_oscillator, only: oscillator
   use levin_problem, only: layout
   use levin_profile, only: profile
   use levin_wave, only: wave, add_linear_phase, add_sampled_phase, finish_phase
   implicit none (type, external)
   private
   public :: form_phase

   !> A wave's phase at the nodes.
   type, public :: node_phases
      real(wp) :: angles(k)  !! the real part, less its value at the left edge
      real(wp) :: decay(k), decay_noise  !! the imaginary part
   end type node_phases

contains

   pure subroutine form_phase(new, nodes, key, factors, w, where, columns, sample)
      type(wave), intent(inout) :: new  !! just started
      type(node_phases), intent(out) :: nodes
      real(wp), intent(in) :: key(:)
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)

      call add_linear_phase(new, key(x_high), where)
      call add_linear_phase(new, key(x_low), where)
      nodes%angles = key(x_high)*(where%upper - where%lower)*node_fraction
      call add_arguments(new, nodes, key(x_low + 1:x_low + columns%arguments), columns, sample)
      call add_rests(new, nodes, key(x_low + columns%arguments + 1:), factors, w, columns, sample)
      call finish_phase(new)
   end subroutine form_phase

   !> Adds multiples of the caller's functions g to a phase.
   pure subroutine add_arguments(new, nodes, multiples, columns, sample)
      type(wave), intent(inout) :: new
      type(node_phases), intent(inout) :: nodes
      real(wp), intent(in) :: multiples(:)
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      integer :: j

      nodes%decay = 0
      nodes%decay_noise = 0
      do j = 1, size(multiples)
         if (multiples(j) == 0) cycle
         associate (g => sample(columns%f_columns + j))
            call add_sampled_phase(new, multiples(j), g, 0.0_wp)
            nodes%angles = nodes%angles + multiples(j)*(g%values - g%values(1))
         end associate
         if (.not. columns%complex_g) cycle
         associate (g => sample(columns%f_columns + columns%arguments + j))
            nodes%decay = nodes%decay + multiples(j)*g%values
            if (g%noise > eps*g%peak) nodes%decay_noise = nodes%decay_noise + abs(multiples(j))*g%noise
            new%mismatch = new%mismatch + abs(multiples(j))*g%mismatch
         end associate
      end do
   end subroutine add_arguments

   !> Adds multiples of the special factors' remaining phases to a phase.
   pure subroutine add_rests(new, nodes, multiples, factors, w, columns, sample)
      type(wave), intent(inout) :: new
      type(node_phases), intent(inout) :: nodes
      real(wp), intent(in) :: multiples(:)
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      integer, parameter :: hash_turn = 5  ! bits, so that the order of the origins counts
      integer :: j

      do j = 1, size(multiples)
         if (multiples(j) == 0) cycle
         associate (special => factors(j), argument => w%factors(j)%argument)
            call add_sampled_phase(new, multiples(j), special%rest, special%rest_error)
            new%tag = ieor(ishftc(new%tag, hash_turn), int(special%origin, long))
            nodes%angles = nodes%angles + multiples(j)*(special%rest%values - special%rest%values(1))
            if (argument > 0) new%mismatch = new%mismatch &
               + abs(multiples(j))*special%rest_rate*sample(columns%f_columns + argument)%mismatch
         end associate
      end do
   end subroutine add_rests
end module levin_phases
