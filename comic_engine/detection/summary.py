"""Composing `run.json`."""

from __future__ import annotations

import platform
from datetime import datetime, timezone

from osgeo import gdal

from .. import __version__
from ..basics.image_names import short_name
from ..basics.packages import PACKAGES, version_of
from ..formats.record import (
    FORMAT_VERSION,
    Decision,
    Input,
    Inputs,
    Outcome,
    Record,
    Shifts,
    Windows,
    WorkingGrid,
)
from ..options import Options, as_json
from ..rasters.areas import describe_grid, has_ground_units
from ..rasters.grid import Grid
from .mapping import Totals
from .scoring import Job

#: With more flagged than this, "most ground is unchanged" no longer holds.
SUSPICIOUS_SHARE = 0.4
#: With less than this and no class of changes, what is flagged is isolated.
ISOLATED_SHARE = 0.03


def describe_inputs(job: Job, options: Options) -> Inputs:
    scene, scaling = job.scene, job.model.scaling
    pre, post = (
        Input(
            path=image.source.path,
            name=name or short_name(image.source.path),
            rows=image.source.grid.rows,
            columns=image.source.grid.columns,
            bands=radiometry.names,
            steps=[*image.notes, *scene.notes, *radiometry.notes()],
            date=image.sensing.date,
            sensor=image.sensing.sensor,
        )
        for image, radiometry, name in (
            (scene.pre, scaling.pre, options.pre_name),
            (scene.post, scaling.post, options.post_name),
        )
    )
    return Inputs(pre, post)


def compose(
    job: Job,
    options: Options,
    totals: Totals,
    shifts: Shifts,
    warnings: list[str],
    outputs: dict[str, str],
) -> Record:
    """All of the record but its times."""
    rule, fit = job.model.detector.rule, job.model.detector.describe()
    result = _outcome(totals, job.scene.layout.grid, fit.get("significant_change", True))
    if result.changed_share > SUSPICIOUS_SHARE:
        warnings = [
            *warnings,
            f"{result.changed_share:.0%} of the area is flagged, but the method takes most "
            "ground to be unchanged. Widen the area, or mark some known unchanged ground.",
        ]
    return Record(
        format_version=FORMAT_VERSION,
        created=datetime.now(timezone.utc).isoformat(timespec="seconds"),
        method=job.model.method,
        result=result,
        warnings=warnings,
        inputs=describe_inputs(job, options),
        options=as_json(options),
        versions={
            "comic": __version__,
            "python": platform.python_version(),
            "gdal": gdal.__version__,
            **{package.name: version_of(package) for package in PACKAGES},
        },
        grid=WorkingGrid(**describe_grid(job.scene.layout.grid)),
        shift=shifts,
        fit={**fit, "translates_to": job.model.detector.translates_to},
        decision=Decision(job.threshold, rule.threshold, rule.unit),
        windows=Windows(totals.windows, totals.resumed_windows),
        histogram=totals.histogram,
        outputs=outputs,
        seconds={},
    )


def _outcome(totals: Totals, grid: Grid, class_of_changes: bool) -> Outcome:
    valid = sum(totals.histogram.pixels)
    share = totals.changed_pixels / valid
    hectares = totals.changed_hectares if has_ground_units(grid) else None
    amount = f"{totals.changed_pixels:,} pixels" if hectares is None else f"{hectares:,.1f} ha"
    significant = share > (0 if class_of_changes else ISOLATED_SHARE)
    summary = f"{amount} changed, {share:.1%} of the area."
    if not significant:
        summary = "No significant change was found"
        summary += (
            f" across the scene; {amount} ({share:.2%}) stand out in places." if share else "."
        )
    return Outcome(summary, significant, valid, totals.changed_pixels, share, hectares)
