!> Reads one f on a plan's mesh: its series, and the sizes that the members' own turn into errors.
!>
!> The places are the left void (0), the panels and the right void. Then comes the core, a void which stands in for the
!> panels that touch 0 where a component is singular there; and last the two outer voids again, bounded by parts.
module levin_plan_reading
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_floats, only: is_finite
   use levin_ladder, only: side, distance_to
   use levin_ordering, only: count_below
   use levin_plan_mesh, only: plan_mesh, plan_panel, outer_side, void_edge
   use levin_plan_probes, only: probes
   use levin_plan_voids, only: void, void_reading, read_void
   use levin_plan_weights, only: growth
   use levin_profile, only: profile, describe, deviations, probe_allowances, probe_noises
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: read_samples

   !> The sizes of f. The first three meet a member's heights, the noise its gains, and the bulk its slips.
   !> The demand is the error, stressed where it could be the foot of something larger.
   integer, parameter, public :: reducible = 1, demand = 2, mean = 3, noise = 4, bulk = 5, measures = 5

   !> A tail that is smooth could hide the flank of a bump from the probes, and one that is spiky could be a pole's.
   real(wp), parameter, public :: smooth_stress = 1.0e2_wp, spike_stress = 1.0e4_wp
   !> What a probe finds and the series lacks counts so many times, as on the ordinary path.
   real(wp), parameter :: surprise_weight = 1.0e5_wp
   !> A panel at 0 whose demand is below this share of the function is better than any void.
   real(wp), parameter :: negligible = 1.0e-4_wp
   !> Below this mass, a product on the way may have underflowed.
   real(wp), parameter :: least_mass = 1.0e-200_wp

   !> A void is bounded by parts from this many radians on.
   real(wp), parameter :: least_radians = 8

   !> Places, counted on from the last panel.
   integer, parameter, public :: right_void = 1, core = 2, by_parts(2) = [3, 4], further_places = 4

   !> How many times each kind of error counts, in case it is the foot of something larger.
   type, public :: stresses
      real(wp) :: smooth, spiky, void
      logical :: may_resonate = .true.  !! with w, in a void
   end type stresses

   !> A tame formula has neither a bump nor a pole. Without probes, the user vouches only for the bumps.
   type(stresses), parameter, public :: for_tame = stresses(1, 1, 0), for_unprobed = stresses(1, spike_stress, 0), &
      for_unknown = stresses(smooth_stress, spike_stress, spike_stress), for_waveless = stresses(1, 1, 0, .false.)

   type, public :: reading
      real(wp), allocatable :: coefficients(:, :, :)  !! degree, column, panel
      real(wp), allocatable :: sizes(:, :, :)  !! place, component, measure
      logical :: is_sound  !! no size is NaN or infinite
      logical :: is_blank  !! nothing was seen of some component
      logical, allocatable :: rises(:)  !! in that place, a brief search has met something
      logical, allocatable :: in_core(:)  !! that panel, for some component
      logical, allocatable :: goes_by_parts(:, :)  !! member, outer void
      real(wp) :: wavelengths(2) = 0  !! the longest of those members', over 2 pi
   end type reading

