!> The loop that serves a task from the caller's integrand.
module levin_callback
   use levin_kinds, only: wp, long
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, clear_overflow
   use levin_integrator, only: answer_of
   use levin_problem, only: answer, failure
   use levin_status, only: levin_success, levin_invalid_input
   use levin_task, only: task, start_task, advance_task
   use levin_types, only: levin_integrand, levin_result
   implicit none (type, external)
   private
   public :: run_task, result_of, as_result, first_failure

contains

   recursive subroutine run_task(work, integrand, results, points, scales)
      type(task), intent(inout), target :: work  !! new, with its request filled in
      class(levin_integrand), intent(in) :: integrand  !! runs with traps off, since it is probed at singular ends
      type(levin_result), intent(out) :: results(:)  !! one for each scale
      real(wp), intent(in), optional :: points(:), scales(:)
      type(saved_environment) :: callers
      integer :: n, member

      call hold_environment(callers)
      call start_task(work, points, scales)
      do while (work%node_count > 0)
         n = work%node_count
         call clear_overflow()
         call integrand%evaluate(work%x(:n), work%f(:n), work%g(:n))
         call advance_task(work, logical(has_overflowed()))
      end do
      do member = 1, size(results)
         results(member) = result_of(work, member)
      end do
      call restore_environment(callers)
   end subroutine run_task

   !> An unfinished task has no result, and reads as invalid input.
   pure type(levin_result) function result_of(work, member) result(outcome)
      type(task), intent(in) :: work
      integer, intent(in) :: member  !! which scale
      type(answer) :: found

      found = failure(levin_invalid_input)
      if (work%driver%finished) found = answer_of(work%driver, 1, member, 1)
      outcome = as_result(found, work%driver%evaluations)
   end function result_of

   pure type(levin_result) function as_result(found, evaluations)
      type(answer), intent(in) :: found
      integer(long), intent(in) :: evaluations

      as_result = levin_result(found%integral, found%error, found%trouble_at, found%status, &
         int(min(evaluations, int(huge(as_result%nfev), long))))
   end function as_result

   !> The status of a whole sweep.
   pure integer function first_failure(results) result(status)
      type(levin_result), intent(in) :: results(:)
      integer :: member

      status = levin_success
      do member = 1, size(results)
         status = results(member)%status
         if (status /= levin_success) return
      end do
   end function first_failure
end module levin_callback
