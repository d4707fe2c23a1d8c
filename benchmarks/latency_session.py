"""Runs inside the QGIS desktop for `latency`: clicks on a run, and times what the canvas does."""

from __future__ import annotations

import json
import os
import random
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface, plugins

FOLDER, CLICKS = Path(os.environ["COMIC_LATENCY"]), int(os.environ["COMIC_CLICKS"])
#: Between seeing one map and the next click.
PAUSE_SECONDS = 1.0
TICK_MILLISECONDS = 5


def wait_until(condition: Callable[[], Any]) -> float:
    """Run Qt's own loop meanwhile, and return the longest time for which it stood still."""
    loop, timer, ticks = QEventLoop(), QTimer(), [time.monotonic()]

    def tick() -> None:
        ticks.append(time.monotonic())
        if condition():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start(TICK_MILLISECONDS)
    loop.exec()
    return max(later - earlier for earlier, later in zip(ticks, ticks[1:]))


def pause() -> float:
    end = time.monotonic() + PAUSE_SECONDS
    return wait_until(lambda: time.monotonic() > end)


def click_about(dock: Any, rng: random.Random) -> dict[str, Any]:
    """Each click contradicts the map, and none waits for the last one's map to be written."""
    canvas, run, layer = iface.mapCanvas(), dock.run, dock.run.layer("change")
    seconds, stalls = [], []
    state = {"started": False, "drawn": False}

    def starting() -> None:
        state["started"] = (run.previews.shown or run.stored) == run.wanted

    canvas.renderStarting.connect(starting)
    drawn = canvas.mapCanvasRefreshed.connect(lambda: state.update(drawn=state["started"]))
    for _ in range(CLICKS):
        point = canvas.rect().center() + QPoint(rng.randint(-200, 200), rng.randint(-200, 200))
        place = canvas.getCoordinateTransform().toMapCoordinates(point)
        button = dock.teaching.buttons[layer.dataProvider().sample(place, 1)[0] != 1]
        if not button.isChecked():
            button.click()
        stalls.append(pause())
        began = time.monotonic()
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)
        state.update(started=False, drawn=False)
        stalls += [time.monotonic() - began, wait_until(lambda: state["drawn"])]
        seconds.append(time.monotonic() - began)
    stalls.append(wait_until(lambda: not run.busy))
    canvas.renderStarting.disconnect(starting)
    canvas.disconnect(drawn)
    return {"seconds": seconds, "written": time.monotonic() - began, "stall": max(stalls)}


def session() -> None:
    try:
        iface.mainWindow().setGeometry(0, 0, 1920, 1050)
        iface.addRasterLayer(str(FOLDER / "pre.tif"), "before")
        dock, canvas = plugins["comic_qgis"].desktop.dock, iface.mapCanvas()
        dock.open_run(str(FOLDER / "run"))
        whole, found = dock.run.layer("change").extent(), {}
        middle, rng = whole.center(), random.Random(0)
        for view, box, margin in (
            ("whole scene", whole, 0),
            ("1,000 pixels across", QgsRectangle(middle, middle), 500),
        ):
            dock.run.placing.zoom_to(box, margin)
            pause()
            wait_until(lambda: not canvas.isDrawing())
            found[view] = click_about(dock, rng)
        (FOLDER / "latency.json").write_text(json.dumps(found))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, session)
