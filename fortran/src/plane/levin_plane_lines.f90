!> The inner integrals of an iterated integral: a line for each x, kept in order.
!>
!> A line may miss a narrow feature, such as a short chord of a mask, that its neighbour has found. So a line is
!> integrated with seams inside the features of a neighbour that has more of them.
module levin_plane_lines
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite, magnitude
   use levin_ordering, only: ascending_order, sort_distinct, count_below
   use levin_problem, only: answer
   use levin_status, only: levin_success, levin_not_finite, levin_slow_convergence
   use levin_verdict, only: is_imprecise
   implicit none (type, external)
   private
   public :: add_lines, line_at, record, bridge_failures, doubted_lines, has_value, carried_errors, nearest_failure

   !> A panel is at a feature if none within so many of its widths is narrower, and some on each side are this much
   !> wider.
   real(wp), parameter :: feature_reach = 64, feature_contrast = 8
   !> A feature narrower than this share of its |y| is an edge and not a peak.
   real(wp), parameter :: edge_share = 1.0e-6_wp
   integer, parameter :: most_features = 64
   !> The lines that come before the outer integral asks for any.
   integer, parameter, public :: scout_count = 3

   type, public :: line
      real(wp) :: x, limits(2) = 0
      type(answer) :: it
      logical :: is_solved = .false.
      integer :: guide = 0  !! the neighbour whose seams it is to have
      integer :: guides(2) = 0  !! the last on each side whose seams it has had
      integer :: features = 0
      real(wp), allocatable :: seams(:)  !! for its neighbours
      logical :: is_used = .false.  !! by the outer integral
   end type line

   type, public :: line_list
      type(line), allocatable :: lines(:)
      integer :: count = 0
      integer, allocatable :: order(:)
      real(wp), allocatable :: sorted(:)  !! the x of the lines in that order
      logical :: is_stale = .false.  !! a line that was used has since changed
   end type line_list

