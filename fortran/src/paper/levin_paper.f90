!> The adaptive Levin method as published (Section 5 of the paper), by reverse communication.
!>
!> A panel is accepted when its estimate agrees with the sum of its halves'. That test is unsafe: at high frequency
!> both reduce to the same two end terms, and agree while a stationary point or a jump between them is missed.
!>
!>     call start_paper(state, [a, b], ...)
!>     do while (state%node_count > 0)
!>        ! sample f and g at state%x(:state%node_count)
!>        call advance_paper(state, f_real, f_imag, g)
!>     end do
module levin_paper
   use levin_kinds, only: wp, eps, infinity, not_a_number
   use levin_paper_mesh, only: paper_mesh, paper_panel, start_mesh, split_panel, enqueue, dequeue, read_mesh
   use levin_paper_panel, only: panel_nodes, weight_exp, weight_sin, is_finite, midpoint, panel_estimate, place_nodes
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_invalid_input
   implicit none (type, external)
   private
   public :: start_paper, advance_paper

   integer, parameter :: batch_limit = 256  !! panels a round: their 6144 nodes hide a call's overhead and fit in cache
   integer, parameter :: first_capacity = 16*panel_nodes  !! room for the rounds of most integrals

   type, public :: paper_integrator
      integer :: node_count = 0  !! nodes requested; 0 once finished
      real(wp), allocatable :: x(:)  !! the first node_count are the request
      complex(wp) :: integral = 0  !! the best value, also after a failure
      real(wp) :: error = 0  !! the sum of panel_errors
      real(wp) :: trouble_at = not_a_number  !! the x to blame for a failure
      integer :: status = levin_success
      integer :: panel_count = 0
      real(wp), allocatable :: edges(:)  !! of the final panels, ascending
      real(wp), allocatable :: panel_errors(:)  !! each panel's difference from its halves; infinite if it has no value

      integer, private :: weight, max_panels
      logical, private :: use_svd
      real(wp), private :: atol, rtol
      real(wp), private :: negligible_width  !! a panel without a value is given up at this width
      real(wp), private :: blamed_error = -1  !! the error of the panel at trouble_at
      type(paper_mesh), private :: mesh
      integer, private :: unsampled  !! panels of the first mesh that have no estimate yet
      integer, private :: batch(batch_limit), batch_size  !! the panels that the request serves
   end type paper_integrator

