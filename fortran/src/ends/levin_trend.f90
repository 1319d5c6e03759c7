!> Whether sizes that are not seen to vanish are seen not to. Only then may an integral be said to diverge.
!>
!> The growth of a power times a logarithm, from cell to cell, is a + k/m in cell m. Where a is negative it turns
!> down in the end, but perhaps only past the last cell that doubles allow.
module levin_trend
   use levin_kinds, only: wp
   implicit none (type, external)
   private
   public :: may_turn_down, keeps_falling

   !> The growth is taken in the last cell and at two places before it, each this share of the cells apart.
   real(wp), parameter :: spacing_share = 0.25_wp
   !> A change from cell to cell below this may be the error of the measure of their size.
   real(wp), parameter :: least_change = 1.0e-9_wp

contains

   !> Whether the sizes grow ever more slowly, so that they could end by falling.
   pure logical function may_turn_down(sizes, noise) result(may)
      real(wp), intent(in) :: sizes(:)
      real(wp), intent(in) :: noise  !! relative, in the last size
      real(wp), parameter :: patience = 10  ! more growth than this many slowings is not owed to a logarithm
      real(wp), parameter :: fit_error = 1.0e-3_wp  ! of the growth that the logarithm accounts for
      real(wp) :: early, middle, late, slowing, gain

      may = .false.
      call measure_growth(sizes, early, middle, late)
      slowing = middle - late
      if (.not. (slowing > noise + least_change .and. late < patience*slowing)) return
      may = .not. early - middle > slowing
      if (may) return
      ! The three growths determine a; gain * slowing is k/m.
      gain = (early - late)/(early - middle - slowing)
      may = late - gain*slowing < (2*gain)**2*noise - fit_error*gain*slowing
   end function may_turn_down

   !> Whether the sizes still fall, at the steady rate of a power, however slight.
   pure logical function keeps_falling(sizes, noise) result(does)
      real(wp), intent(in) :: sizes(:), noise
      real(wp), parameter :: steady = 0.01_wp  ! under a logarithm the rate would have changed by a quarter
      real(wp) :: early, middle, late

      call measure_growth(sizes, early, middle, late)
      does = -late > noise + least_change .and. abs(late - middle) < steady*abs(late)
   end function keeps_falling

   !> The logarithm of the ratio of neighbouring sizes, at three places; 0 if there are too few.
   pure subroutine measure_growth(sizes, early, middle, late)
      real(wp), intent(in) :: sizes(:)
      real(wp), intent(out) :: early, middle, late
      integer :: n, stride

      n = size(sizes)
      stride = int(spacing_share*n)
      early = 0
      middle = 0
      late = 0
      if (stride < 1) return
      early = log(sizes(n - 2*stride)/sizes(n - 2*stride - 1))
      middle = log(sizes(n - stride)/sizes(n - stride - 1))
      late = log(sizes(n)/sizes(n - 1))
   end subroutine measure_growth
end module levin_trend
