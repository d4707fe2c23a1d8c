"""Comparing the before and the after image on the canvas."""

from __future__ import annotations

import contextlib
import itertools
from functools import partial
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor

from comic_engine import ComicError

from ...image_style import draw_bands, draw_image
from ...resources import tr
from ...results.finding import layer_of
from ...results.run import Run
from ...runtime.tasks import Tasks, warm_work
from .overlay import Overlay
from .registration import DisplacedView, displacement

OFF, SWIPE, FLICKER, SIDE_BY_SIDE = range(4)
FLICKER_MILLISECONDS = 700
#: How near to the swipe line, in screen pixels, a press takes hold of it.
GRIP = 10


class Comparison(QObject):
    mode_changed = pyqtSignal(int)
    failed = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._tasks = canvas, tasks
        self.mode = OFF
        self.overlay: Overlay | None = None
        self._run: Run | None = None
        self._images: dict[str, QgsMapLayer] = {}
        self._marks: list[QgsMapLayer] = []
        self._jobs: dict[str, QgsMapRendererParallelJob] = {}
        self._cancelled: list[QgsMapRendererParallelJob] = []
        self._dragging = self._hovering = False
        self._flicker = QTimer(self)
        self._flicker.timeout.connect(self._flip)
        canvas.extentsChanged.connect(self._view_changed)
        canvas.renderStarting.connect(self._render)

    def start(self, run: Run, mode: int, marks: list[QgsMapLayer] | None = None) -> None:
        """Side by side, `marks` are drawn on the images in place of the run's map."""
        self.stop()
        if mode == OFF:
            return
        self.mode, self._run, self._marks = mode, run, marks or []
        inputs = run.result.run.inputs
        captions = {"pre": (tr("Before"), inputs.pre.date), "post": (tr("After"), inputs.post.date)}
        texts = {side: ", ".join(filter(None, text)) for side, text in captions.items()}
        self.overlay = Overlay(self._canvas, texts, twin=mode == SIDE_BY_SIDE)
        if mode == FLICKER:
            self.overlay.split = 1
            self._flicker.start(FLICKER_MILLISECONDS)
        elif mode == SWIPE:
            self._canvas.viewport().installEventFilter(self)
        self.mode_changed.emit(mode)
        for side in ("pre", "post"):
            self._find_image(run, side)
        self._render()

    def stop(self) -> None:
        if self.overlay is None:
            return
        self._flicker.stop()
        self._canvas.viewport().removeEventFilter(self)
        self._hover(False)
        for job in (*self._jobs.values(), *self._cancelled):
            job.blockSignals(True)
            job.cancel()
        self._canvas.scene().removeItem(self.overlay)
        self._jobs, self._cancelled, self._images, self._dragging = {}, [], {}, False
        self.mode, self.overlay, self._run = OFF, None, None
        self.mode_changed.emit(OFF)

    def eventFilter(self, _watched: QObject, event: Any) -> bool:
        """Take the mouse from whichever map tool is active, but only on the swipe line."""
        kinds, kind = QEvent.Type, event.type()
        pressed = kind in (kinds.MouseButtonPress, kinds.MouseButtonDblClick)
        if self.overlay is None or not (
            pressed or kind in (kinds.MouseMove, kinds.MouseButtonRelease)
        ):
            return False
        width, x = self._canvas.viewport().width(), event.pos().x()
        near = abs(x - self.overlay.split * width) <= GRIP
        if pressed:
            self._dragging = near and event.button() == Qt.MouseButton.LeftButton
        taken = self._dragging
        if taken and not pressed:
            self.overlay.split = min(max(x, GRIP), width - GRIP) / width
            self.overlay.update()
        self._dragging &= kind != kinds.MouseButtonRelease
        self._hover(taken or (near and event.buttons() == Qt.MouseButton.NoButton))
        return taken

    def _hover(self, hovering: bool) -> None:
        if hovering and not self._hovering:
            self._canvas.viewport().setCursor(Qt.CursorShape.SplitHCursor)
        elif self._hovering and not hovering:
            self._canvas.viewport().unsetCursor()
        self._hovering = hovering

    def _find_image(self, run: Run, side: str) -> None:
        image = getattr(run.result.run.inputs, side).path
        overlay, layer = self.overlay, layer_of(image)
        if layer is not None:
            # A copy, because the user may remove the project's layer while this is drawn.
            self._images[side] = _as_compared(layer.clone(), run, side)
            if not layer.crs().isValid():
                self._images[side].setCrs(run.layers.crs)
            return

        def found(view: dict[str, Any]) -> None:
            if overlay is self.overlay:
                self._images[side] = _as_compared(_open_image(view, run, side), run, side)
                self._render()

        def lost(error: ComicError) -> None:
            if overlay is self.overlay:
                self.stop()
                self.failed.emit(error)

        work = warm_work("view", image=image, out=QgsProcessingUtils.generateTempFilename("i.vrt"))
        self._tasks.start(tr("Opening the image"), work, found, lost)

    def _on_top(self, run: Run) -> list[QgsMapLayer]:
        """The run's map and marks, and the vector layers that lie above all images."""
        if self.mode == SIDE_BY_SIDE:
            return self._marks
        opaque = [run.layers.ids.get(role) for role in ("difference", "translated")]
        shown = [layer for layer in self._canvas.layers() if layer.id() not in opaque]
        own = [layer for layer in shown if layer.id() in run.layers.ids.values()]
        above = list(
            itertools.takewhile(lambda x: x in own or type(x) is not QgsRasterLayer, shown)
        )
        return [layer for layer in shown if layer in own or layer in above]

    def _view_changed(self) -> None:
        if self.overlay is not None:
            for name in list(self._jobs):
                self._cancel(name)
            self.overlay.images.clear()

    def _render(self) -> None:
        """Whenever the canvas draws, so that the map on top follows each correction."""
        if self.overlay is None or self._run is None:
            return
        self._cancel("map")
        view = QgsMapSettings(self._canvas.mapSettings())
        for side in self._images.keys() - self._jobs.keys() if len(self._images) == 2 else ():
            moved = displacement(self._run, side, self._images)
            fitting = None if moved.isIdentity() else DisplacedView(self._run, view, moved)
            self._start_job(
                side, fitting.settings if fitting else view, [self._images[side]], fitting
            )
        view.setBackgroundColor(QColor(0, 0, 0, 0))
        self._start_job("map", view, self._on_top(self._run), None)

    def _start_job(
        self,
        name: str,
        settings: QgsMapSettings,
        layers: list[QgsMapLayer],
        fitting: DisplacedView | None,
    ) -> None:
        settings.setLayers(layers)
        self._jobs[name] = job = QgsMapRendererParallelJob(settings)
        job.finished.connect(partial(self._rendered, name, fitting))
        job.start()

    def _rendered(self, name: str, fitting: DisplacedView | None) -> None:
        if self.overlay is not None:
            image = self._jobs[name].renderedImage()
            self.overlay.images[name] = fitting.restore(image) if fitting else image
            self.overlay.update()

    def _cancel(self, name: str) -> None:
        job = self._jobs.pop(name, None)
        self._cancelled = [other for other in self._cancelled if other.isActive()]
        if job is not None:
            job.finished.disconnect()
            job.cancelWithoutBlocking()
            self._cancelled.append(job)

    def _flip(self) -> None:
        if self.overlay is not None:
            self.overlay.split = 1 - self.overlay.split
            self.overlay.update()


