"""The dialog's one background job, and its progress bar."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QProgressBar

from comic_engine import ComicError, Progress

from ..resources import tr
from ..runtime.tasks import Task, Tasks, Work

Then = Callable[[Any], None]


class JobBar(QProgressBar):
    #: A job has started or ended.
    changed = pyqtSignal()
    failed = pyqtSignal(object)

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks, self._project_left = tasks, False
        self.task: Task | None = None
        QgsProject.instance().cleared.connect(self._leave_project)
        self.hide()

    def start(self, title: str, work: Work, then: Then, if_left: Then | None = None) -> None:
        """`then` takes the answer; `if_left` does instead if another project has been opened."""

        def done(answer: Any) -> None:
            self._set_task(None)
            follow_up = if_left if self._project_left else then
            try:
                if follow_up is not None:
                    follow_up(answer)
            except ComicError as error:
                self.failed.emit(error)

        self._project_left = False
        self._progressed(Progress(tr("Starting"), 0))
        self._set_task(self._tasks.start(title, work, done, self._failed, self._progressed))

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def _set_task(self, task: Task | None) -> None:
        self.task = task
        self.setVisible(task is not None)
        self.changed.emit()

    def _progressed(self, progress: Progress) -> None:
        if not progress.message:
            self.setValue(round(100 * progress.fraction))
            self.setFormat(f"{progress} (%p%)")

    def _failed(self, error: ComicError) -> None:
        self._set_task(None)
        self.failed.emit(error)

    def _leave_project(self) -> None:
        self._project_left = True
