!> The caller's functions on each panel. Integrals that differ only in their oscillator share them.
module levin_samples
   use levin_kinds, only: wp, long
   use levin_extent, only: extent
   use levin_profile, only: profile
   implicit none (type, external)
   private
   public :: clear_samples, find_sample, add_sample, release_sample

   type, public :: sample_store
      integer :: count = 0
      logical :: shared = .false.  !! samples outlive their panels, and can be found by their edges
      type(profile), allocatable :: profiles(:, :)  !! column, sample
      real(wp), allocatable, private :: edges(:, :)
      integer, allocatable, private :: table(:)  !! open addressing when shared; else the stack of free samples
      integer, private :: free = 0
   end type sample_store

contains

   pure subroutine clear_samples(self, shared)
      type(sample_store), intent(out) :: self
      logical, intent(in) :: shared
      self%shared = shared
   end subroutine clear_samples

   !> The sample taken on exactly this panel, or 0.
   pure integer function find_sample(self, where) result(sample)
      type(sample_store), intent(in) :: self
      type(extent), intent(in) :: where

      sample = 0
      if (self%shared .and. self%count > 0) sample = self%table(slot_for(self, where%lower, where%upper))
   end function find_sample

   pure integer function slot_for(self, lower, upper) result(slot)
      type(sample_store), intent(in) :: self
      real(wp), intent(in) :: lower, upper
      integer(long), parameter :: prime = 2147483647_long, multiplier = 48271_long
      integer, parameter :: hash_turn = 17, hash_fold = 13  ! bits: round edges differ only in their high ones

      slot = int(modulo(multiplier*modulo(ieor(transfer(lower, prime), ishftc(transfer(upper, prime), hash_turn)), &
         prime), prime))
      slot = iand(ieor(slot, shiftr(slot, hash_fold)), size(self%table) - 1) + 1
      do while (self%table(slot) /= 0)
         if (self%edges(1, self%table(slot)) == lower .and. self%edges(2, self%table(slot)) == upper) return
         slot = iand(slot, size(self%table) - 1) + 1
      end do
   end function slot_for

   pure subroutine add_sample(self, where, columns, expected, sample)
      type(sample_store), intent(inout) :: self
      type(extent), intent(in) :: where
      integer, intent(in) :: columns
      integer, intent(in) :: expected  !! samples still to come in this round, this one included
      integer, intent(out) :: sample

      if (self%free > 0) then
         sample = self%table(self%free)
         self%free = self%free - 1
         return
      end if
      if (.not. allocated(self%profiles)) then
         call grow(self, columns, expected)
      else if (self%count + expected > size(self%profiles, 2)) then
         ! Room that is never used costs no memory, and saves copying everything for a small last round.
         call grow(self, columns, self%count + expected + (self%count + expected)/2)
      end if
      self%count = self%count + 1
      sample = self%count
      if (.not. self%shared) return
      self%edges(:, sample) = [where%lower, where%upper]
      self%table(slot_for(self, where%lower, where%upper)) = sample
   end subroutine add_sample

   pure subroutine grow(self, columns, capacity)
      type(sample_store), intent(inout) :: self
      integer, intent(in) :: columns, capacity
      type(profile), allocatable :: profiles(:, :)
      real(wp), allocatable :: edges(:, :)
      integer :: sample

      allocate (profiles(columns, capacity))
      if (self%count > 0) profiles(:, :self%count) = self%profiles(:, :self%count)
      call move_alloc(profiles, self%profiles)
      if (allocated(self%table)) deallocate (self%table)
      if (.not. self%shared) then
         allocate (self%table(capacity))
         return
      end if
      allocate (edges(2, capacity))
      if (self%count > 0) edges(:, :self%count) = self%edges(:, :self%count)
      call move_alloc(edges, self%edges)
      allocate (self%table(shiftl(2, bit_size(capacity) - leadz(capacity))), source=0)
      do sample = 1, self%count
         self%table(slot_for(self, self%edges(1, sample), self%edges(2, sample))) = sample
      end do
   end subroutine grow

   pure subroutine release_sample(self, sample)
      type(sample_store), intent(inout) :: self
      integer, intent(in) :: sample

      if (self%shared .or. sample == 0) return
      self%free = self%free + 1
      self%table(self%free) = sample
   end subroutine release_sample
end module levin_samples
