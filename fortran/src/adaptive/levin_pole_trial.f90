!> Decides whether f has a simple pole at a suspected place, from panels centred on it that get narrower each time.
!>
!> A first descent locates the pole. A second, from far out, looks for the best model of (x - c) f that all narrower
!> panels agree with. A pair of poles, or one just off the axis, looks like one pole only from afar.
module levin_pole_trial
   use levin_kinds, only: wp, eps, infinity
   use levin_chebyshev, only: k, node
   use levin_floats, only: add_exactly, power_of_two_below, ulp
   use levin_patches, only: patch, fit_patch, compare_with_model, blind_radius, inner_gain, shows_pole
   use levin_pole_fit, only: pole_fit, fit_pole, worst_misfit
   use levin_pole_site, only: divided_pole
   use levin_problem, only: layout
   use levin_vector, only: vector_unit
   implicit none (type, external)
   private
   public :: new_trial, retrial, trial_nodes, hear_trial

   integer, parameter, public :: locating = 1, modelling = 2, proven = 3, dismissed = 4

   !> In a narrower panel the inner nodes would be only a few doubles from the pole.
   real(wp), parameter :: least_doubles = 256
   !> Each panel is so much narrower than the last: while locating, while the model improves, and while it is checked.
   !> The inner nodes are 15 times nearer than the outer ones, so the checks leave no distance out.
   real(wp), parameter :: locating_step = 32, modelling_step = 4, checking_step = 16
   !> No formula's rounding blurs a pole by more than this share of its surroundings.
   real(wp), parameter :: worst_blur = 1.0e-9_wp
   !> The worst model that is used. A kink in (x - c) f leaves about a tenth of it.
   real(wp), parameter :: worst_model = 1.0e-6_wp
   !> The place of a pole is off by no more than this many times the misfit.
   real(wp), parameter :: doubt_margin = 4
   !> A smaller misfit may be the rounding of a formula, which can repeat from one power of two to the next.
   real(wp), parameter :: least_jump = 4096*eps
   !> Noise may repeat a step by chance, but not this many times in a row.
   integer, parameter :: steps_of_a_jump = 2

   type, public :: trial
      integer :: stage = locating
      type(divided_pole) :: pole  !! with the radius of the next panel
      type(patch) :: best
      integer, private :: column = 1  !! of a real part
      logical, private :: at_anchor = .false.  !! the place is known, but not how near one must look
      real(wp), private :: first_radius = 0, room(2) = 0, off_axis = 0
      real(wp), private :: step = 0  !! in (x - c) f across the pole, as the last panel shows it
      integer, private :: equal_steps = 0
   end type trial

