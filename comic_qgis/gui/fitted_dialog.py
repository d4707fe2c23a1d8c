"""A dialog that is as tall as its content, but whose buttons never leave the screen."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from .widgets import scrolling


class FittedDialog(QDialog):
    """`body` scrolls where the screen is too small. What is added to the layout stays below it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.body = QWidget()
        QVBoxLayout(self.body).setContentsMargins(0, 0, 0, 0)
        self._scroller = scrolling(self.body)
        self._scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        QVBoxLayout(self).addWidget(self._scroller, 1)
        self._fitting = QTimer(self)
        self._fitting.setSingleShot(True)
        self._fitting.timeout.connect(self._fit)
        for widget in (self, self.body):
            widget.installEventFilter(self)

    def may_shrink(self) -> bool:
        """False while the content has a use for more height than it needs."""
        return True

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        # Qt does not grow a window for wrapped text, nor shrink it when a part folds away.
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show):
            self._fitting.start(0)
        return False

    def _fit(self) -> None:
        if not self.isVisible() or self.isMaximized():
            return
        bar = self._scroller.verticalScrollBar().sizeHint().width()
        self._scroller.setMinimumWidth(self.body.minimumSizeHint().width() + bar)
        self.layout().activate()
        content = self.body.layout().totalHeightForWidth(self._scroller.width())
        needed = content + self.height() - self._scroller.height()
        screen, frame = self.screen().availableGeometry(), self.frameGeometry()
        border = frame.height() - self.height()
        wanted = needed if self.may_shrink() else max(needed, self.height())
        height = min(wanted, screen.height() - border)
        self.resize(self.width(), height)
        lowest = screen.bottom() + 1 - height - border
        if frame.top() > lowest:
            self.move(frame.left(), lowest)
