"""Coordinates that repeat around the globe, so that 260° east is 100° west."""

from __future__ import annotations

import functools
import re

import numpy as np
from osgeo import osr

from ..basics.gdal_support import quiet, spatial_reference

#: Projections whose x is proportional to longitude, and may run past the edge of the world.
CYLINDRICAL = re.compile(r"\+proj=(merc|webmerc|eqc|cea|mill) ")


@functools.lru_cache(maxsize=32)
def turn_length(crs: str) -> float | None:
    """How much x grows once around the globe; None for a CRS in which it does not repeat."""
    if not crs:
        return None
    reference = spatial_reference(crs)
    if reference.IsGeographic():
        return round(2 * np.pi / reference.GetAngularUnits(), 6)
    if not reference.IsProjected() or not CYLINDRICAL.search(_proj_string(reference)):
        return None
    geographic = reference.CloneGeogCS()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    places = osr.CoordinateTransformation(geographic, reference).TransformPoints(
        [(0, 0), (1, 0), (2, 0), (3, 0)]
    )
    return float(360 * np.median(np.diff(np.array(places)[:, 0])))


def nearest_turn(x: np.ndarray, centre: float, turn: float) -> np.ndarray:
    """Move each value by whole turns to within half a turn of `centre`."""
    turns = (x - centre) / turn
    # Both edges of a map of the whole world stay where they are.
    return x - turn * np.round(turns * (1 - 1e-7))


def to_local_metres(places: np.ndarray, crs: str) -> tuple[np.ndarray, str]:
    """(n, 2) longitudes and latitudes in their own UTM zone, where 180° is no seam, and its CRS."""
    longitudes = nearest_turn(places[:, 0], places[0, 0], 360)
    zone = int((longitudes.mean() + 180) // 6 % 60) + 1
    local = spatial_reference(f"EPSG:{(32600 if places[:, 1].mean() > 0 else 32700) + zone}")
    conversion = osr.CoordinateTransformation(spatial_reference(crs), local)
    return np.array(conversion.TransformPoints(places.tolist()))[:, :2], local.ExportToWkt()


def _proj_string(reference: osr.SpatialReference) -> str:
    text = ""
    with quiet():
        text = reference.ExportToProj4()
    return text or ""
