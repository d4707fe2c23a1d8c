"""Holding a record to its own files, since a run may come from someone else."""

from __future__ import annotations

import math
import os
import zipfile
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from .layout import OUTPUT_NAMES, RECORD, RELEASED_COPY, STORED_FILE, THRESHOLD_KEY
from .record import Record, WorkingGrid

#: A run is of use without these.
DISPENSABLE = ("translated", "report", "thumbnails", "kinds")


def with_own_files(record: Record, folder: Path) -> Record:
    """Processing may put an output anywhere, so one with an unusual name is known by its content.

    A run goes without a dispensable output that fails this, and is refused for any other.
    """
    stored = [*record.working.values(), *record.pending.values()]
    for name in (*stored, *record.hidden_files):
        if not (STORED_FILE.fullmatch(name) and lies_in(folder / name, folder)):
            raise _refusal(folder, name)
    outputs, warnings = {}, list(record.warnings)
    for role, name in record.outputs.items():
        path = folder / name
        usual = name in OUTPUT_NAMES.values() or any(
            form.fullmatch(name) for form in (RELEASED_COPY, STORED_FILE)
        )
        escapes = not os.path.isabs(name) and os.path.dirname(name) and not usual
        if escapes or name.replace("\\", "/").startswith("/vsi"):
            raise _refusal(folder, name)
        waiting = role in record.pending and (folder / record.pending[role]).is_file()
        own = (usual and lies_in(path, folder)) or waiting or not os.path.exists(path)
        if own or _is_output(path, role, record.grid):
            outputs[role] = name
        elif role in DISPENSABLE:
            warnings.append(f"'{path.name}' is not this run's own file, so it is not used.")
        else:
            raise _refusal(folder, name)
    return replace(record, outputs=outputs, warnings=warnings)


def lies_in(path: Path, folder: Path) -> bool:
    """Also after following links."""
    return Path(os.path.realpath(folder)) in Path(os.path.realpath(path)).parents


def _refusal(folder: Path, name: str) -> InputError:
    return InputError(
        f"'{folder / RECORD}' names the file '{name}', which is not part of that run. "
        "Restore the run's own file, or run the detection again."
    )


def _is_output(path: Path, role: str, grid: WorkingGrid) -> bool:
    try:
        if role == "model":
            with zipfile.ZipFile(path) as archive:
                return "header.npy" in archive.namelist()
        # A report is never copied or read, but only written anew.
        return role == "report" or (path.is_file() and _is_map(path, role, grid))
    except (OSError, zipfile.BadZipFile):
        return False


def _is_map(path: Path, role: str, grid: WorkingGrid) -> bool:
    """Whether it is a GeoTIFF on the run's grid, with the marks that COMIC gives such a map."""
    # Here, since importing the engine must not import GDAL.
    from osgeo import gdal

    from ..basics.gdal_support import quiet

    dataset = None
    with quiet():
        dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, ["GTiff"])
    if dataset is None or (dataset.RasterYSize, dataset.RasterXSize) != (grid.rows, grid.columns):
        return False
    if not all(map(math.isclose, grid.transform or (), dataset.GetGeoTransform())):
        return False
    band = dataset.GetRasterBand(1)
    if role == "translated":
        return bool(band.GetDescription()) and math.isnan(band.GetNoDataValue() or 0)
    named = role == "difference" or band.GetDescription() == role.removeprefix("first_")
    return named and dataset.GetMetadataItem(THRESHOLD_KEY) is not None
