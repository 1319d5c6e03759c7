!> Finds the caller's functions g that are straight lines, to within the rounding of a short formula.
module levin_lines
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_extent, only: place_nodes
   use levin_floats, only: is_finite
   use levin_state, only: state
   implicit none (type, external)
   private
   public :: lines_through_probes, mesh_follows

   !> A formula such as 2 pi x/L leaves this share of doubt in the slope and in the offset.
   real(wp), parameter :: line_doubt = 2*eps
   !> A panel's values have also been moved to their nodes, which rounds them again.
   real(wp), parameter :: node_doubt = 2*line_doubt
   !> An offset this many times larger than g itself cancels, and its doubt would cost digits that g has.
   real(wp), parameter :: cancelling_offset = 4

   type, public :: line
      logical :: holds = .true.
      real(wp) :: slope = 1, offset = 0
      real(wp) :: doubt = 0  !! relative, of both
   end type line

contains

   !> Line 0 is x itself.
   pure subroutine lines_through_probes(run, lines)
      type(state), intent(in) :: run
      type(line), allocatable, intent(out) :: lines(:)
      integer :: n

      associate (columns => run%found%layout, rungs => run%found%ladder%rungs)
         allocate (lines(0:columns%arguments))
         do n = 1, columns%arguments
            lines(n) = line_through(run%found%ladder%x(:rungs), run%found%values(:rungs, columns%f_columns + n))
            if (columns%complex_g) lines(n)%holds = .false.
         end do
      end associate
   end subroutine lines_through_probes

   pure type(line) function line_through(x, g) result(self)
      real(wp), intent(in) :: x(:), g(:)
      integer :: nearest, furthest

      nearest = minloc(abs(x), 1, is_finite(g))
      furthest = maxloc(abs(x), 1, is_finite(g))
      self%holds = nearest /= furthest
      if (.not. self%holds) return
      self = line(slope=g(furthest)/x(furthest), doubt=line_doubt)
      if (abs(fraction(self%slope)) == 0.5_wp .and. all(g == self%slope*x .or. .not. is_finite(g))) self%doubt = 0
      if (fits(self, x, g)) return
      self%slope = (g(furthest) - g(nearest))/(x(furthest) - x(nearest))
      self%offset = g(nearest) - self%slope*x(nearest)
      self%holds = fits(self, x, g) .and. abs(self%offset) <= cancelling_offset*maxval(abs(g), is_finite(g))
   end function line_through

   pure logical function fits(self, x, g)
      type(line), intent(in) :: self
      real(wp), intent(in) :: x(:), g(:)

      fits = self%slope /= 0 .and. is_finite(self%slope) .and. all(.not. is_finite(g) &
         .or. abs(g - (self%slope*x + self%offset)) <= self%doubt*(abs(self%slope*x) + abs(self%offset)) + tiny(x))
   end function fits

   !> Whether the lines that hold at the probes also hold at every node of the mesh.
   pure logical function mesh_follows(run, lines) result(follows)
      type(state), intent(in) :: run
      type(line), intent(in) :: lines(0:)
      real(wp) :: x(k)
      integer :: id, n

      follows = .true.
      do n = 1, ubound(lines, 1)
         do id = 1, run%net%count
            if (run%net%panels(id)%void .or. .not. (lines(n)%holds .and. follows)) cycle
            call place_nodes(run%net%panels(id)%where, x)
            associate (g => run%samples%profiles(run%found%layout%f_columns + n, run%net%panels(id)%sample), &
                       it => lines(n))
               follows = g%mismatch == 0 .and. all(abs(g%values - (it%slope*x + it%offset)) &
                  <= node_doubt*(abs(it%slope)*maxval(abs(x)) + abs(it%offset)) + g%end_noise)
            end associate
         end do
      end do
   end function mesh_follows
end module levin_lines
