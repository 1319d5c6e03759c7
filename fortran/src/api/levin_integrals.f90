!> The described integral of the module levin. Compiled programs depend on this module's name, so it may not change.
module levin_integrals
   use, intrinsic :: iso_fortran_env, only: real64
   use levin_dialogue, only: dialogue, functions, take_setting, take_term, take_factor, take_equation, solve_with, &
      begin_dialogue, nodes_left, lend_nodes, take_values, results_due, copy_results, cause_of
   use levin_opaque, only: opaque
   use levin_solver, only: simple_poles
   use levin_types, only: levin_result
   implicit none (type, external)
   private
   public :: levin_set, levin_add_term, levin_add_factor, levin_add_equation, levin_function, levin_solve
   public :: levin_begin, levin_ask, levin_tell, levin_answers, levin_found_poles, levin_cause

   !> It frees itself when it goes out of scope. It may be copied, except between levin_begin and levin_answers.
   type, public :: levin_integral
      private
      class(opaque), allocatable :: hidden  !! a dialogue; its type would compile the kernel's layout into callers
   end type levin_integral

   abstract interface
      subroutine levin_function(want, x, y, f, g)
         import :: real64
         implicit none (type, external)
         integer, intent(in) :: want  !! levin_want_integrand, or which function is wanted in f(1, :)
         real(real64), intent(in) :: x(:), y(:)  !! the nodes; y is 0 unless the integral is double
         complex(real64), intent(inout) :: f(:, :)  !! component of each amplitude in turn, node
         complex(real64), intent(inout) :: g(:, :)  !! number of the g, node
      end subroutine levin_function
   end interface

   interface levin_set
      module procedure set_real, set_reals, set_integer, set_logical
   end interface levin_set

   type, extends(functions) :: plain_functions
      procedure(levin_function), pointer, nopass :: fg
   contains
      procedure :: evaluate
   end type plain_functions

