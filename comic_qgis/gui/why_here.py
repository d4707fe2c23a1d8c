"""Clicking the map to see why a place was, or was not, flagged."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCsException, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from comic_engine import ComicError

from ..resources import tr
from ..results import RunLayers
from ..runtime.tasks import Task, Tasks, engine_work
from .dependence_view import DependenceView, short_number
from .widgets import button, text_label


class WhyHerePanel(QWidget):
    def __init__(self, canvas: QgsMapCanvas, tasks: Tasks) -> None:
        super().__init__()
        self._canvas, self._tasks = canvas, tasks
        self._run: RunLayers | None = None
        self._task: Task | None = None
        self._marker: QgsVertexMarker | None = None
        self.tool = QgsMapToolEmitPoint(canvas)
        self.pick_button = button(
            tr("Pick a place on the map"), tr("Then click the map."), self._toggle
        )
        self.pick_button.setCheckable(True)
        self.view, self.verdict = DependenceView(), text_label()
        self.tool.canvasClicked.connect(self._explain)
        self.tool.deactivated.connect(self._released)
        layout = QVBoxLayout(self)
        layout.addWidget(self.pick_button)
        layout.addWidget(self.view, 1)
        layout.addWidget(self.verdict)

    def set_run(self, run: RunLayers | None) -> None:
        self._run = run
        self._say(tr("See a place's values against those that go together on unchanged ground."))

    def stop(self) -> None:
        self._canvas.unsetMapTool(self.tool)

    def _toggle(self) -> None:
        if self.pick_button.isChecked():
            self._canvas.setMapTool(self.tool)
        else:
            self.stop()

    def _released(self) -> None:
        self.pick_button.setChecked(False)
        if self._marker is not None:
            self._canvas.scene().removeItem(self._marker)
        self._marker = None

    def _explain(self, point: QgsPointXY, *_: Any) -> None:
        if self._run is None:
            return
        if self._marker is None:
            self._marker = QgsVertexMarker(self._canvas)
            self._marker.setColor(QColor("cyan"))
            self._marker.setPenWidth(3)
        self._marker.setCenter(point)
        try:
            place = self._run.from_canvas(self._canvas).transform(point)
        except QgsCsException:
            self._say(tr("That place was not compared. Click inside the difference map."))
            return
        self._say(tr("Looking…"))
        work = engine_work("explain", folder=str(self._run.result.folder), x=place.x(), y=place.y())
        self._task = self._tasks.start(self.verdict.text(), work, self._show, self._failed)

    def _show(self, found: dict[str, Any]) -> None:
        numbers = (found["pre"]["value"], *found["expected_post"], found["post"]["value"])
        threshold = self._run.threshold if self._run else 0
        side = tr("above") if found["evidence"] > threshold else tr("not above")
        self._say(
            tr("The evidence here is {0:.3g}, {1} the threshold of {2:.3g}.").format(
                found["evidence"], side, threshold
            )
            + " "
            + tr(
                "Unchanged ground (blue) that was {0} before is usually {1} to {2} after. "
                "This place (red) is {3}."
            ).format(*map(short_number, numbers)),
            found,
        )

    def _failed(self, error: ComicError) -> None:
        self._say(str(error))

    def _say(self, text: str, explanation: dict[str, Any] | None = None) -> None:
        if self._task is not None:
            self._task.abandon()
        self.verdict.setText(text)
        self.view.explanation = explanation
        self.view.update()
