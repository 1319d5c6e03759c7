"""Reads a function's code, and what it refers to, for ways in which a batch could differ from single calls.

`is_entrywise` is a proof, so it may spare a check. `habits_of` is a search, so it only ever adds checks.
"""

import dis
import functools
import itertools
import math
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from levinpy._functions.formula import Formula

# Habits, which are bits.
GATHERS = 1  # indexes or reduces, and so may look at other points
VOTES = 2  # takes one decision for the whole batch, as in `if np.all(x < 1)`
TYPES_BY_FIRST = 4  # gives the whole batch the type of the first point's value, as np.vectorize does
DIFFERS_FOR_FLOATS = 8  # `y = x; y *= 2` changes an array x but no float, and True + True is True in an array
SWALLOWS = 16  # may catch the error that an array causes in scalar code, and go on
NESTS = 32  # calls quad
ACTS = 64  # leaves a mark of each call, as by counting, storing or printing; this alone cannot change a value

_NUMBERS = frozenset({bool, int, float, complex, np.float64, np.complex128, np.int64})
_PROVEN = _NUMBERS | {Formula}
_INERT = _PROVEN | {np.ndarray, np.ufunc, str, type(None)}
ENTRYWISE_IDS = frozenset(map(id, (abs, np.clip, np.imag, np.ones_like, np.real, np.sinc, np.where, np.zeros_like)))
# The type of what these return does not depend on the point. Rounding gives integers, whose powers may be floats.
_STEADY_IDS = ENTRYWISE_IDS | {id(f) for name, f in vars(math).items() if name not in ("ceil", "floor", "trunc")}
_LIBRARIES = frozenset({"levinpy", "mpmath", "numba", "numpy", "pandas", "scipy", "sympy"}) | sys.stdlib_module_names
_INERT_IDS = frozenset({id(np), id(math)})  # the libraries that nearly every function refers to
_DEEPEST_PROOF = 4  # functions that call functions
_MOST_OBJECTS = 500  # in one search
_MOST_ITEMS = 32  # of one container

_VOTES = frozenset({"all", "allclose", "any", "array_equal"})
_REDUCTIONS = _VOTES | {
    *("accumulate", "amax", "amin", "argmax", "argmin", "argsort", "average", "count_nonzero", "cumprod", "cumsum"),
    *("dot", "flat", "item", "max", "mean", "median", "min", "nanmax", "nanmin", "nansum", "norm", "prod", "ptp"),
    *("reduce", "sort", "sorted", "std", "sum", "unique"),
}
_TYPE_TESTS = frozenset({"isinstance", "isscalar", "type"})
_WIDE_CATCHES = frozenset({"BaseException", "Exception", "ValueError"})
_TYPING_BY_FIRST = frozenset({"apply_along_axis", "vectorize"})
_ACTIONS = frozenset(
    {
        *("add", "append", "debug", "exit", "extend", "info", "insert", "next", "print", "put", "setattr"),
        *("setdefault", "update", "warn", "warning", "write"),
    }
)

# Instructions, under their names in every Python since 3.10. One that is not listed spoils a proof.
_ATTRIBUTES = frozenset({"LOAD_ATTR", "LOAD_METHOD"})
_ARITHMETIC = frozenset({"+", "-", "*", "/", "//", "%", "**", "&", "|"})
_HARMLESS = frozenset(
    {
        *("BINARY_ADD", "BINARY_AND", "BINARY_FLOOR_DIVIDE", "BINARY_MODULO", "BINARY_MULTIPLY", "BINARY_OR"),
        *("BINARY_POWER", "BINARY_SUBTRACT", "BINARY_TRUE_DIVIDE", "CALL", "CALL_FUNCTION", "CALL_METHOD"),
        *("COMPARE_OP", "COPY_FREE_VARS", "LOAD_SMALL_INT", "NOP", "PRECALL", "PUSH_NULL", "RESUME", "RETURN_VALUE"),
        "UNARY_NEGATIVE",
    }
)


