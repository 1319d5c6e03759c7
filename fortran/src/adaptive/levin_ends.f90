!> The rest of an integral past the last cell at a singular or infinite end, or the finding that there is none.
!>
!> Waves that keep turning have an antiderivative, which must be seen to vanish. The others leave a series of cell
!> sums, whose masses must be seen to shrink; it is extrapolated from the depth at which that is most accurate, and
!> every deeper cell must agree.
module levin_ends
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: cell
   use levin_extrapolation, only: extrapolate
   use levin_floats, only: magnitude
   use levin_ladder, only: side
   use levin_survey, only: side_reading
   implicit none (type, external)
   private
   public :: judge_end

   !> Unsettled: the cells show no limit yet. Blocked: NaN hides the rest.
   integer, parameter, public :: end_converges = 0, end_unsettled = 1, end_diverges = 2, end_blocked = 3

   !> A cell's mass says something once it is this far above its rounding.
   real(wp), parameter :: clear_of_noise = 30
   !> Masses that shrink by less than this each octave do not shrink.
   real(wp), parameter :: least_decay = 1.0e-4_wp
   !> A special function that is still 0 at an argument this large has no turning point ahead.
   real(wp), parameter :: past_turning = 1.0e9_wp
   integer, parameter :: most_extrapolated = 80
   !> More cells than a nonzero anchor allows: a run this long is well past its transients.
   integer, parameter :: long_run = 48

   type, public :: end_verdict
      integer :: finding = end_converges
      integer :: dropped = 0  !! panels next to the void that `rest` stands in for
      complex(wp) :: rest = 0
      real(wp) :: error = 0
      real(wp) :: doubt = 0  !! how much cells further out could change the answer
      logical :: foretold = .false.  !! the rest was extrapolated, rather than only bounded
      logical :: waiting = .false.  !! the last cells must be resolved before anything can be said
   end type end_verdict

