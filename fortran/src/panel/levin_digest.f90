!> Turns the caller's values on a panel into profiles.
module levin_digest
   use levin_kinds, only: wp, eps
   use levin_cancellation, only: noise_at
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_extent, only: extent, place_nodes, touches_anchor
   use levin_floats, only: is_finite, ulp
   use levin_ladder, only: distance_to
   use levin_profile, only: profile, describe
   use levin_survey, only: survey, probes_to_check, end_replaced, end_extrapolated
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: digest

contains

   !> Turns the values at a panel's nodes into profiles, and checks them against the probes inside it.
   pure subroutine digest(profiles, simd, found, where, values, first)
      type(profile), intent(inout) :: profiles(:)
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      real(wp), intent(in), contiguous :: values(:, :)  !! node, column
      integer, intent(in) :: first  !! the row of the panel's first node
      !> Rounding the nodes costs digits once a panel is narrower than this share of |x|.
      real(wp), parameter :: narrow_share = 0.25_wp
      real(wp), parameter :: least_doubles = 512  ! in a narrower panel nodes coincide
      real(wp) :: width, largest_x, x(k), shifts(k), known_noise, blur_range
      integer :: column, probes(2)
      logical :: touches(2), extrapolated(2), blurred, shifted, noisy

      width = where%upper - where%lower
      largest_x = max(abs(where%lower), abs(where%upper))
      touches = touches_anchor(found, where)
      blurred = width <= least_doubles*ulp(largest_x)
      shifted = (width < narrow_share*largest_x .or. any(where%seam)) .and. .not. blurred
      if (shifted) then
         call place_nodes(where, x)
         shifts(:middle) = 2*((x(:middle) - where%lower)/width - node_fraction(:middle))
         shifts(middle + 1:) = 2*(node_fraction(middle:1:-1) - (where%upper - x(middle + 1:))/width)
      end if
      noisy = any(found%columns(:, :, where%gap)%noise%found)

      do column = 1, size(profiles)
         associate (it => profiles(column), ends => found%columns(column, :, where%gap))
            it%values = values(first:first + k - 1, column)
            if (any(touches .and. ends%end_rule == end_replaced)) then
               ! In a narrow panel several nodes fall on the anchor.
               call place_nodes(where, x)
               if (touches(1) .and. ends(1)%end_rule == end_replaced) where (x == x(1)) it%values = ends(1)%end_value
               if (touches(2) .and. ends(2)%end_rule == end_replaced) where (x == x(k)) it%values = ends(2)%end_value
            end if
            extrapolated = touches .and. ends%end_rule == end_extrapolated
            if (any(extrapolated)) call extrapolate_ends(it%values, extrapolated)
            known_noise = 0
            if (shifted) call move_to_nodes(it%values, simd, shifts, known_noise)
            ! Nodes that cannot be moved are off by half a double each. That excuses no roughness in the narrowest
            ! panels, nor in values that turn back: there it could hide a pole.
            if (blurred) then
               blur_range = maxval(it%values) - minval(it%values)
               if (width > least_doubles/16*ulp(largest_x) .and. blur_range == abs(it%values(k) - it%values(1))) then
                  known_noise = blur_range*ulp(largest_x)/width
               end if
            end if
            if (noisy) known_noise = known_noise + cancellation_noise(found, where, column)
            call describe(it, simd, 2*largest_x/width, known_noise, found%typical(column, where%gap), &
               column > found%layout%f_columns)
            if (blurred) it%noise = max(it%noise, 2*max(it%variation, blur_range)*ulp(largest_x)/width)
            ! Values that have cancelled to 0 look exact, and hide as much as the noise before them.
            if (noisy .and. count(it%values == 0) > 1) it%noise = max(it%noise, known_noise/4)
            if (any(extrapolated)) it%end_noise = max(4*it%noise, known_noise/4)
            if (column == 1 .or. noisy) probes = probes_to_check(found, where%gap, where%lower, where%upper, column)
            if (probes(2) >= probes(1) .and. it%finite) call check_probes(it, simd, found, where, column, probes)
         end associate
      end do
   end subroutine digest

   !> Moves values taken at t + shifts to the nodes t, by a Taylor series that is corrected as it gets better.
   pure subroutine move_to_nodes(values, simd, shifts, residual)
      real(wp), intent(inout) :: values(k)
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: shifts(k)
      real(wp), intent(out) :: residual  !! what the last pass still changed, if the passes ran out
      integer, parameter :: most_terms = 4, most_passes = 6
      real(wp) :: taken(k), moved(k), slopes(k), lower_slopes(k), powers(k), largest
      integer :: pass, n

      taken = values
      largest = maxval(abs(shifts))
      residual = 0
      ! A function that is 0 over a stretch is no polynomial, and its zeros are exact as they are.
      if (count(values == 0) > 1) return
      do pass = 1, most_passes
         if ((100*largest)**pass < 25*eps) return  ! differentiation amplifies what is left about a hundredfold
         lower_slopes = values
         moved = taken
         powers = 1
         do n = 1, min(pass, most_terms)
            call simd%differentiate(lower_slopes, slopes)
            if (.not. is_finite(slopes(1) + slopes(k))) return
            powers = powers*shifts/n
            moved = moved - slopes*powers
            lower_slopes = slopes
         end do
         if (pass == most_passes) residual = maxval(abs(moved - values))
         values = moved
      end do
      ! The passes do not converge on a function that the panel does not resolve.
      if (residual <= maxval(abs(values - taken))/1000) return
      values = taken
      residual = 0
   end subroutine move_to_nodes

   !> Chooses the end values that make the last one or two Chebyshev coefficients vanish.
   pure subroutine extrapolate_ends(values, wanted)
      real(wp), intent(inout) :: values(k)
      logical, intent(in) :: wanted(2)
      integer :: j
      real(wp), parameter :: signs(k) = [((-1)**j, j=0, k - 1)]
      real(wp) :: difference, total

      difference = -2*sum(signs(2:k - 1)*values(2:k - 1))  ! values(1) - values(k)
      if (all(wanted)) then
         total = 2*sum(signs(2:k - 1)*(2*node_fraction(2:k - 1) - 1)*values(2:k - 1))  ! values(1) + values(k)
         values(1) = (total + difference)/2
         values(k) = (total - difference)/2
      else if (wanted(1)) then
         values(1) = values(k) + difference
      else
         values(k) = values(1) - difference
      end if
   end subroutine extrapolate_ends

   pure real(wp) function cancellation_noise(found, where, column) result(noise)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer, intent(in) :: column
      real(wp) :: distances(2)
      integer :: s

      noise = 0
      do s = 1, 2
         distances = distance_to(found%ladder%sides(s, where%gap), [where%lower, where%upper])
         noise = noise + noise_at(found%columns(column, s, where%gap)%noise, &
            max(minval(distances), node_fraction(2)*maxval(distances)), maxval(distances))
      end do
   end function cancellation_noise

   pure subroutine check_probes(self, simd, found, where, column, probes)
      type(profile), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer, intent(in) :: column, probes(2)
      !> A surprise is the foot of something. It is followed up unless it is this much below the tolerance.
      real(wp), parameter :: surprise_weight = 1.0e5_wp
      real(wp) :: width, clearance, heaviest, slack, excess

      width = where%upper - where%lower
      associate (sides => found%ladder%sides(:, where%gap), n => probes(2) - probes(1) + 1)
         clearance = min(minval(distance_to(sides, where%lower)), minval(distance_to(sides, where%upper)))
         ! The nodes of a panel no wider than its distance from the anchors lie closer together than sparse probes.
         heaviest = merge(width/n, huge(width), width <= 3*clearance)
         slack = 8*self%allowance + 16*self%noise + merge(self%tail, 0.0_wp, self%rough)
         call simd%compare(self%degree, self%coefficients, where%lower, where%upper, slack, heaviest, n, &
            found%ladder%x(probes(1):probes(2)), found%values(probes(1):probes(2), column), &
            found%ladder%weight(probes(1):probes(2)), excess, self%mismatch)
         self%surprised = .not. excess <= 10*n*self%tail
      end associate
      if (self%surprised) self%mismatch = surprise_weight*self%mismatch
      if (.not. is_finite(self%mismatch)) self%mismatch = huge(width)
   end subroutine check_probes
end module levin_digest
