!> One call of a public interface: a complex f and a real g against one weight, at one scale or several.
!>
!> The caller holds the floating-point environment, and fills f and g at x until node_count is 0.
module levin_task
   use levin_kinds, only: wp, long, infinity
   use levin_floats, only: is_finite
   use levin_integrator, only: integrator, start, copy_nodes, prepare_values, advance, answer_of
   use levin_oscillator, only: factor, single_factor, kind_expi, kind_cos, kind_sin
   use levin_problem, only: options, answer, make_layout, method_auto
   use levin_special, only: special_function, build_special, kind_bessel_j, kind_bessel_y
   use levin_status, only: levin_success, levin_invalid_input
   use levin_types, only: levin_result, levin_expi, levin_bessel_j, levin_bessel_y
   implicit none (type, external)
   private
   public :: is_bessel, start_task, advance_task, refuse_task, result_of

   integer, parameter :: kind_of(levin_expi:levin_bessel_y) = &
      [kind_expi, kind_cos, kind_sin, kind_bessel_j, kind_bessel_y]

   !> The integral as the caller states it, unchecked.
   type, public :: request
      real(wp) :: a, b
      integer :: weight = levin_expi
      real(wp) :: order = 0  !! of a Bessel weight
      type(options) :: settings
      logical :: linear = .false.  !! g is x itself, free of rounding, and the caller's values of g are not read
      real(wp), allocatable :: points(:)
      real(wp), allocatable :: scales(:)  !! of g, for a sweep
   end type request

   type, public :: task
      type(request) :: asked  !! set before start_task
      integer :: node_count = 0  !! 0 once finished
      real(wp), allocatable :: x(:), g(:)
      complex(wp), allocatable :: f(:)
      type(integrator), allocatable, private :: job
      type(special_function), allocatable, private :: bessel
      integer, private :: status = levin_invalid_input  !! of the call itself; the job has each integral's
      integer(long), private :: evaluations = 0
      logical, private :: complex_f = .false.
   end type task

contains

   elemental logical function is_bessel(weight)
      integer, intent(in) :: weight
      is_bessel = weight == levin_bessel_j .or. weight == levin_bessel_y
   end function is_bessel

   subroutine start_task(self)
      type(task), intent(inout), target :: self

      associate (asked => self%asked)
         if (asked%weight < lbound(kind_of, 1) .or. asked%weight > ubound(kind_of, 1)) return
         if (allocated(asked%scales)) then
            if (size(asked%scales) == 0 .or. .not. all(is_finite(asked%scales))) return
         end if
         self%status = levin_success
         if (is_bessel(asked%weight)) then
            allocate (self%bessel)
            call build_special(self%bessel, kind_of(asked%weight), asked%order, 0.0_wp, .false., .false., self%status)
            if (self%status /= levin_success) return
         end if
         ! The published method costs the same for a real f, and must not pay for a restart.
         self%complex_f = asked%settings%method /= method_auto
      end associate
      call start_job(self)
   end subroutine start_task

   subroutine start_job(self)
      type(task), intent(inout), target :: self
      real(wp) :: none(0)

      allocate (self%job)
      associate (asked => self%asked, run => self%job%run)
         run%settings = asked%settings
         call single_factor(run%w, factor(kind_of(asked%weight), argument=merge(0, 1, asked%linear)))
         if (allocated(asked%scales)) then
            run%w%factors(1)%scale = asked%scales(1)
            if (size(asked%scales) > 1) then
               allocate (run%members(1, size(asked%scales)), source=run%w%factors(1))
               run%members(1, :)%scale = asked%scales
            end if
         end if
         call attach_bessel(self)
         if (allocated(asked%points)) then
            call start(self%job, as_limit(asked%a), as_limit(asked%b), asked%points, none)
         else
            call start(self%job, as_limit(asked%a), as_limit(asked%b), none, none)
         end if
      end associate
      call fetch_nodes(self)
   end subroutine start_job

   !> Fortran 77 cannot write an infinity, so the largest number stands for one.
   pure real(wp) function as_limit(x)
      real(wp), intent(in) :: x
      as_limit = merge(sign(infinity, x), x, abs(x) == huge(x))
   end function as_limit

   !> Points the job at this task's own Bessel function. A copy of a task starts out pointing at the original's.
   subroutine attach_bessel(self)
      type(task), intent(inout), target :: self
      integer :: member

      if (.not. allocated(self%bessel)) return
      associate (run => self%job%run)
         run%w%factors(1)%special => self%bessel
         if (.not. allocated(run%members)) return
         do member = 1, size(run%members, 2)
            if (associated(run%members(1, member)%special, self%bessel)) exit
            run%members(1, member)%special => self%bessel
         end do
      end associate
   end subroutine attach_bessel

   pure subroutine fetch_nodes(self)
      type(task), intent(inout) :: self

      self%node_count = self%job%node_count
      if (self%node_count == 0) return
      if (allocated(self%x)) then
         if (size(self%x) < self%node_count) deallocate (self%x, self%f, self%g)
      end if
      if (.not. allocated(self%x)) allocate (self%x(self%node_count), self%f(self%node_count), self%g(self%node_count))
      call copy_nodes(self%job, self%x)
   end subroutine fetch_nodes

   !> f counts as real until it shows an imaginary part. The job cannot change its columns, so it then starts again.
   subroutine advance_task(self)
      type(task), intent(inout), target :: self
      logical :: first_round
      integer :: n

      n = self%node_count
      first_round = self%evaluations == 0
      self%evaluations = self%evaluations + n
      if (.not. self%complex_f) then
         self%complex_f = has_imaginary_part(n, self%f)
         if (self%complex_f .and. .not. first_round) then
            deallocate (self%job)
            call start_job(self)
            return
         end if
      end if

      call prepare_values(self%job, make_layout(1, self%complex_f, merge(0, 1, self%asked%linear), .false.))
      associate (values => self%job%values)
         values(:n, 1) = real(self%f(:n), wp)
         if (self%complex_f) values(:n, 2) = aimag(self%f(:n))
         if (.not. self%asked%linear) values(:n, self%job%columns%columns) = self%g(:n)
      end associate
      call attach_bessel(self)
      call advance(self%job)
      call fetch_nodes(self)
   end subroutine advance_task

   !> NaN counts. The bits are joined rather than compared so that the loop vectorises.
   pure logical function has_imaginary_part(n, f)
      integer, intent(in) :: n
      complex(wp), intent(in) :: f(n)
      integer(long) :: bits
      integer :: i

      bits = 0
      do i = 1, n
         bits = ior(bits, transfer(aimag(f(i)), bits))
      end do
      has_imaginary_part = iand(bits, huge(bits)) /= 0
   end function has_imaginary_part

   !> Ends the task as invalid input.
   pure subroutine refuse_task(self)
      type(task), intent(inout) :: self

      self%status = levin_invalid_input
      self%node_count = 0
   end subroutine refuse_task

   !> An unfinished task has no result, and reads as invalid input.
   pure type(levin_result) function result_of(self, member) result(outcome)
      type(task), intent(in) :: self
      integer, intent(in) :: member  !! which scale
      type(answer) :: found

      outcome = levin_result(nfev=int(min(self%evaluations, int(huge(outcome%nfev), long))))
      if (self%status /= levin_success) outcome%status = self%status
      if (self%status /= levin_success .or. self%node_count > 0) return
      found = answer_of(self%job, 1, member)
      outcome = levin_result(found%integral, found%error, found%trouble_at, found%status, outcome%nfev)
   end function result_of
end module levin_task