class _Reference(NamedTuple):
    name: str
    cell: int  # its place in the closure, or -1 for a global
    attributes: tuple[str, ...]

    def target_in(self, function: FunctionType) -> Any:
        """None for an attribute of anything but a module. A name that is not bound raises KeyError or ValueError."""
        name, cell, attributes = self
        if cell >= 0:
            found = function.__closure__[cell].cell_contents  # type: ignore[index]
        else:
            owner: Any = function  # mypy's cache loses the attribute __builtins__.
            found = owner.__globals__[name] if name in owner.__globals__ else owner.__builtins__[name]
        for attribute in attributes:
            if type(found) is not ModuleType:
                return None
            found = found.__dict__[attribute]
        return found


class _Reading(NamedTuple):
    references: tuple[_Reference, ...] | None  # all that the code uses, if it is only a formula
    names: frozenset[str]  # of globals and attributes, also in inner functions
    habits: int


def is_entrywise(thing: Any, allowed: frozenset[int] = ENTRYWISE_IDS, depth: int = 0) -> bool:
    """Whether this is a number, a ufunc, a function with an `allowed` id, or a formula of nothing else."""
    kind = type(thing)
    if kind is not FunctionType:
        return kind in _PROVEN or (thing.signature is None if kind is np.ufunc else id(thing) in allowed)
    references = _read(thing.__code__).references
    if references is None or depth > _DEEPEST_PROOF or thing.__kwdefaults__:
        return False
    try:
        for reference in references:
            target = reference.target_in(thing)
            is_plain = target.signature is None if type(target) is np.ufunc else type(target) in _PROVEN
            if not (is_plain or is_entrywise(target, allowed, depth + 1)):
                return False
    except (KeyError, ValueError):  # a name that is not bound yet
        return False
    return not thing.__defaults__ or all(is_entrywise(default, allowed, depth + 1) for default in thing.__defaults__)


def references_in(code: CodeType) -> tuple[_Reference, ...]:
    """All that the code of a proven formula refers to."""
    return _read(code).references or ()


def habits_of(*things: Any) -> int:
    """The manners that could make a batch's values differ from those of single calls."""
    return manners_of(*things) & ~ACTS


def manners_of(*things: Any) -> int:
    """The habits of all the user's code that can be reached from these. Nothing is called, not even a property."""
    return _search(things, {}, set())


def reached_from(*things: Any) -> tuple[list[Any], set[str]]:
    """The objects that the search for habits comes across, and the names that their code uses."""
    seen: dict[int, Any] = {}
    names: set[str] = set()
    _search(things, seen, names)
    return list(seen.values()), names


def _search(things: tuple[Any, ...], seen: dict[int, Any], names: set[str]) -> int:
    habits = 0
    names |= {"__call__", "__wrapped__"}
    namespaces: list[Any] = []
    waiting = list(things)
    while waiting:
        thing = waiting.pop()
        kind = type(thing)
        if kind in _INERT or id(thing) in _INERT_IDS or id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if len(seen) > _MOST_OBJECTS:
            return habits | GATHERS
        if kind is list or kind is tuple:
            waiting += thing[:_MOST_ITEMS]
            continue
        if kind is not FunctionType:
            if issubclass(kind, np.vectorize) and thing.otypes is None and not is_entrywise(thing.pyfunc, _STEADY_IDS):
                habits |= TYPES_BY_FIRST
            waiting += _contents(thing)
            for namespace in _namespaces(thing):
                namespaces.append(namespace)
                waiting += [namespace[name] for name in names if name in namespace]
            continue
        if thing.__closure__ or thing.__defaults__ or thing.__kwdefaults__:
            waiting += _contents(thing)
        module = str(thing.__globals__.get("__name__"))
        if _is_library(module):
            habits |= NESTS if "quad" in thing.__name__ and module.startswith("levinpy") else 0
            continue
        _, own_names, own_habits = _read(thing.__code__)
        habits |= own_habits
        waiting += map(thing.__globals__.get, own_names)
        for namespace in namespaces:
            waiting += map(namespace.get, own_names - names)
        names |= own_names
    return habits


