"""The tools Changed and Not changed, above the list of kinds."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from ...resources import tr
from ...results.corrections import Mark
from ...results.run import Run
from ...results.styles import MARK_COLOURS
from ..canvas.tools import Highlights, MarkTool
from ..widgets import icon_button, row, swatch, text_label
from .part import Context, Part

#: More examples than this that are not written yet came from a file, and wait for their layer.
MOST_HIGHLIGHTS = 50


class Teaching(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.buttons = {True: QPushButton(tr("Changed")), False: QPushButton(tr("Not changed"))}
        self.tools: list[MarkTool] = []
        for changed, button in self.buttons.items():
            button.setIcon(swatch(MARK_COLOURS[changed]))
            button.setToolTip(tr("Click a place, or draw around it. Similar ground follows."))
            tool = MarkTool(context.canvas, button, MARK_COLOURS[changed])
            tool.marked.connect(partial(self._teach, changed))
            tool.undo_asked.connect(self.on_run(Run.undo))
            tool.activated.connect(self.on_run(Run.warm_up))
            self.tools.append(tool)
        self.import_button = icon_button(
            "mActionFileOpen.svg", tr("Add examples from a file…"), self._choose_file
        )
        self.hint, self._compact = text_label(), False
        self._unwritten = Highlights(context.canvas)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.addLayout(row(*self.buttons.values(), self.import_button))
        self.column.addWidget(self.hint)

    def set_compact(self, compact: bool) -> None:
        self._compact = compact
        self.hint.setVisible(not compact)

    def refresh(self, run: Run) -> None:
        examples = run.wanted.examples
        changed = sum(mark.change for mark in examples)
        self.hint.setText(
            tr("Examples: {0:,} changed, {1:,} not changed.").format(
                changed, len(examples) - changed
            )
            if examples
            else tr("Untick a kind, or mark where the map is wrong.")
        )
        self.hint.setVisible(not self._compact)
        self._unwritten.clear()
        for mark in examples[len(run.stored.examples) :][-MOST_HIGHLIGHTS:]:
            shape = run.placing.to_canvas(QgsGeometry.fromWkt(mark.wkt))
            self._unwritten.add(shape, MARK_COLOURS[mark.change])

    def leave_canvas(self) -> None:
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
        shape = self.run.placing.from_canvas(drawn)
        if not self.run.placing.was_compared(shape):
            self.hint.setText(tr("That place is outside this run, or has no data."))
            self.hint.show()
            return
        examples = (*self.run.wanted.examples, Mark(shape.asWkt(), changed))
        self.run.correct(replace(self.run.wanted, examples=examples))
