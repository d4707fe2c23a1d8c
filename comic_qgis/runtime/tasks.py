"""Background tasks whose callbacks run on the main thread, and only while they are wanted."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsSettings, QgsTask
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import redact, unexpected

from ..resources import log, tr
from ..settings import Settings
from .engine import call_engine
from .engine_process import WAITING

Work = Callable[[Callable[[Progress], None], Callable[[], bool]], Any]
STOP_SECONDS = 5
#: QGIS announces "Task complete" or "Task failed" for a task that took this many seconds.
ANNOUNCEMENT_KEY, NEVER = "app/minTaskLengthForSystemNotification", 1_000_000


class Task(QgsTask):
    progressed = pyqtSignal(object)

    def __init__(
        self,
        title: str,
        work: Work,
        done: Callable[[Any], None],
        failed: Callable[[ComicError], None],
        quiet: bool,
    ) -> None:
        flags = QgsTask.Flag.CanCancel
        # Older versions of QGIS lack some of these.
        for name in ("CancelWithoutPrompt", "Hidden", "Silent") if quiet else ("Silent",):
            if hasattr(QgsTask.Flag, name):
                flags |= getattr(QgsTask.Flag, name)
        super().__init__(title, flags)
        self._work, self._done, self._failed = work, done, failed
        self._answer: Any = None
        self._error: ComicError | None = Cancelled(tr("Cancelled."))
        self._stop, self._running = threading.Event(), threading.Lock()
        self._wanted = self.active = True

    def run(self) -> bool:
        with self._running:
            try:
                if not self._stop.is_set():
                    self._answer, self._error = self._work(self._report, self._stop.is_set), None
            except ComicError as error:
                self._error = error.with_traceback(None)
            except Exception as error:
                log(redact(traceback.format_exc()))
                self._error = ComicError(redact(unexpected(error)))
        return self._error is None

    def cancel(self) -> None:
        self._stop.set()
        if self.active:
            super().cancel()

    def finished(self, _result: bool) -> None:
        self.active = False
        if not hasattr(QgsTask.Flag, "Silent"):
            _skip_announcement()
        if self._wanted and self._error is None:
            self._done(self._answer)
        elif self._wanted and self._error is not None:
            self._failed(self._error)

    def abandon(self) -> None:
        """Cancel, and call nobody back."""
        self._wanted = False
        self.cancel()

    def join(self) -> None:
        if self._running.acquire(timeout=STOP_SECONDS):
            self._running.release()

    def _report(self, progress: Progress) -> None:
        if progress.message:
            log(progress.message)
        if self._wanted:
            self.setProgress(100 * progress.fraction)
            self.progressed.emit(progress)


def _skip_announcement() -> None:
    """Our callbacks say how a task ended. Without the flag Silent, only a setting stops QGIS."""
    usual = QgsSettings().value(ANNOUNCEMENT_KEY)
    if str(usual) == str(NEVER):
        return

    def restore() -> None:
        if usual is None:
            QgsSettings().remove(ANNOUNCEMENT_KEY)
        else:
            QgsSettings().setValue(ANNOUNCEMENT_KEY, usual)

    QgsSettings().setValue(ANNOUNCEMENT_KEY, NEVER)
    QTimer.singleShot(0, restore)


class Tasks:
    """Holds the Python side of each task, which QGIS would let be collected."""

    def __init__(self) -> None:
        self.running: list[Task] = []

    def start(
        self,
        title: str,
        work: Work,
        done: Callable[[Any], None],
        failed: Callable[[ComicError], None],
        progress: Callable[[Progress], None] | None = None,
    ) -> Task:
        """A task that nobody shows progress for is a brief one, and stays out of sight."""
        task = Task(title, work, done, failed, quiet=progress is None)
        if progress is not None:
            task.progressed.connect(progress)
        self.running = [*filter(lambda other: other.active, self.running), task]
        QgsApplication.taskManager().addTask(task)
        return task

    def stop_all(self) -> None:
        for task in self.running:
            task.abandon()
        for task in self.running:
            task.join()
        WAITING.end_all()


def engine_work(task: str, **arguments: Any) -> Work:
    return partial(call_engine, task, arguments, settings=Settings.load())


def warm_work(task: str, **arguments: Any) -> Work:
    """For brief tasks that follow one another, which share a waiting process."""
    return partial(call_engine, task, arguments, settings=Settings.load(), warm=True)
