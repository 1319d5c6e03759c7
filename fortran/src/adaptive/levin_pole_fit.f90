!> The simple pole that best explains a function's values on a panel.
!>
!> If f = h/(t - z) with a smooth h, the highest Chebyshev coefficients of t f are z times those of f. So z is the
!> solution of a linear least-squares problem, however faint the pole is beside the rest of f.
module levin_pole_fit
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k, to_coefficients
   use levin_floats, only: is_finite, rough_size
   implicit none (type, external)
   private
   public :: fit_pole

   !> The coefficients from this degree on are fitted.
   integer, parameter :: lowest_degree = 16
   !> A jump, a kink and a root at an edge all fit worse than this.
   real(wp), parameter, public :: worst_misfit = 0.01_wp

   type, public :: pole_fit
      complex(wp) :: z = 0
      real(wp) :: misfit = infinity  !! about the doubt in z
   end type pole_fit

contains

   pure type(pole_fit) function fit_pole(t, values) result(self)
      real(wp), intent(in) :: t(k)  !! the nodes, as rounding left them
      complex(wp), intent(in) :: values(k)
      complex(wp) :: f(k), of_f(lowest_degree:k - 1), of_product(lowest_degree:k - 1), h(0:k - 1), residue
      real(wp) :: tail, misfit
      integer :: n

      if (.not. (all(is_finite(rough_size(values))) .and. any(values /= 0))) return
      f = values/maxval(rough_size(values))
      of_f = series_of(f, lowest_degree)
      tail = length_of(of_f)
      if (.not. tail > 0) return
      of_product = series_of(t*f, lowest_degree)
      self%z = dot_product(of_f/tail, of_product/tail)
      misfit = length_of(of_product - self%z*of_f)
      if (.not. (misfit <= worst_misfit*tail .and. abs(self%z%re) <= 1 + worst_misfit)) return
      ! One large value alone fits a pole on its node perfectly, with no residue.
      h = series_of((t - self%z)*f, 0)
      residue = sum(h*cos([(n, n=0, k - 1)]*acos(min(max(self%z%re, -1.0_wp), 1.0_wp))))
      if (abs(residue) > 0) self%misfit = misfit/min(tail, abs(residue))
   end function fit_pole

   pure function series_of(values, first) result(series)
      complex(wp), intent(in) :: values(k)
      integer, intent(in) :: first  !! degree
      complex(wp) :: series(first:k - 1)
      integer :: i

      series = 0
      do i = 1, k
         series = series + cmplx(to_coefficients(first:, i)*values(i)%re, to_coefficients(first:, i)*values(i)%im, wp)
      end do
   end function series_of

   pure real(wp) function length_of(vector) result(length)
      complex(wp), intent(in) :: vector(:)
      length = sqrt(sum(real(vector, wp)**2 + aimag(vector)**2))
   end function length_of
end module levin_pole_fit
