!> Samples an infinite region on a grid, to find the finite part of it that matters.
module levin_plane_extent
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_plane_integrand, only: integrand, own_values
   use levin_plane_probes, only: axis, lay_axis, cut_off, peaks_of, coarse_steps, fine_steps
   use levin_plane_region, only: point_set, lay_points
   use levin_plane_waves, only: wave_list, multiply_out
   implicit none (type, external)
   private
   public :: start_extent, ask_for_rows, feed_rows, is_complete, read_extent

   !> Rows of the grid in one request.
   integer, parameter :: most_rows = 24

   type, public :: extent
      type(axis), private :: axes(2)
      real(wp), allocatable, private :: heights(:, :)
      integer, private :: rows = 0
   end type extent

contains

   pure subroutine start_extent(self, box, is_fine)
      type(extent), intent(out) :: self
      logical, intent(in) :: is_fine
      real(wp), intent(in) :: box(2, 2)
      real(wp), parameter :: shifts(2) = [0.382_wp, 0.871_wp]
      integer :: d

      do d = 1, 2
         self%axes(d) = lay_axis(box(:, d), shifts(d), merge(fine_steps, coarse_steps, is_fine))
      end do
      allocate (self%heights(size(self%axes(1)%places), size(self%axes(2)%places)))
   end subroutine start_extent

   pure logical function is_complete(self)
      type(extent), intent(in) :: self
      is_complete = self%rows == size(self%heights, 2)
   end function is_complete

   pure subroutine ask_for_rows(self, points)
      type(extent), intent(in) :: self
      type(point_set), intent(inout) :: points
      integer :: n, rows, j

      n = size(self%heights, 1)
      rows = min(most_rows, size(self%heights, 2) - self%rows)
      call lay_points(points, n*rows)
      do j = 1, rows
         points%places(n*j - n + 1:n*j, 1) = self%axes(1)%places
         points%places(n*j - n + 1:n*j, 2) = self%axes(2)%places(self%rows + j)
      end do
      points%beside = points%places(:, 1)
   end subroutine ask_for_rows

   !> Only a complex phase changes the size of the integrand much. A point without a value counts as 0: if it lies
   !> where the integrand matters, the cells will meet it again.
   pure subroutine feed_rows(self, f, points, values)
      type(extent), intent(inout) :: self
      type(integrand), intent(in) :: f
      type(point_set), intent(in) :: points
      real(wp), intent(in) :: values(:, :)
      real(wp), allocatable :: own(:, :), heights(:)
      type(wave_list) :: list
      integer :: n, rows

      allocate (heights(size(values, 1)), source=0.0_wp)
      if (f%columns%complex_g) then
         allocate (own(size(values, 1), f%columns%columns))
         call own_values(f, values, points%x, own)
         call multiply_out(list, f%w, f%columns, own, points%weights)
         do n = 1, list%count
            heights = heights + sum(abs(list%waves(n)%amplitude), 2)
         end do
      else
         do n = 1, f%columns%f_columns
            heights = heights + abs(points%weights*values(:, f%sources(n)))
         end do
      end if
      rows = size(heights)/size(self%heights, 1)
      self%heights(:, self%rows + 1:self%rows + rows) = reshape(merge(heights, 0.0_wp, is_finite(heights)), &
         [size(self%heights, 1), rows])
      self%rows = self%rows + rows
   end subroutine feed_rows

   !> A side of the box stays infinite if the mass is not seen to end there.
   pure subroutine read_extent(self, box, mass, peaks)
      type(extent), intent(in) :: self
      real(wp), intent(inout) :: box(2, 2)
      real(wp), intent(out) :: mass
      real(wp), allocatable, intent(out) :: peaks(:, :)  !! peak, direction
      real(wp), allocatable :: masses(:)

      masses = self%axes(1)%widths*matmul(self%heights, self%axes(2)%widths)
      mass = sum(masses)
      call cut_off(self%axes(1), masses, box(:, 1))
      call cut_off(self%axes(2), self%axes(2)%widths*matmul(self%axes(1)%widths, self%heights), box(:, 2))
      peaks = peaks_of(self%heights, self%axes)
   end subroutine read_extent
end module levin_plane_extent
