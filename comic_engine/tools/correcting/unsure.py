"""The task `unsure`: the place whose answer would teach most.

Only an answer that contradicts the map teaches. So this looks for a likely mistake that stands for
many others. It starts from the map's own doubt, and each answer improves on that.
"""

from __future__ import annotations

import itertools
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
from ...methods.kinds.learning import Overview
from ...methods.kinds.lesson import bell
from ...progress import Monitor
from ..run_rasters import RunRasters
from .corrections import resolve_corrections
from .corrector import Corrector

#: The chance of a mistake before any answer. It falls two thirds of the way by the belief `SURE`.
IF_UNDECIDED, SURE = 0.6, 0.4
#: What it falls to. A map that is graded low is often sure and wrong.
IF_SURE, IF_SURE_OF_POOR_MAP = 0.04, 0.2
#: That chance counts as so many answers.
PRIOR_ANSWERS = 1.5
#: What an answer counts for on all ground and on nearby ground, if on alike ground it counts 1.
ANY_GROUND, NEARBY = 0.1, 0.3
#: In pixels on a scene of the usual size: a patch that can be judged, and the region it speaks for.
PATCH, REGION = 14, 50
LOOKS_ALIKE = 1.3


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
    """`skipped` is (n, 2), as row and column."""
    merit, step = worth_asking(corrector, skipped)
    if not merit.max() > 0:
        return None
    row, column = np.unravel_index(merit.argmax(), merit.shape)
    block = Window(int(row) * step, int(column) * step, step, step)
    block = block.clipped(corrector.rasters.grid.whole)
    inside = np.argwhere(_open_ground(corrector, block, 1))
    if not len(inside):
        return block.row, block.column
    row, column = inside[np.square(inside - step // 2).sum(axis=1).argmin()]
    return block.row + int(row), block.column + int(column)


def worth_asking(corrector: Corrector, skipped: np.ndarray) -> tuple[np.ndarray, int]:
    """The merit of a question about every so many pixels, and that step."""
    whole, first, sorter = corrector.rasters.grid.whole, corrector.overview(), corrector.sorter
    step, scale = first.step, corrector.size / first.step
    beliefs = first.beliefs if corrector.lesson is None else first.taught(corrector.lesson)
    alike = np.eye(CELLS) if sorter is None else likeness(sorter.cells.centres, LOOKS_ALIKE)
    open_ground, cells = _open_ground(corrector, whole, step), first.cells % CELLS
    chance = _chance_of_mistake(corrector, first, beliefs, alike)

    asked = skipped if corrector.learnt is None else np.vstack([skipped, corrector.learnt.places])
    fresh = np.maximum(1 - _around(asked, first, REGION * corrector.size), 0)

    merit = np.zeros_like(chance)
    for side in (open_ground & (beliefs > 0), open_ground & (beliefs <= 0)):
        own = (chance * side).astype(np.float32)
        amounts = alike @ np.bincount(cells.ravel(), own.ravel(), CELLS) / max(open_ground.sum(), 1)
        # The blur passes over specks, and the thin line of doubt along every sure edge.
        patch = np.sqrt(own) * np.square(blur(own, max(PATCH * scale, 1)))
        worth = patch * (blur(own, REGION * scale) + amounts[cells]) * fresh
        if worth.max() > 0:
            # The side that is wrong more often goes first, or the small mapped one never would.
            merit += worth / worth.max() * own[side].mean()
    return merit, step


def _open_ground(corrector: Corrector, window: Window, step: int) -> np.ndarray:
    """Nobody can judge ground under cloud, and what is marked has been judged."""
    tile = corrector.rasters.read(window, step)
    seen = tile.valid & ~is_hidden(tile.codes)
    marked_changed = corrector.overruled(np.zeros_like(seen), seen, window, step)
    return corrector.overruled(seen, seen, window, step) & ~marked_changed


def _chance_of_mistake(
    corrector: Corrector, first: Overview, beliefs: np.ndarray, alike: np.ndarray
) -> np.ndarray:
    """Examples vote on ground like theirs that the first map put on the same side."""
    mapped, learnt = beliefs > 0, corrector.learnt
    # What the examples have overturned is in doubt again, so that it gets checked.
    doubt = np.where(mapped == (first.beliefs > 0), np.exp(-np.abs(beliefs) / SURE), 1)
    poor = corrector.rasters.record.result.reliability == "low"
    least = IF_SURE_OF_POOR_MAP if poor else IF_SURE
    against = PRIOR_ANSWERS * (least + (IF_UNDECIDED - least) * doubt)
    votes = np.full(beliefs.shape, PRIOR_ANSWERS)
    if learnt is None:
        return against / votes
    for side, answer in itertools.product((False, True), repeat=2):
        weights = learnt.weights * ((learnt.beliefs > 0) == side) * (learnt.changed == answer)
        by_cell = ANY_GROUND * weights.sum() + weights @ learnt.looks[:, :CELLS] @ alike
        nearby = _around(learnt.places, first, 2 * REGION * corrector.size, weights)
        vote = (by_cell[first.cells % CELLS] + NEARBY * nearby) * ((first.beliefs > 0) == side)
        votes += vote
        against += vote * (mapped != answer)
    return against / votes


def _around(
    places: np.ndarray, overview: Overview, reach: float, weights: np.ndarray | float = 1
) -> np.ndarray:
    """The sum of a bell around each place."""
    down, across = (
        bell(np.square((np.arange(size)[:, None] + 0.5) * overview.step - at), reach)
        for size, at in zip(overview.valid.shape, places.T)
    )
    return (down * weights) @ across.T
