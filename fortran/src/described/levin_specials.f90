!> Builds the special functions of a described weight. For an equation it asks the caller for values of q.
module levin_specials
   use levin_kinds, only: wp, long
   use levin_described_weight, only: described_weight, first_with_function
   use levin_oscillator, only: kind_pole
   use levin_resources, only: has_room
   use levin_special, only: special_function, sampled_coefficient, build_special, start_sampling, accept_samples, &
      build_equation, kind_equation
   use levin_status, only: levin_success, levin_out_of_memory
   implicit none (type, external)
   private
   public :: begin_specials, feed_specials

   type, public :: specials
      type(special_function), allocatable :: functions(:)  !! by factor
      integer :: status = levin_success
      integer :: wanted_q = 0  !! its number, while q%nodes wait for values
      type(sampled_coefficient) :: q
      integer, private :: current = 0  !! the factor in work
      logical, private :: is_complete = .false.
   end type specials

contains

   !> What is known is kept, except that q may have changed since.
   subroutine begin_specials(self, w)
      type(specials), intent(inout) :: self  !! new whenever w changes
      type(described_weight), intent(in) :: w

      if (.not. allocated(self%functions)) allocate (self%functions(size(w%factors)))
      self%current = 0
      self%status = levin_success
      call build_next(self, w)
   end subroutine begin_specials

   subroutine build_next(self, w)
      type(specials), intent(inout) :: self
      type(described_weight), intent(in) :: w

      self%wanted_q = 0
      do while (self%current < size(w%factors) .and. self%status == levin_success)
         self%current = self%current + 1
         associate (y => w%factors(self%current)%y)
            if (y%kind <= kind_pole .or. first_with_function(w, self%current) /= self%current) cycle
            if (.not. has_room(0, 0_long)) then
               self%status = levin_out_of_memory
            else if (y%kind == kind_equation) then
               call start_sampling(self%q, y%a, y%b, y%x0, self%status)
               if (self%status == levin_success) self%wanted_q = y%q
               return
            else if (.not. self%is_complete) then
               call build_special(self%functions(self%current), y%kind, y%order, y%mu, y%normalized, y%angle, &
                  self%status)
            end if
         end associate
      end do
      self%is_complete = self%is_complete .or. self%status == levin_success
   end subroutine build_next

   subroutine feed_specials(self, w, values)
      type(specials), intent(inout) :: self
      type(described_weight), intent(in) :: w
      real(wp), intent(in) :: values(:)  !! of q

      call accept_samples(self%q, values, self%status)
      if (self%status == levin_success .and. size(self%q%nodes) > 0) return
      associate (y => w%factors(self%current)%y, solution => self%functions(self%current))
         if (self%status == levin_success) call build_equation(solution, self%q, y%x0, y%y0, y%dy0, self%status)
      end associate
      call build_next(self, w)
   end subroutine feed_specials
end module levin_specials
