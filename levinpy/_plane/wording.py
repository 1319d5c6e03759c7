"""What to tell the user about a double integral. The place of a failure is held as x + iy."""

import cmath
import math
import re

from levinpy._status import Findings, Status, explain

_MESSAGES = {
    Status.PANEL_LIMIT: "The budget of cells ran out; the integrand is noisy, cancels or oscillates{near}, or its "
    "phase is stationary along a curve. Loosen the tolerance or raise max_panels.",
    Status.NOT_FINITE: "The integrand or a limit of y is NaN or infinite, or it overflows,{near}. Mend the formula "
    "there, or move the limits.",
    Status.DIVERGES_INSIDE: "The integral diverges{near}. Check the integrand there.",
    Status.SLOW_CONVERGENCE: "The integral converges too slowly{near} to be found, or does not converge. Change the "
    "variables, as to polar ones around a singular point, or loosen the tolerance.",
}
_UNSEEN_MASS = " An integrand that is 0 wherever it was sampled ends so too: give it finite limits."
_HIDDEN_WAVE = (
    " An oscillation stayed hidden in f. If it is a factor, pass it as w: for a(x, y) exp(i g(x, y)), call "
    "quad2d(a, g, ...)."
)


def explain_plane(status: Status, place: complex, error: float, findings: Findings) -> str:
    where = " somewhere" if math.isnan(place.real) else f" near x = {place.real:.10g}"
    near = where + ("" if math.isnan(place.imag) else f", y = {place.imag:.10g}")
    if status in _MESSAGES:
        sentence = _MESSAGES[status].format(near=near)
    else:
        sentence = explain(status, place.real, error, "Check the integrand there.").replace(where, near)
    if status is Status.SLOW_CONVERGENCE and cmath.isinf(place):
        sentence += _UNSEEN_MASS
    hidden = findings.wavy and status in (Status.PANEL_LIMIT, Status.SLOW_CONVERGENCE)
    form = re.sub(r"\b([ag]\d*)\(x\)", r"\1(x, y)", findings.form)
    return sentence + _HIDDEN_WAVE * hidden + f" f was found to be {form}." * bool(form)
