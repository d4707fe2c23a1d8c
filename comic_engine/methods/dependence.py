"""Showing a Gaussian mixture over both images' bands: at one place, and in the record."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..basics.filters import local_mean
from ..preparation.pair import Pair
from .copulas.gaussian_mixture import GaussianMixture
from .interface import EXPLANATION_AXIS, Explanation


def explain_by_mixture(
    mixture: GaussianMixture, forward: bool, pair: Pair, row: int, column: int
) -> Explanation:
    """Picks the two bands in which the place is least expected, given the translation's source."""
    place = local_mean(np.concatenate([pair.pre, pair.post]), pair.valid, 1)[:, row, column]
    split = len(pair.pre)

    def log_density(bands: list[int]) -> float:
        return float(mixture.marginal(bands).log_density(place[bands, None])[0])

    def unexpectedness(bands: list[int]) -> float:
        return log_density(bands[:1] if forward else bands[1:]) - log_density(bands)

    pairs = [[i, j] for i in range(split) for j in range(split, len(place))]
    i, j = max(pairs, key=unexpectedness)
    grid = np.array(np.meshgrid(EXPLANATION_AXIS, EXPLANATION_AXIS))
    density = np.exp(mixture.marginal([i, j]).log_density(grid.reshape(2, -1)))
    return Explanation(i, j - split, place[i], place[j], density.reshape(grid.shape[1:]))


def describe_copulas(mixture: GaussianMixture, pre_bands: int) -> list[dict[str, Any]]:
    spreads = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
    correlations = mixture.covariances / spreads[:, :, None] / spreads[:, None, :]
    return [
        {
            "pre_band": i,
            "post_band": j - pre_bands,
            "family": "gaussian_mixture",
            "weights": mixture.weights.round(3).tolist(),
            "correlations": correlations[:, i, j].round(3).tolist(),
        }
        for i in range(pre_bands)
        for j in range(pre_bands, spreads.shape[1])
    ]
