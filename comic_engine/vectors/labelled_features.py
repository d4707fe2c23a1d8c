"""Points and polygons that say where the ground changed and where it did not."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ..basics.gdal_support import gdal_errors
from ..errors import InputError
from ..grids.grid import Grid, lattice
from .label_field import classify, field_list
from .layers import Placer, burn, choose_layer, layer_crs, open_vector, split_layer
from .tables import TABLE_SUFFIXES, read_table, read_text

DEGREES = "EPSG:4326"
Shapes = Sequence["ogr.Geometry | None"]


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

    def points(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The (row, column) of each point, on the grid or off it, and whether it changed."""
        chosen = [label for label in self.features if label.is_point]
        places = np.array([label.geometry.GetPoint_2D() for label in chosen]).reshape(-1, 2)
        pixels = np.floor(grid.to_pixels(places)).clip(-1e9, 1e9).astype(int)
        return pixels[:, ::-1], np.array([label.changed for label in chosen], bool)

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
        return bool(_reach(self._envelopes, grid).any())


def holds_features(name: str | os.PathLike[str]) -> bool:
    """Whether a name is that of a vector layer or a table, and not of a raster."""
    path, _ = split_layer(name)
    return path.lower().endswith(TABLE_SUFFIXES) or open_vector(path) is not None


def read_labels(
    name: str | os.PathLike[str],
    label: str,
    grid: Grid,
    field: str | None = None,
    unlabelled_is_changed: bool = False,
) -> Labels:
    """Read a layer or a table in any CRS. `label` is what messages call it.

    Without a class field, polygons count as changed if `unlabelled_is_changed`; else it is refused.
    """
    path, layer_name = split_layer(name)
    of = f"{label} '{path}'"
    if path.lower().endswith(TABLE_SUFFIXES):
        shapes, columns, crs = _from_table(path, label, grid)
        files: tuple[str, ...] = (path,)
    else:
        shapes, columns, crs, files = _from_layer(path, layer_name, label)
    if not shapes:
        return Labels([], None, files)
    used, classes = classify(columns, field, of)
    if classes is None:
        outlines = all(shape is None or shape.GetDimension() == 2 for shape in shapes)
        if not (field or (unlabelled_is_changed and outlines)):
            raise InputError(
                f"The {of} has no field that says what changed, among: {field_list(columns)}. "
                "Add a field 'change' with 1 or 0."
            )
        classes = [True] * len(shapes)
    placer, features, skipped = Placer(crs, grid, label), [], 0
    for shape, changed in zip(shapes, classes):
        placed = None if shape is None or shape.IsEmpty() else placer.place(shape)
        if placed is None or changed is None:
            skipped += 1
        else:
            features += [Label(changed, part) for part in _parts(placed)]
    return Labels(features, used, files, skipped)


def _from_layer(
    path: str, layer_name: str, label: str
) -> tuple[Shapes, dict[str, list[Any]], str, tuple[str, ...]]:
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
    shapes = []
    with gdal_errors(f"The {label} '{path}' is damaged", "Export it again."):
        for feature in layer:
            shape = feature.GetGeometryRef()
            shapes.append(None if shape is None else shape.Clone())
            for name, values in columns.items():
                values.append(feature.GetField(name))
    if shapes and all(shape is None for shape in shapes):
        raise InputError(
            f"The {label} '{path}' is a table without shapes. "
            "Save it as CSV with the columns x and y, or lon and lat."
        )
    # A GML file may name its CRS only on each shape.
    own = next(filter(None, (shape.GetSpatialReference() for shape in shapes if shape)), None)
    crs = own.ExportToWkt() if own and layer.GetSpatialRef() is None else layer_crs(layer)
    return shapes, columns, crs, tuple(dataset.GetFileList() or (path,))


def _from_table(path: str, label: str, grid: Grid) -> tuple[Shapes, dict[str, list[Any]], str]:
    """A table's CRS is that of its .prj file, or degrees, or else the grid's own."""
    table, sidecar = read_table(path, label), Path(path).with_suffix(".prj")
    if sidecar.is_file():
        return table.shapes, table.columns, read_text(sidecar.read_bytes()).strip()
    boxes = np.array([shape.GetEnvelope() for shape in table.shapes if shape]).reshape(-1, 4)
    could_be_degrees = (np.abs(boxes) <= (360, 360, 90, 90)).all()
    degrees = could_be_degrees and (table.degrees or not _reach(boxes, grid).any())
    return table.shapes, table.columns, DEGREES if degrees else ""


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
