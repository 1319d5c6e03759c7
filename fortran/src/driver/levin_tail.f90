!> One oscillating tail: which stretch or spot to integrate next, and the verdict on each integral.
module levin_tail
   use levin_kinds, only: wp, eps, infinity
   use levin_tail_breaks, only: envelope_nodes, doubt_breaks
   use levin_floats, only: magnitude
   use levin_ladder, only: side
   use levin_outlook, only: outlook, outlook_octaves, outlook_nodes, read_outlook, phase_rates
   use levin_oscillator, only: oscillator, factor
   use levin_problem, only: options, layout, answer, failure
   use levin_ripples, only: ripples
   use levin_status, only: levin_success, levin_slow_convergence, levin_diverges_at_a, levin_diverges_at_b, &
      levin_diverges_inside
   use levin_tail_weight, only: tail_weight, read_weight, find_drifts
   use levin_taper, only: taper, window_ratio, spot_sharpness, stretch_shares
   use levin_verdict, only: tolerance, is_imprecise
   use levin_window_sums, only: window_sums, add_stretch, judge_terms, begin_spots, add_spot, most_stretches, &
      course_ratio, terms_unclear, terms_steady
   implicit none (type, external)
   private
   public :: place_tail, tail_nodes, open_tail, closer_nodes, look_closer
   public :: edges_of_next, aims_of_next, take_shares, take_spot

   !> With no tolerance given, the error of a tail may be this share of its size.
   real(wp), parameter :: bearable_error = 1.0e-8_wp
   !> After so many panels, an error within this factor of the aim is not worth twice the cost.
   integer, parameter :: thrifty_panels = 1000
   real(wp), parameter :: thrift = 30
   !> Fewer panels in a stretch say nothing about the cost of those to come.
   integer, parameter :: telling_panels = 32
   !> The stretches go on for so many panels even if they have settled: only they see a feature of any width.
   integer, parameter :: watchful_panels = 400
   !> Of the distances of spots, while they are cheap: one of two meets the flank of a hump 10% as wide as that.
   real(wp), parameter :: close_spot_ratio = 1.25_wp
   real(wp), parameter :: widest_spot = 0.125_wp  ! of its distance
   !> A spot this many of its widths out has only a few digits of phase left.
   real(wp), parameter :: furthest_spot = 2.0_wp**30

   integer, parameter :: needs_stretches = 0, needs_spots = 1, closed = 2

   type :: item
      type(window_sums) :: sums
      integer :: stage = needs_stretches
      real(wp) :: aim = 0
      real(wp) :: errors(4) = infinity  !! after the last stretches, the latest first
      real(wp) :: doubt = 0
      real(wp) :: spot_width = 0
   end type item

   type, public :: tail
      type(ripples) :: found
      real(wp) :: direction
      real(wp) :: start  !! the x at which the first stretch begins
      logical :: dies  !! the survey found no mass far out
      type(taper) :: next  !! the stretch or spot to integrate
      logical :: finished = .false.
      integer :: panels = 0  !! of all stretches
      type(answer), allocatable :: answers(:, :)  !! component, member
      type(taper), private :: stretch  !! the last one
      type(outlook), allocatable, private :: outlooks(:)
      type(tail_weight), allocatable, private :: weights(:)
      type(item), allocatable, private :: items(:, :)
   end type tail

