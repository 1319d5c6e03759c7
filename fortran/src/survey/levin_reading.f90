!> Turns the values at the probes into a survey.
module levin_reading
   use levin_kinds, only: wp
   use levin_anchors, only: read_anchor, reach_past_zeros
   use levin_floats, only: is_finite
   use levin_half_line, only: read_infinite_side
   use levin_holes, only: find_holes
   use levin_laws, only: is_irregular
   use levin_scouts, only: direct_scouts, add_tops, is_blank
   use levin_survey, only: survey, typical_probes, most_typical_probes, full_search, no_search
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: read_survey

   real(wp), parameter :: ones(most_typical_probes) = 1

contains

   !> Needs self%ladder, self%layout and self%values. The survey is complete unless witnesses are then waiting.
   pure subroutine read_survey(self, simd)
      type(survey), intent(inout) :: self
      type(vector_unit), intent(in) :: simd

      associate (witnesses => self%witnesses)
         if (self%search < full_search) then
            call read_sides(self, simd)
            if (self%search == no_search) self%too_short = self%too_short .or. .not. all(is_finite(self%values))
            if (self%ladder%thin) self%too_short = self%too_short .or. is_irregular(self)
            return
         end if
         call direct_scouts(witnesses%scouts, self%ladder, self%layout, self%values, witnesses%hearings == 0)
         if (witnesses%scouts%out) then
            witnesses%count = witnesses%heard + 1
            return
         end if
         call add_tops(witnesses%scouts, self%ladder, self%values)
         if (witnesses%hearings == 0) call find_holes(self)
      end associate
      call read_sides(self, simd)
   end subroutine read_survey

   pure subroutine read_sides(self, simd)
      type(survey), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      integer :: gap, s, column, first, last, centre

      associate (gaps => self%ladder%gaps, columns => self%layout%columns)
         if (allocated(self%sides)) deallocate (self%sides, self%columns, self%typical, self%trusted)
         allocate (self%sides(2, gaps), self%columns(columns, 2, gaps), self%typical(columns, gaps), &
                   self%trusted(2, gaps))
      end associate
      do gap = 1, self%ladder%gaps
         self%trusted(:, gap) = self%ladder%sides(:, gap)%deep
         do s = 1, 2
            self%sides(s, gap)%first_reach = self%ladder%sides(s, gap)%limit
            if (self%ladder%sides(s, gap)%at_anchor > 0) call read_anchor(self, s, gap)
         end do
         centre = self%ladder%sides(1, gap)%shallow
         do s = 1, 2
            if (self%ladder%sides(s, gap)%infinite) call read_infinite_side(self, simd, s, gap, centre)
         end do
         do s = 1, 2
            if (self%sides(s, gap)%singular) call reach_past_zeros(self, s, gap)
         end do
         first = max(centre - typical_probes(self)/2 + 1, self%trusted(1, gap))
         last = min(centre + typical_probes(self)/2, self%trusted(2, gap))
         self%typical(:, gap) = 0
         if (last < first) cycle
         do column = 1, self%layout%columns
            self%typical(column, gap) = simd%largest_product(last - first + 1, self%values(first:last, column), ones)
         end do
      end do
      self%too_short = any(self%sides%off_centre .or. self%sides%blurred_cliff .or. self%sides%hidden_top) &
         .or. misses_a_component(self)
   end subroutine read_sides

   !> Whether the rungs found nothing of some component of f. A NaN is no finding, nor is a value at an anchor.
   pure logical function misses_a_component(self) result(does)
      type(survey), intent(in) :: self
      integer :: c, rows

      does = .false.
      ! With no search, the nodes of the first panels stand for the rungs.
      rows = merge(size(self%values, 1), self%ladder%rungs, self%search == no_search)
      if (rows == 0) return
      associate (last => self%layout%f_columns, m => self%layout%components)
         do c = 1, m
            if (any(self%typical(c:last:m, :) > 0)) cycle
            does = is_blank(self%values(:rows, c:last:m))
            if (does) return
         end do
      end associate
   end function misses_a_component
end module levin_reading
