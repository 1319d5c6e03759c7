!> One run of either method over one range, for some or all of the components of f. It takes its values in slices.
module levin_run
   use levin_kinds, only: wp, long, infinity, not_a_number
   use levin_family, only: family, start_family, feed_family, work_on_family
   use levin_floats, only: magnitude, sort
   use levin_oscillator, only: factor, oscillator
   use levin_paper, only: paper_integrator, start_paper, advance_paper
   use levin_problem, only: options, layout, answer, make_layout, method_auto, method_paper_svd, default_aim
   use levin_resources, only: has_room
   use levin_taper, only: taper, shares_of
   implicit none (type, external)
   private
   public :: start_run, start_looking, nodes_waiting, copy_waiting, feed_run, work_on_run, run_panels

   !> A member's answer, its place in a sweep, and a copy of the answer for a sum.
   integer(long), parameter, public :: bytes_per_answer = 128

   type, public :: run
      type(family) :: auto  !! holds the answers and the flags for both methods
      type(paper_integrator), allocatable :: paper
      integer, allocatable :: chosen(:)  !! the components, if not all
      logical :: has_values = .false.
      type(taper), allocatable :: taper  !! multiplies f; the components are chosen once for each of its shares
      logical :: had_windows = .false.
      logical :: has_tail(2) = .false.  !! the answers include a tail below, or above, the mesh
      real(wp), allocatable :: values(:, :)
      logical, private :: only_looks = .false.
      integer, private :: answered = 0, overflows = 0  !! of this request, so far
   end type run

