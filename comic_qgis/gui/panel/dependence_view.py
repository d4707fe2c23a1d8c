"""A chart of the fitted dependence between two bands, with one place marked on it."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from comic_engine.interfaces.plugin import CHANGED_COLOUR

from ...resources import tr
from ..widgets import ink


class DependenceView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.explanation: dict[str, Any] | None = None
        self.setMinimumHeight(140)

    def paintEvent(self, _event: Any) -> None:
        found = self.explanation
        if found is None:
            return
        painter, line = QPainter(self), self.fontMetrics().height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setPen(ink(self))
        plot = QRectF(self.rect()).adjusted(4 * line, 4, -6, -2.2 * line)
        painter.drawImage(plot, _shading(found["density"]))
        painter.drawRect(plot)
        low, high = found["axis"]

        def at(across: float, up: float) -> QPointF:
            x, y = (min(max((value - low) / (high - low), 0), 1) for value in (across, up))
            return QPointF(plot.left() + x * plot.width(), plot.bottom() - y * plot.height())

        centred = Qt.AlignmentFlag.AlignCenter
        for position, text in _ticks(found["pre"]):
            box = QRectF(at(position, low).x() - 40, plot.bottom(), 80, line)
            painter.drawText(box, centred, text)
        for position, text in _ticks(found["post"]):
            box = QRectF(0, at(low, position).y() - line / 2, plot.left() - 4, line)
            painter.drawText(box, Qt.AlignmentFlag.AlignRight, text)
        box = QRectF(plot.left(), plot.bottom() + line, plot.width(), line)
        painter.drawText(box, centred, tr("Before, {0}").format(_band(found["pre"])))
        painter.save()
        painter.rotate(-90)
        box = QRectF(-plot.bottom(), 0, plot.height(), line)
        painter.drawText(box, centred, tr("After, {0}").format(_band(found["post"])))
        painter.restore()
        painter.setPen(QPen(QColor("white"), 1.5))
        painter.setBrush(QColor(CHANGED_COLOUR))
        painter.drawEllipse(at(found["pre"]["position"], found["post"]["position"]), 6, 6)


def _is_mixture(axis: dict[str, Any]) -> bool:
    """A principal component's number and values mean nothing to the user."""
    return bool(axis["band"].startswith("component "))


def _band(axis: dict[str, Any]) -> str:
    return tr("combined bands") if _is_mixture(axis) else str(axis["band"])


def _ticks(axis: dict[str, Any]) -> list[tuple[float, str]]:
    ticks = axis["ticks"][::2]
    if _is_mixture(axis):
        return [(ticks[0][0], tr("low")), (ticks[-1][0], tr("high"))]
    return [(at, f"{value:.0f}" if abs(value) >= 100 else f"{value:.2g}") for at, value in ticks]


def _shading(density: list[list[float]]) -> QImage:
    image = QImage(len(density[0]), len(density), QImage.Format.Format_ARGB32)
    for y, values in enumerate(reversed(density)):
        for x, value in enumerate(values):
            # The root keeps rare ground, such as water, in sight beside the common.
            image.setPixelColor(x, y, QColor(42, 130, 218, round(255 * value**0.4)))
    return image
