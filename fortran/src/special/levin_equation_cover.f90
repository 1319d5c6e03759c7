!> Covers the interval of a caller's equation with phase tables.
!>
!> No one phase function stays smooth across a barrier (q < 0 between two stretches of waves), or past a kink or a dip
!> of q that reflects waves. So the interval is cut there into segments. Each has its own phase function, marched
!> from a start among its waves down to its lower end and up to its upper end: two branches.
module levin_equation_cover
   use levin_kinds, only: wp, infinity
   use levin_status, only: levin_success, levin_panel_limit
   use levin_phase_grid, only: grid_size, node, quadrature_weight, derivative
   use levin_phase_table, only: phase_table
   use levin_phase_march, only: march_plan, march, find_slow_modulus
   use levin_sampled_coefficient, only: sampled_coefficient, piece_at
   implicit none (type, external)
   private
   public :: cover_interval

   !> The branches of a segment. The variable of a branch's table is s = direction x.
   integer, parameter, public :: down = 1, up = 2
   real(wp), parameter, public :: direction(down:up) = [-1, 1]

   type, public :: segment_tables
      real(wp) :: start
      real(wp) :: modulus, slope  !! m and dm/dx at the start
      real(wp) :: ends(down:up)
      type(phase_table) :: table(down:up)  !! without panels where the end is the start
   end type segment_tables

   !> Each barrier, kink or jump takes one segment. These two limits bound the time and the memory.
   integer, parameter, public :: max_segments = 500
   integer, parameter :: max_total_panels = 40000
   !> Through a barrier with fewer e-foldings than this, m stays moderate and the march goes on.
   real(wp), parameter :: least_barrier = 1

