!> The special functions behind plain C types. An address is that of a special_function; a sampler is that of a q.
!>
!> Whatever computes does so in the default floating-point modes, and restores the caller's.
module levin_flat_special
   use, intrinsic :: iso_c_binding, only: c_int, c_long_long, c_double, c_double_complex, c_ptr, c_null_ptr, &
                                          c_loc, c_f_pointer
   use levin_environment, only: saved_environment, hold_environment, restore_environment
   use levin_resources, only: has_room
   use levin_status, only: levin_success, levin_out_of_memory
   use levin_special, only: special_function, wave_form, max_order, order_fault, build_special, evaluate_whole, &
                            evaluate_wave, hankel_series, sampled_coefficient, start_sampling, accept_samples, &
                            build_equation, evaluate_polar
   implicit none (type, external)
   private
   public :: special_max_order, special_order_faults, special_new, special_free, special_outline, &
             special_turning_points, special_whole, special_wave, special_hankel_series
   public :: sampler_new, sampler_free, sampler_nodes, sampler_accept, equation_new, equation_polar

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
      type(saved_environment) :: callers

      address = 0
      status = levin_out_of_memory
      if (.not. has_room(0, 0_c_long_long)) return
      allocate (fn)
      call hold_environment(callers)
      call build_special(fn, kind, order, second_order, normalized /= 0, angle /= 0, status)
      call restore_environment(callers)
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
      type(saved_environment) :: callers

      call hold_environment(callers)
      call evaluate_whole(function_at(address), n, z, values, errors)
      call restore_environment(callers)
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
      type(saved_environment) :: callers

      call hold_environment(callers)
      call evaluate_wave(function_at(address), n, z, wave, amplitude, phase, phase_rate)
      call restore_environment(callers)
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

   function sampler_at(sampler) result(q)
      integer(c_long_long), intent(in) :: sampler
      type(sampled_coefficient), pointer :: q

      call c_f_pointer(transfer(sampler, c_null_ptr), q)
   end function sampler_at

   subroutine sampler_new(a, b, x0, sampler, wanted, status) bind(c, name="levin_flat_sampler_new")
      real(c_double), intent(in) :: a, b, x0
      integer(c_long_long), intent(out) :: sampler  !! to be freed whatever the status
      integer(c_int), intent(out) :: wanted  !! the number of nodes to sample
      integer(c_int), intent(out) :: status
      type(sampled_coefficient), pointer :: q
      type(c_ptr) :: location
      type(saved_environment) :: callers

      allocate (q)
      call hold_environment(callers)
      call start_sampling(q, a, b, x0, status)
      call restore_environment(callers)
      wanted = size(q%nodes)
      location = c_loc(q)
      sampler = transfer(location, sampler)
   end subroutine sampler_new

   subroutine sampler_free(sampler) bind(c, name="levin_flat_sampler_free")
      integer(c_long_long), intent(in) :: sampler
      type(sampled_coefficient), pointer :: q

      q => sampler_at(sampler)
      deallocate (q)
   end subroutine sampler_free

   subroutine sampler_nodes(sampler, n, nodes) bind(c, name="levin_flat_sampler_nodes")
      integer(c_long_long), intent(in) :: sampler
      integer(c_int), intent(in) :: n  !! the number wanted
      real(c_double), intent(out) :: nodes(n)
      type(sampled_coefficient), pointer :: q

      q => sampler_at(sampler)
      nodes = q%nodes
   end subroutine sampler_nodes

   subroutine sampler_accept(sampler, n, values, wanted, status, trouble) bind(c, name="levin_flat_sampler_accept")
      integer(c_long_long), intent(in) :: sampler
      integer(c_int), intent(in) :: n
      real(c_double), intent(in) :: values(n)
      integer(c_int), intent(out) :: wanted, status
      real(c_double), intent(out) :: trouble
      type(sampled_coefficient), pointer :: q
      type(saved_environment) :: callers

      q => sampler_at(sampler)
      call hold_environment(callers)
      call accept_samples(q, values, status)
      call restore_environment(callers)
      wanted = size(q%nodes)
      trouble = q%trouble
   end subroutine sampler_accept

   subroutine equation_new(sampler, x0, y0, dy0, address, status, trouble) bind(c, name="levin_flat_equation_new")
      integer(c_long_long), intent(in) :: sampler
      real(c_double), intent(in) :: x0, y0, dy0
      integer(c_long_long), intent(out) :: address  !! 0 on failure
      integer(c_int), intent(out) :: status
      real(c_double), intent(out) :: trouble
      type(sampled_coefficient), pointer :: q
      type(special_function), pointer :: fn
      type(saved_environment) :: callers

      q => sampler_at(sampler)
      allocate (fn)
      call hold_environment(callers)
      call build_equation(fn, q, x0, y0, dy0, status)
      call restore_environment(callers)
      trouble = q%trouble
      call hand_over(fn, status, address)
   end subroutine equation_new

   subroutine equation_polar(address, n, z, amplitude, phase) bind(c, name="levin_flat_equation_polar")
      integer(c_long_long), intent(in) :: address
      integer(c_int), intent(in) :: n
      real(c_double), intent(in) :: z(n)
      real(c_double), intent(out) :: amplitude(n), phase(n)
      type(saved_environment) :: callers

      call hold_environment(callers)
      call evaluate_polar(function_at(address), n, z, amplitude, phase)
      call restore_environment(callers)
   end subroutine equation_polar
end module levin_flat_special
