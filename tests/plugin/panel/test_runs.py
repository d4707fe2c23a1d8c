import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingUtils, QgsProject, QgsRasterLayer, QgsRectangle

from comic_engine import Result
from comic_engine.interfaces.tasks import run_task
from comic_qgis.results.corrections import FIRST, Corrections
from tests.support.places import released_project
from tests.support.projects import reopen
from tests.support.qt import answer, choose, drag, wait_until
from tests.support.runs import RELEASED_RUN
from tests.support.scenes import read, snapshot, write

PROJECT = QgsProject.instance


@pytest.fixture
def temporary(work):
    return shutil.copytree(work / "run", Path(QgsProcessingUtils.generateTempFilename("comic")))


def test_several_runs_stay_apart_and_the_panel_follows_the_tree(dock, analyst, temporary, window):
    first = dock.run
    dock.threshold.min_patch.setValue(2)
    dock.show_run(Result.open(temporary))
    second = dock.run
    assert [dock.chooser.itemText(index)[:8] for index in (0, 1)] == ["COMIC 1:", "COMIC 2:"]
    assert first.layers.colour == second.layers.colour
    assert [run.layer("change").name() for run in (first, second)] == ["Change", "Change (run 2)"]
    assert (first.layers.visible, second.layers.visible) == (False, True)
    assert (dock.threshold.min_patch.value(), second.wanted) == (0, FIRST)

    window.tree.setCurrentLayer(first.layer("difference"))
    wait_until(lambda: dock.run is first)
    assert (first.layers.visible, second.layers.visible) == (True, False)
    assert analyst.settle().run.correction.min_hectares == dock.threshold.min_patch.value() == 2

    second.layers.group().setItemVisibilityChecked(True)
    wait_until(lambda: dock.run is second)
    assert first.layers.visible
    second.layers.group().setItemVisibilityChecked(False)
    wait_until(lambda: dock.run is first)
    choose(dock.chooser, "COMIC 2")
    assert (dock.run, first.layers.visible) == (second, False)
    dock.open_run(str(first.result.folder))
    assert (dock.run, len(dock.runs.all)) == (first, 2)


def test_removing_a_runs_maps_leaves_nothing_behind(dock, analyst, cloudy, temporary, window):
    first, layers = dock.run, set(PROJECT().mapLayers())
    items = len(window.canvas.scene().items())
    dock.show_run(Result.open(temporary))
    choose(dock.header.compare_box, "Swipe")
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    analyst.teach(False, cloudy.flood)
    PROJECT().removeMapLayers([dock.run.layer(role).id() for role in ("change", "difference")])
    wait_until(lambda: dock.run is first and not temporary.exists())
    assert (set(PROJECT().mapLayers()), first.layers.visible) == (layers, True)
    assert len(PROJECT().layerTreeRoot().findGroups()) == dock.chooser.count() == 1
    assert (len(window.canvas.scene().items()), window.canvas.mapTool()) == (items, None)

    dock.menu.actions()[-1].trigger()
    assert (dock.run, PROJECT().layerTreeRoot().findGroups()) == (None, [])
    assert first.result.change.exists()
    assert dock.empty.isVisible()


def test_a_change_layer_that_was_removed_returns_with_the_next_correction(dock, analyst, cloudy):
    PROJECT().removeMapLayer(dock.run.layer("change"))
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    assert analyst.value(*cloudy.dry) == 1


def test_a_run_is_brought_into_view_only_if_it_is_out_of_sight(dock, analyst, temporary, window):
    canvas, elsewhere = window.canvas, QgsRectangle(0, 0, 100, 100)
    analyst.open_tab("Check")
    for show in (
        lambda: dock.show_run(Result.open(temporary)),
        lambda: choose(dock.chooser, "COMIC 1"),
        lambda: dock.open_run(str(temporary)),
    ):
        canvas.setExtent(elsewhere)
        show()
        assert dock.run.placing.view() is not None
    assert dock.tabs.currentIndex() == 0
    canvas.zoomByFactor(0.2)
    extent = canvas.extent()
    choose(dock.chooser, "COMIC 1")
    assert canvas.extent() == extent


def test_a_new_run_replaces_a_preview(dock, temporary, work):
    dock.show_run(Result.open(temporary), preview=True)
    assert dock.chooser.currentText() == "COMIC preview"
    dock.show_run(Result.open(shutil.copytree(work / "run", work / "full")))
    assert [dock.runs.title(run)[:7] for run in dock.runs.all] == ["COMIC 1", "COMIC 2"]