contains

   pure type(end_verdict) function judge_end(all_cells, it, reading, regularize, last_word) result(self)
      type(cell), intent(in) :: all_cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      logical, intent(in) :: regularize  !! an antiderivative at infinity need not vanish
      logical, intent(in) :: last_word  !! no cell can be laid further out
      integer :: first, last

      ! An oscillator may overflow in the deepest cells although the integrand does not.
      last = findloc(all_cells%finite, .true., 1, back=.true.)
      if (last < 1 .or. .not. all(all_cells(last + 1:)%defined)) then
         self = end_verdict(end_blocked, error=infinity)
         return
      end if
      first = last
      do while (first > 1 .and. .not. all_cells(first)%mixed)
         if (all_cells(first - 1)%mixed .or. all_cells(first - 1)%signature /= all_cells(last)%signature &
             .or. .not. all_cells(first - 1)%finite) exit
         first = first - 1
      end do

      associate (cells => all_cells(first:last), deepest => all_cells(last), &
                 final => last_word .or. last < size(all_cells))
         if (reading%cut_short) then
            self = judge_cut_short(all_cells(:last), it)
         else
            self = judge_sums(cells, it, reading)
            if (deepest%size > 0 .and. .not. (regularize .and. it%infinite)) then
               call judge_antiderivative(self, cells%size, final)
            end if
         end if
         if (self%finding /= end_converges) then
            self%dropped = deepest%beyond
            self%doubt = infinity
            self%waiting = any(is_unresolved(all_cells(max(last - 3, 1):last)))
            if (self%waiting .or. .not. final) self%finding = end_unsettled
         end if
         if (last < size(all_cells)) self%doubt = 0
      end associate
   end function judge_end

   elemental logical function is_unresolved(self)
      type(cell), intent(in) :: self
      is_unresolved = self%error > 1.0e-3_wp*(self%mass + self%size) + 10*self%floor
   end function is_unresolved

   !> NaN is near, so nothing is extrapolated: the integrand must have died away by itself.
   pure type(end_verdict) function judge_cut_short(cells, it) result(self)
      type(cell), intent(in) :: cells(:)
      type(side), intent(in) :: it
      real(wp), parameter :: slowest_decay = 10  ! allows for a mass that falls as a tenth power of the distance
      real(wp) :: sizes(size(cells))
      integer :: n

      n = size(cells)
      self = end_verdict(dropped=cells(n)%beyond, rest=cells(n)%rest)
      self%error = cells(n)%size + slowest_decay*cells(n)%height*it%limit
      sizes = cells%mass + cells%size
      if (self%error <= eps*maxval(sizes)) return
      self%finding = end_blocked
      if (n < 5) return
      ! Growth that quickens, or that is steep, has overflowed.
      if (sizes(n - 1) > 1.0e3_wp*sizes(n - 2) .and. sizes(n - 2) > sizes(n - 3)) self%finding = end_diverges
   end function judge_cut_short

   pure subroutine judge_antiderivative(self, sizes, final)
      type(end_verdict), intent(inout) :: self
      real(wp), intent(in) :: sizes(:)
      logical, intent(in) :: final
      real(wp), parameter :: slowest_final_decay = 1.0e-3_wp  ! 1/sqrt(log x) at 1e99
      real(wp) :: earlier, decay
      integer :: n, stride

      n = size(sizes)
      stride = min(8, (n - 1)/2)
      if (stride < 1) then
         self%error = self%error + sizes(n)
         self%doubt = self%doubt + sizes(n)
         return
      end if
      earlier = log(sizes(n - 2*stride)/sizes(n - stride))/stride
      decay = log(sizes(n - stride)/sizes(n))/stride
      ! A decay that slows down may be heading for a constant.
      if (decay > least_decay) then
         if (decay >= earlier*(1 - 1.0e-8_wp) .or. sizes(n) <= eps*maxval(sizes)) return
         if (final .and. decay > slowest_final_decay .and. decay >= 0.9_wp*earlier) return
      end if
      ! An amplitude that changes sign along the way shows its decay only over a longer stretch.
      if (n >= 32) then
         if (maxval(sizes(n - 7:)) <= eps*maxval(sizes(:n/2)) .and. &
             maxval(sizes(n - 7:)) < maxval(sizes(n - 23:n - 16))/2) return
      end if
      self%finding = end_diverges
   end subroutine judge_antiderivative

   pure type(end_verdict) function judge_sums(cells, it, reading) result(self)
      type(cell), intent(in) :: cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      complex(wp) :: rests(size(cells))
      real(wp) :: errors(size(cells))
      integer :: n, clear, best
      logical :: stirring

      n = size(cells)
      rests = 0
      errors = merge(10*(cells%mass + cells%floor), 0.0_wp, cells%mass > 0)
      clear = findloc(cells%mass > clear_of_noise*cells%floor, .true., 1, back=.true.)
      ! A phase that moves more in each cell will start to oscillate further on.
      stirring = .false.
      if (n > 2) stirring = cells(n)%span > max(1.01_wp*cells(n - 2)%span, 1.0e-12_wp)

      if (clear > 0) then
         errors(clear + 1:) = 10*(cells(clear + 1:)%mass + cells(clear + 1:)%floor)
         if (clear < n .and. cells(n)%mass + cells(n)%floor <= 1.0e-3_wp*cells(clear)%mass) then
            errors(:clear) = huge(1.0_wp)
         else
            call forecast(cells(:clear), stirring, rests(:clear), errors(:clear), self%finding)
            if (self%finding /= end_converges) then
               if (stirring) self%finding = end_unsettled
               self%error = infinity
               return
            end if
         end if
      end if

      call choose_depth(cells, rests, errors, 4*eps*abs(it%anchor), best)
      self%dropped = cells(best)%beyond
      self%rest = cells(best)%rest + rests(best)
      self%error = errors(best)
      self%doubt = self%error + merge(magnitude(rests(n)), 0.0_wp, reading%suspect)
      self%foretold = rests(best) /= 0
      ! Whatever is still to be seen at the end could be the start of a divergence, however loose the tolerance.
      if (reading%suspect .and. clear == n .and. cells(n)%mass > 10*eps*sum(cells%mass)) self%doubt = infinity
      if (stirring .and. cells(n)%span < past_turning .and. all(cells%mass + cells%size == 0)) self%doubt = infinity
   end function judge_sums

   !> For each depth, the sum of the cells past it and that sum's error.
   pure subroutine forecast(cells, stirring, rests, errors, finding)
      type(cell), intent(in) :: cells(:)
      logical, intent(in) :: stirring
      complex(wp), intent(inout) :: rests(:)
      real(wp), intent(out) :: errors(:)
      integer, intent(out) :: finding
      real(wp), dimension(size(cells)) :: ratios, bounds
      real(wp) :: drift, trusted
      integer :: n, m, first

      n = size(cells)
      errors = huge(drift)
      finding = end_unsettled
      if (n < 3) return
      ratios(n) = decay_ratio(cells%mass)
      ! Terms like 1/m**p have a ratio that creeps up to 1: 1/(1 - ratio) grows by 1/p a cell.
      drift = 0
      if (ratios(n) > 0.9_wp .and. n > long_run) then
         drift = max(0.0_wp, (1/(1 - ratios(n)) - 1/(1 - decay_ratio(cells(:n - 8)%mass)))/8)
      end if
      finding = merge(end_converges, end_diverges, ratios(n) < 1 - least_decay .and. drift < 0.97_wp)
      if (finding /= end_converges) return
      errors(n) = bound_past(n)
      if (stirring .or. errors(n) <= 1.0e-2_wp*sum(cells%floor)) return

      first = max(n - most_extrapolated, 2)
      do m = first, n
         ratios(m) = decay_ratio(cells(:m)%mass)
         bounds(m) = bound_past(m)
      end do
      call extrapolate(cells(first:)%summed, cells(first:)%floor + cells(first:)%error, ratios(first:), &
         rests(first:), errors(first:))
      ! A series that is not geometric can make forecasts agree by chance, but only to a few digits.
      trusted = merge(1.0e-7_wp, 1.0e-3_wp, drift > 0.01_wp)
      where (.not. (errors(first:) <= trusted*bounds(first:) .and. magnitude(rests(first:)) <= bounds(first:)))
         rests(first:) = 0
         errors(first:) = bounds(first:)
      end where

   contains

      pure real(wp) function bound_past(depth)
         integer, intent(in) :: depth

         bound_past = huge(drift)
         associate (ratio => ratios(depth))
            if (ratio < 1) bound_past = 2*max(cells(depth)%mass, ratio*cells(depth - 1)%mass)*ratio/(1 - ratio)/(1 - drift)
            ! A ratio that still moves may be heading for 1.
            if (depth < 3 .or. .not. ratio < 1) return
            if (abs((cells(depth)%mass/cells(depth - 1)%mass)*(cells(depth - 2)%mass/cells(depth - 1)%mass) - 1) &
                > (1 - ratio)/100 &
                .and. ratio > 0.1_wp) bound_past = 50*bound_past
         end associate
      end function bound_past
   end subroutine forecast

   !> The factor by which the last masses shrink from cell to cell.
   pure real(wp) function decay_ratio(masses) result(ratio)
      real(wp), intent(in) :: masses(:)
      integer :: n, width

      n = size(masses)
      width = min(merge(8, 2, n > long_run), n/2)
      ratio = (sum(masses(n - width + 1:))/sum(masses(n - 2*width + 1:n - width)))**(1.0_wp/width)
      if (n < 3) return
      if (masses(n) < masses(n - 1)/10 .and. masses(n - 1) < masses(n - 2)) ratio = masses(n)/masses(n - 1)
      ! A mass that has stopped falling outweighs what went before.
      if (all(masses(n - min(n - 1, 3) + 1:) >= (1 - least_decay)*masses(n - min(n - 1, 3):n - 1)) &
          .and. all(masses(n - min(n - 1, 3) + 1:) > 0)) ratio = max(ratio, 1.0_wp)
   end function decay_ratio

   !> The depth with the least error, rounding included, among those that no deeper forecast contradicts.
   pure subroutine choose_depth(cells, rests, errors, x_noise, best)
      type(cell), intent(in) :: cells(:)
      complex(wp), intent(in) :: rests(:)
      real(wp), intent(inout) :: errors(:)
      real(wp), intent(in) :: x_noise  !! how far rounding may have moved the singularity from the anchor
      integer, intent(out) :: best
      real(wp) :: floors(size(cells)), slack, disagreement
      logical :: checked(size(cells))
      complex(wp) :: between
      integer :: m

      floors(1) = cells(1)%floor
      do m = 2, size(cells)
         floors(m) = floors(m - 1) + cells(m)%floor
      end do
      checked = .false.
      do
         best = max(minloc(floors + errors, 1), 1)
         if (checked(best)) return
         checked(best) = .true.
         between = -(cells(best)%rest + rests(best))
         slack = eps*magnitude(between)
         do m = best + 1, size(cells)
            between = between + cells(m)%value
            slack = slack + cells(m)%floor + cells(m)%error + 4*eps*cells(m)%size
            if (errors(m) >= huge(slack)) cycle
            disagreement = magnitude(between + (cells(m)%rest + rests(m)))
            associate (allowed => slack + errors(m) + x_noise*cells(m)%height)
               if (disagreement > allowed + errors(best)) errors(best) = disagreement + allowed
            end associate
         end do
      end do
   end subroutine choose_depth
end module levin_ends
