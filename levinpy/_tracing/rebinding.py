"""Copies of the user's functions in which names lead to stand-ins. Nothing of the user's is changed.

A copy looks each global up in the original's module when it is used, so it never sees an old value, and helpers are
copied only if they are reached.
"""

import builtins
import contextlib
import dis
import functools
import re
import sys
from abc import ABC
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Generic, NamedTuple

import numpy as np

from levinpy._functions.compiled import Compiled, is_from_numba
from levinpy._tracing import replacements
from levinpy._tracing.points import COPY_MARK
from levinpy._tracing.state import State

# Their code is not the user's formula, and is never copied.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "levinpy", "mpmath", "sympy", "numba", "pandas", "jax"}
_WRAPPERS = "levinpy._scipy.integrands"  # of the user's functions
_WITH_STAND_INS = frozenset({"math", "cmath", "numpy", "scipy", "scipy.special", "levinpy", "levinpy.integrate"})

_DATA = frozenset({float, int, complex, bool, str, type(None), np.float64, np.ndarray, np.ufunc, list, tuple, dict})

# A view of an object passes on calls and attributes, but no operators.
_OPERATOR = re.compile(
    r"__(?!(init|post_init|new|call|repr|str|eq|hash|setattr|delattr|[gs]etstate|replace|annotate\w*)__)\w+__"
)

_STORES = frozenset({"STORE_GLOBAL", "DELETE_GLOBAL"})
_CELL_STORES = frozenset({"STORE_DEREF", "DELETE_DEREF"})
_HANDLERS = frozenset({"PUSH_EXC_INFO", "SETUP_FINALLY"})
_REFLECTION = frozenset({"globals", "exec", "eval"})


class _Survey(NamedTuple):
    assigns: bool  # to a global or to a variable of an enclosing function
    catches: bool
    imports: bool
    stores_items: bool


@functools.lru_cache(maxsize=1024)
def _survey(code: CodeType) -> _Survey:
    assigns = catches = imports = stores_items = False
    waiting = [(code, frozenset(code.co_freevars))]
    while waiting:
        inner, outer_names = waiting.pop()
        for step in dis.get_instructions(inner):
            assigns |= step.opname in _STORES or (step.opname in _CELL_STORES and step.argval in outer_names)
            assigns |= step.opname == "LOAD_GLOBAL" and step.argval in _REFLECTION
            catches |= step.opname in _HANDLERS
            imports |= step.opname == "IMPORT_NAME"
            stores_items |= step.opname == "STORE_SUBSCR"
        waiting += [(it, outer_names & set(it.co_freevars)) for it in inner.co_consts if isinstance(it, CodeType)]
    return _Survey(assigns, catches, imports, stores_items)


def _is_library(module: Any) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in _LIBRARIES and module != _WRAPPERS


@functools.lru_cache(maxsize=256)
def _can_view(kind: type) -> bool:
    """Whether instances are the user's own plain objects."""
    bases = [base for base in kind.__mro__ if base not in (object, ABC, Generic)]
    if not bases or any(_is_library(base.__module__) for base in bases):
        return False
    members = (item for base in bases for item in vars(base).items())
    return not any(_OPERATOR.fullmatch(name) and callable(it) and type(it) is not type for name, it in members)


def _has_own_functions(kind: type) -> bool:
    """Whether the class itself is called on, as a module is. Others are left as they are, for `is` and `except`."""
    return _can_view(kind) and any(type(it) in (staticmethod, classmethod) for it in vars(kind).values())


