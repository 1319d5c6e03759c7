!> What w does to a tail far out: how large it is, how it fades, and how its frequencies move.
module levin_tail_weight
   use levin_kinds, only: wp
   use levin_oscillator, only: oscillator, factor, is_special, is_trigonometric, kind_sin
   use levin_special, only: kind_bessel_j, kind_spherical_j, kind_spherical_y
   implicit none (type, external)
   private
   public :: has_known_tail, read_weight, find_drifts

   type, public :: tail_weight
      real(wp) :: bound  !! on |w|, past its turning points
      real(wp) :: fading  !! w falls at least as this power of x
      logical :: keeps_height  !! and so does f w, if f does
   end type tail_weight

contains

   elemental logical function has_known_tail(it)
      type(factor), intent(in) :: it
      has_known_tail = is_trigonometric(it) &
         .or. (it%kind >= kind_bessel_j .and. it%kind <= kind_spherical_y .and. it%argument == 0)
   end function has_known_tail

   pure integer function first_form_terms(w)
      type(oscillator), intent(in) :: w

      first_form_terms = size(w%coefficients)
      if (allocated(w%forms)) first_form_terms = w%forms(1)%last
   end function first_form_terms

   pure type(tail_weight) function read_weight(w, factors) result(self)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: factors(:)
      real(wp) :: fadings(size(factors))
      logical :: vanishes(size(factors))
      integer :: t

      fadings = merge(merge(1.0_wp, 0.5_wp, factors%kind >= kind_spherical_j), 0.0_wp, &
         is_special(factors) .and. factors%scale /= 0)
      vanishes = factors%kind == kind_sin .and. factors%scale == 0
      associate (terms => first_form_terms(w))
         self%bound = sum([(merge(0.0_wp, abs(w%coefficients(t)), any(vanishes .and. w%powers(:, t) > 0)), t=1, terms)])
         self%fading = minval([(sum(fadings*w%powers(:, t)), t=1, terms)])
         self%keeps_height = terms == 1 .and. .not. any(is_special(factors))
      end associate
   end function read_weight

   pure subroutine find_drifts(w, members, places, rates, radians, drifts)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      real(wp), intent(in) :: places(:)  !! values of |x|, ascending
      real(wp), intent(in) :: rates(:, 0:)  !! of x and of each g, there
      real(wp), intent(out) :: radians(size(places))  !! that w turns by at most, at its rate there, over such a length
      logical, intent(out) :: drifts(size(places))  !! its rates move further out, by more than a window there can tell
      real(wp), parameter :: unnoticed = 8  ! radians across a window
      real(wp) :: drift(size(places))
      integer :: j, member, n

      radians = 0
      drift = 0
      do j = 1, size(members, 1)
         associate (own => rates(:, members(j, 1)%argument), &
                    largest => maxval(w%powers(j, :))*maxval(abs(members(j, :)%scale)))
            if (largest == 0) cycle
            radians = radians + largest*places*abs(own)
            drift = drift + largest*places*[(maxval(abs(own(n:) - own(n))), n=1, size(own))]
         end associate
         do member = 1, size(members, 2)
            drift = max(drift, turning_drift(members(j, member), places, unnoticed))
         end do
      end do
      drifts = .not. drift <= unnoticed
   end subroutine find_drifts

   !> A Bessel function with the turning point t has the frequency sqrt(1 - (t/z)**2).
   elemental real(wp) function turning_drift(it, place, unnoticed) result(drift)
      type(factor), intent(in) :: it
      real(wp), intent(in) :: place, unnoticed

      drift = 0
      if (.not. is_special(it) .or. it%scale == 0) return
      if (.not. allocated(it%special%turning_points)) return
      associate (t => maxval([0.0_wp, abs(it%special%turning_points)]))
         if (t > unnoticed) drift = t**2/(2*abs(it%scale)*place)
      end associate
   end function turning_drift
end module levin_tail_weight
