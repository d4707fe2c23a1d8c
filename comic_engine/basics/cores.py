"""Using the machine's cores, within the user's thread setting."""

from __future__ import annotations

import contextlib
import importlib.util
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ..options import Options

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def thread_count(options: Options) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return options.threads or cores


def side_by_side(
    work: Callable[[Item], Answer], items: Sequence[Item], threads: int
) -> list[Answer]:
    """Map over a few items. The first runs on the calling thread, so it may report progress."""
    if threads == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads - 1) as pool:
        rest = pool.map(work, items[1:])
        return [work(items[0]), *rest]


@contextlib.contextmanager
def short_buffers() -> Iterator[None]:
    """NumPy first copies a slice whose rows are shorter than its buffer, which is slow."""
    size = np.setbufsize(256)
    try:
        yield
    finally:
        np.setbufsize(size)


@contextlib.contextmanager
def single_threaded_libraries() -> Iterator[None]:
    """Their own threads would compete with ours, and change the order of their sums.

    The command line and the child process set this before NumPy loads. Elsewhere it takes
    threadpoolctl, which QGIS does not ship. OpenMP's limit holds only for the thread that sets it.
    """
    if importlib.util.find_spec("threadpoolctl") is None:
        yield
        return
    import scipy.linalg  # noqa: F401  Only libraries that are loaded can be limited.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