def _as_compared(layer: QgsRasterLayer, run: Run, side: str) -> QgsRasterLayer:
    record = run.result.run
    options, stacked = record.chosen_options(), record.inputs.pre.path == record.inputs.post.path
    used, other = (options.pre_bands or (), options.post_bands or ())[:: 1 if side == "pre" else -1]
    with contextlib.suppress(RuntimeError):
        _put_under_map(layer)
    draw_bands(layer, used, other if stacked else ())
    return layer


def _put_under_map(layer: QgsRasterLayer) -> None:
    """QGIS turns over an image whose georeferencing is only a placeholder, as gdal_merge's is."""
    if layer.extent() != QgsRectangle(0, 0, layer.width(), layer.height()):
        return
    image = gdal.Open(layer.source())
    if image is None or image.GetGeoTransform(can_return_null=True) != (0, 1, 0, 0, 0, 1):
        return
    path, crs = QgsProcessingUtils.generateTempFilename("i.vrt"), layer.crs()
    corners = [0, 0, layer.width(), -layer.height()]
    if gdal.Translate(path, image, format="VRT", outputBounds=corners):
        layer.setDataSource(path, layer.name(), "gdal", QgsDataProvider.ProviderOptions())
        layer.setCrs(crs)


def _open_image(view: dict[str, Any], run: Run, side: str) -> QgsRasterLayer:
    """An image that the project lacks, from the answer of the engine's task `view`."""
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsRasterLayer(view["path"], view["name"], "gdal", options)
    given = run.result.run.options.get(f"{side}_crs")
    if given or not layer.crs().isValid():
        layer.setCrs(QgsCoordinateReferenceSystem(given) if given else run.layers.crs)
    if layer.isValid():
        draw_image(layer, view["rgb"])
    return layer
