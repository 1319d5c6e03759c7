! Describes and solves integrals as the lines of its input say; test_described.py explains them.
module described_functions
   use, intrinsic :: iso_fortran_env, only: real64
   use levin, only: levin_want_integrand, levin_want_y_from, levin_want_y_to
   implicit none (type, external)
   private
   public :: evaluate

   real(real64), allocatable, public :: rows(:, :)  !! shape and parameter of each row of f, then of g

contains

   elemental complex(real64) function formula(shape, p, x, y)
      real(real64), intent(in) :: shape, p, x, y

      select case (nint(shape))
      case (0)
         formula = exp(-p*x)
      case (1)
         formula = x**nint(p)
      case (2)
         formula = 1/(x*x - p)
      case (3)
         formula = cmplx(x, p*x, real64)
      case (4)
         formula = exp(-p*(x*x + y*y))
      case default
         formula = p*x*x + y*y
      end select
   end function formula

   subroutine evaluate(want, x, y, f, g)
      integer, intent(in) :: want
      real(real64), intent(in) :: x(:), y(:)
      complex(real64), intent(inout) :: f(:, :), g(:, :)
      integer :: row

      select case (want)
      case (levin_want_integrand)
         do row = 1, size(f, 1)
            f(row, :) = formula(rows(1, row), rows(2, row), x, y)
         end do
         do row = 1, size(g, 1)
            g(row, :) = formula(rows(1, size(f, 1) + row), rows(2, size(f, 1) + row), x, y)
         end do
      case (levin_want_y_from)
         f(1, :) = -sqrt(1 - x*x)
      case (levin_want_y_to)
         f(1, :) = sqrt(1 - x*x)
      case default
         f(1, :) = real(want, real64)**2
      end select
   end subroutine evaluate
end module described_functions

program described
   use, intrinsic :: iso_fortran_env, only: real64, input_unit, output_unit
   use described_functions, only: evaluate, rows
   use levin, only: levin_integral, levin_result, levin_set, levin_add_term, levin_add_factor, levin_add_equation, &
      levin_solve, levin_begin, levin_ask, levin_tell, levin_answers, levin_found_poles, levin_cause
   implicit none (type, external)

   call obey()

contains

   subroutine obey()
      type(levin_integral), allocatable :: integral
      real(real64) :: v(1000)
      integer :: command, n, status

      do
         read (input_unit, *, iostat=status) command, n, v(:n)
         if (status /= 0) exit
         select case (command)
         case (0)
            if (allocated(integral)) deallocate (integral)
            allocate (integral)
         case (1)
            call levin_set(integral, nint(v(1)), v(2:n))
         case (2)
            call levin_add_term(integral, nint(v(1)), cmplx(v(2), v(3), real64))
         case (3)
            call levin_add_factor(integral, nint(v(1)), nint(v(2)), v(5:n), v(3), v(4))
         case (4)
            call levin_add_equation(integral, nint(v(1)), v(3), v(4), v(5), v(6), v(7), nint(v(2)), v(8:n))
         case default
            rows = reshape(v(4:n), [2, nint(v(2) + v(3))])
            call solve(integral, nint(v(1)), nint(v(2)), nint(v(3)))
         end select
      end do
   end subroutine obey

   subroutine solve(integral, count, f_rows, g_rows)
      type(levin_integral), intent(inout) :: integral
      integer, intent(in) :: count, f_rows, g_rows
      type(levin_result), allocatable :: found(:)
      real(real64), allocatable :: poles(:)
      character(:), allocatable :: cause
      integer :: n

      if (command_argument_count() > 0) then
         call exchange(integral, f_rows, g_rows)
         call levin_answers(integral, found)
      else
         call levin_solve(integral, evaluate, found)
      end if
      do n = 1, count
         associate (it => found(min(n, size(found))))
            write (output_unit, "(2i12, 3es26.17e3)") it%status, it%nfev, it%integral, it%error
         end associate
      end do
      call levin_found_poles(integral, poles)
      call levin_cause(integral, cause)
      write (output_unit, "(*(es26.17e3))") poles
      write (output_unit, "(a)") cause
   end subroutine solve

   subroutine exchange(integral, f_rows, g_rows)
      type(levin_integral), intent(inout) :: integral
      integer, intent(in) :: f_rows, g_rows
      real(real64), allocatable :: x(:), y(:)
      complex(real64), allocatable :: f(:, :), g(:, :)
      integer :: want

      call levin_begin(integral)
      do
         call levin_ask(integral, want, x, y)
         if (size(x) == 0) exit
         allocate (f(f_rows, size(x)), g(g_rows, size(x)), source=(0.0_real64, 0.0_real64))
         call evaluate(want, x, y, f, g)
         call levin_tell(integral, f, g)
         deallocate (f, g)
      end do
   end subroutine exchange
end program described
