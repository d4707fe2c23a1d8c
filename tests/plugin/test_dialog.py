import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import QPoint, Qt

from comic_engine.tools.example_scene import CRS
from comic_qgis.gui.dialog import DetectDialog
from comic_qgis.settings import Settings, save_choices
from tests.support.layers import scratch_points
from tests.support.qt import choose, click, drag, press, wait_until
from tests.support.scenes import box, read, snapshot, write


@pytest.fixture
def dialog(plugin, layers):
    plugin.desktop.actions[0].trigger()
    dialog = plugin.desktop.dialog
    dialog.pre.widget.setLayer(layers[0])
    dialog.post.widget.setLayer(layers[1])
    wait_until(dialog.run_button.isEnabled)
    return dialog


def run(plugin, button=None):
    dialog = plugin.desktop.open_dialog()
    click(button or dialog.run_button)
    wait_until(lambda: dialog.task is None)
    return plugin.desktop.dock.run


def start_training(dialog, folder):
    dialog.output.set(str(folder))
    dialog.advanced.restore({"method": "published", "training_steps": 100_000})
    click(dialog.run_button)
    wait_until(lambda: "Training" in dialog.progress.format())


@pytest.mark.parametrize("in_thread", [False, True])
def test_run_loads_styled_layers_that_equal_the_engines(
    in_thread, plugin, dialog, clean_run, window
):
    Settings(in_thread=in_thread).save()
    assert dialog.advanced.isCollapsed()
    shown = run(plugin)
    result, change, difference = shown.result, shown.layer("change"), shown.layer("difference")
    group = QgsProject.instance().layerTreeRoot().children()[0]
    assert group.name() == "COMIC 1: <b>before</b> → after"
    assert [c.value for c in change.renderer().classes() if c.color.alpha()] == [1]
    assert difference.renderer().type() == "singlebandpseudocolor"
    assert change.extent() == dialog.pre.widget.currentLayer().extent()
    assert np.array_equal(read(result.difference), read(clean_run.difference))
    assert (window.messages(), dialog.isVisible()) == ("", False)
    assert QgsRasterLayer(str(result.change)).renderer().type() == "paletted"


@pytest.mark.parametrize("in_thread", [False, True])
def test_cancel_leaves_no_process_and_no_file(
    in_thread, dialog, tmp_path, engine_processes, window
):
    Settings(in_thread=in_thread).save()
    start_training(dialog, tmp_path)
    click(dialog.cancel_button)
    wait_until(lambda: dialog.task is None and not engine_processes())
    assert snapshot(tmp_path) == {}
    assert "Cancelled" in window.messages()
    assert dialog.run_button.isEnabled()


def test_a_frozen_engine_is_killed_and_cleaned_up_after(dialog, tmp_path, engine_processes):
    start_training(dialog, tmp_path)
    wait_until(lambda: len(engine_processes()) == 1)
    engine_processes()[0].suspend()
    click(dialog.cancel_button)
    wait_until(lambda: dialog.task is None)
    assert (engine_processes(), snapshot(tmp_path)) == ([], {})


def test_unloading_during_a_run_is_safe(plugin, dialog, tmp_path, engine_processes, window):
    start_training(dialog, tmp_path)
    plugin.unload()
    assert (engine_processes(), snapshot(tmp_path)) == ([], {})
    assert (window.actions(), window.menuBar().actions(), window.factories) == ([], [], [])


def test_a_crash_of_the_engine_is_reported(dialog, tmp_path, engine_processes, window):
    start_training(dialog, tmp_path)
    dialog.close()
    for process in engine_processes():
        process.kill()
    wait_until(lambda: dialog.task is None)
    assert "stopped without a result" in window.messages()


def test_problems_show_in_the_dialog_before_the_run_and_after_it(plugin, dialog, layers, window):
    wait_until(lambda: "192 × 192 pixels, at 10 m" in dialog.status.label.text())
    assert "100% of the before image" in dialog.status.label.text()
    dialog.post.widget.setLayer(layers[0])
    wait_until(lambda: "same layer" in dialog.status.label.text())
    assert run(plugin) is None
    assert ("same layer" in dialog.status.label.text(), window.messages()) == (True, "")


