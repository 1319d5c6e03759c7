executable(
  'timings', 'timings.f90', 'adaptive_gauss.f90', 'paper_integrands.f90',
  dependencies: kernel_dep,
  build_by_default: false,
)
