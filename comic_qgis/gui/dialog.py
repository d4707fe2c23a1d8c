"""The dialog: two layers, an output, and Run."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayerProxyModel,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QEvent, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QFormLayout, QProgressBar, QVBoxLayout

from comic_engine import Cancelled, ComicError, InputError, Options, Progress, Result
from comic_engine.interfaces.plugin import FILE_NAMES

from ..layers import extent_options, image_options, raster_path
from ..resources import icon, tr
from ..results import layer_of
from ..runtime.tasks import Task, Tasks, Work, engine_work
from ..settings import Settings, load_choices, save_choices
from .advanced import AdvancedGroup
from .option_fields import layer_field, path_field
from .pair_status import PairStatus
from .setup_panel import SetupPanel
from .widgets import Messages, button, row

#: A preview works on coarser pixels where the view holds more than this.
PREVIEW_PIXELS = 600_000


class DetectDialog(QDialog):
    #: The finished run, and whether it was a preview.
    detected = pyqtSignal(object, bool)

    def __init__(self, iface: Any, tasks: Tasks, messages: Messages) -> None:
        super().__init__(iface.mainWindow())
        self._canvas, self._tasks, self._messages = iface.mapCanvas(), tasks, messages
        self.task: Task | None = None
        self.setWindowTitle(tr("COMIC: detect change"))
        self.setWindowIcon(icon())
        self.setMinimumWidth(540)
        self._build()
        self._restore()
        self._recheck = QTimer(self)
        self._recheck.setSingleShot(True)
        self._recheck.setInterval(250)
        self._recheck.timeout.connect(self._check_pair)
        for signal in (
            self.pre.changed,
            self.post.changed,
            self.advanced.changed,
            self.setup.changed,
        ):
            signal.connect(self._on_change)
        self._update_buttons()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self.pre.get() == self.post.get() and self.pre.widget.count() > 1:
            self.post.widget.setCurrentIndex(int(self.pre.widget.currentIndex() == 0))
        self.setup.check()

    def event(self, event: QEvent) -> bool:
        handled = bool(super().event(event))
        # Qt does not grow a window for wrapped text, nor shrink it when a part folds away.
        if event.type() == QEvent.Type.LayoutRequest:
            needed = self.layout().totalHeightForWidth(self.width())
            if self.advanced.isCollapsed() or needed > self.height():
                self.resize(self.width(), needed)
        return handled

    def arguments(self) -> dict[str, Any]:
        """The images and options as the engine takes them."""
        pre, post = self.pre.widget.currentLayer(), self.post.widget.currentLayer()
        if pre is None or post is None:
            raise InputError(
                tr("Add a before and an after image to the project, or try the example.")
            )
        paths = {"pre": raster_path(pre), "post": raster_path(post)}
        options = {
            **Settings.load().as_options(),
            **image_options(pre, "pre"),
            **image_options(post, "post"),
            **self.advanced.options(),
        }
        return {**paths, "options": options}

    def run(self) -> None:
        choices = {name: getattr(self, name).get() for name in ("pre", "post", "output")}
        save_choices({**choices, "options": self.advanced.state()})
        try:
            self._detect(self.arguments(), self.output.get(), preview=False)
        except ComicError as error:
            self._failed(error)

    def preview(self) -> None:
        """Run on what the canvas shows, at a pixel size that takes seconds."""
        try:
            arguments = self.arguments()
        except ComicError as error:
            self._failed(error)
            return
        options = arguments["options"]
        crs = self._canvas.mapSettings().destinationCrs()
        options.update(extent_options(self._canvas.extent(), crs), report=False, translated=False)

        def start(answer: dict[str, Any]) -> None:
            grid = answer["grid"]
            excess = grid["rows"] * grid["columns"] / PREVIEW_PIXELS
            if excess > 1:
                options["pixel_size"] = max(grid["pixel_size"]) * excess**0.5
            self._detect(arguments, None, preview=True)

        self._start(tr("Measuring the view"), engine_work("inspect", **arguments), start)

    def load_example(self) -> None:
        folder = Path(QgsApplication.qgisSettingsDirPath()) / "comic" / "example"
        paths = {side: str(folder / f"{side}.tif") for side in ("pre", "post")}
        if all(Path(path).exists() for path in paths.values()):
            self._show_example(paths)
        else:
            work = engine_work("example", out=str(folder), overwrite=True)
            self._start(tr("Generating the example"), work, self._show_example)

    def _build(self) -> None:
        rasters = QgsMapLayerProxyModel.Filter.RasterLayer
        self.pre, self.post = layer_field(rasters, False), layer_field(rasters, False)
        chooser = QgsFileWidget()
        chooser.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        chooser.lineEdit().setPlaceholderText(tr("[Temporary folder]"))
        self.output = path_field(chooser)
        form = QFormLayout()
        for label, field, tip in (
            (tr("Before"), self.pre, tr("The image from before the event.")),
            (tr("After"), self.post, tr("The image from after it, from any sensor.")),
            (tr("Output"), self.output, tr("A folder. If it holds a run, a subfolder is made.")),
        ):
            field.widget.setToolTip(tip)
            form.addRow(label, field.widget)
        self.status, self.setup = PairStatus(self._tasks), SetupPanel(self._tasks)
        self.advanced = AdvancedGroup(self._canvas)
        self.progress = QProgressBar()
        self.example_button = button(
            tr("Try an example"), tr("Load a generated optical and radar pair."), self.load_example
        )
        self.preview_button = button(
            tr("Preview"), tr("A quick run on the visible extent."), self.preview
        )
        self.run_button = button(tr("Run"), tr("Map the change."), self.run)
        self.run_button.setDefault(True)
        self.cancel_button = button(tr("Cancel"), tr("Stop the run."), self._cancel)
        close = button(tr("Close"), tr("A run goes on in the background."), self.close)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        for widget in (self.status, self.setup, self.advanced, self.progress):
            layout.addWidget(widget, int(widget is self.advanced))
        layout.addStretch()
        layout.addLayout(
            row(
                self.example_button,
                None,
                self.preview_button,
                self.run_button,
                self.cancel_button,
                close,
            )
        )

    def _restore(self) -> None:
        choices = load_choices()
        for name in ("pre", "post", "output"):
            getattr(self, name).set(choices.get(name))
        self.advanced.restore(choices.get("options"))

    def _on_change(self, *_: Any) -> None:
        state = self.advanced.state()
        self.setup.need(Options(**{k: state[k] for k in ("method", "translator") if k in state}))
        self._update_buttons()
        self._recheck.start()

    def _check_pair(self) -> None:
        if not self.isVisible():
            return
        try:
            self.status.inspect(self.arguments())
        except ComicError as error:
            self.status.show_problem(error)

    def _update_buttons(self) -> None:
        idle = self.task is None
        for widget in (self.run_button, self.preview_button):
            widget.setEnabled(idle and self.setup.ready)
        self.example_button.setEnabled(idle)
        self.run_button.setVisible(idle)
        self.cancel_button.setVisible(not idle)
        self.progress.setVisible(not idle)

    def _detect(self, arguments: dict[str, Any], output: str | None, preview: bool) -> None:
        work = engine_work("detect", **arguments, out=str(_fresh_folder(output)))
        self._start(
            tr("COMIC: detecting change"),
            work,
            lambda answer: self.detected.emit(Result.open(answer["folder"]), preview),
        )

    def _start(self, title: str, work: Work, then: Callable[[Any], None]) -> None:
        def done(answer: Any) -> None:
            self.task = None
            self._update_buttons()
            then(answer)

        self.task = self._tasks.start(title, work, done, self._failed, self._progressed)
        self._progressed(Progress(tr("Starting"), 0))
        self._update_buttons()

    def _progressed(self, progress: Progress) -> None:
        if not progress.message:
            self.progress.setValue(round(100 * progress.fraction))
            self.progress.setFormat(f"{progress} (%p%)")

    def _failed(self, error: ComicError) -> None:
        self.task = None
        self._update_buttons()
        self._messages.failure(error)
        if not isinstance(error, Cancelled):
            self.status.show_problem(error)

    def _cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def _show_example(self, paths: dict[str, str]) -> None:
        names = {"pre": tr("Example: optical, before"), "post": tr("Example: radar, after")}
        for side, name in names.items():
            layer = layer_of(paths[side]) or QgsProject.instance().addMapLayer(
                QgsRasterLayer(paths[side], name)
            )
            getattr(self, side).set(layer.id())
        self.advanced.restore()
        self._canvas.setExtent(
            self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        )
        self._canvas.refresh()


def _fresh_folder(chosen: str | None) -> Path:
    """Earlier results stay: their layers may be open, and on Windows that locks them."""
    base = Path(chosen or QgsProcessingUtils.generateTempFilename("comic")).expanduser()
    if not base.is_absolute():
        base = Path(QgsProject.instance().homePath() or Path.home()) / base
    folders = itertools.chain([base], (base / f"run-{number}" for number in itertools.count(2)))
    return next(
        folder
        for folder in folders
        if not any(os.path.exists(folder / name) for name in FILE_NAMES.values())
    )
