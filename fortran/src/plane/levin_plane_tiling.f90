!> One double integral by cells: samples and judges the new ones, then splits the worst, until the review ends it.
module levin_plane_tiling
   use levin_kinds, only: wp
   use levin_plane_atlas, only: atlas, needs_finer_grid, page_of, add_page, prepare_page, add_warp
   use levin_plane_cell, only: judge_cell
   use levin_plane_cuts, only: cut, pursuit, can_split, halves_of, start_pursuit, follow_up
   use levin_plane_frame, only: frame, widths_of, place_nodes, bend, unbend
   use levin_plane_integrand, only: integrand, own_values
   use levin_plane_mesh, only: plane_mesh, start_mesh, add_children, is_leaf, find_coarse_neighbours, cut_at_crossing
   use levin_plane_region, only: point_set, lay_points
   use levin_plane_review, only: review, plane_answer, review_mesh, choose_cells, worst_directions, answer_from, &
      is_blurred
   use levin_plane_search, only: search_nodes, place_search, narrow
   use levin_plane_surface, only: cell_nodes
   use levin_problem, only: options
   use levin_status, only: levin_success, levin_roundoff
   use levin_vector, only: vector_unit, best_vector_unit
   implicit none (type, external)
   private
   public :: start_tiling, work_on_tiling, feed_tiling, resume_tiling

   !> The effort of one cell, in the units of levin_resources.
   integer, parameter :: cell_effort = 128
   !> A request has up to this many values, which stay in the cache; or else those of one cell.
   integer, parameter :: most_values = 2**15
   !> Irregular cells in one round, past which they are taken to follow a curve that was not found.
   integer, parameter :: crowd = 256
   !> Unless they cover this share of the region, and their errors the second of the mass, as for a wave that is not
   !> yet resolved. Noise has smaller errors.
   real(wp), parameter :: widespread = 0.25_wp, crude_share = 1.0e-3_wp
   !> So many unresolved cells suggest a wave on a larger background, which does not show as one.
   integer, parameter :: suspicious_count = 64

   type, public :: tiling
      type(plane_mesh) :: mesh
      real(wp) :: spent = 0  !! evaluations, in cells
      logical, private :: may_yield = .true.  !! to the iterated integral, while the budget lasts
      logical, private :: is_closing = .false.  !! the budget is spent
      logical :: finished = .false.
      logical :: has_yielded = .false.
      logical :: is_cramped = .false.  !! as in a review
      logical :: is_masked = .false.  !! f jumps, or vanishes on a cell, so it may have spots that no flank gives away
      logical :: wavy = .false., is_costly = .false.
      type(plane_answer) :: outcome
      type(vector_unit), private :: simd
      real(wp), allocatable, private :: typical(:)
      integer, private :: judged = 1  !! all cells up to this one
      integer, allocatable, private :: asked(:)  !! the cells in the request
      real(wp), allocatable, private :: stretches(:)  !! theirs, as for blur_of
      type(pursuit), allocatable, private :: pursuits(:)
      integer, allocatable, private :: pursued(:)  !! their cells
      integer, private :: lent = 0  !! the pursuits up to this one have searches in the request
      real(wp), allocatable, private :: crossings(:)  !! pairs (s, t) at which curves leave their cells
   end type tiling

