"""The map tool behind each of the panel's buttons, and the outlines that point things out."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeySequence
from qgis.PyQt.QtWidgets import QPushButton
from qgis.PyQt.sip import isdeleted

#: A press that strays further than this, in screen pixels, is a drawn outline and not a click.
CLICK_REACH = 6


class Highlights:
    """Shapes on the canvas that are in no layer."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.bands: list[QgsRubberBand] = []

    def add(self, shape: QgsGeometry, colour: str, dashed: bool = False) -> None:
        """`shape` is in the canvas's CRS."""
        if shape.isEmpty():
            return
        band = QgsRubberBand(self._canvas, shape.type())
        point = shape.type() == QgsWkbTypes.GeometryType.PointGeometry
        band.setStrokeColor(QColor("black" if point else colour))
        band.setFillColor(QColor(colour) if point else QColor(0, 0, 0, 0))
        if not point:
            band.setSecondaryStrokeColor(QColor(0, 0, 0, 160))
        band.setWidth(1 if point else 2)
        if dashed:
            band.setLineStyle(Qt.PenStyle.DashLine)
        band.setIconSize(11)
        band.setToGeometry(shape, None)
        self.bands.append(band)

    def fill(self, shape: QgsGeometry, colour: str) -> None:
        band = QgsRubberBand(self._canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        shade = QColor(colour)
        band.setStrokeColor(shade)
        shade.setAlpha(170)
        band.setFillColor(shade)
        band.setToGeometry(shape, None)
        self.bands.append(band)

    def clear(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())


class BorrowingTool(QgsMapTool):
    """A tool that hands the canvas back to the one that had it."""

    _earlier: QgsMapTool | None = None

    def start(self) -> None:
        earlier = self.canvas().mapTool()
        self._earlier = earlier._earlier if isinstance(earlier, BorrowingTool) else earlier
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.canvas().setMapTool(self)

    def stop(self) -> None:
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._earlier is not None and not isdeleted(self._earlier):
                self.canvas().setMapTool(self._earlier)


class RectangleTool(BorrowingTool):
    """Takes one dragged rectangle. Esc and the right button give up."""

    #: In the canvas's CRS.
    drawn = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._corner: QgsPointXY | None = None
        self._sketch = Highlights(canvas)

    def deactivate(self) -> None:
        self._corner = None
        self._sketch.clear()
        super().deactivate()

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corner = event.mapPoint()

    def canvasMoveEvent(self, event: Any) -> None:
        self._sketch.clear()
        if self._corner is not None:
            box = QgsRectangle(self._corner, event.mapPoint())
            self._sketch.add(QgsGeometry.fromRect(box), "white", dashed=True)

    def canvasReleaseEvent(self, event: Any) -> None:
        corner, self._corner = self._corner, None
        self._sketch.clear()
        if event.button() == Qt.MouseButton.RightButton:
            self.stop()
        elif corner is not None:
            box = QgsRectangle(corner, event.mapPoint())
            if min(box.width(), box.height()) > CLICK_REACH * self.canvas().mapUnitsPerPixel():
                self.drawn.emit(box)
                self.stop()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.stop()


class MarkTool(BorrowingTool):
    """Takes clicks, and with a `colour` to draw them in, outlines. Its button switches it on."""

    #: A point or a polygon, in the canvas's CRS.
    marked = pyqtSignal(object)
    undo_asked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, button: QPushButton, colour: str = "") -> None:
        super().__init__(canvas)
        self._button, self._colour = button, colour
        self._trail: list[QPoint] = []
        self._sketch = Highlights(canvas)
        button.setCheckable(True)
        button.clicked.connect(lambda checked: self.start() if checked else self.stop())

    def start(self) -> None:
        super().start()
        self._button.setChecked(True)

    def deactivate(self) -> None:
        self._forget()
        self._button.setChecked(False)
        super().deactivate()

    def canvasPressEvent(self, event: Any) -> None:
        self._forget()
        if event.button() == Qt.MouseButton.LeftButton:
            self._trail = [event.pixelPoint()]

    def canvasMoveEvent(self, event: Any) -> None:
        if self._trail and self._colour:
            self._trail.append(event.pixelPoint())
            self._sketch.clear()
            self._sketch.add(QgsGeometry.fromPolylineXY(self._places()), self._colour)

    def canvasReleaseEvent(self, event: Any) -> None:
        if not self._trail:
            return
        self._trail.append(event.pixelPoint())
        reach = max((point - self._trail[0]).manhattanLength() for point in self._trail)
        places = self._places()
        self._forget()
        if reach <= CLICK_REACH or not self._colour:
            self.marked.emit(QgsGeometry.fromPointXY(places[0]))
        else:
            self.marked.emit(_enclosed(places, self.canvas().mapUnitsPerPixel()))

    def keyPressEvent(self, event: Any) -> None:
        if event.matches(QKeySequence.StandardKey.Undo):
            self.undo_asked.emit()
        elif event.key() == Qt.Key.Key_Escape and self._trail:
            self._forget()
        elif event.key() == Qt.Key.Key_Escape:
            self.stop()

    def _places(self) -> list[QgsPointXY]:
        return [self.toMapCoordinates(point) for point in self._trail]

    def _forget(self) -> None:
        self._trail = []
        self._sketch.clear()


def _enclosed(places: list[QgsPointXY], screen_pixel: float) -> QgsGeometry:
    """What a freehand line encloses, though it may cross itself, and the ground under the line."""
    line = QgsGeometry.fromPolylineXY(places).simplify(screen_pixel)
    inside = QgsGeometry.fromPolygonXY([line.asPolyline()]).makeValid().buffer(screen_pixel, 1)
    stroke = line.buffer(screen_pixel, 1)
    return stroke if inside.isEmpty() else inside.combine(stroke)
