"""Swiping or flickering between the before and the after image on the canvas."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsMapRendererParallelJob, QgsMapSettings
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QSlider, QWidget

from comic_engine import ComicError

from ..resources import tr
from ..results import RunLayers
from .widgets import Messages, row

OFF, SWIPE, FLICKER = range(3)
FLICKER_MILLISECONDS = 700


class Overlay(QgsMapCanvasItem):
    """Covers the map with the before image left of a line and the after image right of it."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.images: dict[str, QImage] = {}
        self.split = 0.5

    def boundingRect(self) -> QRectF:
        return QRectF(self._canvas.rect())

    def updatePosition(self) -> None:
        """It stays put on the screen, and is drawn anew for each view."""
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        whole = self.boundingRect()
        line = whole.width() * self.split
        halves = (
            ("pre", QRectF(0, 0, line, whole.height()), tr("Before")),
            ("post", QRectF(line, 0, whole.width() - line, whole.height()), tr("After")),
        )
        for side, half, title in halves:
            if side in self.images and half.width():
                painter.setClipRect(half)
                painter.drawImage(QPointF(0, 0), self.images[side])
                tag = QRectF(half.left() + 6, whole.height() - 30, 70, 24)
                painter.fillRect(tag, QColor(0, 0, 0, 170))
                painter.setPen(QPen(QColor("white"), 3))
                painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, title)
                painter.drawLine(QPointF(line, 0), QPointF(line, whole.height()))


class ComparePanel(QWidget):
    def __init__(self, canvas: QgsMapCanvas, messages: Messages) -> None:
        super().__init__()
        self._canvas, self._messages = canvas, messages
        self._run: RunLayers | None = None
        self._layers: dict[str, QgsMapLayer] = {}
        self._jobs: list[QgsMapRendererParallelJob] = []
        self.overlay: Overlay | None = None
        self.mode = QComboBox()
        self.mode.addItems([tr("Off"), tr("Swipe"), tr("Flicker")])
        self.mode.setToolTip(tr("Show the before and after images over the map."))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 1000)
        self.slider.setValue(500)
        self.slider.setEnabled(False)
        self._flicker, self._redraw = QTimer(self), QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self._render)
        self._flicker.timeout.connect(self._flip)
        self.mode.currentIndexChanged.connect(self._switch)
        self.slider.valueChanged.connect(lambda value: self._split_at(value / 1000))
        canvas.extentsChanged.connect(self._view_changed)
        layout = row(QLabel(tr("Compare")), self.mode, self.slider)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def set_run(self, run: RunLayers | None) -> None:
        self._run = run

    def stop(self) -> None:
        self.mode.setCurrentIndex(OFF)

    def _switch(self, mode: int) -> None:
        self._flicker.stop()
        self._cancel_jobs()
        self.slider.setEnabled(mode == SWIPE)
        if self.overlay is not None:
            self._canvas.scene().removeItem(self.overlay)
        self.overlay, self._layers = None, {}
        if mode == OFF or self._run is None:
            return
        try:
            # Copies, because the user may remove the project's layers while these are drawn.
            self._layers = {side: self._run.image(side).clone() for side in ("pre", "post")}
        except ComicError as error:
            self._messages.failure(error)
            self.stop()
            return
        self.overlay = Overlay(self._canvas)
        self._split_at(self.slider.value() / 1000 if mode == SWIPE else 1)
        if mode == FLICKER:
            self._flicker.start(FLICKER_MILLISECONDS)
        self._render()

    def _view_changed(self) -> None:
        if self.overlay is not None:
            self._cancel_jobs()
            self.overlay.images.clear()
            self._redraw.start(100)

    def _render(self) -> None:
        self._cancel_jobs()
        for side, layer in self._layers.items():
            settings = QgsMapSettings(self._canvas.mapSettings())
            settings.setLayers([layer])
            job = QgsMapRendererParallelJob(settings)
            job.finished.connect(lambda side=side, job=job: self._rendered(side, job))
            self._jobs.append(job)
            job.start()

    def _rendered(self, side: str, job: QgsMapRendererParallelJob) -> None:
        if self.overlay is not None:
            self.overlay.images[side] = job.renderedImage()
            self.overlay.update()

    def _cancel_jobs(self) -> None:
        for job in self._jobs:
            job.finished.disconnect()
            job.cancel()
        self._jobs = []

    def _flip(self) -> None:
        if self.overlay is not None:
            self._split_at(1 - self.overlay.split)

    def _split_at(self, share: float) -> None:
        if self.overlay is not None:
            self.overlay.split = share
            self.overlay.update()
