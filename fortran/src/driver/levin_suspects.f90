!> The components of f share a mesh, so the failure of one may be the fault of another. Such suspects are run again
!> in halves, until each has succeeded or has failed alone.
module levin_suspects
   use levin_problem, only: answer
   use levin_status, only: levin_panel_limit, levin_not_finite, levin_slow_convergence
   implicit none (type, external)
   private
   public :: note_suspects, next_suspects

   !> A stack of groups of components, each followed by its size.
   type, public :: suspects
      integer, allocatable, private :: stack(:)
   end type suspects

contains

   pure subroutine note_suspects(self, answers, chosen)
      type(suspects), intent(inout) :: self
      type(answer), intent(in) :: answers(:, :)  !! of one run: component, member
      integer, intent(in), optional :: chosen(:)  !! its components, if not all
      integer, allocatable :: failed(:)
      integer :: c, half

      if (size(answers, 1) < 2) return
      failed = pack([(c, c=1, size(answers, 1))], any(answers%status == levin_panel_limit &
         .or. answers%status == levin_not_finite .or. answers%status == levin_slow_convergence, 2))
      if (size(failed) == 0) return
      if (present(chosen)) failed = chosen(failed)
      if (.not. allocated(self%stack)) allocate (self%stack(0))
      half = size(failed)/2
      if (half > 0) self%stack = [self%stack, failed(:half), half]
      self%stack = [self%stack, failed(half + 1:), size(failed) - half]
   end subroutine note_suspects

   pure subroutine next_suspects(self, chosen)
      type(suspects), intent(inout) :: self
      integer, allocatable, intent(out) :: chosen(:)  !! not allocated if none is left
      integer :: top

      if (.not. allocated(self%stack)) return
      top = size(self%stack)
      if (top == 0) return
      chosen = self%stack(top - self%stack(top):top - 1)
      self%stack = self%stack(:top - size(chosen) - 1)
   end subroutine next_suspects
end module levin_suspects
