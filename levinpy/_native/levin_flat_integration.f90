!> The integrator behind an address, in the plain types that f2py can pass.
!>
!> Each step gives a `count`: the nodes requested, 0 once finished, -1 after a pause, or minus the status of a refusal.
module levin_flat_integration
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double, c_double_complex, c_loc, c_f_pointer, c_null_ptr
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, clear_overflow
   use levin_integrator, only: integrator, start, copy_nodes, advance, answer_of
   use levin_oscillator, only: factor, set_forms, most_waves, highest_degree
   use levin_problem, only: options, answer, make_layout
   use levin_queue, only: request_owners
   use levin_resources, only: has_room
   use levin_run, only: bytes_per_answer
   use levin_statement, only: most_points
   use levin_status, only: levin_success, levin_out_of_memory
   implicit none (type, external)
   private
   public :: size_limits, start_single, start_batch, nodes, owners, advance_batch, finish_single, finish_batch, &
      pole_count, poles, release, options_from

   !> The bits of `flags`; the method stands above them.
   integer, parameter :: regularize_bit = 0, no_probe_bit = 1, principal_bit = 2, method_shift = 8
   integer, parameter :: paused = -1

   !> From start to release the thread has the default floating-point modes, also in the user's functions.
   type :: session
      type(integrator) :: it
      type(saved_environment) :: callers
   end type session

