!> Times integrals called from Fortran.
!>
!> Each line of input is: method number lambda m atol seconds. The method is auto, paper, paper-svd or gauss.
!> Each line of output is: real imaginary error status nfev seconds, the least time of the calls that fit in.
program timings
   use, intrinsic :: iso_fortran_env, only: wp => real64, int64, output_unit
   use adaptive_gauss, only: gauss_rule, make_rule, gauss_quad
   use levin, only: levin_quad, levin_result, levin_method_auto, levin_method_paper, levin_method_paper_svd
   use paper_integrands, only: paper_integrand
   implicit none (type, external)
   real(wp), parameter :: shortest_cpu_time = 1e-3_wp  !! seconds; cpu_time is too coarse for less
   real(wp), parameter :: longest_interruption = 0.02_wp  !! seconds; a few of the scheduler's time slices
   type(gauss_rule) :: rule
   type(paper_integrand) :: integrand
   type(levin_result) :: outcome
   character(len=16) :: method
   real(wp) :: atol, allowed, least, limits(2), cpu_before, cpu_after
   integer(int64) :: first, before, after, rate
   integer :: status, chosen, calls

   rule = make_rule()
   do
      read (*, *, iostat=status) method, integrand%number, integrand%lambda, integrand%m, atol, allowed
      if (status /= 0) exit
      limits = integrand%limits()
      chosen = merge(levin_method_paper, levin_method_auto, method == "paper")
      if (method == "paper-svd") chosen = levin_method_paper_svd
      least = huge(least)
      calls = 0
      call cpu_time(cpu_before)
      call system_clock(first, rate)
      do
         call system_clock(before)
         if (method == "gauss") then
            outcome = gauss_quad(rule, integrand, limits(1), limits(2), atol)
         else
            outcome = levin_quad(integrand, limits(1), limits(2), atol=atol, method=chosen)
         end if
         call system_clock(after)
         calls = calls + 1
         least = min(least, real(after - before, wp)/rate)
         ! A lone short call may have been interrupted.
         if (real(after - first, wp)/rate >= allowed .and. (calls > 1 .or. least > longest_interruption)) exit
      end do
      call cpu_time(cpu_after)
      ! On a busy machine a long call is always interrupted, and only the processor time tells its cost.
      if (cpu_after - cpu_before > shortest_cpu_time) least = min(least, (cpu_after - cpu_before)/calls)
      write (*, "(3es26.17e3, 2i12, es14.5)") outcome%integral, outcome%error, outcome%status, outcome%nfev, least
      flush (output_unit)
   end do
end program timings
