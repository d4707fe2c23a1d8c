"""Finding room for the panel on a small screen, where another dock may share its side."""

from __future__ import annotations

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QDockWidget, QMainWindow

#: A panel with room for fewer lines of text than this is short.
SHORT_LINES = 27
#: With a dock's name: the panel has been its tab. If the user parts them, they stay apart.
TABBED_KEY = "comic/tabbed_with/dock_{0}"


class Room(QObject):
    #: Whether the panel is short, on each change of its size.
    short = pyqtSignal(bool)

    def __init__(self, panel: QDockWidget, window: QMainWindow) -> None:
        super().__init__(panel)
        self._panel, self._window, self._just_opened = panel, window, False
        self._settled = QTimer(self)
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(self._make_room)
        panel.installEventFilter(self)

    def stop(self) -> None:
        self._panel.removeEventFilter(self)
        self._settled.stop()

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            # A window that returns from the taskbar shows its docks spontaneously.
            self._just_opened |= event.type() == QEvent.Type.Show and not event.spontaneous()
            self.short.emit(self._panel.height() < self._needed())
            self._settled.start(0)
        return False

    def _needed(self) -> int:
        return int(SHORT_LINES * self._panel.fontMetrics().lineSpacing())

    def _make_room(self) -> None:
        """Become a tab of the other dock, or else take height from it on opening."""
        panel, opened, self._just_opened = self._panel, self._just_opened, False
        if not _is_docked(panel) or panel.height() >= self._needed():
            return
        others = list(filter(self._is_stacked, self._window.findChildren(QDockWidget)))
        for other in others:
            key = TABBED_KEY.format(other.objectName())
            if not QgsSettings().value(key, False, bool):
                QgsSettings().setValue(key, True)
                self._window.tabifyDockWidget(other, panel)
                (panel if opened else other).raise_()
                return
        if opened and others:
            # Asked for one height alone, Qt scales all of them back to fit.
            lacking = (self._needed() - panel.height()) // len(others) + 1
            heights = [self._needed(), *(max(other.height() - lacking, 1) for other in others)]
            self._window.resizeDocks([panel, *others], heights, Qt.Orientation.Vertical)

    def _is_stacked(self, other: QDockWidget) -> bool:
        panel, side = self._panel, self._window.dockWidgetArea
        in_line = other.x() == panel.x() and other.y() != panel.y()
        return bool(in_line and _is_docked(other) and side(other) == side(panel))


def _is_docked(dock: QDockWidget) -> bool:
    return bool(dock.isVisible() and not dock.isFloating())
