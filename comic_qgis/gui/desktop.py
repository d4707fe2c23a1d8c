"""The plugin's place in the QGIS window: menu, toolbar, dialog, dock and options page."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from ..resources import icon, tr
from ..runtime.tasks import Tasks
from .dialog import DetectDialog
from .options_page import OptionsFactory
from .panel.dock import ResultsDock
from .widgets import Messages

MENU = "&COMIC"


class Desktop:
    def __init__(self, iface: Any) -> None:
        self.iface, self.tasks, self.messages = iface, Tasks(), Messages(iface.messageBar())
        self.dialog: DetectDialog | None = None
        self.dock = ResultsDock(iface, self.tasks, self.messages)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        self.actions = [
            self._action(tr("Detect Change…"), self.open_dialog),
            self._action(tr("Open Earlier Run…"), self.dock.choose_run),
            self._action(tr("Options…"), lambda: iface.showOptionsDialog(currentPage="comic")),
            self._action(tr("Results Panel"), self.dock.reveal),
        ]
        detect, reopen, options, panel = self.actions
        for action in (detect, panel, reopen, options):
            iface.addPluginToRasterMenu(MENU, action)
        detect.setIcon(icon())
        # Unlike the Raster toolbar, this one is in sight from the start.
        self.toolbar = iface.pluginToolBar()
        self.toolbar.addAction(detect)
        self.options = OptionsFactory(self.tasks, self._settings_changed)
        iface.registerOptionsWidgetFactory(self.options)
        # The plugin may be switched on while a project is open.
        self.dock.runs.restore()

    def open_dialog(self) -> DetectDialog:
        if self.dialog is None:
            self.dialog = DetectDialog(self.iface, self.tasks, self.messages)
            self.dialog.detected.connect(self.dock.show_run)
        self.dialog.show()
        self.dialog.raise_()
        self.dialog.activateWindow()
        return self.dialog

    def close(self) -> None:
        self.dock.unload()
        self.tasks.stop_all()
        self.iface.unregisterOptionsWidgetFactory(self.options)
        self.toolbar.removeAction(self.actions[0])
        self.iface.removeDockWidget(self.dock)
        for action in self.actions:
            self.iface.removePluginRasterMenu(MENU, action)
        if self.dialog is not None:
            self.dialog.area.tool.stop()
            self.dialog.close()
        for item in filter(None, (*self.actions, self.dock, self.dialog)):
            item.deleteLater()

    def _action(self, text: str, slot: Callable[[], Any]) -> QAction:
        action = QAction(text, self.iface.mainWindow())
        action.triggered.connect(lambda: slot())
        return action

    def _settings_changed(self) -> None:
        if self.dialog is not None:
            self.dialog.setup.check()
