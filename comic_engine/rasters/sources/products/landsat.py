"""Landsat Collections 1 and 2, Levels 1 and 2, described by an MTL file as text, XML or JSON."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping

from ....errors import InputError
from ..sensors import sensor_named
from .files import find, number, read_file
from .stack import Layer, Product

HEADER = r".*MTL\.(txt|xml|json)"
ITEM = re.compile(r'\b([A-Z][A-Z0-9_]+)"?\s*[=:>][ \t]*"?([^"<,\s{]+)')
LEVEL_2_SCALE = 2.75e-5, -0.2
#: How an MTL file says that a band was lost.
NO_VALUE = {"null", "none", "nan", "n/a"}


def read(header: str, label: str, legacy: bool) -> Product:
    items, (folder, name) = _items(header), os.path.split(header)
    names = [items.get("LANDSAT_PRODUCT_ID", ""), items.get("FILE_NAME_BAND_4", ""), name]
    sensor = sensor_named([*names, items.get("SPACECRAFT_ID", "")])
    if sensor is None or not sensor.roles:
        raise InputError(
            f"The {label} '{header}' does not describe a Landsat scene. "
            "Choose the MTL file as it was delivered, or the band files themselves."
        )

    def listed(key: str) -> list[str]:
        return find(folder, re.escape(items[key]))[:1] if key in items else []

    def beside(ending: str) -> list[str]:
        return find(folder, re.escape(name[: name.upper().rindex("MTL")]) + ending + r"\.tif")

    paths = {band: path for band in sensor.roles for path in listed(f"FILE_NAME_BAND_{band[1:]}")}
    scales = {band: _scale(items, band, header, by_sun=not legacy) for band in paths}
    # A band without factors is in other units than the rest.
    kept = [band for band in paths if scales[band] or legacy] or list(paths)
    layers = [
        Layer(paths[band], band, 1, scale, offset, 0)
        for band in kept
        for scale, offset in [scales[band] or (1, 0)]
    ]
    # Collection 1's Level 2 comes with the MTL file of its Level 1.
    layers = layers or [
        Layer(path, band, scale=1e-4, offset=0, nodata=-9999)
        for band in sensor.roles
        for path in beside(f"(sr|toa)_band{band[1:]}")[:1]
    ]
    quality = [
        Layer(path, title)
        for title, found in (
            ("QA_PIXEL", listed("FILE_NAME_QUALITY_L1_PIXEL") or beside("QA_PIXEL")),
            ("pixel_qa", beside("pixel_qa")),
            ("BQA", listed("FILE_NAME_BAND_QUALITY") or beside("BQA")),
        )
        for path in found
    ]
    lost = ", ".join(band for band in paths if band not in kept)
    title = f"a {sensor.name} product" + (f" that gives no scale for {lost}" if lost else "")
    date = items.get("DATE_ACQUIRED") or " ".join(names)
    return Product(title, [*layers, *quality[:1]], sensor.name, date)


def scale_of(header: str, band: str) -> tuple[float, float] | None:
    return _scale(_items(header), band, header, by_sun=True)


def _items(header: str) -> dict[str, str]:
    # A Level-2 file goes on to describe its Level-1 source under the same keys.
    items = dict(reversed(ITEM.findall(read_file(header))))
    return {key: value for key, value in items.items() if value.lower() not in NO_VALUE}


def _scale(
    items: Mapping[str, str], band: str, header: str, by_sun: bool
) -> tuple[float, float] | None:
    gain, offset = (items.get(f"REFLECTANCE_{kind}_BAND_{band[1:]}") for kind in ("MULT", "ADD"))
    if gain is None:
        return None
    # Level 1's factors give the reflectance under a sun at the zenith.
    level = items.get("PROCESSING_LEVEL") or items.get("DATA_TYPE") or ""
    named = f"{items.get('LANDSAT_PRODUCT_ID')} {os.path.basename(header)}"
    sun = 1.0
    if by_sun and (level.startswith("L1") if level else "_L1" in named):
        elevation = number(items.get("SUN_ELEVATION", ""), 90, header)
        sun = math.sin(math.radians(elevation)) if elevation > 0 else 1
    return number(gain, 1, header) / sun, number(offset or "", 0, header) / sun
