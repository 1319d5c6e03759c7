"""Runs the chunks of a broadcast call: in this thread, in a pool of them, or on the user's own engine."""

import operator
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Protocol


class Chunk(Protocol):
    size: int

    def __call__(self) -> Any: ...


class Workers(NamedTuple):
    threads: int = 1
    engine: Callable[..., Any] | None = None  # a function like map
    progress: bool = False

    @property
    def least_chunks(self) -> int:
        """Several chunks for each worker even out their loads, and a bar needs steps to show."""
        workers = max(_core_count(), 8) if self.engine else self.threads
        parallel = 8 * workers if workers > 1 else 1
        return max(parallel, 50 if self.progress else 1)

    def run(self, chunks: Sequence[Chunk]) -> Iterator[Any]:
        """The chunks' results, in order."""
        with ExitStack() as stack:
            bar = stack.enter_context(_bar(sum(chunk.size for chunk in chunks))) if self.progress else None
            engine = self.engine or map
            if self.threads > 1 and len(chunks) > 1:
                from concurrent.futures import ThreadPoolExecutor

                pool = ThreadPoolExecutor(self.threads)
                stack.callback(pool.shutdown, cancel_futures=True)
                engine = pool.map
            results = iter(engine(_call, list(enumerate(chunks))))
            for number, chunk in enumerate(chunks):
                reply: Any = next(results, (None, None))
                # Dask's map returns futures.
                answered, result = reply.result() if hasattr(reply, "result") else reply
                if answered != number:
                    raise ValueError("workers must act like map, and return every result in the order of its input")
                yield result
                if bar is not None:
                    bar.update(chunk.size)


SERIAL = Workers()


def check_workers(workers: Any, progress: Any) -> Workers:
    if progress:
        _bar_class()
    if callable(workers):
        return Workers(1, workers, bool(progress))
    try:
        threads = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be a whole number or a function like map, not {workers!r}") from None
    if threads < 1 and threads != -1:
        raise ValueError(f"workers must be at least 1, or -1 for all cores, but it is {threads}")
    return Workers(_core_count() if threads == -1 else min(threads, 256), None, bool(progress))


def _call(numbered: tuple[int, Chunk]) -> tuple[int, Any]:
    number, chunk = numbered
    return number, chunk()


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _bar_class() -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from None
    return tqdm


def _bar(total: int) -> Any:
    return _bar_class()(total=total, unit=" integrals")
