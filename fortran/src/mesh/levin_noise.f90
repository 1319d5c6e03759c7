!> Tells noise from detail that more panels would resolve.
!>
!> On one panel both are `ragged`. A trial cuts a sliver out of such a panel, so narrow that the whole budget of panels
!> would just tile it. Waves, kinks and steps that can be resolved are smooth there, and noise is as ragged as before.
!> Rounded values make a staircase, and the sliver lies on one tread: that is noise if the steps are too many to follow.
!> An inner solver is smooth between faint jumps, and those are noise once the mesh has met many.
!> From then on, panels that are ragged to a like degree are not split. Their roughness counts with their whole width,
!> since it may hide a ripple that resonates; so a wrong finding costs digits, and never the truth of the error.
module levin_noise
   use levin_kinds, only: wp
   use levin_chebyshev, only: k, node
   use levin_cut_plan, only: x_at
   use levin_extent, only: extent
   use levin_floats, only: ulp
   use levin_profile, only: profile, roughness_of, roughest_node, noise_reach
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: suspect_in, plan_trial, hear_trial, is_known_noise, steps_in, has_faint_jump, widen

   !> Roughness above this share of the values is loud: more likely a wave that is the function itself.
   real(wp), parameter :: loud_share = 1.0e-2_wp
   !> The narrowest sliver. Loud roughness must last down to it, where no wave has a usable phase.
   real(wp), parameter :: sliver_doubles = 2.0_wp**20
   !> Roughness this many times below another has a cause of its own.
   real(wp), parameter :: far_quieter = 30

   !> The least and the largest noise that trials have found in one column: in itself, and as a share of the values.
   type, public :: noise_range
      real(wp) :: levels(2) = [huge(1.0_wp), 0.0_wp], shares(2) = [huge(1.0_wp), 0.0_wp]
   end type noise_range

   type, public :: trial
      integer :: panel = 0  !! the sliver in the mesh
      type(extent) :: where  !! of the sliver
      integer :: node  !! of the ragged panel, beside which it lies
      real(wp) :: share  !! of that panel's width
      logical :: is_faint  !! that panel's roughness is not loud
      type(profile), allocatable :: accused(:)  !! that panel's columns
   end type trial

