"""Where on the Earth a map's pixels lie."""

from __future__ import annotations

import numpy as np
from osgeo import osr

from ..basics.gdal_support import quiet, spatial_reference
from ..grids.areas import has_ground_units
from ..grids.grid import Grid

#: GDAL takes points as Python lists, which cost far more memory than arrays.
BATCH = 50_000


def to_wgs84(grid: Grid) -> osr.CoordinateTransformation | None:
    """None where the grid has no CRS, or one that is not the Earth's."""
    transformation = None
    if has_ground_units(grid):
        with quiet():
            transformation = osr.CreateCoordinateTransformation(
                spatial_reference(grid.crs), spatial_reference("EPSG:4326")
            )
    return transformation


def degrees(grid: Grid, pixels: np.ndarray) -> np.ndarray:
    """(longitude, latitude) in WGS 84 of (column, row) points; NaN where they have none."""
    angles, transformation = np.full(pixels.shape, np.nan), to_wgs84(grid)
    if transformation is None:
        return angles
    for start in range(0, len(pixels), BATCH):
        points = grid.to_map(pixels[start : start + BATCH]).tolist()
        with quiet():
            angles[start : start + BATCH] = np.array(transformation.TransformPoints(points))[:, :2]
    angles[~np.isfinite(angles)] = np.nan
    angles[:, 0] -= 360 * np.round(angles[:, 0] / 360)
    return angles
