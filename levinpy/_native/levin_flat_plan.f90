!> A plan's meshes, history and calls behind addresses, in the plain types that f2py can pass.
!>
!> Each step of a call gives what it `wants`, as in levin_plan, and a `count`: of nodes, or at the end, of the panels
!> that gave the answer or will be kept.
module levin_flat_plan
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double, c_double_complex, c_loc, c_f_pointer, c_null_ptr
   use levin_chebyshev, only: k
   use levin_environment, only: saved_environment, hold_environment, restore_environment
   use levin_flat_integration, only: options_from
   use levin_kinds, only: not_a_number
   use levin_plan, only: plan_call, open_call, watch_operand, give_samples, give_heights, give_moments, close_call, &
      answered, declined
   use levin_plan_history, only: history
   use levin_plan_mesh, only: plan_mesh, plan_panel, state_mesh
   use levin_plan_storage, only: stored_size, store_mesh, load_mesh
   use levin_plan_weights, only: moment_aim
   use levin_problem, only: answer
   implicit none (type, external)
   private
   public :: moment_terms, new_mesh, mesh_size, copy_mesh, free_mesh, new_history, free_history, open_plan
   public :: plan_nodes, plan_operand, plan_samples, plan_heights, plan_moments, plan_answers, plan_panels, close_plan

   !> From open to close the thread has the default floating-point modes, also in the user's functions.
   type :: session
      type(plan_call) :: it
      type(plan_mesh), pointer :: kept => null()
      type(history), pointer :: past => null()
      type(saved_environment) :: callers
   end type session

