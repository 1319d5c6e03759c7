!> The order of a family's work: a sweep or a grid for each term of w, then the general path for each member left.
module levin_schedule
   use levin_kinds, only: wp
   use levin_grid, only: grid, start_grid, follow_grid_leader, advance_grid
   use levin_hilbert, only: hilbert, start_hilbert, follow_hilbert_leader, advance_hilbert
   use levin_lines, only: line, lines_through_probes
   use levin_normal_form, only: lone_term, normal_form, as_products, lone_factor, offset_of, is_constant
   use levin_oscillator, only: factor, oscillator
   use levin_problem, only: options, answer
   use levin_state, only: state, has_poles
   use levin_status, only: levin_success
   use levin_sweep_groups, only: sweep, start_sweep, choose_leader, follow_leader, advance_sweep, is_sweeping, &
      solved_by, fewest_members
   use levin_sweep_pilot, only: set_oscillator
   use levin_term_sums, only: add_term_to, judge_sum
   use levin_verdict, only: for_pieces
   implicit none (type, external)
   private
   public :: choose_next, follow_up, is_sharing, advance_shared, aim_at_term, aim_at_whole

   !> What choose_next gives in the place of a member. A leader is any integral that is solved to prepare for others.
   integer, parameter, public :: none_left = 0, leader = -1

   type, public :: schedule
      type(answer), allocatable :: lead(:)  !! of each component of the last leader
      type(oscillator), private :: w
      type(options), private :: asked
      logical, allocatable, private :: solved(:)  !! by all terms so far
      integer, private :: last_chosen = 0
      type(line), allocatable, private :: lines(:)
      type(lone_term), allocatable, private :: terms(:)
      integer, private :: term = 1
      logical, private :: has_begun_term = .false.
      type(sweep), allocatable, private :: sweep
      type(grid), allocatable, private :: grid
      type(hilbert), allocatable, private :: hilbert  !! in the place of all terms, if w has poles
      type(factor), allocatable, private :: lone(:)  !! each member's factor in this term, unless it is the member's own
      type(answer), allocatable, private :: parts(:, :)  !! of this term, unless it is the whole integral
      real(wp), allocatable, private :: sizes(:, :)  !! of the terms so far
   end type schedule

