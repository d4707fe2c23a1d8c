"""From points, outlines and known unchanged ground to the few hundred pixels that teach."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...basics.subsets import evenly
from ...grids.grid import Window, bounding_window
from ...methods.kinds.appearance import NO_CELL
from ...methods.kinds.growth import EXTENT, Growth
from ...methods.kinds.lesson import HALO, belief
from ...methods.kinds.svm import Examples
from ...methods.kinds.tuning import Tuning
from ...vectors.labelled_features import Label, Labels
from ..run_rasters import RunRasters, Tile, aligned, step_for
from .corrections import Corrections
from .shapes import FIELD, Shapes

#: Learning takes time by the cube of this. Further examples are still obeyed where they lie.
MOST_PIXELS = 400
OUTLINE_PIXELS, MASK_PIXELS = 16, 48
#: How many clicks an outline is worth. Few are drawn with care, so no one pixel counts for much.
OUTLINE_WEIGHT = 2.0
#: So many points grow, the latest first, since each takes a few milliseconds.
MOST_GROWN = 30
#: How far they grow, in pixels: on a scene of the usual size, and on any.
GROWTH_REACH, GROWTH_LIMITS = 24, (18, 48)
#: What Not changed takes is a patch of the map, so the images' own edges count less.
EDGES_IF_UNCHANGED = 0.4
#: The last lesson's growths, since the panel's next task needs all but one of them again.
_GROWN: dict[tuple[object, ...], Growth] = {}


def training_pixels(
    rasters: RunRasters,
    corrections: Corrections,
    prior: Callable[[Tile], np.ndarray],
    tuning: Tuning,
    size: float,
) -> Examples | None:
    """None if no example lies on ground that was compared. `prior` gives a tile's margins."""
    columns = []
    for tile, inside, changed, most in _marked_tiles(rasters, corrections):
        found = np.argwhere(inside & tile.valid)
        chosen = np.random.default_rng(0).permutation(len(found))[:most]
        at, count = tuple(found[chosen].T), len(chosen)
        if count:
            places = found[chosen] * tile.step + tile.window[:2]
            weights = np.full(count, min(OUTLINE_WEIGHT / count, 1))
            known = tile.cells, tile.kinds, belief(prior(tile), tile.valid, tile.step, tuning)
            others = np.full(count, changed), weights, np.full(count, len(found) == 1)
            columns.append((places, *(k[at] for k in known), *others))
    if not columns:
        return None
    places, cells, kinds, beliefs, classes, weights, points = map(np.concatenate, zip(*columns))
    looks, growths = np.eye(NO_CELL + 1)[cells], {}
    reach = float(np.clip(GROWTH_REACH * size, *GROWTH_LIMITS))
    if tuning.growth and rasters.sorter is not None:
        record, earlier = rasters.record, _GROWN.copy()
        basis = rasters.difference.source.path, record.created, record.result.changed_pixels
        choices = corrections.threshold, repr(corrections.keep)
        _GROWN.clear()
        for index in np.flatnonzero(points)[-MOST_GROWN:].tolist():
            key = *basis, *choices, *places[index], classes[index]
            centres = rasters.sorter.cells.centres * (1 if classes[index] else EDGES_IF_UNCHANGED)
            growth = earlier.get(key) or _grown(rasters, centres, prior, places[index], reach)
            growths[index] = _GROWN[key] = growth
            looks[index] = growth.looks
    return Examples(places, looks, kinds, beliefs, classes, weights, growths)


def _grown(
    rasters: RunRasters,
    centres: np.ndarray,
    prior: Callable[[Tile], np.ndarray],
    place: np.ndarray,
    reach: float,
) -> Growth:
    window = Window(int(place[0]), int(place[1]), 1, 1).grown(int(EXTENT * reach))
    step = max(step_for(window, 80**2), 2)
    tile = rasters.read(aligned(window, step, rasters.grid.whole), step)
    return Growth.of(centres, tile.cells, prior(tile), (tile.window[:2], step), place, reach)


def with_context(window: Window, step: int, rasters: RunRasters) -> Window:
    return aligned(window.grown(HALO), max(step, 2), rasters.grid.whole)


def _marked_tiles(
    rasters: RunRasters, corrections: Corrections
) -> Iterator[tuple[Tile, np.ndarray, bool, int]]:
    whole = rasters.grid.whole
    boxes = [(label, _box(label, rasters)) for label in corrections.examples.features]
    boxes = [(label, box) for label, box in boxes if box.pixels]
    most = int(np.clip(MOST_PIXELS // max(len(boxes), 1), 1, OUTLINE_PIXELS))
    for index in np.arange(len(boxes))[evenly(len(boxes), MOST_PIXELS)] if boxes else []:
        label, box = boxes[index]
        step = step_for(box, 128**2)
        tile = rasters.read(with_context(box, step, rasters), step)
        inside = np.zeros_like(tile.valid)
        if label.is_point:
            inside[box.within(tile.window)] = True
        else:
            grid = rasters.grid.cut(tile.window).thinned(step)
            inside = Labels([label], FIELD, ()).marked(grid)[1]
        yield tile, inside, label.changed, most
    if corrections.unchanged and rasters.unchanged is not None:
        tile = rasters.read(whole, step_for(whole, 1e6))
        yield tile, rasters.unchanged.values(whole, tile.valid.shape) == 1, False, MASK_PIXELS


def _box(label: Label, rasters: RunRasters) -> Window:
    left, right, bottom, top = label.geometry.GetEnvelope()
    corners = np.array([[x, y] for x in (left, right) for y in (bottom, top)])
    pixels = np.floor(rasters.grid.to_pixels(corners))
    return bounding_window(np.concatenate([pixels, pixels + 1])).clipped(rasters.grid.whole)


def ignored_examples(rasters: RunRasters, shapes: Shapes) -> list[str]:
    examples = shapes.labels
    if examples.files and not examples.features:
        return ["The examples layer holds no examples."]
    boxes = [_box(label, rasters) for label in examples.features]
    strays = sum(
        not box.pixels or (box.pixels == 1 and not rasters.was_compared(box)) for box in boxes
    )
    causes = {"outside the compared area": strays, "without a class or a shape": examples.skipped}
    return [f"Examples {cause} were ignored: {count}." for cause, count in causes.items() if count]
