!> Takes a batch of blocks through a finished mesh, panel by panel, and judges each member.
module levin_sweep_batch
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite, magnitude
   use levin_lane_shapes, only: lanes
   use levin_problem, only: options, answer
   use levin_state, only: state
   use levin_status, only: levin_success, levin_roundoff
   use levin_sweep_block, only: frequency_block, block_sums
   use levin_sweep_middle, only: plan_middle
   use levin_sweep_moments, only: moments, clear_moments, add_to_moments, add_series
   use levin_sweep_panel, only: sweep_panel, stretch, load_panel, reducible, noise, rounding, bulk, measures, least_bulk
   use levin_sweep_pilot, only: half_line, is_noise
   use levin_sweep_rules, only: add_panel
   use levin_sweep_tools, only: toolkit
   use levin_sweep_weight, only: sweep_weight, height_beyond, raised, turn_of_part
   use levin_verdict, only: tally, tolerance, set_target, verdict_on, is_out_of_reach
   implicit none (type, external)
   private
   public :: integrate_batch, judge_block, judge_member, rounding_limits

   !> An antiderivative is seen to vanish on the last cells only if the phase is this large at the last edge.
   real(wp), parameter :: least_open_phase = 2.0_wp**20

contains

   pure subroutine integrate_batch(tools, run, lines, blocks, sums)
      type(toolkit), intent(in) :: tools
      type(state), intent(in) :: run
      type(half_line), intent(in) :: lines(2)  !! for x > 0, and for x < 0
      type(frequency_block), intent(inout) :: blocks(:)  !! ascending
      type(block_sums), intent(inout) :: sums(:, :)  !! column, block
      integer :: side, b, column

      do b = 1, size(blocks)
         do column = 1, size(sums, 1)
            sums(column, b)%total = 0
            sums(column, b)%sizes = 0
            sums(column, b)%shared_sizes = 0
         end do
      end do
      if (tools%y%is_steep) call plan_blocks(tools%y, run, [lines(1)%panels, lines(2)%panels], blocks, sums)
      do side = 1, 2
         if (size(lines(side)%panels) == 0) cycle
         do b = 1, size(blocks)
            blocks(b)%turned_at = -1
            do column = 1, size(sums, 1)
               sums(column, b)%far = 0
               sums(column, b)%near = 0
            end do
         end do
         call integrate_half_line(tools, run, lines(side), side == 2, blocks, sums)
         do b = 1, size(blocks)
            call close_half_line(tools%y, lines(side), side == 2, blocks(b), sums(:, b))
         end do
      end do
   end subroutine integrate_batch

   pure subroutine plan_blocks(y, run, panels, blocks, sums)
      type(sweep_weight), intent(in) :: y
      type(state), intent(in) :: run
      type(stretch), intent(in) :: panels(:)
      type(frequency_block), intent(inout) :: blocks(:)
      type(block_sums), intent(inout) :: sums(:, :)
      real(wp), allocatable :: edges(:, :), masses(:, :)
      integer :: n

      allocate (edges(2, size(panels)), masses(size(sums, 1), size(panels)))
      do n = 1, size(panels)
         edges(:, n) = [panels(n)%lower, panels(n)%upper]
         masses(:, n) = (edges(2, n) - edges(1, n)) &
            *run%samples%profiles(:size(sums, 1), run%net%panels(panels(n)%id)%sample)%mean
      end do
      do n = 1, size(blocks)
         call plan_middle(y, edges, masses, blocks(n), sums(:, n))
      end do
   end subroutine plan_blocks

   pure subroutine integrate_half_line(tools, run, line, mirrored, blocks, sums)
      type(toolkit), intent(in) :: tools
      type(state), intent(in) :: run
      type(half_line), intent(in) :: line
      logical, intent(in) :: mirrored
      type(frequency_block), intent(inout) :: blocks(:)
      type(block_sums), intent(inout) :: sums(:, :)
      type(sweep_panel) :: panel
      type(moments) :: inner
      real(wp) :: next_half
      logical :: in_series(size(blocks)), last
      integer :: n, b, column

      call clear_moments(inner, tools%y%parts, size(sums, 1))
      in_series = .true.
      do n = 1, size(line%panels)
         associate (where => line%panels(n), components => size(run%totals))
            call load_panel(panel, where, run%samples%profiles(:size(sums, 1), run%net%panels(where%id)%sample), &
               mirrored, [(is_noise(run, where%id, modulo(column - 1, components) + 1), column=1, size(sums, 1))])
         end associate
         next_half = 0
         if (panel%joined) next_half = (line%panels(n + 1)%upper - line%panels(n + 1)%lower)/2
         last = line%open_ended .and. n == size(line%panels)
         do b = 1, size(blocks)
            if (in_series(b)) then
               if (blocks(b)%highest*panel%upper <= tools%y%reach) cycle
               call add_inner_panels(tools, inner, blocks(b), sums(:, b))
               in_series(b) = .false.
            end if
            if (.not. blocks(b)%spoiled) call add_panel(tools, panel, next_half, last, blocks(b), sums(:, b))
         end do
         if (any(in_series)) call add_to_moments(inner, tools%y, panel)
      end do
      do b = 1, size(blocks)
         if (in_series(b)) call add_inner_panels(tools, inner, blocks(b), sums(:, b))
      end do
   end subroutine integrate_half_line

   pure subroutine add_inner_panels(tools, inner, members, sums)
      type(toolkit), intent(in) :: tools
      type(moments), intent(in) :: inner
      type(frequency_block), intent(in) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp) :: share
      integer :: column

      call add_series(inner, tools%y, members, sums)
      if (tools%doubt == 0 .and. .not. members%has_lows) return
      ! The series knows only the rounded frequency, whose error its powers magnify.
      share = max(tools%doubt, eps/2)*(maxval(abs(tools%y%near%power)) + tools%y%reach)
      do column = 1, size(sums)
         sums(column)%sizes(:, noise) = sums(column)%sizes(:, noise) + share*sums(column)%sizes(:, bulk)
      end do
   end subroutine add_inner_panels

   !> Adds the ends' errors, and moves the half line's sums into the total.
   pure subroutine close_half_line(y, line, mirrored, members, sums)
      type(sweep_weight), intent(in) :: y
      type(half_line), intent(in) :: line
      logical, intent(in) :: mirrored
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp) :: decay(lanes), far(lanes, 2), value(lanes), mixture(2, 2), last_phase
      integer :: column, part

      last_phase = members%lowest*line%panels(size(line%panels))%upper
      if (line%open_ended .and. last_phase < least_open_phase) members%spoiled = .true.
      do part = 1, y%parts
         mixture(:, part) = [real(turn_of_part(y, part), wp), -aimag(turn_of_part(y, part))]
      end do
      decay = 1
      if (y%special) decay = raised(members%inverses, y%power)
      do column = 1, size(sums)
         associate (it => sums(column), mass_left => line%mass_left(modulo(column - 1, size(line%mass_left)) + 1))
            if (mass_left > 0 .and. .not. line%open_ended) then
               it%shared_sizes(reducible) = it%shared_sizes(reducible) + mass_left*height_beyond(y, last_phase)
            end if
            far = it%far(:, 1, :) + it%far(:, 2, :)
            do part = 1, y%parts
               value = decay*(mixture(1, part)*far(:, 1) + mixture(2, part)*far(:, 2))
               ! The constants of a special function's far series are rounded too.
               if (y%special) it%sizes(:, rounding) = it%sizes(:, rounding) &
                  + 4*eps*decay*sum(abs(mixture(:, part)))*(abs(far(:, 1)) + abs(far(:, 2)))
               value = (it%near(:, 1, part) + value) + it%near(:, 2, part)
               it%total(:, part) = it%total(:, part) + merge(y%parity(part), 1.0_wp, mirrored)*value
               it%sizes(:, rounding) = it%sizes(:, rounding) + eps*abs(value)
            end do
         end associate
      end do
   end subroutine close_half_line

   !> For each component, the share of its size past which rounding is the fault of the shared mesh: a member's own
   !> would do better. It is negative for a component that is 0 everywhere.
   pure function rounding_limits(run, order) result(limits)
      type(state), intent(in) :: run
      real(wp), intent(in) :: order  !! of the special function, whose own roundings grow with it
      real(wp), dimension(size(run%totals)) :: limits, masses
      real(wp), parameter :: most_roundings = 256, most_magnification = 64  ! of f's own noise, by the rules
      real(wp), parameter :: roundings_per_order = 16
      integer :: id

      limits = 0
      masses = 0
      do id = 1, run%net%count
         if (run%net%panels(id)%void) cycle
         limits = limits + run%net%estimates(:, id)%floor
         masses = masses + run%net%estimates(:, id)%mass
      end do
      limits = max(most_roundings*eps, roundings_per_order*order*eps, most_magnification*limits/max(masses, tiny(eps)))
      where (.not. masses > 0) limits = -1
   end function rounding_limits

   !> Writes the answers of a block's members. Only those that are `settled` are fit to keep.
   pure subroutine judge_block(y, coefficient, settings, limits, members, negative, sums, answers, settled)
      type(sweep_weight), intent(in) :: y
      complex(wp), intent(in) :: coefficient
      type(options), intent(in) :: settings
      real(wp), intent(in) :: limits(:)  !! from rounding_limits
      type(frequency_block), intent(in) :: members
      logical, intent(in) :: negative(lanes)  !! the member's scale is
      type(block_sums), intent(in) :: sums(:)
      type(answer), intent(inout) :: answers(:, :)
      logical, intent(out) :: settled(lanes)
      complex(wp) :: values(lanes)
      real(wp) :: sizes(lanes, measures), error
      integer :: c, i

      settled = .not. members%spoiled
      if (members%spoiled) return
      do c = 1, size(limits)
         call join_columns(y, negative, sums(c::size(limits)), values, sizes)
         if (limits(c) >= 0) settled = settled .and. sizes(:, bulk) >= least_bulk
         if (coefficient /= 1) then
            sizes(:, rounding) = sizes(:, rounding) + eps*(abs(real(values, wp)) + abs(aimag(values)))
            sizes = sizes*magnitude(coefficient)
            values = values*coefficient
            if (limits(c) >= 0) settled = settled .and. sizes(:, bulk) >= least_bulk
         end if
         do i = 1, members%count
            associate (it => answers(c, members%members(i)))
               error = sizes(i, reducible) + sizes(i, noise) + sizes(i, rounding)
               it = answer(values(i), error, at_floor=sizes(i, reducible) <= error/2)
               if (.not. is_finite(error + values(i)%re + values(i)%im)) settled(i) = .false.
               ! The larger part is a lower bound on the modulus, and spares most members the rest.
               if (.not. settled(i) .or. error <= tolerance(settings, max(abs(values(i)%re), abs(values(i)%im)))) cycle
               call judge_member(it, settings, sizes(i, :), limits(c), settled(i))
            end associate
         end do
      end do
   end subroutine judge_block

   !> Of one component: its real part, and its imaginary part if it has one.
   pure subroutine join_columns(y, negative, sums, values, sizes)
      type(sweep_weight), intent(in) :: y
      logical, intent(in) :: negative(lanes)
      type(block_sums), intent(in) :: sums(:)
      complex(wp), intent(out) :: values(lanes)
      real(wp), intent(out) :: sizes(lanes, measures)
      real(wp) :: signs(lanes, 2)
      integer :: m

      signs(:, 1) = merge(y%parity(1), 1.0_wp, negative)
      signs(:, 2) = merge(y%parity(2), 1.0_wp, negative)
      values = cmplx(signs(:, 1)*sums(1)%total(:, 1), signs(:, 2)*sums(1)%total(:, 2), wp)
      do m = 1, measures
         sizes(:, m) = sums(1)%sizes(:, m) + sums(1)%shared_sizes(m)
      end do
      if (size(sums) == 1) return
      values = values + cmplx(-signs(:, 2)*sums(2)%total(:, 2), signs(:, 1)*sums(2)%total(:, 1), wp)
      do m = 1, measures
         sizes(:, m) = sizes(:, m) + (sums(2)%sizes(:, m) + sums(2)%shared_sizes(m))
      end do
   end subroutine join_columns

   !> A member is settled unless a mesh of its own could give a better verdict.
   pure subroutine judge_member(it, settings, sizes, rounding_limit, settled)
      type(answer), intent(inout) :: it
      type(options), intent(in) :: settings
      real(wp), intent(in) :: sizes(:), rounding_limit
      logical, intent(out) :: settled
      type(tally) :: total

      settled = sizes(rounding) <= rounding_limit*sizes(bulk)
      if (.not. settled) return
      total%integral = it%integral
      total%reducible%total = sizes(reducible)
      total%noise%total = sizes(noise)
      total%floor%total = sizes(rounding)
      total%size = sizes(bulk)
      call set_target(total, settings)
      it = verdict_on(total, settings)
      settled = it%status == levin_success .or. (it%status == levin_roundoff .and. is_out_of_reach(it, settings))
   end subroutine judge_member
end module levin_sweep_batch
