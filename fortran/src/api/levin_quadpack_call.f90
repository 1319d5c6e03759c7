!> One integral in QUADPACK's terms: a scalar F that is never called at a limit, its tolerances, and its codes.
module levin_quadpack_call
   use levin_kinds, only: wp, long, infinity, not_a_number, eps
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, clear_overflow
   use levin_floats, only: is_finite, ulp
   use levin_integrator, only: integrator, start, copy_nodes, advance, answer_of
   use levin_ladder, only: closest_doubles
   use levin_oscillator, only: factor, kind_cos, kind_sin, is_pole
   use levin_problem, only: options, layout, answer, failure, default_max_panels
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_phase_lost, levin_diverges_at_a, &
      levin_diverges_at_b, levin_diverges_inside, levin_slow_convergence, levin_invalid_input, levin_out_of_memory
   use levin_task, only: as_limit
   implicit none (type, external)
   private
   public :: scalar_f, wave, solve, has_work_space, has_moment_space, unpack_outcome, list_subinterval

   !> QUADPACK's values of IER.
   integer, parameter, public :: ier_limit = 1, ier_roundoff = 2, ier_bad_integrand = 3, ier_no_convergence = 4, &
      ier_divergent = 5, ier_invalid = 6, ier_bad_cycle = 7

   real(wp), parameter :: least_epsrel = 50*eps
   !> Panels are laid where QUADPACK lays no subinterval, so a limit that sufficed there is not taken at its word.
   integer(long), parameter :: panels_per_subinterval = 2000
   integer, parameter :: most_panels = 2**30 - 1

   abstract interface
      real(wp) function scalar_f(x)
         import :: wp
         implicit none (type, external)
         real(wp), intent(inout) :: x  !! an old F may write to it
      end function scalar_f
   end interface

   type, public :: quadpack_call
      real(wp) :: a, b, epsabs, epsrel
      integer :: limit  !! on the subintervals
      type(factor), allocatable :: weight
   end type quadpack_call

   !> Until `solve` fills it, it reads as invalid input.
   type, public :: quadpack_outcome
      real(wp) :: integral = 0, error = 0
      integer :: neval = 0, ier = ier_invalid
      logical :: fails_at_infinity = .false.
   end type quadpack_outcome

