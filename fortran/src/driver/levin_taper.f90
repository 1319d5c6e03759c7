!> The smooth shapes that f is multiplied by, so that the integral of its oscillation vanishes.
!>
!> The window at L falls from 1 at the distance L to 0 at 2L. Its slope is Kaiser's bump, whose transform at a frequency
!> w is sinh(r)/r with r**2 = b**2 - (wL/2)**2: of a wave that turns by 2b across the window, exp(-b) is left.
!> Windows start at every half octave, which cuts the tail into stretches that two of them cross.
module levin_taper
   use levin_kinds, only: wp, pi
   implicit none (type, external)
   private
   public :: shares_of, share_count, bump

   real(wp), parameter, public :: window_ratio = sqrt(2.0_wp)
   !> The b of a window, which leaves only rounding; and of a spot, which gives a local mean to a few digits.
   real(wp), parameter, public :: window_sharpness = 36, spot_sharpness = 18
   !> A stretch is shared out between the older window, the newer one, and those to come.
   integer, parameter, public :: stretch_shares = 3

   integer :: term
   integer, parameter :: window_terms = int(window_sharpness/pi), spot_terms = int(spot_sharpness/pi)
   real(wp), parameter :: window_roots(*) = [(sqrt(window_sharpness**2 - (pi*term)**2), term=1, window_terms)]
   real(wp), parameter :: spot_roots(*) = [(sqrt(spot_sharpness**2 - (pi*term)**2), term=1, spot_terms)]
   !> The window's sine series, and the spot's cosine series, about their middles.
   real(wp), parameter :: window_series(*) = sinh(window_roots)/window_roots*window_sharpness/sinh(window_sharpness) &
      /[(pi*term, term=1, window_terms)]
   real(wp), parameter :: spot_series(*) = 2*sinh(spot_roots)/spot_roots*spot_sharpness/sinh(spot_sharpness)

   type, public :: taper
      real(wp) :: origin  !! of distances
      real(wp) :: near, far  !! the distances between which it lies
      logical :: is_spot = .false.  !! a bump with a mean of 1; else a stretch
   end type taper

contains

   pure integer function share_count(self)
      type(taper), intent(in) :: self
      share_count = merge(1, stretch_shares, self%is_spot)
   end function share_count

   pure function shares_of(self, x) result(shares)
      type(taper), intent(in) :: self
      real(wp), intent(in) :: x(:)
      real(wp) :: shares(size(x), share_count(self))

      associate (distances => abs(x - self%origin))
         if (self%is_spot) then
            shares(:, 1) = bump(((distances - self%near) - (self%far - distances))/(2*(self%far - self%near)))
         else
            shares(:, 1) = window(2*(distances/self%far))
            shares(:, 2) = window(distances/self%near)
            shares(:, 3) = 1 - shares(:, 2)
            shares(:, 2) = shares(:, 2) - shares(:, 1)
         end if
      end associate
   end function shares_of

   elemental real(wp) function window(ratio)
      real(wp), intent(in) :: ratio  !! of the distance to L
      real(wp), parameter :: middle = 1.5_wp

      window = (2 - ratio) - aimag(fourier_sum(window_series, ratio - middle))
   end function window

   elemental real(wp) function bump(offset)
      real(wp), intent(in) :: offset  !! from the middle, in widths
      bump = 1 + real(fourier_sum(spot_series, offset), wp)
   end function bump

   pure complex(wp) function fourier_sum(series, turns) result(total)
      real(wp), intent(in) :: series(:), turns
      complex(wp) :: z
      integer :: n

      z = cmplx(cos(2*pi*turns), sin(2*pi*turns), wp)
      total = 0
      do n = size(series), 1, -1
         total = (total + series(n))*z
      end do
   end function fourier_sum
end module levin_taper
