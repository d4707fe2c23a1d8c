"""The points that place a raster which has no grid: its own, or those that its RPCs give."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ..basics.gdal_support import quiet, spatial_reference
from .longitudes import to_local_metres, turn_length

#: (x, y, column, row) for each.
ControlPoints = tuple[tuple[float, float, float, float], ...]

RPC_POINTS_A_SIDE = 9
#: A spline's cost grows with the cube of its points.
SPLINE_POINTS = range(25, 1000)


def control_points(dataset: gdal.Dataset) -> tuple[ControlPoints, str]:
    """The points, which may be none, and their CRS."""
    if dataset.GetGCPCount() >= 3:
        points = np.array([(p.GCPX, p.GCPY, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs()])
        crs = dataset.GetGCPProjection()
    else:
        points, crs = _from_rpcs(dataset), "EPSG:4326"
    return tidied(points, crs) if len(points) else ((), "")


def tidied(points: np.ndarray, crs: str) -> tuple[ControlPoints, str]:
    """(n, 4) points and their CRS, in metres where degrees would distort or tear the scene."""
    in_degrees = turn_length(crs) == 360 and np.abs(points[:, 1]).max() <= 90
    if in_degrees and (is_lattice(points) or np.ptp(points[:, 0]) > 180):
        points[:, :2], crs = to_local_metres(points[:, :2], crs)
    return tuple(map(tuple, points.tolist())), crs and spatial_reference(crs).ExportToWkt()


def is_lattice(points: ControlPoints | np.ndarray) -> bool:
    """Points in rows and columns come from a sensor model, so a warp should pass through each."""
    if len(points) not in SPLINE_POINTS:
        return False
    columns, rows = (np.unique(axis) for axis in np.array(points)[:, 2:].T)
    return len(columns) * len(rows) == len(points) and min(len(columns), len(rows)) > 2


def _from_rpcs(dataset: gdal.Dataset) -> np.ndarray:
    """With no terrain model, the ground is taken to lie at the scene's mean height."""
    height = ((dataset.GetMetadata("RPC") or {}).get("HEIGHT_OFF") or "").split()
    sides = dataset.RasterXSize, dataset.RasterYSize
    axes = [np.linspace(0, side, RPC_POINTS_A_SIDE) for side in sides]
    pixels = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    if height:
        with quiet():
            settings = ["METHOD=RPC", f"RPC_HEIGHT={height[0]}", "RPC_PIXEL_ERROR_THRESHOLD=0.01"]
            transformer = gdal.Transformer(dataset, None, settings)
            # Without exceptions, a transformer that failed to build is an empty shell.
            if getattr(transformer, "this", None) is not None:
                places, succeeded = transformer.TransformPoints(0, pixels.tolist())
                if all(succeeded) and np.isfinite(places).all():
                    return np.column_stack([np.array(places)[:, :2], pixels])
    return np.empty((0, 4))
