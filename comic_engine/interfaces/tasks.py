"""The one way in: the dialog, Processing, the command line and `detect` all call `run_task`."""

from __future__ import annotations

import importlib
import importlib.util
import os
import platform
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..basics.credentials import redact, redact_values
from ..basics.packages import BASE, PACKAGES, missing, require, version_of
from ..basics.paths import full_path
from ..errors import ComicError
from ..formats.layout import FILE_NAMES
from ..formats.result import Result
from ..formats.spot_check import ANSWERS_FILE
from ..formats.workspace import discard, work_folder
from ..methods.catalogue import needed_for
from ..options import Options
from ..progress import Monitor, Progress

#: The module and function of each task, imported only once its packages are known to be there.
TASKS = {
    "detect": ("..tools.detecting", "detect_and_report"),
    "threshold": ("..tools.threshold", "run_threshold"),
    "refine": ("..tools.correcting.refine", "run_refine"),
    "preview": ("..tools.correcting.preview", "run_preview"),
    "aim": ("..tools.correcting.aiming", "run_aim"),
    "effect": ("..tools.correcting.effect", "measure_effect"),
    "unsure": ("..tools.correcting.unsure", "find_unsure_place"),
    "corrections": ("..tools.correcting.refine", "list_corrections"),
    "patch": ("..tools.correcting.pick_patch", "pick_patch"),
    "polygons": ("..tools.polygons", "run_polygons"),
    "patches": ("..tools.polygons", "list_patches"),
    "export": ("..tools.exporting", "run_export"),
    "impact": ("..tools.impact", "run_impact"),
    "spot_check": ("..tools.spot_check", "run_spot_check"),
    "accuracy": ("..tools.accuracy", "run_accuracy"),
    "report": ("..tools.reporting", "run_report"),
    "details": ("..tools.reporting", "set_details"),
    "print_data": ("..tools.printing", "print_data"),
    "inspect": ("..tools.preflight", "inspect_pair"),
    "view": ("..tools.preflight", "view_image"),
    "explain": ("..tools.explain", "explain_place"),
    "applied": ("..tools.applied_maps", "describe_applied_map"),
    "examples": ("..tools.importing", "read_examples"),
    "example": ("..tools.example_files", "write_example"),
}
#: The tasks that write a whole run.
RUN_WRITERS = ("detect", "refine")


def run_task(
    name: str,
    arguments: Mapping[str, Any],
    progress: Callable[[Progress], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> dict[str, Any]:
    """Run a task on keyword arguments, and return its answer as JSON data.

    Its log, warnings and refusals leave the engine here, and so lose their credentials here.
    """

    def tell(news: Progress) -> None:
        if progress is not None:
            progress(replace(news, message=news.message and redact(news.message)))

    try:
        answer = _run(name, dict(arguments), Monitor(tell, cancelled))
    except ComicError as error:
        if redact(str(error)) == str(error):
            raise
        raise type(error)(redact(str(error))) from None
    return {**answer, **{key: redact_values(answer[key]) for key in answer.keys() & {"warnings"}}}


def _run(name: str, arguments: dict[str, Any], monitor: Monitor) -> dict[str, Any]:
    if name == "environment":
        return describe_environment()
    if "options" in arguments and not isinstance(arguments["options"], Options):
        arguments["options"] = Options(**(arguments["options"] or {}))
    for role in {"change", "difference"} & arguments.keys():
        # A run's folder stands for its current map, whatever that is called.
        if arguments[role] and os.path.isfile(Path(arguments[role], FILE_NAMES["record"])):
            if name in ("threshold", "polygons", "accuracy") and not arguments.get("folder"):
                arguments["folder"] = arguments[role]
            arguments[role] = Result.open(arguments[role]).source(role)
    require(needed_for(arguments["options"]) if name == "detect" else BASE)

    from ..basics.gdal_support import bounded_cache

    module, function = TASKS[name]
    task = getattr(importlib.import_module(module, __package__), function)
    with bounded_cache():
        answer: dict[str, Any] = task(monitor=monitor, **arguments)
    return answer


def discard_unfinished(name: str, arguments: Mapping[str, Any]) -> None:
    """Remove the work folder that a task leaves if it is killed."""
    if name == "spot_check":
        discard(work_folder(Path(arguments["folder"]) / ANSWERS_FILE))
    if name == "export":
        discard(work_folder(Path(arguments["out"]) / "patches.csv"))
    if name == "impact":
        discard(work_folder(full_path(arguments["folder"]) / FILE_NAMES["record"]))
    out = arguments.get("table") or arguments.get("out")
    out = out or (arguments["folder"] if name == "refine" else None)
    if out:
        last = {"example": "reference.tif", **dict.fromkeys(RUN_WRITERS, FILE_NAMES["record"])}
        discard(work_folder(full_path(out) / last.get(name, "")))


def describe_environment() -> dict[str, Any]:
    return {
        "comic": __version__,
        "python": platform.python_version(),
        "executable": sys.executable,
        "gdal": importlib.util.find_spec("osgeo") is not None,
        "versions": {package.name: version_of(package) for package in PACKAGES},
        "missing": [package.name for package in missing(PACKAGES)],
    }
