# liblevin as Fortran and C callers install it.

# The list spells module symbols as gfortran does. Other compilers, and linkers without such lists, export everything.
exports = meson.current_source_dir() / 'exports.map'
export_args = []
if fortran.get_id() == 'gcc'
  export_args = fortran.get_supported_link_arguments('-Wl,--version-script=' + exports)
endif

shared_library(
  'levin',
  link_whole: kernel,
  dependencies: lapack,
  link_language: 'fortran',
  link_args: export_args,
  link_depends: exports,
  version: '1.0.0',  # of the binary interface; the first number is in the soname
  install: true,
)
static_library('levin', link_whole: kernel, install: true)

# pkg-config drops -I/usr/include, where gfortran does not look for modules. A directory of its own is never dropped.
include_dir = get_option('includedir') / 'levin'
install_data('../include/levin.h', '../include/levin.inc', install_dir: include_dir, install_tag: 'devel')

# levin.mod repeats what it needs from the other modules. Meson leaves module files beside the objects.
custom_target(
  output: 'levin.mod',
  input: kernel,
  command: [find_program('cp'), '@INPUT@.p/levin.mod', '@OUTPUT@'],
  install: true,
  install_dir: include_dir,
  install_tag: 'devel',
)

# A C compiler does not link the Fortran run time by itself.
run_time = []
if fortran.get_id() == 'gcc'
  run_time += '-lgfortran'
  if fortran.find_library('quadmath', required: false).found()
    run_time += '-lquadmath'
  endif
endif
run_time += '-lm'

# pkg-config would put a required package after the run time, too late for a static link. So its flags are spelt out.
lapack_flags = []
foreach part : lapack_parts
  if part.type_name() == 'pkgconfig'
    pkg_config = find_program('pkg-config', 'pkgconf')
    foreach flag : run_command(pkg_config, '--static', '--libs', part.name(), check: true).stdout().split()
      # Meson keeps only the first of equal flags, which would upset the order of the run time.
      if flag not in run_time
        lapack_flags += flag
      endif
    endforeach
  else
    lapack_flags += part
  endif
endforeach

import('pkgconfig').generate(
  name: 'levin',
  description: 'Oscillatory integrals at a cost that hardly grows with frequency',
  version: meson.project_version(),
  subdirs: 'levin',
  libraries: ['-L${libdir}', '-llevin'],
  libraries_private: [lapack_flags, run_time],  # LAPACK needs the run time too, so it comes first
)
