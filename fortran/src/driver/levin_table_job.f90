!> Steers a job whose range has many seams, as a table's has. It is solved in passes, each for the members still open.
!>
!> f is first sampled on every row. One FFT may then serve Fourier integrals. The others are solved on merged panels:
!> first for a guess at their size, and then for the size that was found. What is left gets a panel for each row.
module levin_table_job
   use levin_kinds, only: wp, long
   use levin_job, only: job, start_job, work_on_job
   use levin_ladder, only: ladder, build_ladder
   use levin_merging, only: merged_table, sentinel, start_merging, merge_more_rows, leave_out_rows, replace_values, &
      is_wholly_merged
   use levin_pieces, only: inside
   use levin_poles, only: add_anchors
   use levin_problem, only: options, layout, answer, method_auto
   use levin_resources, only: has_room
   use levin_row_shapes, only: row_nodes
   use levin_row_transform, only: row_transform, plan_transform, advance_transform
   use levin_rows, only: rows, start_rows, row_nodes_of, read_rows, check_probe, breaks_at_knots
   use levin_run, only: start_looking, nodes_waiting, copy_waiting, feed_run, bytes_per_answer
   use levin_statement, only: statement, breaks
   use levin_status, only: levin_success
   use levin_sweep_groups, only: fewest_members
   use levin_table_aims, only: aims_of_panels, sentinels_for, judge_merged, judge_transformed, blame_rounding
   implicit none (type, external)
   private
   public :: is_table, start_table_job, feed_table_job, work_on_table_job

   !> Fewer seams, or seams times members, would not repay sampling the rows and a pass that may fail.
   integer, parameter :: fewest_seams = 100, least_work = 1000
   !> The probes of each point are as many as the nodes of 100 rows, and are asked for at once.
   integer, parameter :: most_points = 16
   !> Rows times columns: in all, which take about 400 MB; and in one run that samples them.
   integer, parameter :: most_rows = 2**22, slice_rows = 2**11, slice_values = slice_rows*row_nodes
   integer(long), parameter :: bytes_per_row = 160
   !> The first run cannot know the columns, and so takes no more nodes than a first request holds.
   integer, parameter :: first_rows = 512
   !> A pass is worth its risk if it leaves no more than this share of the rows as panels.
   real(wp), parameter :: most_panels_left = 0.5_wp
   !> On a table's panels, so many members one by one cost more than the smallest sweep.
   integer, parameter :: worth_a_sweep = 3

   integer, parameter :: sampling = 0, transforming = 1, guessing = 2, aiming = 3, by_rows = 4

   type, public :: table_job
      private
      integer :: stage = sampling
      logical :: in_pass = .false.  !! the job is at work; else it is idle, or only looks at f
      logical :: has_values = .false., overflowed = .false.
      type(options) :: settings
      type(layout) :: columns
      type(rows) :: table
      type(row_transform) :: transform
      type(merged_table) :: mesh
      type(sentinel), allocatable :: sentinels(:)
      type(answer), allocatable :: answers(:, :)  !! component, member
      logical, allocatable :: is_open(:)
      integer, allocatable :: chosen(:)  !! the members of the pass
      type(statement) :: pass  !! its members are those of the job's owner alone
   end type table_job

