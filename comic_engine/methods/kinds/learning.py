"""Learning from examples: the smallest move of the evidence that gets them right.

A support vector machine (Cortes and Vapnik 1995) corrects the first map's belief. Its kernel says
how far an example carries: to ground that looks alike, the more so the nearer it lies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...basics.filters import blur, double, local_mean
from .appearance import CELLS, NO_CELL
from .grouping import likeness, telling_date
from .growth import Growth
from .sorter import CHANGED, MOST_KINDS, Sorter
from .tuning import Tuning

#: Pixels of context that `belief` and `Lesson.taught` need on each side.
HALO = 24
#: Beliefs run from -1 to 1. Ground is as sure as its own margin and those around it.
CONTEXT_SIGMA, LEAST_BELIEF = 7.0, 0.04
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
#: Clicks on mistakes beyond so many say no more against the first map as a whole.
MOST_MISTAKES = 10
#: The belief that a cell gets in place of the first map's, if all of it ends up on one side.
REFITTED_BELIEF = 1.4
#: A refitted map overturns more of a poor first map, which is then trusted less again.
REFITS = 2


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


@dataclass(frozen=True)
class Overview:
    """Every `step`th pixel of the whole scene."""

    step: int
    valid: np.ndarray
    cells: np.ndarray
    kinds: np.ndarray
    beliefs: np.ndarray


@dataclass(frozen=True)
class Lesson:
    places: np.ndarray
    #: What is added to each cell anywhere, and to each kind.
    anywhere: np.ndarray
    by_kind: np.ndarray
    #: For each reach in pixels, the (examples, cells) that is added around each example.
    around: dict[float, np.ndarray]
    grown: list[tuple[float, Growth]]
    smoothing: float
    #: How much of the first map's belief is left, from 0 to 1.
    trust: float = 1

    def taught(
        self,
        beliefs: np.ndarray,
        cells: np.ndarray,
        kinds: np.ndarray,
        corner: tuple[int, int],
        step: int,
    ) -> np.ndarray:
        """The new beliefs of every `step`th pixel from an even `corner`."""
        taught = np.float32(self.trust) * beliefs + self._offsets(cells, kinds, corner, step)
        for amount, growth in self.grown:
            growth.add_to(taught, amount, corner, step)
        return taught

    def _offsets(
        self, cells: np.ndarray, kinds: np.ndarray, corner: tuple[int, int], step: int
    ) -> np.ndarray:
        coarse, spacing = _lattice(cells, step)
        # The sum over examples is taken at a few nodes, so that their number costs no time.
        pitch = min(self.around) / 2
        axes = [(at + spacing * np.arange(size)) / pitch for at, size in zip(corner, coarse.shape)]
        nodes = [np.arange(int(axis[0]), int(axis[-1]) + 2) for axis in axes]
        tables = self.anywhere
        for reach, added in self.around.items():
            down, across = (
                _bell(np.square(axis[:, None] * pitch - at), reach).astype(np.float32)
                for axis, at in zip(nodes, self.places.T)
            )
            tables = tables + np.array([(row * across) @ added for row in down])
        field = blur(_interpolated(tables, coarse, *axes), self.smoothing / spacing)
        return (field if step > 1 else double(field, cells.shape)) + self.by_kind.take(kinds)


def belief(margin: np.ndarray, valid: np.ndarray, step: int, tuning: Tuning) -> np.ndarray:
    """From -1 to 1, with the margin's sign. Specks and holes are the first to give way."""
    own = np.tanh(margin / np.float32(tuning.sure_margin))
    coarse, spacing = _lattice(own, step)
    context = local_mean(coarse, _lattice(valid, step)[0], CONTEXT_SIGMA / spacing)
    context = context if step > 1 else double(context, own.shape)
    own += np.float32(tuning.context_share) * (context - own)
    least = np.float32(LEAST_BELIEF)
    return np.where(margin > 0, np.maximum(own, least), np.minimum(own, -least))


def reach_factor(scene_pixels: float) -> float:
    return float((np.sqrt(scene_pixels) / USUAL_SIDE) ** REACH_POWER)


