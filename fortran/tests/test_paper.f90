!> The published algorithm against closed forms, and its ways of failing.
program test_paper
   use checks, only: check, check_close, report
   use levin_kinds, only: wp, eps, pi, imaginary_unit, infinity, not_a_number
   use levin_paper, only: paper_integrator, start_paper, advance_paper
   use levin_status, only: levin_success, levin_panel_limit, levin_roundoff, levin_not_finite, levin_invalid_input
   implicit none (type, external)

   real(wp), parameter :: tolerance = 1.0e-12_wp
   real(wp), parameter :: unit_interval(2) = [0.0_wp, 1.0_wp], symmetric(2) = [-1.0_wp, 1.0_wp]
   real(wp), parameter :: feature = 0.3_wp  !! never an edge under bisection
   complex(wp), parameter :: growth = (1.0_wp, 2.0_wp)
   integer, parameter :: weight_exp = 0, weight_sin = 2

   type(paper_integrator) :: state
   integer :: evaluations, largest_request
   logical :: stayed_inside

   call test_linear_phase(use_svd=.false.)
   call test_linear_phase(use_svd=.true.)
   call test_stationary_point(use_svd=.false.)
   call test_stationary_point(use_svd=.true.)
   call test_relative_tolerance()
   call test_long_first_mesh()
   call test_published_test_misses_features()
   call test_panel_limit()
   call test_roundoff()
   call test_not_finite()
   call test_invalid_input()
   call report()

