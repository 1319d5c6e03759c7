!> The integral over one cell, with its errors and how to split it, from the cell's own samples and the probes in it.
module levin_plane_cell
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, mean_weight
   use levin_floats, only: is_finite, phasor
   use levin_plane_edge, only: part_unit
   use levin_plane_integrand, only: integrand
   use levin_plane_rules, only: square_phase, square_integral, study_phase, integrate_square, blind_error
   use levin_plane_surface, only: surface, describe_surface, worst_probe, is_wavy, cell_nodes
   use levin_plane_waves, only: plane_wave, wave_list, multiply_out, is_real_integrand
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: judge_cell

   !> A function whose tails are above this share of it is not worth a rule; nor is a phase in doubt by so many radians.
   real(wp), parameter :: worst_tail = 1.0e-2_wp, worst_phase_tail = 0.1_wp
   !> A probe may see only the flank of a feature, which is taken to be this many times as high.
   real(wp), parameter :: flank_ratio = 1.0e3_wp
   !> A level tail below this share of the function is not chased once a split has failed to remove it.
   real(wp), parameter :: faint_share = 1.0e-10_wp

   !> A function at the nodes, and how it meets the probes.
   type :: study
      type(surface) :: it
      logical :: known = .false.
      real(wp) :: excess = 0  !! as from worst_probe
      integer :: worst = 0
   end type study

   !> What is known of a cell before it is judged. The studies serve again for another member of the call.
   type, public :: cell_samples
      real(wp), allocatable :: values(:, :)  !! point, column; the nodes come first, and then the probes
      real(wp), allocatable :: weights(:)  !! the Jacobian of the map from the square, at each point
      real(wp), allocatable :: places(:, :)  !! of the probes in the square: probe, direction
      integer, allocatable :: probes(:)  !! their numbers
      integer, allocatable :: telling(:)  !! those of them that lay furthest off some series
      real(wp) :: offsets(2)  !! as for describe_surface
      real(wp) :: blur(2)  !! the part of them by which a jump along an edge is in doubt
      type(study), allocatable, private :: phases(:)
      type(study), private :: parts(2)  !! of the amplitude of the latest wave
      type(plane_wave), allocatable, private :: latest
   end type cell_samples

   type, public :: cell_estimate
      complex(wp) :: value = 0
      real(wp) :: error(2) = 0  !! that a split in each direction would remove
      real(wp) :: floor = 0, lost = 0, noise = 0  !! as in a tally
      real(wp) :: mass = 0
      real(wp) :: rims(2, 2) = 0  !! the mass, if the amplitude were everywhere as on one edge: side, direction
      logical :: unresolved(2) = .false.  !! the samples are, in each direction, and not only the rule
      logical :: irregular = .false.  !! it has a jump, a kink or a singularity
      logical :: spiky = .false.  !! and that is at one place on some line
      logical :: noisy = .false., wavy = .false.
      logical :: undefined = .false.  !! at too many nodes to fill them in
   end type cell_estimate

