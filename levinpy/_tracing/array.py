"""The array that f is given: the true numbers, with a node that says how they came about.

The node has its own copy of the numbers, and counts only in its own run and while the array still holds them. So an
array that was kept from an earlier call, or written to through any view, is simply an unknown function of x.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.caller import open_batches
from levinpy._oscillators.algebra import MOST_WAVES
from levinpy._tracing import rules
from levinpy._tracing.exact import Recipe, column
from levinpy._tracing.lines import Node, scalar
from levinpy._tracing.points import Points, Run, as_values, current, is_copy

Mask = NDArray[np.bool_] | None

_SCALARS = frozenset({float, int, complex, bool, np.float64, np.complex128})
_REAL, _IMAG = np.ndarray.__dict__["real"], np.ndarray.__dict__["imag"]


class Traced(Points):
    # The run, the node, the bytes that the array should hold, and the mask if it is node[mask].
    _trace: tuple[Run, Node, bytes, Mask] | None = None

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        run, result = current.run, None
        if run is not None and method == "__call__" and (ufunc.signature is None or ufunc is np.matmul):
            if not options:
                result = weighted_rows(run, *inputs) if ufunc is np.matmul else apply(run, ufunc, inputs)
            elif len(options) == 1 and len(options.get("out", ())) == 1 == ufunc.nout and ufunc is not np.matmul:
                result = _apply_into(run, ufunc, inputs, options["out"][0])
            if result is not None:
                return result
        out = options.get("out", ())
        options = {name: tuple(map(plain, it)) if name == "out" else plain(it) for name, it in options.items()}
        result = getattr(ufunc, method)(*map(plain, inputs), **options)
        return out[0] if len(out) == 1 else unknown(result)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        run, result = current.run, None
        if run is not None and not options:
            if function is np.sinc or (function is np.where and len(args) == 3):
                result = apply(run, function, args)
            elif function is np.stack and len(args) == 1:
                result = stack(run, args[0])
            elif function is np.vstack:
                result = stack(run, args[0]) if all(np.ndim(row) == 1 for row in args[0]) else None
            elif function is np.dot and len(args) == 2:
                result = weighted_rows(run, *args)
            elif function is np.outer and len(args) == 2 and np.ndim(args[0]) == 1 and args[1] is self:
                result = apply(run, np.multiply, (np.asarray(args[0])[:, None], self)) if self.ndim == 1 else None
            elif function is np.copy and len(args) == 1:
                result = self.copy()
        if run is not None and function is np.select:
            result = _select(*args, **options)
        elif run is not None and function is np.nan_to_num and len(args) == 1 and "copy" not in options:
            result = np.where(np.isfinite(plain(self)), self, np.nan_to_num(plain(self), **options))
        return unknown(super().__array_function__(function, types, args, options)) if result is None else result

    def __getitem__(self, index: Any) -> Any:
        result = super().__getitem__(index)
        run = current.run
        if run is None or type(result) is not Traced or (node := _whole_node(self, run)) is None:
            return result
        if _is_everything(index):
            return _same(self, result)
        if self.ndim == 1 and _is_mask(index, run):
            result._trace = run, node, result.tobytes(), np.array(index)
        elif self.ndim == 1 and (index is None or (type(index) is tuple and _is_new_row(index))):
            return apply(run, np.multiply, (self, np.ones((1, 1)))) if is_copy(sys._getframe(1)) else result
        elif self.ndim == 2 and type(index) is int:
            result._trace = run, rules.row_of(node, index, run.args), result.tobytes(), None
        return result

    def __setitem__(self, index: Any, value: Any) -> None:
        run = current.run
        node = None if run is None else _assigned(run, self, index, value)
        self.view(np.ndarray)[index] = value
        if run is not None and node is not None:
            self._trace = run, node, self.tobytes(), None

    def copy(self, *args: Any, **options: Any) -> Any:
        return _same(self, super().copy(*args, **options))

    def astype(self, *args: Any, **options: Any) -> Any:
        result = super().astype(*args, **options)
        if current.run is not None and (self.dtype.char, result.dtype.char) == ("d", "D"):
            return self + 0j
        return _same(self, result)

    def conj(self) -> Any:
        return np.conjugate(self) if self.dtype.kind == "c" else self

    conjugate = conj

    def sum(self, *args: Any, **options: Any) -> Any:
        result = reduce_rows(np.add, self, *args, **options)
        return super().sum(*args, **options) if result is None else result

    def prod(self, *args: Any, **options: Any) -> Any:
        result = reduce_rows(np.multiply, self, *args, **options)
        return super().prod(*args, **options) if result is None else result

    def _part(self, operation: Any, view: Any) -> Any:
        run = current.run
        if view is not self and run is not None and (found := _nodes(run, (self,))) is not None:
            node = rules.computed(operation, found[0][0], args=run.args)
            view._trace = run, node, view.tobytes(), found[1]
        return view

    real = property(lambda self: self._part(np.real, _REAL.__get__(self)), _REAL.__set__)
    imag = property(lambda self: self._part(np.imag, _IMAG.__get__(self)), _IMAG.__set__)


def plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, Points) else value


def unknown(value: Any) -> Any:
    """An array over the nodes stays a Traced, so that a cosine of it, or an assignment to it, is still seen."""
    run = current.run
    if run is None:
        return plain(value)
    if type(value) is np.ndarray and value.shape[-1:] == (run.size,):
        return value.view(Traced if run.habits.traced else Points)
    return value


def start(run: Run, values: NDArray[Any], recipe: Recipe | None = None) -> tuple[Traced, Node]:
    """A private copy of x, or of an entry of args, for f."""
    array = values.copy().view(Traced)
    raw = array.tobytes()
    node = Node(np.ndarray(array.shape, array.dtype, raw), recipe)
    array._trace = run, node, raw, None
    return array, node


def _array_of(run: Run, node: Node) -> Traced:
    array: Traced = node.value.copy().view(Traced)
    array._trace = run, node, array.tobytes(), None
    return array


def result_node(run: Run, returned: Any) -> Node:
    if isinstance(returned, list | tuple):
        return rules.stacked(*_rows(run, returned))
    if type(returned) is Traced and returned.dtype.char in "dD" and (node := _whole_node(returned, run)):
        return node
    return Node(as_values(returned, run.size).copy())


def apply(run: Run, operation: Any, inputs: Sequence[Any]) -> Any:
    """An elementwise operation, or None if the inputs are not numbers that line up with the nodes."""
    found = _nodes(run, inputs)
    if found is None:
        return None
    operands, mask = found
    result = operation(*[operand.value for operand in operands])
    if type(result) is tuple:
        return tuple(_output(run, operation, operands, mask, it, place) for place, it in enumerate(result))
    return _output(run, operation, operands, mask, result, None)


def _output(run: Run, operation: Any, operands: list[Node], mask: Mask, result: Any, place: int | None) -> Any:
    if type(result) is not np.ndarray or result.dtype.kind not in "biufc":
        return result if mask is None else result[..., mask]
    raw = result.tobytes()
    value: NDArray[Any] = np.ndarray(result.shape, result.dtype, raw)
    if place is None:
        node = rules.derive(operation, operands, value, run.args)
    else:
        node = rules.derive_output(operation, place, operands, value, run.args)
    if mask is not None:
        result = result[..., mask]
        raw = result.tobytes()
    array = result.view(Traced)
    array._trace = run, node, raw, mask
    return array


def _apply_into(run: Run, ufunc: Any, inputs: Sequence[Any], out: Any) -> Any:
    if type(out) not in (Traced, np.ndarray):
        return None
    result = apply(run, ufunc, inputs)
    if type(result) is not Traced or result.shape != out.shape or result.dtype != out.dtype:
        return None
    plain(out)[...] = result
    return _same(result, out if type(out) is Traced else out.view(Traced))


def _same(source: Traced, result: Any) -> Any:
    if result.dtype == source.dtype:
        result._trace = source._trace
    return result


def _live(array: Traced, run: Run) -> tuple[Run, Node, bytes, Mask] | None:
    trace = array._trace
    if trace is None or trace[0] is not run:
        return None
    value = trace[1].value
    if array.dtype != value.dtype or (array.shape != value.shape and (trace[3] is None or array.ndim != value.ndim)):
        return None
    memory: Any = array if array.flags.c_contiguous else array.tobytes()
    return trace if trace[2].startswith(memory) else None  # unlike ==, this needs no copy


def _whole_node(array: Traced, run: Run) -> Node | None:
    trace = _live(array, run)
    return trace[1] if trace and trace[3] is None else None


def _nodes(run: Run, inputs: Sequence[Any], mask: Mask = None) -> tuple[list[Node], Mask] | None:
    """The nodes of an operation's inputs, and the mask that they share. A node always covers the whole batch."""
    nodes: list[Any] = []
    whole = strangers = False
    for item in inputs:
        if type(item) is Traced and (trace := _live(item, run)):
            nodes.append(trace[1])
            if trace[3] is None:
                whole = True
            elif mask is None:
                mask = trace[3]
            elif mask is not trace[3] and mask.tobytes() != trace[3].tobytes():
                return None
        elif type(item) in _SCALARS:
            nodes.append(Node(item, ("scalar", item)))
        else:
            nodes.append(None)
            strangers = True
    if whole and mask is not None:
        return None
    if strangers:
        for place, item in enumerate(inputs):
            nodes[place] = nodes[place] or _stranger(run, item, mask, whole)
        if None in nodes or not (whole or mask is not None or any(node.recipe is None for node in nodes)):
            return None
    return nodes, mask


