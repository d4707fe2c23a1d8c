"""Examples and verdicts: read from a file or from data, stored with the run, and drawn on a map."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Union

import numpy as np
from osgeo import ogr

from ...basics.gdal_support import quiet, spatial_reference
from ...basics.paths import PathLike
from ...errors import InputError
from ...formats.attributes import CLASS_FIELD as FIELD
from ...grids.grid import Grid
from ...rasters.writing import writing
from ...vectors.labelled_features import Label, Labels, read_labels
from .user_fields import Row, Schema, fitting_schema, read_fields

#: A file, or for each shape its "wkt" in the run's CRS, its "change" and perhaps its "fields".
GivenShapes = Union[PathLike, Sequence[Mapping[str, Any]]]
#: A point claims the pixels this near to it, since a single one would not be seen.
POINT_RADIUS = 2


@dataclass(frozen=True)
class Shapes:
    labels: Labels
    #: The user's own fields: a row for each label, and their types where a file gave them.
    rows: Sequence[Row] = ()
    schema: Schema = field(default_factory=dict)

    @property
    def features(self) -> list[Label]:
        return self.labels.features


NO_SHAPES = Shapes(Labels([], FIELD, ()))


def read_shapes(given: GivenShapes, label: str, grid: Grid, *, own: bool = False) -> Shapes:
    """A file that misses the map altogether is taken for a mistake, unless it is the run's own."""
    if not isinstance(given, (str, os.PathLike)):
        rows = [dict(item.get("fields") or ()) for item in given]
        return Shapes(Labels([_label(item) for item in given], FIELD, ()), rows)
    shapes = read_labels(given, label, grid, FIELD if own else None)
    if not own and (shapes.features or shapes.skipped) and not shapes.reaches(grid):
        cause = "has a class and " if shapes.skipped else ""
        raise InputError(
            f"Nothing in the {label} '{given}' {cause}lies on the map. Check its CRS, the order "
            f"of its coordinates, and its field '{shapes.field or FIELD}'."
        )
    return Shapes(shapes, *read_fields(given, label, grid, shapes))


def as_data(shapes: Shapes) -> list[dict[str, Any]]:
    return [
        {
            "wkt": item.geometry.ExportToWkt(),
            FIELD: item.changed,
            **({"fields": row} if row else {}),
        }
        for item, row in zip(shapes.features, shapes.rows)
    ]


def write_shapes(
    shapes: Shapes, name: str, grid: Grid, path: Path, earlier: Schema | None = None
) -> None:
    """The fields of the `earlier` layer stay, even where nothing fills them."""
    path.unlink(missing_ok=True)
    schema = fitting_schema({**(earlier or {}), **shapes.schema}, shapes.rows)
    taken = {name.lower() for name in schema}
    own_columns = {"FID": "fid", "GEOMETRY_NAME": "geom"}
    options = [f"{key}=comic_{column}" for key, column in own_columns.items() if column in taken]
    # A layer of points alone says so, and then any program shows it as such.
    kinds = {item.geometry.GetGeometryType() for item in shapes.features}
    with writing():
        package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        try:
            reference = spatial_reference(grid.crs) if grid.crs else None
            kind = kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown
            layer = package.CreateLayer(name, reference, kind, options)
            for column, (base, subtype) in {FIELD: (ogr.OFTInteger, 0), **schema}.items():
                definition = ogr.FieldDefn(column, base)
                definition.SetSubType(subtype)
                layer.CreateField(definition)
            layer.StartTransaction()
            for item, row in zip(shapes.features, shapes.rows):
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(item.geometry)
                for column, value in {**row, FIELD: item.changed}.items():
                    _set_field(feature, feature.GetFieldIndex(column), value)
                layer.CreateFeature(feature)
            layer.CommitTransaction()
        finally:
            layer = package = None


def _set_field(feature: ogr.Feature, index: int, value: Any) -> None:
    if feature.GetFieldType(index) == ogr.OFTBinary:
        feature.SetFieldBinaryFromHexString(index, value)
    else:
        feature.SetField(index, int(value) if isinstance(value, bool) else value)


class Overrides:
    """Shapes that overrule a map. Points lie over outlines, and later shapes over earlier."""

    def __init__(self, shapes: Shapes, grid: Grid) -> None:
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
        raise InputError("A shape holds several points. Give each point separately.")
    return Label(bool(item[FIELD]), shape)