contains

   pure subroutine judge_cell(self, simd, f, typical, samples, was_noisy)
      type(cell_estimate), intent(out) :: self
      type(vector_unit), intent(in) :: simd
      type(integrand), intent(in) :: f
      real(wp), intent(in) :: typical(:)  !! the size of each g over the region
      type(cell_samples), intent(inout) :: samples
      logical, intent(in) :: was_noisy  !! the cell that it was cut from
      type(wave_list) :: list
      real(wp) :: errors(size(typical) + size(f%w%factors))
      integer :: n, worst(2 + size(errors))

      call multiply_out(list, f%w, f%columns, samples%values, samples%weights)
      if (.not. allocated(samples%phases)) allocate (samples%phases(size(errors)))
      samples%phases(size(typical) + 1:)%known = .false.
      errors(:size(typical)) = 0
      errors(size(typical) + 1:) = list%factors%rest_error
      samples%telling = [integer ::]
      do n = 1, list%count
         if (all(list%waves(n)%amplitude == 0)) cycle
         call study_phases(samples, simd, f, typical, list, list%waves(n)%multiples /= 0)
         call study_amplitude(samples, simd, list%waves(n))
         call add_wave(self, simd, list%waves(n), errors, samples, was_noisy)
         if (size(samples%probes) == 0) cycle
         worst = [samples%parts%worst, samples%phases%worst]
         samples%telling = [samples%telling, samples%probes(pack(worst, worst > 0))]
      end do
      self%noise = self%noise + eps/4*sum(samples%blur*sum(self%rims, 1))
      if (is_real_integrand(f%w, f%columns)) self%value = self%value%re
      self%undefined = self%undefined .or. .not. is_finite(self%mass + self%floor + sum(self%error) + self%value%re)
      if (self%undefined) self = cell_estimate(undefined=.true.)
   end subroutine judge_cell

   pure subroutine study_phases(samples, simd, f, typical, list, is_needed)
      type(cell_samples), intent(inout) :: samples
      type(vector_unit), intent(in) :: simd
      type(integrand), intent(in) :: f
      real(wp), intent(in) :: typical(:)
      type(wave_list), intent(in) :: list
      logical, intent(in) :: is_needed(:)
      integer :: g

      do g = 1, size(is_needed)
         if (samples%phases(g)%known .or. .not. is_needed(g)) cycle
         if (g <= size(typical)) then
            call take_study(samples%phases(g), simd, samples%values(:, f%columns%f_columns + g), samples%places, &
               samples%offsets, 0.0_wp, typical(g))
         else
            associate (it => list%factors(g - size(typical)))
               call take_study(samples%phases(g), simd, it%rest, samples%places, samples%offsets, 2*it%rest_error)
            end associate
         end if
      end do
   end subroutine study_phases

   !> The rounding in either part goes with the size of both.
   pure subroutine study_amplitude(samples, simd, it)
      type(cell_samples), intent(inout) :: samples
      type(vector_unit), intent(in) :: simd
      type(plane_wave), intent(in) :: it
      real(wp) :: bulk
      integer :: part

      if (allocated(samples%latest)) then
         if (samples%latest%bulk == it%bulk .and. all(samples%latest%has_part .eqv. it%has_part)) then
            if (all(samples%latest%amplitude == it%amplitude)) return
         end if
      end if
      samples%latest = it
      bulk = it%bulk
      associate (at_nodes => it%amplitude(:cell_nodes, :))
         if (all(it%has_part)) bulk = max(bulk, maxval(abs(at_nodes), is_finite(at_nodes)))
      end associate
      do part = 1, 2
         samples%parts(part)%it%peak = 0
         samples%parts(part)%it%tail = 0
         if (.not. it%has_part(part)) cycle
         call take_study(samples%parts(part), simd, it%amplitude(:, part), samples%places, samples%offsets, 2*eps*bulk)
      end do
   end subroutine study_amplitude

   pure subroutine take_study(self, simd, values, places, offsets, known_noise, typical)
      type(study), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in), contiguous :: values(:), places(:, :)
      real(wp), intent(in) :: offsets(2), known_noise
      real(wp), intent(in), optional :: typical

      self%known = .true.
      self%excess = 0
      self%worst = 0
      call describe_surface(self%it, simd, values(:cell_nodes), offsets, known_noise, typical)
      if (size(values) == cell_nodes .or. .not. self%it%finite) return
      call worst_probe(self%it, simd, places, values(cell_nodes + 1:), self%worst, self%excess)
   end subroutine take_study

   pure subroutine add_wave(self, simd, it, errors, samples, was_noisy)
      type(cell_estimate), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(plane_wave), intent(in) :: it
      real(wp), intent(in) :: errors(:)  !! known to be in each phase
      type(cell_samples), intent(in) :: samples
      logical, intent(in) :: was_noisy
      type(square_phase) :: phase
      type(square_integral) :: outcome
      complex(wp) :: turn
      real(wp) :: doubt, peaks(2)
      integer :: part
      logical :: is_crude

      peaks = [samples%parts(1)%it%peak, samples%parts(2)%it%peak]
      is_crude = sum(samples%parts(1)%it%tail + samples%parts(2)%it%tail) > worst_tail*maxval(peaks)
      do part = 1, 2
         if (it%has_part(part)) call book_amplitude(self, samples%parts(part), was_noisy, is_crude)
      end do
      call book_phases(self, it%multiples, samples%phases, was_noisy, 4*sum(peaks), doubt)
      if (self%undefined .or. is_crude .or. doubt > worst_phase_tail) return
      call gather_phase(phase, turn, it, samples%phases)
      phase%bias = phase%bias + sum(abs(it%multiples)*errors)
      call study_phase(phase, simd)
      do part = 1, 2
         if (peaks(part) == 0) cycle
         outcome = integrate_square(phase, simd, samples%parts(part)%it)
         self%value = self%value + part_unit(part)*turn*outcome%value
         self%error = self%error + outcome%tail
         self%floor = self%floor + outcome%floor
         if (phase%noise + phase%bias > 1) self%lost = self%lost + outcome%floor
      end do
   end subroutine add_wave

   !> A tail counts with the whole cell, since it might resonate. A crude amplitude is not integrated, and counts twice
   !> over, since the nodes miss some of a singularity's mass.
   pure subroutine book_amplitude(self, part, was_noisy, is_crude)
      type(cell_estimate), intent(inout) :: self
      type(study), intent(in) :: part
      logical, intent(in) :: was_noisy, is_crude

      associate (u => part%it)
         self%mass = self%mass + 4*u%mean
         self%undefined = self%undefined .or. .not. u%finite
         if (self%undefined) return
         self%rims(:, 1) = self%rims(:, 1) + 4*matmul(abs(u%values([1, k], :)), mean_weight)
         self%rims(:, 2) = self%rims(:, 2) + 4*matmul(mean_weight, abs(u%values(:, [1, k])))
         call book_tails(self, u, 4*u%tail, was_noisy, is_crude)
         if (is_crude .and. sum(u%tail) > 0) self%error = self%error + blind_error*u%mean*(u%tail/sum(u%tail))
         if (is_crude .and. sum(u%tail) == 0) self%error = self%error + 4*u%mean
      end associate
      if (part%excess > 0) call book_surprise(self, 4*flank_ratio*part%excess, part%it%tail > 0)
   end subroutine book_amplitude

   pure subroutine book_tails(self, u, errors, was_noisy, may_wave)
      type(cell_estimate), intent(inout) :: self
      type(surface), intent(in) :: u
      real(wp), intent(in) :: errors(2)
      logical, intent(in) :: was_noisy, may_wave
      logical :: is_faint, waves

      if (all(u%tail == 0)) return
      is_faint = u%rough .and. sum(u%tail) <= faint_share*u%peak
      self%noisy = self%noisy .or. is_faint
      if (is_faint .and. was_noisy) then
         self%noise = self%noise + sum(errors)
         return
      end if
      self%error = self%error + errors
      self%unresolved = self%unresolved .or. u%tail > 0
      waves = .false.
      if (may_wave) waves = is_wavy(u)
      self%wavy = self%wavy .or. waves
      if (waves .or. is_faint .or. .not. (u%spiky .or. u%rough)) return
      self%irregular = .true.
      self%spiky = self%spiky .or. u%spiky
   end subroutine book_tails

   !> Beside a singular edge the probes lie far off too, so a cell that has a tail is split only across that.
   pure subroutine book_surprise(self, error, has_tail)
      type(cell_estimate), intent(inout) :: self
      real(wp), intent(in) :: error
      logical, intent(in) :: has_tail(2)
      logical :: directions(2)

      directions = has_tail .or. .not. any(has_tail)
      where (directions) self%error = self%error + error/count(directions)
      self%unresolved = self%unresolved .or. directions
   end subroutine book_surprise

   !> The errors that the series of the phases leave in one wave.
   pure subroutine book_phases(self, multiples, phases, was_noisy, mass, doubt)
      type(cell_estimate), intent(inout) :: self
      real(wp), intent(in) :: multiples(:)
      type(study), intent(in) :: phases(:)
      logical, intent(in) :: was_noisy
      real(wp), intent(in) :: mass  !! bounds that of the wave
      real(wp), intent(out) :: doubt  !! in radians
      real(wp) :: tails(2)
      integer :: g

      doubt = 0
      do g = 1, size(phases)
         if (multiples(g) == 0) cycle
         self%undefined = self%undefined .or. .not. phases(g)%it%finite
         if (self%undefined) return
         tails = abs(multiples(g))*phases(g)%it%tail
         doubt = doubt + sum(tails)
         if (sum(tails) > 0) then
            ! Past the worst tail the wave is not integrated, and counts whole.
            tails = tails*merge(2/sum(tails), 1.0_wp, doubt > worst_phase_tail)
            call book_tails(self, phases(g)%it, mass*tails, was_noisy .and. doubt <= worst_phase_tail, .false.)
         end if
         if (phases(g)%excess == 0) cycle
         call book_surprise(self, mass*min(flank_ratio*abs(multiples(g))*phases(g)%excess, 2.0_wp), tails > 0)
      end do
   end subroutine book_phases

   pure subroutine gather_phase(phase, turn, it, gs)
      type(square_phase), intent(inout) :: phase
      complex(wp), intent(out) :: turn  !! exp(i phase) at the centre, from which the series counts
      type(plane_wave), intent(in) :: it
      type(study), intent(in) :: gs(:)
      integer :: g

      phase%series = 0
      phase%degree = 0
      phase%noise = 0
      phase%bias = 0
      turn = 1
      do g = 1, size(gs)
         if (it%multiples(g) == 0) cycle
         associate (own => gs(g)%it, multiple => it%multiples(g))
            phase%series = phase%series + multiple*own%series
            phase%degree = max(phase%degree, own%degree)
            phase%noise = phase%noise + abs(multiple)*own%noise
            phase%bias = phase%bias + 2*eps*it%reach(g)*own%peak
            turn = turn*phasor(multiple, own%centre)
         end associate
      end do
   end subroutine gather_phase
end module levin_plane_cell
