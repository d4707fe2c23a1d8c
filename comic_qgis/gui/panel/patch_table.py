"""The table of a run's patches, with those that were rejected."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPoint
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...resources import tr
from ...results.run import Run
from ..widgets import plain_tip, swatch

NUMBER, AREA, STRENGTH, KIND = range(4)


class Place(NamedTuple):
    """A point inside a patch, and its extent, in the run's CRS."""

    x: float
    y: float
    extent: list[float]


class Cell(QTableWidgetItem):
    """Sorts by a number, whatever its text."""

    def __init__(self, text: str, order: float, place: Place) -> None:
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
        self.setWordWrap(False)
        header = self.horizontalHeader()
        header.setSectionResizeMode(KIND, QHeaderView.ResizeMode.Stretch)
        header.setSortIndicator(AREA, Qt.SortOrder.DescendingOrder)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def selected(self) -> Place | None:
        cells = self.selectedItems()
        return cells[0].place if cells else None

    def fill(self, patches: list[dict[str, Any]], run: Run) -> None:
        """`patches` are as the engine's task of that name lists them."""
        measured = run.result.run.result.changed_hectares is not None
        titles = tr("No."), tr("ha") if measured else tr("Pixels"), tr("Strength"), tr("Kind")
        self.setHorizontalHeaderLabels(titles)
        verdicts = [(QgsGeometry.fromWkt(wkt), kept) for wkt, kept, _ in run.stored.verdicts]
        accepted = [QgsGeometry.createGeometryEngine(x.constGet()) for x, kept in verdicts if kept]
        for engine in accepted:
            engine.prepareGeometry()
        colours = {kind.id: swatch(kind.colour) for kind in run.result.run.kinds}
        self.blockSignals(True)
        self.setSortingEnabled(False)
        self.setRowCount(0)
        for patch in patches:
            size, strength = patch["area_ha" if measured else "pixels"], patch["mean_evidence"] or 0
            kind = f"{patch['kind']}: {patch['kind_name']}" if patch["kind"] else ""
            if any(engine.contains(QgsPoint(patch["x"], patch["y"])) for engine in accepted):
                kind = "✓ " + (kind or tr("Accepted"))
            cell = self._add(
                Place(patch["x"], patch["y"], patch["extent"]),
                (str(patch["patch"]), patch["patch"]),
                (f"{size:,.{_decimals(run) if measured else 0}f}", size),
                (f"{strength:.2f}", strength),
                (kind, patch["kind"] or 0),
            )
            if patch["kind"] in colours:
                cell.setIcon(colours[patch["kind"]])
        blank = "", float("-inf")
        for shape in (shape for shape, kept in verdicts if not kept):
            point, box = shape.pointOnSurface().asPoint(), shape.boundingBox()
            extent = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
            place = Place(point.x(), point.y(), extent)
            self._add(place, blank, blank, blank, ("✗ " + tr("Rejected"), -1))
        self.setSortingEnabled(True)
        self.blockSignals(False)
        for column in (NUMBER, AREA, STRENGTH):
            widest = max(self.sizeHintForColumn(column), self._title_width(titles[column]))
            self.setColumnWidth(column, widest)

    def _add(self, place: Place, *values: tuple[str, float]) -> Cell:
        """Add a row, and return its cell for the kind."""
        row = self.rowCount()
        self.insertRow(row)
        for column, (text, order) in enumerate(values):
            cell = Cell(text, order, place)
            if column != KIND:
                cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            elif text:
                cell.setToolTip(plain_tip(text))
            self.setItem(row, column, cell)
        return cell

    def _title_width(self, title: str) -> int:
        return int(self.fontMetrics().horizontalAdvance(title + "MM"))


def _decimals(run: Run) -> int:
    """Enough for one pixel."""
    return 2 if (run.pixel_hectares or 0) >= 0.005 else 4
