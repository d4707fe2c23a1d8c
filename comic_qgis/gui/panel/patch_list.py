"""The patches of change: a list that zooms to each, and rejecting or accepting single ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.PyQt.QtWidgets import QPushButton

from ...resources import tr
from ...results.corrections import Mark
from ...results.run import Run
from ...runtime.tasks import warm_work
from ..canvas.tools import Highlights, MarkTool
from ..widgets import button, row, text_label
from .part import Context, Part
from .patch_table import PatchTable

#: A patch is shown with at least this many pixels of its surroundings.
CONTEXT_PIXELS = 20


class PatchList(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._stale = True
        self.note, self.table = text_label(), PatchTable()
        self.table.itemSelectionChanged.connect(self._selected)
        self.reject_button = button(
            tr("Reject"), tr("Remove the selected patch from the map."), lambda: self._judge(False)
        )
        self.accept_button = button(
            tr("Accept"),
            tr("Always keep the selected patch in the map."),
            lambda: self._judge(True),
        )
        self.pick_button = QPushButton(tr("Pick on map"))
        self.pick_button.setToolTip(
            tr("Click a patch to reject it, or one that was left out to accept it.")
        )
        self.tool = MarkTool(context.canvas, self.pick_button)
        self.tool.marked.connect(self._picked)
        self.tool.undo_asked.connect(self.on_run(Run.undo))
        self._outline = Highlights(context.canvas)
        self.column.addWidget(self.note)
        self.column.addWidget(self.table)
        self.column.addLayout(row(self.reject_button, self.accept_button, self.pick_button))

    def set_run(self, run: Run | None) -> None:
        super().set_run(run)
        self.table.empty()
        self._selected()

    def map_written(self, run: Run) -> None:
        """Listing reads the whole map, so it waits until the list is in sight."""
        self._stale = True
        if self.isVisible():
            self._list()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._stale:
            self._list()

    def leave_canvas(self) -> None:
        self.tool.stop()
        self.table.clearSelection()

    def _list(self) -> None:
        if not self.table.rowCount():
            self.note.setText(tr("Finding patches…"))
        self.ask(
            "patches",
            lambda run: {name: str(run.result.source(name)) for name in ("change", "difference")},
            self._fill,
            lambda error: self.note.setText(str(error)),
        )

    def _fill(self, answer: dict[str, Any]) -> None:
        if self.run is None:
            return
        self._stale, patches = False, answer["patches"]
        note = tr("Patches: {0:,}. Select one to zoom to it.").format(answer["count"])
        if len(patches) < answer["count"]:
            note += " " + tr("Only the largest and the most certain are listed.")
        self.note.setText(note)
        self.table.fill(patches, self.run)
        self._selected(zoom=False)

    def _selected(self, zoom: bool = True) -> None:
        patch = self.table.selected()
        self._outline.clear()
        for widget in (self.reject_button, self.accept_button):
            widget.setEnabled(patch is not None)
        if patch is not None and self.run is not None:
            box = QgsRectangle(*patch.extent)
            self._outline.add(self.run.placing.to_canvas(QgsGeometry.fromRect(box)), "white")
            if zoom:
                self.run.placing.zoom_to(box, CONTEXT_PIXELS)

    def _judge(self, accept: bool) -> None:
        patch = self.table.selected()
        if patch is not None:
            self._give_verdict(QgsPointXY(patch.x, patch.y), accept)

    def _picked(self, point: QgsGeometry) -> None:
        place = QgsGeometry() if self.run is None else self.run.placing.from_canvas(point)
        if not place.isEmpty():
            self.table.clearSelection()
            self._give_verdict(place.asPoint(), None)

    def _give_verdict(self, place: QgsPointXY, accept: bool | None) -> None:
        """None reverses what the map says of the patch."""
        run = self.run
        if run is None:
            return

        def found(patch: dict[str, Any]) -> None:
            verdict = Mark(patch["wkt"], not patch["changed"] if accept is None else accept)
            shape = QgsGeometry.fromWkt(verdict.wkt)
            others = [
                mark for mark in run.wanted.verdicts if not shape.contains(shape.fromWkt(mark.wkt))
            ]
            if run.open:
                run.correct(replace(run.wanted, verdicts=(*others, verdict)))

        def find() -> None:
            work = warm_work("patch", folder=str(run.result.folder), x=place.x(), y=place.y())
            self.context.tasks.start(
                tr("Finding the patch"), work, found, lambda error: self.note.setText(str(error))
            )

        run.when_written(find)