contains

   pure type(trial) function new_trial(at, radius, room, column, at_anchor) result(self)
      real(wp), intent(in) :: at, radius
      real(wp), intent(in) :: room(2)  !! the stretch that may be sampled
      integer, intent(in) :: column
      logical, intent(in) :: at_anchor

      self%pole = divided_pole(at, doubt=infinity)
      self%room = room
      self%column = column
      self%at_anchor = at_anchor
      self%first_radius = radius
      call set_radius(self, max(radius, 2*least_doubles*ulp(at)))
      if (is_too_narrow(self)) self%stage = dismissed
   end function new_trial

   !> For a patch that a value has contradicted.
   pure type(trial) function retrial(old) result(self)
      type(patch), intent(in) :: old

      self%stage = modelling
      self%pole = old%divided_pole
      self%room = [old%lower, old%upper]
      self%first_radius = old%radius
      call set_radius(self, old%contradicted_at/2)
      if (is_too_narrow(self)) self%stage = dismissed
   end function retrial

   pure subroutine set_radius(self, radius)
      type(trial), intent(inout) :: self
      real(wp), intent(in) :: radius
      real(wp), parameter :: room_share = 0.75_wp  ! f may be singular where the room ends

      associate (at => self%pole%at)
         self%pole%radius = power_of_two_below(max(min(radius, room_share*(at - self%room(1)), &
            room_share*(self%room(2) - at)), 0.0_wp))
      end associate
   end subroutine set_radius

   pure logical function is_too_narrow(self)
      type(trial), intent(in) :: self
      is_too_narrow = self%pole%radius < max(least_doubles*ulp(self%pole%at), eps*self%first_radius/least_doubles)
   end function is_too_narrow

   pure function trial_nodes(self) result(x)
      type(trial), intent(in) :: self
      real(wp) :: x(k)
      x = self%pole%at + self%pole%radius*node
   end function trial_nodes

   pure subroutine hear_trial(self, simd, columns, values)
      type(trial), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)  !! at its nodes
      complex(wp) :: f(k)

      if (self%stage == modelling) then
         call improve_model(self, simd, columns, values)
         return
      end if
      f = values(:, self%column)
      if (columns%complex_f) f = cmplx(values(:, self%column), values(:, self%column + columns%f_columns/2), wp)
      call improve_place(self, fit_pole((trial_nodes(self) - self%pole%at)/self%pole%radius, f))
   end subroutine hear_trial

   pure subroutine improve_place(self, fit)
      type(trial), intent(inout) :: self
      type(pole_fit), intent(in) :: fit
      real(wp), parameter :: slip_doubles = 8  ! between a pole and the anchor that is meant to be on it
      real(wp) :: doubt, shift
      logical :: fits, improves, looks_further

      associate (pole => self%pole)
         doubt = doubt_margin*fit%misfit*pole%radius
         shift = fit%z%re*pole%radius
         fits = fit%misfit <= worst_misfit .and. abs(shift) <= pole%radius/2
         if (self%at_anchor .and. pole%doubt == infinity) then
            fits = fits .and. abs(shift) <= doubt + slip_doubles*ulp(pole%at)
         end if
         improves = fits .and. doubt < pole%doubt/2
         if (improves) then
            pole%low = 0
            call add_exactly(pole%at, pole%low, shift)
            pole%doubt = doubt
            self%off_axis = abs(fit%z%im)*pole%radius
         else if (fits) then
            ! The formula's rounding rules now, and one fit may show little of it.
            pole%doubt = max(pole%doubt, min(doubt, doubt_margin*pole%doubt))
         end if
         looks_further = (improves .and. doubt > eps*abs(pole%at)/2) .or. (self%at_anchor .and. pole%doubt == infinity)
         call set_radius(self, pole%radius/locating_step)
      end associate
      if (is_too_narrow(self) .or. .not. looks_further) call begin_modelling(self)
   end subroutine improve_place

   pure subroutine begin_modelling(self)
      type(trial), intent(inout) :: self
      real(wp), parameter :: widening = 64  ! the panel that showed the pole may have been narrow by chance
      logical :: is_sharp, is_on_axis

      associate (pole => self%pole)
         is_sharp = pole%doubt <= worst_blur*max(abs(pole%at), self%first_radius)
         is_on_axis = self%off_axis <= 2*(pole%doubt + eps*abs(pole%at))
         self%stage = dismissed
         if (.not. (is_sharp .and. is_on_axis)) return
         if (abs(pole%at) <= pole%doubt/2) pole%at = 0
         if (abs(pole%low) <= pole%doubt/2) pole%low = 0
         ! A formula may round every x near the pole alike, which no fit shows.
         pole%doubt = pole%doubt + eps*abs(pole%at)
         call set_radius(self, max(abs(pole%at), widening*self%first_radius))
      end associate
      if (.not. is_too_narrow(self)) self%stage = modelling
   end subroutine begin_modelling

   pure subroutine improve_model(self, simd, columns, values)
      type(trial), intent(inout) :: self
      type(vector_unit), intent(in) :: simd
      type(layout), intent(in) :: columns
      real(wp), intent(in) :: values(:, :)
      real(wp), allocatable :: model(:, :)
      type(patch) :: new
      logical :: has_model, is_usable, improves, has_ended

      has_model = self%best%radius > 0
      if (has_model) then
         allocate (model(k, columns%f_columns))
         call compare_with_model(self%best, simd, trial_nodes(self), values, model)
         has_model = self%best%contradicted_at == infinity
      end if
      new = fit_patch(self%pole, simd, columns, trial_nodes(self), values)
      call note_step(self, new)
      is_usable = new%misfit <= worst_model + inner_gain*(eps*abs(new%at)/new%radius) &
         .and. blind_radius(new) < new%radius/checking_step
      improves = is_usable .and. (new%error < self%best%error/2 .or. .not. has_model)
      if (improves) then
         self%best = new
      else if (.not. has_model) then
         self%best%radius = 0
      end if
      has_model = self%best%radius > 0
      call set_radius(self, self%pole%radius/merge(checking_step, modelling_step, has_model .and. .not. improves))
      has_ended = is_too_narrow(self)
      if (has_model) has_ended = has_ended .or. self%pole%radius < blind_radius(self%best)
      if (has_ended .and. has_model) has_model = shows_pole(self%best)
      if (has_ended) self%stage = merge(proven, dismissed, has_model)
      if (self%equal_steps == steps_of_a_jump) self%stage = dismissed
   end subroutine improve_model

   !> A jump on the pole shows in the last, odd, coefficient. So do noise and a misplaced pole, but only a jump shows
   !> alike on panels of every width.
   pure subroutine note_step(self, new)
      type(trial), intent(inout) :: self
      type(patch), intent(in) :: new
      real(wp), parameter :: alike = 2.0e-3_wp
      real(wp) :: step

      step = 0
      if (new%misfit < infinity .and. new%misfit > least_jump) step = sum(new%series(k - 1, :))*new%radius
      self%equal_steps = merge(self%equal_steps + 1, 0, abs(step - self%step) < alike*abs(step))
      self%step = step
   end subroutine note_step
end module levin_pole_trial
