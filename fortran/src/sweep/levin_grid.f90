!> The fast path for a product whose factors vary along different axes of a family.
!>
!> As in a sweep, the general path solves a leader, and a pilot refines one mesh, here for f and the functions g. Each
!> row and each column is then evaluated once, on Gauss nodes that all members share. Any member that this does not
!> settle is handed to the general path.
module levin_grid
   use levin_kinds, only: wp, long, eps, infinity
   use levin_grid_axes, only: axis, find_axes
   use levin_grid_choice, only: is_grid, choose_entries, node_cost
   use levin_grid_factors, only: suits_a_grid, order_of, heights_within, evaluate_axis
   use levin_grid_stride, only: stride, demand, take_stride
   use levin_grid_sums, only: grid_sums, axis_values, clear_sums, add_unseen, add_stride, judge_entry
   use levin_oscillator, only: factor, kind_expi, kind_cos
   use levin_problem, only: answer
   use levin_resources, only: has_room
   use levin_state, only: state
   use levin_sweep_batch, only: rounding_limits
   use levin_sweep_panel, only: stretch, errors_of, rounding, measures
   use levin_sweep_pilot, only: pilot, half_line, aim_pilot, advance_pilot, half_line_of, is_noise, pilot_refining, &
      pilot_finished
   use levin_sweep_weight, only: describe_weight
   use levin_vector, only: best_lane_unit
   implicit none (type, external)
   private
   public :: start_grid, follow_grid_leader, advance_grid

   !> The sums of one member and component, and a share of the work space.
   integer(long), parameter :: bytes_per_sum = 80
   !> The values of one entry on a stride, and their copy for the product.
   integer(long), parameter :: bytes_per_entry = 3072

   type, public :: grid
      logical :: is_sharing = .false.  !! the mesh is the pilot's, so that advance_grid must be called
      logical, allocatable :: solved(:)
      type(axis), private :: axes(2)  !! the rows and the columns
      type(demand), allocatable, private :: demands(:)  !! on each argument
      type(pilot), private :: pilot
      integer, private :: leader_panels
      type(stretch), allocatable, private :: panels(:)  !! allocated once the pilot has finished
      integer, private :: place = 1  !! among them
      type(stride), private :: stride
      type(axis_values), private :: values(2)
      type(grid_sums), allocatable, private :: sums(:)
      complex(wp), allocatable, private :: part(:, :)
   end type grid