def _stranger(run: Run, item: Any, mask: Mask, beside_whole: bool) -> Node | None:
    """The node of numbers that were not traced: samples of some function if they run over the nodes, else constants."""
    if type(item) not in (np.ndarray, Traced, Points, list, tuple) and not isinstance(item, np.generic):
        return None
    array = np.array(item)
    if array.dtype.kind not in "biufc":
        return None
    if array.ndim == 0:
        return scalar(array[()])
    length = array.shape[-1]
    if mask is None and length == run.size:
        return Node(array)
    if mask is not None and length == np.count_nonzero(mask) and (length != 1 or array.ndim == 1):
        spread = np.zeros((*array.shape[:-1], run.size), array.dtype)
        spread[..., mask] = array
        return Node(spread)
    if length == 1:
        return scalar(array[0]) if array.shape == (1,) and array.dtype.char in "dD" else Node(array, column(array))
    is_constant = not isinstance(item, Points) or length in open_batches  # the x of an outer integral is
    if beside_whole and array.ndim == 1 and length and is_constant and _called_from_copy():
        # Only code for one x multiplies it by a list of constants.
        run.habits.lengths.add(length)
        run.note_pointwise()
        return Node(array[:, None], column(array[:, None]))
    return None


def _called_from_copy() -> bool:
    frame: Any = sys._getframe(1)
    while frame.f_globals.get("__package__") == __package__ and frame.f_back:
        frame = frame.f_back
    return is_copy(frame)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _is_everything(index: Any) -> bool:
    return index is Ellipsis or (type(index) is slice and index == slice(None))


