"""The true values of the paper's integrals, by methods that share nothing with levinpy.

Each function takes the parameters of its namesake in `paper_integrals`, and is right to the last digit of a double.
"""

from collections.abc import Callable

from .by_contour import i8, i9, i12, i21, i22
from .by_formula import i1, i2, i3, i4, i5, i6, i7, i10, i11, i13, i15, i16, i17
from .hermite import i18, i19, i20

REFERENCES: dict[str, Callable[..., complex]] = {
    function.__name__.upper(): function
    for function in (i1, i2, i3, i4, i5, i6, i7, i8, i9, i10, i11, i12, i13, i15, i16, i17, i18, i19, i20, i21, i22)
}
