"""Fails if a folder of fortran/src uses a module from a later folder, in the order of fortran/meson.build."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

FORTRAN = Path(__file__).resolve().parents[1] / "fortran"


def faults(fortran: Path) -> Iterator[str]:
    layers = re.findall(r"^subdir\('src/(\w+)'\)", (fortran / "meson.build").read_text(), re.MULTILINE)
    sources = {path: path.read_text().lower() for path in sorted(fortran.glob("src/*/*.f90*"))}
    homes = {
        module: path.parent.name
        for path, text in sources.items()
        for module in re.findall(r"^module +(\w+)", text, re.MULTILINE)
    }
    for path, text in sources.items():
        own = path.parent.name
        if own not in layers:
            yield f"{own}/{path.name}: its folder is not in fortran/meson.build"
            continue
        allowed = layers[: layers.index(own) + 1]
        for module in re.findall(r"^ *use[ :]+(\w+)", text, re.MULTILINE):
            if homes.get(module, own) not in allowed:
                yield f"{own}/{path.name} uses {module}, but {homes[module]} comes after {own}"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if sys.argv[1:] else FORTRAN))
    sys.exit("\n".join(found) if found else 0)
