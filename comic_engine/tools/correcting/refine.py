"""The task `refine`: a run corrected in place, or written whole to another folder."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...basics.colours import CHANGE
from ...basics.paths import PathLike, same_file
from ...detection.reopening import reopen_job
from ...detection.scoring import Job
from ...errors import Cancelled, ComicError, InputError
from ...formats.record import Record
from ...formats.result import FILE_NAMES, Result, write_record
from ...formats.styles import category_style, kinds_style, style_path
from ...formats.workspace import Workspace, workspace
from ...progress import Monitor
from ..kinds.upgrade import UPGRADED, add_kinds
from ..reporting import run_report
from ..run_rasters import RunRasters
from .corrected_map import write_corrected_map
from .corrections import SHAPE_ROLES, Corrections, check_kinds, resolve_corrections
from .corrector import Corrector
from .plans import Plan, plan_copy, plan_in_place
from .training_pixels import ignored_examples

LONGEST_NAME = 200


def run_refine(
    folder: PathLike,
    monitor: Monitor,
    out: PathLike | None = None,
    overwrite: bool = False,
    names: Mapping[Any, str] | None = None,
    spare: Sequence[str] = (),
    destinations: Mapping[str, str] | None = None,
    **wanted: Any,
) -> dict[str, Any]:
    """`wanted` is as for `resolve_corrections`. In place, earlier maps are deleted unless named in `spare`."""
    result = Result.open(folder)
    rasters = RunRasters.of(result)
    corrections = resolve_corrections(result, rasters.grid, **wanted)
    warnings = ignored_examples(rasters, corrections.examples)
    redrawn = (
        corrections.recorded(rasters.record) != result.run.correction or not result.change.exists()
    )
    job = None
    if rasters.sorter is None and (redrawn or out is None):
        job = _images_of(result, corrections, monitor, warnings)
    written = {*UPGRADED} if job else set()
    if redrawn or job:
        written |= {
            "change",
            *(role for role in SHAPE_ROLES if getattr(corrections, role).features),
        }
        written |= {"kinds"} if rasters.sorter else set()
    plan = (
        plan_in_place(result, written, spare)
        if out is None
        else plan_copy(result, written, out, destinations or {})
    )
    given = [*corrections.examples.files, *corrections.verdicts.files]
    own = result.paths().values()
    inputs = [name for name in given if not any(same_file(name, path) for path in own)]
    inputs += [result.run.inputs.pre.path, result.run.inputs.post.path]

    reported = "report" in result.run.outputs or (result.folder / FILE_NAMES["report"]).is_file()
    files, needed = plan.files(), plan.bytes_needed(rasters.grid.whole.pixels)
    with workspace(files, inputs, overwrite=overwrite or out is None, needed_bytes=needed) as space:
        if Result.open(folder).record != result.record:
            raise InputError("Another job has just corrected this run. Try again.")
        space.clear()
        staged = {role: space.staged(plan.outputs[role]) for role in written}
        record = result.run
        if job is not None:
            record = add_kinds(job, rasters, staged, monitor)
            rasters = RunRasters(
                record, {**result.paths(), **{role: staged[role] for role in UPGRADED}}
            )
        if written:
            check_kinds(_asked_for(corrections, result.run), record.kinds)
            record = write_corrected_map(Corrector(rasters, corrections), staged, monitor)
        del rasters, job  # Windows cannot move or delete a file that is open.
        record = _renamed(record, names or {})
        stale = reported and (bool(written) or record.kinds != result.run.kinds)
        _publish(space, plan, record, stale, monitor)
    if stale and out is not None:
        _renew_report(plan.folder, monitor, warnings)
    return {
        "folder": str(plan.folder),
        "summary": record.result.summary,
        "changed_pixels": record.result.changed_pixels,
        "changed_hectares": record.result.changed_hectares,
        "warnings": warnings,
    }


def list_corrections(folder: PathLike, monitor: Monitor) -> dict[str, Any]:
    """The run's corrections, as arguments that repeat them."""
    result = Result.open(folder)
    return resolve_corrections(result, RunRasters.of(result).grid).as_data()


def _asked_for(corrections: Corrections, before: Record) -> list[int]:
    """A kind that was kept may since have lost its last pixel."""
    earlier = before.correction.keep or [] if before.correction else []
    return [number for number in corrections.keep or [] if number not in earlier]


def _images_of(
    result: Result, corrections: Corrections, monitor: Monitor, warnings: list[str]
) -> Job | None:
    try:
        return reopen_job(result, monitor)
    except InputError as error:
        problem = "This run is from COMIC 0.1.0, and needs its images to be sorted into kinds"
        if corrections.keep is not None:
            raise InputError(f"{problem}. {error}") from None
        if corrections.examples.features:
            warnings.append(f"{problem}, so examples count only where they lie. {error}")
        return None


def _renamed(record: Record, names: Mapping[Any, str]) -> Record:
    """A blank name leaves the old one."""
    given = {str(number): " ".join(name.split())[:LONGEST_NAME] for number, name in names.items()}
    kinds = [replace(kind, name=given.get(str(kind.id)) or kind.name) for kind in record.kinds]
    return replace(record, kinds=kinds)


def _publish(space: Workspace, plan: Plan, record: Record, stale: bool, monitor: Monitor) -> None:
    outputs, obsolete = dict(plan.outputs), list(plan.obsolete)
    with monitor.stage("Finishing", 1):
        for target, source in plan.copies.items():
            monitor.check()
            shutil.copyfile(source, space.staged(target))
        styles = {"change": category_style(CHANGE), "kinds": kinds_style(record.kinds)}
        for role in plan.styled:
            text = styles["kinds" if role == "kinds" else "change"]
            space.staged(style_path(outputs[role])).write_text(text, encoding="utf-8")
        if stale:
            outputs.pop("report", None)
            obsolete.append(plan.folder / FILE_NAMES["report"])
        names = {
            role: path.name if path.parent == plan.folder else str(path)
            for role, path in outputs.items()
        }
        record = replace(record, outputs=names, folder=str(plan.folder))
        write_record(record, space.staged(outputs["record"]))
        monitor.check()
        space.publish(obsolete)


def _renew_report(folder: Path, monitor: Monitor, warnings: list[str]) -> None:
    """The run is whole without it, so a failure here is only a warning."""
    try:
        with contextlib.suppress(Cancelled):
            path = Path(run_report(folder, monitor, overwrite=True)["output"])
            record, target = Result.open(folder).run, folder / FILE_NAMES["record"]
            with workspace([target], [], overwrite=True) as space:
                outputs = {**record.outputs, "report": path.name}
                write_record(replace(record, outputs=outputs), space.staged(target))
                space.publish()
    except ComicError as error:
        warnings.append(f"The report was not written anew. {error}")
