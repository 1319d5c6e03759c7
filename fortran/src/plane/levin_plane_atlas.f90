!> What the integrals of one call share: the region, its probes, and the cells and curves that one of them has needed.
module levin_plane_atlas
   use levin_kinds, only: wp, not_a_number
   use levin_chebyshev, only: k, middle
   use levin_floats, only: is_finite
   use levin_plane_cell, only: cell_samples
   use levin_plane_cuts, only: cut
   use levin_plane_frame, only: frame, warp, is_same_frame, widths_of, blur_of
   use levin_plane_integrand, only: integrand, own_values
   use levin_plane_mesh, only: plane_mesh
   use levin_plane_region, only: region, point_set, node_offsets
   use levin_plane_surface, only: cell_nodes
   implicit none (type, external)
   private
   public :: open_atlas, keep_telling_probes, needs_finer_grid, page_of, add_page, prepare_page, add_warp

   !> Pages are kept up to this number, about 50 MB; and to fewer if f has more columns than the second.
   integer, parameter :: most_pages = 512, usual_columns = 32

   !> One cell's samples.
   type, public :: page
      type(frame) :: where
      real(wp), allocatable :: values(:, :), x(:), weights(:)  !! as the caller gave them
      real(wp) :: centre(2), offsets(2), blur(2)
      type(cell_samples), allocatable :: samples  !! of one component
      integer :: component = 0
      type(cut), allocatable :: along_curve  !! once one has been looked for
   end type page

   type :: slot
      type(page), allocatable :: it
   end type slot

   type, public :: atlas
      type(region) :: shape  !! finite
      logical :: is_cut_off(2, 2) = .false.  !! side, direction: it stands for an infinite one
      real(wp) :: mass = 0  !! roughly, if any side does
      type(point_set) :: probes
      real(wp), allocatable :: at_probes(:, :)
      real(wp), allocatable :: typical(:)  !! the size of each of the caller's columns
      logical :: is_dense = .false.  !! the lattice of probes
      logical :: is_fine = .false.  !! the grid that chose where to cut off
      logical, allocatable :: is_telling(:)  !! of each probe: no other in some cell lay further off its series
      type(slot), allocatable :: pages(:)  !! the last is reused for each cell that is not kept
      integer :: page_count = 0
      type(warp), allocatable :: warps(:)
      integer :: warp_count = 0
   end type atlas

