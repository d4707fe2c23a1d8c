"""Scoring a change map against a reference raster or polygon layer."""

from __future__ import annotations

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.colours import AGREEMENT
from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.styles import category_style, style_path
from ..formats.workspace import workspace
from ..progress import Monitor
from ..rasters.alignment import footprint
from ..rasters.grid import Grid
from ..rasters.maps import ChangeMap
from ..rasters.regions import RasterRegion, Region, open_region
from ..rasters.writing import BYTE_NODATA, RasterWriter, geotiff_path
from .metrics import Confusion

#: The agreement map's value, by whether a pixel is mapped as changed and whether it is.
CODES = np.array([[0, 2], [3, 1]], np.uint8)


def run_accuracy(
    change: PathLike,
    reference: PathLike,
    monitor: Monitor,
    out: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    source = ChangeMap(change)
    grid, windows, confusion = source.grid, source.grid.windows(), Confusion()
    truth = open_reference(reference, grid, monitor)
    path = geotiff_path(out) if out else None
    with contextlib.ExitStack() as stack:
        if path:
            outputs, inputs = [style_path(path), path], [*source.files, *truth.files]
            space = stack.enter_context(workspace(outputs, inputs, overwrite=overwrite))
            writer = stack.enter_context(RasterWriter(space.staged(path), grid, gdal.GDT_Byte))
            writer.colour(AGREEMENT)
        with monitor.stage("Comparing with the reference", 0.9) as report:
            for index, window in enumerate(windows):
                report(index / len(windows))
                mapped, valid = source.changed(window)
                actual, labelled = truth.marked(grid.cut(window))
                valid &= labelled
                confusion += Confusion.of(mapped[valid], actual[valid])
                if path:
                    codes = CODES[mapped.view(np.uint8), actual.view(np.uint8)]
                    writer.write(window, np.where(valid, codes, np.uint8(BYTE_NODATA)))
        if confusion == Confusion():
            raise _no_overlap()
        if path:
            with monitor.stage("Building overviews", 1) as report:
                writer.finish(report)
            space.staged(style_path(path)).write_text(category_style(AGREEMENT))
            space.publish()
    return {**confusion.measures(), **asdict(confusion), "output": path and str(path)}


def open_reference(path: PathLike, grid: Grid, monitor: Monitor) -> Region:
    """Open a reference, and work out how a raster one is coded."""
    truth = open_region(path, "reference", grid)
    if not isinstance(truth, RasterRegion):
        if not truth.empty and not footprint(truth.bounds, grid).pixels:
            raise _no_overlap()
        return truth
    decoder = truth.decoder
    declared = decoder.source.dataset.GetRasterBand(1).GetNoDataValue()
    # Rasterised polygons often declare their background of zeros as NoData.
    unlabelled = [] if declared in (None, 0) else [(declared, declared)]
    decoder.nodata = unlabelled
    found: set[float] = set()
    for window in decoder.source.grid.windows():
        monitor.check()
        stored, valid = decoder.read_stored(window, window.shape)
        found.update(np.unique(stored[0][valid & decoder.has_data(stored)])[:5].tolist())
        if not found <= {0, 1, 255}:
            raise InputError(
                f"The reference holds the value {min(found - {0, 1, 255}):g}. Reclassify it to 0 "
                "for unchanged and 1 or 255 for changed, with NoData where it is not labelled."
            )
    if {1, 255} <= found:
        monitor.log("The reference holds both 1 and 255, so 255 is taken as not labelled.")
        decoder.nodata = [*unlabelled, (255, 255)]
    return truth


def _no_overlap() -> InputError:
    return InputError(
        "The reference labels none of the change map's pixels. "
        "Choose a reference of the same place, and check its CRS."
    )
