!> Carries the rest at a singular or infinite end a from the leader's pole l to any other pole c.
!>
!> Close to a, the two weights differ by a constant R = (a - l)/(a - c), which is 1 at infinity:
!>
!>     1/(x - c) - R/(x - l) = (c - l) (x - a)/((x - c) (x - l) (c - a))
!>
!> So the rest is R times the leader's. The cells that the leader's forecast stood in for are added for c and taken away
!> for l, and only the right side above is left of their errors.
module levin_hilbert_ends
   use levin_kinds, only: wp, infinity
   use levin_ends, only: end_converges
   use levin_floats, only: is_finite, rough_size
   use levin_ladder, only: end_of
   use levin_mesh, only: place_of
   use levin_state, only: state
   implicit none (type, external)
   private
   public :: read_ends, covers, replace_cell, add_rest

   type, public :: carried_end
      real(wp) :: at  !! a
      real(wp) :: leader  !! l
      real(wp) :: void(2), zone(2)  !! the second includes those cells
      complex(wp), allocatable :: rests(:)  !! of each component, for l
      real(wp), allocatable :: errors(:)
      real(wp), allocatable :: doubts(:)  !! the integral of the doubt in H, times |x - a|/|x - l|
   end type carried_end

contains

   !> From the leader's finished mesh. Ends with nothing in them are left out.
   pure subroutine read_ends(run, leader, ends, is_sound)
      type(state), intent(in) :: run
      real(wp), intent(in) :: leader
      type(carried_end), allocatable, intent(out) :: ends(:)
      logical, intent(out) :: is_sound
      type(carried_end), allocatable :: found(:)
      integer :: gap, s, n

      allocate (found(2*run%found%ladder%gaps))
      is_sound = .true.
      n = 0
      do gap = 1, run%found%ladder%gaps
         do s = 1, 2
            if (.not. run%net%panels(run%net%order(place_of(run%net, s, gap)))%void) cycle
            associate (verdicts => run%ends(s, gap, :))
               is_sound = is_sound .and. all(verdicts%finding == end_converges .and. verdicts%dropped >= 0)
               if (all(verdicts%rest == 0 .and. verdicts%error == 0 .and. verdicts%dropped == 0)) cycle
            end associate
            n = n + 1
            found(n) = end_at(run, leader, s, gap)
            is_sound = is_sound .and. clearance_of(found(n)%zone, leader) > 0 .and. all(is_finite(found(n)%errors))
         end do
      end do
      ends = found(:n)
   end subroutine read_ends

   !> Components may have dropped different cells. All get the widest zone.
   pure type(carried_end) function end_at(run, leader, s, gap) result(self)
      type(state), intent(in) :: run
      real(wp), intent(in) :: leader
      integer, intent(in) :: s, gap
      integer :: void, inwards, c, n

      void = place_of(run%net, s, gap)
      inwards = merge(1, -1, s == 1)
      self%at = end_of(run%found%ladder%sides(s, gap))
      self%leader = leader
      associate (verdicts => run%ends(s, gap, :), net => run%net, own => run%net%panels(run%net%order(void))%where)
         associate (last => net%panels(net%order(void + inwards*maxval(verdicts%dropped)))%where)
            self%void = [own%lower, own%upper]
            self%zone = [min(own%lower, last%lower), max(own%upper, last%upper)]
         end associate
         allocate (self%rests(size(verdicts)), self%errors(size(verdicts)), self%doubts(size(verdicts)))
         self%rests = verdicts%rest
         self%errors = verdicts%error
         self%doubts = net%estimates(:, net%order(void + inwards))%mass
         do c = 1, size(verdicts)
            do n = verdicts(c)%dropped + 1, maxval(verdicts%dropped)
               associate (it => net%estimates(c, net%order(void + inwards*n)))
                  self%rests(c) = self%rests(c) + it%summed + (it%edges(2) - it%edges(1))
                  self%errors(c) = self%errors(c) + it%error + it%floor
               end associate
            end do
         end do
      end associate
      self%doubts = self%doubts*reach_in(self, self%void)
   end function end_at

   pure real(wp) function clearance_of(edges, x) result(clearance)
      real(wp), intent(in) :: edges(2), x
      clearance = max(edges(1) - x, x - edges(2), 0.0_wp)
   end function clearance_of

   !> The largest |x - a| between two edges.
   pure real(wp) function reach_in(self, edges) result(reach)
      type(carried_end), intent(in) :: self
      real(wp), intent(in) :: edges(2)
      reach = merge(maxval(abs(edges - self%at)), 1.0_wp, is_finite(self%at))
   end function reach_in

   elemental logical function covers(self, x)
      type(carried_end), intent(in) :: self
      real(wp), intent(in) :: x
      covers = x >= self%zone(1) .and. x < self%zone(2)
   end function covers

   !> For each cell in the zone.
   pure subroutine replace_cell(self, edges, integrals, errors)
      type(carried_end), intent(inout) :: self
      real(wp), intent(in) :: edges(2)
      complex(wp), intent(in) :: integrals(:)  !! of its series, for l
      real(wp), intent(in) :: errors(:)  !! the integral of those of its series

      self%rests = self%rests - integrals
      self%doubts = self%doubts + errors*(reach_in(self, edges)/clearance_of(edges, self%leader))
   end subroutine replace_cell

   pure subroutine add_rest(self, pole, residue, weight, integrals, errors, misfits)
      type(carried_end), intent(in) :: self
      real(wp), intent(in) :: pole
      complex(wp), intent(in) :: residue
      real(wp), intent(in) :: weight  !! bounds the residue
      complex(wp), intent(inout) :: integrals(:)
      real(wp), intent(inout) :: errors(:)
      real(wp), intent(inout) :: misfits(:)  !! what a leader at this pole would not have
      real(wp) :: ratio, lever

      if (clearance_of(self%zone, pole) == 0) then
         misfits = infinity
         return
      end if
      ratio = 1
      lever = abs(pole - self%leader)/clearance_of(self%zone, pole)
      if (is_finite(self%at)) then
         ratio = (self%at - self%leader)/(self%at - pole)
         lever = lever/abs(self%at - pole)
      end if
      integrals = integrals + residue*ratio*self%rests
      errors = errors + weight*abs(ratio)*self%errors
      misfits = misfits + weight*lever*(self%doubts + (rough_size(self%rests) + self%errors)*reach_in(self, self%void))
   end subroutine add_rest
end module levin_hilbert_ends
