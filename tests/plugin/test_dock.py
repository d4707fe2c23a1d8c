import shutil

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QColor
from scipy import ndimage

from comic_engine.basics.colours import CHANGED_COLOUR
from comic_qgis.gui.compare import FLICKER, OFF, SWIPE
from comic_qgis.settings import Settings
from tests.support.qt import click, wait_until
from tests.support.scenes import box, read


@pytest.fixture
def dock(plugin, layers, clean_run, tmp_path, window):
    """An earlier run, reopened after its folder was moved, on a canvas in another CRS."""
    Settings(in_thread=True).save()
    plugin.desktop.dock.open_run(str(shutil.copytree(clean_run.folder, tmp_path / "moved")))
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    window.canvas.setExtent(
        plugin.desktop.dock.run.to_canvas(window.canvas).transformBoundingBox(layers[0].extent())
    )
    window.canvas.refresh()
    return plugin.desktop.dock


def screen_point(dock, canvas, column, row):
    x, y, _, _ = box(column + 0.5, 0, 0, row + 0.5)
    point = canvas.getCoordinateTransform().transform(
        dock.run.to_canvas(canvas).transform(QgsPointXY(x, y))
    )
    return QPoint(round(point.x()), round(point.y()))


def colour_at(canvas, point):
    return canvas.viewport().grab().toImage().pixelColor(point)


def deepest(mask):
    row, column = np.unravel_index(
        ndimage.distance_transform_edt(np.pad(mask, 1)).argmax(), (194, 194)
    )
    return column - 1, row - 1


def test_dragging_the_threshold_redraws_the_canvas_and_apply_writes_the_map(dock, window, scene):
    panel, result = dock.threshold, dock.run.result
    assert result.summary in dock.summary.text()
    assert dock.summary.textFormat() == Qt.TextFormat.PlainText
    flooded = screen_point(dock, window.canvas, *deepest(scene.changed))
    wait_until(lambda: colour_at(window.canvas, flooded) == QColor(CHANGED_COLOUR))
    panel.value.setValue(8)
    wait_until(lambda: colour_at(window.canvas, flooded) != QColor(CHANGED_COLOUR))
    assert "0.0 ha" in panel.area.text()

    click(panel.view, QPoint(int(0.3 * panel.view.width()), 20))
    flagged = read(result.difference) > panel.value.value()
    assert panel.value.value() == pytest.approx(-3.2, abs=0.1)
    assert float(panel.area.text().split()[1]) == pytest.approx(flagged.sum() / 100, abs=0.2)
    wait_until(lambda: colour_at(window.canvas, flooded) == QColor(CHANGED_COLOUR))

    original = result.change.read_bytes()
    panel.min_patch.setValue(30)
    click(panel.apply_button)
    wait_until(lambda: dock.run.change_path != result.change)
    labels, _ = ndimage.label(flagged)
    assert np.array_equal(
        read(dock.run.change_path), flagged & (np.bincount(labels.ravel()) >= 30)[labels]
    )
    assert (result.change.read_bytes(), dock.run.layer("trial")) == (original, None)


def test_patches_sort_and_zoom(dock, window):
    dock.tabs.setCurrentWidget(dock.patches)
    table = dock.patches.table
    wait_until(table.rowCount)
    labels, count = ndimage.label(read(dock.run.result.change))
    assert table.rowCount() == count > 1
    for column in (2, 1):
        table.sortByColumn(column, Qt.SortOrder.DescendingOrder)
        values = [table.item(row, column).data(Qt.ItemDataRole.DisplayRole) for row in range(count)]
        assert values == sorted(values, reverse=True)
    click(table.viewport(), table.visualItemRect(table.item(0, 0)).center())
    rows, columns = ndimage.find_objects(labels)[np.bincount(labels[labels > 0]).argmax() - 1]
    largest = QgsRectangle(*box(columns.start, rows.start, columns.stop, rows.stop))
    largest = dock.run.to_canvas(window.canvas).transformBoundingBox(largest)
    assert window.canvas.extent().center().distance(largest.center()) < 5
    assert window.canvas.extent().contains(largest)


def test_swipe_shows_colour_before_and_grey_radar_after(dock, window):
    left, right = (screen_point(dock, window.canvas, column, 100) for column in (20, 175))
    dock.compare.mode.setCurrentIndex(SWIPE)
    wait_until(lambda: len(dock.compare.overlay.images) == 2)
    assert colour_at(window.canvas, left).saturation() > 0
    assert colour_at(window.canvas, right).saturation() == 0
    dock.compare.slider.setValue(0)
    assert colour_at(window.canvas, left).saturation() == 0
    dock.compare.mode.setCurrentIndex(FLICKER)
    for split in (0, 1):
        wait_until(lambda split=split: dock.compare.overlay.split == split)
    dock.close()
    assert (dock.compare.mode.currentIndex(), dock.compare.overlay) == (OFF, None)


def test_why_here_explains_the_clicked_place(dock, window, scene):
    dock.tabs.setCurrentWidget(dock.why)
    click(dock.why.pick_button)
    click(window.canvas.viewport(), screen_point(dock, window.canvas, *deepest(scene.changed)))
    wait_until(lambda: dock.why.view.explanation)
    assert ", above the threshold of 0." in dock.why.verdict.text()
    chart = dock.why.view.grab().toImage()
    pixels = (
        chart.pixelColor(x, y)
        for x in range(0, chart.width(), 3)
        for y in range(0, chart.height(), 3)
    )
    assert QColor(CHANGED_COLOUR) in pixels


def test_the_dock_survives_the_loss_of_its_layers(dock):
    dock.compare.mode.setCurrentIndex(SWIPE)
    QgsProject.instance().removeAllMapLayers()
    dock.threshold.value.setValue(1)
    assert dock.run.layer("trial") is not None
    QgsProject.instance().clear()
    assert (dock.run, dock.tabs.isEnabled()) == (None, False)


def test_a_folder_without_a_run_is_refused(plugin, tmp_path, window):
    plugin.desktop.dock.open_run(str(tmp_path))
    assert "holds no run.json" in window.messages()


def test_the_translated_image_is_an_optional_layer(plugin, detect):
    plugin.desktop.dock.show_run(detect(translated=True))
    assert plugin.desktop.dock.run.layer("translated").isValid()
