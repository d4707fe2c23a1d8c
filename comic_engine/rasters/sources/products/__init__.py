"""Deliveries that are more than one raster file. To add a layout, add a module to `LAYOUTS`."""

from __future__ import annotations

import glob
import os
import re

from ....basics.image_names import join_files, split_files
from ....basics.paths import absolute
from ..gdal_dataset import try_open
from . import band_files, cubes, dated, folders, landsat, sentinel1, sentinel2, snap, stac
from .files import as_folder, find
from .stack import Product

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
        path = dated.split_choice(part)[0]
        found = [] if os.path.exists(path) else _matches(path)
        paths += [absolute(match) + part[len(path) :] for match in found or [path]]
    return join_files(paths)


def contents(name: str, label: str, legacy: bool = False) -> list[str]:
    """The scenes or the image files that one name holds. A plain raster holds itself."""
    parent, own = os.path.split(name)
    if offered := dates_in(name, label, legacy):
        return dated.choose(name, offered, label)
    if os.path.isfile(name):
        folders.refuse_unread_archive(name, label)
    if own.endswith(".data") and (headers := find(parent, re.escape(own[:-5]) + r"\.dim")):
        return headers
    if re.fullmatch(sentinel1.HEADER, own, re.I):
        name = next(iter(find(parent, sentinel2.HEADER)), name)
    folder = as_folder(name)
    if folder is None:
        return sentinel2.granules(name) if _layout(name) == sentinel2.HEADER else [name]
    # Some formats are a folder or a zip, which only GDAL's driver understands.
    if not any(find(folder, depth + header) for depth in ("", ".*/") for header in LAYOUTS):
        dataset = try_open(name)
        if dataset is not None and dataset.RasterCount:
            return [name]
    found = folders.search(folder, name, label, list(LAYOUTS))
    if _layout(found[0]) and not (legacy or found[0].lower().endswith(".dim")):
        found += folders.others_of_the_day(folder, found)
    # An item beside its files knows their scales and their date.
    items = [path for path in find(folder, r".*\.json") if stac.lists_only(path, found)]
    chosen = items if len(items) == 1 and not legacy else found
    return [inner for path in chosen for inner in contents(path, label)]


def dates_in(name: str, label: str, legacy: bool = False) -> list[str]:
    """The date of each scene in a cube or a catalogue; none for anything else."""
    path = dated.split_choice(name)[0]
    if cubes.is_cube(name, label, legacy):
        return cubes.dates(path, label)
    return stac.dates(path, label) if not _layout(name) and stac.is_catalogue(name) else []


def is_scene(name: str) -> bool:
    """Whether one of `contents` is a scene with all its bands, and not just an image file."""
    return bool(_layout(name) or dated.split_choice(name)[1])


def find_product(name: str, label: str, legacy: bool) -> Product | None:
    """For one of `contents`, or for band files. None for what GDAL can be given as it is."""
    paths, subdataset = split_files(name), sentinel2.SUBDATASET.fullmatch(name)
    if subdataset and len(paths) == 1:
        return sentinel2.read_subdataset(name, subdataset[1], label, legacy)
    if len(paths) == 1 and (layout := _layout(name)):
        return LAYOUTS[layout](name, label, legacy)
    if len(paths) == 1 and is_scene(name):
        return cubes.read(name, label) if cubes.is_cube(name, label) else stac.read(name, label)
    paths += band_files.own_mask(paths, legacy)
    return band_files.read(paths, label, legacy) if len(paths) > 1 else None


def _layout(name: str) -> str | None:
    parent, own = os.path.split(dated.split_choice(name)[0])
    layout = next((header for header in LAYOUTS if re.fullmatch(header, own, re.I)), None)
    return layout if layout and find(parent, re.escape(own)) else None


def _matches(pattern: str) -> list[str]:
    """A folder's name may hold brackets, so it is first taken as it stands."""
    folder, own = os.path.split(pattern)
    found = glob.glob(os.path.join(glob.escape(folder), own)) or glob.glob(pattern)
    sidecars = ".xml", ".ovr", ".hdr", ".tfw", ".prj", ".qml", ".txt", ".json"
    images = [path for path in found if not path.lower().endswith(sidecars)]
    scenes = [path for path in found if _layout(path) or stac.is_catalogue(path)]
    return band_files.in_order(images or scenes)
