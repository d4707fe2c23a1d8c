"""Small pieces that several panels use."""

from __future__ import annotations

import html
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QIcon, QPainter, QPixmap
from qgis.PyQt.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTextBrowser,
    QToolButton,
    QWidget,
)

from comic_engine import Cancelled, ComicError

from ..resources import tr

#: A longer message scrolls.
MOST_LINES = 8


def text_label(text: str = "") -> QLabel:
    """A wrapping label that never takes its text, which may be the user's, for markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    label.setText(text)
    return label


def button(text: str, tip: str, action: Callable[[], Any]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


def icon_button(name: str, tip: str, action: Callable[[], Any] | None = None) -> QToolButton:
    """`name` is one of QGIS's own icons."""
    widget = QToolButton()
    widget.setIcon(QgsApplication.getThemeIcon(name))
    widget.setToolTip(tip)
    widget.setAccessibleName(tip)
    widget.setAutoRaise(True)
    if action is not None:
        widget.clicked.connect(lambda: action())
    return widget


def swatch(colour: QColor | str, rounded: bool = False) -> QIcon:
    picture = QPixmap(32, 32)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    (painter.drawEllipse if rounded else painter.drawRect)(4, 4, 24, 24)
    painter.end()
    return QIcon(picture)


def plain_tip(text: str) -> str:
    """A tool tip that wraps, and that never takes its text for markup."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>"


def amount(pixels: float, hectares: float | None) -> str:
    if hectares is None:
        return tr("{0:,.0f} pixels").format(pixels)
    digits = 2 if 0 < hectares < 1 else int(hectares < 1000)
    return tr("{0} ha").format(f"{hectares:,.{digits}f}")


def open_path(path: Path) -> None:
    """Show a file or a folder in the system's own program for it."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def ink(widget: QWidget) -> QColor:
    """A colour for drawn text. QGIS's dark themes set their text colour only in a style sheet."""
    return QColor("#d8d8d8" if widget.palette().window().color().lightness() < 128 else "#202020")


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """None stands for a stretch."""
    layout = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


def scrolling(content: QWidget) -> QgsScrollArea:
    area = QgsScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


class Messages:
    """QGIS's message bar, which reads HTML."""

    def __init__(self, bar: Any) -> None:
        self._bar, self._request = bar, None

    def success(self, text: str) -> None:
        self._push(text, Qgis.MessageLevel.Success, 8)

    def saved(self, text: str, folder: Path) -> None:
        item = self._push(text, Qgis.MessageLevel.Success, 30)
        item.layout().addWidget(button(tr("Show folder"), str(folder), lambda: open_path(folder)))

    def warning(self, text: str) -> None:
        self._push(text, Qgis.MessageLevel.Warning, 20)

    def request(self, text: str) -> None:
        """What the user must do next. It stays until the next request, which may be blank."""
        if self._request in self._bar.items():
            self._bar.popWidget(self._request)
        self._request = self._push(text, Qgis.MessageLevel.Info, 0) if text else None

    def failure(self, error: ComicError) -> None:
        if isinstance(error, Cancelled):
            self._push(str(error), Qgis.MessageLevel.Info, 4)
        else:
            self._push(str(error), Qgis.MessageLevel.Critical, 0)

    def _push(self, text: str, level: Any, seconds: int) -> Any:
        text = html.escape(text, quote=False)
        for shown in self._bar.items():
            if (shown.title(), shown.text()) == ("COMIC", text):
                self._bar.popWidget(shown)
        item = self._bar.createMessage("COMIC", text)
        self._bar.pushWidget(item, level, seconds)
        if (view := item.findChild(QTextBrowser)) is not None:
            _show_every_line(view)
        return item


def _show_every_line(view: QTextBrowser) -> None:
    """The bar is one line tall, and would cut the second in half."""

    def fit(size: Any) -> None:
        margins, most = view.contentsMargins(), MOST_LINES * view.fontMetrics().lineSpacing()
        view.setFixedHeight(min(math.ceil(size.height()), most) + margins.top() + margins.bottom())

    view.document().documentLayout().documentSizeChanged.connect(fit)
    fit(view.document().size())
