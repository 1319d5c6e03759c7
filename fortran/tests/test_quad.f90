!> The default method through levin_quad and levin_sweep, against closed forms.
program test_quad
   use checks, only: check, report
   use integrands, only: wp, pi, i, infinity, feature, sliver_end, sample, check_result, fourier_of_decay, &
      hankel_of_decay, one, decay, spiral, gaussian, step, kink, power, log_decay, power_at_feature, half_nan, &
      step_with_sliver, spike
   use levin, only: levin_quad, levin_sweep, levin_result, levin_cos, levin_sin, levin_bessel_j, levin_bessel_y, &
      levin_method_paper, levin_method_paper_svd, levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, &
      levin_diverges_at_a, levin_diverges_at_b, levin_diverges_inside, levin_outside_domain
   implicit none (type, external)

   real(wp), parameter :: zero = 0, unit = 1
   real(wp), parameter :: aim = 1.0e-12_wp  !! the default
   real(wp), parameter :: floor_above_aim = 10*aim  !! where parts cancel, the default settles for the rounding floor
   !> Powers of two, so that the phases in the closed forms are exact.
   real(wp), parameter :: rates(*) = [1.0_wp, 2.0_wp**5, 2.0_wp**10, 2.0_wp**20]

   call test_linear_phase()
   call test_stationary_point()
   call test_jump_and_kink()
   call test_singular_points()
   call test_infinite_limits()
   call test_late_imaginary_part()
   call test_options()
   call test_failures()
   call test_bessel()
   call test_sweeps()
   call report()