contains

   elemental subroutine sample(integrand, frequency, x, f, g)
      character(*), intent(in) :: integrand
      real(wp), intent(in) :: frequency, x
      complex(wp), intent(out) :: f
      real(wp), intent(out) :: g

      g = frequency*x
      select case (integrand)
      case ("real exponential")
         f = exp(x)
      case ("complex exponential")
         f = exp(growth*x)
      case ("gaussian chirp")
         f = exp(-x**2)
         g = frequency*x**2
      case ("tiny gaussian chirp")
         f = 1.0e-150_wp*exp(-x**2)
         g = frequency*x**2
      case ("shifted chirp")
         f = 1
         g = frequency*(x - feature)**2
      case ("step")
         f = merge(1, 0, x > feature)
      case ("NaN stretch")
         f = merge(not_a_number, 1.0_wp, x > feature)
      case ("infinite phase")
         f = 1
         if (x > feature) g = infinity
      case ("logarithm")
         f = log(x)
      case default
         f = 0
      end select
   end subroutine sample

   subroutine integrate(integrand, frequency, edges, weight, atol, rtol, max_panels, use_svd)
      character(*), intent(in) :: integrand
      real(wp), intent(in) :: frequency, edges(:)
      integer, intent(in), optional :: weight, max_panels
      real(wp), intent(in), optional :: atol, rtol
      logical, intent(in), optional :: use_svd
      complex(wp), allocatable :: f(:)
      real(wp), allocatable :: g(:)
      real(wp) :: absolute, relative
      integer :: chosen_weight, budget, n
      logical :: svd

      chosen_weight = weight_exp
      absolute = tolerance
      relative = 0
      budget = 100000
      svd = .false.
      if (present(weight)) chosen_weight = weight
      if (present(atol)) absolute = atol
      if (present(rtol)) relative = rtol
      if (present(max_panels)) budget = max_panels
      if (present(use_svd)) svd = use_svd

      evaluations = 0
      largest_request = 0
      stayed_inside = .true.
      call start_paper(state, edges, chosen_weight, absolute, relative, budget, svd)
      do while (state%node_count > 0)
         n = state%node_count
         evaluations = evaluations + n
         largest_request = max(largest_request, n)
         stayed_inside = stayed_inside .and. all(state%x(:n) >= edges(1) .and. state%x(:n) <= edges(size(edges)))
         allocate (f(n), g(n))
         call sample(integrand, frequency, state%x(:n), f, g)
         call advance_paper(state, real(f), aimag(f), g)
         deallocate (f, g)
      end do
   end subroutine integrate

   !> The integral of exp(z x) over (0, 1).
   pure complex(wp) function exponential_integral(z)
      complex(wp), intent(in) :: z

      exponential_integral = (exp(z) - 1)/z
   end function exponential_integral

   !> The tolerance holds for each panel, not for their sum.
   subroutine check_success(expected, panel_tolerance, name)
      complex(wp), intent(in) :: expected
      real(wp), intent(in) :: panel_tolerance
      character(*), intent(in) :: name

      call check(state%status == levin_success, name//": status")
      call check_close(state%integral, expected, state%panel_count*panel_tolerance, name//": value")
      call check(all(state%panel_errors <= panel_tolerance), name//": panel errors")
   end subroutine check_success

   subroutine check_mesh(a, b, first_panels, name)
      real(wp), intent(in) :: a, b
      integer, intent(in) :: first_panels
      character(*), intent(in) :: name

      associate (n => state%panel_count, edges => state%edges)
         call check(size(edges) == n + 1 .and. size(state%panel_errors) == n, name//": sizes")
         call check(all(edges(2:) > edges(:n)), name//": edges ascend")
         call check_close(abs(edges(1) - a) + abs(edges(n + 1) - b), 0.0_wp, 0.0_wp, name//": edges span the range")
         call check(stayed_inside, name//": nodes stay inside")
         ! The first panels, then two halves of each of the 2n - first_panels panels that ever existed.
         call check(evaluations == 12*first_panels + 24*(2*n - first_panels), name//": no panel is sampled twice")
      end associate
   end subroutine check_mesh

   subroutine test_linear_phase(use_svd)
      logical, intent(in) :: use_svd
      real(wp), parameter :: frequencies(*) = [0.0_wp, 1.0e-6_wp, 1.0_wp, 30.0_wp, -1.0e3_wp, 1.0e7_wp]
      character(*), parameter :: integrands(2) = [character(19) :: "real exponential", "complex exponential"]
      complex(wp), parameter :: rates(2) = [(1.0_wp, 0.0_wp), growth]
      complex(wp) :: forward, backward, expected(weight_exp:weight_sin)
      character(80) :: name
      integer :: i, j, weight

      do i = 1, size(integrands)
         do j = 1, size(frequencies)
            forward = exponential_integral(rates(i) + imaginary_unit*frequencies(j))
            backward = exponential_integral(rates(i) - imaginary_unit*frequencies(j))
            expected = [forward, (forward + backward)/2, (forward - backward)/(2*imaginary_unit)]
            do weight = weight_exp, weight_sin
               write (name, "(a, es9.1, i2, l2)") integrands(i), frequencies(j), weight, use_svd
               call integrate(integrands(i), frequencies(j), unit_interval, weight, use_svd=use_svd)
               call check_success(expected(weight), tolerance, trim(name))
               if (i == 1 .and. weight /= weight_exp) then
                  call check_close(aimag(state%integral), 0.0_wp, 0.0_wp, trim(name)//": real")
               end if
            end do
         end do
      end do
   end subroutine test_linear_phase

   subroutine test_stationary_point(use_svd)
      logical, intent(in) :: use_svd
      integer :: decade

      do decade = 0, 7
         call integrate("gaussian chirp", 10.0_wp**decade, 8*symmetric, use_svd=use_svd)
         call check_success(sqrt(pi/cmplx(1, -10.0_wp**decade, wp)), tolerance, "gaussian chirp")
         call check_mesh(-8.0_wp, 8.0_wp, 1, "gaussian chirp")
         call check(state%panel_count < 100, "gaussian chirp: few panels at every frequency")
         call check_close(state%error, sum(state%panel_errors), eps*state%error, "the error sums the panels'")
      end do
   end subroutine test_stationary_point

   subroutine test_relative_tolerance()
      real(wp), parameter :: rtol = 1.0e-10_wp
      complex(wp), parameter :: expected = 1.0e-150_wp*sqrt(pi/(1.0_wp, -100.0_wp))

      call integrate("tiny gaussian chirp", 100.0_wp, [-8.0_wp, 0.0_wp, 8.0_wp], atol=0.0_wp, rtol=rtol)
      call check(state%status == levin_success, "relative tolerance: status")
      call check_close(state%integral, expected, state%panel_count*rtol*abs(expected), "relative tolerance: value")
      call integrate("zero", 100.0_wp, symmetric, atol=0.0_wp, rtol=rtol)
      call check_success((0.0_wp, 0.0_wp), 0.0_wp, "f = 0")
      call integrate("real exponential", 100.0_wp, [feature, feature])
      call check_success((0.0_wp, 0.0_wp), 0.0_wp, "a = b")
   end subroutine test_relative_tolerance

   subroutine test_long_first_mesh()
      integer, parameter :: panels = 1000
      integer :: j

      call integrate("gaussian chirp", 1.0e5_wp, [(16*real(j, wp)/panels - 8, j=0, panels)])
      call check_success(sqrt(pi/(1.0_wp, -1.0e5_wp)), tolerance, "long first mesh")
      call check_mesh(-8.0_wp, 8.0_wp, panels, "long first mesh")
      call check(largest_request < 12*panels, "long first mesh: requests are capped")
   end subroutine test_long_first_mesh

   !> Both report success with a tiny error, and both are wrong.
   subroutine test_published_test_misses_features()
      complex(wp) :: true_value

      call integrate("shifted chirp", 1.0e8_wp, symmetric)
      true_value = sqrt(pi/(0.0_wp, -1.0e8_wp))  ! up to end terms of 1e-8
      call check(state%status == levin_success .and. state%error < tolerance, "missed stationary point: no notice")
      call check(abs(state%integral - true_value) > 0.99_wp*abs(true_value), "missed stationary point: all is lost")

      call integrate("step", 1.0e7_wp, symmetric)
      true_value = (exp((0.0_wp, 1.0e7_wp)) - exp(imaginary_unit*1.0e7_wp*feature))/(0.0_wp, 1.0e7_wp)
      call check(state%status == levin_success .and. state%error < tolerance, "missed jump: no notice")
      call check_close(abs(state%integral - true_value), 1.0e-7_wp, 1.0e-10_wp, "missed jump: its term is lost")
   end subroutine test_published_test_misses_features

   subroutine test_panel_limit()
      call integrate("step", 0.0_wp, symmetric, max_panels=12)
      call check(state%status == levin_panel_limit .and. state%panel_count == 12, "panel limit: status")
      call check_close(state%trouble_at, feature, 1.0e-3_wp, "panel limit: place")
      call check_close(real(state%integral), 1 - feature, 1.0e-3_wp, "panel limit: best value")
      call check_mesh(-1.0_wp, 1.0_wp, 1, "panel limit")
   end subroutine test_panel_limit

   subroutine test_roundoff()
      real(wp), parameter :: reach = 64*spacing(feature)

      call integrate("step", 0.0_wp, feature + reach*symmetric, atol=1.0e-25_wp)
      call check(state%status == levin_roundoff, "roundoff: status")
      call check_close(state%trouble_at, feature, 2*spacing(feature), "roundoff: place")
      call check_close(real(state%integral), reach, 2*spacing(feature), "roundoff: best value")
      call check_mesh(feature - reach, feature + reach, 1, "roundoff")
   end subroutine test_roundoff

   subroutine test_not_finite()
      character(*), parameter :: integrands(2) = [character(14) :: "NaN stretch", "infinite phase"]
      integer :: j

      do j = 1, size(integrands)
         call integrate(integrands(j), 0.0_wp, unit_interval, use_svd=j == 1)
         call check(state%status == levin_not_finite .and. state%error > huge(1.0_wp), integrands(j)//": status")
         call check(state%trouble_at > feature, integrands(j)//": place")
         call check_close(real(state%integral), feature, tolerance, integrands(j)//": the finite part")
         call check(state%panel_count < 100, integrands(j)//": the stretch is not subdivided")
      end do

      call integrate("logarithm", 0.0_wp, unit_interval)
      call check(state%status == levin_not_finite, "singular end: status")
      call check_close(state%trouble_at, 0.0_wp, 0.0_wp, "singular end: place")
      call check_close(real(state%integral), -1.0_wp, state%panel_count*tolerance, "singular end: best value")
   end subroutine test_not_finite

   subroutine test_invalid_input()
      call integrate("zero", 1.0_wp, [0.0_wp])
      call check_refused("one edge")
      call integrate("zero", 1.0_wp, [1.0_wp, 0.0_wp])
      call check_refused("descending edges")
      call integrate("zero", 1.0_wp, [0.0_wp, infinity])
      call check_refused("infinite edge")
      call integrate("zero", 1.0_wp, symmetric, weight=3)
      call check_refused("unknown weight")
      call integrate("zero", 1.0_wp, symmetric, atol=not_a_number)
      call check_refused("NaN tolerance")
      call integrate("zero", 1.0_wp, symmetric, max_panels=0)
      call check_refused("no budget")
   end subroutine test_invalid_input

   subroutine check_refused(name)
      character(*), intent(in) :: name

      call check(state%status == levin_invalid_input .and. evaluations == 0, name//" is refused")
   end subroutine check_refused
end program test_paper
