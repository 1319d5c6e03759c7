!> Turns the caller's values on a panel into profiles.
module levin_digest
   use levin_kinds, only: wp, eps
   use levin_cancellation, only: noise_at
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_extent, only: extent, place_nodes, touches_anchor
   use levin_floats, only: is_finite, ulp
   use levin_holes, only: fill_holes
   use levin_ladder, only: distance_to
   use levin_profile, only: profile, describe, take_for_noise, noise_reach, probe_allowances, probe_noises
   use levin_survey, only: survey, probes_to_check, end_replaced, end_extrapolated
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: digest, accept_noise, cancellation_noise

   !> What rounding does to a panel's nodes.
   type :: node_rounding
      real(wp) :: width, largest_x
      logical :: blurred  !! nodes coincide, so values cannot be moved to where they belong
      logical :: shifted  !! they can, and need to be
      real(wp) :: shifts(k)  !! in t; set only if shifted
   end type node_rounding

   !> In a panel no wider than this many doubles, nodes coincide.
   real(wp), parameter :: least_doubles = 512
   !> An extrapolated end is a sum over all other nodes, and this many times as noisy as one of them.
   real(wp), parameter :: extrapolation_gain = 4

contains

   !> Turns the values at a panel's nodes into profiles, and checks them against the probes inside it.
   pure subroutine digest(profiles, simd, found, where, values, first)
      type(profile), intent(inout) :: profiles(:)
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      real(wp), intent(in), contiguous :: values(:, :)  !! node, column
      integer, intent(in) :: first  !! the row of the panel's first node
      type(node_rounding) :: nodes
      real(wp) :: x(k)
      real(wp) :: known_noise, blur_range
      integer :: column, probes(2)
      logical :: touches(2), replaced(2), extrapolated(2), noisy

      call measure_rounding(nodes, where)
      if (allocated(found%holes)) call place_nodes(where, x)
      touches = touches_anchor(found, where)
      noisy = any(found%columns(:, :, where%gap)%noise%found)
      do column = 1, size(profiles)
         associate (it => profiles(column), ends => found%columns(column, :, where%gap))
            it%values = values(first:first + k - 1, column)
            if (allocated(found%holes)) call fill_holes(found, where%gap, column, x, it%values)
            replaced = touches .and. ends%end_rule == end_replaced
            extrapolated = touches .and. ends%end_rule == end_extrapolated
            if (any(replaced)) call replace_ends(it%values, where, replaced, [ends(1)%end_value, ends(2)%end_value])
            if (any(extrapolated)) call extrapolate_ends(it%values, extrapolated)

            known_noise = 0
            blur_range = 0
            if (nodes%shifted) call move_to_nodes(it%values, simd, nodes%shifts, known_noise)
            if (nodes%blurred) call measure_blur(nodes, it%values, blur_range, known_noise)
            if (noisy) known_noise = known_noise + cancellation_noise(found, where, column)
            call describe(it, simd, 2*nodes%largest_x/nodes%width, known_noise, found%typical(column, where%gap), &
               column > found%layout%f_columns .and. column <= found%layout%last_argument)

            if (nodes%blurred) it%noise = max(it%noise, over_one_double(nodes, 2*max(it%variation, blur_range)))
            ! Values that have cancelled to 0 look exact, and hide as much as the noise before them.
            if (noisy .and. count(it%values == 0) > 1) it%noise = max(it%noise, known_noise/noise_reach)
            ! A part of a traced integrand may be singular where the whole is not, and noise must not hide that.
            if (any(extrapolated .and. ends%noise%growing) .and. it%tail == 0) then
               it%noise = max(it%noise, it%peak)
               it%noisy = .true.
            end if
            if (any(extrapolated)) it%end_noise = max(extrapolation_gain*it%noise, known_noise/noise_reach)
            if (column == 1 .or. noisy) probes = probes_to_check(found, where%gap, where%lower, where%upper, column)
            if (probes(2) >= probes(1) .and. it%finite) call check_probes(it, simd, found, where, column, probes)
         end associate
      end do
   end subroutine digest

   !> Takes a profile's tail for noise. The probes must still agree with what is left.
   pure subroutine accept_noise(it, simd, found, where, column)
      type(profile), intent(inout) :: it
      type(vector_unit), intent(in) :: simd
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      integer, intent(in) :: column
      integer :: probes(2)

      call take_for_noise(it)
      if (it%end_noise > 0) it%end_noise = max(it%end_noise, extrapolation_gain*it%noise)
      probes = probes_to_check(found, where%gap, where%lower, where%upper, column)
      if (probes(2) >= probes(1)) call check_probes(it, simd, found, where, column, probes)
   end subroutine accept_noise

   pure subroutine measure_rounding(self, where)
      type(node_rounding), intent(out) :: self
      type(extent), intent(in) :: where
      !> Rounding the nodes costs digits once a panel is narrower than this share of |x|.
      real(wp), parameter :: narrow_share = 0.25_wp
      real(wp) :: x(k)

      self%width = where%upper - where%lower
      self%largest_x = max(abs(where%lower), abs(where%upper))
      self%blurred = self%width <= least_doubles*ulp(self%largest_x)
      self%shifted = (self%width < narrow_share*self%largest_x .or. any(where%seam)) .and. .not. self%blurred
      if (.not. self%shifted) return
      call place_nodes(where, x)
      self%shifts(:middle) = 2*((x(:middle) - where%lower)/self%width - node_fraction(:middle))
      self%shifts(middle + 1:) = 2*(node_fraction(middle:1:-1) - (where%upper - x(middle + 1:))/self%width)
   end subroutine measure_rounding

   !> How far a function that moves by `change` across the panel moves across one double.
   pure real(wp) function over_one_double(nodes, change)
      type(node_rounding), intent(in) :: nodes
      real(wp), intent(in) :: change
      over_one_double = change*ulp(nodes%largest_x)/nodes%width
   end function over_one_double

   !> Nodes that cannot be moved are off by half a double each. That excuses no roughness in the narrowest panels, nor
   !> in values that turn back: there it could hide a pole.
   pure subroutine measure_blur(nodes, values, blur_range, noise)
      type(node_rounding), intent(in) :: nodes
      real(wp), intent(in) :: values(k)
      real(wp), intent(out) :: blur_range, noise
      real(wp), parameter :: narrowest_doubles = least_doubles/16
      logical :: excused

      blur_range = maxval(values) - minval(values)
      excused = nodes%width > narrowest_doubles*ulp(nodes%largest_x) .and. blur_range == abs(values(k) - values(1))
      noise = 0
      if (excused) noise = over_one_double(nodes, blur_range)
   end subroutine measure_blur

   !> In a narrow panel several nodes fall on the anchor, and all get its value.
   pure subroutine replace_ends(values, where, wanted, end_values)
      real(wp), intent(inout) :: values(k)
      type(extent), intent(in) :: where
      logical, intent(in) :: wanted(2)
      real(wp), intent(in) :: end_values(2)
      real(wp) :: x(k)

      call place_nodes(where, x)
      if (wanted(1)) where (x == x(1)) values = end_values(1)
      if (wanted(2)) where (x == x(k)) values = end_values(2)
   end subroutine replace_ends

   !> Moves values taken at t + shifts to the nodes t, by a Taylor series that is corrected as it gets better.
   pure subroutine move_to_nodes(values, simd, shifts, residual)
      real(wp), intent(inout) :: values(k)
      type(vector_unit), intent(in) :: simd
      real(wp), intent(in) :: shifts(k)
      real(wp), intent(out) :: residual  !! what the last pass still changed, if the passes ran out
      integer, parameter :: most_terms = 4, most_passes = 6
      real(wp), parameter :: slope_gain = 100  ! about how much differentiation amplifies what a pass leaves
      real(wp), parameter :: negligible = 25*eps  ! a pass that would change less than this share is skipped
      real(wp), parameter :: least_contraction = 1000  ! of the last pass against the whole move, if passes converge
      real(wp) :: taken(k), moved(k), slopes(k), lower_slopes(k), powers(k), largest
      integer :: pass, n

      taken = values
      largest = maxval(abs(shifts))
      residual = 0
      ! A function that is 0 over a stretch is no polynomial, and its zeros are exact as they are.
      if (count(values == 0) > 1) return
      do pass = 1, most_passes
         if ((slope_gain*largest)**pass < negligible) return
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
      if (residual <= maxval(abs(values - taken))/least_contraction) return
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
      !> A probe surprises if the series misses it by more than this many tails, on average.
      real(wp), parameter :: foretold_tails = 10
      !> The nodes of a panel no wider than this many times its distance from the anchors lie closer together than
      !> sparse probes.
      real(wp), parameter :: dense_widths = 3
      real(wp) :: width, clearance, heaviest, slack, excess

      width = where%upper - where%lower
      associate (sides => found%ladder%sides(:, where%gap), n => probes(2) - probes(1) + 1)
         clearance = min(minval(distance_to(sides, where%lower)), minval(distance_to(sides, where%upper)))
         heaviest = merge(width/n, huge(width), width <= dense_widths*clearance)
         slack = probe_allowances*self%allowance + probe_noises*self%noise + merge(self%tail, 0.0_wp, self%rough)
         call simd%compare(self%degree, self%coefficients, where%lower, where%upper, slack, heaviest, n, &
            found%ladder%x(probes(1):probes(2)), found%values(probes(1):probes(2), column), &
            found%ladder%weight(probes(1):probes(2)), excess, self%mismatch)
         self%surprised = .not. excess <= foretold_tails*n*self%tail
      end associate
      if (self%surprised) self%mismatch = surprise_weight*self%mismatch
      if (.not. is_finite(self%mismatch)) self%mismatch = huge(width)
   end subroutine check_probes
end module levin_digest
