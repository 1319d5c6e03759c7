!> The one judge of the tolerance: for a mesh, for a member of a sweep, and for a sum of pieces.
module levin_verdict
   use levin_kinds, only: wp, infinity, not_a_number
   use levin_floats, only: is_finite, magnitude
   use levin_problem, only: options, answer, default_aim
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_slow_convergence, &
      levin_phase_lost
   implicit none (type, external)
   private
   public :: add, tolerance, set_target, verdict_on, for_pieces, verdict_on_sum, is_imprecise, is_out_of_reach

   !> With no tolerance given, noise and the error at an end may be these shares of the integrand's size.
   real(wp), parameter :: bearable_noise = 1.0e-9_wp, bearable_end_error = 1.0e-7_wp
   !> A forecast that the spacing of doubles limits counts as rounding, but not with fewer digits than this.
   real(wp), parameter :: bearable_forecast_error = 1.0e-4_wp
   !> The same for a formula that cancels, whose error is overstated some tenfold.
   real(wp), parameter :: bearable_cancellation = 1.0e-6_wp
   !> An end that is extrapolated from noisy cells may be this many times less accurate than they are.
   real(wp), parameter :: noise_margin = 100
   !> Noise that hides more than this share of the integrand's size at an end could hide a divergence too.
   real(wp), parameter :: most_hidden_by_noise = 1.0e-2_wp
   !> Refining stops at this share of the error that it cannot remove; or, if a tolerance is only just above that
   !> error, at the second.
   real(wp), parameter :: floor_share = 0.25_wp, tight_floor_share = 0.02_wp
   !> While the integral is unknown, panels with less than this share of the error are left alone.
   real(wp), parameter :: idle_share = 1.0e-18_wp
   !> Pieces may cancel, so at first each aims this much below the relative tolerance of their sum.
   real(wp), parameter :: cancellation_margin = 1.0e-3_wp
   !> Another mesh lowers the rounding floor by no more than this.
   real(wp), parameter :: floor_spread = 64

   !> An error with the place that gave the most of it.
   type, public :: share
      real(wp) :: total = 0, largest = 0, at = not_a_number
   end type share

   !> An integral with its errors, by kind.
   type, public :: tally
      complex(wp) :: integral = 0
      type(share) :: reducible = share()  !! what splitting panels would remove
      type(share) :: floor = share()  !! rounding
      type(share) :: lost = share()  !! the part of the floor owed to a phase without a correct digit
      type(share) :: noise = share()  !! roughness above rounding that splitting did not remove
      type(share) :: ends = share()
      real(wp) :: forecasts = 0  !! the part of the floor owed to forecasts at nonzero anchors
      real(wp) :: cancelled = 0  !! the part of the floor from gaps where a formula cancels
      real(wp) :: size = 0  !! what the integral would be without cancellation
      real(wp) :: target = 0  !! for the reducible error
      integer :: status = levin_success  !! a failure that no tolerance excuses
      real(wp) :: trouble_at = not_a_number
      logical :: waiting = .false.  !! an end cannot be judged until its last cells are resolved
      logical :: swamped = .false.  !! unbounded terms of w cancel, and leave nothing but their rounding
      logical :: blocked = .false.  !! the largest error of the ends lies where NaN begins
      logical :: ends_in_noise = .false.  !! or where a formula cancels
   end type tally

