!> Reads one f on a plan's mesh: its series, and the sizes that the members' own turn into errors.
module levin_plan_reading
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_floats, only: is_finite
   use levin_plan_mesh, only: plan_mesh, plan_panel
   use levin_plan_probes, only: probes, void_reading, read_void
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
   !> Below this mass, a product on the way may have underflowed.
   real(wp), parameter :: least_mass = 1.0e-200_wp

   type, public :: reading
      real(wp), allocatable :: coefficients(:, :, :)  !! degree, column, panel
      real(wp), allocatable :: sizes(:, :, :)  !! place, component, measure; the places 0 and last are the voids
      logical :: is_sound  !! no size is NaN or infinite
      logical :: is_blank  !! nothing was seen of some component
      logical :: rises(2)  !! in that void
   end type reading

contains

   pure subroutine read_samples(self, mesh, simd, components, values, probed, may_hide)
      type(reading), intent(out) :: self
      type(plan_mesh), intent(in) :: mesh
      type(vector_unit), intent(in) :: simd
      integer, intent(in) :: components
      real(wp), intent(in) :: values(:, :, :)  !! node, column, panel
      type(probes), intent(in) :: probed
      logical, intent(in) :: may_hide  !! f could have a narrow feature of which only the foot shows
      real(wp) :: sizes(measures), peak
      integer :: p, c, column, span(2), limit

      allocate (self%coefficients(0:k - 1, size(values, 2), size(values, 3)))
      allocate (self%sizes(0:size(values, 3) + 1, components, measures), source=0.0_wp)
      do p = 1, size(values, 3)
         associate (it => mesh%panels(p), x => probed%x(:size(probed%rungs)), limits => probed%x(size(probed%rungs) + 1:))
            span = [count(x <= it%where%lower) + 1, count(x < it%where%upper)]
            limit = 0
            if (it%offset > 0) limit = size(x) + findloc(limits > 0, it%x(2) > 0, 1)
            do c = 1, components
               peak = 0
               if (size(values, 2) > components) peak = maxval(abs(values(::k - 1, c::components, p)))
               do column = c, size(values, 2), components
                  call read_column(self%coefficients(:, column, p), sizes, it, simd, values(:, column, p), peak, &
                     probed, column, span, limit, may_hide)
                  self%sizes(p, c, :) = self%sizes(p, c, :) + sizes
               end do
            end do
         end associate
      end do
      call read_voids(self, mesh, probed, may_hide)
      self%is_sound = all(is_finite(self%sizes))
   end subroutine read_samples

   pure subroutine read_column(coefficients, sizes, panel, simd, values, peak, probed, column, span, limit, may_hide)
      real(wp), intent(out) :: coefficients(0:k - 1), sizes(measures)
      type(plan_panel), intent(in) :: panel
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: values(k)
      real(wp), intent(in) :: peak  !! of a complex f, whose parts are rounded like the larger
      type(probes), intent(in) :: probed
      integer, intent(in) :: column, span(2)
      integer, intent(in) :: limit  !! the probe for the one-sided limit at 0, if the panel touches it
      logical, intent(in) :: may_hide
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
      sizes(demand) = f%tail*merge(spike_stress, merge(smooth_stress, 1.0_wp, may_hide .and. .not. f%rough), f%spiky) + missed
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

   pure subroutine read_voids(self, mesh, probed, may_hide)
      type(reading), intent(inout) :: self
      type(plan_mesh), intent(in) :: mesh
      type(probes), intent(in) :: probed
      logical, intent(in) :: may_hide
      type(void_reading) :: voids(2)
      real(wp) :: widths(size(mesh%panels)), peak
      integer :: c, s

      widths = mesh%panels%where%upper - mesh%panels%where%lower
      self%rises = .false.
      self%is_blank = .false.
      do c = 1, size(self%sizes, 2)
         peak = maxval(widths*(self%sizes(1:size(widths), c, mean) + self%sizes(1:size(widths), c, reducible)))
         do s = 1, 2
            voids(s) = read_void(probed, mesh, s, c, size(self%sizes, 2), peak)
            self%sizes(merge(0, size(widths) + 1, s == 1), c, [reducible, demand]) &
               = [voids(s)%mass, merge(spike_stress*voids(s)%seen, voids(s)%mass, may_hide)]
         end do
         self%rises = self%rises .or. voids%rises
         self%is_blank = self%is_blank .or. peak + sum(voids%seen) < least_mass
      end do
   end subroutine read_voids
end module levin_plan_reading
