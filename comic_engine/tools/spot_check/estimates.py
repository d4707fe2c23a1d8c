"""Area and accuracy from a stratified sample, with 95% intervals.

The estimates are those of Olofsson et al. (2014), "Good practices for estimating area and
assessing accuracy of land change". Their intervals, the estimate ± 1.96 standard errors, take a
stratum whose sample shows no error to be known exactly, and so miss too often. Here each stratum
has a Jeffreys interval, and these are combined by the method of variance estimates recovery
(MOVER). With many errors in each stratum the two agree.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

TAIL = 0.025


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float

    def times(self, factor: float) -> Interval:
        return Interval(self.value * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True)
class Accuracy:
    overall: Interval
    #: The share of the mapped change that is real; None if none is mapped.
    users: Interval | None
    #: The share of the real change that is mapped; None if none is mapped, or the sample met none.
    producers: Interval | None


def share(weights: np.ndarray, found: np.ndarray, asked: np.ndarray) -> Interval:
    """The share of the ground with a property that `found` of `asked` points in each stratum have.

    `weights` are the strata's shares of the ground. One without points may hold anything.
    """
    weights, found, asked = (np.ravel(values).astype(float) for values in (weights, found, asked))
    rates = np.where(asked > 0, found / np.maximum(asked, 1), 0.5)
    low, high = (special.betaincinv(found + 0.5, asked - found + 0.5, q) for q in (TAIL, 1 - TAIL))
    low, high = np.where(found == 0, 0, low), np.where(found == asked, 1, high)
    value = float(weights @ rates)
    below, above = (float(np.linalg.norm(weights * (rates - limit))) for limit in (low, high))
    return Interval(value, max(value - below, 0.0), min(value + above, 1.0))


def accuracy(weights: np.ndarray, changed: np.ndarray, asked: np.ndarray) -> Accuracy:
    """From (strata, 2) arrays, whose columns are the ground mapped unchanged and mapped changed."""
    right = np.column_stack([asked[:, 0] - changed[:, 0], changed[:, 1]])
    missed, hit = (share(weights[:, side], changed[:, side], asked[:, side]) for side in (0, 1))
    mapped = float(weights[:, 1].sum())
    return Accuracy(
        overall=share(weights, right, asked),
        users=hit.times(1 / mapped) if asked[:, 1].any() else None,
        producers=_part_of_sum(hit, missed) if mapped and changed.any() else None,
    )


def _part_of_sum(part: Interval, rest: Interval) -> Interval:
    """part / (part + rest), for independent estimates."""

    def lowest(first: Interval, second: Interval) -> float:
        # The ratio r at which the lower limit of first - r * second is zero.
        below = first.low * (2 * first.value - first.low)
        above = second.high * (2 * second.value - second.high)
        product = first.value * second.value
        if below <= 0:
            return 0.0
        return below / (below + product + math.sqrt(max(product**2 - below * above, 0)))

    value = part.value / (part.value + rest.value)
    return Interval(value, lowest(part, rest), 1 - lowest(rest, part))
