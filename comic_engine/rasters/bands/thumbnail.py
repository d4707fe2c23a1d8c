"""The small picture of an image that its survey leaves, for matching it with another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grids.grid import Grid, Window
from ...grids.resampling import Pixels, Resampler


@dataclass(frozen=True)
class Picture:
    #: (bands, rows, columns) as stored, and zero where not valid.
    values: np.ndarray
    valid: np.ndarray
    grid: Grid

    def read(self, window: Window) -> Pixels:
        rows, columns = window.within(self.grid.whole)
        return self.values[:, rows, columns].astype(np.float32), self.valid[rows, columns]

    def on(self, grid: Grid) -> Pixels:
        return Resampler(self, len(self.values), self.grid, grid).read(grid.whole)
