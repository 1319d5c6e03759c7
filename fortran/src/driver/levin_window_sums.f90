!> The limit of the windowed integrals of one tail, for one component and member.
!>
!> Each window adds a term to the one before. Once the windows are wide enough, the terms hold only the local mean of
!> the integrand. If there is none they are rounding. Else the rest after a term T at the distance L is taken to be
!> T (c0 + c1/L + c2/L**2 + ...), which holds for a power of x times a series in 1/x. The mean is then measured at
!> spots far out, and must keep to its power there, or stay absent.
module levin_window_sums
   use levin_kinds, only: wp, eps, infinity
   use levin_floats, only: magnitude
   use levin_problem, only: answer
   use levin_taper, only: window_ratio, window_sharpness, stretch_shares
   implicit none (type, external)
   private
   public :: add_stretch, judge_terms, begin_spots, add_spot

   !> Enough for windows that cross the whole outlook.
   integer, parameter, public :: most_stretches = 64
   !> Unclear: the terms still hold a wave. Vanished: they are rounding. Steady: they follow a power.
   integer, parameter, public :: terms_unclear = 0, terms_vanished = 1, terms_steady = 2

   integer, parameter :: steady_terms = 4, highest_order = 8
   !> The power of the mean is measured anew at spots so many times further out. Those between are only checked.
   real(wp), parameter, public :: course_ratio = 16
   real(wp), parameter :: step = log(window_ratio)

   !> The mean times the distance, on its way out from spot to spot.
   type :: course
      real(wp) :: distance = 0
      complex(wp) :: mass = 0, power = 0
      real(wp) :: noise = 0  !! relative, in the mass
      real(wp) :: power_noise = 0
      real(wp) :: leeway = 0  !! for the next change of the power
   end type course

   type, public :: window_sums
      integer :: count = 0
      complex(wp), private :: terms(most_stretches + stretch_shares - 1) = 0  !! the last two are incomplete
      real(wp), private :: noise(most_stretches + stretch_shares - 1) = 0
      integer :: finding = terms_unclear
      integer :: found_since = 0  !! the count at which the finding last changed
      complex(wp) :: limit = 0
      real(wp) :: error = infinity, floor = 0  !! the floor is the part of the error that more windows would not remove
      real(wp) :: size = 0  !! of the sums
      real(wp) :: swing = 0  !! of the sums with a sharp end, about the windowed ones
      logical :: shrinks = .false.  !! the steady terms do
      type(course), private :: mean
      logical :: wants_spot = .false.
      real(wp) :: strays_at = 0  !! the distance of a spot at which the mean had left its course
      real(wp) :: doubt = 0  !! the rest that this leaves unknown
      logical :: never_falls = .false.  !! the mass did not, up to the last spot
   end type window_sums

