!> Calls and hears the trials for noise on a mesh, and applies their findings to its samples.
module levin_trials
   use levin_kinds, only: wp, infinity
   use levin_cut_plan, only: cut_plan, add_all, tidy
   use levin_digest, only: accept_noise, cancellation_noise
   use levin_noise, only: noise_range, trial, suspect_in, plan_trial, hear_trial, is_known_noise, steps_in, &
      has_faint_jump, widen
   use levin_problem, only: default_max_panels
   use levin_profile, only: profile, roughness_of
   use levin_state, only: state
   implicit none (type, external)
   private
   public :: choose_suspects, call_trial, hear_trials, recognise_noise, is_sliver, awaits_faint_noise

   !> A mesh below this size is cheaper to refine than to try.
   integer, parameter :: few_panels = 16
   !> What it takes to close in on one step.
   integer, parameter :: panels_per_step = 32
   !> Closing in on more faint jumps than this takes over 50,000 evaluations.
   integer, parameter :: many_jumps = 64
   !> Trials in one round. Each finding serves the whole mesh, so a few are enough.
   integer, parameter :: most_trials = 8

contains

   !> A small budget makes no noise of a wave; a large one lets finer detail be resolved.
   pure integer function budget_of(self)
      type(state), intent(in) :: self
      budget_of = max(self%settings%max_panels, default_max_panels)
   end function budget_of

   pure integer function suspect_column(self, id) result(column)
      type(state), intent(in) :: self
      integer, intent(in) :: id
      real(wp), parameter :: misfit = 100  ! how far the survey may underrate a formula's cancellation

      column = 0
      associate (it => self%net%panels(id), where => self%net%panels(id)%where)
         if (it%sample == 0 .or. it%final .or. .not. it%facts%finite) return
         column = suspect_in(self%samples%profiles(:, it%sample), where%upper - where%lower, &
            self%edges(where%gap + 1) - self%edges(where%gap), self%net%count < few_panels)
         if (column == 0) return
         ! Towards an end where a formula cancels, the survey decides how far its values can be believed.
         if (misfit*cancellation_noise(self%found, where, column) > &
            roughness_of(self%samples%profiles(column, it%sample))) column = 0
      end associate
   end function suspect_column

   !> The places of the panels to be tried: the heaviest, and once noise is known, others spread over the range.
   pure function choose_suspects(self, weights, threshold) result(places)
      type(state), intent(in) :: self
      real(wp), intent(in) :: weights(:), threshold  !! by place, and the least that is split
      integer, allocatable :: places(:)
      integer :: place, n, heaviest

      allocate (places(size(weights)))
      n = 0
      do place = 1, size(weights)
         if (.not. weights(place) >= threshold) cycle
         if (suspect_column(self, self%net%order(place)) == 0) cycle
         n = n + 1
         places(n) = place
      end do
      if (n == 0) then
         places = places(:0)
         return
      end if
      heaviest = places(maxloc(weights(places(:n)), 1))
      if (self%noisy) then
         places = [heaviest, places(n:1:-(1 + n/most_trials))]
      else
         places = [heaviest]
      end if
   end function choose_suspects

   !> Adds a sliver to the cuts of a panel that is about to be split.
   pure subroutine call_trial(self, id, plan)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      type(cut_plan), intent(inout) :: plan
      type(trial) :: new
      integer :: column

      column = suspect_column(self, id)
      if (column == 0 .or. plan%count + 2 > size(plan%cuts)) return
      if (.not. allocated(self%noise)) allocate (self%noise(self%found%layout%columns))
      associate (it => self%net%panels(id))
         call plan_trial(new, self%samples%profiles(:, it%sample), column, self%noise(column), self%simd, it%where, &
            budget_of(self))
         if (.not. allocated(new%accused)) return
         call add_all(plan, [new%where%lower, new%where%upper])
         call tidy(plan, it%where)
      end associate
      new%panel = self%net%count + findloc(plan%cuts(:plan%count), new%where%lower, 1)
      if (.not. allocated(self%trials)) allocate (self%trials(0))
      self%trials = [self%trials, new]
   end subroutine call_trial

   !> Needs every panel to be sampled. Those whose samples turn out to be noisy lose their estimates.
   pure subroutine hear_trials(self)
      type(state), intent(inout) :: self
      real(wp) :: crowding
      logical :: found
      integer :: n, column, id

      call hear_jumps(self, found)
      do n = 1, size(self%trials)
         if (.not. is_pending(self, self%trials(n))) cycle
         associate (sliver => self%samples%profiles(:, self%net%panels(self%trials(n)%panel)%sample))
            do column = 1, size(sliver)
               if (.not. self%trials(n)%accused(column)%ragged) cycle
               crowding = panels_per_step*count_steps(self, column, self%trials(n)%accused(column))/budget_of(self)
               if (self%settings%has_seams_at_steps) crowding = infinity
               call hear_trial(self%trials(n), column, sliver(column), crowding, self%noise(column), found)
            end do
         end associate
      end do
      deallocate (self%trials)
      if (.not. found) return
      self%noisy = .true.
      do id = 1, self%net%count
         if (self%net%panels(id)%sample > 0 .and. .not. self%net%panels(id)%void) call recognise_noise(self, id)
      end do
   end subroutine hear_trials

   !> Whether a trial waits for this panel's samples.
   pure logical function is_sliver(self, id)
      type(state), intent(in) :: self
      integer, intent(in) :: id

      is_sliver = allocated(self%trials)
      if (is_sliver) is_sliver = any(self%trials%panel == id)
   end function is_sliver

   pure logical function awaits_faint_noise(self) result(does)
      type(state), intent(in) :: self

      does = allocated(self%trials)
      if (does) does = any(self%trials%is_faint)
   end function awaits_faint_noise

   !> The mesh may have been laid anew, or cut again, since the trial was called.
   pure logical function is_pending(self, it)
      type(state), intent(in) :: self
      type(trial), intent(in) :: it

      is_pending = it%panel <= self%net%count
      if (.not. is_pending) return
      associate (sliver => self%net%panels(it%panel))
         is_pending = sliver%sample > 0 .and. sliver%where%lower == it%where%lower &
            .and. sliver%where%upper == it%where%upper
      end associate
   end function is_pending

   pure real(wp) function count_steps(self, column, accused) result(steps)
      type(state), intent(in) :: self
      integer, intent(in) :: column
      type(profile), intent(in) :: accused
      integer :: id

      steps = 0
      do id = 1, self%net%count
         associate (it => self%net%panels(id))
            if (it%sample == 0 .or. it%void) cycle
            steps = steps + steps_in(self%samples%profiles(column, it%sample), accused)
         end associate
      end do
   end function count_steps

   !> Takes the faint jumps in a column for noise, if there are many.
   pure subroutine hear_jumps(self, found)
      type(state), intent(inout) :: self
      logical, intent(out) :: found
      type(noise_range) :: known(size(self%noise))
      integer, parameter :: spikes_per_jump = 4  ! among many kinks, a few close pairs pass for jumps
      integer :: jumps(size(self%noise)), spikes(size(self%noise)), id, column
      logical :: are_many(size(self%noise))

      known = self%noise
      jumps = 0
      spikes = 0
      do id = 1, self%net%count
         if (self%net%panels(id)%sample == 0 .or. self%net%panels(id)%void) cycle
         associate (sample => self%samples%profiles(:, self%net%panels(id)%sample))
            where (sample%spiky) spikes = spikes + 1
            do column = 1, size(sample)
               if (.not. has_faint_jump(sample(column))) cycle
               jumps(column) = jumps(column) + 1
               call widen(known(column), sample(column))
            end do
         end associate
      end do
      are_many = jumps >= max(many_jumps, spikes/spikes_per_jump)
      where (are_many) self%noise = known
      found = any(are_many)
   end subroutine hear_jumps

   pure subroutine recognise_noise(self, id)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      integer :: column

      associate (it => self%net%panels(id), sample => self%samples%profiles(:, self%net%panels(id)%sample))
         do column = 1, size(sample)
            if (.not. is_known_noise(self%noise(column), sample(column))) cycle
            call accept_noise(sample(column), self%simd, self%found, it%where, column)
            it%judged = .false.
         end do
      end associate
   end subroutine recognise_noise
end module levin_trials
