!> Expands an oscillator, on one panel, into travelling waves with distinct phases.
!>
!> Waves that hardly turn on the panel are added up into one amplitude, where their cancellations happen.
module levin_expansion
   use levin_kinds, only: wp, long, eps, imaginary_unit
   use levin_chebyshev, only: k
   use levin_factors, only: factor_on_panel, evaluate_factor, trigonometric_weights, slow_radians, lost_radians, &
      most_phasor_noise
   use levin_floats, only: magnitude, rough_size
   use levin_keys, only: key_list, convolve, add_key, tag_of, x_high, x_low
   use levin_oscillator, only: oscillator, form, factor, is_trigonometric, kind_expi
   use levin_phases, only: node_phases, form_phase
   use levin_pole_site, only: pole_site
   use levin_problem, only: layout
   use levin_products, only: product_wave, multiply, add_product
   use levin_profile, only: profile
   use levin_extent, only: extent
   use levin_sources, only: f_columns, columns_of, amplitude_values
   use levin_unseen, only: unseen_mass, add_unseen, add_unseen_amplitude
   use levin_vector, only: vector_unit
   use levin_wave, only: wave, start_wave, add_linear_phase, add_sampled_phase, damp
   implicit none (type, external)
   private
   public :: expand

   type, public :: expansion
      integer :: count = 0
      type(wave), allocatable :: waves(:)
      type(f_columns) :: f  !! what the waves are to be multiplied by
      logical :: mirrored  !! the oscillator is the real part of the sum of the waves
      real(wp) :: span  !! how far the arguments of whole factors, and the phases that were added up, move
      type(unseen_mass) :: unseen
      logical :: lost  !! a phase that went into an amplitude has no correct digit
      integer :: outside  !! a node where a special function's argument left its domain, or 0
      type(pole_site) :: site  !! set beforehand, if there are poles
      type(factor_on_panel), allocatable :: factors(:)
      type(key_list), private :: lists(2), merged
      type(product_wave), allocatable, private :: products(:)
      type(product_wave), private :: slow
      complex(wp), private :: slow_base
      real(wp), private :: slow_base_size  !! what it would be without cancellation
      logical, private :: has_slow
   end type expansion

