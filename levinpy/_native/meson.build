numpy_paths = run_command(
  python, '-c', 'import numpy, numpy.f2py as f; print(numpy.get_include()); print(f.get_include())',
  check: true,
).stdout().strip().split('\n')

wrapper = custom_target(
  'f2py wrapper',
  input: 'kernel.pyf',
  depend_files: ['callback.pyf', 'integration.pyf', 'plan.pyf', 'plane.pyf', 'special.pyf'],
  output: '_kernelmodule.c',
  command: [python, '-m', 'numpy.f2py', '@INPUT@', '--build-dir', '@OUTDIR@', '--quiet', '--skip-empty-wrappers'],
)

f2py_support = configure_file(input: numpy_paths[1] / 'fortranobject.c', output: 'fortranobject.c', copy: true)

python.extension_module(
  '_kernel',
  [wrapper, f2py_support, 'levin_flat_plane.f90'],
  ['levin_flat_callback.f90', 'levin_flat_integration.f90', 'levin_flat_plan.f90', 'levin_flat_special.f90'],
  c_args: ['-I' + numpy_paths[0], '-I' + numpy_paths[1], '-DNPY_NO_DEPRECATED_API=NPY_1_23_API_VERSION'],
  dependencies: kernel_dep,
  link_language: 'fortran',
  install: true,
  install_tag: 'python-runtime',
  subdir: 'levinpy',
)
