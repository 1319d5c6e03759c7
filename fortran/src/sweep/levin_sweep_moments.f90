!> The panels next to 0, on which the weight's ascending series holds: all of them at the cost of one.
!>
!> A part of the weight is z**power times the sum of terms(m) z**(2m). Its integral against f is therefore the same
!> series in frequency * unit, with each term multiplied by the moment of f against (x/unit)**(power + 2m).
module levin_sweep_moments
   use levin_kinds, only: wp, eps
   use levin_bessel_series, only: power_terms
   use levin_chebyshev, only: k
   use levin_floats, only: add_exactly, power_of_two_below
   use levin_gauss, only: block_size
   use levin_ladder, only: zero_octaves
   use levin_lane_shapes, only: lanes
   use levin_sweep_block, only: frequency_block, block_sums
   use levin_sweep_panel, only: sweep_panel, prepare_gauss, gauss_nodes, reducible, noise, rounding, bulk, measures
   use levin_sweep_weight, only: sweep_weight, raised
   implicit none (type, external)
   private
   public :: clear_moments, add_to_moments, add_series

   type, public :: moments
      real(wp) :: reach  !! the outer edge of the last panel
      real(wp) :: unit  !! a power of two just above it, so that scaling is exact
      real(wp), allocatable :: high(:, :, :), low(:, :, :)  !! m, part, column
      real(wp), allocatable :: sizes(:, :, :)  !! against (x/unit)**power: measure, part, column
   end type moments

