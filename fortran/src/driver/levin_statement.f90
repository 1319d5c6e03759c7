!> All the integrals of one call, as the caller states them, and the limits on their size.
module levin_statement
   use levin_kinds, only: wp, long, infinity
   use levin_floats, only: is_finite
   use levin_ordering, only: sort_distinct
   use levin_oscillator, only: factor, oscillator, is_trigonometric
   use levin_problem, only: options, layout, method_auto, method_paper_svd
   implicit none (type, external)
   private
   public :: is_valid, set_points, has_too_many_points, owner_of

   !> Points times components of f. Each costs some 500 values, so these take a few minutes.
   integer, parameter, public :: most_points = 10000000

   !> Each list ascends.
   type, public :: breaks
      real(wp), allocatable :: points(:)  !! where the integrand may be singular; each gets probes
      real(wp), allocatable :: seams(:)  !! where it may jump
      logical :: may_be_poles = .false.  !! then no range may be cut at one of them
   end type breaks

   !> A job is one range; its members share samples.
   type, public :: statement
      type(options) :: settings
      type(oscillator) :: w  !! its factors are left to `members`
      !> Factor, member, owner. The owners are the jobs; or there is one, if only the limits differ between them.
      type(factor), allocatable :: members(:, :, :)
      real(wp), allocatable :: a(:), b(:)  !! of each job: in either order, and perhaps infinite
      type(breaks) :: breaks
   end type statement

contains

   pure subroutine set_points(self, points)
      type(breaks), intent(inout) :: self
      real(wp), intent(in) :: points(:)  !! in any order, with no NaN

      self%points = points
      call sort_distinct(self%points)
   end subroutine set_points

   pure logical function is_valid(self, points)
      type(statement), intent(in) :: self
      real(wp), intent(in) :: points(:)

      associate (settings => self%settings, w => self%w)
         is_valid = all(self%a <= infinity) .and. all(self%b <= infinity) .and. size(points) <= most_points &
            .and. all(points <= infinity) .and. settings%atol >= 0 .and. settings%rtol >= 0 &
            .and. settings%max_panels >= 1 .and. all(is_finite(self%members%scale)) &
            .and. settings%method >= method_auto .and. settings%method <= method_paper_svd
         if (settings%method == method_auto .or. .not. is_valid) return
         is_valid = size(self%members(:, :, 1)) == 1 .and. size(w%powers) == 1 .and. all(is_finite(self%a)) &
            .and. all(is_finite(self%b))
         if (is_valid) is_valid = w%powers(1, 1) == 1 .and. is_trigonometric(self%members(1, 1, 1)) &
            .and. .not. settings%principal
      end associate
   end function is_valid

   pure logical function has_too_many_points(self, columns)
      type(statement), intent(in) :: self
      type(layout), intent(in) :: columns
      has_too_many_points = size(self%breaks%points, kind=long)*columns%components > most_points
   end function has_too_many_points

   pure integer function owner_of(self, job)
      type(statement), intent(in) :: self
      integer, intent(in) :: job
      owner_of = min(job, size(self%members, 3))
   end function owner_of
end module levin_statement
