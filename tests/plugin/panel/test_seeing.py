import json

import numpy as np
import pytest
from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

from comic_engine import Options, Result, detect
from comic_engine.formats.histogram import BINS, Histogram
from comic_engine.tools.example_scene import TRANSFORM
from tests.support.qt import choose, drag, tick, wait_until
from tests.support.scenes import read, write


def compare(dock, mode):
    choose(dock.header.compare_box, mode)
    wait_until(lambda: len(dock.comparison.overlay.images) == 3)


def test_the_swipe_line_is_dragged_without_panning_and_under_the_map(dock, analyst, cloudy, window):
    canvas, pan = window.canvas, QgsMapToolPan(window.canvas)
    canvas.setMapTool(pan)
    compare(dock, "Swipe")
    extent, width = canvas.extent(), canvas.viewport().width()
    line = width // 2
    for end, grey in ((width - 20, False), (20, True)):
        drag(canvas.viewport(), QPoint(line, 50), QPoint(end, 60))
        line = end
        assert (analyst.colour(*cloudy.dry).saturation() == 0) == grey
        assert analyst.sees_change(*cloudy.flood)
    assert canvas.extent() == extent
    drag(canvas.viewport(), QPoint(200, 50), QPoint(230, 60), QPoint(260, 70))
    assert canvas.extent() != extent

    analyst.see_all()
    analyst.teach(False, cloudy.flood)
    tick(dock.kinds.rows[1].tick)
    analyst.settle()
    wait_until(lambda: len(dock.comparison.overlay.images) == 3)
    wait_until(lambda: not analyst.sees_change(*cloudy.flood))
    dock.close()
    assert (dock.comparison.overlay, canvas.mapTool()) == (None, pan)
    canvas.unsetMapTool(pan)


def test_flicker_needs_no_image_layers_and_keeps_the_map(dock, analyst, cloudy):
    project = QgsProject.instance()
    project.removeMapLayers(list(project.mapLayers().keys() - dock.run.layers.ids.values()))
    compare(dock, "Flicker")
    for grey in (True, False):
        wait_until(lambda grey=grey: (analyst.colour(*cloudy.dry).saturation() == 0) == grey)
        assert analyst.sees_change(*cloudy.flood)


@pytest.mark.parametrize("plain", [False, True], ids=["registered", "not georeferenced"])
def test_an_image_is_compared_where_the_run_took_it_to_lie(dock, analyst, work, plain):
    def after_image():
        analyst.see_all()
        compare(dock, "Swipe")
        image = dock.comparison.overlay.images["post"]
        places = [analyst.point(column, 96) for column in range(20, 170)]
        return np.array([image.pixelColor(place).lightness() for place in places])

    aligned = after_image()
    x, size, _, y, _, _ = TRANSFORM
    place = None if plain else (x + 250, size, 0, y - 90, 0, -size)
    record = json.loads((work / "run" / "run.json").read_text())
    record["inputs"]["post"]["path"] = write(
        work / "off.tif", read(work / "post.tif"), transform=place
    )
    if not plain:
        record["shift"].update(moved="post", transform=[250, 1, 0, -90, 0, 1])
    (work / "run" / "run.json").write_text(json.dumps(record))
    dock.open_run(str(work / "run"))
    assert np.corrcoef(aligned, after_image())[0, 1] > 0.9


def test_comparing_says_when_an_image_is_gone(dock, work, window):
    QgsProject.instance().removeMapLayer(QgsProject.instance().mapLayersByName("after")[0])
    (work / "post.tif").unlink()
    choose(dock.header.compare_box, "Swipe")
    wait_until(lambda: "post.tif" in window.messages())
    assert dock.header.compare_box.currentText() == "Off"


def test_the_outline_leaves_the_ground_in_sight_and_outlasts_a_correction(dock, analyst, cloudy):
    def red_along_the_row():
        picture, start = analyst.canvas.viewport().grab().toImage(), analyst.point(*cloudy.flood)
        colours = [picture.pixelColor(x, start.y()) for x in range(picture.width())]
        return sum(colour.red() > colour.green() + 120 for colour in colours)

    wait_until(lambda: analyst.sees_change(*cloudy.flood))
    choose(dock.header.style_box, "Outline")
    wait_until(lambda: not analyst.sees_change(*cloudy.flood) and red_along_the_row())
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    assert dock.run.layers.style == "outline"
    drag(dock.kinds.rows[1].picture)
    assert dock.run.layers.node("kinds").isVisible()
    wait_until(lambda: dock.header.style_box.currentText() == "Kinds")


