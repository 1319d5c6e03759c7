"""A pickle names the module of each class in it, so the names that a release wrote stay importable."""

import sys

from levinpy._functions import tabulated
from levinpy._oscillators import algebra, equation, families, ode

_FORMER_NAMES = {
    "levinpy._equation": equation,
    "levinpy._families": families,
    "levinpy._ode": ode,
    "levinpy._oscillator": algebra,
    "levinpy._tabulated": tabulated,
}


def keep_former_names() -> None:
    sys.modules.update(_FORMER_NAMES)
