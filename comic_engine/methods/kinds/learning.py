"""Learning from examples: a Gaussian process moves the evidence of all ground that is alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.filters import blur
from .appearance import CELLS, NO_CELL
from .sorter import Sorter

#: Pixels of context that a lesson needs on each side.
HALO = 8
SMOOTHING = 2.0
LIKENESS, NEARBY_PIXELS = 0.6, 30.0
EVERYWHERE, NEARBY = 1.0, 1.0


@dataclass(frozen=True)
class Examples:
    """Labelled pixels. Those of one outline share a weight of about one click."""

    #: (n, 2) as row and column.
    places: np.ndarray
    cells: np.ndarray
    margins: np.ndarray
    changed: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Lesson:
    examples: Examples
    pull: np.ndarray
    likeness: np.ndarray

    def offsets(self, cells: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """What to add to the belief, on a lattice of cells at these rows and columns."""
        alike = self.likeness[self.examples.cells] * self.pull[:, None]
        field = (EVERYWHERE * alike.sum(axis=0)).astype(np.float32).take(cells)
        for place, table in zip(self.examples.places, alike.astype(np.float32)):
            down, across = (
                np.exp(-0.5 * np.square((axis - at) / NEARBY_PIXELS)).astype(np.float32)
                for axis, at in zip((rows, columns), place)
            )
            box = np.ix_(down > 0.01, across > 0.01)
            field[box] += NEARBY * down[box[0]] * across[box[1]] * table.take(cells[box])
        spacing = np.diff(rows[:2]).sum() or 2
        return blur(field, SMOOTHING / spacing)


def belief(margin: np.ndarray) -> np.ndarray:
    return np.tanh(margin / 4) * np.float32(1.5)


def learn(sorter: Sorter, examples: Examples) -> Lesson:
    centres = sorter.cells.centres
    likeness = np.zeros((NO_CELL + 1,) * 2)
    apart = np.square(centres[:, None] - centres).sum(axis=2)
    likeness[:CELLS, :CELLS] = np.exp(-0.5 * apart / LIKENESS**2)
    distance = np.square(examples.places[:, None] - examples.places).sum(axis=2)
    nearby = np.exp(-0.5 * distance / NEARBY_PIXELS**2)
    kernel = likeness[np.ix_(examples.cells, examples.cells)] * (EVERYWHERE + NEARBY * nearby)
    sign, prior = np.where(examples.changed, 1.0, -1.0), belief(examples.margins)
    wanted = sign * np.maximum(sign * prior, 0.6) - prior
    pull = np.linalg.solve(kernel + np.diag(0.1 / examples.weights), wanted)
    return Lesson(examples, pull, likeness)
