"""Reading a finished run's images again, as the run read them."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..formats.model import Model
from ..formats.result import Result
from ..progress import Monitor
from ..rasters.grid import Window
from ..rasters.scene import lay_out, open_scene
from .scoring import Job


def reopen_job(result: Result, monitor: Monitor, around: Window | None = None) -> Job:
    """A finished run's job, from its record, its model and its inputs."""
    record = result.run
    options = replace(record.chosen_options(), unchanged=None)
    model = Model.load(result.folder / record.outputs["model"], to_score=False)
    layout = lay_out(record.inputs.pre.path, record.inputs.post.path, options)
    if layout.grid.whole.shape != (record.grid.rows, record.grid.columns):
        raise InputError("The images have changed since this run. Run the detection again.")
    scene = open_scene(layout, options, monitor.check, 2, around)
    model.check_bands(scene)
    rows, columns = record.shift.removed
    return Job(scene, model, (rows, columns), record.decision.threshold)
