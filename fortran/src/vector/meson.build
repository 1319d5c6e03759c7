# gfortran has no target_clones, so the hot loops are compiled once for each instruction set.
# On other processors the three copies are the same portable code.
level_flags = {'baseline': [], 'avx2': [], 'avx512': []}
if host_machine.cpu_family() == 'x86_64'
  level_flags += {
    'avx2': fortran.get_supported_arguments('-mavx2', '-mfma', '-mtune=haswell'),
    'avx512': fortran.get_supported_arguments(
      '-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl', '-mtune=icelake-server', '-mprefer-vector-width=512',
    ),
  }
endif

doubles_in_vector = {'baseline': 2, 'avx2': 4, 'avx512': 8}

lane_shapes = static_library('levin_lane_shapes', 'levin_lane_shapes.f90', link_with: base, pic: true)
vector_libraries += lane_shapes

foreach level, flags : level_flags
  vector_libraries += static_library(
    'levin_loops_' + level,
    configure_file(input: 'levin_loops.f90.in', output: f'levin_loops_@level@.f90', configuration: {'level': level}),
    configure_file(input: 'levin_lanes.f90.in', output: f'levin_lanes_@level@.f90', configuration: {'level': level}),
    configure_file(
      input: 'levin_tiles.f90.in',
      output: f'levin_tiles_@level@.f90',
      configuration: {'level': level, 'width': doubles_in_vector[level]},
    ),
    fortran_args: flags,
    link_with: [base, lane_shapes],
    pic: true,
  )
  kernel_sources += configure_file(
    input: 'levin_vector_table.f90.in', output: f'levin_table_@level@.f90', configuration: {'level': level},
  )
  kernel_sources += configure_file(
    input: 'levin_lane_table.f90.in', output: f'levin_lane_table_@level@.f90', configuration: {'level': level},
  )
endforeach

kernel_sources += files(
  'levin_vector.f90', 'levin_vector_unit.f90', 'levin_lane_unit.f90', 'levin_product.f90', 'vector_level.c',
)
