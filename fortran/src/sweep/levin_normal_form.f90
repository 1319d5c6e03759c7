!> Writes a family's w as a sum of lone terms, each a constant times one function of a multiple of x.
!>
!> Products of exp, cos and sin are multiplied out, and equal frequencies merge. So all spellings of one oscillator
!> come to the same terms. A special function must stand alone in its term.
module levin_normal_form
   use levin_kinds, only: wp
   use levin_factors, only: trigonometric_weights
   use levin_floats, only: add_exactly, product_error
   use levin_lines, only: line
   use levin_oscillator, only: factor, oscillator, is_special, kind_expi, kind_cos, kind_sin
   implicit none (type, external)
   private
   public :: normal_form, as_products, lone_factor, offset_of, is_constant

   !> Each term costs a pilot and a crossing; the general path takes this many waves in less.
   integer, parameter :: most_waves = 16

   type, public :: lone_term
      complex(wp) :: coefficient
      integer :: kind = kind_expi
      integer, allocatable :: multiples(:)  !! the function's argument is the sum of these times those of w's factors
      integer :: special = 0  !! the factor that has its special function
      real(wp) :: doubt = 0  !! relative, of its scale and its offset
      logical :: is_product = .false.  !! it stands for a term of w as it is, and the multiples are its powers
   end type lone_term

