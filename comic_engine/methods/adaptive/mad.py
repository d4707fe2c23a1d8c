"""Multivariate alteration detection (Nielsen et al. 1998), refitted on the least altered ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.storable import stored
from .features import least, length, pixels, weighted_sum

KEPT_SHARE, FITS = 0.65, 5
RIDGE = 1e-5


@stored("mad", variates="vb", centre="v")
@dataclass(frozen=True)
class Mad:
    #: From both images' bands, stacked, to the differences of their canonical variates.
    variates: np.ndarray
    centre: np.ndarray
    #: The first canonical correlation.
    correlation: float

    @classmethod
    def fit(cls, points: np.ndarray, split: int) -> Mad:
        """Fit (bands, n) points, the first `split` bands being the before image's."""
        kept = np.ones(points.shape[1], bool)
        for _ in range(FITS):
            trusted = pixels(points, kept)
            covariance = np.cov(trusted) + RIDGE * np.eye(len(points))
            first, second = (
                np.linalg.inv(np.linalg.cholesky(part))
                for part in (covariance[:split, :split], covariance[split:, split:])
            )
            crossed = first @ covariance[:split, split:] @ second.T
            left, correlations, right = np.linalg.svd(crossed, full_matrices=False)
            variates = np.hstack([left.T @ first, -right @ second])
            variates /= np.sqrt(2 * np.maximum(1 - correlations, 1e-3) * len(variates))[:, None]
            centre = variates @ trusted.mean(axis=1)
            mad = cls(
                variates.astype(np.float32), centre.astype(np.float32), float(correlations[0])
            )
            kept = least(mad.distance(points), KEPT_SHARE)
        return mad

    def distance(self, bands: np.ndarray) -> np.ndarray:
        """The root of the mean squared standard variate, for a (bands, ...) array."""
        return length(
            weighted_sum(self.variates, bands) - self.centre.reshape(-1, *[1] * (bands.ndim - 1))
        )
