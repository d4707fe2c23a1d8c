"""Gaussian mixtures, whose dependence structure is the Gaussian mixture copula.

By Sklar's theorem a mixture's density is the product of its own marginals and a copula
(Tewari, Giering and Raghunathan 2011). That copula can have several modes, so it describes
relations between sensors that are not monotone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import principal_axes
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
        result = np.empty(points.shape[1], points.dtype)
        for start in range(0, len(result), CHUNK):
            logs = self.component_logs(points[:, start : start + CHUNK])
            result[start : start + CHUNK] = log_sum(logs)
        return result

    def component_logs(self, points: np.ndarray) -> np.ndarray:
        """Each component's weighted log density, as (components, n)."""
        count, features = self.means.shape
        roots = np.linalg.cholesky(self.covariances)
        whiten = np.linalg.inv(roots)
        volumes = np.log(np.diagonal(roots, axis1=1, axis2=2) * np.sqrt(2 * np.pi)).sum(axis=1)
        scores = whiten.reshape(-1, features).astype(points.dtype) @ points
        scores -= (whiten @ self.means[..., None]).reshape(-1, 1).astype(points.dtype)
        scores *= scores
        peaks = (np.log(self.weights) - volumes)[:, None].astype(points.dtype)
        return peaks - scores.reshape(count, features, -1).sum(axis=1) / 2

    def marginal(self, features: list[int]) -> GaussianMixture:
        covariances = self.covariances[:, features][:, :, features]
        return GaussianMixture(self.weights, self.means[:, features], covariances)


def log_sum(logs: np.ndarray) -> np.ndarray:
    """log(sum(exp(logs))) over the first axis."""
    top = logs.max(axis=0)
    # The floor keeps denormal numbers, which are very slow, out of the arithmetic.
    return top + np.log(np.exp(np.maximum(logs - top, -30)).sum(axis=0))


def weighted_mixture(points: np.ndarray, shares: np.ndarray, floor: float) -> GaussianMixture:
    """EM's M step, from each component's (components, n) share of (features, n) points."""
    sizes = shares.sum(axis=1) + 1e-9
    means = shares @ points.T / sizes[:, None]
    scatters = [
        (points - mean[:, None]) * share @ (points - mean[:, None]).T / size
        for share, mean, size in zip(shares, means, sizes)
    ]
    return GaussianMixture(sizes / sizes.sum(), means, scatters + floor * np.eye(len(points)))


def fit_gaussian_mixture(points: np.ndarray, components: int, floor: float) -> GaussianMixture:
    """Fit (features, n) standardised points by EM; `floor` is added to every variance.

    EM starts from equal slices along the main axis, so no seed decides which optimum it finds.
    """
    points = points[:, evenly(points.shape[1], FIT_POINTS)].astype(float)
    count = points.shape[1]
    components = max(min(components, count // 50), 1)
    ranks = np.argsort(np.argsort(principal_axes(points, 1)[0] @ points, kind="stable"))
    mixture = weighted_mixture(points, np.eye(components)[:, ranks * components // count], floor)
    for _ in range(EM_ITERATIONS):
        logs = mixture.component_logs(points)
        mixture = weighted_mixture(points, np.exp(np.maximum(logs - log_sum(logs), -30)), floor)
    return mixture
