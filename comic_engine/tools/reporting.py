"""Writing the report of an earlier run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..basics.paths import PathLike
from ..formats.result import FILE_NAMES, Result
from ..formats.workspace import workspace
from ..progress import Monitor
from .inspection import reopen
from .report import render_report


def run_report(
    folder: PathLike, monitor: Monitor, out: str | None = None, overwrite: bool = False
) -> dict[str, Any]:
    result = Result.open(folder)
    path = Path(out or result.folder / FILE_NAMES["report"]).absolute()
    job = reopen(result, monitor)
    kept = [str(result.path(name)) for name in result.run.outputs if name != "report"]
    with workspace([path], [*job.scene.layout.files, *kept], overwrite=overwrite) as space:
        with monitor.stage("Writing the report", 1) as report:
            page = render_report(result.run, job, result.difference, result.change, report)
        space.staged(path).write_text(page, encoding="utf-8", errors="replace")
        space.publish()
    return {"output": str(path)}
