# Sets `lapack` to the library that the option of that name picks.
# On panels this small, reference LAPACK and OpenBLAS are about equally fast.

lapack_choice = get_option('lapack')
by_pkg_config = {'method': 'pkg-config', 'required': false}

if lapack_choice == 'openblas'
  lapack_parts = [dependency('openblas', kwargs: by_pkg_config)]
elif lapack_choice == 'auto'
  lapack_parts = [dependency('lapack', 'openblas', kwargs: by_pkg_config)]
  if not lapack_parts[0].found()
    lapack_parts = [fortran.find_library('lapack', required: false)]
  endif
elif dependency('lapack-netlib', kwargs: by_pkg_config).found()
  # Debian redirects -llapack and -lblas to its preferred implementation, even at run time.
  # Linking the reference archives from their own directories avoids that.
  lapack_parts = []
  foreach name : ['lapack', 'blas']
    netlib = dependency(name + '-netlib', kwargs: by_pkg_config)
    if netlib.found()
      directory = netlib.get_variable('libdir') / name
      lapack_parts += fortran.find_library(name, dirs: directory, static: true, required: false)
    else
      message('Reference BLAS (libblas-dev) is not installed: reference LAPACK will call the system BLAS.')
      lapack_parts += fortran.find_library(name, required: false)
    endif
  endforeach
else
  # Elsewhere the reference owns the plain name, but OpenBLAS may have borrowed it.
  lapack_parts = [dependency('lapack', kwargs: by_pkg_config)]
  if lapack_parts[0].found() and lapack_parts[0].get_variable('libdir', default_value: '').contains('openblas')
    lapack_parts = [dependency('', required: false)]
  endif
endif

lapack_packages = {
  'apt': 'liblapack-dev libblas-dev', 'dnf': 'lapack-devel', 'brew': 'lapack', 'conda': 'lapack',
}
if lapack_choice == 'openblas'
  lapack_packages = {'apt': 'libopenblas-dev', 'dnf': 'openblas-devel', 'brew': 'openblas', 'conda': 'openblas'}
endif

foreach part : lapack_parts
  if not part.found()
    error('''LAPACK (-Dlapack=@0@) was not found. Install it with the command for your system:
  sudo apt-get install pkg-config @1@
  sudo dnf install pkgconf-pkg-config @2@
  brew install pkgconf @3@ && export PKG_CONFIG_PATH="$(brew --prefix @3@)/lib/pkgconfig"
  conda install -c conda-forge pkg-config @4@'''.format(
      lapack_choice, lapack_packages['apt'], lapack_packages['dnf'], lapack_packages['brew'], lapack_packages['conda'],
    ))
  endif
endforeach

lapack = declare_dependency(dependencies: lapack_parts)
