!> Reads the probes next to a finite anchor: its one-sided value, and whether it is singular or lost in noise.
module levin_anchors
   use levin_kinds, only: wp, eps
   use levin_cancellation, only: cancellation, find_cancellation, find_staircase
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, distance_to, zero_octaves, closest_doubles, limit_doubles, misplaced_doubles
   use levin_survey, only: survey, end_replaced, end_extrapolated, far, largest_usable, nearly_overflowed
   use levin_witness, only: check_claim
   implicit none (type, external)
   private
   public :: read_anchor, reach_past_zeros, look_for_noise

contains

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

   !> Cells that hold only zeros would pass for the whole story, so the first ones go well past where f begins.
   pure subroutine reach_past_zeros(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      integer, parameter :: octaves = 16
      integer :: column, j

      associate (it => self%ladder%sides(s, gap), reach => self%sides(s, gap)%first_reach)
         do column = 1, self%layout%f_columns
            j = findloc(abs(self%values(it%shallow:it%deep:it%towards, column)) > 0, .true., 1)
            if (j == 0) cycle
            reach = min(reach, scale(distance_to(it, self%ladder%x(it%shallow + it%towards*(j - 1))), -octaves))
         end do
         reach = max(reach, it%limit)
      end associate
   end subroutine reach_past_zeros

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
            if (abs(on_anchor - inside) <= 0.3_wp*abs(inside) .or. lies_beyond(it, on_anchor, inside, last_rung)) then
               reading%levels_off = .true.
               return
            end if
            reading%singular = .true.
            if (column <= self%layout%f_columns) reading%suspect = reading%suspect .or. abs(inside) &
               *distance_to(it, self%ladder%x(it%at_anchor + 1)) > abs(last_rung)*distance_to(it, self%ladder%x(last))
         end if
         if (continuous .or. .not. is_finite(inside)) return
         ! In a gap too narrow for probes, a pole cannot be told from a large value.
         if (last /= it%deep .and. abs(on_anchor) > huge(inside)) return
         own%end_rule = end_replaced
         own%end_value = inside
      end associate
   end subroutine read_end_value

   !> Whether a column that rises to a finite value on the anchor has its pole further off than rounding explains.
   pure logical function lies_beyond(it, on_anchor, inside, last_rung)
      type(side), intent(in) :: it
      real(wp), intent(in) :: on_anchor, inside, last_rung
      real(wp) :: power

      lies_beyond = .false.
      if (it%anchor == 0 .or. .not. (is_finite(on_anchor) .and. on_anchor/inside > 1 .and. inside/last_rung > 1)) return
      power = log(inside/last_rung)/log(closest_doubles/limit_doubles)
      lies_beyond = log(on_anchor/inside) < power*log(1 + limit_doubles/misplaced_doubles)
   end function lies_beyond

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
         reading%overflows = any(abs(self%values(j, :self%layout%f_columns)) > nearly_overflowed)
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
         if (own%noise%found) call check_claim(self%witnesses, own%noise, it, column)
         if (it%infinite .and. .not. own%noise%found .and. .not. abs(self%values(it%deep, column)) > 0) then
            own%noise = find_staircase(self%values(first:it%deep:it%towards, column), &
               distance_to(it, self%ladder%x(first:it%deep:it%towards)))
            if (own%noise%found) call check_claim(self%witnesses, own%noise, it, column)
         end if
         if (it%infinite .or. .not. own%noise%found) return

         reading%noisy = .true.
         reading%searchable = .false.
         it%limit = max(it%limit, power_of_two_below(own%noise%limit))
         reading%singular = reading%singular .or. own%noise%growing
         own%end_rule = end_extrapolated
      end associate
   end subroutine look_for_noise
end module levin_anchors
