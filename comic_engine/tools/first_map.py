"""Making a run's first map again, where its folder was copied without the hidden one in it."""

from __future__ import annotations

import contextlib
import os
import secrets
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..basics.colours import CHANGE
from ..errors import InputError
from ..formats import store
from ..formats.layout import STORE, STORED_FILE, THRESHOLD_KEY
from ..formats.result import Result
from ..methods.catalogue import CATALOGUE
from ..rasters.maps import Map
from ..rasters.writing import BYTE_NODATA, RasterWriter
from .run_files import hidden_ground


def require_hidden_outputs(result: Result) -> None:
    for role, name in result.run.outputs.items():
        path = result.folder / name
        if not STORED_FILE.fullmatch(name) or path.is_file():
            continue
        if role == "first_change" and not CATALOGUE[result.run.method].clusters:
            with contextlib.suppress(OSError):
                _rebuild(result, path)
        if not path.is_file():
            raise InputError(
                f"The hidden folder '{STORE}' in '{result.folder}' is missing or incomplete, so "
                "this run cannot be corrected. Copy the run's whole folder, or run again."
            )


def _rebuild(result: Result, path: Path) -> None:
    """From the difference map. It is kept only if it has the first map's figures."""
    record, difference = result.run.uncorrected(), Map(result.difference, "difference map")
    hidden, threshold = hidden_ground(result, difference), record.decision.threshold
    store.create(result.folder, path.parent.relative_to(result.folder).as_posix())
    # Two of the panel's processes may be at it.
    staged = path.with_suffix(f".{secrets.token_hex(4)}.tif")
    observed = changed = 0
    try:
        with RasterWriter(staged, difference.grid, gdal.GDT_Byte) as writer:
            writer.describe(["change"], **{THRESHOLD_KEY: threshold})
            writer.colour(CHANGE)
            for strip in difference.strips():
                values, valid = difference.read(strip)
                valid &= ~hidden(strip)
                above = valid & (values > np.float32(threshold))
                writer.write(strip, np.where(valid, above, np.uint8(BYTE_NODATA)))
                observed, changed = observed + int(valid.sum()), changed + int(above.sum())
            writer.finish(lambda _: None)
        if (observed, changed) == (record.result.valid_pixels, record.result.changed_pixels):
            os.replace(staged, path)
    finally:
        staged.unlink(missing_ok=True)
