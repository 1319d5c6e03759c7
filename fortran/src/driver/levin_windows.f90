!> Takes over from a run on an infinite range whose f oscillates, since no number of panels would reach its end.
!>
!> The run is set aside, and others take its place in turn: those that look for ripples on each half line, those for the
!> outlooks and envelopes, one for the head between the tails, and then the stretches and spots of each tail. The first
!> run goes on after all if the ripples are few.
module levin_windows
   use levin_kinds, only: wp, long, infinity
   use levin_ladder, only: side
   use levin_oscillator, only: factor, oscillator
   use levin_pieces, only: inside
   use levin_problem, only: options, layout, answer
   use levin_resources, only: has_room
   use levin_ripples, only: ripple_nodes, read_ripples
   use levin_run, only: run, start_run, start_looking
   use levin_status, only: levin_success, levin_slow_convergence
   use levin_sums, only: running_sum, add_answer, total_of
   use levin_tail, only: tail, place_tail, tail_nodes, open_tail, closer_nodes, look_closer, edges_of_next, &
      aims_of_next, take_shares, take_spot
   use levin_tail_weight, only: has_known_tail
   use levin_taper, only: share_count
   use levin_trials, only: awaits_faint_noise
   use levin_verdict, only: for_pieces, verdict_on_sum, is_imprecise
   implicit none (type, external)
   private
   public :: calls_for_windows, start_windows, next_window_run, drop_windows

   !> A run with fewer panels may be about to finish.
   integer, parameter :: patient_panels = 256
   !> Up to this size, a run may first find out whether faint ripples are noise.
   integer, parameter :: trial_panels = 2048
   integer(long), parameter :: bytes_per_integral = 4096

   integer, parameter :: for_ripples = 1, for_outlook = 2, for_envelope = 3, for_head = 4, for_tail = 5, done = 6

   type, public :: windows
      private
      type(run), allocatable :: plain, head
      type(options) :: settings
      type(side) :: sides(2)
      type(tail) :: tails(2)
      real(wp) :: limits(2)  !! of the head
      integer :: stage = for_ripples, s = 0
      type(running_sum), allocatable :: sums(:, :)
   end type windows

