"""Keeping the settings of one run from being applied, unseen, to other images."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QWidget

from comic_engine.interfaces.plugin import AREA, INPUTS, Declaration

from ..resources import tr
from .advanced import SHOWN, AdvancedGroup
from .area_of_interest import VIEW
from .widgets import button, row, text_label

Pair = Mapping[str, Any]


def _belongs_to(option: Declaration, sides: set[str]) -> bool:
    """Whether an option's value was chosen for the images on these sides."""
    side = option.name.partition("_")[0]
    if side in ("pre", "post"):
        return side in sides
    names_data = option.kind in ("region", "examples", "file")
    return option.group in (INPUTS, AREA) or names_data or option.name == "sensitivity"


def _label(option: Declaration) -> str:
    """As the dialog calls it."""
    return tr("Area") if option.name in ("extent", "area") else tr(option.label)


class CarryOver(QWidget):
    """Resets what the last run set for its own images when others are chosen, and says so."""

    def __init__(self, advanced: AdvancedGroup) -> None:
        super().__init__()
        self._advanced = advanced
        self._pair: Pair = {}
        self._latest: Pair = {}
        self._inherited: dict[str, Any] = {}
        self._dropped: dict[str, Any] = {}
        self.label = text_label()
        self.keep_button = button(tr("Keep them"), tr("Use them for these images too."), self._keep)
        layout = row(self.label, self.keep_button)
        layout.setStretch(0, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        QgsProject.instance().cleared.connect(self._leave_project)
        self.hide()

    def remember(self, pair: Pair) -> None:
        """The present settings belong to this pair."""
        self._pair = pair
        self._inherited, self._dropped = self._advanced.state(), {}
        self.hide()

    def swap(self) -> None:
        inherited = self._inherited == self._advanced.state()
        self._advanced.swap_sides()
        if inherited:
            self.remember({"pre": self._pair.get("post"), "post": self._pair.get("pre")})

    def follow(self, pair: Pair) -> None:
        # One of the two alone is a passing state, as while a project opens. Another may be a stack.
        alone = len(set(pair.values())) < 2 and pair["pre"] in self._pair.values()
        if not all(pair.values()) or (alone and pair != self._pair):
            return
        self._latest = pair
        sides = {side for side in pair if self._pair.get(side) not in (None, pair[side])}
        state = self._advanced.state()
        stale = [
            option.name
            for option in SHOWN
            if sides and option.name in self._inherited and _belongs_to(option, sides)
            if state.get(option.name) == self._inherited[option.name] != VIEW
        ]
        if stale:
            self._dropped.update({name: self._inherited.pop(name) for name in stale})
            self._advanced.restore({name: state[name] for name in state if name not in stale})
            labels = dict.fromkeys(_label(one) for one in SHOWN if one.name in self._dropped)
            text = tr("These settings were for other images, and were reset: {0}.")
            self.label.setText(text.format(", ".join(labels)))
            self.show()

    def set_for_others(self, pair: Pair) -> set[str]:
        """The options that still have the values of a run on other images than these."""
        state, inherited = self._advanced.state(), {} if pair == self._pair else self._inherited
        return {name for name, value in inherited.items() if state.get(name) == value}

    def _leave_project(self) -> None:
        self.remember(self._latest)

    def _keep(self) -> None:
        self._advanced.restore({**self._dropped, **self._advanced.state()})
        self._dropped = {}
        self.hide()
