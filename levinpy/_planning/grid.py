"""Where each job of f and each member of w goes in a plan's result."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]

_ALL = np.empty(0, np.int32)
_MOST_PAIRS = 2**20  # the kernel takes no more


class Grid:
    """The kernel integrates every job against every member. Where both vary along one axis, only some are needed."""

    __slots__ = ("_places", "arg_shapes", "job_shape", "jobs", "needs", "shape")

    def __init__(self, arg_shapes: tuple[Shape, ...], member_shape: Shape) -> None:
        """Raises ValueError if the shapes do not broadcast."""
        self.arg_shapes = arg_shapes
        self.job_shape = np.broadcast_shapes(*arg_shapes)
        self.shape = np.broadcast_shapes(self.job_shape, member_shape)
        self.jobs, members = math.prod(self.job_shape), math.prod(member_shape)
        if not 0 < self.jobs * members <= _MOST_PAIRS:
            raise ValueError("there are no integrals, or too many for a plan")
        places = members * np.arange(self.jobs).reshape(self.job_shape) + np.arange(members).reshape(member_shape)
        places = np.ravel(places)
        self._places = None if np.array_equal(places, np.arange(self.jobs * members)) else places
        self.needs = _ALL
        if places.size < self.jobs * members:
            self.needs = np.zeros(self.jobs * members, np.int32)
            self.needs[places] = 1

    def per_job(self, arg: NDArray[Any]) -> NDArray[Any]:
        return (arg if arg.shape == self.job_shape else np.broadcast_to(arg, self.job_shape)).reshape(self.jobs)

    def arranged(self, answers: NDArray[Any], f_shape: Shape) -> NDArray[Any]:
        """From the kernel's order: component, job, member."""
        if f_shape or self._places is not None:
            answers = answers.reshape(math.prod(f_shape), -1).T
            answers = answers.copy() if self._places is None else answers[self._places]
        return answers.reshape(self.shape + f_shape)
