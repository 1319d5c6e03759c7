!> Principal values of H/(x - c) for many c, where H is a Chebyshev series on each of some panels, the leaves.
!>
!> Seen from afar, a run of leaves acts as charges q_j = int H L_j at the Chebyshev nodes x_j of its span, where L_j
!> are the Lagrange polynomials there: its integral is the sum of q_j/(x_j - c). Runs are joined in pairs into a tree,
!> so that a pole meets a few of them on each level, and then the leaves beside it.
module levin_cauchy_tree
   use levin_kinds, only: wp, xp
   use levin_cauchy_rule, only: cauchy_moments, cauchy_gain, is_held
   use levin_chebyshev, only: k, node_fraction, to_coefficients
   use levin_pole_panel, only: nearest_feature
   implicit none (type, external)
   private
   public :: grow_tree, view_from, add_view, note_demand, demands_on_leaves, leaf_integrals

   !> The sizes of a leaf are integrals over it: of |H|, and of the errors in H as a tally sorts them.
   integer, parameter, public :: of_mass = 1, of_reducible = 2, of_floor = 3, of_noise = 4, size_kinds = 4
   !> A pole this many widths from a run's edge leaves 3e-18 of it to the terms that the charges lack.
   real(wp), parameter :: far_widths = 0.9_wp

   integer :: m, n
   real(xp), parameter :: product_integrals(k, k) = reshape([((merge(1/real(1 - (m + n)**2 + modulo(m + n, 2), xp) &
      + 1/real(1 - (m - n)**2 + modulo(m + n, 2), xp), 0.0_xp, modulo(m + n, 2) == 0), m=0, k - 1), n=0, k - 1)], &
      [k, k])
   !> Coefficients to charges, on a width of 1.
   real(wp), parameter :: to_charges(k, k) = &
      real(matmul(transpose(real(to_coefficients, xp)), product_integrals)/2, wp)
   real(wp), parameter :: barycentric(k) = [0.5_wp, (real((-1)**n, wp), n=1, k - 2), -0.5_wp]

   type, public :: leaf
      real(wp) :: edges(2)
      real(wp), allocatable :: series(:, :)  !! degree, column
      real(wp), allocatable :: sizes(:, :)  !! kind, component
      logical :: surprised = .false.  !! the probes found a feature that may be anywhere on it
   end type leaf

   !> The branches are in preorder: the left child follows its parent.
   type :: branch
      real(wp) :: edges(2)
      integer :: first, right  !! its first leaf; its right child, or 0
   end type branch

   type, public :: cauchy_tree
      type(leaf), allocatable :: leaves(:)  !! ascending; set before grow_tree
      type(branch), allocatable, private :: branches(:)
      real(wp), allocatable, private :: charges(:, :, :), sizes(:, :, :)  !! as in a leaf, and then by branch
      real(wp), allocatable, private :: demands(:, :)  !! component, branch: the most that an error of 1 weighs
   end type cauchy_tree

   !> The branches that cover all leaves once, as one pole meets them.
   type, public :: view
      integer :: count = 0
      real(wp) :: pole = 0
      integer, allocatable, private :: branches(:)
      real(wp), allocatable, private :: gains(:), stresses(:)  !! from its sizes to theirs; more for a reducible error
   end type view

