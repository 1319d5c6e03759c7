kernel_sources += files(
  'levin_digest.f90',
  'levin_expansion.f90',
  'levin_extent.f90',
  'levin_factors.f90',
  'levin_keys.f90',
  'levin_panel.f90',
  'levin_profile.f90',
  'levin_quadrature.f90',
  'levin_samples.f90',
  'levin_unseen.f90',
  'levin_wave.f90',
)
