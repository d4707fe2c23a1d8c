"""SNAP's BEAM-DIMAP: a .dim header beside a .data folder with an ENVI file for each band."""

from __future__ import annotations

import html
import os
import re

import numpy as np

from ....errors import InputError
from ....grids.arrays import read_bands
from ....grids.control_points import tidied
from ....grids.grid import Grid
from ..gdal_dataset import open_dataset
from .files import element, elements, find, number, read_file
from .stack import Layer, Product

HEADER = r".*\.dim"


def read(header: str, label: str, legacy: bool) -> Product | None:
    """None for another dialect of DIMAP, such as SPOT's, which GDAL reads."""
    xml = read_file(header)
    if "BEAM-DATAMODEL" not in xml:
        return None
    described = {element(info, "BAND_INDEX"): info for info in elements(xml, "Spectral_Band_Info")}
    layers = [
        _layer(path, described.get(element(entry, "BAND_INDEX"), ""), header)
        for entry in elements(xml, "Data_File")
        for href in re.findall(r'href="([^"]+)"', entry)
        for path in _data_file(header, html.unescape(href))
    ]
    if layers and all(re.match(r"[iq](_|$)", layer.name) for layer in layers):
        raise InputError(
            f"The {label} '{header}' holds only complex radar samples (i and q). "
            "Calibrate and terrain-correct it in SNAP first."
        )
    own = Grid.of(open_dataset(layers[0].path, label)) if layers else None
    mission = re.findall(r'name="(?:MISSION|SPACECRAFT_NAME)"[^>]*>([^<]+)', xml)
    return Product(
        "a SNAP product",
        [layer for layer in layers if not re.match(r"[iq](_|$)", layer.name)],
        mission[0] if mission else element(xml, "DATASET_NAME"),
        element(xml, "PRODUCT_SCENE_RASTER_START_TIME"),
        _tie_points(header, xml, own, label) if own and not own.georeferenced else None,
    )


def _data_file(header: str, href: str) -> list[str]:
    """Under the name that the header gives, or under the header's own if both were renamed."""
    folder, name = os.path.split(header)
    data, _, inner = re.sub(r"\.hdr$", ".img", href.replace("\\", "/")).partition("/")
    within = "/".join(map(re.escape, inner.split("/")))
    found = [find(folder, f"{re.escape(d)}/{within}") for d in (f"{name[:-4]}.data", data)]
    return (found[0] or found[1])[:1]


def _layer(path: str, info: str, header: str) -> Layer:
    def value(tag: str, default: float) -> float:
        return number(element(info, tag), default, header)

    return Layer(
        path,
        element(info, "BAND_NAME") or os.path.basename(path)[:-4],
        scale=value("SCALING_FACTOR", 1),
        offset=value("SCALING_OFFSET", 0),
        nodata=value("NO_DATA_VALUE", 0) if element(info, "NO_DATA_VALUE_USED") == "true" else None,
    )


def _tie_points(header: str, xml: str, grid: Grid, label: str) -> Grid | None:
    """Before terrain correction, coarse grids of longitude and latitude place a scene."""
    infos = elements(xml, "Tie_Point_Grid_Info")
    info = next((i for i in infos if element(i, "TIE_POINT_GRID_NAME") == "latitude"), "")
    files = [
        path
        for name in ("longitude", "latitude")
        for path in _data_file(header, f".data/tie_point_grids/{name}.hdr")
    ]
    if not info or len(files) < 2:
        return None
    east, north = (read_bands(open_dataset(path, label))[0] for path in files)
    rows, columns = (
        number(element(info, f"OFFSET_{axis}"), 0, header)
        + number(element(info, f"STEP_{axis}"), 1, header) * index
        for axis, index in zip("YX", np.indices(east.shape))
    )
    thinned = np.stack([east, north, columns, rows], axis=-1)
    thinned = thinned[:: len(east) // 25 + 1, :: east.shape[1] // 25 + 1].reshape(-1, 4)
    points, crs = tidied(thinned, "EPSG:4326")
    return Grid(grid.rows, grid.columns, crs=crs, georeferenced=True, control_points=points)
