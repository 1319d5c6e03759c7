!> The public types and constants. Callers get them through the module levin.
!>
!> Compiled programs depend on this module's name and on the layout of its types, so neither may change.
module levin_types
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_double_complex
   use, intrinsic :: iso_fortran_env, only: real64
   use levin_kinds, only: infinity, not_a_number
   use levin_status, only: levin_invalid_input
   implicit none (type, external)
   private

   !> The weights exp(i g), cos g, sin g, J(g) and Y(g).
   integer, parameter, public :: levin_expi = 0, levin_cos = 1, levin_sin = 2, levin_bessel_j = 3, levin_bessel_y = 4

   !> Also the levin_result of levin.h. Until an integration fills it, it reads as refused input.
   type, bind(c), public :: levin_result
      complex(c_double_complex) :: integral = 0
      real(c_double) :: error = infinity  !! covers |integral - true value| when the status is levin_success
      real(c_double) :: trouble_at = not_a_number  !! the x to blame for a failure, or NaN
      integer(c_int) :: status = levin_invalid_input
      integer(c_int) :: nfev = 0  !! the nodes at which f and g were evaluated
   end type levin_result

   !> Extend it to give f and g data of their own.
   type, abstract, public :: levin_integrand
   contains
      procedure(evaluate), deferred :: evaluate
   end type levin_integrand

   abstract interface
      subroutine evaluate(self, x, f, g)
         import :: levin_integrand, real64
         implicit none (type, external)
         class(levin_integrand), intent(in) :: self  !! the caller's data
         real(real64), intent(in) :: x(:)  !! the nodes
         complex(real64), intent(out) :: f(:)  !! the amplitude at each
         real(real64), intent(out) :: g(:)  !! the weight's argument at each
      end subroutine evaluate
   end interface
end module levin_types