contains

   !> Its number, or 0.
   elemental integer function line_at(self, x) result(number)
      type(line_list), intent(in) :: self
      real(wp), intent(in) :: x

      number = 0
      if (self%count > 0) number = count_below(self%sorted, x, .true.)
      if (number > 0) number = merge(self%order(number), 0, self%sorted(number) == x)
   end function line_at

   !> Appends those that are new. Each is to be guided by the richer of the old lines to either side.
   pure subroutine add_lines(self, x)
      type(line_list), intent(inout) :: self
      real(wp), intent(in) :: x(:)
      real(wp), allocatable :: new(:)
      type(line), allocatable :: longer(:)
      integer :: j, below, pair(2)

      new = pack(x, line_at(self, x) == 0)
      if (size(new) == 0) return
      call sort_distinct(new)
      if (self%count == 0) allocate (self%lines(0))
      if (self%count + size(new) > size(self%lines)) then
         allocate (longer(2*(self%count + size(new))))
         longer(:self%count) = self%lines(:self%count)
         call move_alloc(longer, self%lines)
      end if
      do j = 1, size(new)
         self%lines(self%count + j)%x = new(j)
         if (self%count == 0) cycle
         below = count_below(self%sorted, new(j), .true.)
         pair = self%order([max(below, 1), min(below + 1, self%count)])
         self%lines(self%count + j)%guide = pair(maxloc(self%lines(pair)%features, 1))
      end do
      self%count = self%count + size(new)
      self%order = ascending_order(self%lines(:self%count)%x)
      self%sorted = self%lines(self%order)%x
   end subroutine add_lines

   elemental logical function has_value(it)
      type(answer), intent(in) :: it
      has_value = (it%status == levin_success .or. is_imprecise(it%status)) .and. it%error < infinity
   end function has_value

   !> A second answer stands only if it contradicts the first.
   pure subroutine record(self, n, it, panels)
      type(line_list), intent(inout) :: self
      integer, intent(in) :: n
      type(answer), intent(in) :: it
      real(wp), intent(in) :: panels(:, :)  !! as from run_panels
      logical :: is_news

      associate (own => self%lines(n))
         if (own%guide > 0) own%guides(merge(1, 2, self%lines(own%guide)%x < own%x)) = own%guide
         is_news = .not. own%is_solved .or. magnitude(it%integral - own%it%integral) > it%error + own%it%error
         if (.not. is_news) return
         self%is_stale = self%is_stale .or. own%is_used
         own%is_solved = .true.
         own%it = it
         ! What rounding leaves of an odd integrand would be a rough function to the outer integral.
         if (has_value(it) .and. it%at_floor .and. magnitude(it%integral) <= it%error) then
            own%it%integral = 0
            own%it%error = it%error + magnitude(it%integral)
         end if
         call read_features(own, panels(1, :), panels(2, :))
      end associate
   end subroutine record

   !> A singularity that runs into a limit of y defeats the lines for which few doubles lie between the two. Such a
   !> line takes the value of its neighbours, if they are very near, and not so high that it lies on a singularity in x.
   pure subroutine bridge_failures(self)
      type(line_list), intent(inout) :: self
      real(wp), parameter :: near_share = 1.0e-8_wp  ! of |x|
      real(wp), parameter :: ordinary_height = 16  ! of the first lines, which lie anywhere
      real(wp) :: highest
      integer :: below, above, j

      highest = ordinary_height*maxval(magnitude(self%lines(:min(scout_count, self%count))%it%integral))
      below = 0
      do above = 1, self%count
         if (.not. has_value(self%lines(self%order(above))%it)) cycle
         do j = below + 1, merge(above - 1, 0, below > 0)
            associate (own => self%lines(self%order(j)), one => self%lines(self%order(below)), &
               other => self%lines(self%order(above)))
               if (other%x - one%x > near_share*abs(own%x) .or. own%is_used) cycle
               if (max(magnitude(one%it%integral), magnitude(other%it%integral)) > highest) cycle
               if (all(own%it%status /= [levin_not_finite, levin_slow_convergence])) cycle
               own%it = answer(one%it%integral + (other%it%integral - one%it%integral)*((own%x - one%x) &
                  /(other%x - one%x)), magnitude(other%it%integral - one%it%integral) + one%it%error + other%it%error)
            end associate
         end do
         below = above
      end do
   end subroutine bridge_failures

   !> The seams lie on the peaks, and halfway between the features.
   pure subroutine read_features(self, lefts, rights)
      type(line), intent(inout) :: self
      real(wp), intent(in) :: lefts(:), rights(:)
      real(wp), allocatable :: places(:), widths(:)
      logical, allocatable :: is_feature(:)
      integer :: j, n

      allocate (widths, source=rights - lefts)
      is_feature = [(is_narrowest(lefts, widths, j), j=1, size(widths))]
      places = pack(lefts/2 + rights/2, is_feature)
      widths = pack(widths, is_feature)
      n = min(size(places), most_features)
      self%features = n
      self%seams = [pack(places(:n), widths(:n) > edge_share*abs(places(:n))), places(:n - 1)/2 + places(2:n)/2]
      self%seams = self%seams(ascending_order(self%seams))
   end subroutine read_features

   pure logical function is_narrowest(lefts, widths, j)
      real(wp), intent(in) :: lefts(:), widths(:)
      integer, intent(in) :: j
      integer :: step, i
      logical :: has_wider

      is_narrowest = .false.
      do step = -1, 1, 2
         has_wider = .false.
         do i = j + step, merge(1, size(widths), step < 0), step
            if (widths(i) < widths(j) .or. (widths(i) == widths(j) .and. step < 0)) return
            has_wider = has_wider .or. widths(i) >= feature_contrast*widths(j)
            if (abs(lefts(i) - lefts(j)) + max(step, 0)*widths(i) > feature_reach*widths(j)) exit
         end do
         if (.not. has_wider) return
      end do
      is_narrowest = is_finite(widths(j))
   end function is_narrowest

   !> The lines that have fewer features than a neighbour whose seams they have not had. It becomes their guide.
   pure subroutine doubted_lines(self, numbers)
      type(line_list), intent(inout) :: self
      integer, allocatable, intent(out) :: numbers(:)
      logical, allocatable :: is_doubted(:)
      integer :: j, side, other

      allocate (is_doubted(self%count), source=.false.)
      do j = 1, self%count
         do side = 1, 2
            other = self%order(min(max(j + 2*side - 3, 1), self%count))
            associate (own => self%lines(self%order(j)))
               if (self%lines(other)%features <= own%features .or. own%guides(side) == other) cycle
               if (.not. has_value(own%it)) cycle
               own%guide = other
            end associate
            is_doubted(j) = .true.
         end do
      end do
      numbers = pack(self%order, is_doubted)
   end subroutine doubted_lines

   !> Each line's share in the integral of their errors. Beside a singularity the gaps grow by many powers of ten, so a
   !> line speaks only for its nearer gap, and the smaller of two errors for all between them.
   pure function carried_errors(self) result(shares)
      type(line_list), intent(in) :: self
      real(wp), allocatable :: shares(:), errors(:), gaps(:), between(:)

      associate (n => self%count)
         allocate (errors(n))
         errors = merge(self%lines(self%order)%it%error, 0.0_wp, has_value(self%lines(self%order)%it))
         gaps = self%sorted(2:) - self%sorted(:n - 1)
         between = min(errors(2:), errors(:n - 1))*gaps/2
         allocate (shares(n), source=0.0_wp)
         if (n > 1) shares(self%order) = errors*min([gaps(1), gaps], [gaps, gaps(n - 1)]) + [0.0_wp, between] &
            + [between, 0.0_wp]
      end associate
   end function carried_errors

   !> The line without a value that lies nearest to x, or 0.
   pure integer function nearest_failure(self, x) result(number)
      type(line_list), intent(in) :: self
      real(wp), intent(in) :: x

      associate (lines => self%lines(:self%count))
         number = minloc(abs(lines%x - max(min(x, self%sorted(self%count)), self%sorted(1))), 1, &
            lines%is_solved .and. .not. has_value(lines%it))
      end associate
   end function nearest_failure
end module levin_plane_lines