@functools.lru_cache(256)
def _is_library(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] in _LIBRARIES


def _contents(thing: Any) -> list[Any]:
    kind = type(thing)
    if kind is FunctionType:
        contents = [thing.__defaults__, thing.__kwdefaults__]
        for cell in thing.__closure__ or ():
            try:
                contents.append(cell.cell_contents)
            except ValueError:  # not bound yet
                continue
        return contents
    if kind is MethodType:
        return [thing.__func__, thing.__self__]
    if issubclass(kind, (list, tuple, dict)):
        return list(itertools.islice(thing.values() if isinstance(thing, dict) else thing, _MOST_ITEMS))
    if issubclass(kind, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if kind is staticmethod or kind is classmethod:
        return [thing.__func__]
    return [thing.fget] if kind is property else []


def _namespaces(thing: Any) -> list[Any]:
    """Where the attributes of an object, a class or a module are found."""
    kind = type(thing)
    if kind is ModuleType:
        name = thing.__name__
        return [] if _is_library(name) and name != "levinpy" else [vars(thing)]
    is_class = issubclass(kind, type)
    classes = [base for base in (thing if is_class else kind).__mro__[:-1] if not _is_library(base.__module__)]
    namespaces: list[Any] = list(map(vars, classes))
    if is_class:
        return namespaces
    if kind.__dictoffset__:
        namespaces.append(object.__getattribute__(thing, "__dict__"))
    for base in classes:
        if "__slots__" in vars(base):
            namespaces.append(dict(_filled_slots(thing, base)))
    return namespaces


def _filled_slots(thing: Any, base: type) -> Iterator[tuple[str, Any]]:
    for name, slot in vars(base).items():
        if type(slot) is type(FunctionType.__globals__):
            try:
                yield name, slot.__get__(thing)
            except AttributeError:
                continue


@functools.lru_cache(1024)
def _read(code: CodeType) -> _Reading:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("EXTENDED_ARG", "NOT_TAKEN")]
    names, habits = frozenset(filter(str.isidentifier, code.co_names)), _own_habits(code, steps)
    references = None if habits else _formula_references(code, steps)
    habits |= ACTS * _acts(code, steps)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            reading = _read(inner)
            names, habits = names | reading.names, habits | reading.habits
    return _Reading(references, names, habits)


def _formula_references(code: CodeType, steps: list[dis.Instruction]) -> tuple[_Reference, ...] | None:
    references: list[_Reference] = []
    is_open = False  # whether the last step loaded a reference
    for step in steps:
        name = step.opname
        if name in _ATTRIBUTES and is_open:
            references[-1] = references[-1]._replace(attributes=(*references[-1].attributes, step.argval))
            continue
        is_open = name == "LOAD_GLOBAL" or (name == "LOAD_DEREF" and step.argval in code.co_freevars)
        if is_open:
            cell = -1 if name == "LOAD_GLOBAL" else code.co_freevars.index(step.argval)
            references.append(_Reference(step.argval, cell, ()))
        elif not (
            name in _HARMLESS
            or name.startswith(("LOAD_FAST", "STORE_FAST"))
            or (name == "BINARY_OP" and step.argrepr in _ARITHMETIC)
            or (name in ("LOAD_CONST", "RETURN_CONST") and type(step.argval) in _NUMBERS)
        ):
            return None
    return tuple(dict.fromkeys(references))


