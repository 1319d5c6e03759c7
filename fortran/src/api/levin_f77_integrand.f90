!> A Fortran 77 subroutine FG, with its RPAR and IPAR, as an integrand.
module levin_f77_integrand
   use levin_kinds, only: wp
   use levin_callback, only: run_task
   use levin_task, only: task
   use levin_types, only: levin_integrand, levin_result
   implicit none (type, external)
   private
   public :: f77_fg, run_f77_task, unpack_result

   abstract interface
      subroutine f77_fg(n, x, f, g, rpar, ipar)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: n  !! the number of nodes
         real(wp), intent(in) :: x(n)  !! the nodes
         complex(wp), intent(out) :: f(n)  !! the amplitude at each
         real(wp), intent(out) :: g(n)  !! the weight's argument at each
         ! allow(assumed-size)
         real(wp), intent(inout) :: rpar(*)  !! the caller's own
         ! allow(assumed-size)
         integer, intent(inout) :: ipar(*)  !! the caller's own
      end subroutine f77_fg
   end interface

   type, extends(levin_integrand) :: f77_integrand
      procedure(f77_fg), pointer, nopass :: fg
      !> Only the addresses matter. Being contiguous, they reach FG without a copy, and it sees the whole arrays.
      real(wp), pointer, contiguous :: rpar(:)
      integer, pointer, contiguous :: ipar(:)
   contains
      procedure :: evaluate
   end type f77_integrand

contains

   recursive subroutine run_f77_task(work, fg, rpar, ipar, results, scales)
      type(task), intent(inout) :: work  !! new, with its request filled in
      procedure(f77_fg) :: fg
      real(wp), intent(inout), target :: rpar(1)
      integer, intent(inout), target :: ipar(1)
      type(levin_result), intent(out) :: results(:)
      real(wp), intent(in), optional :: scales(:)
      type(f77_integrand) :: integrand

      integrand%fg => fg
      integrand%rpar => rpar
      integrand%ipar => ipar
      call run_task(work, integrand, results, scales=scales)
   end subroutine run_f77_task

   recursive subroutine evaluate(self, x, f, g)
      class(f77_integrand), intent(in) :: self
      real(wp), intent(in) :: x(:)
      complex(wp), intent(out) :: f(:)
      real(wp), intent(out) :: g(:)

      call self%fg(size(x), x, f, g, self%rpar, self%ipar)
   end subroutine evaluate

   pure subroutine unpack_result(outcome, val, err, neval, ier)
      type(levin_result), intent(in) :: outcome
      complex(wp), intent(out) :: val
      real(wp), intent(out) :: err
      integer, intent(out) :: neval, ier

      val = outcome%integral
      err = outcome%error
      neval = outcome%nfev
      ier = outcome%status
   end subroutine unpack_result
end module levin_f77_integrand
