import csv

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt

from comic_engine.interfaces.plugin import SpotCheck
from comic_qgis.gui.panel import handing_on
from tests.support.qt import drag, press, type_name, wait_until
from tests.support.scenes import read


def test_the_export_and_the_report_describe_the_map_on_the_canvas(
    dock, analyst, tmp_path, window, monkeypatch
):
    opened, first = [], dock.header.summary.text()
    monkeypatch.setattr(handing_on, "open_path", opened.append)
    evidence = read(dock.run.result.difference)
    dock.threshold.value.setValue(float(np.median(evidence)) + 0.001)
    type_name(tmp_path / "field")
    drag(dock.footer.export_button)
    type_name(tmp_path / "client")
    drag(dock.footer.report_button)
    wait_until(lambda: opened and "exported" in window.messages())
    outcome = analyst.settle().run.result
    endings = {path.suffix for path in (tmp_path / "field").iterdir()}
    assert endings == {".tif", ".qml", ".gpkg", ".kml", ".geojson", ".csv"}
    with (tmp_path / "field" / "patches.csv").open(encoding="utf-8-sig") as file:
        assert sum(int(row["pixels"]) for row in csv.DictReader(file)) == outcome.changed_pixels
    assert opened == [tmp_path / "client.html"]
    hectares = f"{outcome.changed_hectares:,.1f} ha"
    assert hectares not in first
    assert all(hectares in text for text in (dock.header.summary.text(), opened[0].read_text()))


def test_save_run_as_carries_on_in_the_copy(dock, analyst, cloudy, work):
    analyst.teach(True, cloudy.dry)
    type_name(work)
    dock.menu.actions()[1].trigger()
    assert dock.run.result.folder == work / "comic-1"
    sources = [dock.run.layer(role).source() for role in ("points", "change", "difference")]
    assert all(source.startswith(str(work / "comic-1")) for source in sources)
    drag(dock.footer.undo_button)
    assert analyst.settle().run.correction is None


def test_the_spot_check_steps_blind_by_keys_and_teaches_nothing(dock, analyst, cloudy, window):
    panel, canvas, extent = dock.spot_check, window.canvas, window.canvas.extent()
    analyst.open_tab("Check")
    drag(panel.start_button)
    wait_until(lambda: panel.index == 0)
    press(canvas, Qt.Key.Key_U)
    press(canvas, Qt.Key.Key_Backspace)
    while panel.index is not None:
        point = panel.check.points[panel.index]
        middle = analyst.point(point.column, point.row) - canvas.viewport().rect().center()
        assert middle.manhattanLength() < 4
        if panel.index == 40:
            wait_until(lambda: len(dock.comparison.overlay.images) == 3)
            picture, width = canvas.viewport().grab().toImage(), canvas.viewport().width()
            halves = [picture.pixelColor(width * x // 4, picture.height() // 2) for x in (1, 3)]
            assert [colour.saturation() > 0 for colour in halves] == [True, False]
            # Or the compared area's outline would be drawn across the wrong ground.
            lines = dock.compared_areas.lines.bands
            assert lines and all(x.zValue() < dock.comparison.overlay.zValue() for x in lines)
        press(canvas, Qt.Key.Key_Y if cloudy.truth[point.row, point.column] else Qt.Key.Key_N)
    wait_until(lambda: "95%" in panel.figures.text() and panel.more_button.isVisible())
    answers = [point.answer for point in SpotCheck.open(dock.run.result.folder).points]
    assert (len(answers), set(answers)) == (100, {"changed", "unchanged"})
    assert (dock.run.result.run.correction, dock.comparison.overlay) == (None, None)
    assert canvas.extent().width() == pytest.approx(extent.width())

    drag(panel.more_button)
    wait_until(lambda: panel.index == 100)
    analyst.open_tab("Correct")
    press(canvas, Qt.Key.Key_Y)
    assert (SpotCheck.open(dock.run.result.folder).next_open, panel.index) == (100, None)
