!> The rest of the series of cell sums, left by the waves that have no antiderivative.
!>
!> Its masses must be seen to shrink. It is extrapolated from the depth at which that is most accurate, and every deeper
!> cell must agree. `x_noise` is how far rounding may have moved a singularity from a nonzero anchor, and 0 elsewhere.
module levin_series
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: cell
   use levin_departures, only: second_power, fit_second_power, last_emergence
   use levin_end_verdict, only: end_verdict, end_converges, end_unsettled, end_diverges, rest_margin
   use levin_floats, only: magnitude, ulp
   use levin_forecast, only: forecast, envelope, is_nearly_harmonic, least_decay, fewest_cells, trend_cells
   use levin_ladder, only: side, misplaced_doubles
   use levin_survey, only: side_reading
   use levin_trend, only: may_turn_down, keeps_falling
   implicit none (type, external)
   private
   public :: judge_sums

   real(wp), parameter :: no_forecast = huge(1.0_wp)

contains

   pure type(end_verdict) function judge_sums(cells, it, reading) result(self)
      type(cell), intent(in) :: cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      real(wp), parameter :: clear_of_noise = 30  ! a cell's mass says something once it is this far above its rounding
      real(wp), parameter :: few_cells_margin = 2  ! next to a nonzero anchor few deeper cells can check a forecast
      real(wp), parameter :: visible = 10*eps  ! of the whole mass
      real(wp), parameter :: past_turning = 1.0e9_wp  ! a special function still 0 there has no turning point ahead
      complex(wp) :: rests(size(cells))
      real(wp) :: errors(size(cells)), x_noise
      integer :: n, clear, best
      logical :: still_visible, yet_to_rise

      n = size(cells)
      x_noise = anchor_blur(it, reading%undefined)
      clear = findloc(cells%mass > clear_of_noise*cells%floor, .true., 1, back=.true.)
      call estimate_rests(cells, clear, reading%noisy, x_noise, rests, errors, self%finding)
      if (self%finding /= end_converges) then
         self%error = infinity
         return
      end if
      call distrust_depths(cells, rests, x_noise, errors)
      call choose_depth(cells, rests, errors, x_noise, best)

      self%dropped = cells(best)%beyond
      self%rest = cells(best)%rest + rests(best)
      self%error = min(merge(few_cells_margin, 1.0_wp, x_noise > 0)*errors(best), no_forecast)
      self%doubt = self%error + merge(magnitude(rests(n)), 0.0_wp, reading%suspect)
      self%foretold = rests(best) /= 0 .and. self%error < no_forecast
      ! Whatever is still to be seen at the end could be the start of a divergence, however loose the tolerance.
      still_visible = clear == n .and. cells(n)%mass > visible*sum(cells%mass)
      if (reading%suspect .and. still_visible) self%doubt = infinity
      yet_to_rise = is_stirring(cells) .and. cells(n)%span < past_turning .and. all(cells%mass + cells%size == 0)
      if (yet_to_rise) self%finding = end_unsettled
   end function judge_sums

   pure real(wp) function anchor_blur(it, undefined) result(x_noise)
      type(side), intent(in) :: it
      logical, intent(in) :: undefined  !! f is NaN next to the anchor
      real(wp), parameter :: undefined_margin = 32  ! the singularity may then be anywhere in that NaN

      x_noise = merge(undefined_margin, 1.0_wp, undefined)*misplaced_doubles*ulp(it%anchor)
      if (it%infinite .or. it%anchor == 0) x_noise = 0
   end function anchor_blur

   !> A phase that moves more in each cell will start to oscillate further on.
   pure logical function is_stirring(cells)
      type(cell), intent(in) :: cells(:)
      real(wp), parameter :: growth = 1.01_wp, least_span = 1.0e-12_wp  ! less than either may be rounding

      is_stirring = .false.
      associate (n => size(cells))
         if (n > 2) is_stirring = cells(n)%span > max(growth*cells(n - 2)%span, least_span)
      end associate
   end function is_stirring

   !> For each depth, the sum of the cells past it and that sum's error.
   pure subroutine estimate_rests(cells, clear, noisy, x_noise, rests, errors, finding)
      type(cell), intent(in) :: cells(:)
      integer, intent(in) :: clear  !! the last cell whose mass stands clear of its rounding
      logical, intent(in) :: noisy
      real(wp), intent(in) :: x_noise
      complex(wp), intent(out) :: rests(:)
      real(wp), intent(out) :: errors(:)
      integer, intent(out) :: finding
      real(wp), parameter :: collapse = 1.0e-3_wp  ! of the last clear mass: the series has ended, not sunk into noise
      logical :: over_at_once, has_collapsed
      integer :: n, m

      n = size(cells)
      finding = end_converges
      rests = 0
      errors = merge(rest_margin*(cells%mass + cells%floor), 0.0_wp, cells%mass > 0)
      over_at_once = clear < fewest_cells .and. n >= trend_cells .and. .not. noisy
      if (clear == 0 .or. over_at_once) return

      errors(clear + 1:) = rest_margin*(cells(clear + 1:)%mass + cells(clear + 1:)%floor)
      ! Zeros that follow noise are its last step, and hide what it hid.
      if (noisy) errors(clear + 1:) = [(maxval(errors(clear + 1:m)), m=clear + 1, n)]
      m = merge(min(clear + 1, n), n, noisy)
      has_collapsed = clear < n .and. cells(m)%mass + cells(m)%floor <= collapse*cells(clear)%mass
      if (.not. has_collapsed) then
         call foretell(cells, clear, x_noise, rests(:clear), errors(:clear), finding)
         ! Noise may leave a steep fall too few cells for a forecast, and it needs none.
         has_collapsed = finding /= end_converges .and. noisy .and. clear < n &
            .and. cells(m)%mass + cells(m)%floor <= cells(clear)%mass/rest_margin
      end if
      if (.not. has_collapsed) return
      finding = end_converges
      rests = 0
      errors(:clear) = no_forecast
   end subroutine estimate_rests

   pure subroutine foretell(cells, clear, x_noise, rests, errors, finding)
      type(cell), intent(in) :: cells(:)
      integer, intent(in) :: clear
      real(wp), intent(in) :: x_noise
      complex(wp), intent(inout) :: rests(clear)
      real(wp), intent(out) :: errors(clear)
      integer, intent(out) :: finding
      type(second_power) :: second
      logical :: shrinks
      integer :: emergence

      call forecast(cells(:clear), is_stirring(cells), rests, errors, shrinks)
      second = second_power(end_diverges)
      if (shrinks) second = fit_second_power(cells(:clear), x_noise)
      finding = second%finding
      if (finding == end_diverges) then
         if (may_yet_shrink(cells, clear, x_noise)) finding = end_unsettled
      end if
      if (finding /= end_converges) return
      ! A mere bound must allow for the slower of two powers, though the masses do not yet fall as slowly.
      where (rests == 0) errors = max(errors, 2*cells(:clear)%mass*second%ratio/(1 - second%ratio))
      emergence = last_emergence(cells(:clear), x_noise)
      if (emergence == 0) return
      ! A bounded wave that begins to turn looks like a new power too, and the rest under it is only bounded.
      if (x_noise == 0 .and. is_stirring(cells) .and. cells(emergence)%span > least_decay) return
      ! Only cells past a new power can foretell it.
      if (emergence + fewest_cells > clear) finding = end_unsettled
      errors(:min(emergence + fewest_cells, clear)) = no_forecast
   end subroutine foretell

   !> Whether masses that do not shrink still fall short of showing a divergence.
   pure logical function may_yet_shrink(cells, clear, x_noise) result(may)
      type(cell), intent(in) :: cells(:)
      integer, intent(in) :: clear
      real(wp), intent(in) :: x_noise
      real(wp), parameter :: clear_growth = 1.3_wp  ! from cell to cell; more than a slow phase can feign
      real(wp), parameter :: dip = 0.7_wp  ! of the masses on both sides; only a zero of the integrand goes so deep
      real(wp) :: noise, blur  !! of the last mass, without and with the rounding of x
      logical :: moved_by_phase, has_just_dipped

      associate (n => size(cells), recent => cells(max(clear - trend_cells, 1):clear)%mass)
         ! Masses that a phase still moves cannot show that a power is just short of integrable.
         moved_by_phase = cells(n)%span > least_decay .and. cells(n)%mass < clear_growth*cells(max(n - 1, 1))%mass
         ! Past a zero of the integrand the masses rise for a while, whatever they do in the end.
         has_just_dipped = minval(recent) < dip*min(recent(1), recent(size(recent)))
      end associate
      may = clear < fewest_cells .or. is_stirring(cells) .or. (x_noise > 0 .and. (moved_by_phase .or. has_just_dipped))
      if (may) return
      associate (masses => envelope(cells(:clear)%mass), last => cells(clear))
         noise = (last%floor + last%error)/last%mass
         blur = noise + x_noise*last%height/last%mass
         may = may_turn_down(masses, blur) .or. may_turn_down(masses(max(clear - trend_cells, 1):), blur) &
            .or. keeps_falling(masses, noise) .or. is_nearly_harmonic(masses)
      end associate
   end function may_yet_shrink

   pure subroutine distrust_depths(cells, rests, x_noise, errors)
      type(cell), intent(in) :: cells(:)
      complex(wp), intent(in) :: rests(:)
      real(wp), intent(in) :: x_noise
      real(wp), intent(inout) :: errors(:)
      real(wp), parameter :: clean = 1.0e13_wp  ! so far above its rounding, a mass has all the digits of any use
      integer :: last_clean, m

      ! Only noise is a reason to forecast from further back: a weaker power may show in the last cells alone.
      ! Next to a nonzero anchor a formula such as cos x - cos a has noise that the cells still count as error.
      last_clean = findloc(cells%mass > clean*(cells%floor + merge(cells%error, 0.0_wp, x_noise > 0)), .true., 1, &
         back=.true.)
      errors(:last_clean - fewest_cells - 1) = no_forecast
      if (.not. x_noise > 0) return
      ! So few cells fit next to a nonzero anchor that a zero of the integrand can pass for decay.
      do m = 1, size(cells)
         if (rests(m) == 0) errors(m) = max(errors(m), 2*rest_margin*maxval(cells(max(m - 2, 1):m)%mass))
      end do
   end subroutine distrust_depths

   !> The depth with the least error, rounding included, among those that no deeper forecast contradicts.
   pure subroutine choose_depth(cells, rests, errors, x_noise, best)
      type(cell), intent(in) :: cells(:)
      complex(wp), intent(in) :: rests(:)
      real(wp), intent(inout) :: errors(:)
      real(wp), intent(in) :: x_noise
      integer, intent(out) :: best
      real(wp), parameter :: roundings = 4  ! of x and of an antiderivative, at the two edges of two cells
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
         best = max(minloc(floors + errors, 1, back=.true.), 1)
         if (checked(best)) return
         checked(best) = .true.
         between = -(cells(best)%rest + rests(best))
         slack = eps*magnitude(between)
         do m = best + 1, size(cells)
            between = between + cells(m)%value
            slack = slack + cells(m)%floor + cells(m)%error + roundings*eps*cells(m)%size
            if (errors(m) >= no_forecast) cycle
            disagreement = magnitude(between + (cells(m)%rest + rests(m)))
            associate (allowed => slack + errors(m) + roundings*x_noise*cells(m)%height)
               if (disagreement > allowed + errors(best)) errors(best) = disagreement + allowed
            end associate
         end do
      end do
   end subroutine choose_depth
end module levin_series
