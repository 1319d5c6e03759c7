!> The loop that serves a task from the caller's integrand.
module levin_callback
   use levin_environment, only: saved_environment, hold_environment, restore_environment
   use levin_status, only: levin_success
   use levin_task, only: task, start_task, advance_task, result_of
   use levin_types, only: levin_integrand, levin_result
   implicit none (type, external)
   private
   public :: run_task, first_failure

contains

   recursive subroutine run_task(work, integrand, results)
      type(task), intent(inout), target :: work  !! new, with its request filled in
      class(levin_integrand), intent(in) :: integrand  !! runs with traps off, since it is probed at singular ends
      type(levin_result), intent(out) :: results(:)  !! one for each scale
      type(saved_environment) :: callers
      integer :: n, member

      call hold_environment(callers)
      call start_task(work)
      do while (work%node_count > 0)
         n = work%node_count
         call integrand%evaluate(work%x(:n), work%f(:n), work%g(:n))
         call advance_task(work)
      end do
      do member = 1, size(results)
         results(member) = result_of(work, member)
      end do
      call restore_environment(callers)
   end subroutine run_task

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
