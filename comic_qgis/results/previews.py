"""Showing corrections on the canvas before their map is written."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessingUtils

from comic_engine import ComicError
from comic_engine.interfaces.plugin import style_path

from ..resources import tr
from ..runtime.tasks import Task, Tasks, warm_work
from . import styles
from .corrections import Corrections
from .layers import RunLayers
from .placing import Placing


class Estimate(NamedTuple):
    """The size of a whole map that is not written yet."""

    pixels: int
    hectares: float | None
    exact: bool = True


class Previews:
    """The change layer shows each as a temporary file, which covers only the canvas's view."""

    def __init__(self, layers: RunLayers, placing: Placing, tasks: Tasks) -> None:
        self._layers, self._placing, self._tasks = layers, placing, tasks
        self.task: Task | None = None
        self.estimate: Estimate | None = None
        self._file: Path | None = None
        self._made_for: tuple[Corrections, list[float] | None] | None = None
        self._folder: Path | None = None
        self._count = 0

    @property
    def shown(self) -> Corrections | None:
        return None if self._made_for is None else self._made_for[0]

    def request(
        self, wanted: Corrections, done: Callable[[], None], failed: Callable[[ComicError], None]
    ) -> None:
        """Start one, unless one is under way or the last still serves."""
        view = self._placing.view()
        if self.task is not None or self._made_for in ((wanted, view), (wanted, None)):
            return
        self._folder = self._folder or Path(QgsProcessingUtils.generateTempFilename("p")).parent
        self._count += 1

        def made(answer: dict[str, Any]) -> None:
            self.task = None
            size = Estimate(answer["changed_pixels"], answer["changed_hectares"], answer["exact"])
            self.show(Path(answer["output"]), size, wanted, view)
            done()

        work = warm_work(
            "preview",
            folder=str(self._layers.result.folder),
            out=str(self._folder / f"preview-{self._count}.tif"),
            extent=view,
            size=self._placing.screen_side(),
            **wanted.arguments(),
        )
        self.task = self._tasks.start(tr("Previewing the map"), work, made, failed)

    def show(
        self, file: Path, size: Estimate, wanted: Corrections, view: list[float] | None = None
    ) -> None:
        self._file, self.estimate, self._made_for = file, size, (wanted, view)
        self.resume()
        self._sweep()

    def resume(self) -> None:
        """Show the last one again, after the layer was given the run's own file."""
        if self._file is not None:
            self._layers.point_at("change", self._file)
            self._draw_kinds(False)

    def end(self) -> None:
        if self.task is not None:
            self.task.abandon()
        if self._file is not None:
            self._layers.point_at("change", self._layers.result.sources()["change"])
            self._draw_kinds(True)
        self.task = self.estimate = self._file = self._made_for = None
        self._sweep()

    def _draw_kinds(self, current: bool) -> None:
        """They are those of the written map, so a preview is filled in their place."""
        layers = self._layers
        kinds, change = layers.layer("kinds"), layers.layer("change")
        if kinds is None or kinds.renderer() is None or change is None:
            return
        kinds.renderer().setOpacity(float(current))
        kinds.triggerRepaint()
        if layers.style == styles.KINDS and current:
            styles.draw_outlined(change, layers.colour, thin=True)
        elif layers.style == styles.KINDS:
            styles.draw_filled(change, layers.colour, layers.result.run.target.label)

    def _sweep(self) -> None:
        kept = () if self._file is None else (self._file, style_path(self._file))
        for path in [] if self._folder is None else self._folder.glob("preview-*"):
            # Windows refuses while the canvas still draws a file; the next sweep takes it.
            with contextlib.suppress(OSError):
                if path not in kept:
                    path.unlink()
