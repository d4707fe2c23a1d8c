"""From a difference map to a change map."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.colours import CHANGE
from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.layout import THRESHOLD_KEY
from ..formats.result import Result
from ..formats.styles import category_style, style_path
from ..formats.workspace import workspace
from ..grids.areas import has_ground_units, pixel_areas
from ..grids.grid import Window
from ..progress import Monitor
from ..rasters.maps import Map
from ..rasters.writing import BYTE_NODATA, RasterWriter, geotiff_path
from .patches import find_patches
from .run_files import hidden_ground, protected_files, run_beside


def run_threshold(
    difference: PathLike,
    out: str,
    monitor: Monitor,
    threshold: float | None = None,
    min_patch: int = 0,
    overwrite: bool = False,
    folder: PathLike | None = None,
) -> dict[str, Any]:
    """Flag what exceeds `threshold` (by default the run's), in patches of `min_patch` pixels.

    No file of the run in `folder`, by default the one beside the map, is replaced. Cloud
    that it found stays not observed.
    """
    source, path = Map(difference, "difference map"), geotiff_path(out)
    level = _level(source, threshold)
    if min_patch < 0:
        raise InputError(f"The minimum patch size cannot be {min_patch}. Give 0 or more pixels.")
    grid, strips = source.grid, source.strips()

    run = Result.open(folder) if folder else run_beside(difference)
    hidden = hidden_ground(run, source)

    def above(strip: Window) -> tuple[np.ndarray, np.ndarray]:
        values, valid = source.read(strip)
        valid &= ~hidden(strip)
        return valid & (values > np.float32(level)), valid

    pixels, square_metres = 0, 0.0
    kept = [*source.files, *(protected_files(run) if run else ())]
    with workspace([style_path(path), path], kept, overwrite=overwrite) as space:
        patches = None
        if min_patch > 1:
            with monitor.stage("Finding patches", 0.4) as report:
                patches = find_patches(grid, strips, lambda strip: (above(strip)[0], None), report)
        with RasterWriter(space.staged(path), grid, gdal.GDT_Byte) as writer:
            writer.describe(["change"], **{THRESHOLD_KEY: level})
            writer.colour(CHANGE)
            with monitor.stage("Thresholding", 0.9) as report:
                for index, strip in enumerate(strips):
                    report(index / len(strips))
                    changed, valid = above(strip)
                    if patches is not None:
                        changed = (patches.pixels >= min_patch)[patches.number(strip, changed)]
                    writer.write(strip, np.where(valid, changed, np.uint8(BYTE_NODATA)))
                    pixels += int(np.count_nonzero(changed))
                    square_metres += float(pixel_areas(grid, strip)[changed].sum())
            with monitor.stage("Building overviews", 1) as report:
                writer.finish(report)
        space.staged(style_path(path)).write_text(category_style(CHANGE))
        space.publish()
    return {
        "output": str(path),
        "threshold": level,
        "changed_pixels": pixels,
        "changed_hectares": square_metres / 1e4 if has_ground_units(grid) else None,
    }


def _level(source: Map, threshold: float | None) -> float:
    if threshold is None:
        threshold = source.source.dataset.GetMetadataItem(THRESHOLD_KEY)
    if threshold is None:
        raise InputError(f"'{source.source.path}' records no threshold. Give one.")
    if not math.isfinite(float(threshold)):
        raise InputError(f"The threshold cannot be {threshold}. Give a number.")
    return float(threshold)
