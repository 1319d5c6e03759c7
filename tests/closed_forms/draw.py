"""The random choices that all families share: parameters, spellings, units and tolerances."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import mpmath as mp
import numpy as np

from .doubles import as_float, double, short, with_double_literals
from .problem import Divergent, Number, Problem

Option = TypeVar("Option")

WAVES = ("expi", "cos", "sin")
# The documented limit on frequency times |x| at a singular point: past it, too few doubles lie within one period.
FASTEST_AT_SINGULARITY = 1e8
NARROWEST_BUMP = 0.03  # the documented limit, as a share of the distance from the nearer finite end or from 0


class Draw:
    """Families state an integral in natural units; `problem` then rescales f and x and may reverse the limits."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        # A power of two moves limits and break points without rounding.
        self._x_unit = 2.0 ** self.integer(-60, 60) if self.chance(0.25) else 1.0

    def chance(self, probability: float = 0.5) -> bool:
        return bool(self._generator.random() < probability)

    def choice(self, *options: Option) -> Option:
        return options[self.integer(0, len(options) - 1)]

    def sign(self) -> int:
        return self.choice(-1, 1)

    def integer(self, low: int, high: int) -> int:
        return int(self._generator.integers(low, high, endpoint=True))

    def uniform(self, low: Number, high: Number) -> Number:
        return short(self._generator.uniform(float(low), float(high)))

    def log_uniform(self, low: Number, high: Number) -> Number:
        return short(math.exp(self._generator.uniform(math.log(low), math.log(high))))

    def signed(self, low: Number, high: Number) -> Number:
        return self.sign() * self.log_uniform(low, high)

    def whole_order(self, highest: float) -> int:
        return int(self.log_uniform(1, highest + 1)) - 1

    def order(self, highest: float) -> Number:
        """A whole, half-integer or general order from 0 up."""
        return double(self.whole_order(highest) + self.choice(0, 0.5, self.uniform(0, 1)))

    def singular_power(self) -> Number:
        """An integrable power: common, barely integrable, or singular only in a derivative."""
        common = self.choice(-0.75, -0.5, -0.25, 0.5, 1.5)
        barely = short(-1 + self.log_uniform(0.01, 0.2))
        return mp.mpf(self.choice(common, barely, self.uniform(-0.9, 0), self.uniform(0, 2.5)))

    def frequency(self, length: Number = 1, *, highest: float = 1e10, zero: bool = True) -> Number:
        """A frequency of either sign that turns the phase by at most `highest` over `length`."""
        if zero and self.chance(0.06):
            return mp.mpf(0)
        turn = self.signed(1e-12, 0.1) if self.chance(0.1) else self.signed(0.1, self.choice(1e3, highest, highest))
        return short(turn / length)

    def interval(self) -> tuple[Number, Number]:
        """Limits of order one, often the round ones that put features on nodes and panel edges."""
        start = self.uniform(-3, 2)
        a, b = self.choice((0, 1), (-1, 1), *2 * [(start, short(start + self.log_uniform(0.3, 5)))])
        return mp.mpf(a), mp.mpf(b)

    def inner_point(self, a: Number, b: Number) -> Number:
        """Anywhere, on or beside a point of bisection, or close to an end."""
        gap = self.log_uniform(1e-12, 1e-2)
        anywhere, dyadic = self.uniform(0.02, 0.98), self.integer(1, 7) / 8
        share = self.choice(anywhere, anywhere, dyadic, 0.5 + self.sign() * gap, self.choice(gap, 1 - gap))
        return double(a + share * (b - a))

    def bump_width(self, distance: Number) -> Number:
        return short(distance * NARROWEST_BUMP * self.choice(1.001, self.log_uniform(1.001, 10)))

    def oscillator(self, name: str, *orders: Number, scale: Number = 1, g: str | None = None, flags: str = "") -> str:
        """Source of `lp.name(*orders)` at `scale * g(x)`, in one of its equivalent spellings."""
        arguments = [str(order) for order in orders]
        if name.startswith("legendre") and len(orders) == 1:
            arguments.append("0")  # mu stands before g
        if self.chance(0.5 if name in WAVES or g else 0.1):
            arguments.append(self._function(f"{scale}*({g})" if g else f"{scale}*x"))
            if name == "expi" and self.chance():
                return arguments[0]
        elif g:
            arguments += [self._function(g), f"scale={scale}"]
        else:
            arguments.append(f"scale={mp.mpf(scale) / self._x_unit}")
        return f"lp.{name}({', '.join(filter(None, [*arguments, flags]))})"

    def cauchy(self, *poles: Number) -> str:
        """Source of 1/(x - c), for one pole or an array of them."""
        places = ", ".join(str(pole * self._x_unit) for pole in poles)
        return f"({mp.mpf(self._x_unit)}*lp.cauchy({places if len(poles) == 1 else f'[{places}]'}))"

    def fourier(
        self,
        f: str,
        k: Number,
        a: Number,
        b: Number,
        transform: Callable[[Number], Number],
        *,
        g: str | None = None,
        waves: Sequence[str] = WAVES,
        times: str = "",
        size: Number = 0,
        singular_at: Sequence[Number] = (),
        **details: Any,
    ) -> Problem:
        """A problem against exp(ikg), cos kg or sin kg, given transform(k) = ∫ f · times · exp(ikg)."""
        if any(abs(k * x) > FASTEST_AT_SINGULARITY for x in singular_at):
            details["may_refuse"] = True
        wave = self.choice(*waves)
        exact = forward = transform(k)
        if wave != "expi":
            backward = transform(-k)
            exact = (forward + backward) / 2 if wave == "cos" else (forward - backward) / 2j
        w = self.oscillator(wave, scale=k, g=g)
        if times:
            w = f"{times}*lp.expi({w})" if w.startswith("lambda") else f"{times}*{w}"
        elif k == 0 and wave != "sin" and self.chance():
            w = "None"
        return self.problem(f, w, a, b, exact, size=max(abs(size), abs(forward)), **details)

    def divergent(self, f: str, w: str, a: Number, b: Number, *places: Number, **details: Any) -> Problem:
        exact = Divergent(tuple(as_float(place) * self._x_unit for place in places))
        return self.problem(f, w, a, b, exact, **details)

    def problem(
        self,
        f: str,
        w: str,
        a: Number,
        b: Number,
        exact: Number | Divergent,
        *,
        size: Number = 0,
        points: Sequence[Number] = (),
        regularize: bool = False,
        principal: bool = False,
        may_refuse: bool = False,
    ) -> Problem:
        """The finished problem. Give `size` where `exact` can be far smaller than the integrand suggests."""
        f, factor = self._rescaled_amplitude(f)
        if self.chance(0.15):
            a, b, factor = b, a, -factor
        factor *= self._x_unit
        if isinstance(exact, Divergent):
            size = modulus = abs(factor)
        else:
            size = abs(factor) * (max(abs(size), abs(exact)) or 1)
            exact = mp.mpc(exact) * factor
            modulus = abs(exact)
        options: dict[str, Any] = self._tolerance(modulus, size)
        if points:
            options["points"] = [as_float(point) * self._x_unit for point in points]
        if regularize:
            options["regularize"] = True
        if principal:
            options["principal"] = True
        a, b = as_float(a) * self._x_unit, as_float(b) * self._x_unit
        return Problem(with_double_literals(f), with_double_literals(w), a, b, options, exact, float(size), may_refuse)

    def _function(self, body: str) -> str:
        if self._x_unit != 1:
            body = re.sub(r"\bx\b", f"(x/{mp.mpf(self._x_unit)})", body)
        return f"lambda x: {body}"

    def _rescaled_amplitude(self, body: str) -> tuple[str, Number]:
        if self.chance(0.6):
            return body if body == "1.0" and self.chance() else self._function(body), mp.mpf(1)
        factor = self.choice(self.signed(1e-3, 1e3), self.signed(1e-150, 1e150))
        if self.chance(0.3):
            imaginary = short(factor * self.uniform(-2, 2))
            return self._function(f"complex({factor}, {imaginary})*({body})"), mp.mpc(factor, imaginary)
        return self._function(f"{factor}*({body})"), factor

    def _tolerance(self, modulus: Number, size: Number) -> dict[str, float]:
        tolerance = self.log_uniform(1e-13, 1e-4)
        magnitude = self.choice(size, max(modulus, 1e-10 * size))
        return self.choice({}, {"rtol": float(tolerance)}, {"atol": float(short(tolerance * magnitude))})