def test_a_failure_that_is_repeated_is_shown_once(plugin, window, tmp_path):
    for _ in range(2):
        plugin.desktop.dock.open_run(str(tmp_path))
    assert len(window.bar.items()) == 1


def test_what_is_set_on_layers_is_honoured(plugin, dialog, scene, tmp_path):
    radar, expected = scene.radar.copy(), np.zeros(scene.changed.shape, bool)
    radar[0, :20, :30] = expected[:20, :30] = expected[100:120, 150:180] = 1
    layer = QgsRasterLayer(write(tmp_path / "radar.tif", radar, crs="EPSG:32610"), "radar")
    layer.setCrs(QgsCoordinateReferenceSystem(CRS))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(1, 1)])
    cloud, feature = QgsVectorLayer(f"Polygon?crs={CRS}", "cloud", "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(*box(150, 100, 180, 120))))
    cloud.dataProvider().addFeatures([feature])
    QgsProject.instance().addMapLayers([layer, cloud])
    dialog.post.widget.setLayer(layer)
    dialog.advanced.fields["exclude"].widget.setLayer(cloud)
    assert np.array_equal(read(run(plugin).result.change) == 255, expected)


def test_choices_are_remembered_and_earlier_results_kept(plugin, dialog, tmp_path, window):
    (tmp_path / "run.json").write_text("earlier")
    dialog.output.set(str(tmp_path))
    dialog.advanced.fields["sensitivity"].widget.setValue(1.5)
    dialog.area.fields["extent"].set({"extent": box(20, 20, 170, 160), "extent_crs": None})
    result = run(plugin).result
    assert (result.folder, read(result.change).shape) == (tmp_path / "run-2", (140, 150))
    later = DetectDialog(window, plugin.desktop.tasks, plugin.desktop.messages)
    assert later.arguments() == dialog.arguments()
    assert (later.output.get(), later.advanced.title()) == (str(tmp_path), "Advanced (1 set)")
    later.deleteLater()


def test_a_preview_covers_the_view_and_gives_way_to_the_run(plugin, dialog, window):
    window.canvas.setExtent(QgsRectangle(*box(60, 70, 130, 130)))
    preview = run(plugin, dialog.preview_button)
    assert preview.layer("change").height() < 100
    assert preview.layer("change").extent().contains(QgsRectangle(*box(61, 71, 129, 129)))
    run(plugin)
    groups = QgsProject.instance().layerTreeRoot().findGroups()
    assert [group.name() for group in groups] == ["COMIC 1: <b>before</b> → after"]


def test_a_run_that_outlives_its_project_is_kept_but_not_loaded(dialog, tmp_path, window):
    dialog.output.set(str(tmp_path))
    click(dialog.run_button)
    QgsProject.instance().clear()
    wait_until(lambda: dialog.task is None)
    assert QgsProject.instance().count() == 0
    assert str(tmp_path) in window.messages()
    assert (tmp_path / "change.tif").exists()


def test_what_to_look_for_and_examples_reach_the_engine(plugin, dialog):
    assert dialog.target.widget.isVisible()
    dialog.target.widget.setCurrentText("Flood")
    examples = QgsProject.instance().addMapLayer(scratch_points("change", [(5, 7, "yes")]))
    dialog.advanced.fields["examples"].widget.setLayer(examples)
    result = run(plugin).result
    assert (result.run.options["target"], read(result.change)[5, 7]) == ("flood", 1)


def test_an_example_sets_what_to_look_for_and_each_target_is_checked_again(dialog, monkeypatch):
    asked = []
    monkeypatch.setattr(dialog.status, "inspect", lambda given, _: asked.append(given["options"]))
    dialog.example_button.menu().actions()[1].trigger()
    wait_until(lambda: asked and asked[-1]["target"] == "fire")
    assert asked[-1]["post_name"] == "Fire example: after"
    assert dialog.images.layers()[1].renderer().usesBands() == [3, 2, 1]
    choose(dialog.target.widget, "Lost vegetation")
    wait_until(lambda: asked[-1]["target"] == "vegetation")


def test_the_area_is_drawn_with_the_dialog_out_of_the_way(dialog, window):
    canvas, pan = window.canvas, QgsMapToolPan(window.canvas)
    canvas.setMapTool(pan)
    for give_up in (lambda: press(canvas, Qt.Key.Key_Escape), lambda: canvas.setMapTool(pan)):
        choose(dialog.area.choice, "Drawn")
        assert not dialog.isVisible()
        give_up()
        assert (dialog.isVisible(), dialog.area.choice.currentText()) == (True, "Whole overlap")
    choose(dialog.area.choice, "Drawn")
    drag(canvas.viewport(), QPoint(400, 100), QPoint(600, 300))
    left, top = canvas.getCoordinateTransform().toMapCoordinates(400, 100)
    right, bottom = canvas.getCoordinateTransform().toMapCoordinates(600, 300)
    assert dialog.arguments()["options"]["extent"] == [left, bottom, right, top]
    assert (dialog.isVisible(), canvas.mapTool(), window.messages()) == (True, pan, "")
    canvas.unsetMapTool(pan)

    choose(dialog.area.choice, "Map canvas")
    canvas.setExtent(QgsRectangle(*box(60, 70, 130, 130)))
    assert QgsRectangle(*dialog.arguments()["options"]["extent"]) == canvas.extent()
    choose(dialog.area.choice, "Polygon")
    wait_until(lambda: "no polygon layer" in dialog.status.label.text())


def test_a_stored_layer_and_rectangle_both_apply_and_are_outlined(plugin, layers):
    left, bottom, right, top = box(0, 0, 192, 192)
    corners = f"{left} {top}, {right} {top}, {left} {bottom}, {left} {top}"
    area, feature = QgsVectorLayer(f"Polygon?crs={CRS}", "area", "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON(({corners}))"))
    area.dataProvider().addFeatures([feature])
    QgsProject.instance().addMapLayer(area)
    extent = {"extent": box(0, 0, 192, 120), "extent_crs": layers[0].crs().toWkt()}
    options = {"extent": extent, "area": area.id()}
    save_choices({"pre": layers[0].id(), "post": layers[1].id(), "options": options})
    wait_until(plugin.desktop.open_dialog().run_button.isEnabled)
    shown, lines = run(plugin), plugin.desktop.dock.compared_areas.lines
    expected = feature.geometry().clipped(QgsRectangle(*extent["extent"]))
    assert lines.bands[0].asGeometry().symDifference(expected).area() < expected.area() / 50
    shown.layers.hide()
    wait_until(lambda: not lines.bands)