contains

   subroutine cover_interval(q, x0, segments, status)
      type(sampled_coefficient), intent(inout) :: q  !! resolved; on failure its trouble is set
      real(wp), intent(in) :: x0  !! where the phase should be most accurate
      type(segment_tables), allocatable, intent(out) :: segments(:)  !! ascending
      integer, intent(out) :: status
      type(segment_tables), allocatable :: found(:)
      real(wp), allocatable :: cuts(:), lowers(:), uppers(:)  ! of the stretches still to cover
      real(wp) :: lower, upper
      integer :: count, panels, k

      call find_barriers(q, cuts)
      allocate (lowers, source=[q%pieces(1)%lower, cuts])
      allocate (uppers, source=[cuts, q%pieces(size(q%pieces))%upper])
      allocate (found(max_segments))
      count = 0
      panels = 0
      do while (size(lowers) > 0)
         lower = lowers(1)
         upper = uppers(1)
         lowers = lowers(2:)
         uppers = uppers(2:)
         if (lower >= upper) cycle
         q%trouble = lower
         status = levin_panel_limit
         if (count + size(lowers) >= max_segments .or. panels > max_total_panels) return
         call build_segment(q, lower, upper, x0, found(count + 1), status)
         if (status /= levin_success) return
         count = count + 1
         panels = panels + sum(found(count)%table%count)
         lowers = [lowers, pack([lower, found(count)%ends(up)], found(count)%ends /= [lower, upper])]
         uppers = [uppers, pack([found(count)%ends(down), upper], found(count)%ends /= [lower, upper])]
      end do
      allocate (segments(count))
      do k = 1, count
         segments(1 + sum(merge(1, 0, found(:count)%ends(down) < found(k)%ends(down)))) = found(k)
      end do
   end subroutine cover_interval

   pure real(wp) function node_position(q, p, i)
      type(sampled_coefficient), intent(in) :: q
      integer, intent(in) :: p, i  !! the piece, and the node in it

      node_position = min(q%pieces(p)%lower + (q%pieces(p)%upper - q%pieces(p)%lower)*node(i), q%pieces(p)%upper)
   end function node_position

   !> The middle, in e-foldings, of each barrier that is deep enough to need a cut.
   pure subroutine find_barriers(q, cuts)
      type(sampled_coefficient), intent(in) :: q
      real(wp), allocatable, intent(out) :: cuts(:)
      real(wp), allocatable :: x(:), foldings(:)  ! at the nodes since q was last positive
      integer :: p, i, run
      logical :: has_been_positive

      allocate (cuts(0), x(grid_size*size(q%pieces)), foldings(0:grid_size*size(q%pieces)))
      has_been_positive = .false.
      run = 0
      foldings(0) = 0
      do p = 1, size(q%pieces)
         do i = 1, grid_size
            associate (value => q%pieces(p)%values(i), h => q%pieces(p)%upper - q%pieces(p)%lower)
               if (value > 0) then
                  if (has_been_positive .and. foldings(run) > least_barrier) then
                     cuts = [cuts, x(findloc(foldings(1:run) >= foldings(run)/2, .true., 1))]
                  end if
                  has_been_positive = .true.
                  run = 0
               else
                  run = run + 1
                  x(run) = node_position(q, p, i)
                  foldings(run) = foldings(run - 1) + h*quadrature_weight(i)*sqrt(-value)
               end if
            end associate
         end do
      end do
   end subroutine find_barriers

   !> One segment within the stretch from lower to upper. It may end short of either.
   subroutine build_segment(q, lower, upper, x0, segment, status)
      type(sampled_coefficient), intent(inout) :: q
      real(wp), intent(in) :: lower, upper, x0
      type(segment_tables), intent(out) :: segment
      integer, intent(out) :: status
      type(march_plan) :: plan
      real(wp) :: waves(down:up), peak, busiest, values(grid_size), noise
      integer :: side
      logical :: found

      call survey(q, lower, upper, waves, peak, busiest)
      segment%ends = [lower, upper]
      found = .false.
      if (lower <= x0 .and. x0 <= upper) call start_slowly(q, x0, segment, found)
      if (.not. found) call start_slowly(q, busiest, segment, found)
      if (waves(down) > waves(up) .and. lower <= x0 .and. x0 <= upper) peak = x0
      ! A rough start where a slow one exists would stop the march before its first panel.
      if (.not. found) call start_slowly(q, peak, segment, found)
      if (.not. found) call start_roughly(q, peak, segment)

      status = levin_success
      do side = down, up
         if (segment%ends(side) == segment%start) cycle
         call plan_branch(q, segment, side, plan)
         plan%modulus = segment%modulus
         plan%slope = direction(side)*segment%slope
         plan%barrier = direction(side)*waves(side)
         plan%may_stop = .true.
         associate (last => plan%stops(size(plan%stops)))
            call q%sample(nearest(last, -1.0_wp), last, values, noise)
         end associate
         plan%end_decay = sqrt(max(-values(grid_size), 0.0_wp))
         call march(q, plan, segment%table(side), status)
         if (status /= levin_success) return
         segment%ends(side) = segment%start
         associate (table => segment%table(side))
            if (table%count > 0) segment%ends(side) = direction(side)*table%edge(table%count)
         end associate
      end do
   end subroutine build_segment

   pure subroutine survey(q, lower, upper, waves, peak, busiest)
      type(sampled_coefficient), intent(in) :: q
      real(wp), intent(in) :: lower, upper
      real(wp), intent(out) :: waves(down:up)  !! the outermost nodes with q > 0; in the wrong order if there are none
      real(wp), intent(out) :: peak  !! where q is largest
      real(wp), intent(out) :: busiest  !! the lower edge of the piece that holds the most waves
      real(wp) :: x, largest, radians, most_radians
      integer :: p, i

      waves = [infinity, -infinity]
      peak = lower
      busiest = lower
      largest = -infinity
      most_radians = 0
      do p = piece_at(q, lower), piece_at(q, nearest(upper, -1.0_wp))
         associate (piece => q%pieces(p))
            radians = (min(piece%upper, upper) - max(piece%lower, lower))*sqrt(max(minval(piece%values), 0.0_wp))
            if (radians > most_radians) busiest = max(piece%lower, lower)
            most_radians = max(most_radians, radians)
            do i = 1, grid_size
               x = node_position(q, p, i)
               if (x < lower .or. x > upper) cycle
               if (piece%values(i) > 0) waves = [min(waves(down), x), max(waves(up), x)]
               if (piece%values(i) > largest) peak = x
               largest = max(largest, piece%values(i))
            end do
         end associate
      end do
   end subroutine survey

   !> The start and the stops of one branch, with q turned to face that way.
   pure subroutine plan_branch(q, segment, side, plan)
      type(sampled_coefficient), intent(inout) :: q
      type(segment_tables), intent(in) :: segment
      integer, intent(in) :: side
      type(march_plan), intent(out) :: plan
      real(wp), allocatable :: edges(:)
      real(wp) :: last

      q%direction = direction(side)
      plan%start = direction(side)*segment%start
      last = direction(side)*segment%ends(side)
      allocate (edges(size(q%pieces)))
      edges(:) = q%pieces%lower
      if (side == down) edges(:) = -edges(size(edges):1:-1)
      plan%stops = [pack(edges, plan%start < edges .and. edges < last), last]
   end subroutine plan_branch

   !> Starts at x with the slowly varying phase function, if there are enough waves on either side to find it.
   subroutine start_slowly(q, x, segment, found)
      type(sampled_coefficient), intent(inout) :: q
      real(wp), intent(in) :: x
      type(segment_tables), intent(inout) :: segment
      logical, intent(out) :: found
      type(march_plan) :: plan
      integer :: side

      segment%start = x
      do side = up, down, -1
         call plan_branch(q, segment, side, plan)
         call find_slow_modulus(q, plan, found)
         if (.not. found) cycle
         segment%modulus = plan%modulus
         segment%slope = direction(side)*plan%slope
         return
      end do
   end subroutine start_slowly

   !> Any m > 0 gives a valid phase function. The local length scale, with its slope among waves, gives a calm one.
   pure subroutine start_roughly(q, x, segment)
      type(sampled_coefficient), intent(inout) :: q
      real(wp), intent(in) :: x
      type(segment_tables), intent(inout) :: segment
      real(wp) :: values(grid_size), rates(grid_size), noise, far_edge, length, largest, slope
      integer :: p

      segment%start = x
      p = piece_at(q, min(x, nearest(segment%ends(up), -1.0_wp)))
      associate (piece => q%pieces(p))
         far_edge = merge(piece%upper, piece%lower, piece%upper - x > x - piece%lower)
         q%direction = sign(1.0_wp, far_edge - x)
         call q%sample(q%direction*x, q%direction*far_edge, values, noise)
      end associate
      rates = derivative(values)
      length = segment%ends(up) - segment%ends(down)
      do
         largest = largest_within(q, max(x - length, segment%ends(down)), min(x + length, segment%ends(up)))
         if (length*sqrt(largest) <= 2) exit
         length = length/2
      end do
      segment%modulus = length
      segment%slope = 0
      if (.not. values(1) > 0) return
      slope = -rates(1)/values(1)/(2*(far_edge - x)*sqrt(values(1)))
      if (abs(slope) > 1 .or. (segment%ends(up) - segment%ends(down))*sqrt(values(1)) < 1) return
      segment%modulus = 1/sqrt(values(1))
      segment%slope = slope
   end subroutine start_roughly

   !> The largest |q| on the pieces that meet an interval.
   pure real(wp) function largest_within(q, lower, upper) result(largest)
      type(sampled_coefficient), intent(in) :: q
      real(wp), intent(in) :: lower, upper
      integer :: p

      largest = 0
      do p = piece_at(q, lower), piece_at(q, nearest(upper, -1.0_wp))
         largest = max(largest, maxval(abs(q%pieces(p)%values)))
      end do
   end function largest_within
end module levin_equation_cover
