!> Looks for a second, stronger power behind the one that rules the cells, in their departure from geometric decay.
module levin_departures
   use levin_kinds, only: wp
   use levin_cells, only: cell
   use levin_end_verdict, only: end_converges, end_unsettled, end_diverges
   use levin_floats, only: magnitude
   use levin_forecast, only: envelope, least_decay, long_run, fewest_cells
   implicit none (type, external)
   private
   public :: last_emergence, fit_second_power

   integer, parameter :: prony_terms = 4  ! determine two geometric sequences
   integer, parameter :: fits = 3, fitted_cells = prony_terms + fits - 1  ! two fits could agree by chance

   type, public :: second_power
      integer :: finding = end_converges
      real(wp) :: ratio = 0  !! the most that the masses can come to shrink by from cell to cell; 0 if no fit holds
   end type second_power

contains

   !> The last cell in which something stronger than the power before it is coming through, or 0. That is a departure
   !> from geometric decay which grows against the masses, and does not itself shrink.
   pure integer function last_emergence(cells, x_noise) result(m)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise  !! how far rounding may have moved the singularity from the anchor
      real(wp), parameter :: holding = 0.98_wp, gaining = 1.01_wp  ! ratios that rounding cannot feign
      integer, parameter :: first_judged = fewest_cells + 2  ! it takes three departures to show a trend
      real(wp), dimension(size(cells)) :: masses, departures
      logical :: holds, gains
      integer :: n

      n = size(cells)
      masses = cells%mass
      m = 0
      if (n < first_judged .or. any(masses /= envelope(masses))) return
      ! A complex power is geometric in its terms only, and a real one that turns in its masses only.
      associate (terms => cells%summed)
         departures(fewest_cells:) = min( &
            abs(masses(fewest_cells:) - masses(2:n - 1)*(masses(2:n - 1)/masses(:n - 2))), &
            magnitude(terms(fewest_cells:) - terms(2:n - 1)*(terms(2:n - 1)/terms(:n - 2))))
      end associate
      do m = n, first_judged, -1
         if (.not. departures(m) > least_departure(cells(m), x_noise)) cycle
         holds = all(departures(m - 1:m) > holding*departures(m - 2:m - 1))
         gains = all(departures(m - 1:m)/masses(m - 1:m) > gaining*departures(m - 2:m - 1)/masses(m - 2:m - 1))
         if (holds .and. gains) return
      end do
      m = 0
   end function last_emergence

   !> Below this, a cell's departure from geometric decay may be rounding.
   elemental real(wp) function least_departure(self, x_noise)
      type(cell), intent(in) :: self
      real(wp), intent(in) :: x_noise
      real(wp), parameter :: error_gain = 4  ! a departure is a second difference of three masses
      real(wp), parameter :: floor_gain = 4*error_gain  ! a floor is a likely size, and no bound
      real(wp), parameter :: shift_gain = 0.125_wp  ! a shift moves the three masses much alike

      least_departure = floor_gain*self%floor + error_gain*self%error + x_noise*self%height*shift_gain
   end function least_departure

   !> Falling masses may be the sum of two geometric sequences, one of which does not fall. Extrapolation would give
   !> such a series its finite part.
   pure type(second_power) function fit_second_power(cells, x_noise) result(self)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise
      type(second_power) :: other
      logical :: has_passed
      integer :: faint, clear

      faint = last_departure(cells, 0.0_wp)
      ! A pole would have gone on showing in a long run of cells that are no noisier.
      has_passed = faint >= 1 .and. faint < size(cells) - long_run
      if (has_passed) has_passed = least_departure(cells(size(cells)), x_noise) &
         <= least_departure(cells(faint), x_noise)
      if (has_passed) return
      clear = last_departure(cells, x_noise)
      self = fit_last_cells(cells(:clear), may_be_shifted=.false.)
      if (faint == clear .or. self%finding /= end_converges) return
      other = fit_last_cells(cells(:faint), may_be_shifted=.true.)
      self%finding = other%finding
   end function fit_second_power

   !> The same, for the last few of these cells.
   pure type(second_power) function fit_last_cells(cells, may_be_shifted) result(self)
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: may_be_shifted  !! their departure is no more than the rounding of x could cause
      real(wp), parameter :: steady = 0.01_wp  ! fits from neighbouring cells agree this well if the model holds
      real(wp), parameter :: like_a_shift = 0.15_wp  ! logarithms move the two ratios this far from their octave
      real(wp) :: ratios(2, fits), spread
      logical :: may_not_fall, does_not_fall
      integer :: m, j

      m = size(cells)
      if (m < fitted_cells) return
      do j = 1, fits
         ratios(:, j) = two_ratios(cells(m + j - fitted_cells:m + j - fits)%mass/cells(m)%mass)
      end do
      spread = maxval(ratios(1, :)) - minval(ratios(1, :))
      may_not_fall = spread < steady .and. all(ratios(1, :) + 2*spread > 1 - least_decay)
      does_not_fall = all(ratios(1, :) - 2*spread > 1 - least_decay/2)
      ! A power that rounding has shifted off the anchor looks like itself plus a faint one of one degree less.
      if (may_be_shifted .and. any(abs(ratios(1, :) - 2*ratios(2, :)) <= like_a_shift*ratios(1, :))) return
      if (may_not_fall) then
         self%finding = merge(end_diverges, end_unsettled, does_not_fall)
      else if (spread < steady) then
         self%ratio = min(maxval(ratios(1, :)) + 2*spread, 1 - least_decay)
      end if
   end function fit_last_cells

   !> The last cell whose mass departs from geometric decay by more than rounding; below fitted_cells if there is none.
   pure integer function last_departure(cells, x_noise) result(m)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise

      associate (masses => cells%mass)
         do m = size(cells), fitted_cells, -1
            if (abs(masses(m) - masses(m - 1)*(masses(m - 1)/masses(m - 2))) > least_departure(cells(m), x_noise)) exit
         end do
      end associate
   end function last_departure

   !> The ratios, larger first, of two positive geometric sequences that add up to four terms (Prony); else 0.
   pure function two_ratios(terms) result(ratios)
      real(wp), intent(in) :: terms(prony_terms)
      real(wp) :: ratios(2), curvature, mean, product

      ratios = 0
      curvature = terms(1)*terms(3) - terms(2)**2
      if (.not. curvature > 0) return
      mean = (terms(1)*terms(4) - terms(2)*terms(3))/(2*curvature)
      product = (terms(2)*terms(4) - terms(3)**2)/curvature
      if (product > 0 .and. mean**2 > product) ratios = mean + [1, -1]*sqrt(mean**2 - product)
   end function two_ratios
end module levin_departures
