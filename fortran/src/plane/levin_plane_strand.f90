!> One integral in one dimension, inner or outer, with all that an iterated integral reads of it.
module levin_plane_strand
   use levin_kinds, only: wp
   use levin_integrator, only: integrator, start, copy_nodes, advance, answer_of
   use levin_opaque, only: opaque
   use levin_problem, only: layout, answer
   use levin_statement, only: statement
   implicit none (type, external)
   private
   public :: start_strand, advance_strand

   type, public :: strand
      real(wp), allocatable :: nodes(:)  !! the request; empty after a pause
      logical :: alone = .false., wavy = .false.  !! as in a queue
      logical :: finished = .false.
      type(answer) :: outcome
      real(wp), allocatable :: panels(:, :)  !! as from run_panels
      class(opaque), allocatable, private :: work  !! an integrator
   end type strand

contains

   subroutine start_strand(self, asked)
      type(strand), intent(out) :: self
      type(statement), intent(in) :: asked
      real(wp) :: none(0)

      allocate (self%panels(3, 0))
      allocate (integrator :: self%work)
      select type (it => self%work)
      type is (integrator)
         it%asked = asked
         call start(it, none)
      end select
      call read_state(self)
   end subroutine start_strand

   subroutine advance_strand(self, columns, values, overflows)
      type(strand), intent(inout) :: self
      type(layout), intent(in) :: columns
      real(wp), intent(in), contiguous :: values(:, :)  !! node, column
      integer, intent(in) :: overflows

      if (self%finished) return
      select type (it => self%work)
      type is (integrator)
         call advance(it, columns, values, overflows)
      end select
      call read_state(self)
   end subroutine advance_strand

   subroutine read_state(self)
      type(strand), intent(inout) :: self

      if (allocated(self%nodes)) deallocate (self%nodes)
      select type (it => self%work)
      type is (integrator)
         self%finished = it%finished
         self%alone = it%work%alone
         self%wavy = it%work%wavy
         allocate (self%nodes(merge(0, it%node_count, it%finished)))
         if (it%finished) then
            self%outcome = answer_of(it, 1, 1, 1)
            if (allocated(it%work%panels)) self%panels = it%work%panels
         else
            call copy_nodes(it, self%nodes)
         end if
      end select
      if (self%finished) deallocate (self%work)
   end subroutine read_state
end module levin_plane_strand
