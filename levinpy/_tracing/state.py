"""Keeps arrays out of the state of code that was written for one x, such as a remembered last point."""

from typing import Any

import numpy as np


class State:
    """The lists, dictionaries and objects' attributes that a copy of f can reach and may write to."""

    def __init__(self) -> None:
        self._saved: dict[int, tuple[Any, Any]] = {}

    def watch(self, container: Any) -> None:
        if id(container) not in self._saved:
            self._saved[id(container)] = container, container.copy()

    def save(self) -> None:
        for key, (container, _) in list(self._saved.items()):
            self._saved[key] = container, container.copy()

    def undo_arrays(self, size: int) -> None:
        """If a run stored a whole batch anywhere, all of its writes are undone, as they may belong together."""
        if not any(_has_new_batch(now, before, size) for now, before in self._saved.values()):
            return
        for now, before in self._saved.values():
            now.clear()
            (now.update if isinstance(now, dict) else now.extend)(before)


def _has_new_batch(now: Any, before: Any, size: int) -> bool:
    old = {id(value) for value in (before.values() if isinstance(before, dict) else before)}
    values = list(now.values() if isinstance(now, dict) else now)
    return any(_holds_batch(value, size) for value in values if id(value) not in old)


def _holds_batch(value: Any, size: int) -> bool:
    if isinstance(value, tuple | list):
        return any(_holds_batch(item, size) for item in value)
    return isinstance(value, np.ndarray) and value.shape[-1:] == (size,)
