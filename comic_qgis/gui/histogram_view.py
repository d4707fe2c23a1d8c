"""A histogram with a threshold to drag."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from comic_engine.interfaces.plugin import CHANGED_COLOUR, Histogram

from ..resources import tr
from .widgets import ink


class HistogramView(QWidget):
    dragged = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.histogram: Histogram | None = None
        self.threshold = 0.0
        self.setMinimumHeight(120)
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.setToolTip(tr("Drag to move the threshold. Bar heights are logarithmic."))

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.histogram is not None:
            share = min(max(event.pos().x() / self.width(), 0), 1)
            # On a bin's edge the area that is shown is exact.
            edge = round(share * len(self.histogram.pixels))
            self.dragged.emit(self.histogram.low + edge * self.histogram.width)

    def paintEvent(self, _event: Any) -> None:
        histogram = self.histogram
        if histogram is None:
            return
        painter = QPainter(self)
        floor = self.height() - self.fontMetrics().height() - 2
        bar, tallest = self.width() / len(histogram.pixels), math.log1p(max(histogram.pixels))
        mark = (self.threshold - histogram.low) / histogram.width * bar
        for index, count in enumerate(histogram.pixels):
            size = floor * math.log1p(count) / tallest
            colour = CHANGED_COLOUR if (index + 0.5) * bar > mark else "#8a94a0"
            painter.fillRect(QRectF(index * bar, floor - size, bar + 0.5, size), QColor(colour))
        painter.setPen(QPen(ink(self), 2))
        painter.drawLine(QPointF(mark, 0), QPointF(mark, floor))
        painter.setBrush(ink(self))
        painter.drawEllipse(QPointF(mark, 6), 4, 4)
        axis = QRectF(0, floor + 2, self.width(), self.height() - floor - 2)
        painter.drawText(axis, Qt.AlignmentFlag.AlignLeft, f"{histogram.low:.3g}")
        painter.drawText(axis, Qt.AlignmentFlag.AlignRight, f"{histogram.high:.3g}")
        painter.drawText(axis, Qt.AlignmentFlag.AlignHCenter, tr("evidence of change"))
