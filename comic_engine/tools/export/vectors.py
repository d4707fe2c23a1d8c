"""The formats that GDAL writes."""

from __future__ import annotations

import errno
import itertools
import re
import struct
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from osgeo import gdal, ogr

from ...basics.gdal_support import quiet, spatial_reference
from ...progress import Report
from ...rasters.writing import writing
from .features import Features

FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}
SHORT_NAMES = {
    "mean_evidence": "evidence",
    "changed_share": "chg_share",
    "unobserved_share": "unob_share",
    "changed_area_m2": "chg_m2",
    "changed_length_m": "chg_m",
    "impact_class": "imp_class",
    "impact_zone": "imp_zone",
}


def write_geopackage(features: Features, path: Path, report: Report) -> None:
    _write(features, path, report, "GPKG", [])


def write_geojson(features: Features, path: Path, report: Report) -> None:
    """The standard form: in WGS 84, and cut at longitude 180."""
    _write(features, path, report, "GeoJSON", ["RFC7946=YES", "SIGNIFICANT_FIGURES=12"])
    # This driver ignores a write that fails, so only reading the file back tells.
    if not _is_whole(path, len(features.numbers)):
        raise OSError(errno.ENOSPC, "the file is incomplete")


def _is_whole(path: Path, count: int) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16, 0))
        if not re.search(rb"\]\s*\}\n$", file.read().replace(b"\r", b"")):
            return False
    with quiet():
        written = gdal.OpenEx(str(path), gdal.OF_VECTOR, ["GeoJSON"])
        return written is not None and written.GetLayer(0).GetFeatureCount() == count
    return False


def write_shapefile(features: Features, path: Path, report: Report) -> None:
    fields = dict(zip(short_names(features.fields).values(), features.fields.values()))
    _write(replace(features, fields=fields), path, report, "ESRI Shapefile", ["ENCODING=UTF-8"])
    # Each header gives its file's length, which shows a write that failed when it was closed.
    for ending in (".shp", ".shx", ".dbf"):
        with path.with_suffix(ending).open("rb") as file:
            header = file.read(32).ljust(32, b"\xff")
        count, start, width = struct.unpack_from("<IHH", header, 4)
        size = (
            start + count * width if ending == ".dbf" else 2 * int.from_bytes(header[24:28], "big")
        )
        if path.with_suffix(ending).stat().st_size < size:
            raise OSError(errno.ENOSPC, "the file is incomplete")


def short_names(fields: Iterable[str]) -> dict[str, str]:
    """What a Shapefile calls each field: ten bytes at most, and no two alike."""
    names = {name: name for name in fields}
    taken = {name.lower() for name in names if len(name.encode()) <= 10}
    for name in [name for name in names if len(name.encode()) > 10]:
        for number in itertools.chain([""], map(str, itertools.count(2))):
            stem = SHORT_NAMES.get(name, name).encode()[: 10 - len(number)]
            names[name] = stem.decode(errors="ignore") + number
            if names[name].lower() not in taken:
                break
        taken.add(names[name].lower())
    return names


def _write(features: Features, path: Path, report: Report, driver: str, options: list[str]) -> None:
    with writing():
        file = ogr.GetDriverByName(driver).CreateDataSource(str(path))
        try:
            add_layer(file, features, report, options)
        finally:
            file = None


def add_layer(file: ogr.DataSource, features: Features, report: Report, options: list[str]) -> None:
    reference = spatial_reference(features.grid.crs) if features.grid.crs else None
    layer = file.CreateLayer(features.name, reference, features.geometry_type, options)
    for name, kind in features.fields.items():
        layer.CreateField(ogr.FieldDefn(name, FIELD_TYPES[kind]))
    layer.StartTransaction()
    for number, row in features.rows(report):
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(row.values()):
            if value is not None:
                feature.SetField(index, value)
        feature.SetGeometry(features.geometry(number))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
