!> Which columns an expansion's waves are integrated against.
!>
!> If all terms share one amplitude, its columns play the part of f. If not, each amplitude is multiplied into its own
!> terms, so that waves of equal phase can cancel before they are integrated, and f is 1.
module levin_sources
   use levin_kinds, only: wp, eps
   use levin_chebyshev, only: k
   use levin_problem, only: layout
   use levin_profile, only: profile, few_roundings
   implicit none (type, external)
   private
   public :: columns_of, column_count, column_at, profile_in, amplitude_values

   !> The column that stands for f = 1.
   integer, parameter, public :: no_column = 0
   type(profile), parameter, public :: one = profile(values=1, coefficients=[1, spread(0, 1, k - 1)], rise=0, peak=1, &
      mean=1, variation=0, tail=0, noise=0, end_noise=0, allowance=0, mismatch=0, degree=0, finite=.true., &
      rough=.false., ragged=.false., noisy=.false., spiky=.false., faint=.false., surprised=.false.)

   type, public :: f_columns
      integer :: first = no_column, components = 1  !! of the real parts
      integer :: shift = 0  !! to the imaginary parts, if there are any
   end type f_columns

contains

   pure type(f_columns) function columns_of(columns, amplitude) result(self)
      type(layout), intent(in) :: columns
      integer, intent(in) :: amplitude  !! the spares count on after the others

      associate (c => columns%components)
         if (amplitude <= columns%amplitudes) then
            self = f_columns((amplitude - 1)*c + 1, c, columns%amplitudes*c)
         else
            self = f_columns(columns%last_argument + (amplitude - columns%amplitudes - 1)*c + 1, c, columns%spares*c)
         end if
      end associate
      if (.not. columns%complex_f) self%shift = 0
   end function columns_of

   pure integer function column_count(self)
      type(f_columns), intent(in) :: self
      column_count = merge(2, 1, self%shift > 0)*self%components
   end function column_count

   !> The real parts come first.
   pure integer function column_at(self, place) result(column)
      type(f_columns), intent(in) :: self
      integer, intent(in) :: place
      column = self%first + place - 1 + merge(self%shift - self%components, 0, place > self%components)
   end function column_at

   pure type(profile) function profile_in(sample, column)
      type(profile), intent(in) :: sample(:)
      integer, intent(in) :: column

      if (column == no_column) then
         profile_in = one
      else
         profile_in = sample(column)
      end if
   end function profile_in

   !> One component of an amplitude at the nodes.
   pure subroutine amplitude_values(self, component, sample, values, noise)
      type(f_columns), intent(in) :: self
      integer, intent(in) :: component
      type(profile), intent(in) :: sample(:)
      complex(wp), intent(out) :: values(k)
      real(wp), intent(out) :: noise(k)
      integer :: place

      values = sample(column_at(self, component))%values
      if (self%shift > 0) values%im = sample(column_at(self, component + self%components))%values
      noise = 0
      do place = component, column_count(self), self%components
         associate (it => sample(column_at(self, place)))
            ! Noise at the level of rounding goes with each value; anything larger is the same everywhere.
            noise = noise + eps*abs(it%values) + merge(it%noise, 0.0_wp, it%noise > few_roundings*eps*it%peak)
            noise([1, k]) = noise([1, k]) + it%end_noise
         end associate
      end do
   end subroutine amplitude_values
end module levin_sources
