!> The integral over one cell, with its errors and how to split it, from the cell's own samples and the probes in it.
module levin_plane_cell
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k, node, mean_weight
   use levin_floats, only: is_finite, phasor
   use levin_oscillator, only: oscillator
   use levin_plane_edge, only: part_unit
   use levin_plane_rules, only: square_phase, square_integral, study_phase, integrate_square
   use levin_plane_surface, only: surface, describe_surface, worst_probe, is_wavy, step_between, cell_nodes
   use levin_plane_waves, only: plane_wave, wave_list, multiply_out, is_real_integrand
   use levin_problem, only: layout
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

   !> What is known of a cell before it is judged.
   type, public :: cell_samples
      real(wp), allocatable :: values(:, :)  !! point, column; the nodes come first, and then the probes
      real(wp), allocatable :: weights(:)  !! the Jacobian of the map from the square, at each point
      real(wp), allocatable :: places(:, :)  !! of the probes in the square: probe, direction
      real(wp) :: offsets(2)  !! as for describe_surface
      logical :: was_noisy  !! the cell that it was cut from
   end type cell_samples

   type, public :: cell_estimate
      complex(wp) :: value = 0
      real(wp) :: error(2) = 0  !! that a split in each direction would remove
      real(wp) :: floor = 0, lost = 0, noise = 0  !! as in a tally
      real(wp) :: mass = 0
      real(wp) :: rims(2, 2) = 0  !! the mass, if the amplitude were everywhere as on one edge: side, direction
      real(wp) :: spot(2) = 0  !! in the square, a point of the feature that makes it irregular
      integer :: steps(2) = 0  !! as from step_between
      logical :: unresolved(2) = .false.  !! the samples are, in each direction, and not only the rule
      logical :: irregular = .false.  !! it has a jump, a kink, a singularity or a feature between its nodes
      logical :: noisy = .false., wavy = .false.
      logical :: undefined = .false.  !! at too many nodes to fill them in
   end type cell_estimate

   !> One of the functions g, once a wave has needed it.
   type :: argument
      type(surface) :: it
      logical :: known = .false.
      real(wp) :: excess = 0  !! as from worst_probe
      integer :: worst = 0
   end type argument

