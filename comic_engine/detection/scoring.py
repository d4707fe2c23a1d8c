"""The window function: from a window of the scene to its part of each map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..basics.cores import short_buffers
from ..basics.filters import limit
from ..formats.histogram import BINS
from ..formats.model import Model
from ..grids.areas import pixel_areas
from ..grids.grid import Window
from ..methods.kinds.appearance import HALO
from ..methods.kinds.classes import class_codes, is_hidden
from ..methods.kinds.table import KindTable
from ..preparation.pair import Pair
from ..preparation.radiometry import Radiometry
from ..progress import Report
from ..rasters.scene import Scene
from ..rasters.writing import BYTE_NODATA
from .sorting import margins_for_kinds, sort_window, window_cells

#: Arrays by name: the maps, "histogram" as (pixels and m², bins), and "changed" as (pixels, m²).
Scored = dict[str, np.ndarray]


@dataclass(frozen=True)
class Job:
    """Everything that scoring needs. It holds paths and arrays, so it can travel to a worker."""

    scene: Scene
    model: Model
    threshold: float
    translated: bool = False

    def read(self, window: Window) -> tuple[Pair, tuple[slice, slice]]:
        """The window with its context, and the slices that cut the context off again."""
        margin = max(self.model.detector.halo, HALO)
        outer = window.grown(margin).clipped(self.scene.layout.grid.whole)
        return self.model.scaling.read(self.scene, outer), window.within(outer)

    @property
    def translated_radiometry(self) -> Radiometry:
        return getattr(self.model.scaling, self.model.detector.translates_to)


@short_buffers()
def score_window(job: Job, window: Window, report: Report = lambda _: None) -> Scored:
    pair, core = job.read(window)
    report(0.1)
    detector, valid = job.model.detector, pair.valid[core]
    difference, changed = np.full(window.shape, np.nan, np.float32), np.zeros(window.shape, bool)
    margin, codes = np.zeros(window.shape, np.float32), np.zeros(window.shape, np.uint8)
    legend = job.model.legend
    if valid.any():
        evidence = detector.score(pair, report)
        np.copyto(difference, evidence.difference[core], where=valid)
        changed = valid & (evidence.decisive[core] > np.float32(job.threshold))
        margin = margins_for_kinds(evidence, job.threshold, detector.rule)[core]
        if legend is not None:
            codes = class_codes(legend, job.model.scaling, pair, evidence, core, changed)
    seen = valid & ~is_hidden(codes)

    areas = pixel_areas(job.scene.layout.grid, window)
    per_unit = BINS / (detector.rule.high - detector.rule.low)
    bins = limit(np.ceil((difference[seen] - detector.rule.low) * per_unit), 1, BINS).astype(int)
    scored = {
        "difference": difference,
        "change": np.where(seen, changed, np.uint8(BYTE_NODATA)),
        "histogram": np.array([np.bincount(bins, w, BINS + 1)[1:] for w in (None, areas[seen])]),
        "changed": np.array([np.count_nonzero(changed), areas[changed].sum()]),
    }
    if legend is not None:
        scored["codes"] = np.where(valid, codes, np.uint8(BYTE_NODATA))
    if job.model.sorter is not None:
        table = KindTable.of(job.model.sorter, legend)
        cells = window_cells(job.model.sorter, pair, core)
        scored.update(sort_window(table, cells, codes, margin, valid, areas))
    if job.translated:
        radiometry = job.translated_radiometry
        scored["translated"] = np.full((len(radiometry.names), *window.shape), np.nan, np.float32)
        if valid.any():
            translated = radiometry.restore(detector.translate(pair)[(..., *core)])
            np.copyto(scored["translated"], translated, where=valid)
    return scored