contains

   !> The column of a panel that is most worth a trial, or 0.
   pure integer function suspect_in(sample, width, gap_width, few_panels) result(suspect)
      type(profile), intent(in) :: sample(:)
      real(wp), intent(in) :: width, gap_width
      logical, intent(in) :: few_panels  !! the mesh is so small that a trial would add much to the cost of a wave
      !> Roughness above this share of the mean leaves no function under it. Towards an end that is an endless wave,
      !> so it is tried only on panels that make up the second share of their gap.
      real(wp), parameter :: swamping_share = 0.2_wp, least_width = 1.0e-3_wp
      real(wp) :: largest, share
      integer :: column

      suspect = 0
      largest = 0
      do column = 1, size(sample)
         associate (it => sample(column))
            if (.not. it%ragged .or. it%spiky .or. it%faint) cycle
            share = roughness_of(it)/it%peak
            if (share > loud_share .and. few_panels) cycle
            if (roughness_of(it) > swamping_share*it%mean .and. width < least_width*gap_width) cycle
         end associate
         if (share > largest) suspect = column
         largest = max(largest, share)
      end do
   end function suspect_in

   !> Leaves self%accused unallocated if the panel is too narrow for a trial.
   pure subroutine plan_trial(self, sample, column, known, simd, where, budget)
      type(trial), intent(out) :: self
      type(profile), intent(in) :: sample(:)
      integer, intent(in) :: column, budget
      type(noise_range), intent(in) :: known  !! in that column
      type(vector_unit), intent(in) :: simd
      type(extent), intent(in) :: where
      real(wp), parameter :: widest_share = 1.0e-3_wp  ! fits between any two nodes
      real(wp) :: width, x
      logical :: may_be_wave

      associate (it => sample(column))
         self%node = roughest_node(it, simd)
         self%is_faint = roughness_of(it) <= loud_share*it%peak
         may_be_wave = .not. self%is_faint .and. roughness_of(it) > noise_reach*known%levels(2)
      end associate
      x = x_at(where, node(self%node))
      width = sliver_doubles*ulp(x)
      if (.not. may_be_wave) width = max(width, (where%upper - where%lower)/budget)
      self%share = width/(where%upper - where%lower)
      if (self%share > widest_share) return
      ! The node is inside, since noise in bursts is known to be there.
      self%where = extent(x - width/3, x + 2*width/3, where%gap, .false.)
      self%accused = sample
   end subroutine plan_trial

   !> Widens what is known of one column's noise, if the sliver bears it out.
   pure subroutine hear_trial(self, column, sliver, crowding, known, found)
      type(trial), intent(in) :: self
      integer, intent(in) :: column
      type(profile), intent(in) :: sliver
      real(wp), intent(in) :: crowding  !! budgets that the ragged panels need, if all their slope is made of steps
      type(noise_range), intent(inout) :: known
      logical, intent(inout) :: found
      logical :: still_rough, is_stepped, too_many_steps

      associate (accused => self%accused(column))
         if (.not. (accused%ragged .and. sliver%finite)) return
         still_rough = sliver%tail > 0 .and. far_quieter*roughness_of(sliver) > roughness_of(accused)
         is_stepped = still_rough .or. is_tread(self, accused, sliver)
         ! A sliver keeps the part of the slope that is not made of steps, as it does between the rows of a table.
         too_many_steps = crowding > 1 &
            .and. (still_rough .or. crowding*departure_of(self, accused, sliver) > self%share*accused%variation)
         if (still_rough .and. sliver%ragged .and. .not. sliver%spiky) then
            call widen(known, sliver)
         else if (is_stepped .and. (too_many_steps .or. is_as_loud(known, accused))) then
            call widen(known, accused)
         else
            return
         end if
      end associate
      found = .true.
   end subroutine hear_trial

   !> How far a sliver's slope is from that of the function around it, over half its width.
   pure real(wp) function departure_of(self, accused, sliver) result(departure)
      type(trial), intent(in) :: self
      type(profile), intent(in) :: accused, sliver

      associate (j => self%node, v => accused%values)
         departure = abs(sliver%coefficients(1) - self%share*(v(j + 1) - v(j - 1))/(node(j + 1) - node(j - 1)))
      end associate
   end function departure_of

   !> Whether a sliver leaves the slope of the function around it, and without the bend by which a wave would return.
   pure logical function is_tread(self, accused, sliver)
      type(trial), intent(in) :: self
      type(profile), intent(in) :: accused, sliver
      real(wp), parameter :: clear_share = 0.25_wp  ! of the panel's slope; a kink in a fine table changes it less
      real(wp), parameter :: straight = 1.0e-3_wp  ! of a wave's bend
      real(wp) :: departure, turn

      departure = departure_of(self, accused, sliver)
      associate (c => sliver%coefficients)
         turn = departure/roughness_of(accused)  ! of a wave, in radians
         is_tread = departure > clear_share*self%share*accused%variation &
            .and. abs(c(2)) <= straight*turn*departure .and. abs(c(3)) <= straight*turn**2*departure
      end associate
      ! The narrowest slivers cannot show a bend.
      if (self%where%upper - self%where%lower < 2*sliver_doubles*ulp(self%where%upper)) then
         is_tread = is_tread .and. sliver%variation == 0
      end if
   end function is_tread

   !> How many steps a panel holds, if it is on the same staircase as the accused.
   pure real(wp) function steps_in(it, accused) result(steps)
      type(profile), intent(in) :: it, accused
      real(wp), parameter :: step_height = sqrt(12.0_wp)  ! in standard deviations of the rounding
      real(wp) :: rounding

      steps = 0
      if (.not. it%ragged .or. roughness_of(it) > noise_reach*roughness_of(accused)) return
      ! Steps shrink with the values, if those keep so many digits.
      rounding = max(roughness_of(it), roughness_of(accused)*min(it%peak/accused%peak, 1.0_wp))
      ! The higher degrees are the roughness itself.
      steps = 2*sum(abs(it%coefficients(1:2)))/(step_height*rounding)
      ! Fewer steps than nodes are less rough than rounding, and would be overcounted.
      if (steps < k) steps = min(steps, 1.0_wp)
   end function steps_in

   !> Whether a panel is smooth but for one faint jump, as where an inner solver takes one more step.
   elemental logical function has_faint_jump(it) result(has)
      type(profile), intent(in) :: it
      real(wp), parameter :: faint_share = 1.0e-5_wp  ! of the values; the jump is some ten times this roughness
      integer, parameter :: smooth_degree = 3
      real(wp), parameter :: standing_out = 4  ! the slope at a kink lies between those beside it
      real(wp) :: rest(k), slopes(k - 1)
      integer :: j

      has = it%spiky .and. roughness_of(it) <= faint_share*it%peak .and. .not. has_treads(it)
      if (.not. has) return
      associate (c => it%coefficients(1:smooth_degree))
         rest = it%values - node*(c(1) + node*(2*c(2) + 4*c(3)*node) - 3*c(3))
      end associate
      slopes = (rest(2:) - rest(:k - 1))/(node(2:) - node(:k - 1))
      j = 1 + max(maxloc(abs(rest(3:k - 1) - rest(2:k - 2)), 1), 1)
      has = abs(slopes(j) - slopes(j - 1)) > standing_out*abs(slopes(j + 1) - slopes(j - 1))
   end function has_faint_jump

   pure logical function has_treads(it)
      type(profile), intent(in) :: it
      has_treads = count(it%values(2:) == it%values(:k - 1)) >= k/3
   end function has_treads

   pure subroutine widen(known, it)
      type(noise_range), intent(inout) :: known
      type(profile), intent(in) :: it

      associate (level => roughness_of(it), share => roughness_of(it)/it%peak)
         known%levels = [min(known%levels(1), level), max(known%levels(2), level)]
         known%shares = [min(known%shares(1), share), max(known%shares(2), share)]
      end associate
   end subroutine widen

   pure logical function is_as_loud(known, it)
      type(noise_range), intent(in) :: known
      type(profile), intent(in) :: it
      is_as_loud = roughness_of(it) <= noise_reach*known%levels(2) .and. far_quieter*roughness_of(it) >= known%levels(1)
   end function is_as_loud

   !> Whether what is left on a panel is like the noise that has been found, be that additive or relative.
   pure logical function is_known_noise(known, it) result(is)
      type(noise_range), intent(in) :: known
      type(profile), intent(in) :: it
      real(wp) :: share

      is = .false.
      if (it%tail == 0 .or. .not. it%finite .or. roughness_of(it) > noise_reach*known%levels(2)) return
      share = roughness_of(it)/it%peak
      if (has_treads(it) .or. has_faint_jump(it)) is = is_as_loud(known, it)
      if (is .or. .not. it%ragged .or. share > noise_reach*known%shares(2)) return
      is = is_as_loud(known, it) .or. far_quieter*share >= known%shares(1)
   end function is_known_noise
end module levin_noise
