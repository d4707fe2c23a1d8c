"""The patches of change: a list that zooms to each, and rejecting or accepting single ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsGeometry, QgsGeometryEngine, QgsPoint, QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
)

from ...resources import tr
from ...results.corrections import Mark
from ...results.run import Run
from ...runtime.tasks import warm_work
from ..canvas.tools import Highlights, MarkTool
from ..widgets import button, plain_tip, row, text_label
from .part import Context, Part

#: A patch is shown with at least this many pixels of its surroundings.
CONTEXT_PIXELS = 20
NUMBER, AREA, STRENGTH, KIND = range(4)


class PatchList(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._stale = True
        self.note, self.table = text_label(), QTableWidget(0, 4)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setWordWrap(False)
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(KIND, QHeaderView.ResizeMode.Stretch)
        header.setSortIndicator(AREA, Qt.SortOrder.DescendingOrder)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.itemSelectionChanged.connect(self._selected)
        self.reject_button = button(
            tr("Reject"), tr("Take the selected patch out of the map."), lambda: self._judge(False)
        )
        self.accept_button = button(
            tr("Accept"), tr("Keep the selected patch, whatever else."), lambda: self._judge(True)
        )
        self.pick_button = QPushButton(tr("On the map"))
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
        self.table.setRowCount(0)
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
        self.note.setText(tr("Finding patches…"))
        self.ask(
            "patches",
            lambda run: {name: str(run.result.path(name)) for name in ("change", "difference")},
            self._fill,
            lambda error: self.note.setText(str(error)),
        )

    def _fill(self, answer: dict[str, Any]) -> None:
        if self.run is None:
            return
        self._stale, patches = False, answer["patches"]
        note = tr("Patches: {0:,}. Select one to zoom to it.").format(answer["count"])
        if len(patches) < answer["count"]:
            note += " " + tr("The largest and the strongest are listed.")
        self.note.setText(note)
        measured = self.run.result.run.result.changed_hectares is not None
        area = tr("Area (ha)") if measured else tr("Pixels")
        self.table.setHorizontalHeaderLabels([tr("No."), area, tr("Strength"), tr("Kind")])
        earlier, place = self._patch(), self.table.currentRow()
        verdicts = [(QgsGeometry.fromWkt(wkt), kept) for wkt, kept in self.run.stored.verdicts]
        accepted = [_prepared(shape) for shape, kept in verdicts if kept]
        rejected = [_rejected(shape) for shape, kept in verdicts if not kept]
        self.table.blockSignals(True)
        self.table.setSortingEnabled(False)
        self.table.setRowCount(0)
        for patch in patches:
            size = patch["pixels"]
            if measured:
                size = round(float(patch["area_ha"]), 4 if patch["area_ha"] < 1 else 1)
            kind = patch["kind_name"] or ""
            inside = QgsPoint(patch["x"], patch["y"])
            if any(shape.contains(inside) for shape in accepted):
                kind = "✓ " + (kind or tr("Accepted"))
            self._add_row(
                patch, patch["patch"], size, round(patch["mean_evidence"] or 0.0, 2), kind
            )
        for patch in rejected:
            self._add_row(patch, None, None, None, "✗ " + tr("Rejected"))
        self.table.setSortingEnabled(True)
        self.table.blockSignals(False)
        if earlier is not None:
            # After a rejection this is the next patch, so that the list can be worked through.
            self.table.selectRow(min(place, self.table.rowCount() - 1))
        self._selected(zoom=False)

    def _add_row(self, patch: dict[str, Any], *values: Any) -> None:
        place = self.table.rowCount()
        self.table.insertRow(place)
        for column, value in enumerate(values):
            item = QTableWidgetItem()
            item.setData(Qt.ItemDataRole.DisplayRole, value)
            item.setData(Qt.ItemDataRole.UserRole, [patch["x"], patch["y"], *patch["extent"]])
            item.setToolTip(plain_tip(values[KIND]) if values[KIND] else "")
            self.table.setItem(place, column, item)

    def _patch(self) -> list[float] | None:
        """A point in the selected patch, and then its extent."""
        selected = self.table.selectedItems()
        return list(selected[0].data(Qt.ItemDataRole.UserRole)) if selected else None

    def _selected(self, zoom: bool = True) -> None:
        patch = self._patch()
        self._outline.clear()
        for widget in (self.reject_button, self.accept_button):
            widget.setEnabled(patch is not None)
        if patch is not None and self.run is not None:
            box = QgsRectangle(*patch[2:])
            self._outline.add(self.run.placing.to_canvas(QgsGeometry.fromRect(box)), "white")
            if zoom:
                self.run.placing.zoom_to(box, CONTEXT_PIXELS)

    def _judge(self, accept: bool) -> None:
        patch = self._patch()
        if patch is not None:
            self._give_verdict(QgsPointXY(*patch[:2]), accept)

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


def _prepared(shape: QgsGeometry) -> QgsGeometryEngine:
    engine = QgsGeometry.createGeometryEngine(shape.constGet())
    engine.prepareGeometry()
    return engine


def _rejected(shape: QgsGeometry) -> dict[str, Any]:
    point, box = shape.pointOnSurface().asPoint(), shape.boundingBox()
    extent = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    return {"x": point.x(), "y": point.y(), "extent": extent}
