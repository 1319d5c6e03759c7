!> Looks at a mesh that meets its tolerance for signs of what no error estimate shows.
!>
!> A break is a jump or a kink, and shows as a deep dip in the panels' widths. Breaks that come in close pairs are
!> pulses, and others like them may lie between the nodes of the wider panels. A pole under a factor that has all but
!> died leaves no error to speak of, but f still changes sign there in a way that a zero does not.
module levin_second_look
   use levin_kinds, only: wp
   use levin_cells, only: reach_of
   use levin_chebyshev, only: k, middle, node
   use levin_cut_plan, only: cut_plan, start_plan, add_all, tidy, cut_evenly, x_at
   use levin_floats, only: is_finite, sort
   use levin_ladder, only: distance_to
   use levin_mesh, only: mesh, panel, split_panel, place_of
   use levin_open_ends, only: lay_cells
   use levin_samples, only: release_sample
   use levin_short_ends, only: aimed_share
   use levin_state, only: state, has_poles, secure_memory
   implicit none (type, external)
   private
   public :: look_again

   !> The two dips of a pulse take at least this many panels.
   integer, parameter :: fewest_panels = 12
   !> No two nodes are as much as a pulse apart on a panel that is this many pulses wide.
   real(wp), parameter :: pulses_per_panel = 12

