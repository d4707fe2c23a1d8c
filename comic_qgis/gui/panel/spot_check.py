"""The spot check: stepping through random points with both images in view, and its figures."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsFeature, QgsFillSymbol, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QMessageBox, QProgressBar, QShortcut, QVBoxLayout, QWidget

from comic_engine import ComicError
from comic_engine.interfaces.plugin import SPOT_CHECK_POINTS, SpotCheck

from ...resources import tr
from ...results.run import Run
from ..canvas.comparison import SIDE_BY_SIDE
from ..widgets import button, row, text_label
from .part import Context, Part

MORE_POINTS = 50
#: In the run's pixels: the surroundings that are shown at first, and the ring round the pixel.
CONTEXT, RING = 40, 4


class SpotCheckPanel(Part):
    #: The answers were read, and may be more than before.
    read = pyqtSignal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.check: SpotCheck | None = None
        #: The point that is on the canvas, while stepping.
        self.index: int | None = None
        self._stale = True
        self._scale, self._earlier_view = 0.0, QgsRectangle()
        self._marker = _marker_layer()
        self.overview, self.stepper = QWidget(), QWidget()
        self._build_overview()
        self._build_stepper()
        self.column.addWidget(self.overview)
        self.column.addWidget(self.stepper)
        self.column.addStretch()
        self.stepper.hide()
        context.comparison.mode_changed.connect(self._comparing)
        context.canvas.scaleChanged.connect(self._zoomed)

    def map_written(self, run: Run) -> None:
        questions = {
            "Flood": tr("Is the ground in the small square newly flooded?"),
            "Fire": tr("Is the ground in the small square newly burnt?"),
            "Vegetation loss": tr("Did the ground in the small square lose vegetation?"),
            "Change": tr("Did the ground in the small square change?"),
        }
        self.question.setText(questions[run.result.run.target.event])
        self._stale = True
        if self.isVisible() and self.index is None:
            self._estimate()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._stale:
            self._estimate()

    def leave_canvas(self) -> None:
        if self.index is not None:
            self.context.comparison.stop()

    def _build_overview(self) -> None:
        self.figures = text_label()
        self.start_button = button(tr("Start"), tr("Check the points one by one."), self._start)
        self.more_button = button(
            tr("Add {0} points").format(MORE_POINTS),
            tr("More points give narrower intervals."),
            lambda: self._draw(MORE_POINTS + len(self.check.points if self.check else ())),
        )
        self.again_button = button(
            tr("Start again"), tr("Discard the answers, and sample the current map."), self._restart
        )
        layout = QVBoxLayout(self.overview)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row(self.start_button, self.more_button, self.again_button, None))
        layout.addWidget(self.figures)

    def _build_stepper(self) -> None:
        self.progress = QProgressBar()
        self.progress.setFormat(tr("%v of %m answered"))
        layout = QVBoxLayout(self.stepper)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.progress)
        self.question = text_label()
        layout.addWidget(self.question)
        self.buttons = {}
        for key, text, action in (
            ("Y", tr("Yes (Y)"), partial(self._answer, "changed")),
            ("N", tr("No (N)"), partial(self._answer, "unchanged")),
            ("U", tr("Cannot tell (U)"), partial(self._answer, "unsure")),
            ("Backspace", tr("Back"), self._back),
        ):
            self.buttons[key] = button(text, tr("Key: {0}").format(key), action)
            shortcut = QShortcut(QKeySequence(key), self.stepper)
            shortcut.setAutoRepeat(False)
            # So that the keys also work from the canvas while the panel floats.
            shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
            shortcut.activated.connect(action)
        self.pause_button = button(
            tr("Pause"), tr("See the figures so far. The answers are saved."), self.leave_canvas
        )
        layout.addLayout(row(self.buttons["Y"], self.buttons["N"]))
        layout.addLayout(row(self.buttons["U"], self.buttons["Backspace"], self.pause_button))
        layout.addWidget(text_label(tr("Turn the mouse wheel to see more of the surroundings.")))

    def _read(self) -> bool:
        """Whether the run has a spot check, to which the buttons are then suited."""
        damaged, self.check = False, None
        try:
            self.check = self.run and SpotCheck.open(self.run.result.folder)
            self.figures.setText(
                tr(
                    "Check up to {0} random points to measure the map's accuracy. Correct the map "
                    "first: your answers here do not change it."
                ).format(SPOT_CHECK_POINTS)
            )
        except ComicError as error:
            damaged = True
            self.figures.setText(str(error))
        finished = self.check is not None and self.check.next_open is None
        self.start_button.setText(tr("Start") if self.check is None else tr("Continue"))
        self.start_button.setVisible(not (finished or damaged))
        self.more_button.setVisible(finished)
        self.again_button.setVisible(self.check is not None or damaged)
        self.read.emit()
        return self.check is not None

    def _estimate(self) -> None:
        def estimated(answer: dict[str, Any]) -> None:
            self._stale = False
            self.figures.setText("\n\n".join([answer["summary"], *answer["notes"]]))

        if self._read():
            self.figures.setText(tr("Estimating…"))
            self._ask(estimated)

    def _start(self) -> None:
        if self._read():
            self._step()
        else:
            self._draw(SPOT_CHECK_POINTS)

    def _restart(self) -> None:
        question = tr("Discard the answers of this spot check?")
        if QMessageBox.question(self, "COMIC", question) == QMessageBox.StandardButton.Yes:
            self._draw(SPOT_CHECK_POINTS, restart=True)

    def _draw(self, points: int, restart: bool = False) -> None:
        self.figures.setText(tr("Choosing the points…"))
        self._ask(lambda _: self._step() if self._read() else None, points=points, restart=restart)

    def _ask(self, answered: Any, **arguments: Any) -> None:
        self.ask(
            "spot_check",
            lambda run: {"folder": str(run.result.folder), **arguments},
            answered,
            lambda error: self.figures.setText(str(error)),
        )

    def _step(self) -> None:
        """Go to the first point without an answer."""
        if self.run is None or self.check is None or not self.isVisible():
            return
        self._stale, index = True, self.check.next_open
        if index is None:
            self.leave_canvas()
            return
        self.forget_question()
        point = self.check.points[index]
        pixel = self.run.placing.pixels(point.column, point.row, 1, 1)
        ring = pixel.centroid().buffer(RING * pixel.boundingBox().width(), 12)
        features = [QgsFeature(), QgsFeature()]
        for feature, shape in zip(features, (pixel, ring)):
            feature.setGeometry(shape)
        self._marker.setCrs(self.run.layers.crs)
        self._marker.dataProvider().truncate()
        self._marker.dataProvider().addFeatures(features)
        if self.index is None:
            self._earlier_view = self.context.canvas.extent()
            self.context.comparison.start(self.run, SIDE_BY_SIDE, [self._marker])
            self.run.placing.zoom_to(pixel.boundingBox(), CONTEXT)
        self.index = index
        self._centre()
        self.progress.setRange(0, len(self.check.points))
        self.progress.setValue(sum(bool(other.answer) for other in self.check.points))
        self.buttons["Backspace"].setEnabled(index > 0)
        self.overview.hide()
        self.stepper.show()

    def _zoomed(self, scale: float) -> None:
        """The wheel zooms towards the pointer, which would push the point out of its halves."""
        if abs(scale - self._scale) > self._scale / 100:
            self._scale = scale
            self._centre()

    def _centre(self) -> None:
        if self.run is not None and self.check is not None and self.index is not None:
            point = self.check.points[self.index]
            pixel = self.run.placing.to_canvas(
                self.run.placing.pixels(point.column, point.row, 1, 1)
            )
            self.context.canvas.setCenter(pixel.boundingBox().center())
            self.context.canvas.refresh()

    def _answer(self, answer: str) -> None:
        self._save(0, answer)

    def _back(self) -> None:
        if self.index:
            self._save(-1, None)

    def _save(self, offset: int, answer: str | None) -> None:
        if self.run is None or self.check is None or self.index is None:
            return
        try:
            self.check = self.check.answered(self.run.result.folder, self.index + offset, answer)
        except ComicError as error:
            self.context.messages.failure(error)
            self.leave_canvas()
        else:
            self._step()

    def _comparing(self, mode: int) -> None:
        if mode != SIDE_BY_SIDE and self.index is not None:
            self.index = None
            self.context.canvas.setExtent(self._earlier_view)
            self.context.canvas.refresh()
            self.stepper.hide()
            self.overview.show()
            if self.isVisible():
                self._estimate()


def _marker_layer() -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer("Polygon", "marker", "memory", options)
    outlines = [
        QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": width})
        for colour, width in (("black", "0.8"), ("yellow", "0.45"))
    ]
    outlines[0].appendSymbolLayer(outlines[1].symbolLayer(0).clone())
    layer.renderer().setSymbol(outlines[0])
    return layer
