project(
  'levinpy',
  version: '0.1.0',
  meson_version: '>=1.1',
  default_options: ['buildtype=release', 'b_ndebug=if-release'],
)

# Named in project(), a missing compiler would stop the build before this advice.
foreach language, name : {'c': 'C', 'fortran': 'Fortran'}
  if not add_languages(language, native: false, required: false)
    error(f'''No working @name@ compiler was found. Install one with the command for your system:
  sudo apt-get install gcc gfortran
  sudo dnf install gcc gcc-gfortran
  brew install gcc
  conda install -c conda-forge c-compiler fortran-compiler''')
  endif
endforeach

subdir('fortran')
subdir('experiments/native')
if get_option('python')
  subdir('levinpy')
endif
