kernel_sources += files(
  'headroom.c',
  'levin_opaque.f90',
  'levin_oscillator.f90',
  'levin_pole_report.f90',
  'levin_problem.f90',
  'levin_resources.f90',
  'levin_verdict.f90',
)