def learn(
    sorter: Sorter, examples: Examples, size: float, tuning: Tuning, overview: Overview | None
) -> Lesson:
    """`size` is the scene's `reach_factor`. Without an `overview`, the first map stays trusted."""
    # A mistake about common ground costs most, so one example says least about it.
    mapped = max(sorter.shares[:, CHANGED].sum(), 0.02)
    anywhere, around = np.full(examples.looks.shape, tuning.any_ground), {}
    for term in tuning.terms:
        alike = likeness(sorter.cells.centres, term.looks)
        plenty = term.needs_rarity * alike @ sorter.shares.sum(axis=1) / (PLENTY * mapped)
        alike = np.pad(alike / np.sqrt(np.outer(1 + plenty, 1 + plenty)), (0, NO_CELL + 1 - CELLS))
        weights = term.weight * np.where(examples.changed, 1, term.if_unchanged)
        added = weights[:, None] * (examples.looks @ alike)
        if term.reach is None:
            anywhere += added
        else:
            around[term.reach * size] = added
    by_kind = np.diag(WHOLE_KIND * _standing_apart(sorter))[examples.kinds]

    apart = np.square(examples.places[:, None] - examples.places).sum(axis=2)
    kernel = anywhere @ examples.looks.T + by_kind[:, examples.kinds]
    for reach, added in around.items():
        kernel += added @ examples.looks.T * _bell(apart, reach)
    for index, growth in examples.growths.items():
        kernel[index] += tuning.growth * growth.at(examples.places)
    weights = _balanced(examples, min(mapped, 0.5))

    def fit(trust: float, by_cell: np.ndarray) -> Lesson:
        start = replace(examples, beliefs=trust * examples.beliefs + examples.looks @ by_cell)
        # An answer where the map was unsure is close to a toss of a coin, and must move little.
        surprise = np.maximum(np.abs(examples.beliefs) * trust, 1 - trust)
        past = np.interp(surprise, (0, 1), tuning.past_doubt) + (1 - trust) * tuning.further
        pull = _pulls(kernel, start, weights, past, tuning.slack)
        return Lesson(
            examples.places,
            (pull @ anywhere + by_cell).astype(np.float32),
            (pull @ by_kind).astype(np.float32),
            {reach: (pull[:, None] * added).astype(np.float32) for reach, added in around.items()},
            [
                (
                    tuning.growth * pull[n]
                    + np.sign(pull[n]) * WHOLE_OBJECT * one.enclosed * weights[n],
                    one,
                )
                for n, one in examples.growths.items()
                if pull[n]
            ],
            tuning.smoothing,
            trust,
        )

    lesson = fit(1, np.zeros(NO_CELL + 1))
    if overview is None or not overview.valid.any():
        return lesson
    mistakes = examples.weights[(examples.beliefs > 0) != examples.changed].sum()
    for _ in range(REFITS):
        lesson = fit(*_refitted(lesson, overview, tuning.distrust * min(mistakes, MOST_MISTAKES)))
    return lesson


def _refitted(lesson: Lesson, overview: Overview, distrust: float) -> tuple[float, np.ndarray]:
    """How far to trust the first map, and the belief for each cell that takes its place.

    The more of it a lesson overturns, the less is the rest of it worth.
    """
    valid, cells = overview.valid, overview.cells
    taught = lesson.taught(overview.beliefs, cells, overview.kinds, (0, 0), overview.step)[valid]
    before, after = overview.beliefs[valid] > 0, taught > 0
    by_chance = before.mean() + after.mean() - 2 * before.mean() * after.mean()
    # One less the kappa between the two maps.
    overturned = min(np.mean(before != after) / max(by_chance, 1e-9), 1)
    trust = float(np.exp(-distrust * overturned**2))
    sums, counts = (np.bincount(cells[valid], w, NO_CELL + 1) for w in (np.tanh(3 * taught), None))
    # A cell too rare to be in the overview is like most ground.
    means = (sums + np.sign(sums.sum())) / (counts + 1)
    return trust, (1 - trust) * REFITTED_BELIEF * means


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


def _lattice(image: np.ndarray, step: int) -> tuple[np.ndarray, int]:
    """No finer than the cells are, and the pixels between its points."""
    return (image, step) if step > 1 else (image[::2, ::2], 2)


def _bell(square_distance: np.ndarray, reach: float) -> np.ndarray:
    # Stopping short of zero keeps denormal numbers, which are slow, out of the products.
    return np.exp(np.maximum(-0.5 * square_distance / reach**2, -25))


def _interpolated(
    tables: np.ndarray, cells: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Look each cell up in the (nodes, nodes, cells) tables, between the four nearest nodes."""
    _, across, depth = tables.shape
    (down, top), (right, left) = (np.modf(axis) for axis in (rows, columns))
    index = ((top - top[0]) * across * depth).astype(np.intp)[:, None] + cells
    index += ((left - left[0]) * depth).astype(np.intp)
    flat, right = tables.ravel(), right.astype(np.float32)
    upper, lower = (
        flat[start:].take(index) * (1 - right) + flat[start + depth :].take(index) * right
        for start in (0, across * depth)
    )
    return upper + (lower - upper) * down.astype(np.float32)[:, None]
