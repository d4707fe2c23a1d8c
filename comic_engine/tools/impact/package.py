"""An impact's GeoPackage: the user's features with their figures, and the table of totals."""

from __future__ import annotations

import contextlib
import errno
import itertools
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...basics.gdal_support import gdal_errors, quiet
from ...errors import InputError
from ...formats.impact import FEATURES_LAYER, TOTALS_LAYER, Total
from ...grids.grid import Grid
from ...progress import Report
from ...rasters.writing import gdal_progress, writing
from ...vectors.layers import layer_crs
from ..export import Features
from ..export.features import Row
from ..export.vectors import add_layer
from .features import VectorFile

#: In the order of `READ` and `WRITE`.
FIELDS = {
    "changed_share": ogr.OFTReal,
    "unobserved_share": ogr.OFTReal,
    "changed_area_m2": ogr.OFTReal,
    "changed_length_m": ogr.OFTReal,
    "impact": ogr.OFTString,
    "impact_class": ogr.OFTString,
}
ZONE_FIELD = "impact_zone"
READ = """SELECT changed_share, unobserved_share, changed_area_m2, changed_length_m, impact,
    impact_class, rowid FROM features ORDER BY rowid"""
WRITE = """UPDATE features SET changed_share = ?, unobserved_share = ?, changed_area_m2 = ?,
    changed_length_m = ?, impact = ?, impact_class = ? WHERE rowid = ?"""
WRITE_ZONE = "UPDATE features SET impact_zone = ? WHERE rowid = ?"
#: The triggers of the spatial index name these, and call them only when a shape changes.
INDEX_FUNCTIONS = ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")
ROWS_AT_ONCE = 20_000
EVERY = "(all)"
TOTAL_FIELDS: dict[str, type] = {
    **dict.fromkeys(("layer", "zone", "group", "unit"), str),
    **dict.fromkeys(("total", "affected", "not_affected", "not_observed"), float),
}
PYTHON_TYPES = {ogr.OFTInteger: int, ogr.OFTInteger64: int, ogr.OFTReal: float}


def copy_features(source: VectorFile, path: Path, report: Report) -> None:
    layer, taken = source.layer, {field.GetName().lower() for field in source.layer.schema}
    options = ["-lco", "GEOMETRY_NAME=comic_geom"] if "geom" in taken else []
    # A database's own ids are kept. A field that is merely called fid need not be unique.
    if layer.GetFIDColumn().lower() in ("", *taken):
        options += ["-unsetFid", "-lco", f"FID={'comic_fid' if 'fid' in taken else 'fid'}"]
    if source.dataset.GetDriver().ShortName == "ESRI Shapefile" and not ogr.GT_IsSubClassOf(
        layer.GetGeomType(), ogr.wkbPoint
    ):
        options += ["-nlt", "PROMOTE_TO_MULTI"]
    options += ["-f", "GPKG", "-nln", FEATURES_LAYER, layer.GetName()]
    remedy = "Check that the disk has space, or export the layer as a GeoPackage."
    with gdal_progress(report) as callback, gdal_errors(f"{source.of} cannot be copied", remedy):
        gdal.VectorTranslate(str(path), source.dataset, options=options, callback=callback)


def add_fields(path: Path, zoned: bool) -> list[str]:
    """A field of the user's that has one of these names gets a number. Returns the warnings."""
    warnings = []
    with writing(), opened(path, FEATURES_LAYER, gdal.OF_UPDATE) as layer:
        definition = layer.GetLayerDefn()
        for name, kind in {**FIELDS, **({ZONE_FIELD: ogr.OFTString} if zoned else {})}.items():
            if (index := definition.GetFieldIndex(name)) >= 0:
                numbered = (f"{name}_{number}" for number in itertools.count(1))
                free = next(other for other in numbered if definition.GetFieldIndex(other) < 0)
                layer.AlterFieldDefn(index, ogr.FieldDefn(free), ogr.ALTER_NAME_FLAG)
                warnings.append(f"The layer's own field '{name}' is kept as '{free}'.")
            layer.CreateField(ogr.FieldDefn(name, kind))
    return warnings


def fill_features(path: Path, columns: Sequence[np.ndarray]) -> None:
    """`columns` are as in `WRITE`. Only rows that differ are written, so a click stays quick."""
    order = np.argsort(columns[-1])
    with _database(path) as database:
        differing, stored = [], database.execute(READ)
        for start in range(0, len(order), ROWS_AT_ONCE):
            rows = zip(
                *(column[order[start : start + ROWS_AT_ONCE]].tolist() for column in columns)
            )
            differing += [row for row in rows if row != stored.fetchone()]
        stored.close()
        database.executemany(WRITE, differing)