contains

   pure type(factor) function wave(integr, omega)
      integer, intent(in) :: integr  !! 1 or 2
      real(wp), intent(in) :: omega
      wave = factor(merge(kind_cos, kind_sin, integr == 1), scale=omega)
   end function wave

   pure logical function has_work_space(limit, lenw)
      integer, intent(in) :: limit, lenw
      has_work_space = limit >= 1 .and. lenw >= 4_long*limit
   end function has_work_space

   pure logical function has_moment_space(leniw, maxp1, lenw)
      integer, intent(in) :: leniw, maxp1, lenw
      has_moment_space = leniw >= 2 .and. maxp1 >= 1 .and. lenw >= 2_long*leniw + 25_long*maxp1
   end function has_moment_space

   recursive function solve(f, asked) result(outcome)
      procedure(scalar_f) :: f  !! runs with traps off, since it is probed far out and close to the limits
      type(quadpack_call), intent(in) :: asked
      type(quadpack_outcome) :: outcome
      type(saved_environment) :: callers
      type(integrator) :: it
      real(wp) :: lower, upper

      call hold_environment(callers)
      if (is_valid(asked)) then
         call state_problem(it, asked)
         lower = min(it%asked%a(1), it%asked%b(1))
         upper = max(it%asked%a(1), it%asked%b(1))
         if (are_adjacent(lower, upper)) then
            outcome = outcome_of(failure(levin_roundoff), 0)
         else
            call integrate(it, f, lower, upper, outcome)
         end if
      end if
      call restore_environment(callers)
   end function solve

   pure logical function is_valid(asked)
      type(quadpack_call), intent(in) :: asked

      is_valid = (asked%epsabs > 0 .or. asked%epsrel >= least_epsrel) &
         .and. all([asked%a, asked%b, asked%epsabs, asked%epsrel] <= infinity)
      if (.not. allocated(asked%weight)) return
      if (is_pole(asked%weight)) is_valid = is_valid .and. all(asked%weight%scale /= [asked%a, asked%b])
   end function is_valid

   !> Then F could be called nowhere.
   pure logical function are_adjacent(lower, upper)
      real(wp), intent(in) :: lower, upper

      are_adjacent = lower < upper .and. is_finite(lower)
      if (are_adjacent) are_adjacent = nearest(lower, 1.0_wp) == upper
   end function are_adjacent

   subroutine state_problem(it, asked)
      type(integrator), intent(inout) :: it
      type(quadpack_call), intent(in) :: asked
      integer :: factors, panels

      panels = int(min(panels_per_subinterval*asked%limit, int(default_max_panels, long)))
      panels = min(max(panels, asked%limit), most_panels)
      it%asked%settings = options(as_tolerance(asked%epsabs), as_tolerance(asked%epsrel), panels)
      it%asked%a = [as_limit(asked%a)]
      it%asked%b = [as_limit(asked%b)]
      factors = merge(1, 0, allocated(asked%weight))
      allocate (it%asked%w%coefficients(1), source=(1.0_wp, 0.0_wp))
      allocate (it%asked%w%powers(factors, 1), source=1)
      allocate (it%asked%members(factors, 1, 1))
      if (factors > 0) it%asked%members = asked%weight
   end subroutine state_problem

   pure real(wp) function as_tolerance(x)
      real(wp), intent(in) :: x
      as_tolerance = min(max(x, 0.0_wp), huge(x))
   end function as_tolerance

   recursive subroutine integrate(it, f, lower, upper, outcome)
      type(integrator), intent(inout) :: it
      procedure(scalar_f) :: f
      real(wp), intent(in) :: lower, upper
      type(quadpack_outcome), intent(out) :: outcome
      real(wp), allocatable :: values(:)
      real(wp) :: none(0)
      integer(long) :: calls

      calls = 0
      call start(it, none)
      do while (.not. it%finished)
         allocate (values(it%node_count))
         call copy_nodes(it, values)
         call clear_overflow()
         call evaluate_inside(f, lower, upper, values, calls)
         call advance(it, layout(), values, merge(1, 0, logical(has_overflowed())))
         deallocate (values)
      end do
      outcome = outcome_of(answer_of(it, 1, 1, 1), int(min(calls, int(huge(1), long))))
   end subroutine integrate

   !> F counts as NaN at a limit, where the kernel then takes its value from one side.
   recursive subroutine evaluate_inside(f, lower, upper, values, calls)
      procedure(scalar_f) :: f
      real(wp), intent(in) :: lower, upper
      real(wp), intent(inout) :: values(:)  !! the nodes, and then F at them
      integer(long), intent(inout) :: calls
      real(wp) :: x
      logical :: is_narrow, is_whole_line
      integer :: i

      is_whole_line = .not. (is_finite(lower) .or. is_finite(upper))  ! QUADPACK folds it, so 0 is a limit there
      is_narrow = is_finite(upper - lower)  ! then inner nodes round onto the limits, and are moved instead
      if (is_narrow) is_narrow = upper - lower < 2*closest_doubles*ulp(max(abs(lower), abs(upper)))
      do i = 1, size(values)
         x = values(i)
         if (is_narrow) x = min(max(x, nearest(lower, 1.0_wp)), nearest(upper, -1.0_wp))
         values(i) = not_a_number
         if (x <= lower .or. x >= upper .or. (is_whole_line .and. x == 0)) cycle
         values(i) = f(x)
         calls = calls + 1
      end do
   end subroutine evaluate_inside

   pure type(quadpack_outcome) function outcome_of(found, calls) result(outcome)
      type(answer), intent(in) :: found
      integer, intent(in) :: calls

      if (found%status == levin_invalid_input) return
      outcome = quadpack_outcome(real(found%integral, wp), huge(found%error), calls, ier_bad_integrand, &
         fails_at_infinity=abs(found%trouble_at) == infinity)
      if (is_finite(found%error)) outcome%error = found%error
      select case (found%status)
      case (levin_success)
         outcome%ier = 0
      case (levin_panel_limit, levin_out_of_memory)
         outcome%ier = ier_limit
      case (levin_roundoff, levin_phase_lost)
         outcome%ier = ier_roundoff
      case (levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside, levin_slow_convergence)
         outcome%ier = ier_divergent
      case default
         outcome%ier = ier_bad_integrand
      end select
   end function outcome_of

   pure subroutine unpack_outcome(outcome, integral, abserr, neval, ier, last)
      type(quadpack_outcome), intent(in) :: outcome
      real(wp), intent(out) :: integral, abserr
      integer, intent(out) :: neval, ier, last

      integral = outcome%integral
      abserr = outcome%error
      neval = outcome%neval
      ier = outcome%ier
      last = merge(0, 1, ier == ier_invalid)
   end subroutine unpack_outcome

   !> The panels might not fit in the work arrays, so these show the whole range as the one subinterval.
   pure subroutine list_subinterval(outcome, ends, limit, iwork, work)
      type(quadpack_outcome), intent(in) :: outcome
      real(wp), intent(in) :: ends(2)
      integer, intent(in) :: limit
      integer, intent(inout) :: iwork(limit)
      real(wp), intent(inout) :: work(limit, 4)

      iwork(1) = merge(0, 1, outcome%ier == ier_invalid)
      work(1, :) = [ends, outcome%integral, outcome%error]
   end subroutine list_subinterval
end module levin_quadpack_call
