"""Two radar images of one kind: where nothing changed, they are simply alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.filters import local_mean
from ....basics.storable import stored
from ....preparation.pair import Pair
from ....preparation.radiometry import Radiometry
from .odds import past

#: Scale, in pixels, that averages speckle away.
SMOOTHING = 1.5


@stored("likeness", gain="b", offset="b")
@dataclass(frozen=True)
class Likeness:
    """The translation is a line, and the test is on the distance from it: the log-ratio."""

    #: Set when the images are in the same units, to undo their different stretches.
    units: list[Radiometry] | None
    gain: np.ndarray
    offset: np.ndarray
    threshold: float
    #: Otsu's threshold, in median distances.
    separation: float
    #: On the least changed ground.
    correlation: float

    def log_odds(self, pair: Pair) -> np.ndarray:
        pre, post = _values(pair, self.units)
        residual = post - self.gain[:, None, None] * pre - self.offset[:, None, None]
        distance = np.linalg.norm(local_mean(residual, pair.valid, SMOOTHING), axis=0)
        return past(distance, self.threshold)


def _values(pair: Pair, units: list[Radiometry] | None) -> tuple[np.ndarray, np.ndarray]:
    """As scaled; or in their own units, as logarithms if either image called for that."""
    if units is None:
        return pair.pre, pair.post
    pre, post = units[0].restore(pair.pre), units[1].restore(pair.post)
    floors = [side.log_offset for side in units if side.log_offset is not None]
    if not floors:
        return pre, post
    floor = np.min(floors, axis=0)[:, None, None]
    return np.log(np.maximum(pre, 0) + floor), np.log(np.maximum(post, 0) + floor)
