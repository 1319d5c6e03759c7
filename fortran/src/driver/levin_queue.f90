!> Works through a list of ranges, as many at a time as the memory allows, and joins their requests into one.
module levin_queue
   use levin_kinds, only: wp
   use levin_job, only: job, start_job, work_on_job, adapt_to_layout
   use levin_pieces, only: weight_of
   use levin_pole_report, only: pole_report, join_reports
   use levin_problem, only: options, layout, answer, is_same_layout
   use levin_resources, only: has_room
   use levin_run, only: nodes_waiting, copy_waiting, feed_run, bytes_per_answer
   use levin_statement, only: statement, breaks, owner_of
   use levin_status, only: levin_panel_limit, levin_not_finite, levin_slow_convergence
   use levin_sums, only: reversed
   use levin_table_job, only: table_job, is_table, start_table_job, feed_table_job, work_on_table_job
   implicit none (type, external)
   private
   public :: start_queue, work_on_queue, copy_request, request_owners, feed_queue

   !> The most values in one request, 2 MB; but any f may be asked at the second number of nodes.
   integer, parameter :: most_values = 2**18, least_nodes = 256
   !> The most nodes while the number of columns is unknown. The probes of the whole line fit.
   integer, parameter :: first_nodes = 4096
   integer, parameter :: most_active = 1024

   type :: slot
      type(job), allocatable :: job
      type(table_job), allocatable :: table  !! steers the job, if its range has many seams
      integer :: number = 0  !! of its range
      integer :: lent = 0  !! nodes in the request
   end type slot

   type, public :: queue
      real(wp), allocatable :: a(:), b(:)
      type(options) :: settings
      logical :: keeps_panels = .false.  !! for one range
      integer :: node_count = 0
      logical :: alone = .false.  !! the request is a question about overflow
      logical :: wavy = .false.  !! some job has been
      logical :: finished = .false., out_of_memory = .false.
      type(answer), allocatable :: answers(:, :, :)  !! component, member, range; not allocated if all are empty
      real(wp), allocatable :: panels(:, :)
      type(pole_report) :: report
      type(slot), allocatable :: slots(:)
      integer, private :: active = 0, started = 0
      logical, private :: second_pass = .false.  !! over the ranges that failed in a crowd, one at a time
      logical, private :: has_layout = .false.
      type(layout), private :: columns
   end type queue