contains

   !> A piece of a sum is left alone: its panels must resolve f itself, as later pieces are laid on them.
   !> So is a range with poles, which would magnify the error of merging at one point.
   pure logical function is_table(it, asked, at)
      type(job), intent(in) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      real(wp), parameter :: widest = 1.0e100_wp  ! no product with a row's peak overflows
      integer :: seams(2)

      is_table = size(at%seams) >= fewest_seams .and. size(at%points) <= most_points .and. .not. at%may_be_poles
      if (.not. is_table) return
      seams = inside(at%seams, it%lower, it%upper)
      is_table = seams(2) - seams(1) + 1 >= max(fewest_seams, least_work/size(asked%members, 2)) &
         .and. seams(2) - seams(1) < most_rows &
         .and. it%settings%method == method_auto .and. .not. (it%settings%is_piece .or. allocated(asked%w%forms)) &
         .and. it%upper - it%lower < widest .and. it%upper - it%lower > 1/widest
   end function is_table

   !> Takes the place of start_job.
   subroutine start_table_job(self, it, asked, at)
      type(table_job), intent(out) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      real(wp), allocatable :: edges(:)
      integer :: seams(2)

      self%settings = it%settings
      seams = inside(at%seams, it%lower, it%upper)
      edges = [it%lower, at%seams(seams(1):seams(2)), it%upper]
      if (size(at%points) > 0) call add_anchors(edges, at%points)
      call start_rows(self%table, edges)
      call look_at(it, asked, row_nodes_of(self%table, first_rows))
   end subroutine start_table_job

   !> Makes the job what it was before any pass.
   pure subroutine renew(it, settings, owner, lower, upper, keeps_panels, crowded)
      type(job), intent(out) :: it
      type(options), intent(in) :: settings
      integer, value :: owner
      real(wp), value :: lower, upper
      logical, value :: keeps_panels, crowded

      it%owner = owner
      it%settings = settings
      it%lower = lower
      it%upper = upper
      it%keeps_panels = keeps_panels
      it%crowded = crowded
   end subroutine renew

   subroutine look_at(it, asked, x)
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      real(wp), intent(in) :: x(:)

      if (allocated(it%run)) deallocate (it%run)
      allocate (it%run)
      call start_looking(it%run, asked%w, asked%members(:, :, it%owner), x)
   end subroutine look_at

   !> Takes the place of adapt_to_layout and feed_run.
   subroutine feed_table_job(self, it, asked, at, columns, has_changed, values, overflows, effort)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      type(layout), intent(in) :: columns
      logical, intent(in) :: has_changed
      real(wp), intent(in) :: values(:, :)  !! node, column; perhaps no nodes
      integer, intent(in) :: overflows
      integer, intent(inout) :: effort
      real(wp), allocatable :: x(:), own(:, :)
      logical :: are_all

      if (has_changed .and. self%has_values) then
         call renew(it, self%settings, it%owner, it%lower, it%upper, it%keeps_panels, it%crowded)
         call start_table_job(self, it, asked, at)
         return
      end if
      if (size(values, 1) == 0) return
      self%has_values = .true.
      self%columns = columns
      own = values
      if (.not. self%in_pass) then
         self%overflowed = self%overflowed .or. overflows > 0
         call feed_run(it%run, asked%members(:, :, it%owner), columns, own, 1, size(own, 1), overflows, effort)
         return
      end if
      if (self%stage /= by_rows) then
         allocate (x(size(own, 1)))
         call copy_waiting(it%run, x)
         call replace_values(self%mesh, x, own, are_all)
      end if
      call feed_run(it%run, self%pass%members(:, :, it%owner), columns, own, 1, size(own, 1), overflows, effort)
   end subroutine feed_table_job

   !> Takes the place of work_on_job.
   subroutine work_on_table_job(self, it, asked, at, effort)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(inout) :: effort
      logical :: is_answered

      do while (allocated(it%run) .and. effort > 0)
         if (it%run%auto%out_of_memory) return
         if (it%run%auto%node_count > 0) then
            call answer_from_mesh(self, it, effort, is_answered)
            if (.not. is_answered) return
         else if (self%in_pass) then
            call work_on_job(it, self%pass, self%pass%breaks, effort)
            if (.not. allocated(it%run)) call close_pass(self, it, asked, at)
         else if (self%stage == sampling) then
            call take_rows(self, it, asked, at)
         else if (self%stage == transforming) then
            call transform_rows(self, it, asked, at, effort)
         else
            call merge_rows(self, it, asked, at, effort)
         end if
      end do
   end subroutine work_on_table_job

   !> A request that lies wholly on merged panels need not go to the caller, unless there is a g.
   subroutine answer_from_mesh(self, it, effort, is_answered)
      type(table_job), intent(in) :: self
      type(job), intent(inout) :: it
      integer, intent(inout) :: effort
      logical, intent(out) :: is_answered
      real(wp), allocatable :: x(:), values(:, :)

      is_answered = self%in_pass .and. self%stage /= by_rows .and. self%columns%columns == self%columns%f_columns
      if (.not. is_answered) return
      allocate (x(min(nodes_waiting(it%run), max(slice_values/self%columns%columns, 1))))
      allocate (values(size(x), self%columns%columns))
      call copy_waiting(it%run, x)
      call replace_values(self%mesh, x, values, is_answered)
      if (.not. is_answered) return
      call feed_run(it%run, self%pass%members(:, :, it%owner), self%columns, values, 1, size(x), 0, effort)
   end subroutine answer_from_mesh

   !> Reads one slice of the rows, and asks for the next. The probes follow the last.
   subroutine take_rows(self, it, asked, at)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      logical :: is_unfit, is_first
      integer :: count, node, g

      associate (table => self%table, columns => self%columns%f_columns, x => it%run%auto%x)
         is_first = table%known == 0
         is_unfit = self%overflowed .or. self%columns%complex_g .or. table%count > most_rows/columns
         if (is_first .and. .not. is_unfit) is_unfit = .not. has_room(table%count, columns*bytes_per_row)
         count = min(size(x)/row_nodes, table%count - table%known)
         ! A g that is a table too needs its seams, however smooth f is.
         do g = columns + 1, self%columns%last_argument
            if (.not. is_unfit) is_unfit = breaks_at_knots(table, count, x, it%run%values(:, g))
         end do
         if (.not. is_unfit) then
            call read_rows(table, count, x, it%run%values(:, :columns))
            do node = row_nodes*count + 1, size(x)
               call check_probe(table, x(node), it%run%values(node, :columns))
            end do
         end if
      end associate
      count = max(slice_rows/self%columns%columns, 1)
      if (is_unfit .or. (self%table%known == self%table%count .and. .not. is_first)) then
         call begin_passes(self, it, asked, at, is_unfit)
      else if (self%table%known + count < self%table%count) then
         call look_at(it, asked, row_nodes_of(self%table, count))
      else
         call look_at(it, asked, [row_nodes_of(self%table, count), probes_of(it, at)])
      end if
   end subroutine take_rows

   pure function probes_of(it, at) result(x)
      type(job), intent(in) :: it
      type(breaks), intent(in) :: at
      real(wp), allocatable :: x(:), anchors(:)
      type(ladder) :: probes

      allocate (anchors, source=[it%lower, it%upper])
      call add_anchors(anchors, [0.0_wp, at%points])
      call build_ladder(probes, anchors, it%settings%probe, .false.)
      x = probes%x(:probes%rungs)
   end function probes_of

   subroutine begin_passes(self, it, asked, at, is_unfit)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      logical, value :: is_unfit

      it%run%auto%out_of_memory = .not. has_room(size(asked%members, 2), 2*self%columns%components*bytes_per_answer)
      if (it%run%auto%out_of_memory) return
      allocate (self%answers(self%columns%components, size(asked%members, 2)))
      allocate (self%is_open(size(asked%members, 2)), source=.true.)
      ! Where nothing was seen of f, only a survey searches further.
      if (.not. is_unfit) is_unfit = all(self%table%peaks == 0)
      if (is_unfit) then
         call begin_stage(self, it, asked, at, by_rows)
         return
      end if
      call plan_transform(self%transform, self%table, asked%w, asked%members(:, :, it%owner), it%settings, self%columns)
      call begin_stage(self, it, asked, at, merge(transforming, guessing, size(self%transform%members) > 0))
   end subroutine begin_passes

   !> Finishes the job instead, if no member is open.
   subroutine begin_stage(self, it, asked, at, stage)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, value :: stage
      real(wp) :: none(0)
      integer :: m

      self%in_pass = .false.
      if (.not. any(self%is_open)) then
         if (self%stage /= by_rows) call blame_rounding(self%table, self%answers)
         call move_alloc(self%answers, it%answers)
         if (allocated(it%run)) deallocate (it%run)
         return
      end if
      self%stage = stage
      self%chosen = pack([(m, m=1, size(self%is_open))], self%is_open)
      call renew(it, self%settings, it%owner, it%lower, it%upper, it%keeps_panels, it%crowded)
      call look_at(it, asked, none)
      if (stage == by_rows) then
         call blame_rounding(self%table, self%answers)
         self%table = rows()
         call begin_pass(self, it, asked, at)
      else if (stage /= transforming) then
         self%sentinels = sentinels_for(self%table, asked%w, asked%members(:, :, it%owner), self%chosen, it%settings, &
            self%answers, stage == aiming)
         call start_merging(self%mesh, self%table)
      end if
   end subroutine begin_stage

   !> The rows that the transform leaves out get a pass of their own.
   subroutine transform_rows(self, it, asked, at, effort)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(inout) :: effort
      type(answer) :: nothing(self%columns%components)
      integer :: n

      call advance_transform(self%transform, self%table, asked%w, asked%members(:, :, it%owner), self%answers, effort)
      if (.not. self%transform%finished) return
      self%chosen = self%transform%members
      if (all(self%transform%is_used)) then
         do n = 1, size(self%chosen)
            call judge_transformed(self%answers(:, self%chosen(n)), nothing, self%transform%tails, it%settings, &
               self%is_open(self%chosen(n)))
         end do
         call begin_stage(self, it, asked, at, guessing)
      else
         call leave_out_rows(self%mesh, self%table, self%transform%is_used)
         call begin_pass(self, it, asked, at)
      end if
   end subroutine transform_rows

   subroutine merge_rows(self, it, asked, at, effort)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer, intent(inout) :: effort

      call merge_more_rows(self%mesh, self%table, self%sentinels, effort)
      if (self%mesh%count > most_panels_left*self%table%count) then
         call begin_stage(self, it, asked, at, by_rows)
      else if (self%mesh%finished) then
         call begin_pass(self, it, asked, at)
      end if
   end subroutine merge_rows

   subroutine begin_pass(self, it, asked, at)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer :: count, m

      ! The last member is repeated, if that makes a sweep of the pass.
      count = size(self%chosen)
      if (count >= worth_a_sweep .and. self%stage /= by_rows) count = max(count, fewest_members)
      self%pass%w = asked%w
      if (allocated(self%pass%members)) deallocate (self%pass%members)
      allocate (self%pass%members(size(asked%members, 1), count, it%owner:it%owner))
      self%pass%members(:, :, it%owner) = asked%members(:, &
         self%chosen(min([(m, m=1, count)], size(self%chosen))), it%owner)
      self%pass%breaks%points = at%points
      if (self%stage == by_rows) then
         associate (span => inside(at%seams, it%lower, it%upper))
            self%pass%breaks%seams = at%seams(span(1):span(2))
         end associate
      else
         self%pass%breaks%seams = self%mesh%edges(1:self%mesh%count - 1)
         it%settings = aims_of_panels(it%settings)
         ! The probes were held against the rows, and a polynomial hides nothing more.
         if (is_wholly_merged(self%mesh) .and. self%columns%arguments == 0) it%settings%is_searched = .true.
      end if
      self%in_pass = .true.
      call start_job(it, self%pass, self%pass%breaks, self%columns%columns)
   end subroutine begin_pass

   subroutine close_pass(self, it, asked, at)
      type(table_job), intent(inout) :: self
      type(job), intent(inout) :: it
      type(statement), intent(in) :: asked
      type(breaks), intent(in) :: at
      integer :: n

      select case (self%stage)
      case (transforming)
         do n = 1, size(self%chosen)
            call judge_transformed(self%answers(:, self%chosen(n)), it%answers(:, n), self%transform%tails, &
               self%settings, self%is_open(self%chosen(n)))
         end do
      case (by_rows)
         self%answers(:, self%chosen) = it%answers
         self%is_open = .false.
      case default
         self%answers(:, self%chosen) = it%answers(:, :size(self%chosen))
         call judge_merged(self%mesh, self%table, asked%w, self%pass%members(:, :, it%owner), self%chosen, &
            self%settings, self%answers, self%is_open)
      end select
      ! What made a pass fail would make the next one fail too.
      call begin_stage(self, it, asked, at, merge(by_rows, self%stage + 1, any(it%answers%status /= levin_success)))
   end subroutine close_pass
end module levin_table_job
