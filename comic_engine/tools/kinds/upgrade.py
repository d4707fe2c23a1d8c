"""Giving kinds to a run of format 1, which has none, from its images."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...detection.scoring import Job
from ...detection.sorting import band_weights, sort_window, window_cells
from ...formats.record import Record
from ...grids.areas import pixel_areas
from ...methods.kinds.sorter import Sorter
from ...methods.kinds.table import KindTable
from ...preparation.pair import Pair
from ...preparation.sampling import choose_sites
from ...progress import Monitor, Report
from ...rasters.writing import RasterWriter
from ..run_rasters import RunRasters
from .listing import describe_kinds

#: The files that an upgrade writes.
UPGRADED = ("model", "cells", "kinds", "thumbnails")


def add_kinds(
    job: Job, rasters: RunRasters, targets: Mapping[str, Path], monitor: Monitor
) -> Record:
    """The stored evidence is used, so that the first map stays exactly as it was."""
    grid, windows, sizes = rasters.grid, rasters.grid.windows(), []
    with monitor.stage("Sampling the scene", 0.1) as report:
        sample, margin = _sample(job, rasters, report)
        sorter = Sorter.fit(sample, margin, band_weights(job.model.scaling), 0)
    job = replace(job, model=replace(job.model, sorter=sorter))
    job.model.save(targets["model"])
    with (
        contextlib.ExitStack() as stack,
        monitor.stage("Finding the kinds of change", 0.4) as report,
    ):
        cells, kinds = (
            stack.enter_context(RasterWriter(targets[role], grid.thinned(step), gdal.GDT_Byte))
            for role, step in (("cells", 2), ("kinds", 1))
        )
        for index, window in enumerate(windows):
            report(index / len(windows))
            tile, half = rasters.read(window), window_cells(sorter, *job.read(window))
            areas, table = pixel_areas(grid, window), KindTable.of(sorter, None)
            found = sort_window(table, half, tile.codes, tile.margin, tile.valid, areas)
            cells.write(window.halved(), found["cells"])
            kinds.write(window, found["kinds"])
            sizes.append(found["kind_sizes"])
        for writer in (cells, kinds):
            writer.finish(lambda _: monitor.check())
    return replace(rasters.record, kinds=describe_kinds(job, sorter, np.sum(sizes, 0), targets))


def _sample(job: Job, rasters: RunRasters, report: Report) -> tuple[Pair, np.ndarray]:
    """The sample's tiles, one above the other."""
    windows, tiles = choose_sites(job.scene, report).windows, []
    width = max(window.columns for window in windows)
    for window in windows:
        report(1)
        (pair, core), tile = job.read(window), rasters.read(window)
        images = [image[(..., *core)] * tile.valid for image in (pair.pre, pair.post)]
        padding = (0, window.rows % 2), (0, width - window.columns)
        parts = *images, tile.valid, tile.margin
        tiles.append([np.pad(part, [(0, 0)] * (part.ndim - 2) + [*padding]) for part in parts])
    pre, post, valid, margin = (np.concatenate(parts, axis=-2) for parts in zip(*tiles))
    return Pair(pre, post, valid), margin
