!> The reverse-communication face of the kernel, which every language's driver loops over.
!>
!>     job%run%settings = ...; job%run%w = ...
!>     call start(job, a, b, points, seams)
!>     do while (job%node_count > 0)
!>        call copy_nodes(job, x)
!>        call prepare_values(job, columns)
!>        ! fill job%values(:job%node_count, :)
!>        call advance(job)
!>     end do
!>     ! read answer_of(job, component, member)
module levin_integrator
   use levin_kinds, only: wp, infinity, not_a_number
   use levin_adaptive, only: adaptive_run, start_adaptive, advance_adaptive
   use levin_floats, only: is_finite, magnitude, sort
   use levin_oscillator, only: is_special
   use levin_paper, only: paper_integrator, start_paper, advance_paper
   use levin_problem, only: layout, answer, method_auto, method_paper_svd, default_aim
   use levin_status, only: levin_success, levin_invalid_input, levin_diverges_at_a, levin_diverges_at_b
   implicit none (type, external)
   private
   public :: start, copy_nodes, prepare_values, advance, answer_of, panel_count, copy_panels

   type, public :: integrator
      type(adaptive_run) :: run  !! the caller sets its settings, its oscillator w and, for a family, its members
      integer :: node_count = 0  !! nodes requested; 0 once finished
      type(layout) :: columns
      real(wp), allocatable :: values(:, :)
      type(paper_integrator), allocatable, private :: paper
      logical, private :: reversed = .false.
      logical, private :: trivial = .false.  !! the answer needed no sample
      integer, private :: trivial_status = levin_success
   end type integrator

