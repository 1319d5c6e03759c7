!> One integral by the default method, as a state machine.
!>
!>     call start_adaptive(self, ...)
!>     until solved: while self%node_count > 0, call take_values; then call take_step
module levin_adaptive
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite
   use levin_judging, only: judge_panels, retire_samples, weigh_panels, first_outside
   use levin_open_ends, only: lay_first_mesh, open_singular_ends, deepen_ends
   use levin_oscillator, only: largest_value, is_real, is_pole
   use levin_patches, only: apply_patches
   use levin_pole_search, only: pole_search, is_trying, retry_patches, suspect_poles, hear_trials
   use levin_poles, only: add_anchors, adopt_poles
   use levin_principal, only: refuse_early, judge_poles
   use levin_problem, only: layout, answer, failure
   use levin_refinement, only: split_heavy_panels
   use levin_requests, only: served_state, begin_survey, take_probes, request_panels, take_samples
   use levin_samples, only: clear_samples
   use levin_second_look, only: look_again
   use levin_short_ends, only: shorten_ends
   use levin_state, only: has_poles, secure_memory
   use levin_status, only: levin_outside_domain, levin_success, levin_roundoff
   use levin_survey, only: no_search, thin_search, full_search
   use levin_vector, only: best_vector_unit
   use levin_verdict, only: verdict_on
   implicit none (type, external)
   private
   public :: start_adaptive, take_values, open_mesh, start_again, take_step

   !> Each restart adopts all the poles that the mesh has reached, so more are needed only if there is no end to them.
   integer, parameter :: most_restarts = 8
   !> Panels times columns in the store of shared samples: about 30 MB.
   integer, parameter :: largest_store = 60000

   type, extends(served_state), public :: adaptive_run
      integer, private :: restarts = 0
      type(pole_search), private :: search
   end type adaptive_run

