!> NaN that a formula gives on a finite range long after f has faded away, as p log p does once p underflows, is 0.
module levin_holes
   use levin_kinds, only: wp, infinity
   use levin_floats, only: is_finite
   use levin_survey, only: survey
   implicit none (type, external)
   private
   public :: find_holes, fill_holes, reaches_holes

contains

   !> Finds the holes, and fills those among the probes.
   pure subroutine find_holes(self)
      type(survey), intent(inout) :: self
      integer :: gap, column, s, sound

      if (allocated(self%holes)) deallocate (self%holes)
      ! A complex phase could make up for any fading.
      if (self%layout%complex_g) return
      do gap = 1, self%ladder%gaps
         associate (sides => self%ladder%sides(:, gap), x => self%ladder%x)
            if (any(sides%infinite) .or. sides(2)%deep <= sides(1)%deep) cycle
            do column = 1, self%layout%f_columns
               do s = 1, 2
                  associate (it => sides(s), first => sides(3 - s)%deep, values => self%values(:, column))
                     sound = last_before_holes(values(first:it%deep:it%towards))
                     if (sound == 0) cycle
                     sound = first + it%towards*(sound - 1)
                     values(sound + it%towards:it%deep:it%towards) = 0
                     values(it%at_anchor:it%at_anchor + 1) = 0
                  end associate
                  if (.not. allocated(self%holes)) then
                     allocate (self%holes(2, self%layout%columns, self%ladder%gaps), source=infinity)
                     self%holes(1, :, :) = -infinity
                  end if
                  self%holes(s, column, gap) = x(sound)
               end do
            end do
         end associate
      end do
   end subroutine find_holes

   !> The last finite value, if others follow and the values had faded by degrees before it; else 0.
   pure integer function last_before_holes(values) result(sound)
      real(wp), intent(in) :: values(:)
      real(wp), parameter :: faded = 1.0e-100_wp  ! of the peak; the last rung before an underflow is below this
      integer, parameter :: octave = 4  ! sparse rungs
      integer :: last, nonzero, top
      logical :: has_faded, overflows, peaks_at_pole

      sound = 0
      if (is_finite(values(size(values)))) return
      last = findloc(is_finite(values), .true., 1, back=.true.)
      nonzero = findloc(values(:last) /= 0, .true., 1, back=.true.)
      if (nonzero <= octave) return
      top = maxloc(abs(values), 1, is_finite(values))
      has_faded = abs(values(nonzero)) < faded*abs(values(top))
      overflows = any(abs(values(last:)) == infinity)
      ! Beside a pole, which the oscillator may cancel, any value looks faded.
      peaks_at_pole = top == findloc(is_finite(values), .true., 1) &
         .and. abs(values(top)) > 2*abs(values(min(top + octave, last)))
      if (has_faded .and. .not. (overflows .or. peaks_at_pole)) sound = last
   end function last_before_holes

   !> Needs self%holes to be allocated.
   pure subroutine fill_holes(self, gap, column, x, values)
      type(survey), intent(in) :: self
      integer, intent(in) :: gap, column
      real(wp), intent(in) :: x(:)
      real(wp), intent(inout) :: values(:)

      associate (sound => self%holes(:, column, gap))
         where ((x < sound(1) .or. x > sound(2)) .and. .not. is_finite(values)) values = 0
      end associate
   end subroutine fill_holes

   pure logical function reaches_holes(self, gap, lower, upper) result(does)
      type(survey), intent(in) :: self
      integer, intent(in) :: gap
      real(wp), intent(in) :: lower, upper

      does = allocated(self%holes)
      if (does) does = any(lower < self%holes(1, :, gap) .or. upper > self%holes(2, :, gap))
   end function reaches_holes
end module levin_holes
