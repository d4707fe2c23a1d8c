"""Undo, the way back to the first map, and handing the current map on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QAction, QMenu, QProgressBar, QToolButton

from ...resources import tr
from ...results.corrections import FIRST
from ...results.printing import PAPERS
from ...results.run import Run
from ..widgets import button, icon_button, row
from .handing_on import HandingOn
from .part import Context, Part


class Footer(Part):
    def __init__(self, context: Context, title: Callable[[Run], str]) -> None:
        super().__init__(context)
        self.undo_button = icon_button(
            "mActionUndo.svg", tr("Undo the last correction"), self.on_run(Run.undo)
        )
        self.redo_button = icon_button("mActionRedo.svg", tr("Redo"), self.on_run(Run.redo))
        self.first_button = button(
            tr("First map"),
            tr("Remove all corrections. Undo restores them."),
            self.on_run(lambda run: run.correct(FIRST)),
        )
        handing = HandingOn(self, context, title)
        details = self._action(tr("Title, Author and Dates…"), handing.edit_details)
        smooth = QAction(tr("Smooth the Outlines"), self)
        smooth.setCheckable(True)
        smooth.toggled.connect(lambda on: setattr(handing, "smooth", on))
        self.export_button = self._menu_button(
            tr("Export"),
            tr("Save the map, its patches and the impact, for other programs."),
            handing.export,
            self._action(tr("Add the Patches to the Map"), handing.add_patches),
            smooth,
        )
        self.report_button = self._menu_button(
            tr("Report"),
            tr("Save and open a report on the map as it is now. The arrow sets its title."),
            handing.report,
            details,
        )
        self.print_button = self._menu_button(
            tr("Print"),
            tr("Make a print layout on A4 that you can edit, and save it as a PDF."),
            partial(handing.print_map, paper="A4"),
            *(self._action(f"{size}…", partial(handing.print_map, paper=size)) for size in PAPERS),
            details,
        )
        self.working = QProgressBar()
        self.working.setRange(0, 0)
        self.working.setTextVisible(False)
        self.working.setFixedHeight(4)
        policy = self.working.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.working.setSizePolicy(policy)
        buttons = row(
            self.undo_button,
            self.redo_button,
            self.first_button,
            None,
            self.export_button,
            self.report_button,
            self.print_button,
        )
        buttons.setSpacing(3)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(2)
        self.column.addWidget(self.working)
        self.column.addLayout(buttons)

    def refresh(self, run: Run) -> None:
        self.undo_button.setEnabled(run.history.can_undo or run.wanted != run.history.present)
        self.redo_button.setEnabled(run.history.can_redo)
        self.first_button.setEnabled(run.wanted != FIRST)
        self.working.setVisible(run.busy)

    def _menu_button(
        self, text: str, tip: str, action: Callable[[Run], Any], *others: QAction
    ) -> QToolButton:
        """A click does the usual thing, and the arrow offers the `others`."""
        widget, act = QToolButton(), self.on_run(action)
        widget.setText(text)
        widget.setToolTip(tip)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        widget.setMenu(QMenu(widget))
        widget.menu().addActions(others)
        widget.clicked.connect(lambda: act())
        return widget

    def _action(self, text: str, action: Callable[[Run], Any]) -> QAction:
        made, act = QAction(text, self), self.on_run(action)
        made.triggered.connect(lambda: act())
        return made
