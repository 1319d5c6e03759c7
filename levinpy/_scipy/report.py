"""Words a result as SciPy's functions return it."""

import math
import warnings
from typing import Any

from scipy.integrate import IntegrationWarning

from levinpy._result import Result
from levinpy._status import Status

_DIVERGES = "The integral is divergent{near}."
_MESSAGES = {
    Status.PANEL_LIMIT: "The maximum number of subdivisions was reached: the integrand is noisy, cancels or "
    "oscillates{near}. Loosen epsabs and epsrel, or give the oscillating factor to levinpy.{own} as w.",
    Status.ROUNDOFF: "The roundoff error or noise in the integrand, largest{near}, limits the error to {error:.1e}. "
    "Ask for a tolerance above that, or evaluate the integrand more accurately.",
    Status.NOT_FINITE: "The integrand is NaN or infinite, or it overflows,{near}.",
    Status.DIVERGES_AT_A: _DIVERGES,
    Status.DIVERGES_AT_B: _DIVERGES,
    Status.DIVERGES_INSIDE: _DIVERGES,
    Status.SLOW_CONVERGENCE: "The integral is divergent, or converges too slowly{near} to be found.",
    Status.PHASE_LOST: "The roundoff error in the phase of the integrand leaves it no correct digit{near}.",
    Status.INVALID_INPUT: "A limit is NaN, or wvar is not finite.",
}


def not_a_number() -> Result:
    return Result(math.nan, math.nan, Status.INVALID_INPUT, math.nan, 0, None, None)


def empty_range(full_output: int, complex_func: bool) -> tuple[Any, ...]:
    if not full_output:
        return 0.0, 0.0
    infodict = {"neval": 0, "last": 0}
    return (0j, 0j, {"real": infodict, "imag": infodict}) if complex_func else (0.0, 0.0, infodict)


def returned(parts: tuple[Result, ...], sign: float, full_output: int, is_fourier: bool) -> tuple[Any, ...]:
    """`parts` is the integral, or its real and imaginary parts. Warnings point at the caller of our caller."""
    values, errors = [sign * _value_of(part) for part in parts], [part.error for part in parts]
    numbers = (values[0], errors[0]) if len(parts) == 1 else (complex(*values), complex(*errors))
    if full_output:
        details = [_details_of(part, is_fourier) for part in parts]
        return (*numbers, *details[0]) if len(parts) == 1 else (*numbers, {"real": details[0], "imag": details[1]})
    for part in parts:
        if not part.success:
            warnings.warn(_message_of(part), IntegrationWarning, stacklevel=3)
    return numbers


def _value_of(result: Result) -> float:
    """Many programs silence the warning, and count on a NaN to reach the answer."""
    return math.nan if result._status == Status.NOT_FINITE and math.isfinite(result.integral) else result.integral


def _message_of(result: Result) -> str:
    place = result._trouble_at  # in the plane it is x + iy
    is_double = isinstance(place, complex)
    near = " somewhere" if math.isnan(place.real) else f" near x = {place.real:.10g}"
    if is_double and not math.isnan(place.imag):
        near += f", y = {place.imag:.10g}"
    message = _MESSAGES[result.status].format(near=near, error=result.error, own="quad2d" if is_double else "quad")
    may_be_pole = result.status is Status.DIVERGES_INSIDE and not is_double
    return message + " For a principal value, pass weight='cauchy'." * may_be_pole


def _details_of(result: Result, is_fourier: bool) -> tuple[Any, ...]:
    """infodict; after a failure the message too; and for a Fourier integral the meanings of its cycles' codes: none."""
    infodict = {"neval": result.nfev, "last": 0 if result._table is None else len(result._table)}
    if result.success:
        return (infodict,)
    return (infodict, _message_of(result), {}) if is_fourier else (infodict, _message_of(result))
