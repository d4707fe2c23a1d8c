"""The results dock."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget, QgsMapCanvas, QgsScrollArea
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QFrame, QTabWidget, QVBoxLayout, QWidget

from comic_engine import ComicError, Result
from comic_engine.interfaces.plugin import FILE_NAMES

from ..resources import tr
from ..results import RunLayers
from ..runtime.tasks import Tasks, engine_work
from .compare import ComparePanel
from .patch_list import PatchList
from .threshold_panel import ThresholdPanel
from .why_here import WhyHerePanel
from .widgets import Messages, button, row, text_label


class ResultsDock(QgsDockWidget):
    def __init__(self, canvas: QgsMapCanvas, tasks: Tasks, messages: Messages) -> None:
        super().__init__(tr("COMIC results"))
        self.setObjectName("ComicResults")
        self._tasks, self._messages = tasks, messages
        self.run: RunLayers | None = None
        self._preview: RunLayers | None = None
        self.summary = text_label()
        self.compare = ComparePanel(canvas, messages)
        self.threshold = ThresholdPanel(tasks, messages)
        self.patches = PatchList(canvas, tasks)
        self.why = WhyHerePanel(canvas, tasks)
        self.threshold.applied.connect(self.patches.refresh)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.threshold, tr("Threshold"))
        self.tabs.addTab(self.patches, tr("Patches"))
        self.tabs.addTab(self.why, tr("Why here?"))
        self.report_button = button(tr("Report"), tr("Open the run's HTML report."), self._report)
        self.folder_button = button(tr("Folder"), tr("Open the run's folder."), self._open_folder)
        reopen = button(tr("Open run…"), tr("Show an earlier run."), self.choose_run)

        body, scroller = QWidget(), QgsScrollArea()
        layout = QVBoxLayout(body)
        layout.addWidget(self.summary)
        layout.addWidget(self.compare)
        layout.addWidget(self.tabs, 1)
        layout.addLayout(row(reopen, None, self.folder_button, self.report_button))
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(body)
        scroller.setMinimumWidth(340)
        self.setWidget(scroller)
        QgsProject.instance().cleared.connect(self.clear)
        self.closed.connect(self._leave_canvas)
        self.clear()

    def choose_run(self) -> None:
        folder = QFileDialog.getExistingDirectory(self, tr("Choose the folder of a COMIC run"))
        if folder:
            self.open_run(folder)

    def open_run(self, folder: str) -> None:
        try:
            self.show_run(Result.open(folder))
        except ComicError as error:
            self._messages.failure(error)

    def show_run(self, result: Result, preview: bool = False) -> None:
        """Load a run's layers and show it. It replaces an earlier preview."""
        run = RunLayers(result, tr("COMIC preview") if preview else None)
        run.load()
        self._set_run(run)
        if self._preview is not None:
            self._preview.remove()
        self._preview = run if preview else None
        warnings = ["⚠ " + warning for warning in result.warnings]
        self.summary.setText("\n".join([run.title, result.summary, *warnings]))
        self.setUserVisible(True)

    def clear(self) -> None:
        self._set_run(None)
        self.summary.setText(tr("Run a detection, or open an earlier one."))

    def _set_run(self, run: RunLayers | None) -> None:
        self._leave_canvas()
        self.run = run
        for panel in (self.compare, self.threshold, self.patches, self.why):
            panel.set_run(run)
        for widget in (self.compare, self.tabs, self.report_button, self.folder_button):
            widget.setEnabled(run is not None)

    def _leave_canvas(self) -> None:
        self.compare.stop()
        self.why.stop()
        self.threshold.revert()

    def _open_folder(self) -> None:
        if self.run is not None:
            _open(self.run.result.folder)

    def _report(self) -> None:
        if self.run is None:
            return
        result = self.run.result
        path = result.path("report") or result.folder / FILE_NAMES["report"]
        if path.exists() and result.path("report"):
            _open(path)
            return

        def written(answer: dict[str, Any]) -> None:
            _open(Path(answer["output"]))

        work = engine_work("report", folder=str(result.folder), out=str(path), overwrite=True)
        self._tasks.start(
            tr("Writing the report"), work, written, self._messages.failure, lambda _: None
        )


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