contains

   !> No terms if w has no such form.
   pure subroutine normal_form(w, members, lines, terms)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)  !! factor, member
      type(line), intent(in) :: lines(0:)
      type(lone_term), allocatable, intent(out) :: terms(:)
      type(lone_term), allocatable :: waves(:)
      integer :: units(size(members, 1), size(members, 1)), t, n
      logical :: exists

      allocate (terms(0))
      exists = .not. allocated(w%forms) .and. all(lines(members(:, 1)%argument)%holds)
      if (exists) units = unit_multiples(members)
      do t = 1, size(w%coefficients)
         if (exists) call multiply_out(w%coefficients(t), w%powers(:, t), members(:, 1), units, waves, exists)
         if (.not. exists) exit
         do n = 1, size(waves)
            call add_term(terms, waves(n))
         end do
         exists = size(terms) <= most_waves
      end do
      associate (own => lines(members(:, 1)%argument))
         do t = 1, size(terms)
            terms(t)%doubt = maxval(merge(own%doubt, 0.0_wp, terms(t)%multiples /= 0))
            ! Two doubtful slopes could cancel, and leave nothing but their doubt.
            if (terms(t)%doubt > 0 .and. count(terms(t)%multiples /= 0) > 1) exists = .false.
            if (terms(t)%special > 0) exists = exists .and. own(terms(t)%special)%offset == 0
         end do
         if (exists .and. all(own%offset == 0)) call pair_waves(terms)
      end associate
      call keep(terms, exists .and. terms%coefficient /= 0)
   end subroutine normal_form

   !> The terms of a w that has no normal form.
   pure subroutine as_products(w, terms)
      type(oscillator), intent(in) :: w
      type(lone_term), allocatable, intent(out) :: terms(:)
      integer :: t

      allocate (terms(size(w%coefficients)))
      do t = 1, size(terms)
         terms(t)%coefficient = w%coefficients(t)
         terms(t)%multiples = w%powers(:, t)
         terms(t)%is_product = .not. is_constant(terms(t))
      end do
      call keep(terms, terms%coefficient /= 0 .and. .not. allocated(w%forms) .and. size(terms) <= most_waves)
   end subroutine as_products

   !> Column j gives the argument of factor j in those of the first factors that have it, up to its sign.
   pure function unit_multiples(members) result(units)
      type(factor), intent(in) :: members(:, :)
      integer :: units(size(members, 1), size(members, 1)), i, j, sense

      units = 0
      factors: do j = 1, size(members, 1)
         do i = 1, j - 1
            if (members(i, 1)%argument /= members(j, 1)%argument .or. any(is_special(members([i, j], 1)))) cycle
            do sense = 1, -1, -2
               if (.not. all(members(j, :)%scale == sense*members(i, :)%scale &
                   .and. members(j, :)%scale_low == sense*members(i, :)%scale_low)) cycle
               units(i, j) = sense
               cycle factors
            end do
         end do
         units(j, j) = 1
      end do factors
   end function unit_multiples

   !> One term of w, as exponentials or as its one special function.
   pure subroutine multiply_out(coefficient, powers, factors, units, waves, exists)
      complex(wp), intent(in) :: coefficient
      integer, intent(in) :: powers(:), units(:, :)
      type(factor), intent(in) :: factors(:)
      type(lone_term), allocatable, intent(out) :: waves(:)
      logical, intent(out) :: exists
      type(lone_term), allocatable :: before(:)
      complex(wp) :: plus, minus
      integer :: j, power, n

      allocate (waves(1))
      waves(1)%coefficient = coefficient
      allocate (waves(1)%multiples(size(powers)), source=0)
      waves(1)%special = findloc(is_special(factors) .and. powers > 0, .true., 1)
      exists = waves(1)%special == 0 .or. sum(powers) == 1
      if (waves(1)%special > 0) then
         waves(1)%kind = factors(waves(1)%special)%kind
         waves(1)%multiples = powers
         return
      end if
      do j = 1, size(powers)
         call trigonometric_weights(factors(j)%kind, plus, minus)
         do power = 1, powers(j)
            call move_alloc(waves, before)
            allocate (waves(0))
            do n = 1, size(before)
               call add_term(waves, turned(before(n), plus, units(:, j)))
               if (minus /= 0) call add_term(waves, turned(before(n), minus, -units(:, j)))
            end do
            exists = size(waves) <= most_waves
            if (.not. exists) return
         end do
      end do
   end subroutine multiply_out

   pure type(lone_term) function turned(wave, weight, multiples)
      type(lone_term), intent(in) :: wave
      complex(wp), intent(in) :: weight
      integer, intent(in) :: multiples(:)

      turned = wave
      turned%coefficient = weight*wave%coefficient
      turned%multiples = wave%multiples + multiples
   end function turned

   pure subroutine add_term(terms, new)
      type(lone_term), allocatable, intent(inout) :: terms(:)
      type(lone_term), intent(in) :: new
      type(lone_term), allocatable :: longer(:)
      integer :: n

      do n = 1, size(terms)
         if (any(terms(n)%multiples /= new%multiples)) cycle
         terms(n)%coefficient = terms(n)%coefficient + new%coefficient
         return
      end do
      allocate (longer(size(terms) + 1))
      longer(:size(terms)) = terms
      longer(size(longer)) = new
      call move_alloc(longer, terms)
   end subroutine add_term

   !> Opposite exponentials become a cosine and a sine, which do not cancel at a low frequency.
   pure subroutine pair_waves(terms)
      type(lone_term), intent(inout) :: terms(:)
      complex(wp) :: total, difference
      integer :: i, j

      do j = 2, size(terms)
         do i = 1, j - 1
            if (any(terms(i)%multiples /= -terms(j)%multiples) .or. any(terms([i, j])%coefficient == 0)) cycle
            total = terms(i)%coefficient + terms(j)%coefficient
            difference = terms(i)%coefficient - terms(j)%coefficient
            terms(j)%multiples = terms(i)%multiples
            terms(i)%kind = kind_cos
            terms(i)%coefficient = total
            terms(j)%kind = kind_sin
            terms(j)%coefficient = cmplx(-difference%im, difference%re, wp)
         end do
      end do
   end subroutine pair_waves

   pure subroutine keep(terms, wanted)
      type(lone_term), allocatable, intent(inout) :: terms(:)
      logical, intent(in) :: wanted(:)
      type(lone_term), allocatable :: kept(:)
      integer :: n

      allocate (kept(count(wanted)))
      do n = 1, size(terms)
         if (wanted(n)) kept(count(wanted(:n))) = terms(n)
      end do
      call move_alloc(kept, terms)
   end subroutine keep

   elemental logical function is_constant(self)
      type(lone_term), intent(in) :: self
      is_constant = all(self%multiples == 0)
   end function is_constant

   !> The term's function of x for one member, without its offset.
   type(factor) function lone_factor(self, factors, lines) result(lone)
      type(lone_term), intent(in) :: self
      type(factor), intent(in) :: factors(:)
      type(line), intent(in) :: lines(0:)
      real(wp) :: multiple, high, low
      integer :: j

      high = 0
      low = 0
      do j = 1, size(factors)
         if (self%multiples(j) == 0) cycle
         multiple = self%multiples(j)*lines(factors(j)%argument)%slope
         call add_exactly(high, low, multiple*factors(j)%scale)
         low = low + multiple*factors(j)%scale_low
         if (abs(multiple) /= 1) low = low + product_error(multiple, factors(j)%scale)
      end do
      lone = factor(self%kind, 0, high)
      if (self%special > 0) lone%special => factors(self%special)%special
      ! Beside a doubt, the low part is not worth its cost.
      if (self%doubt == 0) call add_exactly(lone%scale, lone%scale_low, low)
   end function lone_factor

   !> The term's argument at x = 0, for one member.
   pure real(wp) function offset_of(self, factors, lines) result(offset)
      type(lone_term), intent(in) :: self
      type(factor), intent(in) :: factors(:)
      type(line), intent(in) :: lines(0:)
      integer :: j

      offset = 0
      do j = 1, merge(0, size(factors), self%is_product)
         offset = offset + self%multiples(j)*factors(j)%scale*lines(factors(j)%argument)%offset
      end do
   end function offset_of
end module levin_normal_form
