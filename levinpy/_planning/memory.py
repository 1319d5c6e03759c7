"""Owners of what a plan keeps in the kernel."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._driver.batch import Doubles

Witness = tuple[Doubles, NDArray[Any]]  # nodes, and the functions g there when the weights were made


class Mesh:
    """It never changes, so threads share it. A call holds on to the one that it began with."""

    def __init__(self, address: int, witness: Witness | None = None) -> None:
        # Not at exit: a daemon thread may still be using it then.
        weakref.finalize(self, _kernel.free_mesh, address).atexit = False
        self.address = address
        self.witness = witness

    def numbers(self) -> Doubles:
        count = _kernel.mesh_size(self.address)
        numbers: Doubles = _kernel.copy_mesh(self.address, count) if count else np.empty(0)
        return numbers


class History:
    def __init__(self) -> None:
        self.address = _kernel.new_history()
        weakref.finalize(self, _kernel.free_history, self.address).atexit = False
