kernel_sources += files('levin_integrator.f90')
