!> Jobs that share one limit, for the cost of one integral and one panel a limit.
!>
!> On each side of the shared limit, the integral to the furthest limit comes first; its panels show where the
!> integrand is smooth. The limits next to each panel edge are checkpoints, joined by a chain of integrals. Every other
!> limit needs only one step, from the checkpoint before it. A limit that this does not settle is solved on its own.
module levin_cumulative
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_ordering, only: ascending_order, count_below
   use levin_problem, only: options, answer, method_auto, default_aim
   use levin_queue, only: queue
   use levin_statement, only: statement, breaks
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_outside_domain
   use levin_sums, only: running_sum, add_answer, total_of, reversed
   use levin_verdict, only: for_pieces, verdict_on_sum, is_imprecise, is_out_of_reach
   implicit none (type, external)
   private
   public :: is_cumulative, start_cumulative, next_stage, collect_stage, cumulative_answers

   !> Fewer limits are quicker on their own.
   integer, parameter :: fewest_limits = 8

   integer, parameter :: stage_whole = 1, stage_steps = 2, stage_probed_steps = 3, stage_separate = 4

   type, public :: cumulative
      type(breaks) :: mesh  !! the edges of the whole integral's panels, as seams
      logical :: on_mesh = .false.  !! the stage takes them for its breaks
      real(wp), private :: start
      logical, private :: mirrored  !! it is b that the jobs share
      real(wp), allocatable, private :: limits(:)  !! distinct: those above the start, then the others, each outwards
      integer, allocatable, private :: places(:)  !! of each job's limit among them
      integer, private :: above  !! how many are
      integer, private :: first = 1, last = 0  !! the side that is being solved
      integer, private :: stage = stage_separate
      type(answer), allocatable, private :: answers(:, :)  !! component, limit; until summed, of the steps
      real(wp), allocatable, private :: origins(:)  !! of the steps
      logical, allocatable, private :: is_checkpoint(:), needs_probes(:), is_open(:)
      integer, allocatable, private :: queued(:)  !! the limits of the stage's ranges
      real(wp), allocatable, private :: overlooked(:)  !! of each component, by a whole that a loose atol left coarse
   end type cumulative

