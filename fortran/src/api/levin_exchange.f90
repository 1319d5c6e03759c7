!> Reverse communication: the caller takes nodes and gives values, in pieces of any size.
!>
!> A call out of turn ends the integration as invalid input, so an unchecked status cannot lead to a wrong result.
module levin_exchange
   use levin_kinds, only: wp
   use levin_callback, only: result_of
   use levin_environment, only: saved_environment, hold_environment, restore_environment, has_overflowed, &
      clear_overflow, set_overflow
   use levin_problem, only: options
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   use levin_task, only: task, request, start_task, advance_task, refuse_task
   use levin_types, only: levin_result
   implicit none (type, external)
   private
   public :: new_exchange, open_exchange, nodes_waiting, take_nodes, give_values, refuse_exchange, exchange_result

   type, public :: exchange
      type(task) :: work  !! its request is set before open_exchange
      integer, private :: answered = 0  !! nodes of this round that have their values
      integer, private :: lent = 0  !! nodes after those that the caller has taken
      logical, private :: refused = .false.
      logical, private :: overflowed = .false.  !! in this round
      logical, private :: owes_flag = .false.  !! the caller's overflow flag was up, and has been cleared for one node
   end type exchange

contains

   !> An open exchange from the arguments of the Fortran 77 and C entries, or null if the status is a failure.
   function new_exchange(a, b, weight, order, atol, rtol, points, regularize, max_panels, status) result(self)
      real(wp), intent(in) :: a, b, order, atol, rtol, points(:)
      integer, intent(in) :: weight
      integer, intent(in) :: regularize  !! 0 or 1
      integer, intent(in) :: max_panels  !! 0 for the default
      integer, intent(out) :: status
      type(exchange), pointer :: self

      self => null()
      status = levin_invalid_input
      if (regularize /= 0 .and. regularize /= 1) return
      allocate (self, stat=status)
      if (status /= 0) status = levin_out_of_memory
      if (status /= levin_success) return
      self%work%asked = request(a, b, weight, order, options(atol, rtol, regularize=regularize == 1))
      if (max_panels /= 0) self%work%asked%settings%max_panels = max_panels
      call open_exchange(self, status, points)
      if (status /= levin_success) deallocate (self)
   end function new_exchange

   subroutine open_exchange(self, status, points)
      type(exchange), intent(inout), target :: self
      integer, intent(out) :: status
      real(wp), intent(in), optional :: points(:)
      type(saved_environment) :: callers

      call hold_environment(callers)
      call start_task(self%work, points)
      call restore_environment(callers)
      status = self%work%driver%status
      self%refused = status == levin_invalid_input
   end subroutine open_exchange

   pure integer function nodes_waiting(self)
      type(exchange), intent(in) :: self
      nodes_waiting = self%work%node_count - self%answered
   end function nodes_waiting

   !> Asking again before giving values returns the same nodes.
   subroutine take_nodes(self, capacity, x, n, status)
      type(exchange), intent(inout) :: self
      integer, intent(in) :: capacity  !! of x
      real(wp), intent(inout) :: x(capacity)
      integer, intent(out) :: n  !! 0 once the integration has ended
      integer, intent(out) :: status

      if (capacity < 1) call refuse_exchange(self)
      n = max(0, min(capacity, nodes_waiting(self)))
      if (n > 0) x(:n) = self%work%x(self%answered + 1:self%answered + n)
      self%lent = n
      ! The flag stays up once it is raised, which would hide whether this very node overflows.
      if (n > 0 .and. self%work%driver%work%alone) then
         if (has_overflowed()) self%owes_flag = .true.
         call clear_overflow()
      end if
      status = merge(levin_invalid_input, levin_success, self%refused)
   end subroutine take_nodes

   subroutine give_values(self, n, f, g, status)
      type(exchange), intent(inout), target :: self
      integer, intent(in) :: n  !! as take_nodes last gave it
      complex(wp), intent(in) :: f(n)
      real(wp), intent(in) :: g(n)
      integer, intent(out) :: status
      type(saved_environment) :: callers

      if (has_overflowed()) self%overflowed = .true.
      if (self%owes_flag) call set_overflow()
      self%owes_flag = .false.
      if (n /= self%lent .or. n == 0) call refuse_exchange(self)
      status = merge(levin_invalid_input, levin_success, self%refused)
      if (self%refused) return
      self%work%f(self%answered + 1:self%answered + n) = f
      self%work%g(self%answered + 1:self%answered + n) = g
      self%answered = self%answered + n
      self%lent = 0
      if (nodes_waiting(self) > 0) return

      self%answered = 0
      call hold_environment(callers)
      call advance_task(self%work, self%overflowed)
      call restore_environment(callers)
      self%overflowed = .false.
   end subroutine give_values

   pure subroutine refuse_exchange(self)
      type(exchange), intent(inout) :: self

      call refuse_task(self%work)
      self%answered = 0
      self%refused = .true.
   end subroutine refuse_exchange

   type(levin_result) function exchange_result(self)
      type(exchange), intent(in) :: self
      type(saved_environment) :: callers

      call hold_environment(callers)
      exchange_result = result_of(self%work, 1)
      call restore_environment(callers)
   end function exchange_result
end module levin_exchange
