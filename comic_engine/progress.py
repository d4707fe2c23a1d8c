"""Reporting progress and noticing cancellation."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .errors import Cancelled

#: Takes the finished share of a stage, and raises `Cancelled` when the user has asked to stop.
Report = Callable[[float], None]


@dataclass(frozen=True)
class Progress:
    """What a progress callback receives."""

    stage: str
    #: Of the whole job, from 0 to 1.
    fraction: float
    #: For this stage, once enough of it has run to tell.
    seconds_remaining: float | None = None
    #: A line for the log, such as what was done to an input.
    message: str | None = None

    def __str__(self) -> str:
        if self.seconds_remaining is None:
            return self.stage
        minutes, seconds = divmod(round(self.seconds_remaining), 60)
        left = f"{minutes} min {seconds:02d} s" if minutes else f"{seconds} s"
        return f"{self.stage}, about {left} left"


class Monitor:
    """Joins a caller's two callbacks to the stages of a job, and times them."""

    def __init__(
        self,
        progress: Callable[[Progress], None] | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        self._progress = progress or (lambda _: None)
        self._cancelled = cancelled or (lambda: False)
        self._latest = Progress("Starting", 0.0)
        self.seconds: dict[str, float] = {}

    def check(self) -> None:
        if self._cancelled():
            raise Cancelled("Cancelled.")

    def log(self, message: str) -> None:
        self._progress(Progress(self._latest.stage, self._latest.fraction, message=message))

    @contextlib.contextmanager
    def stage(self, name: str, until: float) -> Iterator[Report]:
        """Run a stage that takes the whole job's progress up to `until`."""
        start, began, shown = self._latest.fraction, time.monotonic(), -1.0
        until = max(until, start)

        def report(share: float) -> None:
            nonlocal shown
            self.check()
            elapsed = time.monotonic() - began
            if elapsed - shown < 0.1 and share < 1:
                return
            shown = elapsed
            remaining = elapsed * (1 - share) / share if elapsed > 1 and 0 < share < 1 else None
            fraction = max(start + (until - start) * share, self._latest.fraction)
            self._latest = Progress(name, fraction, remaining)
            self._progress(self._latest)

        report(0)
        yield report
        self._latest = Progress(name, until)
        self._progress(self._latest)
        self.seconds[name] = round(self.seconds.get(name, 0) + time.monotonic() - began, 3)


def part(report: Report, start: float, end: float) -> Report:
    """The report for a step that fills a stage from `start` to `end`."""
    return lambda share: report(start + (end - start) * share)
