!> A caller's q(x) as piecewise Chebyshev series, sampled by reverse communication:
!>
!>     call start_sampling(q, a, b, x0, status)
!>     do while (status == levin_success .and. size(q%nodes) > 0)
!>        call accept_samples(q, <q at q%nodes>, status)
!>     end do
module levin_sampled_coefficient
   use levin_kinds, only: wp, eps, infinity
   use levin_status, only: levin_success, levin_invalid_input, levin_not_finite, levin_panel_limit
   use levin_phase_grid, only: grid_size, node, chebyshev_series, derivative, series_value
   use levin_phase_march, only: coefficient
   implicit none (type, external)
   private
   public :: start_sampling, accept_samples, is_sampled_from, piece_at

   type, public :: coefficient_piece
      real(wp) :: lower, upper
      real(wp) :: values(grid_size) = 0, series(grid_size) = 0
      real(wp) :: noise = 0  !! a bound on the series' absolute error
      real(wp) :: misfit = infinity  !! of this piece once sampled; until then, of the piece it was half of
      integer :: stalls = 0  !! successive halvings that improved neither half
      logical :: is_done = .false.
   end type coefficient_piece

   type, extends(coefficient), public :: sampled_coefficient
      real(wp), allocatable :: nodes(:)  !! where q is wanted next; empty when it is resolved
      real(wp) :: trouble = 0  !! the x near which sampling failed
      type(coefficient_piece), allocatable :: pieces(:)  !! ascending
      real(wp) :: direction = 1  !! a march sees the variable s = direction x
      !> Points of every scale that each piece must reproduce, so that a narrow feature between its nodes is seen.
      real(wp), allocatable, private :: probes(:), probe_values(:)
   contains
      procedure :: sample => interpolate_coefficient
   end type sampled_coefficient

   !> A kink or a jump takes about 50 pieces, and a wave of q about one.
   integer, parameter :: max_pieces = 8192
   !> Probes this far apart meet any feature as wide as 3% of its distance from an end or from 0 ...
   real(wp), parameter :: probe_ratio = 1.03_wp
   !> ... down to 1e-12 of the interval.
   integer, parameter :: probe_rungs = 935
   !> A series keeps relative accuracy where q varies by no more than this factor ...
   real(wp), parameter :: max_ratio = 8
   !> ... and needs none on a piece that holds fewer radians or e-foldings than this.
   real(wp), parameter :: short_piece = 4
   !> Roughness relative to q is taken for noise once so many halvings have not reduced it. Slight roughness costs
   !> little if it was real; the other level admits single precision, but first tries to resolve a table's kinks.
   real(wp), parameter :: slight_noise = 1e-12_wp, max_noise = 1e-5_wp
   integer, parameter :: slight_noise_stalls = 2, max_noise_stalls = 6
   !> Noise in the values is about this many times the noise in the last coefficients.
   real(wp), parameter :: noise_per_tail = 4
   !> A piece narrower than this many spacings of x has too few distinct nodes to be halved.
   real(wp), parameter :: least_spacings = 16