contains

   pure subroutine add(self, error, at)
      type(share), intent(inout) :: self
      real(wp), intent(in) :: error, at

      self%total = self%total + error
      if (.not. error > self%largest) return
      self%largest = error
      self%at = at
   end subroutine add

   pure logical function is_given(settings)
      type(options), intent(in) :: settings
      is_given = settings%atol > 0 .or. settings%rtol > 0
   end function is_given

   !> Whether it is a failure to miss the tolerance.
   pure logical function is_binding(settings)
      type(options), intent(in) :: settings
      is_binding = is_given(settings) .and. .not. settings%is_piece
   end function is_binding

   !> The error that is allowed in an integral of this modulus.
   pure real(wp) function tolerance(settings, modulus)
      type(options), intent(in) :: settings
      real(wp), intent(in) :: modulus

      tolerance = default_aim*modulus
      if (is_given(settings)) tolerance = max(settings%atol, settings%rtol*modulus)
   end function tolerance

   !> Gives the reducible error what the other kinds leave of the tolerance.
   pure subroutine set_target(self, settings)
      type(tally), intent(inout) :: self
      type(options), intent(in) :: settings
      real(wp) :: fixed, left
      logical :: within_reach

      fixed = self%floor%total + self%noise%total + merge(self%ends%total, 0.0_wp, is_finite(self%ends%total))
      left = tolerance(settings, magnitude(self%integral)) - fixed
      within_reach = left > 0 .and. is_binding(settings)
      self%target = max(left, merge(tight_floor_share, floor_share, within_reach)*fixed, &
         idle_share*min(self%reducible%total, huge(fixed)), tiny(fixed))
   end subroutine set_target

   pure type(answer) function verdict_on(self, settings) result(final)
      type(tally), intent(in) :: self
      type(options), intent(in) :: settings
      real(wp) :: error, allowed
      logical :: has_value, unfinished, lost, open_ended

      final = answer(self%integral, infinity, self%status, trouble_at=self%trouble_at)
      error = self%reducible%total + self%floor%total + self%noise%total + self%ends%total
      has_value = is_finite(magnitude(self%integral)) .and. error <= infinity
      if (self%status == levin_success .and. .not. has_value) final%status = levin_not_finite
      if (final%status /= levin_success) return
      final%error = error
      final%at_floor = self%floor%total + self%noise%total >= final%error/2
      allowed = tolerance(settings, magnitude(self%integral))
      if (is_given(settings) .and. final%error <= allowed) return

      unfinished = self%reducible%total > self%target .or. self%waiting
      open_ended = self%ends%total > merge(default_aim, bearable_end_error, self%blocked)*self%size &
         .and. .not. noise_limits_ends(self) .and. (self%ends%total >= final%error/2 .or. .not. is_binding(settings))
      lost = self%lost%total > max(allowed, final%error/2)
      if (unfinished) then
         final%status = levin_panel_limit
         final%trouble_at = self%reducible%at
      else if (open_ended) then
         final%status = merge(levin_not_finite, levin_slow_convergence, self%blocked)
         if (self%ends_in_noise .and. is_finite(self%ends%at) .and. .not. self%blocked) final%status = levin_roundoff
         final%trouble_at = self%ends%at
         final%error = infinity
         final%at_floor = .false.
      else if (lost) then
         final%status = levin_phase_lost
         final%trouble_at = self%lost%at
      else if (has_few_digits(self) .or. is_binding(settings)) then
         final%status = levin_roundoff
         final%trouble_at = merge(self%noise%at, self%floor%at, self%noise%total > self%floor%total)
         if (self%ends%total > final%error/2) final%trouble_at = self%ends%at
      end if
   end function verdict_on

   !> Whether the error at the ends is owed to noise, and not to slow convergence.
   pure logical function noise_limits_ends(self) result(does)
      type(tally), intent(in) :: self

      does = .not. self%blocked .and. self%ends%total <= most_hidden_by_noise*self%size &
         .and. (self%ends_in_noise .or. self%ends%total <= noise_margin*(self%noise%total + self%cancelled))
   end function noise_limits_ends

   !> Whether rounding or noise leaves too few digits for a success with no tolerance.
   pure logical function has_few_digits(self) result(has)
      type(tally), intent(in) :: self

      associate (whole => max(self%size, magnitude(self%integral)))
         has = self%swamped .or. self%noise%total > bearable_noise*self%size &
            .or. self%forecasts > bearable_forecast_error*whole &
            .or. self%cancelled + self%ends%total > bearable_cancellation*whole
      end associate
   end function has_few_digits

   !> What each of so many pieces aims at: no more than with no tolerance at all, so that asking for less costs less.
   pure type(options) function for_pieces(settings, pieces) result(own)
      type(options), intent(in) :: settings
      integer, intent(in) :: pieces

      own = settings
      own%is_piece = .true.
      if (.not. is_given(settings)) return
      own%atol = settings%atol/(2*real(pieces, wp))
      own%rtol = max(cancellation_margin*settings%rtol, default_aim)
   end function for_pieces

   !> Whether a failure still has an honest error, which a tolerance may excuse.
   elemental logical function is_imprecise(status)
      integer, intent(in) :: status
      is_imprecise = status == levin_roundoff .or. status == levin_phase_lost .or. status == levin_panel_limit
   end function is_imprecise

   !> `total` has the pieces' integrals and errors added up, and the status of the worst.
   elemental type(answer) function verdict_on_sum(total, settings) result(final)
      type(answer), intent(in) :: total
      type(options), intent(in) :: settings

      final = total
      if (total%status /= levin_success .and. .not. is_imprecise(total%status)) return
      if (.not. is_finite(magnitude(total%integral))) then
         final%status = levin_not_finite
         final%error = infinity
      else if (is_given(settings) .and. total%error <= tolerance(settings, magnitude(total%integral))) then
         final%status = levin_success
      else if (is_binding(settings) .and. total%status == levin_success) then
         final%status = levin_roundoff
      end if
   end function verdict_on_sum

   !> Whether an answer's rounding floor is so far above the tolerance that no other way would meet it.
   elemental logical function is_out_of_reach(self, settings)
      type(answer), intent(in) :: self
      type(options), intent(in) :: settings

      is_out_of_reach = self%at_floor &
         .and. self%error > floor_spread*tolerance(settings, magnitude(self%integral))
   end function is_out_of_reach
end module levin_verdict
