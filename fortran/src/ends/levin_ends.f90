!> The rest of an integral past the last cell at a singular or infinite end, or the finding that there is none.
!>
!> Waves that keep turning have an antiderivative, which must be seen to vanish. The others leave a series of cell
!> sums, whose masses must be seen to shrink; it is extrapolated from the depth at which that is most accurate, and
!> every deeper cell must agree.
module levin_ends
   use levin_kinds, only: wp, eps, infinity
   use levin_cells, only: cell
   use levin_floats, only: magnitude, ulp
   use levin_forecast, only: forecast, last_emergence, holds_a_pole, least_decay, long_run
   use levin_ladder, only: side, misplaced_doubles
   use levin_survey, only: side_reading
   implicit none (type, external)
   private
   public :: judge_end

   !> Unsettled: the cells show no limit yet. Blocked: NaN hides the rest.
   integer, parameter, public :: end_converges = 0, end_unsettled = 1, end_diverges = 2, end_blocked = 3

   !> A cell's mass says something once it is this far above its rounding.
   real(wp), parameter :: clear_of_noise = 30
   !> A cell whose mass is this far above its rounding has all the digits that a forecast can use.
   real(wp), parameter :: clean = 1.0e13_wp
   !> A special function that is still 0 at an argument this large has no turning point ahead.
   real(wp), parameter :: past_turning = 1.0e9_wp
   !> Next to a nonzero anchor few deeper cells can check a forecast, so its error counts this many times.
   real(wp), parameter :: few_cells_margin = 2

   type, public :: end_verdict
      integer :: finding = end_converges
      integer :: dropped = 0  !! panels next to the void that `rest` stands in for
      complex(wp) :: rest = 0
      real(wp) :: error = 0
      real(wp) :: doubt = 0  !! how much cells further out could change the answer
      logical :: foretold = .false.  !! the rest was extrapolated, rather than only bounded
      integer :: awaited = 0  !! panels next to the void that must be resolved before anything can be said
   end type end_verdict

