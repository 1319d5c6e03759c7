!> The limit of a series whose terms are a sum of a few geometric sequences, by Wynn's epsilon algorithm.
module levin_extrapolation
   use levin_kinds, only: wp
   use levin_floats, only: magnitude
   implicit none (type, external)
   private
   public :: extrapolate

   integer, parameter :: most_modes = 5  ! more only amplify rounding
   integer, parameter :: checks = 3, most_checks = 8  ! earlier limits that one must agree with
   real(wp), parameter :: drift_margin = 4  ! a logarithm makes the steps outlast the terms

contains

   !> For each m, the sum of the terms after m as foretold by the terms up to m.
   pure subroutine extrapolate(terms, noise, ratios, rests, errors)
      complex(wp), intent(in) :: terms(:)
      real(wp), intent(in) :: noise(size(terms))  !! in each term
      real(wp), intent(in) :: ratios(size(terms))  !! by which the terms shrink there
      complex(wp), intent(out) :: rests(size(terms))
      real(wp), intent(out) :: errors(size(terms))  !! huge where there is no forecast
      complex(wp), dimension(0:size(terms)) :: sums, older, newer, column
      real(wp) :: steps(size(terms)), unit, error
      integer :: n, m, order

      n = size(terms)
      rests = 0
      errors = huge(unit)
      unit = magnitude(terms(n)) + noise(n)
      if (unit == 0) return
      ! Counting from the far end keeps the small terms' digits.
      sums(n) = 0
      do m = n, 1, -1
         sums(m - 1) = sums(m) - terms(m)/unit
      end do
      older = 0
      newer = sums
      do order = 1, min(2*most_modes, n - checks)
         do m = order, n
            column(m) = older(m - 1) + reciprocal(newer(m) - newer(m - 1))
         end do
         older = newer
         newer(order:) = column(order:)
         if (mod(order, 2) == 1) cycle

         steps(order + 1:) = unit*magnitude(newer(order + 1:) - newer(order:n - 1))
         do m = order + checks, n
            error = limit_error(steps(order + 1:m), noise(m), ratios(m))
            if (.not. error < errors(m)) cycle
            errors(m) = error
            rests(m) = unit*(newer(m) - sums(m))
         end do
      end do
   end subroutine extrapolate

   !> The error of the last of a run of limits, from the steps between them; huge if they say nothing.
   pure real(wp) function limit_error(steps, noise, ratio) result(error)
      real(wp), intent(in) :: steps(:), noise, ratio
      real(wp), parameter :: fast = 0.55_wp  ! steps that about halve each time
      real(wp), parameter :: hidden_share = 0.25_wp  ! of such a step, that a steady drift could make up unseen
      real(wp), parameter :: noise_gain = 4  ! of a second difference, which the algorithm divides by
      real(wp), parameter :: plunge = 16  ! only a term that is dying out makes a step fall by so much
      real(wp) :: memory, drift, blur
      integer :: m, watched
      logical :: plunges_into_noise

      error = huge(error)
      if (.not. ratio < 1) return
      ! Steps may go on in the same direction for as long as the terms do. Among so many limits a few agree by chance,
      ! so a slow series is watched for longer.
      m = size(steps)
      memory = 1/(1 - ratio)
      watched = max(checks, nint(min(memory, real(most_checks, wp))))
      if (m < watched) return
      drift = sum(steps(m - watched + 1:))/watched
      if (all(steps(m - watched + 2:) <= fast*steps(m - watched + 1:m - 1))) drift = hidden_share*steps(m - 1)
      blur = noise_gain*noise*memory**2
      error = sum(steps(m - checks + 1:)) + blur + drift_margin*memory*drift
      plunges_into_noise = watched == checks .and. plunge*steps(m - 1) <= steps(m - 2) .and. steps(m) <= blur
      if (plunges_into_noise) error = min(error, blur + (1 + drift_margin*memory)*sum(steps(m - 1:))/2)
   end function limit_error

   !> A difference of exactly 0 means that the column has converged; a huge reciprocal carries its value on.
   elemental complex(wp) function reciprocal(z)
      complex(wp), intent(in) :: z
      reciprocal = sqrt(huge(1.0_wp))
      if (z /= 0) reciprocal = 1/z
   end function reciprocal
end module levin_extrapolation
