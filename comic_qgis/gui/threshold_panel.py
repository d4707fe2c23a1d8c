"""Trying another threshold on the canvas, and writing the map that it gives."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

from qgis.gui import QgsDoubleSpinBox, QgsSpinBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from comic_engine import ComicError
from comic_engine.interfaces.plugin import style_path

from ..resources import tr
from ..results import RunLayers
from ..runtime.tasks import Task, Tasks, engine_work
from .histogram_view import HistogramView
from .widgets import Messages, button, row, text_label


class ThresholdPanel(QWidget):
    applied = pyqtSignal()

    def __init__(self, tasks: Tasks, messages: Messages) -> None:
        super().__init__()
        self._tasks, self._messages = tasks, messages
        self._run: RunLayers | None = None
        self._task: Task | None = None
        #: The threshold, pixels and hectares of the change map that is loaded.
        self._written: tuple[float, float, float | None] = 0, 0, None
        self.view, self.area = HistogramView(), text_label()
        self.value = QgsDoubleSpinBox()
        self.value.setDecimals(4)
        self.value.setRange(-1e9, 1e9)
        self.value.setToolTip(tr("Pixels with more evidence than this are changed."))
        self.min_patch = QgsSpinBox()
        self.min_patch.setRange(0, 10_000_000)
        self.min_patch.setSuffix(" " + tr("pixels"))
        self.min_patch.setToolTip(tr("Apply drops the patches that are smaller than this."))
        self.apply_button = button(
            tr("Apply"), tr("Write a new change map beside the earlier ones."), self._apply
        )
        revert = button(tr("Revert"), tr("Go back to the map last written."), self.revert)
        self.view.dragged.connect(self.value.setValue)
        self.value.valueChanged.connect(self._try)

        form = QFormLayout()
        form.addRow(tr("Threshold"), self.value)
        form.addRow(tr("Minimum patch"), self.min_patch)
        layout = QVBoxLayout(self)
        layout.addWidget(self.view, 1)
        layout.addWidget(self.area)
        layout.addLayout(form)
        layout.addLayout(row(None, revert, self.apply_button))

    def set_run(self, run: RunLayers | None) -> None:
        if self._task is not None:
            self._task.abandon()
        self.apply_button.setEnabled(True)
        self._run, self.view.histogram = run, None
        self.area.clear()
        if run is not None:
            record, result = run.result.run, run.result.run.result
            threshold = record.decision.threshold
            self.view.histogram = record.histogram
            self._written = threshold, result.changed_pixels, result.changed_hectares
            self.value.setSingleStep(4 * self.view.histogram.width)
            self.value.setClearValue(threshold)
        self.revert()

    def revert(self) -> None:
        if self._run is not None:
            self._run.end_preview()
        self.value.blockSignals(True)
        self.value.setValue(self._written[0])
        self.value.blockSignals(False)
        self._show(*self._written)

    def _try(self, threshold: float) -> None:
        if self._run is None or self.view.histogram is None:
            return
        pixels, hectares = self.view.histogram.above(threshold)
        self._show(threshold, pixels, None if self._written[2] is None else hectares)
        try:
            self._run.preview_threshold(threshold)
        except ComicError as error:
            self.area.setText(str(error))

    def _show(self, threshold: float, pixels: float, hectares: float | None) -> None:
        self.view.threshold = threshold
        self.view.update()
        if self.view.histogram is not None:
            amount = tr("{0:,.0f} pixels").format(pixels)
            if hectares is not None:
                amount = tr("{0:,.1f} ha").format(hectares)
            share = pixels / sum(self.view.histogram.pixels)
            self.area.setText(tr("Changed: {0} ({1:.1%})").format(amount, share))

    def _apply(self) -> None:
        if self._run is None:
            return
        result = self._run.result
        names = (result.folder / f"change-{number}.tif" for number in itertools.count(2))
        work = engine_work(
            "threshold",
            difference=str(result.difference),
            out=str(
                next(path for path in names if not path.exists() and not style_path(path).exists())
            ),
            threshold=self.value.value(),
            min_patch=self.min_patch.value(),
        )
        self.apply_button.setEnabled(False)
        self._task = self._tasks.start(
            tr("Writing the change map"), work, self._finished, self._failed, lambda _: None
        )

    def _finished(self, answer: dict[str, Any]) -> None:
        self.apply_button.setEnabled(True)
        if self._run is not None:
            self._run.show_change(Path(answer["output"]), answer["threshold"])
        self._written = answer["threshold"], answer["changed_pixels"], answer["changed_hectares"]
        self.revert()
        self.applied.emit()

    def _failed(self, error: ComicError) -> None:
        self.apply_button.setEnabled(True)
        self._messages.failure(error)
