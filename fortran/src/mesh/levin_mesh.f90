!> The subdivision of the range: panels in ascending order, each with its estimates.
module levin_mesh
   use levin_kinds, only: wp
   use levin_estimate, only: estimate, panel_facts
   use levin_extent, only: extent
   implicit none (type, external)
   private
   public :: clear_mesh, append_panel, split_panel, sort_mesh, place_of, has_grown, needs_sample

   type, public :: panel
      type(extent) :: where
      !> The stretch between a singular or infinite end and the nearest cell. It is never sampled.
      logical :: void = .false.
      integer :: sample = 0
      logical :: judged = .false.  !! `facts` and the estimates are set
      logical :: final = .false.  !! no split can improve it
      type(panel_facts) :: facts = panel_facts()
      !> Splits in a row, all even, that left a rough panel's error per length as it was; and that figure before.
      integer :: stalls = 0
      real(wp) :: density = 0
      !> The peaks when the panel's ancestor was still many doubles wide. A pole outgrows them; a jump does not.
      real(wp) :: early_peaks(2) = 0
      logical :: new_cell = .false.  !! cut from a void, so the end's own singularity is no growth
      integer :: next = 0
   end type panel

   type, public :: mesh
      integer :: count = 0
      type(panel), allocatable :: panels(:)  !! the first is the leftmost
      type(estimate), allocatable :: estimates(:, :)  !! component, panel
      integer, allocatable :: order(:)  !! the panels from left to right, as of the last sort_mesh
   end type mesh

contains

   pure subroutine clear_mesh(self)
      type(mesh), intent(inout) :: self
      self%count = 0
   end subroutine clear_mesh

   pure subroutine reserve(self, extra)
      type(mesh), intent(inout) :: self
      integer, intent(in) :: extra
      type(panel), allocatable :: panels(:)

      if (allocated(self%panels)) then
         if (self%count + extra <= size(self%panels)) return
      end if
      allocate (panels(self%count + max(extra, self%count, 4)))
      if (self%count > 0) panels(:self%count) = self%panels(:self%count)
      call move_alloc(panels, self%panels)
   end subroutine reserve

   !> For the first mesh, which is laid from left to right.
   pure subroutine append_panel(self, where, void)
      type(mesh), intent(inout) :: self
      type(extent), intent(in) :: where
      logical, intent(in) :: void

      call reserve(self, 1)
      if (self%count > 0) self%panels(self%count)%next = self%count + 1
      self%count = self%count + 1
      self%panels(self%count) = panel(where, void)
   end subroutine append_panel

   !> The panel becomes its own first piece; the others join the end of the list.
   pure subroutine split_panel(self, id, cuts, voids)
      type(mesh), intent(inout) :: self
      integer, intent(in) :: id
      real(wp), intent(in) :: cuts(:)  !! ascending, strictly inside
      logical, intent(in) :: voids(2)  !! whether the first and the last piece are void
      type(panel) :: parent
      integer :: n, piece

      call reserve(self, size(cuts))
      parent = self%panels(id)
      piece = id
      do n = 0, size(cuts)
         associate (it => self%panels(piece))
            it = panel(parent%where, stalls=parent%stalls, density=parent%density, early_peaks=parent%early_peaks)
            it%void = (n == 0 .and. voids(1)) .or. (n == size(cuts) .and. voids(2))
            it%new_cell = parent%void
            it%next = parent%next
            if (n > 0) then
               it%where%lower = cuts(max(n, 1))
               it%where%seam(1) = .false.
            end if
            if (n == size(cuts)) exit
            it%where%upper = cuts(n + 1)
            it%where%seam(2) = .false.
            self%count = self%count + 1
            it%next = self%count
            piece = self%count
         end associate
      end do
   end subroutine split_panel

   !> Brings `order` up to date, and makes room for the estimates of new panels.
   pure subroutine sort_mesh(self, components)
      type(mesh), intent(inout) :: self
      integer, intent(in) :: components
      type(estimate), allocatable :: estimates(:, :)
      integer :: place, known

      known = 0
      if (allocated(self%order)) known = size(self%order)
      if (known < self%count) then
         allocate (estimates(components, self%count + known/2))
         if (known > 0) estimates(:, :known) = self%estimates
         call move_alloc(estimates, self%estimates)
         if (known > 0) deallocate (self%order)
         allocate (self%order(self%count + known/2))
      end if
      self%order(1) = 1
      do place = 2, self%count
         self%order(place) = self%panels(self%order(place - 1))%next
      end do
   end subroutine sort_mesh

   !> The place in `order` of the first (s = 1) or last (s = 2) panel of a gap.
   pure integer function place_of(self, s, gap) result(low)
      type(mesh), intent(in) :: self
      integer, intent(in) :: s, gap
      integer :: high, halfway

      low = 1
      high = self%count + 1
      do while (low < high)
         halfway = (low + high)/2
         if (self%panels(self%order(halfway))%where%gap >= gap + s - 1) then
            high = halfway
         else
            low = halfway + 1
         end if
      end do
      low = low - (s - 1)
   end function place_of

   pure logical function needs_sample(self)
      type(panel), intent(in) :: self
      needs_sample = .not. (self%void .or. self%judged .or. self%sample > 0)
   end function needs_sample

   !> Whether a narrow panel holds a pole rather than a jump: of the amplitude, and of g.
   pure function has_grown(self)
      type(panel), intent(in) :: self
      logical :: has_grown(2)
      has_grown = self%facts%shoulders > 2*self%early_peaks
   end function has_grown
end module levin_mesh
