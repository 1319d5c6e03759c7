!> Reads the rungs as a curve of log |f| against the logarithm of the distance. A power law is a straight line.
!>
!> A bend is the change of slope at a rung. Towards an end, a sound formula either straightens out or dies.
module levin_laws
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_ladder, only: side, distance_to
   use levin_survey, only: survey, dead_share
   implicit none (type, external)
   private
   public :: is_irregular, read_law, departure_beyond, fading_distance, peak_mass

   !> A slope must clear the one at which the rest becomes infinite by this much.
   real(wp), parameter :: slope_margin = 0.1_wp

contains

   !> Whether a thin ladder shows anything that only the full one can explain: cancellation, NaN, a wave, a new scale.
   pure logical function is_irregular(self)
      type(survey), intent(in) :: self
      integer :: gap, s, column, first

      is_irregular = .false.
      do gap = 1, self%ladder%gaps
         do s = 1, 2
            associate (it => self%ladder%sides(s, gap), last => self%trusted(s, gap))
               first = first_rung(self, s, gap)
               is_irregular = self%sides(s, gap)%cut_short .or. (last /= it%deep .and. .not. it%infinite)
               do column = 1, self%layout%columns
                  if (is_irregular) return
                  is_irregular = strays(distance_to(it, self%ladder%x(first:last:it%towards)), &
                     self%values(first:last:it%towards, column))
               end do
               if (is_irregular) return
            end associate
         end do
      end do
   end function is_irregular

   !> The rung at which a side begins. The two sides of a half line meet where its cells do.
   pure integer function first_rung(self, s, gap) result(first)
      type(survey), intent(in) :: self
      integer, intent(in) :: s, gap

      associate (it => self%ladder%sides(s, gap))
         first = it%shallow
         if (.not. any(self%ladder%sides(:, gap)%infinite)) return
         do while ((it%deep - first)*it%towards > 0)
            if (abs(self%ladder%x(first + it%towards) - it%anchor) > it%top .eqv. it%infinite) exit
            first = first + it%towards
         end do
      end associate
   end function first_rung

   pure logical function strays(distances, values)
      real(wp), intent(in) :: distances(:), values(:)  !! towards the end
      real(wp), parameter :: straight = 0.01_wp, bent = 0.1_wp  ! a logarithm bends by less than the first in the end
      real(wp) :: peak, slope, earlier, bend
      logical :: has_settled, is_dead, was_dead
      integer :: j

      strays = .not. all(is_finite(values))
      if (strays .or. size(values) < 2) return
      peak = abs(values(1))*distances(1)
      earlier = huge(peak)
      has_settled = .false.
      is_dead = peak == 0
      do j = 2, size(values)
         was_dead = is_dead
         is_dead = .not. abs(values(j))*distances(j) > dead_share*peak
         strays = was_dead .and. peak > 0 .and. .not. is_dead
         if (strays) return
         peak = max(peak, abs(values(j))*distances(j))
         if (was_dead) cycle
         slope = slope_between(values(j - 1:j), log(distances(j)/distances(j - 1)))
         bend = merge(abs(slope - earlier), huge(peak), max(slope, earlier) < huge(peak))
         strays = has_settled .and. bend > bent
         if (strays) return
         has_settled = has_settled .or. bend < straight
         earlier = slope
      end do
      strays = .not. (has_settled .or. is_dead)
   end function strays

   !> Huge unless both values are finite and of one sign.
   pure real(wp) function slope_between(values, step) result(slope)
      real(wp), intent(in) :: values(2), step

      slope = values(2)/values(1)
      if (slope > 0 .and. slope <= huge(slope)) then
         slope = log(slope)/step
      else
         slope = huge(slope)
      end if
   end function slope_between

   !> Sets the side's `lawful` and its departures. Needs its `rate`.
   pure subroutine read_law(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      integer :: first, column, start

      if (.not. allocated(self%departures)) allocate (self%departures(self%ladder%rungs, self%layout%components))
      first = first_rung(self, s, gap)
      associate (it => self%ladder%sides(s, gap), last => self%trusted(s, gap), m => self%layout%components)
         associate (distances => abs(self%ladder%x(first:last:it%towards) - it%anchor), &
                    departures => self%departures(first:last:it%towards, :))
            departures = 0
            start = 2
            do column = 1, self%layout%f_columns
               call add_departures(distances, self%values(first:last:it%towards, column), &
                  self%ladder%weight(first:last:it%towards), self%sides(s, gap)%rate, self%ladder%thin, &
                  departures(:, mod(column - 1, m) + 1), start)
            end do
            if (start < size(distances) - 1) self%sides(s, gap)%lawful = distances(start)
         end associate
      end associate
   end subroutine read_law

   !> Walks back from the end for as long as the slope leaves a finite rest, and adds up the effect of each bend.
   pure subroutine add_departures(distances, values, weights, rate, thin, departures, start)
      real(wp), intent(in) :: distances(:), values(:), weights(:)  !! towards the end
      real(wp), intent(in) :: rate
      logical, intent(in) :: thin
      real(wp), intent(inout) :: departures(:)
      integer, intent(inout) :: start  !! the first rung from which every column so far is lawful
      real(wp), parameter :: by_parts = 4  ! times a change in f, over the rate, bounds its effect under a wave
      real(wp) :: step, slope, later, reach, total
      logical :: outwards
      integer :: j

      if (size(values) < 2 .or. all(values(start:) == 0)) return
      outwards = distances(2) > distances(1)
      total = 0
      later = 0
      do j = size(values), start, -1
         step = log(distances(j)/distances(j - 1))
         slope = slope_between(values(j - 1:j), step)
         if (outwards .and. .not. slope < merge(0, -1, rate > 0) - slope_margin) exit
         if (.not. (outwards .or. (slope > slope_margin - 1 .and. slope < huge(slope)))) exit
         if (j == size(values)) later = slope
         ! A bend changes the whole rest of the law, and may be the flank of a bump between the rungs.
         reach = distances(j)/max(abs((1 + slope)*(1 + later)), slope_margin**2) + weights(j)*abs(step)
         if (thin .and. rate > 0) reach = min(reach, by_parts/rate)
         total = total + abs(values(j)*(slope - later))*reach
         departures(j) = departures(j) + total
         later = slope
      end do
      start = max(start, j + 1)
   end subroutine add_departures

   !> For a distance past the side's `lawful`. The rung just inside counts too.
   pure real(wp) function departure_beyond(self, s, gap, component, distance) result(departure)
      type(survey), intent(in) :: self
      integer, intent(in) :: s, gap, component
      real(wp), intent(in) :: distance
      integer :: j

      associate (it => self%ladder%sides(s, gap))
         do j = self%trusted(s, gap), it%shallow, -it%towards
            associate (own => abs(self%ladder%x(j) - it%anchor))
               if ((own <= distance .eqv. it%infinite) .or. own == self%sides(s, gap)%lawful) exit
            end associate
         end do
      end associate
      departure = self%departures(j, component)
   end function departure_beyond

   !> On a side where f dies, the distance past which every column is finite and only falls while it matters.
   pure real(wp) function fading_distance(self, it, alive) result(distance)
      type(survey), intent(in) :: self
      type(side), intent(in) :: it
      real(wp), intent(in) :: alive  !! the distance to which f matters
      integer :: j

      associate (f => self%values(:, :self%layout%f_columns))
         do j = it%deep, it%shallow + it%towards, -it%towards
            distance = abs(self%ladder%x(j) - it%anchor)
            if (distance > alive) cycle
            if (distance < it%top .or. .not. all(abs(self%values(j, :)) <= huge(alive))) exit
            if (.not. sum(abs(f(j, :))) <= sum(abs(f(j - it%towards, :)))) exit
         end do
      end associate
      distance = distance_to(it, self%ladder%x(j + merge(0, it%towards, j == it%deep)))
   end function fading_distance

   !> The largest |f| times the distance from a side's anchor, or times `longest` if that is less, in a gap.
   pure real(wp) function peak_mass(self, s, gap, component, longest) result(peak)
      type(survey), intent(in) :: self
      integer, intent(in) :: s, gap, component
      real(wp), intent(in) :: longest
      real(wp) :: mass
      integer :: j, column

      peak = 0
      do column = component, self%layout%f_columns, self%layout%components
         do j = self%trusted(1, gap), self%trusted(2, gap)
            mass = abs(self%values(j, column))*min(abs(self%ladder%x(j) - self%ladder%sides(s, gap)%anchor), longest)
            peak = max(peak, merge(mass, 0.0_wp, mass <= huge(mass)))
         end do
      end do
   end function peak_mass
end module levin_laws
