"""The map tool behind each of the panel's buttons, and the outlines that point things out."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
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

    def add(self, shape: QgsGeometry, colour: str) -> None:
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
        band.setIconSize(11)
        band.setToGeometry(shape, None)
        self.bands.append(band)

    def clear(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())


class MarkTool(QgsMapTool):
    """Takes clicks, and with a `colour` to draw them in, outlines. Its button switches it on."""

    #: A point or a polygon, in the canvas's CRS.
    marked = pyqtSignal(object)
    undo_asked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, button: QPushButton, colour: str = "") -> None:
        super().__init__(canvas)
        self._button, self._colour = button, colour
        self._trail: list[QPoint] = []
        self._sketch = Highlights(canvas)
        self._earlier: QgsMapTool | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        button.setCheckable(True)
        button.clicked.connect(lambda checked: self.start() if checked else self.stop())

    def start(self) -> None:
        earlier = self.canvas().mapTool()
        self._earlier = earlier._earlier if isinstance(earlier, MarkTool) else earlier
        self.canvas().setMapTool(self)
        self._button.setChecked(True)

    def stop(self) -> None:
        """Hand the canvas back to the tool that had it."""
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._earlier is not None and not isdeleted(self._earlier):
                self.canvas().setMapTool(self._earlier)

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
