"""A light translator: ridge regression on soft land-cover classes, plus a linear term."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ...copulas.gaussian_mixture import CHUNK, evenly
from ...storage import stored


@stored("regression_basis")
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


@stored("regression")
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
            self.coefficients @ self.basis.expand(points[:, start : start + CHUNK])
            for start in range(0, points.shape[1], CHUNK)
        ]
        return np.concatenate(parts, axis=1) + self.intercept[:, None]

    def standardise(self, residuals: np.ndarray) -> np.ndarray:
        """Whiten (features, n) residuals, which may lack the trailing features."""
        root = np.linalg.cholesky(self.covariance[: len(residuals), : len(residuals)])
        return np.linalg.inv(root).astype(np.float32) @ residuals


def fit_basis(points: np.ndarray, seed: int, CLASSES: int) -> Basis:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    points = points[:, evenly(points.shape[1], 6000)]
    mean, spread = points.mean(axis=1), max(float(np.sqrt(points.var(axis=1).sum())), 1e-6)
    rows = ((points.T - mean) / spread).astype(float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        classes = KMeans(CLASSES, n_init=1, max_iter=20, random_state=seed).fit(rows)
    # Rounded, because the order of a threaded sum shows in the last digits.
    centres = classes.cluster_centers_.round(4).astype(np.float32)
    return Basis(mean, spread, centres, max(round(classes.inertia_ / len(rows), 5), 1e-3))


def fit_regression(basis: Basis, expanded: np.ndarray, target: np.ndarray, kept: np.ndarray, recipe) -> Regression:
    """Fit (features, n) targets to the `basis.expand` of their predictors."""
    RIDGE, white = recipe.lin, recipe.white
    memberships = expanded[: len(basis.centres)]
    weight = kept + np.float32(recipe.eps)
    if recipe.renorm:
        weight *= (memberships.sum(axis=1) / (memberships @ weight + 1e-3)) @ memberships
    weight /= weight.sum()
    intercept = target @ weight
    centred = target - intercept[:, None]
    weighted = expanded * weight
    gram = (weighted @ expanded.T).astype(float) + RIDGE * np.eye(len(expanded))
    coefficients = np.linalg.solve(gram, weighted @ centred.T).T.astype(np.float32)
    residuals = centred - coefficients @ expanded
    covariance = np.atleast_2d(np.cov(residuals[:, kept]))
    explained = 1 - np.trace(covariance) / max(centred[:, kept].var(axis=1).sum(), 1e-12)
    # Shrinking towards a sphere stops a direction of almost no variance from dominating.
    sphere = np.eye(len(target)) * max(np.trace(covariance) / len(target), 1e-5)
    covariance = white * covariance + (1 - white) * sphere
    fit = Regression(basis, coefficients, intercept, covariance, float(explained))
    error = np.sqrt(np.sqrt(np.sqrt((fit.standardise(residuals) ** 2).mean(axis=0))))
    spread = ((memberships @ (weight * error) + 1e-6) / (memberships @ weight + 1e-6)) / error[kept].mean()
    spread = np.maximum(spread, recipe.hmin) ** recipe.hetero
    row = np.concatenate([spread, np.zeros(len(basis.mean))]).astype(np.float32)
    return Regression(basis, np.vstack([coefficients, row]), np.append(intercept, np.float32(0)), covariance, float(explained))
