"""A sortable list of the change patches, which zooms to each."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from comic_engine import ComicError

from ..resources import tr
from ..results import RunLayers
from ..runtime.tasks import Task, Tasks, engine_work
from .widgets import text_label

#: A patch is shown with at least this many pixels of its surroundings.
CONTEXT_PIXELS = 20


class PatchList(QWidget):
    def __init__(self, canvas: QgsMapCanvas, tasks: Tasks) -> None:
        super().__init__()
        self._canvas, self._tasks = canvas, tasks
        self._run: RunLayers | None = None
        self._task: Task | None = None
        self.note, self.table = text_label(), QTableWidget(0, 3)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().hide()
        self.table.itemSelectionChanged.connect(self._zoom)
        layout = QVBoxLayout(self)
        layout.addWidget(self.note)
        layout.addWidget(self.table)

    def set_run(self, run: RunLayers | None) -> None:
        self._run = run
        self.refresh()

    def refresh(self) -> None:
        """Forget the list. It reads the whole map, so it is only made while it is in sight."""
        if self._task is not None:
            self._task.abandon()
        self._task = None
        self.table.setRowCount(0)
        self.note.clear()
        if self.isVisible():
            self._list()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._list()

    def _list(self) -> None:
        if self._run is not None and self._task is None:
            self.note.setText(tr("Finding patches…"))
            maps = {"change": self._run.change_path, "difference": self._run.result.difference}
            work = engine_work("patches", **{name: str(path) for name, path in maps.items()})
            self._task = self._tasks.start(self.note.text(), work, self._fill, self._failed)

    def _fill(self, answer: dict[str, Any]) -> None:
        patches = answer["patches"]
        note = tr("Patches: {0:,}. Select one to zoom to it.").format(answer["count"])
        if len(patches) < answer["count"]:
            note += " " + tr("The largest and the strongest are listed.")
        self.note.setText(note)
        measured = all(patch["area_ha"] is not None for patch in patches)
        area = tr("Area (ha)") if measured else tr("Pixels")
        self.table.setHorizontalHeaderLabels([tr("Patch"), area, tr("Strength")])
        self.table.setSortingEnabled(False)
        self.table.setRowCount(len(patches))
        for index, patch in enumerate(patches):
            size = (
                round(float(patch["area_ha"]), 4 if patch["area_ha"] < 1 else 1)
                if measured
                else patch["pixels"]
            )
            for column, value in enumerate(
                (patch["patch"], size, round(patch["mean_evidence"] or 0.0, 2))
            ):
                item = QTableWidgetItem()
                item.setData(Qt.ItemDataRole.DisplayRole, value)
                item.setData(Qt.ItemDataRole.UserRole, patch["extent"])
                self.table.setItem(index, column, item)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)

    def _failed(self, error: ComicError) -> None:
        self.note.setText(str(error))

    def _zoom(self) -> None:
        selected = self.table.selectedItems()
        if not selected or self._run is None:
            return
        box = QgsRectangle(*selected[0].data(Qt.ItemDataRole.UserRole))
        transform = self._run.to_canvas(self._canvas)
        pixel = max(map(abs, (self._run.result.run.grid.transform or (0, 1, 0))[1:3]))
        margin = max(CONTEXT_PIXELS * pixel, box.width() / 10)
        self._canvas.setExtent(transform.transformBoundingBox(box.buffered(margin)))
        self._canvas.refresh()
        outline = QgsGeometry.fromRect(transform.transformBoundingBox(box))
        self._canvas.flashGeometries([outline], flashes=2, duration=300)