contains

   subroutine start(self, a, b, points, seams)
      type(integrator), intent(inout) :: self
      real(wp), intent(in) :: a, b  !! in either order; infinities are allowed
      real(wp), intent(in) :: points(:)  !! where the integrand may be singular, in any order
      real(wp), intent(in) :: seams(:)  !! where it may jump, ascending
      real(wp), allocatable :: edges(:)

      associate (settings => self%run%settings, lower => min(a, b), upper => max(a, b))
         self%reversed = a > b
         if (.not. is_valid(self, a, b, points)) self%trivial_status = levin_invalid_input
         self%trivial = a == b .or. self%trivial_status /= levin_success
         if (self%trivial) return
         if (settings%method == method_auto) then
            call start_adaptive(self%run, lower, upper, points, seams)
            self%node_count = self%run%node_count
            return
         end if

         allocate (edges, source=[lower, upper, pack(points, points > lower .and. points < upper), &
                                  pack(seams, seams > lower .and. seams < upper)])
         call sort(edges)
         allocate (self%paper)
         ! The published algorithm knows no rounding floor, so its default is the paper's absolute tolerance.
         call start_paper(self%paper, edges, self%run%w%factors(1)%kind, &
            merge(default_aim, settings%atol, settings%atol == 0 .and. settings%rtol == 0), settings%rtol, &
            settings%max_panels, settings%method == method_paper_svd)
         self%node_count = self%paper%node_count
      end associate
   end subroutine start

   pure logical function is_valid(self, a, b, points)
      type(integrator), intent(in) :: self
      real(wp), intent(in) :: a, b, points(:)

      associate (settings => self%run%settings, w => self%run%w)
         is_valid = a <= infinity .and. b <= infinity .and. all(points <= infinity) .and. settings%atol >= 0 &
            .and. settings%rtol >= 0 .and. settings%max_panels >= 1 .and. all(is_finite(w%factors%scale)) &
            .and. settings%method >= method_auto .and. settings%method <= method_paper_svd
         if (settings%method == method_auto .or. .not. is_valid) return
         is_valid = size(w%factors) == 1 .and. size(w%coefficients) == 1 .and. .not. allocated(self%run%members) &
            .and. is_finite(a) .and. is_finite(b)
         if (is_valid) is_valid = w%powers(1, 1) == 1 .and. .not. is_special(w%factors(1))
      end associate
   end function is_valid

   pure subroutine copy_nodes(self, x)
      type(integrator), intent(in) :: self
      real(wp), intent(out) :: x(self%node_count)

      if (allocated(self%paper)) then
         x = self%paper%x(:self%node_count)
      else if (self%node_count > 0) then
         x = self%run%x(:self%node_count)
      end if
   end subroutine copy_nodes

   !> Makes room in self%values. The columns must be the same in every round.
   pure subroutine prepare_values(self, columns)
      type(integrator), intent(inout) :: self
      type(layout), intent(in) :: columns

      self%columns = columns
      if (allocated(self%values)) then
         if (size(self%values, 1) >= self%node_count .and. size(self%values, 2) == columns%columns) return
         deallocate (self%values)
      end if
      allocate (self%values(self%node_count, columns%columns))
   end subroutine prepare_values

   subroutine advance(self)
      type(integrator), intent(inout) :: self

      if (self%node_count == 0) return
      if (allocated(self%paper)) then
         call advance_published(self)
      else
         call advance_adaptive(self%run, self%columns, self%values)
         self%node_count = self%run%node_count
      end if
   end subroutine advance

   subroutine advance_published(self)
      type(integrator), intent(inout) :: self
      real(wp) :: g(self%node_count), f_imag(self%node_count)

      associate (only => self%run%w%factors(1), values => self%values(:self%node_count, :))
         if (only%argument == 0) then
            g = only%scale*self%paper%x(:self%node_count)
         else
            g = only%scale*values(:, self%columns%f_columns + 1)
         end if
         f_imag = 0
         if (self%columns%complex_f) f_imag = values(:, 2)
         call advance_paper(self%paper, values(:, 1), f_imag, g)
      end associate
      self%node_count = self%paper%node_count
   end subroutine advance_published

   pure type(answer) function answer_of(self, component, member) result(final)
      type(integrator), intent(in) :: self
      integer, intent(in) :: component, member

      if (self%trivial) then
         final = answer(status=self%trivial_status)
         if (final%status /= levin_success) final%error = infinity
         return
      else if (allocated(self%paper)) then
         associate (it => self%paper, multiple => self%run%w%coefficients(1))
            final = answer(multiple*it%integral, magnitude(multiple)*it%error, it%status, it%trouble_at)
         end associate
      else
         final = self%run%answers(component, member)
      end if
      if (.not. self%reversed) return
      final%integral = -final%integral
      if (final%status == levin_diverges_at_a .or. final%status == levin_diverges_at_b) then
         final%status = levin_diverges_at_a + levin_diverges_at_b - final%status
      end if
   end function answer_of

   pure integer function panel_count(self)
      type(integrator), intent(in) :: self

      panel_count = self%run%net%count
      if (allocated(self%paper)) panel_count = self%paper%panel_count
   end function panel_count

   !> The final subdivision (of a family's last member), ascending.
   pure subroutine copy_panels(self, table)
      type(integrator), intent(in) :: self
      !> For each panel: its edges, and its error summed over the components (NaN next to an open end).
      real(wp), intent(out) :: table(3, panel_count(self))
      integer :: place

      if (allocated(self%paper)) then
         table(1, :) = self%paper%edges(:size(table, 2))
         table(2, :) = self%paper%edges(2:)
         table(3, :) = self%paper%panel_errors
         return
      end if
      do place = 1, size(table, 2)
         associate (it => self%run%net%panels(self%run%net%order(place)), &
                    estimates => self%run%net%estimates(:, self%run%net%order(place)))
            table(:, place) = [it%where%lower, it%where%upper, not_a_number]
            if (it%void) cycle
            table(3, place) = sum(estimates%error + estimates%floor)
            if (.not. it%facts%finite) table(3, place) = infinity
         end associate
      end do
   end subroutine copy_panels
end module levin_integrator
