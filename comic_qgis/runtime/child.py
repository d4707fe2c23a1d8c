"""Running a child process that can be cancelled, and reading its output as it comes."""

from __future__ import annotations

import contextlib
import queue
import subprocess  # nosec B404: runs Python interpreters only, and never through a shell
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

from comic_engine import Cancelled, ComicError

from ..resources import tr

#: How long a child that takes requests has to stop by itself, before it is killed.
GRACE_SECONDS = 0.7


def run_child(
    command: Sequence[str],
    variables: Mapping[str, str],
    on_output: Callable[[str], None],
    on_error: Callable[[str], None],
    cancelled: Callable[[], bool],
    request: str | None = None,
) -> int:
    """Return the exit status. `request` is sent as one line, and another line asks to stop."""
    try:
        process: Any = subprocess.Popen(  # nosec B603: an argument list of our own making
            command,
            env=variables,
            stdin=subprocess.PIPE if request else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise ComicError(
            tr(
                "The interpreter '{0}' cannot be started ({1}). Choose another in COMIC's options."
            ).format(command[0], error.strerror)
        ) from None

    lines: queue.Queue[tuple[Callable[[str], None], str | None]] = queue.Queue()

    def forward(stream: IO[str], handler: Callable[[str], None]) -> None:
        with stream:
            for line in stream:
                lines.put((handler, line.rstrip("\n")))
        lines.put((handler, None))

    def send(line: str) -> None:
        with contextlib.suppress(OSError):
            process.stdin.write(line + "\n")
            process.stdin.flush()

    for pipe in ((process.stdout, on_output), (process.stderr, on_error)):
        threading.Thread(target=forward, args=pipe, daemon=True).start()
    try:
        if request:
            send(request)
        open_pipes, deadline = 2, None
        while open_pipes:
            if deadline is None and cancelled():
                deadline = time.monotonic() + (GRACE_SECONDS if request else 0)
                if request:
                    send("cancel")
            if deadline is not None and time.monotonic() >= deadline:
                raise Cancelled(tr("Cancelled."))
            try:
                handler, line = lines.get(timeout=0.05)
            except queue.Empty:
                continue
            if line is None:
                open_pipes -= 1
            else:
                handler(line)
        return int(process.wait())
    finally:
        process.kill()
        process.wait()
        if request:
            with contextlib.suppress(OSError):
                process.stdin.close()
