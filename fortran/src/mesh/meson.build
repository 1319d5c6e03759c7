kernel_sources += files(
  'levin_cuts.f90',
  'levin_grading.f90',
  'levin_mesh.f90',
)
