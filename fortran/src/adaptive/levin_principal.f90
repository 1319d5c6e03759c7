!> Whether the principal values that a mesh has taken exist, and were asked for.
module levin_principal
   use levin_kinds, only: wp, eps, infinity
   use levin_cauchy_rule, only: is_held
   use levin_chebyshev, only: k
   use levin_estimate, only: estimate
   use levin_extent, only: place_nodes
   use levin_floats, only: magnitude, ulp
   use levin_ladder, only: side, closest_doubles, distance_to
   use levin_mesh, only: mesh
   use levin_oscillator, only: kind_pole
   use levin_patches, only: patch_at, blind_radius
   use levin_pole_report, only: report_pole, pole_simple, pole_multiple, pole_uneven, pole_at_limit
   use levin_pole_site, only: order_of
   use levin_problem, only: answer, failure
   use levin_state, only: state
   use levin_status, only: levin_success, levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside, &
      levin_slow_convergence
   use levin_survey, only: survey
   use levin_verdict, only: is_imprecise
   implicit none (type, external)
   private
   public :: refuse_early, judge_poles

   !> A residue, or a step in one, is real once it is this many times the errors of its panels.
   real(wp), parameter, public :: clear_errors = 8
   !> A jump within this many doubles of a pole is meant to be on it. The mesh brackets a jump about as closely.
   real(wp), parameter, public :: short_doubles = 128
   !> Halfway between the orders of a simple and a double pole.
   real(wp), parameter :: least_multiple_order = 1.5_wp

