!> A plan for a compiled caller. It finds the heights and the moments of w itself, and asks only for f and g.
!>
!> The caller's g may change between calls, so it is first compared with its values when the mesh was last refined.
module levin_planner
   use levin_kinds, only: wp, imaginary_unit
   use levin_chebyshev, only: k
   use levin_columns, only: lay_columns
   use levin_integrator, only: integrator, start, copy_nodes, advance, skip_pauses, answer_of
   use levin_opaque, only: opaque
   use levin_oscillator, only: factor, is_real, is_special, is_pole, kind_expi, kind_cos, kind_sin
   use levin_plan, only: plan_call, open_call, give_samples, give_heights, give_moments, close_call, answered, &
      declined, wants_samples, wants_heights, wants_moments
   use levin_plan_history, only: history
   use levin_plan_mesh, only: plan_mesh, state_mesh
   use levin_plan_weights, only: moment_aim
   use levin_problem, only: options, layout, answer, make_layout
   use levin_special, only: evaluate_whole
   use levin_statement, only: statement
   implicit none (type, external)
   private
   public :: begin_planning, feed_planner

   !> What a plan keeps between calls.
   type, public :: plan_memory
      private
      type(plan_mesh), allocatable :: mesh
      type(history) :: past
      real(wp), allocatable :: witness_x(:)
      complex(wp), allocatable :: witness_g(:, :)
   end type plan_memory

   type, extends(opaque), public :: planner
      real(wp), allocatable :: x(:)  !! where f and g are wanted; empty at the end
      type(answer), allocatable :: answers(:, :)  !! component, member; allocated unless the call is declined
      type(plan_call), private :: it
      class(opaque), allocatable, private :: moments  !! an integrator
      type(layout), private :: moment_columns
      logical, private :: checks_witness = .false., renews_witness = .false., complex_f = .false.
   end type planner

