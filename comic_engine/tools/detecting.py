"""A detection with the tools that can follow it in the same run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.paths import PathLike
from ..detection.pipeline import run_detection
from ..detection.scoring import Job
from ..formats.record import Record
from ..grids.grid import Grid
from ..options import Options
from ..progress import Monitor, Report
from ..rasters.regions import Region
from ..rasters.scene import lay_out
from ..rasters.writing import RasterWriter
from .correcting.corrected_map import write_corrected_map
from .correcting.corrections import SHAPE_ROLES, Corrections
from .correcting.corrector import Corrector
from .correcting.shapes import NO_SHAPES, Shapes, read_shapes, write_shapes
from .correcting.training_pixels import ignored_examples
from .kinds.listing import describe_kinds
from .report import render_page
from .run_rasters import RunRasters


def detect_and_report(
    pre: PathLike, post: PathLike, options: Options, **arguments: Any
) -> dict[str, Any]:
    examples = NO_SHAPES
    if options.examples:
        # Read first, so that a wrong file is refused before the long work and not after it.
        grid = lay_out(pre, post, options).grid
        examples = read_shapes(options.examples, SHAPE_ROLES["examples"], grid)
    finish = partial(_describe_and_correct, examples=examples)
    return run_detection(
        pre, post, options=options, finish=finish, render_report=render_page, **arguments
    )


def _describe_and_correct(
    record: Record,
    job: Job,
    kind_sizes: np.ndarray,
    paths: Mapping[str, Path],
    monitor: Monitor,
    examples: Shapes,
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
    if "examples" in paths:
        write_shapes(examples, "examples", layout.grid, paths["examples"])
    rasters = RunRasters(record, paths)
    corrections = Corrections(examples=examples, unchanged=layout.unchanged is not None)
    record = write_corrected_map(Corrector(rasters, corrections), paths, monitor)
    return replace(record, warnings=[*record.warnings, *ignored_examples(rasters, examples)])


def _write_mask(region: Region, grid: Grid, path: Path, report: Report) -> None:
    windows = grid.windows()
    with RasterWriter(path, grid, gdal.GDT_Byte) as writer:
        writer.describe(["known unchanged ground"])
        for index, window in enumerate(windows):
            report(index / len(windows))
            writer.write(window, region.marked(grid.cut(window))[0].view(np.uint8))
        writer.finish(lambda _: report(1))
