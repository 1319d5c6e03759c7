!> Expands an oscillator, on one panel, into travelling waves with distinct phases.
!>
!> Waves that hardly turn on the panel are added up into one amplitude, where their cancellations happen.
module levin_expansion
   use levin_kinds, only: wp, long, eps, imaginary_unit
   use levin_chebyshev, only: k, node_fraction
   use levin_factors, only: factor_on_panel, evaluate_factor, trigonometric_weights, slow_radians, lost_radians
   use levin_floats, only: magnitude, rough_size
   use levin_keys, only: key_list, convolve, add_key, tag_of, x_high, x_low
   use levin_oscillator, only: oscillator, is_special, kind_expi
   use levin_problem, only: layout
   use levin_profile, only: profile
   use levin_extent, only: extent
   use levin_unseen, only: unseen_mass, add_unseen
   use levin_vector, only: vector_unit
   use levin_wave, only: wave, start_wave, add_linear_phase, add_sampled_phase, finish_phase, damp
   implicit none (type, external)
   private
   public :: expand

   real(wp), parameter :: smallest_double = nearest(0.0_wp, 1.0_wp)

   type :: product_wave
      complex(wp) :: coefficient
      logical :: plain
      complex(wp) :: amplitude(k)
      real(wp) :: noise(k)
   end type product_wave

   type, public :: expansion
      integer :: count = 0
      type(wave), allocatable :: waves(:)
      logical :: mirrored  !! the oscillator is the real part of the sum of the waves
      real(wp) :: span  !! how far the arguments of whole factors, and the phases that were added up, move
      type(unseen_mass) :: unseen
      logical :: lost  !! a phase that went into an amplitude has no correct digit
      integer :: outside  !! a node where a special function's argument left its domain, or 0
      type(factor_on_panel), allocatable :: factors(:)
      type(key_list), private :: lists(2), merged
      type(product_wave), allocatable, private :: products(:)
      type(product_wave), private :: slow
      complex(wp), private :: slow_base
      real(wp), private :: slow_base_size  !! what it would be without cancellation
      logical, private :: has_slow
   end type expansion

