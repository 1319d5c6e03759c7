!> Finds cliffs: jumps that an overflow makes in f, as cosh(x)**(-0.002) drops from 0.24 to 0 at x = 710.
!>
!> The values alone cannot tell a cliff from a true jump. So each jump that matters is narrowed to neighbouring doubles,
!> and f is asked for on either side in a request of its own, with which the caller reports its overflows.
module levin_cliffs
   use levin_kinds, only: wp, eps, infinity
   use levin_chebyshev, only: k
   use levin_extent, only: extent, place_nodes
   use levin_mesh, only: mesh
   use levin_problem, only: layout, answer
   use levin_profile, only: profile
   use levin_samples, only: sample_store
   use levin_status, only: levin_success, levin_not_finite
   use levin_verdict, only: is_imprecise
   implicit none (type, external)
   private
   public :: note_jumps, next_question, take_reply

   !> Only the largest jumps are looked at.
   integer, parameter :: most_jumps = 64
   !> A bracket narrows to neighbouring doubles in at most nine requests.
   integer, parameter :: sections = 64
   !> A jump takes up this share of the range of a panel's values, and is well above their rounding.
   real(wp), parameter :: jump_share = 0.75_wp, least_jump = 1000*eps

   type :: jump
      real(wp) :: x(2), height
      integer :: column
   end type jump

   type, public :: cliff_search
      real(wp), allocatable :: x(:)  !! the request
      logical :: alone = .false.  !! it is one node, and must not be joined with other requests
      type(jump), allocatable, private :: jumps(:)  !! the last is being looked at
      integer, private :: heard = -1  !! the overflows on its left, once known
   end type cliff_search

contains

   !> Collects the jumps of f that a finished mesh has bracketed.
   pure subroutine note_jumps(self, net, samples, f_columns)
      type(cliff_search), intent(inout) :: self
      type(mesh), intent(in) :: net
      type(sample_store), intent(in) :: samples
      integer, intent(in) :: f_columns
      integer :: id, column

      if (.not. allocated(self%jumps)) allocate (self%jumps(0))
      do id = 1, net%count
         associate (it => net%panels(id))
            if (it%void .or. it%sample == 0) cycle
            do column = 1, f_columns
               call note_jump(self%jumps, it%where, samples%profiles(column, it%sample), column)
            end do
         end associate
      end do
   end subroutine note_jumps

   pure subroutine note_jump(jumps, where, f, column)
      type(jump), allocatable, intent(inout) :: jumps(:)
      type(extent), intent(in) :: where
      type(profile), intent(in) :: f
      integer, intent(in) :: column
      type(jump) :: new
      real(wp) :: x(k)
      integer :: least

      if (.not. f%finite) return
      call place_nodes(where, x)
      new = largest_step(x, f%values, column)
      if (.not. new%height > max(jump_share*(maxval(f%values) - minval(f%values)), least_jump*f%peak)) return
      ! Values were moved to the nodes, so only the whole panel is sure to hold the jump.
      new%x = x([1, k])
      if (any(jumps%column == column .and. jumps%x(1) >= new%x(1) .and. jumps%x(2) <= new%x(2))) return
      if (size(jumps) < most_jumps) then
         jumps = [jumps, new]
      else
         least = minloc(mass_of(jumps), 1)
         if (mass_of(new) > mass_of(jumps(least))) jumps(least) = new
      end if
   end subroutine note_jump

   pure type(jump) function largest_step(x, values, column) result(step)
      real(wp), intent(in) :: x(:), values(:)
      integer, intent(in) :: column
      integer :: j

      j = max(maxloc(abs(values(2:) - values(:size(x) - 1)), 1), 1)
      step = jump(x(j:j + 1), abs(values(j + 1) - values(j)), column)
   end function largest_step

   !> What the integral would lose in the octave past the jump.
   elemental real(wp) function mass_of(it)
      type(jump), intent(in) :: it
      mass_of = it%height*maxval(abs(it%x))
   end function mass_of

   !> Leaves self%x empty once no jump is left that could change an answer.
   pure subroutine next_question(self, columns, answers)
      type(cliff_search), intent(inout) :: self
      type(layout), intent(in) :: columns
      type(answer), intent(in) :: answers(:, :)  !! component, member
      integer :: last, i

      do last = size(self%jumps), 1, -1
         if (any(is_spoiled_by(answers(component_of(self%jumps(last), columns), :), self%jumps(last)))) exit
      end do
      self%jumps = self%jumps(:last)
      self%x = [real(wp) ::]
      if (last == 0) return
      associate (x => self%jumps(last)%x)
         self%alone = nearest(x(1), 1.0_wp) >= x(2)
         if (self%alone) then
            self%x = [merge(x(1), x(2), self%heard < 0)]
         else
            self%x = [(min(x(1) + (x(2) - x(1))*i/sections, x(2)), i=0, sections - 1), x(2)]
         end if
      end associate
   end subroutine next_question

   pure subroutine take_reply(self, columns, values, overflows, answers)
      type(cliff_search), intent(inout) :: self
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! at self%x
      integer, intent(in) :: overflows  !! while they were computed
      type(answer), intent(inout) :: answers(:, :)
      integer :: member

      associate (it => self%jumps(size(self%jumps)))
         if (.not. self%alone) then
            it = largest_step(self%x, values(:size(self%x), it%column), it%column)
         else if (self%heard < 0) then
            self%heard = overflows
         else
            do member = 1, size(answers, 2)
               associate (own => answers(component_of(it, columns), member))
                  if (overflows /= self%heard .and. is_spoiled_by(own, it)) then
                     own = answer(own%integral, infinity, levin_not_finite, trouble_at=it%x(1))
                  end if
               end associate
            end do
            it%height = 0
            self%heard = -1
         end if
      end associate
   end subroutine take_reply

   pure integer function component_of(it, columns)
      type(jump), intent(in) :: it
      type(layout), intent(in) :: columns
      component_of = modulo(it%column - 1, columns%components) + 1
   end function component_of

   elemental logical function is_spoiled_by(self, it)
      type(answer), intent(in) :: self
      type(jump), intent(in) :: it
      is_spoiled_by = (self%status == levin_success .or. is_imprecise(self%status)) .and. mass_of(it) > self%error
   end function is_spoiled_by
end module levin_cliffs
