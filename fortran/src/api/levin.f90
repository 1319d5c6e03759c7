!> The integral of f(x) w(g(x)) from a to b, at a cost that hardly grows with the frequency of the weight w.
!>
!> This is the only module that a caller uses. Every procedure is re-entrant, and none prints or stops.
module levin
   use, intrinsic :: iso_fortran_env, only: real64
   use levin_callback, only: run_task
   use levin_exchange, only: exchange, open_exchange, nodes_waiting, take_nodes, give_values, refuse_exchange, &
      exchange_result
   use levin_integrals, only: levin_integral, levin_function, levin_set, levin_add_term, levin_add_factor, &
      levin_add_equation, levin_solve, levin_begin, levin_ask, levin_tell, levin_answers, levin_found_poles, &
      levin_cause
   use levin_names, only: levin_hankel_1, levin_hankel_2, levin_spherical_j, levin_spherical_y, levin_airy_ai, &
      levin_airy_bi, levin_hermite_function, levin_legendre_p, levin_legendre_q, levin_cauchy, levin_normalized, &
      levin_angle, levin_from, levin_to, levin_points, levin_y_from, levin_y_to, levin_atol, levin_rtol, &
      levin_max_panels, levin_components, levin_curved, levin_regularize, levin_probe, levin_principal_value, &
      levin_keep_plan, levin_want_integrand, levin_want_y_from, levin_want_y_to
   use levin_problem, only: levin_method_auto => method_auto, levin_method_paper => method_paper, &
      levin_method_paper_svd => method_paper_svd
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_diverges_at_a, &
      levin_diverges_at_b, levin_diverges_inside, levin_slow_convergence, levin_phase_lost, levin_invalid_input, &
      levin_outside_domain, levin_out_of_memory
   use levin_task, only: task, request, is_bessel
   use levin_types, only: levin_result, levin_integrand, levin_expi, levin_cos, levin_sin, levin_bessel_j, &
      levin_bessel_y
   implicit none (type, external)
   private
   public :: levin_quad, levin_sweep, levin_start, levin_nodes, levin_values, levin_finish
   public :: levin_result, levin_integrand, levin_fg
   public :: levin_expi, levin_cos, levin_sin, levin_bessel_j, levin_bessel_y
   public :: levin_method_auto, levin_method_paper, levin_method_paper_svd
   public :: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_diverges_at_a, &
      levin_diverges_at_b, levin_diverges_inside, levin_slow_convergence, levin_phase_lost, levin_invalid_input, &
      levin_outside_domain, levin_out_of_memory
   public :: levin_integral, levin_function, levin_set, levin_add_term, levin_add_factor, levin_add_equation, &
      levin_solve, levin_begin, levin_ask, levin_tell, levin_answers, levin_found_poles, levin_cause
   public :: levin_hankel_1, levin_hankel_2, levin_spherical_j, levin_spherical_y, levin_airy_ai, levin_airy_bi, &
      levin_hermite_function, levin_legendre_p, levin_legendre_q, levin_cauchy, levin_normalized, levin_angle, &
      levin_from, levin_to, levin_points, levin_y_from, levin_y_to, levin_atol, levin_rtol, levin_max_panels, &
      levin_components, levin_curved, levin_regularize, levin_probe, levin_principal_value, levin_keep_plan, &
      levin_want_integrand, levin_want_y_from, levin_want_y_to

   !> An integration by reverse communication. It frees itself when it goes out of scope or is started again.
   type, public :: levin_handle
      private
      class(*), allocatable :: hidden  !! an exchange; naming its type would compile the kernel's layout into callers
   end type levin_handle

   abstract interface
      subroutine levin_fg(x, f, g)
         import :: real64
         implicit none (type, external)
         real(real64), intent(in) :: x(:)  !! the nodes
         complex(real64), intent(out) :: f(:)  !! the amplitude at each
         real(real64), intent(out) :: g(:)  !! the weight's argument at each
      end subroutine levin_fg
   end interface

   !> One integral. fg is a procedure like levin_fg, or an extension of levin_integrand.
   interface levin_quad
      module procedure quad_of_object, quad_of_procedure
   end interface levin_quad

   !> The integrals of f(x) w(omega g(x)) for several omega, from shared samples.
   interface levin_sweep
      module procedure sweep_of_object, sweep_of_procedure
   end interface levin_sweep

   type, extends(levin_integrand) :: plain_integrand
      procedure(levin_fg), pointer, nopass :: fg
   contains
      procedure :: evaluate => evaluate_plain
   end type plain_integrand

