kernel_sources += files(
  'levin_oscillator.f90',
  'levin_problem.f90',
)
