"""Running the window function on threads, or on a Dask cluster."""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from ..basics.cores import thread_count
from ..errors import Cancelled, ComicError, InputError, Interrupted
from ..grids.grid import Window
from ..options import Options
from .scoring import Job, Scored, score_window

POLL_SECONDS = 0.1
CONNECT_SECONDS = 10
#: How long a cluster may have no workers before the run stops.
WORKERLESS_SECONDS = 60


class Threads:
    """NumPy, SciPy and GDAL release the interpreter lock, so threads use every core."""

    def __init__(self, count: int) -> None:
        self.count = count

    def score(
        self, job: Job, windows: Sequence[Window], check: Callable[[], None]
    ) -> Generator[Scored, None, None]:
        if self.count == 1 or len(windows) == 1:
            yield from (score_window(job, window, lambda _: check()) for window in windows)
            return
        stop = threading.Event()

        def unless_stopped(_share: float) -> None:
            if stop.is_set():
                raise Cancelled("Cancelled.")

        def wait(future: concurrent.futures.Future[Scored]) -> Scored:
            while not concurrent.futures.wait([future], POLL_SECONDS).done:
                check()
            return future.result()

        pool = concurrent.futures.ThreadPoolExecutor(self.count)
        try:
            yield from _in_order(
                windows,
                lambda window: pool.submit(score_window, job, window, unless_stopped),
                wait,
                lambda: self.count + 2,
            )
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


class Cluster:
    """Workers read the inputs themselves and send their windows back."""

    def __init__(self, client: Any) -> None:
        self.client = client

    def score(
        self, job: Job, windows: Sequence[Window], check: Callable[[], None]
    ) -> Generator[Scored, None, None]:
        def wait(future: Any) -> Scored:
            staffed = time.monotonic()
            while not future.done():
                check()
                time.sleep(POLL_SECONDS)
                if self.client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                    raise TimeoutError("it has no workers")
            return future.result()

        try:
            yield from _in_order(
                windows,
                lambda window: self.client.submit(score_window, job, window, pure=False),
                wait,
                lambda: 2 * sum(self.client.nthreads().values()) + 1,
            )
        except InputError as error:
            raise InputError(f"On a Dask worker, which must see the same paths: {error}") from None
        except ComicError:
            raise
        except (Exception, concurrent.futures.CancelledError) as error:
            raise Interrupted(
                f"The Dask cluster failed ({' '.join(str(error).split())[:200]}). Check that its "
                "workers run this version of COMIC, then run the same command to resume."
            ) from error


@contextlib.contextmanager
def executor(options: Options) -> Iterator[Threads | Cluster]:
    if not options.scheduler:
        yield Threads(thread_count(options))
        return
    from distributed import Client

    try:
        client = Client(options.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at '{options.scheduler}'. "
            "Start one with 'dask scheduler', or correct the address."
        ) from None
    with client:
        yield Cluster(client)


def _in_order(
    windows: Sequence[Window],
    submit: Callable[[Window], Any],
    wait: Callable[[Any], Scored],
    ahead: Callable[[], int],
) -> Iterator[Scored]:
    """Only a few windows are under way at once, which bounds the memory that results take."""
    pending: collections.deque[Any] = collections.deque()
    for window in windows:
        pending.append(submit(window))
        while pending and len(pending) >= ahead():
            yield wait(pending.popleft())
    while pending:
        yield wait(pending.popleft())