contains

   pure subroutine judge_cell(self, simd, w, columns, typical, samples)
      type(cell_estimate), intent(out) :: self
      type(vector_unit), intent(in) :: simd
      type(oscillator), intent(in) :: w
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: typical(:)  !! the size of each g over the region
      type(cell_samples), intent(in) :: samples
      type(wave_list) :: list
      type(argument), allocatable :: gs(:)
      integer :: n, g

      allocate (gs(columns%arguments))
      call multiply_out(list, w, columns, samples%values, samples%weights)
      do n = 1, list%count
         if (all(list%waves(n)%amplitude == 0)) cycle
         do g = 1, size(gs)
            if (gs(g)%known .or. list%waves(n)%multiples(g) == 0) cycle
            call study_argument(gs(g), simd, samples, samples%values(:, columns%f_columns + g), typical(g))
         end do
         call add_wave(self, simd, list%waves(n), gs, samples)
      end do
      if (is_real_integrand(w, columns)) self%value = self%value%re
      self%undefined = self%undefined .or. .not. is_finite(self%mass + self%floor + sum(self%error) + self%value%re)
      if (self%undefined) self = cell_estimate(mass=self%mass, unresolved=.true., irregular=.true., undefined=.true.)
   end subroutine judge_cell

   pure subroutine study_argument(self, simd, samples, values, typical)
      type(argument), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(cell_samples), intent(in) :: samples
      real(wp), intent(in), contiguous :: values(:)
      real(wp), intent(in) :: typical

      self%known = .true.
      call describe_surface(self%it, simd, values(:cell_nodes), samples%offsets, 0.0_wp, typical)
      if (size(values) == cell_nodes .or. .not. self%it%finite) return
      call worst_probe(self%it, simd, samples%places, values(cell_nodes + 1:), self%worst, self%excess)
   end subroutine study_argument

   pure subroutine add_wave(self, simd, it, gs, samples)
      type(cell_estimate), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(plane_wave), intent(in) :: it
      type(argument), intent(in) :: gs(:)
      type(cell_samples), intent(in) :: samples
      type(surface) :: u(2)
      type(square_phase) :: phase
      type(square_integral) :: outcome
      complex(wp) :: turn
      real(wp) :: doubt
      integer :: part
      logical :: is_crude

      call describe_amplitude(u, simd, it, samples%offsets)
      is_crude = sum(u(1)%tail + u(2)%tail) > worst_tail*maxval(u%peak)
      do part = 1, 2
         if (it%has_part(part)) call book_amplitude(self, simd, u(part), it%amplitude(:, part), samples, is_crude)
      end do
      call gather_phase(phase, turn, it, gs)
      call book_arguments(self, it, gs, samples, 4*sum(u%peak), doubt)
      if (self%undefined .or. is_crude .or. doubt > worst_phase_tail) return
      call study_phase(phase, simd)
      do part = 1, 2
         if (u(part)%peak == 0) cycle
         outcome = integrate_square(phase, simd, u(part))
         self%value = self%value + part_unit(part)*turn*outcome%value
         self%error = self%error + outcome%tail
         self%floor = self%floor + outcome%floor
         if (phase%noise + phase%bias > 1) self%lost = self%lost + outcome%floor
      end do
   end subroutine add_wave

   !> The rounding in either part goes with the size of both.
   pure subroutine describe_amplitude(u, simd, it, offsets)
      type(surface), intent(inout) :: u(2)
      type(vector_unit), intent(in) :: simd
      type(plane_wave), intent(in) :: it
      real(wp), intent(in) :: offsets(2)
      real(wp) :: bulk
      integer :: part

      bulk = it%bulk
      associate (at_nodes => it%amplitude(:cell_nodes, :))
         if (all(it%has_part)) bulk = max(bulk, maxval(abs(at_nodes), is_finite(at_nodes)))
      end associate
      do part = 1, 2
         u(part)%peak = 0
         u(part)%tail = 0
         if (.not. it%has_part(part)) cycle
         call describe_surface(u(part), simd, it%amplitude(:cell_nodes, part), offsets, 2*eps*bulk)
      end do
   end subroutine describe_amplitude

   !> A tail counts with the whole cell, since it might resonate. A crude amplitude is not integrated, and counts whole.
   pure subroutine book_amplitude(self, simd, u, values, samples, is_crude)
      type(cell_estimate), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(surface), intent(in) :: u
      real(wp), intent(in), contiguous :: values(:)
      type(cell_samples), intent(in) :: samples
      logical, intent(in) :: is_crude
      real(wp) :: excess
      integer :: worst

      self%mass = self%mass + 4*u%mean
      self%undefined = self%undefined .or. .not. u%finite
      if (self%undefined) return
      self%rims(:, 1) = self%rims(:, 1) + 4*[sum(mean_weight*abs(u%values(1, :))), sum(mean_weight*abs(u%values(k, :)))]
      self%rims(:, 2) = self%rims(:, 2) + 4*[sum(mean_weight*abs(u%values(:, 1))), sum(mean_weight*abs(u%values(:, k)))]
      call book_tails(self, u, 4*u%tail, samples%was_noisy, is_crude)
      if (is_crude .and. sum(u%tail) > 0) self%error = self%error + 4*u%mean*(u%tail/sum(u%tail))
      if (is_crude .and. sum(u%tail) == 0) self%error = self%error + 2*u%mean
      if (size(values) == cell_nodes) return
      call worst_probe(u, simd, samples%places, values(cell_nodes + 1:), worst, excess)
      if (excess > 0) call book_surprise(self, 4*flank_ratio*excess, samples%places(worst, :))
   end subroutine book_amplitude

   pure subroutine book_tails(self, u, errors, was_noisy, may_wave)
      type(cell_estimate), intent(inout) :: self
      type(surface), intent(in) :: u
      real(wp), intent(in) :: errors(2)
      logical, intent(in) :: was_noisy, may_wave
      real(wp) :: departures(k, k)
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
      self%steps = max(self%steps, [step_between(u, 1), step_between(u, 2)])
      departures = abs(u%values - sum(u%values)/cell_nodes)
      self%spot = node(max(maxloc(departures), 1))
   end subroutine book_tails

   pure subroutine book_surprise(self, error, place)
      type(cell_estimate), intent(inout) :: self
      real(wp), intent(in) :: error, place(2)

      self%error = self%error + error/2
      self%unresolved = .true.
      self%irregular = .true.
      self%spot = place
   end subroutine book_surprise

   !> The errors that the series of the functions g leave in one wave.
   pure subroutine book_arguments(self, it, gs, samples, mass, doubt)
      type(cell_estimate), intent(inout) :: self
      type(plane_wave), intent(in) :: it
      type(argument), intent(in) :: gs(:)
      type(cell_samples), intent(in) :: samples
      real(wp), intent(in) :: mass  !! bounds that of the wave
      real(wp), intent(out) :: doubt  !! in radians
      real(wp) :: tails(2)
      integer :: g

      doubt = 0
      do g = 1, size(gs)
         if (it%multiples(g) == 0) cycle
         self%undefined = self%undefined .or. .not. gs(g)%it%finite
         if (self%undefined) return
         tails = abs(it%multiples(g))*gs(g)%it%tail
         doubt = doubt + sum(tails)
         if (sum(tails) > 0) then
            ! Past the worst tail the wave is not integrated, and counts whole.
            tails = tails*merge(2/sum(tails), 1.0_wp, doubt > worst_phase_tail)
            call book_tails(self, gs(g)%it, mass*tails, samples%was_noisy .and. doubt <= worst_phase_tail, .false.)
         end if
         if (gs(g)%excess == 0) cycle
         call book_surprise(self, mass*min(flank_ratio*abs(it%multiples(g))*gs(g)%excess, 2.0_wp), &
            samples%places(gs(g)%worst, :))
      end do
   end subroutine book_arguments

   pure subroutine gather_phase(phase, turn, it, gs)
      type(square_phase), intent(inout) :: phase
      complex(wp), intent(out) :: turn  !! exp(i phase) at the centre, from which the series counts
      type(plane_wave), intent(in) :: it
      type(argument), intent(in) :: gs(:)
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
