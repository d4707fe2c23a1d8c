"""The dialog's area of interest: the overlap, the map view, a drawn rectangle or a layer."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsMapLayerProxyModel,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from comic_engine import InputError

from ..layers import extent_options
from ..resources import tr
from ..results.placing import transformed
from .canvas.tools import Highlights, RectangleTool
from .option_fields import Field, layer_field
from .widgets import button, row

#: `VIEW` is also the stored state of an extent that follows the canvas.
OVERLAP, VIEW, DRAWN, LAYER, BOTH = "overlap", "view", "drawn", "layer", "both"


class AreaOfInterest(QWidget):
    changed = pyqtSignal()
    #: The user has begun to draw on the canvas, or has finished.
    drawing = pyqtSignal(bool)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas, self._outline = canvas, Highlights(canvas)
        self._mode, self._rectangle = OVERLAP, dict[str, Any]()
        self._drawing = False
        self.choice = QComboBox()
        for text, mode in (
            (tr("Whole overlap"), OVERLAP),
            (tr("Map canvas extent"), VIEW),
            (tr("Drawn rectangle"), DRAWN),
            (tr("Polygon layer"), LAYER),
        ):
            self.choice.addItem(text, mode)
        self.setToolTip(tr("Only this area is compared."))
        self.layer = layer_field(QgsMapLayerProxyModel.Filter.PolygonLayer, optional=False)
        self.tool = RectangleTool(canvas)
        self.draw_button = button(tr("Draw again"), tr("Draw another rectangle."), self._draw)
        layout = row(self.choice, self.layer.widget, self.draw_button)
        layout.setContentsMargins(0, 0, 0, 0)
        for index in (0, 1):
            layout.setStretch(index, 1)
        self.setLayout(layout)
        #: By the name of the engine's option.
        self.fields = {
            "extent": Field(self, self.changed, self._extent, self._set_extent),
            "area": Field(self, self.changed, self._area, self._set_area),
        }
        self.choice.activated.connect(self._chosen)
        self.layer.changed.connect(self._layer_changed)
        self.tool.drawn.connect(self._drawn)
        self.tool.deactivated.connect(self._drawing_ended)
        canvas.extentsChanged.connect(self._view_changed)
        canvas.destinationCrsChanged.connect(self._show_outline)
        self._set_mode(OVERLAP)

    def options(self) -> dict[str, Any]:
        """The rectangle as engine options."""
        if self._mode in (LAYER, BOTH) and self._area() is None:
            raise InputError(tr("The project has no polygon layer. Add one, or draw the area."))
        if self._mode == VIEW:
            return self._options_for(self._canvas.extent())
        return self._rectangle if self._mode in (DRAWN, BOTH) else {"extent": None}

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._drawing:
            self.tool.stop()
        self._show_outline()

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        self._outline.clear()

    def _extent(self) -> Any:
        return {VIEW: VIEW, DRAWN: self._rectangle, BOTH: self._rectangle}.get(self._mode)

    def _area(self) -> str | None:
        return self.layer.get() if self._mode in (LAYER, BOTH) else None

    def _set_extent(self, state: Any) -> None:
        if state and state != VIEW:
            box = QgsRectangle(*state["extent"])
            crs = QgsCoordinateReferenceSystem.fromWkt(state["extent_crs"] or "")
            self._rectangle = extent_options(box, crs)
        self._set_mode(VIEW if state == VIEW else DRAWN if state else OVERLAP)

    def _set_area(self, identifier: str | None) -> None:
        """It is set after the extent. Earlier releases could store both."""
        self.layer.set(identifier)
        if identifier and identifier == self.layer.get():
            self._set_mode(BOTH if self._mode == DRAWN else LAYER)

    def _set_mode(self, mode: str) -> None:
        self._mode = mode
        self.choice.removeItem(self.choice.findData(BOTH))
        if mode == BOTH:
            self.choice.addItem(tr("Layer, inside a rectangle"), BOTH)
        self.choice.setCurrentIndex(self.choice.findData(mode))
        self.layer.widget.setVisible(mode in (LAYER, BOTH))
        self.draw_button.setVisible(mode == DRAWN)
        self._show_outline()
        self.changed.emit()

    def _chosen(self) -> None:
        if self.choice.currentData() == DRAWN:
            self._draw()
        else:
            self._set_mode(self.choice.currentData())

    def _draw(self) -> None:
        self._drawing = True
        self.drawing.emit(True)
        self.tool.start()

    def _drawn(self, box: QgsRectangle) -> None:
        self._mode, self._rectangle = DRAWN, self._options_for(box)

    def _drawing_ended(self) -> None:
        self._drawing = False
        self._set_mode(self._mode)
        self.drawing.emit(False)

    def _layer_changed(self) -> None:
        if self._mode in (LAYER, BOTH):
            self.changed.emit()

    def _view_changed(self) -> None:
        if self._mode == VIEW:
            self.changed.emit()

    def _options_for(self, box: QgsRectangle) -> dict[str, Any]:
        return extent_options(box, self._canvas.mapSettings().destinationCrs())

    def _show_outline(self) -> None:
        self._outline.clear()
        if self._mode in (DRAWN, BOTH) and self.isVisible():
            shape = QgsGeometry.fromRect(QgsRectangle(*self._rectangle["extent"]))
            crs = QgsCoordinateReferenceSystem.fromWkt(self._rectangle["extent_crs"] or "")
            shown = transformed(shape, crs, self._canvas.mapSettings().destinationCrs())
            self._outline.add(shown, "white", dashed=True)
