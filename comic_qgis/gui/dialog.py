"""The dialog: two layers, an area, an output, and Run."""

from __future__ import annotations

import itertools
import os
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QMenu, QPushButton

from comic_engine import Cancelled, ComicError, InputError, Options, Result
from comic_engine.interfaces.plugin import FILE_NAMES

from ..layers import extent_options, image_input, image_options
from ..resources import icon, log, tr
from ..results.finding import is_result_file, layer_of, not_an_image
from ..runtime.tasks import Task, Tasks, engine_work
from ..settings import Settings, load_choices, save_choices
from .advanced import TARGET, AdvancedGroup
from .area_of_interest import AreaOfInterest
from .carry_over import CarryOver
from .fitted_dialog import FittedDialog
from .image_layers import bring_into_view, example_layer, view_layer, view_path
from .image_pair import SIDES, ImagePair
from .job_bar import JobBar
from .option_fields import path_field, target_field
from .pair_status import PairStatus
from .setup_panel import SetupPanel
from .widgets import Messages, button, row

#: A preview works on coarser pixels where the view holds more than this.
PREVIEW_PIXELS = 600_000


class DetectDialog(FittedDialog):
    #: The finished run, and whether it was a preview.
    detected = pyqtSignal(object, bool)

    def __init__(self, iface: Any, tasks: Tasks, messages: Messages) -> None:
        super().__init__(iface.mainWindow())
        self._canvas, self._tasks, self._messages = iface.mapCanvas(), tasks, messages
        self.setWindowTitle(tr("COMIC: detect change"))
        self.setWindowIcon(icon())
        self.setMinimumWidth(540)
        self._build()
        self._restore()
        self._recheck = QTimer(self)
        self._recheck.setSingleShot(True)
        self._recheck.setInterval(250)
        self._recheck.timeout.connect(self._check_pair)
        for part in (self.images, self.target, self.advanced, self.setup):
            part.changed.connect(self._on_change)
        self.images.browsed.connect(self.open_image)
        self.images.swapped.connect(self.carry_over.swap)
        self.area.drawing.connect(self._step_aside)
        self.progress.changed.connect(self._update_buttons)
        self.progress.failed.connect(self._failed)
        self._update_buttons()

    @property
    def task(self) -> Task | None:
        return self.progress.task

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.setup.check()
        self._recheck.start()

    def may_shrink(self) -> bool:
        return bool(self.advanced.isCollapsed())

    def arguments(self) -> dict[str, Any]:
        """The images and options as the engine takes them."""
        pre, post = self.images.layers()
        if not (self.images.complete or self._is_stack()):
            raise InputError(tr("Choose a before and an after image, or try an example."))
        paths = {"pre": image_input(pre), "post": image_input(post)}
        options = {
            **Settings.load().as_options(),
            **image_options(pre, "pre"),
            **image_options(post, "post"),
            **self.advanced.options(),
            TARGET.name: self.target.get(),
        }
        return {**paths, "options": options}

    def run(self) -> None:
        choices = {name: getattr(self, name).get() for name in ("pre", "post", "target", "output")}
        save_choices({**choices, "options": self.advanced.state()})
        try:
            self._detect(self.arguments(), self.output.get(), preview=False)
            self.images.restore(choices)
            self.carry_over.remember(self.images.ids())
            bring_into_view(self.post.widget.currentLayer(), self._canvas)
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

        self.progress.start(tr("Measuring the view"), engine_work("inspect", **arguments), start)

    def open_image(self, side: str, image: str) -> None:
        """Add a layer for an image on disk, and choose it."""
        other = self.images.ids()["post" if side == "pre" else "pre"]

        def choose(layer: QgsRasterLayer) -> None:
            self.images.choose(side, layer, other)
            bring_into_view(layer, self._canvas)

        def show(view: dict[str, Any]) -> None:
            if "dates" not in view:
                choose(view_layer(image, view))
            elif date := self.images.ask_for_date(side, view["dates"]):
                self.open_image(side, f"{image}#{date}")

        if is_result_file(Path(image)):
            self._failed(not_an_image(image))
        elif layer := layer_of(image):
            choose(layer)
        else:
            work = engine_work("view", image=image, out=view_path(image))
            self.progress.start(tr("Opening the image"), work, show)

    def load_example(self, event: str) -> None:
        """`event` is also what to look for."""
        folder = Path(QgsApplication.qgisSettingsDirPath()) / "comic" / f"example-{event}"
        paths = {side: str(folder / f"{side}.tif") for side in SIDES}
        if all(map(os.path.exists, paths.values())):
            self._show_example(event, paths)
        else:
            work = engine_work("example", out=str(folder), event=event, overwrite=True)
            show = partial(self._show_example, event)
            self.progress.start(tr("Generating the example"), work, show)

    def _build(self) -> None:
        self.images, self.target = ImagePair(self), target_field(TARGET)
        self.pre, self.post = self.images.fields.values()
        chooser = QgsFileWidget()
        chooser.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        chooser.lineEdit().setPlaceholderText(tr("[Temporary folder]"))
        self.output = path_field(chooser)
        self.target.widget.setToolTip(f"<p>{tr(TARGET.help)}</p>")
        chooser.setToolTip(tr("A folder. If it holds a run, a subfolder is made."))
        # A form layout gives wrapped text too little height, or too much.
        self.area, form = AreaOfInterest(self._canvas), QGridLayout()
        form.setColumnStretch(1, 1)
        self.images.add_rows(form)
        rows = {tr(TARGET.label): self.target.widget, tr("Area"): self.area, tr("Output"): chooser}
        for line, (label, field) in enumerate(rows.items(), form.rowCount()):
            form.addWidget(QLabel(label), line, 0)
            form.addWidget(field, line, 1, 1, 2)
        self.status, self.setup = PairStatus(self._tasks), SetupPanel(self._tasks)
        self.advanced = AdvancedGroup(self.area)
        self.carry_over = CarryOver(self.advanced)
        self.progress = JobBar(self._tasks)
        self.example_button = QPushButton(tr("Try an example"))
        self.example_button.setAutoDefault(False)
        self.example_button.setMenu(QMenu(self.example_button))
        for text, event in ((tr("Flood"), "flood"), (tr("Fire"), "fire")):
            self.example_button.menu().addAction(text, partial(self.load_example, event))
        self.preview_button = button(
            tr("Preview"), tr("A quick, coarse run on the map canvas extent."), self.preview
        )
        self.run_button = button(tr("Run"), tr("Map the change."), self.run)
        self.run_button.setDefault(True)
        self.cancel_button = button(tr("Cancel"), tr("Stop the run."), self.progress.cancel)
        close = button(tr("Close"), tr("A run continues in the background."), self.close)
        body = self.body.layout()
        body.addLayout(form)
        for widget in (self.status, self.setup, self.carry_over, self.advanced):
            body.addWidget(widget, int(widget is self.advanced))
        body.addStretch()
        self.layout().addWidget(self.progress)
        self.layout().addLayout(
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
        self.target.set(choices.get("target"))
        self.output.set(choices.get("output"))
        self.advanced.restore(choices.get("options"))
        self.carry_over.remember({side: choices.get(side) for side in SIDES})
        self.images.changed.connect(lambda: self.carry_over.follow(self.images.ids()))
        self.images.restore(choices)

    def _is_stack(self) -> bool:
        """Whether the bands of both dates were given for the one layer that is on both sides."""
        pair, bands = self.images.ids(), {"pre_bands", "post_bands"}
        given = all(pair.values()) and bands <= self.advanced.state().keys()
        return given and not bands <= self.carry_over.set_for_others(pair)

    def _on_change(self, *_: Any) -> None:
        state, needs = self.advanced.state(), ("method", "translator", "model")
        self.setup.need(Options(**{name: state[name] for name in needs if name in state}))
        self._update_buttons()
        self._recheck.start()

    def _check_pair(self) -> None:
        if not self.isVisible():
            return
        try:
            self.status.inspect(self.arguments(), self.images.describe)
        except ComicError as error:
            self.status.show_problem(error)

    def _update_buttons(self) -> None:
        idle = self.task is None
        for widget in (self.run_button, self.preview_button):
            widget.setEnabled(idle and self.setup.ready)
        for widget in (self.example_button, *self.images.browse_buttons.values()):
            widget.setEnabled(idle)
        self.run_button.setVisible(idle)
        self.cancel_button.setVisible(not idle)

    def _detect(self, arguments: dict[str, Any], output: str | None, preview: bool) -> None:
        work = engine_work("detect", **arguments, out=str(_fresh_folder(output)))
        self.progress.start(
            tr("COMIC: detecting change"),
            work,
            partial(self._finished, preview),
            None if preview else self._tell_where,
        )

    def _finished(self, preview: bool, answer: dict[str, Any]) -> None:
        self.detected.emit(Result.open(answer["folder"]), preview)
        if preview:
            self._uncover_map()
        else:
            self.close()

    def _uncover_map(self) -> None:
        if self.frameGeometry().contains(self._canvas.mapToGlobal(self._canvas.rect().center())):
            self.move(max(self.parent().x(), self.screen().availableGeometry().left()), self.y())

    def _step_aside(self, drawing: bool) -> None:
        self._messages.request(tr("Drag a rectangle on the map. Esc cancels.") if drawing else "")
        place = self.pos()
        self.setVisible(not drawing)
        self.move(place)
        if drawing:
            self._canvas.window().activateWindow()
            self._canvas.setFocus()
        else:
            self._uncover_map()

    def _tell_where(self, answer: dict[str, Any]) -> None:
        text = tr(
            "A run from another project has finished. It was not loaded here. To see it, choose "
            "Raster > COMIC > Open Earlier Run and pick the folder {0}"
        )
        self._messages.warning(text.format(answer["folder"]))
        log(text.format(answer["folder"]))

    def _failed(self, error: ComicError) -> None:
        if isinstance(error, Cancelled) or not self.isVisible():
            self._messages.failure(error)
        if not isinstance(error, Cancelled):
            self._recheck.stop()
            self.status.show_problem(error)

    def _show_example(self, event: str, paths: dict[str, str]) -> None:
        self.target.set(event)
        label = self.target.widget.currentText()
        names = {"pre": tr("{0} example: before"), "post": tr("{0} example: after")}
        layers = {
            side: layer_of(paths[side]) or example_layer(paths[side], name.format(label))
            for side, name in names.items()
        }
        self.advanced.restore()
        self.carry_over.remember({})
        self.images.restore({side: layer.id() for side, layer in layers.items()})
        bring_into_view(layers["post"], self._canvas, always=True)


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
