!> What the masses of the cells say about the sum of those still to come.
module levin_forecast
   use levin_kinds, only: wp
   use levin_cells, only: cell
   use levin_extrapolation, only: extrapolate
   use levin_floats, only: magnitude
   implicit none (type, external)
   private
   public :: forecast, is_nearly_harmonic, envelope

   !> Masses that shrink by less than this each octave do not shrink.
   real(wp), parameter, public :: least_decay = 1.0e-4_wp
   !> More cells than a nonzero anchor allows: a run this long is well past its transients.
   integer, parameter, public :: long_run = 48
   !> Two cells give a ratio, and a third shows whether it holds.
   integer, parameter, public :: fewest_cells = 3
   !> A trend is taken over this many cells, where there are enough, so that an uneven fall averages out.
   integer, parameter, public :: trend_cells = 8
   !> A phase that turns by less than this share of what it did before is coming to a stop.
   real(wp), parameter, public :: slowing = 0.9_wp
   !> Masses that fall by this factor from cell to cell are no longer following a power that matters.
   real(wp), parameter :: plunge = 10
   !> Terms like 1/m have a drift of 1, and no sum. Between these two, the cells cannot tell.
   real(wp), parameter :: summable_drift = 0.97_wp, harmonic_drift = 0.999_wp

contains

   !> For each depth, the sum of the cells past it and that sum's error.
   pure subroutine forecast(cells, stirring, rests, errors, shrinks)
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: stirring  !! a phase is about to oscillate, so the sum can only be bounded
      complex(wp), intent(inout) :: rests(:)  !! zero on entry
      real(wp), intent(out) :: errors(:)
      logical, intent(out) :: shrinks  !! the masses have a finite sum
      real(wp), parameter :: negligible = 1.0e-2_wp  ! of the rounding: a bound this small needs no extrapolation
      integer, parameter :: most_extrapolated = 80  ! cells further back add only time
      real(wp), dimension(size(cells)) :: masses, ratios
      real(wp) :: drift, bound, margin
      integer :: n, m, first

      n = size(cells)
      errors = huge(drift)
      shrinks = .false.
      if (n < fewest_cells) return
      masses = envelope(cells%mass)
      ratios(n) = decay_ratio(masses)
      drift = drift_of(masses, ratios(n))
      shrinks = ratios(n) < 1 - least_decay .and. drift < summable_drift
      if (.not. shrinks) return
      errors(n) = bound_past(masses, ratios(n), drift)*margin_past(masses, ratios(n))
      if (stirring .or. errors(n) <= negligible*sum(cells%floor)) return

      first = max(n - most_extrapolated, 2)
      do m = first, n
         ratios(m) = decay_ratio(masses(:m))
      end do
      call extrapolate(cells(first:)%summed, cells(first:)%floor + cells(first:)%error, ratios(first:), &
         rests(first:), errors(first:))
      do m = first, n
         bound = bound_past(masses(:m), ratios(m), drift)
         margin = margin_past(masses(:m), ratios(m))
         if (is_credible(cells(:m), ratios(m), drift, bound, errors(m)) .and. magnitude(rests(m)) <= bound*margin) cycle
         rests(m) = 0
         errors(m) = min(bound*margin, huge(drift))
      end do
   end subroutine forecast

   !> Terms like 1/m**p have a ratio that creeps up to 1: 1/(1 - ratio) grows by 1/p a cell. This is that growth.
   pure real(wp) function drift_of(masses, ratio) result(drift)
      real(wp), intent(in) :: masses(:), ratio
      real(wp), parameter :: near_one = 0.9_wp  ! after a long run, the ratio of any 1/m**p that matters is above this

      drift = 0
      if (.not. (ratio > near_one .and. size(masses) > long_run)) return
      drift = max(0.0_wp, (1/(1 - ratio) - 1/(1 - decay_ratio(masses(:size(masses) - trend_cells))))/trend_cells)
   end function drift_of

   !> Whether the masses fall a little faster than 1/m, too little for a forecast.
   pure logical function is_nearly_harmonic(masses)
      real(wp), intent(in) :: masses(:)
      real(wp) :: drift

      drift = drift_of(masses, decay_ratio(masses))
      is_nearly_harmonic = drift >= summable_drift .and. drift < harmonic_drift
   end function is_nearly_harmonic

   !> Twice the sum of the masses that would follow these.
   pure real(wp) function bound_past(masses, ratio, drift) result(bound)
      real(wp), intent(in) :: masses(:), ratio, drift

      bound = huge(drift)
      associate (n => size(masses))
         if (ratio < 1) bound = 2*max(masses(n), ratio*masses(n - 1))*ratio/(1 - ratio)/(1 - drift)
      end associate
   end function bound_past

   !> A ratio that still moves may be heading for 1, so the bound that it gives is widened.
   pure real(wp) function margin_past(masses, ratio) result(margin)
      real(wp), intent(in) :: masses(:), ratio
      real(wp), parameter :: unsteady_margin = 50
      real(wp), parameter :: cells_to_one = 100  ! a ratio that would take longer than this to reach 1 is steady
      logical :: is_steady

      margin = unsteady_margin
      associate (n => size(masses))
         if (n < fewest_cells) return
         is_steady = abs((masses(n)/masses(n - 1))*(masses(n - 2)/masses(n - 1)) - 1) <= (1 - ratio)/cells_to_one
      end associate
      if (is_steady .or. ratio < 1/plunge) margin = 1
   end function margin_past

   !> The forecasts must agree against the size of the terms, and the cells must have stopped oscillating, or
   !> oscillate alike.
   pure logical function is_credible(cells, ratio, drift, bound, error)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: ratio, drift, bound, error
      !> A series that is not geometric can make forecasts agree by chance, but only to a few digits.
      real(wp), parameter :: agreement = 1.0e-3_wp, drifting_agreement = 1.0e-7_wp, least_drift = 0.01_wp
      real(wp), parameter :: term_margin = 4  ! the last few terms may all lie near a change of sign
      real(wp) :: size_of_rest
      logical :: agree, winding_down
      integer :: n

      n = size(cells)
      is_credible = .false.
      if (n <= fewest_cells .or. .not. ratio < 1) return
      size_of_rest = min(bound, term_margin*maxval(magnitude(cells(n - fewest_cells:)%summed))/(1 - ratio))
      agree = error <= merge(drifting_agreement, agreement, drift > least_drift)*size_of_rest
      winding_down = cells(n - 1)%span > 2 .and. cells(n)%span < slowing*cells(n - 1)%span
      is_credible = agree .and. .not. winding_down
   end function is_credible

   !> A factor like cos(log x) makes the masses dip again and again. Then a geometric curve that clears them stands
   !> for them, at the rate by which their largest values fall.
   pure function envelope(masses)
      real(wp), intent(in) :: masses(:)
      real(wp) :: envelope(size(masses))
      real(wp), parameter :: dip = 0.99_wp  ! of both neighbours; deeper than a cell's error
      real(wp), parameter :: stretch = 0.375_wp  ! two of these leave out the first quarter, with its transients
      logical :: dips(size(masses))
      real(wp) :: rate
      integer :: n, m, width

      envelope = masses
      n = size(masses)
      if (n <= long_run .or. any(masses <= 0)) return
      dips = .false.
      dips(2:n - 1) = masses(2:n - 1) < dip*min(masses(:n - 2), masses(3:))
      width = int(stretch*n)
      if (.not. (any(dips(n - width + 1:)) .and. any(dips(n - 2*width + 1:n - width)))) return
      rate = log(maxval(masses(n - width + 1:))/maxval(masses(n - 2*width + 1:n - width)))/width
      ! The largest of a few values misses the top by a little, which must not pass for decay.
      if (rate*width > -0.5_wp) rate = max(rate, 0.0_wp)
      envelope = [(exp(rate*(m - n)), m=1, n)]
      envelope = envelope*maxval(masses(n - width + 1:)/envelope(n - width + 1:))
   end function envelope

   !> The factor by which the last masses shrink from cell to cell.
   pure real(wp) function decay_ratio(masses) result(ratio)
      real(wp), intent(in) :: masses(:)
      integer :: n, width

      n = size(masses)
      width = min(merge(trend_cells, 2, n > long_run), n/2)
      ratio = (sum(masses(n - width + 1:))/sum(masses(n - 2*width + 1:n - width)))**(1.0_wp/width)
      if (n <= fewest_cells) return
      if (masses(n) < masses(n - 1)/plunge .and. masses(n - 1) < masses(n - 2)) ratio = masses(n)/masses(n - 1)
      ! A mass that has stopped falling outweighs what went before.
      if (all(masses(n - 2:) >= (1 - least_decay)*masses(n - fewest_cells:n - 1) .and. masses(n - 2:) > 0)) then
         ratio = max(ratio, 1.0_wp)
      end if
   end function decay_ratio
end module levin_forecast
