"""Calling the engine from a background thread: in a child process, or on that thread."""

from __future__ import annotations

import contextlib
import importlib
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from qgis.PyQt.QtCore import QThreadPool

from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import BASE, MissingPackages, discard_unfinished, run_task

from ..live_layers.calls import call_with_files, live_layers_in
from ..resources import log
from ..settings import Settings
from .child import NotStarted
from .engine_process import WAITING, EngineProcess
from .interpreter import Interpreter, find_interpreter

#: Among the places to run the engine, this stands for QGIS's own process.
INSIDE = None


def call_engine(
    task: str,
    arguments: Mapping[str, Any],
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
    settings: Settings | None = None,
    warm: bool = False,
) -> dict[str, Any]:
    """Run one of the engine's tasks in the first place that can. Touches no layer or widget.

    A `warm` task's process stays for the next such task.
    """
    settings = settings or Settings.load()
    if live_layers_in(arguments):

        def call(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
            return call_engine(name, given, progress, cancelled, settings, warm=name != "detect")

        return call_with_files(call, task, arguments, progress, cancelled)
    interpreter = find_interpreter(settings)
    failures: list[ComicError] = []
    for place in _places(interpreter, settings.in_thread and task != "environment"):
        try:
            if place is INSIDE:
                with _private_packages(interpreter):
                    return _call_inside(task, arguments, progress, cancelled)
            return _call_child(place, task, arguments, progress, cancelled, warm)
        except (MissingPackages, NotStarted) as error:
            log(str(error))
            failures.append(error.with_traceback(None))
            if isinstance(error, NotStarted) and place is not INSIDE and place.origin == "private":
                place.host.forget_private()
    raise failures[-1]


def check_engine(
    progress: Callable[[Progress], None], cancelled: Callable[[], bool], settings: Settings
) -> dict[str, Any]:
    """What the engine finds where it would run."""
    interpreter = find_interpreter(settings)
    if interpreter.loads_inside:
        with _private_packages(interpreter):
            return run_task("environment", {})
    found = call_engine("environment", {}, progress, cancelled, settings)
    if interpreter.origin == "chosen" or _can_work(found):
        return found
    # Some builds put GDAL on the path of QGIS alone.
    inside = run_task("environment", {})
    return inside if _can_work(inside) else found


def _can_work(environment: Mapping[str, Any]) -> bool:
    return environment["gdal"] and not {p.name for p in BASE} & set(environment["missing"])


def _places(interpreter: Interpreter, inside_first: bool) -> list[Interpreter | None]:
    """QGIS itself is the last resort, so the default method runs wherever QGIS does."""
    own = Interpreter(interpreter.host.python(), "qgis", interpreter.host)
    places: list[Interpreter | None] = [INSIDE] if inside_first else []
    if not interpreter.loads_inside:
        places.append(interpreter)
    if interpreter.origin != "chosen":
        places += [own, INSIDE]
    return list(dict.fromkeys(places))


def _call_inside(*job: Any) -> dict[str, Any]:
    try:
        return run_task(*job)
    except ComicError as error:
        bare = type(error)(str(error))
    # QGIS may keep an exception for good, and its traceback would keep the task's files open.
    raise bare


def _call_child(
    interpreter: Interpreter,
    task: str,
    arguments: Mapping[str, Any],
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
    warm: bool,
) -> dict[str, Any]:
    process = WAITING.take(interpreter) if warm else EngineProcess(interpreter)
    # A status entry or Processing may hold one of the few threads that draw on QGIS 3.22.
    QThreadPool.globalInstance().releaseThread()
    try:
        return process.call(task, arguments, progress, cancelled)
    except Cancelled:
        if not process.idle:
            process.child.kill()
            discard_unfinished(task, arguments)
        raise
    finally:
        QThreadPool.globalInstance().reserveThread()
        if warm:
            WAITING.keep(process)
        else:
            process.child.kill()


@contextlib.contextmanager
def _private_packages(interpreter: Interpreter) -> Iterator[None]:
    """Last on the path and only for the job, so that they shadow nothing of QGIS's."""
    if not interpreter.loads_inside:
        yield
        return
    folder = str(interpreter.host.private_packages())
    sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(folder)
