!> What a call tells its caller about poles: those of f that were found, and why one has no principal value.
module levin_pole_report
   use levin_kinds, only: wp
   implicit none (type, external)
   private
   public :: report_pole, join_reports

   !> A simple pole of f; a pole of higher order; one whose two sides do not match; and one at a limit.
   integer, parameter, public :: pole_simple = 1, pole_multiple = 2, pole_uneven = 3, pole_at_limit = 4
   !> Later poles are not reported: about 16 MB.
   integer, parameter :: most_reported = 2**20

   type, public :: reported_pole
      real(wp) :: x
      integer :: kind
   end type reported_pole

   type, public :: pole_report
      integer :: count = 0
      type(reported_pole), allocatable :: poles(:)  !! in no order, and perhaps repeated
   end type pole_report

contains

   pure subroutine report_pole(self, x, kind)
      type(pole_report), intent(inout) :: self
      real(wp), intent(in) :: x
      integer, intent(in) :: kind

      if (self%count == most_reported) return
      if (.not. allocated(self%poles)) allocate (self%poles(1))
      if (self%count == size(self%poles)) self%poles = [self%poles, self%poles]
      self%count = self%count + 1
      self%poles(self%count) = reported_pole(x, kind)
   end subroutine report_pole

   pure subroutine join_reports(self, other)
      type(pole_report), intent(inout) :: self
      type(pole_report), intent(in) :: other
      integer :: n

      do n = 1, other%count
         call report_pole(self, other%poles(n)%x, other%poles(n)%kind)
      end do
   end subroutine join_reports
end module levin_pole_report
