"""Clouds that no mask declared: broad, smooth ground that is whiter than the rest of an image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...basics.filters import blur, local_mean
from ...basics.storable import stored
from .features import Features, Images, brightness

#: A cloud holds a square of this side, in half-resolution pixels; a roof or a road does not.
SIDE = 7
#: Robust standard deviations above the median at which ground is white.
WHITE = 3.5
#: Within a cloud, brightness varies by less than this share of its excess.
SMOOTH = 0.2
#: Less cloud than this share of the scene is more likely a few large roofs.
LEAST_SHARE = 0.01
#: White ground that is among this darkest or brightest share of the other image is real ground.
SEEN_IN_BOTH = 0.04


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


def find_clouds(image: Features, other: Features, bands: np.ndarray) -> Clouds | None:
    """None if there are none, or if the white ground is real, as land amid a wide sea is."""
    usable = image.weight > 0
    whiteness = brightness(image.mean[:, usable], bands).min(axis=0)
    low, ordinary, high, top = np.quantile(whiteness, [0.25, 0.5, 0.75, 0.995])
    # In an image that is bright throughout, a cloud can only be at the top of its range.
    excess = min(WHITE * (high - low) / 1.35, 0.8 * (top - ordinary))
    clouds = Clouds(bands, float(ordinary), float(ordinary + max(excess, 1e-3)))
    cover = clouds.cover(image)
    if cover.any():
        # Beside a really white cloud, a pale town is not one.
        whitest = np.quantile(whiteness[cover[usable]], 0.9)
        clouds = replace(clouds, white=max(clouds.white, float(ordinary + whitest) / 2))
        cover = clouds.cover(image)
    if np.count_nonzero(cover) < LEAST_SHARE * np.count_nonzero(usable):
        return None
    under, clear = other.mean[:, cover], other.mean[:, usable & ~cover]
    if clear.size < under.size:
        return None
    rank = (clear < np.median(under, axis=1)[:, None]).mean(axis=1)
    return None if (np.abs(rank - 0.5) > 0.5 - SEEN_IN_BOTH).any() else clouds
