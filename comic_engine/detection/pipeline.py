"""A detection from end to end: sources, aligned scene, model, maps, files."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.colours import CHANGE
from ..basics.cores import single_threaded_libraries, thread_count
from ..basics.paths import PathLike, same_file
from ..errors import InputError
from ..formats.model import Model
from ..formats.moving import PATH_OPTIONS
from ..formats.record import Record
from ..formats.result import CORRECTION_FILES, FILE_NAMES, Result, write_record
from ..formats.styles import category_style, kinds_style, ramp_style, style_path
from ..formats.workspace import workspace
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
from .summary import compose, describe_inputs

STYLED = ("difference", "change", "first_change", "kinds")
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
    options, folder = _anchored(options), Path(out).absolute()
    saved = Model.load(options.model) if options.model else None
    if saved is not None:
        options = replace(options, method=saved.method)
    layout = lay_out(pre, post, options)
    outputs = _outputs(folder, options, destinations or {})
    styles = {name: style_path(outputs[name]) for name in STYLED if name in outputs}
    inputs = [layout.pre.path, layout.post.path, *layout.files, *filter(None, [options.model])]
    inputs += [split_layer(options.examples)[0]] if options.examples else []
    obsolete = _obsolete(folder, [*styles.values(), *outputs.values()], inputs)
    threads, needed = thread_count(options), _disk_needed(layout.grid, options)
    files = [*styles.values(), *outputs.values()]

    with workspace(files, inputs, overwrite=overwrite, needed_bytes=needed) as space:
        staged = {name: space.staged(path) for name, path in outputs.items()}
        with monitor.stage("Checking the images", 0.02):
            bands = saved.scaling.band_counts if saved else None
            scene = open_scene(layout, options, monitor.check, threads, model_bands=bands)
            scene, shifts = bring_into_register(scene, options, monitor.check, saved)
        with executor(options) as workers, single_threaded_libraries():
            checkpoint = Checkpoint(space, inputs, options)
            share = _fitting_share(layout.grid, options)
            model = checkpoint.restore() or fit_model(scene, options, saved, monitor, share)
            checkpoint.keep_fit(model)
            threshold = model.detector.rule.at(options.sensitivity)
            job = Job(scene, model, threshold, options.translated)
            _log_preparation(job, options, monitor)
            totals = write_maps(job, staged, workers, checkpoint, monitor, threads)

        warnings = [*layout.warnings, *scene.warnings]
        warnings += _date_warnings(scene)
        names = {
            name: path.name if path.parent == folder else str(path)
            for name, path in outputs.items()
        }
        record = compose(job, options, totals, shifts, warnings, names)
        shutil.copyfile(checkpoint.model_path, staged["model"])
        record = finish(
            replace(record, folder=str(folder)), job, totals.kind_sizes, staged, monitor
        )
        space.staged(styles["kinds"]).write_text(kinds_style(record.kinds), encoding="utf-8")
        space.staged(styles["difference"]).write_text(ramp_style(*totals.histogram.stretch()))
        for name in {"change", "first_change"} & set(styles):
            space.staged(styles[name]).write_text(category_style(CHANGE))
        if options.report:
            with monitor.stage("Writing the report", 1) as report:
                page = render_report(record, job, staged, report)
                staged["report"].write_text(page, encoding="utf-8", errors="replace")
        write_record(replace(record, seconds=monitor.seconds), staged["record"])
        with monitor.stage("Finishing", 1):
            space.publish(obsolete)
    return {"folder": str(folder)}


def _anchored(options: Options) -> Options:
    """With absolute paths, so that the record works from any folder."""
    given = {name: getattr(options, name) for name in PATH_OPTIONS if getattr(options, name)}
    anchored: dict[str, Any] = {name: absolute_region(path) for name, path in given.items()}
    return replace(options, **anchored)


def _outputs(folder: Path, options: Options, destinations: Mapping[str, str]) -> dict[str, Path]:
    optional = {
        "translated": options.translated,
        "report": options.report,
        "first_change": options.examples or options.unchanged,
        "examples": options.examples,
        "unchanged": options.unchanged,
        "verdicts": False,
    }
    outputs = {
        name: Path(destinations.get(name) or folder / file_name).absolute()
        for name, file_name in {**CORRECTION_FILES, **FILE_NAMES}.items()
        if optional.get(name, True)
    }
    for name in {"difference", "change", "kinds", "translated"} & set(outputs):
        geotiff_path(outputs[name])
    return outputs


def _obsolete(folder: Path, files: list[Path], inputs: list[str]) -> list[Path]:
    """Optional outputs of an earlier run in the folder, which would pass for this one's."""
    try:
        earlier = Result.open(folder)
    except InputError:
        return []
    return [
        path
        for path in earlier.own_files()
        if path not in files and not any(same_file(path, name) for name in inputs)
    ]


def _disk_needed(grid: Grid, options: Options) -> int:
    """Seven bytes a pixel for the finished windows, and at worst eight for the maps."""
    translated = 10 * (options.components or 4) if options.translated else 0
    return grid.whole.pixels * (15 + translated) + 1_000_000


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
