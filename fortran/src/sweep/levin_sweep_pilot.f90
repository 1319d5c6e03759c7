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
   use levin_floats, only: is_finite, magnitude
   use levin_judging, only: judge_panels
   use levin_ladder, only: position
   use levin_mesh, only: place_of
   use levin_open_ends, only: lay_first_mesh, open_singular_ends
   use levin_oscillator, only: factor, oscillator
   use levin_problem, only: answer
   use levin_refinement, only: split_heavy_panels
   use levin_second_look, only: look_again
   use levin_state, only: state, has_poles
   use levin_status, only: levin_success, levin_roundoff
   use levin_survey, only: mass_beyond
   use levin_sweep_panel, only: stretch
   use levin_sweep_shaping, only: distances_of, shape_panels, deepen_zero, cut_lopsided_panels, proxy_cells
   use levin_sweep_weight, only: sweep_weight, rough_height, steering_height, height_beyond
   implicit none (type, external)
   private
   public :: aim_pilot, start_pilot, advance_pilot, is_noise, half_line_of, set_oscillator

   integer, parameter, public :: pilot_refining = 0, pilot_finished = 1, pilot_failed = 2

   !> An error this share of the integrand's size is lost in the rounding floor.
   real(wp), parameter :: negligible_share = eps/16
   !> Members pass near zeros that the leader cannot foretell, so a mesh aims at this share of a relative tolerance.
   real(wp), parameter :: relative_share = 2.0_wp**(-8), absolute_share = 2.0_wp**(-3)
   !> Resolving f down to noise takes a few times the panels of one member; far more, and f itself oscillates.
   integer, parameter :: budget_ratio = 8, least_budget = 1000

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
      logical :: changed, failed
      integer :: gap, s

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
      failed = .false.
      call shape_panels(self%y, self%frequencies, run, changed, failed)
      self%progress = merge(pilot_failed, pilot_refining, failed)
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
      logical :: changed, reshaped, failed

      call judge_panels(run, effort)
      if (effort <= 0) return
      self%progress = pilot_failed
      if (.not. all(run%net%panels(:run%net%count)%facts%finite)) return
      allocate (weights(run%net%count), neediest(run%net%count))
      call weigh(self, run, weights, neediest)
      failed = .false.
      call deepen_zero(self%y, self%frequencies(2), self%negligible(2, :), run, changed, failed)
      if (.not. changed .and. run%net%count < self%budget .and. self%y%rises) then
         call cut_lopsided_panels(self%y, self%frequencies(1), self%negligible(1, :), run, changed)
      end if
      if (.not. changed .and. run%net%count < self%budget .and. sum(weights) > 1) then
         call split_heavy_panels(run, weights, neediest, changed)
      end if
      if (.not. (changed .or. failed)) call look_again(run, changed)
      if (allocated(run%poles)) then
         deallocate (run%poles)
         failed = .true.
      end if
      call shape_panels(self%y, self%frequencies, run, reshaped, failed)
      if (.not. failed) self%progress = merge(pilot_refining, pilot_finished, changed .or. reshaped)
   end subroutine refine_once

   !> Whether no split would lower a panel's error.
   pure logical function is_noise(run, id, component)
      type(state), intent(in) :: run
      integer, intent(in) :: id, component

      associate (own => run%net%panels(id), it => run%net%estimates(component, id))
         is_noise = own%final .or. (it%rough .and. it%faint .and. own%stalls >= stalls_for_noise)
      end associate
   end function is_noise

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
         if (self%y%rises) heights(1, id) = steering_height(self%y, self%frequencies(1)*x)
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
