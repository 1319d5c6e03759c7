!> The probes of one call of a plan: all of the ladder, or a few of its rungs; and the envelope of w on them.
module levin_plan_probes
   use levin_kinds, only: wp, infinity
   use levin_cancellation, only: cancellation, find_cancellation
   use levin_floats, only: is_finite
   use levin_ladder, only: ladder, side, distance_to, position, limit_at_zero
   use levin_ordering, only: ascending_order
   use levin_plan_mesh, only: plan_mesh, void_edge, outer_side
   use levin_problem, only: layout
   use levin_scouts, only: scouts, direct_scouts
   implicit none (type, external)
   private
   public :: choose_probes, prepare_brief_search
   public :: void_rungs, take_envelope, widen_envelope, envelope_around, has_glimpse, lies_off_centre, sound_ranges

   !> Ratios of distances in a brief search. Into a void they grow by this power, from that of the sparse rungs.
   real(wp), parameter :: first_step = 1.18_wp, step_growth = 1.5_wp, longest_step = 16

   type, public :: probes
      logical :: is_full = .false.
      integer, allocatable :: rungs(:)  !! ascending
      real(wp), allocatable :: x(:)  !! the rungs, and then the one-sided limits at 0
      real(wp), allocatable :: weights(:)  !! of the rungs
      real(wp), allocatable :: values(:, :)  !! probe, column; not allocated until they are sampled
   end type probes

