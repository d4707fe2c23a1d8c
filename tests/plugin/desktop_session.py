"""Runs inside the QGIS desktop: a new user's way from the zip to a map.

The environment names the zip, and a folder for the outcome and the screenshots.
"""

import json
import os
import runpy
import sys
import traceback
from pathlib import Path

import pyplugin_installer
from qgis.core import QgsApplication, QgsPointXY, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QPoint, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QToolBar
from qgis.utils import iface, plugins, unloadPlugin

OUT = Path(os.environ["SESSION_OUT"])
helpers = runpy.run_path(os.environ["SESSION_HELPERS"])
click, wait_until = helpers["click"], helpers["wait_until"]
found = {"errors": []}


def screenshot(name, widget):
    ticks = iter(range(15))
    wait_until(lambda: next(ticks, None) is None and not iface.mapCanvas().isDrawing())
    widget.grab().save(str(OUT / f"{name}.png"))


def install_and_open():
    pyplugin_installer.instance().installFromZipFile(os.environ["SESSION_ZIP"])
    found["heavy_modules"] = sorted({"torch", "scipy", "skimage", "sklearn"} & set(sys.modules))
    desktop, window = plugins["comic_qgis"].desktop, iface.mainWindow()
    found["engine"] = sys.modules["comic_engine"].__file__
    found["menu"] = [action.text() for action in iface.rasterMenu().actions()]
    toolbar = window.findChild(QToolBar, "mRasterToolBar")
    toolbar.show()
    click(toolbar.widgetForAction(desktop.actions[0]))
    dialog = desktop.dialog
    wait_until(lambda: dialog.setup.ready or dialog.setup.install_button.isVisible())
    if not dialog.setup.ready:
        found["offer"] = dialog.setup.message.text()
        screenshot("install", dialog)
        click(dialog.setup.install_button)
        wait_until(lambda: dialog.setup.ready or dialog.setup.install_button.text() == "Retry", 900)
        assert dialog.setup.ready, dialog.setup.log.toPlainText()
    return desktop, dialog


def run_example(desktop, dialog):
    click(dialog.example_button)
    wait_until(lambda: "512 × 512" in dialog.status.label.text())
    screenshot("dialog", dialog)
    dialog.advanced.setCollapsed(False)
    screenshot("advanced", dialog)
    click(dialog.run_button)
    wait_until(lambda: dialog.task is None)
    dialog.close()
    group = QgsProject.instance().layerTreeRoot().children()[0]
    found["renderers"] = [node.layer().renderer().type() for node in group.children()]
    found["folder"] = str(desktop.dock.run.result.folder)
    found["record"] = desktop.dock.run.result.record


def inspect(dock):
    canvas, window = iface.mapCanvas(), iface.mainWindow()
    iface.messageBar().clearWidgets()
    radar = QgsProject.instance().layerTreeRoot().children()[1]
    radar.setItemVisibilityChecked(False)
    canvas.zoomToFullExtent()
    screenshot("results", window)
    dock.compare.mode.setCurrentIndex(1)
    dock.tabs.setCurrentWidget(dock.why)
    click(dock.why.pick_button)
    place = canvas.getCoordinateTransform().transform(QgsPointXY(502_050, 4_997_500))
    click(canvas.viewport(), QPoint(round(place.x()), round(place.y())))
    wait_until(lambda: dock.why.view.explanation and len(dock.compare.overlay.images) == 2)
    screenshot("why-here", window)
    dock.compare.stop()
    dock.tabs.setCurrentWidget(dock.patches)
    wait_until(dock.patches.table.rowCount)
    screenshot("patches", window)


def run_batch(dialog):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    batch = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("comic:detect")
    )
    batch.show()
    panel = batch.mainWidget()
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        values = {"PRE": dialog.pre.get(), "POST": dialog.post.get(), "METHOD": 3 * row}
        for wrapper in filter(None, wrappers):
            if wrapper.parameterDefinition().name() in values:
                wrapper.setParameterValue(
                    values[wrapper.parameterDefinition().name()], QgsProcessingContext()
                )
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["CHANGE"])
        cell.setValue(str(OUT / f"batch-{row}.tif"))
    batch.runAlgorithm()
    # Later versions of QGIS run a batch in the background.
    wait_until(lambda: (OUT / "batch-1.tif").exists() and not batch.cancelButton().isEnabled())
    batch.close()


def open_options(desktop):
    def look():
        options = QApplication.activeModalWidget()
        found["options_page"] = options.findChild(type(desktop.options.createWidget())).isVisible()
        options.grab().save(str(OUT / "options.png"))
        QDialog.reject(options)

    QTimer.singleShot(0, lambda: QTimer.singleShot(500, look))
    desktop.actions[2].trigger()


def session():
    sys.excepthook = lambda *error: found["errors"].append(
        "".join(traceback.format_exception(*error))
    )
    try:
        if os.environ.get("SESSION_THEME"):
            QgsApplication.setUITheme(os.environ["SESSION_THEME"])
        iface.mainWindow().setGeometry(0, 0, 1366, 740)
        iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        desktop, dialog = install_and_open()
        run_example(desktop, dialog)
        inspect(desktop.dock)
        run_batch(dialog)
        open_options(desktop)
        found["unloaded"] = unloadPlugin("comic_qgis")
        screenshot("unloaded", iface.mainWindow())
    except BaseException:
        found["errors"].append(traceback.format_exc())
    (OUT / "outcome.json").write_text(json.dumps(found))
    os._exit(0)


QTimer.singleShot(0, session)