contains

   pure subroutine expand(self, w, real_w, which, component, simd, where, columns, sample)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      logical, intent(in) :: real_w  !! w is known to be real
      integer, intent(in) :: which, component  !! the form; and, if its terms differ in amplitude, the component
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(form) :: terms
      integer :: j

      terms = form(1, size(w%coefficients), 1)
      if (allocated(w%forms)) terms = w%forms(which)
      if (.not. allocated(self%waves)) allocate (self%waves(1))
      self%count = 0
      self%f = f_columns()
      if (terms%shared > 0) self%f = columns_of(columns, terms%shared)
      self%mirrored = real_w .and. .not. (terms%shared == 0 .and. columns%complex_f)
      self%span = 0
      self%unseen = unseen_mass()
      self%lost = .false.
      self%outside = 0
      if (terms%last == 1 .and. size(w%factors) <= 1 .and. .not. columns%complex_g) then
         call expand_directly(self, w, where, columns, sample)
         if (self%count > 0) return
      end if

      call evaluate_factors(self, w, simd, where, columns, sample)
      call add_terms(self, w, terms, component, where, columns, sample)
      do j = 1, self%merged%count
         call add_waves(self, j, w, simd, where, columns, sample)
      end do
      if (self%has_slow) call add_slow_waves(self)
   end subroutine expand

   pure subroutine add_terms(self, w, terms, component, where, columns, sample)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      type(form), intent(in) :: terms
      integer, intent(in) :: component
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(product_wave) :: amplitude
      type(f_columns) :: own
      real(wp) :: peak
      integer :: t

      self%merged%count = 0
      self%has_slow = .false.
      self%slow_base = 0
      self%slow_base_size = 0
      self%slow%amplitude = 0
      self%slow%noise = 0
      amplitude%plain = terms%shared > 0
      peak = 1
      do t = terms%first, terms%last
         if (.not. amplitude%plain) then
            own = columns_of(columns, w%amplitudes(t))
            call amplitude_values(own, component, sample, amplitude%amplitude, amplitude%noise)
            call add_unseen_amplitude(self%unseen, self%factors, w, t, own, component, where, sample)
            if (all(amplitude%noise == 0)) cycle
            peak = maxval(rough_size(amplitude%amplitude))
         end if
         call add_term(self, w, t, amplitude, columns)
         call add_unseen(self%unseen, self%factors, w, t, peak, where, columns, sample)
      end do
   end subroutine add_terms

   pure subroutine evaluate_factors(self, w, simd, where, columns, sample)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      integer :: j

      call make_room(self, size(w%factors))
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
   end subroutine evaluate_factors

   !> A panel beside a pole of f has one factor more than the others, and so longer keys.
   pure subroutine make_room(self, factors)
      type(expansion), intent(inout) :: self
      integer, intent(in) :: factors

      if (allocated(self%factors)) then
         if (size(self%factors) == factors) return
         deallocate (self%factors, self%products)
         self%lists = key_list()
         self%merged = key_list()
      end if
      allocate (self%factors(factors), self%products(1))
   end subroutine make_room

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
      logical :: one_wave, turns

      if (size(w%factors) == 0) then
         call start_wave(self%waves(1), w%coefficients(1), 1_long)
         self%count = 1
         return
      end if
      associate (only => w%factors(1), it => self%waves(1))
         one_wave = is_trigonometric(only) .and. w%powers(1, 1) == 1 .and. (self%mirrored .or. only%kind == kind_expi)
         if (.not. one_wave) return
         call trigonometric_weights(only%kind, plus, minus)
         call start_wave(it, w%coefficients(1)*(plus + conjg(minus)), 1_long)
         if (only%argument == 0) then
            call add_linear_phase(it, only%scale, where)
            call add_linear_phase(it, only%scale_low, where)
         else
            call add_sampled_phase(it, only%scale, sample(columns%f_columns + only%argument), 0.0_wp)
         end if
         ! A slow cos or sin stays whole, since its two waves may cancel.
         turns = 2*sum(abs(it%phase(1:it%degree))) > slow_radians
         if (turns .or. only%kind == kind_expi) self%count = 1
      end associate
   end subroutine expand_directly

   !> Multiplies out one term: whole factors go into an amplitude that its waves share, and split ones into keys.
   pure subroutine add_term(self, w, t, amplitude, columns)
      type(expansion), intent(inout) :: self
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t
      type(product_wave), intent(in) :: amplitude  !! its own, unless that is plain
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
         associate (it => self%factors(j))
            do power = 1, w%powers(j, t)
               call take_amplitude(shared, base, it)
               if (it%whole) cycle
               call set_key(step, it, w%factors(j), columns%arguments)
               call convolve(self%lists(now), step, it%plus, it%minus, self%lists(3 - now))
               now = 3 - now
               steps = steps + 1
               sizes = sizes + abs(step)
            end do
         end associate
      end do
      if (.not. amplitude%plain) call multiply(shared, base, 0.0_wp, amplitude%amplitude, amplitude%noise)

      if (steps == 0) then
         call add_whole_term(self, w%coefficients(t), base, shared)
      else
         shared%amplitude = shared%amplitude + base
         call merge_term(self, now, steps, sizes, shared)
      end if
   end subroutine add_term

   !> Multiplies base + shared by all of a factor that is not phase.
   pure subroutine take_amplitude(shared, base, it)
      type(product_wave), intent(inout) :: shared
      real(wp), intent(inout) :: base
      type(factor_on_panel), intent(in) :: it

      if (it%whole) then
         call multiply(shared, base, it%base, it%values, it%noise)
      else if (it%special) then
         call multiply(shared, base, 0.0_wp, cmplx(it%amplitude, kind=wp), it%amplitude*it%amplitude_noise)
      end if
   end subroutine take_amplitude

   !> The key of a split factor's phase.
   pure subroutine set_key(key, it, given, arguments)
      real(wp), intent(out) :: key(:)
      type(factor_on_panel), intent(in) :: it
      type(factor), intent(in) :: given
      integer, intent(in) :: arguments  !! how many g there are

      key = 0
      key(merge(x_high, x_low + given%argument, given%argument == 0)) = it%slope
      if (given%argument == 0 .and. given%scale_low /= 0) key(x_low) = it%slope/given%scale*given%scale_low
      if (it%special) key(x_low + arguments + it%twin) = 1
   end subroutine set_key

   pure subroutine add_whole_term(self, coefficient, base, shared)
      type(expansion), intent(inout) :: self
      complex(wp), intent(in) :: coefficient
      real(wp), intent(in) :: base
      type(product_wave), intent(in) :: shared

      call add_slow(self, coefficient, shared%amplitude, shared%noise)
      self%slow_base = self%slow_base + coefficient*base
      self%slow_base_size = self%slow_base_size + rough_size(coefficient)*base
   end subroutine add_whole_term

   !> Merges a term's waves with those of the terms before it.
   pure subroutine merge_term(self, now, steps, sizes, shared)
      type(expansion), intent(inout) :: self
      integer, intent(in) :: now  !! the list that holds its keys
      integer, intent(in) :: steps  !! how many keys were added to make each
      real(wp), intent(in) :: sizes(:)  !! the sum of their moduli
      type(product_wave), intent(inout) :: shared
      real(wp) :: key(size(sizes))
      integer :: i

      do i = 1, self%lists(now)%count
         key = self%lists(now)%keys(:, i)
         ! Scales such as 0.1, 0.2 and 0.3 are meant to cancel.
         if (steps > 2) where (abs(key) <= eps*sizes) key = 0
         if (key(x_high) == 0) key(x_low) = 0
         shared%coefficient = self%lists(now)%coefficients(i)
         if (shared%coefficient /= 0) call merge_wave(self, key, shared)
      end do
   end subroutine merge_term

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
      if (place > known) then
         self%products(place) = new
         self%products(place)%coefficient = coefficient
      else
         call add_product(self%products(place), coefficient, new)
      end if
   end subroutine merge_wave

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
      type(node_phases) :: nodes
      logical :: slow

      if (self%products(place)%coefficient == 0) return
      call start_wave(new, self%products(place)%coefficient, tag_of(self%merged%keys(:, place)))
      call form_phase(new, nodes, self%merged%keys(:, place), self%factors, w, where, columns, sample)
      ! What the probes found in g, and a decay, are accounted for only in a wave of its own.
      slow = maxval(nodes%angles) - minval(nodes%angles) <= slow_radians .and. new%mismatch == 0 &
         .and. all(nodes%decay == 0)
      if (slow) then
         call add_slow_product(self, place, new, nodes%angles, simd)
      else
         call append_parts(self, place, new, nodes)
      end if
   end subroutine add_waves

   !> Adds a merged product to the slow sum, with its phase turned into amplitude.
   pure subroutine add_slow_product(self, place, new, angles, simd)
      type(expansion), intent(inout) :: self
      integer, intent(in) :: place
      type(wave), intent(in) :: new
      real(wp), intent(in) :: angles(k)
      type(vector_unit), intent(in) :: simd
      real(wp), parameter :: clear_motion = 8  ! a phase that spans fewer times its error may not move at all
      real(wp) :: sines(k), cosines(k), span, doubt

      span = maxval(angles) - minval(angles)
      doubt = new%bias + new%noise
      call simd%sincos(k, angles, sines, cosines)
      associate (it => self%products(place))
         call add_slow(self, it%coefficient*new%phasors(1), it%amplitude*cmplx(cosines, sines, wp), &
            it%noise + rough_size(it%amplitude)*min(doubt, most_phasor_noise))
      end associate
      self%lost = self%lost .or. doubt > lost_radians
      if (span > clear_motion*doubt) self%span = max(self%span, span)
   end subroutine add_slow_product

   !> Appends a wave for the real part of a merged product's amplitude, and one for any imaginary part.
   pure subroutine append_parts(self, place, new, nodes)
      type(expansion), intent(inout) :: self
      integer, intent(in) :: place
      type(wave), intent(inout) :: new
      type(node_phases), intent(in) :: nodes
      logical :: decays

      decays = any(nodes%decay /= 0)
      associate (it => self%products(place))
         new%plain = it%plain
         new%amplitude = real(it%amplitude, wp)
         new%amplitude_noise = it%noise
         if (decays) call damp(new, nodes%decay, nodes%decay_noise)
         call append(self, new)
         if (it%plain .or. all(aimag(it%amplitude) == 0)) return
         new%coefficient = imaginary_unit*new%coefficient
         new%amplitude = aimag(it%amplitude)
         new%amplitude_noise = it%noise
         if (decays) call damp(new, nodes%decay, nodes%decay_noise)
         call append(self, new)
      end associate
   end subroutine append_parts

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
