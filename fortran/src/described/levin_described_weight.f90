!> A weight as a compiled caller builds it, term by term and factor by factor. It is plain data, safe to copy.
module levin_described_weight
   use levin_kinds, only: wp
   use levin_floats, only: is_finite
   use levin_oscillator, only: factor, oscillator, set_forms, is_too_large, kind_expi, kind_cos, kind_sin, kind_pole
   use levin_special, only: special_function, order_fault, no_fault, kind_bessel_j, kind_bessel_y, kind_hankel_1, &
      kind_hankel_2, kind_spherical_j, kind_spherical_y, kind_airy_ai, kind_airy_bi, kind_hermite, kind_legendre_p, &
      kind_legendre_q, kind_equation
   implicit none (type, external)
   private
   public :: add_term, add_factor, add_equation, check_weight, state_weight, first_with_function

   !> By the public numbers of the factors, to which the two flags may be added.
   integer, parameter :: kind_of(0:14) = [kind_expi, kind_cos, kind_sin, kind_bessel_j, kind_bessel_y, kind_hankel_1, &
      kind_hankel_2, kind_spherical_j, kind_spherical_y, kind_airy_ai, kind_airy_bi, kind_hermite, kind_legendre_p, &
      kind_legendre_q, kind_pole]
   integer, parameter :: normalized_bit = 8, angle_bit = 9
   !> Far more functions than any formula has; a larger number is a slip.
   integer, parameter :: most_functions = 4096

   !> y(z), whatever z is.
   type, public :: named_function
      integer :: kind
      real(wp) :: order = 0, mu = 0
      logical :: normalized = .false., angle = .false.
      integer :: q = 0  !! of an equation: the caller's number for its coefficient
      real(wp) :: a = 0, b = 0, x0 = 0, y0 = 0, dy0 = 0
   end type named_function

   type, public :: described_factor
      type(named_function) :: y
      integer :: argument
      real(wp), allocatable :: scales(:)  !! one, or one for each member
   end type described_factor

   type, public :: described_weight
      integer :: members = 1, arguments = 0, amplitudes = 1
      type(described_factor), allocatable :: factors(:)
      complex(wp), allocatable :: coefficients(:)  !! nothing is allocated before the first term
      integer, allocatable :: powers(:, :), amplitude_of(:)
      logical :: is_default = .false.  !! the one term, 1, stands in for those that the caller has not given
   end type described_weight

