"""What the ground looks like on both dates, at half resolution, sorted into cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans, nearest_centre
from ...basics.filters import blur, double, halve
from ...basics.storable import stored
from ...preparation.pair import Pair

#: Pixels of context that `features` needs on each side.
HALO = 32
COARSE_SIGMA = 1.5
#: Cells are found in two steps, which takes an eighth of the time of comparing with them all.
BRANCHES, LEAVES = 16, 15
CELLS = BRANCHES * LEAVES
NO_CELL = 255
#: Points sorted at once: few enough to stay in the processor's cache.
BATCH = 32_768
#: The features of one date. Its bands follow the brightness, less that brightness.
BRIGHTNESS, SURROUNDINGS, ROUGHNESS, COLOUR = range(4)


def features(pair: Pair, brightness: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Each date's (features, rows / 2, columns / 2), and where they are valid.

    `brightness` weighs each date's bands into one.
    """
    weight = halve(pair.valid.astype(np.float32))
    # The coarse lattice starts at multiples of four in the scene, wherever the window does.
    skip = [(start // 2 % 2, 0) for start in pair.origin]
    cover, share = np.maximum(_softened(weight), 1e-3), np.maximum(weight, 0.25)
    wide_weight = halve(np.pad(weight, skip))
    wide_cover = np.maximum(blur(wide_weight, COARSE_SIGMA), 1e-9)
    dates = []
    for image, weights in zip((pair.pre, pair.post), brightness):
        # The images are zero where they are not valid, so their sums are weighted already.
        sums = halve(image)
        fine = _softened(sums) / cover
        light, sharp = (np.einsum("b,brc->rc", weights, bands) for bands in (fine, sums))
        measures = np.array([light, np.abs(sharp / share - light)]) * weight
        around = blur(halve(np.pad(measures, [(0, 0), *skip])), COARSE_SIGMA) / wide_cover
        around = double(around, tuple(2 * size for size in around.shape[1:]))
        around = around[:, skip[0][0] :, skip[1][0] :][:, : len(light), : light.shape[1]]
        colour = fine - light if len(fine) > 1 else fine[:0]
        dates.append(np.concatenate([light[None], around, colour]))
    return (*dates, weight > 0)


def _softened(image: np.ndarray) -> np.ndarray:
    """Sums by the kernel 1, 2, 1 along both axes, at a third of the cost of a Gaussian."""
    down = image + image
    down[..., 1:, :] += image[..., :-1, :]
    down[..., :-1, :] += image[..., 1:, :]
    across = down + down
    across[..., 1:] += down[..., :-1]
    across[..., :-1] += down[..., 1:]
    return across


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
        cells = np.empty(points.shape[1], np.uint8)
        branches, leaves = _as_factors(self.branches), _as_factors(self.leaves)
        for start in range(0, len(cells), BATCH):
            part = points[:, start : start + BATCH]
            batch = np.ones((len(part) + 2, part.shape[1]), np.float32)
            scaled = np.multiply(part, self.gain[:, None], out=batch[:-2])
            batch[-2] = np.einsum("fn,fn->n", scaled, scaled)
            branch = _least(branches @ batch)
            for index, factors in enumerate(leaves):
                members = np.flatnonzero(branch == index)
                leaf = _least(factors @ batch.take(members, axis=1))
                cells[start + members] = index * LEAVES + leaf
        return cells


def _as_factors(centres: np.ndarray) -> np.ndarray:
    """Times a point followed by its squared length and 1, these give 1 + its squared distances."""
    lengths = np.square(centres).sum(axis=-1, keepdims=True)
    return np.concatenate([-2 * centres, np.ones_like(lengths), lengths + 1], -1, dtype=np.float32)


def _least(values: np.ndarray) -> np.ndarray:
    """A quick `argmin` down up to 16 rows of positive float32, which it overwrites."""
    # Positive floats sort as their bits do, so the last four bits can carry the row's number.
    bits = values.view(np.int32)
    bits &= ~15
    bits |= np.arange(len(bits), dtype=np.int32)[:, None]
    return (bits.min(axis=0) & 15).astype(np.uint8)


def _filled(centres: np.ndarray, count: int) -> np.ndarray:
    """Too few distinct points leave spare centres, as copies that no point is given to."""
    return centres[np.minimum(np.arange(count), len(centres) - 1)]
