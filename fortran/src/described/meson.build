kernel_sources += files(
  'levin_columns.f90',
  'levin_described_weight.f90',
  'levin_description.f90',
  'levin_planner.f90',
  'levin_solver.f90',
  'levin_specials.f90',
)
