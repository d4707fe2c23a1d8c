"""Showing progress on standard error."""

from __future__ import annotations

import shutil
from typing import TextIO

from ..progress import Progress

BAR_WIDTH = 24


class TerminalProgress:
    """A bar on a terminal; in a log file, a line for each tenth of a long job."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.interactive = stream, stream.isatty()
        self._shown: tuple[str, int] | None = None
        self._drawn = 0

    def __call__(self, progress: Progress) -> None:
        tenth = int(progress.fraction * 10)
        if progress.message:
            self.clear()
            print(progress.message, file=self.stream, flush=True)
        elif self.interactive:
            filled = "#" * round(progress.fraction * BAR_WIDTH)
            line = f"[{filled:-<{BAR_WIDTH}}] {progress.fraction:4.0%} {progress}"
            line = line[: shutil.get_terminal_size().columns - 1]
            print("\r" + line.ljust(self._drawn), end="", file=self.stream, flush=True)
            self._drawn = len(line)
        elif (progress.seconds_remaining or 0) > 5 and (progress.stage, tenth) != self._shown:
            self._shown = progress.stage, tenth
            print(f"{progress.fraction:4.0%} {progress}", file=self.stream, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=self.stream, flush=True)
            self._drawn = 0
