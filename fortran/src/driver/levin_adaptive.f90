!> The default method as a state machine: a family of integrals of one f over one range, solved one after another
!> from shared samples. The members differ in their factors' scales and orders; levin_family takes those it can.
module levin_adaptive
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k
   use levin_floats, only: is_finite, sort, ulp
   use levin_ladder, only: build_ladder
   use levin_mesh, only: needs_sample
   use levin_open_ends, only: lay_first_mesh, open_singular_ends, deepen_ends
   use levin_oscillator, only: factor, largest_value, is_real
   use levin_problem, only: layout, answer
   use levin_reading, only: read_survey
   use levin_refinement, only: judge_panels, retire_samples, weigh_panels, split_heavy_panels
   use levin_digest, only: digest
   use levin_extent, only: place_nodes
   use levin_samples, only: clear_samples, find_sample, add_sample
   use levin_state, only: state
   use levin_status, only: levin_outside_domain
   use levin_family, only: sweep, choose_member, follow_member, advance_sweep
   use levin_tally, only: verdict_on
   use levin_vector, only: best_vector_unit
   use levin_witness, only: witness_nodes, hear_witnesses
   implicit none (type, external)
   private
   public :: start_adaptive, advance_adaptive

   !> Each anchor costs some 500 probes. More points than this are plain break points until they prove singular.
   integer, parameter :: most_probed_points = 256, most_anchors = 2048
   !> Panels times columns in one request, and in the store of shared samples: about 1.5 MB and 30 MB.
   integer, parameter :: largest_request = 8192, largest_store = 60000
   integer, parameter :: most_restarts = 8

   type, extends(state), public :: adaptive_run
      integer :: node_count = 0  !! nodes requested; 0 once finished
      real(wp), allocatable :: x(:)
      type(factor), allocatable :: members(:, :)  !! factor, member; not allocated for a single integral
      type(answer), allocatable :: answers(:, :)  !! component, member
      integer :: member = 1
      type(sweep), allocatable, private :: sweep  !! for a family
      logical, private :: surveying
      integer, private :: restarts = 0
      integer, private :: first_requested, last_requested  !! the panels to look through for the request's owners
      integer, private :: awaited = 0  !! samples still to come in this round; a large round takes several requests
   end type adaptive_run