contains

   pure logical function calls_for_windows(it, members) result(does)
      type(run), intent(in) :: it
      type(factor), intent(in) :: members(:, :)

      does = .not. (it%had_windows .or. allocated(it%paper))
      if (.not. does) return
      if (it%auto%finished) then
         ! Unresolved waves may pass for a tail that does not fall.
         does = any(it%auto%answers%status /= levin_success .and. abs(it%auto%answers%trouble_at) == infinity)
      else
         does = it%auto%net%count > patient_panels .and. .not. it%auto%surveying
         if (does .and. it%auto%net%count <= trial_panels) does = .not. awaits_faint_noise(it%auto%state)
      end if
      ! Noise would pass for ripples, and windows read a wave's frequency from its last digits.
      if (does) does = it%auto%wavy .and. .not. it%auto%noisy .and. size(it%auto%seams) == 0 &
         .and. any(it%auto%found%ladder%sides%infinite .and. .not. it%auto%found%sides%rounds_to_zero) &
         .and. .not. it%auto%found%layout%complex_g .and. all(has_known_tail(members))
   end function calls_for_windows

   subroutine start_windows(self, current, w, members, points)
      type(windows), allocatable, intent(out) :: self
      type(run), allocatable, intent(inout) :: current
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: points(:)
      integer :: s, gap

      current%had_windows = .true.
      if (.not. has_room(size(members, 2), current%auto%found%layout%components*bytes_per_integral)) return
      allocate (self)
      self%settings = current%auto%settings
      self%limits = current%auto%edges([1, size(current%auto%edges)])
      do s = 1, 2
         gap = merge(1, current%auto%found%ladder%gaps, s == 1)
         self%sides(s) = current%auto%found%ladder%sides(s, gap)
         self%tails(s)%dies = current%auto%found%sides(s, gap)%dies
      end do
      call move_alloc(current, self%plain)
      call move_on(self, current, w, members, points)
   end subroutine start_windows

   !> Takes the finished run, and puts the next in its place. Once `self` is gone, that is the first run again, or one
   !> that has the answers.
   subroutine next_window_run(self, current, w, members, points)
      type(windows), allocatable, intent(inout) :: self
      type(run), allocatable, intent(inout) :: current
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: points(:)

      associate (columns => self%plain%auto%found%layout, s => self%s)
         select case (self%stage)
         case (for_ripples)
            self%tails(s)%found = read_ripples(self%sides(s), self%settings, columns, current%values)
            if (self%tails(s)%found%need_windows) call place_tail(self%tails(s), self%sides(s))
         case (for_outlook)
            call open_tail(self%tails(s), w, members, columns, current%values)
            self%limits(s) = self%tails(s)%start
         case (for_envelope)
            call look_closer(self%tails(s), columns, current%values)
         case (for_head)
            call take_head(self, current)
         case default
            call take_part_of_tail(self%tails(s), self%settings, current, self%sums)
         end select
      end associate
      call move_on(self, current, w, members, points)
   end subroutine next_window_run

   subroutine take_head(self, current)
      type(windows), intent(inout) :: self
      type(run), allocatable, intent(inout) :: current

      call move_alloc(current, self%head)
      associate (answers => self%head%auto%answers)
         allocate (self%sums(size(answers, 1), size(answers, 2)))
         call add_answer(self%sums, answers, .not. self%tails(1)%found%need_windows, &
            .not. self%tails(2)%found%need_windows)
         if (all(answers%status /= levin_success .and. .not. is_imprecise(answers%status))) self%stage = done
      end associate
   end subroutine take_head

   pure subroutine take_part_of_tail(it, settings, part, sums)
      type(tail), intent(inout) :: it
      type(options), intent(in) :: settings
      type(run), intent(in) :: part
      type(running_sum), intent(inout) :: sums(:, :)

      if (it%next%is_spot) then
         call take_spot(it, settings, part%auto%answers)
      else
         call take_shares(it, settings, part%auto%answers, part%auto%net%count, total_of(sums))
      end if
      if (it%finished) call add_answer(sums, it%answers, .true., .true.)
   end subroutine take_part_of_tail

   subroutine move_on(self, current, w, members, points)
      type(windows), allocatable, intent(inout) :: self
      type(run), allocatable, intent(inout) :: current
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: points(:)
      integer :: span(2)

      call find_next_task(self)
      if (self%stage == done) then
         call finish(self, current, members)
         return
      end if
      if (allocated(current)) deallocate (current)
      allocate (current)
      current%had_windows = .true.
      if (allocated(self%plain%chosen)) current%chosen = self%plain%chosen
      select case (self%stage)
      case (for_ripples)
         call start_looking(current, w, members, ripple_nodes(self%sides(self%s)))
      case (for_outlook)
         call start_looking(current, w, members, tail_nodes(self%tails(self%s)))
      case (for_envelope)
         call start_looking(current, w, members, closer_nodes(self%tails(self%s)))
      case (for_head)
         span = inside(points, self%limits(1), self%limits(2))
         call start_run(current, for_pieces(self%settings, 1), w, members, self%limits(1), self%limits(2), &
            points(span(1):span(2)), points(:0))
      case default
         call start_part_of_tail(current, self%tails(self%s), self%settings, self%plain%auto%found%layout, w, members)
      end select
   end subroutine move_on

   pure subroutine find_next_task(self)
      type(windows), intent(inout) :: self
      logical :: is_due(2)
      integer :: s

      do while (self%stage < done)
         select case (self%stage)
         case (for_ripples)
            is_due = self%sides%infinite
         case (for_envelope)
            is_due = self%tails%found%need_windows
            do s = 1, 2
               if (is_due(s)) is_due(s) = size(closer_nodes(self%tails(s))) > 0
            end do
         case (for_head)
            is_due = [any(self%tails%found%need_windows), .false.]
         case default
            is_due = self%tails%found%need_windows .and. .not. self%tails%finished
         end select
         if (self%stage /= for_tail) is_due(:self%s) = .false.
         self%s = findloc(is_due, .true., 1)
         if (self%s > 0) return
         self%stage = self%stage + 1
      end do
   end subroutine find_next_task

   subroutine start_part_of_tail(part, it, settings, columns, w, members)
      type(run), intent(inout) :: part
      type(tail), intent(in) :: it
      type(options), intent(in) :: settings
      type(layout), intent(in) :: columns
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      integer :: c

      if (.not. allocated(part%chosen)) part%chosen = [(c, c=1, columns%components)]
      part%chosen = [(part%chosen, c=1, share_count(it%next))]
      part%taper = it%next
      associate (edges => edges_of_next(it), none => [real(wp) ::])
         call start_run(part, aims_of_next(it, settings), w, members, edges(1), edges(size(edges)), none, &
            edges(2:size(edges) - 1))
      end associate
   end subroutine start_part_of_tail

   subroutine finish(self, current, members)
      type(windows), allocatable, intent(inout) :: self
      type(run), allocatable, intent(inout) :: current
      type(factor), intent(in) :: members(:, :)
      logical :: panels_may_do

      panels_may_do = .not. allocated(self%head)
      if (.not. panels_may_do) then
         self%head%auto%answers = verdict_on_sum(total_of(self%sums), self%settings)
         panels_may_do = any(self%head%auto%answers%status == levin_slow_convergence) &
            .and. all(self%tails%found%fit_panels) .and. .not. self%plain%auto%finished
      end if
      if (panels_may_do) then
         call drop_windows(self, current, members)
         return
      end if
      self%head%auto%wavy = .true.
      self%head%has_tail = self%tails%found%need_windows
      call move_alloc(self%head, current)
      deallocate (self)
   end subroutine finish

   !> Brings back the run that was set aside.
   subroutine drop_windows(self, current, members)
      type(windows), allocatable, intent(inout) :: self
      type(run), allocatable, intent(inout) :: current
      type(factor), intent(in) :: members(:, :)

      call move_alloc(self%plain, current)
      deallocate (self)
      ! The one special function of a compiled caller may have moved meanwhile.
      associate (only => members(1, 1), last => members(1, size(members, 2)))
         if (size(members, 1) == 1 .and. associated(only%special, last%special)) then
            current%auto%w%factors(1)%special => only%special
         end if
      end associate
   end subroutine drop_windows
end module levin_windows
