"""Writing the report of an earlier run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..basics.credentials import redact
from ..basics.paths import PathLike
from ..detection.reopening import reopen_job
from ..detection.scoring import Job
from ..errors import InputError
from ..formats.layout import FILE_NAMES
from ..formats.record import Record
from ..formats.result import Result
from ..formats.revisions import next_revision, require_current
from ..formats.spot_check import SpotCheck
from ..formats.workspace import workspace
from ..progress import Monitor
from ..rasters.maps import ChangeMap
from .report import render_page
from .run_files import protected_files
from .spot_check import Findings, assess


def run_report(
    folder: PathLike,
    monitor: Monitor,
    out: str | None = None,
    overwrite: bool = False,
    **details: str | None,
) -> dict[str, Any]:
    """`details` are as for `Record.with_details`, and hold for this page alone."""
    result = Result.open(folder)
    record = result.run.with_details(**details)
    path = Path(out or result.folder / FILE_NAMES["report"]).absolute()
    if path.suffix.lower() == ".pdf":
        raise InputError(
            "The report is a web page. End its name in .html, and print it to PDF from a browser."
        )
    job, warnings = _images(result, monitor)
    kept = [*protected_files(result), *(job.scene.layout.files if job else ())]
    with workspace([path], kept, overwrite=overwrite) as space:
        _render(result, record, result.sources(), job, space.staged(path), monitor)
        space.publish()
    return {"output": str(path), **({"warnings": warnings} if warnings else {})}


def set_details(
    folder: PathLike, monitor: Monitor, based_on: str, spare: Sequence[str] = (), **details: str
) -> dict[str, Any]:
    """Keep a title, an author and the dates with the run. The others are as for `refine`."""
    result = Result.open(folder)
    require_current(result, based_on)
    record = result.run.with_details(**details)
    with next_revision(result, (), []) as revision:
        revision.commit(record, spare=spare)
        return {"stamp": Result.open(folder).stamp, "warnings": revision.warnings}


def spot_check_findings(folder: Path, change: Path, monitor: Monitor) -> Findings | None:
    check = SpotCheck.open(folder)
    if check is None:
        return None
    with monitor.stage("Reading the spot check", 0.2) as report:
        return assess(check, folder, ChangeMap(change), report)


def write_report(
    base: Result, path: Path, monitor: Monitor, record: Record, files: Mapping[str, Path]
) -> list[str]:
    """For a revision of `base` that is not yet current. Returns the warnings."""
    job, warnings = _images(base, monitor)
    _render(base, record, files, job, path, monitor)
    return warnings


def _images(result: Result, monitor: Monitor) -> tuple[Job | None, list[str]]:
    with monitor.stage("Opening the images", 0.1):
        try:
            return reopen_job(result, monitor), []
        except InputError as reason:
            warning = redact(f"The report has no imagery. {reason}")
            monitor.log(warning)
            return None, [warning]


def _render(
    result: Result,
    record: Record,
    files: Mapping[str, Path],
    job: Job | None,
    path: Path,
    monitor: Monitor,
) -> None:
    findings = spot_check_findings(result.folder, files["change"], monitor)
    with monitor.stage("Writing the report", 1) as report:
        page = render_page(record, job, files, report, findings)
    path.write_text(page, encoding="utf-8", errors="replace")
