!> The C entries, which levin.h describes. A null pointer arrives as an absent argument.
module levin_c
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_double_complex, c_ptr, c_funptr, c_null_ptr, &
      c_associated, c_loc, c_f_pointer, c_f_procpointer
   use levin_callback, only: run_task, first_failure
   use levin_exchange, only: exchange, new_exchange, take_nodes, give_values, refuse_exchange, exchange_result
   use levin_problem, only: options
   use levin_status, only: levin_success, levin_invalid_input
   use levin_task, only: task, request, is_bessel
   use levin_types, only: levin_integrand, levin_result
   implicit none (type, external)
   private
   public :: c_quad, c_bessel, c_sweep, c_start, c_nodes, c_values, c_finish

   abstract interface
      subroutine c_fg(n, x, f, g, data) bind(c)
         import :: c_int, c_double, c_double_complex, c_ptr
         implicit none (type, external)
         integer(c_int), value, intent(in) :: n
         real(c_double), intent(in) :: x(n)
         complex(c_double_complex), intent(out) :: f(n)
         real(c_double), intent(out) :: g(n)
         type(c_ptr), value, intent(in) :: data
      end subroutine c_fg
   end interface

   type, extends(levin_integrand) :: c_integrand
      type(c_funptr) :: fg
      type(c_ptr) :: data
   contains
      procedure :: evaluate
   end type c_integrand

contains

   recursive integer(c_int) function c_quad(fg, data, a, b, weight, atol, rtol, results) result(status) &
      bind(c, name="levin_quad")
      type(c_funptr), value, intent(in) :: fg
      type(c_ptr), value, intent(in) :: data
      real(c_double), value, intent(in) :: a, b, atol, rtol
      integer(c_int), value, intent(in) :: weight
      type(levin_result), intent(out), optional :: results(1)
      type(task) :: work

      work%asked = request(a, b, weight, settings=options(atol, rtol))
      status = levin_invalid_input
      if (present(results)) status = run_if(.not. is_bessel(weight), work, c_integrand(fg, data), results)
   end function c_quad

   recursive integer(c_int) function c_bessel(fg, data, a, b, weight, order, atol, rtol, results) result(status) &
      bind(c, name="levin_bessel")
      type(c_funptr), value, intent(in) :: fg
      type(c_ptr), value, intent(in) :: data
      real(c_double), value, intent(in) :: a, b, order, atol, rtol
      integer(c_int), value, intent(in) :: weight
      type(levin_result), intent(out), optional :: results(1)
      type(task) :: work

      work%asked = request(a, b, weight, order, options(atol, rtol))
      status = levin_invalid_input
      if (present(results)) status = run_if(is_bessel(weight), work, c_integrand(fg, data), results)
   end function c_bessel

   recursive integer(c_int) function c_sweep(fg, data, a, b, weight, order, n, omega, linear, atol, rtol, results) &
      result(status) bind(c, name="levin_sweep")
      type(c_funptr), value, intent(in) :: fg
      type(c_ptr), value, intent(in) :: data
      real(c_double), value, intent(in) :: a, b, order, atol, rtol
      integer(c_int), value, intent(in) :: weight, n, linear
      real(c_double), intent(in), optional :: omega(n)
      type(levin_result), intent(out), optional :: results(n)
      type(task) :: work

      status = merge(levin_success, levin_invalid_input, n == 0)
      if (n <= 0 .or. .not. present(results)) return
      work%asked = request(a, b, weight, order, options(atol, rtol), linear=linear == 1)
      status = run_if(present(omega) .and. (linear == 0 .or. linear == 1), work, c_integrand(fg, data), results, omega)
   end function c_sweep

   recursive integer function run_if(is_valid, work, integrand, results, scales) result(status)
      logical, intent(in) :: is_valid  !! if not, the results read as invalid input
      type(task), intent(inout) :: work
      type(c_integrand), intent(in) :: integrand
      type(levin_result), intent(out) :: results(:)
      real(c_double), intent(in), optional :: scales(:)

      if (is_valid .and. c_associated(integrand%fg)) call run_task(work, integrand, results, scales=scales)
      status = first_failure(results)
   end function run_if

   recursive subroutine evaluate(self, x, f, g)
      class(c_integrand), intent(in) :: self
      real(c_double), intent(in) :: x(:)
      complex(c_double_complex), intent(out) :: f(:)
      real(c_double), intent(out) :: g(:)
      procedure(c_fg), pointer :: fg

      call c_f_procpointer(self%fg, fg)
      call fg(size(x), x, f, g, self%data)
   end subroutine evaluate

   integer(c_int) function c_start(handle, a, b, weight, order, atol, rtol, n, points, regularize, max_panels) &
      result(status) bind(c, name="levin_start")
      type(c_ptr), intent(out), optional :: handle
      real(c_double), value, intent(in) :: a, b, order, atol, rtol
      integer(c_int), value, intent(in) :: weight, n, regularize, max_panels
      real(c_double), intent(in), optional :: points(n)
      real(c_double) :: none(0)
      type(exchange), pointer :: it

      status = levin_invalid_input
      if (.not. present(handle)) return
      handle = c_null_ptr
      it => null()
      if (n == 0) then
         it => new_exchange(a, b, weight, order, atol, rtol, none, regularize, max_panels, status)
      else if (n > 0 .and. present(points)) then
         it => new_exchange(a, b, weight, order, atol, rtol, points, regularize, max_panels, status)
      end if
      if (associated(it)) handle = c_loc(it)
   end function c_start

   integer(c_int) function c_nodes(handle, capacity, x, n) result(status) bind(c, name="levin_nodes")
      type(c_ptr), value, intent(in) :: handle
      integer(c_int), value, intent(in) :: capacity
      real(c_double), intent(inout), optional :: x(capacity)
      integer(c_int), intent(out), optional :: n
      type(exchange), pointer :: it

      status = levin_invalid_input
      if (present(n)) n = 0
      if (.not. c_associated(handle)) return
      call c_f_pointer(handle, it)
      if (present(x) .and. present(n)) then
         call take_nodes(it, capacity, x, n, status)
      else
         call refuse_exchange(it)
      end if
   end function c_nodes

   integer(c_int) function c_values(handle, n, f, g) result(status) bind(c, name="levin_values")
      type(c_ptr), value, intent(in) :: handle
      integer(c_int), value, intent(in) :: n
      complex(c_double_complex), intent(in), optional :: f(n)
      real(c_double), intent(in), optional :: g(n)
      type(exchange), pointer :: it

      status = levin_invalid_input
      if (.not. c_associated(handle)) return
      call c_f_pointer(handle, it)
      if (present(f) .and. present(g)) then
         call give_values(it, n, f, g, status)
      else
         call refuse_exchange(it)
      end if
   end function c_values

   integer(c_int) function c_finish(handle, outcome) result(status) bind(c, name="levin_finish")
      type(c_ptr), intent(inout), optional :: handle
      type(levin_result), intent(out), optional :: outcome
      type(exchange), pointer :: it

      status = levin_invalid_input
      if (.not. present(handle)) return
      if (.not. c_associated(handle)) return
      call c_f_pointer(handle, it)
      if (present(outcome)) then
         outcome = exchange_result(it)
         status = outcome%status
      end if
      deallocate (it)
      handle = c_null_ptr
   end function c_finish
end module levin_c
