"""Small pieces that several panels use."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from comic_engine import Cancelled, ComicError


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


class Messages:
    """QGIS's message bar, which reads HTML."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def success(self, text: str) -> None:
        self._push(text, Qgis.MessageLevel.Success, 8)

    def warning(self, text: str) -> None:
        self._push(text, Qgis.MessageLevel.Warning, 20)

    def failure(self, error: ComicError) -> None:
        if isinstance(error, Cancelled):
            self._push(str(error), Qgis.MessageLevel.Info, 4)
        else:
            self._push(str(error), Qgis.MessageLevel.Critical, 0)

    def _push(self, text: str, level: Any, seconds: int) -> None:
        self._bar.pushMessage("COMIC", html.escape(text, quote=False), level, seconds)