contains

   pure subroutine add_stretch(self, shares)
      type(window_sums), intent(inout) :: self
      type(answer), intent(in) :: shares(stretch_shares)
      real(wp), parameter :: window_roundings = 8

      self%count = self%count + 1
      associate (n => self%count)
         self%terms(n:n + 2) = self%terms(n:n + 2) + shares%integral
         self%noise(n:n + 2) = self%noise(n:n + 2) + shares%error + window_roundings*eps*maxval(abs(shares%integral))
         self%swing = max(self%swing/2, magnitude(self%terms(n + 1) + self%terms(n + 2)))
         self%size = max(self%size, magnitude(sum(self%terms(:n))), self%swing)
      end associate
   end subroutine add_stretch

   pure subroutine judge_terms(self)
      type(window_sums), intent(inout) :: self
      real(wp), parameter :: unseen_terms = 4  ! a mean just below the rounding adds as much as so many
      integer :: earlier

      earlier = self%finding
      associate (n => self%count, terms => self%terms(:self%count), noise => self%noise(:self%count))
         self%limit = sum(terms)
         self%floor = sum(noise) + eps*self%size
         self%error = infinity
         self%finding = terms_unclear
         self%shrinks = .false.
         if (n < steady_terms + stretch_shares) return
         if (all(abs(terms(n - 1:)) <= noise(n - 1:))) then
            self%finding = terms_vanished
            self%floor = self%floor + unseen_terms*maxval(abs(terms(n - 1:)))
            self%error = self%floor
         else if (is_steady(terms(n - steady_terms + 1:), noise(n - steady_terms + 1:))) then
            self%finding = terms_steady
            self%shrinks = abs(terms(n)) + noise(n) < abs(terms(n - 1)) - noise(n - 1)
            if (self%shrinks) call extrapolate_terms(self, terms(stretch_shares:), noise(stretch_shares:))
         end if
      end associate
      if (self%finding /= earlier) self%found_since = self%count
   end subroutine judge_terms

   !> Whether the terms follow a power that changes little, and less each time.
   pure logical function is_steady(terms, noise)
      complex(wp), intent(in) :: terms(steady_terms)
      real(wp), intent(in) :: noise(steady_terms)
      real(wp), parameter :: most_drift = 0.02_wp, most_noise = 0.5_wp
      real(wp) :: drifts(2), blur

      is_steady = all(noise < most_noise*abs(terms))
      if (.not. is_steady) return
      associate (powers => log(terms(2:)/terms(:steady_terms - 1))/step)
         drifts = abs(powers(2:) - powers(:2))
      end associate
      blur = 2*sum(noise/abs(terms))/step
      is_steady = drifts(1) <= most_drift + blur .and. drifts(2) <= drifts(1) + blur
   end function is_steady

   !> Takes the order whose last three limits agree best.
   pure subroutine extrapolate_terms(self, terms, noise)
      type(window_sums), intent(inout) :: self
      complex(wp), intent(in) :: terms(:)
      real(wp), intent(in) :: noise(:)
      complex(wp) :: rests(0:2), total
      real(wp) :: memory, floor, summed_floor, steps(2), error
      integer :: order, n, j

      n = size(terms)
      total = self%limit
      summed_floor = self%floor
      memory = 1/(1 - abs(terms(n)/terms(n - 1)))
      do order = 1, min(highest_order, n - size(rests))
         rests = [(rest_after(terms(n - j - order:n - j)), j=0, 2)]
         steps = abs(rests(:1) + terms(n:n - 1:-1) - rests(1:))
         floor = summed_floor + rest_noise(terms(n - order:), noise(n - order:))
         ! Under a logarithm the steps go on for longer than the terms.
         error = floor + 2*memory*max(steps(1), steps(2)/steady_terms) + steps(2)
         if (.not. error < self%error) cycle
         self%error = error
         self%floor = floor
         self%limit = total + rests(0)
      end do
   end subroutine extrapolate_terms

   !> A divided difference in 1/L removes the polynomial from (limit - sum)/term.
   pure complex(wp) function rest_after(terms) result(rest)
      complex(wp), intent(in) :: terms(:)
      complex(wp), dimension(size(terms)) :: above, below
      real(wp) :: places(size(terms))
      integer :: n, j

      n = size(terms)
      places = [(window_ratio**(n - j), j=1, n)]
      below = terms(n)/terms
      above = [(-sum(terms(j + 1:)), j=1, n)]*below
      do j = 1, n - 1
         above(j + 1:) = (above(j + 1:) - above(j:n - 1))/(places(j + 1:) - places(:n - j))
         below(j + 1:) = (below(j + 1:) - below(j:n - 1))/(places(j + 1:) - places(:n - j))
      end do
      rest = above(n)/below(n)
   end function rest_after

   pure real(wp) function rest_noise(terms, noise) result(total)
      complex(wp), intent(in) :: terms(:)
      real(wp), intent(in) :: noise(:)
      complex(wp) :: moved(size(terms))
      integer :: j

      total = 0
      do j = 1, size(terms)
         moved = terms
         moved(j) = terms(j) + noise(j)
         total = total + abs(rest_after(moved) - rest_after(terms))
      end do
   end function rest_noise

   !> Sets the mean on the course of the last terms.
   pure subroutine begin_spots(self, reach)
      type(window_sums), intent(inout) :: self
      real(wp), intent(in) :: reach  !! the distance at which the last window ends
      real(wp), parameter :: middle = 0.75_wp/sqrt(window_ratio)  ! of the last term, in reaches
      real(wp), parameter :: variance = 1/(9*window_sharpness)  ! of the relative distance at which a window falls
      real(wp), parameter :: least_leeway = 0.002_wp, drifts_to_come = 16
      complex(wp) :: powers(2), smoothing

      self%wants_spot = .true.
      self%never_falls = .false.
      self%doubt = 0
      self%mean = course(reach)
      if (self%finding == terms_vanished) return
      associate (terms => self%terms(self%count - 2:self%count), noise => self%noise(self%count - 2:self%count))
         powers = log(terms(2:)/terms(:2))/step
         smoothing = 1 + (powers(2)*step/2)**2/6 + powers(2)*(powers(2) - 1)*variance/2
         self%mean = course(middle*reach, terms(3)/(step*smoothing), powers(2), noise(3)/abs(terms(3)), &
            sum(noise(2:)/abs(terms(2:)))/step, &
            least_leeway*(1 + abs(powers(2))**2) + drifts_to_come*abs(powers(2) - powers(1)))
      end associate
   end subroutine begin_spots

   pure subroutine add_spot(self, distance, mass, error, negligible)
      type(window_sums), intent(inout) :: self
      real(wp), intent(in) :: distance, error, negligible
      complex(wp), intent(in) :: mass  !! the local mean times the distance
      real(wp), parameter :: legible = 0.01_wp  ! a noisier spot gives no power
      real(wp), parameter :: calming = 0.9_wp  ! even under a logarithm each change of the power is this much smaller
      real(wp), parameter :: patience = 40  ! changes of the power that a logarithm may still have in store
      real(wp), parameter :: forgetting = 4
      complex(wp) :: forecast, change
      real(wp) :: span, slack, power_noise

      associate (mean => self%mean)
         span = log(distance/mean%distance)
         forecast = mean%mass*exp(mean%power*span)
         slack = abs(forecast)*(exp((mean%leeway + mean%power_noise)*span) - 1 + mean%noise)
         self%wants_spot = .false.
         if (.not. (abs(mass - forecast) <= slack + error .and. error < infinity)) then
            self%strays_at = distance
            self%never_falls = .false.
            self%doubt = infinity
            if (self%shrinks) self%doubt = (abs(mean%mass) + abs(mass))*(span + 1/abs(mean%power%re))
         else if (self%finding == terms_vanished .or. distance < course_ratio*mean%distance) then
            self%wants_spot = .true.
         else if (error < legible*abs(mass)) then
            change = log(mass/forecast)/span
            power_noise = (mean%noise + error/abs(mass))/span
            ! A power on its way up to 0 gets there within one more change.
            self%never_falls = mean%power%re + change%re + power_noise + merge(change%re, &
               patience*min(change%re + power_noise + mean%power_noise, 0.0_wp), change%re > 0) >= 0
            mean = course(distance, mass, mean%power + change, error/abs(mass), power_noise, &
               max(calming*abs(change), mean%leeway/forgetting))
            self%wants_spot = .not. (self%shrinks .and. abs(mass) < negligible*abs(mean%power%re))
         end if
      end associate
   end subroutine add_spot
end module levin_window_sums
