!> One call of a plan, as a state machine: integrals of a new f against the w and over the range of a kept mesh.
!>
!>     call state_mesh(kept, ...)                       once
!>     call open_call(self, kept, past, label, jobs, can_watch)
!>     while self%wants is
!>        wants_samples:  call give_samples, with f at self%x; before that, if self%is_watching, watch_operand
!>        wants_heights:  call give_heights, with |w| at self%x
!>        wants_moments:  call give_moments, with the integrals of T_j w from self%x(1) to self%x(2)
!>     call close_call(self, past)
!>
!> The call is then `answered`, or `declined` and left to the ordinary path. It never changes the kept mesh, which
!> threads can therefore share: it refines a draft, which the caller keeps in its place if close_call leaves one.
!> Only open_call and close_call touch the history.
!>
!> The full search for narrow features, on the whole ladder, costs several times the mesh. A brief one is enough for a
!> formula whose operands are all seen to be tame.
module levin_plan
   use levin_kinds, only: wp, long
   use levin_chebyshev, only: k
   use levin_ordering, only: ascending_order
   use levin_plan_history, only: history, note_outcome, may_refine, is_due_for_renewal, note_renewal
   use levin_plan_mesh, only: plan_mesh, lay_blank_mesh, can_cut, cut_mesh, borrow_weights, is_weighted, places_holding
   use levin_plan_operands, only: inspection, begin_inspection, inspect
   use levin_plan_probes, only: choose_probes, prepare_brief_search, void_rungs, take_envelope, widen_envelope
   use levin_plan_reading, only: for_waveless, for_tame, for_unprobed, for_unknown
   use levin_plan_sampling, only: sampling, begin_sampling, list_nodes, store, judge
   use levin_plan_weights, only: height_nodes, take_heights, take_moments, bytes_of_weights
   use levin_problem, only: layout, answer, make_layout, method_auto
   use levin_resources, only: has_room
   implicit none (type, external)
   private
   public :: open_call, watch_operand, give_samples, give_heights, give_moments, close_call

   integer, parameter, public :: answered = 0, declined = 1, wants_samples = 2, wants_heights = 3, wants_moments = 4

   !> More panels than this, and f oscillates or is noisy.
   integer, parameter :: most_panels = 512
   integer(long), parameter :: most_bytes = 2_long**27  ! of weights
   !> Of a call: values of f, 32 MB; integrals; and integrals times panels, which bounds the time of one step.
   integer(long), parameter :: most_values = 2**22, most_integrals = 2**20, most_work = 2**26
   !> Values of |w| in one request.
   integer, parameter :: most_heights = 2**20

   type, public :: plan_call
      integer :: wants = declined
      real(wp), allocatable :: x(:)
      type(plan_mesh), allocatable :: draft
      type(sampling) :: f
      logical :: keeps_draft = .false.  !! it is complete, and worth keeping even if the call is declined
      logical :: is_watching = .false.  !! x ascends, and the operands of f at x are wanted
      integer, private :: label
      integer, private :: copies  !! of each node, that the caller evaluates
      logical, private :: may_refine, has_refined = .false., is_afresh = .false., can_watch
      type(inspection), private :: operands
      integer, allocatable, private :: order(:)  !! that sorted a watched request
      integer, allocatable, private :: asked(:)  !! the rungs or the panel of a request about w
      integer, allocatable, private :: rungs_left(:)  !! whose envelope is not known yet
   end type plan_call