def _own_habits(code: CodeType, steps: list[dis.Instruction]) -> int:
    sets_types = any(isinstance(constant, tuple) and "otypes" in constant for constant in code.co_consts)
    habits = TYPES_BY_FIRST if _TYPING_BY_FIRST.intersection(code.co_names) and not sets_types else 0
    habits |= DIFFERS_FOR_FLOATS * _differs_for_floats(code, steps) | SWALLOWS * _swallows(code, steps)

    # `if mask.any(): y[mask] = ...` is how code for arrays saves work, and is no vote.
    fills_by_mask = any(step.opname == "STORE_SUBSCR" for step in steps)
    offsets = {offset for offset, _ in dis.findlinestarts(code)}
    starts = [index for index, step in enumerate(steps) if index == 0 or step.offset in offsets]
    for start, stop in itertools.pairwise([*starts, len(steps)]):
        line = range(start, stop)
        names = {steps[i].argval for i in line if steps[i].opname in _ATTRIBUTES or steps[i].opname == "LOAD_GLOBAL"}
        branches = [i for i in line if "JUMP" in steps[i].opname and "_IF_" in steps[i].opname]
        is_guard = bool(branches) and _leads_to_raise(steps[branches[-1] + 1 :])
        if not is_guard and (names & _REDUCTIONS or any(_may_index_points(steps, i) for i in line)):
            habits |= GATHERS | (VOTES if (branches or names & _VOTES) and not fills_by_mask else 0)
    return habits


def _acts(code: CodeType, steps: list[dis.Instruction]) -> bool:
    return not _ACTIONS.isdisjoint(code.co_names) or any(
        step.opname in ("STORE_ATTR", "STORE_GLOBAL", "STORE_SUBSCR")
        or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)
        for step in steps
    )


def _differs_for_floats(code: CodeType, steps: list[dis.Instruction]) -> bool:
    truths: set[str] = set()  # local names of comparisons
    for step, following in itertools.pairwise(steps):
        stores = following.opname.startswith("STORE_FAST")
        adds = following.opname == "BINARY_ADD" or (following.opname == "BINARY_OP" and following.argrepr == "+")
        in_place = step.opname.startswith("INPLACE_") or (step.opname == "BINARY_OP" and step.argrepr.endswith("="))
        is_truth = step.opname == "COMPARE_OP" or ("LOAD_FAST" in step.opname and step.argrepr.split()[-1] in truths)
        if is_truth and stores:
            truths.add(following.argrepr.partition(",")[0])
        tests_identity = following.opname == "IS_OP" and isinstance(step.argval, bool)
        if (in_place and stores) or (is_truth and adds) or tests_identity or step.opname == "CONTAINS_OP":
            return True
    return not _TYPE_TESTS.isdisjoint(code.co_names)


def _swallows(code: CodeType, steps: list[dis.Instruction]) -> bool:
    handlers = {step.argval for step in steps if step.opname == "SETUP_FINALLY"}
    handlers |= {after.offset for step, after in itertools.pairwise(steps) if step.opname == "PUSH_EXC_INFO"}
    is_bare = any(step.opname == "POP_TOP" and step.offset in handlers for step in steps)
    catches = "suppress" in code.co_names or any(step.opname.endswith("EXC_MATCH") for step in steps)
    return is_bare or (catches and not _WIDE_CATCHES.isdisjoint(code.co_names))


def _may_index_points(steps: list[dis.Instruction], index: int) -> bool:
    """An entry of something outside the function, such as `rates[0]`, is a parameter."""
    if steps[index].opname != "BINARY_SUBSCR" and steps[index].argrepr != "[]":
        return False
    base, key = steps[index - 2].opname, steps[index - 1].opname
    return not (base in ("LOAD_GLOBAL", "LOAD_DEREF") and key in ("LOAD_CONST", "LOAD_SMALL_INT"))


def _leads_to_raise(steps: list[dis.Instruction]) -> bool:
    exits = (step.opname for step in steps if step.opname.startswith(("RAISE", "RETURN", "STORE", "JUMP", "POP_JUMP")))
    return next(exits, "").startswith("RAISE")
