!> Finds the simple poles of f: suspects them on panels and at anchors, tries them side by side, and lays patches.
module levin_pole_search
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k, node
   use levin_cut_plan, only: x_at
   use levin_extent, only: touches_anchor
   use levin_factors, only: slow_radians
   use levin_floats, only: sort, ulp
   use levin_patches, only: patch, add_patches, patch_at
   use levin_pole_fit, only: pole_fit, fit_pole, worst_misfit
   use levin_pole_trial, only: trial, new_trial, retrial, trial_nodes, hear_trial, proven, dismissed
   use levin_problem, only: layout
   use levin_profile, only: profile
   use levin_requests, only: served_state, begin_survey
   use levin_state, only: state
   implicit none (type, external)
   private
   public :: is_trying, retry_patches, suspect_poles, hear_trials

   !> Each new survey follows a round in which poles were found, so more are needed only if there is no end to them.
   integer, parameter :: most_surveys = 64
   !> Patches, or trials at one time, times the columns of f: about 10 MB of models.
   integer, parameter :: most_models = 2**15
   !> Places that are remembered as not being poles.
   integer, parameter :: most_dismissed = 1024

   type, public :: pole_search
      type(trial), allocatable, private :: trials(:)  !! while some are open
      real(wp), allocatable, private :: dismissed(:)
      integer, private :: surveys = 0
      logical, private :: has_just_tried = .false., has_lost_patches = .false.
   end type pole_search

