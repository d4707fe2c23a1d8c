"""The end of a detection: describing its kinds, and applying the examples that it was given."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...detection.scoring import Job
from ...formats.record import Kind, Record
from ...grids.areas import has_ground_units
from ...grids.grid import Grid
from ...methods.kinds.names import name_kinds
from ...methods.kinds.sorter import Sorter
from ...progress import Monitor, Report
from ...rasters.maps import Map
from ...rasters.regions import Region
from ...rasters.writing import RasterWriter
from ...vectors.labelled_features import Labels
from .choices import Choices
from .corrector import Corrector
from .examples import stray_warnings
from .ground import Ground
from .redrawing import listed_kinds, redraw
from .thumbnails import typical_places, write_thumbnails


def finish_run(
    record: Record,
    job: Job,
    kind_sizes: np.ndarray,
    paths: Mapping[str, Path],
    monitor: Monitor,
    examples: Labels,
) -> Record:
    """`paths` are where the run's files lie before they are published."""
    sorter, layout = job.model.sorter, job.scene.layout
    if sorter is not None:
        with monitor.stage("Describing the kinds", 0):
            record = replace(record, kinds=describe_kinds(job, sorter, kind_sizes, paths))
    if "first_change" not in paths:
        return record
    os.replace(paths["change"], paths["first_change"])
    if layout.unchanged is not None:
        with monitor.stage("Marking unchanged ground", 0) as report:
            _write_mask(layout.unchanged, layout.grid, paths["unchanged"], report)
    ground = Ground(record, paths)
    choices = Choices(examples=examples, unchanged=layout.unchanged is not None)
    record = redraw(Corrector(ground, choices), paths, monitor)
    return replace(record, warnings=[*record.warnings, *stray_warnings(ground, examples)])


def describe_kinds(
    job: Job, sorter: Sorter, sizes: np.ndarray, paths: Mapping[str, Path]
) -> list[Kind]:
    """List the kinds of a first map, and write their thumbnails."""
    kinds, scaling = Map(paths["kinds"], "map of kinds"), job.model.scaling
    cells = Map(paths["cells"], "map of cells")
    pixels = typical_places(kinds, cells, sorter, np.flatnonzero(sizes[0]).tolist())
    write_thumbnails(job, kinds, pixels, paths["thumbnails"])
    places = {
        number: kinds.grid.to_map(np.array([pixel[::-1]]) + 0.5)[0].tolist()
        for number, pixel in pixels.items()
    }
    names = name_kinds(sorter, (scaling.pre.radar, scaling.post.radar), list(places))
    kept = np.arange(sizes.shape[1]) <= sorter.mapped_kinds
    measured = has_ground_units(kinds.grid)
    return listed_kinds(np.array([sizes, sizes * kept]), names, places, kept, measured)


def _write_mask(region: Region, grid: Grid, path: Path, report: Report) -> None:
    windows = grid.windows()
    with RasterWriter(path, grid, gdal.GDT_Byte) as writer:
        writer.describe(["known unchanged ground"])
        for index, window in enumerate(windows):
            report(index / len(windows))
            writer.write(window, region.marked(grid.cut(window))[0].view(np.uint8))
        writer.finish(lambda _: report(1))
