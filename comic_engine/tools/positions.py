"""Where on the Earth a map's pixels lie."""

from __future__ import annotations

import numpy as np
from osgeo import osr

from ..basics.gdal_support import quiet, spatial_reference
from ..grids.areas import has_ground_units
from ..grids.grid import Grid

#: GDAL takes points as Python lists, which cost far more memory than arrays.
BATCH = 50_000
#: Of WGS 84.
EQUATOR_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438
#: A pixel's size varies slowly, so it is measured only this many pixels apart.
SPACING = 16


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


def ground_steps(grid: Grid, pixels: np.ndarray) -> np.ndarray:
    """(n, 2, 2): the metres east and north of a step across and of one down, near each point.

    Where the grid is not on the Earth, they are in pixels.
    """
    if to_wgs84(grid) is None or not len(pixels):
        return np.broadcast_to(np.eye(2), (len(pixels), 2, 2))
    cells, index = np.unique((pixels // SPACING).astype(float) @ (1, 1j), return_inverse=True)
    centres = (np.column_stack([cells.real, cells.imag]) + 0.5) * SPACING
    ends = [degrees(grid, centres + step) for step in ((0, 0), (1, 0), (0, 1))]
    angles = np.radians((np.stack(ends[1:], axis=2) - ends[0][..., None] + 180) % 360 - 180)
    latitude = np.radians(ends[0][:, 1])
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = [np.cos(latitude) / flattening**0.5, (1 - ECCENTRICITY_SQUARED) / flattening**1.5]
    return np.nan_to_num(angles * EQUATOR_RADIUS * np.column_stack(radii)[..., None])[index]
