"""Several passes over a scene at once, with one progress."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from ...errors import Cancelled
from ...progress import Report


def run_passes(
    passes: Mapping[str, Callable[[Report], Any]], threads: int, report: Report
) -> dict[str, Any]:
    """Only the calling thread reports. When it stops, for any reason, the passes do too."""
    done, stopped = dict.fromkeys(passes, 0.0), threading.Event()

    def run(name: str) -> Any:
        def told(share: float) -> None:
            if stopped.is_set():
                raise Cancelled("Cancelled.")
            done[name] = share

        return passes[name](told)

    with ThreadPoolExecutor(threads) as pool:
        futures = {name: pool.submit(run, name) for name in passes}
        try:
            waiting = set(futures.values())
            while waiting:
                report(sum(done.values()) / len(done))
                finished, waiting = wait(waiting, 0.1, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
        finally:
            stopped.set()
    return {name: future.result() for name, future in futures.items()}
