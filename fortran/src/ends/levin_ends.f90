!> The rest of an integral past the last cell at a singular or infinite end, or the finding that there is none.
!>
!> Waves that keep turning have an antiderivative, which must be seen to vanish. The others leave a series of cell
!> sums, which must be seen to converge.
module levin_ends
   use levin_kinds, only: wp, eps, infinity
   use levin_antiderivative, only: judge_antiderivative, grows_exponentially
   use levin_cells, only: cell
   use levin_end_verdict, only: end_verdict, end_converges, end_unsettled, end_diverges, end_blocked, rest_margin
   use levin_forecast, only: least_decay, long_run, fewest_cells, trend_cells, slowing
   use levin_ladder, only: side
   use levin_series, only: judge_sums
   use levin_survey, only: side_reading
   implicit none (type, external)
   private
   public :: judge_end, end_verdict, end_converges, end_unsettled, end_diverges, end_blocked

   !> The last cells, on which a finding rests: a trend, and one more to confirm it.
   integer, parameter :: deciding_cells = fewest_cells + 1

contains

   pure type(end_verdict) function judge_end(all_cells, it, reading, regularize, last_word, largest) result(self)
      type(cell), intent(in) :: all_cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      logical, intent(in) :: regularize  !! an antiderivative at infinity need not vanish
      logical, intent(in) :: last_word  !! no cell can be laid further out
      real(wp), intent(in) :: largest  !! the size of the largest panel in the gap, cell or not
      real(wp), parameter :: turning_span = 0.1_wp  ! radians; below it a sine is as good as a power
      logical :: final, turns_into_noise
      integer :: last

      ! An oscillator may overflow in the deepest cells although the integrand does not.
      last = findloc(all_cells%finite, .true., 1, back=.true.)
      if (last < 1 .or. .not. all(all_cells(last + 1:)%defined)) then
         self = end_verdict(end_blocked, error=infinity)
         return
      end if
      final = last_word .or. last < size(all_cells)

      associate (cells => all_cells(:last), alike => all_cells(first_alike(all_cells(:last)):last))
         if (has_died(cells)) then
            self = end_verdict(dropped=cells(last)%beyond, error=rest_margin*sum(cells(last - 1:)%whole_mass))
            self%doubt = self%error
            return
         else if (reading%cut_short) then
            self = judge_cut_short(cells, it%limit, reading%overflows, largest)
         else
            self = judge_sums(alike, it, reading)
            call judge_waves(self, alike, reading%noisy .and. it%infinite, regularize .and. it%infinite, final)
            ! A wave that still turns where noise ends the cells will stop nearer to the anchor, and may vanish there.
            turns_into_noise = reading%noisy .and. .not. it%infinite &
               .and. (cells(last)%size > 0 .or. cells(last)%span > turning_span)
            if (turns_into_noise .and. self%finding == end_diverges) self%finding = end_unsettled
         end if
         if (self%finding /= end_converges) call hold_open(self, cells, final)
      end associate
      if (last < size(all_cells)) self%doubt = 0
   end function judge_end

   !> The first of the last run of cells that are all split into the same waves.
   pure integer function first_alike(cells) result(first)
      type(cell), intent(in) :: cells(:)

      first = size(cells)
      do while (first > 1 .and. .not. cells(first)%mixed)
         associate (before => cells(first - 1))
            if (before%mixed .or. before%signature /= cells(size(cells))%signature .or. .not. before%finite) exit
         end associate
         first = first - 1
      end do
   end function first_alike

   !> Whether the integrand's modulus is still falling, and already below the rounding of the other cells.
   pure logical function has_died(cells)
      type(cell), intent(in) :: cells(:)
      real(wp), parameter :: far_below = 100
      real(wp), parameter :: falling = 0.8_wp  ! from cell to cell; rest_margin covers such a series twice over
      integer :: n

      n = size(cells)
      has_died = .false.
      if (n < deciding_cells) return
      associate (masses => cells%whole_mass, floor => sum(cells%floor))
         if (.not. (far_below*sum(masses(n - 1:)) < floor .and. masses(n) > 0)) return
         has_died = masses(n) < falling*masses(n - 1) .and. masses(n - 1) < falling*masses(n - 2)
         ! A factor that turns very slowly makes the fall uneven.
         if (n > 2*long_run) has_died = has_died .or. maxval(masses(n - trend_cells + 1:)) &
            < maxval(masses(n - 2*long_run:n - long_run))/far_below
      end associate
   end function has_died

   !> NaN is near, so nothing is extrapolated: the integrand must have died away by itself.
   pure type(end_verdict) function judge_cut_short(cells, limit, overflows, largest) result(self)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: limit, largest
      logical, intent(in) :: overflows  !! f was huge just before the NaN
      real(wp), parameter :: steep = 1.0e3_wp  ! from cell to cell: a tenth power
      real(wp) :: sizes(size(cells)), growth(2)
      logical :: plunges, soars
      integer :: n

      n = size(cells)
      self = end_verdict(dropped=cells(n)%beyond, rest=cells(n)%rest)
      ! A tail that falls this fast leaves far less than one like 1/x**2 would.
      plunges = steep*cells(n)%whole_mass < cells(max(n - 2, 1))%whole_mass &
         .and. steep**2*cells(n)%height < cells(max(n - 2, 1))%height
      self%error = cells(n)%size + merge(1.0_wp, rest_margin, plunges)*cells(n)%height*limit
      ! Under a huge f the oscillator may have underflowed, and then only the floor shows what is there.
      if (overflows) self%error = self%error + rest_margin*cells(n)%floor
      if (self%error < eps*largest) return
      self%finding = end_blocked
      ! An oscillator that is still rising out of underflow may hold everything past the NaN.
      if (.not. self%error < largest/2) self%error = infinity
      if (n <= deciding_cells .or. .not. overflows) return
      ! The last cell is cut off, so those before it are compared.
      sizes = cells%mass + cells%size
      growth = sizes(n - 2:n - 1)/sizes(n - fewest_cells:n - 2)
      ! Growth that slackens, as that of x**150 exp(-x) does, may yet turn down.
      soars = growth(2) > steep .and. growth(1) > 1 .and. growth(2) > slowing*growth(1)
      if (soars) self%finding = end_diverges
   end function judge_cut_short

   !> Adds what the waves with an antiderivative show to the verdict on the sums.
   pure subroutine judge_waves(self, cells, ends_in_noise, damped, final)
      type(end_verdict), intent(inout) :: self
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: ends_in_noise, final
      logical, intent(in) :: damped  !! Abel's value is asked for
      logical :: will_stop
      integer :: sound

      if (ends_in_noise) then
         ! Noise, and the zeros that follow it, say nothing about decay.
         sound = findloc(cells%size > cells%floor/least_decay, .true., 1, back=.true.)
         if (sound < fewest_cells .or. damped) return
         call judge_antiderivative(self%finding, cells(max(sound - deciding_cells, 1):sound)%size, &
            cells(sound)%floor/cells(sound)%size, final)
         return
      end if
      associate (deepest => cells(size(cells)), earlier => cells(max(size(cells) - 2, 1)))
         if (.not. deepest%size > 0) return
         if (damped .and. .not. grows_exponentially(cells%size)) return
         call judge_antiderivative(self%finding, cells%size, (deepest%floor + deepest%error)/deepest%size, final)
         ! A phase that turns less in each cell will stop, and its antiderivative need not go on falling then.
         will_stop = deepest%whole_mass/deepest%size < slowing*earlier%whole_mass/earlier%size .and. deepest%mass == 0
         if (.not. will_stop) return
         self%error = self%error + 2*deepest%size
         self%doubt = self%doubt + 2*deepest%size
      end associate
   end subroutine judge_waves

   !> A finding against convergence stands only once the last cells are resolved, and no more can be laid.
   pure subroutine hold_open(self, cells, final)
      type(end_verdict), intent(inout) :: self
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: final

      associate (n => size(cells))
         self%dropped = cells(n)%beyond
         self%doubt = infinity
         if (any(is_unresolved(cells(max(n - deciding_cells + 1, 1):)))) then
            self%awaited = max(cells(max(n - deciding_cells, 1))%beyond, cells(n)%beyond + 1)
         end if
      end associate
      if (self%awaited > 0 .or. .not. final) self%finding = end_unsettled
   end subroutine hold_open

   elemental logical function is_unresolved(self)
      type(cell), intent(in) :: self
      real(wp), parameter :: enough_for_a_trend = 1.0e-3_wp
      real(wp), parameter :: near_floor = 10  ! splitting gains nothing within this factor of the rounding

      is_unresolved = self%error > enough_for_a_trend*(self%mass + self%size) + near_floor*self%floor
   end function is_unresolved
end module levin_ends
