kernel_sources += files(
  'levin_cells.f90',
  'levin_ends.f90',
  'levin_extrapolation.f90',
  'levin_forecast.f90',
)
