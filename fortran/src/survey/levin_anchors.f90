!> Reads the probes next to a finite anchor: its one-sided value, and whether it is singular or lost in noise.
module levin_anchors
   use levin_kinds, only: wp, eps
   use levin_cancellation, only: find_cancellation
   use levin_floats, only: is_finite, power_of_two_below
   use levin_ladder, only: side, distance_to, zero_octaves, closest_doubles, limit_doubles, misplaced_doubles
   use levin_problem, only: layout
   use levin_staircase, only: find_staircase, find_rounded_distance, first_step
   use levin_survey, only: survey, end_replaced, end_extrapolated, far, largest_usable, nearly_overflowed
   use levin_witness, only: check_claim
   implicit none (type, external)
   private
   public :: read_anchor, reach_past_zeros, look_for_noise

contains

   pure subroutine read_anchor(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      integer :: column
      logical :: has_rungs, whole_is_singular

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap))
         has_rungs = (it%deep - it%shallow)*it%towards >= 0
         reading%searchable = it%anchor == 0 .and. .not. self%ladder%thorough
         do column = 1, self%layout%columns
            if (.not. is_part(self%layout, column)) call read_column(self, s, gap, column, has_rungs)
         end do
         whole_is_singular = reading%singular
         do column = 1, self%layout%columns
            if (is_part(self%layout, column)) call read_column(self, s, gap, column, has_rungs)
         end do
         ! Cells cannot go below the noise, but a panel can reach the anchor in a form whose terms are not singular.
         if (reading%noisy) reading%singular = whole_is_singular
         if (has_rungs .and. .not. reading%noisy) call stop_before_nan(self, s, gap)
         if (.not. has_rungs) reading%singular = .false.
         reading%first_reach = max(it%limit, scale(min(it%top, 1.0_wp), -zero_octaves))
         if (it%anchor /= 0) reading%first_reach = it%limit
      end associate
   end subroutine read_anchor

   !> Whether the column is an amplitude of a traced integrand whose own value, the last spare, is at hand too.
   pure logical function is_part(columns, column)
      type(layout), intent(in) :: columns
      integer, intent(in) :: column

      is_part = columns%spares > 0 .and. column <= columns%f_columns
      if (column > columns%last_argument) then
         is_part = modulo((column - columns%last_argument - 1)/columns%components, columns%spares) < columns%spares - 1
      end if
   end function is_part

   pure subroutine read_column(self, s, gap, column, has_rungs)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap, column
      logical, intent(in) :: has_rungs
      integer :: last
      logical :: continuous, may_cancel

      associate (it => self%ladder%sides(s, gap), values => self%values(:, column))
         last = merge(it%deep, it%at_anchor + 1, has_rungs)
         continuous = is_continuous(values(it%at_anchor), values(it%at_anchor + 1), values(last))
         ! An exact 0 so near the anchor may be the end of a cancellation.
         may_cancel = .not. continuous .or. values(last) == 0
         if (has_rungs .and. .not. may_cancel) may_cancel = first_step(values(it%shallow:it%deep:it%towards)) > 0
         if (has_rungs .and. may_cancel) then
            call look_for_noise(self, s, gap, column, it%shallow)
            if (self%columns(column, s, gap)%noise%found) return
         end if
      end associate
      call read_end_value(self, s, gap, column, continuous, last)
   end subroutine read_column

   pure logical function is_continuous(on_anchor, inside, last_rung)
      real(wp), intent(in) :: on_anchor, inside, last_rung
      real(wp), parameter :: slowing = 10  ! the last step is far shorter than the one before, and so is its change
      real(wp), parameter :: rounding = 8*eps  ! of a formula of a few operations

      is_continuous = abs(on_anchor - inside) <= abs(inside - last_rung)/slowing + rounding*abs(inside) &
         .and. is_finite(on_anchor) .and. is_finite(inside) .and. is_finite(last_rung)
   end function is_continuous

   !> Cells that hold only zeros would pass for the whole story, so the first ones go well past where f begins.
   pure subroutine reach_past_zeros(self, s, gap)
      type(survey), intent(inout) :: self
      integer, intent(in) :: s, gap
      integer, parameter :: octaves = 16  ! enough cells for a forecast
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
      real(wp), parameter :: level = 0.3_wp  ! a pole on the anchor changes by more over the last few doubles
      real(wp) :: on_anchor, inside, last_rung
      logical :: is_f, mass_grows

      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap), &
                 own => self%columns(column, s, gap), values => self%values(:, column))
         on_anchor = values(it%at_anchor)
         inside = values(it%at_anchor + 1)
         last_rung = values(last)
         is_f = column <= self%layout%f_columns
         if (.not. is_finite(inside)) then
            if (.not. has_settled(it, values, last)) then
               reading%singular = .true.
               reading%suspect = reading%suspect .or. (is_f .and. abs(inside) > 0)
            end if
            inside = last_rung
            if (last == it%deep .and. .not. reading%undefined) it%limit = 2*it%limit
            reading%undefined = .true.
         else if (abs(inside) > rising*abs(last_rung)) then
            if (abs(on_anchor - inside) <= level*abs(inside) .or. lies_beyond(it, on_anchor, inside, last_rung)) then
               reading%levels_off = .true.
               if (is_f .and. reading%searchable .and. last == it%deep) reading%hidden_top = reading%hidden_top &
                  .or. outgrows_a_pole(values(it%shallow:it%deep:it%towards))
               return
            end if
            reading%singular = .true.
            mass_grows = abs(inside)*distance_to(it, self%ladder%x(it%at_anchor + 1)) &
               > abs(last_rung)*distance_to(it, self%ladder%x(last))
            reading%suspect = reading%suspect .or. (is_f .and. mass_grows)
         end if
         if (continuous .or. .not. is_finite(inside)) return
         ! In a gap too narrow for probes, a pole cannot be told from a large value.
         if (last /= it%deep .and. abs(on_anchor) > huge(inside)) return
         own%end_rule = end_replaced
         own%end_value = inside
      end associate
   end subroutine read_end_value

   !> Whether the values at the last rungs rise clearly faster than 1/distance.
   pure logical function outgrows_a_pole(values) result(does)
      real(wp), intent(in) :: values(:)
      integer, parameter :: two_octaves = 8
      real(wp), parameter :: growth = 6  ! over them: 4 for a simple pole, 16 for a double one

      does = abs(values(size(values))) > growth*abs(values(max(size(values) - two_octaves, 1)))
   end function outgrows_a_pole

   !> Whether a column has stopped changing by the probe `last`, as a bounded one does.
   pure logical function has_settled(it, values, last)
      type(side), intent(in) :: it
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: last
      real(wp), parameter :: still = 1.0e-14_wp  ! a change this small is rounding
      integer, parameter :: lookback = 32  ! rungs: eight octaves, over which even log(log x) moves
      integer :: earlier

      earlier = last
      if (last == it%deep) earlier = last - it%towards*min(lookback, abs(it%deep - it%shallow))
      has_settled = abs(values(last) - values(earlier)) <= still*max(abs(values(last)), abs(values(it%shallow)))
   end function has_settled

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
      real(wp), parameter :: hugging = 1.0_wp/16  ! of the side's length; leaves a few cells before the NaN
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
         if (distance > hugging*it%top .and. .not. self%ladder%sides(3 - s, gap)%infinite) return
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
      real(wp), dimension(abs(self%ladder%sides(s, gap)%deep - first) + 1) :: even_values, even_distances
      logical :: ends_in_zeros
      integer :: n

      if (self%ladder%thin) return
      associate (it => self%ladder%sides(s, gap), reading => self%sides(s, gap), own => self%columns(column, s, gap))
         associate (values => self%values(first:it%deep:it%towards, column), &
                    x => self%ladder%x(first:it%deep:it%towards))
            if (all(values == 0)) return
            call thin_out(it, x, values, even_distances, even_values, n)
            own%noise = find_cancellation(even_values(n:), even_distances(n:), it%anchor, it%infinite)
            if (own%noise%found) call check_claim(self%witnesses, own%noise, it, column)
            ends_in_zeros = .not. abs(values(size(values))) > 0
            if (.not. own%noise%found) then
               if (it%infinite .and. ends_in_zeros) own%noise = find_staircase(values, abs(x - it%anchor))
               if (.not. it%infinite) own%noise = find_rounded_distance(even_values(n:), even_distances(n:))
               if (own%noise%found) call check_claim(self%witnesses, own%noise, it, column)
            end if
         end associate
         if (it%infinite .or. .not. own%noise%found) return

         reading%noisy = .true.
         reading%searchable = .false.
         it%limit = max(it%limit, power_of_two_below(own%noise%limit))
         reading%singular = reading%singular .or. own%noise%growing
         own%end_rule = end_extrapolated
      end associate
   end subroutine look_for_noise

   !> Keeps rungs at the sparse spacing throughout, by walking back from the sparse end. They fill (first:).
   pure subroutine thin_out(it, x, values, distances, kept, first)
      type(side), intent(in) :: it
      real(wp), intent(in) :: x(:), values(:)
      real(wp), intent(out) :: distances(:), kept(:)
      integer, intent(out) :: first
      real(wp), parameter :: rung_ratio = 1.17_wp  ! between the fifth and the sixth dense probe
      real(wp) :: distance
      integer :: j

      first = size(x) + 1
      do j = size(x), 1, -1
         distance = abs(x(j) - it%anchor)
         if (first <= size(x)) then
            if (distance < rung_ratio*distances(first) .and. distances(first) < rung_ratio*distance) cycle
         end if
         first = first - 1
         kept(first) = values(j)
         distances(first) = distance
      end do
   end subroutine thin_out
end module levin_anchors
