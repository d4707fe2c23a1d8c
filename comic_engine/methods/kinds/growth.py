"""The ground that a point stands for: what can be reached from it without crossing an edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ...basics.filters import local_mean
from .appearance import CELLS, NO_CELL

#: Growth ends this many reaches from its point.
EXTENT = 2.5
#: The step between neighbours that is an edge: in spreads of the scene's ground, and where the
#: ground is noisy, in its usual steps.
EDGE, NOISY_EDGE = 0.5, 2
#: A step of this much margin is as strong an edge as one spread.
MARGIN_STEP = 4
#: Growth that gets out on this share of its rim is not enclosed at all.
OPENING = 0.1
#: A point's looks are those of its ground within about so many pixels.
LOOKS_REACH = 5


@dataclass(frozen=True)
class Growth:
    #: From 1 at the point to 0, for each block of `step` pixels from `corner`.
    strength: np.ndarray
    corner: tuple[int, int]
    step: int
    #: The share of each cell in the ground right around the point.
    looks: np.ndarray
    #: From 0 to 1: how far edges stop it on all sides, as a pool's do.
    enclosed: float

    @classmethod
    def of(
        cls,
        centres: np.ndarray,
        cells: np.ndarray,
        margin: np.ndarray,
        lattice: tuple[tuple[int, int], int],
        place: np.ndarray,
        reach: float,
    ) -> Growth:
        """`cells` and `margin` lie on the `lattice`, which is a corner and a step."""
        (corner, step), valid = lattice, cells != NO_CELL
        seed = np.minimum((place - corner) // step, np.array(cells.shape) - 1)
        measures = np.concatenate([centres.T[:, cells % CELLS], margin[None] / MARGIN_STEP])
        measures = local_mean(measures, valid.astype(np.float32), 0.8)
        valid[tuple(seed)] = True
        joined = np.exp(-np.minimum(_edges_crossed(measures, valid, seed), 25))
        # An edge is a few blocks wide, and its inner half belongs to the object.
        joined = np.sqrt(joined * ndimage.maximum_filter(joined, 3))
        rows, columns = ((np.arange(size) - at) * step for size, at in zip(cells.shape, seed))
        apart = np.square(rows)[:, None] + np.square(columns)
        out = np.sqrt(apart) / (EXTENT * reach)
        rim = (out > 0.85) & (out <= 1)
        enclosed = max(1 - joined[rim].sum() / (OPENING * max(rim.sum(), 1)), 0)
        fading = np.exp(-0.5 * (1 - enclosed) * apart / reach**2)
        strength = joined * fading * np.clip(4 * (1 - out), 0, 1)
        near = joined * np.exp(-0.5 * apart / LOOKS_REACH**2)
        looks = np.bincount(cells.ravel(), near.ravel(), NO_CELL + 1) / near.sum()
        return cls(strength.astype(np.float32), corner, step, looks * (looks > 1e-6), enclosed)

    def at(self, places: np.ndarray) -> np.ndarray:
        """For (n, 2) pixels as row and column."""
        down, across = (self._weights(axis, places[:, axis]) for axis in (0, 1))
        return ((down @ self.strength) * across).sum(axis=1)

    def add_to(self, image: np.ndarray, amount: float, corner: tuple[int, int], step: int) -> None:
        """`image` holds every `step`th pixel from `corner`."""
        cuts, weights = [], []
        for axis, size in enumerate(image.shape):
            pixels = corner[axis] + step * np.arange(size) + step // 2
            ends = self.corner[axis] + self.step * np.array([-1, self.strength.shape[axis] + 1])
            cuts.append(slice(*np.searchsorted(pixels, ends)))
            weights.append(self._weights(axis, pixels[cuts[-1]]))
        image[tuple(cuts)] += np.float32(amount) * (weights[0] @ self.strength @ weights[1].T)

    def _weights(self, axis: int, pixels: np.ndarray) -> np.ndarray:
        """(pixels, blocks), to interpolate between the blocks' centres."""
        blocks = (pixels + 0.5 - self.corner[axis]) / self.step - 0.5
        apart = np.abs(blocks[:, None] - np.arange(self.strength.shape[axis]))
        return np.maximum(1 - apart, 0).astype(np.float32)


def _edges_crossed(measures: np.ndarray, valid: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """The fewest edges on any path from the seed. Gentle steps count for next to nothing."""
    index, flat = np.arange(valid.size).reshape(valid.shape), measures.reshape(len(measures), -1)
    starts = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    ends = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    starts, ends = (nodes[valid.flat[starts] & valid.flat[ends]] for nodes in (starts, ends))
    steps = np.linalg.norm(flat[:, starts] - flat[:, ends], axis=0).astype(float)
    edge = max(EDGE, NOISY_EDGE * np.median(steps)) if len(steps) else EDGE
    # A cost of zero would be no link at all.
    costs = np.maximum((steps / edge) ** 4, 1e-9)
    links = sparse.csr_matrix((costs, (starts, ends)), (valid.size, valid.size))
    return csgraph.dijkstra(links, False, index[tuple(seed)]).reshape(valid.shape)
