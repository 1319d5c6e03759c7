support = static_library('checks', 'checks.f90', 'integrands.f90', dependencies: kernel_dep, build_by_default: false)
common = {'link_with': support, 'dependencies': kernel_dep, 'link_language': 'fortran', 'build_by_default': false}

# Each name is a program in <name>.f90.
foreach name : ['test_paper', 'test_module']
  test(name, executable(name, name + '.f90', kwargs: common), timeout: 300)
endforeach

# These run once for each set of vector loops. LEVIN_VECTOR only lowers the level, so unset is the best.
foreach name : ['test_quad', 'test_qr_fallback', 'test_product']
  program = executable(name, name + '.f90', kwargs: common)
  foreach level : ['baseline', 'avx2', 'unset']
    variables = environment()
    if level != 'unset'
      variables.set('LEVIN_VECTOR', level)
    endif
    test(f'@name@ @level@', program, env: variables, timeout: 300)
  endforeach
endforeach

# Old codes are often built to trap, and the library must not set a trap off.
old_style = fortran.get_supported_arguments('-ffpe-trap=invalid,zero,overflow', '-Wno-implicit-interface')
common += {'include_directories': '../include'}
test('test_f77', executable('test_f77', 'test_f77.f', fortran_args: old_style, kwargs: common))
test('test_quadpack', executable('test_quadpack', 'test_quadpack.f', fortran_args: old_style, kwargs: common))
foreach name : ['test_c', 'test_turns']
  test(name, executable(name, name + '.c', kwargs: common))
endforeach

openmp = dependency('openmp', language: 'fortran', required: false)
if openmp.found()
  common += {'dependencies': [kernel_dep, openmp]}
  test('test_threads', executable('test_threads', 'test_threads.f90', kwargs: common), timeout: 300)
endif
