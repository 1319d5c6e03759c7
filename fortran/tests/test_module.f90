!> The module levin's reverse communication and its answer to bad input.
program test_module
   use checks, only: check, report
   use integrands, only: wp, infinity, nan, sample, decay, step_with_sliver, check_result, hankel_of_decay
   use levin, only: levin_quad, levin_sweep, levin_start, levin_nodes, levin_values, levin_finish, levin_handle, &
      levin_result, levin_cos, levin_bessel_j, levin_method_paper, levin_invalid_input
   implicit none (type, external)

   real(wp), parameter :: zero = 0, unit = 1, order = 2.5_wp, rate = 100
   real(wp), parameter :: largest_error = 1.0e-11_wp

   call test_bad_input()
   call test_same_as_callback()
   call test_copied_handle()
   call test_misuse()
   call report()

contains

   subroutine check_refused(outcome, name)
      type(levin_result), intent(in) :: outcome
      character(*), intent(in) :: name
      call check(outcome%status == levin_invalid_input .and. outcome%error == infinity, "refuses "//name)
   end subroutine check_refused

   subroutine test_bad_input()
      type(sample), parameter :: it = sample(decay)
      type(levin_result) :: results(2)

      call check_refused(levin_quad(it, nan, unit), "a NaN a")
      call check_refused(levin_quad(it, zero, nan), "a NaN b")
      call check_refused(levin_quad(it, zero, unit, atol=-unit), "a negative atol")
      call check_refused(levin_quad(it, zero, unit, rtol=-unit), "a negative rtol")
      call check_refused(levin_quad(it, zero, unit, atol=nan), "a NaN atol")
      call check_refused(levin_quad(it, zero, unit, rtol=nan), "a NaN rtol")
      call check_refused(levin_quad(it, zero, unit, weight=-1), "weight -1")
      call check_refused(levin_quad(it, zero, unit, weight=5), "weight 5")
      call check_refused(levin_quad(it, zero, unit, levin_bessel_j), "a Bessel weight without an order")
      call check_refused(levin_quad(it, zero, unit, levin_cos, order), "an order without a Bessel weight")
      call check_refused(levin_quad(it, zero, unit, levin_bessel_j, nan), "a NaN order")
      call check_refused(levin_quad(it, zero, unit, levin_bessel_j, 1.0e9_wp), "too large an order")
      call check_refused(levin_quad(it, zero, unit, points=[nan]), "a NaN point")
      call check_refused(levin_quad(it, zero, unit, max_panels=0), "no panels")
      call check_refused(levin_quad(it, zero, unit, method=3), "an unknown method")
      call check_refused(levin_quad(it, zero, huge(unit), method=levin_method_paper), "paper on a half line")
      call check_refused(levin_quad(it, zero, unit, levin_bessel_j, order, method=levin_method_paper), "paper with J")

      results = levin_sweep(it, zero, unit, [unit, nan])
      call check_refused(results(1), "a sweep with a NaN frequency")
      results = levin_sweep(it, nan, unit, [unit, rate])
      call check_refused(results(2), "a sweep with a NaN limit")
      results(:0) = levin_sweep(it, zero, unit, [real(wp) ::])
   end subroutine test_bad_input

   !> Serves at most this many requests.
   subroutine serve(handle, it, rounds)
      type(levin_handle), intent(inout) :: handle
      type(sample), intent(in) :: it
      integer, intent(in) :: rounds
      real(wp), allocatable :: x(:), g(:)
      complex(wp), allocatable :: f(:)
      integer :: round

      do round = 1, rounds
         call levin_nodes(handle, x)
         if (size(x) == 0) return
         allocate (f(size(x)), g(size(x)))
         call it%evaluate(x, f, g)
         call levin_values(handle, f, g)
         deallocate (f, g)
      end do
   end subroutine serve

   subroutine test_same_as_callback()
      type(sample), parameter :: it = sample(step_with_sliver, rate)
      type(levin_handle) :: handle
      type(levin_result) :: served, called

      call levin_start(handle, zero, unit, levin_cos, rtol=largest_error)
      call serve(handle, it, huge(1))
      call levin_finish(handle, served)
      called = levin_quad(it, zero, unit, levin_cos, rtol=largest_error)
      call check(served%status == called%status .and. served%integral == called%integral &
         .and. served%error == called%error .and. served%nfev == called%nfev, "both forms give the same bits")
   end subroutine test_same_as_callback

   subroutine test_copied_handle()
      type(levin_handle) :: original, copy
      type(levin_result) :: outcome

      call levin_start(original, zero, infinity, levin_bessel_j, order)
      call serve(original, sample(decay, rate), 1)
      copy = original
      call levin_finish(original, outcome)
      call check_refused(outcome, "to finish early")
      call serve(copy, sample(decay, rate), huge(1))
      call levin_finish(copy, outcome)
      call check_result(outcome, hankel_of_decay(order, rate), largest_error, "a copy outlives its original")
   end subroutine test_copied_handle

   subroutine test_misuse()
      type(levin_handle) :: handle
      type(levin_result) :: outcome
      real(wp), allocatable :: x(:)

      call serve(handle, sample(decay), 1)
      call levin_values(handle, [(unit, zero)], [unit])
      call levin_finish(handle, outcome)
      call check_refused(outcome, "a handle that was never started")

      call levin_start(handle, nan, unit)
      call levin_nodes(handle, x)
      call levin_finish(handle, outcome)
      call check(size(x) == 0, "bad input asks for no nodes")
      call check_refused(outcome, "a NaN limit")

      call levin_start(handle, zero, unit)
      call levin_values(handle, [(unit, zero)], [unit])
      call serve(handle, sample(decay), huge(1))
      call levin_finish(handle, outcome)
      call check_refused(outcome, "values before nodes")

      call levin_start(handle, zero, unit)
      call levin_nodes(handle, x)
      call levin_values(handle, cmplx(x, 0, wp), x(2:))
      call serve(handle, sample(decay), huge(1))
      call levin_finish(handle, outcome)
      call check_refused(outcome, "too few g")

      ! Valgrind checks that these two leave nothing behind.
      call levin_start(handle, zero, infinity, levin_bessel_j, order)
      call serve(handle, sample(decay, rate), 1)
      call levin_start(handle, zero, infinity, levin_bessel_j, order)
   end subroutine test_misuse
end program test_module