contains

   !> Sets the oscillator in `run` for the next integral of the general path.
   subroutine choose_next(self, run, members, answers, member)
      type(schedule), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)  !! factor, member
      type(answer), intent(inout) :: answers(:, :)  !! component, member
      integer, intent(out) :: member

      if (.not. allocated(self%solved)) call begin(self, run, members)
      member = leader
      if (allocated(self%hilbert)) then
         if (self%hilbert%is_leading) return
         self%solved = self%hilbert%solved
         deallocate (self%hilbert)
      end if
      do while (self%term <= size(self%terms))
         if (leads_term(self, run, members)) return
         call close_term(self, members, answers)
      end do
      if (self%last_chosen == 0) call set_oscillator(run, self%w)
      do member = self%last_chosen + 1, size(members, 2)
         self%last_chosen = member
         if (self%solved(member)) cycle
         run%w%factors(:) = members(:, member)
         return
      end do
      member = none_left
   end subroutine choose_next

   subroutine begin(self, run, members)
      type(schedule), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      logical :: has_offsets, may_share

      self%w = run%w
      self%asked = run%settings
      may_share = size(members, 1) > 0 .and. .not. (has_poles(run) .or. run%settings%principal)
      if (may_share .and. size(members, 2) >= fewest_members) then
         call lines_through_probes(run, self%lines)
         call normal_form(self%w, members, self%lines, self%terms)
         if (size(self%terms) == 0) call as_products(self%w, self%terms)
      else
         allocate (self%terms(0))
      end if
      allocate (self%solved(size(members, 2)), source=size(self%terms) > 0)
      allocate (self%lead(run%found%layout%components))
      call start_hilbert(self%hilbert, run, members)
      if (size(self%terms) == 0) return
      has_offsets = any(self%lines%holds .and. self%lines%offset /= 0) .and. .not. self%terms(1)%is_product
      if (.not. (size(self%terms) > 1 .or. is_constant(self%terms(1)) .or. has_offsets)) return
      allocate (self%parts(size(self%lead), size(members, 2)))
      allocate (self%sizes(size(self%lead), size(members, 2)), source=0.0_wp)
   end subroutine begin

   !> A term of a sum has aims of its own, which hold only while the family works: the driver reads the settings too.
   pure subroutine aim_at_term(self, settings)
      type(schedule), intent(in) :: self
      type(options), intent(inout) :: settings

      if (allocated(self%hilbert)) then
         ! Its ends must be good enough for every pole.
         if (self%hilbert%is_leading) call set_aims(settings, options())
      end if
      if (.not. allocated(self%parts)) return
      if (self%term <= size(self%terms)) call set_aims(settings, for_pieces(self%asked, size(self%terms)))
   end subroutine aim_at_term

   pure subroutine aim_at_whole(self, settings)
      type(schedule), intent(in) :: self
      type(options), intent(inout) :: settings

      call set_aims(settings, self%asked)
   end subroutine aim_at_whole

   pure subroutine set_aims(settings, aims)
      type(options), intent(inout) :: settings
      type(options), intent(in) :: aims

      settings%atol = aims%atol
      settings%rtol = aims%rtol
      settings%is_piece = aims%is_piece
   end subroutine set_aims

   !> Whether the term at hand has another leader, which is then set in `run`.
   logical function leads_term(self, run, members) result(leads)
      type(schedule), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      integer :: chosen

      associate (it => self%terms(self%term), is_new => .not. self%has_begun_term)
         chosen = 0
         if (is_constant(it)) then
            if (is_new) chosen = 1
            if (is_new) call set_leader(members(:0, 1), it%multiples(:0))
         else if (it%is_product) then
            if (is_new) allocate (self%grid)
            if (is_new) call start_grid(self%grid, run, members, it%multiples, chosen)
            if (chosen > 0) call set_leader(members(:, chosen), it%multiples)
         else
            if (is_new) allocate (self%sweep)
            if (is_new) call start_sweep(self%sweep, self%solved, self%lines, it%doubt)
            call find_lone_factors(self, members)
            if (allocated(self%lone)) then
               call lead_sweep(self%lone)
            else
               call lead_sweep(members(1, :))
            end if
         end if
      end associate
      self%has_begun_term = .true.
      leads = chosen > 0

   contains

      subroutine lead_sweep(lone)
         type(factor), intent(in) :: lone(:)

         call choose_leader(self%sweep, run, lone, chosen)
         if (chosen > 0) call set_leader(lone(chosen:chosen), [1])
      end subroutine lead_sweep

      subroutine set_leader(factors, powers)
         type(factor), intent(in) :: factors(:)
         integer, intent(in) :: powers(:)
         type(oscillator) :: w

         allocate (w%factors, source=factors)
         allocate (w%coefficients(1), source=self%terms(self%term)%coefficient)
         allocate (w%powers(size(powers), 1), source=reshape(powers, [size(powers), 1]))
         call set_oscillator(run, w)
      end subroutine set_leader
   end function leads_term

   !> They are found again if the caller has moved its special function.
   subroutine find_lone_factors(self, members)
      type(schedule), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      logical :: are_own
      integer :: member

      associate (it => self%terms(self%term))
         are_own = size(members, 1) == 1 .and. members(1, 1)%argument == 0 .and. it%multiples(1) == 1 &
            .and. it%kind == members(1, 1)%kind
         if (are_own .or. it%is_product) return
         if (allocated(self%lone)) then
            if (it%special == 0) return
            if (associated(self%lone(1)%special, members(it%special, 1)%special)) return
         else
            allocate (self%lone(size(members, 2)))
         end if
         do member = 1, size(members, 2)
            self%lone(member) = lone_factor(it, members(:, member), self%lines)
         end do
      end associate
   end subroutine find_lone_factors

   pure subroutine close_term(self, members, answers)
      type(schedule), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      type(answer), intent(inout) :: answers(:, :)
      real(wp) :: offset
      integer :: member

      associate (it => self%terms(self%term))
         if (is_constant(it)) then
            self%solved = self%solved .and. all(self%lead%status == levin_success)
         else if (it%is_product) then
            self%solved = self%solved .and. self%grid%solved
         else
            self%solved = solved_by(self%sweep)
         end if
         do member = 1, merge(size(members, 2), 0, allocated(self%parts))
            if (.not. self%solved(member)) cycle
            if (is_constant(it)) self%parts(:, member) = self%lead
            offset = offset_of(it, members(:, member), self%lines)
            call add_term_to(answers(:, member), self%sizes(:, member), self%parts(:, member), offset, it%doubt)
            if (self%term < size(self%terms)) cycle
            call judge_sum(answers(:, member), self%sizes(:, member), self%asked, self%solved(member))
         end do
      end associate
      self%has_begun_term = .false.
      if (allocated(self%sweep)) deallocate (self%sweep)
      if (allocated(self%grid)) deallocate (self%grid)
      if (allocated(self%lone)) deallocate (self%lone)
      self%term = merge(self%term, size(self%terms), any(self%solved)) + 1
   end subroutine close_term

   !> To be called when the general path has solved a leader.
   subroutine follow_up(self, run, members)
      type(schedule), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)

      if (allocated(self%hilbert)) call follow_hilbert_leader(self%hilbert, run, self%lead)
      if (allocated(run%patches)) then
         ! Near a pole the samples are no longer those of f.
         if (allocated(self%sweep)) deallocate (self%sweep)
         if (allocated(self%grid)) deallocate (self%grid)
         self%solved = .false.
         self%term = size(self%terms) + 1
      end if
      if (allocated(self%sweep)) call follow_leader(self%sweep, run, self%lead)
      if (allocated(self%grid)) call follow_grid_leader(self%grid, run, members, self%lead)
   end subroutine follow_up

   !> Whether the mesh is one for many members, so that advance_shared must be called.
   pure logical function is_sharing(self)
      type(schedule), intent(in) :: self

      is_sharing = .false.
      if (allocated(self%sweep)) is_sharing = is_sweeping(self%sweep)
      if (allocated(self%grid)) is_sharing = self%grid%is_sharing
      if (allocated(self%hilbert)) is_sharing = self%hilbert%is_sharing
   end function is_sharing

   subroutine advance_shared(self, run, members, effort, answers)
      type(schedule), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)

      if (allocated(self%hilbert)) then
         call advance_hilbert(self%hilbert, run, members, effort, answers)
         return
      end if
      call find_lone_factors(self, members)
      if (allocated(self%parts)) then
         call advance_term(self%parts)
      else
         call advance_term(answers)
      end if

   contains

      subroutine advance_term(results)
         type(answer), intent(inout) :: results(:, :)

         if (allocated(self%grid)) then
            call advance_grid(self%grid, run, members, effort, results)
         else if (allocated(self%lone)) then
            call advance_sweep(self%sweep, run, self%lone, effort, results)
         else
            call advance_sweep(self%sweep, run, members(1, :), effort, results)
         end if
      end subroutine advance_term
   end subroutine advance_shared
end module levin_schedule