contains

   pure subroutine choose_probes(self, mesh, is_full)
      type(probes), intent(out) :: self
      type(plan_mesh), intent(in) :: mesh
      logical, intent(in) :: is_full
      integer :: j

      self%is_full = is_full
      if (is_full) then
         self%rungs = [(j, j=1, mesh%ladder%rungs)]
      else if (allocated(mesh%brief_rungs)) then
         self%rungs = mesh%brief_rungs
      else
         self%rungs = brief_rungs(mesh)
      end if
      self%weights = mesh%ladder%weight(self%rungs)
      associate (sides => mesh%ladder%sides)
         self%x = [mesh%ladder%x(self%rungs), &
            pack(position(sides, limit_at_zero), sides%anchor == 0 .and. .not. sides%infinite)]
      end associate
   end subroutine choose_probes

   !> For a mesh that will not change again.
   pure subroutine prepare_brief_search(mesh)
      type(plan_mesh), intent(inout) :: mesh
      type(probes) :: brief
      integer :: p, j

      call choose_probes(brief, mesh, .false.)
      mesh%brief_rungs = brief%rungs
      mesh%brief_envelope = [(largest_on_step(mesh%envelope, brief%rungs, j), j=1, size(brief%rungs) - 1)]
      mesh%brief_order = ascending_order([brief%x, (mesh%panels(p)%x, p=1, size(mesh%panels))])
   end subroutine prepare_brief_search

   pure function brief_rungs(mesh) result(rungs)
      type(plan_mesh), intent(in) :: mesh
      integer, allocatable :: rungs(:)
      logical :: chosen(mesh%ladder%rungs)
      integer :: j, s, p

      chosen = .false.
      do s = 1, 2
         associate (it => outer_side(mesh, s))
            if (it%infinite) call choose_outwards(chosen, mesh%ladder, it, distance_to(it, void_edge(mesh, s)))
         end associate
         do p = 1, size(mesh%panels)
            associate (it => mesh%panels(p)%where)
               if (.not. it%seam(s)) cycle
               call choose_inwards(chosen, mesh%ladder, mesh%ladder%sides(s, it%gap), it%upper - it%lower)
            end associate
         end do
      end do
      rungs = pack([(j, j=1, size(chosen))], chosen)
   end function brief_rungs

   pure subroutine choose_outwards(chosen, rungs, it, start)
      logical, intent(inout) :: chosen(:)
      type(ladder), intent(in) :: rungs
      type(side), intent(in) :: it
      real(wp), intent(in) :: start
      real(wp) :: step, next
      integer :: j

      step = first_step
      next = step*start
      do j = it%shallow, it%deep - it%towards, it%towards
         if (abs(rungs%x(j + it%towards) - it%anchor) <= next) cycle
         chosen(j) = abs(rungs%x(j) - it%anchor) > start
         step = min(step**step_growth, longest_step)
         next = step*abs(rungs%x(j) - it%anchor)
      end do
      chosen(it%deep) = .true.
   end subroutine choose_outwards

   pure subroutine choose_inwards(chosen, rungs, it, width)
      logical, intent(inout) :: chosen(:)
      type(ladder), intent(in) :: rungs
      type(side), intent(in) :: it
      real(wp), intent(in) :: width  !! of the panel at the anchor
      real(wp) :: next, distance
      integer :: j

      next = width
      do j = it%shallow, it%deep, it%towards
         distance = abs(rungs%x(j) - it%anchor)
         if (distance > next) cycle
         chosen(j) = .true.
         next = distance*(first_step/longest_step)
      end do
   end subroutine choose_inwards

   !> The rungs that a void could ever hold: those past a blank mesh, and those near 0 if that is an anchor.
   pure function void_rungs(mesh) result(rungs)
      type(plan_mesh), intent(in) :: mesh
      integer, allocatable :: rungs(:)
      integer :: j

      associate (x => mesh%ladder%x(:mesh%ladder%rungs))
         rungs = pack([(j, j=1, size(x))], x < void_edge(mesh, 1) .or. x > void_edge(mesh, 2) .or. any(mesh%edges == 0))
      end associate
   end function void_rungs

   pure subroutine take_envelope(mesh, rungs, moduli)
      type(plan_mesh), intent(inout) :: mesh
      integer, intent(in) :: rungs(:)
      real(wp), intent(in) :: moduli(:, :)  !! of w: rung, member
      integer :: member

      mesh%envelope(rungs) = merge(maxval(moduli, 2), infinity, all(is_finite(moduli), 2))
      do member = 1, size(moduli, 2)
         mesh%shares(member) = max(mesh%shares(member), &
            maxval(moduli(:, member)/max(mesh%envelope(rungs), tiny(infinity))))
      end do
   end subroutine take_envelope

   !> A rung may meet w near a zero, so it takes the largest value of its neighbours.
   pure subroutine widen_envelope(envelope)
      real(wp), intent(inout) :: envelope(:)
      integer, parameter :: neighbours = 6
      integer :: j

      envelope = [(maxval(envelope(max(j - neighbours, 1):min(j + neighbours, size(envelope)))), j=1, size(envelope))]
   end subroutine widen_envelope

   !> The largest value of the envelope from rung j of a search to its next.
   pure real(wp) function largest_on_step(envelope, rungs, j) result(largest)
      real(wp), intent(in) :: envelope(:)
      integer, intent(in) :: rungs(:), j
      largest = maxval(envelope(rungs(j):rungs(j + 1)))
   end function largest_on_step

   !> Rung j stands for all that a search left out beside it, between its rungs `low` and `high`.
   pure real(wp) function envelope_around(self, mesh, j, low, high) result(largest)
      type(probes), intent(in) :: self
      type(plan_mesh), intent(in) :: mesh
      integer, intent(in) :: j, low, high
      integer :: step

      largest = mesh%envelope(self%rungs(j))
      if (self%is_full) return
      do step = max(j - 1, low), min(j, high - 1)
         if (allocated(mesh%brief_envelope)) then
            largest = max(largest, mesh%brief_envelope(step))
         else
            largest = max(largest, largest_on_step(mesh%envelope, self%rungs, step))
         end if
      end do
   end function envelope_around

   !> Whether a full search has met the far foot of something, which the ordinary path would send its scouts after.
   pure logical function has_glimpse(self, mesh, columns)
      type(probes), intent(in) :: self
      type(plan_mesh), intent(in) :: mesh
      type(layout), intent(in) :: columns
      type(scouts) :: sent

      call direct_scouts(sent, mesh%ladder, columns, self%values, .true.)
      has_glimpse = sent%out
   end function has_glimpse

   !> For each gap, the range past which a formula such as (1 - cos x)/x**2 is no longer the function that was meant.
   pure function sound_ranges(self, mesh) result(ranges)
      type(probes), intent(in) :: self  !! full
      type(plan_mesh), intent(in) :: mesh
      real(wp) :: ranges(2, mesh%ladder%gaps)
      real(wp), parameter :: margin = 16  ! two panels
      type(cancellation) :: noise
      real(wp) :: x
      integer :: gap, s, column

      do gap = 1, mesh%ladder%gaps
         ranges(:, gap) = mesh%edges(gap:gap + 1)
         do s = 1, 2
            associate (it => mesh%ladder%sides(s, gap))
               do column = 1, size(self%values, 2)
                  noise = find_cancellation(self%values(it%shallow:it%deep:it%towards, column), &
                     distance_to(it, self%x(it%shallow:it%deep:it%towards)), it%anchor, it%infinite)
                  if (.not. noise%found) cycle
                  x = position(it, merge(noise%limit/margin, noise%limit*margin, it%infinite))
                  ranges(s, gap) = merge(max(ranges(s, gap), x), min(ranges(s, gap), x), s == 1)
               end do
            end associate
         end do
      end do
   end function sound_ranges

   !> Whether some column's mass on a half line lies so far from the ladder's unit that it needs a thorough one.
   pure logical function lies_off_centre(self, mesh) result(does)
      type(probes), intent(in) :: self  !! full
      type(plan_mesh), intent(in) :: mesh
      integer, parameter :: centred_octaves = 22
      integer :: s, column, heaviest

      does = .false.
      do s = 1, 2
         associate (it => outer_side(mesh, s))
            if (.not. it%infinite) cycle
            associate (first => min(it%shallow, it%deep), last => max(it%shallow, it%deep))
               do column = 1, size(self%values, 2)
                  associate (masses => abs(self%x(first:last) - it%anchor)*abs(self%values(first:last, column)))
                     heaviest = maxloc(masses, 1, is_finite(masses) .and. masses > 0)
                  end associate
                  if (heaviest <= 1 .or. heaviest > last - first) cycle
                  does = does .or. &
                     abs(exponent(distance_to(it, self%x(first + heaviest - 1))) - exponent(it%top)) > centred_octaves
               end do
            end associate
         end associate
      end do
   end function lies_off_centre
end module levin_plan_probes