def test_each_side_of_a_stack_is_drawn_from_its_own_bands(analyst, work, cloudy):
    bands = np.concatenate([read(work / "pre.tif"), read(work / "post.tif")[None]])
    stack = write(work / "stack.tif", bands.astype(np.float32))
    record = json.loads((work / "run" / "run.json").read_text())
    record["options"].update(pre_bands=[1, 2, 3], post_bands=[4])
    for side in record["inputs"].values():
        side["path"] = stack
    (work / "run" / "run.json").write_text(json.dumps(record))
    QgsProject.instance().addMapLayer(QgsRasterLayer(stack, "stack"))
    analyst.dock.open_run(str(work / "run"))
    analyst.see_all()
    compare(analyst.dock, "Swipe")
    images, place = analyst.dock.comparison.overlay.images, analyst.point(*cloudy.dry)
    assert images["pre"].pixelColor(place).saturation() > 0
    assert images["post"].pixelColor(place).saturation() == 0


def test_images_with_placeholder_georeferencing_are_drawn_under_their_map(analyst, work, cloudy):
    bands = np.concatenate([read(work / "pre.tif"), read(work / "post.tif")[None]])
    stack = write(work / "s.tif", bands.astype(np.float32), transform=(0, 1, 0, 0, 0, 1), crs=None)
    QgsProject.instance().addMapLayer(QgsRasterLayer(stack, "stack"))
    options = Options(pre_bands=[1, 2, 3], post_bands=[4])
    analyst.dock.show_run(detect(stack, stack, work / "stacked", options))
    analyst.see_all()
    compare(analyst.dock, "Swipe")
    images = analyst.dock.comparison.overlay.images
    assert images["pre"].pixelColor(analyst.point(*cloudy.dry)).saturation() > 0
    assert images["post"].pixelColor(analyst.point(*cloudy.flood)).value() < 60


@pytest.mark.parametrize("grade", ["high", "low", None])
def test_the_panel_gives_the_grade_and_its_main_reason(analyst, work, window, grade):
    record = json.loads((work / "run" / "run.json").read_text())
    doubts = ["A <cloud> may hide the ground.", "It is speckled."] if grade == "low" else []
    summary = "1 ha changed." + f" Reliability: {grade}." * bool(grade)
    record["result"].update(reliability=grade, doubts=doubts, summary=summary)
    record["warnings"] = []
    (work / "run" / "run.json").write_text(json.dumps(record))
    analyst.dock.show_run(Result.open(work / "run"))
    header = analyst.dock.header
    assert (header.summary.text(), header.grade.isVisible()) == ("1 ha changed.", bool(grade))
    assert header.reasons.textFormat() == header.main_reason.textFormat() == Qt.TextFormat.PlainText
    assert (header.main_reason.text(), window.messages()) == ("".join(doubts[:1]), "")
    if doubts:
        assert header.grade.text() == "Reliability: low (2 notes)"
        assert doubts[1] in header.reasons.text()


def test_a_panel_that_another_dock_squeezes_becomes_its_tab_once_and_then_takes_room(dock, window):
    other = QDockWidget()
    other.setMinimumHeight(300)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, other)
    wait_until(lambda: window.tabifiedDockWidgets(dock) == [other])
    window.removeDockWidget(other)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, other)
    other.show()
    wait_until(dock.teaching.hint.isHidden)
    QTest.qWait(50)
    assert not window.tabifiedDockWidgets(dock)
    other.setMinimumHeight(0)
    dock.close()
    dock.reveal()
    wait_until(lambda: dock.height() > 3 * other.height(), 10)
    assert other.isVisible() and not window.tabifiedDockWidgets(dock)
    window.removeDockWidget(other)
    other.deleteLater()


def test_the_histogram_of_rounded_log_odds_has_no_stripes():
    for count in (BINS, 384):
        levels = np.arange(-255, 257) / 32
        pixels = np.bincount(np.ceil((levels + 8) * count / 16).astype(int) - 1).tolist()
        assert len(set(Histogram(-8, 8, pixels, pixels).bars())) == 1
