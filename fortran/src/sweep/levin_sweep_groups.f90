!> The fast path for one lone term of a family: a constant times y(scale * x), for exp, cos, sin or a cylinder function.
!>
!> Members that share y form a group. The general path solves its highest frequency first, and so finds the singular
!> points and shows that the ends converge. A pilot then refines one mesh for the whole group, and the members cross
!> it side by side. Any member that this does not settle is handed to the general path.
module levin_sweep_groups
   use, intrinsic :: iso_fortran_env, only: int8
   use levin_kinds, only: wp, long
   use levin_lane_shapes, only: lanes
   use levin_lines, only: line, mesh_follows
   use levin_oscillator, only: factor, is_special
   use levin_problem, only: answer
   use levin_resources, only: effort_per_step
   use levin_state, only: state
   use levin_sweep_batch, only: integrate_batch, judge_block, rounding_limits
   use levin_sweep_block, only: frequency_block, block_sums
   use levin_sweep_pilot, only: pilot, half_line, start_pilot, advance_pilot, half_line_of, pilot_refining, &
      pilot_finished, aim_pilot
   use levin_sweep_table, only: build_table
   use levin_sweep_tools, only: toolkit
   use levin_sweep_weight, only: describe_weight, where_rise_reaches
   use levin_vector, only: best_lane_unit
   implicit none (type, external)
   private
   public :: start_sweep, choose_leader, follow_leader, advance_sweep, is_sweeping, solved_by

   !> What has become of a member.
   integer(int8), parameter :: unsorted = 0, in_group = 1, left_over = 2, solved = 3

   !> A sweep costs as much as 4 to 16 members on the general path, and mostly about this many.
   integer, parameter, public :: fewest_members = 12
   !> The table of a special function costs one more member for each so many of its order.
   real(wp), parameter :: orders_per_member = 12
   !> Each group takes a pass over the members, so after this many small ones the rest are left to the general path.
   integer, parameter :: most_small_groups = 8
   !> Frequencies from its inverse up to it have no power that overflows.
   real(wp), parameter :: largest_frequency = 1.0e80_wp
   !> Blocks times columns in a batch: their sums fit in a core's own cache. Fewer blocks would not repay a panel.
   integer, parameter :: batch_sums = 64, fewest_blocks = 8
   !> The frequencies of a block share their exponent and this many bits, and so differ by a quarter at most.
   integer, parameter :: band_bits = 2

   !> A group on its way across the pilot's finished mesh.
   type :: crossing
      type(toolkit) :: tools
      type(half_line) :: lines(2)
      type(frequency_block), allocatable :: blocks(:)
      type(block_sums), allocatable :: sums(:, :)
      integer, allocatable :: order(:)  !! the members by band
      real(wp), allocatable :: limits(:)
      integer :: taken = 0
   end type crossing

   type, public :: sweep
      logical, private :: piloting = .false.
      type(crossing), allocatable, private :: group
      integer(int8), allocatable, private :: fates(:)
      integer, private :: first_unsorted = 1, small_groups = 0
      type(pilot), private :: pilot
      type(line), allocatable, private :: arguments(:)  !! what the caller's functions g are taken to be
      real(wp), private :: doubt  !! of each scale, relative to it
   end type sweep