contains

   !> Each panel must meet the tolerance max(atol, rtol |current estimate of the whole|).
   pure subroutine start_paper(self, edges, weight, atol, rtol, max_panels, use_svd)
      type(paper_integrator), intent(out) :: self  !! holds the first request on return
      real(wp), intent(in) :: edges(:)  !! the first mesh, finite and ascending; normally [a, b]
      integer, intent(in) :: weight  !! 0 for exp(ig), 1 for cos g, 2 for sin g
      real(wp), intent(in) :: atol, rtol  !! not negative
      integer, intent(in) :: max_panels  !! no panel is split once there are this many
      logical, intent(in) :: use_svd  !! truncated SVD in place of pivoted QR
      integer :: n

      n = size(edges)
      allocate (self%x(first_capacity))
      if (.not. (n >= 2 .and. all(is_finite(edges)) .and. all(edges(2:) >= edges(:n - 1)) .and. atol >= 0 &
                 .and. rtol >= 0 .and. weight >= weight_exp .and. weight <= weight_sin .and. max_panels >= 1)) then
         self%status = levin_invalid_input
         self%error = infinity
         self%edges = [not_a_number]
         allocate (self%panel_errors(0))
         return
      end if

      self%weight = weight
      self%atol = atol
      self%rtol = rtol
      self%max_panels = max_panels
      self%use_svd = use_svd
      self%negligible_width = eps*edges(n) - eps*edges(1)
      call start_mesh(self%mesh, edges)
      self%unsampled = n - 1
      call request_nodes(self)
   end subroutine start_paper

   subroutine advance_paper(self, f_real, f_imag, g)
      type(paper_integrator), intent(inout) :: self  !! holds the next request or the result on return
      real(wp), intent(in) :: f_real(self%node_count), f_imag(self%node_count)  !! f at the requested nodes
      real(wp), intent(in) :: g(self%node_count)  !! the phase there

      if (self%node_count == 0) return
      if (self%unsampled > 0) then
         call estimate_first_mesh(self, f_real, f_imag, g)
      else
         call judge_batch(self, f_real, f_imag, g)
      end if
      call request_nodes(self)
      if (self%node_count == 0) call finish(self)
   end subroutine advance_paper

   !> Asks for whole panels of the first mesh until all have an estimate, and for halves ever after.
   pure subroutine request_nodes(self)
      type(paper_integrator), intent(inout) :: self  !! gets a new batch
      real(wp) :: left, right
      integer :: j, first, nodes_each

      if (self%unsampled > 0) then
         self%batch_size = min(self%unsampled, batch_limit)
         nodes_each = panel_nodes
      else
         self%batch_size = min(self%mesh%queued, batch_limit)
         nodes_each = 2*panel_nodes
      end if
      self%node_count = self%batch_size*nodes_each
      if (self%node_count > size(self%x)) then
         deallocate (self%x)
         allocate (self%x(min(2*self%batch_size, batch_limit)*nodes_each))
      end if

      do j = 1, self%batch_size
         call dequeue(self%mesh, self%batch(j))
         left = self%mesh%panels(self%batch(j))%left
         right = self%mesh%panels(self%batch(j))%right
         first = (j - 1)*nodes_each + 1
         if (self%unsampled > 0) then
            call place_nodes(left, right, self%x(first:))
         else
            call place_nodes(left, midpoint(left, right), self%x(first:))
            call place_nodes(midpoint(left, right), right, self%x(first + panel_nodes:))
         end if
      end do
   end subroutine request_nodes

   subroutine estimate_first_mesh(self, f_real, f_imag, g)
      type(paper_integrator), intent(inout) :: self  !! its batch is estimated and queued again
      real(wp), intent(in), dimension(panel_nodes, self%batch_size) :: f_real, f_imag, g  !! samples by panel
      type(paper_panel) :: panel
      integer :: j

      do j = 1, self%batch_size
         panel = self%mesh%panels(self%batch(j))
         call estimate(self, panel, f_real(:, j), f_imag(:, j), g(:, j))
         self%mesh%panels(self%batch(j)) = panel
         self%integral = self%integral + panel%value
         call enqueue(self%mesh, self%batch(j))
      end do
      self%unsampled = self%unsampled - self%batch_size
   end subroutine estimate_first_mesh

   subroutine judge_batch(self, f_real, f_imag, g)
      type(paper_integrator), intent(inout) :: self  !! each panel of its batch is accepted, split or given up
      real(wp), intent(in), dimension(2*panel_nodes, self%batch_size) :: f_real, f_imag, g  !! samples by panel
      integer, parameter :: second = panel_nodes + 1
      type(paper_panel) :: halves(2)
      logical :: finite(2*panel_nodes)
      integer :: j

      do j = 1, self%batch_size
         halves = self%mesh%panels(self%batch(j))
         halves(1)%right = midpoint(halves(1)%left, halves(1)%right)
         halves(2)%left = halves(1)%right
         call estimate(self, halves(1), f_real(:, j), f_imag(:, j), g(:, j))
         call estimate(self, halves(2), f_real(second:, j), f_imag(second:, j), g(second:, j))
         if (self%mesh%panels(self%batch(j))%has_value .and. all(halves%has_value)) then
            call judge(self, self%batch(j), halves)
         else
            finite = is_finite(f_real(:, j)) .and. is_finite(f_imag(:, j)) .and. is_finite(g(:, j))
            call corner_bad_samples(self, j, halves, finite)
         end if
      end do
   end subroutine judge_batch

   subroutine estimate(self, panel, f_real, f_imag, g)
      type(paper_integrator), intent(in) :: self  !! gives the weight and the solver
      type(paper_panel), intent(inout) :: panel  !! gets its value
      real(wp), intent(in) :: f_real(panel_nodes), f_imag(panel_nodes), g(panel_nodes)  !! samples at its nodes

      panel%value = panel_estimate(panel%left, panel%right, f_real, f_imag, g, self%weight, self%use_svd)
      panel%has_value = is_finite(real(panel%value)) .and. is_finite(aimag(panel%value))
      if (.not. panel%has_value) panel%value = 0
   end subroutine estimate

   !> The published test. An accepted panel keeps its own value, not that of its halves.
   pure subroutine judge(self, index, halves)
      type(paper_integrator), intent(inout) :: self  !! owns the panel
      integer, value :: index  !! the panel's place in the mesh
      type(paper_panel), intent(in) :: halves(2)  !! with their estimates
      real(wp) :: difference

      difference = abs(self%mesh%panels(index)%value - halves(1)%value - halves(2)%value)
      self%mesh%panels(index)%error = difference
      ! Equality passes, or f = 0 could never meet a relative tolerance.
      if (difference <= max(self%atol, self%rtol*abs(self%integral))) return

      if (self%mesh%count >= self%max_panels) then
         call give_up(self, index, halves, levin_panel_limit, halves(1)%right)
      else if (.not. all(can_halve(halves))) then
         call give_up(self, index, halves, levin_roundoff, halves(1)%right)
      else
         call subdivide(self, index, halves)
      end if
   end subroutine judge

   !> NaN fails the published test too, so the panel is split: that saves the finite part of the integral.
   pure subroutine corner_bad_samples(self, slot, halves, finite)
      type(paper_integrator), intent(inout) :: self  !! owns the panel
      integer, intent(in) :: slot  !! the panel's place in the batch
      type(paper_panel), intent(in) :: halves(2)  !! with their estimates, if any
      logical, intent(in) :: finite(2*panel_nodes)  !! which of the halves' samples are usable
      real(wp) :: culprit
      integer :: index

      index = self%batch(slot)
      if (any(finite) .and. self%mesh%count < self%max_panels .and. all(can_halve(halves)) &
          .and. halves(2)%right - halves(1)%left > self%negligible_width .and. .not. overflowed(halves, finite)) then
         call subdivide(self, index, halves)
      else
         culprit = halves(1)%right
         if (.not. all(finite)) culprit = self%x((slot - 1)*size(finite) + findloc(finite, .false., 1))
         self%mesh%panels(index)%error = infinity
         call give_up(self, index, halves, levin_not_finite, culprit)
      end if
   end subroutine corner_bad_samples

   !> Finite samples and yet no estimate on either side: there is no bad point to close in on.
   pure logical function overflowed(halves, finite)
      type(paper_panel), intent(in) :: halves(2)  !! with their estimates, if any
      logical, intent(in) :: finite(:)  !! which of their samples are usable

      overflowed = all(finite) .and. .not. any(halves%has_value)
   end function overflowed

   elemental logical function can_halve(panel)
      type(paper_panel), intent(in) :: panel  !! needs a double strictly inside it

      associate (middle => midpoint(panel%left, panel%right))
         can_halve = panel%left < middle .and. middle < panel%right
      end associate
   end function can_halve

   pure subroutine subdivide(self, index, halves)
      type(paper_integrator), intent(inout) :: self  !! owns the panel
      integer, intent(in) :: index  !! the panel's place in the mesh
      type(paper_panel), intent(in) :: halves(2)  !! take its place

      self%integral = self%integral + (sum(halves%value) - self%mesh%panels(index)%value)
      call split_panel(self%mesh, index, halves)
   end subroutine subdivide

   !> Keeps a failed panel with the best value known. The worst such panel names the failure.
   pure subroutine give_up(self, index, halves, status, x)
      type(paper_integrator), intent(inout) :: self  !! owns the panel
      integer, intent(in) :: index  !! the panel's place in the mesh; its error is set
      type(paper_panel), intent(in) :: halves(2)  !! with their estimates, if any
      integer, intent(in) :: status  !! why
      real(wp), intent(in) :: x  !! where

      associate (panel => self%mesh%panels(index))
         if (all(halves%has_value) .or. .not. panel%has_value) panel%value = sum(halves%value)
         if (panel%error > self%blamed_error) then
            self%blamed_error = panel%error
            self%status = status
            self%trouble_at = x
         end if
      end associate
   end subroutine give_up

   pure subroutine finish(self)
      type(paper_integrator), intent(inout) :: self  !! gets its result

      self%panel_count = self%mesh%count
      call read_mesh(self%mesh, self%edges, self%panel_errors)
      ! flang's sum is compensated, which turns an infinity into NaN.
      self%error = merge(sum(self%panel_errors), infinity, all(is_finite(self%panel_errors)))
      ! Summed afresh: the running estimate carries the rounding of every rejected panel.
      self%integral = sum(self%mesh%panels(:self%panel_count)%value)
      if (.not. (is_finite(real(self%integral)) .and. is_finite(aimag(self%integral)))) then
         self%status = levin_not_finite
         self%error = infinity
         self%trouble_at = midpoint(self%edges(1), self%edges(self%panel_count + 1))
      end if
   end subroutine finish
end module levin_paper
