"""Sentinel-1 GRD, in the SAFE layout."""

from __future__ import annotations

import os
import re

from ....errors import InputError
from ....grids.grid import Grid
from ..band_names import band_key
from ..gdal_dataset import open_dataset, try_open
from .files import element, find, read_file
from .stack import CALIBRATION, Layer, Product

HEADER = r"manifest\.safe"


def read(header: str, label: str, legacy: bool) -> Product:
    xml, folder = read_file(header), os.path.dirname(header)
    name = os.path.basename(folder)
    if find(folder, "GRANULE") or name.startswith("S2"):
        raise InputError(
            f"The {label} '{folder}' is a Sentinel-2 product without its metadata file, "
            "MTD_MSIL1C.xml or MTD_MSIL2A.xml. Put that back, or choose the band files."
        )
    kind = element(xml, "productType") or "".join(re.findall(r"_(SLC|RAW|OCN)_", name)) or "GRD"
    if kind != "GRD":
        raise InputError(
            f"The {label} '{folder}' is a Sentinel {kind} product, which must be processed first. "
            "Download the GRD product, or process this one in SNAP."
        )
    files = find(folder, r"measurement/.*\.tiff?")
    names = [band_key(os.path.basename(path)) for path in files]
    tables = [find(folder, rf"annotation/calibration/calibration-(.*-)?{n}\b.*xml") for n in names]
    layers = [
        Layer(path, name.upper(), nodata=0, metadata={CALIBRATION: table[0]} if all(tables) else {})
        for path, name, table in zip(files, names, tables)
    ]
    # The driver knows the annotation's control points; the image files usually repeat them.
    described = try_open(header)
    grid = Grid.of(described) if described else None
    if files and not (grid and grid.georeferenced):
        grid = Grid.of(open_dataset(files[0], label))
    date = element(xml, "startTime") or name
    return Product("a Sentinel-1 GRD product", layers, "Sentinel-1", date, grid)


def calibration_table(path: str) -> str:
    """That of an image file which still lies in its product; else empty."""
    found = re.fullmatch(r"(.+)[\\/]measurement[\\/](s1.*-grd-.*)\.tiff?", path, re.I)
    if not found:
        return ""
    tables = find(found[1], rf"annotation/calibration/calibration-{re.escape(found[2])}\.xml")
    return tables[0] if tables else ""
