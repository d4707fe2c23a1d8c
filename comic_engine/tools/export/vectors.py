"""The formats that GDAL writes."""

from __future__ import annotations

import errno
import re
from pathlib import Path

from osgeo import gdal, ogr

from ...basics.gdal_support import quiet, spatial_reference
from ...progress import Report
from ...rasters.writing import writing
from .features import Features

FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}


def write_geopackage(features: Features, path: Path, report: Report) -> None:
    _write(features, path, report, "GPKG", [])


def write_geojson(features: Features, path: Path, report: Report) -> None:
    """The standard form: in WGS 84, and cut at longitude 180."""
    _write(features, path, report, "GeoJSON", ["RFC7946=YES", "SIGNIFICANT_FIGURES=12"])
    # This driver ignores a write that fails, so only reading the file back tells.
    if not _is_whole(path, len(features.numbers)):
        raise OSError(errno.ENOSPC, "the file was cut short")


def _is_whole(path: Path, count: int) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16, 0))
        if not re.search(rb"\]\s*\}\n$", file.read().replace(b"\r", b"")):
            return False
    with quiet():
        written = gdal.OpenEx(str(path), gdal.OF_VECTOR, ["GeoJSON"])
        return written is not None and written.GetLayer(0).GetFeatureCount() == count
    return False


def _write(features: Features, path: Path, report: Report, driver: str, options: list[str]) -> None:
    reference = spatial_reference(features.grid.crs) if features.grid.crs else None
    with writing():
        file = ogr.GetDriverByName(driver).CreateDataSource(str(path))
        try:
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
        finally:
            layer = file = None
