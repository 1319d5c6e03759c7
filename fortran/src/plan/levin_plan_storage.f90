!> A weighted mesh as a plain list of numbers, so that it need not be learnt again in another process.
!>
!> The list is a cache: one that does not fit this release, or the mesh that it is loaded into, is left out.
module levin_plan_storage
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_extent, only: extent
   use levin_floats, only: is_finite
   use levin_ladder, only: ladder, build_ladder
   use levin_plan_mesh, only: plan_mesh, plan_panel, lay_panel
   use levin_plan_probes, only: prepare_brief_search
   implicit none (type, external)
   private
   public :: stored_size, store_mesh, load_mesh

   !> Changes whenever the order or the meaning of the numbers does.
   integer, parameter :: version = 1
   !> The version, whether the ladder is thorough, and the number of panels; a panel's edges and gap.
   integer, parameter :: header = 3, panel_header = 3

contains

   pure integer function panel_size(self)
      type(plan_mesh), intent(in) :: self
      integer, parameter :: heights_gains_slips = 3
      panel_size = panel_header + self%members*(heights_gains_slips + self%parts*k)
   end function panel_size

   !> 0 for a mesh without weights.
   pure integer function stored_size(self)
      type(plan_mesh), intent(in) :: self

      stored_size = 0
      if (.not. allocated(self%envelope)) return
      stored_size = header + 2*self%ladder%rungs + self%members + size(self%panels)*panel_size(self)
   end function stored_size

   pure subroutine store_mesh(self, numbers)
      type(plan_mesh), intent(in) :: self
      real(wp), intent(out) :: numbers(:)  !! stored_size of them
      integer :: p, done

      done = size(numbers) - size(self%panels)*panel_size(self)
      numbers(:done) = [real(wp) :: version, merge(1, 0, self%ladder%thorough), size(self%panels), &
         self%ladder%x(:self%ladder%rungs), self%envelope, self%shares]
      do p = 1, size(self%panels)
         associate (it => self%panels(p)%where, w => self%panels(p)%w)
            numbers(done + 1:done + panel_size(self)) &
               = [it%lower, it%upper, real(it%gap, wp), w%heights, w%gains, w%slips, w%moments]
         end associate
         done = done + panel_size(self)
      end do
   end subroutine store_mesh

   pure subroutine load_mesh(self, numbers)
      type(plan_mesh), intent(inout) :: self  !! fresh from state_mesh
      real(wp), intent(in) :: numbers(:)
      type(ladder) :: rungs
      real(wp), allocatable :: table(:, :)
      integer :: p, done

      if (.not. allocated(self%panels) .or. size(numbers) < header) return
      if (numbers(1) /= version) return
      call build_ladder(rungs, self%edges, .true., numbers(2) == 1)
      done = header + 2*rungs%rungs + self%members
      if (.not. (numbers(3) >= 1 .and. size(numbers) == done + aint(numbers(3))*panel_size(self))) return
      if (any(numbers(header + 1:header + rungs%rungs) /= rungs%x(:rungs%rungs))) return
      table = reshape(numbers(done + 1:), [panel_size(self), int(numbers(3))])
      if (.not. (all(is_finite(table)) .and. covers(table(1, :), table(2, :), table(3, :), self%edges))) return

      self%ladder = rungs
      self%envelope = numbers(header + rungs%rungs + 1:header + 2*rungs%rungs)
      self%shares = numbers(done - self%members + 1:done)
      deallocate (self%panels)
      allocate (self%panels(size(table, 2)))
      do p = 1, size(table, 2)
         call load_panel(self%panels(p), rungs, self%edges, self%members, table(:, p))
      end do
      call prepare_brief_search(self)
   end subroutine load_mesh

   !> Whether the panels follow one another, each inside its gap, and reach the finite limits.
   pure logical function covers(lower, upper, gaps, edges)
      real(wp), intent(in) :: lower(:), upper(:), gaps(:), edges(:)

      associate (n => size(lower), last => edges(size(edges)))
         covers = all(lower < upper) .and. all(lower(2:) == upper(:n - 1)) &
            .and. all(gaps >= 1 .and. gaps < size(edges)) &
            .and. all([lower(1), upper(n)] == [edges(1), last] .or. .not. is_finite([edges(1), last]))
      end associate
      if (covers) covers = all(lower >= edges(int(gaps)) .and. upper <= edges(int(gaps) + 1))
   end function covers

   pure subroutine load_panel(self, rungs, edges, members, numbers)
      type(plan_panel), intent(out) :: self
      type(ladder), intent(in) :: rungs
      real(wp), intent(in) :: edges(:), numbers(:)
      integer, intent(in) :: members
      integer :: gap

      gap = int(numbers(3))
      call lay_panel(self, rungs, extent(numbers(1), numbers(2), gap, numbers(1:2) == edges(gap:gap + 1)))
      associate (own => numbers(panel_header + 1:))
         self%w%heights = own(:members)
         self%w%gains = own(members + 1:2*members)
         self%w%slips = own(2*members + 1:3*members)
         self%w%moments = reshape(own(3*members + 1:), [(size(own) - 3*members)/k, k])
      end associate
   end subroutine load_panel
end module levin_plan_storage