class Rebinder:
    """Gives the stand-in for any value, which for most is the value itself."""

    def __init__(self) -> None:
        self.catches = False  # whether any copy handles exceptions
        self.state = State()
        self._stores_items = False
        self._made: dict[int, tuple[Any, Any]] = {}  # the original is kept so that its id stays its own

    def rebound(self, value: Any) -> Any:
        kind = type(value)
        if kind in _DATA:
            if self._stores_items and (kind is list or kind is dict):
                self.state.watch(value)
            return value
        key = id(value)
        if key in replacements.STAND_INS:
            return replacements.STAND_INS[key]
        if key in self._made:
            return self._made[key][1]
        if kind is MethodType:
            function = self.rebound(value.__func__)
            return value if function is value.__func__ else MethodType(function, self.rebound(value.__self__))
        made = self._make(value, kind)
        if made is not value:
            self._made[key] = value, made
        return made

    def _make(self, value: Any, kind: type) -> Any:
        if kind is FunctionType:
            return self._function(value)
        if kind is ModuleType:
            name = getattr(value, "__name__", "")
            return _View(value, self) if name in _WITH_STAND_INS or not _is_library(name) else value
        if kind is functools.partial:
            keywords = {name: self.rebound(it) for name, it in value.keywords.items()}
            return functools.partial(self.rebound(value.func), *map(self.rebound, value.args), **keywords)
        if kind is type:
            return _View(value, self) if _has_own_functions(value) else value
        if kind is Compiled:
            return self.rebound(value.source)
        if is_from_numba(value):  # The tracer compares what its Python gives with what the machine code gave.
            return self.rebound(value.__wrapped__)
        if kind is np.vectorize and value.signature is None and not value.excluded:
            return replacements.vectorized(value, self.rebound(value.pyfunc))
        return _View(value, self) if kind is not _View and _can_view(kind) else value

    def _function(self, original: FunctionType) -> Any:
        if _is_library(module := original.__module__):
            if module.startswith("scipy.special") and original.__name__ in ("spherical_jn", "spherical_yn"):
                return replacements.spherical(original)
            return replacements.untraced(original) if module.startswith("levinpy") else original
        code = original.__code__
        survey = _survey(code)
        if survey.assigns or COPY_MARK in original.__globals__ or _is_library(original.__globals__.get("__name__")):
            return original
        self.catches |= survey.catches
        self._stores_items |= survey.stores_items

        names = _Globals(__builtins__=replacements.BUILTINS, __name__=module)
        names[COPY_MARK] = original.__globals__, self
        if survey.imports:
            names["__builtins__"] = replacements.BUILTINS | {"__import__": self._import}
        # A cell that holds data is shared, so that the copy sees it change.
        cells = original.__closure__ or ()
        own = tuple(cell if _holds_data(cell) else CellType() for cell in cells)
        copy = FunctionType(code, names, original.__name__, None, own)
        self._made[id(original)] = original, copy  # before its cells, which may lead back to it
        for cell, own_cell in zip(cells, own, strict=True):
            if own_cell is not cell:
                own_cell.cell_contents = self.rebound(cell.cell_contents)
            elif survey.stores_items:
                with contextlib.suppress(ValueError):
                    self.rebound(cell.cell_contents)
        copy.__dict__ = original.__dict__
        if original.__defaults__:
            copy.__defaults__ = tuple(map(self.rebound, original.__defaults__))
        if original.__kwdefaults__:
            copy.__kwdefaults__ = {name: self.rebound(it) for name, it in original.__kwdefaults__.items()}
        return copy

    def parent(self, *values: Any) -> Any:
        """`super`, whose methods are rebound too."""
        if not values:
            frame = sys._getframe(1)
            values = frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]
        return _View(super(*map(_original, values)), self)

    def _import(self, name: str, names: Any = None, *rest: Any) -> Any:
        return self.rebound(builtins.__import__(name, names[COPY_MARK][0] if names else None, *rest))


def _holds_data(cell: CellType) -> bool:
    try:
        return type(cell.cell_contents) in _DATA
    except ValueError:  # still empty
        return True


class _Globals(dict[str, Any]):
    __slots__ = ()

    def __missing__(self, name: str) -> Any:
        originals, rebinder = self[COPY_MARK]
        if name in originals:
            return rebinder.rebound(originals[name])
        if name == "super":
            return rebinder.parent
        return replacements.BUILTINS[name] if name in replacements.BUILTINS else vars(builtins)[name]


class _View:
    """A module, a class or an object whose attributes are rebound as they are read. Writes go to the original."""

    __slots__ = ("_of",)

    def __init__(self, original: Any, rebinder: Rebinder) -> None:
        _OF.__set__(self, (original, rebinder))

    def __getattribute__(self, name: str) -> Any:
        original, rebinder = _OF.__get__(self)
        found = getattr(original, name)
        return found if name == "__class__" else rebinder.rebound(found)

    def __setattr__(self, name: str, value: Any) -> None:
        original, rebinder = _OF.__get__(self)
        attributes = getattr(original, "__dict__", None)
        if type(attributes) is dict and not isinstance(original, ModuleType):
            rebinder.state.watch(attributes)
        elif isinstance(value, np.ndarray):
            raise TypeError("the array could not be taken out again")
        setattr(original, name, _original(value))

    def __delattr__(self, name: str) -> None:
        delattr(_original(self), name)

    def __call__(self, *values: Any, **options: Any) -> Any:
        original = _original(self)
        return (original if type(original) is type else self.__call__)(*values, **options)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, _original(self))

    def __eq__(self, other: object) -> Any:
        return _original(self) == _original(other)

    def __hash__(self) -> int:
        return hash(_original(self))

    def __repr__(self) -> str:
        return repr(_original(self))


_OF = _View.__dict__["_of"]


def _original(value: Any) -> Any:
    return _OF.__get__(value)[0] if type(value) is _View else value
