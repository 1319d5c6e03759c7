! The Fortran 77 entries. They stand outside any module, so that a caller needs none.

!> The integral of f exp(i g), f cos g or f sin g.
recursive subroutine levin_quad(fg, a, b, iwgt, atol, rtol, rpar, ipar, val, err, neval, ier)
   use levin_kinds, only: wp
   use levin_f77_integrand, only: f77_fg, run_f77_task, unpack_result
   use levin_problem, only: options
   use levin_task, only: task, request, is_bessel
   use levin_types, only: levin_result
   implicit none (type, external)
   procedure(f77_fg) :: fg  !! evaluates f and g
   real(wp), intent(in) :: a, b  !! in either order; an infinity or HUGE(A) is an infinite limit
   integer, intent(in) :: iwgt  !! 0 for exp(i g), 1 for cos g, 2 for sin g
   real(wp), intent(in) :: atol, rtol  !! with both 0, the aim is 1e-12 relative or the rounding floor
   real(wp), intent(inout) :: rpar(*)  !! passed to FG
   integer, intent(inout) :: ipar(*)  !! passed to FG
   complex(wp), intent(out) :: val  !! the integral
   real(wp), intent(out) :: err  !! covers its error when IER is 0
   integer, intent(out) :: neval  !! the nodes at which f and g were evaluated
   integer, intent(out) :: ier  !! the status
   type(task) :: work
   type(levin_result) :: results(1)

   work%asked = request(a, b, iwgt, settings=options(atol, rtol))
   if (.not. is_bessel(iwgt)) call run_f77_task(work, fg, rpar, ipar, results)
   call unpack_result(results(1), val, err, neval, ier)
end subroutine levin_quad

!> The integral of f J(g) or f Y(g). The other arguments are those of LEVIN_QUAD.
recursive subroutine levin_bessel(fg, a, b, iwgt, order, atol, rtol, rpar, ipar, val, err, neval, ier)
   use levin_kinds, only: wp
   use levin_f77_integrand, only: f77_fg, run_f77_task, unpack_result
   use levin_problem, only: options
   use levin_task, only: task, request, is_bessel
   use levin_types, only: levin_result
   implicit none (type, external)
   procedure(f77_fg) :: fg
   real(wp), intent(in) :: a, b
   integer, intent(in) :: iwgt  !! 3 for J, 4 for Y
   real(wp), intent(in) :: order  !! any real number up to 1e8 in size
   real(wp), intent(in) :: atol, rtol
   real(wp), intent(inout) :: rpar(*)
   integer, intent(inout) :: ipar(*)
   complex(wp), intent(out) :: val
   real(wp), intent(out) :: err
   integer, intent(out) :: neval, ier
   type(task) :: work
   type(levin_result) :: results(1)

   work%asked = request(a, b, iwgt, order, options(atol, rtol))
   if (is_bessel(iwgt)) call run_f77_task(work, fg, rpar, ipar, results)
   call unpack_result(results(1), val, err, neval, ier)
end subroutine levin_bessel

!> The integrals of f w(omega g) for several omega, from shared samples. The other arguments are those of LEVIN_QUAD.
recursive subroutine levin_sweep(fg, a, b, iwgt, order, nomega, omega, ilin, atol, rtol, rpar, ipar, val, err, &
   istat, neval, ier)
   use levin_kinds, only: wp
   use levin_callback, only: first_failure
   use levin_f77_integrand, only: f77_fg, run_f77_task
   use levin_problem, only: options
   use levin_status, only: levin_invalid_input, levin_out_of_memory
   use levin_task, only: task, request
   use levin_types, only: levin_result
   implicit none (type, external)
   procedure(f77_fg) :: fg
   real(wp), intent(in) :: a, b
   integer, intent(in) :: iwgt  !! 0 to 4
   real(wp), intent(in) :: order  !! read only for a Bessel weight
   integer, intent(in) :: nomega  !! the number of integrals
   real(wp), intent(in) :: omega(nomega)  !! the factors of g: finite, in any order
   integer, intent(in) :: ilin  !! 1 if g is exactly x: the phase then has no rounding, and G is not read; else 0
   real(wp), intent(in) :: atol, rtol
   real(wp), intent(inout) :: rpar(*)
   integer, intent(inout) :: ipar(*)
   complex(wp), intent(out) :: val(nomega)
   real(wp), intent(out) :: err(nomega)
   integer, intent(out) :: istat(nomega)  !! each integral's status
   integer, intent(out) :: neval  !! for all of them together
   integer, intent(out) :: ier  !! the first status that is not 0, or 0
   type(task) :: work
   type(levin_result), allocatable :: results(:)

   neval = 0
   ier = levin_invalid_input
   if (nomega < 0) return
   work%asked = request(a, b, iwgt, order, options(atol, rtol), linear=ilin == 1)
   allocate (results(nomega), stat=ier)
   if (ier /= 0) then
      ier = levin_out_of_memory
      istat = ier
      return
   end if
   if (ilin == 0 .or. ilin == 1) call run_f77_task(work, fg, rpar, ipar, results, omega)
   val = results%integral
   err = results%error
   istat = results%status
   if (nomega > 0) neval = results(1)%nfev
   ier = first_failure(results)