contains

   !> The relative error that rounding in a phase of this size can excuse.
   pure real(wp) function reachable(phase)
      real(wp), intent(in) :: phase
      reachable = aim + 100*epsilon(phase)*phase
   end function reachable

   pure complex(wp) function spiral_integral(rate)
      real(wp), intent(in) :: rate
      spiral_integral = (exp(1 + 2*i)*exp(i*rate) - 1)/(1 + (2 + rate)*i)
   end function spiral_integral

   subroutine test_linear_phase()
      integer :: n

      do n = 1, size(rates)
         associate (it => sample(spiral, rates(n)), up => spiral_integral(rates(n)), &
                    down => spiral_integral(-rates(n)), bound => reachable(rates(n)))
            call check_result(levin_quad(it, zero, unit), up, bound, "exp")
            call check_result(levin_quad(it, unit, zero), -up, bound, "reversed limits")
            call check_result(levin_quad(it, zero, unit, levin_cos), (up + down)/2, bound, "cos")
            call check_result(levin_quad(it, zero, unit, levin_sin), (up - down)/(2*i), bound, "sin")
         end associate
      end do
      call check_result(levin_quad(sample(spiral, zero), zero, unit), spiral_integral(zero), aim, "no oscillation")
      call check_result(levin_quad(sample(spiral), unit, unit), 0*i, zero, "empty range")
   end subroutine test_linear_phase

   subroutine test_stationary_point()
      real(wp), parameter :: far = 8  ! the Gaussian is below 1e-27 there
      type(levin_result) :: results(size(rates))
      integer :: n

      do n = 1, size(rates)
         associate (it => sample(gaussian, rates(n), 2, feature), s => 1 - i*rates(n))
            results(n) = levin_quad(it, -far, far)
            call check_result(results(n), sqrt(pi/s)*exp(i*rates(n)*feature**2/s), reachable(rates(n)), "stationary")
         end associate
      end do
      call check(results(4)%nfev <= 3*results(3)%nfev, "a thousand times the frequency costs at most three times")
   end subroutine test_stationary_point

   subroutine test_jump_and_kink()
      integer :: n

      do n = 2, size(rates)
         associate (rate => rates(n), rise => exp(i*rates(n)) - exp(i*rates(n)*feature))
            call check_result(levin_quad(sample(step, rate), -unit, unit), rise/(i*rate), reachable(rate), "jump")
            call check_result(levin_quad(sample(kink, rate), -unit, unit), &
               (1 - feature)*exp(i*rate)/(i*rate) + rise/rate**2, reachable(rate), "kink")
         end associate
      end do
   end subroutine test_jump_and_kink

   subroutine test_singular_points()
      real(wp), parameter :: euler = 0.57721566490153286_wp
      real(wp), parameter :: rtol = 1.0e-8_wp  ! doubles are too far apart near the feature for the default aim
      integer :: n

      do n = 1, size(rates)
         associate (rate => rates(n), s => 1 - i*rates(n))
            call check_result(levin_quad(sample(power, rate, exponent=-0.5_wp), zero, infinity), sqrt(i*pi/rate), &
               aim, "inverse square root")
            call check_result(levin_quad(sample(log_decay, rate), zero, infinity), -(euler + log(s))/s, &
               floor_above_aim, "log")
         end associate
      end do
      call check_result(levin_quad(sample(power_at_feature, exponent=-0.5_wp), -infinity, infinity, rtol=rtol, &
         points=[feature]), sqrt(2*pi)*exp(i*feature), rtol, "inner singularity")
   end subroutine test_singular_points

   subroutine test_infinite_limits()
      call check_result(levin_quad(sample(power, exponent=-unit), zero, infinity, levin_sin), pi/2 + 0*i, aim, "sinc")
      call check_result(levin_quad(sample(one, degree=2), zero, infinity), sqrt(i*pi)/2, aim, "Fresnel")
      call check_result(levin_quad(sample(one, degree=2), huge(unit), -huge(unit)), -sqrt(i*pi), aim, "huge limits")
      call check_result(levin_quad(sample(power, zero, exponent=-2*unit), unit, infinity), 1 + 0*i, aim, "plain tail")
   end subroutine test_infinite_limits

   !> Only the search for the jump runs into the sliver where f is complex.
   subroutine test_late_imaginary_part()
      call check_result(levin_quad(sample(step_with_sliver, zero), zero, unit), &
         cmplx(1 - feature, sliver_end - feature, wp), aim, "f turns complex")
   end subroutine test_late_imaginary_part

   subroutine test_options()
      real(wp), parameter :: loose = 1.0e-4_wp, spike_width = 1.0e-6_wp
      type(levin_result) :: rough, fine
      integer :: method

      fine = levin_quad(sample(kink, zero), zero, unit)
      rough = levin_quad(sample(kink, zero), zero, unit, rtol=loose)
      call check_result(rough, (1 - feature)**2/2 + 0*i, loose, "rtol")
      call check(rough%nfev < fine%nfev, "a loose rtol saves evaluations")
      rough = levin_quad(sample(kink, zero), zero, unit, atol=loose*(1 - feature)**2/2)
      call check_result(rough, (1 - feature)**2/2 + 0*i, loose, "atol")
      call check(rough%nfev < fine%nfev, "a loose atol saves evaluations")

      call check_result(levin_quad(sample(spike, zero), zero, unit, points=[feature]), sqrt(pi)*spike_width + 0*i, &
         reachable(1/spike_width), "points")
      call check_result(levin_quad(sample(one), zero, infinity, regularize=.true.), i, floor_above_aim, "Abel value")

      do method = levin_method_paper, levin_method_paper_svd
         fine = levin_quad(sample(spiral, rates(3)), zero, unit, atol=aim, method=method)
         call check(fine%status == levin_success .and. abs(fine%integral - spiral_integral(rates(3))) <= aim, "paper")
         call check(mod(fine%nfev, 12) == 0 .and. fine%nfev < 200, "paper samples its 12 nodes and no probes")
      end do
   end subroutine test_options

   subroutine test_failures()
      type(levin_result) :: outcome

      outcome = levin_quad(sample(one), zero, infinity, levin_cos)
      call check(outcome%status == levin_diverges_at_b .and. outcome%trouble_at == infinity, "cos x diverges at b")
      outcome = levin_quad(sample(one), infinity, zero, levin_cos)
      call check(outcome%status == levin_diverges_at_a, "reversed, cos x diverges at a")
      outcome = levin_quad(sample(power, exponent=-2*unit), zero, unit, levin_cos)
      call check(outcome%status == levin_diverges_at_a .and. outcome%trouble_at == 0, "cos x/x**2 diverges at a")
      outcome = levin_quad(sample(power_at_feature, exponent=-2*unit), zero, unit)
      call check(outcome%status == levin_diverges_inside .and. abs(outcome%trouble_at - feature) < 1.0e-6_wp, "pole")
      outcome = levin_quad(sample(half_nan), zero, unit)
      call check(outcome%status == levin_not_finite .and. outcome%trouble_at >= feature, "NaN over a stretch")
      outcome = levin_quad(sample(spiral), zero, unit, rtol=1.0e-18_wp)
      call check(outcome%status == levin_roundoff, "a tolerance below rounding")
      outcome = levin_quad(sample(gaussian, rates(4), 2, feature), -unit, unit, max_panels=3)
      call check(outcome%status == levin_panel_limit, "too few panels")
      outcome = levin_quad(sample(one), -2*unit, -unit, levin_bessel_y, order=zero)
      call check(outcome%status == levin_outside_domain, "Y of a negative argument")
   end subroutine test_failures

   subroutine test_bessel()
      real(wp), parameter :: orders(*) = [0.0_wp, -0.5_wp, 1.0_wp, 2.7_wp], third = unit/3
      integer :: m, n

      do m = 1, size(orders)
         do n = 1, size(rates)
            call check_result(levin_quad(sample(decay, rates(n)), zero, infinity, levin_bessel_j, orders(m)), &
               hankel_of_decay(orders(m), rates(n)), floor_above_aim, "J")
         end do
      end do
      call check_result(levin_quad(sample(one), zero, infinity, levin_bessel_y, third), -tan(pi*third/2) + 0*i, &
         floor_above_aim, "Y")
      ! The antiderivative of x J_0(x) is x J_1(x).
      call check_result(levin_quad(sample(power, exponent=unit), zero, rates(3), levin_bessel_j, zero), &
         rates(3)*bessel_j1(rates(3)) + 0*i, reachable(rates(3)), "J on a finite range")
   end subroutine test_bessel

   subroutine test_sweeps()
      integer :: n
      real(wp), parameter :: omega(*) = [(10**(n/unit/4), n=36, 0, -1), zero, -rates]
      integer, parameter :: positive = 37  ! of the omega
      type(levin_result) :: results(size(omega)), alone

      results = levin_sweep(sample(decay), zero, infinity, omega)
      do n = 1, size(omega)
         call check_result(results(n), fourier_of_decay(omega(n)), reachable(abs(omega(n))), "sweep")
      end do
      alone = levin_quad(sample(decay), zero, infinity)
      call check(4*results(1)%nfev < size(omega)*alone%nfev, "a sweep shares its samples")

      ! The rate would spoil these if g were read.
      results = levin_sweep(sample(decay, rate=2), zero, infinity, omega, linear=.true.)
      do n = 1, size(omega)
         call check_result(results(n), fourier_of_decay(omega(n)), aim, "an exact phase keeps its digits")
      end do

      results(:positive) = levin_sweep(sample(decay), zero, infinity, omega(:positive), .true., levin_bessel_j, 1.5_wp)
      do n = 1, positive
         call check_result(results(n), hankel_of_decay(1.5_wp, omega(n)), floor_above_aim, "Hankel transform")
      end do

      results(:3) = levin_sweep(sample(one, degree=2), zero, infinity, [unit, zero, rates(4)])
      call check_result(results(1), sqrt(i*pi)/2, aim, "before a failure in a sweep")
      call check(results(2)%status == levin_diverges_at_b, "a failure in a sweep")
      call check_result(results(3), sqrt(i*pi/rates(4))/2, aim, "after a failure in a sweep")
   end subroutine test_sweeps
end program test_quad
