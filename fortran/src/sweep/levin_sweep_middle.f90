!> Gauss's rule for a special function between its two series. A high order has many waves there, so a panel is
!> crossed in strides, and the panels where the function or f has died away are left out.
module levin_sweep_middle
   use levin_kinds, only: wp, eps
   use levin_floats, only: add_exactly, product_error
   use levin_gauss, only: block_size, rule_count
   use levin_lane_shapes, only: lanes
   use levin_quadrature, only: highest_gauss_rate
   use levin_sweep_block, only: frequency_block, block_sums
   use levin_sweep_panel, only: sweep_panel, prepare_gauss, gauss_rule_for, gauss_nodes, gauss_weights, half_turns_of, &
      most_nodes, reducible, noise, rounding, bulk, least_bulk, least_half
   use levin_sweep_tools, only: toolkit, turn_block
   use levin_sweep_weight, only: sweep_weight, height_between, rough_height, polar_terms_needed, polar_error, &
      turn_of_part
   implicit none (type, external)
   private
   public :: add_middle, plan_middle

   type :: stride
      real(wp) :: middle, half  !! in the panel's own variable t
      real(wp) :: centre(2), lower, upper  !! in x; the centre is an unevaluated sum
      integer :: rule
   end type stride

contains

   !> Finds what is faint for a block, and gives it up if the general path would be faster.
   pure subroutine plan_middle(y, edges, masses, members, sums)
      type(sweep_weight), intent(in) :: y
      real(wp), intent(in) :: edges(:, :)  !! of each panel
      real(wp), intent(in) :: masses(:, :)  !! of f: column, panel
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      !> Rough heights overstate the integrand's size, and many panels are left out.
      real(wp), parameter :: faint_share = eps*2.0_wp**(-14)
      !> Gauss's rule follows so many radians in the time that the general path takes for a panel.
      real(wp), parameter :: radians_per_panel = 600
      real(wp) :: z(2), radians
      integer :: n

      sums%faint = faint_share*least_bulk
      do n = 1, size(edges, 2)
         z = members%lowest*edges(:, n)
         sums%faint = max(sums%faint, faint_share*rough_height(y, z(1), z(1))/max(1.0_wp, z(2) - z(1))*masses(:, n))
      end do
      radians = 0
      do n = 1, size(edges, 2)
         z = [members%lowest, members%highest]*edges(:, n)
         if (z(1) >= y%start .or. all(masses(:, n)*height_between(y, z(1), z(2)) <= sums%faint)) cycle
         radians = radians + members%highest*(edges(2, n) - edges(1, n))
      end do
      members%spoiled = members%spoiled .or. radians > radians_per_panel*size(edges, 2)
   end subroutine plan_middle

   pure subroutine add_middle(tools, panel, members, sums)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(inout) :: panel
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      !> No plan lets a panel have more, unless f's errors there are far above its mass.
      real(wp), parameter :: most_strides = 2.0_wp**16
      real(wp), parameter :: amplitude_power = 8
      real(wp) :: heights(lanes, 2), rate, half, reached
      type(stride) :: here
      logical :: is_left_out

      call leave_out(tools%y, panel, panel%lower, panel%upper, members, sums, is_left_out)
      if (is_left_out) return
      ! The function rises as z**order or it oscillates, whichever is faster; its amplitude adds a low power.
      associate (order => sqrt(2*tools%y%start), per_power => panel%half/max(panel%lower, tiny(eps)))
         rate = max(members%highest*panel%half + min(order, amplitude_power)*per_power, order*per_power)
      end associate
      members%spoiled = .not. rate <= most_strides*highest_gauss_rate(rule_count)
      if (members%spoiled) return
      half = least_half*ceiling(1/least_half/ceiling(rate/highest_gauss_rate(rule_count)))
      heights = 0
      reached = -1
      do while (reached < 1 .and. .not. members%spoiled)
         here = stride_of(panel, reached, min(half, (1 - reached)/2), rate)
         reached = reached + 2*here%half
         if (here%half < 1) call leave_out(tools%y, panel, here%lower, here%upper, members, sums, is_left_out)
         if (.not. is_left_out) call add_stride(tools, panel, here, members, sums, heights)
      end do
      call charge_f(panel, heights(:, 1) + heights(:, 2), tools%doubt*(rate/panel%half)*panel%upper, sums)
   end subroutine add_middle

   !> Charges the whole of f on a panel, against the function's height on a part of it, if that is faint.
   pure subroutine leave_out(y, panel, lower, upper, members, sums, is_faint)
      type(sweep_weight), intent(in) :: y
      type(sweep_panel), intent(in) :: panel
      real(wp), intent(in) :: lower, upper
      type(frequency_block), intent(in) :: members
      type(block_sums), intent(inout) :: sums(:)
      logical, intent(out) :: is_faint
      real(wp) :: height
      integer :: column

      is_faint = y%is_steep
      if (.not. is_faint) return
      height = max(height_between(y, members%lowest*lower, members%highest*upper), tiny(eps))
      do column = 1, size(sums)
         is_faint = height*sum(panel%columns(column)%sizes) <= 2*sums(column)%faint
         if (.not. is_faint) return
      end do
      do column = 1, size(sums)
         associate (error => sums(column)%shared_sizes(reducible))
            error = error + height*sum(panel%columns(column)%sizes)
         end associate
      end do
   end subroutine leave_out

   pure type(stride) function stride_of(panel, start, half, rate) result(self)
      type(sweep_panel), intent(in) :: panel
      real(wp), intent(in) :: start, half  !! in t
      real(wp), intent(in) :: rate  !! of the whole panel

      self%middle = start + half
      self%half = half
      self%centre = [panel%centre(1), panel%centre(2) + product_error(panel%half, self%middle)]
      call add_exactly(self%centre(1), self%centre(2), panel%half*self%middle)
      self%lower = panel%lower + panel%half*(1 + start)
      self%upper = panel%upper - panel%half*(1 - (start + 2*half))
      self%rule = gauss_rule_for(min(rate*half, highest_gauss_rate(rule_count)))
   end function stride_of

   pure subroutine add_stride(tools, panel, here, members, sums, heights)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(inout) :: panel
      type(stride), intent(in) :: here
      type(frequency_block), intent(inout) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp), intent(inout) :: heights(lanes, 2)  !! of each part of the function so far
      real(wp), dimension(lanes, most_nodes) :: values, errors
      real(wp), dimension(lanes) :: mass, doubt, height
      real(wp) :: weighted(2*block_size*here%rule)
      logical :: is_polar
      integer :: column, part

      is_polar = members%lowest*here%lower >= tools%y%polar%start
      if (here%half == 1) call prepare_gauss(panel, here%rule)
      do part = 1, tools%y%parts
         if (is_polar) then
            call evaluate_polar_form(tools, part, panel%half, here, members, values)
         else
            call evaluate_table(tools, part, panel%half, here, members, values, errors)
         end if
         if (members%spoiled) return
         do column = 1, size(sums)
            call weigh_f(tools, panel, column, here, weighted)
            associate (it => sums(column), n => size(weighted))
               if (is_polar) then
                  call tools%loops%add_products(n, weighted, values, it%near(:, :, part), mass, height)
                  doubt = sum(abs(weighted)) &
                     *polar_error(tools%y, members%lowest*here%lower, members%highest*panel%half*here%half)
               else
                  call tools%loops%add_products(n, weighted, values, it%near(:, :, part), mass, height, errors, doubt)
               end if
               it%sizes(:, rounding) = it%sizes(:, rounding) + doubt
               it%sizes(:, bulk) = it%sizes(:, bulk) + mass
            end associate
         end do
         heights(:, part) = max(heights(:, part), height)
      end do
   end subroutine add_stride

   !> f at a stride's nodes, times Gauss's weights.
   pure subroutine weigh_f(tools, panel, column, here, weighted)
      type(toolkit), intent(in) :: tools
      type(sweep_panel), intent(in) :: panel
      integer, intent(in) :: column
      type(stride), intent(in) :: here
      real(wp), intent(out), contiguous :: weighted(:)

      if (here%half == 1) then
         weighted = panel%weighted(:size(weighted), column)
         return
      end if
      associate (f => panel%columns(column)%f)
         call tools%simd%interpolate(f%degree, f%coefficients, size(weighted), &
            here%middle + here%half*gauss_nodes(here%rule), weighted)
      end associate
      weighted = weighted*(panel%half*here%half)*gauss_weights(here%rule)
   end subroutine weigh_f

   pure subroutine evaluate_table(tools, part, half, here, members, values, errors)
      type(toolkit), intent(in) :: tools
      integer, intent(in) :: part
      real(wp), intent(in) :: half  !! of the panel
      type(stride), intent(in) :: here
      type(frequency_block), intent(inout) :: members
      real(wp), dimension(lanes, most_nodes), intent(out) :: values, errors
      real(wp) :: centres(lanes, 2)

      members%spoiled = members%lowest*here%lower < tools%table%lowest &
         .or. members%highest*here%upper > tools%table%highest
      if (members%spoiled) return
      centres(:, 1) = members%frequencies*here%centre(1)
      centres(:, 2) = product_error(members%frequencies, here%centre(1)) + members%frequencies*here%centre(2) &
         + members%lows*here%centre(1)
      associate (pieces => tools%table%pieces)
         call tools%loops%look_up(tools%table%bits, lbound(pieces, 1), ubound(pieces, 1), pieces(:, part), &
            members%count, centres, members%frequencies*(half*here%half), 2*block_size*here%rule, &
            gauss_nodes(here%rule), values, errors)
      end associate
   end subroutine evaluate_table

   pure subroutine evaluate_polar_form(tools, part, half, here, members, values)
      type(toolkit), intent(in) :: tools
      integer, intent(in) :: part
      real(wp), intent(in) :: half  !! of the panel
      type(stride), intent(in) :: here
      type(frequency_block), intent(in) :: members
      real(wp), intent(out) :: values(lanes, 2*block_size*here%rule)
      real(wp) :: phasors(lanes, 2), offsets(2*block_size*here%rule), steps(2*block_size*here%rule)
      integer :: i, count

      call turn_block(tools, members, half_turns_of(here%centre(1), here%centre(2)), phasors)
      count = polar_terms_needed(tools%y, members%lowest*here%lower)
      offsets = (half*here%half)*gauss_nodes(here%rule)
      if (members%count < lanes) values = 0
      do i = 1, members%count
         steps = members%frequencies(i)*offsets
         call tools%loops%polar_values(count, tools%y%polar%terms, tools%y%polar%start, tools%y%power, &
            turn_of_part(tools%y, part)*cmplx(phasors(i, 1), phasors(i, 2), wp), &
            members%frequencies(i)*here%centre(1), size(steps), steps, values(i, :))
      end do
   end subroutine evaluate_polar_form

   pure subroutine charge_f(panel, heights, phase_doubt, sums)
      type(sweep_panel), intent(in) :: panel
      real(wp), intent(in) :: heights(lanes), phase_doubt
      type(block_sums), intent(inout) :: sums(:)
      integer :: column, m

      do column = 1, size(sums)
         associate (sizes => sums(column)%sizes, own => panel%columns(column)%sizes)
            do m = 1, rounding
               sizes(:, m) = sizes(:, m) + heights*own(m)
            end do
            sizes(:, noise) = sizes(:, noise) + phase_doubt*heights*own(bulk)
         end associate
      end do
   end subroutine charge_f
end module levin_sweep_middle
