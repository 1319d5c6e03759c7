kernel_sources += files(
  'levin_antiderivative.f90',
  'levin_cells.f90',
  'levin_departures.f90',
  'levin_end_verdict.f90',
  'levin_ends.f90',
  'levin_extrapolation.f90',
  'levin_forecast.f90',
  'levin_series.f90',
  'levin_trend.f90',
)
