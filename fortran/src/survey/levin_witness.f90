!> Checks a claim of noise on a witness: a very narrow panel inside the stretch that the probes found rough.
!>
!> Ripples and steps can look like noise on the rungs, but they are smooth up close. Rounding is not.
module levin_witness
   use levin_kinds, only: wp
   use levin_cancellation, only: cancellation
   use levin_chebyshev, only: k, node
   use levin_ladder, only: side, position, distance_to
   use levin_scouts, only: scouts, scout_nodes, hear_scouts
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: check_claim, witness_nodes, hear_witnesses

   !> Of the distance: wide enough for a few steps of noise that is 0.1% of the value.
   real(wp), parameter :: half_width = 2.0_wp**(-9)
   !> A witness with less than this share of the noise that was claimed refutes the claim.
   real(wp), parameter :: far_smoother = 1.0e-3_wp
   !> Refuting one claim can give rise to another, and a random function would make new ones for ever.
   integer, parameter :: most_hearings = 3

   type, public :: witnesses
      integer :: count = 0, heard = 0  !! the survey goes on while these differ
      integer :: hearings = 0  !! rounds of sampling, in this survey
      real(wp), allocatable :: centres(:), radii(:)
      real(wp), allocatable :: roughness(:, :)  !! column, witness
      type(scouts) :: scouts  !! while they are out they count as one witness, and no other is called
   end type witnesses

contains

   !> Drops a claim that a witness refutes. If none stands in its stretch, one is called and the claim holds meanwhile.
   pure subroutine check_claim(self, claim, it, column)
      type(witnesses), intent(inout) :: self
      type(cancellation), intent(inout) :: claim
      type(side), intent(in) :: it
      integer, intent(in) :: column
      real(wp) :: ends(2), distance
      integer :: j

      if (.not. allocated(self%centres)) allocate (self%centres(0), self%radii(0))
      ends = position(it, [claim%onset, claim%limit])
      j = findloc(self%centres >= minval(ends) .and. self%centres <= maxval(ends), .true., 1)
      if (j > self%heard) return
      if (j > 0) then
         distance = distance_to(it, self%centres(j))
         if (self%roughness(column, j) < far_smoother*claim%level*(distance/claim%onset)**claim%power) then
            claim = cancellation()
         end if
      else if (self%hearings < most_hearings) then
         distance = sqrt(claim%onset)*sqrt(claim%limit)
         self%centres = [self%centres, position(it, distance)]
         self%radii = [self%radii, half_width*distance]
         self%count = self%count + 1
      else
         claim = cancellation()
      end if
   end subroutine check_claim

   !> Of the witnesses that are not yet heard.
   pure function witness_nodes(self) result(x)
      type(witnesses), intent(in) :: self
      real(wp), allocatable :: x(:)
      integer :: j

      if (self%scouts%out) then
         x = scout_nodes(self%scouts)
      else
         x = [(self%centres(j) + self%radii(j)*node, j=self%heard + 1, self%count)]
      end if
   end function witness_nodes

   pure subroutine hear_witnesses(self, simd, values)
      type(witnesses), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in), contiguous :: values(:, :)  !! at witness_nodes, by column
      integer, parameter :: last_few = 4  ! of white noise's coefficients add up to about one standard deviation
      real(wp), allocatable :: roughness(:, :)
      real(wp) :: coefficients(k), peak, mean, variation, slope
      integer :: j, column

      if (self%scouts%out) then
         call hear_scouts(self%scouts, values)
         self%count = self%heard
         return
      end if
      allocate (roughness(size(values, 2), self%count))
      if (self%heard > 0) roughness(:, :self%heard) = self%roughness
      do column = 1, size(values, 2)
         do j = 1, self%count - self%heard
            call simd%transform(values(k*(j - 1) + 1:k*j, column), coefficients, peak, mean, variation, slope)
            roughness(column, self%heard + j) = sum(abs(coefficients(k - last_few + 1:)))
         end do
      end do
      call move_alloc(roughness, self%roughness)
      self%heard = self%count
      self%hearings = self%hearings + 1
   end subroutine hear_witnesses
end module levin_witness