def test_a_run_from_processing_opens_by_its_layer(plugin, dock, analyst, work, window):
    out = work / "elsewhere" / "flood.tif"
    images = {"pre": str(work / "pre.tif"), "post": str(work / "post.tif")}
    images.update(out=work / "made", options={}, destinations={"change": str(out)})
    run_task("detect", images)
    layer = QgsRasterLayer(str(out), "Flood")
    layer.setCustomProperty("comic/folder", str(work / "made"))
    earlier = dock.run
    dock.close()
    # QGIS loads it above the selected layer, which may be in another run's group.
    earlier.layers.group().insertLayer(0, PROJECT().addMapLayer(layer, False))
    window.tree.setCurrentLayer(layer)
    plugin.desktop.actions[3].trigger()
    run = analyst.run
    assert analyst.dock.isVisible()
    assert (run.layer("change"), run.layers.node("change").parent()) == (layer, run.layers.group())
    assert [dock.runs.title(run)[:7] for run in dock.runs.all] == ["COMIC 1", "COMIC 2"]
    assert (run.layers.visible, earlier.layers.visible) == (True, False)


def test_new_layers_stay_out_of_a_runs_group_and_a_new_run_reaches_the_panel(dock, work):
    import processing

    first, root = dock.run, PROJECT().layerTreeRoot()
    # As QGIS does while a layer of the run is selected.
    bridge = PROJECT().layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(first.layers.group(), 0))
    PROJECT().addMapLayer(QgsRasterLayer(str(work / "pre.tif"), "later"))
    cube = first.layers.group().addGroup("cube")
    for name in ("pre", "post"):
        cube.addLayer(PROJECT().addMapLayer(QgsRasterLayer(str(work / f"{name}.tif"), name), False))
    given = {"RUN": first.layer("change"), "MIN_PATCH": 9, "CHANGE": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("comic:refine", given)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))
    wait_until(lambda: dock.run is not first)
    rows = [node.name()[:7] for node in root.children()[:4]]
    assert rows == ["COMIC 2", "COMIC 1", "cube", "later"]
    assert len(root.findGroup("cube").findLayers()) == 2
    assert dock.run.layer("change").name() == "Corrected change"
    assert (dock.run.stored.min_patch, dock.run.layers.visible) == (9, True)
    assert not dock.run.layers.node("change").isExpanded()


def test_the_history_finds_a_map_that_was_corrected_again(dock, analyst):
    sources = []
    for size in (0.3, 0.4, 0.5):
        dock.run.correct(Corrections(min_hectares=size))
        analyst.settle()
        sources.append(dock.run.layer("change").source())
    assert not Path(sources[0]).exists()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("comic:refine")
    given = {"RUN": sources[0], "CHANGE": sources[0], "KEEP": "1", "THRESHOLD": None}
    assert algorithm.preprocessParameters(given) == {**given, "RUN": sources[-1]}


@pytest.mark.parametrize("corrected", [False, True])
def test_a_run_repeated_into_its_folder_returns_with_one_set_of_layers(
    dock, analyst, work, temporary, corrected
):
    import processing

    run = dock.run
    run.correct(Corrections(min_hectares=0.3 * corrected))
    analyst.settle()
    dock.show_run(Result.open(temporary))
    layers = set(PROJECT().mapLayers())
    given = {"PRE": str(work / "pre.tif"), "POST": str(work / "post.tif"), "SENSITIVITY": 1}
    given.update(FOLDER=str(work / "run"), CHANGE="TEMPORARY_OUTPUT")
    processing.runAndLoadResults("comic:detect", given)
    wait_until(lambda: dock.run is run and set(PROJECT().mapLayers()) == layers)
    assert (run.result.run.options["sensitivity"], run.layers.visible) == (1, True)


def test_a_pasted_style_does_not_make_a_layer_part_of_a_run(dock, analyst, cloudy, work):
    other = PROJECT().mapLayersByName("after")[0]
    other.setCustomProperties(dock.run.layer("change").customProperties())
    PROJECT().removeMapLayer(dock.run.layer("change"))
    dock.open_run(str(work / "run"))
    assert other.source() == str(work / "post.tif")
    assert analyst.value(*cloudy.flood) == 1


