"""A formula of ufuncs as a tree. Given to a plain formula in the place of x, it records what is done with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# Counted as often as they are reached, which bounds the work on a formula that reuses its parts.
_MOST_OPERATIONS = 200


class Formula(NDArrayOperatorsMixin):
    __slots__ = ("operands", "operation", "operations")

    def __init__(self, operation: Callable[..., Any] | None, *operands: Any) -> None:
        """The operands are numbers or formulas. With no operation it is x, or the arg at the place that is given."""
        self.operation, self.operands = operation, operands
        self.operations: int = 1 + sum([it.operations for it in operands if type(it) is Formula])
        if self.operations > _MOST_OPERATIONS:
            raise TypeError("the formula is too long to be recorded")

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return NotImplemented if options or method != "__call__" or ufunc.nout > 1 else Formula(ufunc, *inputs)

    def __array_function__(self, *_: Any) -> Any:
        return NotImplemented

    def __call__(self, x: Any, *args: Any) -> Any:
        """The args of the recorded function are among the numbers already; see `with_arrays_as_args`."""
        if self.operation is None:
            return args[self.operands[0]] if self.operands else x
        return self.operation(*[it(x, *args) if type(it) is Formula else it for it in self.operands])


X = Formula(None)


def with_arrays_as_args(node: Any, args: list[Any]) -> Any:
    """The formula with a place in `args` for each array among its numbers. The arrays are added to that list."""
    if type(node) is np.ndarray and node.ndim:
        args.append(node)
        return Formula(None, len(args) - 1)
    if type(node) is not Formula or node is X:
        return node
    return Formula(node.operation, *[with_arrays_as_args(it, args) for it in node.operands])


def as_complex(value: Any) -> Any:
    """A complex value is left alone, since adding 0j could move it to the other side of a branch cut."""
    if type(value) is Formula:
        return Formula(as_complex, value)
    return value if np.iscomplexobj(value) else value + 0j
