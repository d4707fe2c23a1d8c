"""Local means and texture at several scales.

Everything but the finest mean is held at half resolution, which is a quarter of the work.
"""

from __future__ import annotations

import numpy as np

from ...basics.filters import halve, local_mean
from .recipe import Recipe


class Features:
    """The features of one half-resolution image, computed as they are asked for."""

    def __init__(self, image: np.ndarray, weight: np.ndarray) -> None:
        self.weight = weight
        self._means = {1: image}
        self._textures: dict[int, np.ndarray] = {}

    def mean(self, scale: int) -> np.ndarray:
        """Over a Gaussian of `scale` full-resolution pixels."""
        if scale not in self._means:
            self._means[scale] = self._pooled(self._means[1], scale)
        return self._means[scale]

    def texture(self, scale: int) -> np.ndarray:
        """The size of the detail between 1 and 2 pixels, as (1, rows, columns)."""
        if 1 not in self._textures:
            detail = self.mean(1) - self.mean(2)
            self._textures[1] = np.sqrt((detail * detail).sum(axis=0, keepdims=True))
        if scale not in self._textures:
            self._textures[scale] = self._pooled(self._textures[1], scale)
        return self._textures[scale]

    def at_scale(self, scale: int, texture: float) -> np.ndarray:
        """What the translation reads and predicts."""
        if not texture:
            return self.mean(scale)
        return np.concatenate([self.mean(scale), texture * self.texture(max(scale, 2))])

    def across_scales(self, recipe: Recipe) -> np.ndarray:
        """What the mixtures describe."""
        parts = [self.mean(scale) for scale in recipe.scales]
        if recipe.texture:
            parts.append(np.log(self.texture(4) + np.float32(1e-3)))
        return np.concatenate(parts)

    def _pooled(self, image: np.ndarray, scale: int) -> np.ndarray:
        # The image has already been through a Gaussian of 1 and a box of 2.
        return local_mean(image, self.weight, np.sqrt(scale**2 - 1.25) / 2)


class ImageFeatures(Features):
    """The features of a full-resolution image, with its finest mean."""

    def __init__(self, image: np.ndarray, valid: np.ndarray) -> None:
        self.fine = local_mean(image, valid, 1)
        weight = halve(valid.astype(np.float32))
        super().__init__(halve(self.fine * valid) / np.maximum(weight, 0.25), weight)


def flat(image: np.ndarray) -> np.ndarray:
    return image.reshape(len(image), -1)
