"""The dialog's collapsed group, built from the engine's declaration of its options."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapCanvas, QgsScrollArea
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from comic_engine.interfaces.plugin import DECLARATIONS, GROUPS, MACHINE

from ..layers import region_path
from ..resources import tr
from .option_fields import make_field
from .widgets import button, row

#: The machine's options are on the options page.
SHOWN_GROUPS = [group for group in GROUPS if group != MACHINE]
SHOWN = [option for option in DECLARATIONS if option.group in SHOWN_GROUPS]


class AdvancedGroup(QgsCollapsibleGroupBoxBasic):
    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.tabs = QTabWidget()
        self.tabs.setMinimumHeight(250)
        # The longest page scrolls, so it must not set the height of the dialog.
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        forms = {group: self._add_page(tr(group)) for group in SHOWN_GROUPS}
        self.fields = {option.name: make_field(option, canvas) for option in SHOWN}
        for option in SHOWN:
            field, form = self.fields[option.name], forms[option.group]
            form.addRow(tr(option.label), field.widget)
            for widget in (field.widget, form.labelForField(field.widget)):
                widget.setToolTip(f"<p>{tr(option.help)}</p>")
            field.changed.connect(self._on_change)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tabs)
        reset = button(tr("Reset"), tr("Put every option back to its default."), self.restore)
        layout.addLayout(row(None, reset))
        self.restore()
        self.setCollapsed(True)

    def state(self) -> dict[str, Any]:
        """What differs from the defaults."""
        values = {option: self.fields[option.name].get() for option in SHOWN}
        return {option.name: value for option, value in values.items() if value != option.default}

    def restore(self, state: Mapping[str, Any] | None = None) -> None:
        for option in SHOWN:
            self.fields[option.name].set(option.default)
            with contextlib.suppress(KeyError, TypeError):
                self.fields[option.name].set((state or {})[option.name])
        self._on_change()

    def options(self) -> dict[str, Any]:
        """The state as engine options."""
        options = self.state()
        for option in SHOWN:
            if option.kind in ("region", "polygons") and option.name in options:
                options[option.name] = region_path(
                    QgsProject.instance().mapLayer(options[option.name])
                )
        return {**options, **options.get("extent", {})}

    def _add_page(self, title: str) -> QFormLayout:
        page, scroller = QWidget(), QgsScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(page)
        self.tabs.addTab(scroller, title)
        return QFormLayout(page)

    def _on_change(self, *_: Any) -> None:
        # Remembered options apply while the group is closed, so its title owns up to them.
        count = len(self.state())
        self.setTitle(tr("Advanced ({0} set)").format(count) if count else tr("Advanced"))
        self.changed.emit()
