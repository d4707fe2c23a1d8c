"""Runs inside the QGIS desktop, twice: an analyst's first day with a flood map, and the next."""

import json
import os
import sys

from in_desktop import OUT, found, main, screenshot
from panel import Analyst
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.utils import iface, plugins
from qt import answer, choose, click, drag, press, tick, type_name, wait_until

PLACES = json.loads(os.environ["SESSION_PLACES"])


def picture(name):
    iface.messageBar().clearWidgets()
    screenshot(name, iface.mainWindow())


def state(analyst):
    """What the panel and the canvas show."""
    dock, run = analyst.dock, analyst.run
    return {
        "header": dock.header.summary.text(),
        "threshold": dock.threshold.value.value(),
        "kinds": [[r.name.label.text(), r.tick.isChecked()] for r in dock.kinds.rows.values()],
        "examples": len(run.wanted.examples),
        "style": dock.header.style_box.currentText(),
        "ticked": [n.name() for n in run.layers.group().findLayers() if n.isVisible()],
        "values": {name: analyst.value(*place) for name, place in PLACES.items()},
    }


def detect(desktop):
    for name, file in (("After (radar)", "post.tif"), ("Before (optical)", "pre.tif")):
        iface.addRasterLayer(str(OUT / "work" / file), name)
    drag(desktop.toolbar.widgetForAction(desktop.actions[0]))
    dialog = desktop.dialog
    wait_until(dialog.run_button.isEnabled)
    click(dialog.run_button)
    wait_until(lambda: desktop.dock.run)


def correct(analyst):
    dock, (column, row) = analyst.dock, PLACES["cloud"]
    picture("results")
    last = list(dock.kinds.rows.values())[:2][-1]
    tick(last.tick)
    found["ticked_kind"] = analyst.settle().run.correction.keep
    drag(dock.footer.undo_button)
    analyst.teach(True, PLACES["flood"])
    ring = (-12, -9), (2, -14), (13, -7), (14, 6), (3, 13), (-11, 10)
    analyst.teach(False, *((column + across, row + down) for across, down in ring))
    analyst.teach(False, PLACES["flood"])
    press(analyst.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    analyst.settle()
    wait_until(lambda: analyst.sees_change(PLACES["flood"][0] + 8, PLACES["flood"][1]))
    choose(dock.header.style_box, "Kinds")
    picture("kinds")
    press(analyst.canvas, Qt.Key.Key_Escape)
    assert iface.actionPan().isChecked()


def inspect(analyst):
    dock, viewport = analyst.dock, analyst.canvas.viewport()
    choose(dock.header.style_box, "Outline")
    choose(dock.header.compare_box, "Swipe")
    extent, middle = analyst.canvas.extent(), viewport.rect().center()
    analyst.open_tab("Threshold")
    drag(viewport, middle, middle + QPoint(15, 5), middle + QPoint(30, 0))
    found["swiped"] = dock.comparison.overlay.split > 0.5 and analyst.canvas.extent() == extent
    level = dock.threshold.value.value() + 20 * dock.threshold.view.histogram.width
    drag(dock.threshold.view, *map(analyst.histogram_point, (level - 1, level)))
    analyst.settle()
    wait_until(lambda: len(dock.comparison.overlay.images) == 3)
    picture("compare")
    analyst.open_tab("Why?")
    drag(dock.why.pick_button)
    analyst.mark((PLACES["flood"][0] + 6, PLACES["flood"][1] + 6))
    wait_until(lambda: dock.why.view.explanation)
    picture("why-here")
    analyst.open_tab("Check")
    drag(dock.spot_check.start_button)
    wait_until(lambda: dock.spot_check.index == 0)
    for key in (Qt.Key.Key_U, Qt.Key.Key_U, Qt.Key.Key_U):
        press(analyst.canvas, key)
    wait_until(lambda: len(dock.comparison.overlay.images) == 3)
    picture("spot-check")


def hand_on(analyst):
    dock = analyst.dock
    layer = iface.addVectorLayer(str(OUT / "work" / "houses.gpkg"), "", "ogr")
    analyst.open_tab("Impact")
    dock.impact.features.setLayer(layer)
    drag(dock.impact.measure_button)
    analyst.settle()
    QgsProject.instance().removeMapLayer(layer)
    analyst.see_all()
    picture("impact")
    sys.modules["comic_qgis.gui.panel.handing_on"].open_path = lambda _: None
    type_name(OUT / "work" / "map.pdf")
    drag(dock.footer.print_button)
    wait_until((OUT / "work" / "map.pdf").exists)


def first_day():
    desktop = plugins["comic_qgis"].desktop
    analyst = Analyst(iface, desktop.dock)
    detect(desktop)
    found["temporary"] = str(analyst.run.result.folder)
    correct(analyst)
    inspect(analyst)
    hand_on(analyst)
    found["state"] = state(analyst)
    desktop.dock.close()
    desktop.actions[3].trigger()
    assert desktop.dock.isVisible()

    QgsProject.instance().setFileName(str(OUT / "work" / "flood.qgz"))
    # The first two are QGIS's own: on temporary layers, and on saving the project.
    answer("Yes", "Save", "Save Beside the Project")
    iface.actionExit().trigger()


def next_day():
    dock = plugins["comic_qgis"].desktop.dock
    analyst = Analyst(iface, dock)
    assert not dock.isVisible()
    iface.addProject(str(OUT / "moved" / "flood.qgz"))
    wait_until(lambda: dock.run and dock.isVisible())
    found["state"], found["dirty"] = state(analyst), QgsProject.instance().isDirty()
    analyst.see_all()
    analyst.teach(True, PLACES["dry"])
    found["examples"] = analyst.settle().run.correction.examples
    wait_until(lambda: analyst.value(*PLACES["dry"]) == 1)
    (houses,) = QgsProject.instance().mapLayersByName("Impact: houses")
    found["houses"] = [house["impact"] for house in houses.getFeatures()]
    (layout,) = QgsProject.instance().layoutManager().layouts()
    found["printed"] = [layer.isValid() for layer in layout.itemById("Map").layers()]
    iface.openLayoutDesigner(layout)
    screenshot("layout", iface.openLayoutDesigners()[0].window())
    iface.openLayoutDesigners()[0].close()
    analyst.open_tab("Check")
    wait_until(lambda: dock.spot_check.start_button.text() == "Continue")
    drag(dock.spot_check.start_button)
    found["spot_check_at"] = dock.spot_check.index
    iface.actionSaveProject().trigger()

    iface.addProject(str(OUT / "old" / "project.qgz"))
    wait_until(lambda: dock.run and dock.run.wanted.threshold is not None)
    found["old_header"] = dock.header.summary.text()
    analyst.see_all()
    analyst.open_tab("Correct")
    analyst.teach(True, (5, 5))
    found["old_correction"] = analyst.settle().record["correction"]
    found["old_kinds"] = len(dock.kinds.rows)


main({"first": first_day, "next": next_day}[os.environ["SESSION_DAY"]])
