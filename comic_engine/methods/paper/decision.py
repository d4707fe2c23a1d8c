"""The paper's two-stage K-means (section 3.6), kept as a rule that any window can apply."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Union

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


@stored("kmeans_facets")
@dataclass(frozen=True)
class Facets:
    """The border among more than two centres: changed where the nearest centre is a changed one."""

    #: For each changed centre, its plane against each unchanged one.
    planes: list[list[Boundary]]
    #: Where change begins for a superpixel of average values.
    threshold: float
    separation: float
    alpha: float

    def offset(self, features: np.ndarray) -> np.ndarray:
        margins = [
            [plane.offset(features) - plane.threshold for plane in row] for row in self.planes
        ]
        return self.threshold + np.min(margins, axis=1).max(axis=0)


Decision = Union[Boundary, Facets]


def two_stage_kmeans(
    features: np.ndarray,
    difference: np.ndarray,
    *,
    alpha: float | None,
    seed: int,
    clusters: int = 2,
    at_least: bool = False,
) -> Decision:
    """Equations (45) to (48), on (features, superpixels) and their difference values.

    Too small an alpha splits land cover, not change. Without one given, it is the least at which
    the changed and the unchanged lie further apart in the difference than in all features together.
    With `at_least`, a given one that is too small is raised in the same way.
    """
    mean = features.mean(axis=1)
    nothing = Boundary(float(difference.max()) + 1, mean, 0 * mean, 1.0, alpha or 1.0)
    if len(difference) < max(3, clusters) or np.ptp(difference) == 0:
        return nothing
    even = np.sqrt(features.var(axis=1).sum()) / difference.std()
    weights = [float(share * even) for share in DIFFERENCE_SHARES]
    if alpha:
        weights = [alpha, *(weight for weight in weights if at_least and weight > alpha)]
    for weight in weights:
        vectors = np.vstack([features - mean[:, None], weight * (difference - difference.mean())]).T
        high, low = _centres(vectors, clusters, seed)
        if not len(low):
            return nothing
        normal = high.mean(axis=0) - low.mean(axis=0)
        if normal[-1] > np.linalg.norm(normal[:-1]):
            break

    def plane(changed: np.ndarray, unchanged: np.ndarray) -> Boundary:
        normal = changed - unchanged
        along = normal[-1] * weight
        threshold = difference.mean() + normal @ (changed + unchanged) / 2 / along
        return Boundary(float(threshold), mean, normal[:-1] / along, normal[-1] / weight, weight)

    planes = [[plane(changed, unchanged) for unchanged in low] for changed in high]
    if len(high) == len(low) == 1:
        return planes[0][0]
    threshold = min(max(one.threshold for one in row) for row in planes)
    return Facets(planes, threshold, normal[-1] / weight, weight)


def _centres(vectors: np.ndarray, clusters: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The changed and the unchanged centres of (superpixels, features), the difference last.

    Changed are the cluster of (48), and any whose difference is greater still.
    """
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(), single_threaded_libraries():
        warnings.simplefilter("ignore", ConvergenceWarning)
        three = KMeans(3, n_init=5, random_state=seed).fit_predict(vectors)
        surely = three == max(np.unique(three), key=lambda k: vectors[three == k, -1].mean())
        if clusters == 2:
            start = np.array([vectors[~surely].mean(axis=0), vectors[surely].mean(axis=0)])
            labels = KMeans(2, init=start, n_init=1).fit_predict(vectors)
        else:
            labels = KMeans(clusters, n_init=5, random_state=seed).fit_predict(vectors)
    found, labels = np.unique(labels, return_inverse=True)
    centres = np.array([vectors[labels == index].mean(axis=0) for index in range(len(found))])
    changed = centres[:, -1] >= centres[np.bincount(labels[surely]).argmax(), -1]
    return centres[changed], centres[~changed]
