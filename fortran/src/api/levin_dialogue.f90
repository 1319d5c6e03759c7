!> The calls on a described integral, as all three fronts share them.
!>
!> A refused description stays refused, and a call out of turn ends the solution. So a status that nobody checked
!> cannot lead to a wrong result.
module levin_dialogue
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_ptr, c_loc, c_associated, c_f_pointer
   use levin_kinds, only: wp, long
   use levin_callback, only: as_result, first_failure
   use levin_described_weight, only: add_term, add_factor, add_equation
   use levin_description, only: apply_setting, result_count, f_rows
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, &
      clear_overflow, set_overflow
   use levin_opaque, only: opaque
   use levin_resources, only: has_room
   use levin_solver, only: solver, begin_solving, feed_solver, stop_solving, forget_solution, solved
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   use levin_types, only: levin_result
   implicit none (type, external)
   private
   public :: take_setting, take_term, take_factor, take_equation, refuse_list, refuse_turn, is_busy, solve_with
   public :: begin_dialogue, nodes_left, lend_nodes, take_values, take_flat_values, results_due, copy_results, cause_of
   public :: is_found

   character(*), parameter, public :: no_integral = "there is no such integral"
   !> For the copies that are made of a number in a list.
   integer(long), parameter :: bytes_per_number = 64

   type, extends(opaque), public :: dialogue
      type(solver) :: work
      integer :: refusal = levin_success  !! of the description
      integer, private :: answered = 0  !! nodes of this request that have their values
      integer, private :: lent = 0  !! nodes after those that the caller has taken
      logical, private :: overflowed = .false.  !! in this request
      logical, private :: owes_flag = .false.  !! the caller's overflow flag was up, and has been cleared
      logical, private :: is_open = .false.  !! begun, and the caller has not yet been told of the end
      logical, private :: is_calling = .false.  !! the caller's function is running on the solver's arrays
      logical, private :: was_disturbed = .false.  !! by that function
      integer(c_intptr_t), private :: home = 0  !! where it lay when it was begun: the kernel holds pointers into it
   end type dialogue

   type, abstract, public :: functions
   contains
      procedure(evaluate), deferred :: evaluate
   end type functions

   abstract interface
      subroutine evaluate(self, want, x, y, f, g)
         import :: functions, wp
         implicit none (type, external)
         class(functions), intent(in) :: self
         integer, intent(in) :: want
         real(wp), intent(in), contiguous :: x(:), y(:)
         complex(wp), intent(inout), contiguous :: f(:, :), g(:, :)
      end subroutine evaluate
   end interface