contains

   !> Splits the panels that may hide something. Needs the mesh to be sorted and judged.
   pure subroutine look_again(self, changed)
      type(state), intent(inout) :: self
      logical, intent(out) :: changed
      integer :: known

      changed = .false.
      ! Seams make dips of their own, and noise changes sign at random.
      if (self%noisy .or. size(self%seams) > 0) return
      known = self%net%count
      if (known >= fewest_panels) call look_for_pulses(self, breaks_of(self%net))
      if (.not. (self%settings%principal .or. has_poles(self))) call bracket_faint_poles(self, known)
      changed = self%net%count > known
   end subroutine look_again

   !> Ascending.
   pure function breaks_of(net) result(breaks)
      type(mesh), intent(in) :: net
      real(wp), allocatable :: breaks(:)
      real(wp), parameter :: depth = 256  ! of a dip on both sides; the cuts around a break are less uneven than this
      real(wp) :: found(net%count), widths(0:net%count + 1), extreme
      integer :: place, n
      logical :: in_dip

      widths = 0
      do place = 1, net%count
         associate (it => net%panels(net%order(place)))
            if (.not. it%void) widths(place) = it%where%upper - it%where%lower
         end associate
      end do
      n = 0
      extreme = 0  ! the widest panel since the last dip, or the narrowest in this one
      in_dip = .false.
      do place = 1, net%count
         associate (width => widths(place))
            ! A break is closed in on by degrees; the sliver of a trial for noise is cut at once.
            if (width == 0 .or. depth*width < min(widths(place - 1), widths(place + 1))) cycle
            if (merge(width > depth*extreme, depth*width < extreme, in_dip)) then
               in_dip = .not. in_dip
               if (in_dip) n = n + 1
            else if (in_dip .neqv. width < extreme) then
               cycle
            end if
            extreme = width
         end associate
         if (in_dip) found(n) = net%panels(net%order(place))%where%lower
      end do
      breaks = found(:n)
   end function breaks_of

   !> The width of the narrower pulses, or 0 if there are not two.
   pure real(wp) function pulse_width(breaks) result(width)
      real(wp), intent(in) :: breaks(:)
      real(wp), parameter :: lull = 3  ! times as long as a pulse, on one side of it at least
      integer, parameter :: strays = 10  ! one in this many may be narrower, as among breaks at random places
      real(wp) :: distances(0:size(breaks))
      real(wp), allocatable :: pulses(:)

      associate (n => size(breaks) - 1)
         distances = [0.0_wp, breaks(2:) - breaks(:n), 0.0_wp]
         pulses = pack(distances(1:n), lull*distances(1:n) < max(distances(:n - 1), distances(2:)))
      end associate
      width = 0
      if (size(pulses) < 2) return
      call sort(pulses)
      width = pulses(2 + size(pulses)/strays)
   end function pulse_width

   !> Others are looked for around a train of pulses, and around a lone one that a probe met by luck.
   pure subroutine look_for_pulses(self, breaks)
      type(state), intent(inout) :: self
      real(wp), intent(in) :: breaks(:)
      real(wp), parameter :: train_reach = 2  ! times the train's length, to either side
      real(wp), parameter :: lone_reach = 512  ! times the pulse's width; combing that costs as much as its two jumps
      real(wp), parameter :: probe_step = 1.0_wp/32  ! of the distance from the nearest anchor
      integer, parameter :: most_lone_breaks = 4  ! a trapezoid's; more with no lull between them are no pulse
      real(wp) :: width
      integer :: known, n, j

      n = size(breaks)
      if (n < 2) return
      known = self%net%count
      j = minloc(breaks(2:) - breaks(:n - 1), 1)
      width = pulse_width(breaks)
      if (width > 0) then
         call comb(self, width, breaks([1, n]) + [-train_reach, train_reach]*(breaks(n) - breaks(1)))
         ! A few pulses far apart leave too much between them, until their neighbours have been found.
         if (self%net%count == known) call comb(self, width, breaks(j) + [-lone_reach, lone_reach]*width)
         if (self%net%count == known) call follow_pulses(self, 1, 1)
         if (self%net%count == known) call follow_pulses(self, 2, self%found%ladder%gaps)
         return
      end if
      width = breaks(j + 1) - breaks(j)
      associate (whole => self%edges(size(self%edges)) - self%edges(1))
         if (width >= probe_step*merge(whole/2, minval(abs(breaks(j) - self%edges)), is_finite(whole))) return
      end associate
      if (n <= most_lone_breaks) call comb(self, width, breaks(j) + [-lone_reach, lone_reach]*width)
   end subroutine look_for_pulses

   !> Narrows the panels in a zone, until none can hold a pulse of this width between its nodes.
   pure subroutine comb(self, width, zone)
      type(state), intent(inout) :: self
      real(wp), intent(in) :: width, zone(2)
      integer, parameter :: most_growth = 8  ! of the mesh; pulses that need more are too rare to be searched for
      real(wp), allocatable :: pieces(:)
      type(cut_plan) :: plan
      integer :: id

      allocate (pieces(self%net%count), source=0.0_wp)
      do id = 1, size(pieces)
         associate (where => self%net%panels(id)%where)
            if (.not. can_split(self%net%panels(id))) cycle
            pieces(id) = (min(where%upper, zone(2)) - max(where%lower, zone(1)))/(pulses_per_panel*width)
         end associate
      end do
      if (sum(pieces, pieces > 1) > most_growth*size(pieces)) return
      do id = 1, size(pieces)
         if (.not. pieces(id) > 1) cycle
         call cut_evenly(plan, self%net%panels(id)%where, min(ceiling(pieces(id)), size(plan%cuts)))
         call carry_out(self, id, plan)
      end do
   end subroutine comb

   !> The probes further out on a half line may have missed every pulse, so cells go on while the last one matters.
   pure subroutine follow_pulses(self, s, gap)
      type(state), intent(inout) :: self
      integer, intent(in) :: s, gap
      real(wp) :: reach, masses(size(self%totals))
      integer :: void, place, inwards

      void = place_of(self%net, s, gap)
      inwards = merge(1, -1, s == 1)
      associate (it => self%found%ladder%sides(s, gap), reading => self%found%sides(s, gap), net => self%net)
         if (.not. (it%infinite .and. reading%dies) .or. net%count >= self%settings%max_panels) return
         reach = reach_of(net, it, s, void)
         masses = 0
         do place = void + inwards, place_of(net, 3 - s, gap), inwards
            if (distance_to(it, x_at(net%panels(net%order(place))%where, 0.0_wp)) < reach/2) exit
            masses = masses + net%estimates(:, net%order(place))%mass
         end do
         if (any(masses > aimed_share*self%totals%target)) call lay_cells(net, net%order(void), it, s, 2*reach)
      end associate
   end subroutine follow_pulses

   !> Once the panel around a pole is narrow, its growth makes refinement follow it to the top.
   pure subroutine bracket_faint_poles(self, known)
      type(state), intent(inout) :: self
      integer, intent(in) :: known  !! panels
      type(cut_plan) :: plan
      integer :: id, column, j

      do id = 1, known
         do column = 1, self%found%layout%amplitudes*self%found%layout%components
            if (.not. can_split(self%net%panels(id)) .or. self%net%panels(id)%sample == 0) exit
            associate (f => self%samples%profiles(column, self%net%panels(id)%sample))
               if (f%tail == 0) cycle
               j = node_before_pole(f%values)
            end associate
            if (j == 0) cycle
            call start_plan(plan)
            call add_all(plan, x_at(self%net%panels(id)%where, node(j:j + 1)))
            call tidy(plan, self%net%panels(id)%where)
            call carry_out(self, id, plan)
         end do
      end do
   end subroutine bracket_faint_poles

   !> The node before the only change of sign, if log |f| bends up ever more sharply towards it; else 0.
   !> Towards a zero it bends down, and the bend of a Gaussian or an exponential is the same everywhere.
   pure integer function node_before_pole(values) result(j)
      real(wp), intent(in) :: values(k)
      real(wp), parameter :: least_rise = 0.05_wp  ! of the bend over a step; a pole one step off gives 0.17
      real(wp) :: t(4), slopes(3), bends(2)
      integer :: near(4)

      j = 0
      if (values(1) > 0 .eqv. values(k) > 0) return
      if (count(values(2:) > 0 .neqv. values(:k - 1) > 0) > 1) return
      j = findloc(values(2:) > 0 .neqv. values(1) > 0, .true., 1)
      near = merge(j - [0, 1, 2, 3], j + [1, 2, 3, 4], j >= middle)
      if (all(abs(values([near, j, j + 1])) >= tiny(t))) then
         t = node(near)
         slopes = (log(abs(values(near(2:)))) - log(abs(values(near(:3)))))/(t(2:) - t(:3))
         bends = 2*(slopes(2:) - slopes(:2))/(t(3:) - t(:2))
         if ((bends(1) - bends(2))*(t(2) - t(1))**2 > least_rise) return
      end if
      j = 0
   end function node_before_pole

   pure logical function can_split(it)
      type(panel), intent(in) :: it
      can_split = it%judged .and. .not. (it%void .or. it%final)
   end function can_split

   !> Does nothing if the budget or the memory has run out.
   pure subroutine carry_out(self, id, plan)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      type(cut_plan), intent(in) :: plan

      if (plan%count == 0 .or. self%net%count + plan%count > self%settings%max_panels) return
      if (self%net%count + plan%count >= size(self%net%panels)) call secure_memory(self, self%net%count + plan%count)
      if (self%out_of_memory) return
      call release_sample(self%samples, self%net%panels(id)%sample)
      call split_panel(self%net, id, plan%cuts(:plan%count), [.false., .false.])
   end subroutine carry_out
end module levin_second_look
