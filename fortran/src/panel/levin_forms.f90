!> Estimates a panel in the form of the integrand that suits it.
!>
!> Multiplied out, (sin x - x cos x)**2/x**6 cancels far worse than as it was typed. So a traced integrand also comes in
!> forms that keep its slower factors inside the amplitudes, down to the caller's own value. Such a form may stand in
!> for the first where those factors hardly turn.
module levin_forms
   use levin_kinds, only: wp, eps
   use levin_estimate, only: estimate, panel_facts, value_of
   use levin_expansion, only: expansion, expand
   use levin_extent, only: extent
   use levin_factors, only: span_of, slow_radians
   use levin_floats, only: magnitude
   use levin_oscillator, only: oscillator
   use levin_panel, only: estimate_panel
   use levin_problem, only: layout
   use levin_profile, only: profile
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: estimate_best_form

   !> A floor above this share of the mass shows that terms cancel.
   real(wp), parameter :: cancelling_share = 16*eps
   !> Another form must be this much better, so that neighbouring panels seldom differ in form.
   real(wp), parameter :: clear_gain = 4

contains

   subroutine estimate_best_form(facts, estimates, parts, w, real_w, simd, where, columns, sample)
      type(panel_facts), intent(out) :: facts
      type(estimate), intent(out) :: estimates(:)
      type(expansion), intent(inout) :: parts
      type(oscillator), intent(in) :: w
      logical, intent(in) :: real_w
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      type(panel_facts) :: other_facts
      type(estimate), allocatable :: others(:)
      logical :: is_perfect

      call estimate_form(facts, estimates, parts, w, real_w, simd, where, columns, sample)
      if (.not. allocated(w%forms)) return
      is_perfect = facts%finite .and. all(estimates%error == 0 .and. estimates%floor <= cancelling_share*estimates%mass)
      if (is_perfect) return
      other_facts%form = plainest_form(w, where, columns, sample)
      if (other_facts%form == facts%form) return
      allocate (others(size(estimates)))
      call estimate_form(other_facts, others, parts, w, real_w, simd, where, columns, sample)
      if (.not. other_facts%finite) return
      if (facts%finite .and. .not. is_better(others, estimates)) return
      facts = other_facts
      estimates = others
   end subroutine estimate_best_form

   subroutine estimate_form(facts, estimates, parts, w, real_w, simd, where, columns, sample)
      type(panel_facts), intent(inout) :: facts  !! new, apart from the form
      type(estimate), intent(inout) :: estimates(:)  !! new
      type(expansion), intent(inout) :: parts
      type(oscillator), intent(in) :: w
      logical, intent(in) :: real_w
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      integer :: c

      c = 1
      do while (c <= size(estimates))
         call expand(parts, w, real_w, facts%form, c, simd, where, columns, sample)
         call estimate_panel(facts, estimates(c:c + parts%f%components - 1), parts, simd, where, columns, sample)
         c = c + parts%f%components
      end do
   end subroutine estimate_form

   !> The last form all of whose hidden factors are slow on the panel.
   pure integer function plainest_form(w, where, columns, sample) result(form)
      type(oscillator), intent(in) :: w
      type(extent), intent(in) :: where
      type(layout), intent(in) :: columns
      type(profile), intent(in) :: sample(:)
      logical :: is_slow(size(w%factors))
      integer :: j

      is_slow = [(span_of(w%factors(j), where, columns, sample) <= slow_radians, j=1, size(w%factors))]
      do form = size(w%forms), 2, -1
         associate (it => w%forms(form))
            if (all(is_slow .or. any(w%powers(:, it%first:it%last) > 0, 2))) return
         end associate
      end do
      form = 1
   end function plainest_form

   !> A formula that has cancelled to exactly 0 looks perfect, so the two must also agree.
   pure logical function is_better(new, old)
      type(estimate), intent(in) :: new(:), old(:)

      associate (new_doubt => new%error + new%floor, old_doubt => old%error + old%floor)
         is_better = any(clear_gain*new_doubt < old_doubt) .and. all(new_doubt <= clear_gain*old_doubt) &
            .and. all(magnitude(value_of(new) - value_of(old)) <= 2*(new_doubt + old_doubt) + 2*eps*new%mass)
      end associate
   end function is_better
end module levin_forms
