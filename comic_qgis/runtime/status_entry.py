"""A task's entry in QGIS's status bar, which shows its progress and can cancel it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import ClassVar

from qgis.core import QgsSettings, QgsTask
from qgis.PyQt.QtCore import QTimer

from comic_engine import Progress

#: QGIS announces "Task complete" or "Task failed" for a task that took this many seconds.
ANNOUNCEMENT_KEY, NEVER = "app/minTaskLengthForSystemNotification", 1_000_000


class StatusEntry(QgsTask):
    """It does no work, and lasts until `ended` is set."""

    #: QGIS would let the Python side be collected, and then not call `finished`.
    _listed: ClassVar[set[StatusEntry]] = set()

    def __init__(self, title: str, ended: threading.Event, cancel: Callable[[], None]) -> None:
        flags = QgsTask.Flag.CanCancel
        if hasattr(QgsTask.Flag, "Silent"):
            flags |= QgsTask.Flag.Silent
        super().__init__(title, flags)
        self._ended, self._cancel = ended, cancel
        self._listed.add(self)

    def run(self) -> bool:
        return self._ended.wait()

    def show_progress(self, progress: Progress) -> None:
        self.setProgress(100 * progress.fraction)

    def cancel(self) -> None:
        self._cancel()
        super().cancel()

    def finished(self, _result: bool) -> None:
        self._listed.discard(self)
        if not hasattr(QgsTask.Flag, "Silent"):
            _skip_announcement()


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