contains

   !> Whether a status leaves no error to go by.
   elemental logical function has_failed(status)
      integer, intent(in) :: status
      has_failed = status /= levin_success .and. .not. is_imprecise(status)
   end function has_failed

   pure subroutine place_tail(self, it)
      type(tail), intent(inout) :: self
      type(side), intent(in) :: it
      real(wp), parameter :: head_start = 16  ! the windows begin before the wave does
      real(wp), parameter :: near_origin = 4  ! in onsets: powers of x are best seen from x = 0

      self%direction = it%direction
      self%next%origin = it%anchor
      self%next%near = scale(1.0_wp, exponent(self%found%onset/head_start))
      if (abs(it%anchor) < near_origin*self%found%onset) then
         self%next%origin = 0
         self%next%near = max(self%next%near, merge(scale(2.0_wp, exponent(it%anchor)), 0.0_wp, it%anchor /= 0))
      end if
      self%next%far = window_ratio*self%next%near
      self%start = self%next%origin + self%direction*self%next%near
   end subroutine place_tail

   pure function tail_nodes(self) result(x)
      type(tail), intent(in) :: self
      real(wp), allocatable :: x(:)
      x = outlook_nodes(self%start)
   end function tail_nodes

   pure subroutine open_tail(self, w, members, columns, values)
      type(tail), intent(inout) :: self
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! at tail_nodes
      real(wp) :: rates(outlook_octaves, 0:columns%arguments), radians(outlook_octaves)
      logical :: drifts(outlook_octaves)
      integer :: n

      associate (x => tail_nodes(self))
         rates(:, 0) = 1
         do n = 1, columns%arguments
            rates(:, n) = phase_rates(x, values(:, columns%f_columns + n))
         end do
         call find_drifts(w, members, [(scale(abs(self%start), n), n=0, outlook_octaves - 1)], rates, radians, drifts)
         self%outlooks = [(read_outlook(x, columns, values, n, radians, drifts), n=1, columns%components)]
      end associate
      self%weights = [(read_weight(w, members(:, n)), n=1, size(members, 2))]
      allocate (self%items(columns%components, size(members, 2)), self%answers(columns%components, size(members, 2)))
   end subroutine open_tail

   pure function closer_nodes(self) result(x)
      type(tail), intent(in) :: self
      real(wp), allocatable :: x(:)
      x = envelope_nodes(self%outlooks, self%start)
   end function closer_nodes

   pure subroutine look_closer(self, columns, values)
      type(tail), intent(inout) :: self
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! at closer_nodes
      real(wp), allocatable :: x(:)
      integer :: c

      allocate (x, source=closer_nodes(self))
      do c = 1, columns%components
         call doubt_breaks(self%outlooks(c), self%start, x, columns, values, c)
      end do
   end subroutine look_closer

   !> The outlook's octave that holds a distance.
   pure integer function octave_at(self, distance)
      type(tail), intent(in) :: self
      real(wp), intent(in) :: distance
      octave_at = min(max(exponent((abs(self%next%origin) + distance)/abs(self%start)), 1), outlook_octaves)
   end function octave_at

   !> Equal panels that are about to resolve the wave, ascending.
   pure function edges_of_next(self) result(edges)
      type(tail), intent(in) :: self
      real(wp), allocatable :: edges(:)
      real(wp), parameter :: onset_panels = 8, spot_panels = 4  ! on the length of the onset
      real(wp), parameter :: radian_panels = 0.25_wp
      integer, parameter :: fewest = 2, most = 8192
      real(wp) :: ends(2), density
      integer :: n, j

      associate (it => self%next, onset => self%found%onset)
         density = merge(spot_panels, onset_panels, it%is_spot)/onset*(it%near/onset)**maxval(self%outlooks%chirp)
         ! A chirp may speed up only well after the onset.
         if (any(self%outlooks%chirp > 0)) density = min(density, &
            radian_panels*maxval(self%outlooks%radians(octave_at(self, it%near)))/(abs(it%origin) + it%near))
         n = max(ceiling(min(density*(it%far - it%near), real(most, wp))), fewest)
         ends = it%origin + self%direction*[it%near, it%far]
      end associate
      edges = [(minval(ends) + abs(ends(2) - ends(1))*j/n, j=0, n - 1), maxval(ends)]
   end function edges_of_next

   !> Stretches go almost to rounding whatever the tolerance, since a faint mean that does not fall may hold any mass.
   pure type(options) function aims_of_next(self, settings) result(aims)
      type(tail), intent(in) :: self
      type(options), intent(in) :: settings
      real(wp), parameter :: stretch_aim = 1.0e-14_wp, spot_aim = 1.0e-7_wp  ! of the mass
      real(wp), parameter :: phase_roundings = 1000  ! for each width that a spot lies from x = 0
      integer, parameter :: spot_budget = 500  ! or as many panels as all the stretches took
      real(wp) :: masses(size(self%items, 1), size(self%items, 2))
      integer :: c

      associate (it => self%next, octave => octave_at(self, self%next%near))
         do c = 1, size(masses, 1)
            masses(c, :) = self%outlooks(c)%masses(octave)*self%weights%bound
         end do
         aims = options(max_panels=settings%max_panels, is_searched=.true., is_piece=.true.)
         aims%rtol = stretch_aim
         if (it%is_spot) aims%rtol = max(spot_aim, phase_roundings*eps*(abs(it%origin) + it%far)/(it%far - it%near))
         aims%atol = aims%rtol*minval(masses, self%items%stage /= closed) &
            *((it%far - it%near)/(abs(it%origin) + it%near))
         if (it%is_spot) aims%max_panels = max(spot_budget, self%panels)
      end associate
   end function aims_of_next

   pure subroutine take_shares(self, settings, shares, panels, others)
      type(tail), intent(inout) :: self
      type(options), intent(in) :: settings
      type(answer), intent(in) :: shares(:, :)  !! component and share, member
      integer, intent(in) :: panels  !! that they took
      type(answer), intent(in) :: others(:, :)  !! the integrals over the range so far, without this tail
      integer :: c, member

      self%stretch = self%next
      self%panels = self%panels + panels
      do member = 1, size(self%items, 2)
         do c = 1, size(self%items, 1)
            associate (it => self%items(c, member), own => shares(c::size(self%items, 1), member))
               if (it%stage == closed) cycle
               if (any(has_failed(own%status))) then
                  self%answers(c, member) = own(findloc(has_failed(own%status), .true., 1))
                  ! The limits of a stretch are no limits of the range.
                  associate (status => self%answers(c, member)%status)
                     if (any(status == [levin_diverges_at_a, levin_diverges_at_b])) status = levin_diverges_inside
                  end associate
                  it%stage = closed
                  cycle
               end if
               call add_stretch(it%sums, own)
               call judge_terms(it%sums)
               it%aim = tolerance(settings, magnitude(others(c, member)%integral + it%sums%limit))/2
               it%errors = [it%sums%error, it%errors(:size(it%errors) - 1)]
               call decide(self, c, member, settings, furthest_reach(self, c, settings, panels))
            end associate
         end do
      end do
      call plan_next(self, settings)
   end subroutine take_shares

   !> The distance at which the stretches will have used up their part of the budget.
   pure real(wp) function furthest_reach(self, c, settings, panels) result(reach)
      type(tail), intent(in) :: self
      integer, intent(in) :: c, panels
      type(options), intent(in) :: settings
      integer, parameter :: budget_parts = 4, least_budget = 1000
      real(wp), parameter :: least_growth = 0.25_wp
      real(wp) :: growth, left

      growth = max(1 + self%outlooks(c)%chirp, least_growth)
      left = max(settings%max_panels/budget_parts, min(settings%max_panels, least_budget)) - self%panels
      reach = self%stretch%far*(1 + max(left, 0.0_wp)*(1 - window_ratio**(-growth))/panels)**(1/growth)
      if (panels < telling_panels .and. left > 0) reach = infinity
   end function furthest_reach

   pure subroutine decide(self, c, member, settings, furthest)
      type(tail), intent(inout) :: self
      integer, intent(in) :: c, member
      type(options), intent(in) :: settings
      real(wp), intent(in) :: furthest
      real(wp), parameter :: floor_factor = 4, headway = 8
      real(wp) :: enough, needed
      logical :: has_faded, is_clear, has_settled, stagnates, is_last
      integer :: octave

      associate (it => self%items(c, member), sums => self%items(c, member)%sums, view => self%outlooks(c), &
                 bound => self%weights(member)%bound, reach => self%stretch%far)
         octave = octave_at(self, reach/2)
         enough = max(it%aim, floor_factor*sums%floor)
         if (self%panels > thrifty_panels .and. settings%atol + settings%rtol == 0) enough = max(enough, thrift*it%aim)
         has_faded = sums%count >= stretch_shares .and. bound*view%rests(octave) <= eps*sums%size
         if (has_faded .or. bound == 0) then
            self%answers(c, member) = answer(sums%limit, sums%floor + eps*sums%size)
            it%stage = closed
            return
         end if
         it%doubt = bound*view%doubts(octave)
         needed = max(2*sums%strays_at, reach)
         if (it%doubt > enough) needed = max(needed, &
            scale(abs(self%start), findloc(bound*view%doubts > enough, .true., 1, back=.true.) + 1))
         is_clear = it%doubt <= enough .and. reach >= 2*sums%strays_at
         stagnates = sums%finding == terms_steady .and. sums%count >= sums%found_since + size(it%errors) &
            .and. .not. headway*it%errors(1) < it%errors(size(it%errors))
         has_settled = sums%error <= enough .or. stagnates .or. (sums%finding == terms_steady .and. .not. sums%shrinks)
         is_last = max(needed, window_ratio*reach) > furthest .or. sums%count == most_stretches
         it%stage = needs_stretches
         if (.not. (is_last .or. (is_clear .and. has_settled .and. self%panels >= watchful_panels))) return
         it%stage = needs_spots
         if (sums%finding /= terms_unclear .and. is_clear) return
      end associate
      call close_item(self, c, member, settings)
   end subroutine decide

   !> Stretches serve all integrals, so the spots wait until none needs another.
   pure subroutine plan_next(self, settings)
      type(tail), intent(inout) :: self
      type(options), intent(in) :: settings
      real(wp) :: middle, width
      integer :: c, member

      if (any(self%items%stage == needs_stretches)) then
         self%next = taper(self%stretch%origin, self%stretch%far, 2*self%stretch%near)
         return
      end if
      middle = merge((self%next%near + self%next%far)/2, self%stretch%far, self%next%is_spot) &
         *merge(close_spot_ratio, course_ratio, self%panels <= thrifty_panels)
      width = 0
      do member = 1, size(self%items, 2)
         do c = 1, size(self%items, 1)
            associate (it => self%items(c, member), reach => self%stretch%far)
               if (it%stage /= needs_spots) cycle
               if (.not. self%next%is_spot) then
                  call begin_spots(it%sums, reach)
                  ! Twice the narrowest window that left no wave.
                  it%spot_width = reach/window_ratio**(it%sums%count - it%sums%found_since)/4
               end if
               associate (own => min(it%spot_width*(reach/middle)**self%outlooks(c)%chirp, widest_spot*middle))
                  if (abs(self%next%origin) + middle > furthest_spot*own) call close_item(self, c, member, settings)
                  if (it%stage == needs_spots) width = max(width, own)
               end associate
            end associate
         end do
      end do
      self%finished = width == 0
      self%next = taper(self%stretch%origin, middle - width/2, middle + width/2, .true.)
   end subroutine plan_next

   pure subroutine take_spot(self, settings, spots)
      type(tail), intent(inout) :: self
      type(options), intent(in) :: settings
      type(answer), intent(in) :: spots(:, :)  !! component, member
      real(wp), parameter :: leak = 4*spot_sharpness*exp(-spot_sharpness)  ! of a wave, into the mean
      real(wp) :: middle, gain, error
      integer :: c, member

      middle = (self%next%near + self%next%far)/2
      gain = middle/(self%next%far - self%next%near)
      do member = 1, size(self%items, 2)
         do c = 1, size(self%items, 1)
            associate (it => self%items(c, member), spot => spots(c, member))
               if (it%stage /= needs_spots) cycle
               error = gain*spot%error &
                  + leak*self%weights(member)%bound*self%outlooks(c)%masses(octave_at(self, middle))
               if (has_failed(spot%status)) error = infinity
               call add_spot(it%sums, middle, gain*spot%integral, error, it%aim)
               if (it%sums%wants_spot) cycle
               if (it%sums%doubt > it%aim .and. it%sums%count < most_stretches) then
                  it%stage = needs_stretches
               else
                  call close_item(self, c, member, settings)
               end if
            end associate
         end do
      end do
      call plan_next(self, settings)
   end subroutine take_spot

   pure subroutine close_item(self, c, member, settings)
      type(tail), intent(inout) :: self
      integer, intent(in) :: c, member
      type(options), intent(in) :: settings
      real(wp) :: error
      logical :: is_accurate, mean_diverges, wave_diverges, wave_is_summed

      associate (it => self%items(c, member), sums => self%items(c, member)%sums, view => self%outlooks(c), &
                 final => self%answers(c, member), weight => self%weights(member))
         it%stage = closed
         if (sums%strays_at > 0 .and. self%stretch%far >= 2*sums%strays_at) sums%doubt = 0
         error = sums%error + it%doubt + sums%doubt
         is_accurate = error <= max(2*it%aim, bearable_error*sums%size) .and. sums%finding /= terms_unclear
         wave_is_summed = settings%regularize .or. wave_dies(self, view, weight, sums%swing)
         mean_diverges = sums%never_falls .and. sums%finding == terms_steady .and. it%doubt == 0
         wave_diverges = is_accurate .and. .not. wave_is_summed .and. view%keeps_height .and. view%chirp <= 0 &
            .and. view%power > -view%power_error .and. weight%keeps_height
         final = failure(levin_slow_convergence, self%direction*infinity)
         final%integral = sums%limit
         final%at_floor = .false.
         if ((mean_diverges .or. wave_diverges) .and. .not. self%dies) then
            final%status = merge(levin_diverges_at_b, levin_diverges_at_a, self%direction > 0)
         else if (is_accurate .and. wave_is_summed) then
            final = answer(sums%limit, error, at_floor=sums%floor >= error/2)
         end if
      end associate
   end subroutine close_item

   !> A window sums any wave. It converges only if its antiderivative, its size over its frequency, falls.
   pure logical function wave_dies(self, view, weight, swing) result(does)
      type(tail), intent(in) :: self
      type(outlook), intent(in) :: view
      type(tail_weight), intent(in) :: weight
      real(wp), intent(in) :: swing
      real(wp), parameter :: least_fall = 0.01_wp
      real(wp), parameter :: swing_margin = 8  ! a larger swing belongs to a slower wave, under the chirp
      real(wp) :: power

      power = view%power + view%power_error - weight%fading + least_fall
      associate (octave => octave_at(self, self%stretch%far/2))
         if (view%chirp < 0 .or. swing*view%radians(octave) <= swing_margin*weight%bound*view%masses(octave)) then
            does = power - view%chirp + view%chirp_error < 0 .or. (view%chirp >= 0 .and. power < 0)
         else
            does = power < 0
         end if
      end associate
      does = does .or. power < -1
   end function wave_dies
end module levin_tail
