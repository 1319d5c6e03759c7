! Entries with the argument lists of QUADPACK. They stand outside any module, so that a caller needs none.

!> The integral of F over (A, B).
recursive subroutine levin_dqags(f, a, b, epsabs, epsrel, integral, abserr, neval, ier, limit, lenw, last, iwork, work)
   use levin_kinds, only: wp
   use levin_quadpack_call, only: scalar_f, quadpack_call, quadpack_outcome, solve, has_work_space, unpack_outcome, &
      list_subinterval
   implicit none (type, external)
   procedure(scalar_f) :: f  !! never called at a limit
   real(wp), intent(in) :: a, b  !! in either order
   real(wp), intent(in) :: epsabs, epsrel  !! IER = 0 means ABSERR <= max(EPSABS, EPSREL |integral|)
   real(wp), intent(out) :: integral, abserr  !! ABSERR covers the error when IER is 0
   integer, intent(out) :: neval  !! the calls of F
   integer, intent(out) :: ier  !! with QUADPACK's meanings
   integer, intent(in) :: limit  !! sets the budget of panels
   integer, intent(in) :: lenw  !! at least 4 LIMIT
   integer, intent(out) :: last  !! 1, or 0 for invalid input
   integer, intent(inout) :: iwork(*)
   real(wp), intent(inout) :: work(*)  !! shows the whole range as the one subinterval
   type(quadpack_outcome) :: outcome

   if (has_work_space(limit, lenw)) then
      outcome = solve(f, quadpack_call(a, b, epsabs, epsrel, limit))
      call list_subinterval(outcome, [a, b], limit, iwork, work)
   end if
   call unpack_outcome(outcome, integral, abserr, neval, ier, last)
end subroutine levin_dqags

!> The integral of F over an infinite range. The other arguments are those of LEVIN_DQAGS.
recursive subroutine levin_dqagi(f, bound, inf, epsabs, epsrel, integral, abserr, neval, ier, limit, lenw, last, &
   iwork, work)
   use levin_kinds, only: wp, infinity
   use levin_quadpack_call, only: scalar_f, quadpack_call, quadpack_outcome, solve, has_work_space, unpack_outcome, &
      list_subinterval
   implicit none (type, external)
   procedure(scalar_f) :: f
   real(wp), intent(in) :: bound  !! not read for the whole line
   integer, intent(in) :: inf  !! 1 for the range above BOUND, -1 for that below it, 2 for the whole line
   real(wp), intent(in) :: epsabs, epsrel
   real(wp), intent(out) :: integral, abserr
   integer, intent(out) :: neval, ier
   integer, intent(in) :: limit, lenw
   integer, intent(out) :: last
   integer, intent(inout) :: iwork(*)
   real(wp), intent(inout) :: work(*)  !! its subinterval is (0, 1), onto which QUADPACK maps the range
   type(quadpack_call) :: asked
   type(quadpack_outcome) :: outcome

   if (has_work_space(limit, lenw)) then
      asked = quadpack_call(-infinity, infinity, epsabs, epsrel, limit)
      if (inf == 1) asked%a = bound
      if (inf == -1) asked%b = bound
      if (any(inf == [-1, 1, 2])) outcome = solve(f, asked)
      call list_subinterval(outcome, [0.0_wp, 1.0_wp], limit, iwork, work)
   end if
   call unpack_outcome(outcome, integral, abserr, neval, ier, last)
end subroutine levin_dqagi

!> The integral of F cos(OMEGA x) or F sin(OMEGA x) over (A, B). The other arguments are those of LEVIN_DQAGS.
recursive subroutine levin_dqawo(f, a, b, omega, integr, epsabs, epsrel, integral, abserr, neval, ier, leniw, maxp1, &
   lenw, last, iwork, work)
   use levin_kinds, only: wp
   use levin_quadpack_call, only: scalar_f, quadpack_call, quadpack_outcome, wave, solve, has_moment_space, &
      unpack_outcome, list_subinterval
   implicit none (type, external)
   procedure(scalar_f) :: f
   real(wp), intent(in) :: a, b, omega
   integer, intent(in) :: integr  !! 1 for the cosine, 2 for the sine
   real(wp), intent(in) :: epsabs, epsrel
   real(wp), intent(out) :: integral, abserr
   integer, intent(out) :: neval, ier
   integer, intent(in) :: leniw  !! twice the LIMIT
   integer, intent(in) :: maxp1, lenw  !! MAXP1 is at least 1, and LENW at least 2 LENIW + 25 MAXP1
   integer, intent(out) :: last
   integer, intent(inout) :: iwork(*)
   real(wp), intent(inout) :: work(*)
   type(quadpack_outcome) :: outcome

   if (has_moment_space(leniw, maxp1, lenw)) then
      if (any(integr == [1, 2])) outcome = solve(f, quadpack_call(a, b, epsabs, epsrel, leniw/2, wave(integr, omega)))
      call list_subinterval(outcome, [a, b], leniw/2, iwork, work)
      iwork(leniw/2 + 1) = 0  ! how often the subinterval was halved
   end if
   call unpack_outcome(outcome, integral, abserr, neval, ier, last)
