"""Going back to a finished run, to explain one place of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..basics.paths import PathLike
from ..detection.reopening import reopen_job as reopen
from ..errors import InputError, MissingPackages
from ..formats.result import Result
from ..grids.grid import Window
from ..methods.interface import EXPLANATION_AXIS
from ..preparation.radiometry import Radiometry
from ..progress import Monitor
from .correcting.ground import Ground
from .correcting.reasons import give_reason

#: Pixels around a place that are surveyed and read to explain it.
CONTEXT = 128
TICKS = (0.0, 0.25, 0.5, 0.75, 1.0)


def explain_place(folder: PathLike, x: float, y: float, monitor: Monitor) -> dict[str, Any]:
    """Why map coordinates (x, y) are changed or not; with the images, also their values."""
    result = Result.open(folder)
    ground = Ground.of(result)
    pixel = ground.pixel_at(x, y)
    answer = {
        **give_reason(result, ground, pixel),
        "evidence": ground.difference.values(pixel).item(),
        "unit": result.run.decision.unit,
    }
    try:
        answer.update(_dependence(result, pixel, monitor))
    except (InputError, MissingPackages) as error:
        monitor.log(f"The images' values at this place cannot be shown. {error}")
    else:
        answer["sentence"] += _in_words(answer["post"], answer["expected_post"])
    return answer


def _in_words(post: dict[str, Any], expected: list[float]) -> str:
    """A principal component has no colour, and only the first stands for brightness."""
    words = ("darker", "brighter")
    if post["band"].startswith("component") and post["band"] != "component 1":
        words = ("of another colour", "of another colour")
    band = "" if post["band"].startswith("component") else f" in {post['band']}"
    if expected[0] <= post["value"] <= expected[1]:
        return f" The after image is as expected{band} for ground that looked like this before."
    return (
        f" The after image is {words[post['value'] > expected[1]]}{band} than is usual for "
        "ground that looked like this before."
    )


def _dependence(result: Result, pixel: Window, monitor: Monitor) -> dict[str, Any]:
    """A pixel's values, against the fitted dependence between the sensors."""
    row, column = pixel.row, pixel.column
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
