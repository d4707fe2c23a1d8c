"""A histogram with a threshold to drag."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from comic_engine.interfaces.plugin import CHANGED_COLOUR, Histogram

from ...resources import tr
from ..widgets import ink

UNCHANGED_COLOUR = "#8a94a0"
#: Counts that the vertical axis may name.
TICKS = {1: "1", 100: "100", 10**4: "10k", 10**6: "1M", 10**8: "100M"}


class HistogramView(QWidget):
    dragged = pyqtSignal(float)
    released = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.histogram: Histogram | None = None
        self.threshold = 0.0
        self.colour = QColor(CHANGED_COLOUR)
        self.setMinimumHeight(130)
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.setToolTip(tr("Drag to move the threshold."))

    def plot(self) -> QRectF:
        line = self.fontMetrics().height()
        left = self.fontMetrics().horizontalAdvance(TICKS[10**8])
        return QRectF(self.rect()).adjusted(left, line + 4, -4, -line - 2)

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.histogram is not None and event.buttons() & Qt.MouseButton.LeftButton:
            share = min(max((event.pos().x() - self.plot().left()) / self.plot().width(), 0), 1)
            edge = round(share * len(self.histogram.pixels))
            self.dragged.emit(self.histogram.low + edge * self.histogram.width)

    def mouseReleaseEvent(self, _event: Any) -> None:
        self.released.emit()

    def paintEvent(self, _event: Any) -> None:
        histogram = self.histogram
        if histogram is None:
            return
        painter, plot, line = QPainter(self), self.plot(), self.fontMetrics().height()
        bars = histogram.bars()
        bar, tallest = plot.width() / len(bars), max(*bars, 1)

        def top(count: int) -> float:
            return plot.bottom() - plot.height() * math.log1p(count) / math.log1p(tallest)

        mark = plot.left() + plot.width() * (self.threshold - histogram.low) / (
            histogram.high - histogram.low
        )
        mark = min(max(mark, plot.left()), plot.right())
        for index, count in enumerate(bars):
            left = plot.left() + index * bar
            colour = self.colour if left + bar / 2 > mark else QColor(UNCHANGED_COLOUR)
            painter.fillRect(
                QRectF(left, top(count), bar + 0.5, plot.bottom() - top(count)), colour
            )

        align = Qt.AlignmentFlag
        painter.setPen(ink(self))
        painter.drawText(QRectF(self.rect()), align.AlignLeft, tr("pixels (log scale)"))
        for count in (count for count in TICKS if count <= tallest):
            box = QRectF(0, top(count) - line / 2, plot.left() - 5, line)
            painter.drawText(box, align.AlignRight, TICKS[count])
            painter.drawLine(QPointF(plot.left() - 3, top(count)), QPointF(plot.left(), top(count)))
        axis = QRectF(plot.left(), plot.bottom() + 2, plot.width(), line)
        painter.drawText(axis, align.AlignLeft, f"{histogram.low:.3g}")
        painter.drawText(axis, align.AlignRight, f"{histogram.high:.3g}")
        painter.drawText(axis, align.AlignHCenter, tr("evidence of change"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(ink(self), 2))
        painter.setBrush(ink(self))
        painter.drawLine(QPointF(mark, plot.top()), QPointF(mark, plot.bottom()))
        painter.drawEllipse(QPointF(mark, plot.top() + 4), 4, 4)
