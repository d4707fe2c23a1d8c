"""A light translator: ridge regression on soft land-cover classes, plus a linear term."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.storable import stored
from ...copulas.gaussian_mixture import CHUNK


@stored("land_classes", mean="f", centres="kf")
@dataclass(frozen=True)
class Basis:
    """Memberships of K-means classes, followed by the standardised features themselves."""

    mean: np.ndarray
    spread: float
    centres: np.ndarray
    bandwidth: float

    def expand(self, points: np.ndarray) -> np.ndarray:
        standard = (points - self.mean[:, None]) / np.float32(self.spread)
        slopes = self.centres / np.float32(self.bandwidth)
        closeness = slopes @ standard
        closeness -= (slopes * self.centres).sum(axis=1, keepdims=True) / 2
        closeness -= closeness.max(axis=0)
        # The floor keeps denormal numbers, which are very slow, out of the arithmetic.
        np.exp(np.maximum(closeness, -30, out=closeness), out=closeness)
        closeness /= closeness.sum(axis=0)
        return np.concatenate([closeness, standard])


@stored("translation", coefficients="tb", intercept="t", covariance="tt")
@dataclass(frozen=True)
class Regression:
    basis: Basis
    coefficients: np.ndarray
    intercept: np.ndarray
    #: Of the residuals on unchanged ground.
    covariance: np.ndarray
    #: Share of the target's variance that the translation explains there.
    explained: float

    def predict(self, points: np.ndarray) -> np.ndarray:
        parts = [
            self.predict_expanded(self.basis.expand(points[:, start : start + CHUNK]))
            for start in range(0, points.shape[1], CHUNK)
        ]
        return np.concatenate(parts, axis=1)

    def predict_expanded(self, expanded: np.ndarray) -> np.ndarray:
        return self.coefficients @ expanded + self.intercept[:, None]

    def standardise(self, residuals: np.ndarray) -> np.ndarray:
        """Whiten (features, ...) residuals."""
        whiten = np.linalg.inv(np.linalg.cholesky(self.covariance)).astype(np.float32)
        return (whiten @ residuals.reshape(len(residuals), -1)).reshape(residuals.shape)
