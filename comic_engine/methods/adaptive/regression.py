"""A light translator: ridge regression on soft land-cover classes, plus a linear term."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans
from ...basics.storable import stored
from ...basics.subsets import evenly
from ..copulas.gaussian_mixture import CHUNK

CLASSES = 24
CLUSTERED_POINTS = 10_000
RIDGE = 1e-3
#: Weight of a trimmed point, so that a class that is trimmed whole is still learnt.
TRIMMED_WEIGHT = 0.02
#: Shrinking the covariance to a sphere stops a direction of almost no variance from dominating.
SHRINKAGE = 0.3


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


def fit_basis(points: np.ndarray, seed: int) -> Basis:
    points = points[:, evenly(points.shape[1], CLUSTERED_POINTS)]
    mean, spread = points.mean(axis=1), max(float(np.sqrt(points.var(axis=1).sum())), 1e-6)
    rows = ((points.T - mean) / spread).astype(float)
    count = min(CLASSES, len(np.unique(rows.round(3), axis=0)))
    centres, error = kmeans(rows.T, count, seed=seed, starts=3)
    return Basis(mean, spread, centres.astype(np.float32), max(error, 1e-3))


def fit_regression(
    basis: Basis, expanded: np.ndarray, target: np.ndarray, kept: np.ndarray
) -> Regression:
    """Fit (features, n) targets to the `basis.expand` of their predictors, on the kept points."""
    # Rare ground, such as a river, is translated badly at first. Trimming it all away would
    # keep it so, and it would then pass for change.
    weight = kept + np.float32(TRIMMED_WEIGHT)
    memberships = expanded[: len(basis.centres)]
    weight *= (memberships.sum(axis=1) / (memberships @ weight + 1e-3)) @ memberships
    weight /= weight.sum()
    intercept = target @ weight
    centred, weighted = target - intercept[:, None], expanded * weight
    gram = (weighted @ expanded.T).astype(float) + RIDGE * np.eye(len(expanded))
    coefficients = np.linalg.solve(gram, weighted @ centred.T).T.astype(np.float32)

    covariance = np.atleast_2d(np.cov((centred - coefficients @ expanded)[:, kept]))
    explained = 1 - np.trace(covariance) / max(centred[:, kept].var(axis=1).sum(), 1e-12)
    sphere = np.eye(len(target)) * max(np.trace(covariance) / len(target), 1e-5)
    covariance = (1 - SHRINKAGE) * covariance + SHRINKAGE * sphere
    return Regression(basis, coefficients, intercept, covariance, float(explained))
