"""What examples have taught, and the belief that it leaves anywhere in the scene."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.filters import blur, double, local_mean
from .growth import Growth
from .tuning import Tuning

#: Pixels of context that `belief` and `Lesson.taught` need on each side.
HALO = 24
#: Beliefs run from -1 to 1. Ground is as sure as its own margin and those around it.
CONTEXT_SIGMA, LEAST_BELIEF = 7.0, 0.04


@dataclass(frozen=True)
class Lesson:
    places: np.ndarray
    #: What is added to each cell anywhere, and to each kind.
    anywhere: np.ndarray
    by_kind: np.ndarray
    #: For each reach in pixels, the (examples, cells) that is added around each example.
    around: dict[float, np.ndarray]
    grown: list[tuple[float, Growth]]
    smoothing: float
    #: How much of the first map's belief is left, from 0 to 1.
    trust: float

    def taught(
        self,
        beliefs: np.ndarray,
        cells: np.ndarray,
        kinds: np.ndarray,
        corner: tuple[int, int],
        step: int,
    ) -> np.ndarray:
        """The new beliefs of every `step`th pixel from an even `corner`."""
        taught = np.float32(self.trust) * beliefs + self._offsets(cells, kinds, corner, step)
        for amount, growth in self.grown:
            growth.add_to(taught, amount, corner, step)
        return taught

    def _offsets(
        self, cells: np.ndarray, kinds: np.ndarray, corner: tuple[int, int], step: int
    ) -> np.ndarray:
        coarse, spacing = _lattice(cells, step)
        # The sum over examples is taken at a few nodes, so that their number costs no time.
        pitch = min(self.around) / 2
        axes = [(at + spacing * np.arange(size)) / pitch for at, size in zip(corner, coarse.shape)]
        nodes = [np.arange(int(axis[0]), int(axis[-1]) + 2) for axis in axes]
        tables = self.anywhere
        for reach, added in self.around.items():
            down, across = (
                bell(np.square(axis[:, None] * pitch - at), reach).astype(np.float32)
                for axis, at in zip(nodes, self.places.T)
            )
            tables = tables + np.array([(row * across) @ added for row in down])
        field = blur(_interpolated(tables, coarse, *axes), self.smoothing / spacing)
        return (field if step > 1 else double(field, cells.shape)) + self.by_kind.take(kinds)


def belief(margin: np.ndarray, valid: np.ndarray, step: int, tuning: Tuning) -> np.ndarray:
    """From -1 to 1, with the margin's sign. Specks and holes are the first to give way."""
    own = np.tanh(margin / np.float32(tuning.sure_margin))
    coarse, spacing = _lattice(own, step)
    context = local_mean(coarse, _lattice(valid, step)[0], CONTEXT_SIGMA / spacing)
    context = context if step > 1 else double(context, own.shape)
    own += np.float32(tuning.context_share) * (context - own)
    least = np.float32(LEAST_BELIEF)
    return np.where(margin > 0, np.maximum(own, least), np.minimum(own, -least))


def _lattice(image: np.ndarray, step: int) -> tuple[np.ndarray, int]:
    """No finer than the cells are, and the pixels between its points."""
    return (image, step) if step > 1 else (image[::2, ::2], 2)


def bell(square_distance: np.ndarray, reach: float) -> np.ndarray:
    # Stopping short of zero keeps denormal numbers, which are slow, out of the products.
    return np.exp(np.maximum(-0.5 * square_distance / reach**2, -25))


def _interpolated(
    tables: np.ndarray, cells: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Look each cell up in the (nodes, nodes, cells) tables, between the four nearest nodes."""
    _, across, depth = tables.shape
    (down, top), (right, left) = (np.modf(axis) for axis in (rows, columns))
    index = ((top - top[0]) * across * depth).astype(np.intp)[:, None] + cells
    index += ((left - left[0]) * depth).astype(np.intp)
    flat, right = tables.ravel(), right.astype(np.float32)
    upper, lower = (
        flat[start:].take(index) * (1 - right) + flat[start + depth :].take(index) * right
        for start in (0, across * depth)
    )
    return upper + (lower - upper) * down.astype(np.float32)[:, None]
