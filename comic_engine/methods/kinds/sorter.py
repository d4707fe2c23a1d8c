"""The kinds of a scene: groups of alike cells, among what changed and among what nearly did."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.colours import KIND_COLOURS
from ...basics.storable import stored
from ...preparation.pair import Pair
from .appearance import CELLS, COLOUR, NO_CELL, ROUGHNESS, Cells, features
from .grouping import SAME_GROUND, groups_of, likeness, telling_date

MOST_KINDS = len(KIND_COLOURS)
#: How ground stands to the threshold.
FAR, NEAR, CHANGED = range(3)
#: A margin is the distance from the threshold, with a method's range of evidence taken as this.
MARGIN_RANGE = 16
NEAR_MARGIN = -2.0
FITTED_POINTS = 12_000
#: A flood is one kind whatever it covers, so the date that does not show a change counts less.
OTHER_DATE = 0.6
#: A kind smaller than this share of all kinds must look very different to stand alone.
SLIVER = 0.04
#: Where this much of a cell changed or nearly did, the rest of it nearly did too.
SUSPECT = 0.35


def margins(
    difference: np.ndarray, changed: np.ndarray, threshold: float, span: float
) -> np.ndarray:
    """How far above the threshold: positive exactly where `changed`, which may weigh more."""
    margin = (difference - np.float32(threshold)) * np.float32(MARGIN_RANGE / span)
    np.fmax(margin, np.float32(-MARGIN_RANGE), out=margin)
    contrary = np.flatnonzero((margin > 0) != changed)
    margin.flat[contrary] = changed.flat[contrary] * 1e-3
    return margin


def standing(margin: np.ndarray) -> np.ndarray:
    return (margin > NEAR_MARGIN).view(np.uint8) + (margin > 0).view(np.uint8)


@stored("sorter", pre_brightness="a", post_brightness="b", shares="cs", kinds="cs")
@dataclass(frozen=True)
class Sorter:
    pre_brightness: np.ndarray
    post_brightness: np.ndarray
    cells: Cells
    #: (cells, standings): the share of the scene in each, and its kind, or 0.
    shares: np.ndarray
    kinds: np.ndarray
    #: Kinds up to this one make up the first map, and the rest are left out of it.
    mapped_kinds: int

    def __post_init__(self) -> None:
        bands = [len(self.pre_brightness), len(self.post_brightness)]
        width = sum(COLOUR + count * (count > 1) for count in bands)
        if not (
            self.kinds.shape == (CELLS, CHANGED + 1)
            and min(bands) > 0
            and self.kinds.dtype == np.uint8
            and self.cells.centres.shape[1] == width
            and 0 < self.mapped_kinds <= self.kinds.max() <= MOST_KINDS
        ):
            raise ValueError("the kinds do not fit the cells")

    @classmethod
    def fit(
        cls, sample: Pair, margin: np.ndarray, brightness: tuple[np.ndarray, np.ndarray], seed: int
    ) -> Sorter:
        pre, post, valid = features(sample, brightness)
        points = np.concatenate([pre[:, valid], post[:, valid]])
        stands = np.where(sample.valid, standing(margin), FAR)[::2, ::2][valid]
        gain = np.concatenate([_gain(date[:, valid]) for date in (pre, post)])
        # Change is rare, yet it is what the cells must tell apart.
        rng, sizes = np.random.default_rng(seed), np.bincount(stands, minlength=CHANGED + 1)
        chance = sizes[stands] ** -0.5
        chosen = rng.choice(len(stands), FITTED_POINTS, p=chance / chance.sum())
        cells = Cells.fit(points[:, chosen], gain, seed)
        places = cells.of(points).astype(int) * len(sizes) + stands
        shares = np.bincount(places, minlength=CELLS * len(sizes)).reshape(CELLS, -1) / len(stands)

        kinds = _kinds(np.split(cells.centres, [len(pre)], axis=1), shares)
        return cls(*brightness, cells, shares, kinds, int(kinds[:, CHANGED].max()))

    def cells_of(self, pair: Pair, part: tuple[slice, slice] = np.s_[:, :]) -> np.ndarray:
        """At half resolution, as `part` is."""
        found = features(pair, (self.pre_brightness, self.post_brightness))
        pre, post, valid = (planes[(..., *part)] for planes in found)
        points = np.concatenate([pre, post]).reshape(-1, valid.size)
        return np.where(valid, self.cells.of(points).reshape(valid.shape), np.uint8(NO_CELL))

    def kinds_of(self, cells: np.ndarray, stands: np.ndarray) -> np.ndarray:
        table = np.zeros((NO_CELL + 1, 4), np.uint8)
        table[:CELLS, : CHANGED + 1] = self.kinds
        return table.ravel().take(cells.astype(np.uint16) << 2 | stands)

    def share_of(self, kind: int) -> np.ndarray:
        """Of the scene, in each cell."""
        return (self.shares * (self.kinds == kind)).sum(axis=1)

    def typicality(self, kind: int) -> np.ndarray:
        """For each cell, from 0 to 1: how much of a kind looks as it does."""
        alike = likeness(self.cells.centres, SAME_GROUND) @ self.share_of(kind)
        return alike / max(alike.max(), 1e-12)

    def dates(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells' centres, as (cells, features) for each date."""
        bands = len(self.pre_brightness)
        pre, post = np.split(self.cells.centres, [COLOUR + bands * (bands > 1)], axis=1)
        return pre, post


def _kinds(dates: list[np.ndarray], shares: np.ndarray) -> np.ndarray:
    changed = shares[:, CHANGED]
    suspect = shares[:, FAR] < (1 - SUSPECT) * shares.sum(axis=1)
    near = shares[:, NEAR] + suspect * shares[:, FAR]
    telling, sliver = telling_date(dates, changed, shares.sum(axis=1)), SLIVER * sum(changed + near)
    looks = np.hstack([dates[telling], OTHER_DATE * dates[1 - telling]])
    kinds = np.zeros(shares.shape, np.uint8)
    kinds[:, CHANGED] = 1 + groups_of(looks, changed, MOST_KINDS // 2, sliver)
    mapped = int(kinds.max())
    kinds[:, NEAR] = 1 + mapped + groups_of(np.hstack(dates), near, MOST_KINDS - mapped, sliver)
    kinds[:, FAR] = suspect * kinds[:, NEAR]
    return kinds


def _gain(points: np.ndarray) -> np.ndarray:
    """Gives one date's features a spread of about 1 together, with a fixed part for texture."""
    spread = np.maximum(points[:, :: points.shape[1] // 20_000 + 1].std(axis=1), 1e-3)
    gain = np.ones(len(spread))
    gain[COLOUR:] = 1.5
    gain[ROUGHNESS] = 0.4 * spread[0] / spread[ROUGHNESS]
    return gain / np.linalg.norm(gain * spread)
