"""Reading a run's rasters together: the evidence, the first map and the cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..detection.sorting import enlarged
from ..errors import InputError
from ..formats.model import load_sorter
from ..formats.record import Record
from ..formats.result import Result
from ..grids.grid import Window
from ..methods.kinds.appearance import NO_CELL
from ..methods.kinds.sorter import margins, standing
from ..methods.kinds.table import KindTable
from ..rasters.maps import Map
from ..rasters.writing import BYTE_NODATA
from .first_map import require_hidden_outputs


@dataclass(frozen=True)
class Tile:
    """A window of those rasters, with every `step`th pixel."""

    window: Window
    step: int
    #: Compared, though perhaps under cloud.
    valid: np.ndarray
    difference: np.ndarray
    #: Positive where the first map has change.
    margin: np.ndarray
    cells: np.ndarray
    #: The sorter's groups of alike ground, as the detection found them. Examples learn on these.
    kinds: np.ndarray
    #: Of `classes.class_codes`; zero in a run without them.
    codes: np.ndarray


class RunRasters:
    """`paths` are the run's files by role. Without cells, it has no sorter and no kinds."""

    def __init__(self, record: Record, paths: Mapping[str, Path]) -> None:
        self.record = record.uncorrected()
        self.span = record.histogram.high - record.histogram.low
        self.difference = Map(paths["difference"], "difference map")
        self.grid = self.difference.grid
        self.first = Map(paths.get("first_change", paths["change"]), "first change map")
        self.unchanged, self.cells, self.codes = (
            Map(paths[role], label) if role in paths else None
            for role, label in (
                ("unchanged", "mask of unchanged ground"),
                ("cells", "map of cells"),
                ("codes", "map of class codes"),
            )
        )
        self.sorter = load_sorter(paths["model"]) if self.cells else None
        self.table = KindTable.of(self.sorter, record.legend) if self.sorter else None
        for other, step in ((self.first, 1), (self.unchanged, 1), (self.codes, 1), (self.cells, 2)):
            if other and other.grid.whole != self.grid.thinned(step).whole:
                raise InputError(
                    f"'{other.source.path}' does not fit the run's other maps. "
                    "Restore it, or run the detection again."
                )

    @classmethod
    def of(cls, result: Result) -> RunRasters:
        require_hidden_outputs(result)
        return cls(result.run, result.sources())

    def pixel_at(self, x: float, y: float) -> Window:
        """The compared pixel at map coordinates."""
        place = np.floor(self.grid.to_pixels(np.array([[x, y]], float))[0])
        column, row = (int(value) for value in np.nan_to_num(place, nan=-1).clip(-1, 1e9))
        pixel = Window(row, column, 1, 1)
        if not pixel.clipped(self.grid.whole).pixels or not self.was_compared(pixel):
            raise InputError("That place was not compared. Click inside the difference map.")
        return pixel

    def was_compared(self, pixel: Window) -> bool:
        return bool((self.codes or self.first).values(pixel).item() != BYTE_NODATA)

    def read(self, window: Window, step: int = 1) -> Tile:
        shape = -(-window.rows // step), -(-window.columns // step)
        first = self.first.values(window, shape)
        difference = self.difference.values(window, shape)
        margin = margins(difference, first == 1, self.record.decision.threshold, self.span)
        valid, cells = first != BYTE_NODATA, self._cells(window, shape)
        kinds = codes = np.zeros(shape, np.uint8)
        if self.codes is not None:
            codes = self.codes.values(window, shape)
            valid = codes != BYTE_NODATA
            codes = codes * valid
        if self.sorter is not None:
            kinds = self.sorter.kinds_of(cells, standing(margin)) * valid
        return Tile(window, step, valid, difference, margin, cells, kinds, codes)

    def _cells(self, window: Window, shape: tuple[int, int]) -> np.ndarray:
        if self.cells is None:
            return np.full(shape, NO_CELL, np.uint8)
        down, across = window.row % 2, window.column % 2
        size = (window.rows + down + 1) // 2, (window.columns + across + 1) // 2
        half = Window(window.row // 2, window.column // 2, *size)
        if shape != window.shape:
            return self.cells.values(half, shape)
        cells = enlarged(self.cells.values(half), (window.rows + down, window.columns + across))
        return cells[down:, across:]


def step_for(window: Window, most_pixels: float) -> int:
    """The least power of two that thins a window to so many pixels."""
    return 2 ** max(int(np.ceil(np.log2(window.pixels / most_pixels) / 2)), 0)


def aligned(window: Window, step: int, bounds: Window) -> Window:
    """The window grown to whole blocks of `step` pixels, as far as `bounds` allow."""
    row, column = window.row // step * step, window.column // step * step
    bottom, right = window.row + window.rows, window.column + window.columns
    size = (-((start - end) // step) * step for start, end in ((row, bottom), (column, right)))
    return Window(row, column, *size).clipped(bounds)
