!> Whether the antiderivative of the waves that keep turning vanishes at an end, from its size in each cell.
module levin_antiderivative
   use levin_kinds, only: wp, eps
   use levin_end_verdict, only: end_unsettled, end_diverges
   use levin_forecast, only: least_decay, fewest_cells, trend_cells
   use levin_trend, only: may_turn_down, keeps_falling
   implicit none (type, external)
   private
   public :: judge_antiderivative, grows_exponentially

contains

   !> Leaves the finding as it is if the antiderivative vanishes.
   pure subroutine judge_antiderivative(finding, sizes, noise, final)
      integer, intent(inout) :: finding
      real(wp), intent(in) :: sizes(:)
      real(wp), intent(in) :: noise  !! relative, in the last size
      logical, intent(in) :: final  !! no cell can be laid further out
      logical :: may_vanish

      may_vanish = size(sizes) < fewest_cells
      if (.not. may_vanish) then
         if (vanishes(sizes, final)) return
         may_vanish = may_turn_down(sizes, noise) .or. keeps_falling(sizes, noise) .or. creeps_down(sizes, noise)
      end if
      if (finding /= end_diverges) finding = merge(end_unsettled, end_diverges, may_vanish)
   end subroutine judge_antiderivative

   !> Whether the sizes fall as under a logarithm, with no constant in sight.
   pure logical function creeps_down(sizes, noise) result(does)
      real(wp), intent(in) :: sizes(:), noise
      real(wp), parameter :: least_fall = 1.0e-6_wp  ! over a trend; log(log(log x)) moves by more at 1e99

      associate (n => size(sizes), stride => min(trend_cells, (size(sizes) - 1)/2))
         does = sizes(n) < (1 - least_fall - noise)*sizes(n - stride) .and. .not. heads_for_constant(sizes, stride)
      end associate
   end function creeps_down

   pure logical function vanishes(sizes, final)
      real(wp), intent(in) :: sizes(:)
      logical, intent(in) :: final
      real(wp), parameter :: slowest_final_decay = 1.0e-3_wp  ! 1/sqrt(log x) at 1e99
      real(wp), parameter :: steady = 1 - 1.0e-8_wp  ! the decay of a power, to rounding
      real(wp), parameter :: nearly_steady = 0.9_wp  ! that of a logarithm, so far out
      real(wp) :: earlier, decay
      logical :: keeps_pace, is_gone, hardly_slows
      integer :: n, stride

      n = size(sizes)
      stride = min(trend_cells, (n - 1)/2)
      earlier = log(sizes(n - 2*stride)/sizes(n - stride))/stride
      decay = log(sizes(n - stride)/sizes(n))/stride
      ! A decay that slows down may be heading for a constant.
      keeps_pace = decay >= earlier*steady
      is_gone = sizes(n) <= eps*maxval(sizes)
      hardly_slows = final .and. decay > slowest_final_decay .and. decay >= nearly_steady*earlier
      if (hardly_slows) hardly_slows = .not. heads_for_constant(sizes, stride)
      vanishes = decay > least_decay .and. (keeps_pace .or. is_gone .or. hardly_slows)
      if (.not. vanishes) vanishes = has_faded_unevenly(sizes)
   end function vanishes

   !> An amplitude that changes sign along the way shows its decay only over a longer stretch.
   pure logical function has_faded_unevenly(sizes) result(has)
      real(wp), intent(in) :: sizes(:)
      integer, parameter :: lag = 2*trend_cells

      has = .false.
      associate (n => size(sizes), first => size(sizes) - trend_cells + 1)
         if (n < 2*lag) return
         has = maxval(sizes(first:)) <= eps*maxval(sizes(:n/2)) &
            .and. maxval(sizes(first:)) < maxval(sizes(first - lag:n - lag))/2
      end associate
   end function has_faded_unevenly

   !> A constant plus a power has the same Aitken limit all along; a logarithm has not.
   pure logical function heads_for_constant(sizes, stride) result(does)
      real(wp), intent(in) :: sizes(:)
      integer, intent(in) :: stride
      integer, parameter :: lag = 4  ! strides between the two limits, over which a logarithm's moves clearly
      real(wp), parameter :: alike = 0.01_wp
      real(wp) :: limits(2), steps(2)
      integer :: j, n

      does = .false.
      if (size(sizes) <= (lag + 2)*stride) return
      do j = 1, 2
         n = size(sizes) - lag*stride*(j - 1)
         steps = sizes([n - stride, n]) - sizes([n - 2*stride, n - stride])
         limits(j) = sizes(n) - steps(2)*(steps(2)/(steps(2) - steps(1)))
      end do
      does = limits(1) > 0 .and. abs(limits(1) - limits(2)) < alike*limits(1)
   end function heads_for_constant

   !> Abel's damping tames any power of x, but no exponential.
   pure logical function grows_exponentially(sizes) result(does)
      real(wp), intent(in) :: sizes(:)
      real(wp), parameter :: quickening = 1.3_wp  ! from cell to cell: 1 for a power, 1.41 for exp(sqrt(x))
      real(wp) :: growth(2)

      does = .false.
      if (size(sizes) < fewest_cells) return
      growth = log(sizes(size(sizes) - 1:)/sizes(size(sizes) - 2:size(sizes) - 1))
      does = growth(1) > 1 .and. growth(2) > quickening*growth(1)
   end function grows_exponentially
end module levin_antiderivative
