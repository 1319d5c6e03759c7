kernel_sources += files(
  'levin.f90',
  'levin_c.f90',
  'levin_callback.f90',
  'levin_exchange.f90',
  'levin_f77.f90',
  'levin_f77_handle.f90',
  'levin_f77_integrand.f90',
  'levin_quadpack.f90',
  'levin_quadpack_call.f90',
  'levin_types.f90',
)
