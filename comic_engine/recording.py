"""Composing `run.json`."""

from __future__ import annotations

import platform
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from osgeo import gdal

from . import __version__
from .mapping import Totals
from .options import Options, as_json
from .rasters.areas import describe_grid, has_ground_units
from .rasters.grid import Grid
from .record import FORMAT_VERSION
from .registration import Shift
from .requirements import PACKAGES, version_of
from .scoring import Job

#: With more flagged than this, "most ground is unchanged" no longer holds.
SUSPICIOUS_SHARE = 0.4
#: With less than this and no class of changes, what is flagged is isolated.
ISOLATED_SHARE = 0.03


def describe_inputs(job: Job, options: Options) -> dict[str, Any]:
    scene, scaling = job.scene, job.model.scaling
    return {
        side: {
            "path": image.source.path,
            "name": name or Path(image.source.path).name,
            "rows": image.source.grid.rows,
            "columns": image.source.grid.columns,
            "bands": radiometry.names,
            "steps": [*image.notes, *radiometry.notes()],
        }
        for side, image, radiometry, name in (
            ("pre", scene.pre, scaling.pre, options.pre_name),
            ("post", scene.post, scaling.post, options.post_name),
        )
    }


def compose(
    job: Job, options: Options, totals: Totals, shift: Shift, warnings: list[str]
) -> dict[str, Any]:
    """All of the record but its outputs and times."""
    rule, fit = job.model.detector.rule, job.model.detector.describe()
    result = _result(totals, job.scene.layout.grid, fit.get("significant_change", True))
    if result["changed_share"] > SUSPICIOUS_SHARE:
        warnings = [
            *warnings,
            f"{result['changed_share']:.0%} of the area is flagged, but the method takes most "
            "ground to be unchanged. Widen the area, or mark some known unchanged ground.",
        ]
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "method": job.model.method,
        "result": result,
        "warnings": warnings,
        "inputs": describe_inputs(job, options),
        "options": as_json(options),
        "versions": {
            "comic": __version__,
            "python": platform.python_version(),
            "gdal": gdal.__version__,
            **{package.name: version_of(package) for package in PACKAGES},
        },
        "grid": describe_grid(job.scene.layout.grid),
        "shift": {"found": list(shift), "removed": list(job.shift)},
        "fit": {**fit, "translates_to": job.model.detector.translates_to},
        "decision": {
            "threshold": job.threshold,
            "fitted_threshold": rule.threshold,
            "unit": rule.unit,
        },
        "windows": {"count": totals.windows, "resumed": totals.resumed_windows},
        "histogram": asdict(totals.histogram),
    }


def _result(totals: Totals, grid: Grid, class_of_changes: bool) -> dict[str, Any]:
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
    return {
        "summary": summary,
        "significant_change": significant,
        "valid_pixels": valid,
        "changed_pixels": totals.changed_pixels,
        "changed_share": share,
        "changed_hectares": hectares,
    }
