"""A detection from end to end: sources, aligned scene, model, maps, files."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.cores import single_threaded_libraries, thread_count
from ..basics.paths import PathLike
from ..formats.layout import OUTPUT_NAMES
from ..formats.model import Model
from ..formats.moving import PATH_OPTIONS
from ..formats.record import Record
from ..formats.revisions import new_run
from ..formats.styles import write_styles
from ..grids.areas import describe_grid
from ..grids.grid import Grid
from ..methods.catalogue import CATALOGUE
from ..options import Options
from ..progress import Monitor, Report
from ..rasters.regions import absolute_region
from ..rasters.scene import Scene, lay_out, open_scene
from ..rasters.writing import geotiff_path
from ..vectors.layers import split_layer
from .executors import executor
from .fitting import fit_model
from .mapping import write_maps
from .registering import bring_into_register
from .resuming import Checkpoint
from .scoring import Job
from .summary import compose, describe_inputs, doubts_about_target

#: Makes the report's page. It is a tool, and tools lie above this package, so it is passed in.
Renderer = Callable[[Record, Job, Mapping[str, Path], Report], str]
#: Likewise describes the kinds from their sizes, and applies examples to the unpublished files.
Finisher = Callable[[Record, Job, np.ndarray, Mapping[str, Path], Monitor], Record]


def run_detection(
    pre: PathLike,
    post: PathLike,
    out: PathLike,
    options: Options,
    monitor: Monitor,
    finish: Finisher,
    render_report: Renderer,
    overwrite: bool = False,
    destinations: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """`destinations` sends single outputs elsewhere than `out`, as Processing asks."""
    options, destinations = _anchored(options), destinations or {}
    saved = Model.load(options.model) if options.model else None
    if saved is not None:
        options = replace(options, method=saved.method)
    layout = lay_out(pre, post, options, saved.scaling.legacy_bands if saved else None)
    roles = _roles(options, saved)
    for role in {"difference", "change", "kinds", "translated"} & destinations.keys():
        geotiff_path(destinations[role])
    inputs = [layout.pre.path, layout.post.path, *layout.files, *filter(None, [options.model])]
    inputs += [split_layer(options.examples)[0]] if options.examples else []
    threads, needed = thread_count(options), _disk_needed(layout.grid, options)

    with new_run(
        out, roles, inputs, overwrite=overwrite, destinations=destinations, needed_bytes=needed
    ) as run:
        staged = {role: run.staged(role) for role in roles}
        with monitor.stage("Checking the images", 0.02):
            bands = saved.scaling.band_counts if saved else None
            scene = open_scene(layout, options, monitor.check, threads, model_bands=bands)
            scene, shifts = bring_into_register(scene, options, monitor.check, saved)
        with executor(options) as workers, single_threaded_libraries():
            checkpoint = Checkpoint(run.space, inputs, options)
            share = _fitting_share(layout.grid, options)
            model = checkpoint.restore() or fit_model(scene, options, saved, monitor, share)
            checkpoint.keep_fit(model)
            threshold = model.detector.rule.at(options.sensitivity)
            job = Job(scene, model, threshold, options.translated)
            _log_preparation(job, options, monitor)
            totals = write_maps(job, staged, workers, checkpoint, monitor, threads)

        warnings = [*layout.warnings, *scene.warnings]
        warnings += _date_warnings(scene)
        names = {role: OUTPUT_NAMES[role] for role in roles}
        record = compose(job, options, totals, shifts, warnings, names)
        shutil.copyfile(checkpoint.model_path, staged["model"])
        record = finish(record, job, totals.kind_sizes, staged, monitor)
        write_styles(record, staged)
        if options.report:
            with monitor.stage("Writing the report", 1) as report:
                page = render_report(record, job, staged, report)
                staged["report"].write_text(page, encoding="utf-8", errors="replace")
        record = replace(record, seconds=dict(monitor.seconds))
        with monitor.stage("Finishing", 1):
            run.commit(record)
    return {"folder": str(run.folder), "warnings": [*record.warnings, *run.warnings]}


def _anchored(options: Options) -> Options:
    """With absolute paths, so that the record works from any folder."""
    given = {name: getattr(options, name) for name in PATH_OPTIONS if getattr(options, name)}
    anchored: dict[str, Any] = {name: absolute_region(path) for name, path in given.items()}
    return replace(options, **anchored)


def _roles(options: Options, saved: Model | None) -> list[str]:
    optional = {
        "codes": saved.legend if saved else CATALOGUE[options.method].tells_covers,
        "translated": options.translated,
        "report": options.report,
        "first_change": options.examples or options.unchanged,
        "examples": options.examples,
        "unchanged": options.unchanged,
        "verdicts": False,
        "record": False,
    }
    return [role for role in OUTPUT_NAMES if optional.get(role, True)]


def _disk_needed(grid: Grid, options: Options) -> int:
    """Eight bytes a pixel for the finished windows, and at worst nine for the maps."""
    translated = 10 * (options.components or 4) if options.translated else 0
    return grid.whole.pixels * (17 + translated) + 1_000_000


def _fitting_share(grid: Grid, options: Options) -> float:
    """Roughly how much of the progress bar the fit deserves."""
    return 0.1 + 0.75 / (1 + grid.whole.pixels / 1e6 / CATALOGUE[options.method].fitting_cost)


def _date_warnings(scene: Scene) -> list[str]:
    before, after = scene.pre.sensing.date, scene.post.sensing.date
    if not (before and after and before > after):
        return []
    return [f"The before image ({before}) is later than the after image ({after}). Swap them."]


def _log_preparation(job: Job, options: Options, monitor: Monitor) -> None:
    monitor.log(f"Working grid: {describe_grid(job.scene.layout.grid)['summary']}.")
    inputs = describe_inputs(job, options)
    for title, image in (("Before", inputs.pre), ("After", inputs.post)):
        monitor.log(f"{title} image: {' '.join(image.steps)}")
    if job.model.legend == "fire":
        monitor.log("No burn severity: it needs nir and swir2 bands as reflectance on both dates.")
    # Told now, so that a long run can be stopped.
    for _, text in doubts_about_target(job.model):
        monitor.log(f"Warning: {text}")
