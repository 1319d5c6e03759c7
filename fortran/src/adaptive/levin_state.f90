!> Everything that one adaptive integration remembers between rounds.
module levin_state
   use levin_kinds, only: wp, long
   use levin_ends, only: end_verdict
   use levin_expansion, only: expansion, expand
   use levin_mesh, only: mesh, panel
   use levin_oscillator, only: oscillator, is_pole
   use levin_patches, only: patch, divided_on
   use levin_pole_report, only: pole_report
   use levin_pole_site, only: localise
   use levin_noise, only: noise_range, trial
   use levin_estimate, only: estimate
   use levin_poles, only: pole
   use levin_problem, only: options
   use levin_profile, only: profile
   use levin_resources, only: has_room
   use levin_samples, only: sample_store
   use levin_survey, only: survey
   use levin_vector, only: vector_unit
   use levin_verdict, only: tally
   implicit none (type, external)
   private
   public :: has_poles, local_oscillator, expand_on, effort_on_panel, secure_memory

   type, public :: state
      type(options) :: settings
      type(vector_unit) :: simd
      type(oscillator) :: w
      logical :: real_w
      real(wp) :: bound  !! on |w|
      real(wp), allocatable :: edges(:)  !! the limits and the anchors between them
      real(wp), allocatable :: seams(:)
      type(survey) :: found
      type(sample_store) :: samples
      type(mesh) :: net
      type(expansion) :: parts
      type(tally), allocatable :: totals(:)  !! for each component
      type(end_verdict), allocatable :: ends(:, :, :)  !! side, gap, component
      type(pole), allocatable :: poles(:)
      type(patch), allocatable :: patches(:)  !! ascending; allocated once a pole of f has been found
      type(pole_report) :: report
      type(trial), allocatable :: trials(:)  !! that wait for their slivers' samples
      type(noise_range), allocatable :: noise(:)  !! for each column, from the first trial on
      logical :: noisy = .false.  !! a trial has found noise
      logical :: out_of_memory = .false.
      logical :: wavy = .false.  !! f itself seems to oscillate
   end type state

contains

   !> Whether w has a pole, or f is known to have one. In the second case not all samples are those of f.
   pure logical function has_poles(self)
      type(state), intent(in) :: self
      has_poles = allocated(self%patches) .or. any(is_pole(self%w%factors))
   end function has_poles

   !> What the samples of a panel are multiplied by, if there are poles. Leaves the nearest in self%parts%site.
   pure subroutine local_oscillator(self, id, own)
      type(state), intent(inout) :: self
      integer, intent(in) :: id
      type(oscillator), intent(out) :: own

      associate (it => self%net%panels(id))
         own = self%w
         call localise(own, divided_on(self%patches, it%where), it%where, self%edges([1, size(self%edges)]), &
            self%parts%site)
         self%parts%site%span = it%facts%span
      end associate
   end subroutine local_oscillator

   !> Leaves the oscillator's waves on a sampled panel in self%parts.
   pure subroutine expand_on(self, id, component)
      type(state), intent(inout) :: self
      integer, intent(in) :: id, component
      type(oscillator) :: own

      associate (it => self%net%panels(id), sample => self%samples%profiles(:, self%net%panels(id)%sample))
         if (has_poles(self)) then
            call local_oscillator(self, id, own)
            call expand(self%parts, own, self%real_w, it%facts%form, component, self%simd, it%where, &
               self%found%layout, sample)
         else
            call expand(self%parts, self%w, self%real_w, it%facts%form, component, self%simd, it%where, &
               self%found%layout, sample)
         end if
      end associate
   end subroutine expand_on

   !> Of the panel that was last expanded.
   pure integer function effort_on_panel(self) result(effort)
      type(state), intent(in) :: self
      integer, parameter :: waves_per_search = 16  ! merging a wave looks through all the others

      associate (waves => max(self%parts%count, size(self%w%coefficients)))
         effort = size(self%w%factors) + waves*(self%found%layout%f_columns + waves/waves_per_search)
      end associate
   end function effort_on_panel

   !> Sets out_of_memory unless the arrays of a mesh of so many panels can grow.
   pure subroutine secure_memory(self, panels)
      type(state), intent(inout) :: self
      integer, intent(in) :: panels
      integer, parameter :: bits = 8
      type(panel) :: one_panel
      type(estimate) :: one_estimate
      type(profile) :: one_profile

      associate (columns => self%found%layout)
         ! An array at most doubles.
         if (.not. has_room(panels, 2*(storage_size(one_panel, long) + columns%components &
            *storage_size(one_estimate, long) + columns%columns*storage_size(one_profile, long))/bits)) then
            self%out_of_memory = .true.
         end if
      end associate
   end subroutine secure_memory
end module levin_state
