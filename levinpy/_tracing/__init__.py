"""Finds the oscillators in an integrand as it was typed, by running it on arrays that remember their history."""

from levinpy._tracing.form import Factor, Form, Parameters, Split, Term, Varying
from levinpy._tracing.tracer import Tracer, on_arrays

__all__ = ["Factor", "Form", "Parameters", "Split", "Term", "Tracer", "Varying", "on_arrays"]
