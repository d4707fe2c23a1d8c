"""Runs inside the QGIS desktop, for `pictures`. No step depends on what the map shows."""

from __future__ import annotations

from typing import Any

from in_desktop import main, screenshot
from panel import Analyst
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface, plugins
from qt import click, drag, press, wait_until


def open_example(desktop: Any, event: str) -> Any:
    QgsProject.instance().clear()
    dialog = desktop.open_dialog()
    dialog.load_example(event)
    wait_until(lambda: dialog.target.get() == event and "Map size" in dialog.status.label.text())
    return dialog


def detect(dialog: Any, analyst: Analyst) -> None:
    click(dialog.run_button)
    wait_until(lambda: analyst.run)
    analyst.see_all()


def steps() -> None:
    desktop, window = plugins["comic_qgis"].desktop, iface.mainWindow()
    dock, analyst = desktop.dock, Analyst(iface, desktop.dock)
    dialog = open_example(desktop, "flood")
    screenshot("dialog", dialog)
    detect(dialog, analyst)
    screenshot("results", window)

    analyst.open_tab("Check")
    drag(dock.spot_check.start_button)
    wait_until(lambda: dock.spot_check.index == 0)
    for _ in range(3):
        press(analyst.canvas, Qt.Key.Key_U)
    wait_until(lambda: len(dock.comparison.overlay.images) == 3)
    screenshot("spot-check", window)

    detect(open_example(desktop, "fire"), analyst)
    drag(dock.teaching.unsure_button)
    wait_until(lambda: dock.teaching.ring.bands)
    analyst.see_all()
    screenshot("kinds", window)


main(steps)
