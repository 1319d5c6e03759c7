!> Chooses the part of a grid that shared Gauss nodes serve faster than the general path. Costs are in microseconds.
module levin_grid_choice
   use levin_kinds, only: wp
   use levin_gauss, only: block_size, rule_count
   use levin_grid_axes, only: axis, keep_entries
   use levin_oscillator, only: factor, is_special
   use levin_quadrature, only: highest_gauss_rate
   implicit none (type, external)
   private
   public :: is_grid, choose_entries, node_cost

   !> Of one value of each kind of factor, and of one term of the matrix product.
   real(wp), parameter :: trigonometric_cost = 0.006_wp, special_cost = 0.015_wp, product_cost = 0.0003_wp
   !> Of a factor on one panel of the general path, with the panels that refining discards.
   real(wp), parameter :: panel_cost = 2
   !> The largest rule follows this many radians with each node, where the strides fit well.
   real(wp), parameter :: radians_per_node = 0.9_wp*highest_gauss_rate(rule_count)/(block_size*rule_count)
   !> The members must fill this share of the grid.
   real(wp), parameter :: least_filling = 0.25_wp
   !> More entries than this leave the cache, and pay only if each serves several members.
   real(wp), parameter :: most_cached_entries = 16384, least_reuse = 2

contains

   pure logical function is_grid(axes)
      type(axis), intent(in) :: axes(2)

      associate (rows => real(size(axes(1)%examples), wp), columns => real(size(axes(2)%examples), wp), &
                 members => size(axes(1)%entries))
         is_grid = any(axes(2)%powers > 0) .and. members >= least_filling*rows*columns &
            .and. (rows + columns <= most_cached_entries .or. members >= least_reuse*(rows + columns))
      end associate
   end function is_grid

   !> Of all the entries at one node.
   pure real(wp) function node_cost(axes, factors, entries, f_columns) result(cost)
      type(axis), intent(in) :: axes(2)
      type(factor), intent(in) :: factors(:)
      integer, intent(in) :: entries(2), f_columns
      integer :: side

      cost = product_cost*entries(1)*entries(2)*f_columns
      do side = 1, 2
         cost = cost + entries(side) &
            *sum(merge(special_cost, trigonometric_cost, is_special(factors)), axes(side)%powers > 0)
      end do
   end function node_cost

   !> The nodes grow in number with the fastest entry, so the fastest are left out for as long as that saves time.
   pure subroutine choose_entries(axes, members, travels, panels, leader_panels, f_columns)
      type(axis), intent(inout) :: axes(2)
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: travels(0:)  !! how far each argument moves, up and down, over the mesh
      integer, intent(in) :: panels, leader_panels, f_columns
      real(wp), allocatable :: rows(:), columns(:)
      real(wp) :: member_cost, limit, best_limit, saving, best_saving, nodes

      allocate (rows, source=radians_of(axes(1), members, travels))
      allocate (columns, source=radians_of(axes(2), members, travels))
      member_cost = panel_cost*leader_panels*count(axes(1)%powers + axes(2)%powers > 0)*sqrt(real(f_columns, wp)) &
         *size(members, 2)/size(rows)/size(columns)
      best_limit = -1
      best_saving = 0
      limit = min(max(maxval(rows), maxval(columns)), huge(limit))
      do while (any(rows <= limit) .and. any(columns <= limit))
         associate (entries => [count(rows <= limit), count(columns <= limit)])
            nodes = 2*block_size*panels &
               + (maxval(rows, rows <= limit) + maxval(columns, columns <= limit))/radians_per_node
            saving = member_cost*entries(1)*entries(2) - nodes*node_cost(axes, members(:, 1), entries, f_columns)
         end associate
         if (saving > best_saving) best_limit = limit
         best_saving = max(best_saving, saving)
         if (limit < block_size) exit
         limit = limit/2
      end do
      call keep_entries(axes(1), rows <= best_limit)
      call keep_entries(axes(2), columns <= best_limit)
   end subroutine choose_entries

   pure function radians_of(self, members, travels) result(radians)
      type(axis), intent(in) :: self
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: travels(0:)
      real(wp) :: radians(size(self%examples))
      integer :: j

      radians = 0
      do j = 1, size(self%powers)
         if (self%powers(j) == 0) cycle
         radians = radians + self%powers(j)*abs(members(j, self%examples)%scale)*travels(members(j, 1)%argument)
      end do
   end function radians_of
end module levin_grid_choice
