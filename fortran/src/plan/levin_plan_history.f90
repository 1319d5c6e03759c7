!> What a plan remembers of its calls, so that it spends little on refining that fails, or on panels it has outgrown.
module levin_plan_history
   implicit none (type, external)
   private
   public :: note_outcome, may_refine, is_due_for_renewal, note_renewal

   !> After n calls in a row that refining could not save, the next 2**(n - 1) - 1 with the last f do not try,
   !> up to this n.
   integer, parameter :: most_failures = 6
   !> A mesh of more panels than this may hold many that only earlier functions needed.
   integer, parameter :: few_panels = 32
   !> It is laid anew after so many calls that did not refine it. That may be in vain, so each wait is longer.
   integer, parameter :: first_wait = 64, wait_growth = 4, longest_wait = 2**16

   type, public :: history
      private
      integer :: failures = 0, rest = 0, failed_label = 0
      integer :: calm_calls = 0, wait = first_wait
   end type history

contains

   pure logical function may_refine(self, label)
      type(history), intent(in) :: self
      integer, intent(in) :: label
      may_refine = self%rest == 0 .or. label /= self%failed_label
   end function may_refine

   pure logical function is_due_for_renewal(self, panels)
      type(history), intent(in) :: self
      integer, intent(in) :: panels
      is_due_for_renewal = panels > few_panels .and. self%calm_calls >= self%wait
   end function is_due_for_renewal

   pure subroutine note_renewal(self)
      type(history), intent(inout) :: self

      self%calm_calls = 0
      self%wait = min(wait_growth*self%wait, longest_wait)
   end subroutine note_renewal

   pure subroutine note_outcome(self, label, is_answered, has_refined)
      type(history), intent(inout) :: self
      integer, intent(in) :: label
      logical, intent(in) :: is_answered, has_refined

      if (is_answered) then
         self%failures = 0
         self%rest = 0
         self%calm_calls = merge(0, min(self%calm_calls + 1, longest_wait), has_refined)
      else if (has_refined) then
         self%failed_label = label
         self%failures = min(self%failures + 1, most_failures)
         self%rest = 2**(self%failures - 1) - 1
      else
         self%rest = max(self%rest - 1, 0)
      end if
   end subroutine note_outcome
end module levin_plan_history
