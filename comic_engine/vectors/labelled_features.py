"""Points and polygons that say where the ground changed and where it did not."""

from __future__ import annotations

import array
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ..basics.gdal_support import gdal_errors
from ..errors import InputError
from ..grids.grid import Grid, lattice
from .feature_list import FeatureList, place_of
from .label_field import classify, field_list
from .layers import Placer, burn, choose_layer, layer_crs, open_vector, split_layer
from .tables import TABLE_SUFFIXES, Table, read_table, read_text

DEGREES = "EPSG:4326"
#: Each of these becomes a shape of its own. A reference's points do not, and have no such limit.
MOST_SHAPES = 500_000
#: (n, 2) map coordinates, and whether each changed.
Points = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Label:
    changed: bool
    #: In the map coordinates of the grid that it was read for.
    geometry: ogr.Geometry

    @property
    def is_point(self) -> bool:
        return bool(self.geometry.GetDimension() == 0)


@dataclass(frozen=True)
class Labels:
    features: list[Label]
    field: str | None
    files: tuple[str, ...]
    #: Features without a class or a shape.
    skipped: int = 0
    #: Single points that were read apart from `features`.
    loose: Points | None = None

    def points(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The (row, column) of each point, on the grid or off it, and whether it changed."""
        chosen = [label for label in self.features if label.is_point]
        places = np.array([label.geometry.GetPoint_2D() for label in chosen]).reshape(-1, 2)
        changed = np.array([label.changed for label in chosen], bool)
        if self.loose is not None:
            places, changed = map(np.concatenate, zip((places, changed), self.loose))
        pixels = np.floor(grid.to_pixels(places)).clip(-1e9, 1e9).astype(int)
        return pixels[:, ::-1], changed

    def marked(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """What is labelled as changed, and what is labelled at all. Later features win."""
        drawn = burn(self._shapes_on(grid), grid)
        return drawn == 2, drawn > 0

    def _shapes_on(self, grid: Grid) -> Iterator[tuple[ogr.Geometry, int]]:
        pixel_area = abs(np.linalg.det(np.reshape(grid.transform, (2, 3))[:, 1:]))
        for index in np.flatnonzero(_reach(self._envelopes, grid)):
            label = self.features[index]
            shape, value = label.geometry, 1 + label.changed
            yield shape, value
            # An outline this small may hold no pixel's centre.
            if self.field and shape.GetDimension() == 2 and 0 < shape.GetArea() < 0.9 * pixel_area:
                yield shape.Centroid(), value

    @cached_property
    def _envelopes(self) -> np.ndarray:
        return np.array([label.geometry.GetEnvelope() for label in self.features]).reshape(-1, 4)

    def reaches(self, grid: Grid) -> bool:
        loose = [] if self.loose is None else [self.loose[0].repeat(2, axis=1)]
        return any(_reach(boxes, grid).any() for boxes in (self._envelopes, *loose))


def holds_features(name: str | os.PathLike[str]) -> bool:
    """Whether a name is that of a vector layer or a table, and not of a raster."""
    path, _ = split_layer(name)
    return path.lower().endswith(TABLE_SUFFIXES) or open_vector(path) is not None


def is_polygon_layer(name: str | os.PathLike[str], label: str) -> bool:
    """By the type that it declares, which an empty layer has too."""
    path, layer_name = split_layer(name)
    dataset = None if path.lower().endswith(TABLE_SUFFIXES) else open_vector(path)
    if dataset is None:
        return False
    kind = choose_layer(dataset, path, layer_name, label).GetGeomType()
    return ogr.GT_Flatten(ogr.GT_GetLinear(kind)) in (ogr.wkbPolygon, ogr.wkbMultiPolygon)


def read_labels(
    name: str | os.PathLike[str],
    label: str,
    grid: Grid,
    field: str | None = None,
    unlabelled_is_changed: bool = False,
    points_apart: bool = False,
) -> Labels:
    """Read a layer or a table in any CRS. `label` is what messages call it.

    Without a class field, polygons count as changed if `unlabelled_is_changed`; else it is refused.
    """
    path, layer_name = split_layer(name)
    of = f"{label} '{path}'"
    found: FeatureList
    if path.lower().endswith(TABLE_SUFFIXES):
        found, crs = read_table(path, label), ""
        files: tuple[str, ...] = (path,)
    else:
        found, crs, files = _from_layer(path, layer_name, label)
    count = len(found.places)
    if not count:
        return Labels([], None, files)
    if (len(found.others) if points_apart else count) > MOST_SHAPES:
        raise InputError(f"The {of} has more than {MOST_SHAPES:,} features. Give a sample of them.")
    used, classes = classify(found.columns, field, of)
    if classes is None:
        flat = all(shape.GetDimension() == 2 for shape in found.others.values())
        if not (field or (unlabelled_is_changed and flat and not found.is_point.any())):
            raise InputError(
                f"The {of} has no field that says what changed, among: "
                f"{field_list(found.columns)}. Add a field 'change' with 1 or 0."
            )
        classes = [True] * count
    codes = np.array(classes, float)
    if isinstance(found, Table):
        crs = _crs_of_table(found, np.isfinite(codes), path, of, grid)
    placer, features, loose, kept = Placer(crs, grid, label), [], None, 0
    for index, shape in found.others.items() if points_apart else enumerate(found.shapes):
        placed = None if shape is None or shape.IsEmpty() else placer.place(shape)
        if placed is not None and classes[index] is not None:
            features += [Label(bool(classes[index]), part) for part in _parts(placed)]
            kept += 1
    if points_apart:
        chosen = found.is_point & np.isfinite(codes)
        places = placer.place_points(found.places[chosen])
        reached = np.isfinite(places[:, 0])
        loose, kept = (places[reached], codes[chosen][reached] == 1), kept + int(reached.sum())
    return Labels(features, used, files, count - kept, loose)


def _from_layer(path: str, layer_name: str, label: str) -> tuple[FeatureList, str, tuple[str, ...]]:
    dataset = open_vector(path)
    if dataset is None:
        if not os.path.exists(path):
            raise InputError(f"The {label} '{path}' does not exist. Check the path.")
        raise InputError(
            f"The {label} '{path}' is not a vector layer that GDAL reads. Export it as a "
            "GeoPackage; a text format such as GeoJSON must be UTF-8."
        )
    layer = choose_layer(dataset, path, layer_name, label)
    columns: dict[str, list[Any]] = {definition.GetName(): [] for definition in layer.schema}
    numbers = {definition.GetName(): number for number, definition in enumerate(layer.schema)}
    places, others, own = array.array("d"), {}, layer.GetSpatialRef()
    with gdal_errors(f"The {label} '{path}' is damaged", "Export it again."):
        for index, feature in enumerate(layer):
            shape = feature.GetGeometryRef()
            place = place_of(shape)
            places.extend(place or (np.nan, np.nan))
            if shape is not None and place is None:
                others[index] = shape.Clone()
            # A GML file may name its CRS only on each shape.
            if shape is not None and own is None:
                own = shape.GetSpatialReference()
            for name, values in columns.items():
                value = feature.GetField(numbers[name])
                values.append(str(value) if isinstance(value, (list, bytearray)) else value)
    found = FeatureList(np.array(places).reshape(-1, 2), others, columns)
    if len(found.places) and not (others or found.is_point.any()):
        raise InputError(
            f"The {label} '{path}' is a table without shapes. "
            "Save it as CSV with the columns x and y, or lon and lat."
        )
    crs = own.ExportToWkt() if own and layer.GetSpatialRef() is None else layer_crs(layer)
    return found, crs, tuple(dataset.GetFileList() or (path,))


def _crs_of_table(table: Table, classed: np.ndarray, path: str, of: str, grid: Grid) -> str:
    """That of its .prj file, or degrees, or else the grid's own."""
    sidecar = Path(path).with_suffix(".prj")
    if sidecar.is_file():
        return read_text(sidecar.read_bytes()).strip()
    boxes = table.boxes()
    rows = np.flatnonzero(classed & np.isfinite(boxes[:, 0]))
    fits = (np.abs(boxes[rows]) <= (360, 360, 90, 90)).all(axis=1)
    if 2 * fits.sum() <= len(rows) or not (table.degrees or not _reach(boxes[rows], grid).any()):
        return ""
    for row in rows[~fits][:1]:
        raise InputError(
            f"Line {table.lines[row]} of the {of} has the place {boxes[row, 0]:g}, "
            f"{boxes[row, 2]:g}, which is not in degrees as the others are. Correct or delete it."
        )
    return DEGREES


def _reach(envelopes: np.ndarray, grid: Grid) -> np.ndarray:
    """Which (left, right, bottom, top) boxes meet the grid."""
    corners = grid.to_map(lattice(grid.whole, 2))
    lower, upper = envelopes[:, ::2], envelopes[:, 1::2]
    return ((lower <= corners.max(axis=0)) & (upper >= corners.min(axis=0))).all(axis=1)


def _parts(shape: ogr.Geometry) -> Iterator[ogr.Geometry]:
    if shape.GetGeometryType() in (ogr.wkbMultiPoint, ogr.wkbGeometryCollection):
        for index in range(shape.GetGeometryCount()):
            yield from _parts(shape.GetGeometryRef(index).Clone())
    elif not shape.IsEmpty():
        yield shape
