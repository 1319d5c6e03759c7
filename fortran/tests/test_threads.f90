!> Integrations that run side by side under OpenMP give the bits that they give alone.
program test_threads
   use omp_lib, only: omp_get_thread_num
   use checks, only: check, report
   use integrands, only: wp, infinity, feature, sample, gaussian, decay, step_with_sliver, log_decay
   use levin, only: levin_quad, levin_sweep, levin_result, levin_bessel_j, levin_method_paper, levin_success
   implicit none (type, external)

   integer, parameter :: jobs = 1000, threads = 4
   type(levin_result) :: alone(jobs), together(jobs)
   integer :: thread_of(jobs), job

   ! The threads go first, so that they would also race for anything set up on first use.
   !$omp parallel do num_threads(threads) schedule(static, 1)
   do job = 1, jobs
      together(job) = integral(job)
      thread_of(job) = omp_get_thread_num()
   end do
   !$omp end parallel do
   do job = 1, jobs
      alone(job) = integral(job)
   end do

   call check(maxval(thread_of) > 0, "several threads ran")
   call check(all(together%status == levin_success), "all succeed")
   call check(all(together%integral == alone%integral .and. together%error == alone%error &
      .and. together%nfev == alone%nfev), "threads change no bit")
   call report()

contains

   type(levin_result) function integral(job)
      integer, intent(in) :: job
      real(wp), parameter :: zero = 0, unit = 1
      type(levin_result) :: results(2)
      real(wp) :: rate

      rate = job
      select case (mod(job, 5))
      case (0)
         integral = levin_quad(sample(gaussian, rate, 2, feature), -infinity, infinity)
      case (1)
         integral = levin_quad(sample(decay, rate), zero, infinity, levin_bessel_j, order=rate/10)
      case (2)
         integral = levin_quad(sample(step_with_sliver, rate), zero, unit)
      case (3)
         integral = levin_quad(sample(gaussian, rate, 2), zero, unit, method=levin_method_paper)
      case default
         results = levin_sweep(sample(log_decay), zero, infinity, [unit, rate])
         integral = results(2)
      end select
   end function integral
end program test_threads
