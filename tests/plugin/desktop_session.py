"""Runs inside the QGIS desktop: a new user's way from the zip to maps, by every door.

SESSION_PAIR names a folder that holds pre.tif, post.tif and reference.tif.
"""

import os
import sys
from pathlib import Path

import pyplugin_installer
from in_desktop import OUT, found, main, screenshot
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QTextEdit
from qgis.utils import iface, plugins, unloadPlugin
from qt import click, wait_until

PAIR = Path(os.environ["SESSION_PAIR"])
PROJECT = QgsProject.instance()


def install_and_open():
    pyplugin_installer.instance().installFromZipFile(str(OUT / "comic_qgis.zip"))
    found["heavy_modules"] = sorted({"torch", "scipy", "skimage", "sklearn"} & set(sys.modules))
    found["engine"] = sys.modules["comic_engine"].__file__
    found["menu"] = [action.text() for action in iface.rasterMenu().actions()]
    desktop = plugins["comic_qgis"].desktop
    wait_until(lambda: desktop.toolbar.widgetForAction(desktop.actions[0]).isVisible())
    click(desktop.toolbar.widgetForAction(desktop.actions[0]))
    wait_until(lambda: desktop.dialog.setup.ready)
    found["offered"] = desktop.dialog.setup.isVisible()
    return desktop, desktop.dialog


def run(dialog):
    wait_until(lambda: "Map size" in dialog.status.label.text())
    click(dialog.run_button)
    wait_until(lambda: dialog.task is None)


def announcements():
    return [item.title() for item in iface.messageBar().items() if "Task" in item.title()]


def show_example(dialog):
    dialog.example_button.menu().actions()[0].trigger()
    wait_until(lambda: "512 × 512" in dialog.status.label.text())
    screenshot("dialog", dialog)
    dialog.advanced.setCollapsed(False)
    screenshot("advanced", dialog)
    dialog.advanced.setCollapsed(True)
    dialog.advanced.restore({"method": "published"})
    wait_until(lambda: "512 × 512" not in dialog.status.label.text())
    wait_until(lambda: "512 × 512" in dialog.status.label.text())
    found["offer"] = dialog.setup.message.text()
    screenshot("install", dialog)
    dialog.advanced.restore()


def cancel(dialog):
    # QGIS announces only tasks that outlast this.
    QgsSettings().setValue("app/minTaskLengthForSystemNotification", 0)
    click(dialog.run_button)
    wait_until(lambda: dialog.progress.value() > 0)
    click(dialog.cancel_button)
    wait_until(lambda: dialog.task is None and not QgsApplication.taskManager().count())
    found["announced"] = announcements()
    QgsSettings().remove("app/minTaskLengthForSystemNotification")


def map_from_the_dialog(desktop, dialog):
    PROJECT.setDirty(False)
    iface.newProject()
    screenshot("empty", dialog)
    for side in ("pre", "post"):
        iface.addRasterLayer(str(PAIR / f"{side}.tif"), side)
    found["chosen"] = [layer.name() for layer in dialog.images.layers()]
    run(dialog)
    found["dialog_stays"] = dialog.isVisible()
    screenshot("from-dialog", iface.mainWindow())
    found["dialog"] = describe([desktop.dock.run.layer("change")])
    found["record"] = desktop.dock.run.result.record


def describe(layers):
    """The renderer of each layer, and whether it is on the canvas."""
    canvas = iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent
    shown = [x for x in canvas.layers() if canvas.extent().intersects(extent(x, x.extent()))]
    return sorted([layer.renderer().type(), layer in shown] for layer in layers)


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def toolbox(name, model=None, **parameters):
    from processing import createAlgorithmDialog

    dialog = createAlgorithmDialog(model or f"comic:{name}", parameters)
    earlier = set(PROJECT.mapLayers())
    dialog.show()
    screenshot(f"toolbox-{name}", dialog, rounds=3)
    results = []
    dialog.algorithmFinished.connect(lambda _, outputs: results.append(outputs))
    click(dialog.runButton())
    wait_until(lambda: results or "not correctly" in log_of(dialog))
    assert results and results[0], log_of(dialog)
    screenshot(f"log-{name}", dialog, rounds=3)
    found[f"{name}_log"] = log_of(dialog)
    dialog.close()
    added = [layer for key, layer in PROJECT.mapLayers().items() if key not in earlier]
    found[name] = describe(added)
    return results[0]