contains

   subroutine open_call(self, kept, past, label, jobs, can_watch, is_needed)
      type(plan_call), intent(out) :: self
      type(plan_mesh), intent(in) :: kept
      type(history), intent(inout) :: past
      integer, intent(in) :: label  !! the same for calls whose f differ only in their numbers
      integer, intent(in) :: jobs  !! f will have a multiple of so many components, among which the jobs vary fastest
      logical, intent(in) :: can_watch  !! the caller can show the operands of f
      logical, intent(in), optional :: is_needed(:, :)  !! member, job; if not all are

      self%copies = jobs
      self%can_watch = can_watch
      self%f%stress = merge(for_unknown, for_unprobed, kept%settings%probe)
      self%may_refine = may_refine(past, label)
      self%label = label
      if (.not. allocated(kept%panels) .or. kept%settings%method /= method_auto) return
      if (.not. has_space(kept, jobs, size(kept%panels))) return
      if (present(is_needed)) self%f%found%is_needed = is_needed
      if (is_due_for_renewal(past, size(kept%panels))) then
         call note_renewal(past)
         call start_afresh(self, kept, .false.)
      else if (allocated(kept%envelope)) then
         call begin_sampling(self%f, kept, kept%settings%probe .and. .not. can_watch)
         call list_nodes(self%f, kept, self%x)
         self%wants = wants_samples
         if (self%can_watch) call begin_watch(self, kept%brief_order)
      else if (self%may_refine) then
         call start_afresh(self, kept, .false.)
      end if
   end subroutine open_call

   pure subroutine begin_watch(self, order)
      type(plan_call), intent(inout) :: self
      integer, intent(in) :: order(:)

      self%is_watching = .true.
      call begin_inspection(self%operands, size(order))
      self%order = order
      self%x = self%x(order)
   end subroutine begin_watch

   pure subroutine watch_operand(self, role, parts, rows, values)
      type(plan_call), intent(inout) :: self
      integer, intent(in) :: role, parts, rows  !! as in levin_plan_operands
      real(wp), intent(in) :: values(parts, size(self%x), rows)

      if (self%is_watching) call inspect(self%operands, role, self%x, values)
   end subroutine watch_operand

   pure logical function has_space(mesh, components, panels)
      type(plan_mesh), intent(in) :: mesh
      integer, intent(in) :: components, panels
      integer(long), parameter :: bytes_per_value = 48, bytes_per_integral = 128
      integer(long) :: values, integrals, bytes

      values = int(components, long)*(mesh%ladder%rungs + k*panels)
      integrals = int(components, long)*mesh%members
      bytes = panels*bytes_of_weights(mesh%members, mesh%parts)
      has_space = panels <= min(most_panels, mesh%settings%max_panels) .and. bytes <= most_bytes .and. components > 0 &
         .and. values <= most_values .and. integrals <= most_integrals .and. integrals*panels <= most_work
      if (has_space) has_space = has_room(1, bytes + bytes_per_value*values + bytes_per_integral*integrals)
   end function has_space

   !> With a blank draft.
   subroutine start_afresh(self, kept, thorough)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      logical, value :: thorough

      self%is_afresh = .true.
      self%keeps_draft = .false.
      self%has_refined = .true.
      self%wants = declined
      self%draft = plan_mesh(kept%settings, kept%members, kept%parts, kept%sign, kept%edges, kept%frequencies, &
         kept%ladder)
      call lay_blank_mesh(self%draft, thorough)
      if (.not. allocated(self%draft%panels)) return
      if (.not. has_space(self%draft, self%copies, size(self%draft%panels))) return
      allocate (self%draft%envelope(self%draft%ladder%rungs), self%draft%shares(kept%members), source=0.0_wp)
      self%rungs_left = void_rungs(self%draft)
      call borrow_weights(self%draft, kept)
      call begin_sampling(self%f, self%draft, kept%settings%probe)
      call ask_about_draft(self)
   end subroutine start_afresh

   !> For what the draft lacks before it can be judged.
   pure subroutine ask_about_draft(self)
      type(plan_call), intent(inout) :: self
      integer :: p

      if (.not. allocated(self%rungs_left)) allocate (self%rungs_left(0))
      self%wants = wants_heights
      if (size(self%rungs_left) > 0) then
         self%asked = self%rungs_left(:min(size(self%rungs_left), max(most_heights/self%draft%members, 1)))
         self%x = self%draft%ladder%x(self%asked)
         return
      end if
      do p = 1, size(self%draft%panels)
         if (allocated(self%draft%panels(p)%w%heights)) cycle
         self%asked = [p]
         self%x = height_nodes(self%draft%panels(p)%where%lower, self%draft%panels(p)%where%upper)
         return
      end do
      call list_nodes(self%f, self%draft, self%x)
      self%wants = wants_samples
      if (self%can_watch .and. .not. allocated(self%f%values)) call begin_watch(self, ascending_order(self%x))
   end subroutine ask_about_draft

   pure subroutine give_heights(self, moduli)
      type(plan_call), intent(inout) :: self
      real(wp), intent(in) :: moduli(:, :)  !! node, member
      logical :: is_sound

      if (size(self%rungs_left) > 0) then
         call take_envelope(self%draft, self%asked, moduli)
         self%rungs_left = self%rungs_left(size(self%asked) + 1:)
         if (size(self%rungs_left) == 0) call widen_envelope(self%draft%envelope)
         is_sound = .true.
      else
         associate (it => self%draft%panels(self%asked(1)))
            call take_heights(it%w, it%where%upper - it%where%lower, moduli, is_sound)
         end associate
      end if
      self%wants = declined
      if (is_sound) call ask_about_draft(self)
   end subroutine give_heights

   subroutine give_moments(self, kept, moments)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      type(answer), intent(in) :: moments(:, :)  !! degree, member
      logical :: is_sound

      call take_moments(self%draft%panels(self%asked(1))%w, kept%parts, moments, is_sound)
      self%wants = declined
      if (.not. is_sound) return
      if (is_weighted(self%draft)) then
         call decide(self, kept)
      else
         call ask_for_moments(self)
      end if
   end subroutine give_moments

   pure subroutine ask_for_moments(self)
      type(plan_call), intent(inout) :: self
      integer :: p

      p = findloc([(allocated(self%draft%panels(p)%w%moments), p=1, size(self%draft%panels))], .false., 1)
      self%asked = [p]
      self%x = [self%draft%panels(p)%where%lower, self%draft%panels(p)%where%upper]
      self%wants = wants_moments
   end subroutine ask_for_moments

   subroutine give_samples(self, kept, values, is_watched)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      real(wp), intent(in), contiguous :: values(:, :, :)  !! real and perhaps imaginary part, node, component
      logical, intent(in) :: is_watched  !! f is made of sums, products and the operations whose operands were shown
      type(layout) :: columns
      integer :: places(size(values, 2)), j

      self%wants = declined
      if (.not. has_space(kept, size(values, 3), size(self%f%is_sampled))) return
      columns = make_layout(size(values, 3), size(values, 1) == 2, 0, .false.)
      if (.not. allocated(self%f%columns)) self%f%columns = columns
      if (columns%components /= self%f%columns%components .or. columns%columns /= self%f%columns%columns) return
      self%copies = columns%components
      places = [(j, j=1, size(places))]
      if (self%is_watching) places(self%order) = [(j, j=1, size(places))]
      call store(self%f, values, places)
      if (self%is_watching) then
         call end_watch(self, kept, is_watched)
      else
         call decide(self, kept)
      end if
   end subroutine give_samples

   !> A feature that the operands point to is resolved before anything is judged, whether or not f shows it.
   subroutine end_watch(self, kept, is_complete)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      logical, intent(in) :: is_complete
      logical, allocatable :: wanted(:)

      self%is_watching = .false.
      self%f%is_tame = self%operands%is_tame .and. is_complete
      self%f%stress = merge(for_unknown, for_unprobed, kept%settings%probe)
      if (self%f%is_tame) self%f%stress = merge(for_tame, for_waveless, self%operands%has_waves)
      if (kept%settings%probe .and. any(self%operands%is_spot)) then
         if (allocated(self%draft)) then
            wanted = places_holding(self%draft, pack(self%x, self%operands%is_spot))
         else
            wanted = places_holding(kept, pack(self%x, self%operands%is_spot))
         end if
         if (any(wanted)) then
            if (self%may_refine) call refine(self, kept, wanted, .true.)
            return
         end if
      end if
      call decide(self, kept)
   end subroutine end_watch

   pure subroutine search_fully(self, kept)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept

      if (allocated(self%draft)) then
         call choose_probes(self%f%probed, self%draft, .true.)
         call list_nodes(self%f, self%draft, self%x)
      else
         call choose_probes(self%f%probed, kept, .true.)
         call list_nodes(self%f, kept, self%x)
      end if
      self%wants = wants_samples
   end subroutine search_fully

   !> With all samples and heights at hand.
   subroutine decide(self, kept)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      logical :: is_brief, is_lost, needs_thorough, fits

      is_brief = kept%settings%probe .and. .not. self%f%probed%is_full
      if (is_brief .and. .not. self%f%is_tame) then
         call search_fully(self, kept)
         return
      end if
      if (allocated(self%draft)) then
         call judge(self%f, self%draft, is_lost, needs_thorough)
         self%keeps_draft = is_weighted(self%draft)
      else
         call judge(self%f, kept, is_lost, needs_thorough)
      end if
      fits = .not. (is_lost .or. needs_thorough)
      if (fits) fits = .not. any(self%f%found%wanted)

      self%wants = declined
      if (fits) then
         self%wants = answered
         if (.not. allocated(self%draft)) return
         if (.not. is_weighted(self%draft)) call ask_for_moments(self)
      else if (is_brief) then
         call search_fully(self, kept)
      else if (self%may_refine .and. needs_thorough) then
         call start_afresh(self, kept, .true.)
      else if (self%may_refine .and. .not. is_lost) then
         call refine(self, kept, [self%f%found%wanted], .false.)
      end if
   end subroutine decide

   subroutine refine(self, kept, wanted, watches_again)
      type(plan_call), intent(inout) :: self
      type(plan_mesh), intent(in) :: kept
      logical, intent(in) :: wanted(:)  !! the left void, the panels, the right void
      logical, intent(in) :: watches_again  !! which takes all the nodes in one request
      integer, allocatable :: sources(:)

      self%has_refined = .true.
      if (.not. has_space(kept, self%copies, size(self%f%is_sampled) + count(wanted))) then
         ! The room may be taken by panels that only earlier functions needed.
         if (.not. self%is_afresh) call start_afresh(self, kept, kept%ladder%thorough)
         return
      end if
      if (.not. allocated(self%draft)) then
         self%draft = kept
         deallocate (self%draft%brief_rungs, self%draft%brief_order, self%draft%brief_envelope)
      end if
      if (.not. can_cut(self%draft, wanted)) return
      self%keeps_draft = .false.
      call cut_mesh(self%draft, wanted, sources)
      call borrow_weights(self%draft, kept)
      if (watches_again) then
         call begin_sampling(self%f, self%draft, .false.)
      else
         self%f%values = self%f%values(:, :, max(sources, 1))
         self%f%is_sampled = sources > 0
         if (.not. self%f%probed%is_full) call choose_probes(self%f%probed, self%draft, .false.)
      end if
      call ask_about_draft(self)
   end subroutine refine

   !> Leaves the draft only if it is fit to keep. A call may be closed at any time.
   pure subroutine close_call(self, past)
      type(plan_call), intent(inout) :: self
      type(history), intent(inout) :: past

      call note_outcome(past, self%label, self%wants == answered, self%has_refined)
      if (.not. allocated(self%draft)) return
      if (self%keeps_draft .and. self%wants <= declined) then
         call prepare_brief_search(self%draft)
      else
         deallocate (self%draft)
      end if
   end subroutine close_call
end module levin_plan