contains

   function dialogue_in(integral) result(it)
      type(levin_integral), intent(inout), target :: integral
      type(dialogue), pointer :: it

      it => null()
      if (.not. allocated(integral%hidden)) allocate (dialogue :: integral%hidden)
      select type (hidden => integral%hidden)
      type is (dialogue)
         it => hidden
      end select
   end function dialogue_in

   subroutine set_reals(integral, key, value)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: key
      real(real64), intent(in) :: value(:)
      call take_setting(dialogue_in(integral), key, value)
   end subroutine set_reals

   subroutine set_real(integral, key, value)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: key
      real(real64), intent(in) :: value
      call set_reals(integral, key, [value])
   end subroutine set_real

   subroutine set_integer(integral, key, value)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: key, value
      call set_real(integral, key, real(value, real64))
   end subroutine set_integer

   subroutine set_logical(integral, key, value)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: key
      logical, intent(in) :: value
      call set_integer(integral, key, merge(1, 0, value))
   end subroutine set_logical

   !> Begins the next term: the coefficient, times that amplitude, times the factors that follow. Both are 1 by default.
   subroutine levin_add_term(integral, amplitude, coefficient)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in), optional :: amplitude
      complex(real64), intent(in), optional :: coefficient
      complex(real64) :: multiple

      multiple = 1
      if (present(coefficient)) multiple = coefficient
      call take_term(dialogue_in(integral), integer_or(1, amplitude), multiple)
   end subroutine levin_add_term

   !> Multiplies the last term by a function of scale times g.
   subroutine levin_add_factor(integral, kind, g, scales, order, mu)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: kind
      integer, intent(in), optional :: g  !! its number; by default 0, for x itself
      real(real64), intent(in), optional :: scales(:)  !! [1] by default; several give several integrals
      real(real64), intent(in), optional :: order, mu  !! 0 by default

      call take_factor(dialogue_in(integral), kind, integer_or(0, g), scales_or_one(scales), real_or_zero(order), &
         real_or_zero(mu))
   end subroutine levin_add_factor

   !> As levin_add_factor, for the solution of y'' + q y = 0 on [a, b] with y(x0) = y0 and y'(x0) = dy0.
   subroutine levin_add_equation(integral, q, a, b, x0, y0, dy0, g, scales)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(in) :: q  !! positive: the `want` by which q will be asked for
      real(real64), intent(in) :: a, b, x0, y0, dy0
      integer, intent(in), optional :: g
      real(real64), intent(in), optional :: scales(:)

      call take_equation(dialogue_in(integral), q, integer_or(0, g), scales_or_one(scales), a, b, x0, y0, dy0)
   end subroutine levin_add_equation

   pure integer function integer_or(default, given)
      integer, intent(in) :: default
      integer, intent(in), optional :: given

      integer_or = default
      if (present(given)) integer_or = given
   end function integer_or

   pure real(real64) function real_or_zero(given)
      real(real64), intent(in), optional :: given

      real_or_zero = 0
      if (present(given)) real_or_zero = given
   end function real_or_zero

   pure function scales_or_one(given) result(scales)
      real(real64), intent(in), optional :: given(:)
      real(real64), allocatable :: scales(:)

      allocate (scales(1), source=1.0_real64)
      if (present(given)) scales = given
   end function scales_or_one

   recursive subroutine levin_solve(integral, fg, results)
      type(levin_integral), intent(inout), target :: integral
      procedure(levin_function) :: fg
      type(levin_result), allocatable, intent(out) :: results(:)  !! as from levin_answers
      type(plain_functions) :: callback

      callback%fg => fg
      call solve_with(dialogue_in(integral), callback)
      call levin_answers(integral, results)
   end subroutine levin_solve

   recursive subroutine evaluate(self, want, x, y, f, g)
      class(plain_functions), intent(in) :: self
      integer, intent(in) :: want
      real(real64), intent(in), contiguous :: x(:), y(:)
      complex(real64), intent(inout), contiguous :: f(:, :), g(:, :)
      call self%fg(want, x, y, f, g)
   end subroutine evaluate

   subroutine levin_begin(integral)
      type(levin_integral), intent(inout), target :: integral
      call begin_dialogue(dialogue_in(integral))
   end subroutine levin_begin

   subroutine levin_ask(integral, want, x, y)
      type(levin_integral), intent(inout), target :: integral
      integer, intent(out) :: want
      real(real64), allocatable, intent(out) :: x(:), y(:)  !! empty at the end
      integer :: n

      n = nodes_left(dialogue_in(integral))
      allocate (x(n), y(n))
      call lend_nodes(dialogue_in(integral), want, x, y, n)
      if (n == 0) x = x(:0)
      if (n == 0) y = x
   end subroutine levin_ask

   subroutine levin_tell(integral, f, g)
      type(levin_integral), intent(inout), target :: integral
      complex(real64), intent(in) :: f(:, :)  !! as for levin_function, at the nodes that levin_ask last gave
      complex(real64), intent(in), optional :: g(:, :)  !! needed if a factor has a g
      complex(real64) :: none(0, size(f, 2))

      if (present(g)) then
         call take_values(dialogue_in(integral), f, g)
      else
         call take_values(dialogue_in(integral), f, none)
      end if
   end subroutine levin_tell

   subroutine levin_answers(integral, results)
      type(levin_integral), intent(inout), target :: integral
      !> The components vary fastest, then the scales, then the ranges. A refused description has one result.
      type(levin_result), allocatable, intent(out) :: results(:)
      integer :: n, status

      n = results_due(dialogue_in(integral))
      allocate (results(n))
      call copy_results(dialogue_in(integral), results, status)
   end subroutine levin_answers

   !> The poles of f that levin_principal_value has found, ascending.
   subroutine levin_found_poles(integral, x)
      type(levin_integral), intent(inout), target :: integral
      real(real64), allocatable, intent(out) :: x(:)
      type(dialogue), pointer :: it

      it => dialogue_in(integral)
      x = simple_poles(it%work)
   end subroutine levin_found_poles

   !> Why the integral as a whole was refused; otherwise empty.
   subroutine levin_cause(integral, cause)
      type(levin_integral), intent(inout), target :: integral
      character(:), allocatable, intent(out) :: cause
      cause = cause_of(dialogue_in(integral))
   end subroutine levin_cause
end module levin_integrals
