"""One integral, as source text that can be pasted, with its exact value."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import mpmath as mp

Number: TypeAlias = Any  # an mpmath real or complex number; mpmath has no type hints

# A phase of 1e20 uses up 20 digits, and cancellation at a tiny frequency up to 40.
DIGITS = 90


@dataclass(frozen=True)
class Divergent:
    """Stands for the value of an integral that has none."""

    places: tuple[float, ...]


@dataclass(frozen=True)
class Problem:
    """`lp.quad(f, w, a, b, **options)`, where `f` and `w` are Python expressions in `np` and `lp`."""

    f: str
    w: str
    a: float
    b: float
    options: dict[str, Any]
    exact: Number | Divergent
    size: float  # |exact|, or the size of its parts where they cancel
    may_refuse: bool  # the interface promises only "right, or a failure"
    member: int | None = None  # the integral to judge, if w holds an array
    inner: tuple[str, ...] = ()  # the limits of y, as Python expressions; they make it a call of `quad2d`
    doubt: float = 0.0  # the error of `exact`, where that is no closed form

    def __str__(self) -> str:
        limits = [repr(limit).replace("inf", "np.inf") for limit in (self.a, self.b)]
        options = [f"{name}={value!r}" for name, value in self.options.items()]
        name = "quad2d" if self.inner else "quad"
        answer = "divergent" if isinstance(self.exact, Divergent) else mp.nstr(self.exact, 20)
        which = "" if self.member is None else f", at [{self.member}]"
        return f"lp.{name}({', '.join([self.f, self.w, *limits, *self.inner, *options])})  # {answer}{which}"
