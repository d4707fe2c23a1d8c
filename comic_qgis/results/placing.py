"""Between a run's coordinates and the canvas's."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas

from .layers import RunLayers

#: How QGIS places an image that has no georeferencing.
PLAIN_TRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


class Placing:
    def __init__(self, layers: RunLayers, canvas: QgsMapCanvas) -> None:
        self._layers, self._canvas = layers, canvas

    def to_canvas(self, shape: QgsGeometry) -> QgsGeometry:
        """Empty where the canvas's CRS does not reach."""
        return transformed(shape, self._layers.crs, self._canvas.mapSettings().destinationCrs())

    def from_canvas(self, shape: QgsGeometry) -> QgsGeometry:
        return transformed(shape, self._canvas.mapSettings().destinationCrs(), self._layers.crs)

    def pixels(self, column: float, row: float, columns: float, rows: float) -> QgsGeometry:
        """The outline of a block of the run's pixels, in the run's CRS."""
        x, a, b, y, c, d = self._layers.result.run.grid.transform or PLAIN_TRANSFORM
        right, bottom = column + columns, row + rows
        corners = (column, row), (right, row), (right, bottom), (column, bottom), (column, row)
        return QgsGeometry.fromPolygonXY(
            [[QgsPointXY(x + a * i + b * j, y + c * i + d * j) for i, j in corners]]
        )

    def footprint(self) -> QgsGeometry:
        grid = self._layers.result.run.grid
        return self.pixels(0, 0, grid.columns, grid.rows)

    def was_compared(self, shape: QgsGeometry) -> bool:
        """Whether a shape in the run's CRS touches the run, and for a point, a pixel with data."""
        layer = self._layers.layer("difference")
        if not shape.intersects(self.footprint()):
            return False
        point = shape.type() == QgsWkbTypes.GeometryType.PointGeometry
        return not point or layer is None or layer.dataProvider().sample(shape.asPoint(), 1)[1]

    def view(self) -> list[float] | None:
        """The part of the run that the canvas shows, or None if that is none or cannot be told."""
        shown = QgsGeometry.fromRect(self._canvas.mapSettings().visibleExtent())
        box = self.from_canvas(shown.densifyByCount(8)).boundingBox()
        box = box.intersect(self.footprint().boundingBox())
        if box.isEmpty():
            return None
        return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]

    def screen_side(self) -> int:
        """The side of a square with as many pixels as the canvas."""
        size = self._canvas.mapSettings().deviceOutputSize()
        return max(round((size.width() * size.height()) ** 0.5), 256)

    def screen_pixel(self, place: QgsPointXY) -> float:
        """How many of the run's pixels one of the screen's spans, at a place on the canvas."""
        beside = QgsPointXY(place.x() + self._canvas.mapUnitsPerPixel(), place.y())
        line = self.from_canvas(QgsGeometry.fromPolylineXY([place, beside]))
        return 0 if line.isEmpty() else line.length() / self.pixels(0, 0, 1, 1).area() ** 0.5

    def bring_into_view(self) -> None:
        if self.view() is None:
            self.zoom_to(self.footprint().boundingBox(), 0)

    def zoom_to(self, box: QgsRectangle, margin: int) -> None:
        """Show a box in the run's CRS, with at least `margin` pixels around it."""
        around = max(self.pixels(0, 0, margin, margin).boundingBox().width(), box.width() / 10)
        shown = self.to_canvas(QgsGeometry.fromRect(box.buffered(around)))
        if not shown.isEmpty():
            self._canvas.setExtent(shown.boundingBox())
            self._canvas.refresh()


def transformed(
    shape: QgsGeometry, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsGeometry:
    moved = QgsGeometry(shape)
    try:
        moved.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    except QgsCsException:
        return QgsGeometry()
    return moved
