"""Deliveries that are more than one raster file. To add a layout, add a module to `LAYOUTS`."""

from __future__ import annotations

import glob
import os
import re
from dataclasses import replace

from ....basics.image_names import join_files, split_files
from ....basics.paths import absolute
from ....errors import InputError
from ..gdal_dataset import try_open
from . import band_files, landsat, sentinel1, sentinel2, snap
from .files import as_folder, find, on_disk, read_file
from .stack import CLOUD_OUTLINES, PRODUCT, Product, virtual_raster

__all__ = ["CLOUD_OUTLINES", "PRODUCT", "anchored", "find_product", "on_disk", "read_file"]
__all__ += ["virtual_raster"]

#: The name of each layout's header, and its reader. Sentinel-2 has a manifest too, so it is first.
LAYOUTS = {
    sentinel2.HEADER: sentinel2.read,
    sentinel1.HEADER: sentinel1.read,
    landsat.HEADER: landsat.read,
    snap.HEADER: snap.read,
}


def anchored(name: str) -> str:
    """An image's name with absolute paths, and with the files that a pattern stands for."""
    subdataset = sentinel2.SUBDATASET.fullmatch(name)
    if subdataset:
        return name.replace(subdataset[1], absolute(subdataset[1]), 1)
    paths = []
    for part in split_files(name):
        folder, pattern = os.path.split(part)
        matches = (
            [] if os.path.exists(part) else glob.glob(os.path.join(glob.escape(folder), pattern))
        )
        found = [path for path in matches if not _is_sidecar(path)]
        paths += band_files.in_order(found) or [part]
    return join_files(map(absolute, paths))


def find_product(name: str, label: str) -> Product | None:
    """None for a name that GDAL can be given as it is."""
    paths, subdataset = split_files(name), sentinel2.SUBDATASET.fullmatch(name)
    if len(paths) > 1:
        return band_files.read(paths, label)
    if subdataset:
        return sentinel2.read_subdataset(name, subdataset[1], label)
    folder = as_folder(name)
    for header in _headers(name, folder, label):
        pattern = next(p for p in LAYOUTS if re.fullmatch(p, os.path.basename(header), re.I))
        product = LAYOUTS[pattern](header, label)
        if product is not None:
            return product
    paths = band_files.with_own_mask(name)
    if folder is not None and try_open(name) is None:
        paths = band_files.in_folder(folder, name, label)
    if not paths:
        return None
    product = band_files.read(paths, label)
    return replace(product, title="a folder of one image") if len(paths) == 1 else product


def _headers(name: str, folder: str | None, label: str) -> list[str]:
    """The header that a name is, or those of the one product in its folder."""
    parent, own = os.path.split(name)
    if folder is None:
        if re.fullmatch(sentinel1.HEADER, own, re.I):
            return _headers(parent, parent, label)
        is_header = any(re.fullmatch(pattern, own, re.I) for pattern in LAYOUTS)
        return [name] if is_header and find(parent, re.escape(own)) else []
    if own.endswith(".data"):
        return find(parent, re.escape(own[:-5]) + r"\.dim")
    # Archives hold the product's folder, and unzipping may wrap that in another.
    for depth in ("", ".*/"):
        found = [find(folder, depth + pattern) for pattern in LAYOUTS]
        if found[0]:
            beside = {os.path.dirname(path) for path in found[0]}
            found[1] = [path for path in found[1] if os.path.dirname(path) not in beside]
        headers = [path for paths in found for path in paths]
        if len({os.path.splitext(path)[0] for path in headers}) > 1:
            listed = ", ".join(path[len(folder) + 1 :] for path in headers[:3])
            raise InputError(f"The {label} '{name}' holds several products: {listed}. Choose one.")
        if headers:
            return headers[-1:]
    return []


def _is_sidecar(path: str) -> bool:
    return path.lower().endswith((".xml", ".ovr", ".hdr", ".tfw", ".prj", ".qml", ".txt", ".json"))
