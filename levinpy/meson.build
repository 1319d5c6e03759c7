python = import('python').find_installation(pure: false)

subdir('_native')

install_subdir(
  '.',
  install_dir: python.get_install_dir() / 'levinpy',
  exclude_directories: ['_native', '__pycache__'],
  exclude_files: ['meson.build'],
  install_tag: 'python-runtime',
)
