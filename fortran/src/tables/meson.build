row_shapes = static_library('levin_row_shapes', 'levin_row_shapes.f90', link_with: base, pic: true)
vector_libraries += row_shapes

foreach level, flags : level_flags
  vector_libraries += static_library(
    'levin_row_loops_' + level,
    configure_file(
      input: 'levin_row_loops.f90.in', output: f'levin_row_loops_@level@.f90', configuration: {'level': level},
    ),
    fortran_args: flags,
    link_with: [base, row_shapes],
    pic: true,
  )
endforeach

kernel_sources += files(
  'levin_envelope.f90',
  'levin_fft.f90',
  'levin_gridding.f90',
  'levin_merging.f90',
  'levin_row_transform.f90',
  'levin_row_unit.f90',
  'levin_rows.f90',
  'levin_table_aims.f90',
)