contains

   pure subroutine expand(self, w, real_w, simd, where, columns, sample)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      logical, intent(in) :: real_w  !! w is known to be real
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      integer :: j, t

      if (.not. allocated(self%waves)) allocate (self%waves(1))
      self%count = 0
      self%mirrored = real_w
      self%span = 0
      self%unseen = unseen_mass()
      self%lost = .false.
      self%outside = 0
      if (size(w%coefficients) == 1 .and. size(w%factors) <= 1 .and. .not. columns%complex_g) then
         call expand_directly(self, w, where, columns, sample)
         if (self%count > 0) return
      end if

      if (.not. allocated(self%factors)) allocate (self%factors(size(w%factors)), self%products(1))
      do j = 1, size(w%factors)
         call evaluate_factor(self%factors(j), w%factors(j), simd, where, columns, sample)
         self%outside = max(self%outside, self%factors(j)%outside)
         if (self%factors(j)%whole) then
            self%span = max(self%span, self%factors(j)%span)
            self%lost = self%lost .or. self%factors(j)%lost
         else if (self%factors(j)%special) then
            self%factors(j)%twin = first_twin(self%factors(:j), w)
         end if
      end do
      self%merged%count = 0
      self%has_slow = .false.
      self%slow_base = 0
      self%slow_base_size = 0
      self%slow%amplitude = 0
      self%slow%noise = 0
      do t = 1, size(w%coefficients)
         call add_term(self, w, t, columns)
         call add_unseen(self%unseen, self%factors, w, t, where, columns, sample)
      end do
      do j = 1, self%merged%count
         call add_waves(self, j, w, simd, where, columns, sample)
      end do
      if (self%has_slow) call add_slow_waves(self)
   end subroutine expand

   !> J and Y of one order, like P and Q, share a phase function.
   pure integer function first_twin(factors, w) result(twin)
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w

      associate (last => size(factors))
         do twin = 1, last - 1
            if (factors(twin)%whole .or. .not. factors(twin)%special) cycle
            if (w%factors(twin)%argument /= w%factors(last)%argument) cycle
            if (all(factors(twin)%rest%values == factors(last)%rest%values)) return
         end do
      end associate
   end function first_twin

   !> The common cases, w = 1 and a lone exp, cos or sin that turns, need none of the algebra.
   pure subroutine expand_directly(self, w, where, columns, sample)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      complex(wp) :: plus, minus

      if (size(w%factors) == 0) then
         call start_wave(self%waves(1), w%coefficients(1), 1_long)
         self%count = 1
         return
      end if
      associate (only => w%factors(1), it => self%waves(1))
         if (is_special(only) .or. w%powers(1, 1) /= 1 .or. .not. (self%mirrored .or. only%kind == kind_expi)) return
         call trigonometric_weights(only%kind, plus, minus)
         call start_wave(it, w%coefficients(1)*(plus + conjg(minus)), 1_long)
         if (only%argument == 0) then
            call add_linear_phase(it, only%scale, where)
         else
            call add_sampled_phase(it, only%scale, sample(columns%f_columns + only%argument), 0.0_wp)
         end if
         if (only%kind == kind_expi .or. 2*sum(abs(it%phase(1:it%degree))) > slow_radians) self%count = 1
      end associate
   end subroutine expand_directly

   pure subroutine add_term(self, w, t, columns)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t
      type(layout), intent(in) :: columns
      real(wp) :: step(x_low + columns%arguments + size(w%factors)), sizes(size(step)), base
      type(product_wave) :: shared
      integer :: j, power, steps, now, i

      shared%plain = .true.
      shared%amplitude = 0
      shared%noise = 0
      base = 1
      now = 1
      steps = 0
      sizes = 0
      self%lists(now)%count = 0
      call add_key(self%lists(now), sizes, w%coefficients(t), i)
      do j = 1, size(w%factors)
         associate (it => self%factors(j), row => merge(x_high, x_low + w%factors(j)%argument, &
            w%factors(j)%argument == 0))
            do power = 1, w%powers(j, t)
               if (it%whole) then
                  call multiply(shared, base, it%base, it%values, it%noise)
                  cycle
               end if
               step = 0
               step(row) = it%slope
               if (it%special) then
                  step(x_low + columns%arguments + it%twin) = 1
                  call multiply(shared, base, 0.0_wp, cmplx(it%amplitude, kind=wp), it%amplitude*it%amplitude_noise)
               end if
               call convolve(self%lists(now), step, it%plus, it%minus, self%lists(3 - now))
               now = 3 - now
               steps = steps + 1
               sizes = sizes + abs(step)
            end do
         end associate
      end do

      if (steps == 0) then
         call add_slow(self, w%coefficients(t), shared%amplitude, shared%noise)
         self%slow_base = self%slow_base + w%coefficients(t)*base
         self%slow_base_size = self%slow_base_size + rough_size(w%coefficients(t))*base
         return
      end if
      shared%amplitude = shared%amplitude + base
      associate (list => self%lists(now))
         do i = 1, list%count
            step = list%keys(:, i)
            ! Scales such as 0.1, 0.2 and 0.3 are meant to cancel.
            if (steps > 2) where (abs(step) <= eps*sizes) step = 0
            if (step(x_high) == 0) step(x_low) = 0
            shared%coefficient = list%coefficients(i)
            if (shared%coefficient /= 0) call merge_wave(self, step, shared)
         end do
      end associate
   end subroutine add_term

   !> (base + amplitude) times (other_base + other), keeping the product of the bases apart.
   pure subroutine multiply(self, base, other_base, other, other_noise)
      type(product_wave), intent(inout) :: self
      real(wp), intent(inout) :: base
      real(wp), intent(in) :: other_base, other_noise(k)
      complex(wp), intent(in) :: other(k)
      logical :: inexact(k)

      if (self%plain) then
         self%amplitude = other
         self%noise = other_noise
      else
         inexact = self%amplitude /= 0 .or. self%noise > 0
         self%noise = self%noise*rough_size(other_base + other) + other_noise*rough_size(base + self%amplitude)
         ! A product that underflows has lost its digits, which a huge f may bring to light.
         where (inexact .and. other /= 0) self%noise = max(self%noise, smallest_double)
         self%amplitude = self%amplitude*(other_base + other) + base*other
      end if
      base = base*other_base
      self%plain = .false.
   end subroutine multiply

   pure subroutine merge_wave(self, key, new)
      type(expansion), intent(inout) :: self
      real(wp), intent(in) :: key(:)
      type(product_wave), intent(in) :: new
      complex(wp) :: coefficient
      integer :: place, known

      coefficient = new%coefficient
      place = findloc(key /= 0, .true., 1)
      if (self%mirrored .and. place > 0) then
         if (key(place) < 0) return
         coefficient = 2*coefficient
      end if
      known = self%merged%count
      call add_key(self%merged, key, coefficient, place)
      if (place > size(self%products)) self%products = [self%products, self%products]
      associate (it => self%products(place))
         if (place > known) then
            it = new
            it%coefficient = coefficient
         else if (it%plain .and. new%plain .and. .not. cancels_partly(it%coefficient, coefficient)) then
            it%coefficient = it%coefficient + coefficient
         else
            it%noise = magnitude(it%coefficient)*(it%noise + eps*rough_size(it%amplitude)) &
               + magnitude(coefficient)*(new%noise + eps*rough_size(new%amplitude))
            it%amplitude = it%coefficient*it%amplitude + coefficient*new%amplitude
            it%coefficient = 1
            it%plain = .false.
         end if
      end associate
   end subroutine merge_wave

   pure logical function cancels_partly(one, other)
      complex(wp), intent(in) :: one, other
      cancels_partly = one + other /= 0 .and. 4*rough_size(one + other) < rough_size(one)
   end function cancels_partly

   pure subroutine add_slow(self, coefficient, values, noise)
      type(expansion), intent(inout) :: self
      complex(wp), intent(in) :: coefficient, values(k)
      real(wp), intent(in) :: noise(k)

      self%slow%amplitude = self%slow%amplitude + coefficient*values
      self%slow%noise = self%slow%noise + magnitude(coefficient)*(noise + eps*rough_size(values))
      self%has_slow = .true.
   end subroutine add_slow

   !> Turns a merged product into waves of real amplitude, or adds it to the slow sum.
   pure subroutine add_waves(self, place, w, simd, where, columns, sample)
      type(expansion), intent(inout) :: self
      integer, intent(in) :: place
      type(oscillator), intent(in) :: w
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(wave) :: new
      real(wp) :: angles(k), decay(k), decay_noise, sines(k), cosines(k), span
      integer :: j

      associate (key => self%merged%keys(:, place), it => self%products(place))
         if (it%coefficient == 0) return
         call start_wave(new, it%coefficient, tag_of(key))
         call add_linear_phase(new, key(x_high), where)
         call add_linear_phase(new, key(x_low), where)
         angles = key(x_high)*(where%upper - where%lower)*node_fraction
         decay = 0
         decay_noise = 0
         do j = 1, columns%arguments
            if (key(x_low + j) == 0) cycle
            associate (g => sample(columns%f_columns + j), multiple => key(x_low + j))
               call add_sampled_phase(new, multiple, g, 0.0_wp)
               angles = angles + multiple*(g%values - g%values(1))
            end associate
            if (.not. columns%complex_g) cycle
            associate (g => sample(columns%f_columns + columns%arguments + j), multiple => key(x_low + j))
               decay = decay + multiple*g%values
               if (g%noise > eps*g%peak) decay_noise = decay_noise + abs(multiple)*g%noise
               new%mismatch = new%mismatch + abs(multiple)*g%mismatch
            end associate
         end do
         do j = 1, size(w%factors)
            associate (multiple => key(x_low + columns%arguments + j), special => self%factors(j))
               if (multiple == 0) cycle
               call add_sampled_phase(new, multiple, special%rest, special%rest_error)
               new%tag = ieor(ishftc(new%tag, 5), int(special%origin, long))
               angles = angles + multiple*(special%rest%values - special%rest%values(1))
               if (w%factors(j)%argument > 0) new%mismatch = new%mismatch &
                  + abs(multiple)*special%rest_rate*sample(columns%f_columns + w%factors(j)%argument)%mismatch
            end associate
         end do
         call finish_phase(new)

         span = maxval(angles) - minval(angles)
         if (span <= slow_radians .and. new%mismatch == 0 .and. all(decay == 0)) then
            call simd%sincos(k, angles, sines, cosines)
            call add_slow(self, it%coefficient*new%phasors(1), it%amplitude*cmplx(cosines, sines, wp), &
               it%noise + rough_size(it%amplitude)*min(new%bias + new%noise, 4.0_wp))
            self%lost = self%lost .or. new%bias + new%noise > lost_radians
            if (span > 8*(new%bias + new%noise)) self%span = max(self%span, span)
            return
         end if
         new%plain = it%plain
         new%amplitude = real(it%amplitude, wp)
         new%amplitude_noise = it%noise
         if (any(decay /= 0)) call damp(new, decay, decay_noise)
         call append(self, new)
         if (it%plain .or. all(aimag(it%amplitude) == 0)) return
         new%coefficient = imaginary_unit*new%coefficient
         new%amplitude = aimag(it%amplitude)
         new%amplitude_noise = it%noise
         if (any(decay /= 0)) call damp(new, decay, decay_noise)
         call append(self, new)
      end associate
   end subroutine add_waves

   pure subroutine add_slow_waves(self)
      type(expansion), intent(inout) :: self
      type(wave) :: new

      call start_wave(new, (1.0_wp, 0.0_wp), 0_long)
      new%plain = .false.
      new%amplitude = self%slow_base%re + real(self%slow%amplitude, wp)
      new%amplitude_noise = self%slow%noise
      ! Multiplying out a product rounded its coefficients; those that cancel exactly were meant to.
      if (self%slow_base /= 0) new%amplitude_noise = new%amplitude_noise + eps*self%slow_base_size
      call append(self, new)
      new%amplitude = self%slow_base%im + aimag(self%slow%amplitude)
      new%coefficient = imaginary_unit
      if (.not. self%mirrored .and. any(new%amplitude /= 0)) call append(self, new)
   end subroutine add_slow_waves

   pure subroutine append(self, new)
      type(expansion), intent(inout) :: self
      type(wave), intent(in) :: new

      if (self%count == size(self%waves)) self%waves = [self%waves, self%waves]
      self%count = self%count + 1
      self%waves(self%count) = new
   end subroutine append
end module levin_expansion
