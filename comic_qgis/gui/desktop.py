"""The plugin's place in the QGIS window: menu, toolbar, dialog, dock and options page."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from comic_engine import Result

from ..resources import icon, tr
from ..runtime.tasks import Tasks
from .dialog import DetectDialog
from .dock import ResultsDock
from .options_page import OptionsFactory
from .widgets import Messages

MENU = "&COMIC"


class Desktop:
    def __init__(self, iface: Any) -> None:
        self.iface, self.tasks, self.messages = iface, Tasks(), Messages(iface.messageBar())
        self.dialog: DetectDialog | None = None
        self.dock = ResultsDock(iface.mapCanvas(), self.tasks, self.messages)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        self.actions = [
            self._action(tr("Detect Change…"), self.open_dialog),
            self._action(tr("Open Earlier Run…"), self.dock.choose_run),
            self._action(tr("Options…"), lambda: iface.showOptionsDialog(currentPage="comic")),
        ]
        self.actions[0].setIcon(icon())
        iface.addRasterToolBarIcon(self.actions[0])
        self.options = OptionsFactory(self.tasks, self._settings_changed)
        iface.registerOptionsWidgetFactory(self.options)

    def open_dialog(self) -> DetectDialog:
        if self.dialog is None:
            self.dialog = DetectDialog(self.iface, self.tasks, self.messages)
            self.dialog.detected.connect(self._show_result)
        self.dialog.show()
        self.dialog.raise_()
        self.dialog.activateWindow()
        return self.dialog

    def close(self) -> None:
        self.tasks.stop_all()
        self.dock.clear()
        self.iface.unregisterOptionsWidgetFactory(self.options)
        self.iface.removeRasterToolBarIcon(self.actions[0])
        self.iface.removeDockWidget(self.dock)
        for action in self.actions:
            self.iface.removePluginRasterMenu(MENU, action)
        if self.dialog is not None:
            self.dialog.close()
        for item in filter(None, (*self.actions, self.dock, self.dialog)):
            item.deleteLater()

    def _action(self, text: str, slot: Callable[[], Any]) -> QAction:
        action = QAction(text, self.iface.mainWindow())
        action.triggered.connect(lambda: slot())
        self.iface.addPluginToRasterMenu(MENU, action)
        return action

    def _show_result(self, result: Result, preview: bool) -> None:
        self.dock.show_run(result, preview)
        self.messages.success(result.summary)
        for warning in result.warnings:
            self.messages.warning(warning)

    def _settings_changed(self) -> None:
        if self.dialog is not None:
            self.dialog.setup.check()
