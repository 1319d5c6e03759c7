!> Adds up each member's lone terms, and judges the sums.
module levin_term_sums
   use levin_kinds, only: wp, eps
   use levin_floats, only: magnitude, rough_size
   use levin_problem, only: options, answer
   use levin_status, only: levin_success
   use levin_verdict, only: tolerance, verdict_on_sum
   implicit none (type, external)
   private
   public :: add_term_to, judge_sum

   !> Terms this many times larger than their sum have lost digits that the general path would keep.
   real(wp), parameter :: most_cancellation = 32
   !> A larger angle keeps too few digits for its error to pass as rounding.
   real(wp), parameter :: trusted_offset = 1.0e6_wp

contains

   pure subroutine add_term_to(total, sizes, part, offset, doubt)
      type(answer), intent(inout) :: total(:)  !! of each component
      real(wp), intent(inout) :: sizes(:)  !! of the terms so far
      type(answer), intent(in) :: part(:)
      real(wp), intent(in) :: offset, doubt  !! the part is turned by this angle, which has this relative doubt
      complex(wp) :: turn

      turn = 1
      if (offset /= 0) turn = cmplx(cos(offset), sin(offset), wp)
      total%integral = total%integral + turn*part%integral
      sizes = sizes + rough_size(part%integral)
      total%error = total%error + part%error + (doubt*abs(offset) + eps)*rough_size(part%integral) &
         + eps/2*rough_size(total%integral)
      total%at_floor = total%at_floor .and. part%at_floor .and. abs(offset) <= trusted_offset
      where (total%status == levin_success) total%status = part%status
   end subroutine add_term_to

   !> A member is settled unless the general path could give a better verdict.
   pure subroutine judge_sum(total, sizes, settings, settled)
      type(answer), intent(inout) :: total(:)
      real(wp), intent(in) :: sizes(:)
      type(options), intent(in) :: settings
      logical, intent(inout) :: settled
      logical :: is_within, is_at_floor
      integer :: c

      do c = 1, size(total)
         associate (it => total(c), modulus => magnitude(total(c)%integral))
            is_within = it%error <= tolerance(settings, modulus)
            is_at_floor = it%at_floor .and. sizes(c) <= most_cancellation*modulus
            settled = settled .and. it%status == levin_success
            it = verdict_on_sum(it, settings)
            settled = settled .and. it%status == levin_success .and. (is_within .or. is_at_floor)
         end associate
      end do
   end subroutine judge_sum
end module levin_term_sums
