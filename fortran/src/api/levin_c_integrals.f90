!> The C entries for a described integral, which levin.h describes. A null pointer arrives as an absent argument.
module levin_c_integrals
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_double_complex, c_char, c_ptr, c_funptr, c_null_ptr, &
      c_null_char, c_associated, c_loc, c_f_procpointer
   use levin_dialogue, only: dialogue, functions, is_found, take_setting, take_term, take_factor, take_equation, &
      is_busy, refuse_list, refuse_turn, solve_with, begin_dialogue, lend_nodes, take_flat_values, copy_results, &
      cause_of, no_integral
   use levin_solver, only: simple_poles
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   use levin_types, only: levin_result
   implicit none (type, external)
   private
   public :: c_new, c_free, c_set, c_set_array, c_add_term, c_add_factor, c_add_equation, c_solve, c_begin, c_ask
   public :: c_tell, c_answers, c_found_poles, c_cause

   abstract interface
      subroutine c_function(want, n, x, y, f, g, data) bind(c)
         import :: c_int, c_double, c_double_complex, c_ptr
         implicit none (type, external)
         integer(c_int), value, intent(in) :: want, n
         real(c_double), intent(in) :: x(n), y(n)
         ! allow(assumed-size)
         complex(c_double_complex), intent(inout) :: f(*), g(*)
         type(c_ptr), value, intent(in) :: data
      end subroutine c_function
   end interface

   type, extends(functions) :: c_functions
      type(c_funptr) :: fg
      type(c_ptr) :: data
   contains
      procedure :: evaluate
   end type c_functions

