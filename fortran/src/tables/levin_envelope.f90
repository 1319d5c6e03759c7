!> Bounds on one member's w over a panel, from closed forms: on its height, and on its distance from a polynomial.
module levin_envelope
   use levin_kinds, only: wp, pi, infinity, imaginary_unit
   use levin_floats, only: is_finite, magnitude
   use levin_oscillator, only: factor, oscillator, kind_expi, kind_sin, is_special
   use levin_row_shapes, only: merged_terms
   use levin_special, only: hankel_series
   implicit none (type, external)
   private
   public :: outline_member, height_on, roughness_on

   type :: factor_outline
      real(wp) :: frequency, bound = infinity
      logical :: is_sine = .false.
      !> It is a mean of exp(i s frequency x) over s in [-1, 1], with weights of size 1 at most.
      logical :: is_band_limited = .false.
      !> It is at most amplitude z**(-power) times the modulus of a cylinder function over its asymptote.
      logical :: is_cylinder = .false.
      real(wp) :: amplitude, power, order
   end type factor_outline

   type, public :: envelope
      type(factor_outline), allocatable, private :: factors(:)
      real(wp), allocatable, private :: sizes(:)  !! of the coefficients
      integer, allocatable, private :: powers(:, :)
      real(wp) :: bandwidth  !! the highest frequency in w, or infinity
   end type envelope
   !> Up to order 1/2, here with room for its rounding, the modulus lies below its limiting law.
   real(wp), parameter :: highest_low_order = 0.501_wp

contains

   !> Any g must be real.
   pure subroutine outline_member(self, w, factors, before)
      type(envelope), intent(inout) :: self  !! new, or of another member
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: factors(:)
      type(factor), intent(in), optional :: before(:)  !! those of that other member
      integer :: j, term

      if (.not. allocated(self%factors)) then
         allocate (self%factors(size(factors)))
         self%sizes = magnitude(w%coefficients)
         self%powers = w%powers
      end if
      do j = 1, size(factors)
         if (.not. (present(before) .and. is_special(factors(j)))) then
            self%factors(j) = outline_of(factors(j))
         else if (.not. associated(factors(j)%special, before(j)%special)) then
            self%factors(j) = outline_of(factors(j))
         end if
         self%factors(j)%frequency = abs(factors(j)%scale)
      end do
      self%bandwidth = infinity
      if (.not. all(self%factors%is_band_limited) .or. any(w%powers < 0)) return
      self%bandwidth = 0
      do term = 1, size(self%sizes)
         self%bandwidth = max(self%bandwidth, sum(w%powers(:, term)*self%factors%frequency))
      end do
   end subroutine outline_member

   pure type(factor_outline) function outline_of(it) result(self)
      type(factor), intent(in) :: it
      complex(wp) :: series(0:15, 2), first_term
      real(wp) :: start

      self%frequency = abs(it%scale)
      if (it%kind >= kind_expi .and. it%kind <= kind_sin) then
         self%bound = 1
         self%is_band_limited = it%argument == 0
         self%is_sine = it%argument == 0 .and. it%kind == kind_sin
      end if
      if (.not. associated(it%special)) return
      self%bound = it%special%bound
      if (it%argument /= 0) return
      call hankel_series(it%special, self%is_cylinder, start, self%power, series)
      if (.not. self%is_cylinder) return
      self%is_band_limited = is_finite(self%bound) .and. it%special%lower < 0
      self%amplitude = sum(magnitude(series(0, :)))
      ! Hankel's first term is (4 order**2 - 1)/8.
      if (series(0, 1) /= 0) then
         first_term = -imaginary_unit*series(1, 1)/series(0, 1)
      else
         first_term = imaginary_unit*series(1, 2)/series(0, 2)
      end if
      self%order = sqrt(max(2*first_term%re + 0.25_wp, 0.0_wp))
   end function outline_of

   !> A bound on |w| between two edges, or infinity.
   pure real(wp) function height_on(self, lower, upper) result(height)
      type(envelope), intent(in) :: self
      real(wp), intent(in) :: lower, upper
      real(wp) :: part, own
      integer :: term, j

      height = 0
      do term = 1, size(self%sizes)
         part = self%sizes(term)
         do j = 1, size(self%factors)
            associate (it => self%factors(j), power => self%powers(j, term))
               if (power == 0) cycle
               own = factor_height(it, it%frequency*max(lower, -upper, 0.0_wp), it%frequency*max(-lower, upper))
               if (power > 1) own = own**power
               part = merge(part*own, infinity, power > 0)
            end associate
         end do
         height = height + part
      end do
      if (.not. height < infinity) height = infinity
   end function height_on

   pure real(wp) function factor_height(self, nearest, furthest) result(height)
      type(factor_outline), intent(in) :: self
      real(wp), intent(in) :: nearest, furthest  !! of |z|
      real(wp) :: root

      height = self%bound
      if (self%is_sine) height = min(height, furthest)
      if (.not. self%is_cylinder) return
      if (nearest > self%order) then
         ! Watson, section 13.74: J**2 + Y**2 <= 2/(pi sqrt(z**2 - order**2)).
         root = 1
         if (self%order > highest_low_order) root = sqrt(sqrt(1 - (self%order/nearest)**2))
         height = min(height, self%amplitude/(root*merge(nearest, sqrt(nearest), self%power == 1)))
      else if (furthest < self%order .and. furthest > 0 .and. self%order >= 1 .and. is_finite(self%bound)) then
         ! J rises all the way, and Kapteyn's inequality (DLMF 10.14.5) bounds it.
         root = sqrt(1 - (furthest/self%order)**2)
         height = min(height, self%amplitude*sqrt(pi/2)*merge(1/sqrt(furthest), 1.0_wp, self%power == 1) &
            *exp(self%order*(root + log(furthest/(self%order*(1 + root))))))
      end if
   end function factor_height

   !> A bound on the distance of w from some polynomial with the terms of a merged panel, or infinity.
   pure real(wp) function roughness_on(self, width) result(distance)
      type(envelope), intent(in) :: self
      real(wp), intent(in) :: width
      !> Term n of exp(i rate t) is at most 2 (rate/2)**n/n!, and up to this rate each is half the one before.
      real(wp), parameter :: highest_rate = merged_terms, leading = 4/gamma(merged_terms + 1.0_wp)

      distance = infinity
      associate (rate => self%bandwidth*width/2)
         if (rate <= highest_rate) distance = sum(self%sizes)*leading*(rate/2)**merged_terms
      end associate
   end function roughness_on
end module levin_envelope