contains

   pure subroutine clear_moments(self, parts, columns)
      type(moments), intent(out) :: self
      integer, intent(in) :: parts, columns

      self%reach = 0
      self%unit = 0
      allocate (self%high(0:power_terms, parts, columns), self%low(0:power_terms, parts, columns), &
                self%sizes(measures, parts, columns), source=0.0_wp)
   end subroutine clear_moments

   pure subroutine add_to_moments(self, y, panel)
      type(moments), intent(inout) :: self
      type(sweep_weight), intent(in) :: y
      type(sweep_panel), intent(inout) :: panel
      real(wp) :: x(2*block_size), powers(0:power_terms, 2*block_size), own(0:power_terms), heights(measures), mass
      integer :: part, column, m, q

      call change_unit(self, y, 2*power_of_two_below(panel%upper))
      self%reach = panel%upper
      call prepare_gauss(panel, 1)
      x = (panel%centre(1) + panel%half*gauss_nodes(1))/self%unit
      do part = 1, y%parts
         associate (power => y%near(part)%power)
            powers(0, :) = raised(x, power)
            do m = 1, power_terms
               powers(m, :) = powers(m - 1, :)*x**2
            end do
            heights = largest_powers(panel%lower/self%unit, panel%upper/self%unit, power, &
               any(panel%columns%f%mismatch > 0))
            do column = 1, size(panel%columns)
               own = 0
               mass = 0
               do q = 1, size(x)
                  own = own + panel%weighted(q, column)*powers(:, q)
                  mass = mass + abs(panel%weighted(q, column))*powers(0, q)
               end do
               if (panel%lower == 0 .and. power /= aint(power)) then
                  own = panel%half*moments_from_zero(panel%columns(column)%f%coefficients, panel%upper/self%unit, power)
                  mass = max(mass, abs(own(0)))
               end if
               call add_exactly(self%high(:, part, column), self%low(:, part, column), own)
               associate (sizes => self%sizes(:, part, column))
                  sizes(:rounding) = sizes(:rounding) + heights(:rounding)*panel%columns(column)%sizes(:rounding)
                  sizes(bulk) = sizes(bulk) + mass
               end associate
            end do
         end associate
      end do
   end subroutine add_to_moments

   !> What x**power makes of each kind of error between two edges.
   pure function largest_powers(lower, upper, power, mismatched) result(heights)
      real(wp), intent(in) :: lower, upper, power
      logical, intent(in) :: mismatched  !! the probes found something that the series lacks
      real(wp) :: heights(measures)

      heights = raised(merge(upper, lower, power >= 0), power)
      if (power >= 0 .or. lower > 0) return
      ! The series of f errs all over the panel, but what the probes found may lie at their deepest.
      heights = 2*upper**power/(1 + power)
      if (mismatched) heights([reducible, noise]) = heights(rounding)*2.0_wp**(-zero_octaves*power)
   end function largest_powers

   pure subroutine change_unit(self, y, unit)
      type(moments), intent(inout) :: self
      type(sweep_weight), intent(in) :: y
      real(wp), intent(in) :: unit
      real(wp) :: factor
      integer :: part, m

      do part = 1, y%parts
         if (self%unit == 0 .or. self%unit == unit) exit
         factor = raised(self%unit/unit, y%near(part)%power)
         self%sizes(:, part, :) = factor*self%sizes(:, part, :)
         if (y%near(part)%power /= aint(y%near(part)%power)) then
            self%sizes(rounding, part, :) = self%sizes(rounding, part, :) + eps*self%sizes(bulk, part, :)
         end if
         do m = 0, power_terms
            self%high(m, part, :) = factor*self%high(m, part, :)
            self%low(m, part, :) = factor*self%low(m, part, :)
            factor = factor*(self%unit/unit)**2
         end do
      end do
      self%unit = unit
   end subroutine change_unit

   !> The integrals over t of a Chebyshev series times (upper (1 + t)/2)**(power + 2m), which Gauss's rule would miss.
   pure function moments_from_zero(coefficients, upper, power) result(own)
      real(wp), intent(in) :: coefficients(0:k - 1), upper, power
      real(wp), dimension(0:power_terms) :: own, powers, of_term
      integer :: m, n

      powers = power + [(2*m, m=0, power_terms)]
      own = coefficients(0)*2/(powers + 1)
      of_term = 2*powers/((powers + 1)*(powers + 2))
      own = own + coefficients(1)*of_term
      do n = 2, k - 1
         ! From integrating T_n = (T_(n+1)'/(n + 1) - T_(n-1)'/(n - 1))/2 by parts.
         of_term = -(2 + n*(n - powers - 2)*of_term)/((n - 1)*(n + powers + 1))
         own = own + coefficients(n)*of_term
      end do
      own = own*upper**power*upper**[(2*m, m=0, power_terms)]
   end function moments_from_zero

   !> Gives a block the integral over all the panels so far.
   pure subroutine add_series(self, y, members, sums)
      type(moments), intent(in) :: self
      type(sweep_weight), intent(in) :: y
      type(frequency_block), intent(in) :: members
      type(block_sums), intent(inout) :: sums(:)
      real(wp), dimension(lanes) :: squares, leading, total
      real(wp) :: largest, sizes(measures)
      integer :: part, column, m

      if (self%unit == 0) return
      squares = (members%frequencies*self%unit)**2
      do part = 1, y%parts
         associate (series => y%near(part))
            leading = raised(members%frequencies*self%unit, series%power)
            largest = 0
            do m = power_terms, 0, -1
               largest = largest*(members%highest*self%reach)**2 + abs(series%terms(m))
            end do
            do column = 1, size(sums)
               total = 0
               do m = power_terms, 0, -1
                  total = total*squares + series%terms(m)*(self%high(m, part, column) + self%low(m, part, column))
               end do
               call add_exactly(sums(column)%near(:, 1, part), sums(column)%near(:, 2, part), leading*total)
               sizes = self%sizes(:, part, column)
               ! The gamma function, the powers and the sums round; a high power also magnifies the nodes' rounding.
               sizes(rounding) = sizes(rounding) + eps*(merge(5, 2, y%special) + abs(series%power)/2)*sizes(bulk)
               sizes = sizes*[largest, largest, largest, abs(series%terms(0))]
               do m = 1, measures
                  sums(column)%sizes(:, m) = sums(column)%sizes(:, m) + sizes(m)*leading
               end do
            end do
         end associate
      end do
   end subroutine add_series
end module levin_sweep_moments
