"""The dialog's collapsed group, built from the engine's declaration of its options."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsScrollArea
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from comic_engine.interfaces.plugin import DECLARATIONS, GROUPS, MACHINE

from ..layers import labels_path, region_input
from ..resources import tr
from .area_of_interest import AreaOfInterest
from .option_fields import make_field
from .widgets import button, row

#: The machine's options are on the options page.
SHOWN_GROUPS = [group for group in GROUPS if group != MACHINE]
#: It has its own row in the dialog.
TARGET = next(option for option in DECLARATIONS if option.name == "target")
SHOWN = [option for option in DECLARATIONS if option.group in SHOWN_GROUPS and option != TARGET]
LAYER_PATHS = {"region": region_input, "polygons": region_input, "examples": labels_path}


class AdvancedGroup(QgsCollapsibleGroupBoxBasic):
    """Its state includes the area of interest, whose fields are on the front of the dialog."""

    changed = pyqtSignal()

    def __init__(self, area: AreaOfInterest) -> None:
        super().__init__()
        self._area = area
        self._own = [option for option in SHOWN if option.name not in area.fields]
        self.tabs = QTabWidget()
        self.tabs.setMinimumHeight(250)
        # The longest page scrolls, so it must not set the height of the dialog.
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        forms = {group: self._add_page(tr(group)) for group in SHOWN_GROUPS}
        self.fields = {option.name: make_field(option) for option in self._own} | area.fields
        area.changed.connect(self.changed)
        for option in self._own:
            field, form = self.fields[option.name], forms[option.group]
            form.addRow(tr(option.label), field.widget)
            for widget in (field.widget, form.labelForField(field.widget)):
                widget.setToolTip(f"<p>{tr(option.help)}</p>")
            field.changed.connect(self._on_change)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tabs)
        reset = button(tr("Reset"), tr("Set these options to their defaults."), self._reset)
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

    def swap_sides(self) -> None:
        """What was set for an image follows it to the other side."""
        other = {"pre": "post", "post": "pre"}
        state = {}
        for name, value in self.state().items():
            side, gap, rest = name.partition("_")
            value = other.get(value, value) if name == "in_place" else value
            state[other.get(side, side) + gap + rest] = value
        self.restore(state)

    def options(self) -> dict[str, Any]:
        """The state as engine options."""
        options = self.state()
        for option in SHOWN:
            if option.kind in LAYER_PATHS and option.name in options:
                layer = QgsProject.instance().mapLayer(options[option.name])
                options[option.name] = LAYER_PATHS[option.kind](layer)
        return {**options, **self._area.options()}

    def _reset(self) -> None:
        self.restore({name: field.get() for name, field in self._area.fields.items()})

    def _add_page(self, title: str) -> QFormLayout:
        page, scroller = QWidget(), QgsScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(page)
        self.tabs.addTab(scroller, title)
        return QFormLayout(page)

    def _on_change(self, *_: Any) -> None:
        # Remembered options apply while the group is closed, so its title owns up to them.
        state = self.state()
        labels = [tr(option.label) for option in self._own if option.name in state]
        count = len(labels)
        self.setToolTip(", ".join(labels))
        self.setTitle(tr("Advanced ({0} set)").format(count) if count else tr("Advanced"))
        self.changed.emit()
