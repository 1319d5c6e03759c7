"""Runs the chunks of a broadcast call: in this thread, in a pool of them, or on the user's own engine."""

import functools
import operator
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Protocol


class Chunk(Protocol):
    size: int

    def __call__(self, stop: threading.Event | None = None) -> Any: ...


class Workers(NamedTuple):
    threads: int = 1
    engine: Callable[..., Any] | None = None  # a function like map
    progress: bool = False
    is_coarse: bool = False  # each chunk must go through a long table anew

    @property
    def least_chunks(self) -> int:
        """Several chunks for each worker even out their loads, and a bar needs steps to show."""
        workers = max(_core_count(), 8) if self.engine else self.threads
        if self.is_coarse:
            return max(workers, 8 if self.progress else 1)
        parallel = 8 * workers if workers > 1 else 1
        return max(parallel, 50 if self.progress else 1)

    def run(self, chunks: Sequence[Chunk], take: Callable[[int, Any], None]) -> None:
        """Gives `take` each chunk's number and result, in order."""
        with ExitStack() as stack:
            bar = stack.enter_context(_bar(sum(chunk.size for chunk in chunks))) if self.progress else None
            engine, call = self.engine or map, functools.partial(_call, None)
            if self.threads > 1 and len(chunks) > 1:
                from concurrent.futures import ThreadPoolExecutor

                pool, stop = ThreadPoolExecutor(self.threads), threading.Event()
                stack.push(functools.partial(_shut_down, pool, stop))
                engine, call = pool.map, functools.partial(_call, stop)
            results = iter(engine(call, list(enumerate(chunks))))
            for number, chunk in enumerate(chunks):
                reply: Any = next(results, (None, None))
                # Dask's map returns futures.
                answered, result = reply.result() if hasattr(reply, "result") else reply
                if answered != number:
                    raise ValueError("workers must act like map, and return every result in the order of its input")
                take(number, result)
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


def _call(stop: threading.Event | None, numbered: tuple[int, Chunk]) -> tuple[int, Any]:
    number, chunk = numbered
    return number, chunk(stop)


def _shut_down(pool: Any, stop: threading.Event, raised: type[BaseException] | None, *details: Any) -> None:
    """Running chunks end at their next step. Ctrl-C does not wait even for that, as the user's function may be slow."""
    stop.set()
    pool.shutdown(wait=raised is not KeyboardInterrupt, cancel_futures=True)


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
