kernel_sources += files(
  'float_environment.c',
  'levin_cumulative.f90',
  'levin_environment.f90',
  'levin_integrator.f90',
  'levin_job.f90',
  'levin_pieces.f90',
  'levin_queue.f90',
  'levin_run.f90',
  'levin_statement.f90',
  'levin_sums.f90',
  'levin_suspects.f90',
  'levin_task.f90',
)