contains

   subroutine start_tiling(self, shared, f)
      type(tiling), intent(out) :: self
      type(atlas), intent(in) :: shared
      type(integrand), intent(in) :: f
      integer :: g

      self%simd = best_vector_unit()
      call start_mesh(self%mesh, shared%shape%box, shared%shape%cuts, shared%probes%places)
      allocate (self%typical(f%columns%arguments), source=0.0_wp)
      allocate (self%asked(0), self%pursuits(0), self%pursued(0), self%crossings(0))
      if (any(shared%is_cut_off)) return
      do g = 1, size(self%typical)
         associate (source => f%sources(f%columns%f_columns + g))
            if (source > 0) self%typical(g) = shared%typical(source)
         end associate
      end do
   end subroutine start_tiling

   !> Works until it needs values at the points, is finished, or has used up the effort.
   subroutine work_on_tiling(self, shared, f, settings, points, effort)
      type(tiling), intent(inout) :: self
      type(atlas), intent(inout) :: shared
      type(integrand), intent(in) :: f
      type(options), intent(in) :: settings
      type(point_set), intent(inout) :: points  !! its places are allocated only if there is a request
      integer, intent(inout) :: effort

      do while (effort > 0 .and. .not. (self%finished .or. allocated(points%places)))
         if (size(self%pursuits) > 0) then
            call ask_for_searches(self, shared, points)
         else if (self%judged < self%mesh%count) then
            call ask_for_cells(self, shared, f, points, effort)
         else
            call refine(self, shared, settings)
            effort = effort - self%mesh%count/8
         end if
         self%is_masked = self%is_masked .or. shared%warp_count > 0
         self%finished = self%finished .or. self%mesh%out_of_memory .or. needs_finer_grid(shared) &
            .or. (self%is_masked .and. .not. shared%is_dense)
      end do
   end subroutine work_on_tiling

   !> After it has yielded.
   pure subroutine resume_tiling(self)
      type(tiling), intent(inout) :: self

      self%may_yield = .false.
      self%finished = .false.
   end subroutine resume_tiling

   !> Those that the atlas has are judged at once.
   subroutine ask_for_cells(self, shared, f, points, effort)
      type(tiling), intent(inout) :: self
      type(atlas), intent(inout) :: shared
      type(integrand), intent(in) :: f
      type(point_set), intent(inout) :: points
      integer, intent(inout) :: effort
      integer :: asked(max(most_values/(cell_nodes*size(shared%at_probes, 2)), 1)), count, number, j

      count = 0
      do while (self%judged < self%mesh%count .and. count < size(asked))
         self%judged = self%judged + 1
         self%spent = self%spent + 1
         effort = effort - cell_effort
         number = page_of(shared, self%mesh%cells(self%judged)%where)
         if (number > 0) call judge(self, self%judged, shared, number, f)
         if (number > 0) cycle
         count = count + 1
         asked(count) = self%judged
      end do
      self%asked = asked(:count)
      self%stretches = [(1.0_wp, j=1, count)]
      if (count > 0) call lay_points(points, count*cell_nodes)
      do j = 1, count
         associate (where => self%mesh%cells(asked(j))%where, first => (j - 1)*cell_nodes + 1, last => j*cell_nodes)
            call place_nodes(where, points%places(first:last, :))
            call bend(where, shared%warps, self%simd, points%places(first:last, :), points%weights(first:last), &
               points%beside(first:last))
            if (where%warp > 0) self%stretches(j) = maxval(points%weights(first:last))
         end associate
      end do
   end subroutine ask_for_cells

   subroutine judge(self, n, shared, number, f)
      type(tiling), intent(inout) :: self
      integer, intent(in) :: n, number  !! the cell, and its page
      type(atlas), intent(inout) :: shared
      type(integrand), intent(in) :: f

      associate (it => self%mesh%cells(n))
         call prepare_page(shared, number, f, self%mesh, self%mesh%probes(it%probes(1):it%probes(2)))
         call judge_cell(it%estimate, self%simd, f, self%typical, shared%pages(number)%it%samples, &
            self%mesh%cells(it%parent)%estimate%noisy)
         it%centre = shared%pages(number)%it%centre
         shared%is_telling(shared%pages(number)%it%samples%telling) = .true.
         self%is_masked = self%is_masked .or. (it%estimate%mass == 0 .and. .not. it%estimate%undefined)
      end associate
   end subroutine judge

   subroutine ask_for_searches(self, shared, points)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      type(point_set), intent(inout) :: points
      integer :: total, first, last, n, j

      total = 0
      do n = 1, size(self%pursuits)
         total = total + search_nodes*count(.not. self%pursuits(n)%searches%finished)
         self%lent = n
         if (total*size(shared%at_probes, 2) > most_values) exit
      end do
      self%spent = self%spent + real(total, wp)/cell_nodes/2
      call lay_points(points, total)
      last = 0
      do n = 1, self%lent
         first = last + 1
         associate (it => self%pursuits(n))
            do j = 1, size(it%searches)
               if (it%searches(j)%finished) cycle
               call place_search(it%searches(j), points%places(last + 1:last + search_nodes, :))
               last = last + search_nodes
            end do
            call bend(it%where, shared%warps, self%simd, points%places(first:last, :), points%weights(first:last), &
               points%beside(first:last))
         end associate
      end do
   end subroutine ask_for_searches

   subroutine feed_tiling(self, shared, f, points, values)
      type(tiling), intent(inout) :: self
      type(atlas), intent(inout) :: shared
      type(integrand), intent(in) :: f
      type(point_set), intent(in) :: points
      real(wp), intent(in) :: values(:, :)  !! point, column
      integer :: j, number

      if (size(self%pursuits) > 0) then
         call feed_searches(self, f, points%x, values)
         call end_pursuits(self, shared)
         return
      end if
      do j = 1, size(self%asked)
         call add_page(shared, self%mesh%cells(self%asked(j))%where, self%stretches(j), points, &
            (j - 1)*cell_nodes + 1, values, number)
         call judge(self, self%asked(j), shared, number, f)
      end do
   end subroutine feed_tiling

   pure subroutine feed_searches(self, f, x, values)
      type(tiling), intent(inout) :: self
      type(integrand), intent(in) :: f
      real(wp), intent(in) :: x(:), values(:, :)
      real(wp) :: own(search_nodes, f%columns%columns)
      integer :: n, j, done

      done = 0
      do n = 1, self%lent
         associate (it => self%pursuits(n))
            do j = 1, size(it%searches)
               if (it%searches(j)%finished) cycle
               call own_values(f, values(done + 1:done + search_nodes, :), x(done + 1:done + search_nodes), own)
               call narrow(it%searches(j), own(:, :f%columns%last_argument))
               done = done + search_nodes
            end do
            if (all(it%searches%finished)) call follow_up(it, self%simd)
         end associate
      end do
   end subroutine feed_searches

   subroutine end_pursuits(self, shared)
      type(tiling), intent(inout) :: self
      type(atlas), intent(inout) :: shared
      logical :: has_ended(size(self%pursuits))
      integer :: n, number

      has_ended = [(.not. allocated(self%pursuits(n)%searches), n=1, size(self%pursuits))]
      if (.not. any(has_ended)) return
      do n = 1, size(self%pursuits)
         if (.not. has_ended(n)) cycle
         associate (it => self%pursuits(n)%outcome)
            if (allocated(it%children)) then
               call add_warp(shared, self%pursuits(n)%curve)
               it%children(size(it%children) - 1:)%warp = shared%warp_count
            end if
            number = page_of(shared, self%pursuits(n)%where)
            if (number > 0) shared%pages(number)%it%along_curve = it
            call apply_cut(self, shared, self%pursued(n), it)
         end associate
      end do
      call drop_pursuits(self, has_ended)
   end subroutine end_pursuits

   pure subroutine drop_pursuits(self, has_ended)
      type(tiling), intent(inout) :: self
      logical, intent(in) :: has_ended(:)
      type(pursuit), allocatable :: left(:)
      integer, allocatable :: kept(:)
      integer :: n

      kept = pack([(n, n=1, size(has_ended))], .not. has_ended)
      allocate (left(size(kept)))
      do n = 1, size(kept)
         left(n) = self%pursuits(kept(n))
      end do
      call move_alloc(left, self%pursuits)
      self%pursued = self%pursued(kept)
   end subroutine drop_pursuits

   pure subroutine apply_cut(self, shared, n, it)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      integer, intent(in) :: n
      type(cut), intent(in) :: it
      real(wp), dimension(size(it%crossings, 1)) :: weights, beside
      real(wp) :: crossings(size(it%crossings, 1), 2), place(2)
      type(frame) :: where
      integer :: j

      where = self%mesh%cells(n)%where
      associate (own => self%mesh%cells(n))
         if (it%is_futile .and. own%futile == 0) own%barren = where%bounds
         if (it%is_futile) own%futile = max(own%futile, 1)
      end associate
      if (.not. allocated(it%children)) then
         call add_children(self%mesh, n, halves_of(where, worst_directions(self%mesh%cells(n))), .true.)
         return
      end if
      crossings = it%crossings
      weights = 1
      call bend(where, shared%warps, self%simd, crossings, weights, beside)
      self%crossings = [self%crossings, transpose(crossings)]
      do j = self%mesh%cells(n)%probes(1), self%mesh%cells(n)%probes(2)
         associate (probe => self%mesh%probes(j))
            place = self%mesh%places(probe, :)
            call unbend(shared%warps(it%children(size(it%children))%warp), self%simd, place, self%mesh%stretches(probe))
            self%mesh%places(probe, :) = place
         end associate
      end do
      call add_children(self%mesh, n, it%children, .false.)
   end subroutine apply_cut

   subroutine refine(self, shared, settings)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      type(options), intent(in) :: settings
      type(review) :: sums
      logical, allocatable :: marks(:, :), is_marked(:)
      logical :: over_budget

      sums = review_mesh(self%mesh, shared, settings)
      allocate (marks(2, self%mesh%count))
      call choose_cells(sums, self%mesh, marks)
      is_marked = any(marks, 1)
      associate (estimates => self%mesh%cells(:self%mesh%count)%estimate)
         self%wavy = any(is_marked .and. estimates%wavy)
         self%is_costly = count(is_marked .and. (estimates%unresolved(1) .or. estimates%unresolved(2))) &
            > suspicious_count
      end associate
      self%is_cramped = sums%is_cramped
      self%has_yielded = sums%sums%status /= levin_success &
         .or. (self%may_yield .and. is_crowded(self%mesh, is_marked, sums))
      over_budget = any(is_marked) .and. self%spent + count(marks) + count(is_marked) > settings%max_panels
      if (self%has_yielded) then
         self%finished = .true.
      else if (over_budget) then
         ! The error must count what the curves hide in their neighbours.
         if (.not. self%is_closing) call show_crossings(self, shared)
         self%is_closing = .true.
         self%finished = self%judged == self%mesh%count
      else if (any(is_marked)) then
         call split_marked(self, shared, marks)
      else
         call check_neighbours(self, shared)
         self%finished = self%judged == self%mesh%count
      end if
      if (.not. self%finished) return
      self%outcome = answer_from(sums, self%mesh, settings)
      if (self%outcome%it%status == levin_roundoff .and. is_blurred(sums, shared)) self%has_yielded = .true.
   end subroutine refine

   pure logical function is_crowded(mesh, is_marked, seen)
      type(review), intent(in) :: seen
      type(plane_mesh), intent(in) :: mesh
      logical, intent(in) :: is_marked(:)
      real(wp) :: area
      integer :: n, irregular

      area = 0
      irregular = 0
      do n = 2, size(is_marked)
         if (.not. (is_marked(n) .and. mesh%cells(n)%estimate%irregular)) cycle
         irregular = irregular + 1
         area = area + product(widths_of(mesh%cells(n)%where)/widths_of(mesh%cells(1)%where))
      end do
      is_crowded = irregular > crowd &
         .and. (area < widespread .or. seen%sums%reducible%total < crude_share*seen%sums%size)
   end function is_crowded

   !> A spiky cell is searched for a curve first. Where that was futile, it is tried again only now and then.
   subroutine split_marked(self, shared, marks)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      logical, intent(in) :: marks(:, :)
      logical :: is_pursued(size(marks, 2))
      integer :: n, number

      is_pursued = .false.
      do n = 1, size(marks, 2)
         if (.not. any(marks(:, n))) cycle
         associate (it => self%mesh%cells(n))
            is_pursued(n) = it%estimate%spiky .and. any(popcnt(it%futile) == [0, 1]) .and. all(can_split(it%where))
            number = merge(page_of(shared, it%where), 0, is_pursued(n))
         end associate
         if (number > 0) then
            is_pursued(n) = .not. allocated(shared%pages(number)%it%along_curve)
            if (.not. is_pursued(n)) call apply_cut(self, shared, n, shared%pages(number)%it%along_curve)
         else if (.not. is_pursued(n)) then
            call add_children(self%mesh, n, halves_of(self%mesh%cells(n)%where, marks(:, n)), .true.)
         end if
      end do
      self%pursued = pack([(n, n=1, size(marks, 2))], is_pursued)
      deallocate (self%pursuits)
      allocate (self%pursuits(size(self%pursued)))
      do n = 1, size(self%pursued)
         self%pursuits(n) = start_pursuit(self%mesh%cells(self%pursued(n))%where)
      end do
   end subroutine split_marked

   pure subroutine show_crossings(self, shared)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      integer :: n

      do n = 1, size(self%crossings), 2
         call cut_at_crossing(self%mesh, 1, shared%warps, self%simd, self%crossings(n:n + 1))
      end do
   end subroutine show_crossings

   !> Before the mesh is trusted, each cell must have had the chance to see what its neighbours have found.
   pure subroutine check_neighbours(self, shared)
      type(tiling), intent(inout) :: self
      type(atlas), intent(in) :: shared
      logical, allocatable :: marks(:, :)
      integer :: n

      call show_crossings(self, shared)
      if (self%judged < self%mesh%count) return
      allocate (marks(2, self%mesh%count), source=.false.)
      do n = 2, self%mesh%count
         if (is_leaf(self%mesh%cells(n))) call find_coarse_neighbours(self%mesh, 1, self%mesh%cells(n), marks)
      end do
      do n = 2, size(marks, 2)
         if (.not. any(marks(:, n))) cycle
         call add_children(self%mesh, n, halves_of(self%mesh%cells(n)%where, marks(:, n)), .false.)
      end do
   end subroutine check_neighbours
end module levin_plane_tiling
