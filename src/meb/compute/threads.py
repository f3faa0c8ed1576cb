"""Running tasks side by side, with results that do not depend on the number of threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from meb import progress

Item = TypeVar("Item")
Value = TypeVar("Value")


def thread_count() -> int:
    """Return the threads to use: the cores at hand, or fewer if Numba or OpenMP was told so."""
    limits = [numba.config.NUMBA_NUM_THREADS]  # type: ignore[attr-defined]
    with suppress(KeyError, ValueError):  # Snakemake sets this for each job.
        limits.append(int(os.environ["OMP_NUM_THREADS"]))
    with suppress(ValueError):
        numba.threading_layer()  # Raises unless the caller has used Numba's threads.
        limits.append(numba.get_num_threads())
    return max(1, min(limits))


def in_threads(
    function: Callable[[Item], Value], items: Sequence[Item], task: str
) -> Iterator[Value]:
    """Yield `function(item)` in the order of `items`, and report progress under the name `task`.

    Only a few results wait at a time, so a sum over them needs little memory.
    """
    threads = min(thread_count(), len(items))
    results = map(function, items) if threads <= 1 else side_by_side(function, items, threads)
    for done, result in enumerate(results, 1):
        progress.report(task, done, len(items))
        yield result


def side_by_side(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int
) -> Iterator[Value]:
    """Yield `function(item)` in order, drawing on `items` only a little ahead of the results."""
    waiting = iter(items)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Value]] = deque(
            pool.submit(function, item) for item in islice(waiting, 2 * threads)
        )
        while running:
            result = running.popleft().result()
            running.extend(pool.submit(function, item) for item in islice(waiting, 1))
            yield result


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS on one thread in the block; its idle threads would spin on our cores."""
    return _blas().limit(limits=1, user_api="blas")
