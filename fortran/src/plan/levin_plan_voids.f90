!> Bounds the integral over a void, from the probes in it.
!>
!> With E the envelope of |w|, the plain bound is the integral of |f| E. Where w has a frequency and f has no waves,
!> integration by parts gives the integral of |f'| E over that frequency, which is finite also if f falls slowly.
!> Either converges if a term falls: |f| E times a length, which is the rung's distance or a wavelength.
module levin_plan_voids
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite
   use levin_plan_mesh, only: plan_mesh
   use levin_plan_probes, only: probes, envelope_around
   use levin_survey, only: dead_share
   implicit none (type, external)
   private
   public :: read_void

   !> The terms must end up falling by this power of the distance. The rest is then four times the last.
   real(wp), parameter :: least_fall = 0.25_wp

   !> For one component.
   type, public :: void
      integer :: component, components
      integer :: first, last  !! of the probes in it: the one beside the mesh, and the deepest
      real(wp) :: anchor
      real(wp) :: edge, edge_modulus  !! where it begins, and |f| there
      real(wp) :: peak  !! the largest mass of the integrand on a panel
      real(wp) :: wavelength = 0  !! over 2 pi; 0 for the plain bound
   end type void

   type, public :: void_reading
      real(wp) :: mass = 0  !! the bound; infinity if there is none
      real(wp) :: seen = 0  !! the sum over the rungs
      logical :: rises = .false.  !! a search that is not full has met something
   end type void_reading

contains

   !> f may be NaN once it has died, as when its formula overflows. If it has not, it must be falling when last seen.
   pure type(void_reading) function read_void(it, probed, mesh) result(found)
      type(void), intent(in) :: it
      type(probes), intent(in) :: probed
      type(plan_mesh), intent(in) :: mesh
      real(wp), parameter :: rise = 100  ! over both rungs before
      real(wp) :: term, share, before(2)
      integer :: j, previous, living(2)  ! the last probe with a value, and the last two where the term was not 0
      logical :: has_failed

      before = infinity
      previous = 0
      living = 0
      has_failed = .false.
      ! f may end abruptly before the first rung.
      found%seen = it%edge_modulus*mesh%envelope(probed%rungs(it%first)) &
         *merge(it%wavelength, abs(probed%x(it%first) - it%edge), it%wavelength > 0)
      do j = it%first, it%last, merge(1, -1, it%last >= it%first)
         term = bare_term(it, probed, j)
         if (.not. is_finite(term)) then
            has_failed = has_failed .or. before(2) > dead_share*max(it%peak, found%seen)
            cycle
         end if
         share = term
         if (it%wavelength > 0 .and. previous > 0) share = it%wavelength*change(it, probed, previous, j)
         previous = j
         found%seen = found%seen &
            + share*envelope_around(probed, mesh, j, min(it%first, it%last), max(it%first, it%last))
         term = term*mesh%envelope(probed%rungs(j))
         found%rises = found%rises .or. (term > rise*maxval(before) .and. .not. probed%is_full)
         before = [before(2), term]
         if (term > 0) living = [living(2), j]
      end do
      if (living(1) > 0 .and. .not. has_failed) then
         term = bare_term(it, probed, living(2))*mesh%envelope(probed%rungs(living(2)))
         if (term > dead_share*max(it%peak, found%seen)) has_failed = .not. falls(it, probed, mesh, living)
      end if
      ! Over the step that follows a rung, or over all the rest, a falling term adds up to no more than this.
      found%mass = found%seen*(2/least_fall)
      if (has_failed .or. .not. is_finite(found%mass)) found%mass = infinity
   end function read_void

   !> Without the envelope.
   pure real(wp) function bare_term(it, probed, j) result(term)
      type(void), intent(in) :: it
      type(probes), intent(in) :: probed
      integer, intent(in) :: j

      term = abs(probed%values(j, it%component))
      if (size(probed%values, 2) > it%components) term = term + abs(probed%values(j, it%component + it%components))
      term = term*merge(it%wavelength, abs(probed%x(j) - it%anchor), it%wavelength > 0)
   end function bare_term

   pure real(wp) function change(it, probed, from, to)
      type(void), intent(in) :: it
      type(probes), intent(in) :: probed
      integer, intent(in) :: from, to

      change = sum(abs(probed%values(to, it%component::it%components) &
         - probed%values(from, it%component::it%components)))
   end function change

   !> From one probe to a deeper one. The envelope is ragged, so its slope is taken over many rungs.
   pure logical function falls(it, probed, mesh, pair)
      type(void), intent(in) :: it
      type(probes), intent(in) :: probed
      type(plan_mesh), intent(in) :: mesh
      integer, intent(in) :: pair(2)
      integer, parameter :: many_rungs = 48
      integer :: rungs(2)

      rungs(2) = probed%rungs(pair(2))
      rungs(1) = min(max(probed%rungs(it%first), rungs(2) - many_rungs), rungs(2) + many_rungs)
      falls = slope([bare_term(it, probed, pair(1)), bare_term(it, probed, pair(2))], probed%x(pair) - it%anchor) &
         + slope(mesh%envelope(rungs), mesh%ladder%x(rungs) - it%anchor) <= -least_fall
   end function falls

   pure real(wp) function slope(values, distances)
      real(wp), intent(in) :: values(2), distances(2)
      slope = log(values(2)/values(1))/abs(log(distances(2)/distances(1)))
   end function slope
end module levin_plan_voids