contains

   !> Needs the shape, the probes and the values there.
   pure subroutine open_atlas(self, is_shared)
      type(atlas), intent(inout) :: self
      logical, intent(in) :: is_shared  !! by several integrals
      integer, parameter :: stride = 37  ! a few of the probes tell a size

      call void_outside(self%at_probes, self%probes%weights)
      associate (some => self%at_probes(::stride, :))
         self%typical = max(maxval(abs(some), 1, is_finite(some)), 0.0_wp)
      end associate
      if (allocated(self%pages)) deallocate (self%pages, self%warps)
      if (allocated(self%is_telling)) deallocate (self%is_telling)
      self%page_count = 0
      self%warp_count = 0
      allocate (self%pages(1 + merge(most_pages/(1 + size(self%at_probes, 2)/usual_columns), 0, is_shared)))
      allocate (self%warps(1))
      allocate (self%is_telling(size(self%at_probes, 1)), source=.false.)
   end subroutine open_atlas

   !> For after an integral that has met all of f and g. The other members learn nothing from the rest.
   pure subroutine keep_telling_probes(self)
      type(atlas), intent(inout) :: self
      integer, allocatable :: kept(:)
      integer :: n

      if (all(self%is_telling)) return
      kept = pack([(n, n=1, size(self%is_telling))], self%is_telling)
      self%at_probes = self%at_probes(kept, :)
      self%probes%places = self%probes%places(kept, :)
      self%probes%x = self%probes%x(kept)
      self%probes%weights = self%probes%weights(kept)
      self%is_telling = self%is_telling(kept)
      do n = 1, self%page_count
         self%pages(n)%it%component = 0
      end do
   end subroutine keep_telling_probes

   !> Whether f has proved to be a mask, which may have more openings beyond the box.
   pure logical function needs_finer_grid(self)
      type(atlas), intent(in) :: self
      needs_finer_grid = self%warp_count > 0 .and. any(self%is_cut_off) .and. .not. self%is_fine
   end function needs_finer_grid

   !> Where a limit has no value, the point that stood in says nothing.
   pure subroutine void_outside(values, weights)
      real(wp), intent(inout) :: values(:, :)
      real(wp), intent(in) :: weights(:)
      integer :: i

      if (is_finite(sum(weights))) return
      do i = 1, size(weights)
         if (.not. is_finite(weights(i))) values(i, :) = not_a_number
      end do
   end subroutine void_outside

   !> Its number, or 0.
   pure integer function page_of(self, where) result(number)
      type(atlas), intent(in) :: self
      type(frame), intent(in) :: where

      do number = 1, self%page_count
         if (is_same_frame(self%pages(number)%it%where, where)) return
      end do
      number = 0
   end function page_of

   pure subroutine add_page(self, where, stretch, points, first, values, number)
      type(atlas), intent(inout) :: self
      type(frame), intent(in) :: where
      real(wp), intent(in) :: stretch  !! as for blur_of
      type(point_set), intent(in) :: points
      integer, intent(in) :: first  !! of the cell's nodes, among the points
      real(wp), intent(in) :: values(:, :)
      integer, intent(out) :: number
      integer, parameter :: centre = k*middle + middle
      real(wp) :: t_stretch

      number = self%page_count + 1
      if (number < size(self%pages)) self%page_count = number
      if (.not. allocated(self%pages(number)%it)) allocate (self%pages(number)%it)
      associate (it => self%pages(number)%it, last => first + cell_nodes - 1)
         it%where = where
         it%component = 0
         it%values = values(first:last, :)
         it%x = points%x(first:last)
         it%weights = points%weights(first:last)
         call void_outside(it%values, it%weights)
         it%centre = [it%x(centre), points%y(first + centre - 1)]
         t_stretch = 0
         if (self%shape%curved) t_stretch = maxval(abs(points%widths(first:last)), is_finite(it%weights))
         it%offsets = node_offsets(self%shape, where%bounds, maxval(abs(points%y(first:last))), t_stretch)
         it%blur = blur_of(where, self%warps, stretch)
      end associate
   end subroutine add_page

   !> Gives a page the samples of an integrand, at its nodes and at some of the probes.
   pure subroutine prepare_page(self, number, f, mesh, probes)
      type(atlas), intent(inout) :: self
      integer, intent(in) :: number, probes(:)
      type(integrand), intent(in) :: f
      type(plane_mesh), intent(in) :: mesh
      real(wp) :: halves(2)
      integer :: d

      associate (it => self%pages(number)%it)
         if (it%component == f%component) then
            if (size(it%samples%places, 1) >= size(probes)) return
         end if
         it%component = f%component
         if (allocated(it%samples)) deallocate (it%samples)
         allocate (it%samples)
         allocate (it%samples%values(cell_nodes + size(probes), f%columns%columns), it%samples%places(size(probes), 2))
         call own_values(f, it%values, it%x, it%samples%values(:cell_nodes, :))
         call own_values(f, self%at_probes(probes, :), self%probes%x(probes), it%samples%values(cell_nodes + 1:, :))
         halves = widths_of(it%where)/2
         it%samples%weights = product(halves)*[it%weights, self%probes%weights(probes)*mesh%stretches(probes)]
         do d = 1, 2
            it%samples%places(:, d) = (mesh%places(probes, d) - it%where%bounds(1, d))/halves(d) - 1
         end do
         it%samples%offsets = it%offsets + it%blur
         it%samples%blur = it%blur
         it%samples%probes = probes
      end associate
   end subroutine prepare_page

   !> It gets the number warp_count.
   pure subroutine add_warp(self, it)
      type(atlas), intent(inout) :: self
      type(warp), intent(in) :: it

      self%warp_count = self%warp_count + 1
      if (self%warp_count > size(self%warps)) self%warps = [self%warps, self%warps]
      self%warps(self%warp_count) = it
   end subroutine add_warp
end module levin_plane_atlas
