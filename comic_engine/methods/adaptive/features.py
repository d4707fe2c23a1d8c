"""Local means and texture of one image, at half and at quarter resolution."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...basics.filters import halve, local_mean

#: Gaussian scales, in pixels of the resolution that they are used at.
CLOSE, BROAD = 0.55, 0.9
#: Weight of texture beside the bands.
TEXTURE = np.float32(2)


class Coverage:
    """The valid share of each pixel, at full, half and quarter resolution."""

    def __init__(self, valid: np.ndarray) -> None:
        self.full = valid
        self.whole = bool(valid.all()) and not any(size % 4 for size in valid.shape)
        self.half = halve(valid.astype(np.float32))
        self.quarter = halve(self.half)

    def halved(self, image: np.ndarray) -> np.ndarray:
        """The close means of a full-resolution image that is zero where it is not valid."""
        return local_mean(self._divided(halve(image), self.half), self.half, CLOSE)

    def quartered(self, image: np.ndarray) -> np.ndarray:
        """The means of 2 by 2 blocks of a half-resolution image."""
        return self._divided(halve(image if self.whole else image * self.half), self.quarter)

    def _divided(self, sums: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return sums if self.whole else sums / np.maximum(weight, np.float32(1e-3))


class Features:
    """Those of a half-resolution (bands, rows, columns) image, computed when asked for."""

    def __init__(self, mean: np.ndarray, coverage: Coverage) -> None:
        self.mean, self.coverage = mean, coverage

    @cached_property
    def detail(self) -> np.ndarray:
        """What the bands show between 1 and 2 pixels."""
        return self.mean - local_mean(self.mean, self.coverage.half, BROAD)

    @cached_property
    def texture(self) -> np.ndarray:
        """The size of the detail, as (1, rows, columns)."""
        return TEXTURE * length(self.detail)[None]

    @cached_property
    def close(self) -> np.ndarray:
        """The bands and the texture, at half resolution."""
        return np.concatenate([self.mean, local_mean(self.texture, self.coverage.half, BROAD)])

    @cached_property
    def coarse(self) -> np.ndarray:
        """The bands and the texture, at quarter resolution."""
        return self.coverage.quartered(np.concatenate([self.mean, self.texture]))

    @cached_property
    def broad(self) -> np.ndarray:
        """The bands and the texture of the surroundings, at quarter resolution."""
        return local_mean(self.coarse, self.coverage.quarter, BROAD)

    def across_scales(self) -> np.ndarray:
        """What the mixtures describe: both means, and the logarithm of the broad texture."""
        texture = np.log(self.broad[-1:] + np.float32(2e-3))
        return np.concatenate([self.coarse[:-1], self.broad[:-1], texture])


def flat(image: np.ndarray) -> np.ndarray:
    return image.reshape(len(image), -1)


def pixels(image: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """`image[:, chosen]` for a mask, but with each band in one run of memory, which is quicker."""
    return flat(image).compress(chosen.ravel(), axis=1)


def least(values: np.ndarray, share: float) -> np.ndarray:
    """Which of the flat values make up that share of the smallest."""
    count = int(share * len(values))
    return values <= np.partition(values, count)[count]


def length(vectors: np.ndarray) -> np.ndarray:
    """The Euclidean length along the first axis."""
    return np.sqrt(np.einsum("b...,b...->...", vectors, vectors))


def weighted_sum(weights: np.ndarray, image: np.ndarray) -> np.ndarray:
    """(..., bands) weights times a (bands, ...) image."""
    return np.tensordot(weights.astype(np.float32), image, 1)


def squashed(values: np.ndarray) -> np.ndarray:
    """Nearly unchanged up to 1, and never beyond 4, so that no outlier swamps the network."""
    return values / (np.abs(values) * 0.25 + 1)


def log_size(values: np.ndarray) -> np.ndarray:
    """A size in multiples of the usual one, on a scale on which the usual is near 0."""
    return np.log(values + np.float32(0.2))
