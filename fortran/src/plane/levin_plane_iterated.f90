!> A double integral as one over x of integrals over y, for whatever cells cannot take.
!>
!> The errors of the inner integrals are integrated too, and added to that of the outer one. The outer one starts again
!> when they prove to be above its aim, or when a line has changed; the lines are kept, so that costs little.
!> Waves in x alone are left to the outer integral, term by term, so that their frequency costs nothing.
module levin_plane_iterated
   use levin_kinds, only: wp, not_a_number
   use levin_floats, only: is_finite
   use levin_oscillator, only: is_real
   use levin_plane_integrand, only: integrand, separated, own_values, separate, keep_whole
   use levin_plane_lines, only: line, line_list, add_lines, line_at, record, doubted_lines, has_value, &
      bridge_failures, carried_errors, nearest_failure, scout_count
   use levin_plane_region, only: plane_limits
   use levin_plane_review, only: plane_answer
   use levin_plane_strand, only: strand, start_strand, advance_strand
   use levin_plane_surface, only: cell_nodes
   use levin_problem, only: options, answer, make_layout, failure, default_aim
   use levin_statement, only: statement
   use levin_status, only: levin_success, levin_not_finite, levin_diverges_at_a, levin_diverges_at_b, &
      levin_diverges_inside, levin_invalid_input, levin_panel_limit
   use levin_verdict, only: for_pieces, verdict_on_sum
   implicit none (type, external)
   private
   public :: start_iterated, work_on_iterated, take_limits, feed_iterated, outer_panels

   !> Lines that are integrated side by side, and the panels that each may use.
   integer, parameter :: most_active = 32, line_panels = 4000
   !> The outer integral aims at no less than this many times the errors of the lines, which are noise to it.
   real(wp), parameter :: noise_margin = 2
   !> Stands for a line that has cancelled. Zeros would make the outer integral search 30,000 lines for its mass.
   real(wp), parameter :: trace = sqrt(tiny(1.0_wp))

   type :: slot
      type(strand) :: it
      integer :: line = 0
      integer :: lent = 0  !! nodes in the request
      logical :: may_be_void = .false.  !! its probes are yet to come, and no neighbour hints at a feature
   end type slot

   type, public :: iterated
      real(wp) :: spent = 0, budget  !! evaluations, in cells
      real(wp), allocatable :: x(:), y(:)  !! the request; without y, it is for the limits
      logical :: finished = .false., wavy = .false.
      logical :: is_exhausted = .false.  !! the outcome has no value
      type(plane_answer) :: outcome
      type(plane_limits), private :: limits
      type(integrand), private :: whole
      type(separated), allocatable, private :: parts(:)
      integer, private :: part = 0  !! the one under way
      type(options), private :: settings, aims  !! of the whole, and of a line
      type(strand), allocatable, private :: outer
      real(wp), private :: noise = 0  !! that the outer integral has been told of
      type(line_list), private :: list
      integer, allocatable, private :: waiting(:)
      type(slot), allocatable, private :: slots(:)
   end type iterated

