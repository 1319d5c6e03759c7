!> The one state machine that Python, Fortran and C all drive.
!>
!>     self%asked = ...
!>     call start(self, points)
!>     do while (.not. self%finished)
!>        call copy_nodes(self, x)
!>        call advance(self, columns, values at x, overflows)
!>     end do
!>     ! read answer_of(self, component, member, job)
!>
!> A request may be empty: the kernel only paused, so that the caller can give up.
module levin_integrator
   use levin_kinds, only: wp, long
   use levin_cumulative, only: cumulative, is_cumulative, start_cumulative, next_stage, collect_stage, &
      cumulative_answers
   use levin_opaque, only: opaque
   use levin_oscillator, only: is_pole
   use levin_pole_report, only: pole_report, join_reports
   use levin_problem, only: layout, answer, failure
   use levin_queue, only: queue, start_queue, work_on_queue, copy_request, feed_queue
   use levin_resources, only: has_room, effort_per_step
   use levin_run, only: bytes_per_answer
   use levin_special, only: special_function
   use levin_statement, only: statement, is_valid, set_points, has_too_many_points
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   implicit none (type, external)
   private
   public :: start, copy_nodes, advance, skip_pauses, answer_of, refuse, point_at_special

   !> For the copies that sorting a point makes.
   integer(long), parameter :: bytes_per_point = 48

   type, extends(opaque), public :: integrator
      type(statement) :: asked  !! the caller sets all of it but the points
      integer :: node_count = 0
      logical :: finished = .false.
      integer :: status = levin_success  !! of the call as a whole; each integral has its own
      integer(long) :: evaluations = 0
      type(pole_report) :: report  !! complete once finished
      type(queue) :: work  !! callers may read its panels, its owners and its flags
      type(cumulative), allocatable, private :: chain
      type(layout), allocatable, private :: columns  !! once known, for a chain
   end type integrator

contains

   subroutine start(self, points)
      type(integrator), intent(inout) :: self
      real(wp), intent(in) :: points(:)  !! where the integrand may be singular, in any order
      integer :: effort

      if (.not. is_valid(self%asked, points)) then
         call refuse(self, levin_invalid_input)
      else if (.not. has_room(size(points) + size(self%asked%a), bytes_per_point)) then
         call refuse(self, levin_out_of_memory)
      end if
      if (self%finished) return
      call set_points(self%asked%breaks, points)
      if (.not. allocated(self%asked%breaks%seams)) allocate (self%asked%breaks%seams(0))
      self%asked%breaks%may_be_poles = self%asked%settings%principal .or. any(is_pole(self%asked%members(:, 1, 1)))
      if (is_cumulative(self%asked)) then
         allocate (self%chain)
         call start_cumulative(self%chain, self%asked%a, self%asked%b)
         call next_stage(self%chain, self%asked%settings, self%work, self%finished)
      else
         self%work%keeps_panels = size(self%asked%a) == 1 .and. size(self%asked%members, 2) == 1
         self%work%settings = self%asked%settings
         call move_alloc(self%asked%a, self%work%a)
         call move_alloc(self%asked%b, self%work%b)
      end if
      call start_queue(self%work)
      effort = effort_per_step
      call work_on(self, effort)
   end subroutine start

   !> Ends the call with no result.
   pure subroutine refuse(self, status)
      type(integrator), intent(inout) :: self
      integer, intent(in) :: status

      self%status = status
      self%node_count = 0
      self%finished = .true.
   end subroutine refuse

   pure subroutine copy_nodes(self, x)
      type(integrator), intent(in) :: self
      real(wp), intent(out) :: x(self%node_count)

      if (self%node_count > 0) call copy_request(self%work, x)
   end subroutine copy_nodes

   subroutine advance(self, columns, values, overflows)
      type(integrator), intent(inout) :: self
      type(layout), intent(in) :: columns  !! the same in every request, except that f or g may turn complex
      real(wp), intent(in) :: values(self%node_count, columns%columns)
      integer, intent(in) :: overflows  !! how many operations overflowed for these values, or 1 if only that is known
      integer :: effort

      if (self%finished) return
      effort = effort_per_step
      if (self%node_count > 0) then
         self%evaluations = self%evaluations + self%node_count
         if (has_too_many_points(self%asked, columns)) call refuse(self, levin_invalid_input)
         if (self%finished) return
         if (allocated(self%chain)) self%columns = columns
         if (is_on_mesh(self)) then
            call feed_queue(self%work, self%asked, self%chain%mesh, columns, values, overflows, effort)
         else
            call feed_queue(self%work, self%asked, self%asked%breaks, columns, values, overflows, effort)
         end if
      end if
      call work_on(self, effort)
   end subroutine advance

   !> For a compiled caller, which has no use for them.
   subroutine skip_pauses(self)
      type(integrator), intent(inout) :: self
      real(wp) :: none(0)

      do while (self%node_count == 0 .and. .not. self%finished)
         call advance(self, layout(), none, 0)
      end do
   end subroutine skip_pauses

   pure logical function is_on_mesh(self)
      type(integrator), intent(in) :: self

      is_on_mesh = allocated(self%chain)
      if (is_on_mesh) is_on_mesh = self%chain%on_mesh
   end function is_on_mesh

   subroutine work_on(self, effort)
      type(integrator), intent(inout) :: self
      integer, intent(inout) :: effort

      do while (.not. self%finished)
         if (is_on_mesh(self)) then
            call work_on_queue(self%work, self%asked, self%chain%mesh, effort)
         else
            call work_on_queue(self%work, self%asked, self%asked%breaks, effort)
         end if
         self%node_count = self%work%node_count
         if (self%work%out_of_memory) call refuse(self, levin_out_of_memory)
         if (self%finished .or. .not. self%work%finished) return
         call join_reports(self%report, self%work%report)
         self%finished = .not. allocated(self%chain)
         if (.not. self%finished) call change_stage(self)
      end do
   end subroutine work_on

   pure subroutine change_stage(self)
      type(integrator), intent(inout) :: self
      integer :: components

      components = 1
      if (allocated(self%columns)) components = self%columns%components
      if (.not. has_room(size(self%asked%a), components*bytes_per_answer)) call refuse(self, levin_out_of_memory)
      if (self%finished) return
      call collect_stage(self%chain, self%asked%settings, self%work)
      call next_stage(self%chain, self%asked%settings, self%work, self%finished)
      if (self%finished) then
         call cumulative_answers(self%chain, self%work%answers)
      else
         call start_queue(self%work, self%columns)
      end if
   end subroutine change_stage

   pure type(answer) function answer_of(self, component, member, job) result(final)
      type(integrator), intent(in) :: self
      integer, intent(in) :: component, member, job

      if (self%status /= levin_success) then
         final = failure(self%status)
      else if (allocated(self%work%answers)) then
         final = self%work%answers(component, member, job)
      else
         final = answer()
      end if
   end function answer_of

   !> For a caller whose one special function has moved, as when a handle is copied.
   subroutine point_at_special(self, moved)
      type(integrator), intent(inout) :: self
      type(special_function), intent(in), target :: moved
      integer :: n

      if (associated(self%asked%members(1, 1, 1)%special, moved)) return
      do n = 1, size(self%asked%members, 2)
         self%asked%members(1, n, 1)%special => moved
      end do
      if (.not. allocated(self%work%slots)) return
      do n = 1, size(self%work%slots)
         if (allocated(self%work%slots(n)%job)) self%work%slots(n)%job%run%auto%w%factors(1)%special => moved
      end do
   end subroutine point_at_special
end module levin_integrator