contains

   pure subroutine start_sweep(self, wanted, arguments, doubt)
      type(sweep), intent(out) :: self
      logical, intent(in) :: wanted(:)  !! each member
      type(line), intent(in) :: arguments(0:)
      real(wp), intent(in) :: doubt

      self%fates = merge(unsorted, left_over, wanted)
      self%arguments = arguments
      self%doubt = doubt
   end subroutine start_sweep

   pure function solved_by(self)
      type(sweep), intent(in) :: self
      logical :: solved_by(size(self%fates))
      solved_by = self%fates == solved
   end function solved_by

   !> The member that the general path must solve for the next group, or 0 if no group is left.
   pure subroutine choose_leader(self, run, members, leader)
      type(sweep), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:)
      integer, intent(out) :: leader

      leader = 0
      do while (leader == 0 .and. self%first_unsorted <= size(self%fates) .and. self%small_groups < most_small_groups)
         if (self%fates(self%first_unsorted) == unsorted) call form_group(self, run, members, leader)
         self%first_unsorted = self%first_unsorted + 1
      end do
   end subroutine choose_leader

   !> Gathers the members that share the first unsorted one's function, and picks their leader if they are enough.
   pure subroutine form_group(self, run, members, leader)
      type(sweep), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:)
      integer, intent(out) :: leader
      real(wp) :: lowest, highest
      integer :: member, count

      lowest = huge(lowest)
      highest = 0
      leader = 0
      count = 0
      associate (first => members(self%first_unsorted), y => self%pilot%y)
         y = describe_weight(first)
         y%suits = y%suits .and. (y%two_sided .or. run%edges(1) >= 0)
         do member = self%first_unsorted, size(members)
            associate (it => members(member), frequency => abs(members(member)%scale))
               if (self%fates(member) /= unsorted .or. it%kind /= first%kind) cycle
               if (is_special(it)) then
                  if (.not. associated(it%special, first%special)) cycle
               end if
               self%fates(member) = left_over
               if (.not. (y%suits .and. frequency <= largest_frequency .and. frequency >= 1/largest_frequency)) cycle
               if (it%scale < 0 .and. .not. y%two_sided) cycle
               self%fates(member) = in_group
               count = count + 1
               lowest = min(lowest, frequency)
               if (frequency > highest) leader = member
               highest = max(highest, frequency)
            end associate
         end do
      end associate
      self%pilot%frequencies = [lowest, highest]
      if (count >= fewest_members + int(self%pilot%y%order/orders_per_member)) return
      leader = 0
      self%small_groups = self%small_groups + 1
      call disband(self)
   end subroutine form_group

   pure subroutine disband(self)
      type(sweep), intent(inout) :: self
      where (self%fates == in_group) self%fates = left_over
   end subroutine disband

   !> Lays the pilot's first mesh, once the general path has solved the leader.
   pure subroutine follow_leader(self, run, answers)
      type(sweep), intent(inout) :: self
      type(state), intent(inout) :: run
      type(answer), intent(in) :: answers(:)  !! of each component

      call aim_pilot(self%pilot, run, answers)
      self%piloting = self%pilot%progress == pilot_refining
      if (.not. self%piloting) call disband(self)
   end subroutine follow_leader

   !> Whether the mesh is the pilot's, so that advance_sweep must be called.
   pure logical function is_sweeping(self)
      type(sweep), intent(in) :: self
      is_sweeping = self%piloting .or. allocated(self%group)
   end function is_sweeping

   !> One round of the pilot, on sampled panels; after the last, one batch of the group.
   subroutine advance_sweep(self, run, members, effort, answers)
      type(sweep), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)  !! component, member

      if (self%piloting) then
         call advance_pilot(self%pilot, run, effort)
         self%piloting = self%pilot%progress == pilot_refining
         if (self%pilot%progress == pilot_finished) then
            if (mesh_follows(run, self%arguments)) call begin_crossing(self, run, members)
         end if
      else
         call solve_batch(self%group, run, members, self%fates, effort, answers)
         if (self%group%taken == size(self%group%order)) call end_crossing(self, run)
      end if
      if (.not. is_sweeping(self)) call disband(self)
   end subroutine advance_sweep

   !> If a mesh that was made for a loose tolerance has failed many members, they cross one that is down to noise.
   pure subroutine end_crossing(self, run)
      type(sweep), intent(inout) :: self
      type(state), intent(inout) :: run

      deallocate (self%group)
      if (all(self%pilot%allowed == 0) .or. count(self%fates == in_group) < fewest_members) return
      self%pilot%allowed = 0
      call start_pilot(self%pilot, run)
      self%piloting = self%pilot%progress == pilot_refining
   end subroutine end_crossing

   subroutine begin_crossing(self, run, members)
      type(sweep), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:)
      integer :: count

      allocate (self%group)
      associate (it => self%group, columns => run%found%layout%f_columns)
         it%lines(1) = half_line_of(self%pilot, run, .false.)
         it%lines(2) = half_line_of(self%pilot, run, .true.)
         call sort_into_bands(self%fates, self%pilot%frequencies, members, it%order)
         call gather_tools(it%tools, self%pilot, run, it%lines, members(it%order(1)))
         it%tools%doubt = self%doubt
         it%limits = rounding_limits(run, self%pilot%y%order)
         count = max(min(max(batch_sums/columns, fewest_blocks), effort_per_step/(run%net%count*columns)), 1)
         allocate (it%blocks(count), it%sums(columns, count))
      end associate
   end subroutine begin_crossing

   pure subroutine solve_batch(self, run, members, fates, effort, answers)
      type(crossing), intent(inout) :: self
      type(state), intent(in) :: run
      type(factor), intent(in) :: members(:)
      integer(int8), intent(inout) :: fates(:)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)
      logical :: settled(lanes)
      integer :: count, b, i

      count = 0
      do while (count < size(self%blocks) .and. self%taken < size(self%order))
         count = count + 1
         call fill_block(self%blocks(count), members, self%order(self%taken + 1:))
         self%taken = self%taken + self%blocks(count)%count
      end do
      call integrate_batch(self%tools, run, self%lines, self%blocks(:count), self%sums(:, :count))
      effort = effort - count*run%net%count*size(self%sums, 1)
      do b = 1, count
         associate (it => self%blocks(b))
            call judge_block(self%tools%y, run%w%coefficients(1), run%settings, self%limits, it, &
               [(members(it%members(i))%scale < 0, i=1, lanes)], self%sums(:, b), answers, settled)
            do i = 1, it%count
               if (settled(i)) fates(it%members(i)) = solved
            end do
         end associate
      end do
   end subroutine solve_batch

   subroutine gather_tools(tools, finished, run, lines, member)
      type(toolkit), intent(out) :: tools
      type(pilot), intent(in) :: finished
      type(state), intent(in) :: run
      type(half_line), intent(in) :: lines(2)
      type(factor), intent(in) :: member
      real(wp), parameter :: overlap = 2  ! of the table with each series: a block and a panel span less together
      real(wp), parameter :: least_height = 1.0e-280_wp  ! below it J is about to underflow, and Y to overflow
      real(wp) :: nearest, furthest
      integer :: side

      tools%y = finished%y
      tools%simd = run%simd
      tools%loops = best_lane_unit()
      if (.not. tools%y%special) return
      nearest = huge(nearest)
      furthest = 0
      do side = 1, 2
         nearest = min(nearest, minval(lines(side)%panels%lower))
         furthest = max(furthest, maxval(lines(side)%panels%upper))
      end do
      call build_table(tools%table, member%special, tools%y%parts, tools%y%order, &
         max(finished%frequencies(1)*nearest, tools%y%reach/overlap, where_rise_reaches(tools%y, least_height)), &
         min(finished%frequencies(2)*furthest, min(tools%y%start, tools%y%polar%start)*overlap))
   end subroutine gather_tools

   elemental integer function band_of(scale) result(band)
      real(wp), intent(in) :: scale
      band = int(shiftr(transfer(abs(scale), 1_long), digits(scale) - 1 - band_bits))
   end function band_of

   !> The group's members by ascending band: a counting sort, which keeps the time linear.
   pure subroutine sort_into_bands(fates, frequencies, members, order)
      integer(int8), intent(in) :: fates(:)
      real(wp), intent(in) :: frequencies(2)  !! the lowest and the highest
      type(factor), intent(in) :: members(:)
      integer, allocatable, intent(out) :: order(:)
      integer :: before(band_of(frequencies(1)):band_of(frequencies(2)) + 1), member, band

      before = 0
      do member = 1, size(members)
         if (fates(member) /= in_group) cycle
         band = band_of(members(member)%scale)
         before(band + 1) = before(band + 1) + 1
      end do
      do band = lbound(before, 1) + 1, ubound(before, 1)
         before(band) = before(band) + before(band - 1)
      end do
      allocate (order(before(ubound(before, 1))))
      do member = 1, size(members)
         if (fates(member) /= in_group) cycle
         band = band_of(members(member)%scale)
         before(band) = before(band) + 1
         order(before(band)) = member
      end do
   end subroutine sort_into_bands

   !> Takes the first members of `order`, while they stay in one band.
   pure subroutine fill_block(self, members, order)
      type(frequency_block), intent(out) :: self
      type(factor), intent(in) :: members(:)
      integer, intent(in) :: order(:)
      integer :: i

      self%lowest = abs(members(order(1))%scale)
      self%highest = self%lowest
      do i = 1, min(lanes, size(order))
         if (band_of(members(order(i))%scale) /= band_of(members(order(1))%scale)) exit
         self%count = i
         self%members(i) = order(i)
         self%frequencies(i) = abs(members(order(i))%scale)
         self%lows(i) = sign(1.0_wp, members(order(i))%scale)*members(order(i))%scale_low
         self%lowest = min(self%lowest, self%frequencies(i))
         self%highest = max(self%highest, self%frequencies(i))
      end do
      self%members(self%count + 1:) = self%members(self%count)
      self%frequencies(self%count + 1:) = self%frequencies(self%count)
      self%lows(self%count + 1:) = self%lows(self%count)
      self%has_lows = any(self%lows /= 0)
      self%inverses = 1/self%frequencies
      self%spoiled = .false.
   end subroutine fill_block
end module levin_sweep_groups
