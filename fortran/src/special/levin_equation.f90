!> The solution of a caller's equation y'' + q(x) y = 0 with given initial values, as a special function.
module levin_equation
   use levin_kinds, only: wp, pi
   use levin_status, only: levin_success
   use levin_phase_table, only: table_point, solution_pair, batch, from_end, from_start, from_nearer, look_up, &
                                table_pairs, point_of_phase, modulus_at
   use levin_special_math, only: times_exp
   use levin_special_family, only: family, function_outline, wave_form, mixture, mix, set_wave_constants, &
                                   set_wave_values
   use levin_sampled_coefficient, only: sampled_coefficient
   use levin_equation_cover, only: segment_tables, down, up, direction, cover_interval
   use levin_equation_weights, only: segment_weights, find_weights
   implicit none (type, external)
   private
   public :: build_equation_family, polar_form

   type, extends(family), public :: equation_family
      private
      type(segment_tables), allocatable :: segments(:)
      type(segment_weights), allocatable :: weights(:)
      real(wp), allocatable :: wave_ends(:, :)  !! (side, segment): the x between which there is a wave form
      real(wp), allocatable :: turns(:, :)  !! (side, segment): the multiple of 2 pi that joins the phase up
   contains
      procedure :: whole => equation_whole
      procedure :: choose_wave => equation_choose_wave
      procedure :: wave => equation_wave
   end type equation_family

   !> A segment has a wave form for each branch and one about its start. An origin numbers them through the segments.
   integer, parameter :: central = 3, forms = 3