contains

   !> Needs self%a, self%b and self%settings.
   pure subroutine start_queue(self, columns)
      type(queue), intent(inout) :: self
      type(layout), intent(in), optional :: columns  !! if they are known

      allocate (self%slots(min(size(self%a), most_active)))
      self%has_layout = present(columns)
      if (present(columns)) self%columns = columns
   end subroutine start_queue

   !> Works until there is a request, all is finished, or the effort is used up.
   subroutine work_on_queue(self, asked, at, effort)
      type(queue), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(inout) :: effort
      integer :: n

      do
         do n = self%active, 1, -1
            if (allocated(self%slots(n)%table)) then
               call work_on_table_job(self%slots(n)%table, self%slots(n)%job, asked, at, effort)
            else
               call work_on_job(self%slots(n)%job, asked, at, effort)
            end if
            self%wavy = self%wavy .or. self%slots(n)%job%wavy
            if (.not. allocated(self%slots(n)%job%run)) then
               call retire(self, n)
            else
               self%out_of_memory = self%slots(n)%job%run%auto%out_of_memory
            end if
            if (self%out_of_memory) return
         end do
         if (self%active == 0) call admit(self, asked, at)
         call gather_request(self)
         if (self%node_count > 0 .or. self%finished .or. self%out_of_memory .or. effort <= 0) return
      end do
   end subroutine work_on_queue

   !> Starts the next ranges. They go through their rounds in step, which keeps the requests large.
   subroutine admit(self, asked, at)
      type(queue), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      real(wp) :: load, limits(2)
      integer :: n, next

      load = 0
      do while (self%active < size(self%slots))
         if (self%started == size(self%a)) then
            if (self%active > 0 .or. self%second_pass .or. size(self%a) == 1) exit
            self%second_pass = .true.
            self%started = 0
         end if
         next = self%started + 1
         limits = [min(self%a(next), self%b(next)), max(self%a(next), self%b(next))]
         if (limits(1) < limits(2) .and. is_due(self, next)) then
            load = load + weight_of(at, limits(1), limits(2), .not. self%settings%is_searched, self%columns%columns)
            if (self%active > 0 .and. (load > 1 .or. self%second_pass .or. .not. self%has_layout)) exit
            self%active = self%active + 1
            self%slots(self%active)%number = next
            allocate (self%slots(self%active)%job)
            self%slots(self%active)%job%lower = limits(1)
            self%slots(self%active)%job%upper = limits(2)
         end if
         self%started = next
      end do
      self%finished = self%active == 0
      do n = 1, self%active
         associate (it => self%slots(n)%job)
            self%out_of_memory = .not. has_room(0, bytes_per_answer)
            if (self%out_of_memory) return
            it%owner = owner_of(asked, self%slots(n)%number)
            it%settings = self%settings
            it%keeps_panels = self%keeps_panels
            it%crowded = size(self%a) > 1 .and. .not. self%second_pass
            if (is_table(it, asked, at)) then
               allocate (self%slots(n)%table)
               call start_table_job(self%slots(n)%table, it, asked, at)
            else
               call start_job(it, asked, at, self%columns%columns)
            end if
         end associate
      end do
   end subroutine admit

   pure logical function is_due(self, number)
      type(queue), intent(in) :: self
      integer, intent(in) :: number

      is_due = .true.
      if (.not. self%second_pass) return
      associate (statuses => self%answers(:, :, number)%status)
         is_due = any(statuses == levin_panel_limit) &
            .or. (size(statuses, 1) > 1 .and. any(statuses == levin_not_finite .or. statuses == levin_slow_convergence))
      end associate
   end function is_due

   pure subroutine retire(self, n)
      type(queue), intent(inout) :: self
      integer, intent(in) :: n
      integer :: status

      associate (it => self%slots(n)%job, number => self%slots(n)%number)
         if (.not. allocated(self%answers)) then
            allocate (self%answers(size(it%answers, 1), size(it%answers, 2), size(self%a)), stat=status)
            self%out_of_memory = status /= 0
            if (self%out_of_memory) return
         end if
         if (self%a(number) > self%b(number)) it%answers = reversed(it%answers)
         self%answers(:, :, number) = it%answers
         call join_reports(self%report, it%report)
         if (self%keeps_panels) then
            if (it%panel_count < size(it%panels, 2)) it%panels = it%panels(:, :it%panel_count)
            call move_alloc(it%panels, self%panels)
         end if
      end associate
      deallocate (self%slots(n)%job)
      if (allocated(self%slots(n)%table)) deallocate (self%slots(n)%table)
      if (n < self%active) then
         call move_alloc(self%slots(self%active)%job, self%slots(n)%job)
         call move_alloc(self%slots(self%active)%table, self%slots(n)%table)
      end if
      self%slots(n)%number = self%slots(self%active)%number
      self%active = self%active - 1
   end subroutine retire

   pure subroutine gather_request(self)
      type(queue), intent(inout) :: self
      integer :: n, room

      room = merge(max(most_values/self%columns%columns, least_nodes), first_nodes, self%has_layout)
      self%node_count = 0
      self%alone = .false.
      if (self%out_of_memory) return
      do n = 1, self%active
         associate (it => self%slots(n)%job%run, lent => self%slots(n)%lent)
            lent = min(nodes_waiting(it), room - self%node_count)
            if (self%alone .or. (it%auto%alone .and. self%node_count > 0)) lent = 0
            self%alone = self%alone .or. (it%auto%alone .and. lent > 0)
            self%node_count = self%node_count + lent
         end associate
      end do
   end subroutine gather_request

   pure subroutine copy_request(self, x)
      type(queue), intent(in) :: self
      real(wp), intent(out) :: x(self%node_count)
      integer :: n, done

      done = 0
      do n = 1, self%active
         associate (it => self%slots(n))
            if (it%lent > 0) call copy_waiting(it%job%run, x(done + 1:done + it%lent))
            done = done + it%lent
         end associate
      end do
   end subroutine copy_request

   !> The owner of each node of the request.
   pure subroutine request_owners(self, owners)
      type(queue), intent(in) :: self
      integer, intent(out) :: owners(self%node_count)
      integer :: n, done

      done = 0
      do n = 1, self%active
         owners(done + 1:done + self%slots(n)%lent) = self%slots(n)%job%owner
         done = done + self%slots(n)%lent
      end do
   end subroutine request_owners

   subroutine feed_queue(self, asked, at, columns, values, overflows, effort)
      type(queue), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      type(layout), intent(in) :: columns  !! they may turn from real to complex
      real(wp), intent(in) :: values(self%node_count, columns%columns)
      integer, intent(in) :: overflows
      integer, intent(inout) :: effort
      integer :: n, done
      logical :: has_changed, restarted

      has_changed = .not. is_same_layout(self%columns, columns)
      self%columns = columns
      self%has_layout = .true.
      done = 0
      do n = 1, self%active
         associate (it => self%slots(n)%job, lent => self%slots(n)%lent)
            if (allocated(self%slots(n)%table)) then
               call feed_table_job(self%slots(n)%table, it, asked, at, columns, has_changed, &
                  values(done + 1:done + lent, :), overflows, effort)
            else
               restarted = .false.
               if (has_changed) call adapt_to_layout(it, asked, at, columns%columns, restarted)
               if (lent > 0 .and. .not. restarted) then
                  call feed_run(it%run, asked%members(:, :, it%owner), columns, values, done + 1, lent, overflows, &
                     effort)
               end if
            end if
            done = done + lent
         end associate
      end do
   end subroutine feed_queue
end module levin_queue