def _is_new_row(index: tuple[Any, ...]) -> bool:
    return len(index) == 2 and index[0] is None and _is_everything(index[1])


def _is_mask(index: Any, run: Run) -> bool:
    return isinstance(index, np.ndarray) and index.dtype.kind == "b" and index.shape == (run.size,)


def _assigned(run: Run, array: Traced, index: Any, value: Any) -> Node | None:
    """The node that the array will have after `array[index] = value`."""
    mask: Mask = None
    if array.ndim == 1 and _is_mask(index, run):
        keep = mask = np.array(index)
    elif array.ndim == 2 and type(index) is int and len(array) <= rules.MOST_ROWS:
        keep = (np.arange(len(array)) == (index if index >= 0 else index + len(array)))[:, None]
    elif _is_everything(index):
        keep = np.ones(1, bool)
    else:
        return None
    old, new = _nodes(run, (array,)), _nodes(run, (value,), mask)
    if old is None or new is None or old[1] is not None or new[1] is not mask:
        return None
    node = rules.computed(np.where, Node(keep), new[0][0], old[0][0], args=run.args)
    return node if node.value.shape == array.shape and node.value.dtype == array.dtype else None


def _rows(run: Run, rows: Sequence[Any]) -> tuple[list[Node], NDArray[Any]]:
    nodes = [scalar(row) if type(row) in _SCALARS else result_node(run, row) for row in rows]
    return nodes, as_values([node.value for node in nodes], run.size)


def stack(run: Run, rows: Any) -> Any:
    """np.array of a list of traced doubles, or None if it is something else."""
    if not (isinstance(rows, list | tuple) and _has_traced(rows, run)):
        return None
    try:
        return _array_of(run, rules.stacked(*_rows(run, rows)))
    except (TypeError, ValueError):
        return None


def _has_traced(item: Any, run: Run) -> bool:
    if isinstance(item, list | tuple):
        return any(_has_traced(row, run) for row in item)
    return type(item) is Traced and item.dtype.char in "dD" and item.shape[-1:] == (run.size,)


def reduce_rows(ufunc: Any, array: Any, axis: Any = None, *others: Any, **options: Any) -> Any:
    """The sum or the product over components, which is all the axes that code for one x sees. Else None."""
    run = current.run
    if run is None or others or any(value is not None for value in options.values()):
        return None
    if type(array) is not Traced or array.ndim != 2 or array.shape[1] != run.size or array.dtype.char not in "dD":
        return None
    if not (axis == 0 or (run.habits.pointwise and axis in (None, -1))):
        return None
    node = _whole_node(array, run)
    if node is None or node.terms is None or not 0 < len(array) <= MOST_WAVES:
        return unknown(ufunc.reduce(plain(array), axis=0))
    total = rules.row_of(node, 0, run.args)
    for row in range(1, len(array)):
        total = rules.computed(ufunc, total, rules.row_of(node, row, run.args), args=run.args)
    return _array_of(run, total)


def weighted_rows(run: Run, weights: Any, rows: Any) -> Any:
    """weights @ rows, for a list of constants and traced components. Else None."""
    if type(weights) is np.ndarray and weights.ndim == 1 and type(rows) is Traced and rows.ndim == 2:
        node = _whole_node(rows, run)
        if node is not None and node.terms is not None and len(weights) == len(rows):
            return reduce_rows(np.add, weights[:, None] * rows, 0)
    return None
