!> The caller's functions on each panel. Integrals that differ only in their oscillator share them.
module levin_samples
   use levin_kinds, only: wp, long, eps
   use levin_cancellation, only: noise_at
   use levin_chebyshev, only: k, middle, node_fraction
   use levin_floats, only: is_finite, ulp
   use levin_ladder, only: distance_to
   use levin_profile, only: profile, describe
   use levin_survey, only: survey, probes_to_check, end_replaced, end_extrapolated
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: clear_samples, find_sample, add_sample, release_sample, place_nodes, digest, touches_anchor

   !> Where a panel lies.
   type, public :: extent
      real(wp) :: lower, upper
      integer :: gap
      logical :: seam(2)  !! the integrand may jump at that edge, so it is sampled one double inside
   end type extent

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

      slot = int(modulo(multiplier*modulo(ieor(transfer(lower, prime), ishftc(transfer(upper, prime), 17)), prime), &
         prime))
      slot = iand(ieor(slot, shiftr(slot, 13)), size(self%table) - 1) + 1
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
         call grow(self, columns, (3*(self%count + expected))/2)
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

   !> Each half is measured from its own edge, so the edges are exact and no node falls outside.
   pure subroutine place_nodes(where, x)
      type(extent), intent(in) :: where
      real(wp), intent(out) :: x(k)

      x(:middle) = where%lower + (where%upper - where%lower)*node_fraction(:middle)
      x(middle + 1:) = where%upper - (where%upper - where%lower)*node_fraction(middle:1:-1)
      if (.not. any(where%seam)) return
      if (where%upper - where%lower <= 2*ulp(where%upper)) return
      if (where%seam(1)) x = max(x, nearest(where%lower, 1.0_wp))
      if (where%seam(2)) x = min(x, nearest(where%upper, -1.0_wp))
   end subroutine place_nodes

   !> Whether the panel's left and right edges are the ends of its gap.
   pure function touches_anchor(found, where) result(touches)
      type(survey), intent(in) :: found
      type(extent), intent(in) :: where
      logical :: touches(2)

      associate (sides => found%ladder%sides)
         touches(1) = where%lower == sides(1, where%gap)%anchor .and. .not. sides(1, where%gap)%infinite
         touches(2) = where%upper == sides(2, where%gap)%anchor .and. .not. sides(2, where%gap)%infinite
      end associate
   end function touches_anchor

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
end module levin_samples
