"""The stored parts of a format-1 model, and the features that they read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.filters import halve, local_mean
from ....basics.storable import stored
from ...copulas.gaussian_mixture import CHUNK, GaussianMixture

LIMIT = np.float32(8)


@stored("adaptive_recipe")
@dataclass(frozen=True)
class Recipe:
    """Scoring reads only some of these, but the file holds them all."""

    scales: list[int]
    texture: float
    kept_share: float
    keep_rare_ground: bool
    both_directions: bool
    pooling: float
    significance: float
    rounds: int
    unchanged_components: int
    changed_components: int
    marginals: bool
    veto: float
    lone_surprise: float
    sharpen_edges: bool


class Pyramid:
    """Local means and texture of a half-resolution image, by scale in full-resolution pixels."""

    def __init__(self, image: np.ndarray, weight: np.ndarray) -> None:
        self.weight, self._means = weight, {1: image}

    @classmethod
    def of(cls, fine: np.ndarray, valid: np.ndarray) -> Pyramid:
        weight = halve(valid.astype(np.float32))
        return cls(halve(fine * valid) / np.maximum(weight, 0.25), weight)

    def mean(self, scale: int) -> np.ndarray:
        if scale not in self._means:
            self._means[scale] = self._pooled(self._means[1], scale)
        return self._means[scale]

    def texture(self, scale: int) -> np.ndarray:
        return self._pooled(np.linalg.norm(self.mean(1) - self.mean(2), axis=0)[None], scale)

    def with_texture(self, scale: int, weight: float) -> np.ndarray:
        return np.concatenate([self.mean(scale), weight * self.texture(max(scale, 2))])

    def _pooled(self, image: np.ndarray, scale: int) -> np.ndarray:
        return local_mean(image, self.weight, np.sqrt(scale**2 - 1.25) / 2)


@stored("regression_basis", mean="f", centres="kf")
@dataclass(frozen=True)
class Basis:
    mean: np.ndarray
    spread: float
    centres: np.ndarray
    bandwidth: float

    def expand(self, points: np.ndarray) -> np.ndarray:
        standard = (points - self.mean[:, None]) / np.float32(self.spread)
        logs = self.centres @ standard - np.square(self.centres).sum(axis=1)[:, None] / 2
        shares = np.exp(np.maximum((logs - logs.max(axis=0)) / np.float32(self.bandwidth), -30))
        return np.concatenate([shares / shares.sum(axis=0), standard])


@stored("regression", coefficients="tb", intercept="t", covariance="tt")
@dataclass(frozen=True)
class Regression:
    basis: Basis
    coefficients: np.ndarray
    intercept: np.ndarray
    covariance: np.ndarray
    explained: float

    def predict(self, image: np.ndarray) -> np.ndarray:
        points = image.reshape(len(image), -1)
        chunks = np.array_split(points, points.shape[1] // CHUNK + 1, axis=1)
        predicted = np.hstack([self.coefficients @ self.basis.expand(chunk) for chunk in chunks])
        return (predicted + self.intercept[:, None]).reshape(-1, *image.shape[1:])

    def whiten(self, residuals: np.ndarray) -> np.ndarray:
        inverse = np.linalg.inv(np.linalg.cholesky(self.covariance)).astype(np.float32)
        return np.tensordot(inverse, residuals, 1)


@stored("surprise")
@dataclass(frozen=True)
class Surprise:
    regressions: list[Regression]
    usual: float

    def measure(
        self, source: Pyramid, target: Pyramid, recipe: Recipe
    ) -> tuple[np.ndarray, np.ndarray]:
        """The surprise and the finest translation."""
        finest = self.regressions[0].predict(source.with_texture(1, recipe.texture))
        residuals = [target.mean(1) - finest]
        for regression, scale in zip(self.regressions[1:], recipe.scales[1:]):
            *predictors, observed = (
                image.with_texture(scale, recipe.texture)
                for image in (source, Pyramid(finest, source.weight), target)
            )
            residuals.append(observed - regression.predict(np.concatenate(predictors)))
        roots = [
            np.square(regression.whiten(residual)).mean(axis=0) ** np.float32(1 / 8)
            for regression, residual in zip(self.regressions, residuals)
        ]
        pooled = local_mean(np.mean(roots, axis=0), source.weight, recipe.pooling / 2)
        return pooled**4 / np.float32(self.usual), finest


@stored("likelihood_ratio", mean="f", spread="f")
@dataclass(frozen=True)
class Ratio:
    mean: np.ndarray
    spread: np.ndarray
    unchanged: GaussianMixture
    changed_source: GaussianMixture
    changed_target: GaussianMixture
    prior_log_odds: float
    start: float

    def log_odds(self, source: Pyramid, target: Pyramid, recipe: Recipe) -> np.ndarray:
        layers = []
        for image in (source, target):
            layers += [*map(image.mean, recipe.scales), np.log(image.texture(4) + np.float32(1e-3))]
        points = np.concatenate(layers).reshape(len(self.mean), -1)
        points = (points - self.mean[:, None]) / self.spread[:, None]
        first, second = np.split(points, [self.changed_source.means.shape[1]])
        changed = self.changed_source.log_density(first) + self.changed_target.log_density(second)
        ratio = changed - self.unchanged.log_density(points) + np.float32(self.prior_log_odds)
        return ratio.reshape(source.weight.shape)
