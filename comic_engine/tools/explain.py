"""The task `explain`: why a place is in the current map or not."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..basics.legends import POSSIBLE, UNOBSERVED, WATER, classes_of
from ..basics.paths import PathLike
from ..detection.reopening import reopen_job as reopen
from ..errors import InputError, MissingPackages
from ..formats.result import Result
from ..grids.grid import Window
from ..methods.interface import EXPLANATION_AXIS
from ..methods.kinds.sorter import NEAR_MARGIN
from ..preparation.radiometry import Radiometry
from ..progress import Monitor
from ..rasters.maps import Map
from ..rasters.writing import BYTE_NODATA
from .correcting.corrections import resolve_corrections
from .correcting.corrector import Corrector
from .correcting.shapes import Overrides
from .run_rasters import RunRasters

#: Pixels around a place that are surveyed and read to explain it.
CONTEXT = 128
#: Evidence nearer to the threshold than this is "just" above it.
SLIGHT_MARGIN = 1
TICKS = (0.0, 0.25, 0.5, 0.75, 1.0)
#: By the role of the class that unchanged ground has whatever its evidence.
FIXED_CAUSES = {
    WATER: "it was probably water before too",
    POSSIBLE: "it is water, but cloud hides this place in the before image",
    UNOBSERVED: "it looks like cloud or its shadow, and there is too little evidence of change",
}


def explain_place(folder: PathLike, x: float, y: float, monitor: Monitor) -> dict[str, Any]:
    """Why map coordinates (x, y) are changed or not; with the images, also their values."""
    result = Result.open(folder)
    rasters = RunRasters.of(result)
    pixel = rasters.pixel_at(x, y)
    answer = {
        **_reason(result, rasters, pixel),
        "evidence": rasters.difference.values(pixel).item(),
        "unit": result.run.decision.unit,
    }
    try:
        answer.update(_dependence(result, pixel, monitor))
    except (InputError, MissingPackages) as error:
        monitor.log(f"The images' values at this place cannot be shown. {error}")
        return answer
    # A group's name tells how bright it is as a whole, which one of its pixels can contradict.
    if answer["observed"] and (answer["kind"] is None or result.run.has_classes):
        answer["sentence"] += _in_words(answer["post"], answer["expected_post"])
    return answer


def _reason(result: Result, rasters: RunRasters, pixel: Window) -> dict[str, Any]:
    """Whether the pixel is changed, its kind, and the "sentence" that says why."""
    value = Map(result.sources()["change"], "change map").values(pixel).item()
    changed, observed = value == 1, value != BYTE_NODATA
    corrector = Corrector(rasters, resolve_corrections(result, rasters.grid))
    number = corrector.finish(corrector.decide(pixel), np.array([[changed]]), pixel).kinds.item()
    kind = next((kind for kind in result.run.kinds if kind.id == number), None)
    if observed:
        state = "Changed" if changed else "Not changed"
        sentence = f"{state}: {_cause(corrector, pixel, changed)}."
        sentence += f" Its kind is {kind.id}, “{kind.name}”." if kind else ""
    else:
        sentence = f"Not observed: this looks like cloud or shadow. If not, tick kind {number}."
    found = {"changed": changed, "observed": observed, "kind": kind.id if kind else None}
    return {"sentence": sentence, **found}


def _cause(corrector: Corrector, pixel: Window, changed: bool) -> str:
    """The last step that had a say, going back from the finished map."""
    rasters, corrections = corrector.rasters, corrector.corrections
    if _covers(corrector.examples, pixel):
        return "you marked this place"
    if _covers(corrector.verdicts, pixel):
        return f"you {'accepted' if changed else 'rejected'} this patch"
    if corrections.unchanged and rasters.unchanged and rasters.unchanged.values(pixel).item() == 1:
        return "it lies in the known unchanged ground"
    if corrector.decide(pixel).changed.item() and not changed:
        return f"its patch was removed, as it is smaller than {corrections.smallest_patch()}"
    tile = rasters.read(pixel)
    margin, first = corrector.margin(tile).item(), tile.margin.item()
    if (margin > 0) != changed:
        return f"it looks like your examples of {'change' if changed else 'unchanged ground'}"
    kind = corrector.decide(pixel).kinds.item()
    if kind and corrector.ticked(kind):
        return f"you {'ticked' if changed else 'unticked'} its kind"
    if (first > 0) != changed and corrections.threshold is not None:
        return f"its evidence is {'above' if changed else 'below'} the threshold that you set"
    if not changed and (fixed := tile.codes.item() >> 4):
        return FIXED_CAUSES[classes_of(rasters.record.legend)[fixed].role]
    above = tile.difference.item() > np.float32(rasters.record.decision.threshold)
    if above != changed and corrections.threshold is None:
        return "the method's clustering also weighs the values of the two images"
    if changed:
        return f"the evidence is {'well' if margin > SLIGHT_MARGIN else 'just'} above the threshold"
    if margin > NEAR_MARGIN:
        return "there is some evidence, but it is below the threshold"
    return "the evidence is well below the threshold"


def _covers(overrides: Overrides, pixel: Window) -> bool:
    drawn = np.array([[[False]], [[True]]])
    for before in drawn:
        overrides.draw(before, overrides.grid.cut(pixel))
    return bool(drawn[0] == drawn[1])


def _in_words(post: dict[str, Any], expected: list[float]) -> str:
    """A principal component has no colour, and only the first stands for brightness."""
    words = ("darker than", "brighter than")
    if post["band"].startswith("component") and post["band"] != "component 1":
        words = ("of another colour than",) * 2
    band = "" if post["band"].startswith("component") else f" in {post['band']}"
    usual = expected[0] <= post["value"] <= expected[1]
    how = "as" if usual else words[post["value"] > expected[1]]
    return f" The after image is {how} expected{band}."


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
