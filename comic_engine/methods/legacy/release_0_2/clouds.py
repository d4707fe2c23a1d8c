"""Clouds that no mask declared: broad, smooth ground that is whiter than the rest of an image."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ....basics.filters import blur, local_mean
from ....basics.storable import stored
from .features import Features, Images, brightness

#: A cloud holds a square of this side, in half-resolution pixels; a roof or a road does not.
SIDE = 7
#: Within a cloud, brightness varies by less than this share of its excess.
SMOOTH = 0.2


@stored("clouds", bands="kb")
@dataclass(frozen=True)
class Clouds:
    #: Each row weighs the image's features into one of its bands. White is bright in them all.
    bands: np.ndarray
    ordinary: float
    white: float

    def cover(self, image: Features) -> np.ndarray:
        """The clouds and their fringes, at half resolution."""
        excess = brightness(image.mean, self.bands).min(axis=0) - np.float32(self.ordinary)
        level, usable = self.white - self.ordinary, image.weight > 0
        core = (excess > level) & usable
        if np.count_nonzero(core) < SIDE**2:
            return np.zeros_like(core)
        mean, square = local_mean(np.array([excess, excess**2]), image.weight, 1.5)
        core &= square - mean**2 < (SMOOTH * mean) ** 2
        inner = ndimage.minimum_filter(core, SIDE, mode="constant")
        if not inner.any():
            return inner
        near = blur(ndimage.maximum_filter(inner, SIDE).astype(np.float32), 3) > 0.02
        return ndimage.maximum_filter(near & (excess > level / 2), 5) & usable


def cloud_cover(clouds: list[Clouds | None], images: Images) -> np.ndarray:
    """Where either image is cloudy."""
    cover = np.zeros(images[0].weight.shape, bool)
    for found, image in zip(clouds, images):
        if found is not None:
            cover |= found.cover(image)
    return cover