def fill_zones(path: Path, rows: Iterable[tuple[str, int]]) -> None:
    with _database(path) as database:
        database.executemany(WRITE_ZONE, rows)


def write_totals(path: Path, name: str, totals: Sequence[Total]) -> None:
    rows = [
        {
            "layer": name,
            "zone": total.zone or EVERY,
            "group": total.group or EVERY,
            "unit": total.unit,
            "total": round(total.total, 6),
            "affected": total.affected,
            "not_affected": total.not_affected,
            "not_observed": total.not_observed,
            **{f"affected: {kind}": amount for kind, amount in total.by_class.items()},
        }
        for total in totals
    ]
    with writing():
        driver = ogr.GetDriverByName("GPKG")
        file = ogr.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
        try:
            add_layer(file, as_table(rows), lambda _: None, ["OVERWRITE=YES"])
        finally:
            file = None


def read_totals(path: Path) -> list[Row]:
    with opened(path, TOTALS_LAYER) as layer:
        return [feature.items() for feature in layer]


def as_table(rows: Sequence[Row]) -> Features:
    """With a column for each kind of change that affects anything. Their case does not count."""
    classes: dict[str, str] = {}
    for name in dict.fromkeys(name for row in rows for name in row if name not in TOTAL_FIELDS):
        classes.setdefault(name.lower(), name)

    def row(number: int) -> Row:
        given, amounts = rows[number], dict.fromkeys(classes.values(), 0.0)
        for name in given.keys() - TOTAL_FIELDS.keys():
            amounts[classes[name.lower()]] += given[name]
        return {**{name: given[name] for name in TOTAL_FIELDS}, **amounts}

    fields = {**TOTAL_FIELDS, **dict.fromkeys(classes.values(), float)}
    return Features(TOTALS_LAYER, fields, Grid(1, 1), ogr.wkbNone, range(len(rows)), row)


@contextlib.contextmanager
def stored_features(path: Path, name: str) -> Iterator[Features]:
    with opened(path, FEATURES_LAYER) as layer:
        fields = {f.GetName(): PYTHON_TYPES.get(f.GetType(), str) for f in layer.schema}
        ids = [feature.GetFID() for feature in layer]

        def row(number: int) -> Row:
            feature = layer.GetFeature(number)
            return {
                name: _value(feature, index, kind)
                for index, (name, kind) in enumerate(fields.items())
            }

        def geometry(number: int) -> ogr.Geometry | None:
            feature = layer.GetFeature(number)
            shape = feature.GetGeometryRef()
            return None if shape is None or shape.IsEmpty() else shape.GetLinearGeometry()

        grid = Grid(1, 1, crs=layer_crs(layer), georeferenced=True)
        kind = ogr.GT_GetLinear(layer.GetGeomType())
        yield Features(FEATURES_LAYER, fields, grid, kind, ids, row, geometry, title=name)


@contextlib.contextmanager
def opened(path: Path, name: str, mode: int = gdal.OF_READONLY) -> Iterator[ogr.Layer]:
    file = None
    with quiet():
        file = gdal.OpenEx(str(path), gdal.OF_VECTOR | mode, ["GPKG"])
    try:
        layer = None if file is None else file.GetLayerByName(name)
        if layer is None:
            raise InputError(f"'{path}' is missing or damaged. Measure the impact again.")
        yield layer
    finally:
        # Windows cannot rename a file that is open.
        layer = file = None


def _value(feature: ogr.Feature, index: int, kind: type) -> Any:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if feature.GetFieldType(index) in (ogr.OFTDate, ogr.OFTDateTime):
        return feature.GetFieldAsString(index).replace("/", "-")
    return feature.GetFieldAsString(index) if kind is str else kind(feature.GetField(index))


@contextlib.contextmanager
def _database(path: Path) -> Iterator[sqlite3.Connection]:
    """Past GDAL, which would write each feature's shape again."""
    try:
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            for name in INDEX_FUNCTIONS:
                database.create_function(name, 1, lambda _: None)
            yield database
    except sqlite3.Error as error:
        if "disk" in str(error) and "malformed" not in str(error):
            raise OSError(errno.ENOSPC, str(error)) from None
        raise InputError(f"The impact's layer is damaged ({error}).") from None