contains

   subroutine start_run(self, settings, w, members, lower, upper, points, seams)
      type(run), intent(inout) :: self  !! new, apart from `chosen`
      type(options), intent(in) :: settings
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: lower, upper, points(:), seams(:)  !! the lists lie inside
      real(wp), allocatable :: edges(:)

      self%auto%settings = settings
      self%auto%w = w
      self%auto%w%factors = members(:, 1)
      if (settings%method == method_auto) then
         call start_family(self%auto, size(members, 2), lower, upper, points, seams)
         return
      end if
      allocate (edges, source=[lower, points, seams, upper])
      if (size(points) > 0 .and. size(seams) > 0) call sort(edges)
      allocate (self%paper)
      ! The published algorithm knows no rounding floor, so its default is the paper's absolute tolerance.
      call start_paper(self%paper, edges, members(1, 1)%kind, &
         merge(default_aim, settings%atol, settings%atol == 0 .and. settings%rtol == 0), settings%rtol, &
         settings%max_panels, settings%method == method_paper_svd)
      self%auto%node_count = self%paper%node_count
   end subroutine start_run

   !> A run that is finished as soon as it has the values at x.
   subroutine start_looking(self, w, members, x)
      type(run), intent(inout) :: self  !! new, apart from `chosen`
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: x(:)

      self%only_looks = .true.
      self%auto%w = w
      self%auto%w%factors = members(:, 1)
      self%auto%x = x
      self%auto%node_count = size(x)
      self%auto%finished = size(x) == 0
      if (self%auto%finished) allocate (self%values(0, 0))
   end subroutine start_looking

   pure integer function nodes_waiting(self)
      type(run), intent(in) :: self
      nodes_waiting = self%auto%node_count - self%answered
   end function nodes_waiting

   !> The first nodes that have no values yet.
   pure subroutine copy_waiting(self, x)
      type(run), intent(in) :: self
      real(wp), intent(out), contiguous :: x(:)

      if (allocated(self%paper)) then
         x = self%paper%x(self%answered + 1:self%answered + size(x))
      else
         x = self%auto%x(self%answered + 1:self%answered + size(x))
      end if
   end subroutine copy_waiting

   subroutine feed_run(self, members, columns, values, first, count, overflows, effort)
      type(run), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)  !! node, column
      integer, intent(in) :: first, count  !! the rows that are for the nodes of copy_waiting
      integer, intent(in) :: overflows
      integer, intent(inout) :: effort
      type(layout) :: own
      integer :: column

      own = columns
      if (allocated(self%chosen)) then
         own = make_layout(size(self%chosen), columns%complex_f, columns%arguments, columns%complex_g, &
            columns%amplitudes, columns%spares)
      end if
      if (self%answered == 0) call make_room(self, own, size(members, 2))
      if (self%auto%out_of_memory) return
      do column = 1, own%columns
         self%values(self%answered + 1:self%answered + count, column) &
            = values(first:first + count - 1, source_of(self, own, columns, column))
      end do
      self%has_values = .true.
      self%answered = self%answered + count
      self%overflows = max(self%overflows, overflows)
      if (nodes_waiting(self) > 0) return

      self%answered = 0
      if (allocated(self%taper)) call apply_taper(self, own)
      if (self%only_looks) then
         self%auto%node_count = 0
         self%auto%finished = .true.
      else if (allocated(self%paper)) then
         call feed_paper(self, own)
      else
         call feed_family(self%auto, members, own, self%values, self%overflows, effort)
      end if
      self%overflows = 0
   end subroutine feed_run

   pure subroutine apply_taper(self, own)
      type(run), intent(inout) :: self
      type(layout), intent(in) :: own
      integer :: column, component

      associate (shares => shares_of(self%taper, self%auto%x(:self%auto%node_count)))
         do column = 1, own%columns
            if (column > own%f_columns .and. column <= own%last_argument) cycle
            component = modulo(column - merge(0, own%last_argument, column <= own%f_columns) - 1, own%components)
            associate (it => self%values(:size(shares, 1), column))
               it = it*shares(:, component/(own%components/size(shares, 2)) + 1)
            end associate
         end do
      end associate
   end subroutine apply_taper

   pure subroutine make_room(self, own, members)
      type(run), intent(inout) :: self
      type(layout), intent(in) :: own
      integer, intent(in) :: members
      integer :: status

      if (allocated(self%values)) then
         if (size(self%values, 1) >= self%auto%node_count) return
         deallocate (self%values)
      end if
      allocate (self%values(self%auto%node_count, own%columns), stat=status)
      self%auto%out_of_memory = status /= 0
      if (status /= 0 .or. self%has_values) return
      self%auto%out_of_memory = .not. has_room(members, own%components*bytes_per_answer)
   end subroutine make_room

   !> The caller's column that one of the run's own stands for.
   pure integer function source_of(self, own, columns, column) result(source)
      type(run), intent(in) :: self
      type(layout), intent(in) :: own, columns
      integer, intent(in) :: column

      source = column
      if (.not. allocated(self%chosen)) return
      if (column <= own%f_columns) then
         source = in_block(column)
      else if (column <= own%last_argument) then
         source = column + (columns%f_columns - own%f_columns)
      else
         source = columns%last_argument + in_block(column - own%last_argument)
      end if

   contains

      pure integer function in_block(place)
         integer, intent(in) :: place
         in_block = self%chosen(modulo(place - 1, own%components) + 1) + columns%components*((place - 1)/own%components)
      end function in_block
   end function source_of

   subroutine feed_paper(self, columns)
      type(run), intent(inout) :: self
      type(layout), intent(in) :: columns
      integer(long), parameter :: bytes_per_panel = 512
      real(wp) :: g(self%paper%node_count), f_imag(self%paper%node_count)

      associate (only => self%auto%w%factors(1), values => self%values(:size(g), :), it => self%paper, &
                 multiple => self%auto%w%coefficients(1))
         if (only%argument == 0) then
            g = only%scale*it%x(:size(g))
         else
            g = only%scale*values(:, columns%f_columns + 1)
         end if
         f_imag = 0
         if (columns%complex_f) f_imag = values(:, 2)
         call advance_paper(it, values(:, 1), f_imag, g)
         self%auto%node_count = it%node_count
         self%auto%finished = it%node_count == 0
         self%auto%out_of_memory = .not. has_room(it%panel_count, bytes_per_panel)
         if (self%auto%finished) self%auto%answers = reshape( &
            [answer(multiple*it%integral, magnitude(multiple)*it%error, it%status, trouble_at=it%trouble_at)], [1, 1])
      end associate
   end subroutine feed_paper

   subroutine work_on_run(self, members, effort)
      type(run), intent(inout) :: self
      type(factor), intent(in) :: members(:, :)
      integer, intent(inout) :: effort

      if (.not. allocated(self%paper)) call work_on_family(self%auto, members, effort)
   end subroutine work_on_run

   !> For each panel of the last mesh, ascending: its edges, and its error summed over the components (NaN for a void).
   pure subroutine run_panels(self, table)
      type(run), intent(in) :: self
      real(wp), allocatable, intent(out) :: table(:, :)
      integer, parameter :: error = 3
      integer :: place

      if (allocated(self%paper)) then
         allocate (table(error, self%paper%panel_count))
         table(1, :) = self%paper%edges(:size(table, 2))
         table(2, :) = self%paper%edges(2:)
         table(error, :) = self%paper%panel_errors
         return
      end if
      allocate (table(error, self%auto%net%count))
      do place = 1, size(table, 2)
         associate (it => self%auto%net%panels(self%auto%net%order(place)), &
                    estimates => self%auto%net%estimates(:, self%auto%net%order(place)))
            table(:, place) = [it%where%lower, it%where%upper, not_a_number]
            if (it%void) cycle
            table(error, place) = merge(sum(estimates%error + estimates%floor), infinity, it%facts%finite)
         end associate
      end do
      if (self%has_tail(1)) table = reshape([-infinity, table(1, 1), not_a_number, table], shape(table) + [0, 1])
      if (self%has_tail(2)) table = reshape([table, table(2, size(table, 2)), infinity, not_a_number], &
         shape(table) + [0, 1])
   end subroutine run_panels
end module levin_run