contains

   pure type(end_verdict) function judge_end(all_cells, it, reading, regularize, last_word, largest) result(self)
      type(cell), intent(in) :: all_cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      logical, intent(in) :: regularize  !! an antiderivative at infinity need not vanish
      logical, intent(in) :: last_word  !! no cell can be laid further out
      real(wp), intent(in) :: largest  !! the size of the largest panel in the gap, cell or not
      integer :: first, last, sound

      ! An oscillator may overflow in the deepest cells although the integrand does not.
      last = findloc(all_cells%finite, .true., 1, back=.true.)
      if (last < 1 .or. .not. all(all_cells(last + 1:)%defined)) then
         self = end_verdict(end_blocked, error=infinity)
         return
      end if
      if (has_died(all_cells(:last))) then
         self = end_verdict(dropped=all_cells(last)%beyond, error=10*sum(all_cells(last - 1:last)%whole_mass))
         self%doubt = self%error
         return
      end if
      first = last
      do while (first > 1 .and. .not. all_cells(first)%mixed)
         if (all_cells(first - 1)%mixed .or. all_cells(first - 1)%signature /= all_cells(last)%signature &
             .or. .not. all_cells(first - 1)%finite) exit
         first = first - 1
      end do

      associate (cells => all_cells(first:last), deepest => all_cells(last), &
                 final => last_word .or. last < size(all_cells))
         if (reading%cut_short) then
            self = judge_cut_short(all_cells(:last), it, reading, largest)
         else
            self = judge_sums(cells, it, reading)
            if (reading%noisy .and. it%infinite) then
               ! Noise, and the zeros that follow it, say nothing about decay.
               sound = findloc(cells%size > cells%floor/least_decay, .true., 1, back=.true.)
               if (sound > 2 .and. .not. regularize) then
                 call judge_antiderivative(self, cells(max(sound - 4, 1):sound)%size, final)
               end if
            else if (deepest%size > 0 .and. .not. (regularize .and. it%infinite &
               .and. .not. grows_exponentially(cells%size))) then
               call judge_antiderivative(self, cells%size, final)
               ! A phase that turns less in each cell will stop, and its antiderivative need not go on falling then.
               if (deepest%whole_mass/deepest%size < 0.9_wp*cells(max(size(cells) - 2, 1))%whole_mass &
                   /cells(max(size(cells) - 2, 1))%size .and. deepest%mass == 0) then
                  self%error = self%error + 2*deepest%size
                  self%doubt = self%doubt + 2*deepest%size
               end if
            end if
         end if
         if (self%finding /= end_converges) then
            self%dropped = deepest%beyond
            self%doubt = infinity
            if (any(is_unresolved(all_cells(max(last - 3, 1):last)))) then
               self%awaited = max(all_cells(max(last - 4, 1))%beyond, deepest%beyond + 1)
            end if
            if (self%awaited > 0 .or. .not. final) self%finding = end_unsettled
         end if
         if (last < size(all_cells)) self%doubt = 0
      end associate
   end function judge_end

   !> Whether the integrand's modulus is still falling, and already below the rounding of the other cells.
   pure logical function has_died(cells)
      type(cell), intent(in) :: cells(:)
      integer :: n

      n = size(cells)
      has_died = .false.
      if (n < 4) return
      associate (masses => cells%whole_mass, floor => sum(cells%floor))
         if (.not. (100*sum(masses(n - 1:)) < floor .and. masses(n) > 0)) return
         has_died = masses(n) < 0.8_wp*masses(n - 1) .and. masses(n - 1) < 0.8_wp*masses(n - 2)
         ! A factor that turns very slowly makes the fall uneven.
         if (n > 2*long_run) has_died = has_died .or. maxval(masses(n - 7:)) &
            < maxval(masses(n - 2*long_run:n - long_run))/100
      end associate
   end function has_died

   elemental logical function is_unresolved(self)
      type(cell), intent(in) :: self
      is_unresolved = self%error > 1.0e-3_wp*(self%mass + self%size) + 10*self%floor
   end function is_unresolved

   !> NaN is near, so nothing is extrapolated: the integrand must have died away by itself.
   pure type(end_verdict) function judge_cut_short(cells, it, reading, largest) result(self)
      type(cell), intent(in) :: cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      real(wp), intent(in) :: largest
      real(wp), parameter :: slowest_decay = 10  ! allows for a mass that falls as a tenth power of the distance
      real(wp) :: sizes(size(cells))
      integer :: n

      n = size(cells)
      self = end_verdict(dropped=cells(n)%beyond, rest=cells(n)%rest)
      self%error = cells(n)%size + slowest_decay*cells(n)%height*it%limit
      ! Under a huge f the oscillator may have underflowed, and then only the floor shows what is there.
      if (reading%overflows) self%error = self%error + slowest_decay*cells(n)%floor
      sizes = cells%mass + cells%size
      if (self%error < eps*largest) return
      self%finding = end_blocked
      ! An oscillator that is still rising out of underflow may hold everything past the NaN.
      if (.not. self%error < largest/2) self%error = infinity
      if (n < 5 .or. .not. reading%overflows) return
      ! Growth that quickens, or that is steep, has overflowed.
      if (sizes(n - 1) > 1.0e3_wp*sizes(n - 2) .and. sizes(n - 2) > sizes(n - 3)) self%finding = end_diverges
   end function judge_cut_short

   pure subroutine judge_antiderivative(self, sizes, final)
      type(end_verdict), intent(inout) :: self
      real(wp), intent(in) :: sizes(:)
      logical, intent(in) :: final
      real(wp), parameter :: slowest_final_decay = 1.0e-3_wp  ! 1/sqrt(log x) at 1e99
      real(wp) :: earlier, decay
      integer :: n, stride

      n = size(sizes)
      stride = min(8, (n - 1)/2)
      if (stride < 1) then
         self%finding = end_unsettled
         return
      end if
      earlier = log(sizes(n - 2*stride)/sizes(n - stride))/stride
      decay = log(sizes(n - stride)/sizes(n))/stride
      ! A decay that slows down may be heading for a constant.
      if (decay > least_decay) then
         if (decay >= earlier*(1 - 1.0e-8_wp) .or. sizes(n) <= eps*maxval(sizes)) return
         if (final .and. decay > slowest_final_decay .and. decay >= 0.9_wp*earlier) then
            if (.not. heads_for_constant(sizes, stride)) return
         end if
      end if
      ! An amplitude that changes sign along the way shows its decay only over a longer stretch.
      if (n >= 32) then
         if (maxval(sizes(n - 7:)) <= eps*maxval(sizes(:n/2)) .and. &
             maxval(sizes(n - 7:)) < maxval(sizes(n - 23:n - 16))/2) return
      end if
      self%finding = end_diverges
   end subroutine judge_antiderivative

   !> A constant plus a power has the same Aitken limit all along; a logarithm has not.
   pure logical function heads_for_constant(sizes, stride) result(does)
      real(wp), intent(in) :: sizes(:)
      integer, intent(in) :: stride
      real(wp) :: limits(2), steps(2)
      integer :: j, n

      does = .false.
      if (size(sizes) <= 6*stride) return
      do j = 1, 2
         n = size(sizes) - 4*stride*(j - 1)
         steps = sizes([n - stride, n]) - sizes([n - 2*stride, n - stride])
         limits(j) = sizes(n) - steps(2)*(steps(2)/(steps(2) - steps(1)))
      end do
      does = limits(1) > 0 .and. abs(limits(1) - limits(2)) < limits(1)/100
   end function heads_for_constant

   !> Abel's damping tames any power of x, but no exponential.
   pure logical function grows_exponentially(sizes) result(does)
      real(wp), intent(in) :: sizes(:)
      real(wp) :: growth(2)

      does = .false.
      if (size(sizes) < 3) return
      growth = log(sizes(size(sizes) - 1:)/sizes(size(sizes) - 2:size(sizes) - 1))
      does = growth(1) > 1 .and. growth(2) > 1.3_wp*growth(1)
   end function grows_exponentially

   pure type(end_verdict) function judge_sums(cells, it, reading) result(self)
      type(cell), intent(in) :: cells(:)
      type(side), intent(in) :: it
      type(side_reading), intent(in) :: reading
      complex(wp) :: rests(size(cells))
      real(wp) :: errors(size(cells)), x_noise
      integer :: n, m, clear, best
      logical :: stirring, shrinks

      n = size(cells)
      rests = 0
      errors = merge(10*(cells%mass + cells%floor), 0.0_wp, cells%mass > 0)
      clear = findloc(cells%mass > clear_of_noise*cells%floor, .true., 1, back=.true.)
      ! A phase that moves more in each cell will start to oscillate further on.
      stirring = .false.
      if (n > 2) stirring = cells(n)%span > max(1.01_wp*cells(n - 2)%span, 1.0e-12_wp)

      x_noise = merge(32.0_wp, 1.0_wp, reading%undefined)*misplaced_doubles*ulp(it%anchor)
      if (it%infinite .or. it%anchor == 0) x_noise = 0

      if (clear > 0 .and. (clear > 2 .or. n < 8 .or. reading%noisy)) then
         errors(clear + 1:) = 10*(cells(clear + 1:)%mass + cells(clear + 1:)%floor)
         ! Zeros that follow noise are its last step, and hide what it hid.
         if (reading%noisy) errors(clear + 1:) = [(maxval(errors(clear + 1:m)), m=clear + 1, n)]
         m = merge(min(clear + 1, n), n, reading%noisy)
         if (clear < n .and. cells(m)%mass + cells(m)%floor <= 1.0e-3_wp*cells(clear)%mass) then
            errors(:clear) = huge(1.0_wp)
         else
            call forecast(cells(:clear), stirring, rests(:clear), errors(:clear), shrinks)
            if (shrinks) shrinks = .not. holds_a_pole(cells(:clear), x_noise)
            if (.not. shrinks) self%finding = merge(end_unsettled, end_diverges, clear < 3)
            ! Masses that a phase still moves cannot show that a power is just short of integrable.
            if (.not. shrinks .and. (stirring .or. (cells(n)%span > least_decay .and. x_noise > 0 &
                .and. cells(n)%mass < 1.3_wp*cells(max(n - 1, 1))%mass))) self%finding = end_unsettled
            ! Past a zero of the integrand the masses rise for a while, whatever they do in the end.
            if (.not. shrinks .and. x_noise > 0 .and. has_just_dipped(cells(:clear)%mass)) self%finding = end_unsettled
            m = last_emergence(cells(:clear), x_noise)
            if (m > clear - 3 .and. m > 0 .and. shrinks) self%finding = end_unsettled
            errors(:min(m + merge(3, 0, m > 0), clear)) = huge(1.0_wp)
            if (self%finding /= end_converges) then
               self%error = infinity
               return
            end if
         end if
      end if

      ! Only noise is a reason to forecast from further back: a weaker power may show in the last cells alone.
      ! Next to a nonzero anchor a formula such as cos x - cos a has noise that the cells still count as error.
      m = findloc(cells%mass > clean*(cells%floor + merge(cells%error, 0.0_wp, x_noise > 0)), .true., 1, back=.true.)
      m = m - 4
      if (m > 0) errors(:m) = huge(1.0_wp)
      ! So few cells fit next to a nonzero anchor that a zero of the integrand can pass for decay.
      if (x_noise > 0) then
         do m = 1, n
            if (rests(m) == 0) errors(m) = max(errors(m), 20*maxval(cells(max(m - 2, 1):m)%mass))
         end do
      end if
      call choose_depth(cells, rests, errors, 4*x_noise, best)
      self%dropped = cells(best)%beyond
      self%rest = cells(best)%rest + rests(best)
      self%error = min(merge(few_cells_margin, 1.0_wp, x_noise > 0)*errors(best), huge(x_noise))
      self%doubt = self%error + merge(magnitude(rests(n)), 0.0_wp, reading%suspect)
      self%foretold = rests(best) /= 0 .and. self%error < huge(x_noise)
      ! Whatever is still to be seen at the end could be the start of a divergence, however loose the tolerance.
      if (reading%suspect .and. clear == n .and. cells(n)%mass > 10*eps*sum(cells%mass)) self%doubt = infinity
      if (stirring .and. cells(n)%span < past_turning .and. all(cells%mass + cells%size == 0)) then
         self%finding = end_unsettled
      end if
   end function judge_sums

   pure logical function has_just_dipped(masses) result(has)
      real(wp), intent(in) :: masses(:)
      integer, parameter :: recent = 8

      associate (last => masses(max(size(masses) - recent, 1):))
         has = minval(last) < 0.7_wp*min(last(1), last(size(last)))
      end associate
   end function has_just_dipped

   !> The depth with the least error, rounding included, among those that no deeper forecast contradicts.
   pure subroutine choose_depth(cells, rests, errors, x_noise, best)
      type(cell), intent(in) :: cells(:)
      complex(wp), intent(in) :: rests(:)
      real(wp), intent(inout) :: errors(:)
      real(wp), intent(in) :: x_noise  !! how far rounding may have moved the singularity from the anchor
      integer, intent(out) :: best
      real(wp) :: floors(size(cells)), slack, disagreement
      logical :: checked(size(cells))
      complex(wp) :: between
      integer :: m

      floors(1) = cells(1)%floor
      do m = 2, size(cells)
         floors(m) = floors(m - 1) + cells(m)%floor
      end do
      checked = .false.
      do
         best = max(minloc(floors + errors, 1, back=.true.), 1)
         if (checked(best)) return
         checked(best) = .true.
         between = -(cells(best)%rest + rests(best))
         slack = eps*magnitude(between)
         do m = best + 1, size(cells)
            between = between + cells(m)%value
            slack = slack + cells(m)%floor + cells(m)%error + 4*eps*cells(m)%size
            if (errors(m) >= huge(slack)) cycle
            disagreement = magnitude(between + (cells(m)%rest + rests(m)))
            associate (allowed => slack + errors(m) + x_noise*cells(m)%height)
               if (disagreement > allowed + errors(best)) errors(best) = disagreement + allowed
            end associate
         end do
      end do
   end subroutine choose_depth
end module levin_ends
