!> Sorts the factors of a product into two axes, so that each member is a row times a column.
module levin_grid_axes
   use, intrinsic :: iso_c_binding, only: c_loc, c_intptr_t
   use levin_kinds, only: wp, long
   use levin_oscillator, only: factor, is_special
   implicit none (type, external)
   private
   public :: find_axes, keep_entries

   !> An entry is one choice of the scales and orders of the axis's factors.
   type, public :: axis
      integer, allocatable :: powers(:)  !! of each factor of w; 0 if it is not on this axis
      integer, allocatable :: entries(:)  !! of each member; 0 if it is left out
      integer, allocatable :: examples(:)  !! a member that has each entry
   end type axis

contains

   !> The first axis has the factor with the most entries and those that vary in step with it; the second, the rest.
   subroutine find_axes(members, powers, axes)
      type(factor), intent(in) :: members(:, :)  !! factor, member
      integer, intent(in) :: powers(:)
      type(axis), intent(out) :: axes(2)
      integer, allocatable :: own(:, :), both(:)
      integer :: j, side, member

      allocate (own(size(members, 2), size(powers)), source=1)
      do j = 1, size(powers)
         if (powers(j) > 0) own(:, j) = entries_of(members(j, :))
      end do
      axes(1)%entries = own(:, maxloc(maxval(own, 1), 1))
      allocate (axes(2)%entries(size(members, 2)), source=1)
      allocate (axes(1)%powers(size(powers)), axes(2)%powers(size(powers)), source=0)
      do j = 1, size(powers)
         if (powers(j) == 0) cycle
         side = merge(1, 2, any(own(:, j) > 1) .and. follows(own(:, j), axes(1)%entries))
         axes(side)%powers(j) = powers(j)
         if (side == 1) cycle
         both = joined(axes(2)%entries, own(:, j))
         call move_alloc(both, axes(2)%entries)
      end do
      do side = 1, 2
         allocate (axes(side)%examples(maxval(axes(side)%entries)))
         do member = 1, size(members, 2)
            axes(side)%examples(axes(side)%entries(member)) = member
         end do
      end do
   end subroutine find_axes

   !> Leaves out the members with any other entry.
   pure subroutine keep_entries(self, kept)
      type(axis), intent(inout) :: self
      logical, intent(in) :: kept(:)
      integer :: numbers(size(kept)), n

      numbers = unpack([(n, n=1, count(kept))], kept, 0)
      self%entries = numbers(self%entries)
      self%examples = pack(self%examples, kept)
   end subroutine keep_entries

   function entries_of(members) result(entries)
      type(factor), intent(in) :: members(:)
      integer, allocatable :: entries(:)
      integer(long), allocatable :: keys(:)
      integer :: member

      entries = numbered(bits_of(members%scale))
      if (any(members%scale_low /= 0)) entries = joined(entries, numbered(bits_of(members%scale_low)))
      if (.not. is_special(members(1))) return
      allocate (keys(size(members)))
      do member = 1, size(members)
         keys(member) = transfer(c_loc(members(member)%special), 1_c_intptr_t)
      end do
      entries = joined(entries, numbered(keys))
   end function entries_of

   elemental integer(long) function bits_of(x)
      real(wp), intent(in) :: x
      bits_of = transfer(x, bits_of)
   end function bits_of

   !> Whether members with the same leading entry have the same entry.
   pure logical function follows(entries, leading)
      integer, intent(in) :: entries(:), leading(:)
      integer, allocatable :: last(:)
      integer :: member

      allocate (last(maxval(leading)))
      do member = 1, size(entries)
         last(leading(member)) = entries(member)
      end do
      follows = all(last(leading) == entries)
   end function follows

   pure function joined(one, other) result(entries)
      integer, intent(in) :: one(:), other(:)
      integer, allocatable :: entries(:)

      if (all(other == 1)) then
         entries = one
      else if (all(one == 1)) then
         entries = other
      else
         entries = numbered(one + size(one, kind=long)*other)
      end if
   end function joined

   !> Numbers the distinct keys from 1, through a hash table.
   pure function numbered(keys) result(numbers)
      integer(long), intent(in) :: keys(:)
      integer, allocatable :: numbers(:)
      integer(long), parameter :: prime = 2147483647_long, multiplier = 48271_long
      integer, parameter :: hash_fold = 13  ! bits: round scales differ only in their high ones
      integer, allocatable :: firsts(:)
      integer :: n, slot, count

      allocate (numbers(size(keys)))
      allocate (firsts(0:shiftl(2, bit_size(n) - leadz(size(keys))) - 1), source=0)
      count = 0
      do n = 1, size(keys)
         slot = int(modulo(multiplier*modulo(keys(n), prime), prime))
         slot = iand(ieor(slot, shiftr(slot, hash_fold)), ubound(firsts, 1))
         do while (firsts(slot) /= 0)
            if (keys(firsts(slot)) == keys(n)) exit
            slot = iand(slot + 1, ubound(firsts, 1))
         end do
         if (firsts(slot) == 0) then
            firsts(slot) = n
            count = count + 1
            numbers(n) = count
         end if
         numbers(n) = numbers(firsts(slot))
      end do
   end function numbered
end module levin_grid_axes
