import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QRectF
from qgis.PyQt.QtGui import QColor

from comic_engine.grids.areas import describe_grid
from comic_engine.interfaces.plugin import Impact, SpotCheck, Total, run_task
from comic_engine.rasters.maps import Map
from comic_qgis.gui.panel import handing_on
from comic_qgis.gui.panel.details import DetailsDialog
from comic_qgis.results.printing.page import _impact_rows
from tests.support.projects import reopen
from tests.support.qt import choose, drag, on_dialog, type_name, wait_until
from tests.support.runs import run_with
from tests.support.scenes import TRANSFORM, write
from tests.support.shapes import block, write_layer

PROJECT = QgsProject.instance


@pytest.fixture
def opened(monkeypatch):
    files = []
    monkeypatch.setattr(handing_on, "open_path", files.append)
    return files


def pick(button, text):
    next(action for action in button.menu().actions() if action.text().startswith(text)).trigger()


def test_the_impact_loads_follows_corrections_and_returns_with_the_project(
    dock, analyst, cloudy, work
):
    def states():
        (layer,) = PROJECT().mapLayersByName("Impact: <homes>")
        return [feature["impact"] for feature in layer.getFeatures()]

    homes = [(block(x + 0.2, y + 0.2, x + 0.8, y + 0.8), {}) for x, y in (cloudy.flood, cloudy.dry)]
    layer = QgsVectorLayer(write_layer(work / "homes.gpkg", homes, "EPSG:4326"), "<homes>")
    PROJECT().addMapLayer(layer)
    analyst.open_tab("Impact")
    panel = dock.impact
    assert (panel.features.count(), panel.measure_button.isEnabled()) == (2, False)
    choose(panel.features, "<homes>")
    for _ in range(2):
        drag(panel.measure_button)
        analyst.settle()
    assert states() == ["affected", "not affected"]
    assert [panel.totals.topLevelItem(0).text(n) for n in range(4)] == ["<homes>", "1", "1", "0"]
    assert PROJECT().write(str(work / "flood.qgz"))

    analyst.open_tab("Correct")
    analyst.teach(True, cloudy.dry)
    analyst.settle()
    assert (states(), panel.totals.topLevelItem(0).text(1)) == (["affected", "affected"], "2")
    reopen(dock, work / "flood.qgz")
    (table,) = PROJECT().mapLayersByName("Totals: <homes>")
    assert (states(), next(table.getFeatures())["affected"]) == (["affected", "affected"], 2)
    analyst.open_tab("Impact")
    drag(panel.remove_button)
    assert analyst.settle().run.impacts == PROJECT().mapLayersByName("Impact: <homes>") == []


def test_the_patches_go_onto_the_map_and_the_title_stays_with_the_run(dock, analyst, work, opened):
    def fill_in(dialog):
        dialog.title.setText("Ahr [% 1 + 1 %]")
        dialog.dates["post"].setDate(QDate(2021, 7, 16))
        dialog.accept()

    pick(dock.footer.export_button, "Smooth")
    pick(dock.footer.export_button, "Add the Patches")
    wait_until(lambda: PROJECT().mapLayersByName("Patches"))
    patches = list(PROJECT().mapLayersByName("Patches")[0].getFeatures())
    assert sum(patch["pixels"] for patch in patches) == dock.run.result.run.result.changed_pixels
    assert any(vertex.x() % 10 for vertex in patches[0].geometry().vertices())

    on_dialog(DetailsDialog, fill_in)
    pick(dock.footer.report_button, "Title")
    type_name(work / "map")
    drag(dock.footer.print_button)
    wait_until(lambda: opened)
    (layout,) = PROJECT().layoutManager().layouts()
    assert "1 + 1" in layout.itemById("Title").currentText()
    assert "Before: pre" in layout.itemById("Sources").text()
    assert "After: 2021-07-16" in layout.itemById("Sources").text()
    assert layout.itemById("Map").layers()[-1].name() == "after"
    assert opened[0] == work / "map.pdf" and opened[0].read_bytes().startswith(b"%PDF")


def test_a_stack_is_printed_from_its_later_bands(analyst, tmp_path, opened):
    folder = run_with(tmp_path / "run", np.eye(40, dtype=np.uint8)).folder
    stack = write(tmp_path / "stack.tif", np.arange(6 * 1600, dtype=np.float32).reshape(6, 40, 40))
    record = json.loads((folder / "run.json").read_text())
    record["options"].update(pre_bands=[1, 2, 3], post_bands=[4, 5, 6])
    record["grid"] |= {"transform": list(TRANSFORM), "pixel_size": [10, 10]}
    for side in record["inputs"].values():
        side["path"] = stack
    (folder / "run.json").write_text(json.dumps(record))
    own = PROJECT().addMapLayer(QgsRasterLayer(stack, "stack"))
    analyst.dock.open_run(str(folder))
    type_name(tmp_path / "map.pdf")
    drag(analyst.dock.footer.print_button)
    wait_until(lambda: opened)
    (layout,) = PROJECT().layoutManager().layouts()
    printed = layout.itemById("Map").layers()[-1]
    assert (printed.renderer().usesBands(), own.renderer().usesBands()) == ([4, 5, 6], [1, 2, 3])