contains

   recursive function quad_of_object(fg, a, b, weight, order, atol, rtol, points, regularize, method, max_panels) &
      result(outcome)
      class(levin_integrand), intent(in) :: fg  !! evaluates f and g
      real(real64), intent(in) :: a, b  !! in either order; an infinity or huge(a) is an infinite limit
      integer, intent(in), optional :: weight  !! levin_expi unless given
      real(real64), intent(in), optional :: order  !! needed by a Bessel weight, and refused by the others
      real(real64), intent(in), optional :: atol, rtol  !! with neither, the aim is 1e-12 relative or the rounding floor
      real(real64), intent(in), optional :: points(:)  !! where the integrand is singular, jumps or has a narrow feature
      logical, intent(in), optional :: regularize  !! take the Abel value at an oscillating infinite end
      integer, intent(in), optional :: method  !! levin_method_auto unless given
      integer, intent(in), optional :: max_panels  !! the most panels that one integral may use
      type(levin_result) :: outcome
      type(task) :: work
      type(levin_result) :: results(1)

      call fill_request(work%asked, a, b, weight, order, atol, rtol, regularize, method, max_panels)
      call run_task(work, fg, results, points)
      outcome = results(1)
   end function quad_of_object

   recursive function quad_of_procedure(fg, a, b, weight, order, atol, rtol, points, regularize, method, max_panels) &
      result(outcome)
      procedure(levin_fg) :: fg  !! the other arguments are those of quad_of_object
      real(real64), intent(in) :: a, b
      integer, intent(in), optional :: weight
      real(real64), intent(in), optional :: order
      real(real64), intent(in), optional :: atol, rtol
      real(real64), intent(in), optional :: points(:)
      logical, intent(in), optional :: regularize
      integer, intent(in), optional :: method
      integer, intent(in), optional :: max_panels
      type(levin_result) :: outcome
      type(plain_integrand) :: integrand

      integrand%fg => fg
      outcome = quad_of_object(integrand, a, b, weight, order, atol, rtol, points, regularize, method, max_panels)
   end function quad_of_procedure

   recursive function sweep_of_object(fg, a, b, omega, linear, weight, order, atol, rtol, points, regularize, &
      max_panels) result(results)
      class(levin_integrand), intent(in) :: fg  !! the other arguments are those of quad_of_object
      real(real64), intent(in) :: a, b
      real(real64), intent(in) :: omega(:)  !! the factors of g: finite, in any order
      logical, intent(in), optional :: linear  !! g is exactly x, so the phase has no rounding; fg's g is not read
      integer, intent(in), optional :: weight
      real(real64), intent(in), optional :: order
      real(real64), intent(in), optional :: atol, rtol
      real(real64), intent(in), optional :: points(:)
      logical, intent(in), optional :: regularize
      integer, intent(in), optional :: max_panels
      type(levin_result) :: results(size(omega))
      type(task) :: work

      call fill_request(work%asked, a, b, weight, order, atol, rtol, regularize, max_panels=max_panels)
      if (present(linear)) work%asked%linear = linear
      call run_task(work, fg, results, points, omega)
   end function sweep_of_object

   recursive function sweep_of_procedure(fg, a, b, omega, linear, weight, order, atol, rtol, points, regularize, &
      max_panels) result(results)
      procedure(levin_fg) :: fg  !! the other arguments are those of sweep_of_object
      real(real64), intent(in) :: a, b, omega(:)
      logical, intent(in), optional :: linear
      integer, intent(in), optional :: weight
      real(real64), intent(in), optional :: order
      real(real64), intent(in), optional :: atol, rtol
      real(real64), intent(in), optional :: points(:)
      logical, intent(in), optional :: regularize
      integer, intent(in), optional :: max_panels
      type(levin_result) :: results(size(omega))
      type(plain_integrand) :: integrand

      integrand%fg => fg
      results = sweep_of_object(integrand, a, b, omega, linear, weight, order, atol, rtol, points, regularize, &
         max_panels)
   end function sweep_of_procedure

   !> Begins an integration. Bad input shows as no nodes, and in the status from levin_finish.
   subroutine levin_start(handle, a, b, weight, order, atol, rtol, points, regularize, method, max_panels)
      type(levin_handle), intent(out), target :: handle  !! the other arguments are those of quad_of_object
      real(real64), intent(in) :: a, b
      integer, intent(in), optional :: weight
      real(real64), intent(in), optional :: order
      real(real64), intent(in), optional :: atol, rtol
      real(real64), intent(in), optional :: points(:)
      logical, intent(in), optional :: regularize
      integer, intent(in), optional :: method
      integer, intent(in), optional :: max_panels
      type(exchange), pointer :: it
      integer :: status

      allocate (exchange :: handle%hidden)
      it => exchange_in(handle)
      call fill_request(it%work%asked, a, b, weight, order, atol, rtol, regularize, method, max_panels)
      call open_exchange(it, status, points)
   end subroutine levin_start

   subroutine levin_nodes(handle, x)
      type(levin_handle), intent(inout), target :: handle  !! from levin_start
      real(real64), allocatable, intent(out) :: x(:)  !! where f and g are wanted; empty once the integration has ended
      type(exchange), pointer :: it
      integer :: n, status

      it => exchange_in(handle)
      n = 0
      if (associated(it)) n = nodes_waiting(it)
      allocate (x(n))
      if (n > 0) call take_nodes(it, size(x), x, n, status)
   end subroutine levin_nodes

   !> A call out of turn, or with the wrong sizes, ends the integration as levin_invalid_input.
   subroutine levin_values(handle, f, g)
      type(levin_handle), intent(inout), target :: handle  !! from levin_start
      complex(real64), intent(in) :: f(:)  !! at the nodes that levin_nodes last gave
      real(real64), intent(in) :: g(:)  !! likewise
      type(exchange), pointer :: it
      integer :: status

      it => exchange_in(handle)
      if (.not. associated(it)) return
      if (size(f) == size(g)) then
         call give_values(it, size(f), f, g, status)
      else
         call refuse_exchange(it)
      end if
   end subroutine levin_values

   !> Gives the result and frees the handle.
   subroutine levin_finish(handle, outcome)
      type(levin_handle), intent(inout), target :: handle  !! from levin_start
      type(levin_result), intent(out) :: outcome  !! levin_invalid_input if the integration had not ended
      type(exchange), pointer :: it

      it => exchange_in(handle)
      if (.not. associated(it)) return
      outcome = exchange_result(it)
      deallocate (handle%hidden)
   end subroutine levin_finish

   !> Null for a handle that was never started, or is finished.
   function exchange_in(handle) result(it)
      type(levin_handle), intent(inout), target :: handle
      type(exchange), pointer :: it

      it => null()
      if (.not. allocated(handle%hidden)) return
      select type (hidden => handle%hidden)
      type is (exchange)
         it => hidden
      end select
   end function exchange_in

   pure subroutine fill_request(asked, a, b, weight, order, atol, rtol, regularize, method, max_panels)
      type(request), intent(inout) :: asked  !! holds the defaults
      real(real64), intent(in) :: a, b
      integer, intent(in), optional :: weight
      real(real64), intent(in), optional :: order
      real(real64), intent(in), optional :: atol, rtol
      logical, intent(in), optional :: regularize
      integer, intent(in), optional :: method
      integer, intent(in), optional :: max_panels
      integer, parameter :: no_weight = -1  ! the task refuses it

      asked%a = a
      asked%b = b
      if (present(weight)) asked%weight = weight
      if (present(order)) asked%order = order
      if (present(order) .neqv. is_bessel(asked%weight)) asked%weight = no_weight
      if (present(atol)) asked%settings%atol = atol
      if (present(rtol)) asked%settings%rtol = rtol
      if (present(regularize)) asked%settings%regularize = regularize
      if (present(method)) asked%settings%method = method
      if (present(max_panels)) asked%settings%max_panels = max_panels
   end subroutine fill_request

   recursive subroutine evaluate_plain(self, x, f, g)
      class(plain_integrand), intent(in) :: self
      real(real64), intent(in) :: x(:)
      complex(real64), intent(out) :: f(:)
      real(real64), intent(out) :: g(:)

      call self%fg(x, f, g)
   end subroutine evaluate_plain
end module levin
