"""What a user sees on a machine that lacks a compiler or LAPACK. Every package manager here is a mock."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]


class Machine:
    """A PATH that holds only a few basic programs and the mocks added to it."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.log = directory / "log"
        self.log.touch()
        self.link("sh", "env", "mktemp", "rm", "cp")
        for name in ("cc", "gfortran", "pkg-config", "python3"):
            self.mock(name)
        self.mock("id", "echo 0")

    def link(self, *names: str) -> None:
        for name in names:
            self.remove(name)
            (self.directory / name).symlink_to(shutil.which(name))

    def mock(self, name: str, body: str = "") -> None:
        self.remove(name)
        (self.directory / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.directory / name).chmod(0o755)

    def mock_apt(self) -> None:
        self.mock(
            "apt-get", f'echo "$@" >>"{self.log}"; cp "$PATH/cc" "$PATH/gfortran"; cp "$PATH/cc" "$PATH/pkg-config"'
        )

    def remove(self, *names: str) -> None:
        for name in names:
            (self.directory / name).unlink(missing_ok=True)

    def run(self, *command: str | Path, **variables: str) -> tuple[int, str]:
        environment = {"PATH": str(self.directory), **variables}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=self.directory)
        return done.returncode, done.stdout + done.stderr

    def prepare(self) -> tuple[int, str]:
        return self.run("sh", CHECKOUT / "tools" / "prerequisites.sh")

    def configure(self, *options: str, **variables: str) -> tuple[int, str]:
        return self.run(sys.executable, "-m", "mesonbuild.mesonmain", "setup", "build", CHECKOUT, *options, **variables)


@pytest.fixture
def machine(tmp_path: Path) -> Machine:
    return Machine(tmp_path)


def test_a_complete_machine_is_left_alone(machine: Machine) -> None:
    machine.mock_apt()
    assert machine.prepare() == (0, "")
    assert machine.log.read_text() == ""


def test_lapack_without_a_pkg_config_file_is_found_by_linking(machine: Machine) -> None:
    machine.mock("pkg-config", "exit 1")
    assert machine.prepare() == (0, "")
    machine.mock("gfortran", "exit 1")
    status, output = machine.prepare()
    assert status == 1
    assert "without: LAPACK\n" in output


@pytest.mark.parametrize("root", [True, False])
def test_apt_installs_what_is_missing(machine: Machine, root: bool) -> None:
    machine.remove("gfortran", "pkg-config")
    machine.mock_apt()
    machine.mock("id", "echo 0" if root else "echo 1000")
    machine.mock("sudo", 'echo "through sudo"; exec "$@"')
    status, output = machine.prepare()
    assert status == 0
    assert "without: gfortran pkg-config LAPACK" in output
    assert ("through sudo" in output) != root
    update, install = machine.log.read_text().splitlines()
    assert update.startswith("update")
    assert install.endswith(" gfortran pkg-config liblapack-dev libblas-dev")


@pytest.mark.parametrize(("user", "apt"), [(1000, "exit 0"), (0, "exit 100"), (0, "exit 0")])
def test_the_command_is_printed_when_apt_cannot_help(machine: Machine, user: int, apt: str) -> None:
    machine.remove("gfortran")
    machine.mock("id", f"echo {user}")
    machine.mock("apt-get", apt)
    status, output = machine.prepare()
    assert status == 1
    assert "sudo apt-get install gfortran\n" in output


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("dnf", "sudo dnf install gcc-gfortran pkgconf-pkg-config lapack-devel"),
        ("brew", "brew install gcc pkgconf openblas"),
        ("conda", "conda install -c conda-forge fortran-compiler pkg-config openblas"),
    ],
)
def test_other_package_managers_are_advised_and_not_run(machine: Machine, manager: str, command: str) -> None:
    machine.remove("gfortran", "pkg-config")
    machine.mock(manager, f'echo run >"{machine.log}"')
    status, output = machine.prepare()
    assert status == 1
    assert command in output
    assert "apt-get" not in output
    assert machine.log.read_text() == ""


def test_meson_names_the_command_for_a_missing_compiler(machine: Machine) -> None:
    status, output = machine.configure(PATH=os.environ["PATH"], FC="absent-compiler")
    assert status == 1
    assert "No working Fortran compiler" in output
    assert "sudo apt-get install gcc gfortran" in output


@pytest.mark.parametrize(("choice", "package"), [("reference", "liblapack-dev"), ("openblas", "libopenblas-dev")])
def test_meson_names_the_command_for_a_missing_lapack(machine: Machine, choice: str, package: str) -> None:
    status, output = machine.configure(
        f"-Dlapack={choice}", PATH=os.environ["PATH"], PKG_CONFIG_LIBDIR=str(machine.directory)
    )
    assert status == 1
    assert f"sudo apt-get install pkg-config {package}" in output
