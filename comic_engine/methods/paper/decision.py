"""The paper's two-stage K-means (section 3.6), kept as a rule that any window can apply."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ...basics.cores import single_threaded_libraries
from ...basics.storable import stored

#: Spreads tried for the weighted difference map, as multiples of the features' joint spread.
DIFFERENCE_SHARES = (0.8, 1.0, 1.4, 2.0, 4.0)


@stored("kmeans_boundary", feature_mean="f", feature_slope="f")
@dataclass(frozen=True)
class Boundary:
    """The plane between two centres: changed where difference + offset > threshold."""

    threshold: float
    feature_mean: np.ndarray
    feature_slope: np.ndarray
    #: Between the two centres, along the difference.
    separation: float
    alpha: float

    def offset(self, features: np.ndarray) -> np.ndarray:
        """For (features, n) points; zero for a superpixel of average values."""
        return self.feature_slope @ (features - self.feature_mean[:, None])


def two_stage_kmeans(
    features: np.ndarray, difference: np.ndarray, *, alpha: float | None, seed: int
) -> Boundary:
    """Equations (45) to (48), on (features, superpixels) and their difference values.

    Too small an alpha splits land cover, not change. Without one given, it is the least at
    which the two centres lie further apart in the difference than in all features together.
    """
    mean = features.mean(axis=1)
    nothing = Boundary(float(difference.max()) + 1, mean, 0 * mean, 1.0, alpha or 1.0)
    if len(difference) < 3 or np.ptp(difference) == 0:
        return nothing
    even = np.sqrt(features.var(axis=1).sum()) / difference.std()
    for weight in [alpha] if alpha else [float(share * even) for share in DIFFERENCE_SHARES]:
        vectors = np.vstack([features - mean[:, None], weight * (difference - difference.mean())]).T
        changed = _cluster(vectors, seed)
        high, low = vectors[changed].mean(axis=0), vectors[~changed].mean(axis=0)
        normal = high - low
        if normal[-1] > np.linalg.norm(normal[:-1]):
            break
    along = normal[-1] * weight
    if not along > 0:
        return nothing
    threshold = difference.mean() + normal @ (high + low) / 2 / along
    return Boundary(float(threshold), mean, normal[:-1] / along, normal[-1] / weight, weight)


def _cluster(vectors: np.ndarray, seed: int) -> np.ndarray:
    """Which of (superpixels, features) vectors are changed. The difference is the last feature."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(), single_threaded_libraries():
        warnings.simplefilter("ignore", ConvergenceWarning)
        three = KMeans(3, n_init=5, random_state=seed).fit_predict(vectors)
        surely = three == max(np.unique(three), key=lambda k: vectors[three == k, -1].mean())
        start = np.array([vectors[~surely].mean(axis=0), vectors[surely].mean(axis=0)])
        two = KMeans(2, init=start, n_init=1).fit_predict(vectors)
    return two == np.bincount(two[surely]).argmax()
