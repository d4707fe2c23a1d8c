"""Local means and texture, at half resolution, which is a quarter of the work."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....basics.filters import halve, local_mean
from ....preparation.pair import Pair

#: Gaussian scales in half-resolution pixels: 2 and 4 pixels in all, with the smoothing before.
NEAR, BROAD = 0.83, 1.92
#: Weight of texture beside the bands.
TEXTURE = np.float32(2)


class Features:
    """Those of one half-resolution (bands, rows, columns) image, computed when asked for."""

    def __init__(self, mean: np.ndarray, weight: np.ndarray) -> None:
        self.mean, self.weight = mean, weight

    @cached_property
    def detail(self) -> np.ndarray:
        """The size of what lies between 1 and 2 pixels, as (1, rows, columns)."""
        detail = self.mean - local_mean(self.mean, self.weight, NEAR)
        return np.sqrt(np.einsum("brc,brc->rc", detail, detail))[None]

    @cached_property
    def close(self) -> np.ndarray:
        """The bands and the texture, as near as they can be told."""
        return np.concatenate([self.mean, TEXTURE * local_mean(self.detail, self.weight, NEAR)])

    @cached_property
    def broad(self) -> np.ndarray:
        """The bands and the texture of the surroundings."""
        return local_mean(np.concatenate([self.mean, TEXTURE * self.detail]), self.weight, BROAD)

    def across_scales(self, places: np.ndarray) -> np.ndarray:
        """Both means and the broad texture's logarithm, at flat indices."""
        values = np.concatenate([flat(image).take(places, 1) for image in (self.mean, self.broad)])
        values[-1] = np.log(values[-1] + np.float32(2e-3))
        return values


class ImageFeatures(Features):
    """The features of a full-resolution image, with its finest mean."""

    def __init__(self, image: np.ndarray, valid: np.ndarray) -> None:
        self.image, self.valid = image, valid
        self.fine = local_mean(image, valid, 1)
        weight = halve(valid.astype(np.float32))
        super().__init__(halve(self.fine * valid) / np.maximum(weight, 0.25), weight)


Images = tuple[ImageFeatures, ImageFeatures]


def features_of(pair: Pair) -> Images:
    """Those of the before image, then those of the after image."""
    return ImageFeatures(pair.pre, pair.valid), ImageFeatures(pair.post, pair.valid)


def flat(image: np.ndarray) -> np.ndarray:
    return image.reshape(len(image), -1)


def brightness(image: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tensordot(weights, image, 1)
