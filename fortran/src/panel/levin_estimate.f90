!> What is known of one panel's integral: its value, its errors and what causes them.
module levin_estimate
   use levin_kinds, only: wp, long
   use levin_profile, only: profile
   implicit none (type, external)
   private
   public :: value_of, blame

   !> The largest share of a panel's error comes from: the tail of f, or of f times a wave's amplitude; f at the
   !> probes; the tail of g, or g at the probes; a phase that no rule could take; a peak between the nodes;
   !> waves that turn too far, or a second pole, on a panel that holds a pole.
   integer, parameter, public :: cause_amplitude = 1, cause_probes = 2, cause_argument = 3, cause_phase = 4, &
      cause_hidden = 5, cause_pole = 6

   type, public :: estimate
      complex(wp) :: summed = 0  !! the integral of the waves that have no antiderivative here
      complex(wp) :: edges(2) = 0  !! the antiderivative of the rest
      complex(wp) :: residue = 0  !! at a pole that the panel holds
      real(wp) :: edge_sizes(2) = 0  !! the sum of its waves' moduli
      real(wp) :: edge_heights(2) = 0  !! the modulus of the summed integrand
      real(wp) :: summed_mass = 0, mass = 0  !! the integral of the modulus: of the summed waves, and of all
      real(wp) :: error = 0  !! what splitting the panel would remove
      real(wp) :: floor = 0  !! what it would not, apart from the phase's rounding at the edges
      real(wp) :: lost = 0  !! the part of the floor owed to a phase without a correct digit
      real(wp) :: largest_share = 0
      integer :: cause = cause_amplitude, wave = 1, column = 1
      logical :: rough = .false., faint = .false.  !! of the profile to blame
      logical :: spiky = .false.  !! of any amplitude
      logical :: noisy = .false.  !! the floor is noise in the caller's functions, far above rounding
   end type estimate

   !> What holds for all components.
   type, public :: panel_facts
      integer :: form = 1  !! of a traced integrand
      logical :: finite = .true.
      logical :: defined = .true.  !! f and g are finite, whatever the oscillator is
      integer :: outside = 0  !! a node where a special function's argument left its domain
      integer(long) :: signature = 0  !! equal on two panels if the same waves have antiderivatives, turning alike
      real(wp) :: edge_noise(2) = 0  !! of the phases of those waves
      real(wp) :: edge_rates(2) = 0  !! of their sampled parts, per unit of x
      real(wp) :: span = 0  !! how far the other phases move
      !> Of the amplitude, and of g: the largest of a few values off the edges, where a pole may sit; and, on a
      !> narrow panel, the largest value clearly below the peak. A pole has high shoulders, and a jump has none.
      real(wp) :: inner_peaks(2) = 0, shoulders(2) = 0
   end type panel_facts

contains

   elemental complex(wp) function value_of(self)
      type(estimate), intent(in) :: self
      value_of = self%summed + (self%edges(2) - self%edges(1))
   end function value_of

   !> Adds an error, and remembers where it came from if it is the largest so far.
   pure subroutine blame(self, error, cause, wave, column, culprit)
      type(estimate), intent(inout) :: self
      real(wp), intent(in) :: error
      integer, intent(in) :: cause, wave, column
      type(profile), intent(in), optional :: culprit

      self%error = self%error + error
      if (error <= self%largest_share) return
      self%largest_share = error
      self%cause = cause
      self%wave = wave
      self%column = column
      self%rough = .false.
      if (.not. present(culprit)) return
      self%rough = culprit%rough .and. .not. culprit%surprised
      self%faint = culprit%faint
   end subroutine blame
end module levin_estimate