contains

   pure subroutine grow_tree(self)
      type(cauchy_tree), intent(inout) :: self

      if (allocated(self%branches)) deallocate (self%branches, self%charges, self%sizes, self%demands)
      associate (count => 2*size(self%leaves) - 1, components => size(self%leaves(1)%sizes, 2))
         allocate (self%branches(count), self%charges(k, size(self%leaves(1)%series, 2), count))
         allocate (self%sizes(size_kinds, components, count))
         allocate (self%demands(components, count), source=0.0_wp)
      end associate
      call grow_branch(self, 1, 1, size(self%leaves))
   end subroutine grow_tree

   pure recursive subroutine grow_branch(self, id, first, last)
      type(cauchy_tree), intent(inout) :: self
      integer, intent(in) :: id, first, last
      integer :: halfway, right

      self%branches(id) = branch([self%leaves(first)%edges(1), self%leaves(last)%edges(2)], first, 0)
      if (first == last) then
         associate (it => self%leaves(first))
            self%charges(:, :, id) = 0
            call add_times(to_charges, (it%edges(2) - it%edges(1))*it%series, self%charges(:, :, id))
            self%sizes(:, :, id) = it%sizes
         end associate
         return
      end if
      halfway = (first + last)/2
      right = id + 2*(halfway - first + 1)
      self%branches(id)%right = right
      call grow_branch(self, id + 1, first, halfway)
      call grow_branch(self, right, halfway + 1, last)
      self%sizes(:, :, id) = self%sizes(:, :, id + 1) + self%sizes(:, :, right)
      self%charges(:, :, id) = 0
      associate (edges => self%branches(id)%edges, charges => self%charges)
         call add_times(lagrange_at(self%branches(id + 1)%edges, edges), charges(:, :, id + 1), charges(:, :, id))
         call add_times(lagrange_at(self%branches(right)%edges, edges), charges(:, :, right), charges(:, :, id))
      end associate
   end subroutine grow_branch

   pure subroutine add_times(matrix, columns, total)
      real(wp), intent(in) :: matrix(k, k)
      real(wp), intent(in), contiguous :: columns(:, :)
      real(wp), intent(inout), contiguous :: total(:, :)
      integer :: column, i

      do column = 1, size(columns, 2)
         do i = 1, k
            total(:k, column) = total(:k, column) + matrix(:, i)*columns(i, column)
         end do
      end do
   end subroutine add_times

   !> The Lagrange polynomials of the outer span at the nodes of the inner.
   pure function lagrange_at(inner, outer) result(values)
      real(wp), intent(in) :: inner(2), outer(2)
      real(wp) :: values(k, k), fractions(k)
      real(wp), parameter :: off_node = 1.0e-100_wp  ! stands for a distance of 0
      integer :: i

      fractions = max(((inner(1) - outer(1)) + (inner(2) - inner(1))*node_fraction)/(outer(2) - outer(1)), 0.0_wp)
      do i = 1, k
         values(:, i) = barycentric/((fractions(i) - node_fraction) + off_node)
         values(:, i) = values(:, i)*(1/sum(values(:, i)))
      end do
   end function lagrange_at

   !> Of one leaf, for each column.
   pure function leaf_integrals(it, pole) result(integrals)
      type(leaf), intent(in) :: it
      real(wp), intent(in) :: pole
      real(wp) :: integrals(size(it%series, 2)), moments(k)

      moments = cauchy_moments(it%edges, pole, 0.0_wp)
      integrals = matmul(moments, it%series)
   end function leaf_integrals

   pure subroutine view_from(self, pole, seen, integrals)
      type(cauchy_tree), intent(in) :: self
      real(wp), intent(in) :: pole
      type(view), intent(inout) :: seen  !! with the room that it had for this tree, or new
      real(wp), intent(out) :: integrals(:)  !! of each column
      real(wp) :: offsets(2), width, clearance, weights(k), gain, stress
      integer :: waiting(bit_size(k)), top, id, column

      if (.not. allocated(seen%branches)) then
         allocate (seen%branches(size(self%leaves)), seen%gains(size(self%leaves)), seen%stresses(size(self%leaves)))
      end if
      seen%pole = pole
      seen%count = 0
      integrals = 0
      top = 1
      waiting(1) = 1
      do while (top > 0)
         id = waiting(top)
         associate (it => self%branches(id))
            offsets = it%edges - pole
            width = it%edges(2) - it%edges(1)
            clearance = max(offsets(1), -offsets(2))
            stress = 1
            if (clearance >= far_widths*width) then
               weights = 1/(offsets(1) + width*node_fraction)
               do column = 1, size(integrals)
                  integrals(column) = integrals(column) + dot_product(weights, self%charges(:k, column, id))
               end do
               gain = 1/clearance
            else if (it%right == 0) then
               weights = cauchy_moments(it%edges, pole, 0.0_wp)
               do column = 1, size(integrals)
                  integrals(column) = integrals(column) + dot_product(weights, self%leaves(it%first)%series(:k, column))
               end do
               gain = cauchy_gain(offsets, weights(1))/width
               if (self%leaves(it%first)%surprised .and. is_held(offsets)) stress = width/nearest_feature(pole, width)
            else
               waiting(top:top + 1) = [it%right, id + 1]
               top = top + 1
               cycle
            end if
         end associate
         top = top - 1
         seen%count = seen%count + 1
         seen%branches(seen%count) = id
         seen%gains(seen%count) = gain
         seen%stresses(seen%count) = stress
      end do
   end subroutine view_from

   !> Adds the sizes of a multiple of the integrals.
   pure subroutine add_view(self, seen, multiple, sizes)
      type(cauchy_tree), intent(in) :: self
      type(view), intent(in) :: seen
      real(wp), intent(in) :: multiple
      real(wp), intent(inout), contiguous :: sizes(:, :)  !! kind, component
      real(wp) :: gains(size_kinds)
      integer :: i, c

      do i = 1, seen%count
         gains = multiple*seen%gains(i)
         gains(of_reducible) = gains(of_reducible)*seen%stresses(i)
         do c = 1, size(sizes, 2)
            sizes(:size_kinds, c) = sizes(:size_kinds, c) + gains*self%sizes(:size_kinds, c, seen%branches(i))
         end do
      end do
   end subroutine add_view

   pure subroutine note_demand(self, seen, weights)
      type(cauchy_tree), intent(inout) :: self
      type(view), intent(in) :: seen
      real(wp), intent(in) :: weights(:)  !! of an error of 1 in each component's integral
      integer :: i

      do i = 1, seen%count
         associate (it => self%demands(:, seen%branches(i)))
            it = max(it, weights*(seen%gains(i)*seen%stresses(i)))
         end associate
      end do
   end subroutine note_demand

   !> What each leaf's reducible error weighs, for the component and the pole that suffer most from it.
   pure subroutine demands_on_leaves(self, weights, neediest)
      type(cauchy_tree), intent(inout) :: self
      real(wp), intent(out) :: weights(:)
      integer, intent(out) :: neediest(:)
      real(wp) :: own(size(self%demands, 1))
      integer :: id

      do id = 1, size(self%branches)
         associate (it => self%branches(id), demands => self%demands, errors => self%sizes(of_reducible, :, id))
            if (it%right > 0) then
               demands(:, id + 1) = max(demands(:, id + 1), demands(:, id))
               demands(:, it%right) = max(demands(:, it%right), demands(:, id))
               cycle
            end if
            own = merge(demands(:, id)*errors, 0.0_wp, demands(:, id) > 0 .and. errors > 0)
            neediest(it%first) = maxloc(own, 1)
            weights(it%first) = maxval(own)
         end associate
      end do
   end subroutine demands_on_leaves
end module levin_cauchy_tree
