"""Opening a vector layer, and bringing its shapes into a grid's coordinates."""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np
from osgeo import gdal, ogr, osr

from ..basics.gdal_support import gdal_errors, quiet, spatial_reference
from ..basics.paths import absolute
from ..errors import InputError
from ..grids.arrays import read_bands
from ..grids.grid import Grid
from ..grids.longitudes import nearest_turn, turn_length

LAYER_SEPARATOR = "|layername="
#: Few enough that the lists which GDAL takes never start a collection of garbage.
POINTS_AT_ONCE = 300


def split_layer(name: str | os.PathLike[str]) -> tuple[str, str]:
    """The absolute path and the layer's name, from `path` or `path|layername=name`."""
    path, _, layer_name = os.fspath(name).partition(LAYER_SEPARATOR)
    return absolute(path), layer_name


def open_vector(path: str) -> gdal.Dataset | None:
    if os.path.exists(path) or path.startswith("/vsizip/"):
        zipped = [f"/vsizip/{path}"] if path.lower().endswith((".zip", ".kmz")) else []
        for name in (path, *zipped):
            with quiet():
                dataset = gdal.OpenEx(name, gdal.OF_VECTOR)
                if dataset is not None and dataset.GetLayerCount():
                    return dataset
    return None


def choose_layer(dataset: gdal.Dataset, path: str, layer_name: str, label: str) -> ogr.Layer:
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    names = [layer.GetName() for layer in layers]
    if layer_name in names:
        return layers[names.index(layer_name)]
    # QGIS keeps styles in a table beside the layer, and a GPX file has five layers, mostly empty.
    spatial = [layer for layer in layers if layer.GetGeomType() != ogr.wkbNone] or layers
    if len(spatial) > 1:
        spatial = [layer for layer in spatial if layer.GetFeatureCount()] or spatial
    if layer_name or len(spatial) > 1:
        raise InputError(
            f"The {label} '{path}' has the layers {', '.join(names)}. "
            f"Name one, as in '{path}{LAYER_SEPARATOR}{names[0]}'."
        )
    return spatial[0]


def layer_crs(layer: ogr.Layer) -> str:
    """Empty if it has none, which a GeoPackage records as an 'undefined' CRS."""
    reference = layer.GetSpatialRef()
    if reference is None or (reference.GetName() or "").lower().startswith("undefined"):
        return ""
    return str(reference.ExportToWkt())


class Placer:
    """Converts shapes from a CRS to a grid's. Without either CRS, they are taken to share one."""

    def __init__(self, crs: str, grid: Grid, label: str) -> None:
        self.conversion = None
        if crs and grid.crs:
            source, target = spatial_reference(crs), spatial_reference(grid.crs)
            if not source.IsSame(target):
                with gdal_errors(f"The {label} cannot be drawn on the images", "Check its CRS."):
                    self.conversion = osr.CoordinateTransformation(source, target)
        self.turn, self.meridian = turn_length(grid.crs), grid.centre()[0]

    def place_points(self, places: np.ndarray) -> np.ndarray:
        """(n, 2) points; NaN where the grid's CRS does not reach."""
        placed = places.copy()
        for start in range(0, len(places) if self.conversion else 0, POINTS_AT_ONCE):
            part, moved = placed[start : start + POINTS_AT_ONCE], None
            with quiet():
                moved = self.conversion and self.conversion.TransformPoints(part.tolist())
            part[:] = np.array(moved)[:, :2] if moved else np.nan
        placed[~np.isfinite(placed).all(axis=1)] = np.nan
        if self.turn:
            placed[:, 0] = nearest_turn(placed[:, 0], self.meridian, self.turn)
        return placed

    def place(self, geometry: ogr.Geometry) -> ogr.Geometry | None:
        """A flat copy with straight edges; None if it lies where the grid's CRS does not reach."""
        shape = geometry.GetLinearGeometry() if geometry.HasCurveGeometry() else geometry.Clone()
        shape.FlattenTo2D()
        if self.conversion is not None:
            failed = True
            with quiet():
                failed = shape.Transform(self.conversion) != 0
            if failed:
                return None
        shape.AssignSpatialReference(None)
        if self.turn:
            _wrap(shape, self.meridian, self.turn, by_vertex=self.conversion is not None)
        return shape


def _wrap(shape: ogr.Geometry, meridian: float, turn: float, by_vertex: bool) -> None:
    """Move each part by whole turns to the meridian. Converted shapes may be torn at 180°."""
    left, right, _, _ = shape.GetEnvelope()
    if meridian - turn / 2 <= left and right <= meridian + turn / 2:
        return
    for index in range(shape.GetGeometryCount()):
        _wrap(shape.GetGeometryRef(index), meridian, turn, by_vertex)
    if not shape.GetGeometryCount() and shape.GetPointCount():
        points = np.array(shape.GetPoints())
        if by_vertex:
            points[:, 0] = nearest_turn(points[:, 0], points[0, 0], turn)
        middle = (points[:, 0].min() + points[:, 0].max()) / 2
        points[:, 0] += nearest_turn(middle, meridian, turn) - middle
        for index, (x, y) in enumerate(points):
            shape.SetPoint_2D(index, x, y)


def burn(shapes: Iterable[tuple[ogr.Geometry, int]], grid: Grid) -> np.ndarray:
    """Draw shapes in the grid's coordinates, each with its value, later over earlier."""
    with gdal_errors("A layer cannot be drawn on the images", "Check its shapes and its CRS."):
        # GDAL 3.11 merged the driver for layers in memory into that for rasters.
        driver = ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory")
        store = driver.CreateDataSource("")
        target = grid.frame(1, gdal.GDT_Byte)
        layer = store.CreateLayer("shapes", target.GetSpatialRef())
        layer.CreateField(ogr.FieldDefn("value", ogr.OFTInteger))
        for shape, value in shapes:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(shape)
            feature.SetField(0, value)
            layer.CreateFeature(feature)
        gdal.RasterizeLayer(target, [1], layer, options=["ATTRIBUTE=value"])
        return read_bands(target)[0]