contains

   logical function is_found(location, self, status)
      type(c_ptr), intent(in) :: location  !! of a dialogue, or null
      type(dialogue), pointer, intent(out) :: self
      integer, intent(out) :: status

      self => null()
      is_found = c_associated(location)
      if (is_found) call c_f_pointer(location, self)
      status = merge(levin_success, levin_invalid_input, is_found)
   end function is_found

   subroutine take_setting(self, key, values)
      type(dialogue), intent(inout) :: self
      integer, intent(in) :: key
      real(wp), intent(in) :: values(:)
      character(:), allocatable :: fault
      type(saved_environment) :: callers

      if (.not. may_change(self, size(values), callers)) return
      call apply_setting(self%work%told, key, values, fault)
      call end_change(self, fault, callers)
   end subroutine take_setting

   subroutine take_term(self, amplitude, coefficient)
      type(dialogue), intent(inout) :: self
      integer, intent(in) :: amplitude
      complex(wp), intent(in) :: coefficient
      character(:), allocatable :: fault
      type(saved_environment) :: callers

      if (.not. may_change(self, 0, callers)) return
      call add_term(self%work%told%w, amplitude, coefficient, fault)
      call end_change(self, fault, callers)
   end subroutine take_term

   subroutine take_factor(self, kind, g, scales, order, mu)
      type(dialogue), intent(inout) :: self
      integer, intent(in) :: kind, g
      real(wp), intent(in) :: scales(:), order, mu
      character(:), allocatable :: fault
      type(saved_environment) :: callers

      if (.not. may_change(self, size(scales), callers)) return
      call add_factor(self%work%told%w, kind, g, scales, order, mu, fault)
      call end_change(self, fault, callers)
   end subroutine take_factor

   subroutine take_equation(self, q, g, scales, a, b, x0, y0, dy0)
      type(dialogue), intent(inout) :: self
      integer, intent(in) :: q, g
      real(wp), intent(in) :: scales(:), a, b, x0, y0, dy0
      character(:), allocatable :: fault
      type(saved_environment) :: callers

      if (.not. may_change(self, size(scales), callers)) return
      call add_equation(self%work%told%w, q, g, scales, a, b, x0, y0, dy0, fault)
      call end_change(self, fault, callers)
   end subroutine take_equation

   !> If so, the environment is held until end_change.
   logical function may_change(self, numbers, callers)
      type(dialogue), intent(inout) :: self
      integer, intent(in) :: numbers  !! that will be stored
      type(saved_environment), intent(out) :: callers

      if (.not. has_room(numbers, bytes_per_number)) then
         call refuse_description(self, "there is not enough memory", levin_out_of_memory)
      end if
      may_change = .not. is_busy(self) .and. self%refusal == levin_success
      if (may_change) call hold_environment(callers)
   end function may_change

   subroutine end_change(self, fault, callers)
      type(dialogue), intent(inout) :: self
      character(:), allocatable, intent(in) :: fault
      type(saved_environment), intent(in) :: callers

      self%is_open = .false.
      call forget_solution(self%work)
      if (allocated(fault)) call refuse_description(self, fault, levin_invalid_input)
      call restore_environment(callers)
   end subroutine end_change

   !> A call from within the caller's own function must not free what that function is writing to.
   logical function is_busy(self)
      type(dialogue), intent(inout) :: self

      is_busy = self%is_calling
      if (is_busy) self%was_disturbed = .true.
   end function is_busy

   subroutine refuse_description(self, cause, status)
      type(dialogue), intent(inout) :: self
      character(*), intent(in) :: cause
      integer, intent(in) :: status

      call end_solution(self, cause, status)
      if (self%refusal == levin_success) self%refusal = status
   end subroutine refuse_description

   subroutine refuse_list(self)
      type(dialogue), intent(inout) :: self
      call refuse_description(self, "a list is missing, or its length is negative", levin_invalid_input)
   end subroutine refuse_list

   !> The first cause stands.
   subroutine refuse_turn(self, cause)
      type(dialogue), intent(inout) :: self
      character(*), intent(in) :: cause

      if (self%work%status == levin_success .or. .not. allocated(self%work%cause)) then
         call end_solution(self, cause, levin_invalid_input)
      end if
   end subroutine refuse_turn

   subroutine end_solution(self, cause, status)
      type(dialogue), intent(inout) :: self
      character(*), intent(in) :: cause
      integer, intent(in) :: status

      if (is_busy(self)) return
      self%is_open = .false.
      if (self%refusal == levin_success) call stop_solving(self%work, status, cause)
   end subroutine end_solution

   subroutine begin_dialogue(self)
      type(dialogue), intent(inout), target :: self
      type(saved_environment) :: callers

      if (is_busy(self)) return
      if (self%refusal /= levin_success) return
      self%answered = 0
      self%lent = 0
      self%overflowed = .false.
      self%was_disturbed = .false.
      self%is_open = .true.
      self%home = transfer(c_loc(self), self%home)
      call hold_environment(callers)
      call begin_solving(self%work)
      call restore_environment(callers)
   end subroutine begin_dialogue

   recursive subroutine solve_with(self, callback)
      type(dialogue), intent(inout), target :: self
      class(functions), intent(in) :: callback  !! runs with traps off, since it is probed at singular ends
      type(saved_environment) :: callers

      if (is_busy(self)) return
      call hold_environment(callers)
      call begin_dialogue(self)
      do while (nodes_left(self) > 0)
         call clear_overflow()
         self%is_calling = .true.
         call callback%evaluate(self%work%want, self%work%x, self%work%y, self%work%f, self%work%g)
         self%is_calling = .false.
         if (self%was_disturbed) then
            call refuse_turn(self, "the function used the integral that called it; give a nested integral its own")
         else
            call feed_solver(self%work, logical(has_overflowed()))
         end if
      end do
      self%is_open = .false.
      call restore_environment(callers)
   end subroutine solve_with

   pure integer function nodes_left(self)
      type(dialogue), intent(in) :: self

      nodes_left = 0
      if (self%is_open .and. self%work%status == levin_success) nodes_left = size(self%work%x) - self%answered
   end function nodes_left

   !> Asking again before giving values returns the same nodes.
   subroutine lend_nodes(self, want, x, y, n)
      type(dialogue), intent(inout), target :: self
      integer, intent(out) :: want
      real(wp), intent(inout) :: x(:), y(:)  !! of one size
      integer, intent(out) :: n  !! 0 at the end

      want = self%work%want
      n = 0
      if (is_busy(self)) return
      call check_turn(self)
      if (size(x) == 0 .and. nodes_left(self) > 0) call refuse_turn(self, "there is no room for a node")
      n = min(size(x), nodes_left(self))
      self%lent = n
      self%is_open = n > 0
      if (n == 0) return
      x(:n) = self%work%x(self%answered + 1:self%answered + n)
      y(:n) = self%work%y(self%answered + 1:self%answered + n)
      ! The flag stays up once it is raised, which would hide whether these very nodes overflow.
      if (has_overflowed()) self%owes_flag = .true.
      call clear_overflow()
   end subroutine lend_nodes

   subroutine check_turn(self)
      type(dialogue), intent(inout), target :: self

      if (.not. self%is_open) call refuse_turn(self, "levin_begin must come first")
      if (self%home /= transfer(c_loc(self), self%home)) call refuse_turn(self, "it was copied in mid-solution")
   end subroutine check_turn

   subroutine take_values(self, f, g)
      type(dialogue), intent(inout), target :: self
      complex(wp), intent(in) :: f(:, :), g(:, :)  !! row, node
      type(saved_environment) :: callers

      if (has_overflowed()) self%overflowed = .true.
      if (self%owes_flag) call set_overflow()
      self%owes_flag = .false.
      if (is_busy(self)) return
      call check_turn(self)
      if (nodes_left(self) == 0) call refuse_turn(self, "no nodes are waiting for values")
      if (self%work%status /= levin_success) return
      if (self%lent == 0 .or. any(shape(f) /= [size(self%work%f, 1), self%lent]) &
         .or. any(shape(g) /= [size(self%work%g, 1), self%lent])) then
         call refuse_turn(self, "f and g must have all their values, at the nodes that levin_ask last gave")
         return
      end if
      self%work%f(:, self%answered + 1:self%answered + self%lent) = f
      self%work%g(:, self%answered + 1:self%answered + self%lent) = g
      self%answered = self%answered + self%lent
      self%lent = 0
      if (nodes_left(self) > 0) return

      self%answered = 0
      call hold_environment(callers)
      call feed_solver(self%work, self%overflowed)
      call restore_environment(callers)
      self%overflowed = .false.
   end subroutine take_values

   subroutine take_flat_values(self, n, f, g)
      type(dialogue), intent(inout), target :: self
      integer, intent(in) :: n
      complex(wp), intent(in), optional :: f(merge(f_rows(self%work%told), 0, self%work%is_sound), n)
      complex(wp), intent(in), optional :: g(self%work%told%w%arguments, n)
      complex(wp) :: none(0, n)

      if (.not. present(f)) then
         call take_values(self, none, none)
      else if (.not. present(g)) then
         call take_values(self, f, none)
      else
         call take_values(self, f, g)
      end if
   end subroutine take_flat_values

   !> 1 if the description is unsound.
   pure integer function results_due(self)
      type(dialogue), intent(in) :: self

      results_due = 1
      if (self%work%is_sound) results_due = result_count(self%work%told)
   end function results_due

   subroutine copy_results(self, results, status)
      type(dialogue), intent(inout) :: self
      type(levin_result), intent(out) :: results(:)
      integer, intent(out) :: status  !! the first failure
      integer :: n

      status = levin_invalid_input
      if (is_busy(self)) return
      if (nodes_left(self) > 0 .or. .not. allocated(self%work%cause)) then
         call refuse_turn(self, "the solution has not ended")
      else if (size(results) /= results_due(self)) then
         call refuse_turn(self, "there is one result for each component, scale and range")
      end if
      do n = 1, size(results)
         results(n) = as_result(solved(self%work, n), self%work%evaluations)
      end do
      status = self%work%status
      if (status == levin_success) status = first_failure(results)
   end subroutine copy_results

   pure function cause_of(self) result(cause)
      type(dialogue), intent(in) :: self
      character(:), allocatable :: cause

      cause = ""
      if (allocated(self%work%cause)) cause = self%work%cause
   end function cause_of
end module levin_dialogue