contains

   function session_at(address) result(self)
      integer(c_int64_t), intent(in) :: address
      type(session), pointer :: self
      call c_f_pointer(transfer(address, c_null_ptr), self)
   end function session_at

   !> Null, with an address of 0, if there is no memory for it.
   function new_session(atol, rtol, max_panels, flags, address, count) result(self)
      real(c_double), intent(in) :: atol, rtol
      integer(c_int), intent(in) :: max_panels, flags
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: count
      type(session), pointer :: self

      self => null()
      address = 0
      count = -levin_out_of_memory
      if (.not. has_room(0, bytes_per_answer)) return
      allocate (self)
      address = transfer(c_loc(self), address)
      call hold_environment(self%callers)
      self%it%asked%settings = options_from(atol, rtol, max_panels, flags)
   end function new_session

   pure type(options) function options_from(atol, rtol, max_panels, flags) result(settings)
      real(c_double), intent(in) :: atol, rtol
      integer(c_int), intent(in) :: max_panels, flags

      settings = options(atol, rtol, max_panels, shiftr(flags, method_shift), &
         regularize=btest(flags, regularize_bit), probe=.not. btest(flags, no_probe_bit), &
         principal=btest(flags, principal_bit))
   end function options_from

   pure integer function count_of(it) result(count)
      type(integrator), intent(in) :: it

      count = it%node_count
      if (count == 0 .and. .not. it%finished) count = paused
      if (it%status /= levin_success) count = -it%status
   end function count_of

   subroutine size_limits(points, waves, degree) bind(c, name="levin_flat_size_limits")
      integer(c_int), intent(out) :: points, waves, degree

      points = most_points
      waves = most_waves
      degree = highest_degree
   end subroutine size_limits

   !> One integral against a lone exp, cos or sin, or with a negative kind against 1. It passes no array.
   subroutine start_single(a, b, atol, rtol, max_panels, flags, kind, argument, scale, address, count) &
      bind(c, name="levin_flat_start_single")
      real(c_double), intent(in) :: a, b, atol, rtol, scale
      integer(c_int), intent(in) :: max_panels, flags, kind, argument
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: count
      type(session), pointer :: self
      real(c_double) :: none(0)

      self => new_session(atol, rtol, max_panels, flags, address, count)
      if (.not. associated(self)) return
      associate (asked => self%it%asked)
         asked%a = [a]
         asked%b = [b]
         allocate (asked%w%coefficients(1), source=(1.0_c_double, 0.0_c_double))
         allocate (asked%w%powers(merge(1, 0, kind >= 0), 1), source=1)
         allocate (asked%members(merge(1, 0, kind >= 0), 1, 1), source=factor(kind, argument, scale))
      end associate
      call start(self%it, none)
      count = count_of(self%it)
   end subroutine start_single

   subroutine start_batch(jobs, owners, members, factors, terms, a, b, atol, rtol, max_panels, flags, point_count, &
      points, seam_count, seams, kinds, arguments, scales, specials, coefficients, powers, forms, term_counts, &
      amplitudes, low_count, scale_lows, address, count) &
      bind(c, name="levin_flat_start_batch")
      integer(c_int), intent(in) :: jobs, owners, members, factors, terms, max_panels, flags, point_count, seam_count
      real(c_double), intent(in) :: a(jobs), b(jobs), atol, rtol, points(point_count), seams(seam_count)
      integer(c_int), intent(in) :: kinds(factors), arguments(factors), powers(factors, terms)
      real(c_double), intent(in) :: scales(factors, members, owners)
      integer(c_int64_t), intent(in) :: specials(factors, members, owners)  !! addresses, or 0
      complex(c_double_complex), intent(in) :: coefficients(terms)
      integer(c_int), intent(in) :: forms  !! 0 unless the terms have their own amplitudes; only then are those read
      integer(c_int), intent(in) :: term_counts(forms), amplitudes(terms)
      integer(c_int), intent(in) :: low_count  !! 0 if all of scale_lows are
      real(c_double), intent(in) :: scale_lows(factors, members, owners)
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: count
      type(session), pointer :: self
      integer :: owner, member, j

      self => new_session(atol, rtol, max_panels, flags, address, count)
      if (.not. associated(self)) return
      if (.not. has_room(1, storage_size(factor(), c_int64_t)/8*(size(scales) + jobs + seam_count))) return
      associate (asked => self%it%asked)
         asked%a = a
         asked%b = b
         asked%breaks%seams = seams
         asked%w%coefficients = coefficients
         asked%w%powers = powers
         allocate (asked%members(factors, members, owners))
         do owner = 1, owners
            do member = 1, members
               do j = 1, factors
                  asked%members(j, member, owner) = factor(kinds(j), arguments(j), scales(j, member, owner))
                  if (specials(j, member, owner) == 0) cycle
                  call c_f_pointer(transfer(specials(j, member, owner), c_null_ptr), &
                     asked%members(j, member, owner)%special)
               end do
            end do
         end do
         if (forms > 0) call set_forms(asked%w, amplitudes, term_counts)
         if (low_count > 0) asked%members%scale_low = scale_lows
      end associate
      call start(self%it, points)
      count = count_of(self%it)
   end subroutine start_batch

   subroutine nodes(address, count, x) bind(c, name="levin_flat_nodes")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: x(count)
      type(session), pointer :: self

      self => session_at(address)
      call copy_nodes(self%it, x)
      call clear_overflow()
   end subroutine nodes

   subroutine owners(address, count, numbers) bind(c, name="levin_flat_owners")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      integer(c_int), intent(out) :: numbers(count)  !! from 0
      type(session), pointer :: self

      self => session_at(address)
      call request_owners(self%it%work, numbers)
      numbers = numbers - 1
   end subroutine owners

   subroutine advance_batch(address, components, complex_f, arguments, complex_g, amplitudes, spares, overflows, &
      values, count, panels, wavy) bind(c, name="levin_flat_advance")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: components, complex_f, arguments, complex_g, amplitudes, spares
      integer(c_int), intent(in) :: overflows  !! those that NumPy saw; compiled code leaves the flag up instead
      ! allow(assumed-size)
      real(c_double), intent(in) :: values(*)  !! the columns, one after another
      integer(c_int), intent(out) :: count, panels
      integer(c_int), intent(out) :: wavy  !! 1 if f itself seems to oscillate, so that tracing it may pay
      type(session), pointer :: self

      self => session_at(address)
      call advance(self%it, make_layout(components, complex_f /= 0, arguments, complex_g /= 0, amplitudes, spares), &
         values, max(overflows, merge(1, 0, logical(has_overflowed()))))
      count = count_of(self%it)
      wavy = merge(1, 0, self%it%work%wavy)
      panels = 0
      if (allocated(self%it%work%panels)) panels = size(self%it%work%panels, 2)
   end subroutine advance_batch

   !> The first answer, and the panels.
   subroutine finish_single(address, panels, integral, error, status, trouble_at, table) &
      bind(c, name="levin_flat_finish_single")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: panels
      complex(c_double_complex), intent(out) :: integral
      real(c_double), intent(out) :: error, trouble_at, table(3, panels)
      integer(c_int), intent(out) :: status
      type(session), pointer :: self
      type(answer) :: it

      self => session_at(address)
      it = answer_of(self%it, 1, 1, 1)
      integral = it%integral
      error = it%error
      status = it%status
      trouble_at = it%trouble_at
      if (panels > 0) table = self%it%work%panels
   end subroutine finish_single

   subroutine finish_batch(address, jobs, members, components, integrals, errors, statuses, trouble_at) &
      bind(c, name="levin_flat_finish_batch")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: jobs, members, components
      complex(c_double_complex), intent(out) :: integrals(components, members, jobs)
      real(c_double), intent(out) :: errors(components, members, jobs), trouble_at(components, members, jobs)
      integer(c_int), intent(out) :: statuses(components, members, jobs)
      type(session), pointer :: self
      type(answer) :: it
      integer :: job, member, c

      self => session_at(address)
      do job = 1, jobs
         do member = 1, members
            do c = 1, components
               it = answer_of(self%it, c, member, job)
               integrals(c, member, job) = it%integral
               errors(c, member, job) = it%error
               statuses(c, member, job) = it%status
               trouble_at(c, member, job) = it%trouble_at
            end do
         end do
      end do
   end subroutine finish_batch

   subroutine pole_count(address, count) bind(c, name="levin_flat_pole_count")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(out) :: count
      type(session), pointer :: self

      self => session_at(address)
      count = self%it%report%count
   end subroutine pole_count

   subroutine poles(address, count, x, kinds) bind(c, name="levin_flat_poles")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count  !! above 0
      real(c_double), intent(out) :: x(count)
      integer(c_int), intent(out) :: kinds(count)
      type(session), pointer :: self

      self => session_at(address)
      x = self%it%report%poles(:count)%x
      kinds = self%it%report%poles(:count)%kind
   end subroutine poles

   subroutine release(address) bind(c, name="levin_flat_release")
      integer(c_int64_t), intent(in) :: address
      type(session), pointer :: self

      if (address == 0) return
      self => session_at(address)
      call restore_environment(self%callers)
      deallocate (self)
   end subroutine release
end module levin_flat_integration
