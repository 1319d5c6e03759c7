!> Adds up the answers for neighbouring ranges.
module levin_sums
   use levin_kinds, only: wp, eps, infinity
   use levin_floats, only: add_exactly, rough_size
   use levin_problem, only: answer
   use levin_status, only: levin_success, levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside
   use levin_verdict, only: is_imprecise
   implicit none (type, external)
   private
   public :: add_answer, total_of, reversed

   type, public :: running_sum
      type(answer), private :: high  !! with the status of the worst part
      real(wp), private :: low(2) = 0
      real(wp), private :: reducible = 0  !! the errors of the parts that were not at their floor
   end type running_sum

contains

   elemental subroutine add_answer(self, part, is_first, is_last)
      type(running_sum), intent(inout) :: self
      type(answer), intent(in) :: part
      logical, intent(in) :: is_first, is_last  !! its limit a, or b, is that of the sum
      real(wp) :: high(2)
      logical :: is_worse, at_cut

      high = [self%high%integral%re, self%high%integral%im]
      call add_exactly(high, self%low, [part%integral%re, part%integral%im])
      self%high%integral = cmplx(high(1), high(2), wp)
      self%high%error = self%high%error + part%error
      if (.not. part%at_floor) self%reducible = self%reducible + part%error

      is_worse = self%high%status == levin_success &
         .or. (is_imprecise(self%high%status) .and. .not. is_imprecise(part%status))
      if (part%status == levin_success .or. .not. is_worse) return
      at_cut = (part%status == levin_diverges_at_a .and. .not. is_first) &
         .or. (part%status == levin_diverges_at_b .and. .not. is_last)
      self%high%status = merge(levin_diverges_inside, part%status, at_cut)
      self%high%trouble_at = part%trouble_at
   end subroutine add_answer

   elemental type(answer) function total_of(self) result(total)
      type(running_sum), intent(in) :: self

      total = self%high
      total%integral = total%integral + cmplx(self%low(1), self%low(2), wp)
      total%error = total%error + 2*eps*rough_size(total%integral)
      if (.not. total%error < infinity) total%error = infinity
      total%at_floor = self%reducible < total%error/2
   end function total_of

   !> With a and b exchanged.
   elemental type(answer) function reversed(it)
      type(answer), intent(in) :: it

      reversed = it
      reversed%integral = -it%integral
      if (it%status == levin_diverges_at_a) reversed%status = levin_diverges_at_b
      if (it%status == levin_diverges_at_b) reversed%status = levin_diverges_at_a
   end function reversed
end module levin_sums
