kernel_sources += files(
  'levin_open_ends.f90',
  'levin_refinement.f90',
  'levin_state.f90',
  'levin_tally.f90',
)
