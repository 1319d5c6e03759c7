!> What the caller asks for, and what comes back.
module levin_problem
   use levin_kinds, only: wp, not_a_number
   use levin_status, only: levin_success
   implicit none (type, external)
   private
   public :: make_layout

   integer, parameter, public :: method_auto = 0, method_paper = 1, method_paper_svd = 2
   integer, parameter, public :: default_max_panels = 100000
   !> The relative error aimed at when no tolerance is given.
   real(wp), parameter, public :: default_aim = 1.0e-12_wp

   type, public :: options
      real(wp) :: atol = 0, rtol = 0
      integer :: max_panels = default_max_panels
      integer :: method = method_auto
      logical :: regularize = .false.
      logical :: probe = .true.  !! false when an earlier integral has already searched this range
   end type options

   !> The real columns that the caller fills at each node: f's real parts, its imaginary parts, then the same for g.
   type, public :: layout
      integer :: components = 1, arguments = 0
      logical :: complex_f = .false., complex_g = .false.
      integer :: f_columns = 1, columns = 1
   end type layout

   type, public :: answer
      complex(wp) :: integral = 0
      real(wp) :: error = 0
      integer :: status = levin_success
      real(wp) :: trouble_at = not_a_number  !! the x to blame for a failure
   end type answer

contains

   pure type(layout) function make_layout(components, complex_f, arguments, complex_g) result(self)
      integer, intent(in) :: components  !! of f
      integer, intent(in) :: arguments  !! number of functions g
      logical, intent(in) :: complex_f, complex_g

      self = layout(components, arguments, complex_f, complex_g)
      self%f_columns = components*merge(2, 1, complex_f)
      self%columns = self%f_columns + arguments*merge(2, 1, complex_g)
   end function make_layout
end module levin_problem
