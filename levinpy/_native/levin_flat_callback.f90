!> Calls a compiled function of one x, in any of SciPy's four signatures, at each node of a batch.
module levin_flat_callback
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double, c_ptr, c_funptr, c_null_ptr, c_null_funptr, &
      c_f_procpointer
   implicit none (type, external)
   private
   public :: call_compiled

   !> The loop returns this often, so that Python can notice Ctrl-C.
   integer, parameter :: pauses_per_second = 20
   !> Reading the clock costs as much as a cheap function, so it is done after 1, 2, 4, ... calls, and then this often.
   integer, parameter :: calls_per_reading = 32

   abstract interface
      real(c_double) function of_x(x) bind(c)
         import :: c_double
         implicit none (type, external)
         real(c_double), value :: x
      end function of_x

      real(c_double) function of_x_and_data(x, user_data) bind(c)
         import :: c_double, c_ptr
         implicit none (type, external)
         real(c_double), value :: x
         type(c_ptr), value :: user_data
      end function of_x_and_data

      real(c_double) function of_row(width, row) bind(c)
         import :: c_double, c_int
         implicit none (type, external)
         integer(c_int), value :: width
         real(c_double), intent(inout) :: row(width)
      end function of_row

      real(c_double) function of_row_and_data(width, row, user_data) bind(c)
         import :: c_double, c_int, c_ptr
         implicit none (type, external)
         integer(c_int), value :: width
         real(c_double), intent(inout) :: row(width)
         type(c_ptr), value :: user_data
      end function of_row_and_data
   end interface

contains

   subroutine call_compiled(function_address, takes_row, takes_data, data_address, width, first, last, rows, values, &
      done) bind(c, name="levin_flat_call_compiled")
      integer(c_int64_t), intent(in) :: function_address, data_address
      integer(c_int), intent(in) :: takes_row, takes_data, width, first, last
      real(c_double), intent(inout) :: rows(width, last)  !! x and the args at each node; the function may write to them
      real(c_double), intent(inout) :: values(last)
      integer(c_int), intent(out) :: done  !! the last node that has its value
      integer(c_int64_t) :: began, now, ticks_per_second
      integer :: stride, node

      call system_clock(began, ticks_per_second)
      done = first - 1
      stride = 1
      do while (done < last)
         do node = done + 1, min(done + stride, last)
            values(node) = value_at(transfer(function_address, c_null_funptr), takes_row /= 0, takes_data /= 0, &
               transfer(data_address, c_null_ptr), width, rows(:, node))
         end do
         done = min(done + stride, last)
         stride = min(2*stride, calls_per_reading)
         call system_clock(now)
         if (now - began > ticks_per_second/pauses_per_second) return
      end do
   end subroutine call_compiled

   real(c_double) function value_at(address, takes_row, takes_data, user_data, width, row) result(y)
      type(c_funptr), intent(in) :: address
      logical, intent(in) :: takes_row, takes_data
      type(c_ptr), intent(in) :: user_data
      integer(c_int), intent(in) :: width
      real(c_double), intent(inout) :: row(width)
      procedure(of_x), pointer :: plain
      procedure(of_x_and_data), pointer :: with_data
      procedure(of_row), pointer :: with_row
      procedure(of_row_and_data), pointer :: with_both

      if (takes_row .and. takes_data) then
         call c_f_procpointer(address, with_both)
         y = with_both(width, row, user_data)
      else if (takes_row) then
         call c_f_procpointer(address, with_row)
         y = with_row(width, row)
      else if (takes_data) then
         call c_f_procpointer(address, with_data)
         y = with_data(row(1), user_data)
      else
         call c_f_procpointer(address, plain)
         y = plain(row(1))
      end if
   end function value_at
end module levin_flat_callback