contains

   subroutine begin_planning(self, memory, asked)
      type(planner), intent(out) :: self
      type(plan_memory), intent(inout) :: memory  !! new whenever `asked` changes
      type(statement), intent(in) :: asked  !! of one range, and with one amplitude

      ! A call that was abandoned may have left a mesh without its witness.
      if (allocated(memory%witness_x) .neqv. allocated(memory%witness_g)) deallocate (memory%mesh, memory%witness_x)
      self%checks_witness = allocated(memory%witness_x)
      if (self%checks_witness) then
         self%x = memory%witness_x
      else
         call open_plan(self, memory, asked)
      end if
   end subroutine begin_planning

   subroutine open_plan(self, memory, asked)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(inout) :: memory
      type(statement), intent(in) :: asked

      if (.not. allocated(memory%mesh)) then
         allocate (memory%mesh)
         call state_mesh(memory%mesh, asked%settings, asked%a(1), asked%b(1), asked%breaks%points, &
            spread(0.0_wp, 1, size(asked%members, 2)), merge(1, 2, is_real(asked%w, has_g(asked))))
      end if
      call open_call(self%it, memory%mesh, memory%past, 0, 1, .false.)
      call work_on(self, memory, asked)
   end subroutine open_plan

   pure logical function has_g(asked)
      type(statement), intent(in) :: asked
      has_g = any(asked%w%factors%argument > 0)
   end function has_g

   subroutine feed_planner(self, memory, asked, f, g)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(inout) :: memory
      type(statement), intent(in) :: asked
      complex(wp), intent(in) :: f(:, :), g(:, :)  !! row, node

      if (self%checks_witness) then
         self%checks_witness = .false.
         if (.not. all(g == memory%witness_g .or. (g /= g .and. memory%witness_g /= memory%witness_g))) then
            deallocate (memory%mesh, memory%witness_x, memory%witness_g)
         end if
         call open_plan(self, memory, asked)
      else if (self%renews_witness) then
         memory%witness_g = g
         self%x = [real(wp) ::]
      else
         call answer_request(self, memory, asked, f, g)
         call work_on(self, memory, asked)
      end if
   end subroutine feed_planner

   subroutine answer_request(self, memory, asked, f, g)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(in) :: memory
      type(statement), intent(in) :: asked
      complex(wp), intent(in) :: f(:, :), g(:, :)
      real(wp), allocatable :: values(:, :, :), columns(:, :)

      select case (self%it%wants)
      case (wants_samples)
         self%complex_f = self%complex_f .or. any(aimag(f) /= 0)
         allocate (values(merge(2, 1, self%complex_f), size(f, 2), size(f, 1)))
         values(1, :, :) = transpose(real(f, wp))
         if (self%complex_f) values(2, :, :) = transpose(aimag(f))
         call give_samples(self%it, memory%mesh, values, .false.)
      case (wants_heights)
         call give_heights(self%it, heights(asked, self%x, g))
      case default
         call lay_columns(self%moment_columns, polynomials(self%it%x(1), self%it%x(2), self%x), g, columns)
         select type (moments => self%moments)
         type is (integrator)
            call advance(moments, self%moment_columns, columns, 0)
         end select
      end select
   end subroutine answer_request

   !> Until the caller is needed, or the call ends.
   subroutine work_on(self, memory, asked)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(inout) :: memory
      type(statement), intent(in) :: asked
      complex(wp), allocatable :: none(:, :)

      do while (self%it%wants > declined)
         if (self%it%wants == wants_moments) then
            call find_moment_nodes(self, memory, asked)
            if (.not. allocated(self%moments)) cycle
         else
            self%x = self%it%x
         end if
         if (self%it%wants == wants_samples .or. has_g(asked)) return
         allocate (none(0, size(self%x)))
         call answer_request(self, memory, asked, none, none)
         deallocate (none)
      end do
      call conclude(self, memory, has_g(asked))
   end subroutine work_on

   !> Or hands over the moments, if they are complete.
   subroutine find_moment_nodes(self, memory, asked)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(in) :: memory
      type(statement), intent(in) :: asked
      real(wp) :: none(0)
      integer :: degree, member
      logical :: is_new

      is_new = .not. allocated(self%moments)
      if (is_new) allocate (integrator :: self%moments)
      select type (moments => self%moments)
      type is (integrator)
         if (is_new) then
            moments%asked = asked
            moments%asked%settings = options(rtol=moment_aim, max_panels=asked%settings%max_panels, probe=has_g(asked))
            moments%asked%a = self%it%x(1:1)
            moments%asked%b = self%it%x(2:2)
            self%moment_columns = make_layout(k, .false., 0, .false.)
            call start(moments, none)
         end if
         call skip_pauses(moments)
         self%x = spread(0.0_wp, 1, moments%node_count)
         call copy_nodes(moments, self%x)
         if (.not. moments%finished) return
         call give_moments(self%it, memory%mesh, reshape([((answer_of(moments, degree, member, 1), degree=1, k), &
            member=1, size(asked%members, 2))], [k, size(asked%members, 2)]))
      end select
      deallocate (self%moments)
   end subroutine find_moment_nodes

   subroutine conclude(self, memory, has_g)
      type(planner), intent(inout) :: self
      type(plan_memory), intent(inout) :: memory
      logical, intent(in) :: has_g
      integer :: p

      self%x = [real(wp) ::]
      call close_call(self%it, memory%past)
      if (self%it%wants == answered) then
         allocate (self%answers(size(self%it%f%found%errors, 2), size(self%it%f%found%errors, 1)))
         self%answers%integral = transpose(self%it%f%found%integrals)
         self%answers%error = transpose(self%it%f%found%errors)
      end if
      if (.not. allocated(self%it%draft)) return
      call move_alloc(self%it%draft, memory%mesh)
      self%renews_witness = has_g
      if (.not. has_g) return
      self%x = [(memory%mesh%panels(p)%x, p=1, size(memory%mesh%panels))]
      memory%witness_x = self%x
      if (allocated(memory%witness_g)) deallocate (memory%witness_g)
   end subroutine conclude

   !> Chebyshev's, on a panel.
   pure function polynomials(lower, upper, x) result(t)
      real(wp), intent(in) :: lower, upper, x(:)
      complex(wp) :: t(0:k - 1, size(x))
      integer :: degree

      t(0, :) = 1
      t(1, :) = ((x - lower) - (upper - x))/(upper - lower)
      do degree = 2, k - 1
         t(degree, :) = t(degree - 1, :)*(2*t(1, :)) - t(degree - 2, :)
      end do
   end function polynomials

   !> Bounds on |w|, by node and member.
   pure function heights(asked, x, g) result(bounds)
      type(statement), intent(in) :: asked
      real(wp), intent(in) :: x(:)
      complex(wp), intent(in) :: g(:, :)
      real(wp), allocatable :: bounds(:, :), moduli(:, :), term(:)
      integer :: member, j, t

      allocate (bounds(size(x), size(asked%members, 2)), moduli(size(x), size(asked%members, 1)), term(size(x)))
      bounds = 0
      do member = 1, size(bounds, 2)
         do j = 1, size(moduli, 2)
            associate (it => asked%members(j, member, 1))
               if (is_pole(it)) then
                  moduli(:, j) = 1/max(abs(x - it%scale), spacings(x)/2)
               else if (it%argument == 0) then
                  moduli(:, j) = modulus(it, cmplx(it%scale*x, kind=wp))
               else
                  ! Small at the nodes, a factor of the caller's g may still have a narrow peak between them.
                  moduli(:, j) = modulus(it, it%scale*g(it%argument, :))
                  where (moduli(:, j) < 1) moduli(:, j) = 1
               end if
            end associate
         end do
         do t = 1, size(asked%w%coefficients)
            term = abs(asked%w%coefficients(t))
            do j = 1, size(moduli, 2)
               if (asked%w%powers(j, t) > 0) term = term*moduli(:, j)**asked%w%powers(j, t)
            end do
            bounds(:, member) = bounds(:, member) + term
         end do
      end do
   end function heights

   !> To the nearer neighbour: a principal value weighs f no more for a node's happening to lie near the pole.
   pure function spacings(x)
      real(wp), intent(in) :: x(:)
      real(wp) :: spacings(size(x))

      spacings = 0
      if (size(x) > 1) spacings = min(abs(x - eoshift(x, 1, x(size(x) - 1))), abs(x - eoshift(x, -1, x(2))))
   end function spacings

   pure function modulus(it, z)
      type(factor), intent(in) :: it  !! no pole
      complex(wp), intent(in) :: z(:)
      real(wp) :: modulus(size(z)), errors(size(z))
      complex(wp) :: values(size(z))

      if (is_special(it)) call evaluate_whole(it%special, size(z), real(z, wp), values, errors)
      if (it%kind == kind_expi) values = exp(imaginary_unit*z)
      if (it%kind == kind_cos) values = cos(z)
      if (it%kind == kind_sin) values = sin(z)
      modulus = abs(values)
   end function modulus
end module levin_planner
