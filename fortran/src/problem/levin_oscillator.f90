!> The weight w(x) of an integral: a sum of products of powers of factors.
!>
!>     w(x) = sum over terms t of coefficients(t) * product over factors j of y_j(scale_j * g_j(x)) ** powers(j, t)
!>
!> In a traced integrand each term has an amplitude of its own in the place of f, and the terms fall into several forms.
!> Each form is the whole integrand: the first with every factor split off, the last with only those of the caller's w.
module levin_oscillator
   use levin_kinds, only: wp, infinity
   use levin_special, only: special_function, kind_hankel_1, kind_hankel_2
   implicit none (type, external)
   private
   public :: set_forms, is_special, is_pole, is_trigonometric, is_real, largest_value, is_too_large

   !> These three are IWGT of the Fortran 77 entry.
   integer, parameter, public :: kind_expi = 0, kind_cos = 1, kind_sin = 2
   !> 1/(x - c); and x - c, which only a panel that holds c has. Their c is the scale. Later kinds are special.
   integer, parameter, public :: kind_pole = 3, kind_distance = 4

   !> The work on a panel grows as the square of the number of travelling waves, and with the degree.
   integer, parameter, public :: most_waves = 1024, highest_degree = 128

   type, public :: factor
      integer :: kind = kind_expi
      integer :: argument = 0  !! 0 for x itself, else which of the caller's functions g
      real(wp) :: scale = 1
      type(special_function), pointer :: special => null()  !! the caller keeps it alive
      real(wp) :: scale_low = 0  !! what rounding took from the scale
   end type factor

   type, public :: form
      integer :: first, last  !! its terms
      integer :: shared  !! the amplitude that they all have, or 0
   end type form

   type, public :: oscillator
      type(factor), allocatable :: factors(:)
      complex(wp), allocatable :: coefficients(:)
      integer, allocatable :: powers(:, :)
      integer, allocatable :: amplitudes(:)  !! of each term; allocated only if traced, like the forms
      type(form), allocatable :: forms(:)
   end type oscillator

contains

   pure subroutine set_forms(self, amplitudes, term_counts)
      type(oscillator), intent(inout) :: self
      integer, intent(in) :: amplitudes(:)  !! of each term
      integer, intent(in) :: term_counts(:)  !! of each form
      integer :: n, last

      self%amplitudes = amplitudes
      allocate (self%forms(size(term_counts)))
      last = 0
      do n = 1, size(term_counts)
         associate (own => amplitudes(last + 1:last + term_counts(n)))
            self%forms(n) = form(last + 1, last + term_counts(n), merge(own(1), 0, all(own == own(1))))
         end associate
         last = last + term_counts(n)
      end do
   end subroutine set_forms

   elemental logical function is_special(self)
      type(factor), intent(in) :: self
      is_special = self%kind > kind_distance
   end function is_special

   elemental logical function is_pole(self)
      type(factor), intent(in) :: self
      is_pole = self%kind == kind_pole
   end function is_pole

   elemental logical function is_trigonometric(self)
      type(factor), intent(in) :: self
      is_trigonometric = self%kind <= kind_sin
   end function is_trigonometric

   pure logical function is_too_large(kinds, powers)
      integer, intent(in) :: kinds(:), powers(:, :)  !! of the factors
      logical :: is_two_way(size(kinds))
      integer :: t

      is_two_way = kinds /= kind_expi .and. kinds /= kind_pole .and. kinds /= kind_hankel_1 .and. kinds /= kind_hankel_2
      is_too_large = sum([(product(powers(:, t) + 1.0_wp, is_two_way), t=1, size(powers, 2))]) > most_waves &
         .or. any(sum(powers, 1) > highest_degree) .or. size(kinds) > most_waves
   end function is_too_large

   !> True only if w is real; it may also be real by cancellation.
   pure logical function is_real(self, complex_g)
      type(oscillator), intent(in) :: self
      logical, intent(in) :: complex_g
      integer :: j

      is_real = .not. complex_g .and. all(aimag(self%coefficients) == 0) .and. all(self%factors%kind /= kind_expi)
      do j = 1, size(self%factors)
         if (is_special(self%factors(j))) is_real = is_real .and. self%factors(j)%special%is_real
      end do
   end function is_real

   !> A bound on |w| everywhere, or infinity.
   pure real(wp) function largest_value(self, complex_g) result(bound)
      type(oscillator), intent(in) :: self
      logical, intent(in) :: complex_g
      real(wp) :: term
      integer :: t, j, last

      bound = infinity
      if (complex_g .or. any(is_pole(self%factors))) return
      bound = 0
      last = size(self%coefficients)
      if (allocated(self%forms)) last = self%forms(1)%last
      do t = 1, last
         term = abs(self%coefficients(t)%re) + abs(self%coefficients(t)%im)
         do j = 1, size(self%factors)
            if (self%powers(j, t) == 0) cycle
            if (is_special(self%factors(j))) term = term*self%factors(j)%special%bound**self%powers(j, t)
            if (self%factors(j)%kind == kind_sin .and. self%factors(j)%scale == 0) term = 0
         end do
         bound = bound + term
      end do
   end function largest_value
end module levin_oscillator
