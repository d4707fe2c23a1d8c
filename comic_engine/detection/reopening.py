"""Reading a finished run's images again, as the run read them."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..formats.model import Model
from ..formats.result import Result
from ..grids.grid import Grid, Window
from ..progress import Monitor
from ..rasters.scene import lay_out, open_scene
from ..rasters.sources.image_source import Source
from .registering import recorded_moves
from .scoring import Job


def reopen_job(result: Result, monitor: Monitor, around: Window | None = None) -> Job:
    """A finished run's job, from its record, its model and its inputs."""
    record = result.run
    options = replace(record.chosen_options(), unchanged=None)
    if record.format_version < 2:
        options = replace(options, cloud_mask="no")
    model = Model.load(result.sources()["model"], to_score=False)
    paths = record.inputs.pre.path, record.inputs.post.path
    layout = lay_out(*paths, options, model.scaling.legacy_bands)
    for source, was in ((layout.pre, record.inputs.pre), (layout.post, record.inputs.post)):
        if source.grid.whole.shape != (was.rows, was.columns):
            raise InputError("The images have changed since this run. Run the detection again.")
    shape, transform = (record.grid.rows, record.grid.columns), record.grid.transform
    grid = Grid(*shape, tuple(transform), record.grid.crs, True) if transform else Grid(*shape)
    # A saved model's names may be those of another file's bands.
    options = (
        options
        if options.model
        else replace(
            options,
            pre_bands=options.pre_bands or _numbers(layout.pre, model.scaling.pre.input_names),
            post_bands=options.post_bands or _numbers(layout.post, model.scaling.post.input_names),
        )
    )
    counts, moves = model.scaling.band_counts, recorded_moves(record.shift, grid)
    scene = open_scene(replace(layout, grid=grid), options, monitor.check, 2, around, counts, moves)
    model.check_bands(scene)
    return Job(scene, model, record.decision.threshold)


def _numbers(source: Source, names: list[str]) -> tuple[int, ...] | None:
    """The bands by their names, since a part of the scene may not show which are imagery."""
    numbers = {source.band_title(n): n for n in range(1, source.band_count + 1)}
    return tuple(numbers[name] for name in names) if set(names) <= set(numbers) else None
