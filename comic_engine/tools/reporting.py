"""Writing the report of an earlier run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..basics.paths import PathLike
from ..detection.reopening import reopen_job
from ..errors import InputError
from ..formats.result import FILE_NAMES, Result
from ..formats.spot_check import SpotCheck
from ..formats.workspace import workspace
from ..progress import Monitor
from ..rasters.maps import ChangeMap
from .report import render_page
from .run_files import protected_files
from .spot_check import assess


def run_report(
    folder: PathLike, monitor: Monitor, out: str | None = None, overwrite: bool = False
) -> dict[str, Any]:
    result = Result.open(folder)
    path = Path(out or result.folder / FILE_NAMES["report"]).absolute()
    if path.suffix.lower() == ".pdf":
        raise InputError(
            "The report is a web page. End its name in .html, and print it to PDF from a browser."
        )
    check, findings, warnings = SpotCheck.open(result.folder), None, []
    kept = protected_files(result)
    with monitor.stage("Opening the images", 0.1):
        try:
            job = reopen_job(result, monitor)
            kept += job.scene.layout.files
        except InputError as reason:
            job, warnings = None, [f"The report has no imagery. {reason}"]
            monitor.log(warnings[0])
    with workspace([path], kept, overwrite=overwrite) as space:
        if check:
            with monitor.stage("Reading the spot check", 0.2) as report:
                findings = assess(check, result.folder, ChangeMap(result.change), report)
        with monitor.stage("Writing the report", 1) as report:
            page = render_page(result.run, job, result.paths(), report, findings)
        space.staged(path).write_text(page, encoding="utf-8", errors="replace")
        space.publish()
    return {"output": str(path), **({"warnings": warnings} if warnings else {})}
