!> Reads the probes along a half line: where the integrand's mass lies, and where it dies.
module levin_half_line
   use levin_kinds, only: wp
   use levin_anchors, only: look_for_noise
   use levin_floats, only: power_of_two_below
   use levin_ladder, only: side, distance_to, zero_octaves, infinite_octaves, is_dense
   use levin_survey, only: survey, far, largest_usable, nearly_overflowed, typical_probes
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: read_infinite_side

   !> Mass this many octaves from the ladder's centre leaves it too few on one side.
   integer, parameter :: centred_octaves = 23
   !> Mass below this share of the peak cannot matter, even to an integral that cancels to 1e-12 of it.
   real(wp), parameter :: dead_share = 1.0e-24_wp

contains

   !> Finds the integrand's mass on a half line, and how far out it must and can be followed.
   pure subroutine read_infinite_side(self, simd, s, gap, centre)
      type(survey), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: s, gap
      integer, intent(out) :: centre  !! a probe a little short of the mass
      real(wp), allocatable :: distances(:), mass(:)
      logical, allocatable :: valid(:)
      real(wp) :: unit
      integer :: first, n, column, heaviest, alive, last

      associate (it => self%ladder%sides(s, gap), inner => self%ladder%sides(3 - s, gap), &
                 reading => self%sides(s, gap))
         first = self%trusted(3 - s, gap)
         do while (distance_to(inner, self%ladder%x(first)) < maxval(self%columns(:, 3 - s, gap)%noise%onset))
            first = first + it%towards
         end do
         unit = it%top
         reading%searchable = .not. self%ladder%thorough
         do column = 1, self%layout%f_columns
            call look_for_noise(self, s, gap, column, first)
         end do
         ! A sound component must be followed to the end, whatever the others do.
         associate (noise => self%columns(:self%layout%f_columns, s, gap)%noise, m => self%layout%components)
            reading%noisy = all(noise(:m)%found .or. noise(size(noise) - m + 1:)%found)
            if (reading%noisy) it%limit = min(it%limit, 8*power_of_two_below(maxval(noise%limit)))
         end associate
         reading%searchable = reading%searchable .and. .not. reading%noisy
         allocate (distances, source=distance_to(it, self%ladder%x(first:it%deep:it%towards)))
         n = size(distances)
         if (reading%noisy) n = count(distances <= it%limit)
         call weigh(self, simd, first, it%towards, distances(:n), mass, valid)

         alive = findloc(mass > dead_share, .true., 1, back=.true.)
         last = findloc(valid(alive + 1:), .false., 1) + alive - 1
         if (last < alive) last = n
         if (alive > 1 .and. alive < last) then
            ! A drop to exactly 0 very far out, or just before NaN, is a denominator that overflowed.
            if (mass(alive + 1) == 0 .and. mass(alive) > mass(alive - 1)/100) then
               if (distances(alive) > scale(unit, merge(30, infinite_octaves, last < n)) &
                   .or. (last < n .and. distances(last) < 1.5_wp*distances(alive))) last = alive
            end if
         end if
         last = max(last, 1)
         if (alive > 0 .and. alive < last .and. .not. reading%noisy) then
            reading%blurred_cliff = mass(alive + 1) == 0 .and. .not. is_dense(distances(:alive + 1))
         end if

         heaviest = maxloc(mass, 1)
         if (max(mass(max(findloc(valid, .true., 1), 1)), mass(last)) < mass(heaviest)/1000) then
            it%top = 2*power_of_two_below(2*distances(heaviest))
         end if
         reading%off_centre = abs(exponent(distances(heaviest)) - exponent(unit)) > centred_octaves &
            .and. mass(last) < mass(heaviest)/2 .and. (it%top /= unit .or. .not. self%sides(3 - s, gap)%singular)
         if (it%top == unit) it%top = small_phase_distance(self, it, first, distances(:last))
         reading%dies = alive < last .and. .not. reading%noisy
         if (last < n) then
            reading%searchable = .false.
            reading%cut_short = .not. reading%dies .and. distances(last) < far*it%top
            reading%overflows = any(abs(self%values(first + it%towards*(last - 1), :self%layout%f_columns)) &
               > nearly_overflowed)
            it%limit = merge(distances(last), power_of_two_below(distances(last)), distances(last) < far*it%top)
            self%trusted(s, gap) = first + it%towards*min(last - 1, abs(self%trusted(s, gap) - first))
         end if
         ! Enough sound cells must come before the noise to show where they are heading.
         if (reading%noisy) it%top = min(it%top, power_of_two_below(maxval(self%columns(:, s, gap)%noise%onset)/8))
         it%limit = max(it%limit, 4*inner%limit)
         it%top = max(min(it%top, power_of_two_below(it%limit/2)), 2*inner%limit)
         inner%top = it%top
         if (inner%anchor == 0) self%sides(3 - s, gap)%first_reach = max(inner%limit, &
            scale(min(it%top, unit), -zero_octaves))
         it%deep = first + it%towards*(last - 1)
         centre = first + it%towards*(count(distances(:last) < it%top) - typical_probes/2)

         reading%suspect = .true.
         reading%alive = 2*power_of_two_below(distances(min(alive + 1, last)))
         alive = findloc(mass(:last) > 0, .true., 1, back=.true.)
         reading%nonzero = huge(unit)
         if (alive < last) reading%nonzero = min(2*power_of_two_below(distances(alive + 1)), it%limit)
         reading%first_reach = min(it%limit, scale(max(it%top, unit), infinite_octaves))
      end associate
   end subroutine read_infinite_side

   !> With no mass to go by, the cells start before g is large: a panel's phase is only as exact as its largest value.
   pure real(wp) function small_phase_distance(self, it, first, distances) result(top)
      type(survey), intent(in) :: self
      type(side), intent(in) :: it
      integer, intent(in) :: first
      real(wp), intent(in) :: distances(:)
      real(wp), parameter :: many_radians = 1000
      integer :: column, j

      top = it%top
      do column = self%layout%f_columns + 1, self%layout%f_columns + self%layout%arguments
         associate (g => self%values(first:first + it%towards*(size(distances) - 1):it%towards, column))
            j = findloc(abs(g) > 4*abs(g(1)) + many_radians, .true., 1)
         end associate
         if (j > 0) top = min(top, power_of_two_below(distances(j)))
      end do
   end function small_phase_distance

   !> distance * |f| along a half line, each component against its own peak; 0 where it or g is not finite.
   pure subroutine weigh(self, simd, first, towards, distances, mass, valid)
      type(survey), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: first, towards
      real(wp), intent(in), contiguous :: distances(:)
      real(wp), allocatable, intent(out) :: mass(:)
      logical, allocatable, intent(out) :: valid(:)
      real(wp) :: heights(size(distances)), peak
      logical :: has_phase(size(distances))
      integer :: last, column

      last = first + towards*(size(distances) - 1)
      allocate (mass(size(distances)), source=0.0_wp)
      allocate (valid(size(distances)), source=.true.)
      do column = self%layout%f_columns + 1, self%layout%columns
         valid = valid .and. abs(self%values(first:last:towards, column)) < largest_usable
      end do
      has_phase = valid
      do column = 1, self%layout%components
         heights = abs(self%values(first:last:towards, column))
         if (self%layout%complex_f) heights = heights &
            + abs(self%values(first:last:towards, column + self%layout%components))
         valid = valid .and. heights*max(distances, 1.0_wp) < largest_usable
         heights = merge(heights, 0.0_wp, has_phase .and. heights*max(distances, 1.0_wp) < largest_usable)
         peak = simd%largest_product(size(distances), heights, distances)
         ! Against a large peak a mass may underflow, and must still not be taken for f = 0.
         if (peak > 0) mass = max(mass, heights*distances/peak, merge(tiny(peak), 0.0_wp, heights > 0))
      end do
   end subroutine weigh
end module levin_half_line
