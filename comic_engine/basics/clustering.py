"""K-means, Otsu's threshold, principal axes and whitening, on NumPy alone."""

from __future__ import annotations

import numpy as np


def nearest_centre(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The index of the nearest of (k, features) centres, for (features, n) points."""
    closeness = points.T @ centres.T
    closeness -= (centres * centres).sum(axis=1) / 2
    return closeness.argmax(axis=1)


def kmeans(
    points: np.ndarray, count: int, *, seed: int = 0, starts: int = 1, iterations: int = 30
) -> tuple[np.ndarray, float]:
    """Up to `count` (k, features) centres of (features, n) points, and the mean squared error.

    Lloyd's algorithm from greedy k-means++ starts (Arthur and Vassilvitskii 2007).
    """
    points, rng = points.astype(float), np.random.default_rng(seed)
    attempts = [_lloyd(points, _spread(points, count, rng), iterations) for _ in range(starts)]
    return min(attempts, key=lambda attempt: attempt[1])


def otsu_threshold(values: np.ndarray, bins: int = 256) -> float:
    """The value that best splits a flat sample into two classes (Otsu 1979)."""
    counts, edges = np.histogram(values, bins)
    centres = (edges[1:] + edges[:-1]) / 2
    below, total = np.cumsum(counts)[:-1].astype(float), counts.sum()
    gap = np.cumsum(counts * (centres - counts @ centres / total))[:-1]
    between = gap**2 / np.maximum(below * (total - below), 1)
    return float(centres[between.argmax()]) if np.ptp(values) else float(values[0])


def principal_axes(points: np.ndarray, count: int) -> np.ndarray:
    """(count, features) axes of (features, n) points, widest first, each of positive sum."""
    axes = np.linalg.eigh(np.atleast_2d(np.cov(points)))[1].T[::-1][:count]
    return axes * np.where(axes.sum(axis=1) < 0, -1, 1)[:, None]


def whitening(covariance: np.ndarray, *, shrinkage: float, least_variance: float) -> np.ndarray:
    """The matrix that gives points of this covariance a variance of about 1 in every direction.

    Shrinking the covariance to a sphere stops a direction of almost no variance from dominating.
    """
    sphere = np.eye(len(covariance)) * max(np.trace(covariance) / len(covariance), least_variance)
    root = np.linalg.cholesky((1 - shrinkage) * covariance + shrinkage * sphere)
    return np.linalg.inv(root).astype(np.float32)


def _spread(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    lengths = (points * points).sum(axis=0)

    def distances(chosen: np.ndarray) -> np.ndarray:
        return np.maximum(lengths - 2 * points[:, chosen].T @ points + lengths[chosen, None], 0)

    chosen = [rng.integers(len(lengths))]
    nearest = distances(np.array(chosen))[0]
    while len(chosen) < count and nearest.sum() > 1e-9 * lengths.sum():
        tried = rng.choice(len(lengths), 2 + int(np.log(count)), p=nearest / nearest.sum())
        outcomes = np.minimum(distances(tried), nearest)
        best = outcomes.sum(axis=1).argmin()
        chosen.append(tried[best])
        nearest = outcomes[best]
    return points[:, chosen].T


def _lloyd(points: np.ndarray, centres: np.ndarray, iterations: int) -> tuple[np.ndarray, float]:
    labels = nearest_centre(points, centres)
    for _ in range(iterations):
        sizes = np.bincount(labels, minlength=len(centres))[:, None]
        sums = np.array([np.bincount(labels, feature, len(centres)) for feature in points]).T
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
        labels, previous = nearest_centre(points, centres), labels
        if np.array_equal(labels, previous):
            break
    return centres, float(np.square(points.T - centres[labels]).sum(axis=1).mean())
