"""The task `effect`: what the last example added to the map, and what it removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...basics.paths import PathLike
from ...formats.result import Result
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.grid import Grid, Window
from ...progress import Monitor
from ..run_rasters import RunRasters, aligned, step_for
from .corrections import resolve_corrections
from .corrector import Corrector
from .pick_patch import outlines
from .preview import draw, in_view

#: The view, and the rest of the map, are each thinned to so many pixels.
COUNTED_PIXELS = 500_000
MOST_OUTLINES = 300


def measure_effect(
    folder: PathLike,
    examples: Sequence[dict[str, Any]],
    monitor: Monitor,
    extent: Sequence[float] | None = None,
    **wanted: Any,
) -> dict[str, Any]:
    """The amounts are of the whole map, and the outlines of `extent`. See `run_preview`."""
    result = Result.open(folder)
    rasters = RunRasters.of(result)
    grid, whole = rasters.grid, rasters.grid.whole
    correctors = [
        Corrector(rasters, resolve_corrections(result, grid, examples=given, **wanted))
        for given in (examples[:-1], examples)
    ]

    def compare(window: Window) -> tuple[np.ndarray, Grid, int]:
        monitor.check()
        step = step_for(window, COUNTED_PIXELS)
        before, after = (draw(corrector, window, step)[0] == 1 for corrector in correctors)
        return np.array([after & ~before, before & ~after]), grid.cut(window).thinned(step), step

    coarse = step_for(whole, COUNTED_PIXELS)
    view = whole if coarse == 1 else aligned(in_view(grid, extent), coarse, whole)
    parts = [compare(view)]
    if view != whole:
        parts.append(compare(whole))
        rows, columns = (slice(c.start // coarse, -(-c.stop // coarse)) for c in view.within(whole))
        parts[1][0][:, rows, columns] = False
    answer: dict[str, Any] = {"exact": coarse == 1}
    for index, name in enumerate(("added", "removed")):
        area = sum(pixel_areas(on, on.whole)[masks[index]].sum() for masks, on, _ in parts)
        answer[name] = {
            "pixels": sum(int(masks[index].sum()) * step**2 for masks, _, step in parts),
            "hectares": float(area) / 1e4 if has_ground_units(grid) else None,
            "outlines": outlines(
                _largest(parts[0][0][index]), replace(parts[0][1], georeferenced=True)
            ),
        }
    return answer


def _largest(mask: np.ndarray) -> np.ndarray:
    labels, count = ndimage.label(mask)
    kept = np.zeros(count + 1, bool)
    kept[np.argsort(-np.bincount(labels[mask], minlength=count + 1))[:MOST_OUTLINES]] = True
    return kept[labels] & mask
