!> Adds up the cells of one double integral, and decides whether to stop, to split, or to give the cells up.
module levin_plane_review
   use levin_kinds, only: wp, eps, infinity, not_a_number
   use levin_floats, only: add_exactly, magnitude, rough_size
   use levin_ordering, only: ascending_order
   use levin_plane_atlas, only: atlas
   use levin_plane_cuts, only: can_split
   use levin_plane_frame, only: widths_of
   use levin_plane_mesh, only: plane_mesh, cell, is_leaf
   use levin_problem, only: options, answer
   use levin_status, only: levin_success, levin_not_finite, levin_slow_convergence, levin_diverges_at_a, &
      levin_diverges_at_b, levin_diverges_inside
   use levin_verdict, only: tally, share, add, set_target, verdict_on, tolerance
   implicit none (type, external)
   private
   public :: review_mesh, choose_cells, worst_directions, answer_from, is_blurred

   !> What cannot be split, or has no value, counts as rounding up to this share of the integrand's size.
   real(wp), parameter :: bearable_share = 1.0e-11_wp
   !> Where an infinite region was cut off, the rim may have this share of its mass.
   real(wp), parameter :: bearable_rim = 1.0e-15_wp
   !> A singularity seems to diverge if its cell keeps this share of its mass while it shrinks by the second factor.
   real(wp), parameter :: kept_share = 0.5_wp, telling_shrinkage = 2.0_wp**32
   !> An irregular cell that keeps this share of its parent's error is split whatever the tolerance: it may diverge.
   real(wp), parameter :: stubborn_share = 0.9_wp

   type, public :: plane_answer
      type(answer) :: it  !! whose trouble_at is x
      real(wp) :: trouble_y = not_a_number
   end type plane_answer

   !> The places in its shares are the numbers of cells.
   type, public :: review
      type(tally) :: sums
      type(share) :: stuck, undefined, rim
      logical :: is_cramped = .false.  !! an infinite region was cut off too soon
   end type review

