"""Calling the engine from a background thread: in a child process, or on that thread."""

from __future__ import annotations

import collections
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMessageLog

import comic_engine
from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import (
    BOOTSTRAP,
    MissingPackages,
    discard_unfinished,
    error_from,
    run_task,
)

from ..resources import tr
from ..settings import Settings
from .child import run_child
from .interpreter import Interpreter, find_interpreter


def log(message: str) -> None:
    QgsMessageLog.logMessage(message, "COMIC", Qgis.MessageLevel.Info, False)


def call_engine(
    task: str,
    arguments: Mapping[str, Any],
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
    settings: Settings | None = None,
) -> dict[str, Any]:
    """Run one of the engine's tasks as the settings say. Touches no layer and no widget."""
    settings = settings or Settings.load()
    if settings.in_thread and task != "environment":
        try:
            return run_task(task, arguments, progress, cancelled)
        except MissingPackages:
            log(tr("QGIS's own Python lacks packages for this job, so it runs in a child process."))
    try:
        return call_child(find_interpreter(settings), task, arguments, progress, cancelled)
    except Cancelled:
        discard_unfinished(task, arguments)
        raise


def call_child(
    interpreter: Interpreter,
    task: str,
    arguments: Mapping[str, Any],
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
) -> dict[str, Any]:
    outcome: dict[str, Any] = {}
    chatter: collections.deque[str] = collections.deque(maxlen=40)

    def on_event(line: str) -> None:
        try:
            event = dict(json.loads(line))
        except (TypeError, ValueError):
            chatter.append(line)  # An interpreter may print before the engine starts.
            return
        if "progress" in event:
            progress(Progress(**event["progress"]))
        else:
            outcome.update(event)

    command = [str(interpreter.path), "-c", BOOTSTRAP, str(Path(comic_engine.__file__).parents[1])]
    request = json.dumps({"task": task, "arguments": arguments})
    status = run_child(
        command, interpreter.variables(), on_event, chatter.append, cancelled, request
    )
    if chatter:
        log("\n".join(chatter))
    if "answer" in outcome:
        return dict(outcome["answer"])
    if "error" in outcome:
        raise error_from(outcome)
    raise ComicError(
        tr(
            "The engine stopped without a result (exit status {0}). It may have run out of memory, "
            "or '{1}' may not be Python 3.9 or later. The COMIC log has its last words."
        ).format(status, interpreter.path)
    )