contains

   !> For a judged mesh, however rough: w makes a multiple pole, or f has a pole where no principal value is wanted.
   pure subroutine refuse_early(self, answers, refused)
      type(state), intent(inout) :: self
      type(answer), intent(inout) :: answers(:)
      logical, intent(out) :: refused
      real(wp) :: first_pole(size(answers))
      integer :: j

      refused = .false.
      do j = 1, size(self%w%factors)
         associate (it => self%w%factors(j))
            if (it%kind /= kind_pole) cycle
            refused = is_inside(self, it%scale) .and. (order_of(self%w, it) > 1 .or. is_pole_of_f(self, it%scale))
            if (.not. refused) cycle
            answers = failure(levin_diverges_inside, it%scale)
            call report_pole(self%report, it%scale, pole_multiple)
            return
         end associate
      end do
      if (self%settings%principal .or. .not. allocated(self%patches)) return
      call find_residues(self, first_pole)
      refused = all(first_pole < infinity)
      if (refused) answers = [(failure(levin_diverges_inside, first_pole(j)), j=1, size(answers))]
   end subroutine refuse_early

   pure logical function is_pole_of_f(self, x)
      type(state), intent(in) :: self
      real(wp), intent(in) :: x
      integer :: n

      n = 0
      if (allocated(self%patches)) n = patch_at(self%patches, x)
      is_pole_of_f = n > 0
      if (is_pole_of_f) is_pole_of_f = abs(x - self%patches(n)%at) <= blind_radius(self%patches(n))
   end function is_pole_of_f

   pure logical function is_inside(self, x)
      type(state), intent(in) :: self
      real(wp), intent(in) :: x
      is_inside = x > self%edges(1) .and. x < self%edges(size(self%edges))
   end function is_inside

   !> Amends the verdicts on a finished mesh.
   pure subroutine judge_poles(self, answers)
      type(state), intent(inout) :: self
      type(answer), intent(inout) :: answers(:)
      real(wp) :: first_pole(size(answers))
      integer :: c, j

      first_pole = infinity
      if (allocated(self%patches)) call find_residues(self, first_pole)
      do c = 1, size(answers)
         if (first_pole(c) < infinity .and. .not. self%settings%principal) then
            answers(c) = failure(levin_diverges_inside, first_pole(c))
            cycle
         end if
         call name_the_cause(self, answers(c))
         do j = 1, size(self%w%factors)
            if (self%w%factors(j)%kind == kind_pole) call judge_pole_of_w(self, self%w%factors(j)%scale, c, answers(c))
         end do
      end do
   end subroutine judge_poles

   !> Reports the poles of f that w does not cancel.
   pure subroutine find_residues(self, first_pole)
      type(state), intent(inout) :: self
      real(wp), intent(out) :: first_pole(:)  !! of each component, or infinity
      logical :: is_real(size(first_pole))
      integer :: n, id

      first_pole = infinity
      do n = 1, size(self%patches)
         id = self%net%order(place_holding(self%net, self%patches(n)%at))
         if (self%net%panels(id)%void) cycle
         associate (it => self%net%estimates(:, id), own => self%patches(n))
            is_real = magnitude(it%residue) > clear_errors*(it%error + it%floor)
            where (is_real) first_pole = min(first_pole, own%at)
            if (own%has_residue .or. .not. (any(is_real) .and. self%settings%principal)) cycle
            own%has_residue = .true.
            call report_pole(self%report, own%at, pole_simple)
         end associate
      end do
   end subroutine find_residues

   !> The last panel that begins at or before x, or else the first.
   pure integer function place_holding(net, x) result(place)
      type(mesh), intent(in) :: net
      real(wp), intent(in) :: x
      integer :: high, halfway

      place = 1
      high = net%count
      do while (place < high)
         halfway = (place + high + 1)/2
         if (net%panels(net%order(halfway))%where%lower <= x) then
            place = halfway
         else
            high = halfway - 1
         end if
      end do
   end function place_holding

   pure subroutine judge_pole_of_w(self, pole, component, final)
      type(state), intent(inout) :: self
      real(wp), intent(in) :: pole
      integer, intent(in) :: component
      type(answer), intent(inout) :: final
      integer :: place

      if (final%status /= levin_success .and. .not. is_imprecise(final%status)) return
      place = place_holding(self%net, pole)
      if (is_out_of_sight(self%found, self%net, self%net%order(place), pole)) then
         final = answer(final%integral, infinity, levin_slow_convergence, .false., pole)
      else if (is_inside(self, pole)) then
         if (.not. (steps_at_edge(self%net, place, pole, component) .or. jumps_beside(self, pole, component))) return
         final = failure(levin_diverges_inside, pole)
         call report_pole(self%report, pole, pole_uneven)
      end if
   end subroutine judge_pole_of_w

   !> Whether two panels meet at the pole, or are meant to, and find different residues there.
   pure logical function steps_at_edge(net, place, pole, component) result(does)
      type(mesh), intent(in) :: net
      integer, intent(in) :: place, component
      real(wp), intent(in) :: pole
      type(estimate) :: sides(2)
      integer :: right, s

      does = .false.
      do right = max(place, 2), min(place + 1, net%count)
         associate (ids => net%order(right - 1:right), before => net%panels(net%order(right - 1))%where, &
                    after => net%panels(net%order(right))%where)
            if (abs(after%lower - pole) > short_doubles*ulp(pole)) cycle
            if (.not. is_held([before%lower, before%upper] - pole)) cycle
            if (.not. is_held([after%lower, after%upper] - pole)) cycle
            do s = 1, 2
               sides(s) = estimate()
               if (.not. net%panels(ids(s))%void) sides(s) = net%estimates(component, ids(s))
            end do
         end associate
         does = does .or. magnitude(sides(2)%residue - sides(1)%residue) > clear_errors*sum(sides%error + sides%floor)
      end do
   end function steps_at_edge

   !> Whether the mesh has closed in on a jump that is meant to be on the pole. Across a jump a function moves about as
   !> far in a short stretch as in a long one.
   pure logical function jumps_beside(self, pole, component) result(does)
      type(state), intent(in) :: self
      real(wp), intent(in) :: pole
      integer, intent(in) :: component
      real(wp), parameter :: long_doubles = 2.0_wp**17
      real(wp), parameter :: least_jump = 4096*eps  ! of the function; less may be its rounding
      real(wp) :: near(2), far(2)
      integer :: column

      does = .false.
      associate (columns => self%found%layout, unit => ulp(pole))
         do column = 1, columns%last_argument
            if (column <= columns%f_columns .and. modulo(column - component, columns%components) /= 0) cycle
            near = extremes(self, column, pole, short_doubles*unit)
            if (.not. near(2) - near(1) > least_jump*maxval(abs(near))) cycle
            far = extremes(self, column, pole, long_doubles*unit)
            does = does .or. near(2) - near(1) > (far(2) - far(1))/2
         end do
      end associate
   end function jumps_beside

   !> The least and greatest value of a column within a distance of x, on panels so narrow that an error made them.
   pure function extremes(self, column, x, distance)
      type(state), intent(in) :: self
      integer, intent(in) :: column
      real(wp), intent(in) :: x, distance
      real(wp) :: extremes(2), nodes(k)
      integer :: place

      extremes = [huge(x), -huge(x)]
      do place = place_holding(self%net, x - distance), place_holding(self%net, x + distance)
         associate (it => self%net%panels(self%net%order(place)))
            if (it%sample == 0 .or. it%where%upper - it%where%lower > closest_doubles*distance) cycle
            call place_nodes(it%where, nodes)
            associate (values => self%samples%profiles(column, it%sample)%values, is_near => abs(nodes - x) <= distance)
               extremes = [min(extremes(1), minval(values, is_near)), max(extremes(2), maxval(values, is_near))]
            end associate
         end associate
      end do
   end function extremes

   !> Whether a pole lies in a void, or as near to its anchor, where the cells cannot foretell it and f still matters.
   pure logical function is_out_of_sight(found, net, id, pole)
      type(survey), intent(in) :: found
      type(mesh), intent(in) :: net
      integer, intent(in) :: id  !! of the panel nearest to the pole
      real(wp), intent(in) :: pole
      integer :: s

      is_out_of_sight = .false.
      if (.not. net%panels(id)%void) return
      associate (where => net%panels(id)%where, sides => found%ladder%sides(:, net%panels(id)%where%gap))
         s = merge(1, 2, where%lower == -infinity .or. (where%lower == sides(1)%anchor .and. .not. sides(1)%infinite))
         if (sides(s)%infinite) then
            is_out_of_sight = .not. (found%sides(s, where%gap)%dies .or. found%sides(s, where%gap)%cut_short)
         else
            is_out_of_sight = pole /= sides(s)%anchor .and. distance_to(sides(s), pole) <= where%upper - where%lower
         end if
      end associate
   end function is_out_of_sight

   !> For a divergence at a finite anchor, where a principal value was wanted.
   pure subroutine name_the_cause(self, final)
      type(state), intent(inout) :: self
      type(answer), intent(in) :: final
      logical :: is_named, is_multiple
      integer :: gap

      if (all(final%status /= [levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside])) return
      is_named = any(self%w%factors%kind == kind_pole .and. self%w%factors%scale == final%trouble_at)
      if (.not. (is_named .or. self%settings%principal) .or. abs(final%trouble_at) == infinity) return
      gap = findloc(self%edges, final%trouble_at, 1)
      if (gap <= 1 .or. gap == size(self%edges)) then
         call report_pole(self%report, final%trouble_at, pole_at_limit)
         return
      end if
      is_multiple = order_beside(self%found, self%found%ladder%sides(1, gap)) + merge(1, 0, is_named) &
         > least_multiple_order
      call report_pole(self%report, final%trouble_at, merge(pole_multiple, pole_uneven, is_multiple))
   end subroutine name_the_cause

   !> The power of 1/distance with which f grows between the last rung and the probe next to the anchor.
   pure real(wp) function order_beside(found, it) result(order)
      type(survey), intent(in) :: found
      type(side), intent(in) :: it
      real(wp) :: heights(2)

      order = 0
      if (it%at_anchor == 0 .or. (it%deep - it%shallow)*it%towards < 0) return
      associate (probes => [it%at_anchor + 1, it%deep])
         heights = maxval(abs(found%values(probes, :found%layout%f_columns)), 2)
         order = (log(heights(1)) - log(heights(2))) &
            /log(distance_to(it, found%ladder%x(probes(2)))/distance_to(it, found%ladder%x(probes(1))))
      end associate
   end function order_beside
end module levin_principal
