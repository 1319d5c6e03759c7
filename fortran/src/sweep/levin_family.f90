!> A family: the integrals of one f over one range, whose members differ in their factors' scales and orders.
!>
!> They share a survey and their samples. A sweep takes those that it can, and the others are solved one by one.
module levin_family
   use levin_kinds, only: wp
   use levin_adaptive, only: adaptive_run, start_adaptive, take_values, open_mesh, start_again, take_step
   use levin_cliffs, only: cliff_search, note_jumps, next_question, take_reply
   use levin_oscillator, only: factor
   use levin_problem, only: layout, answer
   use levin_requests, only: request_panels
   use levin_sweep, only: sweep, choose_member, follow_member, advance_sweep, is_sweeping
   implicit none (type, external)
   private
   public :: start_family, feed_family, work_on_family

   type, extends(adaptive_run), public :: family
      logical :: finished = .false.
      logical :: alone = .false.  !! the request must not be joined with others
      type(answer), allocatable :: answers(:, :)  !! component, member
      integer, private :: member = 0  !! 0 until the first survey is read
      type(sweep), allocatable, private :: sweep  !! if there are several members
      type(cliff_search), allocatable, private :: cliffs  !! if the caller's functions overflowed at the probes
      logical, private :: at_cliffs = .false.
   end type family

contains

   !> Needs self%settings and self%w.
   subroutine start_family(self, members, lower, upper, points, seams)
      type(family), intent(inout) :: self
      integer, intent(in) :: members
      real(wp), intent(in) :: lower, upper, points(:), seams(:)

      self%shares_samples = members > 1
      if (members > 1) allocate (self%sweep)
      call start_adaptive(self%adaptive_run, lower, upper, points, seams)
   end subroutine start_family

   !> Takes the values at the requested nodes.
   subroutine feed_family(self, members, columns, values, overflows, effort)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)  !! factor, member
      type(layout), intent(in) :: columns
      real(wp), allocatable, intent(inout) :: values(:, :)  !! node, column; may be taken away
      integer, intent(in) :: overflows  !! while they were computed
      integer, intent(inout) :: effort
      logical :: surveyed

      if (self%at_cliffs) then
         call take_reply(self%cliffs, columns, values, overflows, self%answers)
         call ask_about_cliffs(self)
         return
      end if
      if (overflows > 0 .and. .not. allocated(self%cliffs)) allocate (self%cliffs)
      call take_values(self%adaptive_run, columns, values, effort, surveyed)
      if (.not. surveyed) return
      if (self%member == 0) then
         allocate (self%answers(columns%components, size(members, 2)))
         self%member = 1
         if (allocated(self%sweep)) call choose_member(self%sweep, self%state, members, self%member)
         self%w%factors(:) = members(:, self%member)
      end if
      call open_mesh(self%adaptive_run)
   end subroutine feed_family

   !> Works until it needs values, has all the answers, or has used up the effort.
   subroutine work_on_family(self, members, effort)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      logical :: solved

      do while (self%node_count == 0 .and. effort > 0 .and. .not. (self%finished .or. self%out_of_memory))
         if (sweeps(self)) then
            call advance_sweep(self%sweep, self%state, members, effort, self%answers)
            solved = .not. sweeps(self)
         else
            call take_step(self%adaptive_run, effort, self%answers(:, self%member), solved)
            if (.not. solved) cycle
         end if
         if (solved .and. allocated(self%cliffs)) then
            call note_jumps(self%cliffs, self%net, self%samples, self%found%layout%f_columns)
         end if
         if (solved .and. allocated(self%sweep)) then
            call follow_member(self%sweep, self%state, self%answers(:, self%member))
         end if
         if (sweeps(self)) then
            call request_panels(self%served_state)
         else
            call begin_next_member(self, members)
         end if
      end do
   end subroutine work_on_family

   pure logical function sweeps(self)
      type(family), intent(in) :: self

      sweeps = allocated(self%sweep)
      if (sweeps) sweeps = is_sweeping(self%sweep)
   end function sweeps

   subroutine begin_next_member(self, members)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      integer :: next

      next = 0
      if (allocated(self%sweep)) call choose_member(self%sweep, self%state, members, next)
      if (next > 0) then
         self%member = next
         self%w%factors(:) = members(:, next)
         call start_again(self%adaptive_run)
      else if (allocated(self%cliffs)) then
         call ask_about_cliffs(self)
      else
         self%finished = .true.
      end if
   end subroutine begin_next_member

   pure subroutine ask_about_cliffs(self)
      type(family), intent(inout) :: self

      self%at_cliffs = .true.
      call next_question(self%cliffs, self%found%layout, self%answers)
      self%x = self%cliffs%x
      self%node_count = size(self%x)
      self%alone = self%cliffs%alone
      self%finished = self%node_count == 0
   end subroutine ask_about_cliffs
end module levin_family
