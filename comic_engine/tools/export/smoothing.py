"""Rounding off the staircase that an outline of pixels is."""

from __future__ import annotations

import struct

import numpy as np
from osgeo import ogr

from ...basics.gdal_support import quiet
from ...grids.grid import Grid

#: In pixels: the most that each round takes from a corner, and what straightening may move.
FIRST_CUT, LATER_CUTS, TOLERANCE = 0.5, (1.0, 0.5), 0.3


def smoothed(polygon: ogr.Geometry, grid: Grid) -> ogr.Geometry:
    """It stays valid, keeps its holes, and stays within about a pixel of the outline."""
    rings = [grid.to_pixels(ring) for ring in _rings(polygon)]
    # A speck would lose half of its area.
    cut = [_cut_corners(ring, FIRST_CUT, 0.2 if _is_speck(ring) else 0.5) for ring in rings]
    with quiet():
        tolerance = 0 if _is_speck(rings[0]) else TOLERANCE
        rings = _rings(_polygon(cut).SimplifyPreserveTopology(tolerance))
        for most in LATER_CUTS:
            rings = [_cut_corners(ring, most, 0.25) for ring in rings]
        for choice in (rings, cut):
            shape = _polygon([grid.to_map(ring) for ring in choice])
            if shape.IsValid():
                return shape
    return polygon


def _cut_corners(ring: np.ndarray, most: float, share: float) -> np.ndarray:
    """Chaikin's rule, with a limit so that a long side keeps its place."""
    steps = np.diff(ring, axis=0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    cuts = steps * np.minimum(share, most / np.maximum(lengths, 1e-9))
    points = np.stack([ring[:-1] + cuts, ring[1:] - cuts], axis=1).reshape(-1, 2)
    points = points[np.abs(points - np.roll(points, 1, axis=0)).max(axis=1) > 1e-6]
    return np.vstack([points, points[:1]])


def _is_speck(ring: np.ndarray) -> bool:
    return len(ring) <= 5 or bool(np.abs(np.diff(ring, axis=0)).sum() < 20)


def _rings(polygon: ogr.Geometry) -> list[np.ndarray]:
    count = polygon.GetGeometryCount()
    return [np.array(polygon.GetGeometryRef(index).GetPoints())[:, :2] for index in range(count)]


def _polygon(rings: list[np.ndarray]) -> ogr.Geometry:
    parts = (struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in rings)
    header = struct.pack("<BII", 1, ogr.wkbPolygon, len(rings))
    return ogr.CreateGeometryFromWkb(header + b"".join(parts))