contains

   pure subroutine read_samples(self, mesh, simd, components, values, probed, stress)
      type(reading), intent(out) :: self
      type(plan_mesh), intent(in) :: mesh
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: components
      real(wp), intent(in), contiguous :: values(:, :, :)  !! node, column, panel
      type(probes), intent(in) :: probed
      type(stresses), intent(in) :: stress
      integer :: p, c, spans(2, size(values, 3))
      real(wp) :: tallest(size(values, 3)), peak

      associate (panels => size(values, 3))
         allocate (self%coefficients(0:k - 1, size(values, 2), panels))
         allocate (self%sizes(0:panels + further_places, components, measures), source=0.0_wp)
         allocate (self%rises(0:panels + further_places), self%in_core(panels), source=.false.)
      end associate
      do p = 1, size(values, 3)
         associate (it => mesh%panels(p), x => probed%x(:size(probed%rungs)))
            spans(:, p) = [count_below(x, it%where%lower, .true.) + 1, count_below(x, it%where%upper, .false.)]
            tallest(p) = maxval(it%w%heights)
            call read_panel(self%coefficients(:, :, p), self%sizes(p, :, :), it, simd, values(:, :, p), probed, &
               spans(:, p), stress)
         end associate
      end do
      self%is_blank = .false.
      call sort_members(self, mesh, stress)
      do c = 1, components
         call read_core(self, mesh, values(:, c::components, :), probed, c, spans, tallest, stress, peak)
         call read_outer_voids(self, mesh, values(:, c::components, :), probed, c, spans, stress, peak)
      end do
      self%is_sound = all(is_finite(self%sizes))
   end subroutine read_samples

   pure subroutine read_panel(coefficients, sizes, panel, simd, values, probed, span, stress)
      real(wp), intent(out), contiguous :: coefficients(:, :)  !! degree, column
      real(wp), intent(inout) :: sizes(:, :)  !! component, measure
      type(plan_panel), intent(in) :: panel
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in), contiguous :: values(:, :)
      type(probes), intent(in) :: probed
      integer, intent(in) :: span(2)
      type(stresses), intent(in) :: stress
      real(wp) :: own(measures), peak
      integer :: c, column, limit

      limit = 0
      associate (rungs => size(probed%rungs), components => size(sizes, 1))
         if (panel%offset > 0) limit = rungs + findloc(probed%x(rungs + 1:) > 0, panel%x(2) > 0, 1)
         do c = 1, components
            peak = 0
            if (size(values, 2) > components) peak = maxval(abs(values(::k - 1, c::components)))
            do column = c, size(values, 2), components
               call read_column(coefficients(:, column), own, panel, simd, values(:, column), peak, probed, column, &
                  span, limit, stress)
               sizes(c, :) = sizes(c, :) + own
            end do
         end do
      end associate
   end subroutine read_panel

   pure subroutine read_column(coefficients, sizes, panel, simd, values, peak, probed, column, span, limit, stress)
      real(wp), intent(out) :: coefficients(0:k - 1), sizes(measures)
      type(plan_panel), intent(in) :: panel
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: values(k)
      real(wp), intent(in) :: peak  !! of a complex f, whose parts are rounded like the larger
      type(probes), intent(in) :: probed
      integer, intent(in) :: column, span(2)
      integer, intent(in) :: limit  !! the probe for the one-sided limit at 0, if the panel touches it
      type(stresses), intent(in) :: stress
      integer :: j
      real(wp), parameter :: degrees(0:k - 1) = [(j, j=0, k - 1)]
      type(profile) :: f
      real(wp) :: half, reach, missed

      half = (panel%where%upper - panel%where%lower)/2
      reach = max(abs(panel%where%lower), abs(panel%where%upper))
      f%values = values
      call describe(f, simd, reach/half, deviations*eps*peak)
      coefficients = f%coefficients
      ! Nodes that are off their places are noise too.
      f%noise = max(f%noise, max(eps*reach, panel%offset)/half*sum(degrees*abs(coefficients))/deviations)
      missed = mismatch(f, panel, simd, probed, column, span)
      if (limit > 0) then
         ! A formula may underflow to 0/0 this near.
         associate (step => abs(probed%values(limit, column) - values(merge(1, k, probed%x(limit) > 0))))
            if (step > probe_allowances*f%allowance) missed = missed + panel%offset*step
         end associate
      end if
      missed = surprise_weight*missed/(2*half)
      sizes(reducible) = f%tail + missed
      sizes(demand) = merge(stress%spiky, merge(1.0_wp, stress%smooth, f%rough), f%spiky)*f%tail + missed
      sizes(mean) = f%mean
      sizes(noise) = f%noise
      sizes(bulk) = sum(growth*abs(coefficients))
   end subroutine read_column

   !> The integral of what the probes find, and neither the series nor its tail explains.
   pure real(wp) function mismatch(f, panel, simd, probed, column, span) result(missed)
      type(profile), intent(in) :: f
      type(plan_panel), intent(in) :: panel
      type(vector_unit), intent(in) :: simd
      type(probes), intent(in) :: probed
      integer, intent(in) :: column, span(2)
      real(wp) :: slack, heaviest, unweighted

      missed = 0
      if (span(2) < span(1)) return
      associate (lower => panel%where%lower, upper => panel%where%upper, first => span(1), last => span(2))
         slack = probe_allowances*f%allowance + probe_noises*f%noise + 2*f%tail
         ! Away from the anchors, the nodes lie closer together than sparse probes.
         heaviest = merge(huge(slack), (upper - lower)/(last - first + 1), any(panel%where%seam))
         call simd%compare(f%degree, f%coefficients, lower, upper, slack, heaviest, last - first + 1, &
            probed%x(first:last), probed%values(first:last, column), probed%weights(first:last), unweighted, missed)
      end associate
   end function mismatch

   pure subroutine sort_members(self, mesh, stress)
      type(reading), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      type(stresses), intent(in) :: stress
      type(side) :: it
      integer :: s

      allocate (self%goes_by_parts(mesh%members, 2), source=.false.)
      do s = 1, 2
         it = outer_side(mesh, s)
         if (stress%may_resonate .or. .not. it%infinite) cycle
         self%goes_by_parts(:, s) = mesh%frequencies*distance_to(it, void_edge(mesh, s)) >= least_radians
         if (any(self%goes_by_parts(:, s))) self%wavelengths(s) = 1/minval(mesh%frequencies, self%goes_by_parts(:, s))
      end do
   end subroutine sort_members

   pure subroutine read_core(self, mesh, values, probed, c, spans, tallest, stress, peak)
      type(reading), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      real(wp), intent(in) :: values(:, :, :)  !! of component c: node, part, panel
      type(probes), intent(in) :: probed
      integer, intent(in) :: c, spans(:, :)
      real(wp), intent(in) :: tallest(:)  !! the largest height on each panel
      type(stresses), intent(in) :: stress
      real(wp), intent(out) :: peak  !! the largest mass of the integrand on a panel
      type(void_reading) :: found
      real(wp) :: masses(size(tallest))
      integer :: p, inner(2), edge

      masses = tallest*(self%sizes(1:size(tallest), c, mean) + self%sizes(1:size(tallest), c, reducible))
      peak = max(maxval(masses, mesh%panels%offset == 0), 0.0_wp)
      do p = 1, size(tallest)
         if (mesh%panels(p)%offset == 0 .or. spans(2, p) <= spans(1, p)) cycle
         if (self%sizes(p, c, demand) <= negligible*self%sizes(p, c, mean) .and. is_finite(masses(p))) cycle
         inner = merge(spans(2:1:-1, p), spans(:, p), mesh%panels(p)%x(2) > 0)
         edge = merge(k, 1, mesh%panels(p)%x(2) > 0)
         found = read_void(void(c, size(self%sizes, 2), inner(1), inner(2), 0.0_wp, mesh%panels(p)%x(edge), &
            sum(abs(values(edge, :, p))), peak), probed, mesh)
         if (tallest(p)*self%sizes(p, c, demand) <= demand_of(found, stress) .and. is_finite(masses(p))) cycle
         self%coefficients(:, c::size(self%sizes, 2), p) = 0
         self%sizes(p, c, :) = 0
         self%in_core(p) = .true.
         masses(p) = found%seen
         call add_void(self, size(tallest) + core, c, found, stress)
      end do
      peak = maxval(masses)
   end subroutine read_core

   pure subroutine read_outer_voids(self, mesh, values, probed, c, spans, stress, peak)
      type(reading), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      real(wp), intent(in) :: values(:, :, :)  !! of component c: node, part, panel
      type(probes), intent(in) :: probed
      integer, intent(in) :: c, spans(:, :)
      type(stresses), intent(in) :: stress
      real(wp), intent(in) :: peak
      type(side) :: outer
      type(void) :: it
      type(void_reading) :: found
      integer :: s, n, inner(2)
      logical :: only_parts_bound

      n = size(mesh%panels)
      do s = 1, 2
         outer = outer_side(mesh, s)
         if (.not. outer%infinite) cycle
         inner = merge([spans(1, 1) - 1, 1], [spans(2, n) + 1, size(probed%rungs)], s == 1)
         it = void(c, size(self%sizes, 2), inner(1), inner(2), outer%anchor, void_edge(mesh, s), &
            sum(abs(values(merge(1, k, s == 1), :, merge(1, n, s == 1)))), peak)
         if (.not. all(self%goes_by_parts(:, s))) then
            found = read_void(it, probed, mesh)
            only_parts_bound = .not. (is_finite(found%mass) .or. stress%may_resonate .or. any(mesh%frequencies == 0))
            ! The void must begin further out.
            if (only_parts_bound) found = void_reading(rises=.true.)
            call add_void(self, merge(0, n + right_void, s == 1), c, found, stress)
         end if
         it%wavelength = self%wavelengths(s)
         if (it%wavelength > 0) call add_void(self, n + by_parts(s), c, read_void(it, probed, mesh), stress)
      end do
      self%is_blank = self%is_blank &
         .or. peak + self%sizes(0, c, reducible) + sum(self%sizes(n + 1:, c, reducible)) < least_mass
   end subroutine read_outer_voids

   pure real(wp) function demand_of(found, stress)
      type(void_reading), intent(in) :: found
      type(stresses), intent(in) :: stress
      demand_of = max(found%mass, merge(stress%void*found%seen, 0.0_wp, stress%void > 0))
   end function demand_of

   pure subroutine add_void(self, place, c, found, stress)
      type(reading), intent(inout) :: self
      integer, intent(in) :: place, c
      type(void_reading), intent(in) :: found
      type(stresses), intent(in) :: stress

      self%sizes(place, c, reducible) = self%sizes(place, c, reducible) + found%mass
      self%sizes(place, c, demand) = self%sizes(place, c, demand) + demand_of(found, stress)
      self%rises(place) = self%rises(place) .or. found%rises
   end subroutine add_void
end module levin_plan_reading
