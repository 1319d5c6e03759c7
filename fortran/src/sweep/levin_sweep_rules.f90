!> One panel's share of a block of members, by the rule that suits its frequencies, with the errors of levin_panel.
module levin_sweep_rules
   use levin_kinds, only: wp, eps
   use levin_floats, only: phasor
   use levin_gauss, only: block_size
   use levin_lane_shapes, only: lanes
   use levin_profile, only: deviations
   use levin_quadrature, only: least_linear_rate, noise_amplification
   use levin_sweep_block, only: frequency_block, block_sums
   use levin_sweep_middle, only: add_middle
   use levin_sweep_panel, only: sweep_panel, prepare_waves, prepare_edges, gauss_rule_for, gauss_nodes, &
      half_turns_of, most_nodes, least_edge_rate, noise, rounding, bulk
   use levin_sweep_tools, only: toolkit, turn_block
   use levin_sweep_weight, only: terms_needed, far_height, far_terms
   implicit none (type, external)
   private
   public :: add_panel

   !> Up to this phase, two doubles for x/pi leave no error but rounding.
   real(wp), parameter :: exact_phase = 2.0_wp**48

contains

   !> Blocks must come in ascending order.
   pure subroutine add_panel(tools, panel, next_half, open_ended, members, sums)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(inout) :: panel
      real(wp), intent(in) :: next_half  !! the half-width of the next panel if f is continuous into it, else 0
      logical, intent(in) :: open_ended  !! the panel is the last before infinity, where the antiderivative vanishes
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      !> The blocks within one quarter of an octave come in no order.
      real(wp), parameter :: block_ratio = 1.25_wp
      logical :: far, by_parts

      far = members%lowest*panel%lower >= tools%y%start
      by_parts = far .and. members%lowest*panel%half >= least_edge_rate
      if (by_parts .and. panel%least_rate < 0) then
         call prepare_edges(panel, tools%y, tools%simd, &
            max(members%lowest/block_ratio, tools%y%start/max(panel%lower, tiny(next_half))))
      end if
      if (by_parts) by_parts = members%lowest*panel%half >= panel%least_rate
      if (by_parts) then
         call add_by_parts(tools, panel, next_half, open_ended, members, sums)
      else if (open_ended) then
         members%spoiled = .true.
      else if (far) then
         call add_summed_wave(tools, panel, members, sums)
      else
         call add_middle(tools, panel, members, sums)
      end if
   end subroutine add_panel

   pure subroutine add_by_parts(tools, panel, next_half, open_ended, members, sums)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(in) :: panel
      real(wp), intent(in) :: next_half
      logical, intent(in) :: open_ended
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp) :: phasors(lanes, 2, 2), inverse_rates(lanes), rate, height, damping, terms, phase_doubt
      integer :: column

      if (members%turned_at /= panel%lower) call turn_at_edge(tools, members, panel%lower, .false.)
      phasors(:, :, 1) = members%phasors
      phase_doubt = panel%upper/panel%half + merge(0.0_wp, members%highest*panel%lower, members%cancelled)
      phasors(:, :, 2) = 0
      if (.not. open_ended) then
         call turn_at_edge(tools, members, panel%upper, members%lowest*next_half >= least_linear_rate)
         phasors(:, :, 2) = members%phasors
         if (.not. members%cancelled) phase_doubt = phase_doubt + members%highest*panel%upper
      end if
      phase_doubt = tools%doubt*phase_doubt
      inverse_rates = members%inverses*(1/panel%half)

      rate = members%lowest*panel%half
      height = far_height(tools%y, members%lowest*panel%lower)
      damping = 2
      if (rate >= least_linear_rate) damping = 2*(deviations + noise_amplification/rate)/rate
      do column = 1, size(sums)
         associate (it => panel%columns(column), sizes => sums(column)%shared_sizes)
            call tools%loops%add_edges(it%pairs, it%edges, inverse_rates, phasors, sums(column)%far)
            terms = 2*(it%leading + it%growth*(panel%least_rate/rate))/rate
            sizes(:noise) = sizes(:noise) + height*it%sizes(:noise)
            sizes(noise) = sizes(noise) + height*panel%half*phase_doubt*terms/2
            ! The derivatives, their sum and the phasor each round.
            sizes(rounding) = sizes(rounding) + height*panel%half*(damping*it%edge_noise + 4*eps*terms)
            sizes(bulk) = sizes(bulk) + height*panel%half*2*it%leading/rate
         end associate
      end do
   end subroutine add_by_parts

   pure subroutine turn_at_edge(tools, members, x, cancels)
      type(toolkit), intent(in) :: tools
      type(frequency_block), intent(inout) :: members
      real(wp), intent(in) :: x
      logical, intent(in) :: cancels  !! the same antiderivative goes on past the edge, so the phase's error drops out
      complex(wp) :: exact(lanes)

      members%turned_at = x
      members%cancelled = cancels
      if (cancels .or. members%highest*x <= exact_phase) then
         call turn_block(tools, members, half_turns_of(x, 0.0_wp), members%phasors)
         return
      end if
      exact = 1
      exact(:members%count) = phasor(members%frequencies(:members%count), x)
      if (members%has_lows) exact = exact*phasor(members%lows, x)
      members%phasors(:, 1) = real(exact, wp)
      members%phasors(:, 2) = aimag(exact)
   end subroutine turn_at_edge

   pure subroutine add_summed_wave(tools, panel, members, sums)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(inout) :: panel
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp) :: factors(lanes, 2, most_nodes/2), phasors(lanes, 2), inverses(lanes)
      real(wp) :: rate, steepness, height, phase_noise
      integer :: column, rule, count

      rate = members%highest*panel%half
      ! The powers of 1/x in the far series count as a further rate.
      steepness = 0
      if (tools%y%special) steepness = min(sqrt(2*tools%y%start), real(far_terms, wp))*(panel%half/panel%lower)
      rule = gauss_rule_for(rate + steepness)
      members%spoiled = members%spoiled .or. rule == 0
      if (rule == 0) return
      count = terms_needed(tools%y, members%lowest*panel%lower)
      call prepare_waves(panel, tools%y, rule, count)
      call tools%loops%wave_factors(block_size*rule, gauss_nodes(rule), members%frequencies*panel%half, factors)
      call turn_block(tools, members, half_turns_of(panel%centre(1), panel%centre(2)), phasors)
      inverses = 0
      if (count > 1) inverses = members%inverses/panel%lower

      height = far_height(tools%y, members%lowest*panel%lower)
      ! The phase is rounded at each node, but those errors mostly cancel; the centre's phasor adds its own.
      phase_noise = eps*(3 + rate/4 + 4*eps*members%highest*panel%upper)
      do column = 1, size(sums)
         associate (it => panel%columns(column), sizes => sums(column)%shared_sizes)
            call tools%loops%add_wave(block_size*rule, count, panel%waves(:, column), factors, inverses, phasors, &
               sums(column)%far)
            sizes = sizes + height*it%sizes
            sizes(rounding) = sizes(rounding) + height*phase_noise*it%sizes(bulk)
            sizes(noise) = sizes(noise) + height*tools%doubt*members%highest*panel%upper*it%sizes(bulk)
         end associate
      end do
   end subroutine add_summed_wave
end module levin_sweep_rules
