kernel_sources += files(
  'float_environment.c',
  'levin_adaptive.f90',
  'levin_environment.f90',
  'levin_integrator.f90',
)
