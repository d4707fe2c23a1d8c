"""Sentinel-2 Level 1C and Level 2A, in the SAFE layout."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from ....grids.grid import Grid
from ..band_names import band_key, names_in
from ..gdal_dataset import open_dataset
from ..sensors import GROUND_ROLES, sensor_named
from .dated import numbered, split_choice
from .files import element, elements, find, number, read_file
from .stack import CLOUD_OUTLINES, Layer, Product

#: Until December 2016 the names were longer, and a product held several tiles.
HEADER = r"(?:MTD_MSIL|S2[A-D]_\w{4}_MTD_SAFL)(1C|2A)(?:_\w+)?\.xml"
#: What QGIS loads from a product: the bands of one resolution.
SUBDATASET = re.compile(rf"SENTINEL2_L\w+:(.*{HEADER}):\w+:EPSG_\d+")
SENSOR = "Sentinel-2"
#: In the order of the metadata's `band_id`.
BANDS = ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B9", "B10", "B11", "B12")
IMAGE = r"\.(jp2|tiff?)"


def granules(header: str) -> list[str]:
    """A name for each tile."""
    count = len(_granules(split_choice(header)[0]))
    return numbered(header, count) if count > 1 and not split_choice(header)[1] else [header]


def read(name: str, label: str, legacy: bool) -> Product:
    header, tile = split_choice(name)
    xml, granule = read_file(header), _granules(header)[int(tile or 1) - 1 :][:1]
    files, known = _images(granule, rf".*_B\w\w(_\d0m)?{IMAGE}"), scales(xml, header)
    # Sorted by resolution, and in reverse so that the finest file of each band is kept.
    paths = {band_key(re.findall(r"_(B\w\w)", path)[-1]): path for path in reversed(files)}
    roles = getattr(sensor_named([SENSOR]), "roles", {})
    layers = [
        Layer(paths[band], band, 1, *known[band], 0)
        for band in BANDS
        if band in paths and roles.get(band) in GROUND_ROLES
    ]
    return _with_clouds(header, xml, granule, layers)


def read_subdataset(name: str, header: str, label: str, legacy: bool) -> Product:
    """The same bands as GDAL's driver gives, as reflectance and with the product's cloud mask."""
    dataset, xml, granule = open_dataset(name, label), read_file(header), _granules(header)
    known = {} if legacy else scales(xml, header)
    layers = [
        Layer(name, band, position, scale, offset, 0 if band_key(band) else None)
        for position, band in enumerate(names_in(dataset), 1)
        for scale, offset in [known.get(band_key(band), (None, None))]
    ]
    product = _with_clouds(header, xml, granule if len(granule) == 1 else [], layers)
    return replace(product, grid=Grid.of(dataset))


def scales(xml: str, header: str) -> dict[str, tuple[float, float]]:
    """Each band's scale and offset."""
    unit = number(element(xml, "(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE"), 10_000, header) or 1
    # Since 2022 the stored values are raised, so that reflectance can be negative.
    offsets = [number(text, 0, header) for text in elements(xml, "(?:BOA|RADIO)_ADD_OFFSET")]
    raised = dict(zip(BANDS, offsets))
    return {band: (1 / unit, raised.get(band, 0) / unit) for band in BANDS}


def _with_clouds(header: str, xml: str, granule: list[str], layers: list[Layer]) -> Product:
    classes = _images(granule, rf".*_SCL(_.*)?{IMAGE}")
    flags = _within(granule, rf"QI_DATA/MSK_CLASSI_B00{IMAGE}")
    outlines = _within(granule, r"QI_DATA/(.*_)?MSK_CLOUDS_.*\.gml")
    quality = [Layer(path, "SCL") for path in classes[:1]] or [
        Layer(path, f"MSK_CLASSI_{name}", band)
        for path in flags[:1]
        for band, name in enumerate(("OPAQUE", "CIRRUS", "SNOW"), 1)
    ]
    level = re.findall("L(1C|2A)", os.path.basename(header).upper())[0]
    return Product(
        f"a Sentinel-2 Level-{level} product",
        [*layers, *(extra for extra in quality if extra.name not in [own.name for own in layers])],
        SENSOR,
        element(xml, "PRODUCT_START_TIME")
        or element(xml, "PRODUCT_URI")
        or os.path.basename(os.path.dirname(header)),
        metadata={CLOUD_OUTLINES: outlines[0]} if outlines and not quality else {},
    )


def _granules(header: str) -> list[str]:
    images = find(os.path.dirname(header), "GRANULE/.*/IMG_DATA")
    return [os.path.dirname(path) for path in images]


def _within(folders: list[str], pattern: str) -> list[str]:
    return [path for folder in folders for path in find(folder, pattern)]


def _images(granule: list[str], name: str) -> list[str]:
    return _within(granule, f"IMG_DATA/{name}") + _within(granule, rf"IMG_DATA/R\d0m/{name}")
