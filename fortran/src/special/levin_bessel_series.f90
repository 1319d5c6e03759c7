!> Expansions of Bessel functions of order nu >= 0 for large and for small arguments z.
!>
!> For z >= start, J + iY = sqrt(2m/(pi z)) exp(i (z + R - (nu/2 + 1/4) pi)), where (DLMF 10.18.17, 10.18.8)
!>    m = 1 + sum of b_j (start/z)**(2j), and R' = 1/m - 1 with R = 0 at infinity.
module levin_bessel_series
   use levin_kinds, only: wp, eps, infinity
   implicit none (type, external)
   private
   public :: new_far_series, sum_far_series, far_modulus_slope, new_power_series, sum_power_series, hankel_terms

   !> At z = 2 nu the terms fall fourfold each, so that these reach 1e-18.
   integer, parameter :: far_terms = 30
   !> The least start: the smallest term of the divergent series is about exp(-2z), here far below rounding.
   real(wp), parameter :: least_far_start = 30
   !> Within the power series' reach, the next term is below 1e-18.
   integer, parameter, public :: power_terms = 13
   !> Above this order the power series' leading factor loses accuracy, and the table serves as well.
   real(wp), parameter :: max_power_order = 50
   !> Relative error of m, and of R: their first terms dominate, so few roundings count.
   real(wp), parameter, public :: far_error = 3*eps

   type, public :: far_series
      real(wp) :: nu, start
      real(wp) :: terms(2, far_terms)  !! of (m - 1)/ratio**2 and R/ratio in powers of ratio**2, ratio = start/z
      real(wp) :: reach(0:far_terms)  !! j terms are enough while ratio**2 <= reach(j)
   end type far_series

   type, public :: power_series
      real(wp) :: reach = -1  !! the largest z it serves
      real(wp) :: power = 0  !! the function is z**power times a series in z**2
      real(wp) :: terms(0:power_terms) = 0
   end type power_series

contains

   pure type(far_series) function new_far_series(nu) result(series)
      real(wp), intent(in) :: nu
      real(wp) :: b(0:far_terms), reciprocal(0:far_terms), share
      integer :: j

      series%nu = nu
      series%start = max(2*nu, least_far_start)
      b(0) = 1
      reciprocal(0) = 1
      do j = 1, far_terms
         b(j) = b(j - 1)*(2*j - 1)*(nu - (j - 0.5_wp))*(nu + (j - 0.5_wp))/(2*j*series%start**2)
         reciprocal(j) = -sum(b(j:1:-1)*reciprocal(:j - 1))
         series%terms(:, j) = [b(j), -series%start*reciprocal(j)/(2*j - 1)]
      end do
      series%reach(far_terms) = infinity
      do j = far_terms - 1, 1, -1
         series%reach(j) = series%reach(j + 1)
         share = max(abs(b(j + 1)), abs(reciprocal(j + 1)))
         if (share > 0) series%reach(j) = min(series%reach(j), (eps/8*abs(b(1))/share)**(1.0_wp/j))
      end do
      series%reach(0) = -1
   end function new_far_series

   !> m - 1 and R. Each point takes the terms it needs, so its bits do not depend on the other points.
   pure subroutine sum_far_series(series, n, z, excess, remainder)
      type(far_series), intent(in) :: series
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)  !! at least the start
      real(wp), intent(out) :: excess(n), remainder(n)
      real(wp) :: ratio, square, sums(2)
      integer :: i, j, needed

      needed = 1
      do i = 1, n
         ratio = series%start/z(i)
         square = ratio**2
         do while (square > series%reach(needed))
            needed = needed + 1
         end do
         do while (square <= series%reach(needed - 1))
            needed = needed - 1
         end do
         sums = series%terms(:, needed)
         do j = needed - 1, 1, -1
            sums = sums*square + series%terms(:, j)
         end do
         excess(i) = sums(1)*square
         remainder(i) = sums(2)*ratio
      end do
   end subroutine sum_far_series

   !> dm/dz.
   pure real(wp) function far_modulus_slope(series, z) result(slope)
      type(far_series), intent(in) :: series
      real(wp), intent(in) :: z  !! at least the start
      integer :: j

      slope = 0
      do j = far_terms, 1, -1
         slope = (slope + j*series%terms(1, j))*(series%start/z)**2
      end do
      slope = -2*slope/z
   end function far_modulus_slope

   !> The series of J (DLMF 10.2.2), or of the spherical j of order nu - 1/2 (DLMF 10.53.1).
   pure type(power_series) function new_power_series(nu, is_spherical) result(series)
      real(wp), intent(in) :: nu
      logical, intent(in) :: is_spherical
      integer :: k

      if (nu > max_power_order) return
      ! Up to here the terms decrease from the first, and cancel little.
      series%reach = max(2.0_wp, sqrt(nu + 1))
      if (is_spherical) then
         series%power = nu - 0.5_wp
         series%terms(0) = 1/product([(real(2*k + 1, wp), k=0, nint(series%power))])
      else
         series%power = nu
         ! Rounding nu + 1 would cost digits at larger orders.
         if (nu < 1) then
            series%terms(0) = 0.5_wp**nu/gamma(nu + 1)
         else
            series%terms(0) = 0.5_wp**nu/(nu*gamma(nu))
         end if
      end if
      do k = 1, power_terms
         series%terms(k) = -series%terms(k - 1)/(4*k*(nu + k))
      end do
   end function new_power_series

   pure subroutine sum_power_series(series, n, z, values, errors)
      type(power_series), intent(in) :: series
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)  !! from 0 to the reach
      real(wp), intent(out) :: values(n), errors(n)
      !> Relative to the first term: the gamma function, the power and the sum each round.
      real(wp), parameter :: power_error = 5*eps
      real(wp) :: leading
      integer :: i, k

      values = series%terms(power_terms)
      do k = power_terms - 1, 0, -1
         values = values*z**2 + series%terms(k)
      end do
      do i = 1, n
         leading = 1
         if (series%power > 0) leading = z(i)**series%power
         values(i) = values(i)*leading
         errors(i) = power_error*series%terms(0)*leading
      end do
   end subroutine sum_power_series

   !> Hankel's a_j(nu) (DLMF 10.17.1), and the z from which they give double precision with no term above 1.
   pure subroutine hankel_terms(nu, terms, start)
      real(wp), intent(in) :: nu
      real(wp), intent(out) :: terms(0:)
      real(wp), intent(out) :: start
      real(wp) :: term
      integer :: j

      term = 1
      start = 0
      do j = 1, size(terms)
         terms(j - 1) = term
         term = term*(nu - (j - 0.5_wp))*(nu + (j - 0.5_wp))/(2*j)
         start = max(start, abs(term)**(1.0_wp/j))
      end do
      start = max(start, (abs(term)/(eps/2))**(1.0_wp/size(terms)))
   end subroutine hankel_terms
end module levin_bessel_series
