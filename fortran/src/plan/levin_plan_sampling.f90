!> The samples of f in one call of a plan, and what they add up to.
module levin_plan_sampling
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_plan_mesh, only: plan_mesh, places_beyond
   use levin_plan_probes, only: probes, choose_probes, has_glimpse, lies_off_centre, sound_ranges
   use levin_plan_reading, only: reading, stresses, read_samples
   use levin_plan_sums, only: sums, judge_reading
   use levin_problem, only: layout
   use levin_vector, only: best_vector_unit
   implicit none (type, external)
   private
   public :: begin_sampling, list_nodes, store, judge

   !> f on the mesh, and what it adds up to.
   type, public :: sampling
      type(layout), allocatable :: columns
      type(probes) :: probed
      real(wp), allocatable :: values(:, :, :)  !! node, column, panel
      logical, allocatable :: is_sampled(:)
      logical :: is_tame = .false.  !! all its operands were seen, and none could hide a narrow feature
      type(stresses) :: stress
      real(wp), allocatable :: sound(:, :)  !! the ranges that rounding has not spoilt, once they are needed
      type(sums) :: found
   end type sampling

contains

   pure subroutine begin_sampling(self, mesh, is_full)
      type(sampling), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      logical, intent(in) :: is_full

      call choose_probes(self%probed, mesh, is_full)
      if (allocated(self%values)) deallocate (self%values)
      self%is_sampled = spread(.false., 1, size(mesh%panels))
   end subroutine begin_sampling

   !> The probes and the panels' nodes that have no values yet.
   pure subroutine list_nodes(self, mesh, x)
      type(sampling), intent(in) :: self
      type(plan_mesh), intent(in) :: mesh
      real(wp), allocatable, intent(out) :: x(:)
      integer :: p, n

      n = merge(0, size(self%probed%x), allocated(self%probed%values))
      allocate (x(n + k*count(.not. self%is_sampled)))
      x(:n) = self%probed%x(:n)
      do p = 1, size(mesh%panels)
         if (self%is_sampled(p)) cycle
         x(n + 1:n + k) = mesh%panels(p)%x
         n = n + k
      end do
   end subroutine list_nodes

   pure subroutine store(self, values, places)
      type(sampling), intent(inout) :: self
      real(wp), intent(in), contiguous :: values(:, :, :)
      integer, intent(in) :: places(:)  !! in the request, of the probes and then of the panels' nodes
      integer :: part, c, p, n, probe_count

      probe_count = merge(0, size(self%probed%x), allocated(self%probed%values))
      if (.not. allocated(self%probed%values)) allocate (self%probed%values(probe_count, self%columns%columns))
      if (.not. allocated(self%values)) allocate (self%values(k, self%columns%columns, size(self%is_sampled)))
      do c = 1, size(values, 3)
         do part = 1, size(values, 1)
            associate (column => c + (part - 1)*size(values, 3))
               self%probed%values(:probe_count, column) = values(part, places(:probe_count), c)
               n = probe_count
               do p = 1, size(self%is_sampled)
                  if (self%is_sampled(p)) cycle
                  self%values(:, column, p) = values(part, places(n + 1:n + k), c)
                  n = n + k
               end do
            end associate
         end do
      end do
      self%is_sampled = .true.
   end subroutine store

   subroutine judge(self, mesh, is_lost, needs_thorough)
      type(sampling), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      logical, intent(out) :: is_lost  !! no mesh will do
      logical, intent(out) :: needs_thorough
      type(reading) :: f

      needs_thorough = self%probed%is_full .and. .not. mesh%ladder%thorough
      if (needs_thorough) needs_thorough = lies_off_centre(self%probed, mesh)
      call read_samples(f, mesh, best_vector_unit(), self%columns%components, self%values, self%probed, self%stress)
      is_lost = f%is_blank .or. .not. f%is_sound
      if (self%probed%is_full .and. .not. is_lost) is_lost = has_glimpse(self%probed, mesh, self%columns)
      if (is_lost .or. needs_thorough) return
      call judge_reading(self%found, mesh, f)
      is_lost = self%found%is_stuck
      if (is_lost .or. .not. (self%probed%is_full .and. any(self%found%wanted))) return
      if (.not. allocated(self%sound)) self%sound = sound_ranges(self%probed, mesh)
      is_lost = any(self%found%wanted .and. places_beyond(mesh, self%sound))
   end subroutine judge
end module levin_plan_sampling
