!> Refines one mesh for all the frequencies of a sweep, with the general path's panels and a weight of 1.
!>
!> The mesh is finished when every panel has only noise left, or an error that is negligible at both the lowest and
!> the highest frequency, next to rounding or to the tolerance.
!> Nothing here is trusted later: each member adds up the errors that remain.
module levin_sweep_pilot
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: reach_of
   use levin_chebyshev, only: k
   use levin_end_tally, only: stalls_for_noise
   use levin_expansion, only: expansion
   use levin_floats, only: is_finite, magnitude, power_of_two_below
   use levin_judging, only: judge_panels
   use levin_ladder, only: position
   use levin_mesh, only: split_panel, place_of
   use levin_open_ends, only: lay_first_mesh, open_singular_ends
   use levin_oscillator, only: factor, oscillator
   use levin_problem, only: answer
   use levin_refinement, only: split_heavy_panels, node_clearance
   use levin_state, only: state, has_poles
   use levin_status, only: levin_success, levin_roundoff
   use levin_survey, only: mass_beyond
   use levin_sweep_panel, only: stretch
   use levin_sweep_weight, only: sweep_weight, rough_height, height_beyond, raised
   implicit none (type, external)
   private
   public :: aim_pilot, start_pilot, advance_pilot, is_noise, half_line_of, set_oscillator

   integer, parameter, public :: pilot_refining = 0, pilot_finished = 1, pilot_failed = 2

   !> An error this share of the integrand's size is lost in the rounding floor.
   real(wp), parameter :: negligible_share = eps/16
   !> Members pass near zeros that the leader cannot foretell, so a mesh aims at this share of a relative tolerance.
   real(wp), parameter :: relative_share = 2.0_wp**(-8), absolute_share = 2.0_wp**(-3)
   !> The mass of this many cells next to a void at 0 bounds the void's, once it is half that of as many before them.
   integer, parameter :: proxy_cells = 16
   !> Cells are laid towards 0 so many at a time, and to this share of the range at most: x**(-0.8) needs as much.
   integer, parameter :: cells_at_a_time = 64
   real(wp), parameter :: deepest_share = 2.0_wp**(-400)
   !> Resolving f down to noise takes a few times the panels of one member; far more, and f itself oscillates.
   integer, parameter :: budget_ratio = 8, least_budget = 1000
   !> Panels times columns: this many profiles take about 100 MB.
   integer, parameter :: most_profiles = 200000

   type, public :: pilot
      integer :: progress
      type(sweep_weight) :: y
      real(wp) :: frequencies(2)  !! the lowest and the highest
      type(factor), allocatable :: phases(:)  !! the weight is their product, if functions g must be resolved too
      integer :: budget  !! panels past which refining stops
      real(wp), allocatable :: allowed(:)  !! what a loose tolerance leaves to each component of the leader, or 0
      real(wp) :: absolute  !! the part of that which holds for every member
      real(wp), allocatable :: negligible(:, :)  !! frequency, component
      logical :: stops_short  !! of the mass that a dying f has far out
   end type pilot

   !> The finished mesh on one side of 0, from 0 outwards.
   type, public :: half_line
      type(stretch), allocatable :: panels(:)
      logical :: open_ended = .false.  !! the rest is the antiderivative at the last edge
      real(wp), allocatable :: mass_left(:)  !! else, of each component past the last edge
      real(wp), allocatable :: mass_past_mesh(:)  !! the part of that which is not on the panels that were dropped
   end type half_line

