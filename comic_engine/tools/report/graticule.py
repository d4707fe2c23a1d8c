"""Where round coordinates cross the edges of a map."""

from __future__ import annotations

import math

import numpy as np

from ...grids.grid import Grid
from ..positions import degrees

SAMPLES = 257
HEMISPHERES = ("EW", "NS")


def round_below(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed a positive value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max([1, *(factor for factor in (2, 5) if factor * power <= value)])


def angle_label(value: float, axis: int, digits: int) -> str:
    """A longitude (axis 0) or a latitude (axis 1)."""
    value = round((value + 180) % 360 - 180, digits)
    side = "" if abs(value) in (0, 180) else " " + HEMISPHERES[axis][int(value < 0)]
    return f"{abs(value):.{digits}f}°{side}"


def ticks(grid: Grid, start: np.ndarray, end: np.ndarray, most: int) -> list[tuple[float, str]]:
    """Labels along the edge between two (column, row) corners, each with its share of the way.

    They are degrees; or else map units; or else columns and rows.
    """
    shares = np.linspace(0, 1, SAMPLES)
    pixels = start + shares[:, None] * (end - start)
    values = degrees(grid, pixels)
    known = np.isfinite(values).all(axis=1)
    angular = known.sum() > 1
    if angular:
        shares, values = shares[known], np.degrees(np.unwrap(np.radians(values[known]), axis=0))
        lengths = np.ptp(values, axis=0) * (np.cos(np.radians(values[:, 1].mean())), 1)
    else:
        values = grid.to_map(pixels) if grid.georeferenced else pixels
        lengths = np.ptp(values, axis=0)
    # On a turned grid, latitude may be what changes along the bottom edge.
    axis = int(lengths.argmax())
    along = values[:, axis]
    if not np.ptp(along) > 0:
        return []
    interval = round_below(2.5 * np.ptp(along) / most)
    digits, cells = max(-math.floor(math.log10(interval) + 1e-9), 0), np.floor(along / interval)
    found = []
    for index in np.flatnonzero(np.diff(cells)):
        value = max(cells[index : index + 2]) * interval
        fraction = (value - along[index]) / (along[index + 1] - along[index])
        label = angle_label(value, axis, digits) if angular else f"{value:,.{digits}f}"
        found.append((shares[index] + fraction * (shares[index + 1] - shares[index]), label))
    return found


def north(grid: Grid) -> np.ndarray | None:
    """The direction of north at the centre, in (columns, rows); None without a CRS."""
    centre = np.array([grid.columns, grid.rows]) / 2
    angles = degrees(grid, centre + np.array([[0, 0], [1, 0], [0, 1]]))
    if not np.isfinite(angles).all():
        return None
    steps = (angles[1:] - angles[0] + 180) % 360 - 180
    return np.linalg.solve(steps.T, [0, 1]) if np.linalg.det(steps) else None
