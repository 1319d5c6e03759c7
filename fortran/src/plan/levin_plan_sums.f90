!> Multiplies a reading of f by a plan's weights, and judges each integral or says where the mesh must be cut.
!>
!> Moments are costly, so a new mesh is first judged without them, by the heights and a generous guess of the integrals.
module levin_plan_sums
   use levin_kinds, only: wp, eps
   use levin_floats, only: is_finite, magnitude
   use levin_plan_mesh, only: plan_mesh, is_weighted
   use levin_plan_reading, only: reading, reducible, demand, mean, noise, bulk, measures, smooth_stress, spike_stress, &
      right_void, core, by_parts, further_places
   use levin_problem, only: options, answer, default_aim
   use levin_product, only: add_product
   use levin_status, only: levin_success
   use levin_verdict, only: tally, tolerance, set_target, verdict_on
   implicit none (type, external)
   private
   public :: judge_reading

   !> Past this many roundings of the integrand's size, the moments' errors are more than a mesh of f's own would leave.
   real(wp), parameter :: most_roundings = 1024
   !> A mesh that is being refined aims this much lower, so that it will also fit the functions near this one.
   real(wp), parameter :: draft_margin = 8

   type, public :: sums
      complex(wp), allocatable :: integrals(:, :)  !! member, component
      real(wp), allocatable :: errors(:, :)
      real(wp), allocatable :: panel_errors(:)  !! of the first member
      logical, allocatable :: is_needed(:, :)  !! member, job; not allocated if all are
      logical, allocatable :: wanted(:)  !! the voids and panels that must be cut
      logical :: is_stuck  !! some integral has a fault that no cut would mend
   end type sums

