!> Estimates a panel in the form of the integrand that suits it.
!>
!> Multiplied out, (sin x - x cos x)**2/x**6 cancels far worse than as it was typed. So a traced integrand also comes in
!> forms that keep its slower factors inside the amplitudes, down to the caller's own value. Such a form may stand in
!> for the first where the nodes can follow those factors.
module levin_forms
   use levin_kinds, only: wp, eps
   use levin_estimate, only: estimate, panel_facts, value_of
   use levin_expansion, only: expansion, expand
   use levin_extent, only: extent
   use levin_factors, only: span_of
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
   !> A factor that turns by no more across a panel has several nodes to a wave, so it cannot pass for a slower one.
   real(wp), parameter :: visible_radians = 12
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
      real(wp), allocatable :: spans(:)
      integer :: form, j

      call estimate_form(facts, estimates, parts, w, real_w, simd, where, columns, sample)
      if (.not. allocated(w%forms)) return
      if (size(w%forms) == 1 .or. is_perfect(facts, estimates)) return
      spans = [(span_of(w%factors(j), where, columns, sample), j=1, size(w%factors))]
      allocate (others(size(estimates)))
      do form = size(w%forms), 2, -1
         associate (is_split => any(w%powers(:, w%forms(form)%first:w%forms(form)%last) > 0, 2))
            if (.not. all(is_split .or. spans <= visible_radians)) cycle
         end associate
         other_facts = panel_facts(form=form)
         others = estimate()
         call estimate_form(other_facts, others, parts, w, real_w, simd, where, columns, sample)
         if (.not. other_facts%finite) cycle
         if (facts%finite .and. .not. is_better(others, estimates)) cycle
         facts = other_facts
         estimates = others
         if (is_perfect(facts, estimates)) return
      end do
   end subroutine estimate_best_form

   pure logical function is_perfect(facts, estimates)
      type(panel_facts), intent(in) :: facts
      type(estimate), intent(in) :: estimates(:)
      is_perfect = facts%finite .and. all(estimates%error == 0 .and. estimates%floor <= cancelling_share*estimates%mass)
   end function is_perfect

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

   !> A formula that has cancelled to exactly 0 looks perfect, so the two must also agree.
   pure logical function is_better(new, old)
      type(estimate), intent(in) :: new(:), old(:)

      associate (new_doubt => new%error + new%floor, old_doubt => old%error + old%floor)
         is_better = any(clear_gain*new_doubt < old_doubt) .and. all(new_doubt <= clear_gain*old_doubt) &
            .and. all(magnitude(value_of(new) - value_of(old)) <= 2*(new_doubt + old_doubt) + 2*eps*new%mass)
      end associate
   end function is_better
end module levin_forms
