!> Finds steps and kinks in the envelope of a wave beyond the windows. Each adds a little that no window foretells.
!>
!> The outlook's lone values give the envelope to about a tenth. The mean square over a few turns, under a smooth bump,
!> gives it to many digits, and a high difference of its logarithm is small wherever it is smooth.
module levin_tail_breaks
   use levin_kinds, only: wp
   use levin_floats, only: is_finite, sort
   use levin_outlook, only: outlook, outlook_octaves, doubt_from
   use levin_problem, only: layout
   use levin_taper, only: bump
   implicit none (type, external)
   private
   public :: envelope_nodes, doubt_breaks

   integer, parameter :: places_per_octave = 4, place_nodes = 64
   integer, parameter :: order = 6  ! of the differences
   real(wp), parameter :: node_radians = 0.7_wp  ! keeps the first four harmonics from aliasing into the mean
   !> Counted from x = 0. A place then spans at most 5% of its distance, and rounding x does not blur its wave.
   real(wp), parameter :: least_radians = 900, most_radians = 1.0e11_wp

   integer :: step
   real(wp), parameter :: offsets(place_nodes) = [(step - (place_nodes + 1)/2.0_wp, step=1, place_nodes)]
   !> From the start of the outlook.
   real(wp), parameter :: place_octaves(*) = &
      [(real(step, wp)/places_per_octave, step=0, places_per_octave*outlook_octaves - 1)]

contains

   !> For the fastest component. A slower one gives a rough envelope, in which nothing stands out.
   pure function envelope_nodes(views, start) result(x)
      type(outlook), intent(in) :: views(:)
      real(wp), intent(in) :: start
      real(wp), allocatable :: x(:)
      real(wp) :: radians(size(place_octaves))
      integer, allocatable :: places(:)
      integer :: c, j

      radians = 0
      do c = 1, size(views)
         radians = max(radians, smooth_radians(views(c)))
      end do
      places = pack([(j, j=1, size(radians))], radians >= least_radians .and. radians <= most_radians)
      x = [(start*2**place_octaves(places(j))*(1 + offsets*(node_radians/radians(places(j)))), j=1, size(places))]
   end function envelope_nodes

   !> One power law for all places, so that what aliases does so everywhere alike.
   pure function smooth_radians(view) result(radians)
      type(outlook), intent(in) :: view
      real(wp) :: radians(size(place_octaves))
      real(wp) :: middles(outlook_octaves)
      logical :: usable(outlook_octaves)
      integer :: n

      middles = [(n - 0.5_wp, n=1, outlook_octaves)]
      usable = view%radians >= least_radians .and. view%radians <= most_radians
      radians = 0
      if (.not. any(usable)) return
      associate (growth => (1 + view%chirp)*log(2.0_wp))
         radians = exp(sum(log(max(view%radians, 1.0_wp)) - growth*middles, usable)/count(usable) &
            + growth*place_octaves)
      end associate
   end function smooth_radians

   pure subroutine doubt_breaks(view, start, x, columns, values, component)
      type(outlook), intent(inout) :: view
      real(wp), intent(in) :: start, x(:), values(:, :)  !! at envelope_nodes
      type(layout), intent(in) :: columns
      integer, intent(in) :: component
      real(wp), parameter :: least_break = 0.01_wp  ! from a step of 0.1%, and 20 times what 1/(1 + x**2) makes
      real(wp), parameter :: prominence = 8  ! over the median, where the envelope is rough all along
      real(wp) :: breaks(size(x)/place_nodes), ranked(size(breaks) - order)
      integer :: j, octaves(2)

      if (size(ranked) <= order) return
      do j = 1, size(breaks)
         breaks(j) = level_of(values((j - 1)*place_nodes + 1:j*place_nodes, &
            component:columns%f_columns:columns%components))
      end do
      do j = size(breaks) - 1, size(ranked), -1
         breaks(:j) = breaks(2:j + 1) - breaks(:j)
      end do
      ! Where f ends or overflows, the outlook has its doubts already.
      breaks = merge(abs(breaks), 0.0_wp, is_finite(breaks))
      ranked = breaks(:size(ranked))
      call sort(ranked)
      do j = 1, size(ranked)
         if (.not. breaks(j) > max(least_break, prominence*ranked(size(ranked)/2))) cycle
         octaves = min(max(exponent(x([j, j + order/2]*place_nodes)/start), 1), outlook_octaves)
         call doubt_from(view, octaves(2), octaves(1))
      end do
   end subroutine doubt_breaks

   !> The logarithm of the root mean square.
   pure real(wp) function level_of(f) result(level)
      real(wp), intent(in) :: f(:, :)  !! at one place: node, column

      associate (peak => maxval(abs(f)))
         level = log(peak) + log(sum(bump(offsets/place_nodes)*sum((f/peak)**2, 2)))/2
      end associate
   end function level_of
end module levin_tail_breaks
