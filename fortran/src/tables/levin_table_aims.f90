!> Shares the tolerance between merging a table's rows and integrating the panels, and judges what came of it.
module levin_table_aims
   use levin_kinds, only: wp, eps
   use levin_envelope, only: envelope, outline_member
   use levin_floats, only: is_finite, magnitude
   use levin_merging, only: merged_table, sentinel, add_merging_errors, guess_sizes
   use levin_oscillator, only: factor, oscillator
   use levin_problem, only: options, answer, default_aim
   use levin_rows, only: rows, highest_slow_frequency, widths_of
   use levin_status, only: levin_success, levin_roundoff
   use levin_verdict, only: tally, tolerance, set_target, verdict_on, is_out_of_reach
   implicit none (type, external)
   private
   public :: aims_of_panels, sentinels_for, judge_merged, judge_transformed, blame_rounding

   !> Of the tolerance: for the panels, and for merging.
   real(wp), parameter :: panel_share = 0.25_wp, merging_share = 0.5_wp
   !> Where it costs little, the first pass allows for an integral that is this share of the guess.
   real(wp), parameter :: cancellation_margin = 1.0e-3_wp
   !> So many members stand for all, while the rows are merged.
   integer, parameter :: most_sentinels = 8

contains

   pure type(options) function aims_of_panels(settings) result(aims)
      type(options), intent(in) :: settings

      aims = settings
      aims%is_piece = .true.
      if (aims%atol == 0 .and. aims%rtol == 0) aims%rtol = default_aim
      aims%atol = panel_share*aims%atol
      aims%rtol = panel_share*aims%rtol
   end function aims_of_panels

   !> One for each run of the chosen members: its outer member, with the least error that any in the run allows.
   pure function sentinels_for(table, w, members, chosen, settings, answers, are_known) result(sentinels)
      type(rows), intent(in) :: table
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)
      integer, intent(in) :: chosen(:)
      type(options), intent(in) :: settings
      type(answer), intent(in) :: answers(:, :)  !! component, member
      logical, intent(in) :: are_known  !! the answers, roughly
      type(sentinel) :: sentinels(min(size(chosen), most_sentinels))
      real(wp) :: sizes(size(answers, 1))
      integer :: n, c

      do n = 1, size(sentinels)
         associate (it => sentinels(n), &
                    own => chosen(1 + (n - 1)*size(chosen)/size(sentinels):n*size(chosen)/size(sentinels)))
            call outline_member(it%w, w, members(:, own(merge(1, size(own), 2*n <= size(sentinels)))))
            sizes = guess_sizes(table, it%w, size(sizes))
            it%wanted = eps*sizes
            if (are_known) sizes = [(minval(magnitude(answers(c, own)%integral)), c=1, size(sizes))]
            it%bearable = [(merging_share*tolerance(settings, sizes(c)), c=1, size(sizes))]
            if (.not. are_known) sizes = cancellation_margin*sizes
            it%wanted = max(it%wanted, [(merging_share*tolerance(settings, sizes(c)), c=1, size(sizes))])
            it%bearable = max(it%bearable, it%wanted)
         end associate
      end do
   end function sentinels_for

   !> Adds the errors of merging to those of the panels.
   pure subroutine judge_merged(mesh, table, w, members, chosen, settings, answers, is_open)
      type(merged_table), intent(in) :: mesh
      type(rows), intent(in) :: table
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)  !! the chosen ones
      integer, intent(in) :: chosen(:)
      type(options), intent(in) :: settings
      type(answer), intent(inout) :: answers(:, :)  !! component, member
      logical, intent(inout) :: is_open(:)
      type(envelope) :: outline
      real(wp), dimension(size(answers, 1)) :: reducible, rounding
      integer :: n

      call outline_member(outline, w, members(:, 1))
      do n = 1, size(chosen)
         call outline_member(outline, w, members(:, n), before=members(:, max(n - 1, 1)))
         associate (found => answers(:, chosen(n)))
            if (any(found%status /= levin_success)) cycle
            reducible = merge(0.0_wp, found%error, found%at_floor)
            rounding = found%error - reducible
            call add_merging_errors(mesh, outline, reducible, rounding)
            found%error = rounding
            call judge(found, reducible, settings, outline%bandwidth <= highest_slow_frequency(table), &
               is_open(chosen(n)))
         end associate
      end do
   end subroutine judge_merged

   pure subroutine judge_transformed(answers, rest, tails, settings, is_open)
      type(answer), intent(inout) :: answers(:)  !! of each component, from the transform
      type(answer), intent(in) :: rest(:)  !! over the rows that it left out
      real(wp), intent(in) :: tails(:)
      type(options), intent(in) :: settings
      logical, intent(out) :: is_open

      is_open = any(rest%status /= levin_success)
      if (is_open) return
      answers%integral = answers%integral + rest%integral
      answers%error = answers%error + merge(rest%error, 0.0_wp, rest%at_floor)
      call judge(answers, tails + merge(0.0_wp, rest%error, rest%at_floor), settings, .true., is_open)
   end subroutine judge_transformed

   !> A member stays open if a later pass could give a better verdict.
   pure subroutine judge(answers, reducible, settings, is_slow, is_open)
      type(answer), intent(inout) :: answers(:)  !! of each component; their errors are only the rounding so far
      real(wp), intent(in) :: reducible(:)
      type(options), intent(in) :: settings
      logical, intent(in) :: is_slow  !! w turns so little on a row that the rows' own rounding floor is hardly lower
      logical, intent(out) :: is_open
      type(tally) :: total
      logical :: is_met, is_at_floor
      integer :: c

      is_open = .false.
      do c = 1, size(answers)
         associate (it => answers(c))
            total%integral = it%integral
            total%floor%total = it%error
            total%reducible%total = reducible(c)
            call set_target(total, settings)
            it = verdict_on(total, settings)
            is_met = it%error <= tolerance(settings, magnitude(it%integral))
            is_at_floor = it%status == levin_success &
               .or. (it%status == levin_roundoff .and. is_out_of_reach(it, settings))
            is_open = is_open .or. .not. (is_finite(it%error) .and. (is_met .or. (is_slow .and. is_at_floor)))
         end associate
      end do
   end subroutine judge

   !> Merging and the transform keep no place for their rounding. It is largest where f has the most mass.
   pure subroutine blame_rounding(table, answers)
      type(rows), intent(in) :: table
      type(answer), intent(inout) :: answers(:, :)  !! component, member
      integer :: c, row

      do c = 1, size(answers, 1)
         if (all(answers(c, :)%status /= levin_roundoff)) cycle
         row = maxloc(widths_of(table)*sum(table%peaks(:, c::size(answers, 1)), 2), 1)
         where (answers(c, :)%status == levin_roundoff)
            answers(c, :)%trouble_at = table%edges(row - 1)/2 + table%edges(row)/2
         end where
      end do
   end subroutine blame_rounding
end module levin_table_aims