contains

   !> Needs self%settings, self%w and, for a family, self%members.
   subroutine start_adaptive(self, lower, upper, points, seams)
      type(adaptive_run), intent(inout) :: self
      real(wp), intent(in) :: lower, upper  !! lower < upper
      real(wp), intent(in) :: points(:)  !! where the integrand may be singular, in any order
      real(wp), intent(in) :: seams(:)  !! where it may jump, ascending

      self%simd = best_vector_unit()
      if (lower < 0 .and. upper > 0) then
         self%edges = [lower, 0.0_wp, upper]
      else
         self%edges = [lower, upper]
      end if
      if (size(seams) > 0) self%seams = seams
      if (size(points) > most_probed_points) then
         self%seams = [seams, points]
         call sort(self%seams)
      else if (size(points) > 0) then
         call add_anchors(self, points)
      end if
      call begin_survey(self, .false.)
   end subroutine start_adaptive

   pure subroutine add_anchors(self, points)
      type(adaptive_run), intent(inout) :: self
      real(wp), intent(in) :: points(:)
      real(wp), allocatable :: edges(:)

      associate (first => self%edges(1), last => self%edges(size(self%edges)))
         allocate (edges, source=[self%edges, pack(points, points > first .and. points < last)])
      end associate
      call sort(edges)
      self%edges = pack(edges, [.true., edges(2:) > edges(:size(edges) - 1)])
   end subroutine add_anchors

   !> The first panels are asked for along with the probes: for most integrals that is the only round.
   pure subroutine begin_survey(self, thorough)
      type(adaptive_run), intent(inout) :: self
      logical, intent(in) :: thorough

      call build_ladder(self%found%ladder, self%edges, self%settings%probe, thorough)
      call clear_samples(self%samples, allocated(self%members))
      call lay_first_mesh(self%state)
      self%surveying = .true.
      self%found%witnesses%hearings = 0
      call begin_round(self)
      call request(self, self%found%ladder%count)
      self%x(:self%found%ladder%count) = self%found%ladder%x(:self%found%ladder%count)
   end subroutine begin_survey

   !> Gives the panels the samples that are in store, and counts the panels left without.
   pure subroutine begin_round(self)
      type(adaptive_run), intent(inout) :: self
      integer :: id

      self%awaited = 0
      self%last_requested = 0
      do id = 1, self%net%count
         associate (it => self%net%panels(id))
            if (.not. needs_sample(it)) cycle
            it%sample = find_sample(self%samples, it%where)
            if (it%sample == 0) self%awaited = self%awaited + 1
         end associate
      end do
   end subroutine begin_round

   !> Asks for the nodes of the round's next panels, after `reserved` other nodes.
   pure subroutine request(self, reserved)
      type(adaptive_run), intent(inout) :: self
      integer, intent(in) :: reserved
      integer :: id, wanted

      wanted = 0
      self%first_requested = self%last_requested + 1
      do id = self%first_requested, self%net%count
         if (wanted == self%awaited .or. wanted*self%found%layout%columns >= largest_request) exit
         if (.not. needs_sample(self%net%panels(id))) cycle
         self%last_requested = id
         wanted = wanted + 1
      end do

      self%node_count = reserved + k*wanted
      if (allocated(self%x)) then
         if (size(self%x) < self%node_count) deallocate (self%x)
      end if
      if (.not. allocated(self%x)) allocate (self%x(self%node_count))
      wanted = reserved
      do id = self%first_requested, self%last_requested
         if (.not. needs_sample(self%net%panels(id))) cycle
         call place_nodes(self%net%panels(id)%where, self%x(wanted + 1:wanted + k))
         wanted = wanted + k
      end do
   end subroutine request

   !> Takes the values at the requested nodes, and works on until it needs more or has all the answers.
   subroutine advance_adaptive(self, columns, values)
      type(adaptive_run), intent(inout) :: self
      type(layout), intent(in) :: columns  !! the same in every round
      real(wp), allocatable, intent(inout) :: values(:, :)  !! node, column; may be taken away

      if (self%surveying) then
         call take_probes(self, columns, values)
         if (self%surveying) return
         if (self%found%too_short .and. .not. self%found%ladder%thorough) then
            call begin_survey(self, .true.)
            return
         end if
         if (allocated(self%ends)) deallocate (self%ends)
         allocate (self%ends(2, self%found%ladder%gaps, columns%components))
         if (.not. allocated(self%totals)) then
            allocate (self%totals(columns%components), self%answers(columns%components, member_count(self)))
            if (allocated(self%members)) then
               allocate (self%sweep)
               call choose_member(self%sweep, self%state, self%members, self%member)
            end if
         end if
         call take_samples(self, self%found%values, self%found%ladder%count)
         call begin_member(self)
         self%awaited = 0  ! the mesh has changed, so a new round must count it
      else
         call take_samples(self, values, 0)
         if (self%awaited > 0 .and. .not. self%samples%shared) then
            call retire_samples(self%state, self%first_requested, self%last_requested)
         end if
      end if
      call work(self)
   end subroutine advance_adaptive

   !> The survey goes on for as long as its reading calls for witnesses.
   pure subroutine take_probes(self, columns, values)
      type(adaptive_run), intent(inout) :: self
      type(layout), intent(in) :: columns
      real(wp), allocatable, intent(inout) :: values(:, :)

      associate (witnesses => self%found%witnesses)
         if (witnesses%count > witnesses%heard) then
            call hear_witnesses(witnesses, self%simd, values)
            ! The first reading moved the ladder's limits.
            call build_ladder(self%found%ladder, self%edges, self%settings%probe, self%found%ladder%thorough)
         else
            self%found%layout = columns
            call move_alloc(values, self%found%values)
         end if
         call read_survey(self%found, self%simd)
         self%surveying = witnesses%count > witnesses%heard
         if (.not. self%surveying) return
         self%x = witness_nodes(witnesses)
         self%node_count = size(self%x)
      end associate
   end subroutine take_probes

   pure integer function member_count(self)
      type(adaptive_run), intent(in) :: self
      member_count = 1
      if (allocated(self%members)) member_count = size(self%members, 2)
   end function member_count

   pure subroutine take_samples(self, values, reserved)
      type(adaptive_run), intent(inout) :: self
      real(wp), intent(in), contiguous :: values(:, :)
      integer, intent(in) :: reserved
      integer :: id, taken

      taken = reserved
      do id = self%first_requested, self%last_requested
         associate (it => self%net%panels(id))
            if (.not. needs_sample(it)) cycle
            call add_sample(self%samples, it%where, size(values, 2), self%awaited, it%sample)
            self%awaited = self%awaited - 1
            call digest(self%samples%profiles(:, it%sample), self%simd, self%found, it%where, values, taken + 1)
         end associate
         taken = taken + k
      end do
   end subroutine take_samples

   pure subroutine begin_member(self)
      type(adaptive_run), intent(inout) :: self

      if (allocated(self%members)) self%w%factors(:) = self%members(:, self%member)
      self%real_w = is_real(self%w, self%found%layout%complex_g)
      self%bound = largest_value(self%w, self%found%layout%complex_g)
      call open_singular_ends(self%state)
   end subroutine begin_member

   subroutine work(self)
      type(adaptive_run), intent(inout) :: self
      real(wp) :: outside_at
      logical :: changed, look_further, finished
      integer :: c

      do
         if (self%awaited == 0) call begin_round(self)
         call request(self, 0)
         if (self%node_count > 0) return
         if (is_piloting(self)) then
            call advance_sweep(self%sweep, self%state, self%members, self%answers)
            if (is_piloting(self)) cycle
            call begin_next_member(self, finished)
            if (finished) return
            cycle
         end if

         call judge_panels(self%state, outside_at)
         if (is_finite(outside_at)) then
            self%answers(:, self%member) = answer(0, infinity, levin_outside_domain, outside_at)
         else
            call refine_mesh(self, changed, look_further)
            if (allocated(self%poles)) then
               if (any(self%poles%height == infinity) .or. .not. changed) call adopt_poles(self)
               if (self%surveying) return
            end if
            if (look_further) then
               call begin_survey(self, .true.)
               return
            end if
            if (changed) cycle
            do c = 1, size(self%totals)
               self%answers(c, self%member) = verdict_on(self%totals(c), self%settings)
            end do
         end if

         if (.not. allocated(self%sweep)) return
         call follow_member(self%sweep, self%state, self%answers(:, self%member))
         if (is_piloting(self)) cycle
         call begin_next_member(self, finished)
         if (finished) return
      end do
   end subroutine work

   pure logical function is_piloting(self)
      type(adaptive_run), intent(in) :: self

      is_piloting = allocated(self%sweep)
      if (is_piloting) is_piloting = self%sweep%piloting
   end function is_piloting

   subroutine begin_next_member(self, finished)
      type(adaptive_run), intent(inout) :: self
      logical, intent(out) :: finished
      integer :: next

      call choose_member(self%sweep, self%state, self%members, next)
      finished = next == 0
      if (finished) return
      self%member = next
      if (self%samples%count*self%found%layout%columns > largest_store) call clear_samples(self%samples, .true.)
      call lay_first_mesh(self%state)
      call begin_member(self)
   end subroutine begin_next_member

   subroutine refine_mesh(self, changed, look_further)
      type(adaptive_run), intent(inout) :: self
      logical, intent(out) :: changed, look_further
      real(wp), allocatable :: weights(:)
      integer, allocatable :: neediest(:)
      logical :: deepened

      allocate (weights(self%net%count), neediest(self%net%count))
      call weigh_panels(self%state, weights, neediest)
      call deepen_ends(self%state, deepened, look_further)
      changed = .false.
      if (.not. look_further) call split_heavy_panels(self%state, weights, neediest, changed)
      changed = changed .or. deepened
   end subroutine refine_mesh

   !> Starts again with the singular points that the mesh ran into as anchors, the highest of each cluster.
   pure subroutine adopt_poles(self)
      type(adaptive_run), intent(inout) :: self
      real(wp), parameter :: cluster_doubles = 2.0_wp**20  ! a gap needs this much room for its cells
      integer :: known, highest

      known = size(self%edges)
      do while (self%restarts < most_restarts .and. size(self%edges) < most_anchors)
         highest = maxloc(self%poles%height, 1)
         associate (it => self%poles(highest))
            if (it%height < 0) exit
            if (all(abs(self%edges - it%x) > cluster_doubles*ulp(it%x))) call add_anchors(self, [it%x])
            it%height = -1
         end associate
      end do
      deallocate (self%poles)
      if (size(self%edges) == known) return
      self%restarts = self%restarts + 1
      self%settings%probe = .true.
      call begin_survey(self, self%found%ladder%thorough)
   end subroutine adopt_poles
end module levin_adaptive
