"""What becomes of a run when another is written to its folder."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from . import store
from .layout import (
    EDITABLE,
    FILE_NAMES,
    OUTPUT_NAMES,
    RECORD,
    RELEASED_COPY,
    SHOWN,
    SPOT_CHECK_FILES,
    style_path,
)
from .pending import was_edited
from .record import Record
from .result import Result, write_record
from .spot_check import SpotCheck, spot_check_files


def holds_work(earlier: Result, successor: Record, answers: Path | None) -> bool:
    """Whether replacing it would lose more than a command can make again.

    `answers` is the successor's spot check, if it comes with one.
    """
    record, own_answers = earlier.run, earlier.folder / SPOT_CHECK_FILES["answers"]
    try:
        checked = SpotCheck.open(earlier.folder) is not None
    except InputError:
        checked = True
    if answers is None:
        survives = record.created == successor.created
    else:
        survives = checked and answers.read_bytes() == own_answers.read_bytes()
    if checked and not survives:
        return True
    # The layers that were measured may be gone, or have been temporary.
    carried = [impact.name for impact in successor.impacts if record.created == successor.created]
    if any(impact.name not in carried for impact in record.impacts):
        return True
    if record.title not in (None, successor.title) or record.author not in (None, successor.author):
        return True
    made, remade = record.correction, successor.correction
    same = made and remade and made.fingerprint == remade.fingerprint
    # Before format 3, nothing tells whether the user has added to the run's own layers.
    if made and made.shapes and not (same and record.format_version >= 3):
        return True
    edited = [was_edited(record, earlier.folder, r) for r in EDITABLE if r in record.working]
    in_place = record.working.keys() - EDITABLE or any(
        RELEASED_COPY.fullmatch(name) for name in record.outputs.values()
    )
    return bool(in_place or any(edited))


def copy_run(result: Result, copy: Path, final_place: Path) -> None:
    """Gather all that is left of a run under plain names, for a folder that is then renamed."""
    folder, record = result.folder, result.run
    files = {role: path for role, path in result.sources().items() if path.is_file()}
    files.pop("report", None)
    sources = {OUTPUT_NAMES[role]: path for role, path in files.items()}
    beside = {style_path(Path(name)).name: style_path(path) for name, path in sources.items()}
    beside |= {SPOT_CHECK_FILES[role]: path for role, path in spot_check_files(folder).items()}
    beside |= {name: folder / name for name in record.hidden_files}
    beside[FILE_NAMES["report"]] = folder / FILE_NAMES["report"]
    sources |= {name: path for name, path in beside.items() if _is_plain_file(path)}
    copy.mkdir()
    for name, path in sources.items():
        if "/" in name:
            store.create(copy, name.rpartition("/")[0])
        shutil.copyfile(path, copy / name)
    outputs = {role: OUTPUT_NAMES[role] for role in result.sources() if role != "report"}
    record = replace(record, outputs=outputs, working={}, pending={}, folder=str(final_place))
    write_record(record, copy / RECORD)


def left_by(earlier: Result, successor: Record) -> list[Path]:
    """The files that COMIC wrote in its folder, which would pass for its successor's."""
    folder, roles = earlier.folder, earlier.run.outputs
    names = [n for role, n in roles.items() if n in OUTPUT_NAMES.values() and role != "report"]
    copies = [path.name for path in folder.iterdir() if RELEASED_COPY.fullmatch(path.name)]
    names += [name for name in copies if name.partition("-r")[0] in SHOWN]
    names += [style_path(Path(name)).name for name in names if name.endswith(".tif")]
    # A spot check holds for every correction of its detection.
    names += SPOT_CHECK_FILES.values() if earlier.run.created != successor.created else []
    return [folder / name for name in names]


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
