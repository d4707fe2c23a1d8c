"""The table of a run's patches, with those that were rejected."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPoint
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...resources import tr
from ...results.run import Run
from ..widgets import swatch

NUMBER, AREA, STRENGTH, KIND = range(4)
Patch = dict[str, Any]


class Place(NamedTuple):
    """A point inside a patch, and its extent, in the run's CRS."""

    x: float
    y: float
    extent: list[float]


class Cell(QTableWidgetItem):
    """Sorts by numbers, whatever its text."""

    def __init__(self, text: str, order: tuple[float, ...], place: Place) -> None:
        super().__init__(text)
        self.order, self.place = order, place

    def __lt__(self, other: Cell) -> bool:
        return self.order < other.order


class PatchTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 4)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        #: The patches in the table, so that one that is rejected keeps its figures and its row.
        self._listed: list[Patch] = []
        header = self.horizontalHeader()
        header.setSectionResizeMode(KIND, QHeaderView.ResizeMode.Stretch)
        header.setSortIndicator(AREA, Qt.SortOrder.DescendingOrder)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def selected(self) -> Place | None:
        cells = self.selectedItems()
        return cells[0].place if cells else None

    def empty(self) -> None:
        self._listed = []
        self.setRowCount(0)

    def fill(self, patches: list[Patch], run: Run) -> None:
        """`patches` are as the engine's task of that name lists them. The selection stays."""
        measured = run.result.run.result.changed_hectares is not None
        titles = tr("No."), tr("ha") if measured else tr("Pixels"), tr("Evidence"), tr("Kind")
        self.setHorizontalHeaderLabels(titles)
        verdicts = [(QgsGeometry.fromWkt(wkt), kept) for wkt, kept, _ in run.stored.verdicts]
        accepted = [QgsGeometry.createGeometryEngine(x.constGet()) for x, kept in verdicts if kept]
        for engine in accepted:
            engine.prepareGeometry()
        rejected = [self._rejected(shape, run) for shape, kept in verdicts if not kept]
        self._listed = [*patches, *rejected]
        colours = {kind.id: swatch(kind.colour) for kind in run.result.run.kinds}
        selected, scrolled = self.selected(), self.verticalScrollBar().value()
        self.blockSignals(True)
        self.setSortingEnabled(False)
        self.setRowCount(0)
        self.setRowCount(len(self._listed))
        for row, patch in enumerate(self._listed):
            size, strength = patch["area_ha" if measured else "pixels"], patch["mean_evidence"]
            number, kind = str(patch["patch"]), patch["kind_name"] if patch["kind"] else ""
            if row >= len(patches):
                number, kind = "✗", tr("Rejected")
            elif any(engine.contains(QgsPoint(patch["x"], patch["y"])) for engine in accepted):
                kind = "✓ " + (kind or tr("Accepted"))
            self._set_row(
                row,
                patch,
                # Patches are numbered by size.
                (number, -patch["pixels"]),
                (f"{size:,.{_decimals(run) if measured else 0}f}", size),
                ("" if strength is None else f"{strength:.2f}", strength or 0),
                (kind, patch["kind"] or 0),
            )
            if row < len(patches) and patch["kind"] in colours:
                self.item(row, KIND).setIcon(colours[patch["kind"]])
        self.setSortingEnabled(True)
        for column in (NUMBER, AREA, STRENGTH):
            widest = max(self.sizeHintForColumn(column), self._title_width(titles[column]))
            self.setColumnWidth(column, widest)
        for row in range(self.rowCount()):
            if selected and _same_box(self.item(row, NUMBER).place.extent, selected.extent):
                self.selectRow(row)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        self.blockSignals(False)

    def _rejected(self, shape: QgsGeometry, run: Run) -> Patch:
        """The patch as it was listed, or else what its outline tells."""
        box, point = shape.boundingBox(), shape.pointOnSurface().asPoint()
        extent = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
        for patch in self._listed:
            if _same_box(patch["extent"], extent):
                return patch
        pixels = round(shape.area() / run.placing.pixels(0, 0, 1, 1).area())
        size = {"pixels": pixels, "area_ha": pixels * (run.pixel_hectares or 0)}
        place = {"x": point.x(), "y": point.y(), "extent": extent}
        return {"patch": 0, "kind": None, "mean_evidence": None, **size, **place}

    def _set_row(self, row: int, patch: Patch, *values: tuple[str, float]) -> None:
        place = Place(patch["x"], patch["y"], patch["extent"])
        for column, (text, order) in enumerate(values):
            # Equals go by their place, which a correction does not change.
            cell = Cell(text, (order, -place.extent[3], place.extent[0]), place)
            if column != KIND:
                cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row, column, cell)

    def _title_width(self, title: str) -> int:
        return int(self.fontMetrics().horizontalAdvance(title + "M"))


def _same_box(one: list[float], other: list[float]) -> bool:
    """But for rounding."""
    return all(abs(a - b) <= (one[2] - one[0]) * 1e-5 for a, b in zip(one, other))


def _decimals(run: Run) -> int:
    """Enough for one pixel."""
    return 2 if (run.pixel_hectares or 0) >= 0.005 else 4