contains

   !> The leader is 0 if the members form no grid.
   subroutine start_grid(self, run, members, powers, leader)
      type(grid), intent(out) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)  !! factor, member
      integer, intent(in) :: powers(:)
      integer, intent(out) :: leader
      real(wp), allocatable :: speeds(:)
      integer :: j

      allocate (self%solved(size(members, 2)), source=.false.)
      allocate (speeds(size(members, 2)), source=0.0_wp)
      leader = 0
      if (run%found%layout%complex_g) return
      do j = 1, size(powers)
         if (powers(j) == 0) cycle
         if (.not. all(suits_a_grid(members(j, :)))) return
         speeds = speeds + abs(members(j, :)%scale)
      end do
      call find_axes(members, powers, self%axes)
      if (.not. is_grid(self%axes)) return
      leader = maxloc(speeds, 1)
      ! The product is fastest with real columns.
      if (.not. is_real_axis(self%axes(2), members(:, 1))) self%axes = self%axes([2, 1])
      self%values(2)%is_real = is_real_axis(self%axes(2), members(:, 1))
   end subroutine start_grid

   pure logical function is_real_axis(self, factors)
      type(axis), intent(in) :: self
      type(factor), intent(in) :: factors(:)
      is_real_axis = .not. any(factors%kind == kind_expi .and. self%powers > 0)
   end function is_real_axis

   pure subroutine find_demands(self, run, members)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)
      integer :: side, j, n
      real(wp) :: fastest, steepest

      if (.not. allocated(self%demands)) allocate (self%demands(0:run%found%layout%arguments))
      self%demands(:) = demand()
      do side = 1, 2
         do j = 1, size(members, 1)
            associate (its => self%axes(side), total => self%demands(members(j, 1)%argument))
               if (its%powers(j) == 0) cycle
               fastest = 0
               steepest = 0
               do n = 1, size(its%examples)
                  fastest = max(fastest, abs(members(j, its%examples(n))%scale))
                  steepest = max(steepest, order_of(members(j, its%examples(n))))
               end do
               total = demand(total%scale + its%powers(j)*fastest, total%order + its%powers(j)*steepest)
            end associate
         end do
      end do
   end subroutine find_demands

   !> Lays the pilot's first mesh, once the general path has solved the leader.
   subroutine follow_grid_leader(self, run, members, lead)
      type(grid), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      type(answer), intent(in) :: lead(:)  !! of each component
      integer :: n

      self%leader_panels = run%net%count
      call find_demands(self, run, members)
      ! The slowest wave of height 1 stands for every member.
      self%pilot%y = describe_weight(factor(kind_cos))
      self%pilot%frequencies = tiny(eps)
      self%pilot%phases = pack([(factor(kind_expi, n, self%demands(n)%scale), n=1, ubound(self%demands, 1))], &
         self%demands(1:)%scale > 0)
      call aim_pilot(self%pilot, run, lead)
      self%is_sharing = self%pilot%progress == pilot_refining
   end subroutine follow_grid_leader

   !> One round of the pilot, on sampled panels; after the last, one stride.
   subroutine advance_grid(self, run, members, effort, answers)
      type(grid), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)  !! component, member

      if (.not. allocated(self%panels)) then
         call advance_pilot(self%pilot, run, effort)
         self%is_sharing = self%pilot%progress == pilot_refining
         if (self%pilot%progress == pilot_finished) call begin_strides(self, run, members)
      else if (self%place <= size(self%panels)) then
         call cross_stride(self, run, members, effort)
      else
         call judge_grid(self, run, members, answers)
         self%is_sharing = .false.
      end if
   end subroutine advance_grid

   subroutine begin_strides(self, run, members)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)
      type(half_line) :: lines(2)
      integer :: c

      lines(1) = half_line_of(self%pilot, run, .false.)
      lines(2) = half_line_of(self%pilot, run, .true.)
      if (any(lines%open_ended)) return
      self%panels = [lines(1)%panels, lines(2)%panels]
      call choose_entries(self%axes, members, travels_over(run, self%panels), size(self%panels), self%leader_panels, &
         run%found%layout%f_columns)
      associate (rows => size(self%axes(1)%examples), columns => size(self%axes(2)%examples))
         if (rows == 0 .or. .not. has_room(rows*columns, size(run%totals)*bytes_per_sum)) return
         if (.not. has_room(rows + columns, bytes_per_entry)) return
         allocate (self%sums(size(run%totals)), self%part(rows, columns))
         allocate (self%values(1)%sizes(rows), self%values(2)%sizes(columns))
         do c = 1, size(self%sums)
            call clear_sums(self%sums(c), rows, columns)
         end do
      end associate
      call find_demands(self, run, members)
      call charge_unseen(self, members, infinity, lines(1)%mass_past_mesh + lines(2)%mass_past_mesh)
      call charge_panels(self, run, members)
      self%is_sharing = .true.
   end subroutine begin_strides

   !> About how far x and each g move, up and down.
   pure function travels_over(run, panels) result(travels)
      type(state), intent(in) :: run
      type(stretch), intent(in) :: panels(:)
      real(wp) :: travels(0:run%found%layout%arguments)
      integer :: n

      travels = 0
      do n = 1, size(panels)
         associate (sample => run%samples%profiles(:, run%net%panels(panels(n)%id)%sample), own => run%found%layout)
            travels = travels + [panels(n)%upper - panels(n)%lower, &
               2*sample(own%f_columns + 1:own%last_argument)%variation]
         end associate
      end do
   end function travels_over

   !> Charges the panels that were dropped, the void at 0, and what the probes found and the series lack.
   pure subroutine charge_panels(self, run, members)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)
      logical :: counts_whole(run%net%count)
      real(wp) :: masses(size(self%sums))
      integer :: id, column

      counts_whole = .true.
      counts_whole(self%panels%id) = self%panels%proxy
      do id = 1, run%net%count
         if (run%net%panels(id)%void) cycle
         associate (sample => run%samples%profiles(:, run%net%panels(id)%sample), own => run%found%layout, &
                    where => run%net%panels(id)%where)
            masses = merge(2*(run%net%estimates(:, id)%mass + run%net%estimates(:, id)%error), 0.0_wp, counts_whole(id))
            do column = 1, own%f_columns
               associate (mass => masses(modulo(column - 1, size(masses)) + 1), f => sample(column))
                  mass = mass + f%mismatch &
                     + f%peak*sum(self%demands(1:)%scale*sample(own%f_columns + 1:own%last_argument)%mismatch)
               end associate
            end do
            call charge_unseen(self, members, max(-where%lower, where%upper), masses)
         end associate
      end do
   end subroutine charge_panels

   pure subroutine charge_unseen(self, members, reach, masses)
      type(grid), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: reach, masses(:)  !! of each component of f, within that distance of 0
      integer :: c

      if (all(masses == 0)) return
      associate (rows => heights_within(self%axes(1), members, reach), &
                 columns => heights_within(self%axes(2), members, reach))
         do c = 1, size(masses)
            call add_unseen(self%sums(c), rows, columns, masses(c))
         end do
      end associate
   end subroutine charge_unseen

   subroutine cross_stride(self, run, members, effort)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      complex(wp), allocatable :: values(:, :)
      integer :: side, c

      associate (it => run%net%panels(self%panels(self%place)%id), columns => run%found%layout, here => self%stride)
         call take_stride(here, self%demands, run%simd, it%where, &
            run%samples%profiles(columns%f_columns + 1:columns%last_argument, it%sample))
         self%is_sharing = here%nodes > 0
         if (here%nodes == 0) return
         do side = 1, 2
            allocate (values(here%nodes, size(self%axes(side)%examples)))
            call evaluate_axis(self%axes(side), members, here, run%simd, best_lane_unit(), values, &
               self%values(side)%sizes)
            if (side == 1) self%values(side)%values = transpose(values)
            if (side == 1) deallocate (values)
         end do
         call move_alloc(values, self%values(2)%values)
         do c = 1, size(self%sums)
            call add_component(self, run, self%panels(self%place)%id, c)
         end do
         effort = effort - ceiling(here%nodes*node_cost(self%axes, members(:, 1), shape(self%part), columns%f_columns))
         if (here%upper < 1) return
         self%place = self%place + 1
         here%upper = -1
         here%half = 1
      end associate
   end subroutine cross_stride

   subroutine add_component(self, run, id, component)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      integer, intent(in) :: id, component
      real(wp) :: parts(self%stride%nodes, 2), errors(measures)
      integer :: part

      parts = 0
      errors = 0
      associate (it => run%net%panels(id), here => self%stride, nodes => self%stride%nodes)
         do part = 1, run%found%layout%f_columns/size(self%sums)
            associate (f => run%samples%profiles(component + (part - 1)*size(self%sums), it%sample))
               call run%simd%interpolate(f%degree, f%coefficients, nodes, here%t, parts(:, part))
               errors = errors &
                  + here%half*errors_of(f, (it%where%upper - it%where%lower)/2, is_noise(run, id, component))
            end associate
         end do
         call add_stride(self%sums(component), self%values(1), self%values(2), &
            here%weights(:nodes)*cmplx(parts(:, 1), parts(:, 2), wp), errors(:rounding), self%part)
      end associate
   end subroutine add_component

   pure subroutine judge_grid(self, run, members, answers)
      type(grid), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:, :)
      type(answer), intent(inout) :: answers(:, :)
      real(wp) :: limits(size(self%sums))
      integer :: member, c

      limits = rounding_limits(run, sum(self%demands%order))
      associate (rows => heights_within(self%axes(1), members, infinity), &
                 columns => heights_within(self%axes(2), members, infinity))
         do member = 1, size(answers, 2)
            associate (i => self%axes(1)%entries(member), j => self%axes(2)%entries(member), &
                       settled => self%solved(member))
               settled = i > 0 .and. j > 0
               do c = 1, size(self%sums)
                  if (.not. settled) exit
                  answers(c, member) = answer()
                  if (rows(i) == 0 .or. columns(j) == 0) cycle
                  call judge_entry(self%sums(c), i, j, run%w%coefficients(1), run%settings, limits(c), &
                     answers(c, member), settled)
               end do
            end associate
         end do
      end associate
   end subroutine judge_grid
end module levin_grid
