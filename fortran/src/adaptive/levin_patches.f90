!> Patches: stretches around the simple poles of f, on which the kernel is given f (x - c)/radius in the place of f.
!>
!> Near a pole the caller's formula loses its digits, so those values come from a model: one series for each column,
!> fitted well away from the pole. The caller's own values are still taken, and must agree with it.
module levin_patches
   use levin_kinds, only: wp, infinity
   use levin_chebyshev, only: k
   use levin_extent, only: extent
   use levin_ordering, only: ascending_order
   use levin_pole_site, only: divided_pole
   use levin_problem, only: layout
   use levin_profile, only: profile, noise_reach, describe, deviations
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: fit_patch, compare_with_model, blind_radius, apply_patches, add_model_noise, add_patches, &
      patch_at, divided_on, shows_pole

   !> A patch covers this share of its model, which keeps its edges off round numbers, and so off the anchors.
   real(wp), parameter :: covered_share = 0.93_wp
   !> A value may differ from the model by this many times the errors that are known.
   real(wp), parameter :: agreement_margin = 16
   !> Within this many times the doubt in the pole's place, the caller's values say nothing.
   real(wp), parameter :: blind_doubts = 8*agreement_margin
   !> The two nodes next to the pole are this many times nearer to it than the radius, taken together.
   real(wp), parameter, public :: inner_gain = 8

   type, extends(divided_pole), public :: patch
      real(wp) :: lower = 0, upper = 0
      real(wp), allocatable :: series(:, :), noise(:)  !! for each column of f
      real(wp) :: misfit = infinity  !! the largest noise, relative to its column
      real(wp) :: error = infinity  !! the same, with what the doubt in the pole adds
      real(wp) :: contradicted_at = infinity  !! the least distance at which a value disagreed
      logical :: has_residue = .false.  !! w does not cancel the pole
   end type patch

