kernel_sources += files(
  'levin_adaptive.f90',
  'levin_cliffs.f90',
  'levin_end_tally.f90',
  'levin_judging.f90',
  'levin_open_ends.f90',
  'levin_poles.f90',
  'levin_refinement.f90',
  'levin_requests.f90',
  'levin_state.f90',
  'levin_tally.f90',
)