contains

   pure subroutine add_term(self, amplitude, coefficient, fault)
      type(described_weight), intent(inout) :: self
      integer, intent(in) :: amplitude
      complex(wp), intent(in) :: coefficient
      character(:), allocatable, intent(out) :: fault  !! here and below, allocated only if the input is refused

      if (amplitude < 1 .or. amplitude > most_functions) fault = "amplitudes are numbered from 1, without gaps"
      if (.not. (is_finite(coefficient%re) .and. is_finite(coefficient%im))) fault = "a coefficient is not finite"
      if (allocated(fault)) return
      if (self%is_default) self = described_weight()
      if (.not. allocated(self%factors)) then
         allocate (self%factors(0), self%coefficients(0), self%powers(0, 0), self%amplitude_of(0))
      end if
      self%coefficients = [self%coefficients, coefficient]
      self%amplitude_of = [self%amplitude_of, amplitude]
      self%amplitudes = max(self%amplitudes, amplitude)
      call widen(self%powers, size(self%factors), size(self%coefficients))
      call check_size(self, fault)
   end subroutine add_term

   pure subroutine widen(powers, factors, terms)
      integer, allocatable, intent(inout) :: powers(:, :)
      integer, intent(in) :: factors, terms
      integer, allocatable :: wider(:, :)

      allocate (wider(factors, terms), source=0)
      wider(:size(powers, 1), :size(powers, 2)) = powers
      call move_alloc(wider, powers)
   end subroutine widen

   pure subroutine check_size(self, fault)
      type(described_weight), intent(in) :: self
      character(:), allocatable, intent(inout) :: fault

      if (is_too_large(self%factors%y%kind, self%powers)) fault = "the weight has too many terms, or too high a degree"
   end subroutine check_size

   pure subroutine add_factor(self, public_kind, argument, scales, order, mu, fault)
      type(described_weight), intent(inout) :: self
      integer, intent(in) :: public_kind, argument
      real(wp), intent(in) :: scales(:), order, mu
      character(:), allocatable, intent(out) :: fault
      type(named_function) :: y
      integer :: number

      number = ibclr(ibclr(public_kind, normalized_bit), angle_bit)
      if (number < lbound(kind_of, 1) .or. number > ubound(kind_of, 1)) then
         fault = "there is no such kind of factor"
         return
      end if
      y = named_function(kind_of(number), order, mu, btest(public_kind, normalized_bit), btest(public_kind, angle_bit))
      call check_function(y, fault)
      if (y%kind == kind_pole .and. argument /= 0) fault = "a Cauchy factor is 1/(x - scale), and takes no g"
      if (.not. allocated(fault)) call multiply(self, y, argument, scales, fault)
   end subroutine add_factor

   !> An order that would not be read is refused, since the caller must have meant something by it.
   pure subroutine check_function(y, fault)
      type(named_function), intent(in) :: y
      character(:), allocatable, intent(out) :: fault
      logical :: has_order, is_ferrers

      has_order = y%kind > kind_pole .and. y%kind /= kind_airy_ai .and. y%kind /= kind_airy_bi
      is_ferrers = y%kind == kind_legendre_p .or. y%kind == kind_legendre_q
      if (.not. is_ferrers .and. (y%mu /= 0 .or. y%normalized .or. y%angle)) then
         fault = "only a Legendre factor takes mu, levin_normalized and levin_angle"
      else if (.not. has_order) then
         if (y%order /= 0) fault = "this kind of factor has no order; pass 0"
      else if (order_fault(y%kind, y%order, y%mu, y%normalized) /= no_fault) then
         fault = "the function has no such order"
      end if
   end subroutine check_function

   pure subroutine add_equation(self, q, argument, scales, a, b, x0, y0, dy0, fault)
      type(described_weight), intent(inout) :: self
      integer, intent(in) :: q, argument
      real(wp), intent(in) :: scales(:), a, b, x0, y0, dy0
      character(:), allocatable, intent(out) :: fault

      if (q < 1) then
         fault = "the number of an equation's q must be positive"
      else if (.not. (all(is_finite([b - a, y0, dy0])) .and. a < b .and. a <= x0 .and. x0 <= b)) then
         fault = "an equation needs finite numbers, with a < b and x0 between them"
      else
         call multiply(self, named_function(kind_equation, q=q, a=a, b=b, x0=x0, y0=y0, dy0=dy0), argument, scales, &
            fault)
      end if
   end subroutine add_equation

   !> The last term, by y(scales g).
   pure subroutine multiply(self, y, argument, scales, fault)
      type(described_weight), intent(inout) :: self
      type(named_function), intent(in) :: y
      integer, intent(in) :: argument
      real(wp), intent(in) :: scales(:)
      character(:), allocatable, intent(out) :: fault
      integer :: j

      if (.not. allocated(self%factors)) call add_term(self, 1, (1.0_wp, 0.0_wp), fault)
      if (argument < 0 .or. argument > most_functions) fault = "g is 0 for x itself, or a number from 1"
      if (.not. all(is_finite(scales))) fault = "a scale is not finite"
      if (size(scales) == 0 .or. (min(size(scales), self%members) > 1 .and. size(scales) /= self%members)) then
         fault = "each factor needs one scale, or as many as every other factor that has several"
      end if
      if (allocated(fault)) return
      self%is_default = .false.
      self%members = max(self%members, size(scales))
      self%arguments = max(self%arguments, argument)
      do j = 1, size(self%factors)
         if (is_same_factor(self%factors(j), y, argument, scales)) exit
      end do
      if (j > size(self%factors)) call append(self, y, argument, scales)
      self%powers(j, size(self%coefficients)) = self%powers(j, size(self%coefficients)) + 1
      call check_size(self, fault)
   end subroutine multiply

   pure subroutine append(self, y, argument, scales)
      type(described_weight), intent(inout) :: self
      type(named_function), intent(in) :: y
      integer, intent(in) :: argument
      real(wp), intent(in) :: scales(:)
      type(described_factor), allocatable :: longer(:)
      integer :: last

      last = size(self%factors) + 1
      allocate (longer(last))
      longer(:last - 1) = self%factors
      longer(last)%y = y
      longer(last)%argument = argument
      longer(last)%scales = scales
      call move_alloc(longer, self%factors)
      call widen(self%powers, last, size(self%coefficients))
   end subroutine append

   pure logical function is_same_factor(known, y, argument, scales) result(is_same)
      type(described_factor), intent(in) :: known
      type(named_function), intent(in) :: y
      integer, intent(in) :: argument
      real(wp), intent(in) :: scales(:)

      is_same = is_same_function(known%y, y) .and. known%argument == argument .and. size(known%scales) == size(scales)
      if (is_same) is_same = all(known%scales == scales)
   end function is_same_factor

   elemental logical function is_same_function(one, other)
      type(named_function), intent(in) :: one, other

      is_same_function = one%kind == other%kind .and. one%q == other%q .and. (one%angle .eqv. other%angle) &
         .and. (one%normalized .eqv. other%normalized) .and. all([one%order, one%mu, one%a, one%b, one%x0, one%y0, &
         one%dy0] == [other%order, other%mu, other%a, other%b, other%x0, other%y0, other%dy0])
   end function is_same_function

   !> The factor whose special function factor j shares.
   pure integer function first_with_function(self, j)
      type(described_weight), intent(in) :: self
      integer, intent(in) :: j
      first_with_function = findloc(is_same_function(self%factors%y, self%factors(j)%y), .true., 1)
   end function first_with_function

   !> Once all terms are in. With none, the weight is 1.
   pure subroutine check_weight(self, fault)
      type(described_weight), intent(inout) :: self
      character(:), allocatable, intent(out) :: fault
      integer :: n

      if (.not. allocated(self%factors)) then
         call add_term(self, 1, (1.0_wp, 0.0_wp), fault)
         self%is_default = .true.
      end if
      if (.not. all([(any(self%amplitude_of == n), n=1, self%amplitudes)])) then
         fault = "amplitudes are numbered from 1, without gaps"
      else if (.not. all([(any(self%factors%argument == n), n=1, self%arguments)])) then
         fault = "the functions g are numbered from 1, without gaps"
      end if
   end subroutine check_weight

   !> In the kernel's terms.
   subroutine state_weight(self, specials, w, members)
      type(described_weight), intent(in) :: self
      type(special_function), intent(in), target :: specials(:)  !! built for each first_with_function
      type(oscillator), intent(out) :: w
      type(factor), intent(out) :: members(:, :)  !! factor, member
      type(factor) :: first
      integer :: j, member

      w%coefficients = self%coefficients
      w%powers = self%powers
      if (self%amplitudes > 1) call set_forms(w, self%amplitude_of, [size(self%coefficients)])
      do j = 1, size(self%factors)
         associate (it => self%factors(j))
            first = factor(it%y%kind, it%argument)
            if (it%y%kind > kind_pole) first%special => specials(first_with_function(self, j))
            do member = 1, self%members
               members(j, member) = first
               members(j, member)%scale = it%scales(min(member, size(it%scales)))
            end do
         end associate
      end do
   end subroutine state_weight
end module levin_described_weight
