!> Writes the members' w as P v: a rational function P with simple poles, and a part v that is the same for all.
module levin_fractions
   use levin_kinds, only: wp
   use levin_oscillator, only: factor, oscillator, is_pole, kind_pole
   implicit none (type, external)
   private
   public :: split_off_poles, partial_fractions, times_pole

contains

   !> Leaves `common` empty if w is not of that kind.
   subroutine split_off_poles(w, members, rational, common)
      type(oscillator), intent(in) :: w
      type(factor), intent(in) :: members(:, :)  !! factor, member
      type(oscillator), intent(out) :: rational  !! with a row of powers for each factor of w
      type(oscillator), intent(out) :: common
      integer, allocatable :: others(:), powers(:, :)
      logical :: is_only_poles, has_common_poles
      integer :: j

      others = pack([(j, j=1, size(members, 1))], .not. is_pole(members(:, 1)))
      powers = w%powers
      powers(others, :) = 0
      if (any(powers > 1) .or. any(sum(powers, 1) == 0)) return
      do j = 1, size(others)
         if (.not. all(is_same(members(others(j), :), members(others(j), 1)))) return
      end do
      is_only_poles = size(others) == 0 .and. .not. allocated(w%forms)
      has_common_poles = all(powers == spread(powers(:, 1), 2, size(powers, 2)))
      if (has_common_poles) then
         rational%coefficients = [(1.0_wp, 0.0_wp)]
         rational%powers = powers(:, :1)
         common = w
         common%powers = w%powers(others, :)
      else if (is_only_poles) then
         rational%coefficients = w%coefficients
         rational%powers = powers
         common%coefficients = [(1.0_wp, 0.0_wp)]
         allocate (common%powers(0, 1))
      else
         return
      end if
      common%factors = members(others, 1)
   end subroutine split_off_poles

   elemental logical function is_same(one, other)
      type(factor), intent(in) :: one, other

      is_same = one%scale == other%scale .and. one%scale_low == other%scale_low
      if (associated(one%special)) is_same = is_same .and. associated(one%special, other%special)
   end function is_same

   !> The residue of P at each factor of a member. They are not finite if two poles of a product coincide.
   pure subroutine partial_fractions(rational, factors, residues, sizes)
      type(oscillator), intent(in) :: rational
      type(factor), intent(in) :: factors(:)
      complex(wp), intent(out) :: residues(:)
      real(wp), intent(out) :: sizes(:)  !! what they would be without cancellation
      complex(wp) :: residue
      integer :: t, i, j

      residues = 0
      sizes = 0
      do t = 1, size(rational%coefficients)
         do j = 1, size(factors)
            if (rational%powers(j, t) == 0) cycle
            residue = rational%coefficients(t)
            do i = 1, size(factors)
               if (i /= j .and. rational%powers(i, t) > 0) residue = residue/(factors(j)%scale - factors(i)%scale)
            end do
            residues(j) = residues(j) + residue
            sizes(j) = sizes(j) + abs(residue%re) + abs(residue%im)
         end do
      end do
   end subroutine partial_fractions

   type(oscillator) function times_pole(w, pole) result(product)
      type(oscillator), intent(in) :: w
      real(wp), intent(in) :: pole

      product = w
      product%factors = [w%factors, factor(kind_pole, scale=pole)]
      deallocate (product%powers)
      allocate (product%powers(size(w%factors) + 1, size(w%coefficients)), source=1)
      product%powers(:size(w%factors), :) = w%powers
   end function times_pole
end module levin_fractions
