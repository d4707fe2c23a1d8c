"""The task `refine`: a run corrected in place, or written whole to another folder."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...basics.paths import PathLike, same_file
from ...detection.reopening import reopen_job
from ...detection.scoring import Job
from ...errors import InputError
from ...formats.layout import (
    EDITABLE,
    FILE_NAMES,
    OUTPUT_NAMES,
    RECORD,
    RELEASED_COPY,
    STORED_FILE,
    style_path,
)
from ...formats.ownership import DISPENSABLE
from ...formats.record import Discarded, Record
from ...formats.result import Result
from ...formats.revisions import Revision, held_warning, new_run, next_revision, require_current
from ...formats.spot_check import spot_check_files
from ...formats.styles import write_styles
from ...formats.workspace import check_replaceable
from ...progress import Monitor
from ...rasters.writing import geotiff_path
from ..impact import follow_map
from ..kinds.upgrade import UPGRADED, add_kinds
from ..reporting import write_report
from ..run_rasters import RunRasters
from .corrected_map import write_corrected_map
from .corrections import Corrections, check_kinds, resolve_corrections
from .corrector import Corrector
from .shapes import write_shapes
from .training_pixels import ignored_examples
from .user_fields import read_schema

LONGEST_NAME = 200
#: So many sets of corrections that were taken back whole stay with the run, for undo.
MOST_DISCARDED = 10


def run_refine(
    folder: PathLike,
    monitor: Monitor,
    out: PathLike | None = None,
    overwrite: bool = False,
    names: Mapping[Any, str] | None = None,
    based_on: str | None = None,
    spare: Sequence[str] = (),
    destinations: Mapping[str, str] | None = None,
    **wanted: Any,
) -> dict[str, Any]:
    """`wanted` is as for `resolve_corrections`.

    A caller that remembers the run gives its stamp as `based_on`, and gets `Outdated` if the run
    has changed since. The working copies in `spare` are not deleted.
    """
    result = Result.open(folder)
    require_current(result, based_on or result.stamp)
    update = _Update.of(result, names or {}, wanted, monitor)
    elsewhere = {
        role: name
        for role, name in (destinations or {}).items()
        if not same_file(geotiff_path(name), Path(out or folder, FILE_NAMES[role]))
    }
    if out is not None and (elsewhere or not same_file(out, result.folder)):
        target = _write_copy(update, out, overwrite, elsewhere)
    else:
        check_replaceable([] if out is None else [result.folder / RECORD], overwrite=overwrite)
        target = _write_in_place(update, spare, by_command=out is not None)
    written = Result.open(target)
    held = held_warning(written.outdated_files())
    return {
        "folder": str(written.folder),
        "summary": written.summary,
        "changed_pixels": written.run.result.changed_pixels,
        "changed_hectares": written.run.result.changed_hectares,
        "stamp": update.stamp,
        "held": held,
        "warnings": list(dict.fromkeys(filter(None, [*update.warnings, held]))),
    }


def list_corrections(folder: PathLike, monitor: Monitor) -> dict[str, Any]:
    """The run's corrections, as arguments that repeat them."""
    result = Result.open(folder)
    return resolve_corrections(result, RunRasters.of(result).grid).as_data()


