!> Looks between the rungs for bumps that they miss or barely touch. The top of each becomes a rung of its own.
!>
!> Where the rungs found nothing of some component of f, a search covers the range far more densely. Where a probe has
!> only a glimpse of something, such as the foot of a Gaussian 30 widths away, its value says nothing of what is there,
!> and a zoom closes in on it from both sides. Only the tops are kept, so the ladder stays small.
module levin_scouts
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_ladder, only: ladder, position, distance_to, insert_rungs
   use levin_problem, only: layout
   implicit none (type, external)
   private
   public :: direct_scouts, scout_nodes, hear_scouts, add_tops, is_blank

   integer, parameter :: idle = 0, searching = 1, zooming = 2, finished = 3

   !> A Gaussian is not exactly 0 over 77 standard deviations, so the search meets one that is 1/77 of its step wide.
   real(wp), parameter :: step_share = 1.0_wp/256  ! of the distance from the anchor
   real(wp), parameter :: unit_step = 64, unit_reach = 2.0_wp**20  ! on a half line, for bumps about 1 wide
   real(wp), parameter :: finite_steps = 2.0_wp**14  ! over a finite gap, at least
   integer, parameter :: inner_octaves = 24, outer_octaves = 40  ! from a side's own length
   !> A zoom comes within two standard deviations of a Gaussian's top, and finds one 1e-5 as wide as the rungs' spacing.
   integer, parameter :: zoom_steps = 8, zoom_octaves = 12, zoom_nodes = 2*zoom_steps*zoom_octaves
   !> More glimpses than this, and two for each column, are the texture of f and not lone bumps.
   integer, parameter :: most_glimpses = 64
   !> Nodes times columns in one request: 8 MB.
   integer, parameter :: largest_request = 2**20

   integer :: step
   real(wp), parameter :: zoom_offsets(zoom_nodes/2) = [(2.0_wp**(-real(step, wp)/zoom_steps), step=1, zoom_nodes/2)]

   type :: glimpse
      real(wp) :: x, radius  !! the top lies within this of x
      integer :: column
   end type glimpse

   type, public :: scouts
      private
      logical, public :: out = .false.  !! nodes are waiting to be sampled
      integer :: stage = idle
      real(wp), allocatable :: x(:)  !! all the nodes of this stage
      integer :: heard = 0, request = 0  !! how many of them have been sampled, and how many are at a time
      integer, allocatable :: blank(:)  !! the columns that the search is for
      type(glimpse), allocatable :: glimpses(:)
      real(wp), allocatable :: tops(:), top_values(:, :)  !! for each glimpse; by glimpse and column
      logical :: values_added = .false.
   end type scouts

