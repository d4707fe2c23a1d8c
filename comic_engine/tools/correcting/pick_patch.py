"""The task `patch`: the outline of the patch under a point, to reject or accept it by."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage

from ...basics.gdal_support import gdal_errors
from ...basics.paths import PathLike
from ...errors import InputError
from ...formats.result import Result
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.arrays import write_bands
from ...grids.grid import Grid, Window
from ...progress import Monitor
from ...rasters.maps import Map
from ..run_rasters import RunRasters
from .corrections import resolve_corrections
from .corrector import Corrector

LARGEST_PIXELS = 40_000_000
Reader = Callable[[Window], np.ndarray]


def pick_patch(folder: PathLike, x: float, y: float, monitor: Monitor) -> dict[str, Any]:
    """A patch of the current map, or else one that was dropped, rejected or left out."""
    result = Result.open(folder)
    rasters, current = RunRasters.of(result), Map(result.sources()["change"], "change map")
    pixel = rasters.pixel_at(x, y)
    changed = bool(current.values(pixel).item() == 1)
    if changed:
        window, inside = _patch(
            lambda part: current.values(part) == 1, pixel, rasters.grid, monitor
        )
    else:
        absent = _absent(
            Corrector(rasters, resolve_corrections(result, rasters.grid)), current, pixel
        )
        window, inside = _patch(absent, pixel, rasters.grid, monitor)
    area = sum(
        float(pixel_areas(rasters.grid, part)[inside[part.within(window)]].sum())
        for part in window.tiles(1024, 1024)
    )
    return {
        "wkt": outlines(inside, rasters.grid.cut(window))[0],
        "changed": changed,
        "pixels": int(np.count_nonzero(inside)),
        "hectares": area / 1e4 if has_ground_units(rasters.grid) else None,
    }


def _absent(corrector: Corrector, current: Map, pixel: Window) -> Reader:
    """Reads the ground that is missing from the map for the same reason as the pixel."""
    here = corrector.decide(pixel)
    if not here.changed.item() and not here.kinds.item():
        if corrector.rasters.first.values(pixel).item() != 1:
            raise InputError("There is no patch at that place. Click inside one.")
        return lambda part: (
            (corrector.rasters.first.values(part) == 1) & (current.values(part) == 0)
        )

    def read(part: Window) -> np.ndarray:
        decided = corrector.decide(part)
        alike = decided.changed if here.changed.item() else decided.kinds == here.kinds.item()
        return alike & (current.values(part) != 1)

    return read


def _patch(read: Reader, pixel: Window, grid: Grid, monitor: Monitor) -> tuple[Window, np.ndarray]:
    """The window grows until it holds the whole patch."""
    window = pixel.grown(128).clipped(grid.whole)
    while window.pixels <= LARGEST_PIXELS:
        mask = np.empty(window.shape, bool)
        for part in window.tiles(1024, 1024):
            monitor.check()
            mask[part.within(window)] = read(part)
        labels = ndimage.label(mask)[0]
        inside = labels == labels[pixel.within(window)]
        rows, columns = (np.flatnonzero(inside.any(axis=axis))[[0, -1]].tolist() for axis in (1, 0))
        size = rows[1] - rows[0] + 1, columns[1] - columns[0] + 1
        box = Window(window.row + rows[0], window.column + columns[0], *size)
        if box.grown(1).clipped(window) == box.grown(1).clipped(grid.whole):
            return box, inside[box.within(window)]
        window = box.grown(max(size) // 2 + 64).clipped(grid.whole)
    raise InputError("That patch is too large to pick. Draw an outline, or untick its kind.")


def outlines(inside: np.ndarray, grid: Grid) -> list[str]:
    """Of each patch, as WKT."""
    with gdal_errors("The patch cannot be traced", "Draw an outline instead."):
        frame = grid.frame(1, gdal.GDT_Byte)
        write_bands(frame, inside.view(np.uint8))
        store = _memory_store()
        layer, band = store.CreateLayer("patch", frame.GetSpatialRef()), frame.GetRasterBand(1)
        gdal.Polygonize(band, band, layer, -1)
        return [str(feature.GetGeometryRef().ExportToWkt()) for feature in layer]


def _memory_store() -> ogr.DataSource:
    """The driver's name depends on the version of GDAL."""
    drivers = (ogr.GetDriver(index) for index in range(ogr.GetDriverCount()))
    return next(d for d in drivers if d.GetName() in ("MEM", "Memory")).CreateDataSource("")
