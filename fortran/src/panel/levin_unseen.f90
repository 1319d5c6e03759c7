!> What the nodes may miss of the factors that are kept whole on a panel.
module levin_unseen
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_factors, only: factor_on_panel
   use levin_floats, only: is_finite, magnitude, rough_size
   use levin_oscillator, only: oscillator
   use levin_problem, only: layout
   use levin_profile, only: profile, crossed_peak, crossing_ratio
   use levin_extent, only: extent
   use levin_sources, only: f_columns, column_count, column_at
   implicit none (type, external)
   private
   public :: add_unseen, add_unseen_amplitude

   type, public :: unseen_mass
      real(wp) :: mass = 0  !! a bound on its integral
      logical :: hides = .false.  !! some of it lies between the nodes, rather than at probes
      integer :: steep_at = 0  !! a node beside which it lies, or 0
      !> The same for the terms' own amplitudes, with the column that gives the most of it.
      real(wp) :: in_amplitudes = 0, largest = 0
      integer :: column = 0
      logical :: defined = .true.  !! those amplitudes are finite
   end type unseen_mass

contains

   !> A whole factor shows the nodes only its values there; a feature of its g that only probes found counts here.
   pure subroutine add_unseen(self, factors, w, t, peak, where, columns, sample)
      type(unseen_mass), intent(inout) :: self
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t  !! the term
      real(wp), intent(in) :: peak  !! of its own amplitude, or 1
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      real(wp) :: height, change
      integer :: j, column
      logical :: hides, crosses, may_wake

      height = peak*height_of(factors, w, t)
      change = 0
      hides = .false.
      do j = 1, size(w%factors)
         if (w%powers(j, t) == 0) cycle
         associate (it => factors(j), given => w%factors(j))
            if (.not. it%whole) cycle
            crosses = it%special .and. sum(w%powers(:, t)) > w%powers(j, t)
            if (crosses) crosses = falls_where_others_rise(factors, w%powers(:, t), j)
            if (crosses) self%steep_at = maxloc(rough_size(it%values), 1)
            hides = hides .or. it%hides .or. crosses
            if (given%argument == 0) cycle
            do column = columns%f_columns + given%argument, columns%last_argument, columns%arguments
               change = change + w%powers(j, t)*abs(given%scale)*sample(column)%mismatch
               ! Where the factor is all but 0, a bump in g could still wake it.
               may_wake = it%special .and. sample(column)%surprised
               if (may_wake) may_wake = is_finite(given%special%bound)
               if (may_wake) self%mass = self%mass &
                  + peak*given%special%bound*abs(given%scale)*sample(column)%mismatch
            end do
         end associate
      end do
      if (hides) change = change + (where%upper - where%lower)
      self%hides = self%hides .or. hides
      if (change > 0) self%mass = self%mass + height*change
   end subroutine add_unseen

   !> A bound on a term, without its amplitude.
   pure real(wp) function height_of(factors, w, t) result(height)
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t
      integer :: j

      height = magnitude(w%coefficients(t))
      do j = 1, size(factors)
         if (w%powers(j, t) == 0) cycle
         if (factors(j)%special .or. factors(j)%whole) height = height*factors(j)%peak**w%powers(j, t)
      end do
   end function height_of

   !> A term's own amplitude shows the waves only its values too. Its tail counts, since other factors could mask it.
   pure subroutine add_unseen_amplitude(self, factors, w, t, own, component, where, sample)
      type(unseen_mass), intent(inout) :: self
      type(factor_on_panel), intent(in) :: factors(:)
      type(oscillator), intent(in) :: w
      integer, intent(in) :: t, component
      type(f_columns), intent(in) :: own
      type(extent), intent(in) :: where
      type(profile), intent(in) :: sample(:)
      real(wp) :: error
      integer :: place

      do place = component, column_count(own), own%components
         associate (it => sample(column_at(own, place)))
            self%defined = self%defined .and. it%finite
            error = it%tail*(where%upper - where%lower) + it%mismatch
         end associate
         if (error == 0) cycle
         error = error*height_of(factors, w, t)
         self%in_amplitudes = self%in_amplitudes + error
         if (error > self%largest .or. self%column == 0) self%column = column_at(own, place)
         self%largest = max(self%largest, error)
      end do
   end subroutine add_unseen_amplitude

   !> Whether the product of one whole factor with the others may peak between the nodes.
   pure logical function falls_where_others_rise(factors, powers, which) result(does)
      type(factor_on_panel), intent(in) :: factors(:)
      integer, intent(in) :: powers(:), which
      real(wp) :: own(k), others(k)
      integer :: j

      own = rough_size(factors(which)%base + factors(which)%values)
      others = 1
      do j = 1, size(factors)
         if (j /= which .and. powers(j) > 0 .and. factors(j)%whole) then
            others = others*rough_size(factors(j)%base + factors(j)%values)
         end if
      end do
      does = crossed_peak(own, others) > crossing_ratio*maxval(own*others)
   end function falls_where_others_rise
end module levin_unseen
