"""Learning from examples: the smallest move of the evidence that gets them right.

A support vector machine (Cortes and Vapnik 1995) corrects the first map's belief. Its kernel says
how far an example carries: to ground that looks alike, the more so the nearer it lies.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.filters import blur, double, local_mean
from .appearance import CELLS, NO_CELL
from .grouping import likeness, telling_date
from .sorter import CHANGED, MOST_KINDS, Sorter

#: Pixels of context that `belief` and `Lesson.offsets` need on each side.
HALO = 24
#: Beliefs run from -1 to 1. Ground is as sure as its own margin and those around it.
SURE_MARGIN, CONTEXT_SIGMA, CONTEXT_SHARE, LEAST_BELIEF = 8, 7.0, 0.4, 0.04
#: How far past doubt an example moves its own place.
PAST_DOUBT = 0.45
#: The most that one example moves it, which bounds the harm of examples that contradict.
LONGEST_MOVE = 1.5
SLACK, SMOOTHING_SIGMA = 0.05, 2.0

#: The parts of the kernel: all ground, then alike ground anywhere, in the region, and nearby.
ANY_GROUND, ANYWHERE, IN_REGION, NEARBY = 0.06, 0.8, 1.3, 1.0
LOOKS_ALIKE = 0.8
#: Alike ground is taught less from afar once there is this much, as a share of the first map.
PLENTY = 0.5
#: Their reach in pixels on a scene of the given side. It grows almost as the side does.
NEARBY_PIXELS, REGION_PIXELS, USUAL_SIDE, GROWTH = 30, 100, 700, 0.75
#: A kind that is nothing like the main change goes in or out as a whole.
WHOLE_KIND, UNLIKE, PURE = 8.0, (1.4, 1.9), (0.5, 0.75)
#: Unopposed, the examples of one class are worth this many clicks together. One that the map has
#: wrong uses up less of that, as it was probably aimed at a mistake and not drawn by chance.
UNOPPOSED, AIMED = 5, 0.25


@dataclass(frozen=True)
class Examples:
    """Labelled pixels. A click has a weight of 1, and an outline's pixels share theirs."""

    #: (n, 2) as row and column.
    places: np.ndarray
    cells: np.ndarray
    kinds: np.ndarray
    beliefs: np.ndarray
    changed: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Lesson:
    places: np.ndarray
    #: What is added to each cell anywhere, and to each kind.
    anywhere: np.ndarray
    by_kind: np.ndarray
    #: For each reach in pixels, the (examples, cells) that is added around each example.
    around: dict[float, np.ndarray]

    def offsets(
        self, cells: np.ndarray, kinds: np.ndarray, corner: tuple[int, int], step: int
    ) -> np.ndarray:
        """What to add to the belief of every `step`th pixel from an even `corner`."""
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
        field = blur(_interpolated(tables, coarse, *axes), SMOOTHING_SIGMA / spacing)
        return (field if step > 1 else double(field, cells.shape)) + self.by_kind.take(kinds)


def belief(margin: np.ndarray, valid: np.ndarray, step: int) -> np.ndarray:
    """From -1 to 1, with the margin's sign. Specks and holes are the first to give way."""
    own = np.tanh(margin / np.float32(SURE_MARGIN))
    coarse, spacing = _lattice(own, step)
    context = local_mean(coarse, _lattice(valid, step)[0], CONTEXT_SIGMA / spacing)
    own += np.float32(CONTEXT_SHARE) * ((context if step > 1 else double(context, own.shape)) - own)
    least = np.float32(LEAST_BELIEF)
    return np.where(margin > 0, np.maximum(own, least), np.minimum(own, -least))


def learn(sorter: Sorter, examples: Examples, scene_pixels: float) -> Lesson:
    alike = likeness(sorter.cells.centres, LOOKS_ALIKE)
    # A mistake about common ground costs most, so one example says least about it.
    mapped = max(sorter.shares[:, CHANGED].sum(), 0.02)
    rarity = (1 + alike @ sorter.shares.sum(axis=1) / (PLENTY * mapped)) ** -0.5
    spare = (0, NO_CELL + 1 - CELLS)
    close, distant = (
        np.pad(k, spare)[examples.cells] for k in (alike, alike * np.outer(rarity, rarity))
    )
    size = (np.sqrt(scene_pixels) / USUAL_SIDE) ** GROWTH
    around = {NEARBY_PIXELS * size: NEARBY * close, REGION_PIXELS * size: IN_REGION * distant}
    anywhere = ANY_GROUND + ANYWHERE * distant
    by_kind = np.diag(WHOLE_KIND * _standing_apart(sorter))[examples.kinds]

    apart = np.square(examples.places[:, None] - examples.places).sum(axis=2)
    kernel = anywhere[:, examples.cells] + by_kind[:, examples.kinds]
    for reach, added in around.items():
        kernel += added[:, examples.cells] * _bell(apart, reach)
    pull = _pulls(kernel, examples, _balanced(examples, min(mapped, 0.5)))
    return Lesson(
        examples.places,
        (pull @ anywhere).astype(np.float32),
        (pull @ by_kind).astype(np.float32),
        {reach: (pull[:, None] * added).astype(np.float32) for reach, added in around.items()},
    )


def _balanced(examples: Examples, changed_share: float) -> np.ndarray:
    """The weights, cut so that neither class outweighs the other by more than it does in the scene.

    Among many true examples a few look like the other class, and would else drag it all along.
    """
    classes, agrees = examples.changed.astype(int), (examples.beliefs > 0) == examples.changed
    amounts = np.bincount(classes, examples.weights * np.where(agrees, 1, AIMED), 2)
    odds = changed_share / (1 - changed_share)
    allowed = UNOPPOSED + amounts[::-1] * (1 / odds, odds)
    return examples.weights * np.minimum(allowed / np.maximum(amounts, 1), 1)[classes]


def _pulls(kernel: np.ndarray, examples: Examples, weights: np.ndarray) -> np.ndarray:
    """Each example's signed weight, by dual coordinate descent (Hsieh et al. 2008)."""
    sign = np.where(examples.changed, 1.0, -1.0)
    agreement = sign * examples.beliefs
    # An example that the map already has right holds its ground, and pushes no further.
    lacking = np.where(agreement > 0, np.minimum(PAST_DOUBT, 2 * agreement), PAST_DOUBT) - agreement
    system = kernel * np.outer(sign, sign) + SLACK * np.eye(len(sign))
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
