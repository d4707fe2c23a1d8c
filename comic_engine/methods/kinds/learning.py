"""Learning from examples: how much of the first map they may overturn, and how far it is trusted.

One example may be a slip, or an exception, so it corrects little beyond its own place. Several
that agree may replace the whole map.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .appearance import NO_CELL
from .lesson import Lesson
from .sorter import MOST_KINDS, Sorter
from .svm import Examples, Machine
from .tuning import Tuning

#: The share of the first map that one example may overturn. It grows with the square of the
#: number that agree, so that four may overturn nearly all.
ONE_OVERTURNS = 0.06
#: A smaller map counts as this share of the scene, so that an empty one can be taught too.
LEAST_MAP = 0.02
#: The shares of the examples' effect on alike ground that are tried, until one is allowed.
CARRIES = 1, 0.5, 0.25, 0.1, 0.03
#: Clicks on mistakes beyond so many say no more against the first map as a whole.
MOST_MISTAKES = 10
#: The belief that a cell gets in place of the first map's, if all of it ends up on one side.
REFITTED_BELIEF = 1.4
#: A refitted map overturns more of a poor first map, which is then trusted less again.
REFITS = 2


@dataclass(frozen=True)
class Overview:
    """Every `step`th pixel of the whole scene."""

    step: int
    valid: np.ndarray
    cells: np.ndarray
    kinds: np.ndarray
    beliefs: np.ndarray

    def taught(self, lesson: Lesson) -> np.ndarray:
        return lesson.taught(self.beliefs, self.cells, self.kinds, (0, 0), self.step)

    def overturned(self, taught: np.ndarray) -> float:
        """One less the kappa between the first map and the taught one."""
        before, after = self.beliefs[self.valid] > 0, taught[self.valid] > 0
        by_chance = before.mean() + after.mean() - 2 * before.mean() * after.mean()
        return float(min(np.mean(before != after) / max(by_chance, LEAST_MAP), 1))

    def by_cell(self, taught: np.ndarray) -> np.ndarray:
        """The belief for each cell that can take the place of the first map's."""
        cells, sides = self.cells[self.valid], np.tanh(3 * taught[self.valid])
        sums, counts = (np.bincount(cells, weights, NO_CELL + 1) for weights in (sides, None))
        # A cell too rare to be in the overview is like most ground.
        return REFITTED_BELIEF * (sums + np.sign(sums.sum())) / (counts + 1)


def learn(
    sorter: Sorter, examples: Examples, size: float, tuning: Tuning, overview: Overview | None
) -> Lesson:
    """`size` is the scene's `reach_factor`. Without an `overview`, the examples are only fitted."""
    machine = Machine(sorter, examples, size, tuning)
    if overview is None or not overview.valid.any():
        return machine.fit(np.ones(len(examples.places)))
    agreeing = min(examples.mistakes @ machine.agreement(), MOST_MISTAKES)
    # Two clicks are enough for a kind that is nothing like the main change, however large it is.
    settled = np.bincount(examples.kinds, examples.mistakes, MOST_KINDS + 1) > 1.5
    settled &= machine.standing_apart > 0.5
    exempt = settled.take(overview.kinds)

    def allowed(taught: np.ndarray) -> bool:
        overturned = overview.overturned(np.where(exempt, overview.beliefs, taught))
        return bool(overturned <= ONE_OVERTURNS * max(agreeing, 1) ** 2)

    for share in CARRIES:
        carry = np.where(settled[examples.kinds], 1.0, share)
        lesson = machine.fit(carry)
        taught = overview.taught(lesson)
        if allowed(taught):
            break
    for _ in range(REFITS if share == 1 else 0):
        # The more of the first map a lesson overturns, the less is the rest of it worth.
        distrust = tuning.distrust * (agreeing * overview.overturned(taught)) ** 2
        by_cell = overview.by_cell(taught)
        for trust in np.exp([-distrust, -distrust / 2]).tolist():
            refitted = machine.fit(carry, trust, by_cell)
            taught = overview.taught(refitted)
            if allowed(taught):
                break
        else:
            break
        lesson = refitted
    return lesson
