"""The self-contained HTML report of a run."""

from pathlib import Path

from ...detection.scoring import Job
from ...formats.record import Record
from ...progress import Report
from .page import render_page

__all__ = ["render_page", "render_report"]


def render_report(record: Record, job: Job, difference: Path, change: Path, report: Report) -> str:
    return render_page(record, job, {"difference": difference, "change": change}, report)