contains

   !> Needs self%y, self%frequencies and the mesh of the leader, which it replaces.
   pure subroutine aim_pilot(self, run, lead)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      type(answer), intent(in) :: lead(:)  !! of each component

      self%progress = pilot_failed
      if (any(lead%status /= levin_success .and. lead%status /= levin_roundoff)) return
      if (.not. all(is_finite(lead%error)) .or. has_poles(run)) return
      self%budget = budget_ratio*run%net%count + least_budget
      associate (coefficient => sum(magnitude(run%w%coefficients)))
         self%absolute = absolute_share*run%settings%atol/coefficient
         self%allowed = max(self%absolute, relative_share*run%settings%rtol*magnitude(lead%integral)/coefficient)
      end associate
      call start_pilot(self, run)
   end subroutine aim_pilot

   pure subroutine start_pilot(self, run)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      real(wp) :: first_reach(2, run%found%ladder%gaps)
      logical :: changed
      integer :: gap, s

      self%progress = pilot_refining
      first_reach = run%found%sides%first_reach
      run%found%sides%first_reach = run%found%ladder%sides%limit
      self%stops_short = .false.
      do gap = 1, run%found%ladder%gaps
         do s = 1, 2
            if (run%found%sides(s, gap)%dies .and. all(self%allowed > 0)) call stop_short(self, run, s, gap)
         end do
      end do
      run%bound = infinity
      call lay_first_mesh(run%net, run%edges, run%seams)
      call open_singular_ends(run%net, run%samples, run%found, is_bounded=.false.)
      run%found%sides%first_reach = first_reach
      call shape_panels(self, run, changed)
   end subroutine start_pilot

   !> Ends the cells towards infinity where the tolerance can do without the rest.
   pure subroutine stop_short(self, run, s, gap)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      integer, intent(in) :: s, gap
      real(wp) :: reach, height
      integer :: c

      associate (it => run%found%ladder%sides(s, gap), reading => run%found%sides(s, gap))
         reach = 2*it%top
         do c = 1, size(self%allowed)
            do while (reach < min(it%limit, reading%nonzero))
               height = height_beyond(self%y, self%frequencies(1)*abs(position(it, reach)))
               if (height*mass_beyond(run%found, it, c, reach) <= self%allowed(c)) exit
               reach = 2*reach
            end do
         end do
         if (reach >= min(it%limit, reading%nonzero)) return
         self%stops_short = .true.
         reading%first_reach = reach
      end associate
   end subroutine stop_short

   !> One round, on sampled panels.
   subroutine advance_pilot(self, run, effort)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      integer, intent(inout) :: effort
      type(oscillator) :: w, own

      if (.not. allocated(self%phases)) allocate (self%phases(0))
      own%factors = self%phases
      allocate (own%coefficients(1), source=(1.0_wp, 0.0_wp))
      allocate (own%powers(size(self%phases), 1), source=1)
      w = run%w
      call set_oscillator(run, own)
      run%real_w = size(self%phases) == 0
      call refine_once(self, run, effort)
      call set_oscillator(run, w)
   end subroutine advance_pilot

   !> For a w of another shape: the arrays of an expansion are sized for one.
   subroutine set_oscillator(run, w)
      type(state), intent(inout) :: run
      type(oscillator), intent(in) :: w

      run%w = w
      call clear(run%parts)

   contains

      pure subroutine clear(parts)
         type(expansion), intent(out) :: parts
         parts%count = 0
      end subroutine clear
   end subroutine set_oscillator

   subroutine refine_once(self, run, effort)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      integer, intent(inout) :: effort
      real(wp), allocatable :: weights(:)
      integer, allocatable :: neediest(:)
      logical :: changed, reshaped

      call judge_panels(run, effort)
      if (effort <= 0) return
      self%progress = pilot_failed
      if (.not. all(run%net%panels(:run%net%count)%facts%finite)) return
      self%progress = pilot_refining
      allocate (weights(run%net%count), neediest(run%net%count))
      call weigh(self, run, weights, neediest)
      call deepen_zero(self, run, changed)
      if (.not. changed .and. run%net%count < self%budget .and. sum(weights) > 1) then
         call split_heavy_panels(run, weights, neediest, changed)
      end if
      if (allocated(run%poles)) then
         deallocate (run%poles)
         self%progress = pilot_failed
      end if
      call shape_panels(self, run, reshaped)
      if (self%progress == pilot_refining .and. .not. (changed .or. reshaped)) self%progress = pilot_finished
   end subroutine refine_once

   !> Whether no split would lower a panel's error.
   pure logical function is_noise(run, id, component)
      type(state), intent(in) :: run
      integer, intent(in) :: id, component

      associate (own => run%net%panels(id), it => run%net%estimates(component, id))
         is_noise = own%final .or. (it%rough .and. it%faint .and. own%stalls >= stalls_for_noise)
      end associate
   end function is_noise

   pure function distances_of(run, id) result(distances)
      type(state), intent(in) :: run
      integer, intent(in) :: id
      real(wp) :: distances(2)

      associate (where => run%net%panels(id)%where)
         distances = abs([where%lower, where%upper])
         if (where%lower < 0) distances = distances(2:1:-1)
      end associate
   end function distances_of

   !> A panel's weight is its error over what is negligible, where that is largest.
   pure subroutine weigh(self, run, weights, neediest)
      type(pilot), intent(inout) :: self
      type(state), intent(in) :: run
      real(wp), intent(out) :: weights(:)  !! by place
      integer, intent(out) :: neediest(:)
      real(wp), allocatable :: heights(:, :), negligible(:, :), strict(:, :)
      real(wp) :: x(2), weight
      integer :: place, id, c

      allocate (heights(2, run%net%count), negligible(2, size(run%totals)), source=0.0_wp)
      do id = 1, run%net%count
         if (run%net%panels(id)%void) cycle
         x = distances_of(run, id)
         do c = 1, 2
            heights(c, id) = rough_height(self%y, self%frequencies(c)*x(1), self%frequencies(c)*x(2))
         end do
         do c = 1, size(run%totals)
            negligible(:, c) = negligible(:, c) &
               + run%net%estimates(c, id)%mass*heights(:, id)/max(1.0_wp, self%frequencies*(x(2) - x(1))/2)
         end do
      end do
      strict = max(negligible_share*negligible, tiny(weight))
      self%negligible = max(strict, min(spread(self%allowed, 1, 2), max(self%absolute, &
         relative_share*run%settings%rtol*negligible)))

      weights = 0
      neediest = 1
      do place = 1, run%net%count
         id = run%net%order(place)
         if (run%net%panels(id)%void) cycle
         do c = 1, size(run%totals)
            if (run%net%estimates(c, id)%error == 0 .or. is_noise(run, id, c)) cycle
            ! A faint spike may be the foot of a pole, so no tolerance excuses it.
            weight = maxval(run%net%estimates(c, id)%error*heights(:, id) &
               /merge(strict(:, c), self%negligible(:, c), run%net%estimates(c, id)%spiky))
            if (weight > weights(place)) neediest(place) = c
            weights(place) = max(weights(place), weight)
         end do
      end do
   end subroutine weigh

   !> Cuts panels to the proportions that the weight needs, and gives up on a mesh that the rules cannot take.
   pure subroutine shape_panels(self, run, changed)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      real(wp), parameter :: octave = 2.01_wp  ! with room for rounding
      real(wp), parameter :: far_out = 256  ! so far past its start, the far series is resolved on an octave
      real(wp) :: x(2), inner, ratio, span
      integer :: id, s, n, i, count_before

      changed = .false.
      count_before = run%net%count
      do id = 1, count_before
         x = distances_of(run, id)
         s = merge(2, 1, run%net%panels(id)%where%lower < 0)
         associate (gap => run%net%panels(id)%where%gap)
            if (run%net%panels(id)%void) then
               if (.not. is_finite(x(2))) s = 3 - s
               if (x(1) > 0 .and. is_finite(x(2))) self%progress = pilot_failed
               if (run%found%sides(s, gap)%noisy .or. run%found%sides(s, gap)%cut_short) self%progress = pilot_failed
            end if
            if (x(1) == 0 .and. self%y%reach < 0) self%progress = pilot_failed
            if (self%progress == pilot_failed) return
            if (run%net%panels(id)%void .or. .not. self%y%special) cycle
            inner = power_of_two_below(max(self%y%reach, 0.0_wp)/self%frequencies(2))
            ratio = merge(octave, self%y%widest_ratio, x(2) <= inner)
            if (self%frequencies(1)*x(1) >= far_out*self%y%start) ratio = octave
            if (x(1) == 0 .and. run%found%sides(s, gap)%noisy) then
               inner = max(inner, node_clearance*run%found%ladder%sides(s, gap)%limit)
            end if
         end associate
         if (x(2) <= merge(inner, ratio*x(1), x(1) == 0)) cycle
         if (x(1) > 0) inner = x(1)
         span = log(x(2)) - log(inner)
         n = max(ceiling(span/log(ratio)), merge(1, 2, x(1) == 0))
         call cut(run, id, [(inner*exp(i*(span/n)), i=0, n - 1)], .false.)
      end do
      changed = run%net%count > count_before
      if (run%net%count > min(run%settings%max_panels, most_profiles/run%found%layout%columns)) then
         self%progress = pilot_failed
      end if
   end subroutine shape_panels

   pure subroutine cut(run, id, distances, void)
      type(state), intent(inout) :: run
      integer, intent(in) :: id
      real(wp), intent(in) :: distances(:)  !! from 0, ascending
      logical, intent(in) :: void  !! the piece nearest to 0 is
      real(wp) :: x(2)
      real(wp), allocatable :: inside(:)

      x = distances_of(run, id)
      inside = pack(distances, distances > x(1) .and. distances < x(2))
      if (size(inside) == 0) return
      if (run%net%panels(id)%where%lower < 0) then
         call split_panel(run%net, id, -inside(size(inside):1:-1), [.false., void])
      else
         call split_panel(run%net, id, inside, [void, .false.])
      end if
   end subroutine cut

   !> Lays cells into a void at 0 until the mass left in it is negligible, or is seen not to be.
   pure subroutine deepen_zero(self, run, changed)
      type(pilot), intent(inout) :: self
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      real(wp) :: masses(size(run%totals), 2), x(2), depth
      logical :: wanted(run%net%count)
      integer :: void, place, inwards, id, group, i

      wanted = .false.
      do void = 1, run%net%count
         x = distances_of(run, run%net%order(void))
         if (x(1) > 0 .or. .not. run%net%panels(run%net%order(void))%void) cycle
         depth = x(2)
         inwards = merge(-1, 1, run%net%panels(run%net%order(void))%where%lower < 0)
         masses = 0
         do place = void + inwards, merge(run%net%count, 1, inwards > 0), inwards
            id = run%net%order(place)
            x = distances_of(run, id)
            if (x(2) > scale(depth, 2*proxy_cells) .or. run%net%panels(id)%void) exit
            group = merge(1, 2, x(2) <= scale(depth, proxy_cells))
            masses(:, group) = masses(:, group) + run%net%estimates(:, id)%mass &
               *abs(self%y%near(1)%terms(0))*raised(self%frequencies(2)*x(2), self%y%near(1)%power)
         end do
         wanted(run%net%order(void)) = any(masses(:, 1) > min(masses(:, 2)/2, self%negligible(2, :))) &
            .or. self%frequencies(2)*scale(depth, 2*proxy_cells) > self%y%reach .or. x(2) <= scale(depth, 2*proxy_cells)
      end do

      changed = any(wanted)
      do id = 1, size(wanted)
         if (.not. wanted(id)) cycle
         x = distances_of(run, id)
         associate (top => run%found%ladder%sides(1, run%net%panels(id)%where%gap)%top)
            depth = max(deepest_share*min(top, 1.0_wp), scale(tiny(top), 2*cells_at_a_time))
         end associate
         if (x(2) < depth) self%progress = pilot_failed
         if (self%progress == pilot_failed) return
         call cut(run, id, [(scale(x(2), -i), i=cells_at_a_time, 1, -1)], .true.)
      end do
   end subroutine deepen_zero

   !> The finished mesh for x > 0, or for x < 0, without the outer panels that cannot matter.
   pure type(half_line) function half_line_of(self, run, negative) result(line)
      type(pilot), intent(in) :: self
      type(state), intent(in) :: run
      logical, intent(in) :: negative
      real(wp) :: x(2), depth, more(size(run%totals))
      integer :: place, id, n, columns

      allocate (line%panels(run%net%count))
      allocate (line%mass_left(size(run%totals)), source=0.0_wp)
      columns = run%found%layout%f_columns
      depth = 0
      n = 0
      do place = 1, run%net%count
         id = run%net%order(merge(run%net%count + 1 - place, place, negative))
         if ((run%net%panels(id)%where%lower < 0) .neqv. negative) cycle
         x = distances_of(run, id)
         if (.not. run%net%panels(id)%void) then
            n = n + 1
            line%panels(n) = stretch(x(1), x(2), id, proxy=x(2) <= scale(depth, proxy_cells))
            if (n == 1) cycle
            associate (inner => run%samples%profiles(:columns, run%net%panels(line%panels(n - 1)%id)%sample), &
                       outer => run%samples%profiles(:columns, run%net%panels(id)%sample))
               line%panels(n - 1)%joined = all(inner%values(merge(1, k, negative)) &
                  == outer%values(merge(k, 1, negative)))
            end associate
         else if (x(1) == 0) then
            depth = x(2)
         else
            call weigh_infinite_end(line, run, merge(1, 2, negative), run%net%panels(id)%where%gap)
            line%open_ended = .not. (is_negligible(self, line%mass_left, x(1)) &
               .or. (self%stops_short .and. all(is_finite(line%mass_left))))
         end if
      end do

      line%mass_past_mesh = line%mass_left
      do while (n > 1 .and. .not. line%open_ended)
         associate (it => run%net%estimates(:, line%panels(n)%id))
            more = line%mass_left + 2*(it%mass + it%error)
         end associate
         if (line%panels(n)%proxy .or. .not. is_negligible(self, more, line%panels(n)%lower)) exit
         line%mass_left = more
         n = n - 1
      end do
      line%panels = line%panels(:n)
      if (n > 0) line%panels(n)%joined = .false.
   end function half_line_of

   pure subroutine weigh_infinite_end(line, run, s, gap)
      type(half_line), intent(inout) :: line
      type(state), intent(in) :: run
      integer, intent(in) :: s, gap
      real(wp) :: reach
      integer :: c

      associate (it => run%found%ladder%sides(s, gap), reading => run%found%sides(s, gap))
         reach = reach_of(run%net, it, s, place_of(run%net, s, gap))
         if (reading%dies .and. reach >= reading%nonzero) return
         line%mass_left = infinity
         if (reading%dies) line%mass_left = [(mass_beyond(run%found, it, c, reach), c=1, size(line%mass_left))]
      end associate
   end subroutine weigh_infinite_end

   !> Whether so much of f, past x, cannot matter.
   pure logical function is_negligible(self, masses, x)
      type(pilot), intent(in) :: self
      real(wp), intent(in) :: masses(:), x
      integer :: j

      is_negligible = .true.
      do j = 1, 2
         is_negligible = is_negligible &
            .and. all(masses == 0 .or. masses*height_beyond(self%y, self%frequencies(j)*x) <= self%negligible(j, :))
      end do
   end function is_negligible
end module levin_sweep_pilot
