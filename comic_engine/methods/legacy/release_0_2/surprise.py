"""How far each place strays from its translation, in multiples of the usual error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.filters import local_mean
from ....basics.storable import stored
from .features import Features, flat
from .regression import Regression

#: Scale, in half-resolution pixels, over which the error is pooled.
POOLING = 1.25


@stored("two_scale_surprise")
@dataclass(frozen=True)
class Surprise:
    """A translation of each place and one of its surroundings, and their median error."""

    close: Regression
    broad: Regression
    usual: float

    def measure(self, source: Features, target: Features) -> tuple[np.ndarray, np.ndarray]:
        """The surprise, and the close translation, both at half resolution."""
        translation = self.close.predict(flat(source.close)).reshape(target.mean.shape)
        broad = self.broad.predict(flat(_surroundings(source, translation)))
        errors = [
            _error(self.close, flat(target.mean - translation)),
            _error(self.broad, flat(target.broad) - broad),
        ]
        return _pooled(errors, source.weight, POOLING) / np.float32(self.usual), translation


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
