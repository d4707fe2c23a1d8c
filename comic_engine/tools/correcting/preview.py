"""The task `preview`: what some corrections would make of the part of a map that is in view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage

from ...basics.colours import CHANGE
from ...basics.paths import PathLike
from ...detection.sorting import kind_sizes
from ...errors import InputError
from ...formats.result import Result
from ...formats.styles import category_style, style_path
from ...formats.workspace import workspace
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.grid import Grid, Window, bounding_window
from ...progress import Monitor
from ...rasters.writing import BYTE_NODATA, RasterWriter, geotiff_path
from ..run_rasters import RunRasters, aligned, step_for
from .corrections import resolve_corrections
from .corrector import Corrector

#: The totals of a map that is not all in view are estimated from this many pixels.
COUNTED_PIXELS = 1_000_000
#: Pixels read beyond the view, so that a patch that it cuts is not taken for a small one.
PATCH_CONTEXT = 64


def run_preview(
    folder: PathLike,
    out: str,
    monitor: Monitor,
    extent: Sequence[float] | None = None,
    size: int = 1600,
    **wanted: Any,
) -> dict[str, Any]:
    """`extent` is (xmin, ymin, xmax, ymax) in the run's CRS; `wanted` is as for `refine`."""
    result, path = Result.open(folder), geotiff_path(out)
    rasters = RunRasters.of(result)
    corrector, whole = (
        Corrector(rasters, resolve_corrections(result, rasters.grid, **wanted)),
        rasters.grid.whole,
    )
    if not 16 <= size <= 4096:
        raise InputError(f"A preview's size cannot be {size}. Give 16 to 4096 pixels.")
    window = in_view(rasters.grid, extent)
    step = step_for(window, size**2)
    window = aligned(window.grown(PATCH_CONTEXT), step, whole)
    monitor.check()
    values, sizes = draw(corrector, window, step)
    monitor.check()
    if window != whole:
        sizes = draw(corrector, whole, step_for(whole, COUNTED_PIXELS))[1]

    grid = rasters.grid.cut(window).thinned(step)
    with workspace(
        [style_path(path), path], map(str, result.sources().values()), overwrite=True
    ) as space:
        with RasterWriter(
            space.staged(path), replace(grid, georeferenced=True), gdal.GDT_Byte
        ) as writer:
            writer.colour(CHANGE)
            writer.write(grid.whole, values)
        space.staged(style_path(path)).write_text(category_style(CHANGE))
        space.publish()

    def amounts(pixels: float, area: float) -> dict[str, Any]:
        hectares = float(area) / 1e4 if has_ground_units(grid) else None
        return {"changed_pixels": round(float(pixels)), "changed_hectares": hectares}

    return {
        "output": str(path),
        **amounts(*sizes.sum(axis=1)),
        "exact": window == whole and step == 1,
        "kinds": [{"id": kind.id, **amounts(*sizes[:, kind.id])} for kind in result.run.kinds],
    }


def in_view(grid: Grid, extent: Sequence[float] | None) -> Window:
    """A view that misses the map gets its corner, so that there is always something to write."""
    if extent is None:
        return grid.whole
    left, bottom, right, top = extent
    corners = np.array([[x, y] for x in (left, right) for y in (bottom, top)], float)
    window = bounding_window(grid.to_pixels(corners)).grown(1).clipped(grid.whole)
    return window if window.pixels else Window(0, 0, 1, 1)


def draw(corrector: Corrector, window: Window, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The map's values, and (pixels and m², kinds from 0) of what changed."""
    decided, grid = corrector.decide(window, step), corrector.rasters.grid.cut(window).thinned(step)
    changed = corrector.overruled(decided.changed, decided.valid, window, step)
    areas = pixel_areas(grid, grid.whole)
    if corrector.drops_patches:
        labels, count = ndimage.label(changed)
        pixels, area = (np.bincount(labels[changed], w, count + 1) for w in (None, areas[changed]))
        large = corrector.large_enough(pixels * step**2, area)
        changed = corrector.overruled(large[labels], decided.valid, window, step)
    final = corrector.finish(decided, changed, window, step)
    sizes = kind_sizes(final.kinds, changed, areas) * [[step**2], [1]]
    return np.where(final.observed, changed, np.uint8(BYTE_NODATA)), sizes
