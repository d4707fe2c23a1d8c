"""Drawing the image that a run moved where the run put it, so that it lies under the map."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsMapSettings, QgsPointXY
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QImage, QPainter, QPolygonF, QTransform

from ...results.run import Run


class MovedView:
    """`settings` render the ground of a view from the moved image, and `restore` fits it in."""

    def __init__(self, run: Run, view: QgsMapSettings) -> None:
        x, a, b, y, c, d = run.result.run.shift.transform or (0, 1, 0, 0, 0, 1)

        def in_image(place: QgsPointXY) -> QgsPointXY:
            point = run.placing.from_canvas(QgsGeometry.fromPointXY(place))
            point.transform(QTransform(a, c, b, d, x, y))
            point = run.placing.to_canvas(point)
            return place if point.isEmpty() else point.asPoint()

        middle, size = view.extent().center(), view.outputSize()
        self.settings = QgsMapSettings(view)
        self.settings.setExtent(view.extent() + (in_image(middle) - middle))
        corners = (0, 0), (size.width(), 0), (size.width(), size.height()), (0, size.height())
        places = [in_image(view.mapToPixel().toMapCoordinates(*corner)) for corner in corners]
        rendered = [self.settings.mapToPixel().transform(place).toQPointF() for place in places]
        self._fit, self._background = QTransform(), view.backgroundColor()
        wanted = [QPointF(*corner) for corner in corners]
        QTransform.quadToQuad(QPolygonF(rendered), QPolygonF(wanted), self._fit)

    def restore(self, rendered: QImage) -> QImage:
        fitted = rendered.copy()
        fitted.fill(self._background)
        painter = QPainter(fitted)
        painter.setTransform(self._fit)
        painter.drawImage(QPointF(0, 0), rendered)
        painter.end()
        return fitted
