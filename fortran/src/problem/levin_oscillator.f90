!> The weight w(x) of an integral: a sum of products of powers of factors.
!>
!>     w(x) = sum over terms t of coefficients(t) * product over factors j of y_j(scale_j * g_j(x)) ** powers(j, t)
module levin_oscillator
   use levin_kinds, only: wp, infinity
   use levin_special, only: special_function
   implicit none (type, external)
   private
   public :: is_special, is_real, largest_value

   !> The first three are IWGT of the Fortran 77 entry. Every other kind is a special function.
   integer, parameter, public :: kind_expi = 0, kind_cos = 1, kind_sin = 2

   type, public :: factor
      integer :: kind = kind_expi
      integer :: argument = 0  !! 0 for x itself, else which of the caller's functions g
      real(wp) :: scale = 1
      type(special_function), pointer :: special => null()  !! the caller keeps it alive
   end type factor

   type, public :: oscillator
      type(factor), allocatable :: factors(:)
      complex(wp), allocatable :: coefficients(:)
      integer, allocatable :: powers(:, :)
   end type oscillator

contains

   elemental logical function is_special(self)
      type(factor), intent(in) :: self
      is_special = self%kind > kind_sin
   end function is_special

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
      integer :: t, j

      bound = infinity
      if (complex_g) return
      bound = 0
      do t = 1, size(self%coefficients)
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
