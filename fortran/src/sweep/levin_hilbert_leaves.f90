!> Turns a mesh that was judged for the members' common part v into the leaves of a tree, with H = f v.
module levin_hilbert_leaves
   use levin_kinds, only: wp
   use levin_cauchy_tree, only: leaf, leaf_integrals, size_kinds, of_mass, of_reducible, of_floor, of_noise
   use levin_chebyshev, only: k
   use levin_floats, only: magnitude, ulp
   use levin_hilbert_ends, only: carried_end, covers, replace_cell
   use levin_ordering, only: count_below
   use levin_pole_panel, only: numerator, added_waves, take_series, followed_radians
   use levin_principal, only: clear_errors, short_doubles
   use levin_profile, only: deviations
   use levin_state, only: state, expand_on
   use levin_sweep_pilot, only: is_noise
   use levin_tally, only: spike_margin
   implicit none (type, external)
   private
   public :: make_leaves, is_on_jump, as_complex

   !> The mesh has closed in on a jump where a panel is no wider than this many doubles.
   real(wp), parameter :: narrow_doubles = 2.0_wp**20

   type, public :: leaf_facts
      integer, allocatable :: places(:)  !! of each leaf in the mesh
      real(wp), allocatable :: spans(:)  !! how far its waves turn, if that is too far for a series; else 0
      real(wp), allocatable :: jumps(:, :)  !! the lower and upper edges of the stretches where H may jump, ascending
   end type leaf_facts

contains

   pure subroutine make_leaves(run, ends, leaves, facts)
      type(state), intent(inout) :: run
      type(carried_end), intent(inout) :: ends(:)  !! as read from the leader
      type(leaf), allocatable, intent(out) :: leaves(:)
      type(leaf_facts), intent(out) :: facts
      integer :: n, zone

      associate (order => run%net%order(:run%net%count))
         facts%places = pack([(n, n=1, size(order))], .not. run%net%panels(order)%void)
      end associate
      allocate (leaves(size(facts%places)), facts%spans(size(facts%places)))
      do n = 1, size(leaves)
         call make_leaf(run, run%net%order(facts%places(n)), leaves(n), facts%spans(n))
      end do
      facts%jumps = jumps_among(leaves)
      do n = 1, merge(size(leaves), 0, size(ends) > 0)
         associate (it => leaves(n))
            zone = findloc(covers(ends, it%edges(1)), .true., 1)
            if (zone == 0) cycle
            call replace_cell(ends(zone), it%edges, as_complex(leaf_integrals(it, ends(zone)%leader), &
               size(it%sizes, 2)), sum(it%sizes(of_reducible:, :), 1))
            it%sizes(of_reducible:, :) = 0
         end associate
      end do
   end subroutine make_leaves

   !> Columns hold the real parts of all components, and then any imaginary parts.
   pure function as_complex(columns, components) result(values)
      real(wp), intent(in) :: columns(:)
      integer, intent(in) :: components
      complex(wp) :: values(components)

      values = columns(:components)
      if (size(columns) > components) values = cmplx(columns(:components), columns(components + 1:), wp)
   end function as_complex

   pure subroutine make_leaf(run, id, new, too_far)
      type(state), intent(inout) :: run
      integer, intent(in) :: id
      type(leaf), intent(out) :: new
      real(wp), intent(out) :: too_far
      type(numerator) :: h
      real(wp) :: tail, width
      integer :: c, column

      too_far = 0
      associate (own => run%net%panels(id), columns => run%found%layout, n => run%found%layout%components, &
                 sample => run%samples%profiles(:, run%net%panels(id)%sample))
         new%edges = [own%where%lower, own%where%upper]
         width = new%edges(2) - new%edges(1)
         new%surprised = any(sample(:columns%last_argument)%surprised)
         allocate (new%series(k, merge(n, 2*n, run%real_w .and. .not. columns%complex_f)), source=0.0_wp)
         allocate (new%sizes(size_kinds, n), source=0.0_wp)
         do c = 1, n
            if (c == 1 .or. run%parts%f%components == 1) call expand_on(run, id, c)
            h = added_waves(run%parts, min(c, run%parts%f%components), run%simd, own%where, sample)
            tail = 0
            if (h%span > followed_radians) then
               too_far = max(too_far, h%span)
               tail = h%peak*(1 + log(h%span))
            else
               do column = c, size(new%series, 2), n
                  call take_series(h, column == c, run%simd, new%series(:, column), tail)
               end do
            end if
            new%sizes(:, c) = sizes_of(run, id, c, width*tail, deviations*width*h%noise)
         end do
      end associate
   end subroutine make_leaf

   pure function sizes_of(run, id, component, turning, least_floor) result(sizes)
      type(state), intent(in) :: run
      integer, intent(in) :: id, component
      real(wp), intent(in) :: turning, least_floor
      real(wp) :: sizes(size_kinds), error

      associate (it => run%net%estimates(component, id))
         sizes = 0
         sizes(of_mass) = it%mass
         sizes(merge(of_noise, of_floor, it%noisy)) = max(it%floor, least_floor)
         error = max(it%error, turning)
         if (run%net%panels(id)%final) then
            sizes(of_floor) = sizes(of_floor) + error
         else if (is_noise(run, id, component)) then
            sizes(of_noise) = sizes(of_noise) + error
         else
            sizes(of_reducible) = min(merge(spike_margin, 1.0_wp, it%spiky)*error, huge(error))
         end if
      end associate
   end function sizes_of

   !> Narrow leaves, and edges at which the series do not meet.
   pure function jumps_among(leaves) result(jumps)
      type(leaf), intent(in) :: leaves(:)
      real(wp), allocatable :: jumps(:, :)
      real(wp) :: stretches(2, size(leaves))
      integer :: n, count

      count = 0
      do n = 1, size(leaves)
         associate (edges => leaves(n)%edges)
            if (edges(2) - edges(1) <= narrow_doubles*ulp(edges(1))) then
               count = count + 1
               stretches(:, count) = edges
            else if (n > 1) then
               if (meet(leaves(max(n - 1, 1)), leaves(n))) cycle
               count = count + 1
               stretches(:, count) = edges(1)
            end if
         end associate
      end do
      jumps = stretches(:, :count)
   end function jumps_among

   pure logical function meet(before, after)
      type(leaf), intent(in) :: before, after
      integer :: n
      real(wp), parameter :: at_left(k) = [((-1)**n, n=0, k - 1)]

      meet = before%edges(2) == after%edges(1) .and. all(magnitude(as_complex(sum(before%series, 1) &
         - matmul(at_left, after%series), size(after%sizes, 2))) <= clear_errors*(doubt_in(before) + doubt_in(after)))
   end function meet

   pure function doubt_in(it) result(doubts)
      type(leaf), intent(in) :: it
      real(wp) :: doubts(size(it%sizes, 2))
      doubts = sum(it%sizes(of_reducible:, :), 1)/(it%edges(2) - it%edges(1))
   end function doubt_in

   !> Whether a pole is on a jump, or is meant to be.
   pure logical function is_on_jump(facts, pole)
      type(leaf_facts), intent(in) :: facts
      real(wp), intent(in) :: pole
      integer :: last

      last = count_below(facts%jumps(1, :), pole + short_doubles*ulp(pole), or_at=.true.)
      is_on_jump = last > 0
      if (is_on_jump) is_on_jump = facts%jumps(2, last) >= pole - short_doubles*ulp(pole)
   end function is_on_jump
end module levin_hilbert_leaves
