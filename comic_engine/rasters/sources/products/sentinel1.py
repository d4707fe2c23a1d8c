"""Sentinel-1 GRD, in the SAFE layout."""

from __future__ import annotations

import os
import re

from ....errors import InputError
from ....grids.grid import Grid
from ..band_names import band_key
from ..gdal_dataset import open_dataset, try_open
from .files import element, find, read_file
from .stack import Layer, Product

HEADER = r"manifest\.safe"


def read(header: str, label: str) -> Product:
    xml, folder = read_file(header), os.path.dirname(header)
    name = os.path.basename(folder)
    kind = element(xml, "productType") or "".join(re.findall(r"_(SLC|RAW|OCN)_", name)) or "GRD"
    if kind != "GRD":
        raise InputError(
            f"The {label} '{folder}' is a Sentinel {kind} product, which is not a picture of the "
            "ground yet. Download the GRD product, or process this one in SNAP."
        )
    files = find(folder, r"measurement/.*\.tiff?")
    layers = [Layer(path, band_key(os.path.basename(path)).upper(), nodata=0) for path in files]
    # The driver knows the annotation's control points; the image files usually repeat them.
    described = try_open(header)
    grid = Grid.of(described) if described else None
    if files and not (grid and grid.georeferenced):
        grid = Grid.of(open_dataset(files[0], label))
    date = element(xml, "startTime") or name
    return Product("a Sentinel-1 GRD product", layers, "Sentinel-1", date, grid)
