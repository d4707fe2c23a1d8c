"""Timing a command, with the peak memory of all its processes together."""

from __future__ import annotations

import contextlib
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: int


def measure(command: Sequence[object]) -> Cost:
    began, peak = time.monotonic(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=subprocess.STDOUT)
        for tick in itertools.count():
            if process.poll() is not None:
                break
            with contextlib.suppress(psutil.Error):
                # Listing children is costly enough to slow what is being timed.
                if tick % 40 == 0:
                    family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{command} failed:\n{log.read().decode(errors='replace')}")
    return Cost(time.monotonic() - began, round(peak / 2**20))


def measure_detection(pre: object, post: object, out: object, *flags: object) -> Cost:
    """As a user runs it: start-up, reading and writing are all counted."""
    command = [sys.executable, "-m", "comic_engine", "detect", pre, post]
    return measure([*command, "--out", out, "--overwrite", *flags])
