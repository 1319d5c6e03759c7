# Each name is a program in <name>.f90.
test_programs = [
  'test_paper',
]

checks = static_library('checks', 'checks.f90', dependencies: kernel_dep, build_by_default: false)

foreach name : test_programs
  program = executable(name, name + '.f90', link_with: checks, dependencies: kernel_dep, build_by_default: false)
  test(name, program, timeout: 300)
endforeach
