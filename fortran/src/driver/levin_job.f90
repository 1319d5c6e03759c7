!> One range, from start to verdict: a run for each piece, and more runs for components that may have failed unfairly.
module levin_job
   use levin_kinds, only: wp, long
   use levin_floats, only: magnitude
   use levin_pieces, only: inside, next_cut, piece_count
   use levin_pole_report, only: pole_report, join_reports
   use levin_problem, only: options, answer, method_auto
   use levin_resources, only: has_room
   use levin_run, only: run, start_run, work_on_run, run_panels
   use levin_statement, only: statement, breaks
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_slow_convergence
   use levin_sums, only: running_sum, add_answer, total_of
   use levin_suspects, only: suspects, note_suspects, next_suspects
   use levin_verdict, only: for_pieces, verdict_on_sum, is_out_of_reach, tolerance
   use levin_windows, only: windows, calls_for_windows, start_windows, next_window_run, drop_windows
   implicit none (type, external)
   private
   public :: start_job, work_on_job, adapt_to_layout

   !> The panels, besides those at seams, of a run that must leave room and time for others.
   integer, parameter, public :: small_budget = 1000

   type, public :: job
      integer :: owner
      real(wp) :: lower, upper
      type(options) :: settings
      logical :: keeps_panels = .false.
      logical :: crowded = .false.  !! it has the small budget, and is run again alone if that is not enough
      logical :: wavy = .false.  !! f itself has seemed to oscillate, in a run that goes on or has failed
      type(run), allocatable :: run  !! not allocated once the job is finished
      type(answer), allocatable :: answers(:, :)  !! component, member
      real(wp), allocatable :: panels(:, :)  !! as from run_panels
      integer :: panel_count = 0
      type(pole_report) :: report
      integer, private :: pieces, columns
      real(wp), private :: piece(2)
      type(options), private :: aims  !! of each run
      logical, private :: second_pass = .false.
      type(suspects), private :: suspects
      type(windows), allocatable, private :: windows  !! while they stand in for the run
      type(running_sum), allocatable, private :: sums(:, :)
   end type job

