"""Whatever is done, in whatever order and without waiting, the panel, canvas and files agree."""

import random
import shutil

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtTest import QTest

from comic_engine import Result
from comic_engine.interfaces.tasks import run_task
from comic_qgis.results import run as run_module
from tests.support.qt import choose, click, wait_until
from tests.support.scenes import SIZE, read


def moves(dock, analyst, rng, work):
    def place():
        return rng.randrange(5, SIZE - 5), rng.randrange(5, SIZE - 5)

    def push(button):
        if button.isVisible() and button.isEnabled():
            click(button)

    def use(tab, button, count=1):
        analyst.open_tab(tab)
        analyst.see_all()
        if not button.isChecked():
            push(button)
        analyst.mark(*(place() for _ in range(count)))

    def remove_a_layer():
        layer = dock.run.layer(rng.choice(["change", "kinds", "points", "verdicts"]))
        if layer is not None:
            QgsProject.instance().removeMapLayer(layer)

    def check():
        analyst.open_tab("Check")
        push(dock.spot_check.start_button)

    def close_and_open():
        dock.close()
        dock.reveal()

    return [
        lambda: use("Correct", dock.teaching.buttons[rng.random() < 0.5], rng.choice([1, 1, 3])),
        lambda: use("Patches", dock.patches.pick_button),
        lambda: use("Why?", dock.why.pick_button),
        lambda: rng.choice(list(dock.kinds.rows.values())).tick.click(),
        lambda: dock.run.rename(1, f"name {rng.random()}"),
        lambda: dock.threshold.value.setValue(rng.uniform(-2, 2)),
        lambda: dock.threshold.min_patch.setValue(rng.choice([0, 0.2, 1])),
        lambda: push(dock.footer.undo_button),
        lambda: push(dock.teaching.unsure_button),
        lambda: push(rng.choice([dock.footer.redo_button, dock.footer.first_button])),
        lambda: choose(dock.header.style_box, rng.choice(["Fill", "Outline", "Kinds"])),
        lambda: choose(dock.header.compare_box, rng.choice(["Off", "Flicker"])),
        lambda: dock.open_run(str(work / rng.choice(["run", "other"]))),
        lambda: QgsProject.instance().write(str(work / "project.qgs")),
        lambda: QTest.qWait(rng.choice([10, 100])),
        remove_a_layer,
        check,
        close_and_open,
    ]


@pytest.mark.parametrize(("seed", "large"), [(0, False), (1, True)])
def test_the_panel_the_canvas_and_the_files_agree(
    dock, analyst, work, window, monkeypatch, seed, large
):
    monkeypatch.setattr(run_module, "LARGE_PIXELS", 0 if large else SIZE**2)
    shutil.copytree(work / "run", work / "other")
    rng = random.Random(seed)
    for move in rng.choices(moves(dock, analyst, rng, work), k=40):
        move()
        QTest.qWait(1)
    dock.open_run(str(dock.run.result.folder))
    wait_until(lambda: all(not run.busy and run.wanted == run.stored for run in dock.runs.all))
    result, alone = dock.run.result, work / "alone"
    run_task("refine", {"folder": result.folder, "out": alone, **dock.run.wanted.arguments()})
    assert result == Result.open(result.folder)
    assert np.array_equal(read(dock.run.layer("change").source()), read(alone / "change.tif"))
    stated = float(dock.header.summary.text().split()[0])
    assert stated == pytest.approx(result.run.result.changed_hectares, abs=0.051)
    assert [run.layers.visible for run in dock.runs.all] == [r is dock.run for r in dock.runs.all]
    assert "unexpected" not in window.messages()
