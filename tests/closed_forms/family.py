"""A family is a recipe that turns random numbers into one problem."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import mpmath as mp
import numpy as np

from .draw import Draw
from .problem import DIGITS, Problem

Recipe: TypeAlias = Callable[[Draw], Problem]


@dataclass(frozen=True)
class Family:
    recipe: Recipe

    @property
    def name(self) -> str:
        return self.recipe.__name__

    def problem(self, seed: int, index: int) -> Problem:
        """Depends on nothing but the seed, the family's name and the index."""
        generator = np.random.default_rng([seed, zlib.crc32(self.name.encode()), index])
        with mp.workdps(DIGITS):
            return self.recipe(Draw(generator))


def collector(families: list[Family]) -> Callable[[Recipe], Recipe]:
    """A decorator that adds a recipe to `families`."""

    def collect(recipe: Recipe) -> Recipe:
        families.append(Family(recipe))
        return recipe

    return collect
