!> The special functions behind plain C types. An address is that of a special_function.
module levin_flat_special
   use, intrinsic :: iso_c_binding, only: c_int, c_long_long, c_double, c_double_complex, c_ptr, c_null_ptr, &
                                          c_loc, c_f_pointer
   use levin_status, only: levin_success
   use levin_special, only: special_function, wave_form, max_order, order_fault, build_special, evaluate_whole, &
                            evaluate_wave, hankel_series
   implicit none (type, external)
   private
   public :: special_max_order, special_order_faults, special_new, special_free, special_outline, &
             special_turning_points, special_whole, special_wave, special_hankel_series

contains

   function function_at(address) result(fn)
      integer(c_long_long), intent(in) :: address
      type(special_function), pointer :: fn

      call c_f_pointer(transfer(address, c_null_ptr), fn)
   end function function_at

   subroutine special_max_order(limit) bind(c, name="levin_flat_special_max_order")
      real(c_double), intent(out) :: limit

      limit = max_order
   end subroutine special_max_order

   subroutine special_order_faults(kind, n, order, second_order, normalized, faults) &
      bind(c, name="levin_flat_special_order_faults")
      integer(c_int), intent(in) :: kind, n, normalized
      real(c_double), intent(in) :: order(n), second_order(n)
      integer(c_int), intent(out) :: faults(n)

      faults = order_fault(kind, order, second_order, normalized /= 0)
   end subroutine special_order_faults

   subroutine special_new(kind, order, second_order, normalized, angle, address, status) &
      bind(c, name="levin_flat_special_new")
      integer(c_int), intent(in) :: kind, normalized, angle
      real(c_double), intent(in) :: order, second_order
      integer(c_long_long), intent(out) :: address  !! 0 on failure
      integer(c_int), intent(out) :: status
      type(special_function), pointer :: fn

      allocate (fn)
      call build_special(fn, kind, order, second_order, normalized /= 0, angle /= 0, status)
      call hand_over(fn, status, address)
   end subroutine special_new

   subroutine hand_over(fn, status, address)
      type(special_function), pointer, intent(inout) :: fn
      integer(c_int), intent(in) :: status
      integer(c_long_long), intent(out) :: address
      type(c_ptr) :: location

      address = 0
      if (status == levin_success) then
         location = c_loc(fn)
         address = transfer(location, address)
      else
         deallocate (fn)
      end if
   end subroutine hand_over

   subroutine special_free(address) bind(c, name="levin_flat_special_free")
      integer(c_long_long), intent(in) :: address
      type(special_function), pointer :: fn

      fn => function_at(address)
      deallocate (fn)
   end subroutine special_free

   subroutine special_outline(address, is_real, lower, upper, bound, turning_count) &
      bind(c, name="levin_flat_special_outline")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(out) :: is_real, turning_count
      real(c_double), intent(out) :: lower, upper, bound
      type(special_function), pointer :: fn

      fn => function_at(address)
      is_real = merge(1, 0, fn%is_real)
      lower = fn%lower
      upper = fn%upper
      bound = fn%bound
      turning_count = size(fn%turning_points)
   end subroutine special_outline

   subroutine special_turning_points(address, n, points, widths) bind(c, name="levin_flat_special_turning_points")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(in) :: n  !! the count that special_outline gave
      real(c_double), intent(out) :: points(n), widths(n)
      type(special_function), pointer :: fn

      fn => function_at(address)
      points = fn%turning_points
      widths = fn%turning_widths
   end subroutine special_turning_points

   subroutine special_whole(address, n, z, values, errors) bind(c, name="levin_flat_special_whole")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(in) :: n
      real(c_double), intent(in) :: z(n)
      complex(c_double_complex), intent(out) :: values(n)
      real(c_double), intent(out) :: errors(n)

      call evaluate_whole(function_at(address), n, z, values, errors)
   end subroutine special_whole

   subroutine special_wave(address, n, z, available, origin, slope, plus, minus, phase_error, amplitude_error, &
                           amplitude, phase, phase_rate) bind(c, name="levin_flat_special_wave")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(in) :: n
      real(c_double), intent(in) :: z(n)
      integer(c_int), intent(out) :: available, origin
      real(c_double), intent(out) :: slope, phase_error, amplitude_error
      complex(c_double_complex), intent(out) :: plus, minus
      real(c_double), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      type(wave_form) :: wave

      call evaluate_wave(function_at(address), n, z, wave, amplitude, phase, phase_rate)
      available = merge(1, 0, wave%available)
      origin = wave%origin
      slope = wave%slope
      plus = wave%plus
      minus = wave%minus
      phase_error = wave%phase_error
      amplitude_error = wave%amplitude_error
   end subroutine special_wave

   subroutine special_hankel_series(address, available, start, power, coefficients) &
      bind(c, name="levin_flat_special_hankel_series")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(out) :: available
      real(c_double), intent(out) :: start, power
      complex(c_double_complex), intent(out) :: coefficients(16, 2)
      logical :: has_series

      call hankel_series(function_at(address), has_series, start, power, coefficients)
      available = merge(1, 0, has_series)
   end subroutine special_hankel_series
end module levin_flat_special
