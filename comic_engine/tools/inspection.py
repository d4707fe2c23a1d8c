"""Going back to a finished run, to explain one place of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.paths import PathLike
from ..detection.scoring import Job
from ..errors import InputError
from ..formats.model import Model
from ..formats.result import Result
from ..methods.interface import EXPLANATION_AXIS
from ..preparation.radiometry import Radiometry
from ..progress import Monitor
from ..rasters.grid import Window, box_grid
from ..rasters.maps import Map
from ..rasters.scene import lay_out, open_scene

#: Pixels around a place that are surveyed and read to explain it.
CONTEXT = 128
TICKS = (0.0, 0.25, 0.5, 0.75, 1.0)


def reopen(result: Result, monitor: Monitor, around: Window | None = None) -> Job:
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


def explain_place(folder: PathLike, x: float, y: float, monitor: Monitor) -> dict[str, Any]:
    """The values at map coordinates (x, y), against the fitted dependence between the sensors."""
    result = Result.open(folder)
    difference = Map(result.difference, "difference map")
    point = box_grid((x, y - 1, x + 1, y), difference.grid.crs)
    place = np.floor(point.pixels_in(difference.grid, np.zeros((1, 2)))[0])
    column, row = (int(value) for value in np.nan_to_num(place, nan=-1).clip(-1, 1e9))
    pixel = Window(row, column, 1, 1)
    if not pixel.clipped(difference.grid.whole).pixels or not difference.read(pixel)[1].all():
        raise InputError("That place was not compared. Click inside the difference map.")

    job = reopen(result, monitor, pixel.grown(CONTEXT))
    job.model.require_packages()
    # An even corner keeps the half-resolution lattice of the run.
    pair, (rows, columns) = job.read(Window(row - row % 2, column - column % 2, 2, 2))
    found = job.model.detector.explain(pair, rows.start + row % 2, columns.start + column % 2)
    given = np.abs(EXPLANATION_AXIS - found.pre_value).argmin()
    usual = np.cumsum(found.density[:, given] + 1e-300)
    expected = np.interp([0.05, 0.95], usual / usual[-1], EXPLANATION_AXIS)
    scaling = job.model.scaling
    return {
        "evidence": float(difference.read(pixel)[0][0, 0]),
        "unit": job.model.detector.rule.unit,
        "axis": EXPLANATION_AXIS[[0, -1]].tolist(),
        "density": (found.density / max(found.density.max(), 1e-300)).round(5).tolist(),
        "pre": _axis(scaling.pre, found.pre_band, found.pre_value),
        "post": _axis(scaling.post, found.post_band, found.post_value),
        "expected_post": _in_units(scaling.post, found.post_band, expected),
    }


def _axis(radiometry: Radiometry, band: int, scaled: float) -> dict[str, Any]:
    return {
        "band": radiometry.names[band],
        "position": float(scaled),
        "value": _in_units(radiometry, band, [scaled])[0],
        "ticks": list(zip(TICKS, _in_units(radiometry, band, TICKS))),
    }


def _in_units(radiometry: Radiometry, band: int, scaled: Any) -> list[float]:
    return radiometry.restore(np.tile(scaled, (len(radiometry.names), 1)))[band].tolist()
