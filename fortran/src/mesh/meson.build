kernel_sources += files(
  'levin_cut_plan.f90',
  'levin_cuts.f90',
  'levin_grading.f90',
  'levin_mesh.f90',
  'levin_pole_cuts.f90',
  'levin_noise.f90',
)
