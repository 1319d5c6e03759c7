!> Runs a(k) y(k + 1) = b(k) y(k) - c(k) y(k - 1) in quadruple precision, for make_high_orders.py.
!> It reads the number of steps, then a, b and c, each linear in k, then y(-1) and y(0).
!> It writes the last two values, and the power of two that multiplies them.
program three_term_recurrence
   use, intrinsic :: iso_fortran_env, only: real128, int64, input_unit, output_unit
   implicit none (type, external)
   !> No step grows by 1e30, so rescaling this often keeps within the range of 1e4932.
   integer, parameter :: rescale_period = 64
   real(real128) :: a(0:1), b(0:1), c(0:1), y(2)
   integer(int64) :: power
   integer :: steps, k, shift

   read (input_unit, *) steps, a, b, c, y
   power = 0
   do k = 0, steps - 1
      y = [y(2), ((b(0) + b(1)*k)*y(2) - (c(0) + c(1)*k)*y(1))/(a(0) + a(1)*k)]
      if (mod(k, rescale_period) /= 0) cycle
      shift = exponent(maxval(abs(y)))
      y = scale(y, -shift)
      power = power + shift
   end do
   write (output_unit, "(2es50.36e4, 1x, i0)") y, power
end program three_term_recurrence
