"""Composing `run.json`."""

from __future__ import annotations

import platform
from datetime import datetime, timezone

from osgeo import gdal

from .. import __version__
from ..basics.credentials import redact, redact_values
from ..basics.image_names import short_name
from ..basics.legends import LEGENDS
from ..basics.packages import PACKAGES, version_of
from ..basics.targets import TARGETS
from ..formats.model import Model
from ..formats.record import (
    FORMAT_VERSION,
    Decision,
    Input,
    Inputs,
    Record,
    Shifts,
    Windows,
    WorkingGrid,
    target_of,
)
from ..grids.areas import describe_grid
from ..methods.reliability import Doubt
from ..methods.suitability import Offered, target_doubts
from ..options import Options, as_json
from ..preparation.native_bands import native_roles
from .mapping import Totals
from .outcome import outcome_of
from .scoring import Job


def describe_inputs(job: Job, options: Options) -> Inputs:
    scene, scaling = job.scene, job.model.scaling
    pre, post = (
        Input(
            path=redact_values(image.source.path),
            name=redact(name or "") or short_name(image.source.path),
            rows=image.source.grid.rows,
            columns=image.source.grid.columns,
            bands=radiometry.names,
            steps=redact_values([*image.notes, *scene.notes, *radiometry.notes()]),
            date=image.sensing.date,
            sensor=image.sensing.sensor,
        )
        for image, radiometry, name in (
            (scene.pre, scaling.pre, options.pre_name),
            (scene.post, scaling.post, options.post_name),
        )
    )
    return Inputs(pre.dated(), post.dated())


def doubts_about_target(model: Model) -> list[Doubt]:
    images = (Offered(i.radar, native_roles(i)) for i in (model.scaling.pre, model.scaling.post))
    return target_doubts(LEGENDS[model.legend].target, *images) if model.legend else []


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
    target, doubts = target_of(options, job.model.legend), doubts_about_target(job.model)
    result = outcome_of(job, target, totals, shifts, doubts)
    warnings = [*warnings, *(text for _, text in doubts)]
    if options.target != "any" and target is not TARGETS[options.target]:
        maker = "A saved model" if options.model else f"The method '{options.method}'"
        warnings = [*warnings, f"{maker} ignores 'Looking for' (--target)."]
    return Record(
        format_version=FORMAT_VERSION,
        created=datetime.now(timezone.utc).isoformat(timespec="milliseconds"),
        method=job.model.method,
        result=result,
        warnings=redact_values(warnings),
        inputs=describe_inputs(job, options),
        options=redact_values(as_json(options)),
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
        legend=job.model.legend,
    )
