!> What the probes say about each end: whether it is singular, how far it can be sampled, where the integrand dies.
module levin_survey
   use levin_kinds, only: wp, eps
   use levin_cancellation, only: cancellation, find_cancellation
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: ladder, side, position, distance_to, probes_between, zero_octaves, infinite_octaves
   use levin_problem, only: layout
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: read_survey, mass_beyond, probes_to_check

   !> How a panel gets its value at an anchor.
   integer, parameter, public :: end_sampled = 0, end_replaced = 1, end_extrapolated = 2

   !> Mass below this share of the peak cannot matter, even to an integral that cancels to 1e-12 of it.
   real(wp), parameter :: dead_share = 1.0e-24_wp
   !> NaN this far from the integrand's mass is overflow in the formula, and no fault of the integrand.
   real(wp), parameter :: far = 2.0_wp**40
   !> A panel's sums overflow some way below the largest double.
   real(wp), parameter :: largest_usable = 1.0e302_wp
   !> Probes between which the typical size of a column is taken.
   integer, parameter :: typical_probes = 96
   real(wp), parameter :: ones(typical_probes) = 1

   type, public :: column_reading
      integer :: end_rule = end_sampled
      real(wp) :: end_value = 0
      type(cancellation) :: noise
   end type column_reading

   type, public :: side_reading
      logical :: singular = .false.  !! no panel can reach this end
      logical :: levels_off = .false.  !! a column rises towards the anchor, but to a finite value
      logical :: undefined = .false.  !! a column is NaN somewhere between the limit and the anchor
      logical :: noisy = .false.  !! cancellation sets the limit
      logical :: cut_short = .false.  !! NaN sets the limit, too near to extrapolate
      logical :: searchable = .false.  !! a thorough ladder would see further
      logical :: suspect = .false.  !! the integrand may change its ways past the limit
      logical :: dies = .false.  !! past `alive` the probes find no mass
      real(wp) :: alive = 0, nonzero = 0  !! the distances to which f matters, and to which it is not exactly 0
      real(wp) :: first_reach = 0  !! how far cells are laid at first
   end type side_reading

   type, public :: survey
      type(ladder) :: ladder
      type(layout) :: layout
      real(wp), allocatable :: values(:, :)  !! at the probes
      type(side_reading), allocatable :: sides(:, :)
      type(column_reading), allocatable :: columns(:, :, :)  !! column, side, gap
      real(wp), allocatable :: typical(:, :)  !! column, gap
      integer, allocatable :: trusted(:, :)  !! the first and last probe of each gap that panels must agree with
      logical :: blank  !! f was 0 at every probe
   end type survey