contains

   !> Needs the job's owner, limits and settings.
   subroutine start_job(self, asked, at, columns)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(in) :: columns  !! as far as they are known

      self%columns = columns
      self%pieces = piece_count(at, self%lower, self%upper, columns)
      self%aims = self%settings
      if (self%pieces > 1 .and. self%settings%method == method_auto) self%aims = for_pieces(self%settings, self%pieces)
      if (self%crowded) self%aims%max_panels = min(self%aims%max_panels, small_budget)
      call begin_piece(self, asked, at, self%lower)
   end subroutine start_job

   subroutine begin_piece(self, asked, at, lower)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      real(wp), value, intent(in) :: lower
      integer, allocatable :: all_components(:)

      self%piece = [lower, next_cut(at, lower, self%upper, self%columns)]
      call begin_run(self, asked, at, all_components)
   end subroutine begin_piece

   subroutine begin_run(self, asked, at, chosen)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, allocatable, intent(inout) :: chosen(:)
      type(options) :: aims
      integer :: points(2), seams(2)

      points = inside(at%points, self%piece(1), self%piece(2))
      seams = inside(at%seams, self%piece(1), self%piece(2))
      aims = self%aims
      aims%max_panels = aims%max_panels + min(seams(2) - seams(1) + 1, huge(1) - aims%max_panels)
      if (allocated(self%run)) deallocate (self%run)
      allocate (self%run)
      call move_alloc(chosen, self%run%chosen)
      call start_run(self%run, aims, asked%w, asked%members(:, :, self%owner), self%piece(1), self%piece(2), &
         at%points(points(1):points(2)), at%seams(seams(1):seams(2)))
   end subroutine begin_run

   !> For when the caller's values have more columns than was thought. A run that cannot go on starts again.
   subroutine adapt_to_layout(self, asked, at, columns, restarted)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(in) :: columns
      logical, intent(out) :: restarted
      integer, allocatable :: chosen(:)
      logical :: is_too_long

      if (allocated(self%windows)) call drop_windows(self%windows, self%run, asked%members(:, :, self%owner))
      is_too_long = self%piece(1) == self%lower .and. .not. (allocated(self%answers) .or. self%second_pass) &
         .and. next_cut(at, self%lower, self%upper, columns) < self%piece(2)
      restarted = is_too_long .or. self%run%has_values
      if (is_too_long) then
         call start_job(self, asked, at, columns)
      else if (restarted) then
         call move_alloc(self%run%chosen, chosen)
         call begin_run(self, asked, at, chosen)
      end if
   end subroutine adapt_to_layout

   !> Works until it needs values, is finished, or has used up the effort.
   subroutine work_on_job(self, asked, at, effort)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(inout) :: effort
      integer, allocatable :: chosen(:)

      call work_on_run(self%run, asked%members(:, :, self%owner), effort)
      call work_on_windows(self, asked, at)
      self%wavy = self%run%auto%wavy .or. allocated(self%windows)
      if (.not. self%run%auto%finished .or. allocated(self%windows)) return
      if (self%crowded .and. any(self%run%has_tail)) then
         ! The small budget may be all that stopped the windows.
         where (self%run%auto%answers%status == levin_slow_convergence) self%run%auto%answers%status = levin_panel_limit
      end if
      call join_reports(self%report, self%run%auto%report)
      if (self%wavy) self%wavy = any(self%run%auto%answers%status /= levin_success)
      if (.not. self%crowded) call note_suspects(self%suspects, self%run%auto%answers, self%run%chosen)
      if (allocated(self%run%chosen)) then
         self%answers(self%run%chosen, :) = self%run%auto%answers
      else
         call move_alloc(self%run%auto%answers, self%answers)
         if (self%keeps_panels) call keep_panels(self)
         if (self%run%auto%out_of_memory) return
      end if
      call next_suspects(self%suspects, chosen)
      if (allocated(chosen)) then
         call begin_run(self, asked, at, chosen)
      else if (self%pieces > 1) then
         call finish_piece(self, asked, at)
      else
         deallocate (self%run)
      end if
   end subroutine work_on_job

   subroutine work_on_windows(self, asked, at)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at

      associate (members => asked%members(:, :, self%owner))
         if (self%run%auto%out_of_memory) return
         if (allocated(self%windows)) then
            if (self%run%auto%finished) call next_window_run(self%windows, self%run, asked%w, members, at%points)
         else if (calls_for_windows(self%run, members)) then
            call start_windows(self%windows, self%run, asked%w, members, at%points)
         end if
      end associate
   end subroutine work_on_windows

   pure subroutine keep_panels(self)
      type(job), intent(inout) :: self
      integer(long), parameter :: bytes_per_row = 24
      real(wp), allocatable :: table(:, :), longer(:, :)

      call run_panels(self%run, table)
      associate (known => self%panel_count, more => size(table, 2))
         if (known == 0) then
            call move_alloc(table, self%panels)
         else
            if (known + more > size(self%panels, 2)) then
               self%run%auto%out_of_memory = .not. has_room(known + more, 2*bytes_per_row)
               if (self%run%auto%out_of_memory) return
               allocate (longer(size(table, 1), 2*(known + more)))
               longer(:, :known) = self%panels(:, :known)
               call move_alloc(longer, self%panels)
            end if
            self%panels(:, known + 1:known + more) = table
         end if
         known = known + more
      end associate
   end subroutine keep_panels

   subroutine finish_piece(self, asked, at)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at

      if (.not. allocated(self%sums)) allocate (self%sums(size(self%answers, 1), size(self%answers, 2)))
      call add_answer(self%sums, self%answers, self%piece(1) == self%lower, self%piece(2) == self%upper)
      ! The budget is for the whole range.
      if (any(self%answers%status == levin_panel_limit)) self%aims%max_panels = min(self%aims%max_panels, small_budget)
      if (self%piece(2) < self%upper) then
         call begin_piece(self, asked, at, self%piece(2))
         return
      end if
      self%answers = total_of(self%sums)
      deallocate (self%sums, self%run)
      if (self%settings%method /= method_auto) return
      self%answers = verdict_on_sum(self%answers, self%settings)
      if (.not. self%second_pass) call aim_at_the_sum(self, asked, at)
   end subroutine finish_piece

   !> If the pieces cancelled and the sum missed its tolerance, they are run once more, now that its size is known.
   subroutine aim_at_the_sum(self, asked, at)
      type(job), intent(inout) :: self
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      real(wp) :: allowed
      integer :: c, member
      logical :: could_do_better

      if (self%settings%atol == 0 .and. self%settings%rtol == 0) return
      allowed = huge(allowed)
      could_do_better = .false.
      do member = 1, size(self%answers, 2)
         do c = 1, size(self%answers, 1)
            associate (it => self%answers(c, member))
               if (all(it%status /= [levin_success, levin_roundoff, levin_slow_convergence])) cycle
               if (is_out_of_reach(it, self%settings)) cycle
               allowed = min(allowed, tolerance(self%settings, magnitude(it%integral)))
               could_do_better = could_do_better .or. it%status /= levin_success
            end associate
         end do
      end do
      if (.not. could_do_better) return
      self%second_pass = .true.
      self%aims%atol = max(allowed/(2*self%pieces), tiny(allowed))
      self%aims%rtol = 0
      self%panel_count = 0
      call begin_piece(self, asked, at, self%lower)
   end subroutine aim_at_the_sum
end module levin_job
