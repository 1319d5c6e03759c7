!> The state machine for the double integrals over one region: one for each component of f and each member of w.
!>
!>     self%asked = ...
!>     call start_plane(self)
!>     do while (.not. self%finished)
!>        if (self%wants_limits) then
!>           call give_limits(self, c at self%x, d at self%x)
!>        else
!>           call advance_plane(self, columns, values at self%x and self%y, overflows)
!>        end if
!>     end do
!>     ! read plane_answer_of(self, component, member)
!>
!> A request may be empty: the kernel only paused, so that the caller can give up.
module levin_plane
   use levin_kinds, only: wp, long, infinity
   use levin_floats, only: is_finite, magnitude
   use levin_opaque, only: opaque
   use levin_oscillator, only: factor, oscillator, is_trigonometric
   use levin_plane_atlas, only: atlas, open_atlas, keep_telling_probes, needs_finer_grid
   use levin_plane_extent, only: extent, start_extent, ask_for_rows, feed_rows, is_complete, read_extent
   use levin_plane_integrand, only: integrand, choose_integrand
   use levin_plane_iterated, only: iterated, start_iterated, work_on_iterated, take_limits, feed_iterated
   use levin_plane_probes, only: lay_probes, sparse_lattice, dense_lattice
   use levin_plane_region, only: plane_limits, region, point_set, start_region, trial_abscissae, learn_limits, &
      set_cuts, lay_points, place_in_x, place_in_y
   use levin_plane_review, only: plane_answer
   use levin_plane_tiling, only: tiling, start_tiling, work_on_tiling, feed_tiling, resume_tiling
   use levin_problem, only: options, layout, answer, failure, is_same_layout
   use levin_resources, only: has_room, effort_per_step
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory, levin_panel_limit, &
      levin_not_finite, levin_slow_convergence, levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside
   implicit none (type, external)
   private
   public :: start_plane, give_limits, advance_plane, plane_answer_of, plane_limits, plane_answer

   !> The default budget, as max_panels: cells, or as many evaluations in other forms.
   integer, parameter, public :: default_max_cells = 40000
   !> The iterated integral, whose evaluations cost less, may have this many budgets; or the second, if it only has to
   !> confirm a divergence.
   real(wp), parameter :: iterated_share = 2, confirming_share = 0.25_wp
   !> Where x and y both run to infinity, its probes alone cost so many times more.
   integer, parameter :: endless_cost = 2
   !> The most that one step allocates, for each column; and that a probe comes to need.
   integer(long), parameter :: bytes_per_column = 2**20, bytes_per_probe = 512
   !> The probes have up to so many values in all, and one request for them has up to so many points.
   integer, parameter :: most_probe_values = 2**21, most_points = 2**13
   !> A box that has cut an infinite region off too soon grows by this factor, up to so many times.
   integer, parameter :: box_growth = 4, most_growths = 4

   integer, parameter :: at_limits = 1, at_extent = 2, at_probes = 3, at_cells = 4, at_lines = 5

   type, public :: plane_statement
      type(options) :: settings = options(max_panels=default_max_cells)
      type(oscillator) :: w  !! its factors are left to `members`
      type(factor), allocatable :: members(:, :)  !! factor, member
      type(plane_limits) :: limits
   end type plane_statement

   type, extends(opaque), public :: plane_integrator
      type(plane_statement) :: asked
      integer :: node_count = 0
      logical :: wants_limits = .false.
      real(wp), allocatable :: x(:), y(:)
      logical :: finished = .false.
      integer :: status = levin_success  !! of the call as a whole
      type(plane_answer), allocatable :: answers(:, :)  !! component, member; not allocated if the region is empty
      logical :: wavy = .false.  !! f itself has seemed to oscillate
      logical :: is_costly = .false.  !! so much that the oscillators in f are worth looking for, seen or not
      type(atlas), allocatable :: shared  !! these three describe the last integral
      type(tiling), allocatable :: cells
      type(iterated), allocatable :: lines
      integer, private :: stage, component = 1, member = 1
      integer, private :: probed = 0, growths = 0
      logical, private :: is_fine = .false.  !! as in an atlas
      real(wp), allocatable, private :: peaks(:, :)  !! that the grid has seen: peak, direction
      type(layout), allocatable, private :: columns
      type(integrand), private :: f
      type(region), private :: shape
      type(extent), allocatable, private :: grid
      type(point_set), private :: points
   end type plane_integrator

