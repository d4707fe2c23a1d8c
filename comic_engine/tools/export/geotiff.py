"""The map as a GeoTIFF that shows its colours in any program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...basics.colours import Category
from ...formats.layout import style_path
from ...formats.styles import category_style
from ...formats.workspace import Workspace
from ...grids.grid import Window
from ...progress import Report, part
from ...rasters.maps import Map
from ...rasters.writing import RasterWriter


def stage_map(
    like: Map,
    read: Callable[[Window], np.ndarray],
    categories: Sequence[Category],
    path: Path,
    space: Workspace,
    report: Report,
) -> None:
    """Write `path` and its style under their temporary names."""
    strips = like.strips()
    with RasterWriter(space.staged(path), like.grid, gdal.GDT_Byte) as writer:
        writer.describe([categories[1].label if len(categories) == 2 else "class"])
        writer.colour(categories)
        for index, strip in enumerate(strips):
            report(0.7 * index / len(strips))
            writer.write(strip, read(strip))
        writer.finish(part(report, 0.7, 1))
    space.staged(style_path(path)).write_text(category_style(categories), encoding="utf-8")
