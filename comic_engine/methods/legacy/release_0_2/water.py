"""New water: ground that is dark in one image, and was not water in the other.

A flood fills the floodplain, which is a class of ground of its own, so a translation learns much
of the flood as the relation between the sensors. Water is dark to every sensor, though. The most
surprising dark ground shows how dark, and all ground that looks like it is then water too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.filters import local_mean
from ....basics.storable import stored
from .direction import in_order
from .features import Features, Images, brightness
from .odds import LIMIT

#: Scale, in half-resolution pixels, that averages speckle away.
SMOOTHING = 0.7


@stored("water", source_weights="a", target_weights="b")
@dataclass(frozen=True)
class Water:
    """With equal spreads for land and water, the log-odds are linear in dryness."""

    #: Whether the water is in the after image.
    forward: bool
    source_weights: np.ndarray
    target_weights: np.ndarray
    #: Dryness of land in the target image, and that at which water begins.
    land: float
    shore: float
    #: Dryness in the source image under which ground was already water, and of land there.
    permanent: float | None
    source_land: float

    def log_odds(self, images: Images) -> np.ndarray:
        """At half resolution."""
        source, target = in_order(images, self.forward)
        depth = np.float32(self.shore) - level(target, self.target_weights)
        odds = depth * (LIMIT / (self.land - self.shore))
        if self.permanent is not None:
            dryness = level(source, self.source_weights) - np.float32(self.permanent)
            # A bank that is part river is dark without being flooded.
            odds -= 2 * LIMIT * local_mean((dryness < 0) * np.float32(1), source.weight, 1)
            odds = np.minimum(odds, dryness * (4 * LIMIT / (self.source_land - self.permanent)))
        return np.clip(odds, -LIMIT, LIMIT).astype(np.float32)


def level(image: Features, weights: np.ndarray) -> np.ndarray:
    return local_mean(brightness(image.mean, weights), image.weight, SMOOTHING)
