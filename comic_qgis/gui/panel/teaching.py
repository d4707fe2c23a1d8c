"""The tools Changed and Not changed, above the list of kinds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from ...resources import tr
from ...results.corrections import Corrections, Mark
from ...results.run import Run
from ...results.styles import MARK_COLOURS
from ..canvas.tools import Highlights, MarkTool
from ..widgets import amount, button, icon_button, row, swatch, text_label
from .part import Context, Part

#: More examples than this that are not written yet came from a file, and wait for their layer.
MOST_HIGHLIGHTS = 50
#: How far a click may miss, in screen pixels.
AIM_REACH = 5
FLASH_MILLISECONDS = 1500
#: In the run's pixels: the ring around a doubtful place, and the ground shown on each side of it.
RING, SURROUNDINGS = 5, 100


class Teaching(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.buttons = {True: QPushButton(tr("Changed")), False: QPushButton(tr("Not changed"))}
        self.tools: list[MarkTool] = []
        for changed, switch in self.buttons.items():
            switch.setIcon(swatch(MARK_COLOURS[changed]))
            switch.setToolTip(
                tr("Click a place, or draw around it. Similar areas are corrected too.")
            )
            tool = MarkTool(context.canvas, switch, MARK_COLOURS[changed])
            tool.marked.connect(partial(self._teach, changed))
            tool.undo_asked.connect(self.on_run(Run.undo))
            tool.activated.connect(self.on_run(Run.warm_up))
            self.tools.append(tool)
        self.import_button = icon_button(
            "mActionFileOpen.svg", tr("Add examples from a file…"), self._choose_file
        )
        self.unsure_button = button(
            tr("Show me where you are unsure"),
            tr("Go to the place where your answer helps most."),
            self._find_unsure,
        )
        self.hint, self._compact = text_label(), False
        self._unwritten, self.flash, self.ring = (Highlights(context.canvas) for _ in range(3))
        self._flash_timer = QTimer(self)
        self._flash_timer.setSingleShot(True)
        self._flash_timer.timeout.connect(self.flash.clear)
        #: The corrections that the news is about.
        self._known: Corrections | None = None
        self._news, self._news_number = "", 0
        #: The corrections that the last example was added to, until its effect is asked for.
        self._taught: Corrections | None = None
        self._shown_places: list[list[float]] = []
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(3)
        self.column.addLayout(row(*self.buttons.values(), self.import_button))
        self.column.addWidget(self.unsure_button)
        self.column.addWidget(self.hint)

    def set_run(self, run: Run | None) -> None:
        super().set_run(run)
        self._known, self._taught, self._shown_places = None, None, []

    def set_compact(self, compact: bool) -> None:
        self._compact = compact
        self._tell(self._news)

    def refresh(self, run: Run) -> None:
        if run.wanted != self._known:
            self._known = run.wanted
            self._forget_news()
        if self._taught is not None and (run.previews.shown or run.stored) == run.wanted:
            taught, self._taught, examples = self._taught, None, run.wanted.examples
            added = len(examples) == len(taught.examples) + 1
            if added and replace(run.wanted, examples=taught.examples) == taught:
                self._ask_now(run, "effect", self._show_effect, extent=run.placing.view())
        self._unwritten.clear()
        for mark in run.wanted.examples[len(run.stored.examples) :][-MOST_HIGHLIGHTS:]:
            shape = run.placing.to_canvas(QgsGeometry.fromWkt(mark.wkt))
            self._unwritten.add(shape, MARK_COLOURS[mark.change])

    def leave_canvas(self) -> None:
        self._taught = None
        self._forget_news()
        self._unwritten.clear()
        for tool in self.tools:
            tool.stop()

    def add_examples(self, path: str) -> None:
        def read(answer: dict[str, Any]) -> None:
            if self.run is not None:
                known = self.run.wanted.examples
                marks = dict.fromkeys((*known, *(Mark.of(**mark) for mark in answer["examples"])))
                self.run.correct(replace(self.run.wanted, examples=tuple(marks)))

        self.ask(
            "examples",
            lambda run: {"folder": str(run.result.folder), "path": path},
            read,
            self.context.messages.failure,
        )

    def _choose_file(self) -> None:
        title = tr("Choose points or polygons with a field 'change'")
        path, _ = QFileDialog.getOpenFileName(self, title)
        if path:
            self.add_examples(path)

    def _teach(self, changed: bool, drawn: QgsGeometry) -> None:
        if self.run is None:
            return
        run, shape = self.run, self.run.placing.from_canvas(drawn)
        if not run.placing.was_compared(shape):
            self._tell(tr("That place is outside this run, or has no data."))
            return
        clicked, before = drawn.type() == QgsWkbTypes.GeometryType.PointGeometry, run.wanted
        # An answer is about the circle itself, whatever lies beside it.
        aims = clicked and not any(ring.asGeometry().contains(drawn) for ring in self.ring.bands)
        reach = AIM_REACH * run.placing.screen_pixel(drawn.asPoint()) if aims else 0
        run.add_example(Mark(shape.asWkt(), changed), reach)
        self._taught = before

    def _show_effect(self, run: Run, answer: dict[str, Any]) -> None:
        parts = []
        for changed, name, text in (
            (True, "added", tr("{0} added")),
            (False, "removed", tr("{0} removed")),
        ):
            found = answer[name]
            if found["pixels"]:
                parts.append(text.format(amount(found["pixels"], found["hectares"])))
            if found["outlines"]:
                shapes = QgsGeometry.collectGeometry(
                    list(map(QgsGeometry.fromWkt, found["outlines"]))
                )
                self.flash.fill(run.placing.to_canvas(shapes), MARK_COLOURS[changed])
        self._flash_timer.start(FLASH_MILLISECONDS)
        if answer["exact"]:
            told, nothing = "{0}.", tr("The map already shows this.")
        else:
            told, nothing = tr("About {0}."), tr("Little or nothing changed.")
        self._tell(told.format(", ".join(parts)) if parts else nothing)

    def _find_unsure(self) -> None:
        if self.run is not None:
            self._taught = None
            self._ask_now(self.run, "unsure", self._show_unsure, skipped=self._shown_places)

    def _show_unsure(self, run: Run, answer: dict[str, Any]) -> None:
        if answer["place"] is None:
            self._shown_places = []
            self._tell(tr("No more places to show."))
            return
        self._shown_places = [*self._shown_places, answer["place"]]
        place = QgsGeometry.fromPointXY(QgsPointXY(*answer["place"]))
        ring = place.buffer(RING * run.placing.pixels(0, 0, 1, 1).area() ** 0.5, 8)
        run.placing.zoom_to(place.boundingBox(), SURROUNDINGS)
        self.ring.add(run.placing.to_canvas(ring), "white")
        self.ring.add(run.placing.to_canvas(place), "white")
        self._tell(tr("Mark the dot as Changed or Not changed."))

    def _ask_now(
        self, run: Run, task: str, answered: Callable[[Run, dict[str, Any]], None], **asked: Any
    ) -> None:
        self._forget_news()
        number = self._news_number
        run.ask(
            task,
            lambda found: answered(run, found) if number == self._news_number else None,
            **asked,
        )

    def _forget_news(self) -> None:
        self._news_number += 1
        self.flash.clear()
        self.ring.clear()
        self._tell("")

    def _tell(self, news: str) -> None:
        self._news = news
        self.hint.setText(news or tr("Mark where the map is wrong."))
        self.hint.setVisible(bool(news) or not self._compact)
