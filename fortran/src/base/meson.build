kernel_sources += files('levin_kinds.f90', 'levin_status.f90', 'levin_least_squares.f90')
