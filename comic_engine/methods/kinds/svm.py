"""The smallest move of the evidence that gets the examples right.

A support vector machine (Cortes and Vapnik 1995) corrects the first map's belief. Its kernel says
how far an example carries: to ground that looks alike, the more so the nearer it lies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .appearance import CELLS, NO_CELL
from .grouping import likeness, telling_date
from .growth import Growth
from .lesson import Lesson, bell
from .sorter import CHANGED, MOST_KINDS, Sorter
from .tuning import Tuning

#: The most that one example moves it, which bounds the harm of examples that contradict.
LONGEST_MOVE = 1.5
#: Alike ground is taught less from afar once there is this much, as a share of the first map.
PLENTY = 0.5
#: Reaches are given for a scene of this side, and grow almost as the side does.
USUAL_SIDE, REACH_POWER = 700, 0.75
#: A kind that is nothing like the main change goes in or out as a whole.
WHOLE_KIND, UNLIKE, PURE = 8.0, (1.4, 1.9), (0.5, 0.75)
#: Unopposed, the examples of one class are worth this many clicks together. One that the map has
#: wrong uses up less of that, as it was probably aimed at a mistake and not drawn by chance.
UNOPPOSED, AIMED = 5, 0.25
#: How much further a click moves an object that edges enclose, so that it goes as a whole.
WHOLE_OBJECT = 0.7


@dataclass(frozen=True)
class Examples:
    """Labelled pixels. A click has a weight of 1, and an outline's pixels share theirs."""

    #: (n, 2) as row and column.
    places: np.ndarray
    #: (n, cells): the share of each cell in what the example stands for.
    looks: np.ndarray
    kinds: np.ndarray
    beliefs: np.ndarray
    changed: np.ndarray
    weights: np.ndarray
    #: By the example's index, for those that grow.
    growths: dict[int, Growth]

    @property
    def mistakes(self) -> np.ndarray:
        """The weights of those that the first map has wrong, and else 0."""
        return self.weights * ((self.beliefs > 0) != self.changed)


class Machine:
    def __init__(self, sorter: Sorter, examples: Examples, size: float, tuning: Tuning) -> None:
        """`size` is the scene's `reach_factor`."""
        self._examples, self._tuning = examples, tuning
        # A mistake about common ground costs most, so one example says least about it.
        mapped = max(sorter.shares[:, CHANGED].sum(), 0.02)
        self._anywhere, self._around = np.full(examples.looks.shape, tuning.any_ground), {}
        for term in tuning.terms:
            alike = likeness(sorter.cells.centres, term.looks)
            plenty = term.needs_rarity * alike @ sorter.shares.sum(axis=1) / (PLENTY * mapped)
            alike = alike / np.sqrt(np.outer(1 + plenty, 1 + plenty))
            weights = term.weight * np.where(examples.changed, 1, term.if_unchanged)
            added = weights[:, None] * (examples.looks @ np.pad(alike, (0, NO_CELL + 1 - CELLS)))
            if term.reach is None:
                self._anywhere += added
            else:
                self._around[term.reach * size] = added
        self.standing_apart = _standing_apart(sorter)
        self._by_kind = np.diag(WHOLE_KIND * self.standing_apart)[examples.kinds]

        apart = np.square(examples.places[:, None] - examples.places).sum(axis=2)
        #: The kernel's two parts, as what each example does to each other one.
        self._by_looks = self._anywhere @ examples.looks.T + self._by_kind[:, examples.kinds]
        self._by_growth = np.zeros_like(self._by_looks)
        for reach, added in self._around.items():
            self._by_looks += added @ examples.looks.T * bell(apart, reach)
        for index, growth in examples.growths.items():
            self._by_growth[index] = tuning.growth * growth.at(examples.places)
        self._weights = _balanced(examples, min(mapped, 0.5))

    def agreement(self) -> np.ndarray:
        """For each example: 1 if all that carry to it give its answer, and 0 if half or fewer."""
        sign, weights = np.where(self._examples.changed, 1, -1), self._examples.weights
        balance = sign * ((sign * weights) @ self._by_looks)
        return np.maximum(balance, 0) / (weights @ self._by_looks)

    def fit(self, carry: np.ndarray, trust: float = 1, by_cell: np.ndarray | None = None) -> Lesson:
        """`carry` is the share of each example's effect on alike ground that is allowed.

        As far as the first map is not trusted, the beliefs `by_cell` take its place.
        """
        examples, tuning, weights = self._examples, self._tuning, self._weights
        by_cell = np.zeros(NO_CELL + 1) if by_cell is None else (1 - trust) * by_cell
        start = replace(examples, beliefs=trust * examples.beliefs + examples.looks @ by_cell)
        # An answer where the map was unsure is close to a toss of a coin, and must move little.
        surprise = np.maximum(np.abs(examples.beliefs) * trust, 1 - trust)
        past = np.interp(surprise, (0, 1), tuning.past_doubt) + (1 - trust) * tuning.further
        kernel = carry[:, None] * self._by_looks + self._by_growth
        pull = _pulls(kernel, start, weights, past, tuning.slack)
        carried, whole = carry * pull, WHOLE_OBJECT * np.sign(pull) * weights
        return Lesson(
            examples.places,
            (carried @ self._anywhere + by_cell).astype(np.float32),
            (carried @ self._by_kind).astype(np.float32),
            {
                reach: (carried[:, None] * added).astype(np.float32)
                for reach, added in self._around.items()
            },
            [
                (tuning.growth * pull[index] + whole[index] * growth.enclosed, growth)
                for index, growth in examples.growths.items()
                if pull[index]
            ],
            tuning.smoothing,
            trust,
        )