def map_from_the_toolbox(desktop, images):
    # While it is open, the panel takes up new runs and adds their other layers.
    desktop.dock.close()
    detected = toolbox("detect", **images)
    screenshot("from-toolbox", iface.mainWindow())
    toolbox("refine", FOLDER=detected["FOLDER"], MIN_PATCH=20)
    toolbox("threshold", DIFFERENCE=detected["DIFFERENCE"])
    toolbox("polygons", CHANGE=detected["CHANGE"])
    scores = toolbox("accuracy", CHANGE=detected["CHANGE"], REFERENCE=str(PAIR / "reference.tif"))
    found["kappa"] = scores["KAPPA"]
    # It starts on the panel's run.
    found["page"] = toolbox("report")["OUTPUT"]
    return detected["FOLDER"]


def open_in_panel(desktop, folder):
    desktop.dock.reveal()
    layers = PROJECT.mapLayers().values()
    iface.setActiveLayer(next(x for x in layers if x.source() == f"{folder}/change.tif"))
    wait_until(lambda: desktop.dock.run.result.folder == Path(folder), 20)
    screenshot("panel", iface.mainWindow())


def run_batch(images):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("comic:detect")
    batch, earlier = BatchAlgorithmDialog(algorithm), set(PROJECT.mapLayers())
    batch.show()
    panel = batch.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        values = {**images, "METHOD": 3, "SENSITIVITY": row}
        for wrapper in filter(None, wrappers):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], QgsProcessingContext())
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["CHANGE"])
        cell.setValue(str(OUT / f"batch-{row}.tif"))
    batch.runAlgorithm()
    # Later versions of QGIS run a batch in the background.
    wait_until(lambda: "Batch execution completed" in log_of(batch))
    found["batch_log"] = log_of(batch)
    batch.close()
    screenshot("from-batch", iface.mainWindow())
    found["batch"] = describe(v for k, v in PROJECT.mapLayers().items() if k not in earlier)


def open_designer(images):
    from processing.modeler.ModelerDialog import ModelerDialog

    designer = ModelerDialog.create()
    folder = Path(sys.modules["comic_qgis"].__file__).parent
    designer.loadModel(str(folder / "models" / "change_patches.model3"))
    designer.resize(1300, 700)
    designer.show()
    screenshot("designer", designer)
    found["model_issues"] = designer.model().validate()[1]
    model = designer.model().create()
    designer.close()
    toolbox("model", model, **images)


def open_options(desktop):
    def look():
        options = QApplication.activeModalWidget()
        found["options_page"] = options.findChild(type(desktop.options.createWidget())).isVisible()
        options.grab().save(str(OUT / "options.png"))
        QDialog.reject(options)

    QTimer.singleShot(0, lambda: QTimer.singleShot(500, look))
    desktop.actions[2].trigger()


def install_packages(desktop, dialog):
    dialog.example_button.menu().actions()[0].trigger()
    wait_until(lambda: "512 × 512" in dialog.status.label.text())
    dialog.advanced.restore({"method": "its", "training_steps": 20})
    found["offer"], setup = dialog.setup.message.text(), dialog.setup
    click(setup.install_button)
    wait_until(lambda: setup.ready or setup.install_button.text() == "Retry", 1500)
    assert setup.ready, setup.log.toPlainText()
    run(dialog)
    found["record"] = desktop.dock.run.result.record


def steps():
    desktop, dialog = install_and_open()
    if os.environ.get("SESSION_INSTALL"):
        install_packages(desktop, dialog)
        return
    show_example(dialog)
    cancel(dialog)
    map_from_the_dialog(desktop, dialog)
    images = {side.upper(): layer for side, layer in dialog.images.ids().items()}
    folder = map_from_the_toolbox(desktop, images)
    run_batch(images)
    open_designer(images)
    open_in_panel(desktop, folder)
    open_options(desktop)
    found["unloaded"] = unloadPlugin("comic_qgis")
    screenshot("unloaded", iface.mainWindow())


main(steps)