contains

   pure logical function is_cumulative(asked)
      type(statement), intent(in) :: asked

      is_cumulative = size(asked%a) >= fewest_limits .and. size(asked%members, 2)*size(asked%members, 3) == 1 &
         .and. asked%settings%method == method_auto .and. .not. asked%breaks%may_be_poles
      if (is_cumulative) is_cumulative = all(asked%a == asked%a(1)) .or. all(asked%b == asked%b(1))
   end function is_cumulative

   pure subroutine start_cumulative(self, a, b)
      type(cumulative), intent(out) :: self
      real(wp), intent(in) :: a(:), b(:)
      real(wp), allocatable :: given(:)
      integer, allocatable :: order(:)
      integer :: i, n, below

      self%mirrored = any(a /= a(1))
      self%start = merge(b(1), a(1), self%mirrored)
      allocate (given, source=merge(a, b, self%mirrored))
      order = ascending_order(given)
      below = count(given < self%start)
      order = [order(below + 1:), order(below:1:-1)]
      allocate (self%limits(size(a)), self%places(size(a)))
      n = 0
      do i = 1, size(order)
         if (i == 1 .or. given(order(i)) /= given(order(max(i - 1, 1)))) n = n + 1
         self%limits(n) = given(order(i))
         self%places(order(i)) = n
      end do
      self%limits = self%limits(:n)
      self%above = count(self%limits >= self%start)
      allocate (self%origins(n), source=self%start)
      allocate (self%is_checkpoint(n), self%needs_probes(n), self%is_open(n), source=.true.)
      allocate (self%mesh%points(0))
   end subroutine start_cumulative

   !> Fills a new queue with the ranges of the next stage, unless all is finished.
   pure subroutine next_stage(self, settings, work, finished)
      type(cumulative), intent(inout) :: self
      type(options), intent(in) :: settings
      type(queue), intent(out) :: work
      logical, intent(out) :: finished
      integer :: i

      finished = self%stage == stage_separate .and. self%last == size(self%limits)
      if (finished) return
      call move_on(self)
      associate (side => [(i, i=self%first, self%last)], probed => self%needs_probes(self%first:self%last))
         select case (self%stage)
         case (stage_whole)
            self%queued = [self%last]
            ! A relative tolerance on the whole would say nothing about a small part of it.
            work%settings = for_pieces(settings, 1)
            work%settings%rtol = min(work%settings%rtol, default_aim)
            work%keeps_panels = .true.
         case (stage_separate)
            self%queued = pack(side, self%is_open(self%first:self%last))
            self%origins(self%queued) = self%start
            work%settings = settings
         case default
            self%queued = pack(side, probed .eqv. self%stage == stage_probed_steps)
            work%settings = for_pieces(settings, 2*count(self%is_checkpoint(self%first:self%last)) + 2)
            work%settings%is_searched = self%stage == stage_steps
            work%settings%has_seams_at_steps = .true.
         end select
      end associate
      self%on_mesh = self%stage == stage_steps
      work%a = self%origins(self%queued)
      work%b = self%limits(self%queued)
   end subroutine next_stage

   pure subroutine move_on(self)
      type(cumulative), intent(inout) :: self

      if (self%stage == stage_separate) then
         self%first = self%last + 1
         self%last = merge(self%above, size(self%limits), self%first <= self%above)
         self%stage = merge(stage_whole, stage_separate, self%last - self%first + 1 >= fewest_limits)
      else if (self%stage == stage_whole .and. .not. allocated(self%mesh%seams)) then
         self%stage = stage_separate
      else
         self%stage = self%stage + 1
      end if
   end subroutine move_on

   pure subroutine collect_stage(self, settings, work)
      type(cumulative), intent(inout) :: self
      type(options), intent(in) :: settings
      type(queue), intent(in) :: work  !! finished

      if (allocated(work%answers)) then
         if (.not. allocated(self%answers)) allocate (self%answers(size(work%answers, 1), size(self%limits)))
         self%answers(:, self%queued) = work%answers(:, 1, :)
      end if
      select case (self%stage)
      case (stage_whole)
         if (allocated(self%mesh%seams)) deallocate (self%mesh%seams)
         associate (whole => work%answers(:, 1, 1))
            ! After these the panels need not resolve the integrand.
            if (any(whole%status == levin_panel_limit .or. whole%status == levin_outside_domain)) return
            self%overlooked = merge(0.0_wp, min(whole%error, work%settings%atol), whole%at_floor)
         end associate
         call plan_steps(self, work%panels)
      case (stage_steps)
         self%needs_probes(self%queued) = any(has_failed(self%answers(:, self%queued)), 1)
      case (stage_probed_steps)
         call add_steps(self, settings)
      case default
      end select
   end subroutine collect_stage

   elemental logical function has_failed(step)
      type(answer), intent(in) :: step
      has_failed = step%status == levin_panel_limit &
         .or. .not. (step%status == levin_success .or. is_imprecise(step%status))
   end function has_failed

   pure subroutine plan_steps(self, panels)
      type(cumulative), intent(inout) :: self
      real(wp), intent(in) :: panels(:, :)  !! of the whole integral
      integer, allocatable :: holders(:), unsampled(:)
      real(wp) :: origin
      integer :: i, from

      self%mesh%seams = panels(1, 2:)
      ! No panel was sampled next to a singular or infinite end, so a step that reaches there needs its own probes.
      allocate (unsampled(0:size(panels, 2)), holders(self%first:self%last), source=0)
      do i = 1, size(panels, 2)
         unsampled(i) = unsampled(i - 1) + merge(0, 1, is_finite(panels(size(panels, 1), i)))
      end do
      do i = self%first, self%last
         holders(i) = count_below(self%mesh%seams, self%limits(i), or_at=.false.) + 1
      end do
      origin = self%start
      from = holders(self%first)
      do i = self%first, self%last
         associate (own => holders(i))
            self%origins(i) = origin
            self%needs_probes(i) = i == self%first .or. unsampled(max(own, from)) > unsampled(min(own, from) - 1)
            self%is_checkpoint(i) = i == self%first .or. unsampled(own) > unsampled(own - 1) &
               .or. any(holders([max(i - 1, self%first), min(i + 1, self%last)]) /= own)
            if (.not. self%is_checkpoint(i)) cycle
            origin = self%limits(i)
            from = own
         end associate
      end do
   end subroutine plan_steps

   pure subroutine add_steps(self, settings)
      type(cumulative), intent(inout) :: self
      type(options), intent(in) :: settings
      type(running_sum), allocatable :: chain(:), sums(:)
      integer :: i

      allocate (chain(size(self%answers, 1)), sums(size(self%answers, 1)))
      do i = self%first, self%last
         associate (it => self%answers(:, i))
            sums = chain
            call add_answer(sums, it, i == self%first, .true.)
            if (self%is_checkpoint(i)) chain = sums
            it = total_of(sums)
            if (self%limits(i) /= self%start) it%error = it%error + self%overlooked
            it = verdict_on_sum(it, settings)
            self%is_open(i) = .not. all(it%status == levin_success &
               .or. (it%status == levin_roundoff .and. is_out_of_reach(it, settings)))
         end associate
      end do
   end subroutine add_steps

   pure subroutine cumulative_answers(self, answers)
      type(cumulative), intent(in) :: self
      type(answer), allocatable, intent(out) :: answers(:, :, :)  !! component, member, job
      integer :: job

      if (.not. allocated(self%answers)) return
      allocate (answers(size(self%answers, 1), 1, size(self%places)))
      do job = 1, size(self%places)
         answers(:, 1, job) = self%answers(:, self%places(job))
      end do
      if (self%mirrored) answers = reversed(answers)
   end subroutine cumulative_answers
end module levin_cumulative