def reach_factor(scene_pixels: float) -> float:
    return float((np.sqrt(scene_pixels) / USUAL_SIDE) ** REACH_POWER)


def _balanced(examples: Examples, changed_share: float) -> np.ndarray:
    """The weights, cut so that neither class outweighs the other by more than it does in the scene.

    Among many true examples a few look like the other class, and would else drag it all along.
    """
    classes, agrees = examples.changed.astype(int), (examples.beliefs > 0) == examples.changed
    amounts = np.bincount(classes, examples.weights * np.where(agrees, 1, AIMED), 2)
    odds = changed_share / (1 - changed_share)
    allowed = UNOPPOSED + amounts[::-1] * (1 / odds, odds)
    return examples.weights * np.minimum(allowed / np.maximum(amounts, 1), 1)[classes]


def _pulls(
    kernel: np.ndarray, examples: Examples, weights: np.ndarray, past: np.ndarray, slack: float
) -> np.ndarray:
    """Each example's signed weight, by dual coordinate descent (Hsieh et al. 2008)."""
    sign = np.where(examples.changed, 1.0, -1.0)
    agreement = sign * examples.beliefs
    # An example that the map already has right holds its ground, and pushes no further.
    lacking = np.where(agreement > 0, np.minimum(past, 2 * agreement), past) - agreement
    system = kernel * np.outer(sign, sign) + slack * np.eye(len(sign))
    stiffness = system.diagonal()
    most = LONGEST_MOVE * weights / stiffness
    pull = np.zeros(len(sign))
    for _ in range(100):
        moves = np.clip(pull + lacking / stiffness, 0, most) - pull
        unsettled = np.flatnonzero(np.abs(moves) * stiffness > 1e-4)
        for index in unsettled:
            wanted = min(max(pull[index] + lacking[index] / stiffness[index], 0), most[index])
            lacking -= (wanted - pull[index]) * system[index]
            pull[index] = wanted
        if not len(unsettled):
            break
    return pull * sign


def _standing_apart(sorter: Sorter) -> np.ndarray:
    """For each kind, from 0 to 1: how far it is mapped, unlike kind 1, and unlike other ground."""
    dates, everywhere = sorter.dates(), sorter.shares.sum(axis=1) + 1e-12
    looks = dates[telling_date(dates, sorter.shares[:, CHANGED], everywhere)]
    apart = np.zeros(MOST_KINDS + 1)
    for kind in range(2, sorter.mapped_kinds + 1):
        own, main = (sorter.share_of(number) for number in (kind, 1))
        gap = np.linalg.norm((own / own.sum() - main / main.sum()) @ looks)
        purity = own @ (own / everywhere) / own.sum()
        apart[kind] = np.interp(gap, UNLIKE, (0, 1)) * np.interp(purity, PURE, (0, 1))
    return apart
