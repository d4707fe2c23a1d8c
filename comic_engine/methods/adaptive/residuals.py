"""Translating one image to the other at two scales, and how far each place strays from that."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...basics.filters import double, local_mean
from ...basics.storable import stored
from .features import Features, flat, least, pixels, weighted_sum
from .regression import Classes, Regression

FIT_POINTS = 25_000
FITS = 3
#: Share of the scene that each refit keeps, as the least changed.
KEPT_SHARE = 0.7
#: Scale, in half-resolution pixels, over which the error is pooled.
POOLING = 1.25
#: The usual error counts as at least this share of the image's spread. Otherwise, where the
#: translation is nearly perfect, a flaw too small to matter would be many times its error.
LEAST_ERROR = 0.15


@dataclass(frozen=True)
class Residuals:
    """At half resolution."""

    translated: Features
    #: The whitened residual's size at each pixel.
    distance: np.ndarray
    #: The same over both scales and the surroundings, in multiples of the usual error.
    pooled: np.ndarray


@stored("two_scale_translation")
@dataclass(frozen=True)
class Translation:
    """A regression of each place and one of its surroundings, and their median pooled error."""

    close: Regression
    broad: Regression
    usual: float

    @classmethod
    def fit(cls, source: Features, target: Features, seed: int) -> tuple[Translation, Residuals]:
        """By trimmed least squares. Also measures the sample."""
        coverage = target.coverage
        close = _trimmed_fit(source.close, target.mean, coverage.half, POOLING, seed)
        translated = Features(close.predict(source.close), coverage)
        predictors = _surroundings(source, translated)
        broad = _trimmed_fit(predictors, target.broad, coverage.quarter, POOLING / 2, seed)
        found, valid = (
            cls(close, broad, 1.0)._compare(source, target, translated),
            coverage.half > 0,
        )
        noise = LEAST_ERROR**2 / max(1 - close.explained, 1e-3)
        usual = float(max(np.median(found.pooled[valid]), 0.1) * np.sqrt(1 + noise))
        return cls(close, broad, usual), replace(found, pooled=found.pooled / np.float32(usual))

    def measure(self, source: Features, target: Features) -> Residuals:
        translated = Features(self.close.predict(source.close), target.coverage)
        return self._compare(source, target, translated)

    def _compare(self, source: Features, target: Features, translated: Features) -> Residuals:
        distance = _distance(self.close, target.mean - translated.mean)
        expected = self.broad.predict(_surroundings(source, translated))
        broad = np.sqrt(np.sqrt(_distance(self.broad, target.broad - expected)))
        # With fourth roots averaged, a place must stray widely and at both scales.
        roots = (np.sqrt(np.sqrt(distance)) + double(broad, distance.shape)) / 2
        pooled = np.square(np.square(local_mean(roots, target.coverage.half, POOLING)))
        return Residuals(translated, distance, pooled / np.float32(self.usual))


def _trimmed_fit(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, pooling: float, seed: int
) -> Regression:
    stride = max(round(np.sqrt(np.count_nonzero(weight) / FIT_POINTS)), 1)
    source, target, weight = (part[..., ::stride, ::stride] for part in (source, target, weight))
    valid = weight > 0
    predictors, observed = pixels(source, valid), pixels(target, valid)
    classes = Classes.fit(predictors, seed)
    expanded, kept = classes.expand(predictors), np.ones(observed.shape[1], bool)
    errors = np.zeros(weight.shape, np.float32)
    for _ in range(FITS - 1):
        regression = Regression.fit(classes, expanded, observed, kept)
        distance = _distance(regression, observed - regression.predict_expanded(expanded))
        errors[valid] = np.sqrt(np.sqrt(distance))
        kept = least(local_mean(errors, weight, pooling / stride)[valid], KEPT_SHARE)
    return Regression.fit(classes, expanded, observed, kept)


def _surroundings(source: Features, translated: Features) -> np.ndarray:
    """A mean over a thin river and its banks looks like a dark field, but not once translated."""
    return np.concatenate([source.broad, translated.broad])


def _distance(regression: Regression, residuals: np.ndarray) -> np.ndarray:
    standard = flat(weighted_sum(regression.whiten, residuals))
    squares = np.einsum("bn,bn->n", standard, standard) / np.float32(len(standard))
    return np.sqrt(squares).reshape(residuals.shape[1:])
