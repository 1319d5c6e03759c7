!> Where a region is probed before any cell is trusted, and how far an infinite one matters.
module levin_plane_probes
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite
   implicit none (type, external)
   private
   public :: lay_probes, lay_axis, cut_off, peaks_of

   !> The probes stand on a Fibonacci lattice: no two share an s or a t, so it meets thin slits as well as spots. These
   !> sizes meet every disc whose radius is 1.5% of the box, and 0.17%.
   integer, parameter, public :: sparse_lattice = 2584, dense_lattice = 196418
   !> Ladders lead this many octaves into each corner of the first cells, and towards each of their edges.
   integer, parameter :: ladder_octaves = 24, corner_steps = 2
   !> A side longer than so many octaves of its unit stands for a half line, and its ladder goes on by the excess.
   integer, parameter :: huge_octaves = 17
   !> The ends of the two stretches between three marks, and the other end of each.
   integer, parameter :: from(4) = [1, 2, 2, 3], to(4) = [2, 1, 3, 2]
   real(wp), parameter :: golden = (sqrt(5.0_wp) - 1)/2

   !> An infinite side is probed between these octaves of its unit, and more densely between the second pair.
   integer, parameter :: far_octaves(2) = [-60, 80], far_stride = 3, dense_octaves(2) = [-21, 14]
   !> Probes an octave there: enough for the flanks of a bump, and for an opening whose radius is 3% of its distance.
   integer, parameter, public :: coarse_steps = 4, fine_steps = 16
   !> What lies beyond the cells may have this share of the mass, and must be seen at this many probes.
   real(wp), parameter :: negligible_share = 1.0e-19_wp
   integer, parameter :: quiet_probes = 2
   !> A finite side has as many probes as this many octaves.
   integer, parameter :: finite_octaves = 16

   !> One direction of the grid that probes an infinite region.
   type, public :: axis
      real(wp), allocatable :: places(:), widths(:)  !! ascending
      real(wp) :: anchor = 0  !! from which distances count
   end type axis

