"""What the answers of a spot check say of a run's current map."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.spot_check import CHANGED, FEWEST_ANSWERS, STRATA, UNCHANGED, UNSURE, SpotCheck
from ...grids.areas import has_ground_units
from ...grids.grid import Grid, Window
from ...progress import Report
from ...rasters.maps import ChangeMap, Map
from .estimates import Accuracy, Interval, accuracy, share
from .strata import MAPPED, pixel_sizes


@dataclass(frozen=True)
class Tally:
    """(strata, 2) arrays, whose columns are the ground mapped unchanged and mapped changed."""

    sizes: np.ndarray
    #: Points answered either way, and those answered as changed.
    asked: np.ndarray
    changed: np.ndarray

    @classmethod
    def of(cls, check: SpotCheck, sizes: np.ndarray, mapped: list[bool]) -> Tally:
        asked, changed = np.zeros((2, len(STRATA), 2), int)
        for point, side in zip(check.points, map(int, mapped)):
            asked[point.stratum, side] += point.answer in (CHANGED, UNCHANGED)
            changed[point.stratum, side] += point.answer == CHANGED
        return cls(sizes, asked, changed)

    @classmethod
    def as_drawn(cls, check: SpotCheck) -> Tally:
        sides = np.eye(2)[[int(stratum == MAPPED) for stratum in range(len(STRATA))]]
        mapped = [point.stratum == MAPPED for point in check.points]
        return cls.of(check, np.array(check.sizes)[:, None] * sides, mapped)

    def changed_share(self) -> Interval:
        return share(self.sizes / self.sizes.sum(), self.changed, self.asked)

    def accuracy(self) -> Accuracy:
        return accuracy(self.sizes / self.sizes.sum(), self.changed, self.asked)


@dataclass(frozen=True)
class Findings:
    check: SpotCheck
    #: Against the map that was sampled, and against the map as it is.
    drawn: Tally
    current: Tally
    #: Of all the ground compared; None without a CRS.
    hectares: float | None
    #: Whether the map now has change on ground that was not observed when the points were drawn.
    has_unsampled_change: bool = False

    @property
    def answered(self) -> int:
        return int(self.drawn.asked.sum())

    @property
    def unsure(self) -> int:
        return sum(point.answer == UNSURE for point in self.check.points)

    @property
    def enough(self) -> bool:
        return self.answered >= FEWEST_ANSWERS

    @property
    def corrected_since(self) -> bool:
        moved = (self.current.sizes[self.drawn.sizes == 0] > 0).any()
        return bool(moved or self.has_unsampled_change)

    @property
    def changed_share(self) -> Interval:
        """From the strata as drawn, so no correction of the map can move it."""
        return self.drawn.changed_share()

    @property
    def changed_hectares(self) -> Interval | None:
        return None if self.hectares is None else self.changed_share.times(self.hectares)


def assess(check: SpotCheck, folder: Path, change: ChangeMap, report: Report) -> Findings:
    drawn = current = Tally.as_drawn(check)
    unsampled = False
    if digest(change) != check.map_digest:
        strata = open_strata(check, folder, change.grid)
        pixels = [Window(point.row, point.column, 1, 1) for point in check.points]
        mapped = [bool(change.changed(pixel)[0].any()) for pixel in pixels]
        sizes = _overlaps(strata, change, report)
        current, unsampled = Tally.of(check, sizes[:-1], mapped), bool(sizes[-1, 1])
    hectares = sum(check.sizes) / 1e4 if has_ground_units(change.grid) else None
    return Findings(check, drawn, current, hectares, unsampled)


def digest(change: ChangeMap) -> str:
    running = hashlib.sha256()
    with open(change.source.path, "rb") as file:
        while block := file.read(2**20):
            running.update(block)
    return running.hexdigest()


def open_strata(check: SpotCheck, folder: Path, grid: Grid) -> Map:
    path = check.strata_path(folder)
    strata = Map(path, "spot check's strata") if path.is_file() else None
    if strata is None or strata.grid.whole != grid.whole:
        raise InputError(
            f"The spot check's file '{path}' is missing or belongs to another run. "
            "Restore it, or start the spot check again."
        )
    return strata


def _overlaps(strata: Map, change: ChangeMap, report: Report) -> np.ndarray:
    """How much of each stratum, and last of the ground in none, is now unchanged and changed."""
    sizes, windows = np.zeros(2 * len(STRATA) + 2), change.grid.windows()
    for index, window in enumerate(windows):
        report(index / len(windows))
        numbers, changed = strata.read(window)[0], change.changed(window)[0]
        cells = 2 * np.minimum(numbers, len(STRATA)) + changed
        sizes += np.bincount(cells.ravel(), pixel_sizes(change.grid, window).ravel(), len(sizes))
    return sizes.reshape(-1, 2)
