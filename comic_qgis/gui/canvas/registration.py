"""Drawing an image where the run took it to lie, if that is not where QGIS puts it."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsMapSettings, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QImage, QPainter, QPolygonF, QTransform

from ...results.run import Run


def displacement(run: Run, side: str, images: dict[str, QgsRasterLayer]) -> QTransform:
    """From a place on the run's maps to where QGIS draws that place of an image."""
    shift, moved = run.result.run.shift, QTransform()
    if shift.moved == side and shift.transform:
        x, a, b, y, c, d = shift.transform
        moved = QTransform(a, c, b, d, x, y)
    own, other = images[side], images["post" if side == "pre" else "pre"]
    if _is_plain(own) and not _is_plain(other):
        # The run paired the two pixel for pixel.
        box = other.extent()
        moved *= QTransform.fromTranslate(-box.xMinimum(), -box.yMaximum())
        moved *= QTransform.fromScale(own.width() / box.width(), own.height() / box.height())
    return moved


class DisplacedView:
    """`settings` render the ground of a view from a displaced image, and `restore` fits it in."""

    def __init__(self, run: Run, view: QgsMapSettings, moved: QTransform) -> None:
        size = view.outputSize()
        corners = (0, 0), (size.width(), 0), (size.width(), size.height()), (0, size.height())
        places = [view.mapToPixel().toMapCoordinates(*corner) for corner in corners]
        ground = run.placing.from_canvas(QgsGeometry.fromPolylineXY(places))
        self.settings = QgsMapSettings(view)
        self._fit, self._background = QTransform(), view.backgroundColor()
        if ground.isEmpty():
            return
        ground.transform(moved)
        self.settings.setRotation(0)
        self.settings.setDestinationCrs(run.layers.crs)
        self.settings.setExtent(ground.boundingBox())
        rendered = [
            self.settings.mapToPixel().transform(x).toQPointF() for x in ground.asPolyline()
        ]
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


def _is_plain(image: QgsRasterLayer) -> bool:
    return bool(image.extent() == QgsRectangle(0, -image.height(), image.width(), 0))
