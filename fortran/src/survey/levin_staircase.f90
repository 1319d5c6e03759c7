!> Finds where a tail such as log(1 + exp(-x)) dissolves into steps, and then zeros.
!>
!> That takes too few rungs for levin_cancellation. But the tail's logarithm is smooth however fast it falls, so the
!> roughness of that shows the steps coming.
module levin_staircase
   use levin_kinds, only: wp
   use levin_cancellation, only: cancellation, window, useless_share
   implicit none (type, external)
   private
   public :: find_staircase

   integer, parameter :: most_rungs = 96  ! four dense octaves hold the whole staircase
   integer, parameter :: order = 4  ! of the differences: there are few rungs to spare
   real(wp), parameter :: noise_gain = sqrt(70.0_wp)  ! what they multiply white noise by

contains

   pure type(cancellation) function find_staircase(values, distances) result(self)
      real(wp), intent(in) :: values(:), distances(:)  !! at all the probes, outwards
      integer, parameter :: stretch = 3  ! earlier differences that count, since one may be small by chance
      real(wp) :: wobble(most_rungs), roughness(most_rungs)
      integer :: last, first, n, j, onset, limit

      last = last_step(values, distances)
      if (last == 0) return
      first = first_evenly_spaced(distances(:last))
      n = last - first + 1
      if (n < window + order .or. any(values(first:last) == 0)) return
      wobble(:n) = log(abs(values(first:last)/values(last)))
      do j = 1, order
         n = n - 1
         wobble(:n) = wobble(2:n + 1) - wobble(:n)
      end do
      roughness(:n) = [(maxval(abs(wobble(max(j - stretch, 1):j)))/noise_gain, j=1, n)]

      call find_rise(wobble(:n), roughness(:n), onset, limit)
      if (onset == 0) return
      associate (centre => first + order/2 - 1)
         self = cancellation(.true., distances(centre + onset), distances(centre + limit), &
            roughness(onset)*abs(values(centre + onset)))
         self%power = log(roughness(limit)*abs(values(centre + limit))/self%level)/log(self%limit/self%onset)
         self%power = max(self%power, 0.0_wp)
      end associate
   end function find_staircase

   !> The last probe before the zeros, or 0 if f does not end in zeros while it still matters.
   pure integer function last_step(values, distances) result(last)
      real(wp), intent(in) :: values(:), distances(:)
      real(wp), parameter :: negligible = 1.0e-20_wp  ! of the peak mass; an underflow comes far below this
      logical :: matters

      last = findloc(abs(values) > 0, .true., 1, back=.true.)
      matters = last > window .and. last < size(values)
      if (matters) matters = values(last + 1) == 0 &
         .and. abs(values(last))*distances(last) > negligible*maxval(abs(values(:last))*distances(:last))
      if (.not. matters) last = 0
   end function last_step

   !> The dense and the sparse rungs do not mix.
   pure integer function first_evenly_spaced(distances) result(first)
      real(wp), intent(in) :: distances(:)
      real(wp), parameter :: alike = 0.01_wp  ! the two spacings differ by 15%

      associate (last => size(distances))
         do first = last - 1, max(last - most_rungs + 2, 2), -1
            if (abs((distances(first)/distances(first - 1))*(distances(last - 1)/distances(last)) - 1) > alike) exit
         end do
      end associate
   end function first_evenly_spaced

   !> Where the roughness starts to rise and where it takes over; onset is 0 unless it rises as rounding does.
   pure subroutine find_rise(wobble, roughness, onset, limit)
      real(wp), intent(in) :: wobble(:), roughness(:)
      integer, intent(out) :: onset, limit
      real(wp), parameter :: sound = 1.0e-6_wp, near_least = 10  ! a smooth logarithm is no rougher than one of these
      real(wp), parameter :: faint = useless_share/30  ! leaves a rise to be seen
      real(wp), parameter :: leap = 100  ! from one rung to the next; more is a feature
      logical :: is_rounding
      integer :: n

      n = size(roughness)
      limit = findloc(roughness <= useless_share, .true., 1, back=.true.) + 1
      onset = findloc(roughness(:min(limit, n)) <= max(sound, near_least*minval(roughness)), .true., 1, back=.true.)
      is_rounding = limit <= n .and. onset >= 1 .and. limit - onset >= 2 .and. n - onset >= order + 2
      if (is_rounding) then
         associate (starts_rough => roughness(onset) > faint, &
                    leaps => any(roughness(onset + 1:) > leap*roughness(onset:n - 1)), &
                    keeps_sign => all(wobble(onset + 1:) > 0 .eqv. wobble(onset) > 0))
            is_rounding = .not. (starts_rough .or. leaps .or. keeps_sign)
         end associate
      end if
      if (.not. is_rounding) onset = 0
   end subroutine find_rise
end module levin_staircase
