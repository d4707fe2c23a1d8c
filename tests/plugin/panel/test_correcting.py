from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRectangle, edit
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from scipy import ndimage

from comic_qgis.gui.panel.patch_table import AREA, KIND, STRENGTH
from comic_qgis.results import run as run_module
from comic_qgis.results.corrections import Corrections, Mark
from comic_qgis.results.history import History
from tests.support.evidence import detect_flood
from tests.support.places import deepest
from tests.support.qt import drag, press, tick, wait_until
from tests.support.scenes import box, read, snapshot


def shown(dock):
    return read(dock.run.layer("change").source()) == 1


def stated_hectares(dock):
    return float(dock.header.summary.text().removeprefix("About ").split()[0].replace(",", ""))


def around(place, reach):
    column, row = place
    return [(column + i * reach, row + j * reach) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def test_unticking_a_kind_takes_it_from_the_canvas_and_the_hectares(dock, analyst, cloudy):
    kinds, first = read(dock.run.result.path("kinds")), shown(dock)
    number = int(kinds[cloudy.flood[::-1]])
    assert list(dock.kinds.rows) == [kind.id for kind in dock.run.result.run.kinds]
    wait_until(lambda: analyst.sees_change(*cloudy.flood))
    tick(dock.kinds.rows[number].tick)
    result = analyst.settle()
    assert np.array_equal(shown(dock), first & (kinds != number))
    assert stated_hectares(dock) == pytest.approx(result.run.result.changed_hectares, abs=0.05)
    assert dock.header.corrected.text().startswith("was ")
    wait_until(lambda: not analyst.sees_change(*cloudy.flood))
    tick(dock.kinds.rows[number].tick)
    assert analyst.settle().run.correction is None
    assert np.array_equal(shown(dock), first)


def test_a_kind_takes_the_name_that_is_typed_as_plain_text(dock, analyst):
    name, revision = dock.kinds.rows[1].name, dock.run.result.run.revision
    drag(name)
    QTest.keyClicks(name.editor, "<b>Flood</b> & mud")
    QTest.keyClick(name.editor, Qt.Key.Key_Return)
    record = analyst.settle().run
    assert record.kinds[0].name == name.label.text() == "<b>Flood</b> & mud"
    assert (record.revision, name.label.textFormat()) == (revision, Qt.TextFormat.PlainText)
    assert dock.run.layer("kinds").renderer().classes()[-len(record.kinds)].label.count("<b>Flood")


def test_clicks_and_outlines_are_obeyed_and_undone(dock, analyst, cloudy, window):
    first = shown(dock)
    analyst.teach(False, cloudy.flood)
    analyst.teach(True, *around(cloudy.dry, 5))
    analyst.settle()
    taught, (column, row) = shown(dock), cloudy.dry
    assert analyst.value(*cloudy.flood) == 0
    assert taught[row - 4 : row + 5, column - 4 : column + 5].all()
    assert [f["change"] for f in dock.run.layer("points").getFeatures()] == [0]
    assert [f["change"] for f in dock.run.layer("outlines").getFeatures()] == [1]

    press(window.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    analyst.settle()
    assert (analyst.value(*cloudy.dry), analyst.value(*cloudy.flood)) == (0, 0)
    drag(dock.footer.redo_button)
    drag(dock.footer.first_button)
    assert analyst.settle().run.correction is None
    assert np.array_equal(shown(dock), first)
    assert dock.run.layer("points") is None
    drag(dock.footer.undo_button)
    analyst.settle()
    assert np.array_equal(shown(dock), taught)


def test_a_near_miss_takes_the_patch_and_says_what_it_removed(analyst, tmp_path):
    dock, teaching = analyst.dock, analyst.dock.teaching
    dock.open_run(str(detect_flood(tmp_path).folder))
    dock.run.placing.zoom_to(dock.run.placing.footprint().boundingBox(), 300)
    first = shown(dock)
    analyst.teach(False, (31, 10))
    wait_until(lambda: "removed" in teaching.hint.text())
    assert teaching.hint.text() == f"{(first & ~shown(dock)).sum() / 100:.1f} ha removed."
    assert teaching.flash.bands and shown(dock).sum() < first.sum() / 2
    drag(dock.footer.undo_button)
    assert analyst.settle().run.correction is None
    assert not teaching.flash.bands and "removed" not in teaching.hint.text()

    drag(teaching.unsure_button)
    wait_until(lambda: teaching.ring.bands)
    ring = teaching.ring.bands[0].asGeometry().boundingBox()
    assert ring.contains(analyst.canvas.center())
    analyst.open_tab("Threshold")
    assert not teaching.ring.bands


def test_aiming_a_second_click_on_one_spot_leaves_the_first_there():
    first, second, aimed = (Mark(f"Point ({x} 0)", False) for x in (0, 0, 5))
    history = History(Corrections(examples=(first,)))
    history.add(Corrections(examples=(first, second)))
    history.move(second, aimed)
    assert history.present.examples == (first, aimed)
    history.undo()
    assert history.present.examples == (first,)


def test_a_click_beside_the_run_teaches_nothing(dock, analyst):
    analyst.teach(True, (-8, 100))
    assert (dock.run.wanted.examples, dock.run.busy) == ((), False)
    assert "outside this run" in dock.teaching.hint.text()


def test_the_map_follows_edits_to_the_examples_layer(dock, analyst, cloudy, window):
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    layer = dock.run.layer("points")
    with edit(layer):
        feature = next(layer.getFeatures())
        layer.changeAttributeValue(feature.id(), layer.fields().indexOf("change"), 0)
        analyst.teach(False, cloudy.flood)
        assert "discard your edits" in window.messages()
    assert "discard your edits" not in window.messages()
    wait_until(lambda: analyst.value(*cloudy.dry) == 0)
    assert [mark.change for mark in dock.run.stored.examples] == [False]


def test_examples_from_a_file_join_the_clicks(dock, analyst, cloudy, tmp_path, window):
    analyst.teach(False, cloudy.flood)
    x, y, _, _ = box(cloudy.dry[0] + 0.5, 0, 0, cloudy.dry[1] + 0.5)
    (tmp_path / "field.csv").write_text(f"x;y;change\n{x};{y};yes\n")
    dock.teaching.add_examples(str(tmp_path / "field.csv"))
    wait_until(lambda: len(dock.run.stored.examples) == 2)
    assert (analyst.value(*cloudy.dry), analyst.value(*cloudy.flood)) == (1, 0)
    dock.teaching.add_examples(str(tmp_path / "absent.gpkg"))
    wait_until(lambda: "absent.gpkg" in window.messages())


def test_the_canvas_follows_a_drag_and_the_map_is_written_on_release(dock, analyst):
    analyst.open_tab("Threshold")
    result, histogram = dock.run.result, dock.run.result.run.histogram
    files, evidence = snapshot(result.folder), read(result.difference)
    level = float(np.quantile(evidence, 0.6).clip(histogram.low + 4 * histogram.width))
    evidence[read(result.change) == 255] = -np.inf

    def while_held():
        wait_until(lambda: dock.run.previews.estimate and not dock.run.busy)
        assert np.array_equal(shown(dock), evidence > np.float32(dock.run.wanted.threshold))
        assert stated_hectares(dock) == pytest.approx(shown(dock).sum() / 100, rel=0.01)
        assert snapshot(result.folder) == files

    points = map(analyst.histogram_point, (histogram.high, level))
    drag(dock.threshold.view, *points, before_release=while_held)
    current = analyst.settle()
    assert current.run.decision.threshold == pytest.approx(level, abs=3 * histogram.width)
    assert dock.run.layer("change").source() == str(current.source("change"))
    assert current.path("first_change").read_bytes() == files["change.tif"]

    labels = ndimage.label(shown(dock))[0]
    dock.threshold.min_patch.setValue(0.3)
    assert dock.threshold.min_patch.text().endswith(" ha")
    large = (labels > 0) & (np.bincount(labels.ravel()) >= 30)[labels]
    wait_until(lambda: np.array_equal(shown(dock), large))
    assert analyst.settle().run.correction.min_hectares == 0.3


def test_a_large_run_shows_its_view_first_and_ends_on_the_last_wish(
    dock, analyst, cloudy, monkeypatch
):
    monkeypatch.setattr(run_module, "LARGE_PIXELS", 0)
    sources = []
    layer = dock.run.layer("change")
    layer.dataSourceChanged.connect(lambda: sources.append(layer.source()))
    analyst.teach(True, cloudy.dry)
    wait_until(lambda: sources)
    assert "preview" in sources[0]
    analyst.teach(False, cloudy.flood)
    drag(dock.footer.undo_button)
    result = analyst.settle()
    assert (result.run.correction.examples, layer.source()) == (1, str(result.source("change")))
    assert (analyst.value(*cloudy.dry), analyst.value(*cloudy.flood)) == (1, 1)
    assert not Path(sources[0]).exists()


def test_a_step_is_written_although_a_control_moved_away_and_back(dock, analyst, monkeypatch):
    monkeypatch.setattr(run_module, "LARGE_PIXELS", 0)
    box = dock.threshold.min_patch
    box.setValue(0.3)
    press(box, Qt.Key.Key_Return)
    box.setValue(0.4)
    box.setValue(0.3)
    assert analyst.settle().run.correction.min_hectares == 0.3


def test_a_correction_that_cannot_be_written_is_taken_back(dock, analyst, cloudy, window):
    dock.run.result.path("cells").write_bytes(b"damaged")
    analyst.teach(False, cloudy.flood)
    assert analyst.settle().run.correction is None
    assert "cells" in window.messages()
    assert (dock.run.wanted.examples, dock.footer.undo_button.isEnabled()) == ((), False)


def test_patches_sort_zoom_and_are_rejected_one_by_one(dock, analyst, window):
    analyst.open_tab("Patches")
    table, first = dock.patches.table, shown(dock)
    wait_until(table.rowCount)
    labels, count = ndimage.label(first)
    assert table.rowCount() == count > 1
    for column in (STRENGTH, AREA):
        table.sortByColumn(column, Qt.SortOrder.DescendingOrder)
        values = [float(table.item(row, column).text()) for row in range(count)]
        assert values == sorted(values, reverse=True)
    drag(table.viewport(), table.visualItemRect(table.item(0, 0)).center())
    largest = labels == np.bincount(labels[first]).argmax()
    rows, columns = ndimage.find_objects(largest.view(np.uint8))[0]
    extent = QgsRectangle(*box(columns.start, rows.start, columns.stop, rows.stop))
    assert QgsRectangle(*dock.run.placing.view()).contains(extent)

    view, size = window.canvas.extent(), table.item(0, AREA).text()
    drag(dock.patches.reject_button)
    wait_until(lambda: "Rejected" in table.item(0, KIND).text())
    assert (table.item(0, AREA).text(), table.currentRow(), table.rowCount()) == (size, 0, count)
    assert window.canvas.extent() == view
    assert np.array_equal(shown(dock), first & ~largest)
    assert analyst.settle().run.correction.examples == 0

    analyst.see_all()
    analyst.open_tab("Why?")
    drag(dock.why.pick_button)
    analyst.mark(deepest(largest))
    wait_until(lambda: "rejected" in dock.why.verdict.text())
    assert dock.why.view.explanation

    analyst.open_tab("Patches")
    drag(dock.patches.pick_button)
    analyst.mark(deepest(largest))
    wait_until(lambda: np.array_equal(shown(dock), first))
    assert [mark.change for mark in dock.run.stored.verdicts] == [True]


def test_a_flood_opens_in_its_classes_and_their_boxes_tell_the_truth(analyst, tmp_path):
    dock, states = analyst.dock, Qt.CheckState
    dock.open_run(str(detect_flood(tmp_path, target="flood").folder))
    analyst.see_all()
    rows, kinds = dock.kinds.rows, dock.run.layer("kinds")
    assert dock.header.style_box.currentText() == "Kinds"
    assert "Permanent water (not counted)" in [one.label for one in kinds.renderer().classes()]
    assert [row.tick.isChecked() for row in rows.values()] == [True, False, False, False]
    dock.run.try_out(replace(dock.run.wanted, threshold=-2))
    wait_until(lambda: dock.run.previews.estimate)
    assert kinds.renderer().opacity() == 0
    tick(rows[1].tick)
    analyst.teach(True, (10, 10))
    analyst.settle()
    assert (rows[1].tick.checkState(), kinds.renderer().opacity()) == (states.PartiallyChecked, 1)
    assert "16.0 ha not observed" in dock.header.summary.text()
    tick(rows[9].tick)
    tick(rows[1].tick)
    assert analyst.settle().run.correction.keep == [1, 9]
    assert (rows[1].tick.checkState(), analyst.value(35, 65)) == (states.Checked, 0)
    assert "not observed" not in dock.header.summary.text()
