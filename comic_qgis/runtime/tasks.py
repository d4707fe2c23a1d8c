"""Background tasks whose callbacks run on the main thread, and only while they are wanted."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QThread, pyqtSignal

from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import redact, unexpected

from ..resources import log, tr
from ..settings import Settings
from .engine import call_engine
from .engine_process import WAITING
from .status_entry import StatusEntry

Work = Callable[[Callable[[Progress], None], Callable[[], bool]], Any]
STOP_SECONDS = 5
#: A thread that outlives QGIS can crash it, but one that never ends must not keep it open.
UNLOAD_SECONDS = 60


class Task(QThread):
    """Not a QgsTask: when one is cancelled as it starts, QGIS can lose another from its queue."""

    progressed = pyqtSignal(object)

    def __init__(
        self, work: Work, done: Callable[[Any], None], failed: Callable[[ComicError], None]
    ) -> None:
        super().__init__()
        self._work, self._done, self._failed = work, done, failed
        self._answer: Any = None
        self._error: ComicError | None = Cancelled(tr("Cancelled."))
        self._stop, self._ended = threading.Event(), threading.Event()
        self._wanted = True
        self.finished.connect(self._call_back)

    def run(self) -> None:
        try:
            if not self._stop.is_set():
                self._answer, self._error = self._work(self._report, self._stop.is_set), None
        except ComicError as error:
            self._error = error.with_traceback(None)
        except Exception as error:
            log(redact(traceback.format_exc()))
            self._error = ComicError(redact(unexpected(error)))
        finally:
            self._ended.set()

    def show_in_status_bar(self, title: str) -> None:
        entry = StatusEntry(title, self._ended, self._stop.set)
        self.progressed.connect(entry.show_progress)
        QgsApplication.taskManager().addTask(entry)

    def cancel(self) -> None:
        self._stop.set()

    def abandon(self) -> None:
        """Cancel, and call nobody back."""
        self._wanted = False
        self.cancel()

    def join(self, seconds: int = STOP_SECONDS) -> None:
        self.wait(1000 * seconds)

    def _call_back(self) -> None:
        self.join()
        Tasks.running.discard(self)
        if self._wanted and self._error is None:
            self._done(self._answer)
        elif self._wanted and self._error is not None:
            self._failed(self._error)

    def _report(self, progress: Progress) -> None:
        if progress.message:
            log(progress.message)
        if self._wanted:
            self.progressed.emit(progress)


class Tasks:
    #: Qt ends the program if a thread is collected while it runs.
    running: ClassVar[set[Task]] = set()

    def start(
        self,
        title: str,
        work: Work,
        done: Callable[[Any], None],
        failed: Callable[[ComicError], None],
        progress: Callable[[Progress], None] | None = None,
    ) -> Task:
        """A task that nobody shows progress for is a brief one, and stays out of sight."""
        task = Task(work, done, failed)
        task.setObjectName(title)
        if progress is not None:
            task.progressed.connect(progress)
            task.show_in_status_bar(title)
        self.running.add(task)
        task.start()
        return task

    def stop_all(self) -> None:
        for task in self.running:
            task.abandon()
        for task in self.running:
            task.join(UNLOAD_SECONDS)
        WAITING.end_all()


def engine_work(task: str, **arguments: Any) -> Work:
    return partial(call_engine, task, arguments, settings=Settings.load())


def warm_work(task: str, **arguments: Any) -> Work:
    """For brief tasks that follow one another, which share a waiting process."""
    return partial(call_engine, task, arguments, settings=Settings.load(), warm=True)