@dataclass
class _Update:
    """What a correction makes anew, wherever that is then stored.

    All that follows from the map is made in `write`.
    """

    result: Result
    corrections: Corrections
    names: Mapping[Any, str]
    #: The images, for a run of COMIC 0.1.0 that is to gain kinds.
    job: Job | None
    roles: set[str]
    monitor: Monitor
    warnings: list[str]
    #: Of the revision, once it is committed.
    stamp: str = ""

    @classmethod
    def of(
        cls, result: Result, names: Mapping[Any, str], wanted: dict[str, Any], monitor: Monitor
    ) -> _Update:
        rasters, sources = RunRasters.of(result), result.sources()
        corrections = resolve_corrections(result, rasters.grid, **wanted)
        warnings = ignored_examples(rasters, corrections.examples)
        maps = {"change", "kinds"} if rasters.sorter else {"change"}
        lost = not all(role in sources and sources[role].is_file() for role in maps)
        differs = corrections.recorded(rasters.record) != result.run.correction
        roles = maps if differs or lost else set()
        return cls(result, corrections, names, None, roles, monitor, warnings)

    def add_kinds_if_missing(self) -> None:
        if "cells" in self.result.run.outputs:
            return
        try:
            self.job = reopen_job(self.result, self.monitor)
            self.roles |= {"change", *UPGRADED}
        except InputError as error:
            problem = "This run is from COMIC 0.1.0, and needs its images to be sorted into kinds"
            if self.corrections.keep is not None:
                raise InputError(f"{problem}. {error}") from None
            if self.corrections.examples.features:
                self.warnings.append(
                    f"{problem}, so examples correct only the place that they cover. {error}"
                )

    @property
    def changes_map(self) -> bool:
        """Its pixels, or the names of its kinds."""
        return "change" in self.roles or _renamed(self.result.run, self.names) != self.result.run

    @property
    def outdates_report(self) -> bool:
        exists = (self.result.folder / FILE_NAMES["report"]).is_file()
        return (exists or "report" in self.result.run.outputs) and self.changes_map

    @property
    def read(self) -> list[str]:
        return [*self.corrections.examples.labels.files, *self.corrections.verdicts.labels.files]

    @property
    def inputs(self) -> list[str]:
        """The user's files, which nothing may replace."""
        own = [path for role in EDITABLE if (path := self.result.path(role))]
        given = [name for name in self.read if not any(same_file(name, path) for path in own)]
        return [*given, self.result.run.inputs.pre.path, self.result.run.inputs.post.path]

    def bytes_needed(self, copies: Mapping[str, Path]) -> int:
        grid = self.result.run.grid
        return sum(path.stat().st_size for path in copies.values()) + grid.rows * grid.columns // 2

    def write(self, revision: Revision, copies: Mapping[str, Path], report: bool) -> Record:
        """Stage the `roles`, the `copies` and perhaps a report, and return the record for them."""
        result, monitor, record = self.result, self.monitor, self.result.run
        staged, sources = {role: revision.staged(role) for role in self.roles}, result.sources()
        if self.job is not None:
            record = add_kinds(self.job, RunRasters.of(result), staged, monitor)
            sources |= {role: staged[role] for role in UPGRADED}
        if "change" in staged:
            check_kinds(_asked_for(self.corrections, result.run), record.kinds)
            # No name holds the rasters, since Windows cannot replace a file that is open.
            record = write_corrected_map(
                Corrector(RunRasters(record, sources), self.corrections), staged, monitor
            )
        record, grid = _renamed(record, self.names), RunRasters.of(result).grid
        for role in staged.keys() & EDITABLE:
            shapes, schema = getattr(self.corrections, role), read_schema(sources.get(role))
            write_shapes(shapes, role, grid, staged[role], schema)
        with monitor.stage("Finishing", 0.97):
            for role, source in copies.items():
                monitor.check()
                staged[role] = revision.staged(role)
                shutil.copyfile(source, staged[role])
            write_styles(record, staged)
        maps = {**sources, **staged} if self.changes_map else None
        record = follow_map(record, result.folder, revision, maps, monitor)
        if report:
            page = revision.staged("report")
            self.warnings += write_report(result, page, monitor, record, {**sources, **staged})
        monitor.check()
        self.job = None
        return record


def _write_in_place(update: _Update, spare: Sequence[str], by_command: bool) -> Path:
    """A command renews the report and shows the first map, as it does in any other folder."""
    result, record, sources = update.result, update.result.run, update.result.sources()
    update.add_kinds_if_missing()
    outputs, copies = dict(record.outputs), {}
    if "change" in update.roles:
        # A layer that has lost its shapes stays, empty, since a project may name it.
        update.roles |= _shape_roles(update.corrections) | (outputs.keys() & EDITABLE)
    elif RELEASED_COPY.fullmatch(outputs["change"]):
        # COMIC 0.2.0 left the first map under the plain name.
        copies["change"] = sources["change"]
    if "change" in (*update.roles, *copies):
        first = "first_change" if "first_change" in outputs else "change"
        if _can_stay(result, first, by_command):
            outputs["first_change"] = outputs[first]
        else:
            copies["first_change"] = sources[first]
    if "kinds" in sources.keys() - update.roles and _renamed(record, update.names) != record:
        copies["kinds"] = sources["kinds"]
    renews = by_command and update.outdates_report
    if update.outdates_report and not renews:
        outputs.pop("report", None)
        update.warnings += _outdated_report(result)
    # The model that 0.1.0 wrote may be in use as a saved model.
    hidden = ("model",) if by_command else ("model", "first_change")
    roles = {*update.roles, *copies, *["report"] * renews}
    needed = update.bytes_needed(copies)
    with next_revision(
        result, roles, update.inputs, hidden=hidden, needed_bytes=needed
    ) as revision:
        new = replace(update.write(revision, copies, renews), outputs=outputs)
        if record.correction is not None and new.correction is None:
            new = replace(new, discarded=_discard(result, revision))
        revision.commit(new, update.read, spare)
        update.stamp = Result.open(result.folder).stamp
    update.warnings += revision.warnings
    return result.folder


