"""The scale from stored numbers to reflectance, for a file that left its product without it."""

from __future__ import annotations

import os
import re

from osgeo import gdal

from ..band_names import band_key, is_not_imagery, names_in
from . import landsat, sentinel2
from .files import find, read_file

#: By band number: its scale and its offset.
Scales = dict[int, tuple[float, float]]

LANDSAT_BAND = r"(L[COTEM]0\d_L(\d)\w\w_\d{6}_\d{8}_\d{8}_(\d\d)_\w\w)_(?:SR_)?(B\d)\.tiff?"
SENTINEL2_BAND = r"(.*)[\\/]GRANULE[\\/].*IMG_DATA[\\/].*_(B\w\w)(?:_\d0m)?\.jp2"
PLANET_REFLECTANCE = r".*_AnalyticMS_SR.*"


def undeclared_scales(path: str, dataset: gdal.Dataset) -> Scales:
    """Only for 16-bit bands that declare none: any others have been converted already."""
    bands = {n: dataset.GetRasterBand(n) for n in range(1, dataset.RasterCount + 1)}
    if any(
        band.DataType not in (gdal.GDT_UInt16, gdal.GDT_Int16) or (band.GetScale() or 1) != 1
        for band in bands.values()
    ):
        return {}
    (folder, name), names = os.path.split(path), dict(enumerate(names_in(dataset), 1))
    if found := re.fullmatch(LANDSAT_BAND, name, re.I):
        scene, level, collection, band = found.groups()
        headers = find(folder, re.escape(scene) + r"_MTL\.(txt|xml|json)")
        scale = landsat.scale_of(headers[0], band.upper()) if headers else None
        scale = scale or (landsat.LEVEL_2_SCALE if (level, collection) == ("2", "02") else None)
        return {1: scale} if scale else {}
    if found := re.fullmatch(SENTINEL2_BAND, path, re.I):
        for header in find(found[1], sentinel2.HEADER)[:1]:
            scale = sentinel2.scales(read_file(header), header).get(band_key(found[2]))
            return {1: scale} if scale else {}
    if re.fullmatch(PLANET_REFLECTANCE, name, re.I):
        return {n: (1e-4, 0) for n in bands if not is_not_imagery(names[n])}
    return _exported_from_sentinel2(dataset, [n for n in bands if band_key(names[n])])


def _exported_from_sentinel2(dataset: gdal.Dataset, numbers: list[int]) -> Scales:
    """GDAL copies a product's metadata into what it exports."""
    items = dataset.GetMetadata() or {}
    try:
        unit = float(items.get("BOA_QUANTIFICATION_VALUE") or items["QUANTIFICATION_VALUE"])
        raised = 1000 if float(items["PROCESSING_BASELINE"]) >= 4 else 0
        return dict.fromkeys(numbers, (1 / unit, -raised / unit))
    except (KeyError, ValueError, ZeroDivisionError):
        return {}
