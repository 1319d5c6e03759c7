!> Everything that one adaptive integration remembers between rounds.
module levin_state
   use levin_kinds, only: wp
   use levin_ends, only: end_verdict
   use levin_expansion, only: expansion, expand
   use levin_mesh, only: mesh
   use levin_oscillator, only: oscillator
   use levin_problem, only: options
   use levin_samples, only: sample_store
   use levin_survey, only: survey
   use levin_tally, only: tally
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: expand_on

   !> A singular point that the caller did not name.
   type, public :: pole
      real(wp) :: x, height
   end type pole

   type, public :: state
      type(options) :: settings
      type(vector_unit) :: simd
      type(oscillator) :: w
      logical :: real_w
      real(wp) :: bound  !! on |w|
      real(wp), allocatable :: edges(:)  !! the limits and the anchors between them
      real(wp), allocatable :: seams(:)  !! break points that get no probes
      type(survey) :: found
      type(sample_store) :: samples
      type(mesh) :: net
      type(expansion) :: parts
      type(tally), allocatable :: totals(:)  !! for each component
      type(end_verdict), allocatable :: ends(:, :, :)  !! side, gap, component
      type(pole), allocatable :: poles(:)
   end type state

contains

   !> Leaves the oscillator's waves on a sampled panel in self%parts.
   pure subroutine expand_on(self, id)
      type(state), intent(inout) :: self
      integer, intent(in) :: id

      associate (it => self%net%panels(id))
         call expand(self%parts, self%w, self%real_w, self%simd, it%where, self%found%layout, &
            self%samples%profiles(:, it%sample))
      end associate
   end subroutine expand_on
end module levin_state