end subroutine levin_sweep

!> Begins an integration by reverse communication. The other arguments are those of LEVIN_SWEEP.
subroutine levin_start(handle, a, b, iwgt, order, atol, rtol, npts, points, ireg, maxpan, ier)
   use levin_kinds, only: wp
   use levin_exchange, only: exchange, new_exchange
   use levin_f77_handle, only: handle_size, handle_of
   use levin_status, only: levin_invalid_input
   implicit none (type, external)
   integer, intent(out) :: handle(handle_size)  !! holds memory until LEVIN_FINISH, unless IER is not 0
   real(wp), intent(in) :: a, b
   integer, intent(in) :: iwgt
   real(wp), intent(in) :: order, atol, rtol
   integer, intent(in) :: npts  !! the number of points
   real(wp), intent(in) :: points(npts)  !! where the integrand is singular, jumps or has a narrow feature
   integer, intent(in) :: ireg  !! 1 takes the Abel value at an oscillating infinite end; else 0
   integer, intent(in) :: maxpan  !! the most panels to use, or 0 for the default
   integer, intent(out) :: ier
   type(exchange), pointer :: it

   handle = 0
   ier = levin_invalid_input
   if (npts < 0) return
   it => new_exchange(a, b, iwgt, order, atol, rtol, points, ireg, maxpan, ier)
   if (associated(it)) handle = handle_of(it)
end subroutine levin_start

!> Gives the next nodes at which f and g are wanted.
subroutine levin_nodes(handle, nmax, x, n, ier)
   use levin_kinds, only: wp
   use levin_exchange, only: exchange, take_nodes
   use levin_f77_handle, only: handle_size, exchange_at
   use levin_status, only: levin_invalid_input
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)  !! from LEVIN_START
   integer, intent(in) :: nmax  !! the size of X, at least 1
   real(wp), intent(inout) :: x(nmax)  !! the nodes, in its first N places
   integer, intent(out) :: n  !! 0 once the integration has ended
   integer, intent(out) :: ier
   type(exchange), pointer :: it

   n = 0
   ier = levin_invalid_input
   it => exchange_at(handle)
   if (associated(it)) call take_nodes(it, nmax, x, n, ier)
end subroutine levin_nodes

!> Takes f and g at the nodes that LEVIN_NODES last gave.
subroutine levin_values(handle, n, f, g, ier)
   use levin_kinds, only: wp
   use levin_exchange, only: exchange, give_values
   use levin_f77_handle, only: handle_size, exchange_at
   use levin_status, only: levin_invalid_input
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)  !! from LEVIN_START
   integer, intent(in) :: n  !! from LEVIN_NODES
   complex(wp), intent(in) :: f(n)  !! the amplitude at each node
   real(wp), intent(in) :: g(n)  !! the weight's argument at each
   integer, intent(out) :: ier
   type(exchange), pointer :: it

   ier = levin_invalid_input
   it => exchange_at(handle)
   if (associated(it)) call give_values(it, n, f, g, ier)
end subroutine levin_values

!> Gives the result and frees the handle. An integration that has not ended is freed too, as invalid input.
subroutine levin_finish(handle, val, err, neval, ier)
   use levin_kinds, only: wp
   use levin_exchange, only: exchange, exchange_result
   use levin_f77_handle, only: handle_size, exchange_at
   use levin_f77_integrand, only: unpack_result
   use levin_types, only: levin_result
   implicit none (type, external)
   integer, intent(inout) :: handle(handle_size)  !! from LEVIN_START; cleared
   complex(wp), intent(out) :: val
   real(wp), intent(out) :: err
   integer, intent(out) :: neval, ier
   type(exchange), pointer :: it
   type(levin_result) :: outcome

   it => exchange_at(handle)
   if (associated(it)) then
      outcome = exchange_result(it)
      deallocate (it)
   end if
   handle = 0
   call unpack_result(outcome, val, err, neval, ier)
end subroutine levin_finish
