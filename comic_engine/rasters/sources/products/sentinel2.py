"""Sentinel-2 Level 1C and Level 2A, in the SAFE layout."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from ....grids.grid import Grid
from ..band_names import band_key, names_in
from ..gdal_dataset import open_dataset
from ..sensors import GROUND_ROLES, sensor_named
from .files import element, elements, find, number, read_file
from .stack import CLOUD_OUTLINES, Layer, Product

HEADER = r"MTD_MSIL(1C|2A)\.xml"
#: What QGIS loads from a product: the bands of one resolution.
SUBDATASET = re.compile(rf"SENTINEL2_L\w+:(.*{HEADER}):\w+:EPSG_\d+")
SENSOR = "Sentinel-2"
#: In the order of the metadata's `band_id`.
BANDS = ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B9", "B10", "B11", "B12")
IMAGE = r"\.(jp2|tiff?)"


def read(header: str, label: str) -> Product:
    xml, folder = read_file(header), os.path.dirname(header)
    unit = number(element(xml, "(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE"), 10_000, header) or 1
    # Since 2022 the stored values are raised, so that reflectance can be negative.
    offsets = [number(text, 0, header) for text in elements(xml, "(?:BOA|RADIO)_ADD_OFFSET")]
    raised = dict(zip(BANDS, offsets))
    files = _images(folder, rf".*_B\w\w(_\d0m)?{IMAGE}")
    # Sorted by resolution, and in reverse so that the finest file of each band is kept.
    paths = {band_key(re.findall(r"_(B\w\w)", path)[-1]): path for path in reversed(files)}
    roles = getattr(sensor_named([SENSOR]), "roles", {})
    layers = [
        Layer(paths[band], band, scale=1 / unit, offset=raised.get(band, 0) / unit, nodata=0)
        for band in BANDS
        if band in paths and roles.get(band) in GROUND_ROLES
    ]
    return _with_clouds(header, xml, layers)


def read_subdataset(name: str, header: str, label: str) -> Product:
    """The same bands and values as GDAL's driver gives, with the product's cloud mask."""
    dataset = open_dataset(name, label)
    layers = [
        Layer(name, band, band=position, nodata=0 if band_key(band) else None)
        for position, band in enumerate(names_in(dataset), 1)
    ]
    return replace(_with_clouds(header, read_file(header), layers), grid=Grid.of(dataset))


def _with_clouds(header: str, xml: str, layers: list[Layer]) -> Product:
    folder = os.path.dirname(header)
    classes = _images(folder, rf".*_SCL(_\d0m)?{IMAGE}")
    flags = find(folder, rf"GRANULE/.*/QI_DATA/MSK_CLASSI_B00{IMAGE}")
    outlines = find(folder, r"GRANULE/.*/QI_DATA/MSK_CLOUDS_B00\.gml")
    quality = [Layer(path, "SCL") for path in classes[:1]] or [
        Layer(path, f"MSK_CLASSI_{name}", band)
        for path in flags[:1]
        for band, name in enumerate(("OPAQUE", "CIRRUS"), 1)
    ]
    return Product(
        f"a Sentinel-2 Level-{header[-6:-4].upper()} product",
        [*layers, *(extra for extra in quality if extra.name not in [own.name for own in layers])],
        SENSOR,
        element(xml, "PRODUCT_START_TIME")
        or element(xml, "PRODUCT_URI")
        or os.path.basename(folder),
        metadata={CLOUD_OUTLINES: outlines[0]} if outlines and not quality else {},
    )


def _images(folder: str, name: str) -> list[str]:
    return find(folder, f"GRANULE/.*/IMG_DATA/{name}") + find(
        folder, rf"GRANULE/.*/IMG_DATA/R\d0m/{name}"
    )
