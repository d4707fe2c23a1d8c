"""Examples and verdicts: read from a file or from data, stored with the run, and drawn on a map."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Union

import numpy as np
from osgeo import ogr

from ...basics.gdal_support import quiet, spatial_reference
from ...basics.paths import PathLike
from ...errors import InputError
from ...grids.grid import Grid
from ...rasters.writing import writing
from ...vectors.labelled_features import Label, Labels, read_labels

FIELD = "change"
NO_SHAPES = Labels([], FIELD, ())
#: A file, or for each shape its "wkt" in the run's CRS and its "change".
Shapes = Union[PathLike, Sequence[Mapping[str, Any]]]
#: A point claims the pixels this near to it, since a single one would not be seen.
POINT_RADIUS = 2


def read_shapes(given: Shapes, label: str, grid: Grid, *, strict: bool = True) -> Labels:
    """With `strict`, a file that misses the map altogether is taken for a mistake."""
    if not isinstance(given, (str, os.PathLike)):
        return Labels([_label(item) for item in given], FIELD, ())
    shapes = read_labels(given, label, grid)
    if strict and (shapes.features or shapes.skipped) and not shapes.reaches(grid):
        cause = "has a class and " if shapes.skipped else ""
        raise InputError(
            f"Nothing in the {label} '{given}' {cause}lies on the map. Check its CRS, the order "
            f"of its coordinates, and its field '{shapes.field or FIELD}'."
        )
    return shapes


def as_data(shapes: Labels) -> list[dict[str, Any]]:
    return [{"wkt": item.geometry.ExportToWkt(), FIELD: item.changed} for item in shapes.features]


def write_shapes(shapes: Labels, name: str, grid: Grid, path: Path) -> None:
    path.unlink(missing_ok=True)
    # A layer of points alone says so, and then any program shows it as such.
    kinds = {item.geometry.GetGeometryType() for item in shapes.features}
    with writing():
        package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        try:
            reference = spatial_reference(grid.crs) if grid.crs else None
            kind = kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown
            layer = package.CreateLayer(name, reference, kind)
            layer.CreateField(ogr.FieldDefn(FIELD, ogr.OFTInteger))
            layer.StartTransaction()
            for item in shapes.features:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(item.geometry)
                feature[FIELD] = int(item.changed)
                layer.CreateFeature(feature)
            layer.CommitTransaction()
        finally:
            package = None


class Overrides:
    """Shapes that overrule a map. Points lie over outlines, and later shapes over earlier."""

    def __init__(self, shapes: Labels, grid: Grid) -> None:
        self.outlines = Labels([item for item in shapes.features if not item.is_point], FIELD, ())
        points = Labels([item for item in shapes.features if item.is_point], FIELD, ())
        self.places, self.changed = points.points(grid)
        self.grid = grid

    def draw(self, changed: np.ndarray, grid: Grid) -> None:
        """Overrule `changed`, which lies on `grid`: a part of the run's, perhaps thinned."""
        if self.outlines.reaches(grid):
            inside, known = self.outlines.marked(grid)
            np.copyto(changed, inside, where=known)
        if not len(self.places):
            return
        reach = np.arange(-POINT_RADIUS, POINT_RADIUS + 1)
        steps = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
        # From the rim inwards, so that each of two near points keeps its own side.
        for step in sorted(steps, key=lambda step: -step @ step):
            if step @ step <= POINT_RADIUS**2 + 1:
                centres = self.grid.to_map(self.places[:, ::-1] + step + 0.5)
                columns, rows = np.floor(grid.to_pixels(centres)).astype(int).T
                on = (rows >= 0) & (rows < grid.rows) & (columns >= 0) & (columns < grid.columns)
                changed[rows[on], columns[on]] = self.changed[on]


def _label(item: Mapping[str, Any]) -> Label:
    shape = None
    with quiet():
        shape = ogr.CreateGeometryFromWkt(str(item.get("wkt")))
    if shape is None or shape.IsEmpty() or item.get(FIELD) not in (0, 1):
        raise InputError(f"A shape needs its 'wkt' and its '{FIELD}', which is 1 or 0.")
    if shape.GetDimension() == 0 and shape.GetGeometryCount():
        raise InputError("A shape holds several points. Give each on its own.")
    return Label(bool(item[FIELD]), shape)
