"""A child process that can be stopped, and whose output is read as it comes."""

from __future__ import annotations

import contextlib
import queue
import subprocess  # nosec B404: runs Python interpreters only, and never through a shell
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple

from comic_engine import Cancelled, ComicError

from ..resources import tr

#: How long a child that is asked to stop has to do so, before it is killed.
GRACE_SECONDS = 0.7


class NotStarted(ComicError):
    """The interpreter did not get as far as running our code."""


class Line(NamedTuple):
    text: str
    #: From standard output, and not from standard error.
    is_output: bool


class Child:
    def __init__(self, command: Sequence[str], variables: Mapping[str, str]) -> None:
        try:
            self._process: Any = subprocess.Popen(  # nosec B603: an argument list of our own making
                command,
                env=variables,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise NotStarted(
                tr(
                    "The interpreter '{0}' cannot be started ({1}). "
                    "Choose another in COMIC's options."
                ).format(command[0], error.strerror)
            ) from None
        self._lines: queue.Queue[Line | None] = queue.Queue()
        self._open_pipes = 2
        for stream in (self._process.stdout, self._process.stderr):
            threading.Thread(target=self._forward, args=(stream,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, line: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(line + "\n")
            self._process.stdin.flush()

    def lines(self, cancelled: Callable[[], bool], plea: str | None = None) -> Iterator[Line]:
        """Both output streams, until they end. On cancelling, `plea` is sent and given time."""
        deadline = None
        while self._open_pipes:
            if deadline is None and cancelled():
                deadline = time.monotonic() + (GRACE_SECONDS if plea else 0)
                if plea:
                    self.send(plea)
            if deadline is not None and time.monotonic() >= deadline:
                raise Cancelled(tr("Cancelled."))
            try:
                line = self._lines.get(timeout=0.05)
            except queue.Empty:
                continue
            if line is None:
                self._open_pipes -= 1
            else:
                yield line

    def wait(self) -> int:
        return int(self._process.wait())

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _forward(self, stream: IO[str]) -> None:
        with stream:
            for line in stream:
                self._lines.put(Line(line.rstrip("\n"), stream is self._process.stdout))
        self._lines.put(None)


def run_child(
    command: Sequence[str],
    variables: Mapping[str, str],
    on_line: Callable[[str], None],
    cancelled: Callable[[], bool],
) -> int:
    """Run a command to its end, and return its exit status."""
    child = Child(command, variables)
    try:
        for line in child.lines(cancelled):
            on_line(line.text)
        return child.wait()
    finally:
        child.kill()
