kernel_sources += files(
  'levin_plan.f90',
  'levin_plan_history.f90',
  'levin_plan_mesh.f90',
  'levin_plan_operands.f90',
  'levin_plan_probes.f90',
  'levin_plan_reading.f90',
  'levin_plan_sampling.f90',
  'levin_plan_storage.f90',
  'levin_plan_sums.f90',
  'levin_plan_voids.f90',
  'levin_plan_weights.f90',
)