contains

   !> Without moments, it steers by the integrals and errors of the last mesh that had them.
   subroutine judge_reading(self, mesh, f)
      type(sums), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      type(reading), intent(in) :: f
      real(wp), allocatable :: factors(:, :, :), totals(:, :, :)
      logical :: has_moments, wanted(0:size(mesh%panels) + further_places)
      integer :: measure

      has_moments = is_weighted(mesh)
      call gather_factors(mesh, f, factors)
      allocate (totals(mesh%members, size(f%sizes, 2), measures), source=0.0_wp)
      do measure = 1, measures
         call add_product(factors(:, :, max(measure, mean)), f%sizes(:, :, measure), totals(:, :, measure))
      end do
      self%panel_errors = factors(1, 1:size(mesh%panels), mean)*sum(f%sizes(1:size(mesh%panels), :, reducible), 2) &
         + factors(1, 1:size(mesh%panels), noise)*sum(f%sizes(1:size(mesh%panels), :, noise), 2)
      wanted = f%rises
      self%is_stuck = .not. all(is_finite(totals))
      if (self%is_stuck) return
      if (has_moments) call integrate(self, mesh, f)
      call judge_all(self, mesh%settings, has_moments, merge(1.0_wp, draft_margin, has_moments), &
         factors(:, :, mean), f%sizes, totals, wanted)
      associate (n => size(mesh%panels))
         if (wanted(n + core)) wanted(1:n) = wanted(1:n) .or. f%in_core
         wanted([0, n + right_void]) = wanted([0, n + right_void]) .or. wanted(n + by_parts)
      end associate
      if (allocated(self%wanted)) deallocate (self%wanted)
      allocate (self%wanted(0:size(mesh%panels) + 1), source=wanted(:size(mesh%panels) + 1))
   end subroutine judge_reading

   pure subroutine gather_factors(mesh, f, factors)
      type(plan_mesh), intent(in) :: mesh
      type(reading), intent(in) :: f
      real(wp), allocatable, intent(out) :: factors(:, :, :)  !! member, place, the measure that they meet
      integer :: p, s

      associate (n => size(mesh%panels))
         allocate (factors(mesh%members, 0:n + further_places, mean:measures), source=0.0_wp)
         factors(:, n + core, mean) = mesh%shares
         do s = 1, 2
            where (f%goes_by_parts(:, s))
               factors(:, n + by_parts(s), mean) = mesh%shares/(mesh%frequencies*f%wavelengths(s))
            else where
               factors(:, merge(0, n + right_void, s == 1), mean) = mesh%shares
            end where
         end do
      end associate
      do p = 1, size(mesh%panels)
         associate (w => mesh%panels(p)%w)
            factors(:, p, mean) = w%heights
            factors(:, p, noise) = w%heights
            if (.not. allocated(w%moments)) cycle
            factors(:, p, noise) = w%gains
            factors(:, p, bulk) = w%slips
         end associate
      end do
   end subroutine gather_factors

   subroutine integrate(self, mesh, f)
      type(sums), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      type(reading), intent(in) :: f
      real(wp), allocatable :: parts(:, :)
      integer :: p

      allocate (parts(mesh%parts*mesh%members, size(f%coefficients, 2)), source=0.0_wp)
      do p = 1, size(mesh%panels)
         call add_product(mesh%panels(p)%w%moments, f%coefficients(:, :, p), parts)
      end do
      parts = mesh%sign*parts
      associate (n => size(f%sizes, 2), complex_f => size(parts, 2) > size(f%sizes, 2))
         if (mesh%parts == 2 .and. complex_f) then
            self%integrals = cmplx(parts(1::2, :n) - parts(2::2, n + 1:), parts(2::2, :n) + parts(1::2, n + 1:), wp)
         else if (mesh%parts == 2) then
            self%integrals = cmplx(parts(1::2, :), parts(2::2, :), wp)
         else if (complex_f) then
            self%integrals = cmplx(parts(:, :n), parts(:, n + 1:), wp)
         else
            self%integrals = parts
         end if
         if (.not. allocated(self%errors)) allocate (self%errors(mesh%members, n), source=0.0_wp)
      end associate
   end subroutine integrate

   pure subroutine judge_all(self, settings, has_moments, margin, heights, sizes, totals, wanted)
      type(sums), intent(inout) :: self
      type(options), intent(in) :: settings
      logical, intent(in) :: has_moments
      real(wp), intent(in) :: margin, heights(:, :), sizes(:, :, :), totals(:, :, :)
      logical, intent(inout) :: wanted(:)
      real(wp) :: own(measures), modulus, allowed, floor, limits(2), summing, shares(size(heights, 2))
      integer :: c, member
      logical :: is_fit

      summing = eps*sqrt(real(size(heights, 2), wp))
      do c = 1, size(totals, 2)
         do member = 1, size(totals, 1)
            if (allocated(self%is_needed)) then
               if (.not. self%is_needed(member, modulo(c - 1, size(self%is_needed, 2)) + 1)) cycle
            end if
            own = totals(member, c, :)
            modulus = own(mean) + own(reducible)
            if (allocated(self%integrals)) modulus = magnitude(self%integrals(member, c)) &
               + merge(0.0_wp, self%errors(member, c), has_moments)
            allowed = tolerance(settings, modulus)
            floor = own(noise) + own(bulk) + summing*modulus
            ! The demand may be what the probes only glimpse, so it counts as far as the tolerance leaves room.
            if (has_moments) self%errors(member, c) = max(floor + own(reducible), min(floor + own(demand), allowed))
            own([reducible, demand]) = margin*own([reducible, demand])
            if (floor + own(demand) <= allowed .and. is_finite(modulus)) cycle
            call judge_one(settings, modulus, floor, own, limits, is_fit)
            if (own(reducible) > limits(1) .or. own(demand) > limits(2)) then
               shares = margin*heights(member, :)*max(sizes(:, c, reducible)/limits(1), sizes(:, c, demand)/limits(2))
               wanted = wanted .or. shares >= min(1.0_wp, maxval(shares)/2)
            else if (has_moments .and. .not. is_fit) then
               self%is_stuck = .true.
            end if
         end do
      end do
   end subroutine judge_all

   pure subroutine judge_one(settings, modulus, floor, own, limits, is_fit)
      type(options), intent(in) :: settings
      real(wp), intent(in) :: modulus, floor, own(measures)
      real(wp), intent(out) :: limits(2)  !! for the reducible error and for the demand
      logical, intent(out) :: is_fit
      type(tally) :: total
      type(answer) :: verdict

      total%integral = modulus
      total%reducible%total = own(reducible)
      total%floor%total = floor
      total%size = own(mean)
      call set_target(total, settings)
      ! Nothing is stressed past the default aim.
      limits = [total%target, max(total%target, min(spike_stress*total%target, smooth_stress*default_aim*own(mean)))]
      verdict = verdict_on(total, settings)
      is_fit = verdict%status == levin_success &
         .and. (verdict%error <= tolerance(settings, modulus) .or. floor <= most_roundings*eps*own(mean))
   end subroutine judge_one
end module levin_plan_sums
