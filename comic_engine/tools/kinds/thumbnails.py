"""A typical place for each kind, and its pictures from before and after."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import ndimage

from ...basics.colours import KIND_VALUES
from ...basics.legends import classes_of
from ...detection.scoring import Job
from ...formats.record import THUMBNAIL_SIDE
from ...grids.arrays import write_bands
from ...grids.grid import Window
from ...preparation.radiometry import Radiometry
from ...rasters.maps import Map
from ...rasters.scene import Image
from ...rasters.writing import writing
from ..run_rasters import step_for

#: A picture tells most when the kind fills about this much of it.
BEST_COVER = 0.4
SOLID_SIDE = 7
TRUE_COLOUR = ("red", "green", "blue")


def typical_places(
    kinds: Map, cells: Map, numbers: Iterable[int], typicality: Mapping[int, np.ndarray]
) -> dict[int, tuple[int, int]]:
    """A (row, column) in each kind, where it looks usual and solid, with other ground in view.

    `typicality` gives, for some kinds, how usual each cell is.
    """
    whole = kinds.grid.whole
    step = step_for(whole, 3e5)
    coarse = kinds.values(whole, kinds.grid.thinned(step).whole.shape)
    looks, places = cells.values(cells.grid.whole, coarse.shape), {}
    for number in numbers:
        usual = typicality.get(number, np.zeros(1)).take(looks, mode="clip")
        row, column = _best(coarse == number, step, ndimage.uniform_filter(usual, 5))
        around = Window(row * step, column * step, step, step).grown(2 * step + SOLID_SIDE)
        # Thinning can miss a small kind, which is then looked for everywhere.
        for window in (around.clipped(whole), *kinds.grid.windows()):
            inside = kinds.values(window) == number
            if inside.any():
                row, column = _best(inside, 1)
                places[number] = window.row + row, window.column + column
                break
    return places


def write_thumbnails(
    job: Job, kinds: Map, places: Mapping[int, tuple[int, int]], path: Path
) -> None:
    side, whole, scaling = THUMBNAIL_SIDE, kinds.grid.whole, job.model.scaling
    sheet = np.zeros((4, (KIND_VALUES - 1) * side, 2 * side), np.uint8)
    for number, place in places.items():
        corner = np.minimum(np.subtract(place, side // 2), np.subtract(whole.shape, side)).clip(0)
        window = Window(int(corner[0]), int(corner[1]), side, side).clipped(whole)
        # Gaps of a pixel or two are closed, or their outlines would hide the ground.
        inside = ndimage.minimum_filter(
            ndimage.maximum_filter(kinds.values(window) == number, 3), 3
        )
        outline = ndimage.binary_dilation(inside) & ~inside
        colour = np.array([*bytes.fromhex(classes_of(job.model.legend)[number].colour[1:]), 255])
        sides = (job.scene.pre, scaling.pre), (job.scene.post, scaling.post)
        for index, (image, radiometry) in enumerate(sides):
            picture = _picture(image, radiometry, window)
            picture[:, outline] = colour[:, None]
            top, left = (number - 1) * side, index * side
            sheet[:, top : top + window.rows, left : left + window.columns] = picture
    with writing():
        frame = gdal.GetDriverByName("MEM").Create("", *sheet.shape[::-1], gdal.GDT_Byte)
        write_bands(frame, sheet)
        gdal.GetDriverByName("PNG").CreateCopy(str(path), frame)


def _best(inside: np.ndarray, step: int, usual: np.ndarray | float = 0) -> tuple[int, int]:
    solid, cover = (
        ndimage.uniform_filter(inside.astype(np.float32), max(side // step, 3), mode="constant")
        for side in (SOLID_SIDE, THUMBNAIL_SIDE)
    )
    merit = np.where(inside, usual + solid - np.abs(cover - BEST_COVER), -1)
    row, column = np.unravel_index(merit.argmax(), inside.shape)
    return int(row), int(column)


def _picture(image: Image, radiometry: Radiometry, window: Window) -> np.ndarray:
    """(4, rows, columns) RGBA bytes, with the stretch of the whole scene."""
    values, valid = image.read(window, replace(radiometry, projection=None).apply)
    roles = [image.roles[index] for index in radiometry.kept]
    shown = values[:3] if len(values) >= 3 else values[[0, 0, 0]]
    if set(TRUE_COLOUR) <= set(roles):
        shown = values[[roles.index(role) for role in TRUE_COLOUR]]
    return (np.concatenate([shown, valid[None]]).clip(0, 1) * 255).astype(np.uint8)