contains

   integer(c_int) function c_new(integral) result(status) bind(c, name="levin_new")
      type(c_ptr), intent(out), optional :: integral
      type(dialogue), pointer :: it

      status = levin_invalid_input
      if (.not. present(integral)) return
      integral = c_null_ptr
      allocate (it, stat=status)
      if (status /= 0) status = levin_out_of_memory
      if (status == levin_success) integral = c_loc(it)
   end function c_new

   integer(c_int) function c_free(integral) result(status) bind(c, name="levin_free")
      type(c_ptr), intent(inout), optional :: integral
      type(dialogue), pointer :: it

      status = levin_invalid_input
      if (.not. present(integral)) return
      if (.not. is_found(integral, it, status)) return
      if (is_busy(it)) status = levin_invalid_input
      if (status /= levin_success) return
      deallocate (it)
      integral = c_null_ptr
   end function c_free

   integer(c_int) function c_set(integral, key, value) result(status) bind(c, name="levin_set")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: key
      real(c_double), value, intent(in) :: value
      status = c_set_array(integral, key, 1, [value])
   end function c_set

   integer(c_int) function c_set_array(integral, key, n, values) result(status) bind(c, name="levin_set_array")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: key, n
      real(c_double), intent(in), optional :: values(n)
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      if (n == 0) then
         call take_setting(it, key, [real(c_double) ::])
      else if (n > 0 .and. present(values)) then
         call take_setting(it, key, values)
      else
         call refuse_list(it)
      end if
      status = it%refusal
   end function c_set_array

   integer(c_int) function c_add_term(integral, amplitude, re, im) result(status) bind(c, name="levin_add_term")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: amplitude
      real(c_double), value, intent(in) :: re, im
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      call take_term(it, amplitude, cmplx(re, im, c_double))
      status = it%refusal
   end function c_add_term

   integer(c_int) function c_add_factor(integral, kind, g, n, scales, order, mu) result(status) &
      bind(c, name="levin_add_factor")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: kind, g, n
      real(c_double), intent(in), optional :: scales(n)
      real(c_double), value, intent(in) :: order, mu
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      if (present(scales)) call take_factor(it, kind, g, scales, order, mu)
      if (.not. present(scales)) call refuse_list(it)
      status = it%refusal
   end function c_add_factor

   integer(c_int) function c_add_equation(integral, q, g, n, scales, a, b, x0, y0, dy0) result(status) &
      bind(c, name="levin_add_equation")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: q, g, n
      real(c_double), intent(in), optional :: scales(n)
      real(c_double), value, intent(in) :: a, b, x0, y0, dy0
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      if (present(scales)) call take_equation(it, q, g, scales, a, b, x0, y0, dy0)
      if (.not. present(scales)) call refuse_list(it)
      status = it%refusal
   end function c_add_equation

   recursive integer(c_int) function c_solve(integral, fg, data, n, results) result(status) bind(c, name="levin_solve")
      type(c_ptr), value, intent(in) :: integral, data
      type(c_funptr), value, intent(in) :: fg
      integer(c_int), value, intent(in) :: n
      type(levin_result), intent(out), optional :: results(n)
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      if (c_associated(fg)) call solve_with(it, c_functions(fg, data))
      if (.not. c_associated(fg)) call refuse_turn(it, "the function is a null pointer")
      status = c_answers(integral, n, results)
   end function c_solve

   recursive subroutine evaluate(self, want, x, y, f, g)
      class(c_functions), intent(in) :: self
      integer, intent(in) :: want
      real(c_double), intent(in), contiguous :: x(:), y(:)
      complex(c_double_complex), intent(inout), contiguous :: f(:, :), g(:, :)
      procedure(c_function), pointer :: fg

      call c_f_procpointer(self%fg, fg)
      call fg(want, size(x), x, y, f, g, self%data)
   end subroutine evaluate

   integer(c_int) function c_begin(integral) result(status) bind(c, name="levin_begin")
      type(c_ptr), value, intent(in) :: integral
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      call begin_dialogue(it)
      status = it%work%status
   end function c_begin

   integer(c_int) function c_ask(integral, capacity, want, x, y, n) result(status) bind(c, name="levin_ask")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: capacity
      integer(c_int), intent(out), optional :: want, n
      real(c_double), intent(inout), optional :: x(capacity), y(capacity)
      type(dialogue), pointer :: it

      if (present(n)) n = 0
      if (.not. is_found(integral, it, status)) return
      if (present(want) .and. present(x) .and. present(y) .and. present(n)) then
         call lend_nodes(it, want, x, y, n)
      else
         call refuse_turn(it, "levin_ask was given a null pointer")
      end if
      status = it%work%status
   end function c_ask

   integer(c_int) function c_tell(integral, n, f, g) result(status) bind(c, name="levin_tell")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: n
      ! allow(assumed-size)
      complex(c_double_complex), intent(in), optional :: f(*), g(*)
      type(dialogue), pointer :: it

      if (.not. is_found(integral, it, status)) return
      call take_flat_values(it, n, f, g)
      status = it%work%status
   end function c_tell

   integer(c_int) function c_answers(integral, n, results) result(status) bind(c, name="levin_answers")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: n
      type(levin_result), intent(out), optional :: results(n)
      type(dialogue), pointer :: it

      status = levin_invalid_input
      if (.not. present(results)) return
      if (is_found(integral, it, status)) call copy_results(it, results, status)
   end function c_answers

   integer(c_int) function c_found_poles(integral, capacity, x, n) result(status) bind(c, name="levin_found_poles")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: capacity
      real(c_double), intent(inout), optional :: x(capacity)
      integer(c_int), intent(out), optional :: n
      type(dialogue), pointer :: it
      real(c_double), allocatable :: poles(:)

      status = levin_invalid_input
      if (.not. present(n)) return
      n = 0
      if (.not. is_found(integral, it, status)) return
      poles = simple_poles(it%work)
      n = size(poles)
      if (present(x)) x(:min(n, capacity)) = poles(:min(n, capacity))
      status = it%work%status
   end function c_found_poles

   integer(c_int) function c_cause(integral, capacity, text) result(status) bind(c, name="levin_cause")
      type(c_ptr), value, intent(in) :: integral
      integer(c_int), value, intent(in) :: capacity
      character(kind=c_char), intent(inout), optional :: text(capacity)
      type(dialogue), pointer :: it
      character(:), allocatable :: cause
      integer :: i

      cause = no_integral
      if (is_found(integral, it, status)) then
         cause = cause_of(it)
         status = it%work%status
      end if
      if (capacity < 1 .or. .not. present(text)) return
      cause = cause(:min(len(cause), capacity - 1))//c_null_char
      text(:len(cause)) = [(cause(i:i), i=1, len(cause))]
   end function c_cause
end module levin_c_integrals
