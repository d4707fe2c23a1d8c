"""The engine in a child process, and the few such processes that are kept waiting."""

from __future__ import annotations

import collections
import json
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import comic_engine
from comic_engine import ComicError, Progress
from comic_engine.interfaces.plugin import BOOTSTRAP, error_from, redact

from ..resources import log, tr
from .child import Child, NotStarted
from .interpreter import Interpreter

IDLE_SECONDS = 300
MOST_WAITING = 2


class EngineProcess:
    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter = interpreter
        home = str(Path(comic_engine.__file__).parents[1])
        self.child = Child([str(interpreter.path), "-c", BOOTSTRAP, home], interpreter.variables())
        self._started = False
        #: Whether it has answered every task that it was given.
        self.idle = True

    def call(
        self,
        task: str,
        arguments: Mapping[str, Any],
        progress: Callable[[Progress], None],
        cancelled: Callable[[], bool],
    ) -> dict[str, Any]:
        chatter: collections.deque[str] = collections.deque(maxlen=40)
        self.idle = False
        self.child.send(json.dumps({"task": task, "arguments": arguments}))
        try:
            for line in self.child.lines(cancelled, plea="cancel"):
                event = _event(line.text) if line.is_output else {}
                self._started |= bool(event)
                self.idle = "answer" in event or "error" in event
                if "answer" in event:
                    return dict(event["answer"])
                if "error" in event:
                    raise error_from(event)
                if "progress" in event:
                    progress(Progress(**event["progress"]))
                elif not event:
                    chatter.append(redact(line.text))
        finally:
            if chatter:
                log("\n".join(chatter))
        raise self._death(chatter[-1] if chatter else "")

    def _death(self, last_words: str) -> ComicError:
        status = self.child.wait()
        if self._started:
            return ComicError(
                tr(
                    "The engine stopped without a result (exit status {0}). It may have run out "
                    "of memory: set fewer threads in COMIC's options. See the COMIC tab of the log "
                    "messages."
                ).format(status)
            )
        return NotStarted(
            tr(
                "The interpreter '{0}' cannot be started ({1}). "
                "Choose a Python 3.9 or later in COMIC's options."
            ).format(self.interpreter.path, last_words or tr("exit status {0}").format(status))
        )


def _event(line: str) -> dict[str, Any]:
    """Empty for what an interpreter prints before the engine starts."""
    try:
        return dict(json.loads(line))
    except (TypeError, ValueError):
        return {}


class Waiting:
    """Processes between two brief tasks, which then need not wait for NumPy and GDAL to load."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._timers: dict[EngineProcess, threading.Timer] = {}

    def take(self, interpreter: Interpreter) -> EngineProcess:
        while (process := self._withdraw()) is not None:
            if process.interpreter == interpreter and process.child.alive:
                return process
            process.child.kill()
        return EngineProcess(interpreter)

    def keep(self, process: EngineProcess) -> None:
        with self._lock:
            if process.idle and len(self._timers) < MOST_WAITING:
                timer = threading.Timer(IDLE_SECONDS, self._expire, [process])
                timer.daemon = True
                self._timers[process] = timer
                timer.start()
                return
        process.child.kill()

    def end_all(self) -> None:
        while (process := self._withdraw()) is not None:
            process.child.kill()

    def _withdraw(self) -> EngineProcess | None:
        with self._lock:
            if not self._timers:
                return None
            process, timer = self._timers.popitem()
        timer.cancel()
        return process

    def _expire(self, process: EngineProcess) -> None:
        with self._lock:
            unused = self._timers.pop(process, None) is not None
        if unused:
            process.child.kill()


WAITING = Waiting()
