!> A batch of integrators behind one address, in the plain types that f2py can pass. Their requests are joined.
module levin_flat_integration
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double, c_double_complex, c_ptr, c_loc, c_f_pointer, &
      c_null_ptr
   use levin_integrator, only: integrator, start, copy_nodes, prepare_values, advance, answer_of, panel_count, &
      copy_panels
   use levin_oscillator, only: factor, single_factor
   use levin_problem, only: options, answer, make_layout
   implicit none (type, external)
   private
   public :: start_single, start_batch, node_counts, nodes, advance_batch, finish_single, finish_batch, free_batch

   !> Bits of `flags`; the method stands above them.
   integer, parameter :: regularize_bit = 0, no_probe_bit = 1, method_shift = 2

   type :: batch
      type(integrator), allocatable :: jobs(:)
   end type batch

contains

   function batch_at(address) result(self)
      integer(c_int64_t), intent(in) :: address
      type(batch), pointer :: self
      call c_f_pointer(transfer(address, c_null_ptr), self)
   end function batch_at

   pure type(options) function options_from(atol, rtol, max_panels, flags)
      real(c_double), intent(in) :: atol, rtol
      integer(c_int), intent(in) :: max_panels, flags
      options_from = options(atol, rtol, max_panels, shiftr(flags, method_shift), btest(flags, regularize_bit), &
         .not. btest(flags, no_probe_bit))
   end function options_from

   !> One integral against a lone exp, cos or sin: the commonest call passes no array.
   subroutine start_single(a, b, atol, rtol, max_panels, flags, kind, argument, scale, address, node_count) &
      bind(c, name="levin_flat_start_single")
      real(c_double), intent(in) :: a, b, atol, rtol, scale
      integer(c_int), intent(in) :: max_panels, flags, kind, argument
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: node_count
      type(batch), pointer :: self
      real(c_double) :: none(0)

      allocate (self)
      allocate (self%jobs(1))
      address = transfer(c_loc(self), address)
      self%jobs(1)%run%settings = options_from(atol, rtol, max_panels, flags)
      call single_factor(self%jobs(1)%run%w, factor(kind, argument, scale))
      call start(self%jobs(1), a, b, none, none)
      node_count = self%jobs(1)%node_count
   end subroutine start_single

   subroutine start_batch(jobs, members, factors, terms, a, b, atol, rtol, max_panels, flags, point_count, points, &
      seam_count, seams, seam_spans, kinds, arguments, scales, specials, coefficients, powers, address, node_count) &
      bind(c, name="levin_flat_start_batch")
      integer(c_int), intent(in) :: jobs, members, factors, terms, max_panels, flags, point_count, seam_count
      real(c_double), intent(in) :: a(jobs), b(jobs), atol, rtol, points(point_count), seams(seam_count)
      integer(c_int), intent(in) :: seam_spans(2, jobs)  !! each job's seams, as a Python slice
      integer(c_int), intent(in) :: kinds(factors), arguments(factors), powers(factors, terms)
      real(c_double), intent(in) :: scales(factors, members, jobs)
      integer(c_int64_t), intent(in) :: specials(factors, members, jobs)  !! addresses, or 0
      complex(c_double_complex), intent(in) :: coefficients(terms)
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: node_count
      type(batch), pointer :: self
      integer :: job, member, j

      allocate (self)
      allocate (self%jobs(jobs))
      address = transfer(c_loc(self), address)
      do job = 1, jobs
         associate (run => self%jobs(job)%run)
            run%settings = options_from(atol, rtol, max_panels, flags)
            run%w%coefficients = coefficients
            run%w%powers = powers
            allocate (run%members(factors, members))
            do member = 1, members
               do j = 1, factors
                  run%members(j, member) = factor(kinds(j), arguments(j), scales(j, member, job))
                  if (specials(j, member, job) == 0) cycle
                  call c_f_pointer(transfer(specials(j, member, job), c_null_ptr), run%members(j, member)%special)
               end do
            end do
            run%w%factors = run%members(:, 1)
            if (members == 1) deallocate (run%members)
         end associate
         call start(self%jobs(job), a(job), b(job), points, seams(seam_spans(1, job) + 1:seam_spans(2, job)))
      end do
      node_count = sum(self%jobs%node_count)
   end subroutine start_batch

   subroutine node_counts(address, jobs, counts) bind(c, name="levin_flat_node_counts")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: jobs
      integer(c_int), intent(out) :: counts(jobs)
      type(batch), pointer :: self

      self => batch_at(address)
      counts = self%jobs%node_count
   end subroutine node_counts

   subroutine nodes(address, node_count, x) bind(c, name="levin_flat_nodes")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: node_count
      real(c_double), intent(out) :: x(node_count)
      type(batch), pointer :: self
      integer :: job, done

      self => batch_at(address)
      done = 0
      do job = 1, size(self%jobs)
         call copy_nodes(self%jobs(job), x(done + 1:done + self%jobs(job)%node_count))
         done = done + self%jobs(job)%node_count
      end do
   end subroutine nodes

   subroutine advance_batch(address, components, complex_f, arguments, complex_g, given, values, node_count, panels) &
      bind(c, name="levin_flat_advance")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: components, complex_f, arguments, complex_g
      integer(c_int), intent(in) :: given  !! the nodes that `values` is for
      real(c_double), intent(in) :: values(given, components*(1 + complex_f) + arguments*(1 + complex_g))
      integer(c_int), intent(out) :: node_count
      integer(c_int), intent(out) :: panels  !! of the first job
      type(batch), pointer :: self
      integer :: job, done, n

      self => batch_at(address)
      done = 0
      do job = 1, size(self%jobs)
         n = self%jobs(job)%node_count
         if (n == 0) cycle
         call prepare_values(self%jobs(job), make_layout(components, complex_f /= 0, arguments, complex_g /= 0))
         self%jobs(job)%values(:n, :) = values(done + 1:done + n, :)
         call advance(self%jobs(job))
         done = done + n
      end do
      node_count = sum(self%jobs%node_count)
      panels = panel_count(self%jobs(1))
   end subroutine advance_batch

   !> The first job's first answer, and its panels.
   subroutine finish_single(address, panels, integral, error, status, trouble_at, table) &
      bind(c, name="levin_flat_finish_single")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: panels
      complex(c_double_complex), intent(out) :: integral
      real(c_double), intent(out) :: error, trouble_at, table(3, panels)
      integer(c_int), intent(out) :: status
      type(batch), pointer :: self
      type(answer) :: it

      self => batch_at(address)
      it = answer_of(self%jobs(1), 1, 1)
      integral = it%integral
      error = it%error
      status = it%status
      trouble_at = it%trouble_at
      if (panels > 0) call copy_panels(self%jobs(1), table)
   end subroutine finish_single

   subroutine finish_batch(address, jobs, members, components, integrals, errors, statuses, trouble_at) &
      bind(c, name="levin_flat_finish_batch")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: jobs, members, components
      complex(c_double_complex), intent(out) :: integrals(components, members, jobs)
      real(c_double), intent(out) :: errors(components, members, jobs), trouble_at(components, members, jobs)
      integer(c_int), intent(out) :: statuses(components, members, jobs)
      type(batch), pointer :: self
      type(answer) :: it
      integer :: job, member, c

      self => batch_at(address)
      do job = 1, jobs
         do member = 1, members
            do c = 1, components
               it = answer_of(self%jobs(job), c, member)
               integrals(c, member, job) = it%integral
               errors(c, member, job) = it%error
               statuses(c, member, job) = it%status
               trouble_at(c, member, job) = it%trouble_at
            end do
         end do
      end do
   end subroutine finish_batch

   subroutine free_batch(address) bind(c, name="levin_flat_free")
      integer(c_int64_t), intent(in) :: address
      type(batch), pointer :: self

      self => batch_at(address)
      deallocate (self)
   end subroutine free_batch
end module levin_flat_integration
