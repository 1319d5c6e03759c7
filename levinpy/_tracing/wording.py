"""A form as a line that a person can read."""

from levinpy._oscillators import special
from levinpy._oscillators.algebra import KIND_COS, KIND_EXPI, KIND_SIN
from levinpy._tracing.form import Factor, Form, Term, Varying

NAMES = {
    KIND_EXPI: "expi",
    KIND_COS: "cos",
    KIND_SIN: "sin",
    special.KIND_BESSEL_J: "besselj",
    special.KIND_BESSEL_Y: "bessely",
    special.KIND_HANKEL_1: "hankel1",
    special.KIND_HANKEL_2: "hankel2",
    special.KIND_SPHERICAL_J: "spherical_jn",
    special.KIND_SPHERICAL_Y: "spherical_yn",
    special.KIND_AIRY_AI: "airy_ai",
    special.KIND_AIRY_BI: "airy_bi",
    special.KIND_LEGENDRE_P: "legendre_p",
}
_MOST_TERMS = 4


def describe(form: Form) -> str:
    """The amplitudes are called a and the sampled arguments g; a scale that varies is k."""
    numbered = len(form.complex_amplitudes) > 1, form.arguments > 1
    terms = [_term(term, form.factors, *numbered) for term in form.terms[:_MOST_TERMS]]
    more = [f"{len(form.terms) - _MOST_TERMS} more terms"] * (len(form.terms) > _MOST_TERMS)
    return " + ".join(terms + more).replace("+ -", "- ")


def _term(term: Term, factors: tuple[Factor, ...], several_amplitudes: bool, several_arguments: bool) -> str:
    number = term.coefficient
    coefficient = f"({number:.4g}) " if number.imag else f"{number.real:.4g} "
    coefficient = {"1 ": "", "-1 ": "-"}.get(coefficient, coefficient)
    parts = [f"a{term.amplitude + 1 if several_amplitudes else ''}(x)"]
    for factor, power in zip(factors, term.powers, strict=True):
        if power:
            parts.append(_factor(factor, several_arguments) + f"**{power}" * (power > 1))
    return f"{coefficient}{' '.join(parts)}"


def _factor(factor: Factor, several_arguments: bool) -> str:
    argument = f"g{factor.argument if several_arguments else ''}(x)" if factor.argument else "x"
    scale = "k " if isinstance(factor.scale, Varying) else "" if factor.scale == 1 else f"{factor.scale:g} "
    orders = ["n" if isinstance(order, Varying) else f"{order:g}" for order in factor.orders]
    return f"{NAMES[factor.kind]}({', '.join([*orders, scale + argument])})"
