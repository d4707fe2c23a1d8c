"""Landsat Collection 2, Level 1 and Level 2, described by an MTL file as text, XML or JSON."""

from __future__ import annotations

import os
import re

from ....errors import InputError
from ..sensors import sensor_named
from .files import find, number, read_file
from .stack import Layer, Product

HEADER = r".*MTL\.(txt|xml|json)"
ITEM = re.compile(r'\b([A-Z][A-Z0-9_]+)"?\s*[=:>][ \t]*"?([^"<,\s{]+)')


def read(header: str, label: str) -> Product:
    # A Level-2 file goes on to describe its Level-1 source under the same keys.
    items = dict(reversed(ITEM.findall(read_file(header))))
    folder, name = os.path.split(header)
    names = [items.get("LANDSAT_PRODUCT_ID", ""), items.get("FILE_NAME_BAND_4", ""), name]
    sensor = sensor_named([*names, items.get("SPACECRAFT_ID", "")])
    if sensor is None or not sensor.roles:
        raise InputError(
            f"The {label} '{header}' does not describe a Landsat scene. "
            "Choose the MTL file as it was delivered, or the band files themselves."
        )

    def files(key: str) -> list[str]:
        return find(folder, re.escape(items[key]))[:1] if key in items else []

    def factor(kind: str, band: str, default: float) -> float:
        return number(items.get(f"REFLECTANCE_{kind}_BAND_{band[1:]}", ""), default, header)

    layers = [
        Layer(path, band, scale=factor("MULT", band, 1), offset=factor("ADD", band, 0), nodata=0)
        for band in sensor.roles
        for path in files(f"FILE_NAME_BAND_{band[1:]}")
    ]
    quality = files("FILE_NAME_QUALITY_L1_PIXEL") or find(
        folder, re.escape(name[: name.upper().rindex("MTL")]) + r"QA_PIXEL\.tif"
    )
    layers += [Layer(path, "QA_PIXEL") for path in quality]
    date = items.get("DATE_ACQUIRED") or " ".join(names)
    return Product(f"a {sensor.name} product", layers, sensor.name, date)