def test_run_stays_on_the_screen_and_every_option_is_explained(dialog):
    dialog.advanced.setCollapsed(False)
    dialog.move(0, 300)
    dialog.carry_over.label.setText("A long note. " * 300)
    dialog.carry_over.show()
    screen = dialog.screen().availableGeometry()
    corner = dialog.run_button.rect().bottomLeft()
    wait_until(lambda: dialog.body.height() > screen.height())
    wait_until(lambda: screen.contains(dialog.run_button.mapToGlobal(corner)))
    assert dialog.width() < 800
    assert all(field.widget.toolTip() for field in dialog.advanced.fields.values())


def test_the_options_page_checks_and_saves(plugin, window, tmp_path):
    page = window.factories[0].createWidget()
    page.show()
    click(page.check_button)
    wait_until(lambda: "GDAL: present" in page.findings.text())
    page.interpreter.setFilePath(str(tmp_path / "absent"))
    click(page.check_button)
    wait_until(lambda: "cannot be started" in page.findings.text())
    page.threads.setValue(3)
    page.device.setCurrentText("cpu")
    click(page.in_thread, QPoint(6, page.in_thread.height() // 2))
    page.apply()
    assert Settings.load() == Settings(str(tmp_path / "absent"), "cpu", 3, True)
    page.deleteLater()