contains

   !> For a finite box. The result has a row (s, t) for each probe.
   pure function lay_probes(box, cuts, most) result(places)
      real(wp), intent(in) :: box(2, 2), cuts(2)
      integer, intent(in) :: most  !! on the lattice
      real(wp), allocatable :: places(:, :)
      real(wp) :: marks(3, 2), lengths(4, 2)
      integer :: n, j, lattice_size, lattice_step, octaves

      lattice_step = 1
      lattice_size = 2
      do while (lattice_size + lattice_step <= most)
         lattice_size = lattice_size + lattice_step
         lattice_step = lattice_size - lattice_step
      end do
      marks = reshape([box(1, 1), cuts(1), box(2, 1), box(1, 2), cuts(2), box(2, 2)], [3, 2])
      lengths = reshape([lengths_of(marks(:, 1)), lengths_of(marks(:, 2))], [4, 2])
      octaves = ladder_octaves + max(exponent(maxval(lengths)) - huge_octaves, 0)
      allocate (places(lattice_size + (16*corner_steps + 8)*octaves, 2))
      j = 0
      do n = 1, lattice_size
         j = j + lattice_step
         if (j >= lattice_size) j = j - lattice_size
         places(n, :) = box(1, :) + (box(2, :) - box(1, :))*(([n - 1, j] + golden)*(1.0_wp/lattice_size))
      end do
      call lay_ladders(marks, lengths, octaves, places, lattice_size)
   end function lay_probes

   !> Of the two stretches between three marks, in the units of each of their four ends.
   pure function lengths_of(marks) result(lengths)
      real(wp), intent(in) :: marks(3)
      real(wp) :: lengths(4)
      lengths = abs(marks(to) - marks(from))/max(abs(marks(from)), 1.0_wp)
   end function lengths_of

   !> The rungs that a huge side adds keep the same distance from both edges of a corner, as far as the other side lets.
   pure subroutine lay_ladders(marks, lengths, octaves, places, taken)
      real(wp), intent(in) :: marks(3, 2), lengths(4, 2)
      integer, intent(in) :: octaves
      real(wp), intent(inout) :: places(:, :)
      integer, intent(in) :: taken  !! rows before the ladders'
      real(wp) :: shares(4, 2), turn
      integer :: n, j, one, other, direction

      n = taken
      do j = 1, corner_steps*octaves
         shares = 2.0_wp**(-3 - real(j, wp)/corner_steps)
         if (j > corner_steps*ladder_octaves) shares = min(shares*maxval(lengths)/max(lengths, tiny(turn)), 1.0_wp)
         turn = modulo(j*golden, 1.0_wp)
         do one = 1, 4
            do other = 1, 4
               n = n + 1
               places(n, 1) = inward(marks(:, 1), one, shares(one, 1)*turn)
               places(n, 2) = inward(marks(:, 2), other, shares(other, 2)*(1 - turn))
            end do
            if (mod(j, corner_steps) /= 0) cycle
            do direction = 1, 2
               n = n + 1
               places(n, direction) = inward(marks(:, direction), one, shares(one, direction)*golden)
               associate (across => marks(:, 3 - direction))
                  places(n, 3 - direction) = across(1) + (across(3) - across(1))*modulo(n*golden, 1.0_wp)
               end associate
            end do
         end do
      end do
   end subroutine lay_ladders

   !> A share of the way along one of the two stretches between three marks, from one of their four ends.
   pure real(wp) function inward(marks, which, share)
      real(wp), intent(in) :: marks(3), share
      integer, intent(in) :: which
      inward = marks(from(which)) + share*(marks(to(which)) - marks(from(which)))
   end function inward

   !> Distances count from 0 if the range holds it, and else from its finite limit.
   pure type(axis) function lay_axis(ends, shift, dense_steps) result(self)
      integer, intent(in) :: dense_steps
      real(wp), intent(in) :: ends(2)
      real(wp), intent(in) :: shift  !! between 0 and 1; keeps the probes off round numbers and off the diagonal
      real(wp), allocatable :: rungs(:), octaves(:)
      integer :: j, n

      if (all(is_finite(ends))) then
         n = finite_octaves*dense_steps
         self%places = ends(1) + (ends(2) - ends(1))*([(j, j=0, n - 1)] + shift)/n
      else
         self%anchor = min(max(0.0_wp, ends(1)), ends(2))
         octaves = [([real(wp) :: (j, j=far_octaves(1), dense_octaves(1) - 1, far_stride)] + shift), &
            ([real(wp) :: (j, j=dense_steps*dense_octaves(1), dense_steps*dense_octaves(2) - 1)] + shift)/dense_steps, &
            ([real(wp) :: (j, j=dense_octaves(2), far_octaves(2), far_stride)] + shift)]
         rungs = max(abs(self%anchor), 1.0_wp)*2**octaves
         self%places = [self%anchor - rungs(size(rungs):1:-1), self%anchor + rungs]
         self%places = pack(self%places, self%places > ends(1) .and. self%places < ends(2))
      end if
      n = size(self%places)
      self%widths = ([self%places(2:), self%places(n)] - [self%places(1), self%places(:n - 1)])/2
   end function lay_axis

   !> Moves an infinite limit in to where the mass has ended. It stays infinite if that is not seen.
   pure subroutine cut_off(self, masses, ends)
      type(axis), intent(in) :: self
      real(wp), intent(in) :: masses(:)  !! at each place
      real(wp), intent(inout) :: ends(2)
      real(wp) :: beyond, total, distance
      integer :: side, j, step

      total = sum(masses)
      if (.not. (total > 0 .and. total < infinity)) return
      do side = 1, 2
         if (is_finite(ends(side))) cycle
         step = merge(1, -1, side == 1)
         j = merge(1, size(masses), side == 1)
         beyond = masses(j)
         do while (beyond <= negligible_share*total)
            j = j + step
            beyond = beyond + masses(j)
         end do
         if (merge(j, size(masses) + 1 - j, side == 1) <= quiet_probes) cycle
         distance = 2*abs(self%places(j - step) - self%anchor)
         ends(side) = self%anchor - step*2.0_wp**exponent(distance)
      end do
   end subroutine cut_off

   !> The places at which the heights on a grid are below none of their neighbours; of a plateau, only some corners.
   pure function peaks_of(heights, axes) result(places)
      real(wp), intent(in) :: heights(:, :)
      type(axis), intent(in) :: axes(2)
      real(wp), allocatable :: places(:, :)
      integer, parameter :: most_peaks = 1024
      integer :: i, j, n

      allocate (places(most_peaks, 2))
      n = 0
      do j = 2, size(heights, 2) - 1
         do i = 2, size(heights, 1) - 1
            if (heights(i, j) <= max(heights(i - 1, j), maxval(heights(i - 1:i + 1, j - 1))) .or. n == most_peaks) cycle
            if (any(heights(i - 1:i + 1, j:j + 1) > heights(i, j))) cycle
            n = n + 1
            places(n, :) = [axes(1)%places(i), axes(2)%places(j)]
         end do
      end do
      places = places(:n, :)
   end function peaks_of
end module levin_plane_probes
