# flang has quadruple precision, but cannot work out its functions at compile time.
folds_quadruple = fortran.compiles(
  '''integer, parameter :: xp = selected_real_kind(30)
real(xp), parameter :: table(1) = cos([1.0_xp])
end''',
  name: 'constants in quadruple precision',
)
kinds = configure_file(
  input: 'levin_kinds.f90.in', output: 'levin_kinds.f90', configuration: {'digits': folds_quadruple ? 30 : 18},
)

base = static_library(
  'levin_base',
  'levin_chebyshev.f90', 'levin_floats.f90', 'levin_gauss.f90', kinds, 'levin_least_squares.f90',
  'levin_ordering.f90', 'levin_status.f90',
  pic: true,
)
