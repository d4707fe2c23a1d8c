"""Nothing that an analyst did is lost to another program, or to a project that was not saved."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsField, QgsProject, edit
from qgis.PyQt.QtCore import QVariant

import comic_engine
from comic_engine.interfaces.plugin import SpotCheck
from comic_qgis.results.finding import file_of
from tests.support.corrections import point, refine
from tests.support.projects import reopen
from tests.support.qt import drag, wait_until
from tests.support.scenes import ROOT, read, snapshot

PROJECT = QgsProject.instance


@pytest.mark.parametrize("noticed", [False, True])
def test_corrections_from_outside_join_those_in_the_panel(noticed, dock, analyst, cloudy, window):
    run = dock.run.result.folder
    dock.runs._watch.blockSignals(not noticed)
    refine(run, out=run, overwrite=True, examples=[point(cloudy.dry[::-1], True)])
    if noticed:
        wait_until(lambda: analyst.value(*cloudy.dry) == 1)
    dock.threshold.min_patch.setValue(0.3)
    made = analyst.settle().run.correction
    assert (made.examples, made.min_hectares, analyst.value(*cloudy.dry)) == (1, 0.3, 1)
    assert "changed outside the panel" in window.messages()
    drag(dock.footer.undo_button)
    made = analyst.settle().run.correction
    assert (made.examples, made.min_hectares) == (1, 0)


def test_the_panel_follows_a_detection_into_its_folder(dock, analyst, cloudy, work):
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    options = comic_engine.Options(method="c3d")
    images = work / "pre.tif", work / "post.tif"
    result = comic_engine.detect(*images, work / "run", options, overwrite=True)
    wait_until(lambda: dock.threshold.view.histogram == result.run.histogram)
    assert (dock.run.layer("points"), dock.footer.undo_button.isEnabled()) == (None, False)
    place = dock.run.placing.pixels(*cloudy.flood, 1, 1).centroid().asPoint()
    shown = dock.run.layer("difference").dataProvider().sample(place, 1)[0]
    assert shown == read(result.difference)[cloudy.flood[::-1]]


def test_a_column_added_to_the_examples_stays(dock, analyst, cloudy):
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    layer = dock.run.layer("points")
    with edit(layer):
        for name in ("note", "empty"):
            layer.addAttribute(QgsField(name, QVariant.String))
        feature = next(layer.getFeatures())
        layer.changeAttributeValue(feature.id(), layer.fields().indexOf("note"), "seen by boat")
    wait_until(lambda: dock.run.stored.examples[0].fields)
    for step in (
        lambda: analyst.teach(False, cloudy.flood),
        lambda: dock.threshold.min_patch.setValue(0.3),
        lambda: drag(dock.footer.first_button),
        lambda: drag(dock.footer.undo_button),
    ):
        step()
        analyst.settle()
    layer = dock.run.layer("points")
    assert [feature["note"] or None for feature in layer.getFeatures()] == ["seen by boat", None]
    assert "empty" in layer.fields().names()
    assert not list(dock.run.result.folder.glob("*edited*"))


def test_first_map_breaks_no_project_and_is_undone_after_reopening(dock, analyst, cloudy, work):
    analyst.teach(True, cloudy.dry)
    dock.threshold.min_patch.setValue(0.3)
    assert PROJECT().write(str(work / "flood.qgz"))
    corrected = read(work / "run" / "change.tif")
    named = [file_of(layer) for layer in PROJECT().mapLayers().values()]
    for button in ("first", "undo", "first"):
        reopen(dock, work / "flood.qgz")
        drag(getattr(dock.footer, f"{button}_button"))
        assert np.array_equal(read(analyst.settle().change), corrected) == (button == "undo")
    assert all(map(Path.exists, named))


def test_the_panel_says_when_the_map_is_held_open_and_catches_up(
    dock, analyst, cloudy, window, held_open
):
    plain, pixel = dock.run.result.change, cloudy.dry[::-1]
    dock.runs._watch.start(20)
    held_open.add(plain)
    analyst.teach(True, cloudy.dry)
    wait_until(lambda: "another program has it open: 'change.tif'" in window.messages())
    assert (analyst.value(*cloudy.dry), read(plain)[pixel]) == (1, 0)
    held_open.clear()
    wait_until(lambda: "files are up to date" in window.messages())
    assert read(plain)[pixel] == 1


def test_a_project_of_0_2_0_opens_whole_and_outlasts_first_map(analyst, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "released" / "project-0.2", tmp_path / "old")
    dock, run = analyst.dock, folder / "run"
    before = snapshot(run)
    reopen(dock, folder / "project.qgz")
    stored = dock.run.stored
    assert dock.header.summary.text().startswith("1.5 ha")
    assert (len(stored.examples), len(stored.verdicts), stored.min_hectares) == (2, 1, 0.05)
    assert (dock.run.result.run.kinds[0].name, SpotCheck.open(run).next_open) == ("Flood", 30)
    assert dock.run.result.run.inputs.pre.path == str(folder / "pre.tif")
    assert (run / "run.json").read_bytes() == before["run.json"]

    drag(dock.footer.first_button)
    assert analyst.settle().run.result.changed_pixels == 1690 == read(run / "change.tif").sum()
    reopen(dock, folder / "project.qgz")
    drag(dock.footer.undo_button)
    assert analyst.settle().run.correction.shapes == 3
    assert all((run / name).exists() for name in before)
