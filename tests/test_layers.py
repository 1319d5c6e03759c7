"""The check that `make lint` makes of the order of the Fortran folders."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_a_use_of_a_later_folder_is_reported(tmp_path):
    shutil.copytree(ROOT / "fortran", tmp_path / "fortran")
    (tmp_path / "fortran/src/panel/stray.f90").write_text("module stray\n   use levin_mesh, only: mesh\nend module\n")
    command = [sys.executable, ROOT / "tools/check_layers.py", tmp_path / "fortran"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == "panel/stray.f90 uses levin_mesh, but mesh comes after panel\n"
