"""What the ground looks like on both dates, at half resolution, sorted into cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans, nearest_centre
from ...basics.filters import double, halve, local_mean
from ...basics.storable import stored
from ...preparation.pair import Pair

#: Pixels of context that `features` needs on each side.
HALO = 32
FINE_SIGMA, COARSE_SIGMA = 0.8, 1.5
#: Cells are found in two steps, which takes an eighth of the time of comparing with them all.
BRANCHES, LEAVES = 16, 15
CELLS = BRANCHES * LEAVES
NO_CELL = 255
#: The features of one date. Its bands follow the brightness, less that brightness.
BRIGHTNESS, SURROUNDINGS, ROUGHNESS, COLOUR = range(4)


def features(pair: Pair, brightness: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Each date's (features, rows / 2, columns / 2), and where they are valid.

    `brightness` weighs each date's bands into one.
    """
    weight = halve(pair.valid.astype(np.float32))
    # The coarse lattice starts at multiples of four in the scene, wherever the window does.
    skip = [(start // 2 % 2, 0) for start in pair.origin]
    dates = []
    for image, weights in zip((pair.pre, pair.post), brightness):
        bands = halve(image) / np.maximum(weight, 0.25)
        fine = local_mean(bands, weight, FINE_SIGMA)
        light = np.tensordot(weights, fine, 1)
        rough = np.abs(np.tensordot(weights, bands, 1) - light)
        wide = halve(
            np.pad(np.array([light, rough, np.ones_like(light)]) * weight, [(0, 0), *skip])
        )
        around = local_mean(wide[:2] / np.maximum(wide[2], 1e-3), wide[2], COARSE_SIGMA)
        around = double(around, tuple(2 * size for size in around.shape[1:]))
        around = around[:, skip[0][0] :, skip[1][0] :][:, : len(light), : light.shape[1]]
        colour = fine - light if len(fine) > 1 else fine[:0]
        dates.append(np.concatenate([light[None], around, colour]))
    return (*dates, weight > 0)


@stored("cells", gain="f", branches="bf", leaves="blf")
@dataclass(frozen=True)
class Cells:
    """A two-level K-means quantiser of the features."""

    #: Multiplies each feature, so that both dates count alike.
    gain: np.ndarray
    branches: np.ndarray
    leaves: np.ndarray

    @classmethod
    def fit(cls, points: np.ndarray, gain: np.ndarray, seed: int) -> Cells:
        points = points * gain[:, None]
        branches = _filled(kmeans(points, BRANCHES, seed=seed, iterations=12)[0], BRANCHES)
        branch = nearest_centre(points, branches)
        leaves = np.repeat(branches[:, None], LEAVES, axis=1)
        for index in np.unique(branch):
            found = kmeans(points[:, branch == index], LEAVES, seed=seed, iterations=8)[0]
            leaves[index] = _filled(found, LEAVES)
        return cls(*(part.astype(np.float32) for part in (gain, branches, leaves)))

    @property
    def centres(self) -> np.ndarray:
        """(cells, features), with the gain applied."""
        return self.leaves.reshape(CELLS, -1)

    def of(self, points: np.ndarray) -> np.ndarray:
        """The cell of each of (features, n) points."""
        points = np.ascontiguousarray(points.T) * self.gain
        branch = nearest_centre(points.T, self.branches).astype(np.uint8)
        cells = np.empty(len(branch), np.uint8)
        order, ends = np.argsort(branch, kind="stable"), np.cumsum(np.bincount(branch))
        for index, members in enumerate(np.split(order, ends[:-1])):
            chosen = points.take(members, axis=0).T
            cells[members] = index * LEAVES + nearest_centre(chosen, self.leaves[index])
        return cells


def _filled(centres: np.ndarray, count: int) -> np.ndarray:
    """Too few distinct points leave spare centres, as copies that no point is given to."""
    return centres[np.minimum(np.arange(count), len(centres) - 1)]
