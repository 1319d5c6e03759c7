fortran = meson.get_compiler('fortran')
subdir('lapack')

# Without -frecursive large local arrays become static, and threads share them.
# -fopenmp-simd honours the simd directives and links no OpenMP run time.
add_project_arguments(
  fortran.get_supported_arguments('-frecursive', '-fopenmp-simd', '-fno-trapping-math', '-fno-math-errno'),
  language: 'fortran',
)

kernel_sources = []
vector_libraries = []
# A folder uses only those above it; tools/check_layers.py holds the code to this order.
subdir('src/base')
subdir('src/vector')
subdir('src/special')
subdir('src/paper')
subdir('src/problem')
subdir('src/survey')
subdir('src/panel')
subdir('src/mesh')
subdir('src/ends')
subdir('src/adaptive')
subdir('src/sweep')
subdir('src/tables')
subdir('src/plan')
subdir('src/driver')
subdir('src/plane')
subdir('src/described')
subdir('src/api')

kernel = static_library(
  'levin_kernel', kernel_sources, link_whole: [base, vector_libraries], dependencies: lapack, pic: true,
)
# Older Mesons do not pass on the module directories of the libraries inside the kernel.
module_dirs = [base.private_dir_include()]
foreach part : vector_libraries
  module_dirs += part.private_dir_include()
endforeach
kernel_dep = declare_dependency(link_with: kernel, dependencies: lapack, include_directories: module_dirs)

# A wheel holds the Python package alone.
if get_option('library') or not get_option('python')
  subdir('library')
  subdir('tests')
endif
