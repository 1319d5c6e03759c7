!> The cells of the last double integral, for a picture.
module levin_plane_outline
   use levin_kinds, only: wp
   use levin_plane, only: plane_integrator
   use levin_plane_frame, only: bend
   use levin_plane_iterated, only: outer_panels
   use levin_plane_mesh, only: cell, is_leaf
   use levin_plane_region, only: map_s
   use levin_vector, only: vector_unit, best_vector_unit
   implicit none (type, external)
   private
   public :: cell_count, outline_cells

   !> A row has the x of these points around a cell, anticlockwise from its lower left corner; then their t, which is y
   !> between constant limits; and then the cell's error.
   integer, parameter, public :: rim_points = 12, row_length = 2*rim_points + 1
   integer, parameter :: thirds(rim_points, 2) = reshape([0, 1, 2, 3, 3, 3, 3, 2, 1, 0, 0, 0, &
      0, 0, 0, 0, 1, 2, 3, 3, 3, 3, 2, 1], [rim_points, 2])

contains

   pure integer function cell_count(self)
      type(plane_integrator), intent(in) :: self

      cell_count = 0
      if (allocated(self%lines)) then
         cell_count = size(outer_panels(self%lines), 2)
      else if (allocated(self%cells)) then
         cell_count = count(is_leaf(self%cells%mesh%cells(:self%cells%mesh%count)))
      end if
   end function cell_count

   !> Each panel of an iterated integral's outer one counts as a cell.
   subroutine outline_cells(self, table)
      type(plane_integrator), intent(in) :: self
      real(wp), intent(out) :: table(:, :)  !! row_length, cell_count
      real(wp), allocatable :: panels(:, :)
      type(vector_unit) :: simd
      integer :: n, row

      if (allocated(self%lines)) then
         panels = outer_panels(self%lines)
         do n = 1, size(table, 2)
            table(:, n) = [panels(merge(1, 2, thirds(:, 1) < 2), n), &
               self%shared%shape%box(merge(1, 2, thirds(:, 2) < 2), 2), panels(3, n)]
         end do
      else if (allocated(self%cells)) then
         simd = best_vector_unit()
         row = 0
         do n = 1, self%cells%mesh%count
            if (.not. is_leaf(self%cells%mesh%cells(n))) cycle
            row = row + 1
            table(:, row) = row_of(self, simd, self%cells%mesh%cells(n))
         end do
      end if
   end subroutine outline_cells

   pure function row_of(self, simd, leaf) result(row)
      type(plane_integrator), intent(in) :: self
      type(vector_unit), intent(in) :: simd
      type(cell), intent(in) :: leaf
      real(wp) :: row(row_length), places(rim_points, 2), weights(rim_points), beside(rim_points)
      integer :: d

      do d = 1, 2
         associate (ends => leaf%where%bounds(:, d))
            places(:, d) = merge(ends(2), ends(1) + (ends(2) - ends(1))*thirds(:, d)/3, thirds(:, d) == 3)
         end associate
      end do
      weights = 1
      call bend(leaf%where, self%shared%warps, simd, places, weights, beside)
      call map_s(self%shared%shape, places(:, 1), beside, row(:rim_points), weights)
      row(rim_points + 1:) = [places(:, 2), sum(leaf%estimate%error) + leaf%estimate%floor + leaf%estimate%noise]
   end function row_of
end module levin_plane_outline