@pytest.mark.parametrize(
    ("paper", "size", "page"),
    [
        ("A4", (40, 160), (297, 210)),
        ("A4", (160, 50), (210, 297)),
        ("A3", (90, 120), (420, 297)),
        ("A3", (110, 100), (297, 420)),
    ],
)
def test_all_of_a_crowded_layout_fits_its_page(paper, size, page, analyst, tmp_path, opened):
    rows, columns = size
    kinds = np.broadcast_to(np.arange(columns) * 8 // columns + 1, size)
    change = (np.arange(rows) < rows / 2)[:, None] * np.ones(size, np.uint8)
    change[-5:] = 255
    names = [f"Kind {n} with a name that goes on and on " * 3 for n in range(8)]
    folder = run_with(tmp_path / "run", change, kinds, names).folder
    record = json.loads((folder / "run.json").read_text())
    record["result"] |= {"reliability": "low", "doubts": ["Cloud may hide some of it. " * 6] * 2}
    record["result"] |= {"valid_pixels": int((change < 255).sum()), "changed_pixels": 9}
    record["grid"] |= {"transform": list(TRANSFORM), "pixel_size": [10, 10]}
    (folder / "run.json").write_text(json.dumps(record))
    zones = [(block(x, 1, x + 1, 3), {"name": f"District number {x} " * 4}) for x in range(30)]
    run_task("impact", {"folder": folder, "zones": write_layer(tmp_path / "zones.gpkg", zones)})
    analyst.dock.open_run(str(folder))
    type_name(tmp_path / "map.pdf")
    pick(analyst.dock.footer.print_button, paper)
    wait_until(lambda: opened)

    (layout,) = PROJECT().layoutManager().layouts()
    sheet = layout.pageCollection().page(0).rect()
    assert (sheet.width(), sheet.height()) == pytest.approx(page)
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem) and item.id()]
    boxes = {item.id(): item.mapRectToScene(item.rect()).adjusted(1, 1, -1, -1) for item in items}
    assert {"Map", "Legend", "Scale bar", "North arrow", "Impact table"} <= boxes.keys()
    assert [name for name, box in boxes.items() if not sheet.contains(box)] == []
    assert [
        p for p in itertools.combinations(boxes, 2) if boxes[p[0]].intersects(boxes[p[1]])
    ] == []
    assert "Reliability: low" in [i.text() for i in items if isinstance(i, QgsLayoutItemLabel)]
    frame = boxes["Map"]
    assert max(frame.width() / sheet.width(), frame.height() / sheet.height()) > 0.55
    changed, unchanged, unseen = (
        QColor(QgsLayoutExporter(layout).renderRegionToImage(place, dpi=50).pixel(1, 1))
        for down in (0.3, 0.71, 0.985)
        for place in [QRectF(frame.left() + 2, frame.top() + down * frame.height(), 2, 2)]
    )
    assert changed.red() > changed.blue() + 80
    assert unchanged.name() == "#ffffff" and 20 < unseen.red() - unseen.blue() < 50


def test_the_printed_table_owns_up_to_its_rule_and_to_zones_left_out():
    zones = [Total("count", affected, 0, 5, zone=name) for name, affected in zip("ABC", (2, 0, 0))]
    files = {"layer": "", "coverage": ""}
    homes = Impact(
        "Homes", "count", files, totals=[Total("count", 2, 0, 15), *zones], zones_affected=1
    )
    for room, names in ((4, ["A", "B", "C"]), (3, ["A", "and others"])):
        assert [cells[0].strip() for _, cells in _impact_rows([homes], room)[2:]] == names
    assert _impact_rows([replace(homes, min_share=0.5)], 4)[1][1][0] == "Homes (min. 50%)"


def test_the_panel_stops_asking_for_a_spot_check_once_there_is_one(analyst, work):
    folder, dock = work / "run", analyst.dock
    record = json.loads((folder / "run.json").read_text())
    record["result"]["doubts"] = ["It is speckled. Run a spot check before you quote the area."]
    (folder / "run.json").write_text(json.dumps(record))
    dock.open_run(str(folder))
    assert "Run a spot check" in dock.header.reasons.text()
    run_task("spot_check", {"folder": folder, "points": 30})
    SpotCheck.open(folder).update(
        folder, lambda old: replace(old, points=[replace(p, answer="changed") for p in old.points])
    )
    analyst.open_tab("Check")
    assert "speckled." in dock.header.reasons.text() and "spot" not in dock.header.reasons.text()


@pytest.mark.parametrize("transform", [(9, 0.002, 0, 60, 0, -0.001), None])
def test_a_map_in_degrees_is_printed_in_metres_and_a_plain_one_without_a_scale(
    transform, analyst, tmp_path, opened
):
    run = run_with(tmp_path / "run", np.eye(50), transform=transform, crs="EPSG:4326")
    grid = describe_grid(Map(run.change, "map").grid)
    (run.folder / "run.json").write_text(json.dumps({**run.record, "grid": grid}))
    analyst.dock.open_run(str(run.folder))
    type_name(tmp_path / "map.pdf")
    drag(analyst.dock.footer.print_button)
    wait_until(lambda: opened)
    (layout,) = PROJECT().layoutManager().layouts()
    frame = layout.itemById("Map")
    assert frame.crs().authid() == ("EPSG:32632" if transform else "")
    assert frame.extent().width() == pytest.approx(5580 if transform else 50, rel=0.01)
    assert (layout.itemById("Scale bar") is None) == (transform is None)
