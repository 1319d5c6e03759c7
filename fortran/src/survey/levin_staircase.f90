!> Finds formulas that dissolve into steps while they change too steeply for levin_cancellation to see it coming.
!>
!> A tail such as log(1 + exp(-x)) ends in steps and then zeros. Its logarithm is smooth however fast it falls, so the
!> roughness of that shows the steps. Towards an anchor, f(c + x) rounds x to the doubles near c, and ends on a plateau.
module levin_staircase
   use levin_kinds, only: wp
   use levin_cancellation, only: cancellation, is_growing, window, useless_share
   use levin_floats, only: is_finite
   use levin_ladder, only: closest_doubles
   implicit none (type, external)
   private
   public :: find_staircase, find_rounded_distance, first_step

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

   !> The last rung before the plateau that reaches to the anchor, if that is the top of a staircase; else 0.
   pure integer function first_step(values) result(j)
      real(wp), intent(in) :: values(:)  !! towards the anchor
      real(wp), parameter :: flat = 1.0e-6_wp  ! parts of the formula may use x as it is
      real(wp), parameter :: sudden = 10  ! a step is this many times the change along the tread before it
      real(wp) :: tread, change
      integer :: m

      associate (plateau => values(size(values)))
         ! Every smooth function has a long plateau, so most of it is crossed in strides.
         do m = size(values), window + 1, -window
            if (.not. abs(values(m - window) - plateau) <= flat*abs(plateau)) exit
         end do
         do j = m - 1, 1, -1
            if (is_finite(values(j)) .and. .not. is_finite(plateau)) exit
            if (abs(values(j) - plateau) > flat*abs(plateau)) exit
         end do
         if (j <= window) j = 0
         if (j == 0) return
         ! A smooth function leaves its end value by degrees.
         if (abs(plateau) <= (1 + sudden*flat)*abs(values(j))) j = 0
         if (j == 0) return
      end associate
      ! The values of a fast wave leap at random, and never rest on a tread.
      associate (near => values(j - window:min(j + 2, size(values))))
         if (.not. any(abs(near(2:) - near(:size(near) - 1)) <= flat*abs(near(2:)))) j = 0
         if (j == 0) return
      end associate
      ! A lone step is a feature of f, so a second must follow.
      tread = max(abs(values(j - 1) - values(j)), flat*abs(values(j)))
      do m = j - 1, j - window + 1, -1
         change = abs(values(m - 1) - values(m))
         if (change > sudden*tread) return
         tread = max(tread, change)
      end do
      j = 0
   end function first_step

   !> The plateau is about one double of c wide. That rounding of x is noise, as it would be at an anchor at c.
   pure type(cancellation) function find_rounded_distance(values, distances) result(self)
      real(wp), intent(in) :: values(:), distances(:)  !! evenly spaced, towards the anchor
      real(wp), parameter :: stretch = 2.0_wp**12  ! from the limit to the onset; a witness halfway spans many steps
      real(wp) :: levels(2)
      integer :: step, ends(2), j
      logical :: ragged

      step = first_step(values)
      if (step == 0) return
      ends(1) = count(distances > stretch*closest_doubles*distances(step))
      ends(2) = count(distances > closest_doubles*distances(step))
      if (ends(1) < window) return
      levels = distances(step)*abs((values(ends + 1) - values(ends))/(distances(ends + 1) - distances(ends)))
      ! Poles that cancel, as in f(c + x) + f(c - x), may leave nothing but what their different roundings make.
      ragged = turns_in(values(ends(1):ends(2))) > window
      if (ragged) levels = [(maxval(abs(values(ends(j) - window + 1:ends(j)))), j=1, 2)]
      if (.not. all(levels > 0 .and. is_finite(levels))) return
      self = cancellation(.true., distances(ends(1)), distances(ends(2)), levels(1), ceiling=levels(1))
      self%power = log(levels(2)/levels(1))/log(self%limit/self%onset)
      self%growing = ragged .or. is_growing(values(:ends(2)))
   end function find_rounded_distance

   pure integer function turns_in(values)
      real(wp), intent(in) :: values(:)

      associate (rises => values(2:) > values(:size(values) - 1))
         turns_in = count(rises(2:) .neqv. rises(:size(rises) - 1))
      end associate
   end function turns_in
end module levin_staircase
