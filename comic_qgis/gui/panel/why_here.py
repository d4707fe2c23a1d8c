"""Clicking the map to learn why a place is, or is not, marked as changed."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtWidgets import QPushButton

from ...resources import tr
from ...results.run import Run
from ..canvas.tools import Highlights, MarkTool
from ..widgets import text_label
from .dependence_view import DependenceView
from .part import Context, Part


class WhyHerePanel(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.pick_button = QPushButton(tr("Pick a place on the map"))
        self.tool = MarkTool(context.canvas, self.pick_button)
        self.tool.marked.connect(self._picked)
        self.view, self.verdict = DependenceView(), text_label()
        self.view.setToolTip(
            tr(
                "Blue: the usual before and after values of unchanged ground. The dot is your "
                "place."
            )
        )
        self._marker = Highlights(context.canvas)
        self._place: QgsPointXY | None = None
        self.column.addWidget(self.pick_button)
        self.column.addWidget(self.verdict)
        self.column.addWidget(self.view, 1)

    def map_written(self, run: Run) -> None:
        if self._place is not None:
            self._explain(self._place)

    def leave_canvas(self) -> None:
        self.tool.stop()
        self._marker.clear()
        self.forget_question()
        self._place = None
        self._show({"sentence": tr("Learn why a place is marked as changed, or why it is not.")})

    def _picked(self, point: QgsGeometry) -> None:
        self._marker.clear()
        self._marker.add(point, "white")
        place = QgsGeometry() if self.run is None else self.run.placing.from_canvas(point)
        if place.isEmpty():
            self._show({"sentence": tr("That place is outside this run. Click on its map.")})
        else:
            self._explain(place.asPoint())

    def _explain(self, place: QgsPointXY) -> None:
        self._place = place
        self._show({"sentence": tr("Looking…")})
        self.ask(
            "explain",
            lambda run: {"folder": str(run.result.folder), "x": place.x(), "y": place.y()},
            self._show,
            lambda error: self._show({"sentence": str(error)}),
        )

    def _show(self, found: dict[str, Any]) -> None:
        self.verdict.setText(found["sentence"])
        self.view.explanation = found if "density" in found else None
        self.view.update()
