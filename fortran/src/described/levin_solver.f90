!> Solves a described integral, by whichever state machine suits it.
!>
!>     call begin_solving(self)
!>     do while (size(self%x) > 0)
!>        fill self%f and self%g with what is wanted at self%x and self%y
!>        call feed_solver(self, overflowed)
!>     end do
!>     ! read solved(self, n)
!>
!> The caller holds the floating-point environment, and does not move the solver in between.
module levin_solver
   use levin_kinds, only: wp, long, not_a_number
   use levin_columns, only: lay_columns
   use levin_described_weight, only: state_weight
   use levin_description, only: description, check_description, is_double, range_count, result_count, f_rows
   use levin_integrator, only: integrator, start, copy_nodes, advance, skip_pauses, answer_of
   use levin_opaque, only: opaque
   use levin_ordering, only: sort_distinct
   use levin_oscillator, only: is_trigonometric
   use levin_plane, only: plane_integrator, plane_limits, plane_answer, start_plane, give_limits, advance_plane, &
      plane_answer_of
   use levin_planner, only: planner, plan_memory, begin_planning, feed_planner
   use levin_pole_report, only: pole_simple
   use levin_problem, only: layout, answer, make_layout, failure
   use levin_resources, only: has_room
   use levin_run, only: bytes_per_answer
   use levin_special, only: kind_equation
   use levin_specials, only: specials, begin_specials, feed_specials
   use levin_statement, only: statement, set_points
   use levin_status, only: levin_success, levin_invalid_input, levin_out_of_memory
   implicit none (type, external)
   private
   public :: begin_solving, feed_solver, stop_solving, forget_solution, solved, simple_poles

   !> Public numbers. A positive one is that of an equation's q. All but the integrand go in the first row of f.
   integer, parameter :: want_integrand = 0, want_y_from = -1, want_y_to = -2
   !> For a value of f or g, and the columns made from it.
   integer(long), parameter :: bytes_per_value = 48

   !> What outlives one solution.
   type :: knowledge
      type(specials) :: special
      type(plan_memory) :: plan
   end type knowledge

   type, public :: solver
      type(description) :: told  !! call forget_solution after a change
      integer :: status = levin_invalid_input  !! of the call as a whole; each integral has its own
      character(:), allocatable :: cause  !! of that status
      logical :: is_sound = .false.  !! the description has passed its check, and its results fit in memory
      integer :: want = want_integrand
      real(wp), allocatable :: x(:), y(:)
      complex(wp), allocatable :: f(:, :), g(:, :)  !! row, node
      integer(long) :: evaluations = 0
      class(opaque), allocatable, private :: machine  !! an integrator, a plane_integrator or a planner
      type(statement), allocatable, private :: asked
      type(knowledge), allocatable, private :: known
      type(layout), private :: columns
      real(wp), allocatable, private :: y_from(:)
   end type solver

