! The Fortran 77 entries for a described integral. They stand outside any module, so that a caller needs none.
! Each does what levin.h says of its name, and puts the status in IER.

subroutine levin_new(handle, ier)
   use levin_dialogue, only: dialogue
   use levin_f77_handle, only: handle_size, handle_of_dialogue
   use levin_status, only: levin_success, levin_out_of_memory
   implicit none (type, external)
   integer, intent(out) :: handle(handle_size), ier
   type(dialogue), pointer :: it

   handle = 0
   allocate (it, stat=ier)
   if (ier /= 0) ier = levin_out_of_memory
   if (ier == levin_success) handle = handle_of_dialogue(it)
end subroutine levin_new

subroutine levin_free(handle, ier)
   use levin_dialogue, only: dialogue
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(inout) :: handle(handle_size)
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   deallocate (it)
   handle = 0
end subroutine levin_free

subroutine levin_set(handle, key, value, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_setting
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: key
   real(wp), intent(in) :: value
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call take_setting(it, key, [value])
   ier = it%refusal
end subroutine levin_set

subroutine levin_set_array(handle, key, n, values, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_setting, refuse_list
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: key, n
   real(wp), intent(in) :: values(n)
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   if (n < 0) call refuse_list(it)
   call take_setting(it, key, values)
   ier = it%refusal
end subroutine levin_set_array

subroutine levin_add_term(handle, iamp, re, im, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_term
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: iamp
   real(wp), intent(in) :: re, im
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call take_term(it, iamp, cmplx(re, im, wp))
   ier = it%refusal
end subroutine levin_add_term

subroutine levin_add_factor(handle, kind, ig, n, scales, order, mu, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_factor
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: kind, ig, n
   real(wp), intent(in) :: scales(n), order, mu
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call take_factor(it, kind, ig, scales, order, mu)
   ier = it%refusal
end subroutine levin_add_factor

subroutine levin_add_equation(handle, iq, ig, n, scales, a, b, x0, y0, dy0, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_equation
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: iq, ig, n
   real(wp), intent(in) :: scales(n), a, b, x0, y0, dy0
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call take_equation(it, iq, ig, scales, a, b, x0, y0, dy0)
   ier = it%refusal
end subroutine levin_add_equation

subroutine levin_begin(handle, ier)
   use levin_dialogue, only: dialogue, begin_dialogue
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call begin_dialogue(it)
   ier = it%work%status
end subroutine levin_begin

subroutine levin_ask(handle, nmax, iwant, x, y, n, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, lend_nodes
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: nmax
   real(wp), intent(inout) :: x(nmax), y(nmax)
   integer, intent(out) :: iwant, n, ier
   type(dialogue), pointer :: it

   iwant = 0
   n = 0
   if (.not. has_dialogue(handle, it, ier)) return
   call lend_nodes(it, iwant, x, y, n)
   ier = it%work%status
end subroutine levin_ask

subroutine levin_tell(handle, n, f, g, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue, take_flat_values
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: n
   complex(wp), intent(in) :: f(*), g(*)
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   if (.not. has_dialogue(handle, it, ier)) return
   call take_flat_values(it, n, f, g)
   ier = it%work%status
end subroutine levin_tell

subroutine levin_answers(handle, n, val, err, istat, neval, ier)
   use levin_kinds, only: wp, infinity
   use levin_dialogue, only: dialogue, copy_results
   use levin_f77_handle, only: handle_size, has_dialogue
   use levin_status, only: levin_invalid_input, levin_out_of_memory
   use levin_types, only: levin_result
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: n
   complex(wp), intent(out) :: val(n)
   real(wp), intent(out) :: err(n)
   integer, intent(out) :: istat(n), neval, ier
   type(levin_result), allocatable :: results(:)
   type(dialogue), pointer :: it

   val = 0
   err = infinity
   istat = levin_invalid_input
   neval = 0
   if (.not. has_dialogue(handle, it, ier)) return
   allocate (results(n), stat=ier)
   if (ier /= 0) then
      ier = levin_out_of_memory
      istat = ier
      return
   end if
   call copy_results(it, results, ier)
   val = results%integral
   err = results%error
   istat = results%status
   if (n > 0) neval = results(1)%nfev
end subroutine levin_answers

subroutine levin_found_poles(handle, nmax, x, n, ier)
   use levin_kinds, only: wp
   use levin_dialogue, only: dialogue
   use levin_f77_handle, only: handle_size, has_dialogue
   use levin_solver, only: simple_poles
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: nmax
   real(wp), intent(inout) :: x(nmax)
   integer, intent(out) :: n, ier
   type(dialogue), pointer :: it

   n = 0
   if (.not. has_dialogue(handle, it, ier)) return
   associate (poles => simple_poles(it%work))
      n = size(poles)
      x(:min(n, nmax)) = poles(:min(n, nmax))
   end associate
   ier = it%work%status
end subroutine levin_found_poles

subroutine levin_cause(handle, text, ier)
   use levin_dialogue, only: dialogue, cause_of, no_integral
   use levin_f77_handle, only: handle_size, has_dialogue
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   ! allow(assumed-size-character-intent)
   character(*), intent(out) :: text
   integer, intent(out) :: ier
   type(dialogue), pointer :: it

   text = no_integral
   if (.not. has_dialogue(handle, it, ier)) return
   text = cause_of(it)
   ier = it%work%status
end subroutine levin_cause
