"""From points, outlines and known unchanged ground to the few hundred pixels that teach."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...basics.subsets import evenly
from ...grids.grid import Window, bounding_window
from ...methods.kinds.learning import HALO, Examples, belief
from ...rasters.writing import BYTE_NODATA
from ...vectors.labelled_features import Label, Labels
from .choices import Choices
from .ground import Ground, Piece, aligned, step_for
from .shapes import FIELD

#: Learning takes time by the cube of this. Further examples are still obeyed where they lie.
MOST_PIXELS = 400
OUTLINE_PIXELS, MASK_PIXELS = 16, 48
#: How many clicks an outline is worth. Few are drawn with care, so no one pixel counts for much.
OUTLINE_WEIGHT = 2.0


def teaching_pixels(
    ground: Ground, choices: Choices, prior: Callable[[Piece], np.ndarray]
) -> Examples | None:
    """None if no example lies on ground that was compared. `prior` gives a piece's margins."""
    columns = []
    for piece, inside, changed, most in _marked_pieces(ground, choices):
        found = np.argwhere(inside & piece.valid)
        chosen = np.random.default_rng(0).permutation(len(found))[:most]
        at, count = tuple(found[chosen].T), len(chosen)
        if count:
            places = found[chosen] * piece.step + piece.window[:2]
            weights = np.full(count, min(OUTLINE_WEIGHT / count, 1))
            known = piece.cells, piece.kinds, belief(prior(piece), piece.valid, piece.step)
            columns.append((places, *(k[at] for k in known), np.full(count, changed), weights))
    return Examples(*map(np.concatenate, zip(*columns))) if columns else None


def with_context(window: Window, step: int, ground: Ground) -> Window:
    return aligned(window.grown(HALO), max(step, 2), ground.grid.whole)


def _marked_pieces(
    ground: Ground, choices: Choices
) -> Iterator[tuple[Piece, np.ndarray, bool, int]]:
    whole = ground.grid.whole
    boxes = [(label, _box(label, ground)) for label in choices.examples.features]
    boxes = [(label, box) for label, box in boxes if box.pixels]
    most = int(np.clip(MOST_PIXELS // max(len(boxes), 1), 1, OUTLINE_PIXELS))
    for index in np.arange(len(boxes))[evenly(len(boxes), MOST_PIXELS)] if boxes else []:
        label, box = boxes[index]
        step = step_for(box, 128**2)
        piece = ground.read(with_context(box, step, ground), step)
        inside = np.zeros_like(piece.valid)
        if label.is_point:
            inside[box.within(piece.window)] = True
        else:
            grid = ground.grid.cut(piece.window).thinned(step)
            inside = Labels([label], FIELD, ()).marked(grid)[1]
        yield piece, inside, label.changed, most
    if choices.unchanged and ground.unchanged is not None:
        piece = ground.read(whole, step_for(whole, 1e6))
        yield piece, ground.unchanged.values(whole, piece.valid.shape) == 1, False, MASK_PIXELS


def _box(label: Label, ground: Ground) -> Window:
    left, right, bottom, top = label.geometry.GetEnvelope()
    corners = np.array([[x, y] for x in (left, right) for y in (bottom, top)])
    pixels = np.floor(ground.grid.to_pixels(corners))
    return bounding_window(np.concatenate([pixels, pixels + 1])).clipped(ground.grid.whole)


def stray_warnings(ground: Ground, examples: Labels) -> list[str]:
    if examples.files and not examples.features:
        return ["The examples layer holds no examples."]
    boxes = [_box(label, ground) for label in examples.features]
    strays = sum(
        not box.pixels or (box.pixels == 1 and ground.first.values(box).item() == BYTE_NODATA)
        for box in boxes
    )
    causes = {"off the compared ground": strays, "without a class or a shape": examples.skipped}
    return [f"Examples {cause} were ignored: {count}." for cause, count in causes.items() if count]
