"""True sizes of pixels, measured on the ellipsoid."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import osr

from ..basics.gdal_support import quiet, spatial_reference
from .grid import Grid, Window

#: Pixel area varies slowly, so it is measured this many pixels apart and interpolated.
SPACING = 64


def has_ground_units(grid: Grid) -> bool:
    """Whether sizes on this grid can be given in metres."""
    if not grid.crs:
        return False
    reference = spatial_reference(grid.crs)
    return bool(reference.IsGeographic() or reference.IsProjected())


def pixel_size(grid: Grid) -> tuple[float, float]:
    """Width and height of the central pixel: in metres, or in map units without a CRS."""
    centre = np.array([[grid.columns / 2, grid.rows / 2]])
    across, down = _pixel_sides(grid, centre)
    return float(np.linalg.norm(across)), float(np.linalg.norm(down))


def describe_grid(grid: Grid) -> dict[str, Any]:
    width, height = pixel_size(grid)
    unit = "m" if has_ground_units(grid) else "map units" if grid.georeferenced else "pixel"
    crs_name = spatial_reference(grid.crs).GetName() if grid.crs else "no CRS"
    size = f"{width:.3g}" if abs(width / height - 1) < 0.01 else f"{width:.3g} × {height:.3g}"
    place = f"at {size} {unit}, {crs_name}" if grid.georeferenced else "not georeferenced"
    return {
        "rows": grid.rows,
        "columns": grid.columns,
        "transform": list(grid.transform) if grid.georeferenced else None,
        "crs": grid.crs,
        "pixel_size": [width, height],
        "pixel_size_unit": unit,
        "summary": f"{grid.columns} × {grid.rows} pixels, {place}",
    }


def pixel_areas(grid: Grid, window: Window) -> np.ndarray:
    """The area of each pixel in square metres; zero where the grid has no ground units."""
    if not has_ground_units(grid):
        return np.zeros(window.shape)
    # Near the poles a coarse grid in degrees bends too fast to interpolate over many pixels.
    spacing = int(np.clip(2e4 / max(*pixel_size(grid), 1e-9), 1, SPACING))
    rows, columns = (np.linspace(0, size - 1, max(size // spacing, 1) + 1) for size in window.shape)
    centres = np.stack(np.meshgrid(columns + window.column, rows + window.row), axis=-1) + 0.5
    across, down = _pixel_sides(grid, centres.reshape(-1, 2))
    areas = np.nan_to_num(np.linalg.norm(np.cross(across, down), axis=1))
    areas = areas.reshape(len(rows), len(columns))
    return _interpolation(rows, window.rows) @ areas @ _interpolation(columns, window.columns).T


def _interpolation(knots: np.ndarray, size: int) -> np.ndarray:
    return np.array([np.interp(np.arange(size), knots, unit) for unit in np.eye(len(knots))]).T


def _pixel_sides(grid: Grid, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of each pixel as vectors in space, which no pole or date line disturbs."""
    steps = np.array([[0.5, 0], [-0.5, 0], [0, 0.5], [0, -0.5]])
    points = grid.to_map((centres + steps[:, None]).reshape(-1, 2))
    if has_ground_units(grid):
        points = _geocentric(points, spatial_reference(grid.crs))
    right, left, below, above = np.split(points, 4)
    return right - left, below - above


def _geocentric(points: np.ndarray, reference: osr.SpatialReference) -> np.ndarray:
    geographic = reference.CloneGeogCS()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    angles = np.full(points.shape, np.nan)
    with quiet():
        to_angles = osr.CoordinateTransformation(reference, geographic)
        angles = np.array(to_angles.TransformPoints(points.tolist()))[:, :2]
    angles[~np.isfinite(angles)] = np.nan
    longitude, latitude = angles.T * geographic.GetAngularUnits()
    flattened = (reference.GetSemiMinor() / reference.GetSemiMajor()) ** 2
    radius = reference.GetSemiMajor() / np.sqrt(1 - (1 - flattened) * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    return np.column_stack(
        [ring * np.cos(longitude), ring * np.sin(longitude), radius * flattened * np.sin(latitude)]
    )
