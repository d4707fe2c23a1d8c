"""The threshold and the minimum patch, which the canvas follows as they move."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFormLayout

from ...resources import tr
from ...results.run import Run
from .histogram_view import HistogramView
from .part import Context, Part

#: A value that has stood for this long is the one that is meant.
SETTLE_MILLISECONDS = 900
DECIMALS = 4


class ThresholdPanel(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.view = HistogramView()
        self.value, self.min_patch = QgsDoubleSpinBox(), QgsDoubleSpinBox()
        self.value.setDecimals(DECIMALS)
        self.value.setRange(-1e9, 1e9)
        self.value.setToolTip(tr("Pixels with more evidence than this are changed."))
        self.min_patch.setRange(0, 1e9)
        self.min_patch.setToolTip(tr("Patches that are smaller than this are removed."))
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settle)
        self.view.dragged.connect(self._dragged)
        self.view.released.connect(self._settle)
        for box, slot in ((self.value, self._try_threshold), (self.min_patch, self._try_size)):
            box.valueChanged.connect(slot)
            box.valueChanged.connect(lambda: self._settling.start(SETTLE_MILLISECONDS))
            box.editingFinished.connect(self._settle)
            box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

        form = QFormLayout()
        form.addRow(tr("Threshold"), self.value)
        form.addRow(tr("Minimum patch"), self.min_patch)
        self.column.addWidget(self.view, 1)
        self.column.addLayout(form)

    def set_run(self, run: Run | None) -> None:
        self._settle()
        super().set_run(run)
        if run is None:
            return
        self.view.histogram = histogram = run.result.run.histogram
        pixel = run.pixel_hectares
        # The power of ten that is about ten pixels.
        digits = 0 if pixel is None else -math.floor(math.log10(30 * pixel))
        for box in (self.value, self.min_patch):
            box.blockSignals(True)
        self.value.setSingleStep(4 * histogram.width)
        self.value.setClearValue(_first_threshold(run))
        self.min_patch.setSuffix(" " + (tr("pixels") if pixel is None else tr("ha")))
        self.min_patch.setDecimals(0 if pixel is None else max(digits + 1, 1))
        self.min_patch.setSingleStep(10 if pixel is None else 10.0**-digits)
        for box in (self.value, self.min_patch):
            box.blockSignals(False)

    def refresh(self, run: Run) -> None:
        wanted, pixel = run.wanted, run.pixel_hectares
        threshold = _first_threshold(run) if wanted.threshold is None else wanted.threshold
        size = wanted.min_hectares or wanted.min_patch * (pixel or 1)
        for box, value in ((self.value, threshold), (self.min_patch, size)):
            # Setting a value that it has already would undo what is being typed.
            if box.value() != round(value, box.decimals()):
                box.blockSignals(True)
                box.setValue(value)
                box.blockSignals(False)
        self.view.threshold, self.view.colour = threshold, run.layers.colour
        self.view.update()

    def leave_canvas(self) -> None:
        self._settle()

    def _dragged(self, threshold: float) -> None:
        self._settling.stop()
        self._try(threshold=threshold)

    def _try_threshold(self, threshold: float) -> None:
        first = self.run is not None and threshold == round(_first_threshold(self.run), DECIMALS)
        self._try(threshold=None if first else threshold)

    def _try_size(self, size: float) -> None:
        if self.run is not None and self.run.pixel_hectares is None:
            self._try(min_patch=round(size), min_hectares=0.0)
        else:
            self._try(min_patch=0, min_hectares=size)

    def _try(self, **changes: Any) -> None:
        if self.run is not None:
            self.run.try_out(replace(self.run.wanted, **changes))

    def _settle(self) -> None:
        self._settling.stop()
        if self.run is not None and self.run.wanted != self.run.history.present:
            self.run.correct(self.run.wanted)


def _first_threshold(run: Run) -> float:
    record = run.result.run
    return record.correction.first_threshold if record.correction else record.decision.threshold
