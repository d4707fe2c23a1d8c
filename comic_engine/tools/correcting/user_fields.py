"""Carrying the user's own fields from a file of examples into the run's layer."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from osgeo import ogr

from ...basics.paths import PathLike
from ...errors import InputError
from ...formats.attributes import CLASS_FIELD, Value, attributes_of
from ...grids.grid import Grid
from ...vectors.label_field import classify
from ...vectors.labelled_features import DEGREES, Labels
from ...vectors.layers import Placer, choose_layer, layer_crs, open_vector, split_layer
from ...vectors.tables import TABLE_SUFFIXES, read_table

Row = dict[str, Value]
#: OGR's type and subtype, by the field's name.
Schema = dict[str, tuple[int, int]]
TEXT, WHOLE, REAL = ((kind, 0) for kind in (ogr.OFTString, ogr.OFTInteger64, ogr.OFTReal))
#: The other types that a GeoPackage holds, and how OGR writes their values as text.
TEXT_FORMS = {
    ogr.OFTDate: r"\d{4}[/-]\d\d[/-]\d\d",
    ogr.OFTDateTime: r"\d{4}[/-]\d\d[/-]\d\d[ T]\d\d:.*",
    ogr.OFTBinary: "([0-9A-F]{2})*",
}


def read_fields(name: PathLike, label: str, grid: Grid, labels: Labels) -> tuple[list[Row], Schema]:
    """A row for each of the `labels` that were read from the file, and the file's fields."""
    path, layer_name = split_layer(name)
    columns: dict[str, list[Any]]
    if path.lower().endswith(TABLE_SUFFIXES):
        table, crs = read_table(path, label), DEGREES
        shapes, columns = table.shapes, table.columns
        schema = {field: TEXT for field in columns if field.lower() != CLASS_FIELD}
        rows: list[Row] = [
            {field: columns[field][index] for field in schema if columns[field][index]}
            for index in range(len(shapes))
        ]
    else:
        dataset = open_vector(path)
        layer = choose_layer(dataset, path, layer_name, label)
        features, crs, schema = list(layer), layer_crs(layer), _schema(layer)
        shapes, rows = (
            [one.GetGeometryRef() for one in features],
            list(map(attributes_of, features)),
        )
        columns = {
            field: [one[field] for one in features] for field in filter(None, [labels.field])
        }
    if not (schema and labels.features):
        return [{} for _ in labels.features], schema
    classes = classify(columns, labels.field, label)[1] or []
    usable = [(s, row) for s, row, known in zip(shapes, rows, classes) if s and known is not None]
    if sum(_count_parts(shape) for shape, _ in usable) != len(labels.features):
        placer = Placer(crs, grid, label)
        usable = [(shape, row) for shape, row in usable if placer.place(shape) is not None]
    rows = [row for shape, row in usable for _ in range(_count_parts(shape))]
    if len(rows) != len(labels.features):
        raise InputError(
            f"Some places in the {label} '{path}' cannot be put on the map, so its fields cannot "
            "be matched with the others. Delete those places, or save it as a GeoPackage."
        )
    return rows, schema


def read_schema(path: PathLike | None) -> Schema:
    dataset = None if path is None else open_vector(str(path))
    return {} if dataset is None else _schema(dataset.GetLayer(0))


def fitting_schema(declared: Schema, rows: Sequence[Mapping[str, Value]]) -> Schema:
    """The declared fields and any others in the rows, each of a type that holds all its values.

    A GeoPackage ignores the case of a field's name.
    """
    names: dict[str, str] = {}
    values: dict[str, list[Value]] = {}
    for name in declared:
        names.setdefault(name.lower(), name)
    for row in rows:
        for name, value in row.items():
            values.setdefault(names.setdefault(name.lower(), name), []).append(value)
    return {
        name: next(
            kind
            for kind in (declared.get(name), WHOLE, REAL, TEXT)
            if kind and all(_holds(kind[0], value) for value in values.get(name, []))
        )
        for name in names.values()
        if name.lower() != CLASS_FIELD
    }


def _holds(kind: int, value: Value) -> bool:
    if kind in TEXT_FORMS:
        return bool(re.fullmatch(TEXT_FORMS[kind], str(value)))
    if kind in (ogr.OFTInteger, ogr.OFTInteger64):
        return isinstance(value, int) and abs(value) < 2 ** (31 if kind == ogr.OFTInteger else 63)
    return kind == ogr.OFTString or not isinstance(value, str)


def _schema(layer: ogr.Layer) -> Schema:
    storable = {ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, *TEXT_FORMS}
    return {
        field.GetName(): (field.GetType(), field.GetSubType())
        if field.GetType() in storable
        else TEXT
        for field in layer.schema
        if field.GetName().lower() != CLASS_FIELD
    }


def _count_parts(shape: ogr.Geometry) -> int:
    """Each point of a group, and each member of a collection, is an example of its own."""
    if ogr.GT_Flatten(shape.GetGeometryType()) in (ogr.wkbMultiPoint, ogr.wkbGeometryCollection):
        return sum(_count_parts(shape.GetGeometryRef(n)) for n in range(shape.GetGeometryCount()))
    return int(not shape.IsEmpty())