contains

   !> A status in the sums means that more cells would not help.
   pure type(review) function review_mesh(mesh, shared, settings) result(self)
      type(plane_mesh), intent(in) :: mesh
      type(atlas), intent(in) :: shared
      type(options), intent(in) :: settings
      real(wp) :: high(2), low(2)
      integer :: n

      high = 0
      low = 0
      do n = 2, mesh%count
         if (.not. is_leaf(mesh%cells(n))) cycle
         associate (it => mesh%cells(n)%estimate)
            call add_exactly(high, low, [it%value%re, it%value%im])
            call add_errors(self, mesh%cells(n), real(n, wp))
            if (it%undefined) call add(self%undefined, mesh%cells(mesh%cells(n)%parent)%estimate%mass, real(n, wp))
            if (any(shared%is_cut_off)) call add(self%rim, mass_at_rim(mesh%cells(n), shared), real(n, wp))
         end associate
      end do
      self%sums%integral = cmplx(high(1) + low(1), high(2) + low(2), wp)
      call judge_obstacles(self, mesh, shared, settings)
      call set_target(self%sums, settings)
      if (self%sums%status == levin_success .and. self%sums%reducible%total <= self%sums%target) then
         call judge_rim(self, shared%mass)
      end if
   end function review_mesh

   !> Whether keeping the nodes off a jump has cost more than rounding, as it does beside a singularity.
   pure logical function is_blurred(self, shared)
      type(review), intent(in) :: self
      type(atlas), intent(in) :: shared
      is_blurred = shared%warp_count > 0 .and. self%sums%noise%total > bearable_share*self%sums%size
   end function is_blurred

   !> Only resolved cells know their rims.
   pure subroutine judge_rim(self, mass)
      type(review), intent(inout) :: self
      real(wp), intent(in) :: mass  !! as the grid that chose the box saw it

      associate (sums => self%sums)
         self%is_cramped = self%rim%total > max(bearable_rim*max(sums%size, mass), &
            (sums%target - sums%reducible%total)/2)
         if (self%is_cramped) call fail(sums, levin_slow_convergence, self%rim%at)
         call add(sums%floor, self%rim%total, self%rim%at)
      end associate
   end subroutine judge_rim

   pure subroutine add_errors(self, leaf, number)
      type(review), intent(inout) :: self
      type(cell), intent(in) :: leaf
      real(wp), intent(in) :: number

      associate (it => leaf%estimate)
         call add(self%sums%reducible, sum(it%error, can_split(leaf%where)), number)
         call add(self%stuck, sum(it%error, .not. can_split(leaf%where)), number)
         call add(self%sums%floor, it%floor + eps*rough_size(it%value), number)
         call add(self%sums%lost, it%lost, number)
         call add(self%sums%noise, it%noise, number)
         self%sums%size = self%sums%size + it%mass
      end associate
   end subroutine add_errors

   !> As if the integrand went on for the width of the box.
   pure real(wp) function mass_at_rim(leaf, shared) result(mass)
      type(cell), intent(in) :: leaf
      type(atlas), intent(in) :: shared

      associate (box => shared%shape%box)
         mass = sum(leaf%estimate%rims*spread((box(2, :) - box(1, :))/widths_of(leaf%where), 1, 2), &
            shared%is_cut_off .and. leaf%where%bounds == box)
      end associate
   end function mass_at_rim

   pure subroutine judge_obstacles(self, mesh, shared, settings)
      type(review), intent(inout) :: self
      type(plane_mesh), intent(in) :: mesh
      type(atlas), intent(in) :: shared
      type(options), intent(in) :: settings
      real(wp) :: bearable
      integer :: worst

      associate (sums => self%sums)
         bearable = bearable_share*sums%size
         worst = 1
         if (sums%reducible%total > 0) worst = nint(sums%reducible%at)
         if (self%stuck%largest > sums%reducible%largest) worst = nint(self%stuck%at)
         if (self%undefined%total > bearable) then
            call fail(sums, levin_not_finite, self%undefined%at)
         else if (seems_to_diverge(mesh, worst)) then
            call fail(sums, kind_of_divergence(mesh%cells(worst), shared), real(worst, wp))
         else if (self%stuck%total > max(bearable, tolerance(settings, magnitude(sums%integral))/2)) then
            call fail(sums, levin_slow_convergence, self%stuck%at)
         end if
         call add(sums%floor, self%stuck%total, self%stuck%at)
         call add(sums%floor, self%undefined%total, self%undefined%at)
      end associate
   end subroutine judge_obstacles

   pure subroutine fail(sums, status, at)
      type(tally), intent(inout) :: sums
      integer, intent(in) :: status
      real(wp), intent(in) :: at

      sums%status = status
      sums%trouble_at = at
   end subroutine fail

   !> Whether an irregular cell has much the mass of a far larger ancestor.
   pure logical function seems_to_diverge(mesh, n)
      type(plane_mesh), intent(in) :: mesh
      integer, intent(in) :: n
      integer :: ancestor

      seems_to_diverge = .false.
      associate (it => mesh%cells(n))
         if (.not. it%estimate%irregular) return
         ancestor = it%parent
         do while (ancestor > 1)
            if (any(widths_of(mesh%cells(ancestor)%where) > telling_shrinkage*widths_of(it%where))) exit
            ancestor = mesh%cells(ancestor)%parent
         end do
         if (ancestor <= 1) return
         seems_to_diverge = it%estimate%mass >= kept_share*mesh%cells(ancestor)%estimate%mass
      end associate
   end function seems_to_diverge

   !> For limits that ascend.
   pure integer function kind_of_divergence(it, shared) result(status)
      type(cell), intent(in) :: it
      type(atlas), intent(in) :: shared
      logical :: at_limit(2)

      associate (ends => shared%shape%box(:, 1), own => it%where%bounds(:, 1))
         at_limit = own == ends .and. sqrt(telling_shrinkage)*(own(2) - own(1)) < ends(2) - ends(1)
      end associate
      status = levin_diverges_inside
      if (at_limit(1)) status = levin_diverges_at_a
      if (at_limit(2)) status = levin_diverges_at_b
   end function kind_of_divergence

   !> Marks the directions in which to split each cell: the worst, until the others would meet half the target.
   pure subroutine choose_cells(self, mesh, marks)
      type(review), intent(in) :: self
      type(plane_mesh), intent(in) :: mesh
      logical, intent(out) :: marks(:, :)  !! direction, cell
      real(wp), allocatable :: errors(:)
      integer, allocatable :: order(:)
      real(wp) :: left
      integer :: j, n

      marks = .false.
      allocate (errors(mesh%count), source=0.0_wp)
      do n = 1, mesh%count
         if (is_leaf(mesh%cells(n))) errors(n) = sum(mesh%cells(n)%estimate%error, can_split(mesh%cells(n)%where))
      end do
      order = pack([(n, n=1, mesh%count)], errors > 0)
      order = order(ascending_order(errors(order)))
      left = 0
      do j = 1, size(order)
         n = order(j)
         left = left + errors(n)
         associate (it => mesh%cells(n), before => mesh%cells(mesh%cells(n)%parent)%estimate)
            marks(:, n) = self%sums%reducible%total > self%sums%target .and. left > self%sums%target/2
            marks(:, n) = marks(:, n) .or. (it%estimate%spiky .and. errors(n) > bearable_share*self%sums%size &
               .and. (it%parent == 1 .or. it%estimate%mass > stubborn_share*before%mass))
            marks(:, n) = marks(:, n) .and. worst_directions(it)
         end associate
      end do
   end subroutine choose_cells

   pure function worst_directions(it) result(directions)
      type(cell), intent(in) :: it
      logical :: directions(2)
      !> A direction with less than this share of a cell's error is left alone.
      real(wp), parameter :: minor_share = 0.05_wp

      directions = can_split(it%where)
      directions = directions .and. it%estimate%error >= minor_share*sum(it%estimate%error, directions)
   end function worst_directions

   pure type(plane_answer) function answer_from(self, mesh, settings) result(final)
      type(review), intent(in) :: self
      type(plane_mesh), intent(in) :: mesh
      type(options), intent(in) :: settings

      final%it = verdict_on(self%sums, settings)
      if (final%it%status == levin_success .or. .not. final%it%trouble_at < infinity) then
         final%it%trouble_at = not_a_number
         return
      end if
      associate (centre => mesh%cells(nint(final%it%trouble_at))%centre)
         final%it%trouble_at = centre(1)
         final%trouble_y = centre(2)
      end associate
   end function answer_from
end module levin_plane_review
