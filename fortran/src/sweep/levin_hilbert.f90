!> A Hilbert transform: members that differ only in their poles, all solved from one mesh and its tree.
!>
!> A leader, with a pole of its own, finds the ends and the features of f. The mesh is then judged without any pole,
!> and cut wherever a member suffers from its errors. A member that this cannot serve is left to the general path.
module levin_hilbert
   use levin_kinds, only: wp, eps, infinity
   use levin_cauchy_tree, only: cauchy_tree, view, grow_tree, view_from, add_view, note_demand, demands_on_leaves, &
      size_kinds, of_mass, of_reducible, of_floor, of_noise
   use levin_cut_plan, only: x_at
   use levin_floats, only: is_finite, magnitude, rough_size
   use levin_fractions, only: split_off_poles, partial_fractions, times_pole
   use levin_hilbert_ends, only: carried_end, read_ends, add_rest
   use levin_hilbert_leaves, only: leaf_facts, make_leaves, is_on_jump, as_complex
   use levin_judging, only: judge_panels
   use levin_mesh, only: split_panel
   use levin_oscillator, only: factor, oscillator, is_pole, is_real
   use levin_problem, only: options, answer
   use levin_refinement, only: split_heavy_panels
   use levin_state, only: state, secure_memory
   use levin_status, only: levin_success, levin_roundoff
   use levin_sweep_pilot, only: set_oscillator
   use levin_verdict, only: tally, set_target, verdict_on, tolerance, is_out_of_reach
   implicit none (type, external)
   private
   public :: start_hilbert, follow_hilbert_leader, advance_hilbert

   !> The leader and the tree cost about as much as two members.
   integer, parameter :: fewest_members = 3
   !> So many members, spread evenly, shape the mesh before all are tried.
   integer, parameter :: scouts = 64
   !> A member on the general path costs about as much as this many panels here.
   integer, parameter :: panels_per_member = 16, least_budget = 256
   !> Panels times columns: with their leaves and branches they take about 200 MB.
   integer, parameter :: most_profiles = 150000
   !> Waves are cut into pieces that turn this far, which one series resolves.
   real(wp), parameter :: resolved_radians = 6
   !> Passing charges up the tree and adding them up costs this many roundings of the integrand's size.
   real(wp), parameter :: tree_roundings = 2

   type, public :: hilbert
      logical :: is_leading = .false., is_sharing = .false.
      logical, allocatable :: solved(:)
      type(oscillator), private :: rational, common
      real(wp), private :: leader
      type(answer), allocatable, private :: lead(:)
      type(carried_end), allocatable, private :: leaders_ends(:), ends(:)
      type(cauchy_tree), private :: tree
      type(leaf_facts), private :: facts
      logical, allocatable, private :: is_open(:)
      logical, private :: has_tree = .false., has_demand = .false.
      integer, private :: stride, next, budget
   end type hilbert

   !> One member's integrals, by component.
   type :: member_sums
      complex(wp), allocatable :: integrals(:)
      real(wp), allocatable :: sizes(:, :), at_ends(:), misfits(:)
      real(wp), allocatable :: weights(:), columns(:), bounds(:)
      complex(wp), allocatable :: residues(:)
      type(view), allocatable :: views(:)  !! from each factor
   end type member_sums

