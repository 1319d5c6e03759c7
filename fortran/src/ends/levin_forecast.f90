!> What the masses of the cells say about the sum of those still to come.
module levin_forecast
   use levin_kinds, only: wp
   use levin_cells, only: cell
   use levin_extrapolation, only: extrapolate
   use levin_floats, only: magnitude
   implicit none (type, external)
   private
   public :: forecast, last_emergence, holds_a_pole

   !> Masses that shrink by less than this each octave do not shrink.
   real(wp), parameter, public :: least_decay = 1.0e-4_wp
   !> More cells than a nonzero anchor allows: a run this long is well past its transients.
   integer, parameter, public :: long_run = 48
   integer, parameter :: most_extrapolated = 80
   !> A ratio that still moves may be heading for 1, so the bound that it gives is widened by this.
   real(wp), parameter :: unsteady_margin = 50

contains

   !> For each depth, the sum of the cells past it and that sum's error.
   pure subroutine forecast(cells, stirring, rests, errors, shrinks)
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: stirring  !! a phase is about to oscillate, so the sum can only be bounded
      complex(wp), intent(inout) :: rests(:)  !! zero on entry
      real(wp), intent(out) :: errors(:)
      logical, intent(out) :: shrinks  !! the masses have a finite sum
      real(wp), dimension(size(cells)) :: masses, ratios, bounds
      real(wp) :: drift, trusted
      integer :: n, m, first

      n = size(cells)
      errors = huge(drift)
      shrinks = .false.
      if (n < 3) return
      masses = envelope(cells%mass)
      ratios(n) = decay_ratio(masses)
      ! Terms like 1/m**p have a ratio that creeps up to 1: 1/(1 - ratio) grows by 1/p a cell.
      drift = 0
      if (ratios(n) > 0.9_wp .and. n > long_run) then
         drift = max(0.0_wp, (1/(1 - ratios(n)) - 1/(1 - decay_ratio(masses(:n - 8))))/8)
      end if
      shrinks = ratios(n) < 1 - least_decay .and. drift < 0.97_wp
      if (.not. shrinks) return
      errors(n) = bound_past(n)*margin_at(n)
      if (stirring .or. errors(n) <= 1.0e-2_wp*sum(cells%floor)) return

      first = max(n - most_extrapolated, 2)
      do m = first, n
         ratios(m) = decay_ratio(masses(:m))
         bounds(m) = bound_past(m)
      end do
      call extrapolate(cells(first:)%summed, cells(first:)%floor + cells(first:)%error, ratios(first:), &
         rests(first:), errors(first:))
      ! A series that is not geometric can make forecasts agree by chance, but only to a few digits.
      trusted = merge(1.0e-7_wp, 1.0e-3_wp, drift > 0.01_wp)
      do m = first, n
         if (is_credible(m)) cycle
         rests(m) = 0
         errors(m) = min(bounds(m)*margin_at(m), huge(drift))
      end do

   contains

      pure real(wp) function bound_past(depth) result(bound)
         integer, intent(in) :: depth

         bound = huge(drift)
         associate (ratio => ratios(depth))
            if (ratio < 1) bound = 2*max(masses(depth), ratio*masses(depth - 1))*ratio/(1 - ratio)/(1 - drift)
         end associate
      end function bound_past

      !> The forecasts must agree against the size of the terms, and the cells must have stopped oscillating, or
      !> oscillate alike.
      pure logical function is_credible(depth)
         integer, intent(in) :: depth
         real(wp) :: size_of_rest

         is_credible = .false.
         if (depth < 4 .or. .not. ratios(depth) < 1) return
         size_of_rest = min(bounds(depth), 4*maxval(magnitude(cells(depth - 3:depth)%summed))/(1 - ratios(depth)))
         is_credible = errors(depth) <= trusted*size_of_rest .and. magnitude(rests(depth)) &
            <= bounds(depth)*margin_at(depth)
         if (cells(depth - 1)%span > 2 .and. cells(depth)%span < 0.9_wp*cells(depth - 1)%span) is_credible = .false.
      end function is_credible

      pure real(wp) function margin_at(depth) result(margin)
         integer, intent(in) :: depth

         margin = unsteady_margin
         if (depth < 3) return
         associate (change => (masses(depth)/masses(depth - 1))*(masses(depth - 2)/masses(depth - 1)) - 1)
            if (ratios(depth) < 0.1_wp .or. abs(change) <= (1 - ratios(depth))/100) margin = 1
         end associate
      end function margin_at
   end subroutine forecast

   !> The last cell in which something stronger than the power before it is coming through, or 0. That is a departure
   !> from geometric decay which grows against the masses, and does not itself shrink.
   pure integer function last_emergence(cells, x_noise) result(m)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise  !! how far rounding may have moved the singularity from the anchor
      real(wp), dimension(size(cells)) :: masses, departures
      integer :: n

      n = size(cells)
      masses = cells%mass
      m = 0
      if (n < 5 .or. any(masses /= envelope(masses))) return
      ! A complex power is geometric in its terms only, and a real one that turns in its masses only.
      associate (terms => cells%summed)
         departures(3:) = min(abs(masses(3:) - masses(2:n - 1)*(masses(2:n - 1)/masses(:n - 2))), &
            magnitude(terms(3:) - terms(2:n - 1)*(terms(2:n - 1)/terms(:n - 2))))
      end associate
      do m = n, 5, -1
         if (.not. departures(m) > least_departure(cells(m), x_noise)) cycle
         if (all(departures(m - 1:m) > 0.98_wp*departures(m - 2:m - 1) .and. departures(m - 1:m)/masses(m - 1:m) &
                 > 1.01_wp*departures(m - 2:m - 1)/masses(m - 2:m - 1))) return
      end do
      m = 0
   end function last_emergence

   !> Below this, a cell's departure from geometric decay may be rounding.
   elemental real(wp) function least_departure(self, x_noise)
      type(cell), intent(in) :: self
      real(wp), intent(in) :: x_noise
      least_departure = 16*self%floor + 4*self%error + x_noise*self%height/8
   end function least_departure

   !> Whether falling masses are the sum of two geometric sequences, one of which does not fall. Extrapolation would
   !> give such a series its finite part.
   pure logical function holds_a_pole(cells, x_noise) result(does)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise
      integer :: faint, clear

      faint = last_departure(cells, 0.0_wp)
      clear = last_departure(cells, x_noise)
      does = fits_a_pole(cells(:clear), may_be_shifted=.false.)
      if (faint > clear .and. .not. does) does = fits_a_pole(cells(:faint), may_be_shifted=.true.)
   end function holds_a_pole

   !> The same, for the last six of these cells.
   pure logical function fits_a_pole(cells, may_be_shifted) result(does)
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: may_be_shifted  !! their departure is no more than the rounding of x could cause
      real(wp), parameter :: steady = 0.01_wp  ! fits from neighbouring cells agree this well if the model holds
      real(wp), parameter :: like_a_shift = 0.15_wp  ! logarithms move the two ratios this far from their octave
      real(wp) :: ratios(2, 3), spread
      integer :: m, j

      m = size(cells)
      does = .false.
      if (m < 6) return
      do j = 1, 3
         ratios(:, j) = two_ratios(cells(m + j - 6:m + j - 3)%mass/cells(m)%mass)
      end do
      spread = maxval(ratios(1, :)) - minval(ratios(1, :))
      does = spread < steady .and. all(ratios(1, :) + 2*spread > 1 - least_decay)
      ! A power that rounding has shifted off the anchor looks like itself plus a faint one of one degree less.
      if (may_be_shifted) does = does .and. all(abs(ratios(1, :) - 2*ratios(2, :)) > like_a_shift*ratios(1, :))
   end function fits_a_pole

   !> The last cell whose mass departs from geometric decay by more than rounding; below 6 if there is none.
   pure integer function last_departure(cells, x_noise) result(m)
      type(cell), intent(in) :: cells(:)
      real(wp), intent(in) :: x_noise

      associate (masses => cells%mass)
         do m = size(cells), 6, -1
            if (abs(masses(m) - masses(m - 1)*(masses(m - 1)/masses(m - 2))) > least_departure(cells(m), x_noise)) exit
         end do
      end associate
   end function last_departure

   !> The ratios, larger first, of two positive geometric sequences that add up to four terms (Prony); else 0.
   pure function two_ratios(terms) result(ratios)
      real(wp), intent(in) :: terms(4)
      real(wp) :: ratios(2), curvature, mean, product

      ratios = 0
      curvature = terms(1)*terms(3) - terms(2)**2
      if (.not. curvature > 0) return
      mean = (terms(1)*terms(4) - terms(2)*terms(3))/(2*curvature)
      product = (terms(2)*terms(4) - terms(3)**2)/curvature
      if (product > 0 .and. mean**2 > product) ratios = mean + [1, -1]*sqrt(mean**2 - product)
   end function two_ratios

   !> A factor like cos(log x) makes the masses dip again and again. Then a geometric curve that clears them stands
   !> for them, at the rate by which their largest values fall.
   pure function envelope(masses)
      real(wp), intent(in) :: masses(:)
      real(wp) :: envelope(size(masses))
      logical :: dips(size(masses))
      real(wp) :: rate
      integer :: n, m, width

      envelope = masses
      n = size(masses)
      if (n <= long_run .or. any(masses <= 0)) return
      dips = .false.
      dips(2:n - 1) = masses(2:n - 1) < 0.99_wp*min(masses(:n - 2), masses(3:))
      width = (3*n)/8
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
      width = min(merge(8, 2, n > long_run), n/2)
      ratio = (sum(masses(n - width + 1:))/sum(masses(n - 2*width + 1:n - width)))**(1.0_wp/width)
      if (n < 4) return
      if (masses(n) < masses(n - 1)/10 .and. masses(n - 1) < masses(n - 2)) ratio = masses(n)/masses(n - 1)
      ! A mass that has stopped falling outweighs what went before.
      if (all(masses(n - 2:) >= (1 - least_decay)*masses(n - 3:n - 1) .and. masses(n - 2:) > 0)) then
        ratio = max(ratio, 1.0_wp)
      end if
   end function decay_ratio
end module levin_forecast
