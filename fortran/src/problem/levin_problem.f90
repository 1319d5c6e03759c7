!> What the caller asks for, and what comes back.
module levin_problem
   use levin_kinds, only: wp, infinity, not_a_number
   use levin_status, only: levin_success
   implicit none (type, external)
   private
   public :: make_layout, is_same_layout, failure

   integer, parameter, public :: method_auto = 0, method_paper = 1, method_paper_svd = 2
   integer, parameter, public :: default_max_panels = 100000
   !> The relative error aimed at when no tolerance is given.
   real(wp), parameter, public :: default_aim = 1.0e-12_wp

   type, public :: options
      real(wp) :: atol = 0, rtol = 0
      integer :: max_panels = default_max_panels
      integer :: method = method_auto
      logical :: regularize = .false.
      logical :: probe = .true.  !! false if the caller vouches that the integrand has no narrow feature
      logical :: principal = .false.  !! the simple poles of f are to be found, and taken as principal values
      logical :: is_searched = .false.  !! an earlier integral has already surveyed this range
      logical :: is_piece = .false.  !! of a sum, which alone must meet a tolerance: here atol and rtol are only aims
      logical :: has_seams_at_steps = .false.  !! an earlier integral found the steps that are worth following
   end type options

   !> The real columns that the caller fills at each node: f's real parts, its imaginary parts, then the same for g.
   !>
   !> A traced integrand has several amplitudes in the place of f, each with all the components. Those of its other
   !> forms, the spares, follow g in the same order.
   type, public :: layout
      integer :: components = 1, arguments = 0
      logical :: complex_f = .false., complex_g = .false.
      integer :: amplitudes = 1, spares = 0
      integer :: f_columns = 1, last_argument = 1, columns = 1
   end type layout

   type, public :: answer
      complex(wp) :: integral = 0
      real(wp) :: error = 0
      integer :: status = levin_success
      logical :: at_floor = .true.  !! more work would not lower the error much
      real(wp) :: trouble_at = not_a_number  !! the x to blame for a failure
   end type answer

contains

   pure type(layout) function make_layout(components, complex_f, arguments, complex_g, amplitudes, spares) result(self)
      integer, intent(in) :: components  !! of f
      integer, intent(in) :: arguments  !! number of functions g
      logical, intent(in) :: complex_f, complex_g
      integer, intent(in), optional :: amplitudes, spares

      self = layout(components, arguments, complex_f, complex_g)
      if (present(amplitudes)) self%amplitudes = amplitudes
      if (present(spares)) self%spares = spares
      self%f_columns = self%amplitudes*components*merge(2, 1, complex_f)
      self%last_argument = self%f_columns + arguments*merge(2, 1, complex_g)
      self%columns = self%last_argument + self%spares*components*merge(2, 1, complex_f)
   end function make_layout

   pure logical function is_same_layout(one, other)
      type(layout), intent(in) :: one, other
      is_same_layout = one%columns == other%columns .and. one%f_columns == other%f_columns
   end function is_same_layout

   !> An answer without a value.
   pure type(answer) function failure(status, trouble_at)
      integer, intent(in) :: status
      real(wp), intent(in), optional :: trouble_at

      failure = answer(error=infinity, status=status)
      if (present(trouble_at)) failure%trouble_at = trouble_at
   end function failure
end module levin_problem
