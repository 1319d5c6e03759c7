!> Gathers the panels next to a singular or infinite end into cells: octaves of distance, in order towards the end.
module levin_cells
   use levin_kinds, only: wp, long
   use levin_floats, only: power_of_two_below
   use levin_ladder, only: side, position, distance_to
   use levin_mesh, only: mesh
   use levin_estimate, only: value_of
   implicit none (type, external)
   private
   public :: gather_cells, reach_of

   type, public :: cell
      complex(wp) :: value = 0, summed = 0
      real(wp) :: mass = 0  !! of the summed waves
      real(wp) :: whole_mass = 0  !! of all
      real(wp) :: error = 0, floor = 0
      real(wp) :: span = 0
      ! At the edge that faces the end:
      complex(wp) :: rest = 0  !! what the waves with antiderivatives add from there on, if those vanish at the end
      real(wp) :: size = 0, height = 0  !! of the antiderivatives, and of the summed integrand
      integer(long) :: signature = 0
      logical :: mixed = .false.  !! its panels differ in signature
      logical :: finite = .true., defined = .true.  !! as for a panel
      integer :: beyond = 0  !! panels between it and the void
   end type cell

contains

   !> The distance at which the void panel of a side begins.
   pure real(wp) function reach_of(net, it, s, void_place) result(reach)
      type(mesh), intent(in) :: net
      type(side), intent(in) :: it
      integer, intent(in) :: s, void_place
      real(wp), parameter :: rounding = 1.0e-3_wp  ! of a distance of 2048 doubles, added to the anchor
      real(wp) :: octave

      associate (where => net%panels(net%order(void_place))%where)
         reach = distance_to(it, merge(where%upper, where%lower, s == 1))
      end associate
      octave = power_of_two_below(reach + reach/2)
      if (abs(reach/octave - 1) < rounding) reach = octave
   end function reach_of

   pure function gather_cells(net, it, s, void_place, component) result(cells)
      type(mesh), intent(in) :: net
      type(side), intent(in) :: it
      integer, intent(in) :: s  !! 1 at the left of a gap, 2 at the right
      integer, intent(in) :: void_place, component
      type(cell), allocatable :: cells(:)
      type(cell) :: new
      real(wp) :: distance, border, edge
      integer :: place, inwards, n

      inwards = merge(1, -1, s == 1)
      distance = reach_of(net, it, s, void_place)
      allocate (cells(abs(exponent(distance) - exponent(it%top)) + 1))
      place = void_place
      n = 0
      gather: do while (n < size(cells))
         distance = merge(power_of_two_below(nearest(distance, -1.0_wp)), 2*distance, it%infinite)
         if (merge(distance < it%top, distance > it%top, it%infinite)) exit gather
         border = position(it, distance)
         new = cell(beyond=abs(place - void_place))
         inside: do
            place = place + inwards
            if (place < 1 .or. place > net%count) exit gather
            if (net%panels(net%order(place))%void) exit gather
            call add_panel(new, net, net%order(place), s, component, abs(place - void_place) == new%beyond + 1)
            associate (where => net%panels(net%order(place))%where)
               edge = merge(where%upper, where%lower, s == 1)
            end associate
            if (inwards*(edge - border) > 0) exit gather
            if (edge == border) exit inside
         end do inside
         n = n + 1
         cells(n) = new
      end do gather
      cells = cells(n:1:-1)
   end function gather_cells

   pure subroutine add_panel(self, net, id, s, component, first)
      type(cell), intent(inout) :: self
      type(mesh), intent(in) :: net
      integer, intent(in) :: id, s, component
      logical, intent(in) :: first  !! the cell's panel nearest to the end

      associate (facts => net%panels(id)%facts, it => net%estimates(component, id))
         if (first) then
            self%rest = merge(it%edges(1), -it%edges(2), s == 1)
            self%size = it%edge_sizes(s)
            self%height = it%edge_heights(s)
            self%signature = facts%signature
         end if
         self%mixed = self%mixed .or. facts%signature /= self%signature
         self%finite = self%finite .and. facts%finite
         self%defined = self%defined .and. facts%defined
         self%value = self%value + value_of(it)
         self%summed = self%summed + it%summed
         self%mass = self%mass + it%summed_mass
         self%whole_mass = self%whole_mass + it%mass
         self%error = self%error + it%error
         self%floor = self%floor + it%floor
         self%span = self%span + facts%span
      end associate
   end subroutine add_panel
end module levin_cells
