"""Scoring every window of a scene and streaming the maps to disk."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..basics.colours import CHANGE, KIND_VALUES
from ..basics.cores import side_by_side
from ..basics.legends import palette_of
from ..formats.histogram import BINS, Histogram
from ..formats.layout import THRESHOLD_KEY
from ..grids.grid import Window
from ..progress import Monitor
from ..rasters.writing import AveragingWriter, RasterWriter
from .executors import Cluster, Threads
from .resuming import Checkpoint
from .scoring import Job, Scored


@dataclass(frozen=True)
class Totals:
    histogram: Histogram
    changed_pixels: int
    changed_hectares: float
    windows: int
    resumed_windows: int
    #: (pixels and m², kinds from 0).
    kind_sizes: np.ndarray


def write_maps(
    job: Job,
    paths: Mapping[str, Path],
    workers: Threads | Cluster,
    checkpoint: Checkpoint,
    monitor: Monitor,
    threads: int,
) -> Totals:
    windows, rule = job.scene.layout.grid.windows(), job.model.detector.rule
    finished = []
    for window in windows:
        monitor.check()
        if checkpoint.has(window):
            finished.append(window)
    remaining = sorted(set(windows) - set(finished))
    histogram, changed = np.zeros((2, BINS)), np.zeros(2)
    kind_sizes = np.zeros((2, KIND_VALUES))
    with contextlib.ExitStack() as stack:
        writers = _open_writers(job, paths, threads, stack)

        def add(window: Window, scored: Scored) -> None:
            for name, writer in writers.items():
                writer.write(window.halved() if name == "cells" else window, scored[name])
            histogram[:] += scored["histogram"]
            changed[:] += scored["changed"]
            kind_sizes[:] += scored["kind_sizes"]

        if finished:
            monitor.log(f"Resuming with {len(finished)} of {len(windows)} windows finished.")
            with monitor.stage("Restoring finished windows", 0) as report:
                for index, window in enumerate(finished):
                    report(index / len(finished))
                    add(window, checkpoint.load(window))
        with monitor.stage("Scoring", 0.92) as report:
            results = workers.score(job, remaining, monitor.check)
            stack.callback(results.close)
            for done, (window, scored) in enumerate(zip(remaining, results), 1):
                checkpoint.keep(window, scored)
                add(window, scored)
                report(done / len(remaining))
        with monitor.stage("Building overviews", 0.98) as report:
            side_by_side(
                lambda name: writers[name].finish(
                    report if name == "difference" else lambda _: monitor.check()
                ),
                list(writers),
                threads,
            )
    pixels, hectares = histogram[0].astype(int).tolist(), (histogram[1] / 1e4).round(6).tolist()
    return Totals(
        Histogram(rule.low, rule.high, pixels, hectares),
        int(changed[0]),
        round(changed[1] / 1e4, 6),
        len(windows),
        len(finished),
        kind_sizes,
    )


def _open_writers(
    job: Job, paths: Mapping[str, Path], threads: int, stack: contextlib.ExitStack
) -> dict[str, RasterWriter]:
    contents = {
        "difference": (gdal.GDT_Float32, [job.model.detector.rule.unit]),
        "change": (gdal.GDT_Byte, ["change"]),
        "kinds": (gdal.GDT_Byte, ["kinds"]),
        "cells": (gdal.GDT_Byte, ["cells"]),
    }
    if job.model.legend is not None:
        contents["codes"] = gdal.GDT_Byte, ["codes"]
    if job.translated:
        contents["translated"] = gdal.GDT_Float32, job.translated_radiometry.names
    writers, compressors = {}, max(threads // 4, 1)
    for name, (data_type, bands) in contents.items():
        grid = job.scene.layout.grid.thinned(2 if name == "cells" else 1)
        writer = (
            AveragingWriter(paths[name], grid, compressors)
            if name == "difference"
            else RasterWriter(paths[name], grid, data_type, bands=len(bands), threads=compressors)
        )
        writers[name] = stack.enter_context(writer)
        writer.describe(bands, **({} if name == "translated" else {THRESHOLD_KEY: job.threshold}))
    writers["change"].colour(CHANGE)
    writers["kinds"].colour(palette_of(job.model.legend))
    return writers