contains

   subroutine build_equation_family(self, outline, q, x0, y0, dy0, status)
      type(equation_family), intent(out) :: self
      type(function_outline), intent(out) :: outline
      type(sampled_coefficient), intent(inout) :: q  !! resolved, with this x0
      real(wp), intent(in) :: x0, y0, dy0
      integer, intent(out) :: status

      call cover_interval(q, x0, self%segments, status)
      if (status /= levin_success) return
      allocate (self%weights(size(self%segments)))
      call find_weights(self%segments, x0, y0, dy0, self%weights)
      outline%lower = self%segments(1)%ends(down)
      outline%upper = self%segments(size(self%segments))%ends(up)
      call place_turning_points(self, outline)
      call join_phase(self, x0)
   end subroutine build_equation_family

   pure subroutine place_turning_points(self, outline)
      type(equation_family), intent(inout) :: self
      type(function_outline), intent(inout) :: outline
      real(wp) :: widths(down:up), s, last
      integer :: k, side

      allocate (self%wave_ends(down:up, size(self%segments)), outline%turning_points(0), outline%turning_widths(0))
      last = outline%lower
      do k = 1, size(self%segments)
         self%wave_ends(:, k) = self%segments(k)%start
         widths = self%segments(k)%modulus
         do side = down, up
            associate (table => self%segments(k)%table(side))
               if (table%count == 0) cycle
               s = point_of_phase(table, 1.0_wp)
               self%wave_ends(side, k) = direction(side)*s
               widths(side) = modulus_at(table, s)
            end associate
         end do
         if (self%wave_ends(down, k) == self%wave_ends(up, k)) cycle
         do side = down, up
            if (self%wave_ends(side, k) <= last .or. self%wave_ends(side, k) >= outline%upper) cycle
            last = self%wave_ends(side, k)
            outline%turning_points = [outline%turning_points, last]
            outline%turning_widths = [outline%turning_widths, widths(side)]
         end do
      end do
   end subroutine place_turning_points

   !> Makes the phase as nearly continuous as whole turns can, and at most pi in size at x0.
   pure subroutine join_phase(self, x0)
      type(equation_family), intent(inout) :: self
      real(wp), intent(in) :: x0
      real(wp) :: limits(3), reached, amplitude, phase
      integer :: k, side

      allocate (self%turns(down:up, size(self%segments)), source=0.0_wp)
      reached = 0
      do k = 1, size(self%segments)
         limits = [self%segments(k)%ends(down), self%segments(k)%start, self%segments(k)%ends(up)]
         do side = down, up
            if (self%segments(k)%table(side)%count == 0) cycle
            call branch_polar_form(self, k, side, limits(side), amplitude, phase)
            self%turns(side, k) = anint((reached - phase)/(2*pi))
            call branch_polar_form(self, k, side, limits(side + 1), amplitude, reached)
         end do
      end do
      call polar_form(self, x0, amplitude, phase)
      self%turns = self%turns - anint(phase/(2*pi))
   end subroutine join_phase

   !> The segment that holds x; at a cut, the one above.
   pure integer function segment_at(self, x) result(low)
      type(equation_family), intent(in) :: self
      real(wp), intent(in) :: x
      integer :: high, middle

      low = 1
      high = size(self%segments)
      do while (low < high)
         middle = (low + high)/2
         if (x < self%segments(middle)%ends(up)) then
            high = middle
         else
            low = middle + 1
         end if
      end do
   end function segment_at

   pure integer function side_at(segment, x)
      type(segment_tables), intent(in) :: segment
      real(wp), intent(in) :: x

      side_at = merge(down, up, x < segment%start .or. segment%table(up)%count == 0)
   end function side_at

   !> The last point of the run, from the first on, that lies on one branch of a segment.
   pure integer function run_end(self, k, side, x, first) result(last)
      type(equation_family), intent(in) :: self
      integer, intent(in) :: k, side, first
      real(wp), intent(in) :: x(:)

      do last = first, size(x) - 1
         if (segment_at(self, x(last + 1)) /= k .or. side_at(self%segments(k), x(last + 1)) /= side) exit
      end do
   end function run_end

   pure subroutine equation_whole(self, n, z, values, errors)
      class(equation_family), intent(in) :: self
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      complex(wp), intent(out) :: values(n)
      real(wp), intent(out) :: errors(n)
      type(solution_pair) :: pairs(batch)
      real(wp) :: s(batch), value
      integer :: first, last, k, side, i

      first = 1
      do while (first <= n)
         k = segment_at(self, z(first))
         side = side_at(self%segments(k), z(first))
         last = run_end(self, k, side, z, first)
         s(first:last) = direction(side)*z(first:last)
         call table_pairs(self%segments(k)%table(side), from_nearer, 0.0_wp, last - first + 1, s(first:last), &
                          pairs(first:last))
         do i = first, last
            if (pairs(i)%origin == from_start) then
               pairs(i)%sine = direction(side)*pairs(i)%sine
               call mix(self%weights(k)%centre, pairs(i), value, errors(i))
            else
               call mix(self%weights(k)%branch(side), pairs(i), value, errors(i))
            end if
            values(i) = value
         end do
         first = last + 1
      end do
   end subroutine equation_whole

   pure type(mixture) function form_weights(self, k, form)
      type(equation_family), intent(in) :: self
      integer, intent(in) :: k, form

      form_weights = self%weights(k)%centre
      if (form /= central) form_weights = self%weights(k)%branch(form)
   end function form_weights

   pure type(wave_form) function equation_choose_wave(self, lowest, highest) result(wave)
      class(equation_family), intent(in) :: self
      real(wp), intent(in) :: lowest, highest
      integer :: k, form

      wave = wave_form()
      k = segment_at(self, lowest)
      associate (segment => self%segments(k), ends => self%wave_ends(:, k))
         if (lowest < ends(down) .or. highest > ends(up) .or. ends(down) == ends(up)) return
         form = central
         if (lowest >= segment%start .and. segment%table(up)%count > 0) then
            if (highest > segment%table(up)%halfway) form = up
         else if (highest <= segment%start) then
            if (-lowest > segment%table(down)%halfway) form = down
         end if
      end associate
      call set_wave_constants(form_weights(self, k, form), forms*(k - 1) + form, wave)
   end function equation_choose_wave

   pure subroutine equation_wave(self, wave, n, z, amplitude, phase, phase_rate, phase_error, amplitude_error)
      class(equation_family), intent(in) :: self
      type(wave_form), intent(in) :: wave
      integer, intent(in) :: n
      real(wp), intent(in) :: z(n)
      real(wp), intent(out) :: amplitude(n), phase(n), phase_rate(n)
      real(wp), intent(inout) :: phase_error, amplitude_error
      type(table_point) :: points(batch)
      type(mixture) :: weights
      real(wp) :: s(batch)
      integer :: chosen(batch), k, form, side, count, i

      k = (wave%origin - 1)/forms + 1
      form = wave%origin - forms*(k - 1)
      do side = down, up
         count = 0
         do i = 1, n
            if (merge(side_at(self%segments(k), z(i)), form, form == central) /= side) cycle
            count = count + 1
            chosen(count) = i
            s(count) = direction(side)*z(i)
         end do
         call look_up(self%segments(k)%table(side), merge(from_start, from_end, form == central), count, s, points)
         do i = 1, count
            associate (at => chosen(i))
               call set_wave_values(points(i), amplitude(at), phase(at), phase_rate(at), phase_error, amplitude_error)
               if (form == central) phase(at) = direction(side)*phase(at)
               if (form /= central) phase_rate(at) = -direction(side)*phase_rate(at)
            end associate
         end do
      end do
      weights = form_weights(self, k, form)
      amplitude = times_exp(amplitude, weights%log_scale + weights%shift)
   end subroutine equation_wave

   !> y = amplitude sin(phase), with a phase that increases within each segment. Both may jump between segments.
   pure subroutine polar_form(self, x, amplitude, phase)
      type(equation_family), intent(in) :: self
      real(wp), intent(in) :: x  !! inside the domain
      real(wp), intent(out) :: amplitude, phase
      integer :: k

      k = segment_at(self, x)
      call branch_polar_form(self, k, side_at(self%segments(k), x), x, amplitude, phase)
   end subroutine polar_form

   pure subroutine branch_polar_form(self, k, side, x, amplitude, phase)
      type(equation_family), intent(in) :: self
      integer, intent(in) :: k, side
      real(wp), intent(in) :: x
      real(wp), intent(out) :: amplitude, phase
      type(table_point) :: point(1)
      real(wp) :: cosine, theta

      call look_up(self%segments(k)%table(side), from_end, 1, [direction(side)*x], point)
      associate (weights => self%weights(k)%branch(side), here => point(1))
         cosine = times_exp(weights%cosine, -2*weights%shift)
         amplitude = hypot(weights%sine, cosine)
         if (here%is_growth) then
            theta = times_exp(here%modulus, -2*here%phase)
            amplitude = times_exp(amplitude, weights%log_scale + weights%shift + here%phase)
         else
            theta = here%phase
            amplitude = times_exp(amplitude*sqrt(here%modulus), weights%log_scale + weights%shift)
         end if
         phase = 2*pi*self%turns(side, k) - direction(side)*theta
         if (weights%sine /= 0 .or. cosine /= 0) phase = phase + atan2(cosine, -direction(side)*weights%sine)
      end associate
   end subroutine branch_polar_form
end module levin_equation
