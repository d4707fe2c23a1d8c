"""Change as it is seen from one image: what the other shows that this one did not foretell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ....basics.filters import double, local_mean
from ....basics.storable import stored
from ...translation import Generator
from .edges import edge_log_odds
from .features import BROAD, Features, ImageFeatures, Images, brightness
from .odds import LIMIT, SUSPECTED, past
from .ratio import Ratio
from .surprise import Surprise

Side = TypeVar("Side")
#: Surprise at which ground that is not flagged is most of the way to being suspected.
NOTICEABLE = 3.0


@stored("direction", darkening="b")
@dataclass(frozen=True)
class Direction:
    #: Whether the before image is translated to the after image, or the reverse.
    forward: bool
    generator: Generator | None
    surprise: Surprise
    #: None when the sample held no class of changes in this direction.
    ratio: Ratio | None = None
    #: The surprise that a place needs for the ratio to flag it. Weak evidence raises it.
    veto: float | None = None
    #: Set when the class is of ground that darkened: the weights that give the target's brightness.
    darkening: np.ndarray | None = None
    #: The surprise that is change even if the sample held nothing like it.
    lone: float | None = None
    sharp_edges: bool = True

    def measure(self, images: Images) -> tuple[np.ndarray, np.ndarray]:
        """The surprise and the translation, at half resolution."""
        source, target = in_order(images, self.forward)
        return self.surprise.measure(predictors(self.generator, source), target)

    def class_log_odds(
        self, images: Images, surprise: np.ndarray, translation: np.ndarray
    ) -> np.ndarray:
        """For the kinds of change that the sample held, at half resolution."""
        # Even what is not flagged is ranked, so that a lower threshold adds the likeliest first.
        odds = SUSPECTED - (SUSPECTED + LIMIT) * np.exp(-np.square(surprise / NOTICEABLE))
        if self.veto is None:
            return odds
        ceiling = past(surprise, self.veto)
        if self.darkening is not None:
            target = in_order(images, self.forward)[1]
            ceiling[~darker(target, translation, self.darkening)] = -LIMIT
        # The mixtures can only lower the ceiling, so they are spared the ground far below it.
        asked = np.flatnonzero(ceiling > -LIMIT / 2)
        found = ceiling.flat[asked]
        if self.ratio is not None:
            found = np.minimum(found, self.ratio.log_odds(stacked(images, self.forward, asked)))
        odds.flat[asked] = np.maximum(odds.flat[asked], found)
        return odds

    def lone_log_odds(self, surprise: np.ndarray) -> np.ndarray:
        odds = past(surprise, self.lone or np.inf)
        return np.minimum(odds, np.maximum(4 * odds, -LIMIT))

    def sharpened(self, odds: np.ndarray, images: Images, translation: np.ndarray) -> np.ndarray:
        """Half-resolution log-odds at full resolution, with each edge drawn at the pixel."""
        target = in_order(images, self.forward)[1]
        shape, standardise = target.valid.shape, self.surprise.close.standardise
        if not self.sharp_edges or odds.max() <= 0:
            return double(odds, shape)
        fine = standardise(target.fine - double(translation, shape))
        edge = edge_log_odds(fine, standardise(target.mean - translation), odds, target.weight)
        return np.minimum(double(odds, shape), edge)


def in_order(both: tuple[Side, Side], forward: bool) -> tuple[Side, Side]:
    """The source's, then the target's, of what is given for before and after."""
    return both if forward else (both[1], both[0])


def predictors(generator: Generator | None, source: ImageFeatures) -> Features:
    """What the regression reads: the source image, or the CycleGAN's translation of it."""
    if generator is None:
        return source
    return ImageFeatures(generator.apply(source.image, source.valid), source.valid)


def darker(target: Features, translation: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return local_mean(brightness(target.mean - translation, weights), target.weight, BROAD) < 0


def stacked(images: Images, forward: bool, places: np.ndarray) -> np.ndarray:
    """What the mixtures describe, as (features, places), at flat indices."""
    return np.concatenate([image.across_scales(places) for image in in_order(images, forward)])
