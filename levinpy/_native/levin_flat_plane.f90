!> The integrator of double integrals behind an address, in the plain types that f2py can pass.
!>
!> Each step gives a `count` as in levin_flat_integration, and says whether the request is for the limits of y.
module levin_flat_plane
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double, c_double_complex, c_loc, c_f_pointer, c_null_ptr
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, clear_overflow
   use levin_flat_integration, only: options_from
   use levin_oscillator, only: factor, set_forms
   use levin_plane, only: plane_integrator, plane_limits, plane_answer, start_plane, give_limits, advance_plane, &
      plane_answer_of
   use levin_plane_outline, only: cell_count, outline_cells, row_length
   use levin_problem, only: make_layout
   use levin_resources, only: has_room
   use levin_status, only: levin_success, levin_out_of_memory
   implicit none (type, external)
   private
   public :: plane_start, plane_abscissae, plane_nodes, plane_give_limits, plane_advance, plane_finish, plane_cells, &
      plane_release

   integer, parameter :: paused = -1

   type :: session
      type(plane_integrator) :: it
      type(saved_environment) :: callers
   end type session

contains

   function session_at(address) result(self)
      integer(c_int64_t), intent(in) :: address
      type(session), pointer :: self
      call c_f_pointer(transfer(address, c_null_ptr), self)
   end function session_at

   pure subroutine tell_request(it, count, wants_limits)
      type(plane_integrator), intent(in) :: it
      integer(c_int), intent(out) :: count, wants_limits

      count = merge(0, it%node_count, it%finished)
      if (count == 0 .and. .not. it%finished) count = paused
      if (it%status /= levin_success) count = -it%status
      wants_limits = merge(1, 0, it%wants_limits)
   end subroutine tell_request

   !> The oscillator is given as to start_batch, for one owner.
   subroutine plane_start(members, factors, terms, limits, curved, atol, rtol, max_panels, flags, kinds, arguments, &
      scales, specials, coefficients, powers, forms, term_counts, amplitudes, low_count, scale_lows, address, count, &
      wants_limits) bind(c, name="levin_flat_plane_start")
      integer(c_int), intent(in) :: members, factors, terms, curved, max_panels, flags, forms, low_count
      real(c_double), intent(in) :: limits(4), atol, rtol, scales(factors, members), scale_lows(factors, members)
      integer(c_int), intent(in) :: kinds(factors), arguments(factors), powers(factors, terms)
      integer(c_int64_t), intent(in) :: specials(factors, members)
      complex(c_double_complex), intent(in) :: coefficients(terms)
      integer(c_int), intent(in) :: term_counts(forms), amplitudes(terms)
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: count, wants_limits
      type(session), pointer :: self
      integer :: member, j

      address = 0
      wants_limits = 0
      count = -levin_out_of_memory
      if (.not. has_room(size(scales), storage_size(factor(), c_int64_t)/8)) return
      allocate (self)
      address = transfer(c_loc(self), address)
      call hold_environment(self%callers)
      associate (asked => self%it%asked)
         asked%settings = options_from(atol, rtol, max_panels, flags)
         asked%limits = plane_limits(limits(1:2), limits(3:4), curved /= 0)
         asked%w%coefficients = coefficients
         asked%w%powers = powers
         allocate (asked%members(factors, members))
         do member = 1, members
            do j = 1, factors
               asked%members(j, member) = factor(kinds(j), arguments(j), scales(j, member))
               if (specials(j, member) == 0) cycle
               call c_f_pointer(transfer(specials(j, member), c_null_ptr), asked%members(j, member)%special)
            end do
         end do
         if (forms > 0) call set_forms(asked%w, amplitudes, term_counts)
         if (low_count > 0) asked%members%scale_low = scale_lows
      end associate
      call start_plane(self%it)
      call tell_request(self%it, count, wants_limits)
   end subroutine plane_start

   subroutine plane_abscissae(address, count, x) bind(c, name="levin_flat_plane_abscissae")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: x(count)
      type(session), pointer :: self

      self => session_at(address)
      x = self%it%x
   end subroutine plane_abscissae

   subroutine plane_nodes(address, count, x, y) bind(c, name="levin_flat_plane_nodes")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: x(count), y(count)
      type(session), pointer :: self

      self => session_at(address)
      x = self%it%x
      y = self%it%y
      call clear_overflow()
   end subroutine plane_nodes

   subroutine plane_give_limits(address, c, d, count, wants_limits) bind(c, name="levin_flat_plane_give_limits")
      integer(c_int64_t), intent(in) :: address
      ! allow(assumed-size)
      real(c_double), intent(in) :: c(*), d(*)
      integer(c_int), intent(out) :: count, wants_limits
      type(session), pointer :: self

      self => session_at(address)
      call give_limits(self%it, c, d)
      call tell_request(self%it, count, wants_limits)
   end subroutine plane_give_limits

   subroutine plane_advance(address, components, complex_f, arguments, complex_g, amplitudes, spares, overflows, &
      values, count, wants_limits, wavy, cells) bind(c, name="levin_flat_plane_advance")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: components, complex_f, arguments, complex_g, amplitudes, spares, overflows
      ! allow(assumed-size)
      real(c_double), intent(in) :: values(*)
      integer(c_int), intent(out) :: count, wants_limits
      integer(c_int), intent(out) :: wavy  !! 2 if f itself seems to oscillate, 1 if tracing it may pay all the same
      integer(c_int), intent(out) :: cells  !! once finished
      type(session), pointer :: self

      self => session_at(address)
      call advance_plane(self%it, make_layout(components, complex_f /= 0, arguments, complex_g /= 0, amplitudes, &
         spares), values, max(overflows, merge(1, 0, logical(has_overflowed()))))
      call tell_request(self%it, count, wants_limits)
      wavy = merge(2, merge(1, 0, self%it%is_costly), self%it%wavy)
      cells = 0
      if (self%it%finished) cells = cell_count(self%it)
   end subroutine plane_advance

   subroutine plane_finish(address, members, components, integrals, errors, statuses, trouble_at) &
      bind(c, name="levin_flat_plane_finish")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: members, components
      complex(c_double_complex), intent(out) :: integrals(components, members)
      real(c_double), intent(out) :: errors(components, members)
      integer(c_int), intent(out) :: statuses(components, members)
      complex(c_double_complex), intent(out) :: trouble_at(components, members)  !! x + iy
      type(session), pointer :: self
      type(plane_answer) :: final
      integer :: member, c

      self => session_at(address)
      do member = 1, members
         do c = 1, components
            final = plane_answer_of(self%it, c, member)
            integrals(c, member) = final%it%integral
            errors(c, member) = final%it%error
            statuses(c, member) = final%it%status
            trouble_at(c, member) = cmplx(final%it%trouble_at, final%trouble_y, c_double)
         end do
      end do
   end subroutine plane_finish

   subroutine plane_cells(address, cells, table) bind(c, name="levin_flat_plane_cells")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: cells
      real(c_double), intent(out) :: table(row_length, cells)
      type(session), pointer :: self

      self => session_at(address)
      if (cells > 0) call outline_cells(self%it, table)
   end subroutine plane_cells

   subroutine plane_release(address) bind(c, name="levin_flat_plane_release")
      integer(c_int64_t), intent(in) :: address
      type(session), pointer :: self

      if (address == 0) return
      self => session_at(address)
      call restore_environment(self%callers)
      deallocate (self)
   end subroutine plane_release
end module levin_flat_plane