contains

   subroutine start_plane(self)
      type(plane_integrator), intent(inout) :: self
      logical :: is_valid, is_empty

      associate (settings => self%asked%settings, limits => self%asked%limits)
         is_valid = all(limits%x <= infinity) .and. (limits%curved .or. all(limits%y <= infinity)) &
            .and. settings%atol >= 0 .and. settings%rtol >= 0 .and. settings%max_panels >= 1 &
            .and. all(is_finite(self%asked%members%scale)) .and. size(self%asked%members, 2) > 0
         is_empty = limits%x(1) == limits%x(2) .or. (limits%y(1) == limits%y(2) .and. .not. limits%curved)
      end associate
      if (.not. is_valid) self%status = levin_invalid_input
      self%finished = is_empty .or. .not. is_valid
      if (self%finished) return
      self%shape = start_region(self%asked%limits)
      if (self%shape%curved) then
         self%stage = at_limits
         call ask_for_limits(self, trial_abscissae(self%shape))
      else
         call begin_region(self)
         call work_on(self)
      end if
   end subroutine start_plane

   pure subroutine ask_for_limits(self, x)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: x(:)

      self%x = x
      self%node_count = size(x)
      self%wants_limits = .true.
   end subroutine ask_for_limits

   subroutine give_limits(self, c, d)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: c(self%node_count), d(self%node_count)

      if (self%finished .or. .not. self%wants_limits) return
      self%wants_limits = .false.
      select case (self%stage)
      case (at_limits)
         call learn_limits(self%shape, [c, d])
         call begin_region(self)
         call work_on(self)
      case (at_lines)
         call take_limits(self%lines, c, d)
         call work_on(self)
      case default
         call place_in_y(self%shared%shape, self%points, c, d)
         call ask_for_points(self)
      end select
   end subroutine give_limits

   pure subroutine ask_for_points(self)
      type(plane_integrator), intent(inout) :: self
      integer :: last

      last = size(self%points%x)
      if (self%stage == at_probes) last = min(last, self%probed + most_points)
      call ask_for_values(self, self%points%x(self%probed + 1:last), self%points%y(self%probed + 1:last))
   end subroutine ask_for_points

   pure subroutine ask_for_values(self, x, y)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: x(:), y(:)

      self%x = x
      self%y = y
      self%node_count = size(x)
   end subroutine ask_for_values

   subroutine advance_plane(self, columns, values, overflows)
      type(plane_integrator), intent(inout) :: self
      type(layout), intent(in) :: columns  !! if f or g turns complex, all starts again
      real(wp), intent(in) :: values(self%node_count, columns%columns)
      integer, intent(in) :: overflows  !! as for one dimension

      if (self%finished .or. self%wants_limits) return
      if (.not. has_room(columns%columns, bytes_per_column)) then
         call refuse(self, levin_out_of_memory)
      else if (self%node_count > 0) then
         if (.not. allocated(self%columns)) call take_layout(self, columns)
         if (is_same_layout(self%columns, columns)) then
            call feed(self, values, overflows)
         else
            call take_layout(self, columns)
            call begin_region(self)
         end if
      end if
      call work_on(self)
   end subroutine advance_plane

   pure type(plane_answer) function plane_answer_of(self, component, member) result(final)
      type(plane_integrator), intent(in) :: self
      integer, intent(in) :: component, member

      final = plane_answer(answer())
      if (self%status /= levin_success) then
         final%it = failure(self%status)
      else if (allocated(self%answers)) then
         final = self%answers(component, member)
      end if
   end function plane_answer_of

   pure subroutine refuse(self, status)
      type(plane_integrator), intent(inout) :: self
      integer, intent(in) :: status

      self%status = status
      self%finished = .true.
   end subroutine refuse

   subroutine take_layout(self, columns)
      type(plane_integrator), intent(inout) :: self
      type(layout), intent(in) :: columns

      self%columns = columns
      if (allocated(self%answers)) deallocate (self%answers)
      allocate (self%answers(columns%components, size(self%asked%members, 2)))
      self%component = 1
      self%member = 1
      call choose_integrand(self%f, self%asked%w, self%asked%members(:, 1), columns, 1)
   end subroutine take_layout

   subroutine feed(self, values, overflows)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)
      integer, intent(in) :: overflows

      select case (self%stage)
      case (at_extent)
         call feed_rows(self%grid, self%f, self%points, values)
         deallocate (self%points%places)
      case (at_probes)
         call feed_probes(self, values)
      case (at_cells)
         call feed_tiling(self%cells, self%shared, self%f, self%points, values)
         deallocate (self%points%places)
      case default
         call feed_iterated(self%lines, values, overflows)
      end select
   end subroutine feed

   subroutine feed_probes(self, values)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)

      if (self%probed == 0) allocate (self%shared%at_probes(size(self%points%x), size(values, 2)))
      self%shared%at_probes(self%probed + 1:self%probed + size(values, 1), :) = values
      self%probed = self%probed + size(values, 1)
      if (self%probed < size(self%points%x)) return
      self%probed = 0
      call move_alloc(self%points%places, self%shared%probes%places)
      call refuse_void(self)
      if (self%finished) return
      call move_alloc(self%points%x, self%shared%probes%x)
      self%shared%probes%weights = self%points%weights
      call open_atlas(self%shared, size(self%answers) > 1)
      call begin_integral(self)
   end subroutine feed_probes

   !> Ends the call if f has no value on a good part of a finite region, as after a slip in the limits.
   pure subroutine refuse_void(self)
      type(plane_integrator), intent(inout) :: self
      real(wp), parameter :: void_share = 0.02_wp
      integer, allocatable :: voids(:)
      integer :: n

      if (any(self%shared%is_cut_off) .or. self%shared%is_dense .or. self%columns%spares > 0) return
      associate (values => self%shared%at_probes(:sparse_lattice, :self%columns%components))
         voids = pack([(n, n=1, sparse_lattice)], .not. (any(is_finite(values), 2) &
            .and. is_finite(self%points%weights(:sparse_lattice))))
      end associate
      self%finished = size(voids) > void_share*sparse_lattice
      if (.not. self%finished) return
      n = voids(size(voids)/2)
      self%answers = plane_answer(failure(levin_not_finite, self%points%x(n)), self%points%y(n))
   end subroutine refuse_void

   !> Until there is a request, all is finished, or the effort is used up.
   subroutine work_on(self)
      type(plane_integrator), intent(inout) :: self
      integer, parameter :: line_effort = effort_per_step/64
      integer :: effort

      effort = effort_per_step
      self%node_count = 0
      do while (effort > 0 .and. self%node_count == 0 .and. .not. self%finished)
         if (self%probed > 0) then
            call ask_for_points(self)
         else if (allocated(self%points%places)) then
            call place_in_x(self%shared%shape, self%points)
            if (self%shape%curved) call ask_for_limits(self, self%points%abscissae)
            if (.not. self%shape%curved) call ask_for_points(self)
         else if (self%stage == at_extent) then
            call work_on_extent(self)
         else if (self%stage == at_cells) then
            call work_on_tiling(self%cells, self%shared, self%f, self%asked%settings, self%points, effort)
            self%wavy = self%wavy .or. self%cells%wavy
            self%is_costly = self%is_costly .or. self%cells%is_costly
            if (self%cells%finished) call end_cells(self)
         else
            call work_on_lines(self)
            effort = effort - line_effort
         end if
      end do
   end subroutine work_on

   subroutine begin_region(self)
      type(plane_integrator), intent(inout) :: self

      self%probed = 0
      self%growths = 0
      self%peaks = reshape([real(wp) ::], [0, 2])
      if (allocated(self%points%places)) deallocate (self%points%places)
      if (allocated(self%shared)) deallocate (self%shared)
      allocate (self%shared)
      self%shared%shape = self%shape
      self%shared%is_fine = self%is_fine
      self%shared%is_dense = self%is_fine
      self%shared%is_cut_off = .not. is_finite(self%shape%box)
      if (any(self%shared%is_cut_off)) then
         self%stage = at_extent
         self%shared%shape%has_root = .false.
         if (.not. allocated(self%grid)) allocate (self%grid)
         call start_extent(self%grid, self%shape%box, self%is_fine)
      else
         call ask_for_probes(self)
      end if
   end subroutine begin_region

   subroutine work_on_extent(self)
      type(plane_integrator), intent(inout) :: self

      if (.not. is_complete(self%grid)) then
         call ask_for_rows(self%grid, self%points)
         return
      end if
      self%shared%shape = self%shape
      call read_extent(self%grid, self%shared%shape%box, self%shared%mass, self%peaks)
      if (all(is_finite(self%shared%shape%box))) then
         call ask_for_probes(self)
      else if (self%shared%mass == 0 .and. .not. self%is_fine) then
         self%is_fine = .true.
         call begin_region(self)
      else
         call begin_integral(self)
      end if
   end subroutine work_on_extent

   subroutine ask_for_probes(self)
      type(plane_integrator), intent(inout) :: self
      integer :: most

      most = sparse_lattice
      if (self%shared%is_dense) most = max(most, min(dense_lattice, most_probe_values/self%columns%columns))
      if (.not. has_room(most, bytes_per_probe)) call refuse(self, levin_out_of_memory)
      if (self%finished) return
      self%stage = at_probes
      if (allocated(self%shared%at_probes)) deallocate (self%shared%at_probes)
      call set_cuts(self%shared%shape)
      associate (places => lay_probes(self%shared%shape%box, self%shared%shape%cuts, most))
         call lay_points(self%points, size(places, 1) + size(self%peaks, 1))
         self%points%places(:size(places, 1), :) = places
         self%points%places(size(places, 1) + 1:, :) = self%peaks
      end associate
      self%points%beside = self%points%places(:, 1)
   end subroutine ask_for_probes

   subroutine grow_box(self)
      type(plane_integrator), intent(inout) :: self
      real(wp) :: anchors(2, 2)

      self%growths = self%growths + 1
      anchors = spread(min(max(0.0_wp, self%shape%box(1, :)), self%shape%box(2, :)), 1, 2)
      associate (box => self%shared%shape%box)
         where (self%shared%is_cut_off) box = anchors + box_growth*(box - anchors)
      end associate
      call ask_for_probes(self)
   end subroutine grow_box

   subroutine begin_integral(self)
      type(plane_integrator), intent(inout) :: self

      if (allocated(self%lines)) deallocate (self%lines)
      if (allocated(self%cells)) deallocate (self%cells)
      if (allocated(self%shared%at_probes)) then
         self%stage = at_cells
         allocate (self%cells)
         call start_tiling(self%cells, self%shared, self%f)
      else
         call begin_lines(self, iterated_share)
      end if
   end subroutine begin_integral

   subroutine begin_lines(self, share)
      type(plane_integrator), intent(inout) :: self
      real(wp), intent(in) :: share  !! of the budget

      self%stage = at_lines
      self%is_costly = .true.
      allocate (self%lines)
      call start_iterated(self%lines, self%f, self%asked%limits, self%asked%settings, &
         share*merge(endless_cost, 1, all(any(self%shared%is_cut_off, 1)))*self%asked%settings%max_panels)
   end subroutine begin_lines

   subroutine end_cells(self)
      type(plane_integrator), intent(inout) :: self

      associate (status => self%cells%outcome%it%status)
         if (self%asked%limits%x(1) > self%asked%limits%x(2)) then
            if (any(status == [levin_diverges_at_a, levin_diverges_at_b])) then
               status = levin_diverges_at_a + levin_diverges_at_b - status
            end if
         end if
      end associate
      if (self%cells%mesh%out_of_memory) then
         call refuse(self, levin_out_of_memory)
      else if (needs_finer_grid(self%shared)) then
         self%is_fine = .true.
         call begin_region(self)
      else if (self%cells%is_masked .and. .not. self%shared%is_dense) then
         self%shared%is_dense = .true.
         call ask_for_probes(self)
      else if (self%cells%is_cramped .and. self%growths < most_growths) then
         call grow_box(self)
      else if (self%cells%has_yielded .and. .not. allocated(self%lines)) then
         call begin_lines(self, merge(confirming_share, iterated_share, is_divergence(self%cells%outcome%it%status)))
      else
         if (allocated(self%lines)) deallocate (self%lines)
         call end_integral(self, self%cells%outcome)
      end if
   end subroutine end_cells

   pure logical function is_divergence(status)
      integer, intent(in) :: status
      is_divergence = any(status == [levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside])
   end function is_divergence

   subroutine work_on_lines(self)
      type(plane_integrator), intent(inout) :: self

      call work_on_iterated(self%lines)
      self%wavy = self%wavy .or. self%lines%wavy
      if (self%lines%finished) then
         call end_lines(self)
      else if (allocated(self%lines%y)) then
         call ask_for_values(self, self%lines%x, self%lines%y)
      else if (allocated(self%lines%x)) then
         call ask_for_limits(self, self%lines%x)
      end if
   end subroutine work_on_lines

   !> Where the lines fail too, the cells go on if they can, and else whichever knows more has the word.
   subroutine end_lines(self)
      type(plane_integrator), intent(inout) :: self
      real(wp) :: far(2)
      logical :: is_belied, may_resume, cells_know_more

      associate (own => self%lines%outcome%it)
         if (self%lines%is_exhausted .and. .not. allocated(self%cells)) then
            ! There are no cells because the mass was not seen to end.
            associate (box => self%shared%shape%box)
               far = merge(box(2, :), box(1, :), is_finite(box(1, :)) .or. .not. is_finite(box(2, :)))
            end associate
            self%lines%outcome = plane_answer(failure(levin_slow_convergence, far(1)), far(2))
         end if
         is_belied = .false.
         if (allocated(self%cells)) is_belied = contradicts(self%cells%outcome%it, own)
         if ((own%status == levin_success .and. .not. is_belied) .or. .not. allocated(self%cells)) then
            call end_integral(self, self%lines%outcome)
            return
         end if
         associate (other => self%cells%outcome%it)
            may_resume = other%status == levin_panel_limit .and. (self%lines%is_exhausted .or. is_belied)
            cells_know_more = is_belied .or. is_divergence(other%status) .or. (other%status /= levin_success .and. &
               (self%lines%is_exhausted .or. (other%error < own%error .and. own%error < infinity)))
         end associate
      end associate
      if (may_resume) then
         self%stage = at_cells
         call resume_tiling(self%cells)
      else if (cells_know_more) then
         deallocate (self%lines)
         call end_integral(self, self%cells%outcome)
      else
         call end_integral(self, self%lines%outcome)
      end if
   end subroutine end_lines

   !> The lines have probes of their own, and may miss a spot that the cells have seen.
   pure logical function contradicts(cells, lines)
      type(answer), intent(in) :: cells, lines
      real(wp), parameter :: margin = 4  ! unfinished cells may not have heard all that their neighbours know
      contradicts = magnitude(cells%integral - lines%integral) > margin*(cells%error + lines%error)
   end function contradicts

   !> Whether the integral that has ended has compared f and every g with the probes, as any other member would.
   pure logical function has_met_all(self) result(has)
      type(plane_integrator), intent(in) :: self

      associate (factors => self%f%w%factors)
         has = allocated(self%cells) .and. .not. allocated(self%lines) .and. size(self%answers, 1) == 1 &
            .and. .not. self%columns%complex_g .and. all(is_trigonometric(factors) .and. factors%scale /= 0) &
            .and. self%answers(1, self%member)%it%status == levin_success
      end associate
   end function has_met_all

   !> The part of an infinite region that matters differs between components, and between members that damp.
   subroutine end_integral(self, outcome)
      type(plane_integrator), intent(inout) :: self
      type(plane_answer), value, intent(in) :: outcome

      self%answers(self%component, self%member) = outcome
      self%finished = self%member == size(self%answers, 2) .and. self%component == size(self%answers, 1)
      if (self%finished) return
      if (has_met_all(self)) call keep_telling_probes(self%shared)
      self%member = mod(self%member, size(self%answers, 2)) + 1
      if (self%member == 1) self%component = self%component + 1
      call choose_integrand(self%f, self%asked%w, self%asked%members(:, self%member), self%columns, self%component)
      if (any(self%shared%is_cut_off) .and. (self%member == 1 .or. self%columns%complex_g)) then
         call begin_region(self)
      else
         call begin_integral(self)
      end if
   end subroutine end_integral
end module levin_plane