end subroutine levin_dqawo

!> The same over the range above A. The other arguments are those of LEVIN_DQAWO.
recursive subroutine levin_dqawf(f, a, omega, integr, epsabs, integral, abserr, neval, ier, limlst, lst, leniw, maxp1, &
   lenw, iwork, work)
   use levin_kinds, only: wp, long, infinity
   use levin_quadpack_call, only: scalar_f, quadpack_call, quadpack_outcome, wave, solve, has_moment_space, &
      unpack_outcome, ier_limit, ier_no_convergence, ier_invalid, ier_bad_cycle
   implicit none (type, external)
   procedure(scalar_f) :: f
   real(wp), intent(in) :: a, omega
   integer, intent(in) :: integr
   real(wp), intent(in) :: epsabs  !! above 0
   real(wp), intent(out) :: integral, abserr
   integer, intent(out) :: neval, ier
   integer, intent(in) :: limlst  !! at least 3
   integer, intent(out) :: lst  !! 1, or 0 for invalid input
   integer, intent(in) :: leniw  !! LIMLST plus twice the LIMIT
   integer, intent(in) :: maxp1, lenw
   integer, intent(inout) :: iwork(*)  !! its first entry is the IER of LEVIN_DQAWO
   real(wp), intent(inout) :: work(*)  !! shows the whole range as the one cycle
   type(quadpack_outcome) :: outcome

   if (limlst >= 3 .and. leniw >= limlst + 2_long .and. has_moment_space(leniw, maxp1, lenw) &
       .and. any(integr == [1, 2])) then
      outcome = solve(f, quadpack_call(a, infinity, epsabs, 0.0_wp, (leniw - limlst)/2, wave(integr, omega)))
   end if
   call unpack_outcome(outcome, integral, abserr, neval, ier, lst)
   if (ier == ier_invalid) return
   iwork(1) = ier
   work(1) = integral
   work(limlst + 1) = abserr
   if (ier > ier_limit .and. omega /= 0) ier = merge(ier_no_convergence, ier_bad_cycle, outcome%fails_at_infinity)
end subroutine levin_dqawf

!> The principal value of the integral of F/(x - C) over (A, B). The other arguments are those of LEVIN_DQAGS.
recursive subroutine levin_dqawc(f, a, b, c, epsabs, epsrel, integral, abserr, neval, ier, limit, lenw, last, iwork, &
   work)
   use levin_kinds, only: wp
   use levin_oscillator, only: factor, kind_pole
   use levin_quadpack_call, only: scalar_f, quadpack_call, quadpack_outcome, solve, has_work_space, unpack_outcome, &
      list_subinterval, ier_bad_integrand, ier_divergent
   implicit none (type, external)
   procedure(scalar_f) :: f
   real(wp), intent(in) :: a, b
   real(wp), intent(in) :: c  !! neither A nor B
   real(wp), intent(in) :: epsabs, epsrel
   real(wp), intent(out) :: integral, abserr
   integer, intent(out) :: neval, ier
   integer, intent(in) :: limit, lenw
   integer, intent(out) :: last
   integer, intent(inout) :: iwork(*)
   real(wp), intent(inout) :: work(*)
   type(quadpack_outcome) :: outcome

   if (has_work_space(limit, lenw)) then
      outcome = solve(f, quadpack_call(a, b, epsabs, epsrel, limit, factor(kind_pole, scale=c)))
      call list_subinterval(outcome, [a, b], limit, iwork, work)
   end if
   call unpack_outcome(outcome, integral, abserr, neval, ier, last)
   if (ier == ier_divergent) ier = ier_bad_integrand  ! DQAWC has no code for divergence
end subroutine levin_dqawc