contains

   !> Needs self%ladder, self%layout and self%values.
   pure subroutine read_survey(self, simd)
      type(survey), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer :: gap, s, column, first, last, centre

      associate (gaps => self%ladder%gaps, columns => self%layout%columns)
         if (allocated(self%sides)) deallocate (self%sides, self%columns, self%typical, self%trusted)
         allocate (self%sides(2, gaps), self%columns(columns, 2, gaps), self%typical(columns, gaps), &
                   self%trusted(2, gaps))
      end associate
      do gap = 1, self%ladder%gaps
         self%trusted(:, gap) = self%ladder%sides(:, gap)%deep
         do s = 1, 2
            self%sides(s, gap)%first_reach = self%ladder%sides(s, gap)%limit
            if (self%ladder%sides(s, gap)%at_anchor > 0) call read_anchor(self, s, gap)
         end do
         centre = self%ladder%sides(1, gap)%shallow
         do s = 1, 2
            if (self%ladder%sides(s, gap)%infinite) call read_infinite_side(self, simd, s, gap, centre)
         end do
         first = max(centre - typical_probes/2 + 1, self%trusted(1, gap))
         last = min(centre + typical_probes/2, self%trusted(2, gap))
         self%typical(:, gap) = 0
         if (last < first) cycle
         do column = 1, self%layout%columns
            self%typical(column, gap) = simd%largest_product(last - first + 1, self%values(first:last, column), ones)
         end do
      end do
      self%blank = self%ladder%rungs > 0 .and. all(self%typical(:self%layout%f_columns, :) == 0)
      if (self%blank) self%blank = all(self%values(:self%ladder%count, :self%layout%f_columns) == 0)
   end subroutine read_survey

   pure subroutine read_anchor(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      real(wp) :: on_anchor, inside, last_rung
      integer :: column, last
      logical :: has_rungs, continuous

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap))
         has_rungs = (it%deep - it%shallow)*it%towards >= 0
         last = merge(it%deep, it%at_anchor + 1, has_rungs)
         reading%searchable = it%anchor == 0 .and. .not. self%ladder%thorough
         do column = 1, self%layout%columns
            on_anchor = self%values(it%at_anchor, column)
            inside = self%values(it%at_anchor + 1, column)
            last_rung = self%values(last, column)
            continuous = abs(on_anchor - inside) <= abs(inside - last_rung)/10 + 8*eps*abs(inside) &
               .and. is_finite(on_anchor) .and. is_finite(inside) .and. is_finite(last_rung)
            ! An exact 0 so near the anchor may be the end of a cancellation.
            if (has_rungs .and. .not. (continuous .and. last_rung /= 0)) then
               call look_for_noise(self, s, gap, column, it%shallow)
               if (self%columns(column, s, gap)%noise%found) cycle
            end if
            call read_end_value(self, s, gap, column, continuous, last)
         end do
         if (has_rungs .and. .not. reading%noisy) call stop_before_nan(self, s, gap)
         if (.not. has_rungs) reading%singular = .false.
         reading%first_reach = max(it%limit, scale(min(it%top, 1.0_wp), -zero_octaves))
         if (it%anchor /= 0) reading%first_reach = it%limit
      end associate
   end subroutine read_anchor

   pure subroutine read_end_value(self, s, gap, column, continuous, last)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap, column, last
      logical, intent(in) :: continuous
      real(wp), parameter :: rising = 1.05_wp  ! log x rises by more between the last rung and the limit
      real(wp), parameter :: still = 1.0e-14_wp  ! a bounded function has stopped changing, to rounding
      integer, parameter :: lookback = 32
      real(wp) :: on_anchor, inside, last_rung
      integer :: earlier

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap), &
                 own => self%columns(column, s, gap), values => self%values(:, column))
         on_anchor = values(it%at_anchor)
         inside = values(it%at_anchor + 1)
         last_rung = values(last)
         if (.not. is_finite(inside)) then
            earlier = last
            if (last == it%deep) earlier = last - it%towards*min(lookback, abs(it%deep - it%shallow))
            if (.not. abs(last_rung - values(earlier)) <= still*max(abs(last_rung), abs(values(it%shallow)))) then
               reading%singular = .true.
               reading%suspect = reading%suspect .or. (column <= self%layout%f_columns .and. abs(inside) > 0)
            end if
            inside = last_rung
            if (last == it%deep .and. .not. reading%undefined) it%limit = 2*it%limit
            reading%undefined = .true.
         else if (abs(inside) > rising*abs(last_rung)) then
            if (abs(on_anchor - inside) <= 0.3_wp*abs(inside)) then
               reading%levels_off = .true.
               return
            end if
            reading%singular = .true.
            if (column <= self%layout%f_columns) reading%suspect = reading%suspect .or. abs(inside) &
               *distance_to(it, self%ladder%x(it%at_anchor + 1)) > abs(last_rung)*distance_to(it, self%ladder%x(last))
         end if
         if (continuous .or. .not. is_finite(inside)) return
         own%end_rule = end_replaced
         own%end_value = inside
      end associate
   end subroutine read_end_value

   !> NaN that hugs an anchor ends the ladder. A wider stretch is left for the panels to report.
   pure subroutine stop_before_nan(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      real(wp) :: distance
      integer :: j

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap))
         if (is_usable(it%deep)) return
         ! One component's NaN must not hide the others from the probes.
         if (self%layout%components > 1 .and. all(is_finite(self%values(it%deep, self%layout%f_columns + 1:))) &
             .and. any(is_finite(self%values(it%deep, :self%layout%components)))) return
         do j = it%deep, it%shallow, -it%towards
            if (is_usable(j)) exit
         end do
         reading%singular = .false.
         if (j == it%shallow - it%towards) return
         distance = distance_to(it, self%ladder%x(j))
         if (distance > it%top/16 .and. .not. self%ladder%sides(3 - s, gap)%infinite) return
         reading%singular = .true.
         reading%searchable = .false.
         reading%cut_short = distance > it%top/far
         it%limit = 2*power_of_two_below(distance)
         self%trusted(s, gap) = j
      end associate

   contains

      pure logical function is_usable(probe)
         integer, intent(in) :: probe

         associate (it => self%ladder%sides(s, gap))
            is_usable = all(abs(self%values(probe, :)) &
               <= merge(largest_usable, huge(far), distance_to(it, self%ladder%x(probe)) < it%top/far))
         end associate
      end function is_usable
   end subroutine stop_before_nan

   pure subroutine look_for_noise(self, s, gap, column, first)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap, column
      integer, intent(in) :: first  !! the probe to start from
      real(wp), parameter :: rung_ratio = 1.17_wp  ! between the fifth and the sixth dense probe
      real(wp), dimension(abs(self%ladder%sides(s, gap)%deep - first) + 1) :: values, distances
      real(wp) :: distance
      integer :: j, n

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap), own => self%columns(column, s, gap))
         if (all(self%values(first:it%deep:it%towards, column) == 0)) return
         ! Walking from the sparse end keeps the rungs evenly spaced through the dense ones.
         n = size(values) + 1
         do j = it%deep, first, -it%towards
            distance = distance_to(it, self%ladder%x(j))
            if (n <= size(values)) then
               if (distance < rung_ratio*distances(n) .and. distances(n) < rung_ratio*distance) cycle
            end if
            n = n - 1
            values(n) = self%values(j, column)
            distances(n) = distance
         end do
         own%noise = find_cancellation(values(n:), distances(n:), it%anchor, it%infinite)
         if (it%infinite .or. .not. own%noise%found) return

         reading%noisy = .true.
         reading%searchable = .false.
         it%limit = max(it%limit, power_of_two_below(own%noise%limit))
         reading%singular = reading%singular .or. own%noise%growing
         own%end_rule = end_extrapolated
      end associate
   end subroutine look_for_noise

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
         distances = distance_to(it, self%ladder%x(first:it%deep:it%towards))
         n = size(distances)
         if (reading%noisy) n = count(distances <= it%limit)
         call weigh(self, simd, first, it%towards, distances(:n), mass, valid)

         alive = findloc(mass > dead_share, .true., 1, back=.true.)
         last = findloc(valid(alive + 1:), .false., 1) + alive - 1
         if (last < alive) last = n
         if (alive > 1 .and. alive < last) then
            ! A power law that drops to exactly 0 so far out has overflowed a denominator.
            if (mass(alive + 1) == 0 .and. mass(alive) > mass(alive - 1)/100 .and. distances(alive) &
                > scale(unit, merge(30, infinite_octaves, last < n))) last = alive
         end if
         last = max(last, 1)

         heaviest = maxloc(mass, 1)
         if (max(mass(max(findloc(valid, .true., 1), 1)), mass(last)) < mass(heaviest)/1000) then
            it%top = 2*power_of_two_below(2*distances(heaviest))
         end if
         if (it%top == unit) it%top = small_phase_distance(self, it, first, distances(:last))
         reading%dies = alive < last .and. .not. reading%noisy
         if (last < n) then
            reading%searchable = .false.
            reading%cut_short = .not. reading%dies .and. distances(last) < far*it%top
            it%limit = merge(distances(last), power_of_two_below(distances(last)), distances(last) < far*it%top)
            self%trusted(s, gap) = first + it%towards*min(last - 1, abs(self%trusted(s, gap) - first))
         end if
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
         if (peak > 0) mass = max(mass, heights*distances/peak)
      end do
   end subroutine weigh

   !> The probes inside a panel that a column must agree with: all but those lost in its noise.
   pure function probes_to_check(self, gap, lower, upper, column) result(span)
      type(survey), intent(in) :: self
      integer, intent(in) :: gap, column
      real(wp), intent(in) :: lower, upper
      integer :: span(2)

      span = self%trusted(:, gap)
      associate (noise => self%columns(column, :, gap)%noise, sides => self%ladder%sides(:, gap))
         call probes_between(self%ladder, max(lower, &
            merge(position(sides(1), noise(1)%onset), lower, noise(1)%found)), &
            min(upper, merge(position(sides(2), noise(2)%onset), upper, noise(2)%found)), span)
      end associate
   end function probes_to_check

   !> A bound on the integral of |f| past a distance on a side where f dies, a bump between probes included.
   pure real(wp) function mass_beyond(self, it, component, distance) result(mass)
      type(survey), intent(in) :: self
      type(side), intent(in) :: it
      integer, intent(in) :: component
      real(wp), intent(in) :: distance
      integer :: j, column

      mass = 0
      do column = component, self%layout%f_columns, self%layout%components
         do j = it%deep, it%shallow, -it%towards
            if (is_finite(self%values(j, column))) mass = mass + abs(self%values(j, column))*self%ladder%weight(j)
            ! The probe just inside counts too: it bounds a decay that is over before the next.
            if (distance_to(it, self%ladder%x(j)) < distance) exit
         end do
      end do
   end function mass_beyond
end module levin_survey
