"""A detection with the tools that can follow it in the same run."""

from __future__ import annotations

from typing import Any

from ..detection.pipeline import run_detection
from .report import render_report


def detect_and_report(**arguments: Any) -> dict[str, Any]:
    return run_detection(render_report=render_report, **arguments)
