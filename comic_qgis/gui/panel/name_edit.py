"""A name that wraps in a narrow panel, and that a click lets the user change."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLineEdit, QSizePolicy, QVBoxLayout, QWidget

from ...resources import tr
from ..widgets import text_label

LONGEST = 80


class NameEdit(QWidget):
    edited = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.label, self.editor = text_label(), QLineEdit()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.label.setWordWrap(True)
        self.editor.setMaxLength(LONGEST)
        self.editor.hide()
        self.editor.editingFinished.connect(self._finish)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.IBeamCursor)
        self.setToolTip(tr("Click to rename."))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label)
        layout.addWidget(self.editor)

    def mousePressEvent(self, _event: Any) -> None:
        self._begin()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.editor.setText(self.label.text())
            self._finish()
        elif event.key() in (Qt.Key.Key_F2, Qt.Key.Key_Space):
            self._begin()
        else:
            super().keyPressEvent(event)

    def _begin(self) -> None:
        self.editor.setText(self.label.text())
        self.editor.selectAll()
        self.label.hide()
        self.editor.show()
        self.editor.setFocus()

    def _finish(self) -> None:
        name = " ".join(self.editor.text().split())
        renamed = name not in ("", self.label.text())
        if renamed:
            self.label.setText(name)
        self.label.show()
        self.editor.hide()
        if renamed:
            self.edited.emit(name)
