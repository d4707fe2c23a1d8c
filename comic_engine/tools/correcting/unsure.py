"""The task `unsure`: the place whose answer would teach most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...basics.filters import blur
from ...basics.paths import PathLike
from ...formats.result import Result
from ...grids.grid import Window
from ...methods.kinds.appearance import CELLS
from ...methods.kinds.classes import is_hidden
from ...methods.kinds.grouping import likeness
from ...methods.kinds.learning import belief
from ...progress import Monitor
from ..run_rasters import RunRasters, step_for
from .corrections import resolve_corrections
from .corrector import OVERVIEW_PIXELS, Corrector

#: The belief at which doubt has fallen by two thirds.
SURE = 1.0
#: In pixels on a scene of the usual size: a patch that can be judged, and the region it speaks for.
PATCH, REGION = 16, 60
LOOKS_ALIKE = 0.9


def find_unsure_place(
    folder: PathLike, monitor: Monitor, skipped: Sequence[Sequence[float]] = (), **wanted: Any
) -> dict[str, Any]:
    """`skipped` are earlier answers, as (x, y), to stay away from. `wanted` is as for `refine`."""
    result = Result.open(folder)
    rasters = RunRasters.of(result)
    corrector = Corrector(rasters, resolve_corrections(result, rasters.grid, **wanted))
    pixels = rasters.grid.to_pixels(np.reshape(skipped, (-1, 2)))[:, ::-1]
    found = most_unsure(corrector, pixels)
    return {"place": found and rasters.grid.to_map(np.array([found[::-1]]) + 0.5)[0].tolist()}


def most_unsure(corrector: Corrector, skipped: np.ndarray) -> tuple[int, int] | None:
    """A doubtful patch with much doubtful ground around it and like it, far from any example."""
    whole, lesson, sorter = corrector.rasters.grid.whole, corrector.lesson, corrector.sorter
    step = step_for(whole, OVERVIEW_PIXELS)
    decided, scale = corrector.decide(whole, step), corrector.size / step
    beliefs = decided.score
    if lesson is None:
        beliefs = belief(beliefs, decided.valid, step, corrector.tuning)
    # Nobody can judge ground under cloud, and what is marked has been judged.
    open_ground = decided.valid & ~is_hidden(decided.codes)
    open_ground &= corrector.overruled(open_ground, open_ground, whole, step)
    open_ground &= ~corrector.overruled(~decided.valid, decided.valid, whole, step)
    doubt = (np.exp(-np.square(np.minimum(np.abs(beliefs) / SURE, 4))) * open_ground).astype("f4")

    reached = blur(doubt, REGION * scale)
    if sorter is not None:
        amounts = np.bincount(decided.cells.ravel(), doubt.ravel(), CELLS)[:CELLS]
        alike = likeness(sorter.cells.centres, LOOKS_ALIKE) @ amounts / max(open_ground.sum(), 1)
        reached = reached + alike[decided.cells % CELLS]
    # The blur passes over the thin line of doubt along every sure edge.
    merit = np.sqrt(doubt) * blur(doubt, max(PATCH * scale, 1)) * reached
    rows, columns = (np.arange(size) + 0.5 for size in merit.shape)
    for row, column in np.concatenate([skipped, lesson.places if lesson else skipped[:0]]) / step:
        down, across = (
            np.exp(-0.5 * np.square((axis - at) / (REGION * scale)))
            for axis, at in ((rows, row), (columns, column))
        )
        merit *= 1 - np.outer(down, across)
    if not merit.max() > 0:
        return None
    row, column = np.unravel_index(merit.argmax(), merit.shape)
    block = Window(int(row) * step, int(column) * step, step, step).clipped(whole)
    inside = np.argwhere(corrector.rasters.read(block).valid)
    if not len(inside):
        return block.row, block.column
    row, column = inside[np.square(inside - step // 2).sum(axis=1).argmin()]
    return block.row + int(row), block.column + int(column)
