"""Dividing a map into the strata of a spot check.

Most missed change lies beside mapped change or just under the threshold. A stratum for that
ground gives it more points, which narrows the intervals; no choice of strata can bias them.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...formats.spot_check import STRATA
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.grid import Grid, Window
from ...rasters.maps import ChangeMap, Map
from ...rasters.writing import BYTE_NODATA

MAPPED, DOUBTFUL, CLEAR = range(len(STRATA))
#: Unchanged ground is doubtful within so many pixels of change, or in this top share by evidence.
NEAR, STRONGEST = 3, 0.15
SURVEY_SIDE = 512


class Stratifier:
    def __init__(self, change: ChangeMap, difference: Map) -> None:
        self.change, self.difference = change, difference
        whole = change.grid.whole
        shape = min(whole.rows, SURVEY_SIDE), min(whole.columns, SURVEY_SIDE)
        (classes, valid), (evidence, known) = (m.read(whole, shape) for m in (change, difference))
        unchanged = evidence[valid & known & (classes == 0)]
        self.level = np.quantile(unchanged, 1 - STRONGEST) if len(unchanged) else np.inf

    def read(self, window: Window) -> np.ndarray:
        outer = window.grown(NEAR).clipped(self.change.grid.whole)
        changed, valid = self.change.changed(outer)
        core = window.within(outer)
        near = ndimage.maximum_filter(changed, 2 * NEAR + 1)[core]
        strata = np.full(window.shape, CLEAR, np.uint8)
        strata[near | (self.difference.read(window)[0] > self.level)] = DOUBTFUL
        strata[changed[core]] = MAPPED
        strata[~valid[core]] = BYTE_NODATA
        return strata


def pixel_sizes(grid: Grid, window: Window) -> np.ndarray:
    """Square metres, or 1 for each pixel without a CRS."""
    return pixel_areas(grid, window) if has_ground_units(grid) else np.ones(window.shape)
