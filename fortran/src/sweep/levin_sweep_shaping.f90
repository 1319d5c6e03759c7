!> The cuts in a pilot's mesh that the weight needs, however smooth f is.
module levin_sweep_shaping
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_floats, only: is_finite, power_of_two_below
   use levin_mesh, only: split_panel
   use levin_refinement, only: node_clearance
   use levin_state, only: state
   use levin_sweep_weight, only: sweep_weight, log_of_rise, steering_height, height_near_zero
   implicit none (type, external)
   private
   public :: distances_of, shape_panels, deepen_zero, cut_lopsided_panels

   !> The mass of this many cells next to a void at 0 bounds the void's, once it is half that of as many before them.
   integer, parameter, public :: proxy_cells = 16
   !> Cells are laid towards 0 so many at a time, and to this share of the range at most: x**(-0.8) needs as much.
   integer, parameter :: cells_at_a_time = 64
   real(wp), parameter :: deepest_share = 2.0_wp**(-400)
   !> Panels times columns: this many profiles take about 100 MB.
   integer, parameter :: most_profiles = 200000

contains

   pure function distances_of(run, id) result(distances)
      type(state), intent(in) :: run
      integer, intent(in) :: id
      real(wp) :: distances(2)

      associate (where => run%net%panels(id)%where)
         distances = abs([where%lower, where%upper])
         if (where%lower < 0) distances = distances(2:1:-1)
      end associate
   end function distances_of

   !> Cuts panels to the proportions that the weight needs, and gives up on a mesh that the rules cannot take.
   pure subroutine shape_panels(y, frequencies, run, changed, failed)
      type(sweep_weight), intent(in) :: y
      real(wp), intent(in) :: frequencies(2)  !! the lowest and the highest
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      logical, intent(inout) :: failed
      real(wp), parameter :: octave = 2.01_wp  ! with room for rounding
      real(wp), parameter :: widest_ratio = 1.5_wp  ! of a panel's edges, for the powers of x in the far series
      real(wp), parameter :: far_out = 256  ! so far past its start, the far series is resolved on an octave
      real(wp) :: x(2), inner, ratio, span
      integer :: id, s, n, i, count_before

      changed = .false.
      count_before = run%net%count
      do id = 1, count_before
         x = distances_of(run, id)
         s = merge(2, 1, run%net%panels(id)%where%lower < 0)
         associate (gap => run%net%panels(id)%where%gap)
            if (run%net%panels(id)%void) then
               if (.not. is_finite(x(2))) s = 3 - s
               if (x(1) > 0 .and. is_finite(x(2))) failed = .true.
               if (run%found%sides(s, gap)%noisy .or. run%found%sides(s, gap)%cut_short) failed = .true.
            end if
            if (x(1) == 0 .and. y%foot < 0) failed = .true.
            if (failed) return
            if (run%net%panels(id)%void .or. .not. y%special) cycle
            inner = power_of_two_below(max(y%foot, 0.0_wp)/frequencies(2))
            ratio = merge(octave, widest_ratio, x(2) <= inner)
            if (frequencies(1)*x(1) >= far_out*y%start) ratio = octave
            if (x(1) == 0 .and. run%found%sides(s, gap)%noisy) then
               inner = max(inner, node_clearance*run%found%ladder%sides(s, gap)%limit)
            end if
         end associate
         if (x(2) <= merge(inner, ratio*x(1), x(1) == 0)) cycle
         if (x(1) > 0) inner = x(1)
         span = log(x(2)) - log(inner)
         n = max(ceiling(span/log(ratio)), merge(1, 2, x(1) == 0))
         call cut(run, id, [(inner*exp(i*(span/n)), i=0, n - 1)], .false.)
      end do
      changed = run%net%count > count_before
      if (run%net%count > min(run%settings%max_panels, most_profiles/run%found%layout%columns)) then
         failed = .true.
      end if
   end subroutine shape_panels

   pure subroutine cut(run, id, distances, void)
      type(state), intent(inout) :: run
      integer, intent(in) :: id
      real(wp), intent(in) :: distances(:)  !! from 0, ascending
      logical, intent(in) :: void  !! the piece nearest to 0 is
      real(wp) :: x(2)
      real(wp), allocatable :: inside(:)

      x = distances_of(run, id)
      inside = pack(distances, distances > x(1) .and. distances < x(2))
      if (size(inside) == 0) return
      if (run%net%panels(id)%where%lower < 0) then
         call split_panel(run%net, id, -inside(size(inside):1:-1), [.false., void])
      else
         call split_panel(run%net, id, inside, [void, .false.])
      end if
   end subroutine cut

   !> Lays cells into a void at 0 until the mass left in it is negligible, or is seen not to be.
   pure subroutine deepen_zero(y, highest, negligible, run, changed, failed)
      type(sweep_weight), intent(in) :: y
      real(wp), intent(in) :: highest, negligible(:)  !! a frequency, and each component's negligible error there
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      logical, intent(inout) :: failed
      real(wp) :: masses(size(run%totals), 2), x(2), depth
      logical :: wanted(run%net%count)
      integer :: void, place, inwards, id, group, i

      wanted = .false.
      do void = 1, run%net%count
         x = distances_of(run, run%net%order(void))
         if (x(1) > 0 .or. .not. run%net%panels(run%net%order(void))%void) cycle
         depth = x(2)
         inwards = merge(-1, 1, run%net%panels(run%net%order(void))%where%lower < 0)
         masses = 0
         do place = void + inwards, merge(run%net%count, 1, inwards > 0), inwards
            id = run%net%order(place)
            x = distances_of(run, id)
            if (x(2) > scale(depth, 2*proxy_cells) .or. run%net%panels(id)%void) exit
            group = merge(1, 2, x(2) <= scale(depth, proxy_cells))
            masses(:, group) = masses(:, group) + run%net%estimates(:, id)%mass*height_near_zero(y, highest*x(2))
         end do
         wanted(run%net%order(void)) = any(masses(:, 1) > min(masses(:, 2)/2, negligible)) &
            .or. highest*scale(depth, 2*proxy_cells) > y%foot .or. x(2) <= scale(depth, 2*proxy_cells)
      end do

      changed = any(wanted)
      do id = 1, size(wanted)
         if (.not. wanted(id)) cycle
         x = distances_of(run, id)
         associate (top => run%found%ladder%sides(1, run%net%panels(id)%where%gap)%top)
            depth = max(deepest_share*min(top, 1.0_wp), scale(tiny(top), 2*cells_at_a_time))
         end associate
         if (x(2) < depth) failed = .true.
         if (failed) return
         call cut(run, id, [(scale(x(2), -i), i=cells_at_a_time, 1, -1)], .true.)
      end do
   end subroutine deepen_zero

   !> Where y rises as f falls, the rounding of f's largest values would count at y's largest, far above their product.
   pure subroutine cut_lopsided_panels(y, lowest, negligible, run, changed)
      type(sweep_weight), intent(in) :: y
      real(wp), intent(in) :: lowest, negligible(:)  !! a frequency, and each component's negligible error there
      type(state), intent(inout) :: run
      logical, intent(out) :: changed
      real(wp), parameter :: most_slant = 3  ! the logarithm of the rise or of the fall, whichever is less
      integer, parameter :: most_pieces = 16  ! the fall is lost in rounding before there would be more
      real(wp) :: x(2), slant
      logical :: matters(size(negligible))
      integer :: id, n, i, count_before

      count_before = run%net%count
      do id = 1, count_before
         x = distances_of(run, id)
         if (run%net%panels(id)%void .or. run%net%panels(id)%final .or. x(1) == 0) cycle
         slant = log_of_rise(y, lowest*x(2)) - log_of_rise(y, lowest*x(1))
         if (slant <= most_slant) cycle
         matters = run%net%estimates(:, id)%mass*steering_height(y, lowest*x) > negligible
         slant = min(slant, fall_on(run, id, matters), most_pieces*most_slant)
         n = ceiling(slant/most_slant)
         if (n > 1) call cut(run, id, [(x(1) + i*((x(2) - x(1))/n), i=1, n - 1)], .false.)
      end do
      changed = run%net%count > count_before
   end subroutine cut_lopsided_panels

   !> The logarithm of f's peak over its size on the outer part of a panel, for the component where that is largest.
   pure real(wp) function fall_on(run, id, matters) result(fall)
      type(state), intent(in) :: run
      integer, intent(in) :: id
      logical, intent(in) :: matters(:)  !! each component
      integer, parameter :: outer_nodes = k/4  ! enough that a zero of f is not taken for a fall
      real(wp) :: outer
      integer :: c, first, column

      fall = 0
      first = merge(1, k - outer_nodes + 1, run%net%panels(id)%where%lower < 0)
      do c = 1, size(matters)
         if (.not. matters(c)) cycle
         associate (f => run%samples%profiles(c:run%found%layout%f_columns:size(matters), run%net%panels(id)%sample))
            outer = tiny(eps)
            do column = 1, size(f)
               outer = max(outer, maxval(abs(f(column)%values(first:first + outer_nodes - 1))))
            end do
            fall = max(fall, log(max(maxval(f%peak), outer)) - log(outer))
         end associate
      end do
   end function fall_on
end module levin_sweep_shaping
