base = static_library(
  'levin_base',
  'levin_chebyshev.f90', 'levin_floats.f90', 'levin_gauss.f90', 'levin_kinds.f90', 'levin_least_squares.f90',
  'levin_ordering.f90', 'levin_status.f90',
  pic: true,
)
