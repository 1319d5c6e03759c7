!> One travelling wave on one panel: coefficient * amplitude(t) * exp(i phase(t)), with a real amplitude and phase.
module levin_wave
   use levin_kinds, only: wp, long, eps
   use levin_chebyshev, only: k
   use levin_floats, only: phasor
   use levin_profile, only: profile, lowest_between_nodes, deviations
   use levin_extent, only: extent
   implicit none (type, external)
   private
   public :: start_wave, add_linear_phase, add_sampled_phase, finish_phase, damp

   type, public :: wave
      complex(wp) :: coefficient
      logical :: plain  !! the amplitude is 1
      real(wp) :: amplitude(k), amplitude_noise(k)
      logical :: damped
      real(wp) :: half_gain(k)  !! applied twice, so that a small f can meet a large gain without overflow
      real(wp) :: hidden  !! a height that the amplitude may reach unseen between the nodes, or 0
      real(wp) :: phase(0:k - 1)  !! the series of the phase less its value at the left edge; zero past `degree`
      integer :: degree
      real(wp) :: exact_rate  !! the part of phase(1) that is a multiple of x, and so free of noise
      complex(wp) :: phasors(2)  !! exp(i phase) at the edges; neighbours get the same numbers
      real(wp) :: noise  !! the typical error of the phase at a node
      real(wp) :: bias  !! bounds the part of its error that no tail shows
      real(wp) :: table_error  !! the part of the bias that varies over the panel
      real(wp) :: edge_noise(2)  !! bounds its error at the edges
      real(wp) :: tail, mismatch  !! as in a profile
      integer(long) :: tag  !! the same for this wave on every panel
   end type wave

contains

   pure subroutine start_wave(self, coefficient, tag)
      type(wave), intent(inout) :: self
      complex(wp), intent(in) :: coefficient
      integer(long), intent(in) :: tag

      self%coefficient = coefficient
      self%tag = tag
      self%plain = .true.
      self%damped = .false.
      self%hidden = 0
      self%phase = 0
      self%degree = 0
      self%exact_rate = 0
      self%phasors = 1
      self%noise = 0
      self%bias = 0
      self%table_error = 0
      self%edge_noise = 0
      self%tail = 0
      self%mismatch = 0
   end subroutine start_wave

   !> Adds slope * x. It is exact, and so brings no noise.
   pure subroutine add_linear_phase(self, slope, where)
      type(wave), intent(inout) :: self
      real(wp), intent(in) :: slope
      type(extent), intent(in) :: where

      if (slope == 0) return
      self%phase(0:1) = self%phase(0:1) + slope*((where%upper - where%lower)/2)
      self%exact_rate = self%exact_rate + slope*((where%upper - where%lower)/2)
      self%degree = max(self%degree, 1)
      self%phasors = self%phasors*phasor(slope, [where%lower, where%upper])
   end subroutine add_linear_phase

   !> Adds multiple * g.
   pure subroutine add_sampled_phase(self, multiple, g, error)
      type(wave), intent(inout) :: self
      real(wp), intent(in) :: multiple
      type(profile), intent(in) :: g
      real(wp), intent(in) :: error  !! known to be in g's values, beyond their last rounding
      !> Noise above one rounding may be a small jump, which is this many times as large as it looks.
      real(wp), parameter :: jump_ratio = 9

      if (multiple == 0) return
      self%phase(0) = self%phase(0) + multiple*g%rise
      self%phase(1:) = self%phase(1:) + multiple*g%coefficients(1:)
      self%degree = max(self%degree, g%degree)
      self%phasors = self%phasors*phasor(multiple, [g%values(1), g%values(k)])
      self%noise = self%noise + abs(multiple)*g%noise
      self%bias = self%bias + abs(multiple)*(error + eps/2*g%peak)
      self%table_error = self%table_error + abs(multiple)*error
      self%edge_noise = self%edge_noise + abs(multiple)*(error + eps*abs([g%values(1), g%values(k)]) &
         + max(deviations*g%noise, deviations*g%end_noise, jump_ratio*g%noise - deviations*eps*g%peak))
      self%tail = self%tail + abs(multiple)*g%tail
      self%mismatch = self%mismatch + abs(multiple)*g%mismatch
   end subroutine add_sampled_phase

   !> Drops what is left of terms that cancelled between the parts of the phase.
   pure subroutine finish_phase(self)
      type(wave), intent(inout) :: self

      do while (self%degree > 1)
         if (abs(self%phase(self%degree)) > self%noise) exit
         self%phase(self%degree) = 0
         self%degree = self%degree - 1
      end do
   end subroutine finish_phase

   !> Multiplies the wave by exp(-decay), the work of a complex phase's imaginary part.
   pure subroutine damp(self, decay, noise)
      type(wave), intent(inout) :: self
      real(wp), intent(in) :: decay(k)
      real(wp), intent(in) :: noise  !! in decay, beyond its last rounding
      real(wp), parameter :: largest_exponent = log(huge(1.0_wp)) - 1
      real(wp), parameter :: unseen_dip = 2  ! a decay that may dip more than this between the nodes hides a peak
      real(wp) :: lowest
      logical :: hides

      if (self%plain) then
         self%amplitude = 1
         self%amplitude_noise = 0
         self%plain = .false.
      end if
      self%damped = .true.
      self%half_gain = exp(min(-decay/2, largest_exponent))
      self%amplitude_noise = self%amplitude_noise + abs(self%amplitude)*min(noise + eps*(1 + abs(decay)), 1.0_wp)
      lowest = lowest_between_nodes(decay)
      hides = lowest < minval(decay) - unseen_dip
      if (hides) self%hidden = maxval(abs(self%amplitude))*exp(min(-lowest, largest_exponent/2))
   end subroutine damp
end module levin_wave
