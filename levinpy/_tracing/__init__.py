"""Finds the oscillators in an integrand as it was typed, by running it on arrays that remember their history."""

from levinpy._tracing.forms import Forms, Values
from levinpy._tracing.product import Product, split_product
from levinpy._tracing.tracer import Tracer, on_arrays
from levinpy._tracing.wording import NAMES

__all__ = ["NAMES", "Forms", "Product", "Tracer", "Values", "on_arrays", "split_product"]
