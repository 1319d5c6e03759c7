"""Install levinpy from the sdist, the wheel and git, each in a new environment, and check it outside the checkout."""

import argparse
import os
import subprocess
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def check(requirement: str, *, self_contained: bool) -> None:
    print(f"== {requirement}", flush=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    # Hide the checkout's own environment, or its meson and ninja could stand in for undeclared build requirements.
    path = [entry for entry in os.get_exec_path() if not Path(entry).is_relative_to(CHECKOUT)]
    environment["PATH"] = os.pathsep.join(path)

    with tempfile.TemporaryDirectory() as directory:
        venv.create(directory, with_pip=True)
        python = Path(directory, "bin", "python")
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", requirement]
        probe = [python, "-I", CHECKOUT / "tools" / "probe_installed.py"]
        if self_contained:
            probe.append("--self-contained")
        without_compilers = environment | {"PATH": str(python.parent)}
        subprocess.run(install, cwd=directory, env=without_compilers if self_contained else environment, check=True)
        subprocess.run(probe, cwd=directory, env=environment, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sdist", type=Path)
    parser.add_argument("wheel", type=Path, help="a repaired wheel")
    arguments = parser.parse_args()
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=CHECKOUT, text=True).strip()

    check(str(arguments.wheel.resolve()), self_contained=True)
    check(str(arguments.sdist.resolve()), self_contained=False)
    check(f"git+{CHECKOUT.as_uri()}@{commit}", self_contained=False)


if __name__ == "__main__":
    main()
