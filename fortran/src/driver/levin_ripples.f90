!> Finds the distances on a half line at which f oscillates, from a high difference of a few values in each octave.
!>
!> The difference is rounding until the values lie about a fifth of a radian apart, however faint the wave is.
module levin_ripples
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_ladder, only: side, position, zero_octaves, infinite_octaves
   use levin_problem, only: options, layout
   use levin_verdict, only: tolerance
   implicit none (type, external)
   private
   public :: ripple_nodes, read_ripples

   integer, parameter :: group = 12
   real(wp), parameter :: spacing_share = 0.01_wp  ! of the distance; a power's difference is then rounding
   real(wp), parameter :: least_ripple = 1.0e-11_wp  ! of the values
   !> A wave may hide by its spacing in a few octaves running, but not in so many.
   integer, parameter :: calm_octaves = 5
   !> Nearer than this to a nonzero anchor, the rounding of x is a ripple.
   integer, parameter :: anchor_octaves = 16
   !> Panels alone cost less than windows if the ripples matter for no more than the first number of octaves. For the
   !> second they are still within the default budget.
   integer, parameter :: cheap_octaves = 7, feasible_octaves = 17

   type, public :: ripples
      logical :: need_windows = .false.
      logical :: fit_panels = .true.  !! panels alone may yet reach their end
      real(wp) :: onset = huge(1.0_wp)  !! the distance at which they have turned by some twenty radians
   end type ripples

contains

   pure function group_distances(it) result(distances)
      type(side), intent(in) :: it
      real(wp), allocatable :: distances(:)
      real(wp), parameter :: golden = (sqrt(5.0_wp) - 1)/2  ! no two octaves have spacings in step
      integer :: first, last, n

      first = merge(-zero_octaves, exponent(it%anchor) - anchor_octaves, it%anchor == 0)
      last = min(max(exponent(it%anchor), 0) + infinite_octaves, exponent(it%limit) - 2)
      distances = [(scale(1 + modulo(n*golden, 1.0_wp)/2, n), n=first, last)]
   end function group_distances

   pure function ripple_nodes(it) result(x)
      type(side), intent(in) :: it
      real(wp), allocatable :: x(:)
      integer :: n, j

      associate (distances => group_distances(it))
         x = [((position(it, distances(n)*(1 + j*spacing_share)), j=0, group - 1), n=1, size(distances))]
      end associate
   end function ripple_nodes

   pure type(ripples) function read_ripples(it, settings, columns, values) result(self)
      type(side), intent(in) :: it
      type(options), intent(in) :: settings
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! at ripple_nodes
      real(wp), parameter :: plunge = 1.0e-7_wp  ! in two octaves: no power that lasts for long falls so fast
      real(wp), allocatable :: distances(:), heights(:), sizes(:)
      integer :: c, n, first, last
      logical :: dies, fits

      allocate (distances, source=group_distances(it))
      if (size(distances) == 0) return
      allocate (heights(size(distances)), sizes(size(distances)))
      do c = 1, columns%components
         do n = 1, size(distances)
            call measure(values((n - 1)*group + 1:n*group, c:columns%f_columns:columns%components), heights(n), &
               sizes(n))
         end do
         call find_span(sizes > least_ripple*heights, heights*distances, sizes*distances, settings, first, last)
         if (last - first <= cheap_octaves) cycle
         fits = last - first <= feasible_octaves .and. last + calm_octaves <= size(distances)
         dies = heights(min(last + 2, size(distances))) < plunge*heights(last)
         if (fits .and. dies) cycle
         self = ripples(.true., self%fit_panels .and. fits, min(self%onset, distances(first)))
      end do
   end function read_ripples

   pure subroutine measure(values, height, ripple)
      real(wp), intent(in) :: values(:, :)  !! of one group
      real(wp), intent(out) :: height, ripple
      real(wp) :: differences(group, size(values, 2))
      integer :: n

      differences = values
      do n = group - 1, 1, -1
         differences(:n, :) = differences(2:n + 1, :)/2 - differences(:n, :)/2
      end do
      height = sum(abs(values)/group)
      ripple = sum(abs(differences(1, :)))
      if (is_finite(height)) return
      height = 0
      ripple = 0
   end subroutine measure

   !> The last run of rough octaves, as far as its ripples matter. It is empty if they have no beginning, like noise.
   pure subroutine find_span(rough, masses, ripple_masses, settings, first, last)
      logical, intent(in) :: rough(:)
      real(wp), intent(in) :: masses(:), ripple_masses(:)
      type(options), intent(in) :: settings
      integer, intent(out) :: first, last
      integer :: before

      last = findloc(rough, .true., 1, back=.true.)
      do while (last > 0)
         first = last
         do
            before = findloc(rough(:first - 1), .true., 1, back=.true.)
            if (before == 0 .or. first - before > calm_octaves) exit
            first = before
         end do
         ! The integral is of the size of the mass before the wave, and of its first turns.
         last = first - 1 + findloc(rough(first:last) &
            .and. ripple_masses(first:last) > tolerance(settings, maxval(masses(:first))), .true., 1, back=.true.)
         if (last >= first .and. first > calm_octaves) return
         last = before
      end do
      first = 0
   end subroutine find_span
end module levin_ripples