def test_a_run_without_a_crs_is_corrected_in_pixels(analyst, work, cloudy, detect, window):
    pre, post = read(work / "pre.tif"), read(work / "post.tif")
    post[:20, :20] = np.nan
    images = [write(work / f"{n}.tif", x, transform=None) for n, x in (("a", pre), ("b", post))]
    analyst.dock.show_run(detect(*images, translated=True))
    analyst.see_all()
    analyst.teach(True, cloudy.dry)
    assert read(analyst.settle().change)[cloudy.dry[::-1]] == 1
    analyst.teach(True, (8, 8))
    assert "no data" in analyst.dock.teaching.hint.text()
    assert analyst.dock.threshold.min_patch.text() == "0 pixels"
    assert analyst.run.layer("translated").isValid()


def test_what_is_no_run_is_refused_and_leaves_nothing(analyst, work, window):
    analyst.dock.open_run(str(work))
    assert "holds no run.json" in window.messages()
    (work / "run" / "difference.tif").unlink()
    analyst.dock.open_run(str(work / "run"))
    assert "difference.tif' is missing" in window.messages()
    assert (analyst.dock.runs.all, PROJECT().layerTreeRoot().children()) == ([], [])


def test_saving_a_project_offers_to_keep_a_temporary_run(dock, analyst, cloudy, temporary, work):
    dock.show_run(Result.open(temporary))
    assert dock.save_button.isVisible()
    answer("Leave Temporary")
    for _ in range(2):  # It asks once.
        assert PROJECT().write(str(work / "flood.qgz"))
    assert dock.run.result.folder == temporary

    dock.show_run(Result.open(shutil.copytree(temporary, temporary.with_name("third"))))
    analyst.teach(True, cloudy.dry)
    answer("Save Beside the Project")
    assert PROJECT().write()
    assert not dock.save_button.isVisible()
    shutil.rmtree(temporary.parent)
    reopen(dock, work / "flood.qgz")
    assert dock.run.result.folder == work / "flood_runs" / "comic-3"
    assert (len(dock.runs.all), analyst.value(*cloudy.dry), PROJECT().isDirty()) == (3, 1, False)


def test_a_project_opens_on_corrections_made_after_it_was_saved(dock, analyst, cloudy, work):
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    dock.threshold.min_patch.setValue(0.2)
    assert PROJECT().write(str(work / "flood.qgs"))
    saved = dock.run.result.source("change")
    for hectares in (0.3, 0.4, 0.5):
        dock.run.correct(Corrections(min_hectares=hectares, examples=dock.run.wanted.examples))
        analyst.settle()
    assert saved.exists()
    assert PROJECT().write(str(work / "another.qgs"))
    dock.threshold.min_patch.setValue(0.6)
    analyst.settle()
    assert saved.exists()
    shutil.rmtree(saved.parent)  # As when that revision has been cleared away.
    reopen(dock, work / "flood.qgs")
    assert dock.run.layer("change").source() == str(dock.run.result.source("change"))
    assert dock.threshold.min_patch.value() == 0.6
    drag(dock.footer.undo_button)
    assert analyst.settle().run.correction.examples == 0


def test_the_plugin_takes_up_a_project_that_is_open_already(plugin, dock, window, work):
    plugin.unload()
    assert not window.toolbar.actions()
    plugin.initGui()
    assert plugin.desktop.dock.run.result.folder == work / "run"
    assert len(PROJECT().layerTreeRoot().findGroups()) == 1


def test_a_released_project_shows_its_applied_map_and_stays_unchanged(analyst, tmp_path):
    project, dock = released_project(tmp_path / "old"), analyst.dock
    files, applied = snapshot(project.parent), project.parent / "run" / "change-2.tif"
    reopen(dock, project)
    wait_until(lambda: dock.header.summary.text().startswith("13.7 ha"))
    ticked = [n.layer() for n in dock.run.layers.group().findLayers() if n.isVisible()]
    assert [layer.source() for layer in ticked] == [str(applied)]
    assert (dock.threshold.value.value(), snapshot(project.parent)) == (-2, files)

    assert PROJECT().write()
    assert np.array_equal(read(dock.run.result.change), read(applied))
    assert dock.run.result.run.kinds
    reopen(dock, project)
    assert dock.threshold.value.value() == -2
    assert applied.read_bytes() == files["run/change-2.tif"]


def test_a_released_run_is_sorted_into_kinds_on_request(analyst, tmp_path):
    folder = released_project(tmp_path / "old").with_name("run")
    analyst.dock.open_run(str(folder))
    drag(analyst.dock.kinds.find_button)
    result = analyst.settle()
    assert len(analyst.dock.kinds.rows) == len(result.run.kinds) > 0
    assert np.array_equal(read(result.change), read(RELEASED_RUN / "change.tif"))
    assert analyst.run.layer("kinds").isValid()
