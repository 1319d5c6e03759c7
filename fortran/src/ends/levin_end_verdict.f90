!> What is found at a singular or infinite end.
module levin_end_verdict
   use levin_kinds, only: wp
   implicit none (type, external)
   private

   !> Unsettled: the cells show no limit yet. Blocked: NaN hides the rest.
   integer, parameter, public :: end_converges = 0, end_unsettled = 1, end_diverges = 2, end_blocked = 3
   !> The rest past a cell is taken for this many times its mass: enough for one that falls as a tenth power.
   real(wp), parameter, public :: rest_margin = 10

   type, public :: end_verdict
      integer :: finding = end_converges
      integer :: dropped = 0  !! panels next to the void that `rest` stands in for
      complex(wp) :: rest = 0
      real(wp) :: error = 0
      real(wp) :: doubt = 0  !! how much cells further out could change the answer
      logical :: foretold = .false.  !! the rest was extrapolated, rather than only bounded
      integer :: awaited = 0  !! panels next to the void that must be resolved before anything can be said
   end type end_verdict
end module levin_end_verdict
