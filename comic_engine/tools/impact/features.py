"""Reading a user's vector layer: its shapes, repaired and in the map's CRS, and one field."""

from __future__ import annotations

import array
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...basics.figures import counted
from ...basics.gdal_support import gdal_errors, quiet, spatial_reference
from ...errors import InputError
from ...grids.grid import Grid
from ...progress import Report
from ...vectors.layers import Placer, choose_layer, layer_crs, open_vector, split_layer
from ...vectors.tables import TABLE_SUFFIXES, read_table, read_text

MOST_FEATURES = 2_000_000
BLANK = "(blank)"
MULTIPLE = (ogr.wkbMultiPoint, ogr.wkbMultiLineString, ogr.wkbMultiPolygon)


class VectorFile:
    """An open layer, and what messages call it."""

    def __init__(self, name: str, label: str, grid: Grid) -> None:
        self.path, layer_name = split_layer(name)
        self.label, self.of = label, f"The {label} '{self.path}'"
        self.name = layer_name or Path(self.path).stem
        if not (os.path.exists(self.path) or self.path.startswith("/vsizip/")):
            raise InputError(f"{self.of} does not exist. Check the path.")
        is_table = self.path.lower().endswith(TABLE_SUFFIXES)
        self.dataset: gdal.Dataset = self._table(grid) if is_table else open_vector(self.path)
        if self.dataset is None:
            raise InputError(
                f"{self.of} is not a layer that GDAL reads. Export it as a GeoPackage."
            )
        self.layer = choose_layer(self.dataset, self.path, layer_name, label)
        self.files = [self.path, *(self.dataset.GetFileList() or ())]
        self.count = self.layer.GetFeatureCount()
        if self.count <= 0 or self.layer.GetGeomType() == ogr.wkbNone:
            raise InputError(
                f"{self.of} holds no shapes. Choose another layer, or clear its filter."
            )
        if self.count > MOST_FEATURES:
            raise InputError(
                f"{self.of} has more than {MOST_FEATURES:,} features. Clip it to the map's area."
            )

    def field(self, wanted: str) -> str:
        """The field's own spelling."""
        names = [field.GetName() for field in self.layer.schema]
        for name in (wanted, *names):
            if name in names and name.casefold() == wanted.casefold():
                return name
        listed = ", ".join(names) or "none"
        raise InputError(f"{self.of} has no field '{wanted}'. Its fields are: {listed}.")

    def _table(self, grid: Grid) -> gdal.Dataset:
        """Coordinates are in the CRS of a .prj file, or in degrees, or else in the map's CRS."""
        table, sidecar = read_table(self.path, self.label), Path(self.path).with_suffix(".prj")
        small = not (np.abs(table.boxes()) > (360, 360, 90, 90)).any()
        crs = "EPSG:4326" if grid.crs and (table.degrees or small) else grid.crs
        crs = read_text(sidecar.read_bytes()).strip() if sidecar.is_file() else crs
        driver = gdal.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory")
        dataset = driver.Create("", 0, 0, 0, gdal.GDT_Unknown)
        layer = dataset.CreateLayer("table", spatial_reference(crs) if crs else None)
        axes = ("longitude", "latitude") if table.degrees else ("x", "y")
        taken = {name.lower() for name in table.columns}
        axes_kept = axes if table.is_point.any() and not taken.intersection(axes) else ()
        for name in (*table.columns, *axes_kept):
            kind = ogr.OFTString if name in table.columns else ogr.OFTReal
            layer.CreateField(ogr.FieldDefn(name, kind))
        for row, shape in enumerate(table.shapes):
            if shape is not None or any(values[row] for values in table.columns.values()):
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(shape)
                for index, values in enumerate(table.columns.values()):
                    feature.SetField(index, values[row])
                for name, value in zip(axes_kept if table.is_point[row] else (), table.places[row]):
                    feature.SetField(name, float(value))
                layer.CreateFeature(feature)
        return dataset