contains

   subroutine start_iterated(self, f, limits, settings, budget)
      type(iterated), intent(out) :: self
      type(integrand), intent(in) :: f
      type(plane_limits), intent(in) :: limits
      type(options), intent(in) :: settings
      real(wp), intent(in) :: budget
      !> The errors of the lines must be far below the aim of the outer integral, as the relative ones are already.
      real(wp), parameter :: line_share = 1.0e-3_wp

      allocate (self%slots(most_active))
      self%limits = limits
      self%settings = settings
      self%budget = budget
      self%aims = for_pieces(settings, 1)
      self%aims%max_panels = line_panels
      self%aims%atol = line_share*settings%atol/abs(limits%x(2) - limits%x(1))
      self%whole = f
      call separate(f, self%parts)
      call start_part(self)
   end subroutine start_iterated

   subroutine start_part(self)
      type(iterated), intent(inout) :: self
      real(wp), parameter :: scout_shares(scout_count) = [0.2361_wp, 0.5902_wp, 0.8541_wp]
      real(wp) :: window(2)

      self%part = self%part + 1
      self%noise = 0
      self%list = line_list()
      if (allocated(self%outer)) deallocate (self%outer)
      ! A few lines come first, so that one need not wait for thousands to fail.
      window = [minval(self%limits%x), maxval(self%limits%x)]
      if (.not. is_finite(window(1))) window(1) = min(window(2), 0.0_wp) - 1
      if (.not. is_finite(window(2))) window(2) = max(window(1), 0.0_wp) + 1
      call list_lines(self, window(1) + (window(2) - window(1))*scout_shares)
   end subroutine start_part

   subroutine start_outer(self)
      type(iterated), intent(inout) :: self
      type(statement) :: asked

      asked%settings = for_pieces(self%settings, size(self%parts))
      asked%settings%atol = max(asked%settings%atol, self%noise)
      asked%settings%rtol = max(self%settings%rtol/4, merge(default_aim, 0.0_wp, self%settings%atol == 0))
      allocate (asked%a(1), source=self%limits%x(1))
      allocate (asked%b(1), source=self%limits%x(2))
      allocate (asked%w%coefficients(1), source=(1.0_wp, 0.0_wp))
      associate (part => self%parts(self%part))
         allocate (asked%w%powers(size(part%outer), 1), asked%members(size(part%outer), 1, 1))
         asked%w%powers(:, 1) = part%powers
         asked%members(:, 1, 1) = part%outer
      end associate
      if (.not. allocated(self%outer)) allocate (self%outer)
      call start_strand(self%outer, asked)
      self%list%is_stale = .false.
      self%list%lines%is_used = .false.
      call list_lines(self, (self%outer%nodes))
   end subroutine start_outer

   pure subroutine list_lines(self, x)
      type(iterated), intent(inout) :: self
      real(wp), intent(in) :: x(:)
      integer :: known, n

      known = self%list%count
      call add_lines(self%list, x)
      self%waiting = [(n, n=known + 1, self%list%count)]
      do n = known + 1, self%list%count
         self%list%lines(n)%limits = self%limits%y
      end do
      if (self%limits%curved .and. size(self%waiting) > 0) self%x = self%list%lines(self%waiting)%x
   end subroutine list_lines

   pure subroutine take_limits(self, c, d)
      type(iterated), intent(inout) :: self
      real(wp), intent(in) :: c(:), d(:)

      self%list%lines(self%waiting)%limits(1) = c
      self%list%lines(self%waiting)%limits(2) = d
      deallocate (self%x)
   end subroutine take_limits

   !> Takes one step, after which there may be a request.
   subroutine work_on_iterated(self)
      type(iterated), intent(inout) :: self

      if (allocated(self%x)) return
      self%is_exhausted = self%spent > self%budget
      self%finished = self%is_exhausted
      if (self%finished) then
         self%outcome%it = failure(levin_panel_limit, self%list%lines(self%list%count)%x)
         return
      end if
      if (all(self%slots%line == 0)) then
         if (size(self%waiting) == 0) call doubted_lines(self%list, self%waiting)
         if (size(self%waiting) == 0) call step_outer(self)
         if (self%finished .or. allocated(self%x)) return
      end if
      call admit_lines(self)
      call gather_request(self)
   end subroutine work_on_iterated

   subroutine admit_lines(self)
      type(iterated), intent(inout) :: self
      type(statement) :: asked
      integer :: n, taken

      if (size(self%waiting) == 0 .or. all(self%slots%line > 0)) return
      asked%settings = self%aims
      asked%w = self%parts(self%part)%inner%w
      allocate (asked%members(size(asked%w%factors), 1, 1), asked%a(1), asked%b(1))
      asked%members(:, 1, 1) = asked%w%factors
      deallocate (asked%w%factors)
      taken = 0
      do n = 1, most_active
         if (self%slots(n)%line > 0 .or. taken == size(self%waiting)) cycle
         taken = taken + 1
         self%slots(n)%line = self%waiting(taken)
         associate (own => self%list%lines(self%waiting(taken)))
            asked%a = own%limits(1)
            asked%b = own%limits(2)
            if (allocated(asked%breaks%seams)) deallocate (asked%breaks%seams)
            if (own%guide > 0) asked%breaks%seams = self%list%lines(own%guide)%seams
            self%slots(n)%may_be_void = all(is_finite(own%limits))
            if (own%guide > 0) then
               if (self%list%lines(own%guide)%features > 0) self%slots(n)%may_be_void = .false.
            end if
         end associate
         call start_strand(self%slots(n)%it, asked)
         self%spent = self%spent + 1
      end do
      self%waiting = self%waiting(taken + 1:)
   end subroutine admit_lines

   !> A question about overflow is asked alone.
   subroutine gather_request(self)
      type(iterated), intent(inout) :: self
      integer :: n, done, alone

      alone = 0
      self%slots%lent = 0
      do n = 1, most_active
         if (self%slots(n)%line > 0) call settle(self, self%slots(n))
         if (self%slots(n)%line == 0) cycle
         self%slots(n)%lent = size(self%slots(n)%it%nodes)
         if (self%slots(n)%it%alone) alone = n
      end do
      if (alone > 0) where ([(n, n=1, most_active)] /= alone) self%slots%lent = 0
      if (all(self%slots%lent == 0)) return
      allocate (self%x(sum(self%slots%lent)), self%y(sum(self%slots%lent)))
      self%spent = self%spent + real(size(self%x), wp)/cell_nodes
      done = 0
      do n = 1, most_active
         associate (it => self%slots(n))
            if (it%lent == 0) cycle
            self%y(done + 1:done + it%lent) = it%it%nodes
            self%x(done + 1:done + it%lent) = self%list%lines(it%line)%x
            done = done + it%lent
         end associate
      end do
   end subroutine gather_request

   !> Wakes a line that has paused, and records one that is finished. A limit that is NaN makes it invalid.
   subroutine settle(self, it)
      type(iterated), intent(inout) :: self
      type(slot), intent(inout) :: it
      real(wp) :: none(0, 1)

      if (size(it%it%nodes) == 0) call advance_strand(it%it, make_layout(1, .false., 0, .false.), none, 0)
      self%wavy = self%wavy .or. it%it%wavy
      if (.not. it%it%finished) return
      if (it%it%outcome%status == levin_invalid_input) it%it%outcome = failure(levin_not_finite)
      call record(self%list, it%line, it%it%outcome, it%it%panels)
      it%line = 0
   end subroutine settle

   subroutine feed_iterated(self, values, overflows)
      type(iterated), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)  !! point, column
      integer, intent(in) :: overflows
      real(wp), allocatable :: own(:, :)
      real(wp) :: no_panels(3, 0)
      integer :: n, done

      done = 0
      do n = 1, most_active
         associate (it => self%slots(n), f => self%parts(self%part)%inner)
            if (it%lent == 0) cycle
            allocate (own(it%lent, f%columns%columns))
            call own_values(f, values(done + 1:done + it%lent, :), self%x(done + 1:done + it%lent), own)
            ! A line that misses a mask would go on to twenty times as many probes, all very near its ends and 0.
            if (it%may_be_void .and. all(own(:, :f%columns%f_columns) == 0)) then
               call record(self%list, it%line, answer(), no_panels)
               it%line = 0
            else
               call advance_strand(it%it, f%columns, own, overflows)
            end if
            it%may_be_void = .false.
            deallocate (own)
            done = done + it%lent
         end associate
      end do
      deallocate (self%x, self%y)
   end subroutine feed_iterated

   !> Needs all the lines that the outer integral has asked for.
   subroutine step_outer(self)
      type(iterated), intent(inout) :: self
      real(wp), allocatable :: values(:, :)
      integer, allocatable :: numbers(:)
      type(answer), allocatable :: inner(:)
      real(wp) :: carried
      logical :: is_complex

      if (.not. allocated(self%outer)) then
         call hear_scouts(self)
         return
      end if
      call bridge_failures(self%list)
      carried = sum(carried_errors(self%list))
      self%spent = self%spent + real(self%list%count, wp)/cell_nodes
      if (self%list%is_stale .or. (carried > self%noise .and. is_finite(carried))) then
         self%noise = max(self%noise, noise_margin*carried)
         call start_outer(self)
         return
      end if
      numbers = line_at(self%list, self%outer%nodes)
      self%list%lines(numbers)%is_used = .true.
      inner = self%list%lines(numbers)%it
      if (all(is_finite(self%limits%x))) where (inner%integral == 0 .and. inner%error > trace) inner%integral = trace
      values = reshape([real(inner%integral), aimag(inner%integral)], [size(inner), 2])
      where (spread(.not. has_value(inner), 2, 2)) values = not_a_number
      associate (f => self%parts(self%part)%inner)
         is_complex = f%columns%complex_f .or. .not. is_real(f%w, f%columns%complex_g)
      end associate
      call advance_strand(self%outer, make_layout(1, is_complex, 0, .false.), values, 0)
      if (self%outer%finished) then
         call end_part(self, outcome_of(self%outer%outcome, self%list))
      else
         call list_lines(self, (self%outer%nodes))
      end if
   end subroutine step_outer

   subroutine hear_scouts(self)
      type(iterated), intent(inout) :: self
      type(plane_answer) :: refusal
      logical :: has_failed(self%list%count)

      has_failed = .not. has_value(self%list%lines(:self%list%count)%it)
      if (count(has_failed) > 1) then
         refusal%it = failure(levin_not_finite)
         call blame(refusal, self%list%lines(findloc(has_failed, .true., 1)))
         call end_part(self, refusal)
      else
         call start_outer(self)
      end if
   end subroutine hear_scouts

   pure subroutine blame(outcome, culprit)
      type(plane_answer), intent(inout) :: outcome
      type(line), intent(in) :: culprit

      associate (status => outcome%it%status)
         status = culprit%it%status
         if (any(status == [levin_diverges_at_a, levin_diverges_at_b])) status = levin_diverges_inside
      end associate
      outcome%it%trouble_at = culprit%x
      outcome%trouble_y = culprit%it%trouble_at
   end subroutine blame

   !> Terms may fail where their sum does not, which is then tried whole.
   subroutine end_part(self, own)
      type(iterated), intent(inout) :: self
      type(plane_answer), intent(in) :: own
      type(plane_answer) :: before

      if (size(self%parts) > 1 .and. own%it%status /= levin_success) then
         call keep_whole(self%whole, self%parts)
         self%part = 0
         self%outcome = plane_answer(answer())
         call start_part(self)
         return
      end if
      before = self%outcome
      self%outcome = own
      self%outcome%it%integral = before%it%integral + own%it%integral
      self%outcome%it%error = before%it%error + own%it%error
      self%finished = self%part == size(self%parts)
      if (self%finished) then
         self%outcome%it = verdict_on_sum(self%outcome%it, self%settings)
      else
         call start_part(self)
      end if
   end subroutine end_part

   !> Adds the errors of the lines to the outer integral's, and finds whom to blame.
   pure type(plane_answer) function outcome_of(outer, list) result(final)
      type(answer), intent(in) :: outer
      type(line_list), intent(in) :: list
      real(wp) :: shares(list%count)
      logical :: has_failed(list%count), lines_dominate
      integer :: blamed

      shares = carried_errors(list)
      has_failed = list%lines(:list%count)%it%status /= levin_success
      final = plane_answer(outer)
      final%it%error = outer%error + sum(shares)
      ! The outer integral was allowed a few times the lines' errors, so those that failed never have most.
      lines_dominate = sum(shares, has_failed) > max(sum(shares)/2, final%it%error/(4*noise_margin))
      blamed = 0
      if (outer%status == levin_not_finite) then
         blamed = nearest_failure(list, outer%trouble_at)
      else if (has_value(outer) .and. lines_dominate) then
         blamed = maxloc(shares, 1, has_failed)
      else if (outer%status == levin_success) then
         final%it%trouble_at = list%lines(maxloc(shares, 1))%x  ! should the sum miss its tolerance
      end if
      if (blamed > 0) call blame(final, list%lines(blamed))
   end function outcome_of

   !> As from run_panels.
   pure function outer_panels(self) result(table)
      type(iterated), intent(in) :: self
      real(wp), allocatable :: table(:, :)

      allocate (table(3, 0))
      if (allocated(self%outer)) table = self%outer%panels
   end function outer_panels
end module levin_plane_iterated