contains

   pure logical function is_trying(self)
      type(pole_search), intent(in) :: self
      is_trying = allocated(self%trials)
   end function is_trying

   !> Takes back the patches that a value has contradicted. If there are any, the run then has a request.
   pure subroutine retry_patches(self, run)
      type(pole_search), intent(inout) :: self
      type(served_state), intent(inout) :: run
      integer, allocatable :: failed(:), sound(:)
      type(patch), allocatable :: kept(:)
      integer :: n

      if (.not. allocated(run%patches)) return
      if (all(run%patches%contradicted_at == infinity)) return
      failed = pack([(n, n=1, size(run%patches))], run%patches%contradicted_at < infinity)
      sound = pack([(n, n=1, size(run%patches))], run%patches%contradicted_at == infinity)
      allocate (self%trials(size(failed)), kept(size(sound)))
      do n = 1, size(failed)
         self%trials(n) = retrial(run%patches(failed(n)))
      end do
      if (self%surveys >= most_surveys) self%trials%stage = dismissed
      do n = 1, size(sound)
         kept(n) = run%patches(sound(n))
      end do
      call move_alloc(kept, run%patches)
      self%has_lost_patches = .true.
      call request_trials(self, run)
   end subroutine retry_patches

   !> Looks at the panels that are about to be split. If one may hold a pole, the run then has a request.
   pure subroutine suspect_poles(self, run, weights, neediest)
      type(pole_search), intent(inout) :: self
      type(served_state), intent(inout) :: run
      real(wp), intent(in) :: weights(:)  !! by place
      integer, intent(in) :: neediest(:)
      type(trial), allocatable :: suspects(:)
      type(trial) :: one
      integer :: place, count, room

      room = most_models/run%found%layout%f_columns
      if (allocated(run%patches)) room = room - size(run%patches)
      if (self%has_just_tried .or. self%surveys >= most_surveys) room = 0
      self%has_just_tried = .false.
      count = 0
      do place = 1, size(weights)
         if (count >= room) exit
         if (run%net%panels(run%net%order(place))%void .and. run%settings%principal) then
            one = trial_at_anchor(self, run%state, place)
         else if (weights(place) >= 1) then
            if (.not. may_show_pole(run%state, run%net%order(place), neediest(place))) cycle
            one = trial_on_panel(self, run%state, run%net%order(place), neediest(place))
         else
            cycle
         end if
         if (one%stage == dismissed) cycle
         if (count == 0) allocate (suspects(min(size(weights), room)))
         count = count + 1
         suspects(count) = one
      end do
      if (count == 0) return
      self%trials = suspects(:count)
      call request_trials(self, run)
   end subroutine suspect_poles

   !> Unless principal values are wanted, a pole of f matters only where w has been seen not to cancel it.
   pure logical function may_show_pole(run, id, component) result(may)
      type(state), intent(in) :: run
      integer, intent(in) :: id, component

      associate (it => run%net%panels(id))
         may = it%sample > 0 .and. .not. (it%void .or. it%final)
         if (run%settings%principal .or. .not. may) return
         may = run%net%estimates(component, id)%spiky .and. it%facts%signature == 0 .and. it%facts%span <= slow_radians
      end associate
   end function may_show_pole

   pure type(trial) function trial_on_panel(self, run, id, component) result(new)
      type(pole_search), intent(in) :: self
      type(state), intent(in) :: run
      integer, intent(in) :: id, component
      real(wp), parameter :: clear_misfits = 8  ! a root at an edge fits a pole that is nearer to it than this
      real(wp), parameter :: perfect_misfit = 1.0e-8_wp  ! and never this well
      type(pole_fit) :: fit
      real(wp) :: at, half, margin
      logical :: touches(2), is_inside, is_on_edge
      integer :: column

      new%stage = dismissed
      associate (where => run%net%panels(id)%where, columns => run%found%layout)
         half = (where%upper - where%lower)/2
         touches = touches_anchor(run%found, where)
         do column = component, columns%amplitudes*columns%components, columns%components
            fit = fit_to_column(run%samples%profiles(:, run%net%panels(id)%sample), columns, column)
            if (.not. fit%misfit <= worst_misfit) cycle
            at = x_at(where, fit%z%re)
            margin = clear_misfits*(fit%misfit + ulp(at)/half)
            is_inside = abs(fit%z%re) < 1 - margin
            is_on_edge = fit%misfit < perfect_misfit .and. abs(fit%z%re) <= 1 + margin &
               .and. .not. touches(merge(1, 2, fit%z%re < 0))
            if (.not. (is_inside .or. is_on_edge) .or. abs(fit%z%im) > margin) cycle
            if (is_known(self, run, at, margin*half)) cycle
            new = new_trial(at, half/4, room_around(run, at), column, at_anchor=.false.)
            return
         end do
      end associate
   end function trial_on_panel

   pure type(pole_fit) function fit_to_column(sample, columns, column) result(fit)
      type(profile), intent(in) :: sample(:)
      type(layout), intent(in) :: columns
      integer, intent(in) :: column

      fit = pole_fit()
      associate (re => sample(column), im => sample(column + merge(columns%f_columns/2, 0, columns%complex_f)))
         if (re%tail + im%tail == 0) return
         fit = fit_pole(node, cmplx(re%values, merge(im%values, 0.0_wp, columns%complex_f), wp))
      end associate
   end function fit_to_column

   !> For a void to the right of an anchor inside the range. The column that is largest beside the anchor is tried.
   pure type(trial) function trial_at_anchor(self, run, place) result(new)
      type(pole_search), intent(in) :: self
      type(state), intent(in) :: run
      integer, intent(in) :: place
      real(wp), parameter :: first_share = 1.0_wp/64  ! of the anchor's distance from 0, or of its gap
      real(wp), parameter :: widest_gap = 2.0_wp**50  ! from further out a trial would not get down to 1
      real(wp) :: unit
      integer :: column

      new%stage = dismissed
      associate (where => run%net%panels(run%net%order(place))%where, columns => run%found%layout)
         associate (it => run%found%ladder%sides(1, where%gap))
            if (where%gap == 1 .or. where%lower /= it%anchor) return
            if (is_known(self, run, it%anchor, 0.0_wp)) return
            column = 1
            if (it%at_anchor > 0) column = maxloc(abs(run%found%values(it%at_anchor + 1, :columns%f_columns)), 1)
            unit = merge(abs(it%anchor), min(it%top, widest_gap), it%anchor /= 0)
            new = new_trial(it%anchor, first_share*unit, room_around(run, it%anchor), &
               modulo(column - 1, columns%amplitudes*columns%components) + 1, .true.)
         end associate
      end associate
   end function trial_at_anchor

   pure logical function is_known(self, run, at, doubt)
      type(pole_search), intent(in) :: self
      type(state), intent(in) :: run
      real(wp), intent(in) :: at, doubt

      is_known = .false.
      if (allocated(run%patches)) is_known = patch_at(run%patches, at) > 0
      if (allocated(self%dismissed)) is_known = is_known .or. any(abs(self%dismissed - at) <= doubt)
   end function is_known

   !> The limits of the range, or the nearest edges of other patches.
   pure function room_around(run, at) result(room)
      type(state), intent(in) :: run
      real(wp), intent(in) :: at
      real(wp) :: room(2)

      room = run%edges([1, size(run%edges)])
      if (.not. allocated(run%patches)) return
      room(1) = max(room(1), maxval(run%patches%upper, run%patches%upper <= at))
      room(2) = min(room(2), minval(run%patches%lower, run%patches%lower >= at))
   end function room_around

   pure subroutine hear_trials(self, run, values)
      type(pole_search), intent(inout) :: self
      type(served_state), intent(inout) :: run
      real(wp), intent(in) :: values(:, :)
      integer :: n, taken

      taken = 0
      do n = 1, size(self%trials)
         if (.not. is_open(self%trials(n))) cycle
         call hear_trial(self%trials(n), run%simd, run%found%layout, values(taken + 1:taken + k, :))
         taken = taken + k
      end do
      call request_trials(self, run)
   end subroutine hear_trials

   elemental logical function is_open(it)
      type(trial), intent(in) :: it
      is_open = it%stage /= proven .and. it%stage /= dismissed
   end function is_open

   pure subroutine request_trials(self, run)
      type(pole_search), intent(inout) :: self
      type(served_state), intent(inout) :: run
      integer :: n

      run%node_count = k*count(is_open(self%trials))
      if (run%node_count == 0) then
         call close_trials(self, run)
         return
      end if
      if (size(run%x) < run%node_count) run%x = spread(0.0_wp, 1, run%node_count)
      run%node_count = 0
      do n = 1, size(self%trials)
         if (.not. is_open(self%trials(n))) cycle
         run%x(run%node_count + 1:run%node_count + k) = trial_nodes(self%trials(n))
         run%node_count = run%node_count + k
      end do
   end subroutine request_trials

   !> New patches change the values that the kernel sees, so it starts again.
   pure subroutine close_trials(self, run)
      type(pole_search), intent(inout) :: self
      type(served_state), intent(inout) :: run
      type(patch), allocatable :: new(:)
      integer, allocatable :: places(:)
      integer :: n

      places = pack([(n, n=1, size(self%trials))], self%trials%stage == proven)
      allocate (new(size(places)))
      do n = 1, size(places)
         new(n) = self%trials(places(n))%best
      end do
      if (.not. allocated(self%dismissed)) allocate (self%dismissed(0))
      self%dismissed = [pack(self%trials%pole%at, self%trials%stage == dismissed), self%dismissed]
      self%dismissed = self%dismissed(:min(size(self%dismissed), most_dismissed))
      deallocate (self%trials)
      self%has_just_tried = size(new) == 0 .and. .not. self%has_lost_patches
      if (self%has_just_tried) return

      call add_patches(run%patches, new)
      run%seams = [run%seams, new%lower, new%upper]
      call sort(run%seams)
      self%has_lost_patches = .false.
      self%surveys = self%surveys + 1
      run%settings%is_searched = .false.
      call begin_survey(run, run%found%ladder%thorough)
   end subroutine close_trials
end module levin_pole_search
