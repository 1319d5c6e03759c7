project(
  'levinpy', 'c', 'fortran',
  version: '0.1.0',
  meson_version: '>=1.1',
  default_options: ['buildtype=release', 'b_ndebug=if-release'],
)

subdir('fortran')
if get_option('python')
  subdir('levinpy')
endif
