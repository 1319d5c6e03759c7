!> The constants for a described integral. Callers get them through the module levin, and they never change meaning.
module levin_names
   implicit none (type, external)
   private

   !> Kinds of factor, after the five weights; the last two may be added to a Legendre kind.
   integer, parameter, public :: levin_hankel_1 = 5, levin_hankel_2 = 6, levin_spherical_j = 7, &
      levin_spherical_y = 8, levin_airy_ai = 9, levin_airy_bi = 10, levin_hermite_function = 11, &
      levin_legendre_p = 12, levin_legendre_q = 13, levin_cauchy = 14, levin_normalized = 256, levin_angle = 512
   !> Settings.
   integer, parameter, public :: levin_from = 1, levin_to = 2, levin_points = 3, levin_y_from = 4, levin_y_to = 5, &
      levin_atol = 6, levin_rtol = 7, levin_max_panels = 8, levin_components = 9, levin_curved = 10, &
      levin_regularize = 11, levin_probe = 12, levin_principal_value = 13, levin_keep_plan = 14
   !> What is wanted of the caller, unless it is the q of an equation.
   integer, parameter, public :: levin_want_integrand = 0, levin_want_y_from = -1, levin_want_y_to = -2
end module levin_names
