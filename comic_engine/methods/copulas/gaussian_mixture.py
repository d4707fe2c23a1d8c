"""Gaussian mixtures, whose dependence structure is the Gaussian mixture copula.

By Sklar's theorem a mixture's density is the product of its own marginals and a copula
(Tewari, Giering and Raghunathan 2011). That copula can have several modes, so it describes
relations between sensors that are not monotone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import principal_axes
from ...basics.filters import limit
from ...basics.storable import stored
from ...basics.subsets import evenly

FIT_POINTS = 8000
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
        scores = scores.reshape(count, features, -1)
        peaks = (np.log(self.weights) - volumes)[:, None].astype(points.dtype)
        return peaks - np.einsum("kfn,kfn->kn", scores, scores) * 0.5

    def marginal(self, features: list[int]) -> GaussianMixture:
        covariances = self.covariances[:, features][:, :, features]
        return GaussianMixture(self.weights, self.means[:, features], covariances)


def log_sum(logs: np.ndarray) -> np.ndarray:
    """log(sum(exp(logs))) over the first axis."""
    top = logs.max(axis=0)
    # The floor keeps denormal numbers, which are very slow, out of the arithmetic.
    return top + np.log(np.exp(limit(logs - top, -30)).sum(axis=0))


def fit_gaussian_mixture(
    points: np.ndarray, components: int, floor: float, *, iterations: int = 12
) -> GaussianMixture:
    """Fit (features, n) standardised points by EM; `floor` is added to every variance.

    EM starts from equal slices along the main axis, so no seed decides which optimum it finds.
    """
    points = points.take(evenly(points.shape[1], FIT_POINTS), axis=1).astype(np.float32)
    features, count = points.shape
    components = max(min(components, count // 50), 1)
    ranks = np.argsort(np.argsort(principal_axes(points, 1)[0] @ points, kind="stable"))
    shares = np.eye(components, dtype=np.float32)[:, ranks * components // count]
    # With the products of the coordinates at hand, each step of EM is one matrix product.
    extended = np.concatenate([points, np.ones((1, count), np.float32)])
    rows, columns = np.triu_indices(features + 1)
    products = np.concatenate([extended[row] * extended[row:] for row in range(features + 1)])
    moments = np.empty((components, features + 1, features + 1))
    for _ in range(iterations + 1):
        moments[:, rows, columns] = moments[:, columns, rows] = shares @ products.T
        mixture = _from_moments(moments, floor)
        forms = _quadratic_forms(mixture)[:, rows, columns] * np.where(rows == columns, 1, 2)
        logs = forms.astype(np.float32) @ products
        shares = np.exp(limit(logs - logs.max(axis=0), -30))
        shares /= shares.sum(axis=0)
    return mixture


def _from_moments(moments: np.ndarray, floor: float) -> GaussianMixture:
    """EM's M step, from each component's sums of products of the points with a 1 appended."""
    sizes = moments[:, -1, -1] + 1e-9
    means = moments[:, -1, :-1] / sizes[:, None]
    scatters = moments[:, :-1, :-1] / sizes[:, None, None] - means[:, :, None] * means[:, None]
    return GaussianMixture(sizes / sizes.sum(), means, scatters + floor * np.eye(means.shape[1]))


def _quadratic_forms(mixture: GaussianMixture) -> np.ndarray:
    """Each component's weighted log density, up to a constant, on points with a 1 appended."""
    count, features = mixture.means.shape
    centring = np.concatenate(
        [np.tile(np.eye(features), (count, 1, 1)), -mixture.means[..., None]], 2
    )
    forms = -0.5 * centring.swapaxes(1, 2) @ np.linalg.solve(mixture.covariances, centring)
    forms[:, -1, -1] += np.log(mixture.weights) - np.linalg.slogdet(mixture.covariances)[1] / 2
    return forms