contains

   !> Needs self%settings and self%w.
   subroutine start_adaptive(self, lower, upper, points, seams)
      type(adaptive_run), intent(inout) :: self
      real(wp), intent(in) :: lower, upper  !! lower < upper
      real(wp), intent(in) :: points(:)  !! where the integrand may be singular
      real(wp), intent(in) :: seams(:)  !! where it may jump, ascending

      self%simd = best_vector_unit()
      if (lower < 0 .and. upper > 0) then
         self%edges = [lower, 0.0_wp, upper]
      else
         self%edges = [lower, upper]
      end if
      self%seams = seams
      self%noisy = .false.
      if (allocated(self%noise)) deallocate (self%noise)
      if (allocated(self%trials)) deallocate (self%trials)
      if (size(points) > 0) call add_anchors(self%edges, points)
      self%found%search = first_search(self)
      call begin_survey(self%served_state, .false.)
   end subroutine start_adaptive

   pure integer function first_search(self) result(search)
      type(adaptive_run), intent(in) :: self
      logical :: needs_rungs

      needs_rungs = self%shares_samples .or. any(is_pole(self%w%factors)) .or. .not. all(is_finite(self%edges))
      search = merge(thin_search, no_search, needs_rungs)
      if (self%settings%probe .or. self%settings%principal .or. self%settings%is_searched) search = full_search
   end function first_search

   !> Takes the values at the requested nodes. Once `surveyed`, open_mesh must be called.
   subroutine take_values(self, columns, values, effort, surveyed)
      type(adaptive_run), intent(inout) :: self
      type(layout), intent(in) :: columns  !! the same in every round
      real(wp), allocatable, intent(inout) :: values(:, :)  !! node, column; may be taken away
      integer, intent(inout) :: effort
      logical, intent(out) :: surveyed  !! these values completed a survey

      surveyed = .false.
      if (is_trying(self%search)) then
         call hear_trials(self%search, self%served_state, values)
         return
      end if
      if (allocated(self%patches)) then
         call apply_patches(self%patches, self%simd, columns, self%x(:self%node_count), values)
      end if
      self%node_count = 0
      if (self%surveying) then
         call take_probes(self%served_state, columns, values)
         if (.not. self%surveying) call close_survey(self)
         surveyed = .not. (self%surveying .or. self%out_of_memory)
      else
         call take_samples(self%served_state, values, 0)
         if (self%awaited > 0 .and. .not. self%shares_samples) then
            call retire_samples(self%state, self%first_requested, self%last_requested, effort)
         end if
         call request_panels(self%served_state)
      end if
   end subroutine take_values

   pure subroutine close_survey(self)
      type(adaptive_run), intent(inout) :: self

      if (self%found%too_short .and. .not. self%found%ladder%thorough) then
         call begin_survey(self%served_state, .true.)
         return
      end if
      call secure_memory(self%state, self%net%count)
      if (self%out_of_memory) return
      if (allocated(self%ends)) deallocate (self%ends)
      allocate (self%ends(2, self%found%ladder%gaps, self%found%layout%components))
      if (.not. allocated(self%totals)) allocate (self%totals(self%found%layout%components))
      call take_samples(self%served_state, self%found%values, self%found%ladder%count)
   end subroutine close_survey

   !> Completes the first mesh for self%w.
   pure subroutine open_mesh(self)
      type(adaptive_run), intent(inout) :: self

      self%real_w = is_real(self%w, self%found%layout%complex_g)
      self%bound = largest_value(self%w, self%found%layout%complex_g)
      if (allocated(self%patches)) self%bound = infinity
      if (.not. self%shares_samples) call shorten_ends(self%found, self%w, self%bound, self%settings)
      call open_singular_ends(self%net, self%samples, self%found, is_finite(self%bound))
      self%awaited = 0  ! the mesh has changed, so a new round must count it
      call request_panels(self%served_state)
   end subroutine open_mesh

   !> Begins another integral of the same f, with the same survey, for a new self%w.
   pure subroutine start_again(self)
      type(adaptive_run), intent(inout) :: self

      if (self%samples%count*self%found%layout%columns > largest_store) call clear_samples(self%samples, .true.)
      call lay_first_mesh(self%net, self%edges, self%seams)
      call open_mesh(self)
   end subroutine start_again

   !> One round on sampled panels, or as much of it as the effort allows.
   subroutine take_step(self, effort, answers, solved)
      type(adaptive_run), intent(inout) :: self
      integer, intent(inout) :: effort
      type(answer), intent(inout) :: answers(:)  !! of each component, once solved
      logical, intent(out) :: solved
      real(wp) :: outside_at
      logical :: changed, look_further
      integer :: c

      solved = .false.
      call retry_patches(self%search, self%served_state)
      if (self%node_count > 0) return
      call judge_panels(self%state, effort)
      if (effort <= 0) return
      effort = effort - self%net%count
      outside_at = first_outside(self%net)
      if (is_finite(outside_at)) then
         answers = failure(levin_outside_domain, outside_at)
         solved = .true.
         return
      end if

      if (needs_full_search(self)) then
         call search_fully(self)
         return
      end if
      if (has_poles(self%state)) call refuse_early(self%state, answers, solved)
      if (solved) return

      call refine_mesh(self, changed, look_further)
      if (self%node_count > 0) return
      if (allocated(self%poles)) then
         if (any(self%poles%height == infinity) .or. .not. changed) call restart_at_poles(self)
         if (self%surveying) return
      end if
      if (.not. (changed .or. look_further) .and. any(self%totals%status == levin_success)) then
         call look_again(self%state, changed)
      end if
      if (look_further) then
         call begin_survey(self%served_state, .true.)
      else if (changed) then
         call request_panels(self%served_state)
      else
         do c = 1, size(answers)
            answers(c) = verdict_on(self%totals(c), self%settings)
         end do
         if (self%settings%principal .or. has_poles(self%state)) call judge_poles(self%state, answers)
         ! Probes may explain a failure, or prevent it, unless it is owed to rounding.
         solved = self%found%search == full_search .or. all(answers%status == levin_success &
            .or. (answers%status == levin_roundoff .and. self%totals%floor%total > answers%error/2))
         if (.not. solved) call search_fully(self)
      end if
   end subroutine take_step

   !> A few rungs cannot vouch for an f that has poles, or for a tail that oscillates.
   pure logical function needs_full_search(self) result(needs)
      type(adaptive_run), intent(in) :: self

      needs = self%found%search < full_search
      if (needs) needs = allocated(self%patches) &
         .or. (self%wavy .and. any(self%found%ladder%sides%infinite .and. .not. self%found%sides%dies))
   end function needs_full_search

   pure subroutine search_fully(self)
      type(adaptive_run), intent(inout) :: self

      self%found%search = full_search
      call begin_survey(self%served_state, .false.)
   end subroutine search_fully

   !> Leaves the mesh alone, and makes a request instead, if f seems to have a pole.
   subroutine refine_mesh(self, changed, look_further)
      type(adaptive_run), intent(inout) :: self
      logical, intent(out) :: changed, look_further
      real(wp), allocatable :: weights(:), targets(:)
      integer, allocatable :: neediest(:)
      logical :: deepened

      allocate (weights(self%net%count), neediest(self%net%count), targets(size(self%totals)))
      call weigh_panels(self%state, weights, neediest)
      changed = .false.
      look_further = .false.
      call suspect_poles(self%search, self%served_state, weights, neediest)
      if (self%node_count > 0) return
      targets = self%totals%target
      call deepen_ends(self%net, self%found, self%ends, targets, self%bound, deepened, look_further)
      if (.not. look_further) call split_heavy_panels(self%state, weights, neediest, changed)
      changed = changed .or. deepened
      look_further = look_further .or. self%found%wants_probes
   end subroutine refine_mesh

   pure subroutine restart_at_poles(self)
      type(adaptive_run), intent(inout) :: self
      integer :: known

      known = size(self%edges)
      if (self%restarts < most_restarts) call adopt_poles(self%edges, self%poles)
      deallocate (self%poles)
      if (size(self%edges) == known) return
      self%restarts = self%restarts + 1
      self%settings%is_searched = .false.
      call begin_survey(self%served_state, self%found%ladder%thorough)
   end subroutine restart_at_poles
end module levin_adaptive