def _write_copy(
    update: _Update, out: PathLike, overwrite: bool, destinations: Mapping[str, str]
) -> Path:
    result, sources = update.result, update.result.sources()
    if update.roles:
        update.add_kinds_if_missing()
        sources.setdefault("first_change", sources["change"])
    # Written and not copied, since QGIS keeps the latest edits of an open layer in another file.
    update.roles |= _shape_roles(update.corrections)
    copies = {
        role: path
        for role, path in sources.items()
        if role not in (*update.roles, *EDITABLE, "record", "report")
        and (path.exists() or role not in DISPENSABLE)
    }
    lost = [path for path in copies.values() if not path.is_file()]
    if lost:
        raise InputError(f"The run's file '{lost[0]}' is missing. Restore it, or run again.")
    report, renews = result.folder / FILE_NAMES["report"], update.outdates_report
    if not renews and report.is_file() and not report.is_symlink():
        copies["report"] = report
    copies |= spot_check_files(result.folder)
    own = [*sources.values(), *filter(None, map(result.path, sources))]
    inputs = [*update.inputs, *([] if same_file(out, result.folder) else map(str, own))]
    with new_run(
        out,
        {*update.roles, *copies, *["report"] * renews},
        inputs,
        overwrite=overwrite,
        destinations=destinations,
        needed_bytes=update.bytes_needed(copies),
    ) as revision:
        revision.space.clear()
        record = update.write(revision, copies, renews)
        style = style_path(sources["difference"])
        if style.is_file() and not style.is_symlink():
            shutil.copyfile(style, style_path(revision.staged("difference")))
        # The copy must not mix the files of two revisions.
        require_current(Result.open(result.folder), result.stamp)
        revision.commit(replace(record, discarded=_copy_discarded(result, revision)))
    update.warnings += revision.warnings
    return revision.folder


def _can_stay(result: Result, role: str, by_command: bool) -> bool:
    """Whether the first map, which is the output `role`, may keep its place."""
    name = result.run.outputs[role]
    if name == OUTPUT_NAMES["change"]:
        return False
    if STORED_FILE.fullmatch(name):
        return not by_command
    # One that Processing gave another name stays, since a project may know the run by it.
    return role == "first_change" or result.source(role) == result.folder / name


def _shape_roles(corrections: Corrections) -> set[str]:
    return {role for role in EDITABLE if getattr(corrections, role).features}


def _outdated_report(result: Result) -> list[str]:
    if not (result.folder / FILE_NAMES["report"]).is_file():
        return []
    return ["The run's report.html describes an earlier map. Write the report again."]


def _discard(result: Result, revision: Revision) -> list[Discarded]:
    """Keep the corrections that a return to the first map takes back, the latest last."""
    record, grid = result.run, RunRasters.of(result).grid
    corrections, files = resolve_corrections(result, grid), {}
    for role in sorted(_shape_roles(corrections)):
        staged = revision.staged(f"discarded_{role}", f"discarded-{role}.gpkg")
        write_shapes(getattr(corrections, role), role, grid, staged)
        files[role] = revision.stored_name(f"discarded_{role}")
    earlier = [one for one in record.discarded if one.correction != record.correction]
    if len(earlier) >= MOST_DISCARDED:
        earlier.remove(min(earlier, key=lambda one: one.correction.shapes))
    return [*earlier, Discarded(record.correction, files)] if record.correction else earlier


def _copy_discarded(result: Result, revision: Revision) -> list[Discarded]:
    """So that First map can be undone in a copy of the run too."""
    copied = []
    for number, one in enumerate(result.run.discarded):
        names = {role: f"discarded-{number}-{role}.gpkg" for role in EDITABLE if role in one.files}
        if all((result.folder / one.files[role]).is_file() for role in names):
            for role, name in names.items():
                shutil.copyfile(result.folder / one.files[role], revision.staged(name, name))
            files = {role: revision.stored_name(name) for role, name in names.items()}
            copied.append(replace(one, files=files))
    return copied


def _asked_for(corrections: Corrections, before: Record) -> list[int]:
    """A kind that was kept may since have lost its last pixel."""
    earlier = before.correction.keep or [] if before.correction else []
    return [number for number in corrections.keep or [] if number not in earlier]


def _renamed(record: Record, names: Mapping[Any, str]) -> Record:
    """A blank name leaves the old one."""
    given = {str(number): " ".join(name.split())[:LONGEST_NAME] for number, name in names.items()}
    kinds = [replace(kind, name=given.get(str(kind.id)) or kind.name) for kind in record.kinds]
    return replace(record, kinds=kinds)
