!> A compiled caller's complex values, by row and node, as the kernel's real columns.
module levin_columns
   use levin_kinds, only: wp
   use levin_problem, only: layout, make_layout
   implicit none (type, external)
   private
   public :: lay_columns

contains

   !> f and g each count as real until they show an imaginary part, or NaN in its place.
   pure subroutine lay_columns(columns, f, g, values)
      type(layout), intent(inout) :: columns  !! of the last request; at first, real
      complex(wp), intent(in) :: f(:, :), g(:, :)
      real(wp), allocatable, intent(out) :: values(:, :)  !! node, column

      columns = make_layout(columns%components, columns%complex_f .or. any(aimag(f) /= 0), size(g, 1), &
         columns%complex_g .or. any(aimag(g) /= 0), columns%amplitudes)
      allocate (values(size(f, 2), columns%columns))
      call copy_parts(f, values(:, :columns%f_columns))
      call copy_parts(g, values(:, columns%f_columns + 1:))
   end subroutine lay_columns

   pure subroutine copy_parts(z, values)
      complex(wp), intent(in) :: z(:, :)
      real(wp), intent(out) :: values(:, :)  !! with room for the imaginary parts, if they are wanted
      integer :: row

      do row = 1, size(z, 1)
         values(:, row) = real(z(row, :), wp)
         if (size(values, 2) > size(z, 1)) values(:, size(z, 1) + row) = aimag(z(row, :))
      end do
   end subroutine copy_parts
end module levin_columns
