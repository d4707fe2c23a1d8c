"""A light translator: ridge regression on soft land-cover classes, plus a linear term."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans, whitening
from ...basics.filters import limit
from ...basics.storable import stored
from ...basics.subsets import evenly
from .features import flat, pixels

CLASSES = 16
CLUSTERED_POINTS = (1000, 5000)
#: Points expanded at once: few enough to stay in the processor's cache.
CHUNK = 16384
RIDGE = 1e-3
#: Weight of a trimmed point, so that a class that is trimmed whole is still learnt.
TRIMMED_WEIGHT = 0.02


@stored("cover_classes", mean="f", centres="kf")
@dataclass(frozen=True)
class Classes:
    """K-means classes of land cover."""

    mean: np.ndarray
    spread: float
    centres: np.ndarray
    bandwidth: float

    @classmethod
    def fit(cls, points: np.ndarray, seed: int) -> Classes:
        count = int(np.clip(points.shape[1] // 5, *CLUSTERED_POINTS))
        points = points.take(evenly(points.shape[1], count), axis=1)
        mean, spread = points.mean(axis=1), max(float(np.sqrt(points.var(axis=1).sum())), 1e-6)
        standard = (points - mean[:, None]) / spread
        centres, error = kmeans(standard, CLASSES, seed=seed, iterations=8)
        return cls(mean, spread, centres.astype(np.float32), max(error, 1e-3))

    def nearest(self, image: np.ndarray) -> np.ndarray:
        """The class of each pixel of a (features, rows, columns) image."""
        closeness = self._closeness(self._standard(flat(image)))
        return closeness.argmax(axis=0).astype(np.uint8).reshape(image.shape[1:])

    def expand(self, points: np.ndarray) -> np.ndarray:
        """The memberships of (features, n) points, followed by their standardised features."""
        affinities, standard = self.affinities(points)
        affinities /= affinities.sum(axis=0)
        return np.concatenate([affinities, standard])

    def affinities(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two parts of `expand`, but with memberships that do not yet add up to 1."""
        standard = self._standard(points)
        closeness = self._closeness(standard)
        closeness -= closeness.max(axis=0)
        # The floor keeps denormal numbers, which are very slow, out of the arithmetic.
        return np.exp(limit(closeness, -30), out=closeness), standard

    def _standard(self, points: np.ndarray) -> np.ndarray:
        return (points - self.mean[:, None]) * np.float32(1 / self.spread)

    def _closeness(self, standard: np.ndarray) -> np.ndarray:
        slopes = self.centres / np.float32(self.bandwidth)
        offsets = (slopes * self.centres).sum(axis=1) / -2
        return np.column_stack([slopes, offsets]) @ np.vstack([standard, np.ones_like(standard[0])])


@stored("class_regression", coefficients="tb", intercept="t", whiten="tt")
@dataclass(frozen=True)
class Regression:
    classes: Classes
    coefficients: np.ndarray
    intercept: np.ndarray
    #: Gives the residuals of the kept points a variance of about 1.
    whiten: np.ndarray
    #: Share of the target's variance that the translation explains on those points.
    explained: float

    @classmethod
    def fit(
        cls, classes: Classes, expanded: np.ndarray, target: np.ndarray, kept: np.ndarray
    ) -> Regression:
        """Fit (features, n) targets to the `classes.expand` of their predictors."""
        # Rare ground, such as a river, is translated badly at first. Trimming it all away would
        # keep it so, and it would then pass for change.
        weight = kept + np.float32(TRIMMED_WEIGHT)
        memberships = expanded[: len(classes.centres)]
        weight *= (memberships.sum(axis=1) / (memberships @ weight + 1e-3)) @ memberships
        weight /= weight.sum()
        intercept = target @ weight
        centred, weighted = target - intercept[:, None], expanded * weight
        gram = (weighted @ expanded.T).astype(float) + RIDGE * np.eye(len(expanded))
        coefficients = np.linalg.solve(gram, weighted @ centred.T).T.astype(np.float32)

        covariance = np.atleast_2d(np.cov(pixels(centred - coefficients @ expanded, kept)))
        explained = 1 - np.trace(covariance) / max(pixels(centred, kept).var(axis=1).sum(), 1e-12)
        whiten = whitening(covariance, shrinkage=0.3, least_variance=1e-5)
        return cls(classes, coefficients, intercept, whiten, float(max(explained, 0)))

    def predict(self, image: np.ndarray) -> np.ndarray:
        """Translate a (features, rows, columns) image."""
        points = flat(image)
        predicted = np.empty((len(self.intercept), points.shape[1]), np.float32)
        of_classes, slopes = np.split(self.coefficients, [len(self.classes.centres)], axis=1)
        # The last row adds up the affinities. Dividing by that afterwards is far less work.
        of_classes = np.vstack([of_classes + self.intercept[:, None], np.ones_like(of_classes[0])])
        for start in range(0, points.shape[1], CHUNK):
            part = slice(start, start + CHUNK)
            affinities, standard = self.classes.affinities(points[:, part])
            sums = of_classes @ affinities
            np.add(sums[:-1] / sums[-1], slopes @ standard, out=predicted[:, part])
        return predicted.reshape(-1, *image.shape[1:])

    def predict_expanded(self, expanded: np.ndarray) -> np.ndarray:
        return self.coefficients @ expanded + self.intercept[:, None]