contains

   pure subroutine start_sampling(self, a, b, x0, status)
      type(sampled_coefficient), intent(out) :: self
      real(wp), intent(in) :: a, b  !! a < b
      real(wp), intent(in) :: x0  !! in [a, b]; it becomes an edge
      integer, intent(out) :: status
      real(wp) :: rungs(probe_rungs)
      integer :: k

      allocate (self%nodes(0))
      status = levin_invalid_input
      if (.not. (a < b .and. b - a < infinity .and. a <= x0 .and. x0 <= b)) return
      status = levin_success
      self%pieces = pack([coefficient_piece(a, x0), coefficient_piece(x0, b)], [a < x0, x0 < b])
      rungs = [((b - a)/probe_ratio**k, k=1, probe_rungs)]
      self%probes = [a + rungs/2, b - rungs/2, rungs, -rungs, a + (b - a)/2]
      self%probes = pack(self%probes, a < self%probes .and. self%probes < b)
      self%nodes = [pending_nodes(self%pieces), self%probes]
   end subroutine start_sampling

   pure function pending_nodes(pieces) result(nodes)
      type(coefficient_piece), intent(in) :: pieces(:)
      real(wp), allocatable :: nodes(:)
      integer :: p, used

      allocate (nodes(grid_size*count(.not. pieces%is_done)))
      used = 0
      do p = 1, size(pieces)
         if (pieces(p)%is_done) cycle
         nodes(used + 1:used + grid_size) = pieces(p)%lower + (pieces(p)%upper - pieces(p)%lower)*node
         used = used + grid_size
         nodes(used) = pieces(p)%upper
      end do
   end function pending_nodes

   pure subroutine accept_samples(self, values, status)
      type(sampled_coefficient), intent(inout) :: self
      real(wp), intent(in) :: values(:)  !! q at the nodes
      integer, intent(out) :: status  !! levin_not_finite, or levin_panel_limit if q is too rough or singular
      integer, allocatable :: pending(:)
      logical, allocatable :: is_stalled(:)
      real(wp) :: length, overall_size, earlier
      integer :: k, first

      status = levin_invalid_input
      if (size(values) /= size(self%nodes) .or. size(values) == 0) return
      first = findloc(abs(values) < infinity, .false., 1)
      if (first > 0) then
         status = levin_not_finite
         self%trouble = self%nodes(first)
         return
      end if
      pending = pack([(k, k=1, size(self%pieces))], .not. self%pieces%is_done)
      if (.not. allocated(self%probe_values)) self%probe_values = values(grid_size*size(pending) + 1:)
      length = self%pieces(size(self%pieces))%upper - self%pieces(1)%lower
      overall_size = maxval(abs([self%probe_values, values])) + (1/length)**2
      allocate (is_stalled(size(pending) + 1), source=.false.)
      do k = 1, size(pending)
         first = grid_size*(k - 1) + 1
         associate (piece => self%pieces(pending(k)))
            earlier = piece%misfit
            call fit(piece, self%nodes(first:first + grid_size - 1), values(first:first + grid_size - 1))
            call check_probes(piece, self%probes, self%probe_values)
            ! Halving gains far more than a factor of 4 on a smooth function that is nearly resolved.
            is_stalled(k) = piece%misfit > earlier/4
         end associate
      end do
      do k = 1, size(pending)
         associate (piece => self%pieces(pending(k)), sibling => k - (-1)**k)
            ! Noise stalls both halves; a kink or a jump stalls only the one that holds it.
            piece%stalls = merge(piece%stalls + 1, 0, is_stalled(k) .and. is_stalled(sibling))
            piece%is_done = is_resolved(piece, length, overall_size)
         end associate
      end do
      call halve_pending(self, status)
      if (status == levin_success .and. size(self%nodes) == 0) call refuse_poles(self, status)
   end subroutine accept_samples

   pure subroutine fit(piece, x, values)
      type(coefficient_piece), intent(inout) :: piece
      real(wp), intent(in) :: x(grid_size), values(grid_size)
      !> Correcting for the rounding of the nodes to first order needs that rounding to be small beside their gaps.
      real(wp), parameter :: least_corrected_spacings = 1e5_wp
      integer, parameter :: tail_terms = 4
      real(wp) :: h
      integer :: k

      h = piece%upper - piece%lower
      piece%values = values
      if (h > least_corrected_spacings*spacing(maxval(abs(x)))) then
         piece%values = values - derivative(values)*(((x - piece%lower) - h*node)/h)
      end if
      piece%series = chebyshev_series(piece%values)
      piece%misfit = maxval(abs(piece%series(grid_size - tail_terms + 1:)))
      ! Differentiating terms that hold only noise would roughen the phase function.
      do k = grid_size, 2, -1
         if (abs(piece%series(k)) > piece%misfit) exit
         piece%series(k) = 0
      end do
      piece%noise = max(noise_per_tail*piece%misfit, eps*maxval(abs(values)))
   end subroutine fit

   pure subroutine check_probes(piece, probes, probe_values)
      type(coefficient_piece), intent(inout) :: piece
      real(wp), intent(in) :: probes(:), probe_values(:)
      real(wp) :: t(grid_size), wanted(grid_size), worst
      integer :: k, held

      if (piece%misfit > max_noise*reference_size(piece)) return
      t = 0
      held = 0
      worst = 0
      do k = 1, size(probes)
         if (piece%lower < probes(k) .and. probes(k) < piece%upper) then
            held = held + 1
            t(held) = (probes(k) - piece%lower)/(piece%upper - piece%lower)
            wanted(held) = probe_values(k)
         end if
         if (held == grid_size .or. (held > 0 .and. k == size(probes))) then
            associate (fitted => series_value(piece%series, t))
               worst = max(worst, maxval(abs(fitted(:held) - wanted(:held))))
            end associate
            held = 0
         end if
      end do
      piece%misfit = max(piece%misfit, worst/noise_per_tail)
      ! The caller's own rounding at a probe is no error of the series.
      piece%noise = max(piece%noise, worst - 2*eps*maxval(abs(piece%values)))
   end subroutine check_probes

   !> The size against which an error in q counts: q itself, or what bends a solution within the piece.
   pure real(wp) function reference_size(piece)
      type(coefficient_piece), intent(in) :: piece

      reference_size = maxval(abs(piece%values)) + (1/(piece%upper - piece%lower))**2
   end function reference_size

   !> The width of a piece in spacings of x.
   pure real(wp) function spacings(piece)
      type(coefficient_piece), intent(in) :: piece

      spacings = (piece%upper - piece%lower)/spacing(max(abs(piece%lower), abs(piece%upper)))
   end function spacings

   pure logical function is_resolved(piece, length, overall_size)
      type(coefficient_piece), intent(in) :: piece
      real(wp), intent(in) :: length  !! of the whole interval
      real(wp), intent(in) :: overall_size  !! the reference size of the whole interval
      real(wp) :: h, largest, smallest, farthest, rounding, wavelength

      h = piece%upper - piece%lower
      farthest = max(abs(piece%lower), abs(piece%upper))
      is_resolved = spacings(piece) < least_spacings
      if (is_resolved) return
      largest = maxval(abs(piece%values))
      smallest = max(minval(piece%values), -maxval(piece%values), 0.0_wp)
      if (largest > max_ratio*smallest .and. h*sqrt(largest) > short_piece) return
      ! The caller's q may round its argument as well as its value.
      rounding = eps*(largest + (maxval(piece%values) - minval(piece%values))*(farthest/h))
      wavelength = 1/max(sqrt(smallest), 1/length)
      is_resolved = piece%misfit <= rounding .or. (piece%noise*h)*wavelength <= eps &
                    .or. any(piece%stalls >= [slight_noise_stalls, max_noise_stalls] &
                             .and. piece%misfit <= [slight_noise, max_noise]*min(reference_size(piece), overall_size))
   end function is_resolved

   pure subroutine halve_pending(self, status)
      type(sampled_coefficient), intent(inout) :: self
      integer, intent(out) :: status
      type(coefficient_piece), allocatable :: refined(:)
      integer :: p, used

      used = size(self%pieces) + count(.not. self%pieces%is_done)
      if (used > max_pieces) then
         status = levin_panel_limit
         self%trouble = self%pieces(maxloc(self%pieces%misfit, 1, mask=.not. self%pieces%is_done))%lower
         return
      end if
      status = levin_success
      allocate (refined(used))
      used = 0
      do p = 1, size(self%pieces)
         used = used + 1
         refined(used) = self%pieces(p)
         if (self%pieces(p)%is_done) cycle
         used = used + 1
         refined(used) = self%pieces(p)
         refined(used)%lower = self%pieces(p)%lower + (self%pieces(p)%upper - self%pieces(p)%lower)/2
         refined(used - 1)%upper = refined(used)%lower
      end do
      call move_alloc(refined, self%pieces)
      self%nodes = pending_nodes(self%pieces)
   end subroutine halve_pending

   !> A jump and a pole both leave a narrow piece unresolved, but only a pole towers over both sides.
   pure subroutine refuse_poles(self, status)
      type(sampled_coefficient), intent(inout) :: self
      integer, intent(out) :: status
      !> Over this many widths of a piece, any power from 1/4 on falls by more than max_ratio.
      real(wp), parameter :: distance = 1e5_wp
      !> By this width, the rounding of x excuses any misfit, and halving has stopped.
      real(wp), parameter :: narrow_spacings = 1024
      real(wp) :: length, h, largest, beside
      integer :: p

      status = levin_success
      length = self%pieces(size(self%pieces))%upper - self%pieces(1)%lower
      do p = 1, size(self%pieces)
         associate (piece => self%pieces(p))
            h = piece%upper - piece%lower
            largest = maxval(abs(piece%values))
            if (spacings(piece) > narrow_spacings .and. piece%misfit <= max_noise*largest) cycle
            if (distance*h > length .or. (largest*h)*length <= eps) cycle
            beside = max(maxval(abs(self%pieces(piece_at(self, piece%lower - distance*h))%values)), &
                         maxval(abs(self%pieces(piece_at(self, piece%upper + distance*h))%values)))
            if (largest <= max_ratio*beside) cycle
            status = levin_panel_limit
            self%trouble = piece%lower
            return
         end associate
      end do
   end subroutine refuse_poles

   !> Whether sampling has finished, with x0 as an edge.
   pure logical function is_sampled_from(self, x0)
      type(sampled_coefficient), intent(in) :: self
      real(wp), intent(in) :: x0

      is_sampled_from = allocated(self%pieces)
      if (.not. is_sampled_from) return
      is_sampled_from = all(self%pieces%is_done) .and. any(self%pieces%lower == x0 .or. self%pieces%upper == x0)
   end function is_sampled_from

   !> The piece that holds x; at an edge, the one above.
   pure integer function piece_at(self, x) result(low)
      type(sampled_coefficient), intent(in) :: self
      real(wp), intent(in) :: x
      integer :: high, middle

      low = 1
      high = size(self%pieces)
      do while (low < high)
         middle = (low + high)/2
         if (x < self%pieces(middle)%upper) then
            high = middle
         else
            low = middle + 1
         end if
      end do
   end function piece_at

   pure subroutine interpolate_coefficient(self, a, b, q, noise)
      class(sampled_coefficient), intent(in) :: self
      real(wp), intent(in) :: a, b  !! within one piece
      real(wp), intent(out) :: q(grid_size), noise
      real(wp) :: first, last

      first = self%direction*a
      last = self%direction*b
      associate (piece => self%pieces(piece_at(self, min(first, last))))
         q = series_value(piece%series, ((first - piece%lower) + (last - first)*node)/(piece%upper - piece%lower))
         noise = piece%noise
      end associate
   end subroutine interpolate_coefficient
end module levin_sampled_coefficient
