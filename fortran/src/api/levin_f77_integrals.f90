! The Fortran 77 entries for a described integral. They stand outside any module, so that a caller needs none.
! Each is the C entry of its name, which levin.h describes, with the status in IER.

subroutine levin_new(handle, ier)
   use, intrinsic :: iso_c_binding, only: c_ptr
   use levin_c_integrals, only: c_new
   use levin_f77_handle, only: handle_size, handle_of_integral
   implicit none (type, external)
   integer, intent(out) :: handle(handle_size)
   integer, intent(out) :: ier
   type(c_ptr) :: integral

   ier = c_new(integral)
   handle = handle_of_integral(integral)
end subroutine levin_new

subroutine levin_free(handle, ier)
   use, intrinsic :: iso_c_binding, only: c_ptr
   use levin_c_integrals, only: c_free
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(inout) :: handle(handle_size)
   integer, intent(out) :: ier
   type(c_ptr) :: integral

   integral = integral_at(handle)
   ier = c_free(integral)
   handle = 0
end subroutine levin_free

subroutine levin_set(handle, key, value, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_set
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: key
   real(wp), intent(in) :: value
   integer, intent(out) :: ier

   ier = c_set(integral_at(handle), key, value)
end subroutine levin_set

subroutine levin_set_array(handle, key, n, values, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_set_array
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: key, n
   real(wp), intent(in) :: values(n)
   integer, intent(out) :: ier

   ier = c_set_array(integral_at(handle), key, n, values)
end subroutine levin_set_array

subroutine levin_add_term(handle, iamp, re, im, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_add_term
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: iamp
   real(wp), intent(in) :: re, im
   integer, intent(out) :: ier

   ier = c_add_term(integral_at(handle), iamp, re, im)
end subroutine levin_add_term

subroutine levin_add_factor(handle, kind, ig, n, scales, order, mu, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_add_factor
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: kind, ig, n
   real(wp), intent(in) :: scales(n), order, mu
   integer, intent(out) :: ier

   ier = c_add_factor(integral_at(handle), kind, ig, n, scales, order, mu)
end subroutine levin_add_factor

subroutine levin_add_equation(handle, iq, ig, n, scales, a, b, x0, y0, dy0, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_add_equation
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: iq, ig, n
   real(wp), intent(in) :: scales(n), a, b, x0, y0, dy0
   integer, intent(out) :: ier

   ier = c_add_equation(integral_at(handle), iq, ig, n, scales, a, b, x0, y0, dy0)
end subroutine levin_add_equation

subroutine levin_begin(handle, ier)
   use levin_c_integrals, only: c_begin
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(out) :: ier

   ier = c_begin(integral_at(handle))
end subroutine levin_begin

subroutine levin_ask(handle, nmax, iwant, x, y, n, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_ask
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: nmax
   real(wp), intent(inout) :: x(nmax), y(nmax)
   integer, intent(out) :: iwant, n, ier

   ier = c_ask(integral_at(handle), nmax, iwant, x, y, n)
end subroutine levin_ask

subroutine levin_tell(handle, n, f, g, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_tell
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: n
   complex(wp), intent(in) :: f(*), g(*)
   integer, intent(out) :: ier

   ier = c_tell(integral_at(handle), n, f, g)
end subroutine levin_tell

subroutine levin_answers(handle, n, val, err, istat, neval, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_answers
   use levin_f77_handle, only: handle_size, integral_at
   use levin_status, only: levin_out_of_memory
   use levin_types, only: levin_result
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: n
   complex(wp), intent(out) :: val(n)
   real(wp), intent(out) :: err(n)
   integer, intent(out) :: istat(n), neval, ier
   type(levin_result), allocatable :: results(:)

   neval = 0
   allocate (results(n), stat=ier)
   if (ier /= 0) then
      ier = levin_out_of_memory
      istat = ier
      return
   end if
   ier = c_answers(integral_at(handle), n, results)
   val = results%integral
   err = results%error
   istat = results%status
   if (n > 0) neval = results(1)%nfev
end subroutine levin_answers

subroutine levin_found_poles(handle, nmax, x, n, ier)
   use levin_kinds, only: wp
   use levin_c_integrals, only: c_found_poles
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   integer, intent(in) :: nmax
   real(wp), intent(inout) :: x(nmax)
   integer, intent(out) :: n, ier

   n = 0
   ier = c_found_poles(integral_at(handle), nmax, x, n)
end subroutine levin_found_poles

subroutine levin_cause(handle, text, ier)
   use, intrinsic :: iso_c_binding, only: c_null_char
   use levin_c_integrals, only: c_cause
   use levin_f77_handle, only: handle_size, integral_at
   implicit none (type, external)
   integer, intent(in) :: handle(handle_size)
   ! allow(assumed-size-character-intent)
   character(*), intent(out) :: text
   integer, intent(out) :: ier
   character(len(text) + 1) :: ended

   ier = c_cause(integral_at(handle), len(ended), ended)
   text = ended(:index(ended, c_null_char) - 1)
end subroutine levin_cause
