"""Drawing the points: at random within each stratum, in one pass over the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...formats.spot_check import STRATA
from ...grids.grid import Window

#: Roughly how far the answers vary in each stratum, for Neyman's allocation.
SPREADS = np.array([0.45, 0.4, 0.2])
#: Each stratum gets about this share of the points at least, as accuracy by class needs.
LEAST_SHARE = 0.25
#: The order is shuffled within runs of this many points, so that it tells nothing of the strata.
SHUFFLED = 10


class Place(NamedTuple):
    row: int
    column: int
    stratum: int


class Ground:
    """A window's pixels by stratum, with the running sum of their areas."""

    def __init__(self, window: Window, strata: np.ndarray, areas: np.ndarray) -> None:
        self.window = window
        self.pixels = [np.flatnonzero(strata == stratum) for stratum in range(len(STRATA))]
        self.running = [np.cumsum(areas.ravel()[pixels]) for pixels in self.pixels]


class Lottery:
    """Keeps random pixels of each stratum, with chances in proportion to their areas.

    Points rain on the map at random times, and the earliest are kept.
    """

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.count, self.rng = count, rng
        self.sizes = np.zeros(len(STRATA))
        #: For each stratum, (time, row, column) in order of time.
        self._earliest = [np.zeros((0, 3)) for _ in STRATA]

    def add(self, ground: Ground) -> None:
        window = ground.window
        for stratum, kept in enumerate(self._earliest):
            pixels, running = ground.pixels[stratum], ground.running[stratum]
            if not len(pixels) or running[-1] <= 0:
                continue
            self.sizes[stratum] += running[-1]
            # Some will fall on a pixel that is already taken.
            spare = 3 * self.count
            times = np.cumsum(self.rng.exponential(1 / running[-1], spare))
            struck = pixels[np.searchsorted(running, self.rng.random(spare) * running[-1])]
            rows, columns = np.divmod(struck, window.columns)
            fallen = np.column_stack([times, rows + window.row, columns + window.column])
            merged = np.concatenate([kept, fallen])
            self._earliest[stratum] = merged[np.argsort(merged[:, 0])[:spare]]

    def draw(self, earlier: Sequence[Place] = ()) -> list[Place]:
        """The places that bring `earlier` up to the count, or as near as the map's size allows."""
        taken, waiting = set(earlier), []
        for stratum, kept in enumerate(self._earliest):
            pixels = kept[:, 1:].astype(int).tolist()
            places = dict.fromkeys(Place(row, column, stratum) for row, column in pixels)
            waiting.append([place for place in reversed(places) if place not in taken])
        shares = self.sizes * SPREADS
        shares = np.maximum(shares / shares.sum(), LEAST_SHARE)
        counts = [
            sum(place.stratum == stratum for place in earlier) for stratum in range(len(STRATA))
        ]
        drawn: list[Place] = []
        while len(earlier) + len(drawn) < self.count and any(waiting):
            open_strata = [stratum for stratum, places in enumerate(waiting) if places]
            neediest = min(open_strata, key=lambda s: (counts[s] + 0.5) / shares[s])
            counts[neediest] += 1
            drawn.append(waiting[neediest].pop())
        order = np.argsort(np.arange(len(drawn)) // SHUFFLED + self.rng.random(len(drawn)))
        return [drawn[index] for index in order]