contains

   !> Moves on to the next stage whenever one is complete. Afterwards the scouts are either out or finished.
   pure subroutine direct_scouts(self, rungs, columns, values, is_new)
      type(scouts), intent(inout) :: self
      type(ladder), intent(in) :: rungs
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)  !! at the probes
      logical, intent(in) :: is_new  !! no witness has been heard since the probes were sampled

      if (self%out) return
      if (self%stage == finished .and. is_new) self = scouts()
      if (self%stage == idle) then
         self%request = zoom_nodes*max(largest_request/(zoom_nodes*columns%columns), 1)
         call find_glimpses(self, rungs, values(:, :columns%f_columns))
         ! Only the probes at the anchors tell that probing was asked for.
         if (rungs%thorough .and. rungs%count > rungs%rungs) call begin_search(self, rungs, columns, values)
      end if
      if (self%out) return
      if (self%stage < zooming .and. allocated(self%glimpses)) call begin_zoom(self, rungs, columns%columns)
      if (.not. self%out) self%stage = finished
   end subroutine direct_scouts

   pure subroutine find_glimpses(self, rungs, values)
      type(scouts), intent(inout) :: self
      type(ladder), intent(in) :: rungs
      real(wp), intent(in), contiguous :: values(:, :)
      !> Two rungs away on both sides, f is this many times smaller: a Gaussian may then be 1e4 times higher between.
      real(wp), parameter :: steep = 1.0e60_wp
      real(wp) :: rise
      integer :: gap, column, j

      do column = 1, size(values, 2)
         ! Few functions rise so steeply anywhere, and this vector loop spares them the rest.
         rise = 0
         !$omp simd reduction(max:rise)
         do j = 1, rungs%rungs - 2
            rise = max(rise, merge(1.0_wp, 0.0_wp, steep*abs(values(j, column)) < abs(values(j + 2, column))))
         end do
         if (rise == 0) cycle
         do gap = 1, rungs%gaps
            associate (first => rungs%sides(1, gap)%deep, last => rungs%sides(2, gap)%deep, v => values(:, column))
               do j = first + 2, last - 2
                  if (.not. steep*max(abs(v(j - 2)), abs(v(j + 2))) < abs(v(j))) cycle
                  if (stands_alone(v(first:last), j - first + 1)) call note(self, size(values, 2), &
                     glimpse(rungs%x(j), max(rungs%x(j + 1) - rungs%x(j), rungs%x(j) - rungs%x(j - 1)), column))
               end do
            end associate
         end do
      end do
   end subroutine find_glimpses

   !> Whether a value is above its neighbours, and unlike the others near it. Noise and pulses have their peers.
   pure logical function stands_alone(values, j) result(does)
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: j
      integer, parameter :: near = 12
      real(wp), parameter :: alike = 100
      integer :: m

      does = is_finite(values(j)) .and. abs(values(j)) > abs(values(j - 1)) .and. abs(values(j)) >= abs(values(j + 1))
      do m = max(j - near, 1), min(j + near, size(values))
         if (abs(m - j) <= 1) cycle
         if (abs(values(m)) < alike*abs(values(j)) .and. abs(values(j)) < alike*abs(values(m))) does = .false.
      end do
   end function stands_alone

   pure subroutine note(self, columns, new)
      type(scouts), intent(inout) :: self
      integer, intent(in) :: columns
      type(glimpse), intent(in) :: new

      if (.not. allocated(self%glimpses)) allocate (self%glimpses(0))
      if (size(self%glimpses) < most_glimpses + 2*columns) self%glimpses = [self%glimpses, new]
   end subroutine note

   pure subroutine begin_search(self, rungs, columns, values)
      type(scouts), intent(inout) :: self
      type(ladder), intent(in) :: rungs
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)
      integer :: c, gap, s, pass, n, finite_gaps
      logical :: panels_search

      ! The values past the probes are those of the first panels, and a long table has more of them than a search.
      panels_search = size(values, 1) - rungs%count > 2*finite_steps .and. .not. any(rungs%sides%infinite)
      if (panels_search) return
      associate (last => columns%f_columns, m => columns%components)
         self%blank = pack([(c, c=1, last)], [(is_blank(values(:rungs%rungs, mod(c - 1, m) + 1:last:m)), c=1, last)])
      end associate
      if (size(self%blank) == 0) return
      finite_gaps = rungs%gaps - count(rungs%sides%infinite)
      ! The first pass only counts.
      do pass = 1, 2
         n = 0
         do gap = 1, rungs%gaps
            do s = 1, 2
               if (.not. rungs%sides(3 - s, gap)%infinite) call lay_search(self%x, n, rungs, s, gap, finite_gaps)
            end do
         end do
         if (pass == 1) allocate (self%x(n))
      end do
      call send_out(self, searching)
   end subroutine begin_search

   !> Adds the nodes of one side, in ascending order, between its first rung and its last.
   pure subroutine lay_search(x, n, rungs, s, gap, finite_gaps)
      real(wp), allocatable, intent(inout) :: x(:)
      integer, intent(inout) :: n
      type(ladder), intent(in) :: rungs
      integer, intent(in) :: s, gap
      integer, intent(in) :: finite_gaps  !! they share the nodes that one would get
      real(wp) :: ends(2), distance, length
      integer :: first

      associate (it => rungs%sides(s, gap))
         if ((it%deep - it%shallow)*it%towards < 0) return
         ends = distance_to(it, rungs%x([it%deep, it%shallow]))
         length = distance_to(it, rungs%sides(3 - s, gap)%anchor)
         distance = max(minval(ends), scale(it%top, -inner_octaves))
         first = n + 1
         do
            if (it%infinite) then
               distance = distance + min(step_share*distance, merge(unit_step, distance, distance < unit_reach))
               if (.not. distance < min(maxval(ends), scale(it%top, outer_octaves))) exit
            else
               distance = distance + finite_gaps*min(step_share*distance, length/finite_steps)
               if (.not. distance < length/2) exit
            end if
            n = n + 1
            if (allocated(x)) x(n) = position(it, distance)
         end do
         if (allocated(x) .and. it%direction < 0) x(first:n) = x(n:first:-1)
      end associate
   end subroutine lay_search

   pure subroutine begin_zoom(self, rungs, columns)
      type(scouts), intent(inout) :: self
      type(ladder), intent(in) :: rungs
      integer, intent(in) :: columns
      integer :: j

      associate (seen => self%glimpses)
         self%x = [(seen(j)%x - seen(j)%radius*zoom_offsets, seen(j)%x + seen(j)%radius*zoom_offsets, j=1, size(seen))]
         self%x = min(max(self%x, rungs%x(1)), rungs%x(rungs%rungs))
         allocate (self%tops(size(seen)), self%top_values(size(seen), columns))
      end associate
      call send_out(self, zooming)
   end subroutine begin_zoom

   pure subroutine send_out(self, stage)
      type(scouts), intent(inout) :: self
      integer, intent(in) :: stage

      self%stage = stage
      self%heard = 0
      self%out = size(self%x) > 0
   end subroutine send_out

   pure function scout_nodes(self) result(x)
      type(scouts), intent(in) :: self
      real(wp) :: x(min(self%request, size(self%x) - self%heard))

      x = self%x(self%heard + 1:self%heard + size(x))
   end function scout_nodes

   pure subroutine hear_scouts(self, values)
      type(scouts), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)  !! at scout_nodes, by column
      integer :: n

      n = min(self%request, size(self%x) - self%heard)
      if (self%stage == searching) then
         call hear_search(self, values(:n, :))
      else
         call hear_zooms(self, values(:n, :))
      end if
      self%heard = self%heard + n
      self%out = self%heard < size(self%x)
   end subroutine hear_scouts

   !> Every local maximum of a column that was blank is a glimpse.
   pure subroutine hear_search(self, values)
      type(scouts), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)
      real(wp) :: heights(0:size(values, 1) + 1), radius
      integer :: c, j, m

      heights = 0
      do c = 1, size(self%blank)
         associate (v => values(:, self%blank(c)))
            heights(1:size(v)) = merge(abs(v), 0.0_wp, is_finite(v))
         end associate
         do j = 1, size(values, 1)
            if (.not. (heights(j) > heights(j - 1) .and. heights(j) >= heights(j + 1))) cycle
            m = self%heard + j
            radius = max(self%x(min(m + 1, size(self%x))) - self%x(m), self%x(m) - self%x(max(m - 1, 1)))
            call note(self, size(values, 2), glimpse(self%x(m), radius, self%blank(c)))
         end do
      end do
   end subroutine hear_search

   pure subroutine hear_zooms(self, values)
      type(scouts), intent(inout) :: self
      real(wp), intent(in) :: values(:, :)
      integer :: before, j, highest

      do before = 0, size(values, 1) - 1, zoom_nodes
         j = (self%heard + before)/zoom_nodes + 1
         associate (v => values(before + 1:before + zoom_nodes, self%glimpses(j)%column))
            highest = before + max(maxloc(abs(v), 1, is_finite(v)), 1)
         end associate
         self%tops(j) = self%x(self%heard + highest)
         self%top_values(j, :) = values(highest, :)
      end do
   end subroutine hear_zooms

   !> Makes rungs of the tops. The ladder is laid anew for each reading, but the values are kept.
   pure subroutine add_tops(self, rungs, values)
      type(scouts), intent(inout) :: self
      type(ladder), intent(inout) :: rungs
      real(wp), allocatable, intent(inout) :: values(:, :)
      real(wp), allocatable :: merged(:, :)
      integer, allocatable :: sources(:)
      integer :: j, added

      if (.not. allocated(self%tops)) return
      call insert_rungs(rungs, self%tops, sources)
      if (self%values_added) return
      self%values_added = .true.
      added = count(sources < 0)
      allocate (merged(size(values, 1) + added, size(values, 2)))
      do j = 1, size(sources)
         if (sources(j) > 0) merged(j, :) = values(sources(j), :)
         if (sources(j) < 0) merged(j, :) = self%top_values(-sources(j), :)
      end do
      merged(size(sources) + 1:, :) = values(size(sources) - added + 1:, :)
      call move_alloc(merged, values)
   end subroutine add_tops

   !> Whether a component's values are 0 throughout. A NaN is no finding.
   pure logical function is_blank(values)
      real(wp), intent(in) :: values(:, :)  !! rung; real and imaginary part
      is_blank = .not. any(abs(values) > 0)
   end function is_blank
end module levin_scouts