contains

   subroutine forget_solution(self)
      type(solver), intent(inout) :: self

      call stop_solving(self, levin_invalid_input, "the integral has not been solved since it was last changed")
      self%is_sound = .false.
      if (allocated(self%known)) deallocate (self%known)
   end subroutine forget_solution

   subroutine stop_solving(self, status, cause)
      type(solver), intent(inout) :: self
      integer, intent(in) :: status
      character(*), intent(in) :: cause

      self%status = status
      self%cause = cause
      self%x = [real(wp) ::]
      if (allocated(self%machine)) deallocate (self%machine)
      if (allocated(self%asked)) deallocate (self%asked)
   end subroutine stop_solving

   !> For a status that the kernel gave.
   subroutine stop_with(self, status)
      type(solver), intent(inout) :: self
      integer, value :: status

      if (status == levin_out_of_memory) then
         call stop_solving(self, status, "there is not enough memory")
      else if (allocated(self%asked)) then
         call stop_solving(self, status, "the kernel does not take this combination of factors and settings")
      else
         call stop_solving(self, status, "a factor could not be built: q is not finite, noisy or too intricate")
      end if
   end subroutine stop_with

   subroutine begin_solving(self)
      type(solver), intent(inout), target :: self
      character(:), allocatable :: fault

      call stop_solving(self, levin_success, "")
      self%evaluations = 0
      call check_description(self%told, fault)
      self%is_sound = .false.
      if (allocated(fault)) then
         call stop_solving(self, levin_invalid_input, fault)
      else if (.not. has_room(result_count(self%told), bytes_per_answer*(1 + size(self%told%w%factors)))) then
         call stop_with(self, levin_out_of_memory)
      else
         self%is_sound = .true.
         if (.not. allocated(self%known)) allocate (self%known)
         call begin_specials(self%known%special, self%told%w)
         call follow_specials(self)
      end if
   end subroutine begin_solving

   subroutine follow_specials(self)
      type(solver), intent(inout), target :: self

      associate (special => self%known%special)
         if (special%status /= levin_success) then
            call stop_with(self, special%status)
         else if (special%wanted_q > 0) then
            call ask(self, special%wanted_q, special%q%nodes)
         else
            call state(self)
            call begin_integrating(self)
         end if
      end associate
   end subroutine follow_specials

   subroutine state(self)
      type(solver), intent(inout), target :: self
      integer :: n

      allocate (self%asked)
      associate (told => self%told, asked => self%asked)
         asked%settings = told%settings
         allocate (asked%a, source=[(told%a(min(n, size(told%a))), n=1, range_count(told))])
         allocate (asked%b, source=[(told%b(min(n, size(told%b))), n=1, range_count(told))])
         allocate (asked%members(size(told%w%factors), told%w%members, 1))
         call state_weight(told%w, self%known%special%functions, asked%w, asked%members(:, :, 1))
         asked%w%factors = asked%members(:, 1, 1)
         call set_points(asked%breaks, told%points)
         self%columns = make_layout(told%components, .false., told%w%arguments, .false., told%w%amplitudes)
      end associate
   end subroutine state

   subroutine begin_integrating(self)
      type(solver), intent(inout), target :: self
      logical :: suits_plan

      associate (told => self%told, factors => self%asked%w%factors)
         suits_plan = range_count(told) == 1 .and. told%w%amplitudes == 1 .and. .not. told%settings%principal &
            .and. all(factors%kind /= kind_equation)
      end associate
      if (is_double(self%told)) then
         allocate (plane_integrator :: self%machine)
      else if (self%told%keeps_plan .and. suits_plan) then
         allocate (planner :: self%machine)
      else
         allocate (integrator :: self%machine)
      end if
      call start_machine(self)
      call follow_machine(self)
   end subroutine begin_integrating

   subroutine start_machine(self)
      type(solver), intent(inout), target :: self

      select type (it => self%machine)
      type is (integrator)
         it%asked = self%asked
         call start(it, self%told%points)
      type is (planner)
         call begin_planning(it, self%known%plan, self%asked)
      type is (plane_integrator)
         associate (told => self%told, settings => it%asked%settings)
            settings%atol = told%settings%atol
            settings%rtol = told%settings%rtol
            if (told%has_budget) settings%max_panels = told%settings%max_panels
            it%asked%limits = plane_limits([told%a, told%b], curved=told%curved)
            if (.not. told%curved) it%asked%limits%y = [told%c, told%d]
         end associate
         it%asked%w = self%asked%w
         it%asked%members = self%asked%members(:, :, 1)
         call start_plane(it)
      end select
   end subroutine start_machine

   !> To its next request. A compiled caller has no use for the kernel's pauses.
   recursive subroutine follow_machine(self)
      type(solver), intent(inout), target :: self
      real(wp), allocatable :: x(:), y(:)
      real(wp) :: none(0)
      integer :: status, want

      status = levin_success
      want = want_integrand
      select type (it => self%machine)
      type is (integrator)
         call skip_pauses(it)
         status = it%status
         allocate (x(it%node_count))
         call copy_nodes(it, x)
      type is (planner)
         if (size(it%x) > 0 .or. allocated(it%answers)) x = it%x
      type is (plane_integrator)
         do while (it%node_count == 0 .and. .not. it%finished)
            call advance_plane(it, self%columns, none, 0)
         end do
         status = it%status
         x = none
         if (.not. it%finished) x = it%x(:it%node_count)
         if (.not. (it%finished .or. it%wants_limits)) y = it%y(:it%node_count)
         if (it%wants_limits) want = want_y_from
      end select

      if (status /= levin_success) then
         call stop_with(self, status)
      else if (allocated(x)) then
         call ask(self, want, x, y)
      else
         call leave_plan(self)
      end if
   end subroutine follow_machine

   !> A call that the plan declines takes the ordinary path.
   recursive subroutine leave_plan(self)
      type(solver), intent(inout), target :: self

      deallocate (self%machine)
      allocate (integrator :: self%machine)
      call start_machine(self)
      call follow_machine(self)
   end subroutine leave_plan

   !> A value that the caller forgets to set stays NaN.
   pure complex(wp) function not_set()
      not_set%re = not_a_number
      not_set%im = 0
   end function not_set

   subroutine ask(self, want, x, y)
      type(solver), intent(inout) :: self
      integer, intent(in) :: want
      real(wp), intent(in) :: x(:)
      real(wp), intent(in), optional :: y(:)

      self%want = want
      self%x = x
      if (.not. has_room(size(x), bytes_per_value*(f_rows(self%told) + self%told%w%arguments + 1_long))) then
         call stop_with(self, levin_out_of_memory)
      end if
      if (allocated(self%y)) deallocate (self%y, self%f, self%g)
      allocate (self%y(size(self%x)), source=0.0_wp)
      if (present(y)) self%y = y(:size(self%x))
      allocate (self%f(f_rows(self%told), size(self%x)), source=not_set())
      allocate (self%g(self%told%w%arguments, size(self%x)), source=not_set())
   end subroutine ask

   subroutine feed_solver(self, overflowed)
      type(solver), intent(inout), target :: self
      logical, intent(in) :: overflowed  !! while the values were computed

      if (has_misplaced_imaginary_part(self)) then
         call stop_solving(self, levin_invalid_input, "q, a limit and the g of a special function must be real")
      else if (self%want == want_y_from) then
         self%y_from = real(self%f(1, :), wp)
         self%want = want_y_to
         self%f = not_set()
      else if (self%want <= want_integrand) then
         call feed_machine(self, merge(1, 0, overflowed))
         call follow_machine(self)
      else
         call feed_specials(self%known%special, self%told%w, real(self%f(1, :), wp))
         call follow_specials(self)
      end if
   end subroutine feed_solver

   pure logical function has_misplaced_imaginary_part(self) result(has)
      type(solver), intent(in) :: self
      integer :: j

      has = self%want /= want_integrand .and. any(abs(aimag(self%f(1, :))) > 0)
      if (self%want /= want_integrand) return
      do j = 1, size(self%asked%w%factors)
         associate (it => self%asked%w%factors(j))
            if (it%argument == 0 .or. is_trigonometric(it)) cycle
            has = has .or. any(abs(aimag(self%g(it%argument, :))) > 0)
         end associate
      end do
   end function has_misplaced_imaginary_part

   subroutine feed_machine(self, overflows)
      type(solver), intent(inout), target :: self
      integer, intent(in) :: overflows
      real(wp), allocatable :: values(:, :)

      if (self%want == want_integrand) self%evaluations = self%evaluations + size(self%x)
      select type (it => self%machine)
      type is (integrator)
         call lay_columns(self%columns, self%f, self%g, values)
         call advance(it, self%columns, values, overflows)
      type is (planner)
         call feed_planner(it, self%known%plan, self%asked, self%f, self%g)
      type is (plane_integrator)
         if (self%want == want_y_to) then
            call give_limits(it, self%y_from, real(self%f(1, :), wp))
         else
            call lay_columns(self%columns, self%f, self%g, values)
            call advance_plane(it, self%columns, values, overflows)
         end if
      end select
   end subroutine feed_machine

   !> The components vary fastest, then the members, then the ranges.
   pure type(answer) function solved(self, n) result(found)
      type(solver), intent(in) :: self  !! finished
      integer, intent(in) :: n
      type(plane_answer) :: double
      integer :: component, member, job

      found = failure(self%status)
      if (self%status /= levin_success) return
      component = modulo(n - 1, self%told%components) + 1
      member = modulo((n - 1)/self%told%components, self%told%w%members) + 1
      job = (n - 1)/self%told%components/self%told%w%members + 1
      select type (it => self%machine)
      type is (integrator)
         found = answer_of(it, component, member, job)
      type is (planner)
         found = it%answers(component, member)
      type is (plane_integrator)
         double = plane_answer_of(it, component, member)
         found = double%it
      end select
   end function solved

   !> Of f, ascending.
   pure function simple_poles(self) result(x)
      type(solver), intent(in) :: self
      real(wp), allocatable :: x(:)

      allocate (x(0))
      if (.not. allocated(self%machine)) return
      select type (it => self%machine)
      type is (integrator)
         if (it%report%count == 0) return
         x = pack(it%report%poles(:it%report%count)%x, it%report%poles(:it%report%count)%kind == pole_simple)
      end select
      call sort_distinct(x)
   end function simple_poles
end module levin_solver
