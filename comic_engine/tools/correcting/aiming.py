"""The task `aim`: the pixel that a click was meant for, which it may have missed a little."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ...basics.filters import local_mean
from ...basics.paths import PathLike
from ...formats.result import Result
from ...grids.grid import Window
from ...methods.kinds.appearance import CELLS, NO_CELL
from ...methods.kinds.classes import is_hidden
from ...methods.kinds.grouping import SAME_GROUND, likeness, telling_date
from ...methods.kinds.sorter import CHANGED, Sorter
from ...progress import Monitor
from ..run_rasters import RunRasters
from .corrections import resolve_corrections
from .corrector import Corrector

LONGEST_REACH = 64
#: How much likelier to have changed a place must be, from 0 to 1, to draw a click to itself.
LIKELIER = 0.2
#: What the farthest place within reach loses against the nearest.
DISTANCE_COST = 0.1
#: A click that reaches an object goes up to so many pixels further in, off its blurred edge.
DEPTH = 3


def run_aim(
    folder: PathLike,
    x: float,
    y: float,
    changed: bool,
    reach: float,
    monitor: Monitor,
    **wanted: Any,
) -> dict[str, Any]:
    """`reach` is in the run's pixels; `wanted` gives the map that was clicked, as for `refine`."""
    result = Result.open(folder)
    rasters = RunRasters.of(result)
    corrector = Corrector(rasters, resolve_corrections(result, rasters.grid, **wanted))
    column, row = np.floor(rasters.grid.to_pixels(np.array([[x, y]], float))[0]).astype(int)
    found = aim(corrector, (int(row), int(column)), changed, reach)
    if found != (row, column):
        x, y = rasters.grid.to_map(np.array([found[::-1]]) + 0.5)[0].tolist()
    return {"x": x, "y": y}


def aim(
    corrector: Corrector, clicked: tuple[int, int], changed: bool, reach: float
) -> tuple[int, int]:
    """Changed takes likely ground that the map left out. Not changed takes a mapped patch."""
    reach, pixel = min(reach, LONGEST_REACH), Window(*clicked, 1, 1)
    # An object must be large enough to be seen on a screen where the reach is a few pixels.
    size, whole = max(reach / 5, 1), corrector.rasters.grid.whole
    if reach < 1 or not pixel.clipped(whole).pixels:
        return clicked
    window = pixel.grown(int(reach + 6 * size)).clipped(whole)
    decided, here = corrector.decide(window), pixel.within(window)
    mapped = corrector.overruled(decided.changed, decided.valid, window)
    if mapped[here].item():
        return clicked
    rows, columns = np.ogrid[: window.rows, : window.columns]
    distance = np.hypot(rows - here[0].start, columns - here[1].start) / reach
    weight = (decided.valid & ~(mapped & changed)).astype(np.float32)
    if changed:
        likely = (1 + np.tanh(corrector.margin(corrector.rasters.read(window)) / 4)) / 2
        if corrector.sorter is not None:
            likely = (likely + _mapped_shares(corrector.sorter)[decided.cells]) / 2
        likely = local_mean(likely, weight, size)
        # The rim of a mapped patch always looks likely, and is not what was left out.
        allowed = ~ndimage.binary_dilation(mapped, iterations=round(2 * size)) & decided.valid
        allowed &= ~is_hidden(decided.codes)
        allowed &= likely > likely[here].item() + LIKELIER
    else:
        likely, allowed = local_mean(mapped.astype(np.float32), weight, 2 * size), mapped
    if not (allowed & (distance <= 1)).any():
        return clicked
    allowed = allowed & (distance <= 1 + DEPTH / reach)
    merit = np.where(allowed, likely - DISTANCE_COST * distance, -np.inf)
    row, column = np.unravel_index(merit.argmax(), merit.shape)
    return window.row + int(row), window.column + int(column)


def _mapped_shares(sorter: Sorter) -> np.ndarray:
    """For each cell, how much is mapped of the ground that is like it where change shows."""
    dates, changed, everywhere = sorter.dates(), sorter.shares[:, CHANGED], sorter.shares.sum(1)
    alike = likeness(dates[telling_date(dates, changed, everywhere)], SAME_GROUND)
    return np.pad(alike @ changed / (alike @ everywhere + 1e-12), (0, NO_CELL + 1 - CELLS))
