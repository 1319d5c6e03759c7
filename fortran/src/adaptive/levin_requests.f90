!> Asks for the probes and for the nodes of new panels, and takes in their values.
module levin_requests
   use levin_kinds, only: wp
   use levin_chebyshev, only: k
   use levin_digest, only: digest
   use levin_extent, only: place_nodes
   use levin_mesh, only: needs_sample
   use levin_open_ends, only: lay_first_mesh
   use levin_patches, only: add_model_noise
   use levin_problem, only: layout
   use levin_reading, only: read_survey
   use levin_samples, only: clear_samples, find_sample, add_sample
   use levin_state, only: state, secure_memory
   use levin_survey, only: lay_probes
   use levin_witness, only: witness_nodes, hear_witnesses
   implicit none (type, external)
   private
   public :: begin_survey, take_probes, request_panels, take_samples

   !> Panels times columns in one request: about 1.5 MB of values.
   integer, parameter :: largest_request = 8192

   !> A state that is being served with values.
   type, extends(state), public :: served_state
      integer :: node_count = 0  !! nodes requested
      real(wp), allocatable :: x(:)
      logical :: surveying  !! the request is for probes or witnesses
      logical :: shares_samples = .false.  !! with other members of a family
      integer :: first_requested, last_requested  !! the panels to look through for the request's owners
      integer :: awaited = 0  !! samples still to come in this round; a large round takes several requests
   end type served_state

contains

   !> The first panels are asked for along with the probes: for most integrals that is the only round.
   pure subroutine begin_survey(self, thorough)
      type(served_state), intent(inout) :: self
      logical, intent(in) :: thorough  !! the probes so far have left something open

      call lay_probes(self%found, self%edges, self%settings%is_searched, thorough)
      call clear_samples(self%samples, self%shares_samples)
      call lay_first_mesh(self%net, self%edges, self%seams)
      self%surveying = .true.
      self%found%witnesses%hearings = 0
      call begin_round(self)
      call request(self, self%found%ladder%count)
      self%x(:self%found%ladder%count) = self%found%ladder%x(:self%found%ladder%count)
   end subroutine begin_survey

   !> The survey goes on for as long as its reading calls for witnesses.
   pure subroutine take_probes(self, columns, values)
      type(served_state), intent(inout) :: self
      type(layout), intent(in) :: columns
      real(wp), allocatable, intent(inout) :: values(:, :)

      associate (witnesses => self%found%witnesses)
         if (witnesses%count > witnesses%heard) then
            call hear_witnesses(witnesses, self%simd, values)
            ! The first reading moved the ladder's limits.
            call lay_probes(self%found, self%edges, self%settings%is_searched, self%found%ladder%thorough)
         else
            self%found%layout = columns
            call move_alloc(values, self%found%values)
         end if
         call read_survey(self%found, self%simd)
         self%surveying = witnesses%count > witnesses%heard
         if (.not. self%surveying) return
         self%x = witness_nodes(witnesses)
         self%node_count = size(self%x)
      end associate
   end subroutine take_probes

   !> Asks for nothing if every panel has its samples.
   pure subroutine request_panels(self)
      type(served_state), intent(inout) :: self

      if (self%awaited == 0) then
         call begin_round(self)
         if (self%awaited > 0) call secure_memory(self%state, max(self%net%count, self%samples%count + self%awaited))
      end if
      call request(self, 0)
   end subroutine request_panels

   !> Gives the panels the samples that are in store, and counts the panels left without.
   pure subroutine begin_round(self)
      type(served_state), intent(inout) :: self
      integer :: id

      self%awaited = 0
      self%last_requested = 0
      do id = 1, self%net%count
         associate (it => self%net%panels(id))
            if (.not. needs_sample(it)) cycle
            it%sample = find_sample(self%samples, it%where)
            if (it%sample == 0) self%awaited = self%awaited + 1
         end associate
      end do
   end subroutine begin_round

   !> Asks for the nodes of the round's next panels, after `reserved` other nodes.
   pure subroutine request(self, reserved)
      type(served_state), intent(inout) :: self
      integer, intent(in) :: reserved
      integer :: id, wanted

      wanted = 0
      self%first_requested = self%last_requested + 1
      do id = self%first_requested, self%net%count
         if (wanted == self%awaited .or. wanted*self%found%layout%columns >= largest_request) exit
         if (.not. needs_sample(self%net%panels(id))) cycle
         self%last_requested = id
         wanted = wanted + 1
      end do

      self%node_count = reserved + k*wanted
      if (allocated(self%x)) then
         if (size(self%x) < self%node_count) deallocate (self%x)
      end if
      if (.not. allocated(self%x)) allocate (self%x(self%node_count))
      wanted = reserved
      do id = self%first_requested, self%last_requested
         if (.not. needs_sample(self%net%panels(id))) cycle
         call place_nodes(self%net%panels(id)%where, self%x(wanted + 1:wanted + k))
         wanted = wanted + k
      end do
   end subroutine request

   pure subroutine take_samples(self, values, reserved)
      type(served_state), intent(inout) :: self
      real(wp), intent(in), contiguous :: values(:, :)
      integer, intent(in) :: reserved  !! rows before the first panel's
      integer :: id, taken

      taken = reserved
      do id = self%first_requested, self%last_requested
         associate (it => self%net%panels(id))
            if (.not. needs_sample(it)) cycle
            call add_sample(self%samples, it%where, size(values, 2), self%awaited, it%sample)
            self%awaited = self%awaited - 1
            call digest(self%samples%profiles(:, it%sample), self%simd, self%found, it%where, values, taken + 1)
            if (allocated(self%patches)) then
               call add_model_noise(self%patches, it%where, self%samples%profiles(:, it%sample))
            end if
         end associate
         taken = taken + k
      end do
   end subroutine take_samples
end module levin_requests
