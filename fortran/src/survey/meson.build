kernel_sources += files(
  'levin_anchors.f90',
  'levin_cancellation.f90',
  'levin_half_line.f90',
  'levin_holes.f90',
  'levin_ladder.f90',
  'levin_laws.f90',
  'levin_reading.f90',
  'levin_scouts.f90',
  'levin_staircase.f90',
  'levin_survey.f90',
  'levin_witness.f90',
)
