!> A family: the integrals of one f over one range, whose members differ in their factors' scales and orders.
!>
!> They share a survey and their samples. A schedule solves many side by side, and the others one by one.
module levin_family
   use levin_kinds, only: wp
   use levin_adaptive, only: adaptive_run, start_adaptive, take_values, open_mesh, start_again, take_step
   use levin_cliffs, only: cliff_search, note_jumps, next_question, take_reply
   use levin_oscillator, only: factor
   use levin_problem, only: layout, answer
   use levin_requests, only: request_panels
   use levin_schedule, only: schedule, choose_next, follow_up, is_sharing, advance_shared, aim_at_term, &
      aim_at_whole, leader, none_left
   implicit none (type, external)
   private
   public :: start_family, feed_family, work_on_family

   type, extends(adaptive_run), public :: family
      logical :: finished = .false.
      logical :: alone = .false.  !! the request must not be joined with others
      type(answer), allocatable :: answers(:, :)  !! component, member
      integer, private :: member = 1  !! the one on the general path, or a leader
      type(schedule), allocatable, private :: schedule  !! if there are several members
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
      if (members > 1) allocate (self%schedule)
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
      if (.not. allocated(self%answers)) then
         allocate (self%answers(columns%components, size(members, 2)))
         if (allocated(self%schedule)) call choose_next(self%schedule, self%state, members, self%answers, self%member)
      end if
      call open_mesh(self%adaptive_run)
   end subroutine feed_family

   !> Works until it needs values, has all the answers, or has used up the effort.
   subroutine work_on_family(self, members, effort)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort

      do while (self%node_count == 0 .and. effort > 0 .and. .not. (self%finished .or. self%out_of_memory))
         if (allocated(self%schedule)) call aim_at_term(self%schedule, self%settings)
         call take_turn(self, members, effort)
         if (allocated(self%schedule)) call aim_at_whole(self%schedule, self%settings)
      end do
   end subroutine work_on_family

   subroutine take_turn(self, members, effort)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      logical :: solved, was_leading

      was_leading = self%member == leader .and. .not. shares_mesh(self)
      if (shares_mesh(self)) then
         call advance_shared(self%schedule, self%state, members, effort, self%answers)
         solved = .not. shares_mesh(self)
      else if (was_leading) then
         call take_step(self%adaptive_run, effort, self%schedule%lead, solved)
         if (.not. solved) return
      else
         call take_step(self%adaptive_run, effort, self%answers(:, self%member), solved)
         if (.not. solved) return
      end if
      if (solved .and. allocated(self%cliffs)) then
         call note_jumps(self%cliffs, self%net, self%samples, self%found%layout%f_columns)
      end if
      if (was_leading) call follow_up(self%schedule, self%state, members)
      if (shares_mesh(self)) then
         call request_panels(self%served_state)
      else
         call begin_next_member(self, members)
      end if
   end subroutine take_turn

   pure logical function shares_mesh(self)
      type(family), intent(in) :: self

      shares_mesh = allocated(self%schedule)
      if (shares_mesh) shares_mesh = is_sharing(self%schedule)
   end function shares_mesh

   subroutine begin_next_member(self, members)
      type(family), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)

      self%member = none_left
      if (allocated(self%schedule)) call choose_next(self%schedule, self%state, members, self%answers, self%member)
      if (self%member /= none_left) then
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
