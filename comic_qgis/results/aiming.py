"""Moving each click to the ground that it was meant for, before the map learns from it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY

from ..resources import tr
from ..runtime.tasks import Task, Tasks, warm_work
from .corrections import Corrections, Mark


class Aiming:
    """`aimed` gets each click, and the example that takes its place."""

    def __init__(self, tasks: Tasks, aimed: Callable[[Mark, Mark], None]) -> None:
        self._tasks, self._aimed = tasks, aimed
        self.under_way: list[Task] = []

    def start(self, folder: Path, shown: Corrections, click: Mark, reach: float) -> None:
        """`reach` is in the run's pixels."""
        point = QgsGeometry.fromWkt(click.wkt).asPoint()
        clicked = {"x": point.x(), "y": point.y()}

        def ended(answer: dict[str, Any]) -> None:
            self.under_way.remove(task)
            wkt = QgsGeometry.fromPointXY(QgsPointXY(answer["x"], answer["y"])).asWkt()
            self._aimed(click, click if answer == clicked else click._replace(wkt=wkt))

        asked = {**clicked, "changed": click.change, "reach": reach, **shown.arguments()}
        work = warm_work("aim", folder=str(folder), **asked)
        # Whatever is wrong with the run is reported when it is corrected.
        task = self._tasks.start(tr("Placing the example"), work, ended, lambda _: ended(clicked))
        self.under_way.append(task)

    def abandon(self) -> None:
        while self.under_way:
            self.under_way.pop().abandon()
