"""The names of the files in a run's folder, and of the mark on its maps."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import re
from pathlib import Path

from ..basics.paths import same_file

#: By role, as are the next two.
FILE_NAMES = {
    "difference": "difference.tif",
    "change": "change.tif",
    "kinds": "kinds.tif",
    "cells": "cells.tif",
    "codes": "class-codes.tif",
    "thumbnails": "kinds.png",
    "translated": "translated.tif",
    "model": "model.npz",
    "report": "report.html",
    "record": "run.json",
}
#: What a corrected run may hold besides.
CORRECTION_FILES = {
    "first_change": "change-first.tif",
    "examples": "examples.gpkg",
    "verdicts": "verdicts.gpkg",
    "unchanged": "known-unchanged.tif",
}
SPOT_CHECK_FILES = {"answers": "spot_check.json", "strata": "spot_check.tif"}
OUTPUT_NAMES = {**CORRECTION_FILES, **FILE_NAMES}
PLAIN_NAMES = {**SPOT_CHECK_FILES, **OUTPUT_NAMES}
RECORD = FILE_NAMES["record"]
#: The metadata item that holds a map's threshold. A translated image has none.
THRESHOLD_KEY = "COMIC_THRESHOLD"
#: The outputs that users edit.
EDITABLE = ("examples", "verdicts")
#: The outputs that QGIS shows and corrections replace. Windows cannot replace an open file, so
#: QGIS gets a working copy, which is never replaced.
SHOWN = ("change", "kinds", *EDITABLE)

#: The hidden folder, with a folder in it for each revision of the run.
STORE = ".comic"
REVISION = re.compile("[0-9a-f]{8}")
STORED_FILE = re.compile(rf"\.comic/{REVISION.pattern}/(new/)?\w[\w.-]*")
#: A revision that holds a file of this name is named by a saved project, and is never deleted.
PIN = "in-a-project"
#: The working copies of COMIC 0.2.0, which lay beside the outputs.
RELEASED_COPY = re.compile(r"\w+-r\d+\.(tif|tif\.aux\.xml|qml|gpkg|npz|png)")


def style_path(raster: Path) -> Path:
    return raster.with_suffix(".qml")


def run_folder_of(file: Path) -> Path:
    """The folder of the run that a file would belong to, also as a working copy."""
    stores = [parent for parent in list(file.parents)[:3] if parent.name == STORE]
    return stores[0].parent if stores else file.parent


def belongs_to_run(path: Path) -> bool:
    """Whether writing to a path would change a run behind its record. A report is no part."""
    for file in (path, Path(os.path.realpath(path))):
        folder = run_folder_of(file)
        if not (folder / RECORD).is_file():
            continue
        names = {FILE_NAMES["change"], *SPOT_CHECK_FILES.values()}
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            outputs = json.loads((folder / RECORD).read_bytes())["outputs"]
            names |= {name for role, name in outputs.items() if role != "report"}
            maps = [folder / name for name in names if name.lower().endswith((".tif", ".tiff"))]
            own = [*(folder / name for name in names), *map(style_path, maps)]
            if folder != file.parent or any(same_file(file, other) for other in own):
                return True
    return False


def pin(file: Path) -> None:
    """Keep a working copy for good. Any other file needs nothing."""
    if file.parent.parent.name == STORE:
        with contextlib.suppress(OSError):
            (file.parent / PIN).touch()


def free_name(path: Path) -> Path:
    """The path itself if nothing has it, or else the first such with a number."""
    numbered = (path.with_name(f"{path.stem}-{n}{path.suffix}") for n in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not os.path.lexists(name))
