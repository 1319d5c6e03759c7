kernel_sources += files(
  'levin_family.f90',
  'levin_sweep.f90',
  'levin_sweep_batch.f90',
  'levin_sweep_block.f90',
  'levin_sweep_moments.f90',
  'levin_sweep_panel.f90',
  'levin_sweep_pilot.f90',
  'levin_sweep_rules.f90',
  'levin_sweep_table.f90',
  'levin_sweep_weight.f90',
)
