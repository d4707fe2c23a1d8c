"""Gaussian mixtures, whose dependence structure is the Gaussian mixture copula.

By Sklar's theorem a mixture's density is the product of its own marginals and a copula
(Tewari, Giering and Raghunathan 2011). That copula can have several modes, so it describes
relations between sensors that are not monotone.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ...basics.storable import stored
from ...basics.subsets import evenly

FIT_POINTS = 8000
EM_ITERATIONS = 12
#: Points evaluated at once: few enough for the cache, yet threads seldom meet at the lock.
CHUNK = 32768


@stored("gaussian_mixture", weights="k", means="kf", covariances="kff")
@dataclass(frozen=True)
class GaussianMixture:
    weights: np.ndarray
    #: (components, features)
    means: np.ndarray
    #: (components, features, features)
    covariances: np.ndarray

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """At (features, n) points."""
        count, features = self.means.shape
        roots = np.linalg.cholesky(self.covariances)
        whiten = np.linalg.inv(roots)
        offset = (whiten @ self.means[..., None]).reshape(-1, 1).astype(points.dtype)
        whiten = whiten.reshape(-1, features).astype(points.dtype)
        volumes = np.log(np.diagonal(roots, axis1=1, axis2=2) * np.sqrt(2 * np.pi)).sum(axis=1)
        peaks = (np.log(self.weights) - volumes)[:, None].astype(points.dtype)
        result = np.empty(points.shape[1], points.dtype)
        for start in range(0, len(result), CHUNK):
            scores = whiten @ points[:, start : start + CHUNK]
            scores -= offset
            scores *= scores
            logs = peaks - scores.reshape(count, features, -1).sum(axis=1) / 2
            top = logs.max(axis=0)
            spread = np.exp(np.maximum(logs - top, -30)).sum(axis=0)
            result[start : start + CHUNK] = top + np.log(spread)
        return result

    def marginal(self, features: list[int]) -> GaussianMixture:
        covariances = self.covariances[:, features][:, :, features]
        return GaussianMixture(self.weights, self.means[:, features], covariances)


def fit_gaussian_mixture(points: np.ndarray, components: int, floor: float) -> GaussianMixture:
    """Fit (features, n) standardised points by EM; `floor` is added to every variance.

    EM starts from equal slices along the main axis, so no seed decides which optimum it finds.
    """
    from sklearn import mixture
    from sklearn.exceptions import ConvergenceWarning

    rows = points.T[evenly(points.shape[1], FIT_POINTS)].astype(float)
    components = max(min(components, len(rows) // 50), 1)
    main_axis = np.linalg.eigh(np.atleast_2d(np.cov(rows.T)))[1][:, -1]
    slices = np.array_split(rows[np.argsort(rows @ main_axis, kind="stable")], components)
    ridge = floor * np.eye(len(points))
    estimator = mixture.GaussianMixture(
        components,
        reg_covar=floor,
        max_iter=EM_ITERATIONS,
        tol=0,
        init_params="random",
        random_state=0,
        weights_init=np.full(components, 1 / components),
        means_init=[part.mean(axis=0) for part in slices],
        precisions_init=[np.linalg.inv(np.cov(part.T, bias=True) + ridge) for part in slices],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        estimator.fit(rows)
    return GaussianMixture(estimator.weights_, estimator.means_, estimator.covariances_)