contains

   function session_at(address) result(self)
      integer(c_int64_t), intent(in) :: address
      type(session), pointer :: self
      call c_f_pointer(transfer(address, c_null_ptr), self)
   end function session_at

   function mesh_at(address) result(self)
      integer(c_int64_t), intent(in) :: address
      type(plan_mesh), pointer :: self
      call c_f_pointer(transfer(address, c_null_ptr), self)
   end function mesh_at

   pure subroutine report(it, wants, count)
      type(plan_call), intent(in) :: it
      integer(c_int), intent(out) :: wants, count

      wants = it%wants
      count = 0
      if (wants > declined) then
         count = size(it%x)
      else if (it%keeps_draft .or. wants == answered) then
         count = size(it%f%is_sampled)
      end if
   end subroutine report

   subroutine moment_terms(degrees, aim) bind(c, name="levin_flat_moment_terms")
      integer(c_int), intent(out) :: degrees
      real(c_double), intent(out) :: aim

      degrees = k
      aim = moment_aim
   end subroutine moment_terms

   subroutine new_mesh(a, b, atol, rtol, max_panels, flags, point_count, points, members, frequencies, parts, &
      stored_count, stored, address) bind(c, name="levin_flat_new_mesh")
      real(c_double), intent(in) :: a, b, atol, rtol
      integer(c_int), intent(in) :: max_panels, flags, point_count, members, parts, stored_count
      real(c_double), intent(in) :: points(point_count), frequencies(members), stored(stored_count)
      integer(c_int64_t), intent(out) :: address
      type(plan_mesh), pointer :: mesh
      type(saved_environment) :: callers

      call hold_environment(callers)
      allocate (mesh)
      address = transfer(c_loc(mesh), address)
      call state_mesh(mesh, options_from(atol, rtol, max_panels, flags), a, b, points, frequencies, parts)
      call load_mesh(mesh, stored)
      call restore_environment(callers)
   end subroutine new_mesh

   subroutine mesh_size(address, count) bind(c, name="levin_flat_mesh_size")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(out) :: count

      count = stored_size(mesh_at(address))
   end subroutine mesh_size

   subroutine copy_mesh(address, count, stored) bind(c, name="levin_flat_copy_mesh")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: stored(count)

      call store_mesh(mesh_at(address), stored)
   end subroutine copy_mesh

   subroutine free_mesh(address) bind(c, name="levin_flat_free_mesh")
      integer(c_int64_t), intent(in) :: address
      type(plan_mesh), pointer :: mesh

      mesh => mesh_at(address)
      deallocate (mesh)
   end subroutine free_mesh

   subroutine new_history(address) bind(c, name="levin_flat_new_history")
      integer(c_int64_t), intent(out) :: address
      type(history), pointer :: past

      allocate (past)
      address = transfer(c_loc(past), address)
   end subroutine new_history

   subroutine free_history(address) bind(c, name="levin_flat_free_history")
      integer(c_int64_t), intent(in) :: address
      type(history), pointer :: past

      call c_f_pointer(transfer(address, c_null_ptr), past)
      deallocate (past)
   end subroutine free_history

   !> It and close_plan keep Python's lock, which guards the history.
   subroutine open_plan(mesh, past, label, jobs, can_watch, need_count, needs, address, wants, count) &
      bind(c, name="levin_flat_open_plan")
      integer(c_int64_t), intent(in) :: mesh, past
      integer(c_int), intent(in) :: label, jobs, can_watch, need_count
      integer(c_int), intent(in) :: needs(need_count/jobs, jobs)  !! 0 for a member that a job does not need; or empty
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: wants, count
      type(session), pointer :: self

      allocate (self)
      address = transfer(c_loc(self), address)
      call hold_environment(self%callers)
      self%kept => mesh_at(mesh)
      call c_f_pointer(transfer(past, c_null_ptr), self%past)
      if (need_count > 0) then
         call open_call(self%it, self%kept, self%past, label, jobs, can_watch /= 0, needs /= 0)
      else
         call open_call(self%it, self%kept, self%past, label, jobs, can_watch /= 0)
      end if
      call report(self%it, wants, count)
   end subroutine open_plan

   subroutine plan_nodes(address, count, x) bind(c, name="levin_flat_plan_nodes")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: x(count)
      type(session), pointer :: self

      self => session_at(address)
      x = self%it%x
   end subroutine plan_nodes

   subroutine plan_operand(address, role, parts, nodes, rows, values) bind(c, name="levin_flat_plan_operand")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: role, parts, nodes, rows
      real(c_double), intent(in) :: values(parts, nodes, rows)
      type(session), pointer :: self

      self => session_at(address)
      call watch_operand(self%it, role, parts, rows, values)
   end subroutine plan_operand

   subroutine plan_samples(address, parts, nodes, components, values, is_watched, wants, count) &
      bind(c, name="levin_flat_plan_samples")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: parts, nodes, components, is_watched
      real(c_double), intent(in) :: values(parts, nodes, components)
      integer(c_int), intent(out) :: wants, count
      type(session), pointer :: self

      self => session_at(address)
      call give_samples(self%it, self%kept, values, is_watched /= 0)
      call report(self%it, wants, count)
   end subroutine plan_samples

   subroutine plan_heights(address, nodes, members, moduli, wants, count) bind(c, name="levin_flat_plan_heights")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: nodes, members
      real(c_double), intent(in) :: moduli(nodes, members)
      integer(c_int), intent(out) :: wants, count
      type(session), pointer :: self

      self => session_at(address)
      call give_heights(self%it, moduli)
      call report(self%it, wants, count)
   end subroutine plan_heights

   subroutine plan_moments(address, members, integrals, errors, statuses, wants, count) &
      bind(c, name="levin_flat_plan_moments")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: members
      complex(c_double_complex), intent(in) :: integrals(k, members)
      real(c_double), intent(in) :: errors(k, members)
      integer(c_int), intent(in) :: statuses(k, members)
      integer(c_int), intent(out) :: wants, count
      type(session), pointer :: self
      type(answer), allocatable :: moments(:, :)

      self => session_at(address)
      allocate (moments(k, members))
      moments%integral = integrals
      moments%error = errors
      moments%status = statuses
      call give_moments(self%it, self%kept, moments)
      call report(self%it, wants, count)
   end subroutine plan_moments

   subroutine plan_answers(address, components, members, integrals, errors) bind(c, name="levin_flat_plan_answers")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: components, members
      complex(c_double_complex), intent(out) :: integrals(members, components)
      real(c_double), intent(out) :: errors(members, components)
      type(session), pointer :: self

      self => session_at(address)
      integrals = self%it%f%found%integrals
      errors = self%it%f%found%errors
   end subroutine plan_answers

   !> The edges and the error of each panel, after a row for the left void and before one for the right.
   subroutine plan_panels(address, count, table) bind(c, name="levin_flat_plan_panels")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: count
      real(c_double), intent(out) :: table(3, 0:count + 1)
      type(session), pointer :: self
      type(plan_mesh), pointer :: mesh

      self => session_at(address)
      mesh => self%kept
      if (allocated(self%it%draft)) mesh => self%it%draft
      table(1, 1:count) = mesh%panels%where%lower
      table(2, 1:count) = mesh%panels%where%upper
      table(3, 1:count) = not_a_number
      if (self%it%wants == answered) table(3, 1:count) = self%it%f%found%panel_errors
      table(:, 0) = [mesh%edges(1), table(1, 1), not_a_number]
      table(:, count + 1) = [table(2, count), mesh%edges(size(mesh%edges)), not_a_number]
   end subroutine plan_panels

   !> Gives the address of a refined mesh, which the caller must free, or 0.
   subroutine close_plan(address, refined) bind(c, name="levin_flat_close_plan")
      integer(c_int64_t), intent(in) :: address
      integer(c_int64_t), intent(out) :: refined
      type(session), pointer :: self
      type(plan_mesh), pointer :: mesh
      type(plan_panel), allocatable :: panels(:)

      self => session_at(address)
      call close_call(self%it, self%past)
      refined = 0
      if (allocated(self%it%draft)) then
         call move_alloc(self%it%draft%panels, panels)  ! the weights are too large to copy
         allocate (mesh, source=self%it%draft)
         call move_alloc(panels, mesh%panels)
         refined = transfer(c_loc(mesh), refined)
      end if
      call restore_environment(self%callers)
      deallocate (self)
   end subroutine close_plan
end module levin_flat_plan
