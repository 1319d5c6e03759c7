!> Whether a formula could hide a narrow feature between a few nodes, judged by the operands inside it.
!>
!> Sums and products of functions without narrow features have none. One is made where an exponent rises steeply, as
!> -((x - c)/w)**2 does towards c; where a divisor dips; or where the operand of a switch such as tanh jumps across 0.
!> The operand shows that at nodes far from the feature, however narrow and faint the feature is.
module levin_plan_operands
   use levin_kinds, only: wp
   implicit none (type, external)
   private
   public :: is_tame

   integer, parameter, public :: as_exponent = 0, as_divisor = 1, as_switch = 2

   !> From one node to the next. A Gaussian whose exponent never rises by more is above 1e-7 of its top at some node.
   real(wp), parameter :: steep = 4
   !> A dip in a divisor is deep if a node within two is this many times higher, and it is no rounding error.
   real(wp), parameter :: deep = 2, least_dip = 1.0e-6_wp

contains

   pure logical function is_tame(role, parts, nodes, rows, values, negatives)
      integer, intent(in) :: role, parts, nodes, rows
      real(wp), intent(in) :: values(parts, nodes, rows)  !! the real and perhaps imaginary part; the nodes ascend
      integer, intent(in) :: negatives  !! how many nodes lie below 0
      real(wp) :: v(nodes)
      integer :: row

      is_tame = .true.
      do row = 1, rows
         if (parts == 1 .and. role == as_divisor) then
            v = abs(values(1, :, row))
         else if (parts == 1) then
            v = values(1, :, row)
         else
            call take_complex(role, nodes, values(:, :, row), v)
         end if
         if (negatives > 0) v(:negatives) = v(negatives:1:-1)
         is_tame = is_tame_outwards(role, v(:negatives)) .and. is_tame_outwards(role, v(negatives + 1:))
         if (.not. is_tame) return
      end do
   end function is_tame

   pure subroutine take_complex(role, nodes, values, v)
      integer, intent(in) :: role, nodes
      real(wp), intent(in) :: values(2, nodes)
      real(wp), intent(out) :: v(nodes)

      if (role == as_divisor) then
         v = abs(values(1, :)) + abs(values(2, :))
      else
         v = values(1, :)
      end if
   end subroutine take_complex

   pure logical function is_tame_outwards(role, v) result(tame)
      integer, intent(in) :: role
      real(wp), intent(in), contiguous :: v(:)  !! at nodes that lead away from 0
      real(wp) :: worst
      integer :: j

      worst = 0
      select case (role)
      case (as_exponent)
         ! An exponent that falls from a height rises in a divisor.
         !$omp simd reduction(max:worst)
         do j = 2, size(v)
            worst = max(worst, merge(1.0_wp, 0.0_wp, max(v(j) - v(j - 1), min(v(j - 1), v(j - 1) - v(j))) > steep))
         end do
      case (as_switch)
         do j = 2, size(v)
            if (sign(1.0_wp, v(j - 1))*(v(j - 1) - v(j)) > steep) worst = 1
         end do
      case default
         do j = 2, size(v) - 1
            if (.not. (v(j) < (1 - least_dip)*v(j - 1) .and. v(j) <= v(j + 1)*(1 + least_dip))) cycle
            if (any(v(max(j - 2, 1):min(j + 2, size(v))) > deep*v(j))) worst = 1
         end do
      end select
      tame = worst == 0
   end function is_tame_outwards
end module levin_plan_operands
