"""Two radar images of one kind: where nothing changed, they are simply alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import otsu_threshold
from ...basics.filters import local_mean
from ...basics.storable import stored
from ...basics.subsets import evenly
from ...preparation.pair import Pair
from ...preparation.radiometry import Radiometry
from .odds import past, ramp

FIT_POINTS = 60_000
#: Scale, in pixels, that averages speckle away.
SMOOTHING = 1.5
#: The share of the ground that the line is fitted on. Known radar is trusted with less.
KEPT_SHARE, KEPT_OF_RADAR = 0.7, 0.55
#: A line with this many times the squared error of another still fits nearly as well.
NEARLY = 2.5
#: The usual distance counts as at least this share of the spread, for images that are the same.
LEAST_ERROR = 0.02
#: Correlation on unchanged ground from which the two images count as alike.
ALIKE = (0.88, 0.92)
#: Otsu's threshold, in median differences, from which it parts two real classes and not noise.
SEPARATE = (2.0, 2.6)
#: The threshold where there is only noise: about 4 standard deviations.
NOISE = 6.0
#: Otsu's split of a small class from the rest falls in the noise, unless it flags this much.
SIZEABLE = (0.08, 0.14)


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

    @property
    def belief(self) -> float:
        return ramp(self.correlation, ALIKE)

    def log_odds(self, pair: Pair) -> np.ndarray:
        pre, post = _values(pair, self.units)
        residual = post - self.gain[:, None, None] * pre - self.offset[:, None, None]
        distance = np.linalg.norm(local_mean(residual, pair.valid, SMOOTHING), axis=0)
        return past(distance, self.threshold)


def fit_likeness(sample: Pair, units: tuple[Radiometry, Radiometry], confirmed: float) -> Likeness:
    """Equal units are preferred if they fit nearly as well: widespread change bends a free line.

    `confirmed`, from 0 to 1, is how surely the translation shows that something changed.
    """
    share = KEPT_OF_RADAR if all(side.radar for side in units) else KEPT_SHARE
    free = _fit_line(sample, None, share, confirmed)
    if any(side.projection is not None for side in units):
        return free
    same = _fit_line(sample, list(units), share, confirmed)
    return same if 1 - same.correlation < NEARLY * (1 - free.correlation) else free


def _fit_line(
    sample: Pair, units: list[Radiometry] | None, share: float, confirmed: float
) -> Likeness:
    chosen = np.flatnonzero(sample.valid)[evenly(np.count_nonzero(sample.valid), FIT_POINTS)]
    pre, post = (
        local_mean(image, sample.valid, SMOOTHING).reshape(len(image), -1)[:, chosen]
        for image in _values(sample, units)
    )
    kept, gain = np.ones(len(chosen), bool), np.ones(len(pre), np.float32)
    for _ in range(8):
        if units is None:
            # Matching the spreads, unlike a regression, treats the two dates alike.
            gain = (post[:, kept].std(axis=1) + 1e-6) / (pre[:, kept].std(axis=1) + 1e-6)
        residual = post - gain[:, None] * pre
        offset = np.median(residual[:, kept], axis=1)
        distance = np.linalg.norm(residual - offset[:, None], axis=0)
        kept = distance <= np.quantile(distance, share)
    spread = sum(side[:, kept].var(axis=1).sum() for side in (gain[:, None] * pre, post)) + 1e-12
    correlation = float(1 - np.square(distance[kept]).mean() / spread)
    usual = max(float(np.median(distance)), LEAST_ERROR * float(np.sqrt(spread)))
    split = otsu_threshold(distance)
    trust = max(ramp(split / usual, SEPARATE), confirmed)
    trust *= ramp(float(np.mean(distance > split)), SIZEABLE)
    threshold = split + (1 - trust) * max(NOISE * usual - split, 0)
    return Likeness(units, gain, offset, threshold, split / usual, correlation)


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
