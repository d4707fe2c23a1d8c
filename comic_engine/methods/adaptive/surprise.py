"""How far each place strays from its translation, in multiples of the usual error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...basics.filters import local_mean
from ...basics.storable import stored
from .features import Features, flat
from .regression import Regression, fit_basis, fit_regression

FIT_POINTS = 30_000
FITS = 3
#: Share of the scene that each refit keeps, as the least changed.
KEPT_SHARE = 0.7
#: Scale, in half-resolution pixels, over which the error is pooled.
POOLING = 1.25
#: The usual error counts as at least this share of the image's spread. Otherwise, where the
#: translation is nearly perfect, a flaw too small to matter would be many times its error.
LEAST_ERROR = 0.15


@stored("two_scale_surprise")
@dataclass(frozen=True)
class Surprise:
    """A translation of each place and one of its surroundings, and their median error."""

    close: Regression
    broad: Regression
    usual: float

    @property
    def explained(self) -> float:
        return max(self.close.explained, self.broad.explained)

    def measure(self, source: Features, target: Features) -> tuple[np.ndarray, np.ndarray]:
        """The surprise, and the close translation, both at half resolution."""
        translation = self.close.predict(flat(source.close)).reshape(target.mean.shape)
        broad = self.broad.predict(flat(_surroundings(source, translation)))
        errors = [
            _error(self.close, flat(target.mean - translation)),
            _error(self.broad, flat(target.broad) - broad),
        ]
        return _pooled(errors, source.weight, POOLING) / np.float32(self.usual), translation


def fit_surprise(
    source: Features, target: Features, usable: np.ndarray, seed: int
) -> tuple[Surprise, np.ndarray, np.ndarray]:
    """Fit by trimmed least squares. Also measures the sample."""
    stride = max(round(np.sqrt(np.count_nonzero(usable) / FIT_POINTS)), 1)
    weight = (source.weight * usable)[::stride, ::stride]
    among = weight.ravel() > 0
    kept = among
    errors: list[np.ndarray] = []

    def fit(*images: np.ndarray) -> Regression:
        nonlocal kept
        predictors, observed = (flat(image[:, ::stride, ::stride]) for image in images)
        basis = fit_basis(predictors[:, among], seed)
        expanded = basis.expand(predictors)
        problem = expanded[:, among], observed[:, among]
        for _ in range(FITS):
            regression = fit_regression(basis, *problem, kept[among])
            error = _error(regression, observed - regression.predict_expanded(expanded))
            pooled = _pooled([*errors, error], weight, POOLING / stride).ravel()
            kept = among & (pooled <= np.quantile(pooled[among], KEPT_SHARE))
        errors.append(error)
        return regression

    close = fit(source.close, target.mean)
    translation = close.predict(flat(source.close)).reshape(target.mean.shape)
    surprise = Surprise(close, fit(_surroundings(source, translation), target.broad), 1.0)
    values, _ = surprise.measure(source, target)
    spread = target.mean[:, usable].var(axis=1).sum()
    usual = max(np.median(values[usable]), 0.1)
    usual *= np.sqrt(1 + LEAST_ERROR**2 * spread / np.trace(close.covariance))
    return replace(surprise, usual=float(usual)), values / np.float32(usual), translation


def _surroundings(source: Features, translation: np.ndarray) -> np.ndarray:
    """A mean over a thin river and its banks looks like a dark field, but not once translated."""
    return np.concatenate([source.broad, Features(translation, source.weight).broad])


def _error(regression: Regression, residuals: np.ndarray) -> np.ndarray:
    """The distance's fourth root. Averaged so, a place must stray widely and at both scales."""
    standard = regression.standardise(residuals)
    return np.sqrt(np.sqrt(np.sqrt((standard * standard).mean(axis=0))))


def _pooled(errors: list[np.ndarray], weight: np.ndarray, sigma: float) -> np.ndarray:
    pooled = local_mean(np.mean(errors, axis=0).reshape(weight.shape), weight, sigma)
    return np.square(np.square(pooled))
