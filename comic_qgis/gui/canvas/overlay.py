"""The before and the after image, drawn over the canvas and under the run's map."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

#: Above the canvas's own map, and beneath rubber bands and markers.
LEVEL = -5
#: Above those too. Side by side, they would lie on the wrong ground.
TWIN_LEVEL = 1000
HANDLE_RADIUS = 13


class Overlay(QgsMapCanvasItem):
    """Shows the before image left of a line and the after image right of it."""

    def __init__(self, canvas: QgsMapCanvas, captions: dict[str, str], twin: bool) -> None:
        super().__init__(canvas)
        self._canvas, self._captions = canvas, captions
        #: Renderings of the view: "pre", "post", and "map" for what stays on top.
        self.images: dict[str, QImage] = {}
        self.split = 0.5
        #: Whether each half shows the middle of the view, so that a place is seen in both.
        self.twin = twin
        self.setZValue(TWIN_LEVEL if twin else LEVEL)

    def boundingRect(self) -> QRectF:
        return QRectF(self._canvas.viewport().rect())

    def updatePosition(self) -> None:
        """It stays put on the screen, and is drawn anew for each view."""
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        whole = self.boundingRect()
        line = whole.width() * self.split
        halves = {
            "pre": QRectF(0, 0, line, whole.height()),
            "post": QRectF(line, 0, whole.width() - line, whole.height()),
        }
        for side, half in halves.items():
            if not half.width():
                continue
            painter.setClipRect(half)
            corner = QPointF(half.center().x() - whole.center().x() if self.twin else 0, 0)
            if self.twin:
                painter.fillRect(half, self._canvas.canvasColor())
            if side in self.images:
                painter.drawImage(corner, self.images[side])
                painter.drawImage(corner, self.images.get("map", QImage()))
                _caption(painter, half, self._captions[side])
        painter.setClipping(False)
        if 0 < self.split < 1:
            _divide(painter, QPointF(line, whole.height() / 2), handle=not self.twin)


def _caption(painter: QPainter, half: QRectF, text: str) -> None:
    metrics = painter.fontMetrics()
    width, height = metrics.horizontalAdvance(text) + 16, metrics.height() + 8
    tag = QRectF(half.left() + 8, half.bottom() - height - 8, width, height)
    painter.fillRect(tag, QColor(0, 0, 0, 170))
    painter.setPen(QColor("white"))
    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)


def _divide(painter: QPainter, middle: QPointF, handle: bool) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for colour, width in ((QColor(0, 0, 0, 140), 4), (QColor("white"), 2)):
        painter.setPen(QPen(colour, width))
        painter.drawLine(QPointF(middle.x(), 0), QPointF(middle.x(), 2 * middle.y()))
    if handle:
        painter.setBrush(QColor(0, 0, 0, 200))
        painter.drawEllipse(middle, HANDLE_RADIUS, HANDLE_RADIUS)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("white"))
        for sign in (-1, 1):
            corners = (sign * 9, 0), (sign * 3, -5), (sign * 3, 5)
            painter.drawPolygon(QPolygonF([middle + QPointF(*corner) for corner in corners]))