contains

   !> Leaves self unallocated unless the members suit. Then `run` has the leader's oscillator.
   subroutine start_hilbert(self, run, members)
      type(hilbert), allocatable, intent(out) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)

      if (size(members, 2) < fewest_members .or. .not. any(is_pole(members(:, 1)))) return
      allocate (self)
      call split_off_poles(run%w, members, self%rational, self%common)
      self%leader = leading_pole(run%edges([1, size(run%edges)]), pack(members%scale, is_pole(members)))
      if (.not. (allocated(self%common%factors) .and. is_finite(self%leader))) then
         deallocate (self)
         return
      end if
      allocate (self%solved(size(members, 2)), source=.false.)
      self%is_leading = .true.
      call set_oscillator(run, times_pole(self%common, self%leader))
   end subroutine start_hilbert

   !> Outside the range if there is an outside, and so far out that cells towards infinity must pass all the poles.
   pure real(wp) function leading_pole(limits, poles) result(pole)
      real(wp), intent(in) :: limits(2), poles(:)
      real(wp), parameter :: odd_share = 1.1180339887498949_wp  ! no feature of f is expected there
      real(wp) :: anchor, distance

      anchor = merge(limits(1), merge(limits(2), 0.0_wp, is_finite(limits(2))), is_finite(limits(1)))
      distance = merge(limits(2) - limits(1), maxval(abs(poles - anchor)), all(is_finite(limits)))
      if (distance == 0) distance = max(abs(anchor), 1.0_wp)
      pole = anchor + merge(-odd_share, odd_share, is_finite(limits(1)))*distance
   end function leading_pole

   subroutine follow_hilbert_leader(self, run, lead)
      type(hilbert), intent(inout) :: self
      type(state), intent(inout) :: run
      type(answer), intent(in) :: lead(:)
      integer :: id

      self%is_leading = .false.
      if (any(lead%status /= levin_success .and. lead%status /= levin_roundoff) .or. allocated(run%patches)) return
      call read_ends(run, self%leader, self%leaders_ends, self%is_sharing)
      if (.not. self%is_sharing) return
      self%lead = lead
      self%is_open = .not. self%solved
      self%stride = max(size(self%solved)/scouts, 1)
      self%budget = min(run%settings%max_panels, most_profiles/run%found%layout%columns, &
         2*run%net%count + least_budget + panels_per_member*min(size(self%solved), most_profiles))
      call set_oscillator(run, self%common)
      run%real_w = is_real(run%w, run%found%layout%complex_g)
      do id = 1, run%net%count
         associate (it => run%net%panels(id))
            if (it%void) cycle
            ! What its pieces are compared with loses the leader's pole; its peaks never had it.
            it%density = it%density*minval(abs([it%where%lower, it%where%upper] - self%leader))
            it%stalls = max(it%stalls - 1, 0)
            it%judged = .false.
         end associate
      end do
   end subroutine follow_hilbert_leader

   !> One round on sampled panels, or as much of it as the effort allows.
   subroutine advance_hilbert(self, run, members, effort, answers)
      type(hilbert), intent(inout) :: self
      type(state), intent(inout) :: run
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)  !! component, member
      logical :: has_new_end
      integer :: voids

      if (.not. self%has_tree) then
         call judge_panels(run, effort)
         if (effort <= 0) return
         associate (panels => run%net%panels(:run%net%count))
            self%is_sharing = all(panels%void .or. (panels%facts%finite .and. panels%facts%outside == 0)) &
               .and. .not. all(panels%void) .and. run%net%count <= self%budget
         end associate
         if (.not. self%is_sharing) return
         self%ends = self%leaders_ends
         call make_leaves(run, self%ends, self%tree%leaves, self%facts)
         call grow_tree(self%tree)
         effort = effort - run%net%count*run%found%layout%f_columns
         self%has_tree = .true.
         self%has_demand = .false.
         self%next = 1
      end if
      call try_members(self, run%settings, run%edges([1, size(run%edges)]), members, effort, answers)
      if (self%next <= size(members, 2)) return
      self%is_sharing = .false.
      voids = count(run%net%panels(:run%net%count)%void)
      if (self%has_demand) call meet_demands(self, run, self%is_sharing)
      ! Only the leader's ends have a rest.
      has_new_end = allocated(run%poles) .or. count(run%net%panels(:run%net%count)%void) > voids
      if (allocated(run%poles)) deallocate (run%poles)
      self%is_sharing = self%is_sharing .and. .not. has_new_end
      self%has_tree = .not. self%is_sharing
      if (self%is_sharing .or. self%stride == 1) return
      self%is_sharing = .not. (has_new_end .or. run%out_of_memory)
      self%stride = 1
      self%next = 1
   end subroutine advance_hilbert

   pure subroutine try_members(self, settings, limits, members, effort, answers)
      type(hilbert), intent(inout) :: self
      type(options), intent(in) :: settings
      real(wp), intent(in) :: limits(2)
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:, :)
      integer, parameter :: branches_per_effort = 16
      type(member_sums) :: sums
      integer :: m

      associate (n => size(answers, 1), factors => size(members, 1))
         allocate (sums%integrals(n), sums%sizes(size_kinds, n), sums%at_ends(n), sums%misfits(n), sums%weights(n), &
            sums%columns(size(self%tree%leaves(1)%series, 2)), sums%residues(factors), sums%bounds(factors), &
            sums%views(factors))
      end associate
      do while (self%next <= size(members, 2) .and. effort > 0)
         m = self%next
         self%next = m + self%stride
         if (.not. self%is_open(m)) cycle
         call add_up_member(self, limits, members(:, m), sums)
         call judge_member(self, settings, sums, m, answers(:, m))
         effort = effort - size(sums%columns)*(1 + sum(sums%views%count)/branches_per_effort)
      end do
   end subroutine try_members

   pure subroutine add_up_member(self, limits, factors, sums)
      type(hilbert), intent(in) :: self
      real(wp), intent(in) :: limits(2)
      type(factor), intent(in) :: factors(:)
      type(member_sums), intent(inout) :: sums
      integer :: j, n

      sums%integrals = 0
      sums%sizes = 0
      sums%at_ends = 0
      sums%misfits = 0
      call partial_fractions(self%rational, factors, sums%residues, sums%bounds)
      do j = 1, size(factors)
         sums%views(j)%count = 0
         if (sums%bounds(j) == 0) cycle
         associate (pole => factors(j)%scale, residue => sums%residues(j))
            if (any(pole == limits) .or. factors(j)%scale_low /= 0 .or. is_on_jump(self%facts, pole)) then
               sums%misfits = infinity
               cycle
            end if
            call view_from(self%tree, pole, sums%views(j), sums%columns)
            call add_view(self%tree, sums%views(j), sums%bounds(j), sums%sizes)
            sums%integrals = sums%integrals + residue*as_complex(sums%columns, size(sums%integrals))
            do n = 1, size(self%ends)
               call add_rest(self%ends(n), pole, residue, sums%bounds(j), sums%integrals, sums%at_ends, sums%misfits)
            end do
         end associate
      end do
   end subroutine add_up_member

   !> Solves the member, gives it up, or notes what it needs of the mesh.
   pure subroutine judge_member(self, settings, sums, member, answers)
      type(hilbert), intent(inout) :: self
      type(options), intent(in) :: settings
      type(member_sums), intent(inout) :: sums
      integer, intent(in) :: member
      type(answer), intent(inout) :: answers(:)
      type(tally) :: total
      logical :: is_good, is_hopeless
      integer :: c, j

      is_good = .true.
      is_hopeless = .false.
      do c = 1, size(answers)
         total = tally(sums%integrals(c), size=sums%sizes(of_mass, c))
         total%reducible%total = sums%sizes(of_reducible, c) + sums%misfits(c)
         total%floor%total = sums%sizes(of_floor, c) + eps*(tree_roundings*total%size + rough_size(total%integral))
         total%noise%total = sums%sizes(of_noise, c)
         total%ends%total = sums%at_ends(c)
         total%floor%at = sums%views(maxloc(sums%bounds, 1))%pole
         total%noise%at = total%floor%at
         call set_target(total, settings)
         answers(c) = verdict_on(total, settings)
         is_hopeless = is_hopeless .or. .not. (2*sums%misfits(c) <= total%target .and. is_finite(total%floor%total))
         sums%weights(c) = merge(2/total%target, 0.0_wp, total%reducible%total > total%target)
         call share_leaders_doubt(answers(c), self%lead(c), settings)
         is_good = is_good .and. stands(self, settings, answers(c))
      end do
      self%solved(member) = is_good .and. .not. (is_hopeless .or. any(sums%weights > 0))
      self%is_open(member) = any(sums%weights > 0) .and. .not. is_hopeless
      if (.not. self%is_open(member)) return
      self%has_demand = .true.
      do j = 1, size(sums%views)
         call note_demand(self%tree, sums%views(j), sums%bounds(j)*sums%weights)
      end do
   end subroutine judge_member

   !> If f left the leader few digits, only the tolerance can vouch for a member.
   pure subroutine share_leaders_doubt(it, lead, settings)
      type(answer), intent(inout) :: it
      type(answer), intent(in) :: lead
      type(options), intent(in) :: settings

      if (lead%status == levin_success .or. it%error <= tolerance(settings, magnitude(it%integral))) return
      if (it%status == levin_success) it%status = levin_roundoff
      it%trouble_at = lead%trouble_at
   end subroutine share_leaders_doubt

   !> Whether the general path would do no better.
   pure logical function stands(self, settings, it)
      type(hilbert), intent(in) :: self
      type(options), intent(in) :: settings
      type(answer), intent(in) :: it

      if (any(sum(self%rational%powers, 1) > 1)) then
         ! Partial fractions cancel where the poles of a product are close.
         stands = it%status == levin_success .and. it%error <= tolerance(settings, magnitude(it%integral))
      else
         stands = it%status == levin_success .or. (it%status == levin_roundoff .and. is_out_of_reach(it, settings))
      end if
   end function stands

   subroutine meet_demands(self, run, changed)
      type(hilbert), intent(inout) :: self
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      real(wp) :: on_leaves(size(self%tree%leaves)), pieces(size(self%tree%leaves)), weights(run%net%count)
      integer :: of_leaves(size(self%tree%leaves)), neediest(run%net%count), n, i

      call demands_on_leaves(self%tree, on_leaves, of_leaves)
      pieces = merge(aint(self%facts%spans/resolved_radians), 0.0_wp, on_leaves*size(pieces) > 1)
      changed = .false.
      if (run%net%count + sum(pieces) > self%budget) return
      if (all(pieces == 0)) then
         weights = 0
         neediest = 1
         weights(self%facts%places) = on_leaves
         neediest(self%facts%places) = of_leaves
         call split_heavy_panels(run, weights, neediest, changed)
         return
      end if
      call secure_memory(run, run%net%count + int(sum(pieces)))
      changed = .not. run%out_of_memory
      do n = 1, merge(size(pieces), 0, changed)
         if (pieces(n) == 0) cycle
         associate (id => run%net%order(self%facts%places(n)))
            call split_panel(run%net, id, x_at(run%net%panels(id)%where, &
               [(2*i/(pieces(n) + 1) - 1, i=1, int(pieces(n)))]), [.false., .false.])
         end associate
      end do
   end subroutine meet_demands
end module levin_hilbert
