!> The LAPACK solve behind the fast ones, which few whole integrals reach.
!>
!> With phase(t) = r (t + t**2/8) and u = phase'(t) exp(c phase(t)/r), the integral of u exp(i phase) has the
!> antiderivative p exp(i phase), where p = exp(c phase/r)/(c/r + i).
program test_qr_fallback
   use checks, only: check, check_close, report
   use levin_kinds, only: wp, imaginary_unit
   use levin_chebyshev, only: k, node
   use levin_profile, only: profile, describe
   use levin_quadrature, only: rule, rule_levin, wave_integral, integrate_by_qr
   use levin_vector, only: vector_unit, best_vector_unit
   implicit none (type, external)

   real(wp), parameter :: rates(*) = [40.0_wp, -300.0_wp, 1.0e4_wp, 1.0e9_wp]
   real(wp), parameter :: curve(k) = node + node**2/8, slope(k) = 1 + node/4
   integer :: n

   do n = 1, size(rates)
      call test_rate(rates(n))
   end do
   call report()

contains

   subroutine test_rate(r)
      real(wp), intent(in) :: r
      real(wp), parameter :: growths(*) = [0.0_wp, 1.0_wp, -2.0_wp]  ! the values of c
      real(wp), parameter :: largest_error = 1.0e-12_wp
      integer, parameter :: kinked = size(growths) + 1
      type(vector_unit) :: simd
      type(rule) :: levin_rule
      type(profile) :: u(kinked)
      type(wave_integral) :: outcomes(kinked)
      complex(wp) :: p(2)
      integer :: j

      simd = best_vector_unit()
      levin_rule%kind = rule_levin
      levin_rule%rate = r*slope
      levin_rule%inverse_rate = 1/levin_rule%rate
      levin_rule%slowest = minval(abs(levin_rule%rate))
      levin_rule%fastest = maxval(abs(levin_rule%rate))
      levin_rule%rate_noise = 0
      do j = 1, size(growths)
         u(j)%values = r*slope*exp(growths(j)*curve)
      end do
      u(kinked)%values = r*abs(node)
      do j = 1, size(u)
         call describe(u(j), simd, 0.0_wp, 0.0_wp)
      end do

      call integrate_by_qr(levin_rule, simd, u, outcomes)
      do j = 1, size(growths)
         p = exp(growths(j)*curve([1, k]))/(growths(j)/r + imaginary_unit)
         associate (it => outcomes(j), error => outcomes(j)%tail + outcomes(j)%floor)
            call check(it%solved, "a smooth u is solved")
            call check_close(sum(abs(it%p - p)), 0.0_wp, error, "the error covers that of p at the edges")
            call check_close(error, 0.0_wp, largest_error*sum(abs(p)), "the error is small")
         end associate
      end do
      call check(.not. outcomes(kinked)%solved, "a kinked u is refused")
   end subroutine test_rate
end program test_qr_fallback