@dataclass(frozen=True)
class Shapes:
    ids: np.ndarray
    #: Little-endian WKB in the grid's CRS; empty for a feature that cannot be placed.
    wkb: list[bytes]
    #: (left, right, bottom, top); NaN for those.
    boxes: np.ndarray
    #: The values of the field that was asked for, as text.
    values: list[str]
    warnings: list[str]


def read_shapes(
    layer: ogr.Layer, field: str | None, source: VectorFile, grid: Grid, report: Report
) -> Shapes:
    """`layer` is that of `source`, or a copy of it."""
    crs, index = layer_crs(layer), layer.GetLayerDefn().GetFieldIndex(field) if field else -1
    placer, repaired = Placer(crs, grid, source.label), 0
    ids, boxes, shapes, values = array.array("q"), array.array("d"), [], []
    texts: dict[str, str] = {}
    layer.ResetReading()
    with gdal_errors(f"{source.of} is damaged", "Export it again."):
        while (feature := layer.GetNextFeature()) is not None:
            if len(ids) % 1024 == 0:
                report(len(ids) / source.count)
            given = feature.GetGeometryRef()
            shape = None if given is None or given.IsEmpty() else placer.place(given)
            if shape is not None and not _is_sound(shape):
                shape, repaired = _repaired(shape), repaired + 1
            if shape is not None and shape.GetGeometryType() == ogr.wkbGeometryCollection:
                shape = parts_of(shape, shape.GetDimension())
            ids.append(feature.GetFID())
            boxes.extend((np.nan,) * 4 if shape is None else shape.GetEnvelope())
            shapes.append(b"" if shape is None else bytes(shape.ExportToWkb(ogr.wkbNDR)))
            if field:
                text = feature.GetFieldAsString(index).encode(errors="replace").decode().strip()
                values.append(texts.setdefault(text, text or BLANK))
    lost, warnings = shapes.count(b""), []
    if grid.crs and not crs:
        warnings.append(f"{source.of} has no CRS, so it was given that of the map.")
    if repaired:
        warnings.append(
            f"{source.of} has {counted(repaired, 'invalid shape')}, repaired for measuring."
        )
    if lost:
        warnings.append(
            f"{source.of} has {counted(lost, 'feature')} with no shape, or too far from the map "
            "to be placed. Nothing was observed there."
        )
    return Shapes(np.array(ids), shapes, np.array(boxes).reshape(-1, 4), values, warnings)


def parts_of(shape: ogr.Geometry, dimension: int) -> ogr.Geometry:
    """Its points, its lines or its polygons alone."""
    parts = ogr.Geometry(MULTIPLE[dimension])

    def add(part: ogr.Geometry) -> None:
        if ogr.GT_IsSubClassOf(part.GetGeometryType(), ogr.wkbGeometryCollection):
            for index in range(part.GetGeometryCount()):
                add(part.GetGeometryRef(index))
        elif part.GetDimension() == dimension and not part.IsEmpty():
            parts.AddGeometry(part)

    add(shape)
    return parts


def _is_sound(shape: ogr.Geometry) -> bool:
    with quiet():
        return shape.GetGeometryType() <= ogr.wkbGeometryCollection and bool(shape.IsValid())
    return False


def _repaired(shape: ogr.Geometry) -> ogr.Geometry | None:
    """A shape with no area or length left stands as a point."""
    left, right, bottom, top = box = shape.GetEnvelope()
    if not np.isfinite(box).all():
        return None
    if shape.GetGeometryType() > ogr.wkbGeometryCollection:
        shape = ogr.ForceToMultiPolygon(shape)
    shape.CloseRings()
    # Before GEOS 3.8, there is only the second.
    for repair in (shape.MakeValid, lambda: shape.Buffer(0)):
        with quiet():
            mended = repair()
            if (
                mended is not None
                and not (kept := parts_of(mended, shape.GetDimension())).IsEmpty()
            ):
                return kept
    return ogr.CreateGeometryFromWkt(f"POINT({(left + right) / 2!r} {(bottom + top) / 2!r})")
