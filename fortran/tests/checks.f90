!> What the test programs share: record each check, then call report.
module checks
   use, intrinsic :: iso_fortran_env, only: wp => real64
   implicit none (type, external)
   private
   public :: check, check_close, report

   integer :: passed = 0, failed = 0

   interface check_close
      module procedure check_close_real, check_close_complex
   end interface check_close

contains

   subroutine check(condition, name)
      logical, intent(in) :: condition  !! must hold
      character(*), intent(in) :: name  !! printed if it does not

      if (condition) then
         passed = passed + 1
      else
         failed = failed + 1
         print "(2a)", "FAILED: ", name
      end if
   end subroutine check

   subroutine check_close_complex(actual, expected, tolerance, name)
      complex(wp), intent(in) :: actual, expected  !! NaN in either fails
      real(wp), intent(in) :: tolerance  !! absolute
      character(*), intent(in) :: name  !! printed on failure

      associate (is_close => abs(actual - expected) <= tolerance)
         call check(is_close, name)
         if (.not. is_close) print "(a, 2es25.16e3)", "   actual  ", actual, "   expected", expected
      end associate
   end subroutine check_close_complex

   subroutine check_close_real(actual, expected, tolerance, name)
      real(wp), intent(in) :: actual, expected  !! NaN in either fails
      real(wp), intent(in) :: tolerance  !! absolute
      character(*), intent(in) :: name  !! printed on failure

      call check_close_complex(cmplx(actual, 0, wp), cmplx(expected, 0, wp), tolerance, name)
   end subroutine check_close_real

   !> A program that checked nothing fails too.
   subroutine report()
      print "(i0, a, i0, a)", passed, " passed, ", failed, " failed"
      if (failed > 0 .or. passed == 0) error stop 1
   end subroutine report
end module checks
