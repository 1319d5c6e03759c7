!> Status numbers. They are public in every language and never change meaning.
module levin_status
   implicit none (type, external)
   private

   integer, parameter, public :: levin_success = 0
   integer, parameter, public :: levin_panel_limit = 1  !! the panel budget ran out
   integer, parameter, public :: levin_roundoff = 2  !! rounding keeps the error above the tolerance
   integer, parameter, public :: levin_not_finite = 3  !! NaN or infinity over a stretch that matters
   integer, parameter, public :: levin_diverges_at_a = 4
   integer, parameter, public :: levin_diverges_at_b = 5
   integer, parameter, public :: levin_diverges_inside = 6
   integer, parameter, public :: levin_slow_convergence = 7  !! the limit at an end or a singularity was not reached
   integer, parameter, public :: levin_phase_lost = 8  !! the phase has no correct digits where it matters
   integer, parameter, public :: levin_invalid_input = 9
   integer, parameter, public :: levin_outside_domain = 10  !! a special function's argument left its real domain
   integer, parameter, public :: levin_out_of_memory = 11
end module levin_status
