"""How an integral ended, and what to tell the user about it."""

import enum
import math
import sys
import warnings
from typing import NamedTuple


class Status(enum.IntEnum):
    """How an integral ended. The numbers are those of the Fortran and C interfaces, and never change."""

    SUCCESS = 0
    PANEL_LIMIT = 1
    ROUNDOFF = 2
    NOT_FINITE = 3
    DIVERGES_AT_A = 4
    DIVERGES_AT_B = 5
    DIVERGES_INSIDE = 6
    SLOW_CONVERGENCE = 7
    PHASE_LOST = 8
    INVALID_INPUT = 9
    OUTSIDE_DOMAIN = 10
    OUT_OF_MEMORY = 11


class LevinWarning(RuntimeWarning):
    """An integral failed. The text says what happened, near which x, and what to try."""


def warn_the_caller(message: str) -> None:
    """Names the line that called into levinpy, through whichever front."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and str(frame.f_globals.get("__name__")).startswith("levinpy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LevinWarning, stacklevel=level)


# The place of each pole, and its kind as in levin_pole_report.
Poles = tuple[tuple[float, int], ...]
SIMPLE_POLE, _MULTIPLE_POLE, _UNEVEN_POLE, _POLE_AT_LIMIT = 1, 2, 3, 4


class Findings(NamedTuple):
    """What was learnt about the oscillation in f, and about poles. Pickles hold it as a tuple, so it only grows."""

    form: str = ""  # the terms that tracing found
    wavy: bool = False  # an oscillation stayed in f, or in the amplitudes of those terms
    poles: Poles = ()

    def joined(self, other: "Findings") -> "Findings":
        return Findings(self.form or other.form, self.wavy or other.wavy, tuple({*self.poles, *other.poles}))

    def refusal_at(self, x: float) -> str:
        """Why there is no principal value at x, if that is known."""
        return next((_REFUSALS[kind] for at, kind in self.poles if at == x and kind in _REFUSALS), "")

    def explain(self, status: Status) -> str:
        """Sentences to follow the status."""
        hidden = self.wavy and status in (Status.PANEL_LIMIT, Status.SLOW_CONVERGENCE)
        return _HIDDEN_WAVE * hidden + f" f was found to be {self.form}." * bool(self.form)


NO_FINDINGS = Findings()

_HIDDEN_WAVE = (
    " An oscillation stayed hidden in f. If it is a factor, pass it as w: for a(x) cos(kx), call "
    "quad(a, levinpy.cos(scale=k), ...), and for a(x) exp(i g(x)), quad(a, g, ...)."
)
_END_IN_NOISE = (
    "Rounding or noise in the integrand{near} hides whether the integral converges there. Rewrite the formula so "
    "that it does not cancel, for example with a series."
)
_NOISE_SPREAD = 3  # another mesh measures the same noise differently, but not by this factor
_DIVERGENCE_ADVICE = "Check the integrand there."
_ABEL_ADVICE = "Check the integrand there; if it oscillates, regularize=True gives the Abel value."
_POLE_ADVICE = "Check the integrand there; if it has a simple pole, principal=True takes the principal value."
_REFUSALS = {
    _MULTIPLE_POLE: "It has no principal value, because the pole there is of higher order than 1/(x - c).",
    _UNEVEN_POLE: "No principal value is taken, because the two sides of the pole have no residue in common, as for "
    "1/|x - c| or a pole on a jump.",
    _POLE_AT_LIMIT: "A pole at a limit has no principal value.",
}

_MESSAGES = {
    Status.SUCCESS: "The integral converged.",
    Status.PANEL_LIMIT: "The panel budget ran out; the integrand is noisy, cancels or oscillates{near}. If f "
    "oscillates, move that factor into w. Otherwise rewrite the formula, loosen the tolerance or raise max_panels.",
    Status.ROUNDOFF: "Rounding or noise in the integrand, largest{near}, limits the error to {error:.1e}. "
    "Ask for a tolerance such as atol={within_reach:.1e}, or evaluate f and g more accurately.",
    Status.NOT_FINITE: "The integrand is NaN or infinite, or it overflows,{near}. Mend the formula there, or move "
    "the limits.",
    Status.DIVERGES_AT_A: "The integral diverges at the limit a{equals}. {advice}",
    Status.DIVERGES_AT_B: "The integral diverges at the limit b{equals}. {advice}",
    Status.DIVERGES_INSIDE: "The integral diverges{near}, inside the range. {advice}",
    Status.SLOW_CONVERGENCE: "The integral converges too slowly{near} to be found, or does not converge. If f "
    "oscillates, move that factor into w. Otherwise change the variable, or loosen the tolerance.",
    Status.PHASE_LOST: "The phase has no correct digits left{near}. Take its large constant or linear part out of g, "
    "as a factor such as expi(scale=...).",
    Status.INVALID_INPUT: "An argument is not valid.",
    Status.OUTSIDE_DOMAIN: "The argument of a special function in w leaves its real domain{near}. Check g, the scale "
    "and the limits.",
    Status.OUT_OF_MEMORY: "There is not enough memory. Lower max_panels, or ask for fewer integrals or components.",
}


def explain(status: Status, trouble_at: float, error: float, refusal: str = "") -> str:
    known = not math.isnan(trouble_at)
    advice = _ABEL_ADVICE if math.isinf(trouble_at) else _DIVERGENCE_ADVICE
    if status is Status.DIVERGES_INSIDE:
        advice = _POLE_ADVICE
    message = _END_IN_NOISE if status is Status.ROUNDOFF and math.isinf(error) else _MESSAGES[status]
    return message.format(
        near=f" near x = {trouble_at:.10g}" if known else " somewhere",
        equals=f" = {trouble_at:.10g}" if known else "",
        advice=refusal or advice,
        error=error,
        within_reach=_NOISE_SPREAD * error,
    )