contains

   pure type(patch) function fit_patch(pole, simd, columns, x, values) result(self)
      type(divided_pole), intent(in) :: pole  !! with the radius of the nodes
      type(vector_unit), intent(in) :: simd
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: x(k), values(:, :)
      real(wp), parameter :: misfit_gain = 4  ! the noise sits on few nodes, so one fit may show little of it
      type(profile) :: h
      real(wp) :: peaks(columns%f_columns)
      integer :: column

      self%divided_pole = pole
      self%lower = pole%at - covered_share*pole%radius
      self%upper = pole%at + covered_share*pole%radius
      allocate (self%series(0:k - 1, size(peaks)), self%noise(size(peaks)))
      do column = 1, size(peaks)
         h%values = values(:, column)*(((x - pole%at) - pole%low)/pole%radius)
         call describe(h, simd, abs(pole%at)/pole%radius, 0.0_wp)
         if (.not. h%finite) return
         self%series(:, column) = h%coefficients
         self%noise(column) = h%tail + deviations*h%noise
         peaks(column) = h%peak
      end do
      if (columns%complex_f) then
         ! One part may be no more than the rounding of the other.
         peaks = max(peaks, cshift(peaks, size(peaks)/2))
         self%noise = max(self%noise, cshift(self%noise, size(peaks)/2))
      end if
      self%misfit = maxval(self%noise/max(peaks, tiny(peaks)))
      self%error = misfit_gain*self%misfit + inner_gain*(pole%doubt/pole%radius)
   end function fit_patch

   !> A lone large value fits a pole too, but (x - c) f then passes through 0.
   pure logical function shows_pole(self)
      type(patch), intent(in) :: self
      shows_pole = any(abs(sum(self%series(0::4, :), 1) - sum(self%series(2::4, :), 1)) > noise_reach*self%noise)
   end function shows_pole

   pure real(wp) function blind_radius(self)
      type(patch), intent(in) :: self
      blind_radius = blind_doubts*(self%doubt + self%misfit*self%radius/inner_gain)
   end function blind_radius

   !> Gives the model at some points of a patch, and notes where the caller's values contradict it.
   pure subroutine compare_with_model(self, simd, x, values, model)
      type(patch), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: x(:), values(:, :)
      real(wp), intent(out), contiguous :: model(:, :)  !! point, column of f
      real(wp), dimension(size(x)) :: offsets, distances, allowed
      integer :: column

      offsets = (x - self%at) - self%low
      distances = max(abs(offsets), tiny(x))
      do column = 1, size(model, 2)
         call simd%interpolate(k - 1, self%series(:, column), size(x), (x - self%at)/self%radius, model(:, column))
         allowed = agreement_margin*(self%noise(column)*(1 + self%radius/(inner_gain*distances)) &
            + (abs(model(:, column)) + self%noise(column)/self%misfit)*(self%doubt/distances))
         self%contradicted_at = min(self%contradicted_at, minval(merge(distances, infinity, &
            distances > blind_radius(self) &
            .and. .not. abs(values(:, column)*(offsets/self%radius) - model(:, column)) <= allowed)))
      end do
   end subroutine compare_with_model

   pure subroutine apply_patches(patches, simd, columns, x, values)
      type(patch), intent(inout) :: patches(:)
      type(vector_unit), intent(in) :: simd
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: x(:)
      real(wp), intent(inout) :: values(:, :)
      real(wp), allocatable :: model(:, :)
      integer :: first, last, n, column

      last = 0
      do while (last < size(x))
         first = last + 1
         last = first
         n = patch_at(patches, x(first))
         if (n == 0) cycle
         do while (last < min(size(x), first + k - 1))
            if (.not. (x(last + 1) > patches(n)%lower .and. x(last + 1) < patches(n)%upper)) exit
            last = last + 1
         end do
         allocate (model(last - first + 1, columns%f_columns))
         call compare_with_model(patches(n), simd, x(first:last), values(first:last, :), model)
         values(first:last, :columns%f_columns) = model
         ! No panel reads the spares here, but the survey must find them smooth.
         do column = columns%last_argument + 1, columns%columns
            values(first:last, column) = model(:, 1)
         end do
         deallocate (model)
      end do
   end subroutine apply_patches

   !> A model looks smooth, but is no better than the values that it was fitted to.
   pure subroutine add_model_noise(patches, where, sample)
      type(patch), intent(in) :: patches(:)
      type(extent), intent(in) :: where
      type(profile), intent(inout) :: sample(:)
      real(wp), parameter :: luck = 2  ! the model is the best of several fits, and may look better than it is
      integer :: n

      n = patch_at(patches, where%lower/2 + where%upper/2)
      if (n == 0) return
      associate (f => sample(:size(patches(n)%noise)))
         f%noise = max(f%noise, luck*patches(n)%noise)
      end associate
   end subroutine add_model_noise

   !> The patch that has x strictly inside, or 0.
   pure integer function patch_at(patches, x) result(n)
      type(patch), intent(in) :: patches(:)  !! ascending
      real(wp), intent(in) :: x
      integer :: high, halfway

      n = 0
      high = size(patches)
      do while (n < high)
         halfway = (n + high + 1)/2
         if (patches(halfway)%lower < x) then
            n = halfway
         else
            high = halfway - 1
         end if
      end do
      if (n == 0) return
      if (x >= patches(n)%upper) n = 0
   end function patch_at

   pure type(divided_pole) function divided_on(patches, where) result(pole)
      type(patch), intent(in), allocatable :: patches(:)
      type(extent), intent(in) :: where
      integer :: n

      pole = divided_pole()
      if (.not. allocated(patches)) return
      n = patch_at(patches, where%lower/2 + where%upper/2)
      if (n > 0) pole = patches(n)%divided_pole
   end function divided_on

   !> Keeps the patches ascending and apart, and one for each pole.
   pure subroutine add_patches(patches, new)
      type(patch), allocatable, intent(inout) :: patches(:)
      type(patch), intent(in) :: new(:)
      type(patch), allocatable :: both(:), kept(:)
      integer, allocatable :: order(:)
      integer :: known, i, n

      known = 0
      if (allocated(patches)) known = size(patches)
      allocate (both(known + size(new)), kept(known + size(new)))
      if (known > 0) both(:known) = patches
      both(known + 1:) = new
      order = ascending_order([(both(i)%at, i=1, size(both))])
      n = 0
      do i = 1, size(order)
         associate (it => both(order(i)))
            if (n > 0) then
               if (it%at <= kept(n)%upper) cycle
               if (it%lower < kept(n)%upper) it%lower = kept(n)%upper
            end if
            n = n + 1
            kept(n) = it
         end associate
      end do
      patches = kept(:n)
   end subroutine add_patches
end module levin_patches
