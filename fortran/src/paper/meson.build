kernel_sources += files('levin_paper_svd.f90', 'levin_paper_panel.f90', 'levin_paper_mesh.f90', 'levin_paper.f90')
