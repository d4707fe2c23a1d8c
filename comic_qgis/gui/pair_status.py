"""The line under the layers that says what a run would work on, or why it would be refused."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QWidget

from comic_engine import ComicError
from comic_engine.interfaces.plugin import MissingPackages

from ..resources import tr
from ..runtime.tasks import Task, Tasks, engine_work
from .widgets import text_label

#: From the engine's answer: 1, 0 or -1 for a right, unknown or wrong order, and what to say.
Judge = Callable[[dict[str, Any]], tuple[int, str]]
SYMBOLS = {1: "mIconSuccess", 0: "mIconInfo", -1: "mIconWarning"}


class PairStatus(QWidget):
    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self._task: Task | None = None
        self._symbol, self.label = QLabel(), text_label()
        self.label.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addWidget(self._symbol, 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.label, 1)

    def inspect(self, arguments: dict[str, Any], judge_order: Judge) -> None:
        self._show(tr("Checking the layers…"), "mIconInfo")
        work = engine_work("inspect", **arguments)
        describe = partial(self._describe, judge_order)
        self._task = self._tasks.start(self.label.text(), work, describe, self.show_problem)

    def show_problem(self, error: ComicError) -> None:
        if isinstance(error, MissingPackages):
            self._show(
                tr("The layers will be checked when the packages are installed."), "mIconInfo"
            )
        else:
            self._show(str(error), "mIconWarning")

    def _describe(self, judge_order: Judge, answer: dict[str, Any]) -> None:
        overlap = tr("The area covers {0:.0%} of the before image and {1:.0%} of the after image.")
        grid = tr("Map size: {0}.").format(answer["grid"]["summary"])
        direction, remark = judge_order(answer)
        lines = [*answer["warnings"], remark, overlap.format(*answer["overlap"]), grid]
        self._show("\n".join(filter(None, lines)), SYMBOLS[-1 if answer["warnings"] else direction])

    def _show(self, text: str, symbol: str) -> None:
        if self._task is not None:
            self._task.abandon()
        self.symbol_name = symbol
        self.label.setText(text)
        self._symbol.setPixmap(QgsApplication.getThemeIcon(f"/{symbol}.svg").pixmap(16, 16))
